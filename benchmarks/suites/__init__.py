"""One module for each area. Each lists its functions, which print a table apiece, in TABLES."""
