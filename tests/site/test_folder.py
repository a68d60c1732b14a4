import os
import sys
from unittest.mock import Mock

import pytest

import perron
from perron.inputs.graph import graph_of
from perron.site import html_files
from perron.site.facts import SiteRules
from perron.site.folder import site_from_folder
from perron.site.html_files import HtmlFile
from perron.site.survey import State
from tests.site.support import links_to, write_files
from tests.support import links_of


def read(folder, files, **rules):
    return site_from_folder(write_files(folder, files), SiteRules(**rules))


def test_links_find_their_files(tmp_path):
    site = read(
        tmp_path / "site",
        {
            "index.html": links_to("docs", "/about?x=1", "caf%C3%A9 1.html", "a%23b.html", "old/"),
            "docs/index.html": links_to("../", "../../outer.html", "guide.pdf", "..%2F..%2Fouter"),
            "docs/guide.pdf": "%PDF",
            "about.html": links_to("https://other.example/", "docs/index.html#top"),
            "café 1.html": "",
            "a#b.html": "",
            "old/index.html": "<meta http-equiv=refresh content='0; url=../about.html'>",
            "orphan.HTM": "",
            ".git/hidden.html": "",
            "../outer.html": links_to("secret"),
        },
    )
    assert set(links_of(graph_of(site.links))) == {
        *(
            ("index.html", t)
            for t in ("docs/index.html", "about.html", "café 1.html", "a%23b.html")
        ),
        *(("docs/index.html", t) for t in ("index.html", "outer.html", "docs/guide.pdf")),
        ("docs/index.html", "docs/../../outer"),
        ("about.html", "docs/index.html"),
    }
    nodes = site.links.labels
    assert nodes[site.home] == "index.html"
    assert set(nodes[site.states == State.BROKEN]) == {"outer.html", "docs/../../outer"}
    assert list(nodes[site.states == State.FILE]) == ["docs/guide.pdf"]
    assert "orphan.HTM" in nodes
    assert len(nodes) == 9


@pytest.mark.parametrize("evidence", ["canonical", "sitemap"])
def test_links_to_where_the_folder_is_published_are_internal(evidence, tmp_path):
    root = "https://me.example/blog/"
    files = {
        "index.html": links_to(root + "a/", "https://me.example/elsewhere"),
        "a/index.html": links_to("/blog/"),
    }
    if evidence == "canonical":
        for name in files:
            head = f"<link rel=canonical href={root}{name.removesuffix('index.html')}>"
            files[name] = head + files[name]
    else:
        files["sitemap.xml"] = f"<urlset><url><loc>{root}a/</loc></url></urlset>"
    site = read(tmp_path, files)
    assert links_of(graph_of(site.links)) == [
        ("a/index.html", "index.html"),
        ("index.html", "a/index.html"),
    ]
    assert site.notes[-1] == f"published at {root}"


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and pipes")
def test_symbolic_links_and_pipes_do_no_harm(tmp_path):
    (tmp_path / "again").symlink_to(".")
    (tmp_path / "alias.html").symlink_to("z.html")
    os.mkfifo(tmp_path / "pipe.html")
    site = read(tmp_path, {"index.html": links_to("again/index.html", "alias.html"), "z.html": ""})
    assert links_of(graph_of(site.links)) == [("index.html", "z.html")]
    assert len(site.links.labels) == 2


def test_a_folder_without_pages_is_refused(tmp_path):
    with pytest.raises(perron.InputError, match="no HTML files"):
        read(tmp_path, {"notes.txt": ""})


@pytest.mark.parametrize("python", [sys.executable, "/no/such/python"])
def test_helpers_read_the_same_pages(python, tmp_path, monkeypatch):
    write_files(tmp_path, {f"{n}.html": f"<p>Page {n} " + links_to(n + 1) for n in range(5)})
    files = [HtmlFile(f"http://a.example/{f.name}", str(f), 1 << 22) for f in tmp_path.iterdir()]
    alone = html_files.read_files(files, 1)
    here = Mock(wraps=html_files._read_here)
    monkeypatch.setattr(html_files, "_read_here", here)
    monkeypatch.setattr(sys, "executable", python)
    assert html_files.read_files(files, 2) == alone
    assert here.call_count == (1 if os.path.exists(python) else 2)


def test_links_above_a_published_folder_are_external(tmp_path):
    def page(path, *links):
        return f"<link rel=canonical href=https://me.example/docs/{path}>" + links_to(*links)

    files = {
        "index.html": page("", "/pricing", "/docs/a.html", "gone.html", "/docs/lost.html"),
        "a.html": page("a.html", "/", "/b.html"),
        "b.html": page("b.html", "../docs/"),
    }
    site = read(tmp_path, files)
    assert set(links_of(graph_of(site.links))) == {
        *(("index.html", page) for page in ("a.html", "gone.html", "lost.html")),
        ("a.html", "b.html"),
        ("b.html", "index.html"),
    }
    assert site.links.labels.meant("/docs/a.html") == "a.html"


def test_a_sitemap_may_have_parts_in_subfolders(tmp_path):
    index = "<sitemapindex><loc>https://me.example/en/sitemap.xml</loc></sitemapindex>"
    files = {
        "sitemap.xml": index,
        "en/sitemap.xml": "<urlset><loc>https://me.example/en/</loc></urlset>",
        "en/index.html": links_to("/"),
    }
    site = read(tmp_path, files)
    assert (site.published, site.links.labels[site.home]) == (
        "https://me.example/",
        "en/index.html",
    )


def test_a_page_that_refreshes_itself_works(tmp_path):
    news = '<meta http-equiv=refresh content="5; url=/news">'
    site = read(tmp_path, {"index.html": links_to("news"), "news.html": news})
    assert site.states.tolist() == [State.PAGE, State.PAGE]
