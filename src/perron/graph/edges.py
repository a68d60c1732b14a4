"""Links as every reader gives them: numbered, checked, and one step from a topology."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from perron.errors import InputError
from perron.graph.columns import as_column, as_weights
from perron.graph.labels import Labels
from perron.graph.numbering import declared_nodes, in_declared_order, number_nodes
from perron.graph.topology import Topology
from perron.runtime.arrays import Array, Indices, Integers, Vector


class Edges(NamedTuple):
    """Links as positions in `labels`. No weights means all ones."""

    labels: Labels
    sources: Indices
    targets: Indices
    weights: Vector | None

    def describe(self, link: int) -> str:
        """Name a link, for error messages."""
        source, target = self.labels[int(self.sources[link])], self.labels[int(self.targets[link])]
        return f"the link {source} -> {target}"

    def weighing(self, weights: Any) -> Edges:
        """Attach weights, once they are checked."""
        if weights is None:
            return self
        if not hasattr(weights, "__len__"):
            weights = list(weights) if hasattr(weights, "__iter__") else [weights]
        if len(weights) != len(self.sources):
            raise InputError(f"there are {len(self.sources)} links but {len(weights)} weights")
        return self._replace(weights=as_weights(weights, self.describe))

    def among(self, nodes: Any) -> Edges:
        """Renumber, in place, to follow a list of all nodes, which may add isolated ones."""
        if nodes is None:
            return self
        declared = declared_nodes(nodes)
        in_declared_order(declared, self.labels, self.sources, self.targets)
        return self._replace(labels=declared)

    def rows(self) -> Iterator[tuple[Any, Any, float]]:
        """Yield each link as its two labels and its weight."""
        weights = [1.0] * len(self.sources) if self.weights is None else self.weights.tolist()
        return zip(self.labels[self.sources], self.labels[self.targets], weights, strict=True)

    def chosen(self, links: Array) -> Edges:
        """Keep some links, given by a mask or by position."""
        weights = None if self.weights is None else self.weights[links]
        return Edges(self.labels, self.sources[links], self.targets[links], weights)

    def both_ways(self, undirected: Array | bool = True) -> Edges:
        """Add the way back to each undirected edge. A loop stays one link."""
        back = (self.sources != self.targets) & undirected
        return Edges(
            self.labels,
            np.concatenate([self.sources, self.targets[back]]),
            np.concatenate([self.targets, self.sources[back]]),
            None if self.weights is None else np.concatenate([self.weights, self.weights[back]]),
        )

    def topology(self, *, spend: bool = False) -> Topology:
        """Group the links for computing. With `spend` their arrays are lost, which saves memory."""
        return Topology.from_links(
            self.sources, self.targets, self.weights, len(self.labels), spend=spend
        )


def edges_from_columns(sources: Any, targets: Any, weights: Any = None) -> Edges:
    """Number and check links given as parallel columns."""
    sources, targets = as_column(sources, "sources"), as_column(targets, "targets")
    if len(sources) != len(targets):
        raise InputError(f"there are {len(sources)} sources but {len(targets)} targets")
    return Edges(*number_nodes(sources, targets), None).weighing(weights)


def pair_keys(sources: Array, targets: Array) -> Integers:
    """Pack each pair of node numbers into one integer that sorts by source, then target."""
    return np.bitwise_or(np.left_shift(sources, 32, dtype=np.int64), targets, dtype=np.int64)
