"""Choosing the links that raise or lower a target's PageRank, with proof."""
