"""Perron inside other systems: NetworkX and Spark."""
