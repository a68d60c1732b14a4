"""Paths, and addresses that redirect, name pages wherever a label does."""

import pickle

import pytest

import perron
from perron.formats.lists.spelling import label_from_text
from tests.site.support import write_files

HOST = "https://www.shop.example"
ROWS = [
    *(("Hyperlink", "/", page, 200) for page in ("/a", "/blog/one", "/caf%C3%A9/", "/?p=2")),
    *(("Hyperlink", page, "/", 200) for page in ("/a", "/blog/one", "/caf%C3%A9/", "/?p=2")),
    ("Hyperlink", "/", "/old", 301),
    ("HTTP Redirect", "/old", "/a", 200),
]


@pytest.fixture
def crawl(write):
    rows = (f"{kind},{HOST}{source},{HOST}{target},{code}\n" for kind, source, target, code in ROWS)
    return write("Type,Source URL,Target URL,Status Code\n" + "".join(rows), "links.csv")


@pytest.mark.parametrize(
    ("text", "path"),
    [
        *((text, "/a") for text in ("/a", "a", "/a/", "/old", "/a#top", "shop.example/a")),
        ("http://shop.example/old?utm_source=x&gclid=1", "/a"),
        ("/café", "/caf%C3%A9/"),
        ("/index.html", "/"),
        ("/?p=2", "/?p=2"),
        *((text, None) for text in ("/?p=3", "/A", "https://other.example/a", "", "#a")),
    ],
)
def test_other_names(text, path, crawl):
    assert label_from_text(perron.read(crawl).nodes, text) == (HOST + path if path else text)


@pytest.mark.parametrize(
    "line",
    [
        "optimize -t {}/a --add-from {}/blog/*",
        "optimize -t {}/a=2 --can-add {}/blog/one->{}/a",
        "what-if --add {}/blog/one->{}/a",
        "rank --seed {}/?p=2 --dangling {}/a",
        "related {}/a --among {}/blog/*",
        "bounds --node {}/a --add-from {}/caf*",
    ],
)
def test_paths_work_in_every_command(line, crawl, command):
    name, *short = line.replace("{}", "").split()
    by_path = command(name, crawl, *short)
    assert by_path.status == 0, by_path.err
    assert by_path.out == command(name, crawl, *line.replace("{}", HOST).split()[1:]).out


def test_patterns_may_leave_out_the_slash_and_the_escapes(crawl):
    for pattern, source in (("blog/*", "/blog/one"), ("/café*", "/caf%C3%A9/")):
        plan = perron.optimize(crawl, HOST + "/a", can_add=perron.links_to("/a", pattern))
        assert plan.add == [(HOST + source, HOST + "/a")]


@pytest.mark.parametrize(
    "text",
    [
        f"{HOST}/a,1\n{HOST}/old,2\n/blog/one,3\n{HOST}/gone,2\n",
        "Top pages,Clicks,Impressions,CTR\n/a,3,9,1%\n/blog/one,3,80,2%\n/gone?x=1,2,7,3%\n",
        "Referring page URL,Domain rating,Target URL,Anchor\n"
        + "".join(
            f"https://b.example/,9,{HOST}{p},x\n" for p in ["/old", "/blog/one"] * 3 + ["/x"] * 2
        ),
    ],
    ids=["weights", "search data", "backlinks"],
)
def test_seeds_follow_redirects_and_set_aside_what_is_gone(text, crawl, write, command):
    status, out, err = command("rank", crawl, "--seeds", write(text, "seeds.csv"))
    assert (status, "set aside 25.0% of the weight, on 1 address " in err) == (0, True)
    assert out == command("rank", crawl, "-s", HOST + "/a", "-s", HOST + "/blog/one").out


def test_seeds_of_another_site_are_refused(crawl, write, command):
    status, _, err = command("rank", crawl, "--seeds", write("https://other.example/a\n"))
    assert (status, "none of its addresses is on the site" in err) == (2, True)


def test_a_folder_knows_the_addresses_under_which_it_is_published(tmp_path):
    page = "<link rel=canonical href=https://me.example/blog/{}><a href=/a/>a</a>"
    files = {"index.html": page.format(""), "a/index.html": page.format("a/")}
    nodes = perron.read(write_files(tmp_path, files)).nodes
    for text in ("/a", "a/", "https://me.example/blog/a/?x=1"):
        assert label_from_text(nodes, text) == "a/index.html"
    assert label_from_text(nodes, "https://me.example/blog") == "index.html"
    assert b"perron.site" not in pickle.dumps(nodes)
