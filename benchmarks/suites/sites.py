"""Websites: from a folder to a report, crawling over loopback, and a large report in a browser."""

from __future__ import annotations

import csv
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.graphs import AbsentDataError
from benchmarks.harness import duration, in_turns, print_header, print_row, run_process, timed

PERRON = [sys.executable, "-m", "perron"]


def debian_docs(package: str, folder: str) -> Path:
    path = Path("/usr/share/doc", folder, "html")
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
            seconds, finished = in_turns({"report": call}, rounds=3)["report"]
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
        seconds = in_turns({"crawl": call}, rounds=3)["crawl"].seconds
        with output.open(encoding="utf-8", newline="") as stream:
            rows = csv.DictReader(stream)
            pages = sum(row["Type"] == "Page" and row["Status Code"] == "200" for row in rows)
    print_row([f"{pages:,}", duration(seconds), f"{pages / seconds:.0f}"])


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


TABLES = [folder, crawl, large]
