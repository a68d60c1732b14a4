"""The back end, as NetworkX finds it through the installed entry points."""

import copy
import os
import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import perron
from tests.support import random_links

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs are saved")


def rank(graph, *arguments, **options):
    return nx.pagerank(graph, *arguments, **options, backend="perron")


def distance(scores, graph, **options):
    truth = nx.pagerank(graph, **options, tol=1e-16, max_iter=9999, backend="networkx")
    assert list(scores) == list(truth)
    return sum(abs(scores[node] - truth[node]) for node in truth)


def spy_on(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or original(*a, **k))
    return calls


@pytest.fixture
def graph():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(random_links(np.random.default_rng(3), 30, weights="mild"))
    return graph


def test_networkx_own_tests_pass_on_the_back_end(tmp_path):
    log = tmp_path / "dispatch.log"
    finished = subprocess.run(
        [
            *(sys.executable, "-m", "pytest", "-p", "no:cacheprovider"),
            *("--pyargs", "networkx.algorithms.link_analysis.tests.test_pagerank"),
            *(f"--log-file={log}", "--log-file-level=DEBUG"),
        ],
        env=os.environ | {"NETWORKX_TEST_BACKEND": "perron", "NETWORKX_FALLBACK_TO_NX": "True"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert finished.returncode == 0, finished.stdout
    assert log.read_text().count("Using backend 'perron' for call to 'pagerank'") >= 10
    assert "backend for call to 'pagerank'" not in log.read_text()  # it never fell back


def test_calls_reach_perron_by_keyword_and_by_priority(graph, monkeypatch):
    calls = spy_on(monkeypatch, perron, "pagerank")
    nx.pagerank(graph)
    assert not calls
    scores = rank(graph)
    assert len(calls) == 1
    with nx.config(backend_priority=["perron"]):
        assert nx.pagerank(graph) == scores
        assert nx.number_of_isolates(graph) == 0  # all else is left to NetworkX
    assert len(calls) == 2


def test_importing_networkx_loads_nothing_heavy():
    program = "import sys, networkx as nx; print(nx.pagerank.backends, *sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "'perron'" in printed
    assert not {"numpy", "pyarrow", "scipy", "perron.graph"} & set(printed.split())


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("seed", range(8))
def test_every_class_and_argument(kind, seed):
    rng, graph = np.random.default_rng(seed), kind()
    graph.add_nodes_from(["alone", ("a", 1)])
    graph.add_weighted_edges_from(random_links(rng, 12, weights="mild"), weight="cost")

    def some_weights():
        chosen = {node: rng.random() for node in graph if rng.random() < 0.5}
        return [None, chosen | {"alone": 1, "stranger": 5}][rng.integers(2)]

    options = {name: some_weights() for name in ("personalization", "nstart", "dangling")}
    options |= {"alpha": rng.choice([0, 0.5, 0.85, 0.95]), "weight": ["cost", None][seed % 2]}
    assert distance(rank(graph, tol=1e-9, **options), graph, **options) <= 1e-9


def test_the_converted_graph_is_cached_for_each_weight_until_a_change(graph, monkeypatch):
    conversions = spy_on(monkeypatch, perron.Graph, "from_networkx")
    for weight in ("weight", None, "weight", None):
        assert distance(rank(graph, weight=weight), graph, weight=weight) <= 1e-6
    assert len(conversions) == 2
    for twin in (pickle.loads(pickle.dumps(graph)), copy.deepcopy(graph)):
        assert rank(twin) == rank(graph)
    graph.add_edge(0, "new")
    assert distance(rank(graph), graph) <= 1e-6


def test_a_pickled_graph_holds_nothing_of_ours(graph):
    rank(graph)
    assert b"perron.networkx_backend" not in pickle.dumps(graph)
    assert b"perron.inputs" not in pickle.dumps(graph)


def test_a_view_follows_its_graph(graph):
    view = graph.reverse(copy=False)
    rank(view)
    graph.add_edge(0, "new")
    assert distance(rank(view), view) <= 1e-6


def test_limits_that_suit_networkx_suit_perron():
    ring = nx.gnm_random_graph(2000, 3000, seed=0)
    nx.pagerank(ring, alpha=0.99, max_iter=5, tol=1e-3)
    assert distance(rank(ring, 0.99, None, 5, 1e-3), ring, alpha=0.99) <= 1e-3
    assert distance(rank(ring, tol=1e-17, max_iter=999), ring) <= 1e-12


def test_without_damping():
    assert rank(nx.path_graph(3), alpha=1) == pytest.approx({0: 0.25, 1: 0.5, 2: 0.25})
    two_traps = nx.DiGraph([(0, 1), (1, 1), (2, 2)])
    assert rank(two_traps, alpha=1) == pytest.approx(nx.pagerank(two_traps, alpha=1))


def test_slow_leaks_do_not_pass_for_convergence_without_damping():
    graph = nx.DiGraph([(0, 0), (1, 1), (2, 2)])
    graph.add_weighted_edges_from([(0, 1, 3e-12), (0, 2, 1e-12)])
    assert rank(graph, alpha=1) == pytest.approx({0: 0, 1: 7 / 12, 2: 5 / 12})


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"max_iter": 0}, nx.PowerIterationFailedConvergence),
        ({"max_iter": 2, "tol": 1e-12}, nx.PowerIterationFailedConvergence),
        ({"tol": 0}, nx.PowerIterationFailedConvergence),
        ({"nstart": {0: 0}}, nx.PowerIterationFailedConvergence),
        ({"dangling": {}}, nx.PowerIterationFailedConvergence),
        ({"personalization": {"stranger": 1}}, ZeroDivisionError),
    ],
)
def test_the_exceptions_are_those_of_networkx(options, error):
    for backend in ("networkx", "perron"):
        with pytest.raises(error):
            nx.pagerank(nx.karate_club_graph(), **options, backend=backend)


def test_input_outside_the_model_is_refused_every_time(graph):
    graph.add_edge("a", "b", weight=-1)
    for _ in range(2):
        with pytest.raises(nx.NetworkXError, match="the link a -> b has the weight -1"):
            rank(graph)
    assert distance(rank(graph, weight=None), graph, weight=None) <= 1e-6
    with pytest.raises(nx.NetworkXError, match="alpha must be in the range"):
        rank(graph, alpha=1.5, weight=None)
