import csv
import json

import pytest

from tests.support import dense_pagerank

# 0 leads into the core {1, 2, 3}, which leads to the dead end 4 and the trap 5; 6 is a tendril.
LINKS = [(0, 1), (1, 2), (2, 3), (3, 1), (3, 4), (3, 5), (5, 5), (6, 4)]
PARTS = {
    "dangling": [4],
    "self-loop": [5],
    "in": [0],
    "scc": [1, 2, 3],
    "out": [4, 5],
    "other": [6],
    "extended": [0, 1, 2, 3, 4, 6],
    "pure-out": [5],
}


@pytest.fixture
def path(write):
    return write("".join(f"{source} {target}\n" for source, target in LINKS))


@pytest.mark.parametrize("damping", [0.85, 0.5])
def test_json_holds_the_size_and_the_rank_of_each_part(command, path, damping):
    status, out, err = command("info", path, "--format", "json", "--damping", damping)
    scores = dense_pagerank(7, LINKS, damping)
    assert status == 0
    assert "error bound" in err
    assert json.loads(out) == {
        "nodes": 7,
        "links": 8,
        "strong_components": 5,
        "weak_components": 1,
        "parts": [
            {"part": name, "nodes": len(nodes), "rank": pytest.approx(scores[nodes].sum())}
            for name, nodes in PARTS.items()
        ],
    }


def test_the_table_opens_with_the_size(command, path):
    lines = command("info", path).out.splitlines()
    assert lines[0] == "7 nodes, 8 links, 5 strong components, 1 weak component"
    assert [line.split()[:2] for line in lines[3:]] == [
        [name, str(len(nodes))] for name, nodes in PARTS.items()
    ]


def test_a_file_holds_every_part(command, path, tmp_path):
    assert command("info", path, "-o", tmp_path / "parts.csv").out == ""
    rows = csv.DictReader((tmp_path / "parts.csv").read_text().splitlines())
    assert [row["part"] for row in rows] == list(PARTS)


def test_a_graph_whose_links_weigh_nothing(command, write):
    status, out, _ = command("info", write("source,target,weight\na,b,0\n"), "-f", "json")
    assert status == 0
    assert json.loads(out)["parts"][0] == {"part": "dangling", "nodes": 2, "rank": 1.0}


def test_a_missing_file(command, tmp_path):
    status, out, err = command("info", tmp_path / "absent.txt")
    assert (status, out) == (2, "")
    assert "absent.txt" in err
