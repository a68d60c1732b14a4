"""Links given as rows: tuples, records, or the rows of an array."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from perron.errors import InputError
from perron.graph._labels import copy_integer_pairs, split_rows
from perron.graph.edges import Edges, edges_from_columns
from perron.graph.numbering import number_integers
from perron.tables.link_values import as_whole_numbers


def edges_from_array(links: Any) -> Edges:
    """Read an array with two or three columns."""
    ends = as_whole_numbers(links[:, :2])  # a weight column makes the whole array floats
    return edges_from_columns(ends[:, 0], ends[:, 1], links[:, 2] if links.shape[1] == 3 else None)


def edges_from_rows(links: Any) -> Edges:
    """Read ``(source, target)`` rows, which may go on with a weight or a mapping that has one."""
    if isinstance(links, np.ndarray) and links.ndim == 2 and links.shape[1] in (2, 3):
        return edges_from_array(links)
    if isinstance(links, str | bytes | Mapping) or not isinstance(links, Iterable):
        raise InputError(f"links must be (source, target) pairs, not a {type(links).__name__}")
    rows = links if type(links) is list else list(links)
    ids = np.empty((2, len(rows)), np.int64)
    if copy_integer_pairs(rows, ids):
        return Edges(*number_integers(ids[0], ids[1]), None)
    columns: tuple[list[Any], list[Any], list[Any]] = [], [], []
    if (odd := split_rows(rows, *columns)) >= 0:
        raise InputError(
            f"a link is (source, target) or (source, target, weight), not {rows[odd]!r:.80}; "
            "a single link goes in a list too"
        )
    weights = columns[2]
    if any(issubclass(kind, Mapping) for kind in set(map(type, weights))):
        weights = [each.get("weight", 1) if isinstance(each, Mapping) else each for each in weights]
    return edges_from_columns(columns[0], columns[1], weights or None)
