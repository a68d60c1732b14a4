"""`perron.pagerank_many`: a full vector for each of many personalizations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, overload

import numpy as np

from perron.graph.node_weights import NodeWeights, distribution
from perron.inputs.any_graph import as_graph
from perron.model.bound import residual_goal
from perron.model.problem import pose, uniform
from perron.model.ranking import Ranking
from perron.related.many._lanes import LANES
from perron.related.many.course import lay_course
from perron.related.many.lanes import WORTH_LANES, Lanes
from perron.related.many.seed_lists import each_of
from perron.runtime.arrays import Vector
from perron.runtime.threads import run_all, thread_count
from perron.solvers.driver import certified, residual_of
from perron.solvers.pagerank import note_floor_if_plain, solve

BLOCK_BYTES = 1 << 28


class _Rankings(Sequence[Ranking]):
    """Holds one block of rankings at a time, and solves another when it is asked for.

    They are solved in fixed groups, so the order of reading changes no bit.
    """

    def __init__(
        self,
        rank: Callable[[range], list[Ranking]],
        length: int,
        group: int,
        size: int,
        threads: int,
    ) -> None:
        self._rank, self._length, self._threads = rank, length, threads
        self._group, self._groups_held = group, size // group
        self._held: dict[int, Ranking] = {}
        self._hold(0, self._groups_held)

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, key: int) -> Ranking: ...
    @overload
    def __getitem__(self, key: slice) -> list[Ranking]: ...
    def __getitem__(self, key: int | slice) -> Ranking | list[Ranking]:
        position = range(self._length)[key]
        if isinstance(position, range):
            return [self[each] for each in position]
        held = self._held
        if position not in held:  # reading on in order is worth a block; a jump is not
            groups = self._groups_held if position - 1 in held or not position else 1
            del held
            held = self._hold(position - position % self._group, groups)
        return held[position]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (), None, iter(self)

    def __repr__(self) -> str:
        return f"<{self._length:,} Rankings>"

    def _hold(self, first: int, groups: int) -> dict[int, Ranking]:
        self._held = {}
        block = range(self._length)[first : first + groups * self._group]
        parts = [block[at : at + self._group] for at in range(0, len(block), self._group)]
        solved = (ranking for part in run_all(self._rank, parts, self._threads) for ranking in part)
        held = self._held = dict(zip(block, solved, strict=True))
        return held


def pagerank_many(
    graph: Any,
    personalizations: Iterable[Any],
    *,
    damping: float = 0.85,
    dangling: Any = None,
    tol: float = 1e-10,
    threads: int | None = None,
) -> Sequence[Ranking]:
    """Return a `Ranking`, with its own error bound, for each personalization.

    `personalizations` is a sequence, or a sparse matrix with a row for each and a column for each
    node. Each thread solves sixteen at a time, in blocks of up to 256 MB. The first block is
    solved at once, and later ones as they are read, so looping over any number of them takes
    bounded memory. The options are those of `perron.pagerank`.

    Examples
    --------
    >>> rankings = pagerank_many([("a", "b"), ("b", "a")], ["a", "b", {"a": 1, "b": 1}])
    >>> [round(ranking["a"], 3) for ranking in rankings]
    [0.541, 0.459, 0.5]
    """
    graph, threads = as_graph(graph), thread_count(threads)
    entries = each_of(graph.nodes, personalizations, "personalizations")
    damping = pose(graph, damping, None, dangling).damping
    goal, n = residual_goal(damping, tol), graph.n_nodes
    seeds = [
        None if given is None else distribution(graph.nodes, given, f"personalization {position}")
        for position, given in enumerate(entries)
    ]
    size = max(BLOCK_BYTES // (8 * n + 1), 1)
    spare = max(threads // (min(len(seeds), size) or 1), 1)

    def rank_alone(position: int, start: Vector | None = None) -> Ranking:
        problem = pose(graph, damping, seeds[position], dangling)
        return solve(problem, tol=tol, start=start, threads=spare, repeated=len(seeds) > 2)

    if damping == 1 or not n or size < LANES or min(len(seeds), size) <= WORTH_LANES * threads:
        return _Rankings(lambda group: list(map(rank_alone, group)), len(seeds), 1, size, threads)
    course, anywhere = lay_course(graph, damping, dangling), NodeWeights(np.arange(n), uniform(n))

    def rank_together(group: range) -> list[Ranking]:
        vectors, sweeps = Lanes(course).solve([seeds[at] or anywhere for at in group], goal)
        rankings = []
        for position in group:
            problem = pose(graph, damping, seeds[position], dangling)
            ranking = certified(problem, vectors.pop(0), "auto", iterations=sweeps, passes=sweeps)
            note_floor_if_plain(problem, ranking)
            is_done = residual_of(ranking) <= goal
            rankings.append(ranking if is_done else rank_alone(position, ranking.scores))
        return rankings

    return _Rankings(rank_together, len(seeds), LANES, size, threads)
