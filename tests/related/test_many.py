import pickle

import numpy as np
import pytest
from scipy import sparse

import perron
from perron import InputError, pagerank_many, top_k_many
from perron.graph.node_weights import distribution
from perron.related import query
from perron.related.many import _lanes, top_k, vectors
from perron.related.many.course import lay_course
from perron.related.many.lanes import Lanes
from tests.related.support import Case, guaranteed, is_in_order
from tests.support import dense_pagerank, graph_of, links_of


def test_every_sweep_bounds_its_own_error():
    rng, checked = np.random.default_rng(0), 0
    for _ in range(25):
        case = Case(rng)
        lanes, nodes = Lanes(lay_course(case.graph, **case.model)), np.arange(case.n)
        seeds = {lane: case.seeds(rng) for lane in (0, 7, 15)}
        truths = {lane: case.truth(weights) for lane, weights in seeds.items()}
        for lane, weights in seeds.items():
            lanes.load(lane, distribution(case.graph.nodes, weights, "seeds"))
        for _ in range(40):
            lanes.sweep()
            for lane, truth in truths.items():
                if (bound := lanes.error_bounds()[lane]) <= 0.1:
                    assert np.abs(lanes.scores(lane, nodes) - truth).sum() <= bound
                    checked += bound < 1e-4
    assert checked > 1500


def test_vectors_against_dense_algebra():
    rng = np.random.default_rng(1)
    for _ in range(25):
        case, tol = Case(rng), float(rng.choice([1e-3, 1e-10, 1e-12]))
        seeds = [None, *(case.seeds(rng) for _ in range(rng.choice([2, 6, 17])))]
        rankings = pagerank_many(case.graph, seeds, tol=tol, threads=1, **case.model)
        for weights, ranking in zip(seeds, rankings, strict=True):
            assert np.abs(ranking.scores - case.truth(weights)).sum() <= ranking.error_bound + 1e-13
            assert ranking.error_bound <= tol


@pytest.mark.parametrize("dangling", [None, "self", "uniform"])
def test_lanes_need_no_help(docs_graph, dangling, monkeypatch):
    monkeypatch.setattr(vectors, "solve", None)
    monkeypatch.setattr(top_k, "answer", None)
    seeds, options = docs_graph.nodes[100:120], {"dangling": dangling, "threads": 1}
    rankings = pagerank_many(docs_graph, seeds, **options)
    for found, truth in zip(top_k_many(docs_graph, seeds, **options), rankings, strict=True):
        assert guaranteed(found, docs_graph, truth.scores, np.ones(498, bool), 10, error=1e-10)


def test_no_register_width_changes_a_bit(docs_graph, monkeypatch):
    weights = np.random.default_rng(0).lognormal(size=docs_graph.n_links)
    widths = [width for width in (1, 2, 4, 8) if width <= _lanes.WIDEST]
    for graph in (docs_graph, perron.Graph.from_edges(*docs_graph.to_arrow().columns, weights)):
        results = set()
        for width in widths:
            monkeypatch.setattr(_lanes, "WIDEST", width)
            rankings = pagerank_many(graph, graph.nodes[:16], threads=1)
            results.add(b"".join(ranking.scores.tobytes() for ranking in rankings))
        assert len(results) == 1


@pytest.mark.parametrize("held", [4, 16])
def test_many_vectors_in_bounded_memory(docs_graph, held, monkeypatch):
    monkeypatch.setattr(vectors, "BLOCK_BYTES", held * 8 * 500)
    rankings = pagerank_many(docs_graph, docs_graph.nodes[:35], dangling="uniform", threads=2)
    in_order = [ranking.scores for ranking in rankings]
    assert len(rankings) == len(in_order) == 35
    for at in (2, -1, 17):
        assert np.array_equal(rankings[at].scores, in_order[at])
        assert len(rankings._held) <= held
    number = {label: at for at, label in enumerate(docs_graph.nodes)}
    links = [(number[source], number[target]) for source, target in links_of(docs_graph)]
    truth = dense_pagerank(498, links, personalization=np.eye(498)[34], dangling="uniform")
    assert np.abs(in_order[34] - truth).sum() <= 1e-10
    assert len(pickle.loads(pickle.dumps(rankings))) == 35


def test_a_long_cycle_near_damping_one():
    ring = graph_of([(node, (node + 1) % 200) for node in range(200)])
    for at, ranking in enumerate(pagerank_many(ring, range(6), damping=0.999, threads=1)):
        truth = np.roll(0.999 ** np.arange(200), at)
        assert np.abs(ranking.scores - truth / truth.sum()).sum() <= 1e-10


def test_top_k_against_dense_algebra():
    rng = np.random.default_rng(2)
    for _ in range(20):
        case, k, discount = Case(rng), int(rng.integers(1, 6)), float(rng.choice([0, 0.5]))
        queries, hidden = [case.seeds(rng) for _ in range(20)], rng.random((20, case.n)) < 0.2
        options = {"discount": discount, "exclude_each": hidden, "ordered": True, "threads": 1}
        answers = top_k_many(case.graph, queries, k, **options, **case.model)
        for seeds, found, unwanted in zip(queries, answers, hidden, strict=True):
            truth = case.truth(seeds, discount)
            assert guaranteed(found, case.graph, truth, ~unwanted, k, error=1e-11)
            assert is_in_order(found, case.graph, truth)
            assert (truth[np.array(found.nodes, int)] > 1e-14).all()  # all can be reached


def test_an_answer_depends_on_neither_its_neighbours_nor_the_threads(docs_graph):
    seeds, done = docs_graph.nodes[100:170].tolist(), []
    forwards = top_k_many(docs_graph, seeds, threads=1, progress=done.append)
    backwards = top_k_many(docs_graph, seeds[::-1], threads=3)
    assert list(map(list, forwards)) == list(map(list, backwards))[::-1]
    assert done == sorted(done)
    assert done[0] < 0.1 < done[-1] == 1


def test_local_queries_in_a_batch_are_those_of_top_k(monkeypatch):
    monkeypatch.setattr(query, "SMALL_GRAPH", 0)
    ring, options = graph_of([(at, (at + 1) % 900) for at in range(900)]), {"exclude": [5, 6]}
    for seed, found in enumerate(top_k_many(ring, range(40), 3, exclude_seeds=True, **options)):
        assert list(found) == list(perron.top_k(ring, seed, 3, exclude_seeds=True, **options))
    assert top_k_many(ring, []) == []


def test_rows_of_a_sparse_matrix_are_queries():
    graph = graph_of([("a", "b"), ("b", "c"), ("c", "a")])
    rows = sparse.coo_matrix(([1, 2, 1, 0, 5], ([0, 0, 0, 1, 1], [0, 0, 2, 0, 1])), (2, 3))
    spelled = [{"a": 3, "c": 1}, "b"]
    assert list(map(dict, pagerank_many(graph, rows))) == list(
        map(dict, pagerank_many(graph, spelled))
    )
    assert [found.nodes for found in top_k_many(graph, rows, exclude_each=rows)] == [
        ["b"],
        ["c", "a"],
    ]


@pytest.mark.parametrize("function", [pagerank_many, top_k_many])
@pytest.mark.parametrize(
    ("queries", "message"),
    [
        ("a", "must be a sequence"),
        (["a", "x"], " 1: the label 'x'"),
        (sparse.eye_array(3), "a column for each of the 2 nodes"),
        (sparse.csr_array([[1, 0], [0, 0]]), " 1: no seed has weight"),
        (sparse.csr_array([[1, 0], [0, -1]]), "row 1: the node b has the weight -1"),
    ],
)
def test_bad_queries(function, queries, message):
    with pytest.raises(InputError, match=message):
        function([("a", "b")], queries)


def test_exclusions_must_match_the_queries():
    with pytest.raises(InputError, match="1 entries for 2 queries"):
        top_k_many([("a", "b")], ["a", "b"], exclude_each=[["a"]])


def test_slips_in_a_batch_are_named():
    ring = [(0, 1), (1, 2), (2, 0)]
    with pytest.raises(perron.InputError, match="for a mask"):
        perron.related_matrix(ring, [True, False, True])
    with pytest.raises(perron.InputError, match="not a switch"):
        perron.top_k_many(ring, [0], discount=True)
    with pytest.raises(perron.ConvergenceError, match="query 1") as caught:
        perron.top_k_many([(i, i + 1) for i in range(400)], [399, 0], 400, damping=0.1)
    assert caught.value.ranking.top(1)[0][0] == 0


def test_uniform_restarts_have_a_least_score_however_they_are_asked_for(docs_graph):
    expected = pytest.approx(perron.pagerank(docs_graph).scaled("least").scores, rel=1e-5)
    in_lanes = perron.pagerank_many(docs_graph, [None] * 5, threads=1)[0]
    spelled = perron.pagerank(docs_graph, personalization=[*docs_graph.nodes], dangling="uniform")
    assert in_lanes.scaled("least").scores == expected
    assert spelled.scaled("least").scores == expected
