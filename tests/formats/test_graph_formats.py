import gzip

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import perron
from tests.support import links_of, shared


@pytest.mark.parametrize(
    ("name", "nodes", "links", "directed"),
    [
        ("GD01_b.mtx", 18, 37, True),
        ("chesapeake.mtx", 39, 340, False),
        ("foodweb-baydry.konect", 128, 2137, True),
        ("celegansneural.gml", 297, 2359, True),
        ("links.net", 4, 7, True),
        ("pajek_arcslist.net", 18, 55, True),
        ("utf8_with_bom.net", 10, 12, False),
        ("Les_Miserables.gexf", 77, 508, False),
        ("football.graphml", 115, 1226, False),
        ("gephi_multigraph.csv", 2, 2, True),
    ],
)
def test_published_samples_under_any_name(write, name, nodes, links, directed):
    path = shared(f"data/formats/{name}")
    graph = perron.read(path)
    assert (graph.n_nodes, graph.n_links, graph.directed) == (nodes, links, directed)
    twin = write(gzip.compress(path.read_text("utf-8-sig").encode("utf-16")), "nameless")
    assert links_of(perron.read(twin)) == links_of(graph)


def test_negative_entries_are_refused_unless_unweighted():
    path = shared("data/formats/Hamrle1.mtx")
    with pytest.raises(perron.InputError, match=r"line 9: the link 2 -> 2 .*--unweighted"):
        perron.read(path)
    assert perron.read(path, weight=False).n_links == 98


def test_samples_agree_with_their_peers(write):
    path = shared("data/formats/Les_Miserables.gexf")
    older = write(path.read_text().replace("gexf.net/1.3", "gexf.net/1.2draft"))
    theirs = perron.Graph.from_networkx(nx.read_gexf(older, relabel=True))
    assert links_of(perron.read(path)) == links_of(theirs)
    path = shared("data/formats/celegansneural.gml")
    scores = igraph.Graph.Read_GML(str(path)).pagerank(weights="value")
    assert perron.pagerank(path).scores == pytest.approx(scores, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "scores", "steps", "options"),
    [
        ("example-directed.e", "example-directed-PR", 2, {"weight": False}),
        ("example-undirected.v", "example-undirected-PR", 2, {"weight": False, "directed": False}),
        ("example-directed-input", "example-directed-PR", 2, {}),
        ("example-undirected-input", "example-undirected-PR", 2, {}),
        ("pr-dir-input", "pr-dir-output", 14, {}),
        ("pr-undir-input", "pr-undir-output", 26, {}),
    ],
)
def test_ldbc_vectors(name, scores, steps, options):
    graph = perron.read(shared(f"data/vectors/ldbc/{name}"), **options)
    expected = dict(np.loadtxt(shared(f"data/vectors/ldbc/{scores}")).tolist())
    assert perron.pagerank(graph, iterations=steps).to_dict() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("extension", ["graphml", "gexf", "gml", "pajek"])
def test_files_that_networkx_wrote(tmp_path, extension, kind):
    graph = kind()
    graph.add_nodes_from(["a b", "alone", "<é&>", "c"])
    graph.add_weighted_edges_from([("a b", "c", 2.5), ("c", "c", 1e-7), ("<é&>", "c", 3.0)] * 2)
    graph.add_edge("<é&>", "a b")
    getattr(nx, f"write_{extension}")(graph, tmp_path / "graph")
    ours, theirs = perron.read(tmp_path / "graph"), perron.Graph.from_networkx(graph)
    assert (ours.nodes, ours.directed) == (theirs.nodes, theirs.directed)
    assert links_of(ours) == links_of(theirs)


@pytest.mark.parametrize("extension", ["graphml", "gml", "pajek"])
def test_files_that_igraph_wrote(tmp_path, extension):
    names = {"name": ["a", "b", "alone"]}
    graph = igraph.Graph(3, [(1, 0)], True, vertex_attrs=names, edge_attrs={"weight": [0.5]})
    graph.write(str(tmp_path / "graph"), extension)
    ours = perron.read(tmp_path / "graph")
    assert (ours.nodes, links_of(ours)) == (names["name"], [("b", "a", 0.5)])


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("storage", [np.array, scipy.sparse.coo_array])
def test_matrices_that_scipy_wrote(tmp_path, storage, symmetry):
    matrix = np.array([[2, 0, 0, 0.5], [7, 0, 0, 0], [0, 0, 0, 0], [0, 3, 0, 0]])
    matrix = matrix + matrix.T if symmetry == "symmetric" else matrix
    scipy.io.mmwrite(tmp_path / "a.mtx", storage(matrix), symmetry=symmetry)
    ours = perron.read(tmp_path / "a.mtx")
    assert (ours.nodes, ours.directed) == ([1, 2, 3, 4], symmetry == "general")
    assert links_of(ours) == links_of(perron.Graph.from_matrix(matrix, nodes=[1, 2, 3, 4]))
    ours.save(tmp_path / "a.perron")
    for path in tmp_path.iterdir():
        assert links_of(perron.read(path, directed=True)) == links_of(ours)


MIXED = {
    "gephi": "Source,Target,Type,Weight\n1,2,Directed,1\n2,3,Undirected,4\n",
    "pajek": '*Network x\n*Vertices 3\n*Arcs :1 "r"\n1 2\n*Edges\n2 3 4 c Red\n'
    "*Partition p\n*Vertices 3\n1\n1\n2\n",
    "pajek-matrix": "*Vertices 3\n*Matrix\n0 1 0\n0 0 4\n0 4 0\n",
    "graphml": """ <?xml version="1.0"?><graphml><key id="d" for="edge" attr.name="Weight">
        <default>4</default></key><graph edgedefault="undirected"><edge source="1" target="2"
        directed="true"><data key="d">1</data></edge><edge source="2" target="3"/>
        </graph></graphml>""",
    "gexf": """<gexf><graph defaultedgetype="directed"><attributes class="edge"><attribute id="0"
        title="weight"/></attributes><edges><edge source="1" target="2"/><edge source="2" target="3"
        type="mutual"><attvalues><attvalue for="0" value="4"/></attvalues>
        </edge></edges></graph></gexf>""",
}


@pytest.mark.parametrize("name", MIXED)
def test_direction_may_differ_from_edge_to_edge(write, name):
    graph = perron.read(write(MIXED[name]))
    assert (links_of(graph), graph.directed) == ([(1, 2, 1), (2, 3, 4), (3, 2, 4)], True)
    assert not perron.read(write(MIXED[name]), directed=False).directed
    assert perron.read(write(MIXED[name]), directed=True, weight=False).n_links == 2 + (
        "matrix" in name
    )


def test_konect(write):
    graph = perron.read(write("% sym positive\n% 1 3 3\n1 2 5 1700000000\n"))
    assert (graph.nodes, links_of(graph)) == ([1, 2, 3], [(1, 2, 5), (2, 1, 5)])
    graph = perron.read(write("% bip unweighted\n1 1\n"))
    assert links_of(graph) == [("left 1", "right 1"), ("right 1", "left 1")]


@pytest.mark.parametrize("text", ["# note\na b c\nb a\nalone\n", "a: b c\nb: a\nalone:\n"])
def test_adjacency_lists(write, text):
    for graph in (
        perron.read(write(text, "g.adjlist")),
        perron.read(write(text), format="adjacency"),
    ):
        assert graph.nodes == ["a", "b", "c", "alone"]
        assert links_of(graph) == [("a", "b"), ("a", "c"), ("b", "a")]


def test_ldbc_files_go_together(write):
    write("3\n1\n2\n", "g.v")
    write("graph.g.directed = false\n", "g.properties")
    graph = perron.read(write("1 2\n", "g.e"))
    assert (graph.nodes, graph.directed) == ([3, 1, 2], False)


def test_repeated_names_do_not_merge_nodes(write):
    assert perron.read(write('*Vertices 2\n1 "x"\n2 "x"\n')).nodes == [1, 2]


def test_a_declared_encoding(write):
    text = '<?xml version="1.0" encoding="KOI8-R"?><gexf><graph><node id="Тверь"/></graph></gexf>'
    assert perron.read(write(text.encode("koi8-r"))).nodes == ["Тверь"]


BANNER = "%%MatrixMarket matrix coordinate "


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BANNER + "real general\n2 3 1\n1 1 1\n", "line 2: the matrix must be square"),
        (BANNER + "real general\n2 2 2\n1 1 1\n", "declares 2 entries, but holds 1"),
        (BANNER + "real general\n2 2 1\n1 1\n", "line 3: expected 3 fields"),
        (BANNER + "pattern general\n2 2 1\n0 1\n", "the node 0 is not among 1 to 2"),
        (BANNER + "pattern symmetric\n2 2 2\n1 2\n2 1\n", "an entry and its mirror"),
        (BANNER + "complex general\n2 2 1\n1 1 1 1\n", "complex matrix.*--unweighted"),
        ("% asym unweighted\n% 5 2 2\n1 2\n", "declares 5 entries"),
        ("% asym dynamic\n1 2 -1 5\n", "added and removed"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3: '3' is no vertex"),
        ("*Vertices 2\n*Arcs\n1 2 -1\n", "line 3: the link 1 -> 2 has the weight -1"),
        ("*Vertices 2\n*Arcs\n1 2 -2 c Red\n", "has the weight -2"),
        ("*Vertices 2\n*Matrix\n0 1\n", "cut short"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: the node '1' is declared twice"),
        ('graph [ edge [ source 1 target 1 weight "x" ] ]', "'x', which is no number"),
        ("graph [ node [ id 1 ]", "never closed"),
        ('<graphml><graph>\n<edge source="a"/>', "line 2: an edge has no target"),
        ("<graphml><graph><hyperedge/>", "hyperedge"),
        ("<graphml><graph/><graph/></graphml>", "second graph"),
        ('<gexf><graph><nodes><node id="1"/>', "cut short"),
        ("<!DOCTYPE html><html>", "not GraphML or GEXF"),
    ],
)
def test_faults_name_the_cause(write, text, message):
    with pytest.raises(perron.InputError, match=message):
        perron.read(write(text))


def test_options_that_do_not_apply_are_refused(write):
    path = write("graph [ edge [ source 1 target 2 cost 3 ] ]")
    assert links_of(perron.read(path, weight="cost", directed=True)) == [(1, 2, 3)]
    with pytest.raises(perron.InputError, match="no edge has the attribute 'size'"):
        perron.read(path, weight="size")
    with pytest.raises(perron.InputError, match="--source-column does not apply"):
        perron.read(path, source=0)
