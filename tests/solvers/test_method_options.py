"""Partitions, and the other options that single methods take."""

from itertools import islice, repeat

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import perron
from perron.model.problem import pose
from perron.runtime.blas import serial_blas
from perron.solvers.aggregation.block_chain import alternate
from perron.solvers.classical import frank_wolfe
from perron.solvers.interface import Run
from tests.support import dense_pagerank, graph_of, random_links, random_model

LINKS = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d"), ("b", "a")]
WITH_BLOCKS = ["blockrank", "full-aggregation", "partial-aggregation", "mixed-aggregation"]


@pytest.mark.parametrize("method", WITH_BLOCKS)
@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([["a", "b"], ["d"]], "the node 'c' is missing$"),
        ([], r"the node 'a' is missing \(and 3 more\)"),
        ({"a": 0, "b": 0, "c": 1}, "the node 'd' is missing"),
        ([["a", "b", "c"], ["c", "d"]], "the node 'c' is repeated"),
        ([["a", "a", "b", "c"], ["d"]], "the node 'a' is repeated"),
        ([["a", "b", "c"], ["d", "e"]], "the label 'e' is not in the graph"),
        ([0, 0, 1, 1], "lists of labels, or a mapping.*0 is not a list"),
        (["abc", "d"], "'abc' is not a list"),
        ({0: ["a", "b"], 1: ["c", "d"]}, "not a mapping to lists"),
        (2, "2 is not a list"),
        ("sites", "lists of labels.*'sites'"),
    ],
)
def test_a_bad_partition_is_refused(method, blocks, message):
    with pytest.raises(perron.InputError, match=message):
        perron.pagerank(LINKS, method=method, blocks=blocks)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("partial-aggregation", {"blocks": [["a"], ["b"], ["c", "d"]]}, "takes two.*not 3"),
        ("mixed-aggregation", {"blocks": [["a", "b", "c", "d"]]}, "takes two.*not 1"),
        ("blockrank", {"blocks": "hosts"}, "'a' has no host"),
        ("full-aggregation", {"power_steps": 0}, "power_steps must be a whole number"),
        ("adaptive", {"period": 0}, "period must be a whole number of at least 1"),
        ("aitken", {"period": 2}, "at least 3"),
        ("quadratic", {"period": 3}, "at least 4"),
        ("krylov", {"variant": "cg"}, "choose from gmres, bicgstab"),
        ("krylov", {"restart": 1.5}, "restart must be a whole number"),
        ("frank-wolfe", {"variant": "away"}, "choose from pairwise, line-search, classic"),
        ("lumped", {"blocks": "auto"}, "has no option 'blocks'"),
    ],
)
def test_a_bad_option_is_refused(method, options, message):
    with pytest.raises(perron.InputError, match=message):
        perron.pagerank(LINKS, method=method, **options)


def test_every_form_of_a_partition_means_the_same():
    def first_iterate(blocks):
        options = {"blocks": blocks, "iterations": 1, "power_steps": 1}
        return perron.pagerank(LINKS, method="partial-aggregation", **options).to_dict()

    expected = first_iterate([["a", "d"], ["b", "c"]])
    assert first_iterate(({"d", "a"}, np.array(["c", "b"]))) == expected
    assert first_iterate({"b": 2, "a": 1, "c": 2, "d": 1}) == expected
    assert first_iterate({"a": "kept", "b": None, "c": None, "d": "kept"}) == expected
    assert first_iterate([["b", "c"], ["a", "d"]]) != expected


def test_a_host_is_the_same_under_any_scheme_case_port_or_user():
    sites = [
        ["http://a.example/", "https://A.example:8080/x", "//me@a.example?y", "ftp://a.example#z"],
        ["http://b.example/@a.example", "http://b.example"],
        ["http://[2001:db8::1]:80/", "http://[2001:db8::1]/x"],
        ["http://[2001:db8::2]/"],
    ]
    urls = [url for site in sites for url in site]
    links = [(urls[a], urls[b]) for a, b in np.random.default_rng(0).integers(0, 9, (40, 2))]
    by_host, by_hand = (
        perron.pagerank(links, method="blockrank", blocks=blocks, iterations=1).scores
        for blocks in ("hosts", sites)
    )
    assert by_host == pytest.approx(by_hand, abs=1e-14)
    with pytest.raises(perron.InputError, match="'/about' has no host"):
        perron.pagerank([*links, (urls[0], "/about")], method="blockrank", blocks="hosts")


@pytest.mark.parametrize("method", WITH_BLOCKS[:3])
def test_any_partition_gives_the_same_answer(method):
    rng = np.random.default_rng(1)
    for n in (1, 2, 3, 5, 8, 8, 30, 30, 250, 250):
        links, model = random_links(rng, n, weights="mild"), random_model(rng, n)
        count = 2 if method == "partial-aggregation" else int(rng.choice([1, 3, n]))
        cuts = np.sort(rng.integers(0, n + 1, count - 1))  # some blocks are empty
        blocks = np.split(rng.permutation(n), cuts)
        found = perron.pagerank(graph_of(links, n), method=method, blocks=blocks, **model)
        assert np.abs(found.scores - dense_pagerank(n, links, **model)).sum() <= 1e-10


@pytest.mark.parametrize("method", WITH_BLOCKS[1:])
def test_blocks_may_hold_transient_nodes_at_damping_one(method):
    links = [("start", "a"), ("a", "b"), ("b", "a"), ("b", "c"), ("c", "a")]
    found = perron.pagerank(links, damping=1, method=method, blocks=[["a", "b"], ["c", "start"]])
    assert found.to_dict() == pytest.approx({"start": 0, "a": 0.4, "b": 0.4, "c": 0.2}, abs=1e-10)


@pytest.mark.parametrize("variant", frank_wolfe.VARIANTS)
def test_frank_wolfe_gives_up_with_a_valid_bound(variant, docs_graph, monkeypatch):
    truth = perron.pagerank(docs_graph, tol=1e-13).scores
    monkeypatch.setattr(frank_wolfe, "_MOST_WORK", 2_000_000)
    for max_iter in (None, 700):
        with pytest.raises(perron.ConvergenceError, match="frank-wolfe") as caught:
            perron.pagerank(docs_graph, method="frank-wolfe", variant=variant, max_iter=max_iter)
        best = caught.value.ranking
        assert np.abs(best.scores - truth).sum() <= best.error_bound
        assert best.iterations == 700 if max_iter else 700 < best.iterations < 20_000


@pytest.mark.parametrize("variant", ["classic", "line-search"])
def test_plain_frank_wolfe_reaches_a_loose_tolerance(variant):
    rng = np.random.default_rng(2)
    for n in (1, 2, 4, 6, 9, 12):
        links, model = random_links(rng, n, weights="mild"), random_model(rng, n)
        options = {"method": "frank-wolfe", "variant": variant, "tol": 1e-2, **model}
        found = perron.pagerank(graph_of(links, n), **options)
        assert np.abs(found.scores - dense_pagerank(n, links, **model)).sum() <= 1e-2


def test_blas_gets_its_threads_back_when_the_last_krylov_cycle_ends():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = counts(), serial_blas(), serial_blas()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)  # on two threads, cycles need not nest
        assert min(counts(), default=1) == 1
        second.__exit__(None, None, None)
        perron.pagerank(LINKS, method="krylov")
        assert counts() == before


def test_power_steps_double_until_they_outweigh_a_harmful_aggregation():
    problem = pose(graph_of([(0, 1), (1, 0)]), 0.85, None, None)

    def doubling_the_error(x):
        return 2 * x - 0.5, 0.0

    run = Run(np.array([0.501, 0.499]), 1e-10, 100, 1)
    steps = list(islice(alternate(problem, run, repeat(doubling_the_error), 1), 8))
    assert [step.passes for step in steps] == [1, 1, 2, 4, 8, 8, 8, 8]  # 2 × 0.85⁸ < 0.85
    assert steps[-1].residual < steps[0].residual


def test_undamped_aggregation_gives_up_on_a_chain_that_hardly_mixes(monkeypatch):
    monkeypatch.setattr("perron.solvers.interface._MOST_UNDAMPED_ITERATIONS", 1000)
    random = np.random.default_rng(0).random
    chain = np.kron(np.eye(3), np.ones((10, 10))) * random((30, 30)) + 1e-9 * random((30, 30))
    with pytest.raises(perron.ConvergenceError) as missed:
        perron.pagerank(chain, damping=1, method="partial-aggregation", tol=1e-12)
    assert missed.value.ranking.passes < 10_000
