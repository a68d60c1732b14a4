"""Chain analysis on real graphs."""

from __future__ import annotations

import sys
from functools import partial
from typing import Any

import numpy as np

import perron
from benchmarks import graphs
from benchmarks.harness import Worker, duration, in_turns, print_header, print_row, run_process
from benchmarks.peers import quasi_scipy
from benchmarks.tools import Igraph

KINDS = ("pseudo", "perron", "conditional", "twisted")

_PEER_SECONDS = 60.0

_CALLS = {
    "`structure`": "markov.structure(graph)",
    "`hitting_times` to the top node, damping 0.99": "markov.hitting_times(graph, a, damping=0.99)",
    "`mixed_moment`, order 4": "markov.mixed_moment(graph, [b, c] * 2, absorbing=a, damping=0.9)",
    "`walks_needed` for three nodes": "markov.walks_needed(graph, [a, b, c])",
}
_ONE_CALL = """
import sys, time, perron
from perron import markov
graph = perron.read(sys.argv[1])
a, b, c = dict(perron.pagerank(graph).top(3))
started = time.perf_counter()
{}
print(time.perf_counter() - started)
"""


class _Rankers:
    """One graph, ready for each tool."""

    def __init__(self, name: str) -> None:
        self.links = graphs.load(name)
        self.graph = perron.Graph.from_edges(*self.links[:2], nodes=range(self.links.n))
        self.incoming = self.links.matrix().T.tocsr().astype(float)
        perron.quasi_stationary("example:python-docs")  # imports

    def perron(self, kind: str) -> tuple[Any, float | None]:
        ranking = perron.quasi_stationary(self.graph, kind=kind)
        return ranking.scores, ranking.error_bound

    def scipy(self, kind: str) -> Any:
        return quasi_scipy.quasi_stationary(self.incoming, kind)


class _Igraph:
    def __init__(self, name: str) -> None:
        self.graph = Igraph(name).build()

    def rank(self) -> None:
        self.graph.pagerank()


def _compare(name: str, rounds: int) -> None:
    with Worker(_Igraph, name) as igraph:
        unit = min(igraph.insist("rank").seconds for _ in range(2))
    with Worker(_Rankers, name) as ours:
        for kind in KINDS:
            with Worker(_Rankers, name) as theirs:
                calls = {
                    "perron": partial(ours.call, "perron", kind),
                    "scipy": partial(theirs.call, "scipy", kind, limit=_PEER_SECONDS),
                }
                own, peer = in_turns(calls, rounds).values()
            scores, bound = own.result
            cells = [f"over {_PEER_SECONDS:g} s", "–"]
            if peer is not None:
                cells = [duration(peer.seconds), f"{np.abs(peer.result - scores).sum():.0e}"]
            calls_of_igraph = f"{own.seconds / unit:.1f}"
            print_row([name, kind, duration(own.seconds), f"{bound:.0e}", calls_of_igraph, *cells])


def quasi_stationary() -> None:
    """the quasi-stationary rankings, against SciPy's BiCGSTAB and ARPACK"""
    print_header("graph", "kind", "Perron", "bound", "igraph calls", "SciPy", "its error")
    for name in ("soc-Slashdot0902", "cit-HepPh"):
        _compare(name, rounds=3)


def deep_traps() -> None:
    """the same on a web graph, where walks linger"""
    print_header("graph", "kind", "Perron", "bound", "igraph calls", "SciPy", "its error")
    _compare("cnr-2000", rounds=1)


def analysis() -> None:
    """other questions about the walk on cnr-2000"""
    print_header("call", "time", "peak memory")
    for title, call in _CALLS.items():
        command = [sys.executable, "-c", _ONE_CALL.format(call)]
        finished = run_process([*command, graphs.text_file("cnr-2000")]).result
        print_row([title, duration(float(finished.output)), f"{finished.peak_bytes / 1e6:,.0f} MB"])


TABLES = [quasi_stationary, deep_traps, analysis]
