"""Websites: reading, crawling, the worth and the speed of advice, and a large report."""

from __future__ import annotations

import csv
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from benchmarks.graphs import AbsentDataError
from benchmarks.harness import duration, in_turns, print_header, print_row, run_process, timed
from perron.audit.advice.evidence import Evidence
from perron.audit.advice.relevance import Reader
from perron.audit.advice.sources import unfit_sources
from perron.audit.advice.texts import gather_texts
from perron.formats.write_table import Table, write_table
from perron.site.facts import Site, SiteRules
from perron.site.folder import folder_label, site_from_folder
from perron.site.markup import with_contents
from perron.site.page import Page, export_columns
from perron.site.parser import html_parser
from perron.site.text_file import ENDING, write_texts
from perron.site.urls import resolve

PERRON = [sys.executable, "-m", "perron"]


def debian_docs(package: str, folder: str, part: str = "html") -> Path:
    path = Path("/usr/share/doc", folder, part)
    if not (path / "index.html").exists():
        raise AbsentDataError(f"{path} is absent: apt-get install {package}")
    return path


@contextmanager
def served(folder: Path) -> Iterator[str]:
    """Serve a folder from another process, on a free port of loopback."""
    command = [sys.executable, "-u", "-m", "http.server", "0", "-b", "127.0.0.1", "-d", folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            port = int(server.stdout.readline().partition(b" port ")[2].split()[0])
            yield f"http://127.0.0.1:{port}/"
        finally:
            server.kill()


def folder() -> None:
    """python3.11-doc from folder to report, as a whole process; the aim is under 10 s"""
    docs = debian_docs("python3.11-doc", "python3.11")
    print_header("command", "pages", "time", "peak memory")
    pages = len(list(docs.rglob("*.html")))
    with tempfile.TemporaryDirectory() as scratch:
        for options in ([], ["--target", "library/heapq.html"]):
            call = partial(
                run_process, [*PERRON, "report", docs, "-o", f"{scratch}/r.html", *options]
            )
            seconds, finished = in_turns({"report": call}, rounds=1)["report"]
            name = " ".join(["perron report FOLDER", *options])
            print_row(
                [f"`{name}`", pages, duration(seconds), f"{finished.peak_bytes / 1e6:.0f} MB"]
            )


def crawl() -> None:
    """postgresql-doc-15 over loopback with `--rate 0`, start-up included; the aim is 200/s"""
    docs = debian_docs("postgresql-doc-15", "postgresql-doc-15")
    print_header("pages", "time", "pages a second")
    with tempfile.TemporaryDirectory() as scratch, served(docs) as url:
        output = Path(scratch, "links.csv")
        call = partial(run_process, [*PERRON, "crawl", url, "-o", output, "--rate", 0])
        seconds = in_turns({"crawl": call}, rounds=1)["crawl"].seconds
        with output.open(encoding="utf-8", newline="") as stream:
            rows = csv.DictReader(stream)
            pages = sum(row["Type"] == "Page" and row["Status Code"] == "200" for row in rows)
    print_row([f"{pages:,}", duration(seconds), f"{pages / seconds:.0f}"])


def hide_links(docs: Path, copy: Path) -> list[tuple[str, str]]:
    """Copy a site without a tenth of the pairs that only its main text links. The words stay."""
    site = site_from_folder(docs, SiteRules())
    links, in_menus = site.links, set(zip(*map(np.ndarray.tolist, site.navigation), strict=True))
    pairs = sorted(
        (links.labels[source], links.labels[target])
        for source, target in zip(links.sources.tolist(), links.targets.tolist(), strict=True)
        if (source, target) not in in_menus and site.linkable_pages[target]
    )
    hidden = random.Random(0).sample(pairs, len(pairs) // 10)
    for page in docs.rglob("*.html"):
        (copy / page.relative_to(docs)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(page, copy / page.relative_to(docs))
    for source in {source for source, _ in hidden}:
        targets = {target for page, target in hidden if page == source}
        tree = html_parser()((copy / source).read_text("utf-8", "replace"))
        for link in tree.css("a[href]"):
            url = resolve(f"{site.root}{source}", link.attributes["href"] or "") or ""
            if links.labels.meant(folder_label(url.partition("#")[0])) in targets:
                link.unwrap()
        (copy / source).write_text(tree.html, "utf-8")
    return hidden


def plain_tfidf(site: Site) -> csr_array:
    """Return the baseline: word counts times log(pages / pages with the word), at length 1."""
    number: dict[str, int] = {}
    entries = [
        (count, page, number.setdefault(word, len(number)))
        for page, text in enumerate(gather_texts(site, None, []).texts)
        for word, count in Counter(re.findall(r"\w+", " ".join(text[:4]).lower())).items()
    ]
    counts, pages, words = np.array(entries).T
    weights = counts * np.log(len(set(pages.tolist())) / np.bincount(words))[words]
    weights /= np.sqrt(np.bincount(pages, weights**2)).clip(1e-30)[pages]
    return csr_array((weights, (pages, words)), (len(site.states), len(number)))


def found_again(docs: Path) -> list[object]:
    with tempfile.TemporaryDirectory() as scratch:
        hidden = hide_links(docs, Path(scratch, "site"))
        site = site_from_folder(Path(scratch, "site"), SiteRules())
    evidence, baseline = Evidence(site, gather_texts(site, None, [])), plain_tfidf(site)
    reader, labels = Reader(evidence), site.links.labels
    may_link = ~np.any(list(unfit_sources(evidence, reader.vectors).values()), axis=0)
    pairs = [tuple(map(labels.index, pair)) for pair in hidden]
    targets, rows = sorted({target for _, target in pairs}), []
    for target, fit in zip(targets, reader.fits(targets), strict=True):
        rivals = evidence.is_page & ~evidence.links[:, [target]].toarray()[:, 0]
        rivals[target] = False
        scores = baseline @ baseline[[target]].toarray()[0], fit.relevance
        for source in (source for source, end in pairs if end == target):
            tops = ((score[rivals] >= score[source]).mean() <= 0.1 for score in scores)
            rows.append((*tops, may_link[source]))
    plain, ours, allowed = np.array(rows).T
    shares = plain, ours, plain[allowed], ours[allowed]
    cells = [f"{share.mean():.0%}" for share in shares]
    return [f"{len(rows):,}", *cells[:2], f"{allowed.sum():,}", *cells[2:]]


def hidden_links() -> None:
    """hidden links whose source is ranked in the top tenth of pages; the aim is 60%"""
    names = "plain TF-IDF", "Perron"
    print_header("site", "hidden links", *names, "of them, from allowed sources", *names)
    for name, *place in (
        ("Python", "python3.11-doc", "python3.11"),
        ("PostgreSQL", "postgresql-doc-15", "postgresql-doc-15"),
        ("Django", "python-django-doc", "python-django-doc"),
        ("Apache, in French", "apache2-doc", "apache2-doc", "manual/fr"),
        ("SQLite", "sqlite3-doc", "sqlite3", ""),
    ):
        print_row([name, *found_again(debian_docs(*place))])


def write_large_site(folder: Path, pages: int) -> None:
    """Write pages of 800 words on 400 topics, each with 10 links in its text and 40 around it."""
    rng = np.random.default_rng(0)
    syllables = [c + v for c in "bdfgklmnprstvz" for v in "aeiou"]
    words = np.array(["".join(word) for word in rng.choice(syllables, (50_000, 4))], object)
    names = [" ".join(name) for name in words[rng.integers(2000, 50_000, (pages, 2))]]
    paths = ["/"] + [f"/{name.replace(' ', '-')}.html" for name in names[1:]]
    menu = "".join(f'<li><a href="{paths[at]}">{names[at]}</a></li>' for at in range(40))
    for page in range(pages):
        common = (50_000 ** rng.random(650)).astype(int) - 1  # Zipf's law
        topical = 2000 + page % 400 * 100 + rng.integers(100, size=150)
        text = words[rng.permutation(np.append(common, topical))]
        kin = (page + 400 * rng.integers(1, 25, 10)) % pages
        others = np.append(kin[:5], (pages * rng.random(5) ** 2).astype(int))
        text[5:400:40] = [f'<a href="{paths[at]}">{names[at]}</a>' for at in others]
        text[405:600:40] = [names[at] for at in kin[5:]]
        body = "".join(f"<p>{' '.join(block)}.</p>" for block in text.reshape(20, 40))
        (folder / (paths[page][1:] or "index.html")).write_text(
            f'<!doctype html><meta charset="utf-8"><title>{names[page]} | Example</title>'
            f"<nav><ul>{menu}</ul></nav><main><h1>{names[page]}</h1>{body}</main>"
        )


def write_as_crawl(folder: Path, links: Path) -> None:
    """Write what a crawl of a flat folder would."""
    home, pages = "https://large.example/", {}
    for file in sorted(folder.iterdir()):
        url = home + file.name.removesuffix("index.html")
        pages[url] = with_contents(Page(url, 200, "OK", "text/html"), file.read_text())
    write_table(Table(export_columns(pages, home, {}, {})), links)
    with open(f"{links}{ENDING}", "wb") as stream:
        write_texts({url: page.text for url, page in pages.items()}, stream)


def advice() -> None:
    """100 links for 50 targets on 10,000 generated pages; the aim is under 30 s and 2 GB"""
    print_header("read from", "links", "time", "peak memory")
    with tempfile.TemporaryDirectory() as scratch:
        pages, links, targets = (Path(scratch, name) for name in ("site", "links.csv", "t.txt"))
        pages.mkdir()
        write_large_site(pages, 10_000)
        write_as_crawl(pages, links)
        targets.write_text("".join(f"/{file.name}\n" for file in sorted(pages.iterdir())[::200]))
        for name, source in (("a crawl", links), ("a folder", pages)):
            options = "--targets", targets, "--budget", 100, "--format", "jsonl"
            seconds, finished = run_process([*PERRON, "advise", source, *options])
            count = len(finished.output.splitlines())
            print_row([name, count, duration(seconds), f"{finished.peak_bytes / 1e6:.0f} MB"])


def write_large_export(path: Path, pages: int) -> None:
    """Write a site of ten links a page, most of them to a popular few."""
    urls = [f"https://shop.example/aisle-{page % 40}/product-{page}" for page in range(pages)]
    targets = (pages * np.random.default_rng(0).random(10 * pages) ** 3).astype(int).tolist()
    rows = (f"{urls[at // 10]},{urls[target]}\n" for at, target in enumerate(targets))
    path.write_text("Source URL,Target URL\n" + "".join(rows))


def large() -> None:
    """the report on an export of 100,000 pages and a million links, in headless Chromium"""
    if not (chromium := shutil.which("chromium")):
        raise AbsentDataError("chromium is not on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        raise AbsentDataError("playwright is not installed") from None

    print_header("step", "time")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        export, report = Path(scratch, "links.csv"), Path(scratch, "report.html")
        write_large_export(export, 100_000)
        seconds = run_process([*PERRON, "report", export, "-o", report]).seconds
        print_row([f"write it ({report.stat().st_size / 1e6:.1f} MB)", duration(seconds)])
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        page = driver.chromium.launch(executable_path=chromium, args=flags).new_page()
        for step, action, *arguments in (
            ("open it", page.goto, report.as_uri()),
            ("search", page.fill, "#search", "product-4"),
            ("sort by links in", page.click, "th.in"),
            ("sort by name", page.click, "th.name"),
        ):
            print_row([step, duration(timed(action, *arguments).seconds)])


TABLES = [folder, crawl, hidden_links, advice, large]
