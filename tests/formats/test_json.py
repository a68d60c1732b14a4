import json

import networkx as nx
import pandas as pd
import pytest

import perron
from perron.formats.lists.nodes import read_node_list
from tests.support import links_of

FRAME = pd.DataFrame({"target": ["b", "c"], "source": ["a", "b"], "weight": [0.5, 2.0]})


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_node_link_ranks_as_networkx_does(write, kind, indent):
    graph = kind([(1, 2, {"weight": 3}), (2, 5), (5, 1), (5, 1), (2, 1, {"weight": 0.5})])
    graph.add_node(9)
    path = write(json.dumps(nx.node_link_data(graph), indent=indent))
    assert perron.pagerank(path).to_dict() == pytest.approx(
        nx.pagerank(graph, tol=1e-11, max_iter=999)
    )


def test_d3_links_go_by_position(write):
    text = '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}'
    assert links_of(perron.read(write(text))) == [("b", "a")]


@pytest.mark.parametrize(
    "text",
    [FRAME.to_json(), FRAME.to_json(orient="split", indent=1), json.dumps(FRAME.to_dict("list"))],
)
def test_objects_of_columns(write, text):
    assert perron.read(write(text)).to_arrow().to_pydict() == FRAME.to_dict("list")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": ["b", "c"], "b": ["a"]}', "neither a table"),
        ('{"a": {"b": {}}, "b": {"a": {}}}', "neither a table"),
        ('{"source": [1, 2], "target": [2]}', "neither a table"),
        ('{"nodes": [{"id": "a"}], "links": [{"source": 0, "target": 1}]}', "no node's id"),
        ('{"nodes": [1, 2], "links": [3]}', "list of objects"),
        ('{"version": 2, "title": "x"}', "neither a table"),
        ('{"name": "x", "tags": ["a", "b"], "size": {"w": 1, "h": 2}}', "neither a table"),
        ('{"nodes": [1, 2], "links": [{"source": 1, "target": 2, "weight": NaN}]}', "weight"),
    ],
)
def test_other_objects_are_refused(write, text, cause):
    with pytest.raises(perron.InputError, match=cause):
        perron.read(write(text))


def test_an_object_from_label_to_weight_lists_nodes(write):
    nodes = perron.Graph.from_edges([1, 2], [2, 3]).nodes
    assert read_node_list(write('{"2": 1, "3": 3}'), nodes) == {2: 1, 3: 3}
    assert read_node_list(write('{"node": 2, "score": 3}'), nodes) == {2: 3}


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_long_file_of_lines_is_read_whole_and_its_faults_are_placed(write, ending):
    links = [(f'a "{at % 977}"\u2028', f"b\t{at}") for at in range(9000)]
    lines = [json.dumps({"source": a, "target": b}, ensure_ascii=False) for a, b in links]
    lines[5000:5001] = ["", f" {lines[5000]} "]
    assert sorted(links_of(perron.read(write(ending.join(lines).encode())))) == sorted(links)
    for fault, cause in [(lines[0] * 2, "JSON is broken"), ("[1, 2]", "expected an object")]:
        with pytest.raises(perron.InputError, match=f"line 8001: .*{cause}"):
            perron.read(write(ending.join([*lines[:8000], fault, *lines[8000:]]).encode()))


@pytest.mark.parametrize(
    "odd",
    ["", 'a"\n\\', " é ", "\udc00", "2024-01-01", 7, 2**70, 0.1, 1e-7, True, None, [1]],
    ids=ascii,
)
@pytest.mark.parametrize("key", ["source", "target", "weight", "other"])
def test_lines_read_as_an_array_of_the_same_records_does(write, key, odd):
    def outcome(text):
        try:
            return links_of(perron.read(write(text)))
        except perron.InputError as error:
            return str(error).replace(", row", ", line")

    records = [{"source": at, "target": f"t{at}", "weight": at / 4} for at in range(1100)]
    records[1050][key] = odd
    assert outcome("\n".join(map(json.dumps, records))) == outcome(json.dumps(records))


PATH = [("a", "b"), ("b", "c")]
NAMED = [{"name": name} for name in "abc"]
BY_POSITION = [{"source": 0, "target": 1}, {"source": 1, "target": 2}]
BY_NAME = [{"source": source, "target": target} for source, target in PATH]


@pytest.mark.parametrize(
    "document",
    [
        nx.cytoscape_data(nx.DiGraph(PATH)),
        {"elements": [{"data": each} for each in [*({"id": id} for id in "abc"), *BY_NAME]]},
        {"version": 2, "title": "x", "edges": PATH},
        {"meta": {"source": "a survey"}, "links": BY_NAME},
        {"name": "x"} | nx.node_link_data(nx.DiGraph(PATH), edges="links"),
        {"nodes": NAMED, "links": BY_NAME},
        {"nodes": NAMED, "links": BY_POSITION},
        {"nodes": [{"id": id} for id in "abc"], "links": BY_POSITION},
        {"graph": {"nodes": {id: {} for id in "abc"}, "edges": BY_NAME}},
    ],
)
@pytest.mark.parametrize("indent", [None, 2])
def test_a_graph_is_known_by_its_shape(write, document, indent):
    assert links_of(perron.read(write(json.dumps(document, indent=indent)))) == PATH


def test_gephi_json_keeps_its_direction_and_weights(write):
    edge = {"source": "0", "target": "1", "attributes": {"weight": 9}}
    nodes = [{"key": "0"}, {"key": "1"}]
    text = json.dumps({"options": {"type": "undirected"}, "nodes": nodes, "edges": [edge]})
    graph = perron.read(write(text))
    assert (links_of(graph), graph.directed) == ([(0, 1, 9), (1, 0, 9)], False)


def test_a_null_among_weights_is_no_weight_of_one(write):
    def document(*weights):
        links = [link | {"weight": weight} for link, weight in zip(BY_NAME, weights, strict=True)]
        return write(json.dumps({"nodes": NAMED, "links": links}))

    assert links_of(perron.read(document(None, None))) == PATH
    with pytest.raises(perron.InputError, match="b -> c has the weight nan"):
        perron.read(document(2, None))
