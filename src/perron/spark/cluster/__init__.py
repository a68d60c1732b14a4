"""What differs between a classic session and Spark Connect. Nothing here knows of graphs."""
