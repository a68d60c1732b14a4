"""New links at a price: a decision process whose optimum bounds every plan within the limits.

No plan with a new link at page i gives it more than capᵢ; see caps.py. So if each visit to i pays
λ/capᵢ for each new link there, no plan pays more than λ for any. The best of all policies at that
price, with the budget's worth refunded, then bounds the best within the budget. A limit on the
links into a target adds to the price of those.

Walks that have not yet taken a new link are *fresh*, and the rest are *diverted*. Fresh ones
visit i at most as often as today, which is far less than capᵢ, so a part θᵢ of the price falls
on them alone. Each kind chooses its own links, which can only raise the bound.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perron.links.chain import Chain, chain_of, flows, sweep_values
from perron.links.limited.bounds._prices import Market
from perron.links.limited.bounds.legs import Legs
from perron.links.limited.branching import Part
from perron.links.objective import tangent
from perron.links.process import TIE, Process
from perron.runtime.arrays import Indices, Integers, Vector

_MOST_IMPROVEMENTS = 6


class Prices(NamedTuple):
    """Any such numbers give a bound."""

    change: float
    tolls: Vector
    """What a link into each end costs on top."""
    scores: Vector
    """Of the targets, where the tangent touches."""
    odds: Vector
    """Each page's log(θ / (1 − θ))."""


class Purchase(NamedTuple):
    """What one kind of walk does: its links, the share of its page that each takes, its visits."""

    links: Integers
    shares: Vector
    visits: Vector


class Outcome(NamedTuple):
    bound: float
    fresh: Purchase
    diverted: Purchase


class Walks:
    """The values and the visits of one kind of walk, kept to start the next solve from."""

    def __init__(self, u: Vector, visits: Vector) -> None:
        self.u, self.visits = u.copy(), visits


class PricedProcess:
    """One part of the search, in which each of the `ends` has `room` for so many links."""

    def __init__(
        self, part: Part, legs: Legs, room: Integers, today: Vector, relief: Vector
    ) -> None:
        process, self._on, left = part
        self.ends, self.today, self.relief = legs.stops, today, relief
        self.room = np.minimum(room[self.ends], left)
        self.left = min(left, int(np.count_nonzero(process.free)))
        self._chain, self._weight = legs.whole, process.weight_of_pages(self._on)
        page_room = process.cap - process.changes_on_pages(self._on)
        self._market = Market(process, self._on, page_room)

    def solve(
        self, aim: Process, caps: Vector, prices: Prices, walks: tuple[Walks, Walks], error: float
    ) -> Outcome:
        """Find the bound at these prices, to within a few times `error`."""
        linear, scale = tangent(aim, prices.scores)
        fresh, diverted = walks
        price = np.zeros(aim.n_pages)
        price[self.ends] = (prices.change + prices.tolls) / scale
        part = 1 / (1 + np.exp(-prices.odds))
        on_all, error = (1 - part) * self.relief / caps, error / scale
        later, gains = self._iterate(linear, diverted, diverted, price, on_all, error)
        first, early = self._iterate(
            linear, fresh, diverted, price, on_all + part * self.relief / self.today, error
        )

        # Whatever u is, a plan is worth (1 − α)v·u and each page's gain, times its visits.
        level = (1 - aim.damping) * float(aim.problem.teleport @ fresh.u)
        slack = min(
            max(early.max(), gains.max()),
            self.today @ early.clip(0) + min(caps @ gains.clip(0), max(gains.max(), 0)),
        )
        refund = prices.change * self.left + prices.tolls @ self.room
        (links, shares, chain), ends = first, aim.links.neighbours
        fresh.visits = flows(linear, chain, fresh.visits, 30 * error * scale)
        fed = aim.damping * shares * fresh.visits[aim.sources[links]]
        source = np.bincount(ends[links], fed, aim.n_pages).astype(float)
        diverted.visits = flows(linear, later[2], diverted.visits, 30 * error * scale, source)
        return Outcome(
            scale * (level + slack + TIE) + refund,
            Purchase(links, shares, fresh.visits),
            Purchase(*later[:2], diverted.visits),
        )

    def _iterate(
        self, aim: Process, walks: Walks, after: Walks, price: Vector, rate: Vector, error: float
    ) -> tuple[tuple[Integers, Vector, Chain], Vector]:
        """Run policy iteration for one kind of walk, which new links turn into the kind `after`.

        Return its policy, and what one more step would gain at each page.
        """
        u, (_, ends, weights), n = walks.u, aim.links, aim.n_pages
        on, onward, last = np.empty_like(self._on), np.empty(n), None
        for step in range(_MOST_IMPROVEMENTS + 1):
            self._market.choose(u, after.u, aim.jump_value(u), price, rate, on, onward)
            gains, links = aim.reward + onward - u, np.flatnonzero(on != self._on)
            page = aim.sources[links]
            if last is None or not np.array_equal(links, last):
                added = np.bincount(page, weights[links], n)
                shares = weights[links] / (self._weight[page] + added[page])
                chain = chain_of(aim, on) if walks is after else self._leaking(page, shares)
            if step == _MOST_IMPROVEMENTS or np.abs(gains).max() < 3 * error:
                break
            earned = -price[ends[links]] * rate[page]
            if walks is not after:
                earned += aim.damping * shares * after.u[ends[links]]
            paying = replace(aim, reward=aim.reward + np.bincount(page, earned, n))
            sweep_values(paying, chain, u, max(error, 0.01 * np.abs(gains).max()))
            last = links
        return (links, shares, chain), gains

    def _leaking(self, page: Indices, shares: Vector) -> Chain:
        """Return today's chain, less the walks that take some new links."""
        return self._chain.leaking((1 - np.bincount(page, shares, len(self.today))).clip(0))
