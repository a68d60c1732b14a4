import math
import pickle

import igraph
import numpy as np
import pytest

import perron
from perron.model.problem import pose
from perron.solvers.driver import certified
from tests.support import (
    exact_distance,
    exact_pagerank,
    graph_of,
    random_links,
    random_model,
    shared,
)


@pytest.mark.parametrize("method", ["auto", "power"])
@pytest.mark.parametrize(
    ("name", "answers", "steps"),
    [
        ("example-directed", "PR", 2),
        ("example-undirected", "PR", 2),
        ("pr-dir", "output", 14),
        ("pr-undir", "output", 26),
    ],
)
def test_ldbc_vectors_take_exactly_that_many_power_steps(name, answers, steps, method):
    def rows(ending):
        text = shared(f"data/vectors/ldbc/{name}-{ending}").read_text()
        return [line.split() for line in text.splitlines()]

    expected = {node: float(score) for node, score in rows(answers)}
    links = [(row[0], target) for row in rows("input") for target in row[1:]]
    found = perron.pagerank(graph_of(links, list(expected)), iterations=steps, method=method)
    assert found.to_dict() == pytest.approx(expected, rel=1e-4)
    assert (found.iterations, found.method) == (steps, "power")


def test_the_bound_holds_for_any_vector_and_is_not_slack():
    rng, tightest = np.random.default_rng(0), 0
    for _ in range(150):
        n = int(rng.integers(1, 7))
        links, model = random_links(rng, n, weights="mild"), random_model(rng, n)
        truth = exact_pagerank(n, links, 0.85, **model)
        guess = np.array(truth, float) + rng.normal(size=n) * 10.0 ** rng.integers(-18, 0)
        found = certified(pose(graph_of(links, n), 0.85, **model), guess, "guess")
        error = exact_distance(found.scores, truth)
        assert error <= found.error_bound
        tightest = max(tightest, error / found.error_bound)
    assert tightest > 0.99


@pytest.mark.parametrize("method", ["auto", "power", "gauss-seidel"])
def test_a_star_of_millions_of_leaves(method):
    leaves = 10**7 if method == "auto" else 2 * 10**6
    graph = perron.Graph.from_edges(np.arange(1, leaves + 1), np.zeros(leaves, np.int32))
    damping = 0.85 if method == "auto" else 0.2
    found = perron.pagerank(graph, method=method, damping=damping)
    leaf = 1 / (leaves + 1 + damping * leaves)
    error = abs(found[0] - leaf * (1 + damping * leaves)) + np.abs(found.scores[1:] - leaf).sum()
    assert error <= found.error_bound <= 1e-10


def test_a_star_whose_hub_links_back():
    leaves = 2 * 10**6
    graph = perron.Graph.from_edges(np.arange(leaves) + 1, np.zeros(leaves, int), directed=False)
    found = perron.pagerank(graph, tol=1e-13)
    hub = (0.85 + 0.15 / (leaves + 1)) / 1.85
    error = abs(found[0] - hub) + np.abs(found.scores[1:] - (1 - hub) / leaves).sum()
    assert error <= found.error_bound <= 1e-13


@pytest.mark.parametrize("method", ["auto", "power", "gauss-seidel", "direct"])
def test_a_path_of_a_million_nodes(method):
    n = 10**6
    found = perron.pagerank(
        perron.Graph.from_edges(np.arange(1, n), np.arange(n - 1)), method=method
    )
    truth = 1 - 0.85 ** np.arange(n, 0, -1)
    assert np.abs(found.scores - truth / math.fsum(truth)).sum() <= found.error_bound <= 1e-10


@pytest.mark.parametrize("name", ["cnr-2000", "soc-Slashdot0902", "cit-HepPh"])
def test_real_graphs_agree_with_igraph(name):
    graph = perron.read(shared(f"data/graphs/{name}.tsv.gz"))
    links = graph.to_arrow()
    peer = igraph.Graph(graph.n_nodes, np.column_stack(links.columns), directed=True).pagerank()
    for threads in (1, 2, 5):
        found = perron.pagerank(graph, threads=threads)
        assert np.abs(found.scores - peer).sum() < 2e-10
        assert found.passes < 35  # the power method takes over a hundred


@pytest.mark.parametrize("weighted", [False, True])
def test_shared_components_agree_with_the_power_method(weighted):
    rng, n, m = np.random.default_rng(5), 60_000, 700_000
    sources = rng.integers(0, n, m)
    # Two large components, one feeding the other, then a wide level of small ones.
    targets = np.where(sources < n // 2, rng.integers(0, n, m), rng.integers(n // 2, 2 * n, m))
    pairs = n + np.arange(n)
    sources, targets = np.r_[sources, pairs[::2]], np.r_[targets, pairs[::-2]]
    graph = perron.Graph.from_edges(
        sources, targets, rng.random(len(sources)) if weighted else None
    )
    for model in ({}, {"personalization": [5, 7], "dangling": "uniform"}, {"dangling": "self"}):
        truth = perron.pagerank(graph, method="power", tol=1e-12, **model)
        for threads in (1, 2, 3):
            found = perron.pagerank(graph, threads=threads, **model)
            assert np.abs(found.scores - truth.scores).sum() <= found.error_bound + 1e-12


@pytest.mark.parametrize("damping", [0, 0.5, 0.85, 0.999, 0.99999])
def test_the_least_tolerance_named_can_be_reached(docs_graph, damping):
    with pytest.raises(perron.InputError, match="the smallest is") as refusal:
        perron.pagerank(docs_graph, damping=damping, tol=1e-17)
    least = float(str(refusal.value).split()[-1])
    assert perron.pagerank(docs_graph, damping=damping, tol=least).error_bound <= least


@pytest.mark.parametrize("damping", [0.995, 0.9999])
def test_a_long_ring_takes_few_sweeps(damping):
    n = 20_000
    ring = perron.Graph.from_edges(np.arange(n), (np.arange(n) + 1) % n)
    found = perron.pagerank(ring, damping=damping, personalization=0)
    truth = damping ** np.arange(n) * (1 - damping) / (1 - damping**n)
    assert np.abs(found.scores - truth).sum() <= 1e-10
    assert found.iterations < 60


@pytest.mark.parametrize("seed", [29, 147, 197, 382, 532])
def test_nearly_periodic_graphs_near_damping_one(seed):
    rng = np.random.default_rng(seed)
    sources, targets = rng.integers(0, 60, (2, 150))
    graph = perron.Graph.from_edges(sources, targets, 10.0 ** rng.uniform(-300, 300, 150))
    options = {"damping": 0.9999, "personalization": int(sources[0])}
    found, direct = (perron.pagerank(graph, method=m, **options) for m in ("auto", "direct"))
    assert np.abs(found.scores - direct.scores).sum() <= 2e-10


def test_undamped_graphs_too_dense_to_factorise():
    rng, n = np.random.default_rng(6), 20_000
    sources, targets = rng.integers(0, n, (2, 15 * n))
    graph = perron.Graph.from_edges(sources, n + targets, directed=False)  # and periodic
    found = perron.pagerank(graph, damping=1)
    degree = np.bincount(np.r_[sources, n + targets])
    assert found.method == "auto"
    assert np.abs(found.scores - degree[degree > 0] / degree.sum()).sum() < 1e-10
    with pytest.raises(perron.InputError, match=r"fill in too much.*use 'auto'"):
        perron.pagerank(graph, method="direct")


def test_an_undamped_path_mixes_too_slowly_for_sweeps_yet_is_solved():
    n = 20_000
    path = perron.Graph.from_edges(np.arange(n - 1), np.arange(1, n), directed=False)
    degree = np.r_[1, np.full(n - 2, 2), 1]
    assert np.abs(perron.pagerank(path, damping=1).scores - degree / degree.sum()).sum() < 1e-9


@pytest.mark.parametrize("method", ["auto", "power", "gauss-seidel"])
def test_a_missed_tolerance_keeps_the_best_result(docs_graph, method):
    with pytest.raises(perron.ConvergenceError, match="raise max_iter") as missed:
        perron.pagerank(docs_graph, method=method, max_iter=4)
    best = pickle.loads(pickle.dumps(missed.value)).ranking
    assert best.iterations == 4
    error = np.abs(best.scores - perron.pagerank(docs_graph).scores).sum()
    assert 1e-10 < error <= best.error_bound < 1


@pytest.mark.parametrize("method", ["auto", "power", "gauss-seidel"])
def test_an_earlier_ranking_is_a_head_start(docs_graph, method):
    earlier = perron.pagerank(docs_graph.edit(add=[("gone.html", "about.html")]))
    table = docs_graph.to_arrow()
    reordered = perron.Graph.from_table(table, nodes=["new.html", *reversed(docs_graph.nodes)])
    cold = perron.pagerank(reordered, method=method)
    warm = perron.pagerank(reordered, method=method, start=earlier)
    assert warm.iterations < cold.iterations
    assert np.abs(warm.scores - cold.scores).sum() < 2e-10
    assert perron.pagerank(reordered, method=method, start=cold, tol=1e-8).iterations == 1


@pytest.mark.parametrize("method", ["auto", "power"])
def test_progress_rises_to_one(docs_graph, method):
    seen = []
    perron.pagerank(docs_graph, method=method, progress=seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == 1
    assert method == "auto" or len(seen) > 20


def test_a_long_solve_can_be_interrupted_from_its_progress():
    def interrupt(done):
        assert done < 1
        raise KeyboardInterrupt

    n = 400_000
    path = perron.Graph.from_edges(np.arange(n - 1), np.arange(1, n), directed=False)
    with pytest.raises(KeyboardInterrupt):
        perron.pagerank(path, damping=0.9999, personalization=0, progress=interrupt)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"damping": float("nan")}, "range 0 to 1"),
        ({"damping": "0.5"}, "range 0 to 1"),
        ({"tol": 0}, "tol must be a positive number"),
        ({"method": "magic"}, "unknown method 'magic'; choose from auto"),
        ({"alpha": 0.9}, "did you mean 'damping'"),
        ({"threads": 0}, "threads must be a whole number of at least 1"),
        ({"iterations": 2.5}, "iterations must be a whole number"),
        ({"iterations": 2, "max_iter": 3}, "not both"),
        ({"dangling": "stay"}, "'uniform', 'self' or node weights"),
        ({"start": {"z": 1}}, "start: the label 'z'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(perron.InputError, match=message):
        perron.pagerank([("a", "b")], **options)


def test_a_ranking_is_a_mapping(docs_graph):
    ranking = perron.pagerank(docs_graph)
    assert ranking.top(1) == [("library/exceptions.html", pytest.approx(0.0548020645, abs=1e-10))]
    assert dict(ranking) == ranking.to_dict() == dict(ranking.to_pandas().to_numpy().tolist())
    assert ranking.to_arrow().to_pydict() == {
        "node": ranking.nodes,
        "score": list(ranking.values()),
    }
    assert ranking.top(10**6) == sorted(ranking.items(), key=lambda item: -item[1])
    assert "nowhere" not in ranking
    with pytest.raises(ValueError, match="read-only"):
        ranking.scores[0] = 1


def test_ties_keep_node_order():
    star = perron.pagerank([("hub", leaf) for leaf in range(100)])
    assert [label for label, _ in star.top(3)] == [0, 1, 2]
