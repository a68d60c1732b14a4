"""Other libraries' objects go straight in, and without Python code for each edge."""

import sys

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx as rx
from scipy import sparse

import perron
from perron import Graph, InputError
from perron.inputs.any_graph import as_graph
from tests.support import links_of

LAYOUTS = [
    f"{layout}_{kind}"
    for layout in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
    for kind in ("array", "matrix")
]
NETWORKX_CLASSES = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [np.int8, np.float32])
def test_every_sparse_layout(layout, dtype):
    dense = np.array([[0, 2, 0, 0], [0, 1, 0, 3], [0, 0, 0, 0], [5, 0, 0, 0]], dtype)
    graph = as_graph(getattr(sparse, layout)(dense))
    assert graph.n_nodes == 4
    assert links_of(graph) == [(0, 1, 2), (1, 1, 1), (1, 3, 3), (3, 0, 5)]


@pytest.mark.parametrize("parts", [[3.0, -1.0, 2.0], [True, True, True], [1.0, -1.0, 1.0]])
def test_an_entry_stored_in_parts_means_what_scipy_says(parts):
    matrix = sparse.coo_array((parts, ([0, 0, 0], [1, 1, 2])), shape=(3, 3))
    assert links_of(as_graph(matrix)) == links_of(as_graph(matrix.toarray()))
    assert matrix.nnz == 3


def test_a_pandas_adjacency_matrix_is_not_taken_for_a_table_of_links():
    frame = pd.DataFrame([[2, 0], [0, 3]], index=["a", "b"], columns=["b", "a"])
    assert links_of(as_graph(frame)) == [("a", "b", 2), ("b", "a", 3)]
    assert links_of(as_graph(pd.DataFrame([[5, 6], [6, 7]]))) == [(5, 6), (6, 7)]


TABLES = {
    "pandas": pd.DataFrame,
    "pandas, nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "pandas, Arrow": lambda columns: pd.DataFrame(columns).convert_dtypes(dtype_backend="pyarrow"),
    "pandas, categories": lambda columns: pd.DataFrame(columns).astype("category"),
    "pandas, objects": lambda columns: pd.DataFrame(columns).astype(object),
    "Polars": pl.DataFrame,
    "Polars, lazy": pl.LazyFrame,
    "Polars, categories": lambda columns: pl.DataFrame(columns).cast({pl.String: pl.Categorical}),
    "Arrow": pa.table,
    "Arrow, batch": pa.record_batch,
    "Arrow, stream": lambda columns: pa.table(columns).to_reader(max_chunksize=500),
    "NumPy, records": lambda columns: pd.DataFrame(columns).to_records(index=False),
}


def lines_run(function, *arguments):
    """Count the lines of Python that a call executes."""
    count = 0

    def trace(frame, event, argument):
        nonlocal count
        count += 1
        return trace

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        function(*arguments)
    finally:
        sys.settrace(earlier)
    return count


def many_links(label=int):
    pairs = np.random.default_rng(0).permutation(250 * 250)[:30_000].tolist()
    return [(label(pair // 250), label(pair % 250), pair % 7 + 0.5) for pair in pairs]


def assert_read_in_bulk(build, links):
    assert links_of(as_graph(build())) == sorted(links, key=repr)
    assert lines_run(as_graph, build()) < len(links)  # most of which judge the first rows


@pytest.mark.parametrize("label", [int, str])
@pytest.mark.parametrize("kind", TABLES)
def test_tables_are_read_in_bulk(kind, label):
    links = many_links(label)
    columns = dict(
        zip(["source", "target", "weight"], map(list, zip(*links, strict=True)), strict=True)
    )
    assert_read_in_bulk(lambda: TABLES[kind](columns), links)


@pytest.mark.parametrize("label", [int, str])
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_graphs_are_read_in_bulk(kind, label):
    links, peer = many_links(label), kind()
    peer.add_weighted_edges_from(links)
    assert_read_in_bulk(lambda: peer, links)
    assert_read_in_bulk(lambda: rx.networkx_converter(peer), links)
    assert_read_in_bulk(lambda: igraph.Graph.TupleList(links, directed=True, weights=True), links)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_missing_weight_in_a_table_names_its_link(table):
    with pytest.raises(InputError, match="the link 2 -> 3 has the weight nan"):
        as_graph(table({"source": [1, 2], "target": [2, 3], "weight": [1, None]}))


@pytest.mark.parametrize("kind", NETWORKX_CLASSES)
@pytest.mark.parametrize(
    "nodes", [range(6), [9, -4, 2**40, 0, 3, 1], ["a", 1, (2, 3), 2.5, "b", 2**70]]
)
def test_networkx_graphs_and_their_views_match_its_own_matrix(kind, nodes):
    rng, peer = np.random.default_rng(1), kind()
    peer.add_nodes_from(nodes)
    for source, target, cost in rng.integers(0, 5, (25, 3)).tolist():
        peer.add_edge(nodes[source], nodes[target], **({"cost": cost - 1} if cost else {}))
    views = [peer, peer.subgraph(nodes[1:3]), peer.subgraph(nodes[1:]), kind()]
    for view in [*views, peer.reverse(copy=False)] if peer.is_directed() else views:
        for weight in ("cost", "weight", None):
            graph = Graph.from_networkx(view, weight=weight)
            assert graph.nodes == list(view)
            sources, targets, weights = perron.inputs.graph.topology_of(graph).links()
            matrix = np.zeros((len(view), len(view)))
            np.add.at(matrix, (sources, targets), 1 if weights is None else weights)
            assert np.array_equal(matrix, nx.to_numpy_array(view, weight=weight))


def test_igraph_edges_without_a_weight_weigh_one():
    peer = igraph.Graph([(0, 1), (1, 2)], n=4, directed=True)
    peer.es[0]["weight"] = 3
    assert (as_graph(peer).n_nodes, links_of(as_graph(peer))) == (4, [(0, 1, 3), (1, 2, 1)])
    assert as_graph(igraph.Graph()).n_nodes == 0


def test_rustworkx_graphs_rank_as_they_do_there_after_a_removal():
    peer = rx.PyDiGraph()
    peer.extend_from_weighted_edge_list([(0, 2, 1.5), (0, 3, 1), (2, 3, 2), (2, 3, 1), (1, 4, 1)])
    peer.remove_node(1)
    expected = rx.pagerank(peer, weight_fn=float, tol=1e-14, max_iter=999)
    assert perron.pagerank(peer).to_dict() == pytest.approx(dict(expected), abs=1e-10)
    assert as_graph(rx.PyDiGraph()).n_nodes == 0


@pytest.mark.parametrize(
    ("payloads", "weights"),
    [([2, None], [2, 1]), ([{"weight": 2}, {}], [2, 1]), ([{"weight": 2}, "road"], [2, 1])],
)
def test_undirected_rustworkx_graphs_with_names_and_data(payloads, weights):
    peer = rx.PyGraph()
    peer.add_nodes_from(["a", "b"])
    peer.add_edges_from([(0, 1, payloads[0]), (1, 1, payloads[1])])
    graph = as_graph(peer)
    assert not graph.directed
    assert links_of(graph) == [
        ("a", "b", weights[0]),
        ("b", "a", weights[0]),
        ("b", "b", weights[1]),
    ]
    assert links_of(Graph.from_rustworkx(peer, weight=None)) == [("a", "b"), ("b", "a"), ("b", "b")]
    peer.add_node("a")
    assert as_graph(peer).nodes == [0, 1, 2]
