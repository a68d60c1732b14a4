"""Partial aggregation–disaggregation (Algorithm 2.6 in Nemirovsky's thesis).

The nodes of the first block stay apart, and those of the second become one state, weighted by
their current shape σ. Each iteration finds that chain's stationary distribution (ω, ρ), and takes
some power steps from (ω, ρσ). The rate is that of the second block's stochastic complement.

With δ for the mass on dangling nodes, ω = (αρσH₂₁ + (1 − α)v₁ + αδd₁)(I − αH₁₁)⁻¹. Only the
first term changes, so an iteration solves one sparse system, by the sweeps of the method "auto",
and two equations for ρ and δ.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import islice, repeat
from typing import Any

import numpy as np

from perron.graph.adjacency import Adjacency
from perron.graph.topology import Topology
from perron.model.problem import Problem
from perron.model.submatrix import Columns, all_but, links_among
from perron.runtime.arrays import ROUNDOFF, Integers, Mask, Vector, largest, offsets_of
from perron.solvers.aggregation.block_chain import POWER_STEPS, alternate
from perron.solvers.aggregation.partition import first_of_two
from perron.solvers.auto.solver import solve_system
from perron.solvers.classical import power
from perron.solvers.interface import Run, Steps, iterations_needed, passes_over

_SCOUTING_STEPS = 10
_KEPT_SHARE = 0.02


def solve(
    problem: Problem, run: Run, *, blocks: Any = None, power_steps: int = POWER_STEPS
) -> Steps:
    """Keep the first of two `blocks` apart: by default, the nodes that converge most slowly."""
    if blocks is None:
        kept, passes = _slowest(problem, run), _SCOUTING_STEPS
    else:
        kept, passes = first_of_two(problem, blocks), 0
    corrections = repeat(PartialAggregation(problem, run, kept))
    return alternate(problem, run, corrections, power_steps, passes)


def _slowest(problem: Problem, run: Run) -> Mask:
    steps = islice(power.solve(problem, run), _SCOUTING_STEPS - 2, _SCOUTING_STEPS)
    before, after = (step.scores.copy() for step in steps)
    count = int(np.ceil(_KEPT_SHARE * problem.n_nodes))
    return ~all_but(largest(np.abs(after - before), count), problem.n_nodes)


class PartialAggregation:
    """A `Correction` that aggregates all but the `kept` nodes."""

    def __init__(self, problem: Problem, run: Run, kept: Mask) -> None:
        self.problem, self.kept = problem, kept.copy()
        if kept.all():
            self.kept[-1] = False  # aggregating a single node changes nothing
        self._columns = Columns(problem.links, np.flatnonzero(self.kept))
        self._inner, self._dangling = _with_sink(problem, self.kept)
        goal = max(run.goal / 16, 4 * ROUNDOFF)
        self._run = Run(
            None, goal, iterations_needed(problem.damping, goal), run.threads, repeated=True
        )
        self._passes = 1.0
        self._last = np.zeros(self._inner.n_nodes)
        self._from_teleport = self._from_jump = self._visits(problem.teleport[self.kept])
        if problem.jump is not None and problem.jump is not problem.teleport:
            self._from_jump = self._visits(problem.jump[self.kept])

    def __call__(self, x: Vector) -> tuple[Vector, float]:
        problem, damping = self.problem, self.problem.damping
        shape = np.where(self.kept, 0.0, x)
        shape = shape / shape.sum() if shape.any() else ~self.kept / np.count_nonzero(~self.kept)
        self._passes += passes_over(problem, self._columns.n_links)
        # ω is the last of these, plus ρ times the first, plus δ times the second.
        parts = (
            damping * self._visits(self._columns.spread(shape, self._run.threads), warm=True),
            damping * self._from_jump,
            (1 - damping) * self._from_teleport,
        )
        total = [part.sum() for part in parts]
        if problem.jump is None:
            rho, delta = (1 - total[2]) / (1 + total[0]), 0.0
        else:
            stranded = [part[self._dangling].sum() for part in parts]
            stranded[0] += shape[problem.links.dangling].sum()
            system = [[1 + total[0], total[1]], [-stranded[0], 1 - stranded[1]]]
            if not np.isfinite(
                [total, stranded]
            ).all():  # undamped, and rounding closed the only way out
                return x, 0.0
            rho, delta = np.linalg.lstsq(system, [1 - total[2], stranded[2]])[0]
        better = rho * shape
        better[self.kept] = rho * parts[0] + delta * parts[1] + parts[2]
        total_mass = np.maximum(better, 0.0, out=better).sum()
        passes, self._passes = self._passes, 0.0
        return (better / total_mass if 0 < total_mass < np.inf else x), passes

    def _visits(self, b: Vector, *, warm: bool = False) -> Vector:
        """Return b(I − αH₁₁)⁻¹. If `warm`, start from the last such solution."""
        entering = b.sum()
        if not entering:
            return b
        y = self._last if warm else np.zeros(len(b) + 1)
        side = np.append(b / entering, 0.0)
        _, passes = solve_system(self._inner, side, y, self._run, warm=bool(y.any()))
        self._passes += passes_over(self.problem, passes * self._inner.topology.n_links)
        visits = entering * y[:-1]
        if self.problem.jump is None:
            visits[self._dangling] /= 1 - self.problem.damping
        return visits


def _with_sink(problem: Problem, kept: Mask) -> tuple[Problem, Integers]:
    """Return the links among the kept nodes, with one more node to take all that leaves them.

    Only its links and damping have a meaning. Also return the kept nodes that are dangling.
    """
    block, _, dangling = links_among(problem.links, kept)
    incoming = problem.links.incoming
    leaves = kept[incoming.neighbours] & np.repeat(~kept, np.diff(incoming.offsets))
    exits = incoming.keeping(leaves)
    number = offsets_of(kept).astype(np.uint32)
    links = Adjacency(
        np.append(block.offsets, len(block.neighbours) + len(exits.neighbours)),
        np.concatenate([block.neighbours, number[exits.neighbours]]),
        np.concatenate([block.weights, exits.weights]),
    )
    return replace(problem, topology=Topology(links)), dangling
