"""Branch and bound, for the limits that make the problem NP-hard.

A node fixes some links. It is bounded first by whichever special bound suits the problem, and
if that has no link to branch on, by the optimum without the limits.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from perron.links.deadline import Deadline
from perron.links.exact import Exact
from perron.links.limited.local_search import LocalSearch
from perron.links.limited.relaxation import worth_of_changes
from perron.links.limited.rounding import rounded
from perron.links.objective import tangent, value_of
from perron.links.process import TIE, TOLERANCE, Process, Solution
from perron.runtime.arrays import Bytes, Integers, Mask, largest

_PRUNE = 0.7 * TOLERANCE


class Part(NamedTuple):
    """The plans of one node: `on`, and up to `left` more changes to the free links."""

    process: Process
    on: Mask
    left: int


class Estimate(NamedTuple):
    """A bound on a part, a link to branch on, a promising policy, and a hint for next time."""

    bound: float
    link: int | None = None
    on: Mask | None = None
    hint: Any = None


Bounder: TypeAlias = Callable[[Part, float, Any, Deadline], Estimate]
"""Bounds a part, given the value to get below, and its parent's hint unless it is the root."""


class _Node(NamedTuple):
    bound: float
    changes: Integers  # the links that are fixed in their changed state
    free: Bytes  # packed, since many nodes may wait
    hint: Any = None


class Tree:
    """The state of a search, which is sound at whatever moment time runs out."""

    def __init__(self, process: Process, local: LocalSearch, exact: Exact) -> None:
        self.process, self.limits, self.local, self.exact = process, local.limits, local, exact
        self.best, self.value, self.nodes = local.start.on, -math.inf, 0
        self.ceiling = process.ceiling
        self._closed = -math.inf  # the highest bound of what was pruned
        self._order, self._offered = itertools.count(), set[int]()
        root = _Node(self.ceiling, np.empty(0, np.int64), np.packbits(process.free))
        self._waiting = [(-root.bound, 0, root)]
        self._current = -math.inf  # the bound of the node in hand

    @property
    def bound(self) -> float:
        waiting = -self._waiting[0][0] if self._waiting else -math.inf
        return max(self.value + TIE, min(max(self._closed, self._current, waiting), self.ceiling))

    @property
    def finished(self) -> bool:
        return not self._waiting or self.bound <= self.value + TOLERANCE

    def solution(self) -> Solution:
        """Return the best plan, which if time ran out may have been valued only roughly."""
        draft, u = self.local.best, self.local.u if self.process.damping < 1 else None
        unchecked = u is not None and hash(draft.on.tobytes()) not in self._offered
        if unchecked and draft.value > self.value and self.bound > self.value + TOLERANCE:
            return Solution(draft.on, -math.inf, self.bound, self.nodes, u)
        return Solution(self.best, self.value, self.bound, self.nodes, u)

    def offer(self, on: Mask, value: float | None = None) -> None:
        """Keep a policy if it is allowed and the best so far."""
        key = hash(on.tobytes())
        if key in self._offered or not self.limits.allow(self.process, on):
            return
        value = value_of(self.process, on, self.local.u) if value is None else value
        self._offered.add(key)
        if value > self.value:
            self.best, self.value = on, value
            if on is not self.local.best.on:
                self.local.rate(on)

    def _prunes(self, bound: float) -> bool:
        """Tell whether a bound leaves nothing to find, and if so remember it."""
        self._current = min(self._current, bound)
        if self._current > self.value + _PRUNE:
            return False
        self._closed = max(self._closed, self._current)
        return True

    def grow(self, bounder: Bounder | None, deadline: Deadline) -> None:
        """Bound the open node whose bound is highest, and put its children in its place."""
        node = heapq.heappop(self._waiting)[2]
        self._current = node.bound
        for child in [] if self._prunes(node.bound) else self._expand(node, bounder, deadline):
            heapq.heappush(self._waiting, (-child.bound, -next(self._order), child))
        self._current = -math.inf

    def _part(self, node: _Node) -> Part | None:
        """Spell a node out, and fix the links that the limits then decide."""
        whole, limits = self.process, self.limits
        free = np.unpackbits(node.free, count=len(whole.free)).view(bool)
        on = whole.present.copy()
        on[node.changes] ^= True
        excluded = limits.blocked(on & ~free)
        on[excluded & free], free[excluded] = False, False
        page_room, end_room = limits.room(whole, on)
        left = limits.budget - int(np.count_nonzero(on != whole.present))
        if min(left, page_room.min(), end_room.min()) < 0 or (on & excluded).any():
            return None
        free &= limits.have_room(whole, on) & (left > 0)
        cap = whole.cap - (page_room - left).clip(0)
        return Part(replace(whole, free=free, cap=cap), on, left)

    def _expand(self, node: _Node, bounder: Bounder | None, deadline: Deadline) -> list[_Node]:
        self.nodes += 1
        if (part := self._part(node)) is None:
            return []
        if not part.process.free.any():
            self.offer(part.on)
            return []
        link, hint = None, node.hint
        if bounder is not None:
            goal = self.value + _PRUNE if self._offered else self.local.best.value
            bound, link, promising, hint = bounder(part, goal, hint, deadline)
            if self._prunes(bound):
                return []
            if not part.process.is_large:  # where rounding takes the time of many bounds
                self._try(promising, deadline)
        if link is None or (self.nodes == 1 and not part.process.is_large):
            before, other = self._current, self._relax(part, deadline)
            if other is None:
                return []
            link = other if link is None or self._current < before else link
        part.process.free[link] = False
        changes, free = (
            np.flatnonzero(part.on != self.process.present),
            np.packbits(part.process.free),
        )
        return [
            _Node(self._current, each, free, hint) for each in (changes, np.append(changes, link))
        ]

    def _try(self, on: Mask | None, deadline: Deadline) -> None:
        """Make a plan of a policy that may break the limits, ever more rarely as the tree grows."""
        if on is not None and self.nodes.bit_count() == 1:
            self.local.build(rounded(self.local, on), 0.5, deadline.share(0.5))
            self.offer(self.local.best.on)

    def _relax(self, part: Part, deadline: Deadline) -> int | None:
        """Bound a part without the limits. Unless that settles it, return a link to branch on."""
        (process, on, left), limits = part, self.limits
        linear, scale = tangent(process, self.local.best.scores[process.targets])
        relaxed = self.exact(linear, on, process.deadline)
        if self._prunes(scale * relaxed.bound):
            return None
        if process.deadline.passed:
            self._closed = max(self._closed, self._current)
            return None
        self.offer(relaxed.on, None if process.balance else relaxed.value)
        if not self._prunes(math.inf):
            self._try(relaxed.on, deadline)
        if self._prunes(math.inf):
            return None

        wanted = np.flatnonzero((relaxed.on != on) & process.free)
        if len(wanted) > left and process.damping < 1:
            return self._price_changes(part._replace(process=linear), relaxed, scale)
        if len(conflicts := limits.conflicts(relaxed.on)):
            return int(conflicts[process.free[conflicts]][0])
        crowded = relaxed.on[wanted] & (
            limits.room(process, relaxed.on)[1][process.links.neighbours[wanted]] < 0
        )
        if crowded.any():
            return int(wanted[crowded.argmax()])
        if len(wanted) > left:
            return int(wanted[0])
        if limits.reach and not limits.reach.holds(process, relaxed.on):
            ways = limits.reach.ways_out(process, relaxed.on)
            return int(ways[0]) if len(ways) else None
        if process.balance:  # the tangent is not tight here
            return int(wanted[0] if len(wanted) else process.free.argmax())
        self._closed = max(self._closed, self._current)  # rounding limits the proof
        return None

    def _price_changes(self, part: Part, relaxed: Solution, scale: float) -> int | None:
        """Bound a part by the most that its changes can be worth, and return the dearest."""
        links = np.flatnonzero(part.process.free)
        value, worth = worth_of_changes(part.process, part.on, links, relaxed, part.left)
        value, worth = scale * value, scale * worth
        top = worth[largest(worth, part.left)]
        if self._prunes(value + top.sum()):
            return None
        # A change that cannot win even beside the best others is ruled out for good.
        with_it = value + top[:-1].sum() + worth
        hopeless = with_it <= self.value + _PRUNE
        self._closed = max(self._closed, with_it.max(where=hopeless, initial=-math.inf))
        part.process.free[links[hopeless]] = False
        return int(links[worth.argmax()])
