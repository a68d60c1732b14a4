"""Links from other libraries' matrices and graphs, none of which is imported here."""

from __future__ import annotations

from typing import Any

import numpy as np

from perron.errors import InputError
from perron.graph.columns import declared_nodes
from perron.graph.edges import Edges
from perron.graph.labels import IntegerLabels, Labels, labels_from
from perron.graph.topology import MOST_NODES


def _node_labels(count: int, nodes: Any = None) -> Labels:
    if count > MOST_NODES:
        raise InputError(f"{count:,} nodes are more than the limit of {MOST_NODES:,}")
    labels = IntegerLabels(np.arange(count)) if nodes is None else declared_nodes(nodes)
    if len(labels) != count:
        raise InputError(f"there are {count} nodes but {len(labels)} labels")
    return labels


def _edges(labels: Labels, sources: Any, targets: Any, weights: Any) -> Edges:
    ends = np.array(sources, np.uint32), np.array(targets, np.uint32)
    return Edges(labels, *ends, None).weighing(weights)


def edges_from_matrix(matrix: Any, nodes: Any = None) -> Edges:
    """Read a dense or SciPy sparse matrix, in which ``matrix[i, j]`` weighs the link i -> j."""
    sparse = hasattr(matrix, "tocoo")
    if not sparse:
        if nodes is None and hasattr(matrix, "iloc") and set(matrix.index) == set(matrix.columns):
            nodes, matrix = matrix.index, matrix[matrix.index]
        try:
            matrix = np.asarray(matrix)
        except ValueError:
            raise InputError("the matrix must be square, but its rows differ in length") from None
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix must be square, but has the shape {matrix.shape}")
    labels = _node_labels(matrix.shape[0], nodes)
    if not sparse:
        sources, targets = np.nonzero(matrix != 0)
        return _edges(labels, sources, targets, matrix[sources, targets])
    entries = matrix.tocoo()
    stored = entries.data != 0
    keep = slice(None) if stored.all() else stored
    return _edges(labels, entries.row[keep], entries.col[keep], entries.data[keep])


def edges_from_networkx(graph: Any, weight: str | None) -> Edges:
    """Read any NetworkX graph class. Undirected edges come out both ways."""
    labels = list(graph)
    number = {label: position for position, label in enumerate(labels)}
    sources: list[int] = []
    targets: list[int] = []
    attributes: list[Any] = []
    for source, neighbours in graph.adjacency():
        for target, found in neighbours.items():
            for data in found.values() if graph.is_multigraph() else (found,):
                sources.append(number[source])
                targets.append(number[target])
                attributes.append(data)
    weights = None if weight is None else [data.get(weight, 1) for data in attributes]
    return _edges(labels_from(labels), sources, targets, weights)


def edges_from_igraph(graph: Any, weight: str | None) -> Edges:
    """Read an igraph graph, labelled by its vertex names if it has any."""
    names = graph.vs["name"] if "name" in graph.vs.attributes() else None
    ends = np.array(graph.get_edgelist(), np.uint32).reshape(-1, 2)
    weights = None
    if weight in graph.es.attributes():
        weights = [1 if value is None else value for value in graph.es[weight]]
    edges = _edges(_node_labels(graph.vcount(), names), ends[:, 0], ends[:, 1], weights)
    return edges if graph.is_directed() else edges.both_ways()
