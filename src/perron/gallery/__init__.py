"""Example and random graphs. `perron.read("example:python-docs")` opens the bundled one."""

from perron.gallery.rmat import rmat

__all__ = ["rmat"]
