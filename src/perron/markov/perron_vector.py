"""The Perron vectors of a leaky chain T, with a proven error for each entry.

Write A = I − T. For x > 0 the ratios (Ax)ᵢ/xᵢ enclose 1 − λ (Collatz and Wielandt); let s be
their spread. Let h be the mean times to reach one state, in the chain with the rates Tᵢⱼxⱼ/xᵢ.
Scaled to agree at that state, the Perron vector is then within s·hᵢ / (1 − s·max h) of xᵢ,
relatively. The left vector is the right one of the transpose.

Ways to find x are tried until one passes that test: accelerated sweeps, Noda's iteration, and
inverse steps, which keep the digits of a leak that is lost beside 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perron.graph.adjacency import Adjacency
from perron.markov import noda
from perron.markov.chain import Chain
from perron.markov.noda import Wide
from perron.model.absorbing import elimination
from perron.model.absorbing.certificate import UNDERFLOW, Solution, widened
from perron.model.absorbing.fundamental import ACCURACY, Fundamental, traps
from perron.model.absorbing.rates import Rates
from perron.runtime.arrays import ROUNDOFF, Vector
from perron.runtime.blas import serial_blas

_DEPTH = 6  # of Anderson's acceleration
_PLAIN_SWEEPS = 4
_SWEEPS_PER_REVIEW, _LEAST_GAIN = 30, 0.01
_SETTLED = (1e-12, 4e-15)  # the relative change of any entry in a sweep, at each try
_POLISHING_STEPS = 12
_MOST_INVERSE_STEPS, _SLOWEST_RATE = 200, 0.85


class PerronVector(NamedTuple):
    """A vector on states and relays, and the relative errors on the states, perhaps infinite."""

    x: Wide
    errors: Vector

    def times(self, other: PerronVector) -> PerronVector:
        """Return the product, entry by entry."""
        errors = (1 + self.errors) * (other.errors + ROUNDOFF) + self.errors
        return PerronVector(self.x.times(other.x), errors)

    def solution(self) -> Solution:
        """Return the entries of the states, the largest of which is near 1."""
        x = self.x.first(len(self.errors))
        return Solution(x, np.maximum(x, UNDERFLOW) * self.errors + UNDERFLOW)


class _Candidate(NamedTuple):
    x: Wide
    rescaled: Adjacency
    spread: float
    blur: float = 0.0
    """The relative distance from x to the vector that has this spread."""
    interim: bool = False
    """Whether a better one is likely to follow, so that its proof deserves no second try."""


class PerronVectors:
    """Finds either vector of an irreducible chain that leaks, to an L1 error of `ACCURACY`."""

    def __init__(self, walk: Chain) -> None:
        self.walk, self.rates, self.iterations = walk, walk.rates(), 0
        self._real = walk.padded(np.ones(walk.n_states))
        self._may_sweep = walk.size > elimination.ALWAYS_EXACT

    @cached_property
    def left(self) -> PerronVector:
        return self._best(True)

    @cached_property
    def right(self) -> PerronVector:
        return self._best(False)

    @cached_property
    def leak(self) -> Solution:
        """1 − λ, which is the chance of leaving from the left vector (Proposition 3.7)."""
        (x, errors), leaks = self.left.solution(), self.walk.exits()
        mass, leak = x.sum(), x @ leaks
        error = errors @ leaks + leak * (
            errors.sum() / mass + 2 * len(x) * ROUNDOFF + self.walk.row_noise
        )
        return Solution(np.array([leak / mass]), np.array([2 * error / mass]))

    def _best(self, left: bool) -> PerronVector:
        best, least = None, math.inf
        with np.errstate(all="ignore"), serial_blas():
            for candidate in self._candidates(left):
                found = self._certified(candidate, left)
                if (error := found.solution().shares()[1]) < least:
                    best, least = found, error
                if least <= ACCURACY / 4:
                    break
        assert best is not None
        return best

    def _candidates(self, left: bool) -> Iterator[_Candidate]:
        n = self.walk.n_states
        if self._may_sweep:
            yield from (self._measured(Wide.of(x), left) for x in self._by_sweeps(left))
            self._may_sweep = False
        if self.walk.size > elimination.ALWAYS_EXACT and traps(self.rates).max() >= 0:
            yield from self._by_inverse_steps(np.ones(n), left)
        x, steps = noda.iterate(self.walk, left=left)
        self.iterations += steps
        last = self._measured(self._polished(x, left), left)
        if 4 * self.rates.noise * (x.first(n) @ self.walk.exits()) < last.spread * x.first(n).sum():
            yield last._replace(interim=True)
            yield from self._by_inverse_steps(x.first(n), left)
        yield last

    def _by_sweeps(self, left: bool) -> Iterator[Vector]:
        """Sweep over (A − μ)x = 0 with Anderson's acceleration, while that gains digits."""
        equations, leaks, real = self.rates.equations(left), self.rates.leaks, self._real
        known = None if left else self.leak.x[0]

        def swept(x: Vector) -> Vector:
            self.iterations += 1
            leak = (x @ leaks) / (x @ real) if known is None else known
            moved = equations.sweep(x.copy(), leak * real * x)
            return moved / (moved @ real)

        x, change = np.ones(len(real)), 1.0
        for _ in range(_PLAIN_SWEEPS):
            x = swept(x)
        for settled in _SETTLED:
            while change > settled:
                previous, (x, change) = change, _accelerated(swept, x, settled)
                if not (x.min() > 0 and change <= max(_LEAST_GAIN * previous, settled)):
                    return
            yield x

    def _inverse(self, rates: Rates) -> Fundamental:
        """Sweeps that have failed on the eigenvector would fail here too, unless traps are cut."""
        return Fundamental(rates, sweep=self._may_sweep)

    def _polished(self, x: Wide, left: bool) -> Wide:
        """Level the ratios by half steps, since a solver leaves its rounding in single entries."""
        equations, real = self.rates.equations(left), self._real
        rescaled = Rates(x.rescale(equations.moves), np.zeros(len(real)))
        ratios = equations.leaving - rescaled.leaving
        leak = np.median(ratios[real > 0])
        excess, change = ratios - leak * real, np.zeros(len(real))
        for _ in range(_POLISHING_STEPS):
            change = (change + (rescaled.matrix @ change - excess) / rescaled.leaving) / 2
        return x.times(Wide.of(1 + change)) if np.abs(change).max() < ACCURACY else x

    def _measured(self, x: Wide, left: bool) -> _Candidate:
        n, equations = self.walk.n_states, self.rates.equations(left)
        moves = x.rescale(equations.moves)
        ratios = equations.leaving - Rates(moves, np.zeros(self.walk.size)).leaving
        spread = np.ptp(ratios[:n]) + 2 * np.abs(ratios[n:]).sum()
        # A ratio is a difference of two sums, each at most 1, and each rounded with its chances.
        return _Candidate(x, moves, spread + 4 * (self.walk.row_noise + 3 * ROUNDOFF))

    def _by_inverse_steps(self, x: Vector, left: bool) -> Iterator[_Candidate]:
        """Iterate with Z. The ratios are then x/Zx, whose digits survive however little leaks."""
        n, inverse, spread = self.walk.n_states, self._inverse(self.rates), math.inf
        x = np.maximum(x, 1e-200)
        for step in range(_MOST_INVERSE_STEPS):
            found = inverse.solve(self.walk.padded(x), left=left, goal=1e-13)
            if not found.relative < ACCURACY:
                return
            ratios, x = x / found.x[:n], found.x[:n] / found.x[:n].max()
            previous, spread = spread, np.ptp(ratios) / ratios.max()
            if spread < 4 * found.relative or previous <= spread < ACCURACY:
                break
            if spread > _SLOWEST_RATE ** (step - 10):
                return
        self.iterations += inverse.iterations
        blur = widened(found.relative + 2 * self.rates.noise + 2 * ROUNDOFF)
        if found.x.min() > 1e-200:
            wide = Wide.of(found.x)
            moves = wide.rescale(self.rates.equations(left).moves)
            yield _Candidate(wide, moves, (spread + 2 * blur) * ratios.max(), blur)

    def _certified(self, candidate: _Candidate, left: bool) -> PerronVector:
        x, moves, spread, blur, interim = candidate
        n, size = self.walk.n_states, self.walk.size
        rates = Rates(moves, np.zeros(size), size * (self.walk.row_noise + 2 * blur + 2 * ROUNDOFF))
        # The times are shortest to the state that the rescaled chain passes most.
        passing = (x if left else x.times(self.left.x)).first(size) * rates.leaving
        for _ in range(2):
            others = np.arange(size) != passing.argmax()
            inverse, times = self._inverse(rates.among(others)), np.zeros(size)
            found = inverse.solve(np.ones(size - 1), left=False, goal=0.9)
            times[others] = (found.x + found.error) * np.exp(2 * inverse.rates.noise)
            self.iterations += inverse.iterations
            worst = spread * times.max()
            if worst < ACCURACY / 8 or interim or not left:
                break
            visits = inverse.solve(np.ones(size - 1), left=True, goal=0.9).x * inverse.rates.leaving
            if not visits.max() > 2 * size:  # the pin takes `size` walks, so none is far busier
                break
            passing[others], passing[~others] = visits, 0.0
        errors = spread * times[:n] / (1 - worst) if worst < 0.5 else np.full(n, math.inf)
        return PerronVector(x, errors + 2 * blur)


def _accelerated(
    swept: Callable[[Vector], Vector], x: Vector, settled: float
) -> tuple[Vector, float]:
    """Take some steps of Anderson's method. Return the last sweep, and its relative change."""
    scale = x
    moves, changes = np.zeros((2, _DEPTH, len(x)))
    products = np.zeros((_DEPTH, _DEPTH))
    last_moved = last_change = x
    for step in range(_SWEEPS_PER_REVIEW):
        moved = swept(x)
        change = (moved - x) / scale
        if not (largest := float(np.abs(change).max())) > settled:
            break
        x = moved
        if step:
            slot, used = (step - 1) % _DEPTH, min(step, _DEPTH)
            difference = np.subtract(change, last_change, out=changes[slot])
            difference /= (length := np.linalg.norm(difference) or 1.0)
            np.divide(moved - last_moved, length, out=moves[slot])
            products[slot, :used] = products[:used, slot] = changes[:used] @ changes[slot]
            if not np.isfinite(products).all():
                return moved, math.inf
            mix = np.linalg.lstsq(products[:used, :used], changes[:used] @ change, 1e-14)[0]
            x = moved - mix @ moves[:used]
        last_moved, last_change = moved, change
    return moved, largest
