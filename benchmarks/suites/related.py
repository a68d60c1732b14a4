"""Related nodes, many personalized vectors, and Monte Carlo."""

from __future__ import annotations

import statistics

import numpy as np

import perron
from benchmarks import graphs
from benchmarks.harness import Worker, duration, print_header, print_row, timed
from benchmarks.tools import Igraph, Perron

_QUERIES, _TURNS = 100, 5
_DEMANDS = {
    "default guarantee": {},
    "95% sure, at most one wrong": {"confidence": 0.95, "max_wrong": 1, "rng": 0},
}


class PerronQueries(Perron):
    def top(self, seeds: list[int], options: dict) -> list:
        runs = [timed(perron.top_k, self.graph, seed, 10, **options) for seed in seeds]
        return [(seconds, found.nodes.tolist()) for seconds, found in runs]

    def many(self, seeds: list[int]) -> np.ndarray:
        return [ranking.scores for ranking in perron.pagerank_many(self.graph, seeds)][-1]


class IgraphQueries(Igraph):
    def vector(self, seed: int) -> list[float]:
        return self.graph.personalized_pagerank(reset_vertices=seed, weights=self.weights)


def _seeds(name: str, count: int) -> list[int]:
    eligible = np.flatnonzero(np.diff(graphs.load(name).matrix().indptr) >= 4)
    return np.random.default_rng(0).choice(eligible, count, replace=False).tolist()


def _wrong(nodes: list[int], scores: list[float]) -> int:
    truth = np.array(scores)
    kth = np.partition(truth, -10)[-10]
    return int(np.count_nonzero(truth[nodes] < 0.99 * kth - 1e-11))


def top_ten() -> None:
    """top 10 for each of 100 random seeds that have at least four links"""
    print_header(
        "graph", "answer", "median", "mean", "igraph, median", "lead", "most wrong", "igraph hung"
    )
    for name in ("cnr-2000", "soc-Slashdot0902", "slashdot-weighted-undirected"):
        seeds, theirs, ours = _seeds(name, _QUERIES), [], {demand: [] for demand in _DEMANDS}
        with Worker(PerronQueries, name) as us, Worker(IgraphQueries, name) as peer:
            for options in _DEMANDS.values():
                us.call("top", seeds[:10], options)  # prepares the graph
            for turn in range(_TURNS):
                theirs += [peer.insist("vector", seed) for seed in seeds[turn::_TURNS]]
                for demand, options in _DEMANDS.items():
                    ours[demand] += us.call("top", seeds[turn::_TURNS], options).result
        peer_time = statistics.median(seconds for seconds, _ in theirs)
        for demand, runs in ours.items():
            times = [seconds for seconds, _ in runs]
            wrong = max(
                _wrong(nodes, truth) for (_, nodes), (_, truth) in zip(runs, theirs, strict=True)
            )
            median = statistics.median(times)
            cells = map(duration, (median, statistics.mean(times), peer_time))
            print_row([name, demand, *cells, f"{peer_time / median:.0f}×", wrong, peer.hangs])


def preparing() -> None:
    """the first query on a graph, which prepares it"""
    print_header("graph", "time")
    perron.top_k("example:python-docs", "about.html")
    for name in graphs.REAL[:2]:
        print_row(
            [name, duration(timed(perron.top_k, Perron(name).graph, _seeds(name, 1)).seconds)]
        )


def many() -> None:
    """64 full personalized vectors at 1e-10, with the L1 distance between the tools' last ones"""
    print_header("graph", "Perron", "igraph", "lead", "distance")
    for name in graphs.REAL[:2]:
        seeds = _seeds(name, 64)
        with Worker(PerronQueries, name) as us, Worker(IgraphQueries, name) as peer:
            us.call("many", seeds[:2])
            ours, theirs, again = (
                us.call("many", seeds),
                [peer.insist("vector", seed) for seed in seeds],
                us.call("many", seeds),
            )
        seconds, peer_seconds = (
            (ours.seconds + again.seconds) / 2,
            sum(run.seconds for run in theirs),
        )
        distance = np.abs(ours.result - theirs[-1].result).sum()
        print_row(
            [
                name,
                duration(seconds),
                duration(peer_seconds),
                f"{peer_seconds / seconds:.1f}×",
                f"{distance:.0e}",
            ]
        )


def following() -> None:
    """following an edit of 10 random links on cnr-2000, with the default ten walks a page"""
    links, graph, rng = graphs.load("cnr-2000"), Perron("cnr-2000").graph, np.random.default_rng(0)
    estimate, times = perron.estimate(graph, rng=0), []
    for _ in range(10):
        removed = rng.integers(len(links.sources), size=5)
        remove = np.column_stack([links.sources[removed], links.targets[removed]])
        edit = timed(graph.edit, add=rng.integers(links.n, size=(5, 2)), remove=remove)
        update = timed(estimate.update, edit.result)
        afresh = timed(perron.estimate, edit.result, rng=0)  # reuses the tables that update made
        assert np.array_equal(update.result.scores, afresh.result.scores)
        times.append((edit.seconds, update.seconds, afresh.seconds))
    edit, update, afresh = np.median(times, axis=0)
    print_header("`Graph.edit`", "`update`", "walking afresh", "lead")
    print_row([*map(duration, (edit, update, afresh)), f"{afresh / update:.1f}×"])


def one_walk() -> None:
    """one walk for each page against one power step, on the 100 best pages"""
    print_header("graph", "method", "passes", "median relative error", "of the top 100, found")
    for name in graphs.REAL:
        graph, truth = Perron(name).graph, graphs.true_pagerank(name, 0.85)
        best = np.argsort(-truth)[:100]
        for ranking in (
            perron.estimate(graph, walks=graph.n_nodes, rng=0),
            perron.pagerank(graph, iterations=1),
        ):
            error = np.median(np.abs(ranking.scores[best] / truth[best] - 1))
            found = len(np.intersect1d(best, np.argsort(-ranking.scores)[:100]))
            print_row([name, ranking.method, f"{ranking.passes:.2f}", f"{error:.1%}", found])


TABLES = [top_ten, preparing, many, following, one_walk]
