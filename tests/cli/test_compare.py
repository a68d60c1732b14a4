import json

import pytest

import perron

EXAMPLE = "example:python-docs"


def test_a_table_of_methods(command):
    status, out, err = command("compare", EXAMPLE, "-m", "power,auto", "-m", "direct")
    header, *rows = (line.split() for line in out.splitlines())
    assert status == 0
    assert {"seconds", "passes", "error", "tau", "overlap", "theta"} < set(header)
    assert [(row[0], row[-1]) for row in rows] == [
        ("power", "ok"),
        ("auto", "ok"),
        ("direct", "ok"),
    ]
    assert "reference: PageRank at damping 0.85, error bound" in err


def test_json_holds_the_numbers_of_the_library(command, docs_graph):
    arguments = "--dampings", "0,0.5", "-d", 0.9, "--seed", "index.html", "-k", 30, "-f", "json"
    rows = json.loads(command("compare", EXAMPLE, *arguments).out)
    expected = perron.compare(
        docs_graph, dampings=[0, 0.5], damping=0.9, personalization="index.html", k=30
    )
    assert [row | {"seconds": 0} for row in rows] == [
        row | {"seconds": 0} for row in expected.to_arrow().to_pylist()
    ]


def test_estimators(command, docs_graph):
    out = command("compare", EXAMPLE, "-m", "path", "--walks", 999, "--rng", 2, "-f", "json").out
    expected = perron.compare(docs_graph, "path", walks=999, rng=2)["path"]
    assert [(row["status"], row["error"]) for row in json.loads(out)] == [
        ("estimate", expected.error)
    ]


def test_a_missed_tolerance_is_a_row_and_no_failure(command):
    status, out, _ = command("compare", EXAMPLE, "-m", "power", "--time-limit", 1e-9)
    assert status == 0
    assert "power: reached the time limit" in out


def test_files_of_scores(command, tmp_path, docs_graph):
    low, high = tmp_path / "low.csv", tmp_path / "high.tsv"
    command("rank", EXAMPLE, "-d", 0.5, "-o", low)
    command("rank", EXAMPLE, "-d", 0.9, "-o", high)
    out = command("compare", EXAMPLE, "--ranking", low, "--reference", high, "-f", "json").out
    expected = perron.compare(*(perron.pagerank(docs_graph, damping=d) for d in (0.9, 0.5))).rows[0]
    (row,) = json.loads(out)
    assert (row["name"], row["tau"]) == (str(low), expected.tau)
    assert row["error"] == pytest.approx(expected.error)


def test_scores_are_compared_on_the_nodes_that_the_graph_has(command, write):
    scores = write("index.html,1\nnowhere,2\nabout.html,3\n", "scores.csv")
    status, out, err = command("compare", EXAMPLE, "--ranking", scores)
    assert status == 0
    assert "compared on the 2 nodes that both have" in out + err


def test_plots(command, tmp_path):
    pytest.importorskip("matplotlib")
    first, second = tmp_path / "a=b.svg", tmp_path / "theta.pdf"
    command("compare", EXAMPLE, "-m", "power", "--plot", first, "--plot", f"theta={second}")
    assert "Passes over the links" in first.read_text()
    assert second.read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-m", "powr"], "unknown method 'powr'"),
        (["--dampings", "0.5;0.6"], "--dampings takes numbers"),
        (["--plot", "pie=a.png"], "unknown kind of plot"),
        (["--plot", "a.gif"], "must end in .png"),
        (["--ranking", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_options(command, arguments, cause):
    status, out, err = command("compare", EXAMPLE, *arguments)
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize(
    ("content", "cause"),
    [("nowhere,2\nelsewhere,1\n", "'nowhere'"), ("index.html\nabout.html\n", "and its score")],
)
def test_bad_scores(command, write, content, cause):
    status, _, err = command("compare", EXAMPLE, "--ranking", write(content, "scores.csv"))
    assert status == 2
    assert cause in err
