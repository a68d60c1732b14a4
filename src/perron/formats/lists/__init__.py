"""Files that refer to a graph's nodes: lists of seeds, targets, queries, names and links.

They are read like any table, except that the graph's labels settle what would be ambiguous.
"""
