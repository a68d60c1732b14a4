"""Reordering (Langville and Meyer; Algorithm 2.8 in Nemirovsky's thesis).

Peel off the dangling nodes, then the nodes that link only to those, and so on. Nothing peeled
links back to the core that remains, so y = b + αyH needs iteration on the core alone. The rest
follows by substitution, in the reverse order of peeling. An acyclic graph has no core.

The core is solved by Jacobi's method, rescaled at each step so that as much leaves as enters.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from perron.graph.adjacency import LINKS_PER_CALL, tally
from perron.graph.topology import Topology, per_topology
from perron.model._products import peel, substitute
from perron.model.problem import Problem
from perron.model.submatrix import Columns, all_but, links_among
from perron.model.transition import Transition, transition
from perron.runtime.arrays import ROUNDOFF, Mask, Vector
from perron.solvers.interface import Run, Step, Steps, passes_over


class _Order(NamedTuple):
    in_core: Mask
    peeled: Columns
    """In an order in which every link leads forward."""


def solve(problem: Problem, run: Run) -> Steps:
    """Iterate on the core, once for each right-hand side, and substitute at the end."""
    in_core, peeled = _reorder(problem.topology)
    core, sides = links_among(problem.links, in_core), problem.right_hand_sides()
    incoming, degree, _ = problem.links
    passes = passes_over(problem, len(sides) * len(core.incoming.neighbours))
    last_passes = passes_over(problem, len(sides) * peeled.n_links)

    def substituted(b: Vector, on_core: Vector) -> Vector:
        given = np.zeros(problem.n_nodes)
        given[in_core] = on_core / core.degree
        for span in peeled.spans:
            substitute(incoming, degree, problem.damping, b, peeled.nodes[span], given)
        return given * degree

    def completed(solutions: tuple[Vector, ...]) -> Vector:
        return problem.combine(list(map(substituted, sides, solutions)))

    if run.start is not None:
        run = run._replace(start=run.start[in_core])
    for latest in zip(*(_jacobi(problem, run, core, b[in_core]) for b in sides), strict=True):
        solutions, changes = zip(*latest, strict=True)
        residual = problem.damping * max(changes)
        yield Step(partial(completed, solutions), residual, passes, passes_to_complete=last_passes)


def _jacobi(
    problem: Problem, run: Run, core: Transition, b: Vector
) -> Iterator[tuple[Vector, float]]:
    """Yield ever better solutions of y = b + αyH₁₁, each with its relative change."""
    entering = b.sum()
    while not entering:
        yield b, 0.0
    source = b / entering
    shape = source if run.start is None or not run.start.any() else run.start / run.start.sum()
    while True:
        moved = core.spread(shape, run.threads)
        moved *= problem.damping
        leaving = max(1 - moved.sum(), ROUNDOFF)
        moved += leaving * source
        yield moved * (entering / leaving), np.abs(moved - shape).sum()
        shape = (shape + moved) / 2 if run.is_lazy(problem) else moved


@per_topology
def _reorder(topology: Topology) -> _Order:
    links, n = transition(topology), topology.n_nodes
    incoming = links.incoming.without_zeros()
    remaining, queue = tally(incoming.neighbours, n), np.empty(n, np.int64)
    done, queued = 0, len(links.dangling)
    queue[:queued] = links.dangling
    while done < queued:
        done, queued = peel(incoming, remaining, queue, done, queued, LINKS_PER_CALL)
    return _Order(all_but(queue[:done], n), Columns(links, queue[:done][::-1].copy()))
