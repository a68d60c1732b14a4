"""The commonest hard case: the best k new links into one target t.

Let hᵢ = E[α^(steps from i to t)]. The target's score is A/B, with A = (1 − α)v·h and
B = 1 − α(Ph)ₜ. A new link ends some walks early, so h is submodular in the links added: what
one adds to A, or takes from B, only shrinks as others join it. A plan beats the score λ only
if A − λB > 0, and the k largest single gains bound that from above.

Let N count discounted visits before t, and M = N + diag(a page's weight / its new link's).
Adding the set S raises h by N[:, S] M[S, S]⁻¹ (α − h[S]). Once the rows of N are known for a few
pages, any plan among them costs a k × k solve. A row costs a PageRank, so it is fetched only
when the search wants to add that page; until then its gain is overestimated.
"""

from __future__ import annotations

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from perron.links.chain import chain_of, precision, sweep_values
from perron.links.deadline import Deadline, OutOfTimeError
from perron.links.limited.limits import Limits
from perron.links.process import TIE, TOLERANCE, Process, Solution
from perron.model.bound import LEAST_RESIDUAL
from perron.runtime.arrays import Array, Vector, largest
from perron.runtime.threads import thread_count
from perron.solvers.auto.solver import solve_system
from perron.solvers.interface import Run, iterations_needed

MOST_BUDGET = 400
_SHORTLIST = 4096  # pages that the search tells apart; the rest share the bound of their best
_PRUNE = TOLERANCE / 2


def _budget(limits: Limits) -> int:
    return min(limits.budget, limits.per_target)


def is_in_link_problem(process: Process, limits: Limits) -> bool:
    """Tell whether every choice is a new link from another page to a target that is to rise."""
    free, target = process.free, process.target
    if target is None or process.sign < 0 or not 0 < process.damping < 1 or len(limits.pairs):
        return False
    if not 0 < _budget(limits) <= MOST_BUDGET or process.present[free].any():
        return False
    return bool(
        ((process.links.neighbours[free] == target) & (process.sources[free] != target)).all()
    )


class _Visits:
    """Rows of Z = (I − αP)⁻¹ for the graph as it stands, from the default solver."""

    def __init__(self, process: Process) -> None:
        self._problem = problem = process.problem
        self._deadline = process.deadline
        goal = max(TIE * (1 - problem.damping) ** 2, LEAST_RESIDUAL)
        steps, report = iterations_needed(problem.damping, goal), process.deadline.check
        self._run = Run(None, goal, steps, thread_count(), report=report, repeated=True)
        self._after_jump = [] if problem.jump is None else [self._solve(problem.jump)]

    def _solve(self, b: Vector) -> Vector:
        self._deadline.check()
        y = np.empty(len(b))
        solve_system(self._problem, b, y, self._run)
        return y

    def starting_at(self, start: Vector | int) -> Vector:
        """Return the visits to every page, from a page or a distribution."""
        problem = self._problem
        if not isinstance(start, np.ndarray):
            start = (np.arange(problem.n_nodes) == start).astype(float)
        y = self._after_jump[0] if start is problem.jump else self._solve(start)
        return problem.combine([y, *self._after_jump]) / (1 - problem.damping)


class _Gains(NamedTuple):
    """A plan's A and B, and for each candidate what it would add to one and take from the other."""

    above: float
    below: float
    adds: Vector
    takes: Vector

    @property
    def score(self) -> float:
        return self.above / self.below


class _Shortlist:
    """The most promising pages, and what is known so far of how they interact."""

    def __init__(self, process: Process, budget: int) -> None:
        damping, target, weights = process.damping, process.target, process.links.weights
        assert target is not None
        self._visits = visits = _Visits(process)
        from_seeds = (1 - damping) * visits.starting_at(process.problem.teleport)
        from_target = visits.starting_at(target)
        u = np.zeros(process.n_pages)
        sweep_values(process, chain_of(process, process.present), u, precision(process))
        self._root = from_seeds[target] / from_target[target], 1 / from_target[target]

        links = np.flatnonzero(process.free & (weights > 0))
        page = process.sources[links]
        h = u[page] / u[target]
        with np.errstate(over="ignore"):
            diluting = process.per_page(weights * process.present)[page] / weights[links]
        returning = from_target[page] / from_target[target]
        flow = np.stack([(from_seeds[page] - from_seeds[target] * returning).clip(0), returning])
        alone = flow * (damping - h).clip(0) / (1 + diluting)
        # The order is only a guess at the best, since the final score λ is not known yet.
        guess = from_seeds[target] + alone[0, largest(alone[0], budget)].sum()
        chosen = largest(alone[0] + min(guess, 1) * alone[1], _SHORTLIST)
        self.rest = np.delete(alone, chosen, axis=1).max(axis=1, initial=0)
        self.links, self._page, self._h, self._flow = (
            links[chosen],
            page[chosen],
            h[chosen],
            flow[:, chosen],
        )
        self._through_target = from_target[self._page]
        self._shortfall = (damping - self._h).clip(0)
        self._diluting = diluting[chosen].clip(max=1e150)
        self._diagonal = 1 + self._diluting
        self._rows = np.zeros((len(chosen), len(chosen)))  # of M; untouched ones take no memory
        self.known = np.zeros(len(chosen), bool)

    def fetch(self, candidate: int) -> None:
        """Compute a candidate's row, if time allows."""
        try:
            row = self._visits.starting_at(int(self._page[candidate]))[self._page]
        except OutOfTimeError:
            return
        self._rows[candidate] = (row - self._h[candidate] * self._through_target).clip(0)
        self._rows[candidate, candidate] += self._diluting[candidate]
        self._diagonal[candidate], self.known[candidate] = self._rows[candidate, candidate], True

    def gains(self, plan: list[int], candidates: Array) -> _Gains:
        """Value a plan of known pages, and bound what each of some others would add to it."""
        above, below = self._root
        flow, shortfall = self._flow[:, candidates], self._shortfall[candidates]
        diagonal = self._diagonal[candidates]
        if plan:
            members = np.array(plan)
            inverse = np.linalg.inv(self._rows[members[:, None], members])
            raised, onward = (
                inverse @ self._shortfall[members],
                inverse @ self._rows[members[:, None], candidates],
            )
            added, taken = self._flow[:, members] @ raised
            above, below = above + added, below - taken
            into = self._rows[candidates[:, None], members]
            flow = np.maximum(flow - self._flow[:, members] @ onward, 0)
            shortfall = np.maximum(shortfall - into @ raised, 0)
            diagonal = diagonal - np.einsum("ij,ji->i", into, onward)
        return _Gains(above, below, *(flow * (shortfall / diagonal)))


def best_in_links(process: Process, limits: Limits, deadline: Deadline) -> Solution:
    """Take the greedy plan, then search best first for a better one or a proof."""
    budget = _budget(limits)
    shortlist = _Shortlist(process, budget)
    everyone = np.arange(len(shortlist.links), dtype=np.int16)
    plan, unchecked = _greedy(shortlist, everyone, budget, deadline)
    plan, bound, nodes = _search(shortlist, everyone, plan, budget, process.damping, deadline)
    on = process.present.copy()
    on[shortlist.links[plan + unchecked[: budget - len(plan)]]] = True
    score = shortlist.gains(plan, everyone[:0]).score
    if unchecked:
        return Solution(on, score, bound, nodes)
    plan.sort(key=shortlist.links.__getitem__)
    without = ([other for other in plan if other != member] for member in plan)
    gains = np.array([score - shortlist.gains(rest, everyone[:0]).score for rest in without])
    return Solution(on, score, bound, nodes, gains=gains)


def _greedy(
    shortlist: _Shortlist, candidates: Array, budget: int, deadline: Deadline
) -> tuple[list[int], list[int]]:
    """Return the greedy plan as far as time allows, and then the most promising other pages."""
    plan: list[int] = []
    while len(plan) < budget and len(candidates):
        now = shortlist.gains(plan, candidates)
        scores = (now.above + now.adds) / np.maximum(now.below - now.takes, 1e-300)
        best = int(scores.argmax())
        if scores[best] <= now.score + TIE / 100:
            break
        if shortlist.known[candidates[best]]:
            plan.append(int(candidates[best]))
            candidates = np.delete(candidates, best)
        elif deadline.passed:
            return plan, candidates[largest(scores, budget - len(plan))].tolist()
        else:
            shortlist.fetch(candidates[best])
    return plan, []


def _search(
    shortlist: _Shortlist,
    everyone: Array,
    best: list[int],
    budget: int,
    damping: float,
    deadline: Deadline,
) -> tuple[list[int], float, int]:
    """Return the best plan found, a bound on all plans, and the nodes that it took."""
    score = shortlist.gains(best, everyone[:0]).score
    order, closed, nodes = itertools.count(), 0.0, 0
    waiting: list[tuple[float, int, list[int], Array]] = [(-1.0, next(order), [], everyone)]
    while waiting and -waiting[0][0] > score + _PRUNE and not (nodes and deadline.passed):
        ceiling, _, plan, candidates = heapq.heappop(waiting)
        now, left, nodes = shortlist.gains(plan, candidates), budget - len(plan), nodes + 1
        if now.score > score:
            best, score = plan, now.score
        if not left:
            continue

        # `left` stand-ins for the pages off the shortlist join the candidates.
        level = score + _PRUNE
        worth = now.adds + level * now.takes
        rest = shortlist.rest[0] + level * shortlist.rest[1]
        ranked = np.argsort(-worth)
        top = np.full(left, rest)
        top[: len(ranked)] = np.maximum(worth[ranked[:left]], rest)
        excess = now.above - level * now.below + top.sum()
        if excess <= 0:
            continue
        most_taken = np.sort(now.takes)[-left:].sum() + left * shortlist.rest[1]
        bound = min(-ceiling, level + excess / max(now.below - most_taken, 1 - damping))
        candidates = candidates[ranked[worth[ranked] > top[-1] - excess]]
        if not len(candidates):
            closed = max(closed, bound)
        elif shortlist.known[candidates[0]]:
            for child in ([*plan, int(candidates[0])], plan):
                heapq.heappush(waiting, (-bound, -next(order), child, candidates[1:]))
        else:
            if not deadline.passed:
                shortlist.fetch(candidates[0])
            heapq.heappush(waiting, (-bound, -next(order), plan, candidates))
    open_bound = -waiting[0][0] if waiting else 0.0
    return best, min(max(score + _PRUNE, closed, open_bound) + TIE, 1.0), nodes
