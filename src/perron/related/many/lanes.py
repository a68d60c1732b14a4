"""Gauss–Seidel on sixteen personalizations at once, for about the price of three.

Each sweep restarts as much mass as the last one's vector sheds, so x tends to a multiple of π.
A row's equation holds once it is swept, but for over-relaxation and rounding, and only the steps
of later rows upset it. So a sweep bounds its own residual, lane by lane.

The scores are float32, which is enough to name a top k. Full vectors take a second stage, which
solves for the error of the first (Wilkinson's iterative refinement).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from perron.graph.node_weights import NodeWeights
from perron.related.many import _lanes
from perron.related.many._lanes import LANES
from perron.related.many.course import Course
from perron.runtime.arrays import Array, Integers, Mask, Vector

WORTH_LANES = 4
"""A set of lanes costs about as much as this many single solves."""

_SEED = np.dtype([("row", np.uint32), ("lane", np.uint32), ("weight", float)])
_END = np.array([(2**32 - 1, 0, 0.0)], _SEED)
_ROUNDING = 2.0**-22  # of the mass: storing a score upsets its own row, and those that it links to
_STAGE_GAIN = 7e-7  # how far float32 can shrink a residual
_REVIEW = 4  # sweeps between two choices of the stride
_SLOWEST_RATE = 0.93  # for each sweep, beyond which the default solver does better
_PATIENCE = 24  # sweeps before a lane can be found too slow


class Lanes:
    """Sixteen vectors under way. In a sweep, no lane changes a bit of another."""

    def __init__(self, course: Course) -> None:
        self._course, self._z = course, _lines(len(course.degree))
        self._supply: Array | None = None
        self._seeds = [_END[:0]] * LANES
        self._merged: Array | None = None
        self._dials = np.zeros((3, LANES))
        self._restart, self._jumped, self._stride = self._dials
        self._stride[:] = 1.0
        self._mass, self._residual = np.ones(LANES), np.zeros(LANES)
        self._paces = [_Pace(course.damping) for _ in range(LANES)]

    def load(self, lane: int, seeds: NodeWeights) -> None:
        """Start a lane afresh."""
        if len(self._seeds[lane]):
            self._z[:, lane] = 0.0
        listed = self._seeds[lane] = np.empty(len(seeds.nodes), _SEED)
        listed["row"], listed["lane"] = self._course.row_of[seeds.nodes], lane
        listed["weight"], self._merged = seeds.weights, None
        self._dials[:, lane], self._paces[lane] = (1.0, 0.0, 1.0), _Pace(self._course.damping)

    def sweep(self) -> None:
        """Sweep every lane once."""
        damping = self._course.damping
        change, unseen, mass, stranded = self._run(None)
        restart, jumped = (1 - damping) * mass, damping * stranded
        if self._course.jumps_to_seeds:
            restart, jumped = restart + jumped, 0 * jumped
        if self._supply is None:
            self._mass = np.maximum(mass, 1e-300)
        outdated = np.abs(restart - self._restart) + np.abs(jumped - self._jumped)
        self._residual = (
            outdated + damping * unseen + (1 - 1 / self._stride) * change
        ) / self._mass
        self._restart[:], self._jumped[:] = restart, jumped
        self._stride[:] = list(map(_Pace.note, self._paces, (change / self._mass).tolist()))

    def error_bounds(self) -> Vector:
        """Bound each lane's L1 distance to its PageRank. Bounds above 0.1 mean nothing."""
        return (self._residual * (1 + _ROUNDING) + _ROUNDING) / (1 - self._course.damping)

    def stalled(self) -> Mask:
        """Tell which lanes gain too little from more sweeps."""
        return (self._residual < _ROUNDING) | [pace.is_too_slow for pace in self._paces]

    def scores(self, lane: int, nodes: Integers) -> Vector:
        """Return one lane's estimate of PageRank at some nodes."""
        rows = self._course.row_of[nodes]
        return self._z[rows, lane] * self._course.degree[rows] / self._mass[lane]

    def shortlist(self, lane: int, error: float, worth: Vector, allowed: Mask, k: int) -> Integers:
        """Return some allowed nodes that include the k best, if no score is off by over `error`."""
        margin = 1.001 * error * self._mass[lane]
        return _lanes.shortlist(self._course, self._z, lane, margin, worth, allowed, k)

    def solve(self, group: Sequence[NodeWeights], goal: float) -> tuple[list[Vector], int]:
        """Approach a multiple of each PageRank to a residual of `goal`, and count the sweeps."""
        for lane, seeds in enumerate(group):
            self.load(lane, seeds)
        sweeps, correction = self._sweep_to(max(goal, _STAGE_GAIN)), _lines(len(self._z))
        rough = self._z
        if goal < _STAGE_GAIN and self._residual.min() <= _STAGE_GAIN:
            self._run(residual := _lines(len(rough)))
            self._z, self._supply, self._dials[:2] = correction, residual, 0.0
            sweeps += 1 + self._sweep_to(max(goal, _STAGE_GAIN**2))
        return _lanes.read_all(self._course, rough, correction)[: len(group)], sweeps

    def _sweep_to(self, goal: float) -> int:
        sweeps = 0
        while True:
            self.sweep()
            sweeps += 1
            if ((self._residual <= goal) | [pace.is_too_slow for pace in self._paces]).all():
                return sweeps

    def _run(self, residual: Array | None) -> Vector:
        if self._merged is None:
            seeds = np.concatenate([*self._seeds, _END], dtype=_SEED)
            self._merged = seeds.take(np.argsort(seeds["row"], kind="stable")).view(np.uint8)
        given = self._course, self._merged, self._dials, self._z, self._supply, residual
        return _lanes.sweep(*given, _lanes.WIDEST)


class _Pace:
    """Over-relaxes one lane by the adaptive rule of Hageman and Young.

    The rule is made for symmetric systems and can do harm along a directed cycle, so it is
    dropped once the lane falls behind α², the worst that plain sweeps do on a symmetric one.
    """

    def __init__(self, damping: float) -> None:
        self.is_too_slow = False
        self._stride, self._worst, self._trusted = 1.0, damping**2, True
        self._sweeps, self._change = 0, 0.0

    def note(self, change: float) -> float:
        """Take in the size of a sweep's steps, and return the stride for the next."""
        self._sweeps, stride = self._sweeps + 1, self._stride
        if self._sweeps % _REVIEW:
            return stride
        before, self._change = self._change, change
        rate = (change / before) ** (1 / _REVIEW) if before else 1.0
        self.is_too_slow |= self._sweeps >= _PATIENCE and not rate < _SLOWEST_RATE
        if stride > 1 and not rate <= self._worst:
            self._stride, self._trusted = 1.0, False
        elif self._trusted and stride - 1 < rate < 1:
            plain_rate = min((rate + stride - 1) ** 2 / (rate * stride**2), self._worst)
            self._stride = max(stride, 2 / (1 + (1 - plain_rate) ** 0.5))
        return self._stride


def _lines(n_rows: int) -> Array:
    """Return zeros, with each row in a cache line of its own."""
    memory = np.zeros((n_rows + 1) * LANES, np.float32)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + n_rows * LANES].reshape(n_rows, LANES)
