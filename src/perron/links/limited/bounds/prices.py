"""The bound for new links into a few pages: looking for the prices at which it is least."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from perron.links.chain import flows
from perron.links.deadline import Deadline, OutOfTimeError
from perron.links.limited.bounds.caps import Caps, reliefs
from perron.links.limited.bounds.legs import Legs
from perron.links.limited.bounds.priced import Outcome, PricedProcess, Prices, Walks
from perron.links.limited.branching import Estimate, Part
from perron.links.limited.local_search import LocalSearch
from perron.links.objective import LEAST_SCORE
from perron.links.process import Process
from perron.runtime.arrays import Array, Integers, Vector, largest

_MOST_ENDS, _MOST_LEG_ENTRIES = 1000, 2e7
_FEW_ENDS = 8  # whose caps are worth finding anew at every node
_ROOT_STEPS, _NODE_STEPS = 60, 3
_MOST_ODDS = 5.0
_MOST_RELIEVED = 4000  # pages, those with the highest scores


def are_few_ends(process: Process) -> bool:
    """Tell whether every choice is a new link into one of a few pages."""
    if not 0 < process.damping < 1 or (process.free & process.present).any():
        return False
    ends = len(_ends_of(process))
    return 0 < ends <= _MOST_ENDS and ends * process.n_pages <= _MOST_LEG_ENTRIES


def _ends_of(process: Process) -> Integers:
    return np.flatnonzero(np.bincount(process.links.neighbours[process.free]))


class _Stepper:
    """Moves numbers along the signs of their slopes (Riedmiller and Braun).

    Each has its own stride, which grows while its direction holds and shrinks when that turns.
    """

    def __init__(self, stride: float) -> None:
        self._strides, self._ways, self._longest = np.array(stride), np.array(0.0), 3 * stride

    def __call__(self, slopes: Array) -> Array:
        ways = np.sign(slopes)
        turns = ways * self._ways
        growth = np.where(turns < 0, 0.55, np.where(turns > 0, 1.2, 1))
        self._strides = np.minimum(self._strides * growth, self._longest)
        self._ways = np.where(ways != 0, ways, self._ways)
        return ways * self._strides


class _Auction:
    """Raises the price of what is overdrawn and lowers the rest, for one aim."""

    def __init__(self, priced: PricedProcess, aim: Process, prices: Prices, pace: float) -> None:
        self._priced, self._aim, self.prices = priced, aim, prices
        self._change, self._tolls, self._scores, self._odds = (
            _Stepper(pace * stride) for stride in (0.3, 0.15, 0.1, 1.0)
        )
        self.best: tuple[Outcome, Prices] | None = None

    def step(self, caps: Vector, walks: tuple[Walks, Walks], error: float) -> float:
        """Solve at the present prices, move them, and return the least bound so far."""
        priced, aim, old = self._priced, self._aim, self.prices
        found = priced.solve(aim, caps, old, walks, error)
        if self.best is None or found.bound < self.best[0].bound:
            self.best = found, old
        links, of_today, of_cap = _usage(aim, found, priced, caps)
        page, end = aim.sources[links], priced.ends.searchsorted(aim.links.neighbours[links])
        part = 1 / (1 + np.exp(-old.odds[page]))
        paid = part * of_today + (1 - part) * of_cap

        drawn = np.bincount(end, paid, len(priced.ends)) - priced.room
        tolled = (priced.room < priced.left) & ((old.tolls > 0) | (drawn > 0))
        whole = (old.change + old.tolls) * np.exp(self._tolls(drawn * tolled))
        change = old.change * float(np.exp(self._change(paid.sum() - priced.left)))
        odds = old.odds + self._odds(np.bincount(page, of_today - of_cap, aim.n_pages))
        scores = old.scores
        if aim.balance:
            got = (found.fresh.visits + found.diverted.visits)[aim.targets].clip(LEAST_SCORE)
            ratios = got / scores
            mean = np.average(ratios, weights=aim.reward[aim.targets])
            scores = scores * np.exp(self._scores(ratios - mean))
        tolls = (whole - change).clip(0) * tolled
        self.prices = Prices(change, tolls, scores, odds.clip(-_MOST_ODDS, _MOST_ODDS))
        return self.best[0].bound


def _usage(
    aim: Process, found: Outcome, priced: PricedProcess, caps: Vector
) -> tuple[Integers, Vector, Vector]:
    """List the links bought, with their buyers' visits over today's, if fresh, and over the cap."""
    _, fresh, diverted = found
    first, later = (each.visits[aim.sources[each.links]] for each in (fresh, diverted))
    links = np.concatenate([fresh.links, diverted.links])
    page = aim.sources[links]
    today, cap = np.array([priced.today[page], caps[page]]) / priced.relief[page]
    return links, np.append(first, 0 * later) / today, np.append(first, later) / cap


class _Hint(NamedTuple):
    prices: Prices
    total: float
    """The most that the scores of the ends can add up to."""
    caps: Vector


class PricedBound:
    """Bounds the parts of one search."""

    def __init__(self, local: LocalSearch) -> None:
        self._local, self._ends = local, _ends_of(local.process)
        self._accuracy = 1e-2 if local.process.is_large else 3e-4
        self._walks = self._new_walks()

    def _new_walks(self) -> tuple[Walks, Walks]:
        local = self._local
        return Walks(local.u, local.start.scores), Walks(local.u, np.zeros(len(local.u)))

    def _error(self, value: float) -> float:
        return self._accuracy * max(abs(value), 0.1 / len(self._local.u))

    def __call__(self, part: Part, goal: float, hint: _Hint | None, deadline: Deadline) -> Estimate:
        process, local, error = part.process, self._local, self._error(goal)
        room = local.limits.room(process, part.on)[1]
        # An error this small in all is small beside the visits to any page that matters.
        legs = Legs(process, part.on, self._ends)
        today = flows(process, legs.whole, local.start.scores, error / 30)
        relief = reliefs(part, legs, largest(today + local.best.scores, _MOST_RELIEVED))
        priced = PricedProcess(part, legs, room, today + error / 30, relief)
        maker = partial(Caps, part, legs, room, relief, min(self._accuracy, 2e-3))
        if hint is None:
            auction, total, caps = self._open(part, priced, maker(), goal, deadline)
            shared, steps = caps, _ROOT_STEPS
        else:
            prices, total, shared = hint
            auction = _Auction(priced, process, prices, 0.5)
            few = len(self._ends) <= _FEW_ENDS
            caps, steps = maker().given(total) if few else shared, _NODE_STEPS
        bounds = [auction.best[0].bound if auction.best else auction.step(caps, self._walks, error)]
        with suppress(OutOfTimeError):
            while len(bounds) < steps and bounds[-1] > goal and not deadline.passed:
                bounds.append(auction.step(caps, self._walks, error))
                if len(bounds) > 8 and bounds[-9] - bounds[-1] < 0.02 * (bounds[-1] - goal):
                    break
        assert auction.best is not None
        found, prices = auction.best
        on = part.on.copy()
        on[found.fresh.links] = on[found.diverted.links] = True
        if self._is_total(process):
            total = min(total, found.bound)
        link = self._most_doubtful(process, found, priced, caps)
        close = found.bound < goal + 10 * error  # only exact solves can tell ties
        return Estimate(found.bound, None if close else link, on, _Hint(prices, total, shared))

    def _is_total(self, aim: Process) -> bool:
        """Tell whether an aim counts the score of every end in full, and no score against it."""
        return (
            not aim.balance and aim.reward.min() >= 0 and bool((aim.reward[self._ends] == 1).all())
        )

    def _open(
        self, part: Part, priced: PricedProcess, maker: Caps, goal: float, deadline: Deadline
    ) -> tuple[_Auction, float, Vector]:
        """Let the caps and a bound on the ends' total improve each other, and start the auction."""
        local, ends, process = self._local, self._ends, part.process
        self._walks = self._new_walks()
        auction = _Auction(priced, process, self._guess(local.best.value - local.start.value), 1.0)
        summing, walks, error = auction, self._walks, self._error(goal)
        if not self._is_total(process):
            reward = np.bincount(ends, minlength=process.n_pages).astype(float)
            prices = self._guess(float((local.best.scores - local.start.scores)[ends].sum()))
            summing = _Auction(priced, replace(process, reward=reward, balance=False), prices, 1.0)
            walks, deadline = self._new_walks(), deadline.share(0.4)
            error = 10 * self._error(float(local.best.scores[ends].sum()))
        totals, caps = [1.0], maker.given(1.0)
        while len(totals) < 4 or totals[-1] < 0.97 * totals[-4]:
            totals.append(min(summing.step(caps, walks, error), caps[ends].sum()))
            if deadline.passed:
                break
            if totals[-1] < 0.99 * maker.total:
                caps = maker.given(totals[-1])
        if process.balance:  # a plan's own scores may be too uneven to make a good tangent
            even = auction.prices._replace(scores=self._evened(totals[-1]))
            other, error = _Auction(priced, process, even, 1.0), self._error(goal)
            auction = min(other, auction, key=lambda each: each.step(caps, self._walks, error))
        return auction, totals[-1], caps

    def _evened(self, total: float) -> Vector:
        """Share a total among the targets by their weights, but leave none below today's score."""
        process = self._local.process
        today, weights = self._local.start.scores[process.targets], process.reward[process.targets]
        level = total / weights.sum()
        for _ in range(20):
            level *= total / np.maximum(today, level * weights).sum()
        return np.maximum(today, level * weights).clip(LEAST_SCORE)

    def _guess(self, gain: float) -> Prices:
        """Price a change at somewhat less than the average change of the best plan gains."""
        best, process = self._local.best, self._local.process
        count = max(int(np.count_nonzero(best.on != process.present)), 1)
        return Prices(
            0.8 * max(gain, 0.01 / process.n_pages) / count,
            np.zeros(len(self._ends)),
            best.scores[process.targets].clip(LEAST_SCORE),
            np.ones(process.n_pages),
        )

    def _most_doubtful(
        self, aim: Process, found: Outcome, priced: PricedProcess, caps: Vector
    ) -> int | None:
        """Return the link that carries most of what it does not pay for."""
        links, of_today, of_cap = _usage(aim, found, priced, caps)
        if not len(links):
            return None
        shares = np.concatenate([found.fresh.shares, found.diverted.shares])
        carried = of_cap * (caps / priced.relief)[aim.sources[links]] * shares
        return int(links[(carried * (1.1 - np.maximum(of_today, of_cap))).argmax()])
