"""The checks that all generators share."""

from __future__ import annotations

from perron.errors import InputError
from perron.runtime.checks import whole_number

MOST_HELD = 2**30
"""The most nodes, and the most links, of a graph that is generated in memory."""


def check_size(count: float, what: str) -> None:
    """Refuse a graph that is too large, before any of it is drawn."""
    if count > MOST_HELD:
        raise InputError(f"{round(count):,} {what} are more than the limit of {MOST_HELD:,}")


def node_count(n: object, least: int = 0) -> int:
    """Return `n`, if a generated graph can have that many nodes."""
    count = whole_number("n", n, least=least)
    check_size(count, "nodes")
    return count
