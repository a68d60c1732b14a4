"""Timing tools in processes of their own, in turns, and under a time limit."""

from __future__ import annotations

import multiprocessing
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

LIMIT_SECONDS = 120.0
_ENOUGH_SECONDS = 5.0


class Timed(NamedTuple):
    seconds: float
    result: Any


def _serve(descriptor: int) -> None:
    pipe = Connection(descriptor)
    factory, arguments = pipe.recv()
    subject = factory(*arguments)
    pipe.send(None)
    while True:
        method, given = pipe.recv()
        pipe.send(timed(getattr(subject, method), *given))


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Timed:
    """Time one call in this process."""
    started = time.perf_counter()
    result = function(*arguments, **keywords)
    return Timed(time.perf_counter() - started, result)


class Worker:
    """An object that lives in another process, whose method calls are timed there."""

    def __init__(self, factory: Callable[..., Any], *arguments: Any) -> None:
        self._recipe = factory, arguments
        self._start()

    def _start(self) -> None:
        factory, arguments = self._recipe
        self._pipe, theirs = multiprocessing.Pipe()
        program = f"from benchmarks.harness import _serve; _serve({theirs.fileno()})"
        self._process = subprocess.Popen(
            [getattr(factory, "python", sys.executable), "-c", program],
            pass_fds=[theirs.fileno()],
            cwd=Path(__file__).parents[1],
        )
        self._pipe.send((factory, arguments))
        theirs.close()
        self._pipe.recv()

    def call(self, method: str, *arguments: Any, limit: float = LIMIT_SECONDS) -> Timed | None:
        """Return None if this call or an earlier one ran out of time."""
        if self._process.poll() is not None:
            return None
        self._pipe.send((method, arguments))
        if self._pipe.poll(limit):
            return self._pipe.recv()
        self.close()
        return None

    def insist(self, method: str, *arguments: Any, limit: float = 4.0) -> Timed:
        """Call until one try ends in time, since igraph now and then never returns."""
        for _ in range(10):
            if (run := self.call(method, *arguments, limit=limit)) is not None:
                return run
            self._start()
        raise TimeoutError(f"{method}{arguments} hung ten times")

    def close(self) -> None:
        self._process.kill()
        self._process.wait()

    def __enter__(self) -> Worker:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def in_turns(
    calls: Mapping[str, Callable[[], Timed | None]], rounds: int = 5
) -> dict[str, Timed | None]:
    """Return each call's median time and last result, or None if it never finished.

    Taking turns spreads the machine's moods over all tools alike. A call that has taken
    `_ENOUGH_SECONDS` in all sits out the remaining rounds.
    """
    runs: dict[str, list[Timed]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            if sum(run.seconds for run in runs[name]) > _ENOUGH_SECONDS:
                continue
            time.sleep(0.02)  # lets the last tool's threads stop spinning
            runs[name] += filter(None, [call()])
    return {
        name: Timed(statistics.median(run.seconds for run in done), done[-1].result)
        if done
        else None
        for name, done in runs.items()
    }


class Finished(NamedTuple):
    output: str
    peak_bytes: int


def run_process(command: Sequence[Any], **environment: str) -> Timed:
    """Time a whole process, and note its peak memory."""
    # A forked child starts with its parent's peak, so a small go-between does the forking.
    measure = (
        "import resource, subprocess, sys, time; started = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL, timeout=1800); "
        "seconds = time.perf_counter() - started; "
        "print(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", measure, *map(str, command)], env=os.environ | environment, text=True
    )
    *lines, last = printed.splitlines()
    seconds, peak = last.split()
    unit = 1 if sys.platform == "darwin" else 1024
    return Timed(float(seconds), Finished("\n".join(lines), int(peak) * unit))


def duration(seconds: float) -> str:
    """Print a time to three digits."""
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return (
                f"{seconds / size:.3g} {unit}"
                if seconds < 999 * size
                else f"{seconds / size:.0f} {unit}"
            )
    return f"{seconds * 1e6:.0f} µs"


def print_header(*names: str) -> None:
    """Begin a Markdown table."""
    print_row(names)
    print("|" + "---|" * len(names))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
