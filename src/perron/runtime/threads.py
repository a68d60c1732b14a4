"""The one thread pool. Kernels release the GIL, so plain threads run them side by side."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from perron.runtime.checks import whole_number

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 256  # started on demand only


def _new_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="perron")


_pool: ThreadPoolExecutor
_new_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_pool)  # a child inherits none of the threads


def thread_count(threads: int | None = None) -> int:
    """Return the threads asked for, or else the cores that this process may use."""
    if threads is not None:
        return min(whole_number("threads", threads, least=1), _MOST_THREADS // 2)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_background(function: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """Start a call on another thread."""
    try:
        return _pool.submit(function, *arguments)
    except RuntimeError:  # the main thread has ended, and the pool with it
        done: Future[Result] = Future()
        done.set_result(function(*arguments))
        return done


def run_all(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """Map `function` over `items` on up to `threads` threads, the caller's among them."""
    if threads == 1 or len(items) <= 1:
        return [function(item) for item in items]
    waiting = deque(range(len(items)))
    results: dict[int, Result] = {}

    def work() -> None:
        while True:
            try:
                position = waiting.popleft()
            except IndexError:
                return
            results[position] = function(items[position])

    helpers = [in_background(work) for _ in range(min(threads, len(items)) - 1)]
    try:
        work()
    finally:
        waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return [results[position] for position in range(len(items))]


def stream(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """Map `function` over `items` in order, with at most `threads` calls under way."""
    running: deque[Future[Result]] = deque()
    for item in items:
        running.append(in_background(function, item))
        if len(running) >= threads:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()
