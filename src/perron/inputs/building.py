"""The last stage for every input: sides, the list of nodes, direction, names, and rows."""

from __future__ import annotations

import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from perron.errors import InputError, InputWarning
from perron.graph.edges import Edges
from perron.graph.labels import IntegerLabels, Labels, find, labels_from
from perron.graph.numbering import declared_nodes, in_ascending_order
from perron.graph.sides import SidedLabels, joined_sides, one_side, sided
from perron.runtime.arrays import Indices
from perron.tables.frames import is_table, node_column
from perron.tables.parsed import GraphParts, Guess, Parsed
from perron.tables.written_numbers import is_plain_integer

_IN_PYTHON = {
    "--source-column and --target-column": "source= and target=",
    "--weight-column": "weight=",
    "--unweighted": "weight=False",
    "--bipartite": "bipartite=True",
    "--no-matrix": "matrix=False",
    "--matrix": "matrix=True",
    "--no-quotes": "quotes=False",
    "--quotes": "quotes=True",
    "--encoding": "encoding=",
    "--skip-rows ": "skip_rows=",
    "--no-header": "header=False",
}


class Wishes(NamedTuple):
    """What the user said about the graph, whatever it was read from."""

    directed: bool | None = None
    nodes: Any = None
    weighted: bool = True
    bipartite: bool = False
    names: Any = None


def build(
    found: Parsed | GraphParts, wishes: Wishes, *, from_file: bool = False
) -> tuple[GraphParts, list[str]]:
    """Make the parts of a graph, and say how. The arrays of a file's links are used up."""
    if isinstance(found, GraphParts):
        as_it_is = (
            wishes.directed in (None, found.directed) and wishes.weighted and not wishes.bipartite
        )
        if as_it_is and wishes.nodes is None:
            return _named(found, ["saved graph", *["undirected"] * (not found.directed)], wishes)
        found = found.listed()
    edges, notes = found.edges, list(found.notes)
    if (wishes.bipartite or found.two_sided) and not isinstance(edges.labels, SidedLabels):
        edges = with_sides(edges, found.sides, from_file)
        notes.append("two kinds of node, {} and {}".format(*found.sides))
    edges = _among(edges, wishes.nodes, from_file)
    edges = edges if wishes.weighted else edges._replace(weights=None)
    both_ways = found.both_ways(wishes.directed)
    undirected = not wishes.directed and (
        both_ways if isinstance(both_ways, bool) else bool(both_ways.all())
    )
    if undirected:
        notes.append("undirected")
    elif not isinstance(both_ways, bool) and (count := np.count_nonzero(both_ways)):
        notes.append(f"{count:,} of {len(edges.sources):,} edges undirected")
    edges = edges if both_ways is False else edges.both_ways(both_ways)
    return _named(
        GraphParts(edges.labels, edges.topology(spend=from_file), not undirected), notes, wishes
    )


def _named(parts: GraphParts, notes: list[str], wishes: Wishes) -> tuple[GraphParts, list[str]]:
    if (names := wishes.names) is None:
        return parts, notes
    from perron.tables.display_names import renamed

    if isinstance(names, str | os.PathLike):
        from perron.formats.lists.names import read_names

        names = read_names(names, parts.labels)
    labels, remarks = renamed(parts.labels, names)
    return parts._replace(labels=labels), notes + remarks


def with_sides(edges: Edges, names: tuple[str, str], from_file: bool) -> Edges:
    def numbered(ends: Indices) -> tuple[Labels, Indices]:
        labels, numbers = one_side(edges.labels, ends)
        # In a file, words on one side made text of the integers on the other.
        if from_file and all(isinstance(each, str) and is_plain_integer(each) for each in labels):
            values = np.array([*map(int, labels)], np.int64)
            labels, numbers, _ = in_ascending_order(values, numbers, numbers[:0])
        return labels, numbers

    (first, sources), (second, targets) = numbered(edges.sources), numbered(edges.targets)
    return Edges(joined_sides(names, first, second), sources, targets + len(first), edges.weights)


def _among(edges: Edges, nodes: Any, is_text: bool) -> Edges:
    """Follow a list of all nodes. Labels are integers only if its labels are too."""
    if isinstance(nodes, str | os.PathLike):
        from perron.formats.lists.nodes import read_all_nodes

        nodes = read_all_nodes(nodes, edges.labels)
        if isinstance(edges.labels, IntegerLabels) and str in set(map(type, nodes)):
            nodes = list(map(str, nodes))
    if nodes is None:
        return edges
    declared = declared_nodes(node_column(nodes) if is_table(nodes) else nodes)
    if isinstance(edges.labels, SidedLabels):
        return edges.among(_on_their_sides(edges.labels, declared))
    if (
        is_text
        and isinstance(edges.labels, IntegerLabels)
        and all(isinstance(node, str) for node in declared)
    ):
        edges = edges._replace(labels=labels_from(list(map(str, edges.labels))))
    return edges.among(declared)


def _on_their_sides(labels: SidedLabels, declared: Labels) -> SidedLabels:
    pairs = []
    for node, at in zip(declared, find(labels, declared).tolist(), strict=True):
        if at < 0 and isinstance(node, str) and ":" in node:
            side, _, text = node.partition(":")
            node = side, int(text) if is_plain_integer(text) else text
        if at < 0 and not (isinstance(node, tuple) and len(node) == 2):
            raise InputError(f"nodes: {node!r} needs its side, as {labels[0]!r} has")
        pairs.append(node if at < 0 else labels[at])
    return sided(pairs)


def in_python(message: str) -> str:
    """Respell the command's flags as the library's keywords."""
    return re.sub("|".join(_IN_PYTHON), lambda flag: _IN_PYTHON[flag[0]], message)


@contextmanager
def in_library_terms() -> Iterator[None]:
    """Respell the advice in any error about an object, which no command could have passed."""
    try:
        yield
    except InputError as error:
        error.args = (in_python(str(error)),)
        raise


def warn_of_guesses(notes: list[str]) -> None:
    """Give one warning for all that was guessed, at the line of the caller's own code."""
    if guesses := [note for note in notes if isinstance(note, Guess)]:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("perron."):
            level, frame = level + 1, frame.f_back
        warnings.warn(in_python(". ".join(guesses)), InputWarning, stacklevel=level)
