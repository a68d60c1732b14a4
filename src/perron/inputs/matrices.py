"""Links from matrices, in which ``matrix[i, j]`` weighs the link i -> j."""

from __future__ import annotations

from typing import Any

import numpy as np

from perron.errors import InputError
from perron.graph.adjacency import group_columns
from perron.graph.edges import Edges
from perron.graph.labels import IntegerLabels, Labels, find
from perron.graph.numbering import declared_nodes
from perron.graph.sides import joined_sides
from perron.graph.topology import MOST_NODES, Topology, unless_all_ones
from perron.runtime.arrays import for_kernel
from perron.tables.frames import is_table, links_in_frame
from perron.tables.link_columns import ColumnOptions
from perron.tables.parsed import GraphParts, Parsed


def node_labels(count: int, nodes: Any = None) -> Labels:
    """Return `count` labels: those given, or else the numbers from 0."""
    if count > MOST_NODES:
        raise InputError(f"{count:,} nodes are more than the limit of {MOST_NODES:,}")
    labels = IntegerLabels(np.arange(count)) if nodes is None else declared_nodes(nodes)
    if len(labels) != count:
        raise InputError(f"there are {count} nodes but {len(labels)} labels")
    return labels


def from_matrix(matrix: Any, nodes: Any = None, *, bipartite: bool = False) -> Parsed | GraphParts:
    """Read a frame, or a dense or SciPy sparse matrix."""
    if is_table(matrix):
        return _from_frame(matrix, nodes, bipartite)
    sparse = hasattr(matrix, "tocoo")
    try:
        matrix = matrix if sparse else np.asarray(matrix)
    except ValueError:
        raise InputError("the matrix must be square, but its rows differ in length") from None
    if len(matrix.shape) != 2 or (matrix.shape[0] != matrix.shape[1] and not bipartite):
        hint = "; for two kinds of node, use Graph.from_matrix(..., bipartite=True)"
        hint += "; for an array of links, use Graph.from_edges" * (matrix.shape[1:] in ((2,), (3,)))
        raise InputError(
            f"the matrix must be square, but has the shape {matrix.shape}"
            + hint * (len(matrix.shape) == 2)
        )
    labels = _sides(matrix.shape, nodes) if bipartite else node_labels(matrix.shape[0], nodes)
    if sparse:
        sources, targets, weights = _stored(matrix)
    else:
        is_plain = matrix.dtype == float or (matrix.dtype.kind in "biuf" and matrix.size < 1e7)
        if is_plain and not bipartite and (incoming := group_columns(for_kernel(matrix, float))):
            incoming = incoming._replace(weights=unless_all_ones(incoming.weights))
            return GraphParts(labels, Topology(incoming), True)
        sources, targets = np.nonzero(matrix != 0)
        weights = matrix[sources, targets]
    ends = np.array(sources, np.uint32), np.array(targets, np.uint32) + bipartite * matrix.shape[0]
    return Parsed(Edges(labels, *ends, None).weighing(weights), [])


def _stored(matrix: Any) -> tuple[Any, Any, Any]:
    entries = matrix.tocoo()
    if entries.dtype == bool or (entries.data < 0).any():
        entries = entries.tocsr().tocoo()  # an entry stored in parts means their sum
    stored = entries.data != 0
    keep = slice(None) if stored.all() else stored
    return entries.row[keep], entries.col[keep], entries.data[keep]


def _sides(shape: tuple[int, int], nodes: Any) -> Labels:
    if nodes is not None and (not isinstance(nodes, tuple | list) or len(nodes) != 2):
        raise InputError(
            "nodes: a bipartite matrix takes a pair, the rows' labels and the columns'"
        )
    rows, columns = map(node_labels, shape, nodes or (None, None))
    return joined_sides(("row", "column"), rows, columns)


def _from_frame(frame: Any, nodes: Any, bipartite: bool) -> Parsed:
    """Align by label. `nodes` gives the order if it holds those labels, and else replaces them."""
    parsed = links_in_frame(frame, ColumnOptions(matrix=True, bipartite=bipartite))
    if nodes is None:
        return parsed
    edges = parsed.edges
    declared = _sides(frame.shape, nodes) if bipartite else declared_nodes(nodes)
    is_numbered = edges.labels == IntegerLabels(np.arange(len(edges.labels)))
    if not bipartite and not is_numbered and (find(declared, edges.labels) >= 0).any():
        return parsed._replace(edges=edges.among(declared))
    return parsed._replace(edges=edges._replace(labels=node_labels(len(edges.labels), declared)))
