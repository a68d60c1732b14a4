"""What moved between two versions of a graph, and which changed links moved it.

Let u be column t of Z = (I − αP)⁻¹ for the old graph. Then π′ₜ − πₜ = α π′(P′ − P)u, but for any
change in the jumps. A page whose links now weigh W′ in all, and whose old links have the mean m
of u, adds α π′ᵢ (w′ − w)(uⱼ − m) / W′ for each link to j that went from weight w to w′. So the
parts add up to the move exactly. What is left comes from pages that came or went.
"""

from __future__ import annotations

from typing import Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np
from scipy.sparse import csr_array, diags_array

from perron.audit.ranks import Ranks
from perron.errors import InputError
from perron.graph.labels import find
from perron.inputs.graph import Graph, topology_of
from perron.model.problem import Problem
from perron.runtime.arrays import Array, Integers, Vector, largest
from perron.site.names import PageLabels
from perron.site.urls import origin_of

KINDS = ("removed", "added", "reweighted")

_MOVERS, _CAUSES = 6, 3
_PRECISION = 1e-7
_MOST_STEPS = 2000


class Version(NamedTuple):
    """A graph, and how it was ranked."""

    graph: Graph
    ranks: Ranks


class Cause(NamedTuple):
    """Links that changed alike, of which one end is the same, and the rank that they moved."""

    kind: str
    """One of `KINDS`."""
    sources: list[str]
    targets: list[str]
    effect: float


class Mover(NamedTuple):
    """A page's share and position, before and after."""

    name: str
    before: float
    after: float
    positions: tuple[int, int]
    causes: list[Cause]
    rest: float
    """The part of the move that those causes leave."""


class Changes:
    """Compares two versions. Nodes are numbered as in the new, with those that went at the end."""

    def __init__(self, old: Version, new: Version, problem: Problem) -> None:
        """`problem` is the equation by which the old was ranked."""
        self._problem = problem
        number, n_new = _matched(old, new), new.graph.n_nodes
        self._old, self._new, self._number = old, new, number
        self.gone = [
            old.ranks.names[at] for at in old.ranks.best_first(np.flatnonzero(number >= n_new))
        ]
        if len(self.gone) == len(number):
            raise InputError("--before: the two have no page in common")
        self._names = new.ranks.names + [
            old.ranks.names[at] for at in np.flatnonzero(number >= n_new)
        ]
        self._size = len(self._names)
        fresh = np.setdiff1d(np.arange(n_new), number)
        self.fresh = [new.ranks.names[at] for at in new.ranks.best_first(fresh)]
        self._was, self._is = self._weights(old, number), self._weights(new, np.arange(n_new))
        changed = (self._is - self._was).tocoo()
        changed.eliminate_zeros()
        self._sources, self._targets, self._by = changed.row, changed.col, changed.data
        self._kinds = (self._by > 0).astype(np.int64)
        if len(self._by):
            ends = self._sources, self._targets
            self._kinds[(self._was[ends] > 0) & (self._is[ends] > 0)] = KINDS.index("reweighted")
        self.removed, self.added, self.reweighted = np.bincount(self._kinds, None, 3).tolist()

        kept = np.flatnonzero(number < n_new)
        move = new.ranks.shares[number[kept]] - old.ranks.shares[kept]
        self.risers, self.fallers = (
            self._movers(kept[[at for at in largest(size, _MOVERS) if size[at] > 1e-9]])
            for size in (move, -move)
        )

    def link_columns(self) -> dict[str, list[Any]]:
        """Return a row for each link that changed."""
        return {
            "change": [KINDS[kind] for kind in self._kinds.tolist()],
            "source": [self._names[at] for at in self._sources.tolist()],
            "target": [self._names[at] for at in self._targets.tolist()],
        }

    def _weights(self, version: Version, number: Integers) -> csr_array:
        sources, targets, weights = topology_of(version.graph).links()
        weights = np.ones(len(sources)) if weights is None else weights
        return csr_array((weights, (number[sources], number[targets])), (self._size,) * 2)

    def _padded(self, values: Vector, number: Integers | None = None) -> Vector:
        padded = np.zeros(self._size)
        padded[np.arange(len(values)) if number is None else number] = values
        return padded

    def _movers(self, nodes: Integers) -> list[Mover]:
        """Explain the moves of some nodes, given by their old numbers."""
        old, new, movers = self._old.ranks, self._new.ranks, []
        effects = self.effects(self._number[nodes])
        for was, effect in zip(nodes.tolist(), effects, strict=True):
            node = int(self._number[was])
            before, after = float(old.shares[was]), float(new.shares[node])
            causes = self._causes(effect, abs(after - before) / 50)
            positions = int(old.positions[was]), int(new.positions[node])
            rest = after - before - sum(cause.effect for cause in causes)
            movers.append(Mover(new.names[node], before, after, positions, causes, rest))
        return movers

    def effects(self, nodes: Integers) -> list[Vector]:
        """Return for each of some nodes what each changed link added to its score."""
        problem, sources = self._problem, self._sources
        was, now = self._was.sum(axis=1), self._is.sum(axis=1)
        links = csr_array(diags_array(1 / np.where(was > 0, was, 1)) @ self._was)
        jump = None if problem.jump is None else self._padded(problem.jump, self._number)

        def onward(u: Array) -> Array:
            means = links @ u
            means[was == 0] = u[was == 0] if jump is None else jump @ u
            return means

        u = np.zeros((self._size, len(nodes)))
        for _ in range(_MOST_STEPS):
            earlier, u = u, problem.damping * onward(u)
            u[nodes, np.arange(len(nodes))] += 1
            if np.abs(u - earlier).max(initial=0) < _PRECISION:
                break
        flow = problem.damping * self._padded(self._new.ranks.shares)[sources]
        # A page that lost all its links now jumps, and they share the blame for that.
        emptied, effects = now[sources] == 0, []
        share = flow * self._by / np.where(emptied, was[sources], now[sources])
        for column, means in zip(u.T, onward(u).T, strict=True):
            jumped = column[sources] if jump is None else jump @ column
            effects.append(
                share * (column[self._targets] - np.where(emptied, jumped, means[sources]))
            )
        return effects

    def _causes(self, effects: Vector, least: float) -> list[Cause]:
        """Find the weightiest groups of links, since one edit to a menu changes thousands."""
        causes, left, kinds = [], np.ones(len(effects), bool), self._kinds
        for _ in range(_CAUSES):
            groups = [
                len(KINDS) * end.astype(np.int64) + kinds for end in (self._targets, self._sources)
            ]
            sums = [np.abs(np.bincount(group, effects * left, 1)) for group in groups]
            side = int(sums[1].max() > sums[0].max())
            if sums[side].max() <= least:
                break
            members = np.flatnonzero(left & (groups[side] == sums[side].argmax()))
            members = members[np.argsort(-np.abs(effects[members]), kind="stable")]
            sources, targets = (
                [self._names[at] for at in dict.fromkeys(end[members].tolist())]
                for end in (self._sources, self._targets)
            )
            causes.append(
                Cause(KINDS[kinds[members[0]]], sources, targets, float(effects[members].sum()))
            )
            left[members] = False
        return causes


def _matched(old: Version, new: Version) -> Integers:
    """Give each old node its new number. Pages match by path, or else through a new redirect."""
    labels = new.graph.nodes
    number = find(labels, old.graph.nodes.tolist())
    if isinstance(labels, PageLabels) and isinstance(old.graph.nodes, PageLabels):
        by_name = {name: node for node, name in enumerate(new.ranks.names)}
        taken = set(number.tolist())
        live = urlsplit(old.graph.nodes.site.published or "/").path  # of a folder's own root

        def by_path(name: str) -> int:
            return by_name.get(name, -1)

        def by_redirect(name: str) -> int:
            path = name if origin_of(name) else "/" + name.lstrip("/")
            return int(find(labels, [labels.meant(path) or labels.meant(live + path[1:])])[0])

        for match in (by_path, by_redirect):
            for at in old.ranks.best_first(np.flatnonzero(number < 0)):
                node = match(old.ranks.names[at])
                if node not in taken:
                    number[at] = node
                    taken.add(node)
    gone = number < 0
    number[gone] = len(labels) + np.arange(gone.sum())
    return number
