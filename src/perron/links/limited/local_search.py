"""Good plans found quickly, for the search to improve on and to prune against.

Switching a link on page i gains απᵢ times the rise in i's mean of u, to first order. Two rough
solves therefore screen every link. A plan is built a few changes at a time, and then improved
by dropping some changes and choosing afresh, which is Shaw's large neighbourhood search.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perron.links.chain import Chain, chain_of, flows, sweep_values
from perron.links.deadline import Deadline
from perron.links.limited.limits import Limits
from perron.links.limited.picking import pick, pick_on_one_page
from perron.links.objective import LEAST_SCORE, geometric_mean, tangent
from perron.links.pages import toggle_effects
from perron.links.process import Process
from perron.runtime.arrays import Integers, Mask, Vector, largest

_NEARLY_UNDAMPED = 0.99  # stands in for 1, at which a plan may have no scores
_FLOW_ERROR = 1e-3  # of a plan's value. Little of what is left to flow would reach a target
_VALUE_ERROR = 2e-3  # of the largest reward
_LEAST_GAIN = 1e-6  # relative
_MOST_FAILURES = 400
_MOST_BUNDLED = 30


class Draft(NamedTuple):
    """A policy, with rough figures for its value and its PageRank."""

    on: Mask
    value: float
    scores: Vector


class LocalSearch:
    """Keeps the `best` allowed plan that it has met, and a rough `u` for some plan near that."""

    def __init__(self, process: Process, limits: Limits, start: Mask, scores: Vector) -> None:
        if process.damping == 1:
            reward = process.sign * (np.arange(process.n_pages) == process.target)
            problem = replace(process.problem, damping=_NEARLY_UNDAMPED)
            process = replace(process, problem=problem, reward=reward)
        self.process, self.limits, self.u = process, limits, np.zeros(process.n_pages)
        self.start = self.best = Draft(start, self._value(scores), scores)
        if not np.array_equal(start, process.present):  # the scores are not those of this policy
            self.best = self.start._replace(value=-1e300)
        self._roughness = 20 if process.is_large else 1
        self._may_remove = bool((process.free & process.present).any())
        self._rng = np.random.default_rng(0)
        self._last: tuple[Mask, Chain] | None = None

    def _value(self, scores: Vector) -> float:
        scores, weights = scores[self.process.targets], self.process.reward[self.process.targets]
        if self.process.balance:
            return geometric_mean(scores.clip(LEAST_SCORE), weights)
        return float(weights @ scores)

    def rate(self, on: Mask, near: Draft | None = None) -> Draft:
        """Value a policy roughly, and keep it if it is allowed and the best so far."""
        process, near = self.process, near or self.best
        size = max(abs(self._value(self.best.scores)), 0.1 / min(process.n_pages, 1000))
        error = self._roughness * _FLOW_ERROR * size
        scores = flows(process, self._chain_of(on), near.scores, error)
        draft = Draft(on, self._value(scores), scores)
        if self._beats(draft, self.best) and self.limits.allow(process, on):
            self.best = draft
        return draft

    @staticmethod
    def _beats(draft: Draft, other: Draft) -> bool:
        return draft.value > other.value + _LEAST_GAIN * abs(other.value)

    def look(self, draft: Draft) -> Vector:
        """Bring `u` up to date for a plan."""
        linear, _ = tangent(self.process, draft.scores[self.process.targets])
        error = self._roughness * _VALUE_ERROR
        return sweep_values(linear, self._chain_of(draft.on), self.u, error)

    def _chain_of(self, on: Mask) -> Chain:
        """Keep the last chain, since a plan is often rated and then looked at."""
        if self._last is None or not np.array_equal(self._last[0], on):
            self._last = on.copy(), chain_of(self.process, on)
        return self._last[1]

    def losses(self, draft: Draft, links: Integers) -> Vector:
        """Estimate what switching each of some links, in ascending order, would lose."""
        effects = toggle_effects(self.process, draft.on, self.u, links)
        return -draft.scores[self.process.sources[links]] * effects

    def _left(self, on: Mask) -> int:
        return self.limits.budget - int(np.count_nonzero(on != self.process.present))

    def hunch(self) -> Mask:
        """Spend the budget with no solve at all, as if a walk ended at its next page."""
        start = self.start
        linear, _ = tangent(self.process, start.scores[self.process.targets])
        return pick(
            linear, self.limits, start.on, start.scores, linear.reward, self._left(start.on)
        )

    def build(self, draft: Draft, stride: float, deadline: Deadline) -> Draft:
        """Spend the budget, looking again after each such fraction of what is left."""
        while (left := self._left(draft.on)) > 0 and not deadline.passed:
            u, count = self.look(draft), max(int(stride * left), 1)
            on = pick(self.process, self.limits, draft.on, draft.scores, u, count)
            if np.array_equal(on, draft.on):
                break
            draft = self.rate(on, draft)
        return draft

    def improve(self, draft: Draft, deadline: Deadline, patience: int = 12) -> Draft:
        """Exchange changes, until `patience` tries in a row for each of them have failed."""
        process, rng, failures = self.process, self._rng, 0
        while not deadline.passed:
            changes = np.flatnonzero(draft.on != process.present)
            if failures >= min(patience * len(changes), _MOST_FAILURES):
                break
            if not failures:
                self.look(draft)
                losses = self.losses(draft, changes)
            bundling = self._may_remove and failures % 3 == 2
            dropped, on = self._doubtful(changes, losses, bundling), draft.on.copy()
            on[dropped] ^= True
            rest = self.rate(on, draft)
            u, guess = self.look(rest), rest.scores
            if failures % 2:  # first order misjudges pages that walks return to, so try others too
                guess = guess * (0.5 + rng.random(len(guess)))
            if bundling:
                on = pick_on_one_page(process, on, guess, u, self._left(on))
            on = pick(process, self.limits, on, guess, u, self._left(on), dropped[0])
            tried = self.rate(on, draft)
            if self._beats(tried, draft) and self.limits.allow(process, on):
                draft, failures = tried, 0
            else:
                failures += 1
        return draft

    def _doubtful(self, changes: Integers, losses: Vector, many: bool) -> Integers:
        """Choose changes to drop: weak ones, any at all, or all that touch one page."""
        rng, (_, ends, _) = self._rng, self.process.links
        count, kind = int((len(changes) / 3 + 2) ** rng.random()), rng.random()
        if many:
            count, kind = int(rng.integers(min(len(changes), _MOST_BUNDLED))) + 1, 0.6 * kind
        if kind < 0.5:
            return changes[largest(-losses * rng.lognormal(0, 0.5, len(losses)), count)]
        if kind < 0.8:
            return rng.permutation(changes)[:count]
        touched = np.stack([self.process.sources[changes], ends[changes]])
        return rng.permutation(changes[(touched == rng.choice(touched.ravel())).any(axis=0)])
