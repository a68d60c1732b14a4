"""Reading files, and opening saved graphs."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import graphs
from benchmarks.harness import duration, in_turns, print_header, print_row, run_process, timed

PERRON = [sys.executable, "-m", "perron"]


def _converted(text: Path, extension: str) -> Path:
    return graphs.cached_file(
        f"{text.stem}.{extension}", lambda path: run_process([*PERRON, "convert", text, path])
    )


def _rmat_text(scale: int) -> Path:
    """Return an R-MAT graph as text, written without ever being held in memory."""
    from perron.gallery.rmat import rmat_batches

    return graphs.cached_file(
        f"rmat-{scale}-with-gaps.tsv",
        lambda path: graphs.write_text(path, rmat_batches(scale, 16, rng=0)),
    )


def _reading_times(paths: dict[str, Path], rounds: int) -> dict[str, float]:
    import perron

    def read(path: Path) -> None:  # lets each graph go before the next is read
        perron.read(path)

    read(graphs.text_file("python-docs"))  # imports the readers
    runs = in_turns({name: partial(timed, read, path) for name, path in paths.items()}, rounds)
    return {name: run.seconds for name, run in runs.items()}


def _other_readers() -> dict[str, tuple[str, Callable[[str], object]]]:
    import igraph
    from pyarrow import csv, feather, json, parquet
    from scipy.io import mmread

    return {
        "csv": ("Arrow", csv.read_csv),
        "csv.gz": ("Arrow", csv.read_csv),
        "parquet": ("Arrow", parquet.read_table),
        "arrow": ("Arrow", feather.read_table),
        "jsonl": ("Arrow", json.read_json),
        "mtx": ("SciPy", mmread),
        "net": ("igraph", igraph.Graph.Read_Pajek),
        "gml": ("igraph", igraph.Graph.Read_GML),
        "graphml": ("igraph", igraph.Graph.Read_GraphML),
    }


def formats() -> None:
    """`perron.read` on cit-HepPh, 421,578 links, in each format, and the usual other reader"""
    text, others = graphs.text_file("cit-HepPh"), _other_readers()
    print_header("format", "size", "Perron", "other reader", "its time")
    for kind in (*others, "perron"):
        path, cells = _converted(text, kind), ["", ""]
        if kind in others:
            name, read = others[kind]
            run = in_turns({name: partial(timed, read, str(path))}, rounds=3)[name]
            cells = [name, duration(run.seconds)]
        seconds = _reading_times({kind: path}, rounds=3)[kind]
        print_row([kind, f"{path.stat().st_size / 1e6:.1f} MB", duration(seconds), *cells])


def saved() -> None:
    """opening a saved R-MAT graph, checks included, against reading its text"""
    print_header("scale", "links", "text", "saved", "lead")
    for scale in (20, 22):
        text = graphs.text_file(f"rmat-{scale}")
        times = _reading_times({"text": text, "saved": _converted(text, "perron")}, rounds=3)
        lead = f"{times['text'] / times['saved']:.0f}×"
        print_row([scale, f"{16 << scale:,}", *map(duration, times.values()), lead])


def memory(scales: tuple[int, ...] = (24,)) -> None:
    """`perron rank` on R-MAT graphs as text, as whole processes"""
    print_header(
        "scale", "links", "nodes", "time", "peak memory", "a link", "beyond 100 bytes a node"
    )
    for scale in scales:
        command = ["sh", "-c", '"$@" 2>&1', "-", *PERRON, "rank", _rmat_text(scale)]
        seconds, (printed, peak) = run_process(command)
        links, nodes = 16 << scale, int(re.search(r"([\d,]+) nodes", printed)[1].replace(",", ""))
        shares = (f"{size / links:.1f} bytes" for size in (peak, peak - 100 * nodes))
        print_row(
            [scale, f"{links:,}", f"{nodes:,}", duration(seconds), f"{peak / 1e9:.2f} GB", *shares]
        )


def billion() -> None:
    """the same at scale 26, which needs 19 GB of disk"""
    memory((26,))


TABLES = [formats, saved, memory, billion]
