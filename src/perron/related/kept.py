"""What queries share, kept with the graph until too many dampings and discounts were used."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from perron.inputs.graph import Graph, topology_of
from perron.runtime.threads import once

Result = TypeVar("Result")

_MOST_KEPT = 20


def kept(make: Callable[..., Result], graph: Graph, *options: Hashable) -> Result:
    """Return ``make(graph, *options)``, which must not depend on the graph's labels."""
    derived, key = topology_of(graph).derived, (make, *options)
    known: dict[Any, Any] = derived.setdefault(kept, {})
    if key not in known and len(known) >= 2 * _MOST_KEPT:  # each has a lock too
        known = derived[kept] = {}
    return once(known, key, make, graph, *options)
