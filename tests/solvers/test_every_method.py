"""What every registered solver must do. A new one is covered as soon as it is registered."""

import json

import numpy as np
import pytest

import perron
from perron.solvers.registry import METHODS
from tests.support import (
    dense_pagerank,
    exact_distance,
    exact_pagerank,
    graph_of,
    random_links,
    random_model,
    shared,
)

pytestmark = pytest.mark.parametrize("method", METHODS)

ERROR_PATTERNS = {
    "the ranking is not unique": "the ranking is not unique",
    "the link b -> a and its weight": "the link b -> a has the weight -1",
    "the node b and its weight": "the node b has the weight -1",
    "that no seed has weight": "no seed has weight",
    "the label x": "the label 'x'",
    "the range 0 to 1": "the range 0 to 1",
}


def rank_case(case, method):
    graph = graph_of(case["links"], case.get("nodes"), case.get("directed", True))
    options = {key: case[key] for key in ("damping", "personalization", "dangling") if key in case}
    return perron.pagerank(graph, method=method, **options)


def test_cases_that_other_tools_get_wrong(method):
    for case in json.loads(shared("cases.json").read_text()):
        if case.get("damping") == 1 and not METHODS[method].undamped:
            with pytest.raises(perron.InputError, match=f"'{method}' needs damping below 1"):
                rank_case(case, method)
        elif "error_names" in case:
            with pytest.raises(perron.InputError, match=ERROR_PATTERNS[case["error_names"]]):
                rank_case(case, method)
        else:
            found = rank_case(case, method).to_dict()
            assert found == pytest.approx(case["scores"], abs=1e-10), case["name"]


def test_igraph_vectors(method):
    for case in json.loads(shared("data/vectors/igraph.json").read_text()):
        weights = case.get("weights", [1] * len(case["edges"]))
        links = [(*edge, weight) for edge, weight in zip(case["edges"], weights, strict=True)]
        graph = graph_of(links, case["n"], case["directed"] and not case.get("treat_as_undirected"))
        reset = np.array(case["reset"], float) if "reset" in case else None
        found = perron.pagerank(
            graph, damping=case["damping"], personalization=reset, method=method
        )
        assert found.scores == pytest.approx(case["expected"], abs=1e-6), case["name"]


@pytest.mark.parametrize("weights", [None, "mild", "wild"])
def test_exact_error_never_exceeds_the_bound(method, weights):
    rng = np.random.default_rng(1)
    for _ in range(40):
        n = int(rng.integers(1, 6 if weights == "wild" else 9))
        links, model = random_links(rng, n, weights=weights), random_model(rng, n)
        damping = float(rng.choice([0, 0.1, 0.5, 0.85, 0.99]))
        tol = float(rng.choice([1e-3, 1e-7, 1e-10]))
        found = perron.pagerank(
            graph_of(links, n), damping=damping, tol=tol, method=method, **model
        )
        truth = exact_pagerank(n, links, damping, **model)
        assert exact_distance(found.scores, truth) <= found.error_bound <= tol
        assert found.scores.min() >= 0


def test_larger_graphs_match_dense_algebra(method):
    rng = np.random.default_rng(2)
    for _ in range(12):
        n = int(rng.integers(20, 200))
        links = random_links(rng, n, 3, [None, "mild"][rng.integers(2)])
        model = random_model(rng, n)
        found = perron.pagerank(graph_of(links, n), method=method, tol=1e-9, **model)
        error = np.abs(found.scores - dense_pagerank(n, links, **model)).sum()
        assert error <= found.error_bound + 1e-14
        assert found.error_bound <= 1e-9
        assert found.method == method


@pytest.mark.parametrize("period", [2, 3, 30])
def test_periodic_graphs(method, period):
    links = [(node, (node - 1) % period) for node in range(period)]
    found = perron.pagerank(graph_of(links), damping=0.95, personalization=0, method=method)
    truth = 0.95 ** (-np.arange(period) % period) * 0.05 / (1 - 0.95**period)
    assert np.abs(found.scores - truth).sum() <= found.error_bound + 1e-15


def test_without_damping(method):
    if not METHODS[method].undamped:
        with pytest.raises(perron.InputError, match=method):
            perron.pagerank([(0, 1), (1, 0)], damping=1, method=method)
        return
    rng, refused = np.random.default_rng(3), 0
    for _ in range(120):
        n = int(rng.integers(1, 8))
        links, model = random_links(rng, n, 1.2, "mild"), random_model(rng, n)
        truth = exact_pagerank(n, links, 1, **model)
        if truth is None:
            refused += 1
            with pytest.raises(perron.InputError, match="not unique"):
                perron.pagerank(graph_of(links, n), damping=1, method=method, **model)
        else:
            found = perron.pagerank(graph_of(links, n), damping=1, method=method, **model)
            assert found.error_bound is None
            assert exact_distance(found.scores, truth) < 1e-10
    assert 10 < refused < 100


def test_the_bound_holds_when_stopped_early(method, docs_graph):
    truth = perron.pagerank(docs_graph, method="direct", tol=1e-13).scores
    for steps in (0, 1, 3):
        found = perron.pagerank(docs_graph, method=method, iterations=steps)
        assert found.iterations == steps
        assert np.abs(found.scores - truth).sum() <= found.error_bound + 1e-13


def test_any_start_gives_the_same_answer(method):
    rng = np.random.default_rng(4)
    for _ in range(6):
        links, model = random_links(rng, 40), random_model(rng, 40)
        found = perron.pagerank(graph_of(links, 40), method=method, start=7, tol=1e-9, **model)
        assert np.abs(found.scores - dense_pagerank(40, links, **model)).sum() <= 1e-9


def test_an_empty_graph_gives_an_empty_ranking(method):
    found = perron.pagerank(perron.Graph.from_edges([], []), method=method)
    assert (len(found), found.top(), found.error_bound) == (0, [], 0)
