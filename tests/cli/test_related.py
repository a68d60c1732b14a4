import json

import pytest

import perron

EXAMPLE, SEED = "example:python-docs", "library/zoneinfo.html"


def test_seeds_are_hidden_unless_asked_for(command, docs_graph):
    status, out, err = command("related", EXAMPLE, "--seed", SEED, "-k", 3, "-f", "json")
    found = perron.top_k(docs_graph, SEED, 3, exclude_seeds=True)
    assert status == 0
    assert "proven" in err
    assert [tuple(row.values()) for row in json.loads(out)] == list(
        zip(found.nodes, found.scores, found.lower, found.upper, strict=True)
    )
    assert (
        command("related", EXAMPLE, SEED, "--include-seeds").out.splitlines()[1].split()[1] == SEED
    )


def test_a_file_of_queries(command, write, docs_graph):
    queries = write(f"seed\n{SEED}\nabout.html=3,glossary.html\n{SEED}\n", "queries.txt")
    options = "--queries", queries, "--among", "tutorial/*", "--among", write("bugs.html"), "-n", 2
    rows = json.loads(command("related", EXAMPLE, *options, "-f", "json").out)
    among = [page for page in docs_graph.nodes if page.startswith("tutorial/")] + ["bugs.html"]
    expected = perron.top_k(docs_graph, {"about.html": 3, "glossary.html": 1}, 2, among=among)
    assert [row["query"] for row in rows[::2]] == [SEED, "about.html=3,glossary.html", SEED]
    assert [row["node"] for row in rows[2:4]] == expected.nodes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name the seeds"),
        (["zoneinfo"], "did you mean"),
        ([SEED, "-k", 0], "at least 1"),
        ([SEED, "--among", "x/*"], "matches no"),
    ],
)
def test_mistakes(command, arguments, message):
    status, _, err = command("related", EXAMPLE, *arguments)
    assert status == 2
    assert message in err
