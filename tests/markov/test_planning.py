"""Variances and ranking probabilities, against enumeration and a simulation in NumPy."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import perron
from perron import InputError, markov
from perron.markov import detection
from tests.support import chain, dense_pagerank, graph_of, links_of

METHODS = ["end-point", "end-point-cyclic", "path", "path-dangling", "path-random", "transitions"]
LINKS = [(0, 0), (0, 1, 2.0), (1, 0), (1, 2), (2, 3), (2, 4), (4, 1)]  # 3 is dangling
MODELS = [
    {},
    {"personalization": [2.0, 0.0, 1.0, 1.0, 0.0]},
    {"dangling": "self"},
    {"personalization": [0.0, 0.0, 1.0, 0.0, 1.0], "dangling": "uniform"},
]
GOALS = [{}, {"ordered": True}, {"max_wrong": 1}, {"max_wrong": 2}]
TOP_OF_SMALL_WORLD = {"personalization": np.eye(50)[0]}


def simulate(n, links, method, walks, repeats, damping=0.85, **model):
    """Return the scores of many independent estimates, one in each row."""
    rng, (matrix, v) = np.random.default_rng(0), chain(n, links, **model)
    if method in ("end-point-cyclic", "path", "path-dangling"):
        at = np.tile(np.repeat(np.arange(n), np.rint(walks * v).astype(int)), repeats)
    else:
        at = rng.choice(n, walks * repeats, p=v)
    going_on = np.full(n, damping)
    if method in ("path-dangling", "path-random") and "dangling" not in model:
        going_on[np.setdiff1d(range(n), [link[0] for link in links])] = 0
    thresholds = (matrix.cumsum(axis=1).clip(max=1) + np.arange(n)[:, None]).ravel()
    run, counts = np.repeat(np.arange(repeats), walks), np.zeros(repeats * n)
    while len(at):
        moves = rng.random(len(at)) < going_on[at]
        counted = ~moves if method.startswith("end-point") else slice(None)
        counts += np.bincount((run * n + at)[counted], minlength=len(counts))
        run, at = run[moves], at[moves]
        at = np.searchsorted(thresholds, at + rng.random(len(at))) % n
    counts = counts.reshape(repeats, n)
    return counts * (1 - damping) / walks if method == "path" else counts / counts.sum(1)[:, None]


def is_right(counts, truth, k, ordered=False, max_wrong=0):
    """Judge each row of counts, breaking its ties in the worst way."""
    ranked = counts[:, np.argsort(-truth, kind="stable")]
    worst_first = np.arange(len(truth))[::-1]
    top = worst_first[np.argsort(-ranked[:, ::-1], axis=1, kind="stable")[:, :k]]
    return (top == np.arange(k)).all(axis=1) if ordered else (top >= k).sum(axis=1) <= max_wrong


@pytest.fixture(scope="module")
def small_world():
    """The thesis's graph G₂: its links, and its PageRank from node 0."""
    links = links_of(perron.gallery.small_world(50, neighbours=4, rewiring=0.1, rng=1))
    return links, dense_pagerank(50, links, **TOP_OF_SMALL_WORLD)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", METHODS)
def test_covariance_matches_simulation(method, model):
    scores = simulate(5, LINKS, method, 60, 4000, 0.7, **model)
    options = {"method": method, "walks": 60, "damping": 0.7, **model}
    predicted = markov.covariance(graph_of(LINKS), **options)
    scale = np.sqrt(np.outer(predicted.diagonal(), predicted.diagonal()))
    assert (np.abs(np.cov(scores.T) - predicted) < 0.09 * scale).all()
    np.testing.assert_allclose(markov.variance(graph_of(LINKS), **options), predicted.diagonal())
    some = markov.covariance(graph_of(LINKS), [4, 1], **options)
    np.testing.assert_allclose(some, predicted[np.ix_([4, 1], [4, 1])])


@pytest.mark.parametrize("method", METHODS[2:])
def test_covariance_matches_the_moments_of_the_visits(method):
    matrix, v = chain(5, LINKS, MODELS[1]["personalization"])
    matrix[3] *= method in ("path", "transitions")
    first, second = (markov.moment_tensor(0.85 * matrix, order=order) for order in (1, 2))
    mean = v @ first
    stratified = method in ("path", "path-dangling")
    counts = np.tensordot(v, second, 1) - (
        first.T * v @ first if stratified else np.outer(mean, mean)
    )
    slope = (np.eye(5) - (method != "path") * mean / mean.sum()) / mean.sum()
    found = markov.covariance(graph_of(LINKS), method=method, **MODELS[1])
    np.testing.assert_allclose(found, slope.T @ counts @ slope, atol=1e-13)


def test_one_long_chain_has_the_variance_of_its_deviation_matrix():
    matrix, v = chain(5, LINKS)
    pi = dense_pagerank(5, LINKS)
    deviation = np.linalg.inv(np.eye(5) - 0.85 * matrix - 0.15 * v + pi) - pi
    per_step = pi * (2 * deviation.diagonal() - 1 + pi)
    np.testing.assert_allclose(
        markov.variance(graph_of(LINKS), method="transitions"), 0.15 * per_step
    )


@pytest.mark.parametrize("method", ["end-point", "path-dangling"])
def test_variance_on_the_larger_small_world(method):
    graph = perron.gallery.small_world(1000, neighbours=6, rewiring=0.1, rng=0)
    options = {"personalization": np.eye(1000)[0]}
    top = np.argsort(-dense_pagerank(1000, links_of(graph), **options))[:25]
    scores = simulate(1000, links_of(graph), method, 100, 2000, **options)[:, top]
    predicted = markov.variance(graph, top, method=method, walks=100, **options)
    np.testing.assert_allclose(scores.var(axis=0), predicted, rtol=0.15)


@pytest.mark.parametrize("method", ["end-point", "path", "path-random"])
def test_the_walks_needed_are_just_enough(method):
    walks = markov.walks_needed(graph_of(LINKS), 4, rtol=0.2, confidence=0.9, method=method)
    scores = simulate(5, LINKS, method, 5 * round(walks / 5), 2000)[:, 4]
    within = np.abs(scores / dense_pagerank(5, LINKS)[4] - 1) <= 0.2
    assert within.mean() == pytest.approx(0.9, abs=0.025)


def test_the_hardest_node_decides_and_unreached_ones_do_not():
    graph, options = graph_of([*LINKS, (5, 0)]), {"personalization": 0}
    each = [markov.walks_needed(graph, node, **options) for node in range(6)]
    assert markov.walks_needed(graph, **options) == max(each) > min(each) == each[5] == 1


@pytest.mark.parametrize("walks", [1, 4, 13])
@pytest.mark.parametrize("truth", [[0.3, 0.05, 0.4, 0.1, 0.13, 0.02], [0.5, 0, 0.25, 0.25, 0, 0]])
def test_exact_chance_matches_enumeration(walks, truth):
    truth = np.array(truth)
    bars = np.array(list(combinations(range(walks + 5), 5)))
    counts = np.diff(bars, prepend=-1, append=walks + 5) - 1
    chances = stats.multinomial.pmf(counts, walks, truth)
    options = {"walks": walks, "method": "end-point", "damping": 0, "personalization": truth}
    for k in (1, 2, 3, 4, 6):
        for goal in GOALS:
            expected = chances @ is_right(counts, truth, k, **goal)
            found = markov.top_k_probability(np.eye(6), k, exact=True, **options, **goal)
            assert found == pytest.approx(expected, abs=1e-12)
            bound = markov.top_k_probability(np.eye(6), k, **options, **goal)
            assert bound <= expected + 1e-12
            if k == 1 and not goal:
                pairs = [chances @ (rival >= counts[:, truth.argmax()]) for rival in counts.T]
                assert bound == pytest.approx(max(2 - sum(pairs), 0), abs=1e-12)


@pytest.mark.parametrize("walks", [100, 1000, 20_000])
@pytest.mark.parametrize("goal", GOALS)
def test_exact_chance_on_the_small_world(small_world, walks, goal):
    links, truth = small_world
    counts = np.random.default_rng(0).multinomial(walks, truth, 10_000)
    options = {"walks": walks, "method": "end-point", **goal, **TOP_OF_SMALL_WORLD}
    exact = markov.top_k_probability(graph_of(links), 4, exact=True, **options)
    assert exact == pytest.approx(is_right(counts, truth, 4, **goal).mean(), abs=0.018)
    bound = markov.top_k_probability(graph_of(links), 4, **options)
    assert bound <= exact + 1e-9
    assert exact < 0.9 or "max_wrong" in goal or 1 - bound < 2.5 * (1 - exact) + 1e-4


@pytest.mark.parametrize("method", METHODS[1:])
def test_bound_on_the_small_world(small_world, method):
    links, truth = small_world
    walks = 600 if method == "end-point-cyclic" else 150
    scores = simulate(50, links, method, walks, 1500, **TOP_OF_SMALL_WORLD)
    for goal in GOALS:
        options = {"walks": walks, "method": method, **goal, **TOP_OF_SMALL_WORLD}
        bound = markov.top_k_probability(graph_of(links), 5, **options)
        observed = is_right(scores, truth, 5, **goal).mean()
        assert bound <= observed + 0.02
        assert observed < 0.85 or bound > 1 - 2.5 * (1 - observed) - 0.02


@pytest.mark.parametrize("ordered", [False, True])
def test_far_outsiders_only_loosen_the_bound(small_world, monkeypatch, ordered):
    graph, bounds = graph_of(small_world[0]), []
    options = {"walks": 200, "ordered": ordered, **TOP_OF_SMALL_WORLD}
    for name, value in [("_RUNS", 2), ("_MOST_VISIT_ENTRIES", 0), ("_SINGLE_OUTSIDERS", 0)]:
        monkeypatch.setattr(detection, name, value)
        bounds.append(markov.top_k_probability(graph, 1, **options))
    assert bounds[0] > bounds[1] > bounds[2] > 0


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (markov.variance, {"method": "walk"}, "unknown method"),
        (markov.variance, {"damping": 1}, "below 1"),
        (markov.variance, {"walks": 0}, "walks must be"),
        (markov.variance, {"nodes": [9]}, "nodes"),
        (markov.covariance, {"nodes": []}, "empty"),
        (markov.walks_needed, {"rtol": 0}, "rtol must be"),
        (markov.walks_needed, {"rtol": 1e-200}, "too many"),
        (markov.walks_needed, {"confidence": 1}, "confidence must"),
        (markov.top_k_probability, {"k": 0, "walks": 9}, "k must be"),
        (markov.top_k_probability, {"walks": 9, "ordered": True, "max_wrong": 1}, "either"),
        (markov.top_k_probability, {"walks": 9, "exact": True}, "only for method='end-point'"),
        (
            markov.top_k_probability,
            {"k": 2, "walks": 10**12, "exact": True, "method": "end-point"},
            "use the bound",
        ),
    ],
)
def test_bad_input(function, options, message):
    with pytest.raises(InputError, match=message):
        function(graph_of(LINKS), **options)


def test_a_large_graph_needs_its_nodes_named():
    ring = perron.Graph.from_edges(np.arange(10_000), np.roll(np.arange(10_000), 1))
    with pytest.raises(InputError, match="name fewer nodes"):
        markov.variance(ring)
    np.testing.assert_allclose(markov.variance(ring, method="end-point"), 1e-4 * (1 - 1e-4))
    assert markov.variance(ring, [7], method="path") == pytest.approx(0.15e-4 * 0.85 / 1.85)
