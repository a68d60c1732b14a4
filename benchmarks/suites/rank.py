"""Global PageRank. Beside each time stands the true L1 error."""

from __future__ import annotations

import json
import statistics
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

import numpy as np

from benchmarks import graphs
from benchmarks.harness import (
    Timed,
    Worker,
    duration,
    in_turns,
    print_header,
    print_row,
    run_process,
)
from benchmarks.tools import TOOLS, TOP_TEN_SCRIPTS

ERROR = 1e-10
PERRON = [sys.executable, "-m", "perron"]
_LIMIT_SECONDS = 60


def tuned_tolerance(tool: str, name: str, damping: float, worker: Worker | None = None) -> float:
    """Return the loosest tolerance, to a factor of 1.3, at which a tool reaches `ERROR`."""
    if not TOOLS[tool].tunable:
        return ERROR

    def search(path) -> None:
        truth = graphs.true_pagerank(name, damping)
        with ExitStack() as stack:
            running = worker or stack.enter_context(Worker(TOOLS[tool], name))
            enough, too_loose = 1e-19, 1e-7
            while too_loose > 1.3 * enough:
                # Never far below a known failure: a tolerance under rounding may not end.
                trial = max((enough * too_loose) ** 0.5, too_loose / 100)
                run = running.call("solve", damping, trial, limit=_LIMIT_SECONDS)
                if run is None or np.abs(run.result - truth).sum() <= ERROR:
                    enough = trial
                else:
                    too_loose = trial
        path.write_text(json.dumps(enough))

    return json.loads(graphs.cached_file(f"{name}-{tool}-{damping}.json", search).read_text())


def race(names: Sequence[str], method: str, damping: float, *arguments: int) -> None:
    """Print a table of every tool on each graph, and Perron's lead over the fastest peer."""
    print_header("graph", *TOOLS, "lead")
    leads, calls = [], arguments[0] if arguments else 1
    for name in names:
        truth = graphs.true_pagerank(name, damping)
        with ExitStack() as stack:
            turns = {}
            for tool, factory in TOOLS.items():
                worker = stack.enter_context(Worker(factory, name))
                tol = tuned_tolerance(tool, name, damping, worker)
                turns[tool] = partial(
                    worker.call, method, damping, tol, *arguments, limit=_LIMIT_SECONDS
                )
            turns["Perron"]()  # loads the kernels, and prepares the structure that it may reuse
            results = in_turns(turns, rounds=3 if len(truth) > 500_000 else 7)
        cells = [
            f"{duration(run.seconds / calls)} ({np.abs(run.result - truth).sum():.0e})"
            if run
            else "timed out"
            for run in results.values()
        ]
        leads.append(_lead(results))
        print_row([name, *cells, f"{leads[-1]:.1f}×"])
    print(f"\nGeometric mean of the lead: {statistics.geometric_mean(leads):.1f}×")


def _lead(results: dict[str, Timed | None]) -> float:
    peers = [run.seconds for tool, run in results.items() if run and tool != "Perron"]
    return min(peers, default=_LIMIT_SECONDS) / results["Perron"].seconds


def built() -> None:
    """solving on a graph already built, damping 0.85"""
    race(graphs.MAIN, "solve", 0.85)


def high_damping() -> None:
    """solving on a graph already built, damping 0.99"""
    race(graphs.MAIN, "solve", 0.99)


def arrays() -> None:
    """from NumPy edge arrays to scores, all preparation included"""
    race(graphs.MAIN, "build_and_solve", 0.85)


def shapes() -> None:
    """harder shapes, already built, damping 0.85"""
    race(["slashdot-weighted-undirected", "grid", "cnr-shuffled", "tiny-components"], "solve", 0.85)


def small() -> None:
    """one call on a built graph of 500 nodes"""
    race(["python-docs", "random-500"], "solve_often", 0.85, 200)


def process() -> None:
    """whole process, text file to top ten, with the L1 error of those ten"""
    print_header("graph", "Perron", *TOP_TEN_SCRIPTS, "lead")
    for name in ("cnr-2000", "rmat-20"):
        path, truth = graphs.text_file(name), graphs.true_pagerank(name, 0.85)
        turns = {"Perron": partial(run_process, [*PERRON, "rank", path, "-n", 10, "-f", "csv"])}
        for tool, script in TOP_TEN_SCRIPTS.items():
            tol = tuned_tolerance(tool, name, 0.85)
            turns[tool] = partial(run_process, [sys.executable, "-c", script, path, tol])
        turns["Perron"]()
        results, cells = in_turns(turns, rounds=5 if name == "cnr-2000" else 2), []
        for run in results.values():
            rows = [line.split(",") for line in run.result.output.splitlines()[-10:]]
            error = sum(abs(float(score) - truth[int(node)]) for node, score in rows)
            cells.append(f"{duration(run.seconds)} ({error:.0e})")
        print_row([name, *cells, f"{_lead(results):.1f}×"])


def scaling() -> None:
    """time and peak memory from a text file to scores, on R-MAT graphs"""
    print_header("scale", "links", "time", "peak memory", "bytes a link over 400 MB")
    run_process([*PERRON, "rank", graphs.text_file("rmat-16")])
    for scale in (16, 18, 20, 22):
        seconds, finished = run_process([*PERRON, "rank", graphs.text_file(f"rmat-{scale}")])
        links, peak = 16 << scale, finished.peak_bytes
        over = f"{max(peak - 400e6, 0) / links:.1f}"
        print_row([scale, f"{links:,}", duration(seconds), f"{peak / 1e6:,.0f} MB", over])


def startup() -> None:
    """the first run ever, which compiles, and later ones"""
    print_header("command", "time")
    with tempfile.TemporaryDirectory() as cache:
        example = partial(
            run_process, [*PERRON, "rank", "example:python-docs"], NUMBA_CACHE_DIR=cache
        )
        print_row(["`perron rank example:python-docs`, first run", duration(example().seconds)])
        later = in_turns({"rank": example, "help": partial(run_process, [*PERRON, "--help"])})
    print_row(["the same, later", duration(later["rank"].seconds)])
    print_row(["`perron --help`", duration(later["help"].seconds)])


TABLES = [built, high_damping, arrays, shapes, small, process, scaling, startup]
