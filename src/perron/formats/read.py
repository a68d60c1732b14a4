"""`perron.read`: from any supported source to a Graph."""

from __future__ import annotations

import os
from typing import Any

from perron.errors import InputError
from perron.formats.edge_list import read_edge_list
from perron.formats.node_list import read_node_list
from perron.formats.options import Loaded, ReadOptions
from perron.formats.source import Location, open_source
from perron.graph.graph import Graph, graph_of
from perron.graph.tables import ColumnName, WeightName


def read(
    path: Location,
    *,
    source: ColumnName = None,
    target: ColumnName = None,
    weight: WeightName = None,
    header: bool | None = None,
    delimiter: str | None = None,
    comments: str | None = None,
    directed: bool | None = None,
    nodes: Any = None,
) -> Graph:
    """Read a graph from a file. Whatever is not given is worked out from the contents.

    Parameters
    ----------
    path
        A file, "-" for standard input, or "example:python-docs".
    source, target, weight
        Columns, by name or by position counted from 0. ``weight=False`` ignores weights.
    header
        Whether the first row names the columns.
    delimiter
        One character. A space stands for any run of spaces and tabs.
    comments
        The marks, "#" or "%", that start a comment even when text follows at once; or "none".
    directed
        If false, each row is a link both ways.
    nodes
        Every node, isolated ones included, in the order wanted: labels, or a file of them.

    Examples
    --------
    >>> read("example:python-docs")
    <Graph of 498 nodes and 6,590 links>
    """
    options = ReadOptions(source, target, weight, header, delimiter, comments, directed, nodes)
    return load(path, options).graph


def load(path: Location, options: ReadOptions) -> Loaded:
    """Read a graph, with notes on how the file was understood."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes a path, not a {type(path).__name__}")
    with open_source(path) as stream:
        edges, notes = read_edge_list(stream, options)
    nodes = options.nodes
    if isinstance(nodes, str | os.PathLike):
        nodes = list(read_node_list(nodes, edges.labels))
    edges = edges.among(nodes)
    if options.directed is False:
        return Loaded(graph_of(edges.both_ways(), directed=False), [*notes, "undirected"])
    return Loaded(graph_of(edges), notes)
