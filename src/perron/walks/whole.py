"""Answering a query that is not local, by sweeping the whole graph."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from perron.graph.adjacency import reached
from perron.runtime.arrays import ROUNDOFF, Mask, Vector
from perron.solvers.bound import LEAST_RESIDUAL
from perron.solvers.pagerank import solve
from perron.solvers.problem import Problem, pose
from perron.walks.local import Query
from perron.walks.push import forward_links
from perron.walks.verdict import Standing

_FIRST_TOL = 1e-5
_STEPS_PER_LOOK = 16


def search_everywhere(query: Query, dangling: Any, kth_at_least: float) -> Standing:
    """Solve ever more exactly until the demand is met, or float64 can tell no more."""
    graph, seeds, damping, demand, among, hidden = query
    problem = pose(graph, damping, seeds, dangling)
    allowed = np.full(graph.n_nodes, not len(among))
    allowed[among], allowed[hidden] = True, False
    nodes, all_reached = np.flatnonzero(allowed), False

    def look(scores: Vector, lower: Vector, upper: Vector) -> tuple[Standing, bool]:
        nonlocal nodes, all_reached
        if not all_reached and np.count_nonzero(lower[nodes] > 0) < demand.k:
            nodes, all_reached = nodes[_reachable(problem)[nodes]], True
        standing = Standing(nodes, scores[nodes], lower[nodes], upper[nodes], 0.0)
        best = demand.best(standing)
        sure_of_reach = all_reached or standing.lower[best].all()
        return standing.chosen(best), bool(sure_of_reach) and demand.is_met(standing, best)

    least = 2 * LEAST_RESIDUAL / (1 - damping)
    tol, start = min(0.45 * demand.rtol * kth_at_least or _FIRST_TOL, 1e-3), None
    while True:
        ranking = solve(problem, tol=max(tol, least), start=start)
        start, error = ranking.scores, ranking.error_bound or 0.0
        best, proven = look(start, (start - error).clip(0), (start + error).clip(max=1))
        if proven:
            return best
        if tol <= least:
            break
        tol = min(tol / 10, max(0.45 * demand.rtol * best.scores.min(), tol / 1e4))
    for scores, lower, upper, settled in _series(problem):
        best, proven = look(scores, lower, upper)
        if proven or settled <= ROUNDOFF * best.scores.min():  # what still differs is a tie
            break
    return best


def _reachable(problem: Problem) -> Mask:
    if problem.damping == 0:
        return problem.teleport > 0
    links = forward_links(problem.topology)
    seen = reached(links, problem.teleport > 0)
    if problem.jump is not None and seen[problem.links.dangling].any():
        seen = reached(links, seen | (problem.jump > 0))
    return seen


def _series(problem: Problem) -> Iterator[tuple[Vector, Vector, Vector, float]]:
    """Sum (1 − α)v(αP)ᵏ. That is slow, but with no cancellation even tiny scores are right.

    Yield the sum, bounds on PageRank, and the mass that is still to come.
    """
    damping = problem.damping
    total, term = np.zeros(problem.n_nodes), (1 - damping) * problem.teleport
    for steps in itertools.count(1):
        total += term
        left = damping**steps
        if steps % _STEPS_PER_LOOK == 0:
            rounding = 64 * steps * ROUNDOFF
            yield (
                total,
                total * (1 - rounding),
                ((total + left) * (1 + rounding) + 1e-290).clip(max=1),
                left,
            )
        if left < 1e-290 and steps % _STEPS_PER_LOOK == 0:
            return
        term = damping * problem.follow(term)
