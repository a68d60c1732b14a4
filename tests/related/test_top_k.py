import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import numpy as np
import pytest

import perron
from perron import ConvergenceError, InputError, top_k
from perron.graph.labels import find
from perron.inputs.graph import topology_of
from perron.related import local, push, query
from perron.solvers.auto.plan import rearranged
from tests.related.support import Case, guaranteed, is_in_order, wrongs
from tests.support import graph_of, shared


@pytest.fixture(autouse=True)
def no_graph_is_small(monkeypatch):
    monkeypatch.setattr(query, "SMALL_GRAPH", 0)


def weighted_undirected(graph):
    weights = np.random.default_rng(0).lognormal(size=graph.n_links)
    return perron.Graph.from_edges(*graph.to_arrow().columns, weights, directed=False)


@pytest.mark.parametrize(
    ("name", "undirected", "queries"),
    [
        ("python-docs.csv", False, 30),
        ("python-docs.csv", True, 10),
        ("harvard500.tsv", False, 30),
        ("harvard500.tsv", True, 10),
        ("wiki-Vote.txt", False, 15),
        ("wiki-Vote.txt", True, 5),
        ("cit-HepPh.tsv.gz", False, 10),
        ("cnr-2000.tsv.gz", False, 2),
    ],
)
def test_the_guarantee_on_real_graphs(name, undirected, queries):
    graph, rng = perron.read(shared(f"data/graphs/{name}")), np.random.default_rng(0)
    graph = weighted_undirected(graph) if undirected else graph
    some, everyone = rng.random(graph.n_nodes) < 0.2, np.ones(graph.n_nodes, bool)
    prepared = perron.NodeSet(graph, some)
    for trial in range(queries):
        seeds = graph.nodes[rng.choice(graph.n_nodes, 1 + trial % 2, replace=False)]
        model = {"dangling": [None, None, "self", "uniform", graph.nodes[3]][trial % 5]}
        truth = perron.pagerank(graph, personalization=seeds, tol=1e-13, **model).scores
        k, rtol = int(rng.choice([1, 10, 50])), float(rng.choice([0.01, 1e-4]))
        found = top_k(graph, seeds, k, rtol=rtol, **model)
        assert guaranteed(found, graph, truth, everyone, k, rtol)
        if trial % 3 == 0:
            lift = truth / perron.pagerank(graph, tol=1e-13, **model).scores ** 0.5
            found = top_k(graph, seeds, k, discount=0.5, **model)
            assert guaranteed(found, graph, lift, everyone, k, error=1e-9)
        found = top_k(graph, seeds, k, among=prepared, exclude_seeds=True, ordered=True, **model)
        allowed = some.copy()
        allowed[find(graph.nodes, seeds)] = False
        assert guaranteed(found, graph, truth, allowed, k)
        assert is_in_order(found, graph, truth)


@pytest.mark.parametrize("way", ["early", "unprepared", "usual", "whole", "small"])
def test_the_guarantee_against_dense_algebra(way, monkeypatch):
    if way in ("early", "unprepared"):  # stop as early as the bounds allow
        monkeypatch.setattr(local, "_FIRST_WORK", 1)
    if way == "unprepared":
        monkeypatch.setattr(push, "reach_of", lambda *_: push.UNKNOWN_REACH)
    if way == "whole":
        monkeypatch.setattr(local, "_LEAST_LIMIT", 0)
    if way == "small":
        monkeypatch.undo()
    rng = np.random.default_rng(list(way.encode()))
    for _ in range(110):
        case, k = Case(rng), int(rng.integers(1, 8))
        seeds, discount = case.seeds(rng), float(rng.choice([0, 0, 0.5, 1]))
        among, exclude = rng.random(case.n) < 0.7, np.flatnonzero(rng.random(case.n) < 0.1)
        among[0], truth = True, case.truth(seeds, discount)
        options = {"among": among, "exclude": exclude.tolist(), "discount": discount}
        found = top_k(case.graph, seeds, k, **options, **case.model)
        among[exclude] = False
        assert guaranteed(found, case.graph, truth, among, k, error=1e-11 if discount else 1e-13)
        assert (truth[np.array(found.nodes, int)] > 1e-14).all()  # all can be reached


def test_a_discount_finds_what_is_related(docs_graph):
    def related(seed, discount):
        return top_k(docs_graph, seed, 5, exclude_seeds=True, discount=discount).nodes

    assert related("library/asyncio.html", 0)[0] == "library/exceptions.html"
    assert all("asyncio" in page for page in related("library/asyncio.html", 0.5))
    assert related("library/hashlib.html", 0.5)[0] == "library/hmac.html"


def test_earlier_queries_change_no_bit(docs_graph):
    def answer(graph):
        found = top_k(graph, "about.html", discount=0.3)
        return list(found), found.upper.tolist()

    fresh = answer(perron.read("example:python-docs"))
    for damping in np.linspace(0.1, 0.85, 8):  # more than are kept
        top_k(docs_graph, "bugs.html", damping=damping, discount=0.3)
        assert answer(docs_graph) == fresh


def test_many_seeds_on_an_undirected_graph_prepare_nothing(docs_graph):
    graph = weighted_undirected(docs_graph)
    seeds = np.random.default_rng(0).random(498)
    found = top_k(graph, seeds, 50, damping=0.5)
    assert not {rearranged, push.kept} & set(topology_of(graph).derived)
    truth = perron.pagerank(graph, personalization=seeds, damping=0.5, tol=1e-13).scores
    assert guaranteed(found, graph, truth, np.ones(498, bool), 50)


def test_exact_ties_with_no_tolerance():
    found = top_k([("hub", leaf) for leaf in range(20)], "hub", 4, rtol=0)
    assert found.nodes == ["hub", 0, 1, 2]


def test_scores_far_below_any_l1_tolerance():
    path = graph_of([(node, node + 1) for node in range(2000)] + [(2001, 0)])
    for dangling in (None, {2000: 1}):
        found = top_k(path, 0, 2, among=[900, 700, 800, 2001], dangling=dangling)
        assert found.nodes == [700, 800]
        assert found.lower[0] <= 0.15 * 0.85**700 <= found.upper[0]
    assert top_k(path, 0, among=[2001]).nodes == []


def test_scores_that_underflow_are_not_guessed_at():
    path = graph_of([(node + 1, node) for node in range(1200)])
    assert top_k(path, 1200, 1, among=[100, 1000], damping=0.2).nodes == [1000]
    with pytest.raises(ConvergenceError, match="too small"):
        top_k(path, 1200, 1, among=[100, 200], damping=0.2)


def test_lonely_seeds_and_large_k():
    graph = graph_of([("a", "b")], ["a", "b", "c"])
    assert top_k(graph, "c").to_dict() == pytest.approx({"c": 1})
    assert dict(top_k(graph, "b", 10**12)) == pytest.approx({"b": 1})
    assert len(top_k(graph, "b", exclude_seeds=True)) == 0


@pytest.mark.parametrize(
    "demand", [{}, {"ordered": True}, {"max_wrong": 1}, {"discount": 0.5}], ids=str
)
def test_confidence_is_met(docs_graph, demand, monkeypatch):
    monkeypatch.setattr(local, "_sample", sample := Mock(wraps=local._sample))
    rng, failures, sampled, rests_on_walks = np.random.default_rng(2), 0, 0, 0
    worth = perron.pagerank(docs_graph, tol=1e-13).scores ** -demand.get("discount", 0)
    for seed in docs_graph.nodes[rng.permutation(498)[:30]]:
        truth = perron.pagerank(docs_graph, personalization=seed, tol=1e-13).scores * worth
        found = top_k(docs_graph, seed, 3, confidence=0.8, rtol=0.05, rng=rng, **demand)
        wrong, enclosed = wrongs(found, docs_graph, truth, np.ones(498, bool), 3, 0.05, 1e-11)
        disordered = "ordered" in demand and not is_in_order(found, docs_graph, truth, 0.05)
        failures += wrong > demand.get("max_wrong", 0) or not enclosed or disordered
        sampled += sample.called
        rests_on_walks += found.walks > 0
        sample.reset_mock()
    assert sampled > 15
    assert rests_on_walks > 5
    assert failures <= 0.2 * 30


def test_a_relaxed_basket_without_sampling_is_certain(docs_graph, monkeypatch):
    monkeypatch.setattr(local, "_FIRST_WORK", 1)
    monkeypatch.setattr(local, "_LEAST_LIMIT", 10_000)  # so that pushing decides
    counts = []
    for seed in docs_graph.nodes[:60]:
        truth = perron.pagerank(docs_graph, personalization=seed, tol=1e-13).scores
        counts.append(
            wrongs(top_k(docs_graph, seed, max_wrong=3), docs_graph, truth, np.ones(498, bool), 10)[
                0
            ]
        )
    assert 0 < max(counts) <= 3


def test_a_local_query_allocates_nothing_like_the_graph():
    n = 400_000
    ring = perron.Graph.from_edges(np.arange(n), (np.arange(n) + 1) % n, directed=False)
    top_k(ring, 0)
    tracemalloc.start()
    found = top_k(ring, 500, 2, among=[499, 502, 505, 9999])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.nodes == [499, 502]
    assert peak < n / 10


def test_queries_from_several_threads(docs_graph):
    def answer(seed):
        return list(top_k(docs_graph, seed, confidence=0.9, rng=1))

    seeds = docs_graph.nodes[:40]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, seeds)) == list(map(answer, seeds))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seeds": "z"}, "seeds: the label 'z'"),
        ({"seeds": {"a": -1}}, "the node a has the weight -1"),
        ({"seeds": {"a": 0}}, "no seed has weight"),
        ({"k": 0}, "k must be a whole number of at least 1"),
        ({"among": []}, "among is empty"),
        ({"discount": -1}, "discount must be in the range 0 to 1"),
        ({"exclude": ["z"]}, "exclude: the label 'z'"),
        ({"confidence": 95}, "strictly between 0 and 1"),
        ({"damping": 1}, "damping below 1"),
        ({"ordered": True, "max_wrong": 1}, "not both"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        top_k([("a", "b")], **{"seeds": "a"} | options)


def test_as_a_table(docs_graph):
    found = perron.top_k(docs_graph, "library/os.html", 3)
    table = found.to_arrow().to_pydict()
    assert list(zip(table["node"], table["score"], strict=True)) == list(found)
    assert (table["lower"], table["upper"]) == (found.lower.tolist(), found.upper.tolist())
