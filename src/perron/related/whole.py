"""Answering one query that is not local, by sweeping the whole graph."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from perron.errors import ConvergenceError
from perron.model.bound import LEAST_RESIDUAL
from perron.model.problem import Problem, pose
from perron.related.field import BoundsAt, Field, allowed_in, within
from perron.related.forward import is_symmetric
from perron.related.query import Query, Search
from perron.related.undirected import conjugate_gradients
from perron.related.verdict import UNDERFLOW, Standing
from perron.runtime.arrays import ROUNDOFF, Integers, Vector
from perron.runtime.threads import thread_count
from perron.solvers.pagerank import solve

_FIRST_TOL, _LOOSEST_TOL = 1e-5, 1e-3
_OPTIMISM = 4
_STEPS_PER_LOOK = 16
_MOST_WORK = 1e10  # links read by the series


def search_everywhere(
    search: Search, query: Query, so_far: Standing | None, threads: int | None
) -> Standing:
    """Solve ever more exactly until the demand is met, or float64 can tell no more."""
    problem = pose(search.graph, search.damping, query.seeds, search.dangling)
    field = Field(search, query, np.flatnonzero(allowed_in(search, query)))
    demand, threads = search.demand, thread_count(threads)
    if search.dangling is None and not search.is_small and is_symmetric(search.graph):
        for bounds_at in conjugate_gradients(problem, threads):
            best, proven = field.look(bounds_at)
            if proven:
                return best
    least, start = 2 * LEAST_RESIDUAL / (1 - search.damping), None
    # An error of half the slack always suffices. Scores seldom tie, so start with more.
    tol = _OPTIMISM * demand.rtol * _kth_guess(search, so_far) or _FIRST_TOL
    tol = min(tol, _LOOSEST_TOL)
    while True:
        ranking = solve(problem, tol=max(tol, least), start=start, threads=threads)
        # Both vectors sum to 1, so no single score holds more than half of the error.
        start, error = ranking.scores, (ranking.error_bound or 0.0) / 2 + 64 * ROUNDOFF
        best, proven = field.look(partial(_around, start, error))
        if proven:
            return best
        if tol <= least:
            break
        shortfall = demand.rtol * best.scores.min() / (best.upper - best.scores).max()
        tol *= min(max(shortfall / 2, 1e-4), 1 / 3)
    for bounds_at, left in _series(problem):
        best, proven = field.look(bounds_at)
        if proven or left * search.worth.most <= ROUNDOFF * best.scores.min():  # the rest is a tie
            return best
    raise ConvergenceError(
        "the k-th score is too small, or too nearly tied, to settle in float64 and in reasonable "
        "time; lower k, or raise rtol",
        ranking,
    )


def _kth_guess(search: Search, so_far: Standing | None) -> float:
    """Guess the k-th score, undiscounted, from a local search; or return 0."""
    if so_far is None or len(so_far.nodes) < search.demand.k:
        return 0.0
    return float((so_far.lower / search.worth.of(so_far.nodes)).min())


def _around(x: Vector, error: float, nodes: Integers) -> tuple[Vector, Vector, Vector]:
    return within(x[nodes], error)


def _series(problem: Problem) -> Iterator[tuple[BoundsAt, float]]:
    """Sum (1 − α)v(αP)ᵏ. That is slow, but with no cancellation even tiny scores are right.

    Yield the bounds, and the mass that is still to come.
    """
    damping, cost = problem.damping, problem.topology.n_links + problem.n_nodes + 20_000
    total, term = np.zeros(problem.n_nodes), (1 - damping) * problem.teleport

    def bounds_at(nodes: Integers) -> tuple[Vector, Vector, Vector]:
        scores, rounding = total[nodes], 64 * steps * ROUNDOFF
        return scores, scores * (1 - rounding), scores * (1 + rounding) + left

    for steps in itertools.count(1):
        total += term
        left = damping**steps + UNDERFLOW
        if steps % _STEPS_PER_LOOK == 0:
            yield bounds_at, left
            if left < 2 * UNDERFLOW or steps * cost > _MOST_WORK:
                return
        term = damping * problem.follow(term)
