"""The PageRank model, its error bound, and one file for each method of solving it."""
