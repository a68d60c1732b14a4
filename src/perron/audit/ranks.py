"""A ranking as the report shows it: names, positions, and a score that people can compare."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from perron.inputs.graph import Graph, topology_of
from perron.model.ranking import Ranking
from perron.runtime.arrays import Indices, Integers, Mask, Vector
from perron.site.facts import Site
from perron.site.survey import State
from perron.site.urls import origin_of


class Row(NamedTuple):
    """A node in one of the report's short lists."""

    name: str
    share: float
    score: float


class Ranks:
    """What the report knows of any graph. Arrays are in node order."""

    def __init__(self, graph: Graph, ranking: Ranking, site: Site | None) -> None:
        labels = [str(label) for label in graph.nodes]
        self.origin = origin_of(labels[site.home]) if site else ""
        """The home page's scheme and host, which `names` leave out."""
        self.names = list(map(self.short, labels))
        self.shares = ranking.scores
        self.scale = LogScale.of(
            ranking, slice(None) if site is None else site.states != State.OUTSIDE
        )
        self.order = np.argsort(-self.shares, kind="stable")
        self.places = np.argsort(self.order)
        """Each node's index in `order`."""
        descending, noise = self.shares[self.order], ranking.error_bound or 0
        self.positions = 1 + (-descending).searchsorted(-self.shares - noise)
        """One more than the nodes that are surely ahead, so that ties share a position."""
        self.sources: Indices
        self.targets: Indices
        self.sources, self.targets, _ = topology_of(graph).links()
        self.links_in = np.bincount(self.targets, minlength=len(labels))
        self.links_out = np.bincount(self.sources, minlength=len(labels))

    def short(self, label: object) -> str:
        """Return a label or an address as the report shows it."""
        name = str(label)
        return name[len(self.origin) :] if name.startswith(self.origin + "/") else name

    def row(self, node: int) -> Row:
        """Describe one node."""
        share = float(self.shares[node])
        return Row(self.names[node], share, float(self.scale(share)))

    def best_first(self, nodes: Integers | Indices) -> list[int]:
        """Order some nodes by rank, each once."""
        return self.order[np.unique(self.places[nodes])].tolist()

    def linking_to(self, node: int) -> list[int]:
        """Return the other nodes that link to one, best first."""
        first, last = self.targets.searchsorted(np.array([node, node + 1], self.targets.dtype))
        return [other for other in self.best_first(self.sources[first:last]) if other != node]

    def linked_from(self, node: int) -> list[int]:
        """Return the other nodes that one links to, best first."""
        linked = self.targets[self.sources == node]
        return [other for other in self.best_first(linked) if other != node]


class LogScale(NamedTuple):
    """Maps shares of rank to scores from 0 to 100, on which equal ratios are equal steps."""

    least: float
    most: float

    @classmethod
    def of(cls, ranking: Ranking, nodes: Mask | slice = slice(None)) -> LogScale:
        """Span some nodes' shares, less those that the ranking's error could account for."""
        scores = ranking.scores[nodes]
        most = float(scores.max(initial=0)) or 1.0
        return cls(float(scores[scores > (ranking.error_bound or 0)].min(initial=most)), most)

    def __call__(self, shares: Vector | float) -> Vector:
        span = math.log(self.most / self.least)
        if span < 1e-4:  # all are equal, but for error
            return np.where(shares >= self.least / 2, 100.0, 0.0)
        return 100 * np.log(np.clip(shares, self.least, self.most) / self.least) / span
