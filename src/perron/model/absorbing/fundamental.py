"""Products with the fundamental matrix Z = A⁻¹ of a chain in which every walk ends.

Z[i, j] is the mean number of visits to j of a walk from i. Each product comes with a proven
error for each entry, from the first of these that suffices:

1. sweeps, which need no preparation and suit a large chain that mixes well;
2. elimination, which is exact where the fill allows and a preconditioner elsewhere;
3. a cut at the states where walks linger, which leaves a chain whose walks are short.

Where a few deep traps are plain to see, the cut comes before elimination.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from perron.errors import ConvergenceError, InputError
from perron.graph.adjacency import Adjacency
from perron.model.absorbing import elimination
from perron.model.absorbing.certificate import UNDERFLOW, Solution, proven_columns
from perron.model.absorbing.rates import Rates, busiest, closed_classes, rows_of
from perron.model.absorbing.refinement import Corrector, refine
from perron.runtime.arrays import ROUNDOFF, Integers, Mask, Vector, offsets_of
from perron.runtime.wording import rounded_up

GOAL = 1e-10
"""The relative error that is aimed for."""

ACCURACY = 1e-8
"""The relative error above which a result is withheld."""

_NEAR_MISS = 30  # times the goal: not worth a further method
_FINE = 1e-14  # the goal for a stochastic complement, whose errors add up
_MOST_CUTS, _FEW, _MOST_PINS = 4, 20, 1000
_DEEP = 1e8  # visits to one state, for each start
_DENSE = range(100, 6001)  # the sizes at which one inversion beats solving for many columns
_COLUMNS_AT_ONCE = 256
_FAINT = 1e-4  # of a state's traffic: a link that weak may join two traps


class Fundamental:
    """Z, for a chain with these rates. Vectors must not be negative.

    Attributes
    ----------
    iterations
        The sweeps and substitutions so far.
    """

    def __init__(
        self, rates: Rates, *, sweep: bool = True, eliminate: bool = False, cuts: int = _MOST_CUTS
    ) -> None:
        self.rates, self.iterations, self._cuts = rates, 0, cuts
        self._methods = [self._by_sweeps, self._by_early_cut, self._by_elimination, self._by_cut]
        self._growth = 0.0
        if eliminate or rates.size <= elimination.ALWAYS_EXACT:
            del self._methods[:2]
        elif not sweep:
            del self._methods[0]

    @cached_property
    def factors(self) -> elimination.Factors:
        return elimination.factorise(self.rates)

    @property
    def was_eliminated(self) -> bool:
        """Whether exact elimination has taken part."""
        return "factors" in vars(self) and self.factors.exact

    def times(self, b: Vector) -> Vector:
        """Return Zb: the reward that a walk from each state collects, at `b` a visit."""
        return vouched(self.solve(b, left=False))

    def visits(self, start: Vector) -> Vector:
        """Return start·Z."""
        return vouched(self.solve(start, left=True))

    def one_of_many(self, b: Vector, *, left: bool) -> Vector:
        """Return either product. A count of the roundings, if it will do, saves the certificate."""
        if self._methods[0] == self._by_elimination:
            x, rounding = self.factors.solve(b, left=left)
            if rounding <= ACCURACY and np.isfinite(x).all():
                return x
        return vouched(self.solve(b, left=left))

    def columns(self, states: Integers) -> Vector:
        """Return Z[:, states]."""
        size, found = self.rates.size, np.zeros((len(states), self.rates.size))
        known = np.zeros(len(states), bool)
        if size in _DENSE and size <= 20 * len(states):
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                system = np.diag(self.rates.right.leaving) - self.rates.matrix
                inverse = np.linalg.inv(system.T).T  # dominant by columns, so no rows are swapped
                for first in range(0, len(states), _COLUMNS_AT_ONCE):
                    some = slice(first, first + _COLUMNS_AT_ONCE)
                    known[some] = proven_columns(self.rates, inverse, states[some], ACCURACY)
                    found[some] = inverse[:, states[some]].T
        for at in np.flatnonzero(~known):
            found[at] = self.one_of_many(np.eye(1, size, states[at])[0], left=False)
        return found.T

    def solve(self, b: Vector, *, left: bool, goal: float = GOAL) -> Solution:
        """Return Zb, or bZ if `left`, with errors that leave out the `noise` of the rates."""
        if not b.any():
            return Solution(np.zeros(len(b)), np.zeros(len(b)))
        best, goal = Solution.unknown(len(b)), max(goal, 8 * ROUNDOFF)
        enough = max(goal, min(_NEAR_MISS * goal, ACCURACY / 4))
        with np.errstate(all="ignore"):  # what overflows on the way fails its certificate
            for at, method in enumerate(self._methods):
                best = best.or_better(method(b, left, goal))
                if best.relative <= enough:
                    del self._methods[:at]  # they would fail again
                    break
                if self.was_eliminated and np.isinf(best.x).any():
                    break
        return best

    def _refined(self, correct: Corrector, b: Vector, goal: float) -> Solution:
        found = refine(correct, b, goal)
        self.iterations, self._growth = self.iterations + correct.steps, correct.growth
        return found

    def _by_sweeps(self, b: Vector, left: bool, goal: float) -> Solution:
        return self._refined(Corrector(self.rates, left, None), b, goal)

    def _by_elimination(self, b: Vector, left: bool, goal: float) -> Solution:
        checked = self._refined(Corrector(self.rates, left, self.factors), b, goal)
        if not self.factors.exact or checked.relative <= goal:
            return checked
        x, rounding = self.factors.solve(b, left=left)
        return checked.or_better(Solution.within(np.where(np.isnan(x), np.inf, x), rounding))

    def _by_early_cut(self, b: Vector, left: bool, goal: float) -> Solution:
        count = self._traps.max() + 1 if self._cuts else math.inf
        is_plain = "_cut" in vars(self) or count or self._growth > _DEEP
        return (
            self._by_cut(b, left, goal) if is_plain and count <= _FEW else Solution.unknown(len(b))
        )

    def _by_cut(self, b: Vector, left: bool, goal: float) -> Solution:
        if self._cut is None:
            return Solution.unknown(len(b))
        before = self._cut.rest.iterations
        found = self._cut.solve(b, left, goal)
        self.iterations += self._cut.rest.iterations - before
        return found

    @cached_property
    def _traps(self) -> Integers:
        return traps(self.rates)

    @cached_property
    def _cut(self) -> _Cut | None:
        if not self._cuts or self.rates.size < 2:
            return None
        pins = (
            busiest(self.rates.traffic(), self._traps)
            if self._traps.max() >= 0
            else _lingering(self.rates)
        )
        return _Cut(self.rates, pins, self._cuts - 1) if pins.sum() <= _MOST_PINS else None


class _Cut:
    """Block elimination of all but a few *pins*, which leaves their stochastic complement.

    Only products of positive numbers are summed, so the relative errors of the parts add up.
    """

    def __init__(self, rates: Rates, pins: Mask, cuts: int) -> None:
        self.pins, self.moves = pins, rates.matrix
        self._into_pins, self._out_of_pins = self.moves[:, pins].T, self.moves[pins]
        self.rest = Fundamental(replace(rates, noise=0.0).among(~pins), cuts=cuts)
        self.rounding = (rates.longest + 4) * ROUNDOFF + 2 * self.rest.rates.noise
        self.watched: Fundamental | None = None
        rows, leaks, noise = [], rates.leaks[pins], 0.0
        for at, pin in enumerate(np.flatnonzero(pins)):
            departures = self.moves[[pin]].toarray()[0]
            away = self._away(departures, True, _FINE)
            arrivals, doubt = self._arrivals(departures, away, True)
            lost = Solution(*(np.array([math.fsum(each * rates.leaks)]) for each in away))
            leaks[at], arrivals[at], doubt[at] = leaks[at] + lost.x[0], 0.0, 0.0
            noise += _strictly(np.append(arrivals, leaks[at]), np.append(doubt, lost.error))
            noise += self.rounding
            if not noise < 0.1:
                return
            rows.append(arrivals)
        complement = Rates(rows_of(csr_array(np.array(rows))), leaks, noise)
        self.watched = Fundamental(complement, cuts=0)

    def solve(self, b: Vector, left: bool, goal: float) -> Solution:
        if self.watched is None:
            return Solution.unknown(len(b))
        arrivals, doubt = self._arrivals(b, self._away(b, left, goal / 8), left)
        at_pins = self.watched.solve(arrivals, left=left, goal=goal / 8)
        x = np.zeros(len(b))
        x[self.pins] = at_pins.x
        if not np.isfinite(x).all():
            return Solution.unknown(len(b))
        found = self._away(b + (x @ self.moves if left else self.moves @ x), left, goal / 8)
        found.x[self.pins] = at_pins.x
        noise = 2 * self.watched.rates.noise + self.rounding
        return found.blurred(noise + _strictly(arrivals, doubt) + _strictly(*at_pins))

    def _away(self, b: Vector, left: bool, goal: float) -> Solution:
        """Solve on the other states, with zeros at the pins."""
        found = Solution(np.zeros(len(b)), np.zeros(len(b)))
        found.x[~self.pins], found.error[~self.pins] = self.rest.solve(
            b[~self.pins], left=left, goal=goal
        )
        return found

    def _arrivals(self, b: Vector, away: Solution, left: bool) -> Solution:
        """Return what reaches the pins: b itself, and what comes from the other states."""
        links = self._into_pins if left else self._out_of_pins
        arrivals = b[self.pins] + links @ away.x
        underflow = np.where((links @ np.sign(away.x)) > 0, UNDERFLOW, 0.0)
        return Solution(arrivals, links @ away.error + self.rounding * arrivals + underflow)


def _strictly(x: Vector, error: Vector) -> float:
    """Return the largest relative error. None is negligible in what is used further."""
    worst = float(np.max(error[error != 0] / np.abs(x[error != 0]), initial=0.0))
    return worst if worst < 0.25 else math.inf


def traps(rates: Rates) -> Integers:
    """Number the sets that only faint links leave, and give every other state −1."""
    offsets, states, weights = rows_of(rates.matrix)
    faint, lengths = _FAINT * rates.leaving, np.diff(offsets)
    is_firm = weights > np.repeat(faint / np.maximum(lengths, 1), lengths)
    firm = Adjacency(offsets_of(is_firm)[offsets], states[is_firm], weights[is_firm])
    return closed_classes(firm, rates.leaks > faint)


def _lingering(rates: Rates) -> Mask:
    """Mark the state that walks pass most, if they are cut off after a long time."""
    hurried = Fundamental(replace(rates, leaks=rates.leaks + _FAINT * rates.leaving), cuts=0)
    visits = hurried.solve(np.ones(rates.size), left=True, goal=0.1).x
    return busiest(np.nan_to_num(visits * rates.leaving), np.zeros(rates.size, np.int64))


def vouched(found: Solution) -> Vector:
    """Return the values if each is proven to `ACCURACY`, and raise otherwise."""
    if found.relative <= ACCURACY:
        return found.x
    if np.isinf(found.x).any():
        raise InputError("walks on this chain last too long to count in floating point")
    proven = f"only to {rounded_up(found.relative)}" if found.relative < 1 else "to no digit"
    raise ConvergenceError(
        f"the chain mixes too slowly: the result is proven {proven}, short of a relative error "
        f"of {ACCURACY:g}; a damping below 1, or a lower one, shortens the walks"
    )
