"""What every kernel stands on: array types, compilation, primitives and threads."""
