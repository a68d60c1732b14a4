"""Answering a query near its seeds: push, and sample what is left if a chance of error will do."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from perron.inputs.graph import Graph, topology_of
from perron.related import push
from perron.related._push import Frontier, Terrain
from perron.related.discount import worth_of
from perron.related.forward import forward_links, is_symmetric
from perron.related.kept import kept
from perron.related.query import Query, Search
from perron.related.verdict import UNDERFLOW, Standing
from perron.runtime.arrays import ROUNDOFF, Indices, Vector
from perron.walks import walker
from perron.walks._walker import Walker
from perron.walks.steps import step_table

_FIRST_WORK = 12_000  # links; less would cost no less, beside the Python around it
_GROWTH = 0.6  # of the work so far, before the next look
# A push costs ten times what a sweep does for each link, so it pays only while it drains the
# residual: the work so far, times the mass still left, must stay a small part of the graph.
_MOST_PART = 0.015
_LEAST_MASS = 0.02
_LEAST_LIMIT = 4000
_DIFFUSE_MASS = 0.35  # left after a quarter of that limit, it will not drain in time
_LINKS_PER_WALK = 150  # spends about a fifth of the time on walks


class Attempt(NamedTuple):
    """The best nodes so far, on the scale of PageRank."""

    best: Standing
    proven: bool
    walks: int


def could_be_local(search: Search, query: Query) -> bool:
    """Tell whether walks stay among the nodes that the seeds reach, and those seeds are few."""
    topology = topology_of(search.graph)
    if search.dangling not in (None, "self") or (search.is_small and not search.risk):
        return False
    return len(query.seeds.nodes) * topology.n_links <= _limit(search.graph) * topology.n_nodes


def _limit(graph: Graph) -> float:
    return max(_MOST_PART * (graph.n_links + graph.n_nodes), _LEAST_LIMIT)


def search_locally(search: Search, query: Query) -> Attempt:
    """Push until the demand is met, or the query has stopped being local."""
    graph, damping, demand = search.graph, search.damping, search.demand
    terrain, limit = push.terrain_of(graph, damping), _limit(graph)
    is_free = is_symmetric(graph)  # the reach, which otherwise takes two solves
    spent = 0
    with push.frontier_at(graph, terrain, query.seeds) as frontier:
        bounds = _Bounds(search, query, frontier)
        for look in itertools.count(1):
            budget = max(_FIRST_WORK, int(_GROWTH * spent))
            work, theta, mass, closed = frontier.push(terrain, budget)
            spent += work
            diffuse = mass > _DIFFUSE_MASS and 4 * spent * mass > limit
            if is_free or (search.repeated and not diffuse and theta > UNDERFLOW):
                bounds.learn_reach()
            # Each value is a sum of positive terms, which took `spent` operations at most.
            pushed = _Pushed(theta, mass, closed, (4 * spent + 256 / (1 - damping)) * ROUNDOFF)
            now, walks = bounds.standing(pushed, None), 0
            best = demand.best(now)
            if len(best) == demand.k:
                bounds.floor = float(now.lower[best].min())
            proven = demand.is_met(now, best)
            hopeless = diffuse or spent * max(mass, _LEAST_MASS) > limit
            if not (proven or hopeless) and query.random is not None and mass > 0:
                # These risks sum to the whole over all looks, all nodes and both sides.
                risk = search.risk / (look * (look + 1) * 2 * graph.n_nodes)
                count = int(spent / _LINKS_PER_WALK)
                sample = _sample(search, terrain, frontier, count, risk, query.random)
                now, walks = bounds.standing(pushed, sample), sample.walks
                best = demand.best(now)
                proven = demand.is_met(now, best)
            if proven or hopeless or work < _FIRST_WORK:
                break
        return Attempt(bounds.scaled(now.chosen(best), pushed.rounding), proven, walks)


class _Pushed(NamedTuple):
    theta: float
    mass: float  # of the residual
    closed: bool  # all that can be reached has a slot
    rounding: float  # relative


class _Bounds:
    """Turns a frontier into bounds on each node's discounted y."""

    def __init__(self, search: Search, query: Query, frontier: Frontier) -> None:
        self._search, self._hidden, self._frontier = search, query.hidden, frontier
        self._reach, self._by_promise = push.UNKNOWN_REACH, search.among
        self._staying = search.dangling == "self"  # then a dangling node's y counts many times
        self._boost = 1 / (1 - search.damping) if self._staying else 1.0
        self.floor = 0.0
        """The k-th score is at least this."""

    def learn_reach(self) -> None:
        """Bound each node by what can reach it, and not only by the whole residual."""
        search = self._search
        if self._reach is push.UNKNOWN_REACH:
            self._reach = push.reach_of(search.graph, search.damping)
            if len(self._reach.echo):
                model = search.damping, "self" if self._staying else None, search.discount
                self._by_promise = (
                    kept(_all_by_promise, search.graph, *model)
                    if search.among_by is None
                    else search.among_by(kept(_promise, search.graph, *model))
                )

    def standing(self, pushed: _Pushed, sample: _Sample | None) -> Standing:
        search, frontier, echo = self._search, self._frontier, self._reach.echo
        theta, most = pushed.theta, pushed.mass * search.damping / (1 - search.damping)
        floor = (self.floor * (1 - pushed.rounding) - UNDERFLOW) / self._boost
        slots = frontier.list_contenders(
            theta, most, echo, search.worth.factors, floor, search.among, self._hidden
        )
        nodes, settled = frontier.nodes[slots], frontier.settled[slots]
        scores = lower = settled + frontier.residuals[slots]
        upper = lower + (np.minimum(most, theta * echo[nodes]) if len(echo) else most)
        if sample is not None:
            low, middle, high = sample.bounds(sample.ends[slots])
            lower, upper = (np.clip(settled + each, lower, upper) for each in (low, high))
            scores = np.clip(settled + middle, lower, upper)
            most = min(most, float(sample.bounds(np.zeros(1))[2][0]))
        scale = search.worth.of(nodes)
        if self._staying:
            offsets = forward_links(search.graph).offsets
            scale = np.where(offsets[nodes] == offsets[nodes + 1], self._boost, 1.0) * scale
        return Standing(
            nodes,
            scores * scale,
            lower * (scale * (1 - pushed.rounding)),
            upper * (scale * (1 + pushed.rounding)) + UNDERFLOW,
            0.0 if pushed.closed else self._unseen(theta, most) * (1 + pushed.rounding),
        )

    def _unseen(self, theta: float, most: float) -> float:
        """Bound the nodes without a slot."""
        worth, echo = self._search.worth, self._reach.echo
        bound = most * worth.most
        if len(self._by_promise):
            node = self._frontier.first_unseen(self._by_promise, self._hidden)
            if node is None:
                return 0.0
            bound = min(bound, theta * echo[node] * worth.of(node)) if len(echo) else bound
        return bound * self._boost + UNDERFLOW

    def scaled(self, best: Standing, rounding: float) -> Standing:
        """Divide by the sum of y."""
        least = most = self._boost
        if not self._staying:
            least, most = push.total_of(self._frontier, self._reach, self._search.damping)
        least, most = least * (1 - rounding), most * (1 + rounding)
        nodes, scores, lower, upper, rest = best
        return Standing(
            nodes, scores * 2 / (least + most), lower / most, upper / least, rest / least
        )


def _promise(graph: Graph, damping: float, rule: str | None, discount: float) -> Vector:
    """Return how much each node can gain from a residual elsewhere."""
    echo = push.reach_of(graph, damping).echo
    return echo * worth_of(graph, damping, rule, discount).factors if discount else echo


def _all_by_promise(graph: Graph, *model: Hashable) -> Indices:
    return np.argsort(-kept(_promise, graph, *model)).astype(np.uint32)


class _Sample(NamedTuple):
    """How many walks from the residual ended at each slot. The counts are binomial."""

    ends: Vector
    walks: int
    unit: float  # of rN, for each walk
    surprise: float  # minus the logarithm of the risk that one bound fails

    def bounds(self, ends: Vector) -> tuple[Vector, Vector, Vector]:
        """Bound rN from below (Bernstein), estimate it, and bound it from above (Chernoff)."""
        level = self.surprise
        low = ends + 2 * level / 3 - np.sqrt(2 * level * ends + 4 * level**2 / 9)
        high = ends + level + np.sqrt(2 * level * ends + level**2)
        return self.unit * low, self.unit * ends, self.unit * high


def _sample(
    search: Search,
    terrain: Terrain,
    frontier: Frontier,
    walks: int,
    risk: float,
    random: np.random.Generator,
) -> _Sample:
    slots = slice(1, frontier.size)
    start = walker.draw_from(search.graph.n_nodes, frontier.nodes[slots], frontier.residuals[slots])
    steps, log_damping = step_table(topology_of(search.graph)), walker.log_of(search.damping)
    ends = np.empty(max(walks, 1), np.int64)
    rules = walker.Rules(steps, start, start, walker.STOP, log_damping, False, True)
    Walker(rules).walk_to_ends(int(random.integers(2**63)), ends)
    walks, ends = len(ends), frontier.find_slots(terrain, ends[ends >= 0])
    counts = np.bincount(ends, minlength=frontier.size).astype(float)
    return _Sample(
        counts, walks, start.cumulative[-1] / (walks * (1 - search.damping)), -math.log(risk)
    )
