"""The most PageRank that each page can have, when all that may change is new links into a few.

Cut every walk into legs at those few *ends*. A new link can only stop a leg early, so any other
page i has at most pᵢ + Σ xₜRₜᵢ, where x are the scores of the ends, and p and R count today's
visits on the first leg and on a leg from t. An end may also get its best new links. With a limit
on Σx, these are knapsack problems, and each round of them improves on the caps of the last.

A page that walks keep returning to has far fewer visits once a new link lets them out: if the link
takes the share s and there were r returns, fewer by the factor 1 + sr, its *relief*.
"""

from __future__ import annotations

from functools import partial
from operator import call

import numpy as np

from perron.links.limited.bounds.legs import Legs
from perron.links.limited.branching import Part
from perron.runtime.arrays import Integers, Vector
from perron.runtime.threads import run_all, thread_count

_ROUNDS = 12
_LINKS_FOR_THREADS = 50_000


def _sum_of_largest(values: Vector, count: int) -> Vector:
    """Sum the `count` largest values along the last axis."""
    skipped = max(values.shape[-1] - count, 0)
    return np.partition(values, max(skipped - 1, 0))[..., skipped:].sum(axis=-1)


def reliefs(part: Part, legs: Legs, pages: Integers) -> Vector:
    """Return the least relief that any new link brings to each of some pages, and 1 elsewhere."""
    process, lightest = part.process, np.full(part.process.n_pages, np.finfo(float).max / 2)
    links = np.flatnonzero(process.free)
    np.minimum.at(lightest, process.sources[links], process.links.weights[links])
    shares = lightest / (process.weight_of_pages(part.on) + lightest).clip(1e-300)
    return 1 + shares * legs.returns(pages)


class _Knapsacks:
    """For each column c, the largest c·x with 0 ≤ x ≤ caps and Σx ≤ total."""

    def __init__(self, columns: Vector) -> None:
        self._order = np.argsort(-columns, axis=0)
        self._sorted = np.take_along_axis(columns, self._order, axis=0)

    def __call__(self, caps: Vector, total: float) -> Vector:
        most, left = np.zeros(self._order.shape[1]), np.full(self._order.shape[1], total)
        for order, values in zip(self._order, self._sorted, strict=True):
            taken = np.minimum(caps[order], left)
            most += taken * values
            left -= taken
            if not left.any():
                break
        return most


class Caps:
    """Caps on the scores under every plan of one part, given how many links each end may get."""

    def __init__(
        self, part: Part, walks: Legs, room: Integers, relief: Vector, error: float
    ) -> None:
        (process, on, _), ends = part, walks.stops
        self._ends, self._relief = ends, relief
        threads = thread_count() if len(on) > _LINKS_FOR_THREADS else 1
        counts = [partial(walks.from_page, end, error) for end in ends]
        legs = np.stack(run_all(call, [partial(walks.from_seeds, error / 10), *counts], threads))
        legs[1:] *= process.damping
        self._first, self._returns = legs[0], _Knapsacks(legs[1:])
        self._of_ends, self.total = np.ones(len(ends)), 1.0

        # The largest share of its walks that a page can send along one new link.
        weights, share = process.links.weights, np.zeros(process.n_pages)
        np.maximum.at(share, process.sources[process.free], weights[process.free])
        share *= process.damping / (process.weight_of_pages(on) + share).clip(1e-300)
        share /= relief
        links = np.flatnonzero(process.free)
        may_link = np.zeros((len(ends), process.n_pages), bool)
        may_link[ends.searchsorted(process.links.neighbours[links]), process.sources[links]] = True
        self._offers = may_link * share
        self._room = np.minimum(room[ends], part.left).tolist()

        # The same, sorted by where the legs start: the seeds, and then each end.
        sent = legs * share
        sent[:, ends] = np.eye(len(ends) + 1, len(ends), -1) * share[ends]
        tops = {count: _sum_of_largest(sent, count) for count in set(self._room)}
        into = legs[:, ends] + np.column_stack([tops[count] for count in self._room])
        self._seeded, self._passed_on = into[0], _Knapsacks(into[1:])

    def given(self, total: float) -> Vector:
        """Return all caps, before relief, if the scores of the ends add up to at most `total`."""
        of_ends, self.total = np.minimum(self._of_ends, total), total
        for _ in range(_ROUNDS):
            of_ends = np.minimum(of_ends, self._seeded + self._passed_on(of_ends, total))
        for _ in range(2):
            caps = self._first + self._returns(of_ends, total)
            arriving, caps[self._ends] = caps[self._ends], of_ends
            for at, count in enumerate(self._room):
                new = _sum_of_largest(self._offers[at] * caps, count)
                of_ends[at] = min(of_ends[at], arriving[at] + new)
        caps[self._ends] = self._of_ends = of_ends
        return caps.clip(1e-30, self._relief)
