"""Perron's speed beside its peers. `make bench` runs all; `make bench ARGS=rank` runs one suite."""
