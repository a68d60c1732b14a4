"""From the entries of a matrix to links, with rows and columns aligned by label."""

from __future__ import annotations

from typing import Any

import numpy as np

from perron.errors import InputError
from perron.graph.edges import Edges
from perron.graph.labels import Labels, labels_from
from perron.graph.numbering import declared_nodes
from perron.graph.sides import joined_sides
from perron.runtime.arrays import Array, Vector
from perron.tables.cells import cell_text, is_total, loosely
from perron.tables.find_matrix import MatrixLayout
from perron.tables.link_columns import ColumnOptions
from perron.tables.link_values import checked_weights
from perron.tables.parsed import Guess, Parsed
from perron.tables.written_numbers import is_plain_integer


def matrix_links(
    block: MatrixLayout,
    labels: tuple[list[Any], list[Any]],
    entries: tuple[Array, Array, Vector],
    sides: tuple[str, str],
    options: ColumnOptions,
) -> Parsed:
    """Make links of a matrix's entries, given by row and column. The labels align the two."""
    notes: list[str] = ["matrix"]
    if block.has_labels:
        labels, entries, dropped = _without_totals(labels, entries)
        notes += dropped
    (rows, columns), bipartite = labels, options.bipartite
    if not block.has_labels and not bipartite:
        if len(rows) != len(columns):
            raise InputError(
                f"the matrix has {len(rows):,} rows and {len(columns):,} columns; pass --bipartite "
                "if they are two kinds of node, or --no-matrix if it is a list of links"
            )
        rows = columns
    if block.is_guess:
        notes.append(Guess("took the table for a matrix; --no-matrix reads it as a list of links"))
    nodes: Labels
    if bipartite:
        nodes = joined_sides(sides, declared_nodes(rows), declared_nodes(columns))
        number = np.arange(len(rows), len(nodes))
    else:
        rows, columns = _in_one_spelling(rows, columns)
        known = (set(declared_nodes(rows)), set(declared_nodes(columns)))
        nodes = labels_from(list(dict.fromkeys([*rows, *columns])))
        number = np.fromiter(map(nodes.index, columns), np.int64, len(columns))
        if known[0] != known[1] and any(isinstance(label, int) for label in known[0] & known[1]):
            doubt = "took a row and a column with the same id for one node"
            notes.append(Guess(f"{doubt}; --bipartite keeps them apart"))
        elif known[0] != known[1] and loosely(rows) == loosely(columns):
            raise InputError(
                "the rows and the columns spell their labels differently, as in "
                f"{min(known[0] - known[1] or known[0], key=str)!r}; make them agree, or pass "
                "--bipartite if they are two kinds of node"
            )
    edges = Edges(nodes, entries[0].astype(np.uint32), number[entries[1]].astype(np.uint32), None)
    if options.weight is False:
        return Parsed(edges, notes)
    return Parsed(edges._replace(weights=checked_weights(entries[2], edges.describe)), notes)


def column_numbers(names: list[str], rows: list[Any]) -> range:
    """Number columns that have no names of their own. R counts from 1, as its rows then show."""
    labels = set(map(str, rows))
    from_one = names[:1] in (["V1"], ["column_1"]) and "1" in labels and "0" not in labels
    return range(int(from_one), len(names) + from_one)


def _without_totals(
    labels: tuple[list[Any], list[Any]], entries: tuple[Array, Array, Vector]
) -> tuple[tuple[list[Any], list[Any]], tuple[Array, Array, Vector], list[str]]:
    """Drop a last row or column that is called a total, and holds the sums of the others."""
    kept, notes = list(labels), []
    for axis, name in enumerate(("row", "column")):
        if kept[axis] and is_total(str(last := kept[axis][-1])):
            is_last = entries[axis] == len(kept[axis]) - 1
            sums, others = (
                np.bincount(entries[1 - axis][part], entries[2][part], len(kept[1 - axis]))
                for part in (is_last, ~is_last)
            )
            if np.allclose(sums, others, rtol=1e-3):
                kept[axis] = kept[axis][:-1]
                entries = entries[0][~is_last], entries[1][~is_last], entries[2][~is_last]
                notes.append(f"the {name} of totals left out")
            else:
                notes.append(Guess(f"took the {name} {last!r} for a node, as it holds no sums"))
    return (kept[0], kept[1]), entries, notes


def _in_one_spelling(rows: list[Any], columns: list[Any]) -> tuple[list[Any], list[Any]]:
    """Undo what a trip through CSV does: the header stays text, while the rows get types."""
    if {*map(type, rows)} == {*map(type, columns)} or {*map(type, columns)} != {str}:
        return rows, columns
    by_text = {cell_text(label): label for label in rows}
    as_rows = [by_text.get(text, int(text) if is_plain_integer(text) else text) for text in columns]
    if {*map(type, as_rows)} <= {*map(type, rows)}:
        return rows, as_rows
    return list(by_text), columns
