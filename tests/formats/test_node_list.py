import gzip

import pandas as pd
import pytest

import perron
from perron.formats.lists.links import read_links
from perron.formats.lists.nodes import read_node_list
from perron.formats.lists.spelling import label_from_text
from perron.graph.labels import labels_from
from perron.inputs.graph import graph_of
from tests.support import links_of

WORDS = labels_from(["New York", "Route", "Route 66", "Curie, Marie", "#tag", "é", "12", "=x"])
NUMBERS = labels_from([1, 2, 12])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("New York\nRoute 66\nCurie, Marie\n", {"New York": 1, "Route 66": 1, "Curie, Marie": 1}),
        ("New York 2\nRoute 3\nRoute 66\n", {"New York": 2, "Route": 3, "Route 66": 1}),
        ("# seeds\n#tag\n 12\u00a0\n", {"#tag": 1, "12": 1}),
        ("Seed URLs\né\n".encode("cp1252"), {"é": 1}),
        (
            gzip.compress("Knoten;Gewicht\r\né;0,5\r\n12;2\r\n".encode("utf-16")),
            {"é": 0.5, "12": 2},
        ),
        ('My seeds\n\nweight,note,page\n2,x,"Curie, Marie"\n', {"Curie, Marie": 2}),
        (",city,share\n0,é,3\n1,New York,4\n", {"é": 3, "New York": 4}),
        ("node,score\n'=x,0.25\ngone,0.75\n", {"=x": 0.25, "gone": 0.75}),
        ("é,2\n12\n", {"é": 2, "12": 1}),
        ("Nwe York\né\n", {"Nwe York": 1, "é": 1}),  # a slip is no header
        ('{"node": "é", "weight": 2}\n', {"é": 2}),
    ],
)
def test_lists_of_text_labels(write, text, expected):
    assert read_node_list(write(text), WORDS) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("12\n1\n", {12: 1, 1: 1}),
        ("customers\n12.0\n1.0\n", {12: 1, 1: 1}),
        ("12\t2\n#2\t5\n1\t1\n", {12: 2, 1: 1}),
        ("12 2\n1 0.5\n", {12: 2, 1: 0.5}),
        ("12;1,5\n1;2\n", {12: 1.5, 1: 2}),
        ("99,2\n12,1\n", {99: 2, 12: 1}),
        ("99,2\n", {99: 2}),
        ("id weight\n12 2\n", {12: 2}),
        ("weight id\n2 12\n", {12: 2}),
        (",node\n1,12\n2,1\n", {12: 1, 1: 1}),
    ],
)
def test_lists_of_integer_labels(write, text, expected):
    assert read_node_list(write(text), NUMBERS) == expected


@pytest.mark.parametrize("extension", ["csv", "tsv", "json", "jsonl", "xlsx", "parquet", "arrow"])
def test_every_output_reads_back_as_a_list(command, tmp_path, docs_graph, extension):
    path = tmp_path / f"scores.{extension}"
    command("rank", "example:python-docs", "-o", path)
    assert read_node_list(path, docs_graph.nodes) == perron.pagerank(docs_graph).to_dict()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("node\n", "empty but for a header"),
        ("1\n2\n1\n", "line 3: the label 1 is repeated"),
        ("1,2\n2,much\n", "line 2: the weight 'much' is no number"),
        ("1,2,12\n", "line 1: expected a label and at most a weight"),
    ],
)
def test_faults(write, text, message):
    with pytest.raises(perron.InputError, match=message):
        read_node_list(write(text), NUMBERS)


def test_a_list_of_all_nodes(write):
    links = write("1,2\n")
    gephi = write("Label,Id,Size\nx,2,5\ny,1,5\nz,3,5\n", "nodes.csv")
    assert perron.read(links, nodes=gephi).nodes == [2, 1, 3]
    assert perron.read(links, nodes=write("1\n2\nalone\n", "nodes")).nodes == ["1", "2", "alone"]
    assert perron.read(links, nodes=["2", "1"]).nodes == ["2", "1"]
    with pytest.raises(perron.InputError, match="the label 2 is not"):
        perron.read(links, nodes=write("1\n3\n", "nodes"))


def test_links_are_typed_as_the_graph_is(write, tmp_path):
    def read(path, labels):
        return links_of(graph_of(read_links(path, labels)))

    assert read(write("12,12\n"), WORDS) == [("12", "12")]
    assert read_links(write("12,new\n12.0,1\n"), NUMBERS).labels == [12, "new", 1]
    assert read(write("here,there\nRoute,é\n"), WORDS) == [("Route", "é")]
    assert read(write("Source URL,Target URL\né,é\n"), WORDS) == [("é", "é")]
    pd.DataFrame({"from": ["12"], "to": ["1"], "weight": [3]}).to_parquet(tmp_path / "a")
    assert read(tmp_path / "a", NUMBERS) == [(12, 1, 3)]
    assert label_from_text(labels_from([1, "a"]), "1") == 1


def test_a_gap_in_a_column_of_weights_is_no_weight_of_one(write):
    nodes = perron.Graph.from_edges(["a"], ["b"]).nodes
    with pytest.raises(perron.InputError, match="line 3: the weight is missing"):
        read_node_list(write("node,weight\na,0.01\nb,\n"), nodes)
