import json
import pickle

import numpy as np
import pytest

import perron
from perron import InputError, explain
from tests.related.support import Case
from tests.support import chain


def test_against_dense_algebra():
    rng = np.random.default_rng(0)
    for _ in range(100):
        case, tol = Case(rng, dampings=(0, 0.5, 0.85, 0.95)), float(rng.choice([1e-2, 1e-10]))
        n, node, (damping, dangling) = case.n, int(rng.integers(case.n)), case.model.values()
        seeds = [None, case.seeds(rng)][rng.integers(2)]
        why = explain(case.graph, node, personalization=seeds, tol=tol, **case.model)

        walk, restarts = chain(n, case.links, seeds, dangling)
        visits, truth = np.linalg.inv(np.eye(n) - damping * walk), case.truth(seeds)
        has_links = np.isin(range(n), [link[0] for link in case.links if link[2:] != (0,)])
        links = damping * truth * walk[:, node] * has_links
        bound = why.error_bound + 1e-14
        assert why.error_bound <= tol
        assert abs(why.score - truth[node]) <= bound
        assert abs(why.jumps - (truth[node] - links.sum())) <= bound
        for shares, true in (
            (why.links, links),
            (why.sources, (1 - damping) * restarts * visits[:, node]),
        ):
            assert np.abs([shares.get(each, 0) for each in range(n)] - true).sum() <= bound
            assert list(shares.values()) == sorted(shares.values(), reverse=True)


def test_a_link_farm_shows_at_a_glance(command, docs_graph, tmp_path):
    page, path = "library/zoneinfo.html", tmp_path / "farmed.perron"
    perron.gallery.link_farm(docs_graph, page, 50).save(path)
    status, out, err = command("explain", path, page)
    firsts = [table.splitlines()[1] for table in out.split("\n\n")[1:]]
    assert status == 0
    assert "error bound" in err
    assert [line.split("  ")[0] for line in firsts] == ["farm-1 and 49 more alike"] * 2
    assert all(float(line.split()[-1].rstrip("%")) > 90 for line in firsts)


def test_the_command_s_rows_add_up(command):
    found = json.loads(command("explain", "example:python-docs", "bugs.html", "-f", "json").out)
    for parts in (["link", "jumps"], ["source"]):
        total = sum(row["share"] for row in found["rows"] if row["part"] in parts)
        assert total == pytest.approx(found["score"], abs=1e-9)


def test_a_node_that_nothing_reaches(command, write):
    why = pickle.loads(pickle.dumps(explain([("a", "b")], "a", personalization="b")))
    assert (why.score, why.jumps, dict(why.links), dict(why.sources)) == (0, 0, {}, {})
    links = write("source,target\na\x1b,b\n", "links.csv")
    assert command("explain", links, "a\x1b", "--seed", "b").out == "a\\x1b scores 0\n"


def test_labels_stay_text_in_a_notebook():
    shown = explain([("<i>", "<b>")], "<b>")._repr_html_()
    assert "&lt;i&gt;" in shown
    assert "<b>" not in shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"node": "z"}, "node: the label 'z'"),
        ({"node": ["a", "b"]}, "one label"),
        ({"damping": 1}, "damping below 1"),
        ({"tol": 1e-15}, "below what rounding allows"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        explain([("a", "b")], **{"node": "a"} | options)


@pytest.mark.parametrize(("node", "direct"), [("b", 0.15 * 1.85), ("end", 0.15 * (1.85 + 0.85**2))])
def test_the_table_credits_only_nodes_with_a_path(command, write, node, direct):
    links = write("from,to\na,b\nb,end\nc,dead\n")
    table = command("explain", links, node).out.partition("starting out at")[2]
    rows = {line[:22].strip(): float(line.split()[-2]) for line in table.splitlines()[1:]}
    assert rows.pop("(by way of dead ends)") == pytest.approx(
        perron.pagerank(links)[node] - direct / 5, rel=1e-5
    )
    assert set(rows) == {"a", "b", node}
