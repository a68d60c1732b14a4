"""Results made readable: comparisons of methods, plots, and the report on a site."""
