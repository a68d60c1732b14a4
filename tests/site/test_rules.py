import csv
import random
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

import perron
from perron.inputs.graph import graph_of
from perron.site.exports import is_export
from perron.site.facts import SiteRules
from perron.site.rules import OUTSIDE, site_from_table
from perron.site.survey import State
from tests.support import links_of, shared

HEADER = ["Type", "Source", "Destination", "Status Code", "Follow", "Link Position"]
HOST = "https://shop.example/"


def link(source, target, status=200, follow=True, position="Content", kind="Hyperlink"):
    ends = (end if ":" in end else HOST + end for end in (source, target))
    return [kind, *ends, str(status), str(follow), position]


def redirect(source, target, status=200):
    return link(source, target, status, kind="HTTP Redirect")


def canonical(source, target, status=200):
    return link(source, target, status, kind="HTML Canonical")


def site_of(rows, header=HEADER, **rules):
    columns = [pa.array([row[at] for row in rows], pa.string()) for at in range(len(header))]
    return site_from_table(pa.table(columns, names=header), SiteRules(**rules))


def short(label):
    return label.removeprefix(HOST)


def pairs(site):
    return sorted((short(s), short(t), *w) for s, t, *w in links_of(graph_of(site.links)))


def chosen(site, mask):
    return sorted(map(short, site.links.labels[mask]))


def sample(name, **rules):
    with shared(f"data/crawls/{name}").open(encoding="utf-8-sig", newline="") as stream:
        header, *rows = ([*row, ""] for row in csv.reader(stream) if len(row) > 1)
    return site_of(rows, header[:-1], **rules)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Type,Source,Destination,Alt Text,Anchor,Status Code,Status,Follow", True),
        ("FOLLOW, destination ,source,type", True),
        ("Type,From,To,Anchor Text,Follow", True),
        ("target url,Source  URL", True),
        ("Source,Destination,Anchor,Follow", True),
        ("source,destination,type,status code", False),
        ("from,to,type,follow", False),
        ("source,target", False),
        ("Source,Target,Type,Id,Label,Weight", False),
        ("Source,Destination,Type", False),
        ("source,destination,anchor,weight", False),
        ("source,target,anchor,follow,status code", False),
    ],
)
def test_exports_are_told_from_edge_lists(header, expected):
    assert is_export(header.split(",")) is expected


def test_asking_imports_nothing_heavy():
    program = "import sys, perron.site.exports; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


MIXED = [
    link("", "a#top", position="Navigation"),
    link("", "a"),
    link("", "#top"),
    link("", "old", 301),
    link("", "logo.png", kind="Image"),
    link("", "mailto:me@shop.example"),
    link("", "https://other.example/1"),
    link("", "https://other.example/1#again"),
    link("", "https://other.example/2"),
    link("", "https://other.example/ad", follow=False),
    link("a", "b", follow=False),
    link("a", "", follow=False),
    link("a", "HTTPS://Shop.Example:443", position="Footer"),
    link("b?ref=1", "gone", 404),
    link("b", "guide.pdf"),
    redirect("old", "older", 301),
    redirect("older", "b?ref=1"),
    canonical("b?ref=1", "b"),
]
KEPT = [("", "a"), ("", "b"), ("a", ""), ("b", "gone"), ("b", "guide.pdf")]


def test_the_default_rules():
    site = site_of(MIXED)
    assert pairs(site) == KEPT
    assert site.notes[1:] == [
        "set aside 2 rows that are no hyperlinks, 4 external links, 2 nofollow links, "
        "1 self-link, 1 repeat",
        "folded 3 redirects and duplicates",
    ]
    assert site.links.labels[site.home] == HOST
    assert chosen(site, site.linking_pages) == chosen(site, site.linkable_pages) == ["", "a", "b"]
    assert chosen(site, site.states == State.BROKEN) == ["gone"]
    menus = zip(*(map(short, site.links.labels[end]) for end in site.navigation), strict=True)
    assert sorted(menus) == [("", "a"), ("a", "")]


@pytest.mark.parametrize(
    ("rules", "outward"),
    [
        ({"external": "dilute"}, {"": 2}),
        ({"nofollow": "dilute"}, {"a": 1}),
        ({"nofollow": "dilute", "external": "dilute"}, {"": 3, "a": 1}),
    ],
)
def test_diluting_links_keep_their_share(rules, outward):
    site = site_of(MIXED, **rules)
    weights = {(s, t): w[0] if w else 1 for s, t, *w in pairs(site)}
    assert weights == dict.fromkeys(KEPT, 1) | {(s, OUTSIDE): w for s, w in outward.items()}
    assert not site.linking_pages[-1]
    assert not site.linkable_pages[-1]


def test_main_text_only():
    assert pairs(site_of(MIXED, main_only=True)) == [pair for pair in KEPT if pair != ("a", "")]
    with pytest.raises(perron.InputError, match="Link Position"):
        site_of(MIXED, HEADER[:-1], main_only=True)


def test_raw_links_stand_as_they_are():
    site = site_of(MIXED, raw=True)
    followed = [row for row in MIXED if row[0] == "Hyperlink" and row[4] == "True"]
    assert pairs(site) == sorted((short(r[1]), short(r[2])) for r in followed if "@" not in r[2])
    assert not {"old", "a#top", "gone"} & set(chosen(site, site.linking_pages))


def test_loops_fold_into_one_page():
    site = site_of(
        [
            *(link("", page) for page in ("y", "q", "self", "in")),
            *(redirect(*ends) for ends in (("x", "y"), ("y", "x"), ("self", "self"))),
            *(canonical(*ends) for ends in (("p", "q"), ("q", "p"), ("out", "in"))),
            redirect("in", "out"),
        ]
    )
    assert pairs(site) == [("", "out"), ("", "p"), ("", "self"), ("", "x")]
    assert chosen(site, site.states == State.BROKEN) == ["self", "x"]


def test_redirects_cross_the_border_and_canonicals_do_not():
    site = site_of(
        [
            link("", "away", 302),
            redirect("away", "https://other.example/"),
            link("", "https://short.example/x", 301),
            redirect("https://short.example/x", "a"),
            canonical("a", "https://other.example/a"),
            link("a", "b"),
            canonical("b", "gone", 404),
        ]
    )
    assert pairs(site) == [("", "a"), ("a", "b")]


def test_a_long_chain_of_redirects():
    chain = [redirect(str(at), str(at + 1)) for at in range(5000)]
    assert pairs(site_of([link("", "0"), *chain])) == [("", "5000")]


def test_other_crawlers_tables():
    header = ["Target URL", "Source URL", "Nofollow", "Link Type"]
    rows = [["/a", HOST, "no", "text"], [HOST + "b", HOST, "yes", "text"], ["", HOST, "", ""]]
    assert pairs(site_of(rows, header)) == [("", "a")]
    with pytest.raises(perron.InputError, match="Nofollow holds 'vrai'"):
        site_of([["/a", HOST, "VRAI", ""]], header)


def test_without_positions_links_on_most_pages_are_navigation():
    rows = [link(str(at), target) for at in range(8) for target in ("menu", str((at + 1) % 8))]
    site = site_of(rows, HEADER[:-1])
    assert list(map(short, site.links.labels[site.navigation[1]])) == ["menu"] * 8


@pytest.mark.parametrize("rules", [{"nofollow": "keep"}, {"raw": True, "external": "dilute"}])
def test_bad_rules_are_refused(rules):
    with pytest.raises(perron.InputError, match="dilute"):
        SiteRules(**rules)


def test_raw_reproduces_the_published_scores():
    ranking = perron.pagerank(graph_of(sample("frog-crlf.csv", raw=True).links))
    with shared("data/crawls/frog-crlf.expected.csv").open() as stream:
        errors = [ranking[row["url"]] - float(row["pagerank"]) for row in csv.DictReader(stream)]
    assert (len(ranking), len(errors)) == (766, 369)
    assert np.abs(errors).max() < 1e-9


def test_a_sample_without_redirects_against_plain_sets():
    with shared("data/crawls/frog-15-columns.csv").open(encoding="utf-8-sig") as stream:
        rows = [row for row in csv.DictReader(stream) if row["Type"] == "Hyperlink"]
    ends = {(row["Source"], row["Destination"].partition("#")[0]) for row in rows}
    expected = {(s, t) for s, t in ends if s != t and t.startswith("https://site0.example/")}
    assert sorted(links_of(graph_of(sample("frog-15-columns.csv").links))) == sorted(expected)


def test_any_table_gives_a_site_or_an_input_error():
    rng = random.Random(6)
    urls = [HOST, HOST + "a", HOST + "a#b", "/a", "", "#", "http://[", "http://x:y/", "tel:1", "é"]
    kinds = ["Hyperlink"] * 4 + ["HTTP Redirect", "HTML Canonical", "Page", "Start", "CSS", ""]
    cells = [kinds, urls, urls, ["200", "301", "404", "", "0", "x"], ["true", "0"], ["", "Footer"]]
    options = [{}, {"raw": True}, {"main_only": True}, {"nofollow": "dilute", "external": "dilute"}]
    sites = 0
    for _ in range(400):
        rows = [[rng.choice(column) for column in cells] for _ in range(rng.randrange(8))]
        try:
            site = site_of(rows, **rng.choice(options))
        except perron.InputError:
            continue
        sites += 1
        assert len(set(site.links.labels)) == len(site.linking_pages) == len(site.links.labels)
        menus = zip(*(site.links.labels[end] for end in site.navigation), strict=True)
        assert set(menus) <= {row[:2] for row in links_of(graph_of(site.links))}
    assert sites > 150


def test_an_older_export_writes_redirects_as_links():
    partner, final = "http://partner.example/", "http://www.partner.example/"
    rows = [
        ["HREF", "http://start.example/", HOST, "", "Redirect", "200", "OK", "true"],
        ["HREF", HOST, partner, "", "Partner", "301", "Moved Permanently", "true"],
        ["HREF", partner, final, "", "Redirect", "200", "OK", "true"],
        ["HREF", HOST, HOST + "old", "", "Old", "302", "Found", "true"],
        ["HREF", HOST + "old", HOST + "new", "", "Redirect", "200", "OK", "true"],
        ["HREF", HOST + "new", HOST, "", "Redirect", "200", "OK", "true"],  # a link about them
    ]
    header = "Type,Source,Destination,Alt Text,Anchor,Status Code,Status,Follow"
    site = site_of(rows, header.split(","))
    assert pairs(site) == [("", "new"), ("new", "")]
    assert len(site.links.labels) == 2


def test_the_home_page_is_where_the_main_root_leads():
    blog = link("https://blog.shop.example/", "en/")
    site = site_of([blog, link("en/x", "en/"), link("en/", "en/y"), redirect("", "en/")])
    assert short(site.links.labels[site.home]) == "en/"


def test_a_redirect_to_another_spelling_of_a_working_page_is_no_loop():
    site = site_of([link("", "caf%c3%a9", 301), redirect("caf%c3%a9", "caf%C3%A9")])
    assert site.states.tolist() == [State.PAGE, State.PAGE]


def test_the_crawl_of_a_section_does_not_start_at_a_root_that_it_never_read():
    site = site_of([link("blog/", ""), link("blog/", "blog/a"), link("blog/a", "")])
    assert short(site.links.labels[site.home]) == "blog/"
