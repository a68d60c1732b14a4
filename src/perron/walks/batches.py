"""Taking batches of walks on several threads, and finding the walks that visit some nodes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perron.runtime.arrays import Indices, Integers
from perron.runtime.threads import run_all
from perron.walks._walker import Walker, find_prints
from perron.walks.walker import Prints, Rules

_STEPS_PER_CALL = 1 << 20
_MOST_PRINTS = 1 << 29  # two bytes each
_MOST_ADDED_TRAILS = 500
_FEW_PRINTS = 24


class Trail(NamedTuple):
    """The prints of some pairs of walks, and where each pair's prints end."""

    pairs: range | Integers
    prints: Prints
    ends: Indices


class Batch(NamedTuple):
    """Walks that share a seed. Without `trails`, there were too many steps to keep."""

    seed: int
    walks: int
    trails: tuple[Trail, ...] | None = ()
    last: int = 0
    """The steps at which the last walk is cut off, if it is."""

    @classmethod
    def of_length(cls, rules: Rules, seed: int, steps: int) -> Batch:
        """Return the stretches between the teleports of one chain that takes so many steps."""
        walker, walks, beyond = Walker(rules), 0, 0
        for taken in range(0, steps, _STEPS_PER_CALL):
            more, beyond = walker.walks_within(
                seed, walks, min(_STEPS_PER_CALL, steps - taken) - beyond
            )
            walks += more
        return cls(seed, walks, last=walker.length_of(seed, walks - 1) - beyond)

    @property
    def pairs(self) -> range:
        return range((self.walks + 1) // 2)

    def with_trails(self, more: list[Trail] | None) -> Batch:
        """Add trails. Those that they outdate can stay a while, and cause a needless replay."""
        return self._replace(
            trails=None if self.trails is None or more is None else (*self.trails, *more)
        )

    def visiting(self, nodes: Integers, threads: int) -> range | Integers:
        """Return all pairs that visit any of `nodes`, and a few that do not."""
        if self.trails is None:
            return self.pairs
        is_wanted = np.zeros(1 << 16, bool)
        is_wanted[nodes.astype(np.uint16)] = True
        few = np.flatnonzero(is_wanted).astype(np.uint16)
        few = few if len(few) <= _FEW_PRINTS else few[:0]

        def search(trail: Trail) -> Integers:
            found = np.empty(len(trail.prints), np.uint32)
            at = trail.ends.searchsorted(
                found[: find_prints(trail.prints, few, is_wanted, found)], "right"
            )
            return at + trail.pairs.start if isinstance(trail.pairs, range) else trail.pairs[at]

        pairs = np.sort(np.concatenate(run_all(search, self.trails, threads)))
        return pairs[np.diff(pairs, prepend=-1) > 0]


@dataclass
class Tally:
    """Sums over pairs of walks. They are integers, so walks can be taken back exactly."""

    nodes: Integers
    length_squares: int = 0
    steps: int = 0

    @classmethod
    def empty(cls, n_nodes: int) -> Tally:
        return cls(np.zeros((n_nodes, 4), np.int64))

    def add(self, other: Tally) -> None:
        """Add another tally, which may be of fewer nodes."""
        self.nodes[: len(other.nodes)] += other.nodes
        self.length_squares += other.length_squares
        self.steps += other.steps

    def copy(self, n_nodes: int) -> Tally:
        """Return a copy, with room for `n_nodes`."""
        nodes = np.concatenate([self.nodes, np.zeros((n_nodes - len(self.nodes), 4), np.int64)])
        return Tally(nodes, self.length_squares, self.steps)


def take_walks(
    rules: Rules,
    batch: Batch,
    pairs: range | Integers,
    tally: Tally,
    threads: int,
    *,
    sign: int = 1,
    progress: Callable[[float], object] | None = None,
) -> list[Trail] | None:
    """Add some of a batch's pairs to a tally, or subtract them. Return their trails."""
    pair_steps = 2 / -np.expm1(rules.log_damping)
    size = max(1, int(_STEPS_PER_CALL / pair_steps))
    tasks = [pairs[first : first + size] for first in range(0, len(pairs), size)]
    keeping = sign > 0 and pair_steps * len(pairs) <= _MOST_PRINTS
    # A thread needs a tally of its own, which must cost less than its share of the walks.
    threads = int(np.clip(pair_steps * len(pairs) / (2 * len(tally.nodes)), 1, threads))
    tallies = [tally, *(Tally.empty(len(tally.nodes)) for _ in range(threads - 1))]
    walker, idle, finished = Walker(rules), list(tallies), []

    def work(task: range | Integers) -> list[Trail]:
        own, trails = idle.pop(), []
        path = np.empty(int(1.1 * pair_steps * len(task) + 40 * pair_steps), np.uint32)
        while len(task):
            listed = np.arange(task.start, task.stop) if isinstance(task, range) else task
            ends = np.empty(len(task), np.uint32)
            done, squares = walker.walk_pairs(
                batch.seed, batch.walks, batch.last, listed, sign, own.nodes, path, ends
            )
            steps = int(ends[done - 1])
            own.length_squares, own.steps = (
                own.length_squares + sign * squares,
                own.steps + sign * steps,
            )
            if keeping:
                trails.append(Trail(task[:done], path[:steps].astype(np.uint16), ends[:done]))
            task = task[done:]
        idle.append(own)
        return trails

    for first in range(0, len(tasks), 16 * threads):
        finished += run_all(work, tasks[first : first + 16 * threads], threads)
        if progress is not None:
            progress(len(finished) / len(tasks))
    for other in tallies[1:]:
        tally.add(other)
    return [trail for trails in finished for trail in trails] if keeping else None


def with_fresh_trails(rules: Rules, batch: Batch, steps: float, threads: int) -> Batch:
    """Take a batch of so many steps again, if updates have left it too many outdated trails."""
    trails = batch.trails or ()
    is_scattered = len(trails) > _MOST_ADDED_TRAILS + 8 * steps / _STEPS_PER_CALL
    if not is_scattered and sum(len(trail.prints) for trail in trails) <= 2 * steps:
        return batch
    unused = Tally.empty(len(rules.steps.offsets) - 1)
    fresh = take_walks(rules, batch, batch.pairs, unused, threads)
    return batch._replace(trails=()).with_trails(fresh)
