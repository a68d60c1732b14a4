"""Gauss–Seidel: each node in turn is solved for, from the newest scores of all the others.

Self-loops are solved exactly. The two rank-one terms, teleporting and the dangling mass, lag
by one sweep, which keeps the matrix sparse; normalising after each sweep removes the slowest
mode of the error. The order of the nodes is the method, so it runs on one thread.
"""

from __future__ import annotations

import numpy as np

from perron.graph.adjacency import Adjacency
from perron.graph.topology import Topology, per_topology
from perron.runtime.arrays import Vector
from perron.runtime.jit import kernel
from perron.runtime.primitives import row_sum
from perron.solvers.interface import Run, Step, Steps
from perron.solvers.problem import Problem
from perron.solvers.transition import transition


def solve(problem: Problem, run: Run) -> Steps:
    """Sweep over the nodes in order."""
    incoming, degree, dangling = problem.links
    damping = problem.damping
    diagonal = degree - damping * self_loops(problem.topology)
    if problem.jump is None:
        diagonal[dangling] = 1 - damping
    x = run.first_iterate(problem)
    while True:
        arriving = (1 - damping) * problem.teleport
        if problem.jump is not None:
            arriving += damping * x[dangling].sum() * problem.jump
        given = x / degree
        for rows in incoming.row_spans():
            sweep(incoming, damping, arriving, diagonal, given, *rows)
        swept = given * degree
        if damping == 1 and not run.exact_steps:
            swept += x  # half a step, or a periodic chain could oscillate
        swept /= swept.sum()
        change, x = np.abs(swept - x).sum(), swept
        yield Step(x, damping * change)


@per_topology
def self_loops(topology: Topology) -> Vector:
    """Return the part of each node's degree that is self-loops."""
    incoming = transition(topology).incoming
    loops = np.flatnonzero(incoming.neighbours == incoming.rows())
    return np.bincount(incoming.neighbours[loops], incoming.weights_at(loops), topology.n_nodes)  # type: ignore[return-value]


@kernel
def sweep(
    incoming: Adjacency,
    damping: float,
    arriving: Vector,
    diagonal: Vector,
    given: Vector,
    first: int,
    last: int,
) -> None:
    """Solve rows `first` to `last` in turn, in place."""
    offsets, sources, shares = incoming
    for node in range(first, last):
        given[node] = 0.0  # keeps self-loops out of the sum
        received = row_sum(sources, shares, given, offsets[node], offsets[node + 1])
        given[node] = (arriving[node] + damping * received) / diagonal[node]
