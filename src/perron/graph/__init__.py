"""The Graph: labels, links and other libraries' objects. There is no PageRank here."""
