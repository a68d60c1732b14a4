"""Lists of nodes: with weights, without, or several on each row."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from perron.errors import InputError
from perron.formats.delimited.splitting import Row
from perron.formats.lists.layout import find_layout, first_node_row, open_list
from perron.formats.streams.opening import Location, open_aside
from perron.graph.labels import Labels
from perron.graph.patterns import AliasedLabels


def read_node_list(location: Location, labels: Labels) -> dict[Any, float]:
    """Return the weight of each listed label, typed as in `labels`. By default it is 1."""
    weights: dict[Any, float] = {}
    with open_aside(location) as source:
        for line, label, weight in find_layout(source, labels, weighted=True).weights():
            _refuse_repeat(label, weights, line)
            if weight is None:
                raise InputError(f"line {line}: the weight is missing")
            weights[label] = weight
    return weights


def read_seeds(location: Location, labels: Labels, say: Callable[[str], None]) -> dict[Any, float]:
    """Read a list of nodes, allowing on a site for what backlink and search data are like."""
    if not isinstance(labels, AliasedLabels):
        return read_node_list(location, labels)
    from perron.formats.lists.traffic import read_traffic

    return read_traffic(location, labels, say)


def read_all_nodes(location: Location, labels: Labels) -> list[Any]:
    """Return the labels in a list of all nodes, whatever other columns it has."""
    seen: dict[Any, None] = {}
    with open_aside(location) as source:
        for line, label, _ in find_layout(source, labels, weighted=False).entries():
            _refuse_repeat(label, seen, line)
            seen[label] = None
    return list(seen)


def _refuse_repeat(label: Any, earlier: dict[Any, Any], line: int) -> None:
    if label in earlier:
        raise InputError(f"line {line}: the label {label!r} is repeated")


def read_queries(location: Location, labels: Labels) -> list[Row]:
    """Return each row's line and its seeds, still as text."""
    with open_aside(location) as source:
        table = open_list(source, labels)
        top = first_node_row(table, labels)
        rows = [row for block in table.blocks(top) for row in block.rows()]
        if not rows:
            raise InputError("there are no queries: it is empty")
    return [Row(line, [field for field in fields if field]) for line, fields in rows]
