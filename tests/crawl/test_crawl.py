"""Every address that these tests fetch is on a server that they started, on loopback."""

import csv
import email.utils
import gzip
import itertools
import random
import signal
import subprocess
import sys
import threading
import time
import zlib
from contextlib import ExitStack

import pyarrow as pa
import pytest

from perron.crawl import fetch
from perron.crawl.access import access_from, start_address
from perron.crawl.robots import read_robots
from perron.inputs.graph import graph_of
from perron.site.facts import SiteRules
from perron.site.folder import site_from_folder
from perron.site.rules import site_from_table
from perron.site.sitemaps import sitemap_entries
from perron.site.survey import State
from perron.site.text_file import read_texts
from tests.site.support import links_to, moved, reply, serving, write_files
from tests.support import ROOT, links_of


@pytest.fixture(autouse=True)
def short_back_off(monkeypatch):
    monkeypatch.setattr(fetch, "_FIRST_BACK_OFF", 0.05)


@pytest.fixture
def serve():
    with ExitStack() as stack:
        yield lambda routes=None, folder=None: stack.enter_context(serving(routes, folder))


@pytest.fixture
def output(tmp_path):
    return tmp_path / "links.csv"


@pytest.fixture
def attempt(command, output):
    return lambda server, *more: command("crawl", server.url, "-o", output, "--rate", 0, *more)


@pytest.fixture
def crawl(attempt, output):
    def call(server, *options):
        outcome = attempt(server, *options)
        assert outcome.status == 0, outcome.err
        return Found(output, server.url, outcome.err)

    return call


class Found:
    """A crawl's output, with the server's own address taken off."""

    def __init__(self, path, origin, said):
        with path.open(encoding="utf-8", newline="") as stream:
            self.rows = list(csv.DictReader(stream))
        self.origin, self.said = origin, said
        self.site = site_from_table(pa.Table.from_pylist(self.rows), SiteRules())
        self.pairs = {tuple(map(self.short, pair)) for pair in links_of(graph_of(self.site.links))}
        self.nodes = set(map(self.short, self.site.links.labels))
        pages = (row for row in self.rows if row["Type"] in ("Start", "Page"))
        self.statuses = {self.short(row["Source"]): int(row["Status Code"]) for row in pages}

    def short(self, url):
        return url.removeprefix(self.origin)

    def those(self, mask):
        return set(map(self.short, self.site.links.labels[mask]))


def sitemap(*urls, root="urlset"):
    entries = "".join(f"<url><loc>{url}</loc></url>" for url in urls)
    return f'<?xml version="1.0"?><{root}>{entries}</{root}>'


def test_links_are_recorded_in_full(serve, crawl, output):
    home = "<nav><a href=a>Menu</a></nav><a href=gone>=1+1</a><a href=b rel=nofollow>Ad</a>"
    found = crawl(serve({"/": home, "/a": "leaf"}))
    names = "Anchor", "Follow", "Link Position", "Status Code"
    assert [[row[name] for name in names] for row in found.rows if row["Type"] == "Hyperlink"] == [
        ["Menu", "true", "Navigation", "200"],
        ["'=1+1", "true", "Content", "404"],
        ["Ad", "false", "Content", ""],
    ]
    assert "3 fetched; 1 failed" in found.said
    assert sorted(output.parent.iterdir()) == [output, output.with_suffix(".csv.text.parquet")]


def test_it_keeps_to_the_site(serve, crawl, attempt):
    other = serve({"*": links_to("/more")})
    server = serve(
        {
            "/": links_to("/out", other.url + "/linked", "/refresh", "/a"),
            "/out": moved(other.url + "/redirected"),
            "/refresh": f"<meta http-equiv=refresh content='0;url={other.url}/refreshed'>",
            "/a": f"<link rel=canonical href={other.url}/canonical>",
            "/robots.txt": f"Sitemap: {other.url}/sitemap.xml",
            "/sitemap.xml": sitemap(other.url + "/listed"),
        }
    )
    assert crawl(server).nodes == {"/", "/a"}
    outcome = attempt(serve({"/": moved(other.url + "/home")}))
    assert outcome.status == 2
    assert f"another site; to crawl that one, start at {other.url}/home" in outcome.err
    assert other.log == []


def test_robots_txt_is_obeyed_after_redirects_too(serve, crawl):
    rules = "User-agent: *\nDisallow: /\n\nUser-agent: perron\nDisallow: /private\nDisallow: /*.x$"
    server = serve(
        {
            "/robots.txt": moved("/rules.txt"),
            "/rules.txt": reply(rules + "\nAllow: /private/open", content_type="text/plain"),
            "/": links_to("/private/a", "/private/open", "/door", "/b.x"),
            "/door": moved("/private/b"),
            "*": "page",
        }
    )
    found = crawl(server)
    assert [path for path in server.paths if "private" in path or path == "/b.x"] == [
        "/private/open"
    ]
    assert found.those(found.site.states == State.UNFETCHED) == {"/private/a", "/private/b", "/b.x"}
    assert "3 blocked by robots.txt" in found.said


@pytest.mark.parametrize(
    ("routes", "cause"),
    [
        ({"/robots.txt": "User-agent: *\nDisallow: /"}, "Blocked by robots.txt"),
        ({"/robots.txt": reply(status=503)}, "robots.txt answers 503"),
        ({"/robots.txt": None}, "No answer"),
        ({"/": reply(status=403)}, "answers 403 Forbidden"),
        ({"/": moved("/")}, "redirects lead to no page"),
        ({"/": reply("%PDF", content_type="application/pdf")}, "not an HTML page"),
    ],
)
def test_a_site_with_no_way_in_is_explained(routes, cause, serve, attempt, output):
    server = serve(routes)
    outcome = attempt(server, "--retries", 0)
    assert (outcome.status, list(output.parent.iterdir())) == (2, [])
    assert cause in outcome.err
    assert ("/" in server.paths) == ("/" in routes)


def test_sitemaps_reveal_orphans(serve, crawl):
    server = serve(
        {"/": moved("/en/"), "/en/": links_to("/a"), "/gone": reply(status=404), "*": ""}
    )
    url = server.url
    server.routes |= {
        "/robots.txt": f"Sitemap: {url}/index.xml",
        "/index.xml": sitemap(
            *(f"{url}/{n}" for n in ("index.xml", "1.gz", "2")), root="sitemapindex"
        ),
        "/1.gz": gzip.compress(sitemap(f"{url}/lost?a=1&amp;b=2", f"{url}/gone").encode()),
        "/2": f"{url}/plain\r\n",
        "/sitemap.xml": sitemap(f"<![CDATA[{url}/usual]]>") + f"<!-- <loc>{url}/no</loc> -->",
    }
    found = crawl(server)
    assert found.nodes == {"/en/", "/a", "/lost?a=1&b=2", "/plain", "/usual"}
    assert found.site.links.labels[found.site.home] == url + "/en/"


def test_any_sitemap_gives_addresses_and_entities_stay_unexpanded():
    declared = b'<!DOCTYPE a [<!ENTITY x "boom">]><loc>http://a.example/&x;</loc>'
    assert sitemap_entries(declared) == (["http://a.example/&x;"], False)
    rng = random.Random(2)
    parts = [b"<loc>", b"</loc>", b"http://a.example/", b"<!--", b"&#99999999;", b"\x1f\x8b", b"["]
    bodies = (b"".join(rng.choices([*parts, rng.randbytes(3)], k=8)) for _ in range(2000))
    found = [url for body in bodies for url in sitemap_entries(body)[0]]
    assert len(found) > 50
    assert all(url.startswith("http://a.example/") for url in found)


def test_headers_and_meta_tags_are_honoured(serve, crawl):
    server = serve(
        {
            "/": links_to("meta", "header", "theirs", "latin", "zipped", "twin", "untyped"),
            "/meta": "<meta name=robots content=nofollow>" + links_to("never"),
            "/header": reply(links_to("never"), x_robots_tag="noindex, nofollow"),
            "/theirs": reply(links_to("/"), x_robots_tag="otherbot: noindex, nofollow"),
            "/latin": reply(
                "<base href=/ru/><a href=я>я</a>".encode("koi8-r"),
                content_type="text/html; charset=koi8-r",
            ),
            "/zipped": reply(gzip.compress(links_to("/").encode()), content_encoding="gzip"),
            "/twin": reply("twin", link="</theirs>; rel=canonical"),
            "/untyped": reply(links_to("/"), content_type=""),
        }
    )
    found = crawl(server)
    assert "/never" not in server.paths
    assert {pair for pair in found.pairs if pair[0] != "/"} == {
        *((page, "/") for page in ("/theirs", "/zipped", "/untyped")),
        ("/latin", "/ru/%D1%8F"),
    }
    assert "/twin" not in found.nodes
    assert found.those(~found.site.linking_pages) == {"/meta", "/header", "/ru/%D1%8F"}
    assert found.those(~found.site.linkable_pages) == {"/header", "/ru/%D1%8F"}


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_pauses_every_request(as_date, serve, crawl):
    def busy(_):
        wait = email.utils.formatdate(time.time() + 2, usegmt=True) if as_date else "1"
        return reply(status=429, retry_after=wait)

    server = serve({"/": links_to("a", "b"), "/a": [busy, "at last"], "/b": ""})
    assert crawl(server, "--connections", 1, "--retries", int(not as_date)).statuses["/b"] == 200
    refused = server.times("/a")[0]
    assert min(when for _, when in server.log if when > refused) >= refused + 1


def test_a_long_retry_after_postpones_the_crawl(serve, attempt, crawl, output):
    server = serve({"/": links_to("a"), "/a": [reply(status=503, retry_after="3600"), "back"]})
    for _ in range(2):
        outcome = attempt(server)
        assert outcome.status == 2
        assert "unfinished, for the server asks to be left alone" in outcome.err
        assert (server.paths.count("/a"), output.exists()) == (1, True)
    assert crawl(server, "--restart").statuses["/a"] == 200


def test_failures_are_retried_with_back_off(serve, crawl):
    error = reply(status=500)
    routes = {"/flaky": [error, None, reply(status=429), links_to("/")], "/dead": error}
    server = serve({"/": links_to("flaky", "dead", "gone"), **routes})
    found = crawl(server)
    assert found.statuses == {"/": 200, "/flaky": 200, "/dead": 500, "/gone": 404}
    assert found.those(found.site.states == State.BROKEN) == {"/dead", "/gone"}
    gaps = [later - earlier for earlier, later in itertools.pairwise(server.times("/dead"))]
    assert all(gap >= least for gap, least in zip(gaps, (0.05, 0.1, 0.2), strict=True))
    assert server.paths.count("/gone") == 1


def test_slow_replies_run_out_of_time(serve, crawl):
    def dripping():
        while True:
            time.sleep(0.05)
            yield b" "

    routes = {"/silent": lambda _: time.sleep(5), "/drip": reply(dripping()), "/ok": ""}
    found = crawl(serve({"/": links_to(*routes), **routes}), "--timeout", 1, "--retries", 0)
    assert found.statuses == {"/": 200, "/silent": 0, "/drip": 0, "/ok": 200}


def test_sizes_are_limited(serve, crawl):
    bomb = gzip.compress((links_to("/") + " " * 5_000_000 + links_to("never")).encode())
    routes = {
        "/endless": reply(itertools.chain([b"<a href=/>"], itertools.repeat(b" " * 4096))),
        "/bomb": reply(bomb, content_encoding="gzip"),
        "/film": reply(itertools.repeat(b"0" * 4096), content_type="video/mp4"),
    }
    found = crawl(serve({"/": links_to(*routes), **routes}), "--max-bytes", 50_000)
    assert found.pairs == {*(("/", path) for path in routes), ("/endless", "/"), ("/bomb", "/")}
    assert found.those(found.site.states == State.FILE) == {"/film"}
    assert "2 cut short" in found.said


def test_redirects_fold_and_their_loops_end(serve, crawl):
    server = serve(
        {
            "/": links_to("old", "ping", "1"),
            "/old": moved("new#top", 302),
            "/new": links_to("/"),
            "/ping": moved("/pong"),
            "/pong": moved("/ping"),
            "/robots.txt": "",
            "/sitemap.xml": "",
            "*": lambda path: moved(f"/{int(path[1:]) + 1}"),
        }
    )
    found = crawl(server)
    assert found.pairs == {("/", "/new"), ("/new", "/"), ("/", "/ping"), ("/", "/22")}
    assert found.those(found.site.states == State.BROKEN) == {"/ping", "/22"}
    assert len(server.paths) == len(set(server.paths))


@pytest.mark.parametrize(
    ("limit", "months"),
    [(("--max-pages", 12), 9), (("--max-depth", 5), 5), (("--exclude", "=3$"), 3)],
)
def test_an_endless_calendar_ends(limit, months, serve, crawl):
    def month(path):
        return links_to(f"?m={int(path.partition('=')[2] or 0) + 1}")

    server = serve({"/": links_to("calendar?m=0", "a"), "/a": links_to("b"), "/b": "", "*": month})
    found = crawl(server, *limit)
    assert sum("calendar" in path for path in server.paths) == months
    assert found.statuses["/b"] == 200
    assert found.those(~found.site.linking_pages) == {f"/calendar?m={months}"}
    assert "1 left out" in found.said


@pytest.mark.parametrize(("robots", "rate"), [("", 10), ("User-agent: *\nCrawl-delay: 0.1", 0)])
def test_the_rate_is_limited(robots, rate, serve, crawl):
    server = serve({"/robots.txt": robots, "/": links_to(*"abcdef"), "*": ""})
    started = time.monotonic()
    crawl(server, "--rate", rate)
    assert len(server.log) == 9
    assert all(when >= started + 0.1 * turn for turn, (_, when) in enumerate(server.log))


@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_killed_crawl_resumes_with_nothing_lost(how, serve, attempt, crawl, output):
    reached, released = threading.Event(), threading.Event()

    def stall(_):
        reached.set()
        released.wait(60)

    routes = {f"/{n}": links_to(2 * n + 1, 2 * n + 2, "/") for n in range(15)}
    server = serve(routes | {"/": links_to(0), "/9": [stall, routes["/9"]]})
    arguments = ["crawl", server.url, "-o", str(output), "--rate", "0", "--connections", "1"]
    with subprocess.Popen([sys.executable, "-m", "perron", *arguments]) as process:
        stalled = reached.wait(60)
        process.send_signal(getattr(signal, how))
    released.set()
    assert stalled
    assert not output.exists()
    with open(f"{output}.resume", "ab") as journal:
        journal.write(b'{"page": ["http://127.0')
    before = set(server.paths)
    server.routes["/robots.txt"] = [reply(status=503), ""]
    assert "unfinished, for robots.txt cannot be read" in attempt(server, "--retries", 0).err
    assert len(Found(output, server.url, "").statuses) == 10
    server.log.clear()

    resumed = crawl(server)
    assert "holds 10 addresses" in resumed.said
    assert before & set(server.paths) == {"/9", "/robots.txt", "/sitemap.xml"}
    assert resumed.rows == crawl(server).rows


def test_a_server_that_goes_away_postpones_the_crawl(serve, attempt, output):
    def vanish(_):
        server.shutdown()
        server.socket.close()
        return ""

    server = serve({"/": links_to(*range(50)), "/0": vanish})
    outcome = attempt(server, "--retries", 0, "--connections", 1)
    assert (outcome.status, output.with_suffix(".csv.resume").exists()) == (2, True)
    assert "stopped taking connections" in outcome.err


def test_another_crawls_record_is_left_alone(serve, attempt, output):
    record = output.with_suffix(".csv.resume")
    record.write_text("something else\n")
    assert "--restart" in attempt(serve({"/": "page"})).err
    assert record.read_text() == "something else\n"


@pytest.mark.parametrize(
    "options", [("--rate", -1), ("--max-pages", 0), ("--exclude", "("), ("-o", "links.doc")]
)
def test_bad_options_are_refused_before_any_request(options, serve, attempt):
    server = serve({})
    assert (attempt(server, *options).status, server.log) == (2, [])


def test_addresses_as_people_type_them():
    assert start_address(" Site.example ") == ("https://site.example/", None)
    assert start_address("site.example:8443/a#b") == ("https://site.example:8443/a", None)
    assert start_address("me:p%40ss@site.example") == ("https://site.example/", "me:p@ss")
    with pytest.raises(ValueError, match="not a web address"):
        start_address("ftp://site.example/")


def test_a_served_folder_gives_the_graph_of_the_folder(serve, crawl, tmp_path):
    rng = random.Random(3)
    names = ["index.html", "a/index.html", "a/b/index.html", "a/one.html", "two.html", "a/é 3.html"]
    spellings = [*(f"/{name}" for name in names), "/", "/a", "/a/b/", "../", "/two.html?x=1#y"]
    spellings += ["/gone.html", "/file.pdf", "/moved.html", "/print.html", "mailto:a@b.example"]
    files = {name: f"<h1>{name}</h1>" + links_to(*rng.sample(spellings, 6)) for name in names}
    files["index.html"] += links_to(*spellings)
    files |= {
        "file.pdf": "%PDF",
        "orphan.html": links_to("two.html"),
        "moved.html": "<meta http-equiv=refresh content='0;url=a/'>",
        "print.html": "<link rel=canonical href=two.html>" + links_to("a/one.html"),
    }
    folder = write_files(tmp_path / "site", files)
    server = serve(folder=folder)
    write_files(folder, {"sitemap.xml": sitemap(server.url + "/orphan.html")})

    def as_file(path):
        return path[1:].replace("%C3%A9%20", "é ") + "index.html" * path.endswith("/")

    found, read = crawl(server), site_from_folder(folder, SiteRules())
    assert sorted(tuple(map(as_file, pair)) for pair in found.pairs) == sorted(
        links_of(graph_of(read.links))
    )
    states = zip(
        map(as_file, map(found.short, found.site.links.labels)), found.site.states, strict=True
    )
    assert dict(states) == dict(zip(read.links.labels, read.states, strict=True))
    assert len(read.links.labels) == 9


def test_links_are_followed_before_the_sitemap(serve, crawl, command, output):
    posts = [f"/post-{n}" for n in range(15)]
    routes = {"/": links_to("/blog"), "/blog": links_to("/blog/2"), "/blog/2": links_to(*posts)}
    server = serve(routes | {"*": links_to("/")})
    server.routes["/sitemap.xml"] = sitemap(*(server.url + path for path in [*posts, "/lost"]))
    crawl(server, "--max-pages", 10)
    assert command("report", output, "-o", output.with_suffix(".html")).status == 0
    report = output.with_suffix(".html").read_text("utf-8")
    assert "Every known page has a link to it" in report
    assert "did not read 9 pages" in report


@pytest.mark.parametrize("cached", [(), ("/", "/0", "/1", "/2")], ids=["all down", "some cached"])
def test_an_outage_is_not_taken_for_broken_pages(cached, serve, attempt, crawl, output):
    def page(path):
        down = len(server.log) >= 7 and path not in cached
        return reply(status=503) if down else links_to(*range(20))

    server = serve({"*": page, "/robots.txt": "", "/sitemap.xml": ""})
    outcome = attempt(server, "--retries", 0, "--connections", 1)
    assert outcome.status == 2
    assert "unfinished, for the server keeps answering 503" in outcome.err
    assert State.BROKEN not in Found(output, server.url, "").site.states
    server.routes["*"] = links_to(*range(20))
    assert list(crawl(server).statuses.values()) == [200] * 21


@pytest.mark.parametrize("shut", [401, 403, 520, 521, 302])
def test_being_shut_out_is_not_taken_for_broken_pages(shut, serve, attempt, crawl, output):
    def page(_):
        if len(server.log) < 7:
            return links_to(*range(20), "/members", "/account/log-out")
        return reply(status=shut, location="/login")

    routes = {"/robots.txt": "", "/sitemap.xml": "", "/login": "", "/members": reply(status=403)}
    server = serve({"*": page, **routes})
    outcome = attempt(server, "--retries", 0, "--connections", 1, "--cookie", "id=1")
    assert (outcome.status, "unfinished" in outcome.err) == (2, True)
    assert set(Found(output, server.url, "").statuses.values()) <= {200, -1}
    server.routes["*"] = links_to(*range(20))
    statuses = crawl(server, "--cookie", "id=2").statuses
    assert [statuses[f"/{page}"] for page in (*range(20), "members")] == [200] * 20 + [403]
    assert "/account/log-out" not in server.paths


def test_a_way_to_log_out_is_not_blamed_on_the_limits(serve, attempt):
    said = attempt(serve({"*": links_to("/logout")}), "--cookie", "id=1").err
    assert "1 left out so as to stay logged in" in said
    assert "--max-pages" not in said


def test_a_credential_in_an_address_is_sent_but_not_kept(serve, attempt, crawl, output):
    routes = {
        "/": links_to("/a?key=top%2Fsecret%2B1", "/old", "/later"),
        "/old": moved("/b/session-id-2/"),
        "/later": [reply(status=503, retry_after="3600")],
        "/a?key=top%2Fsecret%2B1": "",
        "/b/session-id-2/": links_to("c"),
        "/b/session-id-2/c": "",
    }
    server, options = (
        serve(routes),
        ("--header", "X-Key: top/secret+1", "--cookie", "id=session-id-2"),
    )
    attempt(server, *options, "--connections", 1)
    journal = output.with_suffix(".csv.resume").read_text()
    server.routes["/later"] = ""
    found = crawl(server, *options, "--restart")
    assert found.statuses["/b/***id***/c"] == found.statuses["/a?key=***x-key.escaped***"] == 200
    kept = journal + output.read_text() + found.said + str(read_texts(f"{output}.text.parquet"))
    assert "secret" not in kept.replace(str(output), "")
    assert "session-id" not in kept


def test_credentials_that_share_a_name_are_each_hidden():
    cookies = ["token=secret-one", "credentials=secret-two"]
    access = access_from(["Token: secret-three"], cookies, None, None)
    url = "https://firm.example/?a=secret-one&b=secret-two&c=secret-three"
    assert "secret" not in access.hidden_in(url)
    assert access.restored(access.hidden_in(url)) == url


def test_xhtml_may_close_any_element_at_once(serve, crawl):
    page = (
        '<html><head><title/><script src="/a/b.js"/></head><body><a href="/a">a</a></body></html>'
    )
    server = serve({"/": reply(page, content_type="application/xhtml+xml"), "/a": ""})
    assert crawl(server).pairs == {("/", "/a")}


@pytest.mark.parametrize("way", ["/", "/gate"])
def test_a_redirect_that_sets_a_cookie_lets_the_crawler_in(way, serve, crawl):
    def home(_):
        if server.headers[-1]["cookie"] == "seen=1":
            return links_to("/a")
        return gate if way == "/" else moved(way, 302)

    gate = reply(status=302, location="/", set_cookie="seen=1")
    server = serve({"/": home, "/gate": gate, "/a": ""})
    assert crawl(server).pairs == {("/", "/a")}


def test_credentials_go_to_the_starting_origin_and_nowhere_else(serve, attempt, output):
    secrets = ["pass-w0rd-1", "cookie-value-2", "token-value-3", "bWU6cGFzcy13MHJkLTE="]

    def echo(_):
        said = " ".join(server.headers[-1].values())
        return reply(f"<p>{said}</p><a href=/later>{said}</a>", set_cookie="own=4")

    other = serve({"/rules": "User-agent: *\nDisallow: /private"})
    server = serve(
        {
            "/robots.txt": reply(status=301, location=other.url + "/rules", set_cookie="early=5"),
            "/": links_to("/private", "/echo"),
            "/echo": echo,
            "/later": reply(status=503, retry_after="3600"),
        }
    )
    options = "--auth", "me:pass-w0rd-1", "--cookie", "id=cookie-value-2", "--user-agent", "Ours/1"
    outcome = attempt(server, *options, "--header", "X-Key: token-value-3")
    assert "/private" not in server.paths
    assert {(h["authorization"], h["x-key"], h["user-agent"]) for h in server.headers} == {
        (f"Basic {secrets[3]}", secrets[2], "Ours/1")
    }
    assert set(server.headers[-1]["cookie"].split("; ")) == {f"id={secrets[1]}", "early=5", "own=4"}
    assert [set(map(str.lower, headers)) for headers in other.headers] == [
        {"host", "accept", "accept-encoding", "connection", "user-agent"}
    ]
    written = [output.read_text(), output.with_suffix(".csv.resume").read_text(), outcome.err]
    written.append(str(read_texts(f"{output}.text.parquet")))
    assert "Ours/1" in written[-1]
    assert not [secret for secret in secrets for text in written if secret in text]


@pytest.mark.parametrize(
    "options",
    [
        ("--header", "s3cret"),
        ("--header", "X-Key:", "s3cret"),
        ("--auth", "me", "s3cret"),
        ("--cookie", "a=1;", "b=s3cret"),
        ("--header", "X-Key: s3cret\r\nX-More: 1"),
        ("--cookie", "s3cret"),
        ("--auth", "s3cret"),
        ("--auth", "me:s3cret", "--header", "Authorization: s3cret"),
    ],
)
def test_faulty_credentials_are_not_repeated(options, serve, attempt, command):
    server = serve({})
    for outcome in (attempt(server, *options), command("crawl", "ftp://me:s3cret@127.0.0.1/")):
        assert (outcome.status, server.log, "s3cret" in outcome.err) == (2, [], False)


def test_an_owner_may_override_robots_txt_and_nofollow(serve, attempt, crawl):
    closed = reply(links_to("/", "/a"), x_robots_tag="noindex, nofollow")
    server = serve({"/robots.txt": "User-agent: *\nDisallow: /\nCrawl-delay: 900", "*": closed})
    assert "--ignore-robots" in attempt(server).err
    assert "--ignore-nofollow" in crawl(server, "--ignore-robots").said
    assert crawl(server, "--ignore-robots", "--ignore-nofollow").pairs == {("/", "/a"), ("/a", "/")}


@pytest.mark.parametrize(
    ("rules", "allowed", "refused"),
    [
        ("User-agent: *\nDisallow: /d/\nAllow: /d/index.html", ["/d/index.html"], ["/d/"]),
        ("User-agent: per\nUser-agent: perron-x\nDisallow: /", ["/"], []),
        ("User-agent: PERRON/2\n\nUser-agent: b\nDisallow: /a\nUser-agent: perron\nDisallow: /b",
         ["/c"], ["/a", "/b"]),
        ("User-agent: *\nDisallow: /\nUser-agent: perron\nDisallow:", ["/"], []),
        ("User-agent: *\nDisallow: /\nAllow: /$\nAllow: /a\nDisallow: /a",
         ["/", "/a", "/robots.txt"], ["/b", "/?a"]),
        ("User-agent: *\rDisallow: /*.gif$ # no\rDisallow: /*?", ["/a.gifs"], ["/a.gif.gif", "/?"]),
        ("User-agent: *\nDisallow: /ツ\nDisallow: /%62ar\nDisallow: /a%2fb\nDisallow: /x%2A",
         ["/a/b", "/xy"], ["/%E3%83%84", "/bar", "/a%2Fb", "/x*"]),
        ("Disallow: /", ["/"], []),
    ],
)  # fmt: skip
def test_robots_txt_is_read_by_rfc_9309(rules, allowed, refused):
    robots = read_robots(rules)
    assert [p for p in allowed + refused if robots.allows("http://a.example" + p)] == allowed


def test_headers_are_read_as_browsers_and_search_engines_do(serve, crawl):
    routes = {
        "/raw": reply(zlib.compress(links_to("/a").encode())[2:-4], content_encoding="deflate"),
        "/refresh": reply("wait", refresh="0; url=/it's"),
        "/slow": reply(links_to("/a"), refresh="1800;url=/timeout"),
        "/file": reply(
            content_type="application/pdf", link='</x>; title="a,b", </a>; rel="up Canonical"'
        ),
        "/google": reply(links_to("/never"), x_robots_tag="otherbot: none, googlebot: nofollow"),
        "/latin": moved("/caf\xe9"),
    }
    found = crawl(serve({"/": links_to(*routes), **routes, "*": ""}))
    assert found.pairs == {
        *(("/", path) for path in ("/raw", "/it's", "/slow", "/a", "/google", "/caf%E9")),
        *((path, "/a") for path in ("/raw", "/slow")),
    }


@pytest.mark.parametrize(
    "feed",
    [
        "<rss><channel><link>{0}</link><item><link>{0}a?b&amp;c</link></item></channel></rss>",
        "<feed><link href='{0}'/><entry><link rel='edit' href='{0}'/><link href='{0}a?b&amp;c'/>",
    ],
)
def test_a_feed_is_a_sitemap(feed):
    found = sitemap_entries(feed.format("http://a.example/").encode())
    assert found == (["http://a.example/a?b&c"], False)


def test_a_released_journal_resumes(serve, crawl, output):
    server = serve({"*": "<p>New words</p>" + links_to("/")})
    released = (ROOT / "tests/released/0.1.0/unfinished.csv.resume").read_text()
    record = output.with_suffix(".csv.resume")
    record.write_text(released.replace("http://127.0.0.1:48613", server.url))
    found = crawl(server)
    assert (len(found.pairs), "read 6 pages and kept no text" in found.said) == (16, True)
    assert [*read_texts(f"{output}.text.parquet")] == [f"{server.url}/p{n}" for n in (5, 6, 7)]


def test_a_site_under_a_path_may_keep_its_sitemap_there(serve, command, output):
    server = serve({"/shop/": links_to("/shop/"), "/shop/orphan": ""})
    server.routes["/shop/sitemap.xml"] = f"<urlset><loc>{server.url}/shop/orphan</loc></urlset>"
    assert command("crawl", f"{server.url}/shop/", "--rate", 0, "-o", output).status == 0
    assert "/shop/orphan" in server.paths
