from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import perron
from perron import gallery
from tests.support import graph_of, links_of

SIMPLE = {
    "erdos-renyi": lambda rng: gallery.erdos_renyi(200, 0.01, rng=rng),
    "dense erdos-renyi": lambda rng: gallery.erdos_renyi(30, n_links=850, rng=rng),
    "power-law": lambda rng: gallery.power_law(300, exponent=1.3, rng=rng),
    "ishii-tempo": lambda rng: gallery.ishii_tempo(rng=rng),
    "small-world": lambda rng: gallery.small_world(200, rng=rng),
    "dense small-world": lambda rng: gallery.small_world(12, neighbours=8, rewiring=1, rng=rng),
}


def ends(graph):
    return tuple(column.to_numpy() for column in graph.to_arrow().columns)


@pytest.mark.parametrize("make", [*SIMPLE.values(), lambda rng: gallery.rmat(6, rng=rng)])
def test_the_seed_decides_the_graph(make):
    assert links_of(make(1)) == links_of(make(np.random.default_rng(1))) != links_of(make(2))


@pytest.mark.parametrize("name", SIMPLE)
def test_there_are_no_loops_or_parallel_links(name):
    for seed in range(5):
        graph = SIMPLE[name](seed)
        assert graph.nodes == range(graph.n_nodes)
        assert len({(s, t) for s, t in links_of(graph) if s != t}) == graph.n_links > 0


def test_erdos_renyi_draws_every_graph_with_its_chance():
    random = np.random.default_rng(0)
    seen = Counter(tuple(links_of(gallery.erdos_renyi(3, 0.4, rng=random))) for _ in range(2000))
    assert len(seen) == 64
    expected = [2000 * 0.4 ** len(links) * 0.6 ** (6 - len(links)) for links in seen]
    assert stats.chisquare(list(seen.values()), expected).pvalue > 0.001


@pytest.mark.parametrize(("n", "p", "count"), [(0, 1, 0), (1, 1, 0), (9, 0, 0), (9, 1, 72)])
def test_erdos_renyi_at_its_extremes(n, p, count):
    graph = gallery.erdos_renyi(n, p)
    assert (graph.n_nodes, graph.n_links) == (n, count)


def test_a_large_sparse_graph_needs_no_table_of_pairs():
    assert gallery.erdos_renyi(1_000_000, n_links=10, rng=0).n_nodes == 1_000_000


def test_in_degrees_follow_the_power_law_and_sources_are_uniform():
    sources, targets = ends(gallery.power_law(20_000, exponent=2.5, max_degree=30, rng=0))
    nodes_by_degree = np.bincount(np.bincount(targets), minlength=31)
    assert not nodes_by_degree[:2].any()
    law = np.arange(2, 31) ** -2.5
    assert stats.chisquare(nodes_by_degree[2:], 20_000 * law / law.sum()).pvalue > 0.001
    assert stats.chisquare(np.bincount(sources // 200)).pvalue > 0.001


def test_ishii_tempo_has_the_published_degrees():
    degrees = np.bincount(ends(gallery.ishii_tempo(rng=3))[1])
    assert (len(degrees), degrees.sum()) == (150, 2559)
    assert 75 <= degrees[:5].min() < degrees[:5].max() <= 135
    assert 5 <= degrees[5:105].min() < degrees[5:105].max() <= 25
    assert set(degrees[105:]) == {2}


def test_a_small_world_starts_as_a_ring_and_each_end_moves():
    ring = perron.Graph.from_networkx(nx.watts_strogatz_graph(20, 4, 0))
    assert links_of(gallery.small_world(20, neighbours=4, rewiring=0)) == links_of(ring)
    graph = gallery.small_world(5000, rng=0)
    sources, targets = ends(graph)
    on_the_ring = (sources - targets + 3) % 5000 <= 6
    assert (graph.directed, graph.n_links) == (False, 30_000)
    assert on_the_ring.mean() == pytest.approx(0.9**2, abs=0.01)
    assert gallery.small_world(5, neighbours=4, rewiring=1).n_links == 20  # nowhere to move to


def test_rmat_fills_its_quadrants_as_graph_500_does():
    counts = Counter(links_of(gallery.rmat(1, 10_000, rng=0))).most_common()
    assert [count / 20_000 for _, count in counts] == pytest.approx(
        [0.57, 0.19, 0.19, 0.05], abs=0.01
    )


@pytest.mark.parametrize("damping", [0.5, 0.85])
@pytest.mark.parametrize("m", [1, 5, 400])
def test_a_farm_meets_its_closed_form(m, damping):
    farmed = gallery.link_farm(gallery.small_world(30, rng=0), 99, m, new_target=True)
    directed = gallery.link_farm([("a", "b"), ("b", "a")], 99, m, new_target=True)
    for graph, n in ((farmed, 31 + m), (directed, 3 + m)):
        score = perron.pagerank(graph, damping=damping, method="power")[99]
        assert score == pytest.approx((damping * m + 1) / ((1 + damping) * n), abs=1e-10)


def test_farm_pages_are_new_and_the_rest_is_kept():
    numbered = gallery.link_farm([(7, 3)], 3, 2, link_back=False)
    assert links_of(numbered) == [(7, 3), (8, 3), (9, 3)]
    assert gallery.link_farm([("a", "farm-1")], "a", 2).nodes[2:] == ["farm-2", "farm-3"]
    named = gallery.link_farm([("a", "b")], "a", ["x"])
    assert links_of(named) == [("a", "b"), ("a", "x"), ("x", "a")]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: gallery.erdos_renyi(5), "exactly one of p and n_links"),
        (lambda: gallery.erdos_renyi(5, 0.1, n_links=2), "exactly one of p and n_links"),
        (lambda: gallery.erdos_renyi(5, 1.5), "p must be in the range"),
        (lambda: gallery.erdos_renyi(5, n_links=21), "room for 20 links"),
        (lambda: gallery.erdos_renyi(10**7, 0.5), "links are more than the limit"),
        (lambda: gallery.erdos_renyi(10**12, 0), "nodes are more than the limit"),
        (lambda: gallery.erdos_renyi(5, 0.5, rng=-1), "rng must be"),
        (lambda: gallery.power_law(2), "n must be a whole number of at least 3"),
        (lambda: gallery.power_law(9, max_degree=1), "max_degree"),
        (lambda: gallery.power_law(9, exponent=-2), "exponent"),
        (lambda: gallery.power_law(10**6, exponent=0.5), "links are more than the limit"),
        (lambda: gallery.small_world(9, neighbours=3), "even"),
        (lambda: gallery.small_world(6), "at least 7"),
        (lambda: gallery.rmat(30), "links are more than the limit"),
        (lambda: gallery.link_farm([("home", "b")], "hom", 2), "did you mean 'home'"),
        (lambda: gallery.link_farm([(1, 2)], [1], 2), "one label"),
        (lambda: gallery.link_farm([(1, 2)], 1, 2, new_target=True), "already in the graph"),
        (lambda: gallery.link_farm([(1, 2)], 3, 0, new_target=True), "at least one page"),
        (lambda: gallery.link_farm([(1, 2)], 1, [5, 2]), "2 is not new"),
        (lambda: gallery.link_farm([(1, 2)], 1, [5, 5]), "5"),
        (lambda: gallery.link_farm([(1, 2)], 1, -1), "pages must be a whole number"),
        (
            lambda: gallery.link_farm(graph_of([(1, 2)], directed=False), 1, 2, link_back=False),
            "always links back",
        ),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(perron.InputError, match=cause):
        call()
