"""Global PageRank. Beside each time stands the true L1 error."""

from __future__ import annotations

import json
import math
import statistics
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

import perron
from benchmarks import graphs
from benchmarks.chart import draw_chart
from benchmarks.harness import (
    Timed,
    Worker,
    duration,
    in_turns,
    print_header,
    print_row,
    run_process,
    timed,
)
from benchmarks.tools import TOOLS, TOP_TEN_SCRIPTS, Perron, Tool, all_tools

ERROR = 1e-10
PERRON = [sys.executable, "-m", "perron"]
_LIMIT_SECONDS = 40


def tuned_tolerance(
    tool: type[Tool], name: str, damping: float, worker: Worker | None = None
) -> float:
    """Return a tolerance with which a tool reaches `ERROR`, in no more iterations than it needs."""
    if not tool.tunable:
        return ERROR

    def search(path: Path) -> None:
        truth, enough, too_loose = graphs.true_pagerank(name, damping), 0.0, math.inf
        trial = ERROR * (1 - damping)
        with ExitStack() as stack:
            running = worker or stack.enter_context(Worker(tool, name))
            while too_loose > 1.15 * enough:
                run = running.call("solve", damping, trial, limit=_LIMIT_SECONDS)
                if run is None:
                    raise TimeoutError
                error = float(np.abs(run.result - truth).sum())
                enough, too_loose = (trial, too_loose) if error <= ERROR else (enough, trial)
                if min(damping, 0.9) * ERROR < error <= ERROR:
                    break
                trial *= min(0.95 * ERROR / error, 100)  # the error is about proportional to it
                if enough and too_loose < math.inf and not 1.05 * enough < trial < too_loose / 1.05:
                    trial = math.sqrt(enough * too_loose)
        path.write_text(json.dumps(enough))

    try:
        return json.loads(
            graphs.cached_file(f"{name}-{tool.__name__}-{damping}.json", search).read_text()
        )
    except TimeoutError:
        return ERROR


def race(
    names: Sequence[str],
    method: str,
    damping: float,
    *calls: int,
    tools: dict[str, type[Tool]] = TOOLS,
) -> dict[str, dict[str, float]]:
    """Print a table of every tool on each graph, with Perron's lead over the fastest peer."""
    print_header("graph", *tools, "lead")
    leads, times = [], {}
    for name in names:
        truth = graphs.true_pagerank(name, damping)
        with ExitStack() as stack:
            turns = {}
            for title, tool in tools.items():
                worker = stack.enter_context(Worker(tool, name))
                tol = tuned_tolerance(tool, name, damping, worker)
                turns[title] = partial(
                    worker.call, method, damping, tol, *calls, limit=_LIMIT_SECONDS
                )
            turns["Perron"]()  # loads the kernels, and prepares the structure that it may reuse
            results = in_turns(turns, rounds=7)
        times[name] = {
            title: run.seconds / math.prod(calls) for title, run in results.items() if run
        }
        cells = [
            f"{duration(times[name][title])} ({np.abs(run.result - truth).sum():.0e})"
            if run
            else "timed out"
            for title, run in results.items()
        ]
        leads.append(_lead(results))
        print_row([name, *cells, f"{leads[-1]:.1f}×"])
    print(f"\nGeometric mean of the lead: {statistics.geometric_mean(leads):.1f}×")
    return times


def _lead(results: dict[str, Timed | None]) -> float:
    peers = [run.seconds for tool, run in results.items() if run and tool != "Perron"]
    return min(peers, default=_LIMIT_SECONDS) / results["Perron"].seconds


def built() -> None:
    """solving on a graph already built, damping 0.85"""
    times = race(graphs.MAIN, "solve", 0.85, tools=all_tools())
    _print_memory_limit(times)
    draw_chart(times, graphs.DATA / "speed.png")


def _bandwidth() -> float:
    """Return the bytes a second that two threads read from main memory."""
    halves = [np.ones(1 << 26, np.uint64) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        seconds = min(timed(lambda: list(pool.map(np.max, halves))).seconds for _ in range(7))
    return 2 * halves[0].nbytes / seconds


def _print_memory_limit(times: dict[str, dict[str, float]]) -> None:
    """A pass reads 4 bytes for each link, and reads or writes seven doubles for each node."""
    bandwidth = _bandwidth()
    print(f"\nMemory bandwidth on two threads: {bandwidth / 1e9:.0f} GB/s.\n")
    print_header("graph", "bytes a pass", "passes, with the bound's", "limit", "Perron")
    for name, seconds in times.items():
        graph = Perron(name).graph
        size, passes = 4 * graph.n_links + 56 * graph.n_nodes, perron.pagerank(graph).passes + 1
        limit = duration(size * passes / bandwidth)
        print_row(
            [name, f"{size / 1e6:.1f} MB", f"{passes:.1f}", limit, duration(seconds["Perron"])]
        )


def high_damping() -> None:
    """solving on a graph already built, damping 0.99"""
    race(graphs.MAIN, "solve", 0.99)


def arrays() -> None:
    """from NumPy edge arrays to scores, all preparation included"""
    race(graphs.MAIN, "build_and_solve", 0.85)


def shapes() -> None:
    """harder shapes, already built, damping 0.85"""
    race(
        ["slashdot-weighted-undirected", "grid", "cnr-shuffled", "tiny-components"],
        "solve",
        0.85,
        tools=all_tools(),
    )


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
            tol = tuned_tolerance(TOOLS[tool], name, 0.85)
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
