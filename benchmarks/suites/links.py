"""Link optimisation, and the experiments of Hollanders' chapter 3."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from functools import partial

import numpy as np

import perron
from benchmarks import graphs
from benchmarks.harness import Timed, Worker, duration, in_turns, print_header, print_row, timed
from benchmarks.tools import Igraph, Perron
from perron import gallery

_WEB = "cnr-2000"
_REPEATS = 3


def _pairs(graph: perron.Graph) -> list[tuple]:
    return sorted(set(zip(*graph.to_arrow().to_pydict().values(), strict=True)))


def _some_links(graph: perron.Graph, count: int, seed: int) -> list[tuple]:
    pairs = _pairs(graph)
    return [pairs[at] for at in np.random.default_rng(seed).permutation(len(pairs))[:count]]


def _greedy(graph: perron.Graph, target: int, budget: int, tried: int = 12) -> float:
    """Add the best link in turn, trying in full those pages that have most score to give."""
    links = graphs.load(_WEB)
    degree = np.bincount(links.sources, minlength=links.n)
    open_ = np.arange(links.n) != target
    open_[links.sources[links.targets == target]] = False
    ranking = perron.pagerank(graph)
    for _ in range(budget):
        promising = np.argsort(-ranking.scores / (degree + 1) * open_)[:tried].tolist()
        edited = {page: graph.edit(add=[(page, target)]) for page in promising}
        rankings = {
            page: perron.pagerank(edited[page], tol=1e-8, start=ranking) for page in promising
        }
        best = max(promising, key=lambda page: rankings[page][target])
        graph, ranking, open_[best] = edited[best], rankings[best], False
    return perron.pagerank(graph)[target]


def web_scale() -> None:
    """on cnr-2000, in seconds and in igraph PageRank calls on that graph"""
    links, graph, rng = graphs.load(_WEB), Perron(_WEB).graph, np.random.default_rng(0)
    optional = np.column_stack(links[:2])[rng.random(len(links.sources)) < 0.3]
    targets = rng.choice(links.n, 100, replace=False).tolist()

    def into(target: int) -> Timed:
        return timed(perron.optimize, graph, target, can_add=perron.links_to(target), budget=10)

    removing = partial(timed, perron.optimize, graph, targets, can_remove=optional)
    removing(), into(targets[-1])
    with Worker(Igraph, _WEB) as peer:
        call = partial(peer.insist, "solve", 0.85, 0)
        unit, removed = in_turns({"igraph": call, "removing": removing}, rounds=3).values()
        ten = [into(target) for target in targets[:10]]

    print_header("work", "time", "igraph calls", "proven optimal", "gap to the bound")
    for work, runs, pick in (
        (f"{len(optional):,} removable links, 100 targets", [removed], max),
        ("any page may link to one target, budget 10: median of ten", ten, statistics.median),
        ("the same: worst of ten", ten, max),
    ):
        seconds = pick([run.seconds for run in runs])
        gap = pick([run.result.bound / run.result.after - 1 for run in runs])
        proven = f"{sum(run.result.optimal for run in runs)} of {len(runs)}"
        print_row([work, duration(seconds), f"{seconds / unit.seconds:.1f}", proven, f"{gap:.0e}"])
    print(f"\nOne igraph call: {duration(unit.seconds)}.")
    greedy = _greedy(graph, targets[0], 10)
    print(f"First target: {ten[0].result.after:.6f}, against greedy's {greedy:.6f}.")


def small() -> None:
    """smaller problems, each proven optimal"""
    example, page = perron.read("example:python-docs"), "library/zoneinfo.html"
    graph = gallery.power_law(2000, rng=0)
    optional = _some_links(graph, 2000, 0)
    calls = {
        "python-docs, any page may link to one target, budget 5": partial(
            timed, perron.optimize, example, page, can_add=perron.links_to(page), budget=5
        )
    }
    for method in ("auto", "lp"):
        name = f'2,000 nodes and 2,000 optional links, `"{method}"`'
        calls[name] = partial(timed, perron.optimize, graph, 0, can_remove=optional, method=method)
    results = in_turns(calls, rounds=3)
    print_header("work", "time", "proven optimal")
    for name, run in results.items():
        print_row([name, duration(run.seconds), run.result.optimal])
    _, auto, lp = results.values()
    print(f'\n"lp" takes {lp.seconds / auto.seconds:.0f} times as long as "auto".')


def _crawled(n: int, seed: int) -> perron.Graph:
    """Take n pages that lie together in a real crawl, and are well linked."""
    matrix = graphs.load(_WEB).matrix()
    for first in np.random.default_rng(seed).integers(matrix.shape[0] - n, size=1000):
        if (part := matrix[first : first + n][:, first : first + n]).nnz > 4 * n:
            break
    return perron.Graph.from_matrix(part)


_FAMILIES: dict[str, Callable[[int, int], perron.Graph]] = {
    "Erdős–Rényi": lambda n, seed: gallery.erdos_renyi(n, n_links=10 * n, rng=seed),
    "Ishii–Tempo": lambda _, seed: gallery.ishii_tempo(rng=seed),
    "power law": lambda n, seed: gallery.power_law(n, rng=seed),
    "web": _crawled,
}


def _experiment(family: str, n: int, optional: int, seed: int) -> list[float]:
    graph = _FAMILIES[family](n, seed)
    options = {"can_remove": _some_links(graph, optional, seed)}
    auto, iteration, lp = (
        timed(perron.optimize, graph, 0, method=method, **options)
        for method in ("auto", "pagerank-iteration", "lp")
    )
    interval = timed(perron.bounds, graph, 0, method="interval", **options)
    seconds = [auto.seconds, iteration.seconds, lp.seconds, interval.seconds]
    return [*seconds, iteration.result.iterations, interval.result[0][1] / auto.result.after - 1]


def hollanders() -> None:
    """time, iterations and the interval method's excess over the true maximum; medians of three"""
    print_header(
        "graph",
        "nodes",
        "optional",
        "auto",
        "PageRank iteration",
        "LP",
        "interval",
        "iterations",
        "excess",
    )
    _experiment("power law", 50, 50, 0)
    for family in _FAMILIES:
        sizes = [(150, 10), (150, 50), (150, 200)]
        for n, optional in sizes + ([] if family == "Ishii–Tempo" else [(500, 500), (1000, 1000)]):
            runs = [_experiment(family, n, optional, seed) for seed in range(_REPEATS)]
            *seconds, iterations, excess = np.median(runs, axis=0)
            print_row(
                [family, n, optional, *map(duration, seconds), int(iterations), f"{excess:.1%}"]
            )


TABLES = [web_scale, small, hollanders]
