"""The nodes still in contention, while estimates of the whole vector improve."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from perron.graph.adjacency import reached
from perron.model.problem import pose
from perron.related.forward import forward_links
from perron.related.query import Query, Search
from perron.related.verdict import Standing
from perron.runtime.arrays import Integers, Mask, Vector

BoundsAt: TypeAlias = Callable[[Integers], tuple[Vector, Vector, Vector]]
"""Gives the scores of some nodes, with a bound below and one above. A score must be 0 where the
seeds cannot reach."""


class Field:
    """Each look drops the nodes that k others surely beat, so later looks cost little."""

    def __init__(self, search: Search, query: Query, nodes: Integers) -> None:
        self._search, self._query, self._all_reached = search, query, False
        self.nodes = nodes

    def look(self, bounds_at: BoundsAt) -> tuple[Standing, bool]:
        """Return the best nodes, and whether they are proven to be."""
        demand, worth = self._search.demand, self._search.worth
        columns = scores, lower, upper = bounds_at(self.nodes)
        if not self._all_reached and np.count_nonzero(scores > 0) < demand.k:
            self.nodes, self._all_reached = self.nodes[self._reachable()[self.nodes]], True
            return self.look(bounds_at)
        if len(worth.factors):
            factors = worth.factors if len(scores) == len(worth.factors) else worth.of(self.nodes)
            scores, lower, upper = (column * factors for column in columns)
        kth = np.partition(lower, -demand.k)[-demand.k] if len(lower) > demand.k else 0.0
        front = np.flatnonzero(upper >= kth)
        self.nodes = self.nodes[front]
        standing = Standing(
            self.nodes, scores[front].clip(0), lower[front].clip(0), upper[front], 0
        )
        best = demand.best(standing)
        return standing.chosen(best), demand.is_met(standing, best)

    def _reachable(self) -> Mask:
        search = self._search
        problem = pose(search.graph, search.damping, self._query.seeds, search.dangling)
        if problem.damping == 0:
            return problem.teleport > 0
        links = forward_links(search.graph)
        seen = reached(links, problem.teleport > 0)
        if problem.jump is not None and seen[problem.links.dangling].any():
            seen = reached(links, seen | (problem.jump > 0))
        return seen


def allowed_in(search: Search, query: Query) -> Mask:
    """Tell which nodes may be returned."""
    allowed = np.full(search.graph.n_nodes, not len(search.among))
    allowed[search.among], allowed[query.hidden] = True, False
    return allowed


def within(scores: Vector, error: Vector | float) -> tuple[Vector, Vector, Vector]:
    """Return scores with the bounds that an error either way gives."""
    return scores, scores - error, scores + error
