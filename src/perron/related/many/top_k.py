"""`perron.top_k_many`: local queries side by side, and the others sixteen to a sweep."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from perron.errors import ConvergenceError, InputError
from perron.graph.node_weights import distribution
from perron.inputs.any_graph import as_graph
from perron.related.field import Field, allowed_in, within
from perron.related.many._lanes import LANES
from perron.related.many.course import Course, lay_course
from perron.related.many.lanes import WORTH_LANES, Lanes
from perron.related.many.seed_lists import each_of
from perron.related.query import Query, Search
from perron.related.top_k import (
    TopK,
    answer,
    labelled,
    nodes_of,
    plan_search,
    query_of,
    try_locally,
)
from perron.related.verdict import Standing
from perron.runtime.checks import never_falling, random_generator
from perron.runtime.threads import run_all, thread_count, together

_SAMPLE = 16  # queries, which show whether any is local
_FIRST_LOOK = 1.5e-4  # the error of a score at which a field first narrows well
_LAST_LOOK = 1e-5  # below which a look is due even if it has not
_SMALL_FIELD = 2000  # nodes, which are cheap to look at after every sweep


def top_k_many(
    graph: Any,
    queries: Iterable[Any],
    k: int = 10,
    *,
    discount: float = 0.0,
    among: Any = None,
    exclude: Any = None,
    exclude_each: Iterable[Any] | None = None,
    exclude_seeds: bool = False,
    rtol: float = 0.01,
    ordered: bool = False,
    max_wrong: int = 0,
    confidence: float | None = None,
    rng: Any = None,
    damping: float = 0.85,
    dangling: Any = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Sequence[TopK]:
    """Return a `TopK` for each query, with the options and guarantees of `top_k`.

    Queries that are not local share their sweeps, and cost a fraction of what they would alone.

    Parameters
    ----------
    queries
        The seeds of each query; or a sparse matrix with a row of weights for each query, and a
        column for each node.
    exclude, exclude_each
        Nodes that no query returns; and more of them for each query, given as `queries` is.
    threads, progress
        As in `perron.pagerank`.

    Examples
    --------
    >>> links = [("a", "b"), ("b", "c"), ("c", "a")]
    >>> [found.nodes for found in top_k_many(links, ["a", ["a", "b"]], 1, exclude_seeds=True)]
    [['b'], ['c']]
    """
    graph, threads = as_graph(graph), thread_count(threads)
    report = None if progress is None else never_falling(progress)
    seeds = [
        distribution(graph.nodes, given, f"query {position}")
        for position, given in enumerate(each_of(graph.nodes, queries, "queries"))
    ]
    common = nodes_of(graph, exclude, "exclude")
    hidden = [[common, each.nodes] if exclude_seeds else [common] for each in seeds]
    if exclude_each is not None:
        entries = list(each_of(graph.nodes, exclude_each, "exclude_each"))
        if len(entries) != len(seeds):
            raise InputError(f"exclude_each has {len(entries)} entries for {len(seeds)} queries")
        for position, given in enumerate(entries):
            hidden[position].append(nodes_of(graph, given, f"exclude_each {position}"))
    search = plan_search(
        graph,
        k,
        discount=discount,
        among=among,
        rtol=rtol,
        ordered=ordered,
        max_wrong=max_wrong,
        confidence=confidence,
        damping=damping,
        dangling=dangling,
        repeated=len(seeds) > 1,
    )
    luck: Any = [None] * len(seeds)
    if search.risk:
        luck = random_generator(rng).integers(2**63, size=len(seeds))
    batch = _Batch(search, len(seeds), report)
    batch.run(lambda at: query_of(seeds[at], hidden[at], search, luck[at]), threads)
    if progress is not None:
        progress(1.0)
    return [batch.found[position] for position in range(len(seeds))]


class _Batch:
    """Answers to some queries. None depends on which thread or lane happened to take it."""

    def __init__(self, search: Search, size: int, report: Callable[[float], None] | None) -> None:
        self._search, self._size = search, size
        self._report, self._caller = report, threading.get_ident()
        self.found: dict[int, TopK] = {}

    def run(self, query_at: Callable[[int], Query], threads: int) -> None:
        search, positions = self._search, range(self._size)

        def try_near(position: int) -> None:
            attempt = try_locally(search, query_at(position))
            if attempt is not None and attempt.proven:
                self._note(position, labelled(search, attempt.best, attempt.walks))

        sample = positions[:: max(self._size // _SAMPLE, 1)]
        run_all(try_near, sample[:1], 1)  # whatever it prepares then has all threads
        run_all(try_near, sample[1:], threads)
        if _SAMPLE * len(self.found) > len(sample):
            run_all(try_near, [at for at in positions if at not in sample], threads)

        waiting = deque(self._unanswered())
        if len(waiting) > WORTH_LANES * threads:
            course = lay_course(search.graph, search.damping, search.dangling)

            def work() -> None:
                try:
                    self._sweep_together(course, waiting, query_at)
                except BaseException:
                    waiting.clear()
                    raise

            together(work, work, min(threads, -(-len(waiting) // LANES)))

        rest = self._unanswered()
        each = 1 if len(rest) > 1 else threads

        def answer_alone(position: int) -> None:
            try:
                self._note(position, answer(search, query_at(position), None, each))
            except ConvergenceError as error:
                which = f"query {position}: " * (self._size > 1)
                raise ConvergenceError(f"{which}{error}", error.ranking) from None

        run_all(answer_alone, rest, threads)

    def _unanswered(self) -> list[int]:
        return [position for position in range(self._size) if position not in self.found]

    def _note(self, position: int, found: TopK) -> None:
        self.found[position] = found
        if self._report is not None and threading.get_ident() == self._caller:
            self._report(len(self.found) / self._size)

    def _sweep_together(
        self, course: Course, waiting: deque[int], query_at: Callable[[int], Query]
    ) -> None:
        """Give each lane the next query as soon as its own is proven, or beyond it."""
        lanes = Lanes(course)
        entrants: dict[int, _Entrant] = {}
        while True:
            with suppress(IndexError):
                for lane in range(LANES):
                    if lane not in entrants:
                        position = waiting.popleft()
                        query = query_at(position)
                        entrants[lane] = _Entrant(position, self._search, query)
                        lanes.load(lane, query.seeds)
            if not entrants:
                return
            lanes.sweep()
            # Both vectors sum to 1, so no single score holds more than half of the error.
            errors, stalled = (lanes.error_bounds() / 2).tolist(), lanes.stalled()
            for lane, entrant in list(entrants.items()):
                best = entrant.look(lanes, lane, errors[lane])
                if best is not None:
                    self._note(entrant.position, labelled(self._search, best, 0))
                if best is not None or stalled[lane]:
                    del entrants[lane]


class _Entrant:
    """A query in a lane."""

    def __init__(self, position: int, search: Search, query: Query) -> None:
        self.position, self._search, self._query = position, search, query
        self._field: Field | None = None
        self._next_look = _FIRST_LOOK

    def look(self, lanes: Lanes, lane: int, error: float) -> Standing | None:
        """Return the best nodes, if they are proven."""
        if not error <= self._next_look:
            return None
        if self._field is None:
            search, allowed = self._search, allowed_in(self._search, self._query)
            nodes = lanes.shortlist(lane, error, search.worth.factors, allowed, search.demand.k)
            if len(nodes) > _SMALL_FIELD + 20 * search.demand.k and error > _LAST_LOOK:
                self._next_look = error / 4
                return None
            self._field = Field(search, self._query, nodes)
        best, proven = self._field.look(lambda nodes: within(lanes.scores(lane, nodes), error))
        return best if proven else None
