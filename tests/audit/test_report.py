"""The report's figures against brute force, and the page itself in headless Chromium."""

import csv
import itertools
import json
import math
import re
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import perron
from perron.audit import report as html
from perron.audit.ranks import LogScale
from perron.audit.site_summary import _section_names
from perron.cli.main import run
from tests.audit.support import PAGES as FIRM, write_firm
from tests.site.support import links_to, moved, reply, serving
from tests.support import dense_pagerank, shared

HOST = "https://shop.example"
MARKUP = [
    "<img src=x onerror=document.title='changed'>",
    "</script><script>document.title='changed'</script>",
    "<!--<script>",
    "\"'><b id=bold>{{ 7 * 7 }}&amp;",
    "javascript:document.title='changed'",
]
LINKS = [
    *(("/", page) for page in ("/blog/", "/shop/", "/about", "/gone")),
    *(("/blog/", f"/blog/post-{n}") for n in range(1, 31)),
    *((f"/blog/post-{n}", "/") for n in range(1, 31)),
    ("/blog/post-2", "/gone"),
    ("/shop/", "/shop/caf%C3%A9"),
    ("/shop/", "/shop/list.pdf"),
    ("/shop/caf%C3%A9", "/shop/tea"),
    ("/shop/tea", "/"),
    ("/lost", "/shop/"),
]
PAGES = sorted(set(itertools.chain(*LINKS)))


def true_shares(more=()):
    numbered = [tuple(map(PAGES.index, link)) for link in [*LINKS, *more]]
    return dict(zip(PAGES, dense_pagerank(len(PAGES), numbered), strict=True))


def report_of(folder, rows, *options):
    with open(folder / "links.csv", "w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows(rows)
    output = folder / "report.html"
    assert run(["report", str(folder / "links.csv"), "-o", str(output), *options]) == 0
    return output


def data_of(report):
    return json.loads(re.search(r'application/json">(.*?)</script>', report.read_text("utf-8"))[1])


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    rows = [(HOST + s, HOST + t, 404 if t == "/gone" else 200) for s, t in LINKS]
    header = ("Source URL", "Target URL", "Status Code")
    folder = tmp_path_factory.mktemp("shop")
    (folder / "scores.csv").write_text("".join(f"{page},/shop/tea,1\n" for page in PAGES))
    options = "-t", "/shop/tea", "--budget", "2", "--relevance", str(folder / "scores.csv")
    return report_of(folder, [header, *rows], *options, "--min-relevance", "1")


@pytest.fixture
def show(browser):
    """Open a report. In the end, it must have logged nothing and asked for nothing."""
    context, complaints = browser.new_context(offline=True), []

    def call(report, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", complaints.append)
        page.on("pageerror", complaints.append)
        page.on("request", lambda asked: asked.url == report.as_uri() or complaints.append(asked))
        page.goto(report.as_uri())
        return page

    yield call
    context.close()
    assert complaints == []


def names(page):
    return page.locator("#rows .label").all_text_contents()


def test_the_figures_match_brute_force(shop):
    data, truth = data_of(shop), true_shares()
    shares = [truth[name] for name in data["name"]]
    assert data["share"] == pytest.approx(shares, rel=1e-5)
    logs = np.log(shares)
    assert data["score"] == pytest.approx(100 * (logs - logs.min()) / np.ptp(logs), abs=0.051)
    assert data["position"] == [1 + sum(s > share + 1e-9 for s in shares) for share in shares]
    graph = nx.DiGraph(LINKS)
    clicks = nx.shortest_path_length(graph, "/")
    assert data["depth"] == [clicks.get(name, -1) for name in data["name"]]
    assert data["in"] == [graph.in_degree[name] for name in data["name"]]
    assert data["out"] == [graph.out_degree[name] for name in data["name"]]
    tagged = {
        tag: [data["name"][row] for row in rows] for tag, rows in data["tags"].items() if rows
    }
    assert tagged == {
        "orphan": ["/lost"],
        "dead end": ["/about"],
        "unreachable": ["/lost"],
        "broken": ["/gone"],
        "file": ["/shop/list.pdf"],
    }


@pytest.mark.parametrize(
    ("pages", "expected"),
    [
        ("/ /about/ /blog /blog/a?x=/y /blog/b/c", ["(top level)"] * 2 + ["blog/"] * 3),
        ("en/index.html en/a/1 en/a/2", ["en/", "en/a/", "en/a/"]),
        ("http://a.example/ http://a.example/x https://b.example/1 https://b.example/2",
         ["a.example/"] * 2 + ["b.example/"] * 2),
        ("/ /?p=1 /?p=2", ["(top level)"] * 3),
        ("/", ["(top level)"]),
        ("/shop/ /shop/a/1 /shop/a/2", ["shop/", "shop/a/", "shop/a/"]),
    ],
)  # fmt: skip
def test_sections(pages, expected):
    assert _section_names(pages.split()) == expected


def test_the_scale_survives_ties_and_zeros():
    ring = perron.pagerank([(0, 1), (1, 2), (2, 0)])
    assert LogScale.of(ring)(ring.scores).tolist() == [100] * 3
    seeded = perron.pagerank([(0, 1), (1, 2), (3, 0)], personalization=0)
    assert LogScale.of(seeded)(seeded.scores) == pytest.approx([100, 50, 0, 0], abs=1e-6)


def test_the_site_parts(shop, show):
    page, truth = show(shop), true_shares()
    assert page.inner_text("h1") == "shop.example"
    assert page.inner_text(".tile.bad strong") == f"{100 * truth['/gone']:#.3g}%"
    assert "404, linked from / and 1 more" in page.inner_text("#broken")
    blog = sum(share for name, share in truth.items() if name.startswith("/blog"))
    assert f"{blog:.1%}\n31 pages" in page.inner_text("#sections a[title='blog/']")
    assert f"{truth['/shop/tea']:.2%}\n1 page" in page.inner_text("#depths a[title='3 clicks']")
    page.click("#sections a[title='shop/']")
    assert sorted(names(page)) == [name for name in PAGES if name.startswith("/shop")]
    page.click("#depths a[title=Unreachable]")
    assert names(page) == ["/lost"]
    page.click("#broken .more")
    assert page.inner_text("#rows small") == "Linked from /, /blog/post-2"
    page.select_option("#filter", label="Dead ends")
    assert names(page) == ["/about"]
    assert page.get_attribute("#rows a", "href") == HOST + "/about"


def test_the_plan_is_the_best_that_an_owner_can_make(shop, show):
    sources = set(PAGES) - {"/gone", "/shop/list.pdf", "/shop/tea", "/shop/caf%C3%A9", "/blog/"}
    after = {
        pair: true_shares([(source, "/shop/tea") for source in pair])["/shop/tea"]
        for pair in itertools.combinations(sorted(sources), 2)
    }
    best, page = max(after, key=after.get), show(shop)
    assert tuple(sorted(page.locator("#changes .name").all_text_contents())) == best
    before = true_shares()["/shop/tea"]
    assert f"{100 * after[best]:#.3g}%\nfrom {100 * before:#.3g}%" in page.inner_text(".change")
    drawn = {
        kind: sorted(page.locator(f".picture .{kind} title").all_text_contents())
        for kind in ("new", "in", "out")
    }
    assert drawn == {"new": list(best), "in": ["/shop/caf%C3%A9"], "out": ["/"]}


def test_a_plan_for_several_targets_with_its_download(tmp_path, command, show):
    text = FIRM["blog/bills"][1].replace("south,", "south, &lt;img src=x&gt;")
    folder = write_firm(tmp_path / "site", **{"blog/bills": ("Bills", text)})
    options = [
        word
        for page in ("heat-pumps", "solar-panels", "gutters")
        for word in ("-t", f"/services/{page}")
    ]
    assert command("report", folder, *options, "-o", tmp_path / "r.html").status == 0
    page = show(tmp_path / "r.html", width=360)
    assert {"solar panels", "heat pumps"} <= set(page.locator("#changes mark").all_text_contents())
    assert "<img src=x> solar panels pay" in page.inner_text("#changes")
    assert "services/gutters.html" in page.inner_text("#unserved")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    with page.expect_download() as saved:
        page.click("#plan [download]")
    listed = command("advise", folder, *options, "--budget", 5, "-f", "csv").out
    assert saved.value.path().read_text("utf-8") == listed


def test_redirects_the_sitemap_and_what_moved(tmp_path, command, show):
    old = {"/": links_to("/a", "/was"), "/a": links_to("/"), "/was": links_to("/")}
    new = old | {
        "/was": moved("/mid"),
        "/mid": moved("/is"),
        "/is": links_to("/", "/a"),
        "/robots.txt": "User-agent: *\nDisallow: /secret",
        "/hidden": reply(links_to("/copy"), x_robots_tag="noindex"),
        "/copy": "<link rel=canonical href=/a>",
    }
    for name, routes in (("old", old), ("new", new)):
        with serving(routes) as server:
            listed = ["/", "/was", "/gone", "/secret", "/hidden", "/copy"] * (name == "new")
            routes["/sitemap.xml"] = "\n".join(server.url + path for path in listed)
            arguments = "crawl", server.url, "-o", tmp_path / f"{name}.csv", "--rate", 0
            with ThreadPoolExecutor() as pool:  # this thread's event loop is the browser's
                assert pool.submit(command, *arguments).result().status == 0
    options = "--before", tmp_path / "old.csv", "-o", tmp_path / "r.html"
    assert command("report", tmp_path / "new.csv", *options).status == 0
    page = show(tmp_path / "r.html")
    assert page.inner_text("#redirects li") == "/was → /mid → /is\nLinked from /"
    assert page.locator("#unreachable .name").all_inner_texts() == ["/hidden"]
    assert page.locator("#sitemap li").all_inner_texts() == [
        "/was\nIt redirects to /is",
        "/gone\nIt answers 404",
        "/secret\nIt is blocked by robots.txt",
        "/hidden\nIt is noindex",
        "/copy\nIt is a duplicate of /a",
    ]
    assert "2 links added and 0 removed. 1 new page: /hidden." in page.inner_text("#moved")
    assert page.inner_text("#risers .cause .name") == "added /is and /hidden → /a"


def test_search_sort_and_pages(shop, show):
    page = show(shop)
    best_first = data_of(shop)["name"]
    assert names(page) == best_first[:25]
    page.click("#next")
    assert names(page) == best_first[25:]
    assert page.is_disabled("#next")
    for query, expected in [
        ("CAFÉ", ["/shop/caf%C3%A9"]),
        ("30 blog", ["/blog/post-30"]),
        (HOST + "/about", ["/about"]),
        (".*", []),
    ]:
        page.fill("#search", query)
        assert names(page) == expected
    page.fill("#search", "post")
    page.click("th.name")
    assert names(page) == [f"/blog/post-{n}" for n in range(1, 26)]
    page.click("th.name")
    assert names(page)[0] == "/blog/post-30"
    page.fill("#search", "")
    page.click("th.out")
    assert names(page)[:2] == ["/blog/", "/"]
    page.click("th.depth")
    page.click("th.depth")
    assert names(page)[:2] == ["/lost", "/shop/tea"]


@pytest.mark.parametrize("is_site", [False, True])
def test_labels_stay_text_and_fit_a_phone(is_site, tmp_path, show):
    labels = [f"{HOST}/{label}/{n}" for label in MARKUP for n in "12"] if is_site else MARKUP
    labels = [*labels, f"{HOST}/{'long' * 60}"]
    header = ("Source URL", "Target URL") if is_site else ("source", "target")
    options = "--target", labels[-1], "--title", MARKUP[1]
    page = show(report_of(tmp_path, [header, *itertools.pairwise(labels)], *options), width=360)
    assert sorted(names(page)) == sorted(x.removeprefix(HOST * is_site) for x in labels)
    assert page.title() == f"{MARKUP[1]} · PageRank report"
    assert page.locator("img, #bold, a[href^=javascript]").count() == 0
    assert page.locator("script").count() == 2
    assert page.locator("#flow, #problems, #filter, th.depth").count() == 4 * is_site
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_large_ranking_keeps_the_document_small(tmp_path, show):
    nodes = np.arange(100_000)
    graph = perron.Graph.from_edges(nodes, np.vectorize(math.isqrt)(nodes))
    report = tmp_path / "report.html"
    report.write_text(html.render(graph, perron.pagerank(graph), source="roots", notes=[]), "utf-8")
    page = show(report)
    assert page.inner_text("#count") == "1–25 of 100,000"
    assert page.locator("*").count() < 1000
    page.click("th.name")
    page.click("th.name")
    assert names(page)[0] == "99999"
    page.fill("#search", "54321")
    assert names(page) == ["54321"]


@pytest.mark.parametrize(
    "options",
    [[], ["--raw"], ["--main-only", "--external", "dilute"], ["--seed", "https://site0.example/"]],
)
def test_a_real_export(options, command, tmp_path):
    export, output = shared("data/crawls/frog-15-columns.csv"), tmp_path / "report.html"
    assert command("report", export, "-o", output, *options).status == 0
    data = data_of(output)
    assert sum(data["share"]) == pytest.approx(1, abs=1e-5)
    outside = data["tags"]["outside"]
    assert max(score for row, score in enumerate(data["score"]) if row not in outside) == 100
    home = data["origin"] + data["name"][data["depth"].index(0)]
    assert (data["origin"], home) == ("https://site0.example", "https://site0.example/")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--target", "/gone"], "is broken"),
        (["--target", "/shop/te"], "did you mean"),
        (["--budget", "0"], "--budget"),
        (["-o", "links.csv"], "would replace the input"),
    ],
)
def test_bad_requests_are_refused(options, cause, shop, command, monkeypatch):
    monkeypatch.chdir(shop.parent)
    before = {path: path.read_bytes() for path in shop.parent.iterdir()}
    outcome = command("report", "links.csv", *options)
    assert outcome.status == 2
    assert cause in outcome.err
    assert before == {path: path.read_bytes() for path in shop.parent.iterdir()}


def test_too_many_nodes_are_refused(command, tmp_path, monkeypatch):
    monkeypatch.setattr(html, "MOST_NODES", 400)
    assert "not 498" in command("report", "example:python-docs", "-o", tmp_path / "r.html").err


def test_the_report_owns_to_faults_that_pass_no_rank(tmp_path):
    rows = [
        ["Type", "Source", "Destination", "Status Code", "Follow"],
        ["Hyperlink", f"{HOST}/", "https://other.example/x", 404, "true"],
        ["Hyperlink", f"{HOST}/", f"{HOST}/a/", 200, "true"],
        ["HTML Canonical", f"{HOST}/a/", f"{HOST}/a", 301, ""],
        ["HTTP Redirect", f"{HOST}/a", f"{HOST}/a/", 200, ""],
        ["Sitemap", f"{HOST}/sitemap.xml", f"{HOST}/a/", 200, ""],
    ]
    page = report_of(tmp_path, rows).read_text("utf-8")
    assert re.search(r"pass no rank: \s*https://other.example/x", page)
    assert "only by a sitemap" not in page
    assert "only by a sitemap" in report_of(tmp_path, rows[:3]).read_text("utf-8")
    assert "has the canonical /a, which is no final page here" in page
