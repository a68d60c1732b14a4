import numpy as np
import pytest

import perron
from perron.audit.changes import Changes, Version
from perron.audit.ranks import Ranks
from perron.model.problem import pose
from tests.site.support import links_to, write_files
from tests.support import dense_pagerank, graph_of, random_links, random_model


@pytest.mark.parametrize("seed", range(40))
def test_the_effects_of_the_changed_links_add_up_to_every_move(seed):
    rng, n = np.random.default_rng(seed), 6
    versions = [random_links(rng, n, 1.0, [None, "mild"][seed % 2]) for _ in range(2)]
    model, graphs = random_model(rng, n), [graph_of(links, n) for links in versions]
    old, new = (Version(g, Ranks(g, perron.pagerank(g, **model), None)) for g in graphs)
    changes = Changes(old, new, pose(graphs[0], 0.85, **model))
    before, after = (dense_pagerank(n, links, **model) for links in versions)
    sums = [effects.sum() for effects in changes.effects(np.arange(n))]
    assert sums == pytest.approx(after - before, abs=1e-5)


def report_on(command, tmp_path, *arguments):
    assert command("report", *arguments, "-o", tmp_path / "report.html").status == 0
    return (tmp_path / "report.html").read_text("utf-8")


def test_a_new_weight_is_no_new_link_and_the_old_graph_has_no_new_part(command, write, tmp_path):
    old = write("a,b,1\na,c,1\nb,a,1\n", "old.csv")
    parts = write("a,b,2\na,c,1\n", "one.csv"), write("b,a,1\nc,a,1\n", "two.csv")
    page = report_on(command, tmp_path, *parts, "--before", old)
    assert "1 link added and 0 removed; 1 changed in weight." in page


def test_a_folder_compares_with_its_site_under_a_path(command, write, tmp_path):
    live = "https://me.example/docs/"
    files = {
        name: f"<link rel=canonical href={live}{name}>" + links_to(other)
        for name, other in [("a.html", "b.html"), ("b.html", "a.html")]
    }
    folder = write_files(tmp_path / "site", files)
    rows = f"Source URL,Target URL\n{live}a.html,{live}b.html\n{live}b.html,{live}a.html\n"
    for new, old in [(folder, write(rows, "live.csv")), (write(rows, "live.csv"), folder)]:
        assert "0 links added and 0 removed" in report_on(command, tmp_path, new, "--before", old)
