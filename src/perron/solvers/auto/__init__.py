"""The default method: strong components in order, each by accelerated Gauss–Seidel sweeps."""
