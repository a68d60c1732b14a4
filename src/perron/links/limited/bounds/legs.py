"""Walks cut into legs, each of which stops at the first of a few pages that it meets."""

from __future__ import annotations

import numpy as np

from perron.links._chain import count_returns
from perron.links.chain import chain_of, push
from perron.links.process import Process
from perron.runtime.arrays import Integers, Mask, Vector


class Legs:
    """Counts discounted visits on one leg. No count is too low, or over by more than `error`."""

    def __init__(self, process: Process, on: Mask, stops: Integers) -> None:
        self._process, self.stops, self.whole = process, stops, chain_of(process, on)
        going = np.ones(process.n_pages)
        going[stops] = 0
        self._cut = self.whole.leaking(going)

    def visits(self, start: Vector, error: float) -> Vector:
        """Count from a distribution, which is used up."""
        visits = np.zeros(len(start))
        self._process.deadline.check()
        push(self._process, self._cut, visits, start, error)
        return visits + start.sum() / (1 - self._process.damping)

    def returns(self, pages: Integers) -> Vector:
        """Count, never too high, how often a leg comes back to each of some pages."""
        counts = np.zeros(self._process.n_pages)
        count_returns(self._cut, self._process.damping, pages, counts)
        return counts

    def from_seeds(self, error: float) -> Vector:
        """Count on the first leg, in the units of PageRank."""
        problem = self._process.problem
        return self.visits((1 - problem.damping) * problem.teleport, error)

    def from_page(self, page: int, error: float) -> Vector:
        """Count from where one step from a page leads."""
        links, scale, leaving, jumps = self.whole
        start, row = np.zeros(len(leaving)), slice(*links.offsets[page : page + 2])
        start[links.neighbours[row]] = links.weights_at(row) * scale[page]
        start[page] = max(1 - leaving[page], 0)
        if (jump := self._process.problem.jump) is not None and jumps[page]:
            start += jump
        return self.visits(start, error)
