import importlib
import json
import re
import tracemalloc

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

import perron
from perron import gallery
from tests.support import links_of


def rows(text):
    header, *lines = text.splitlines()
    assert header == "source,target"
    return sorted((tuple(map(int, line.split(","))) for line in lines), key=repr)


@pytest.mark.parametrize(
    ("arguments", "make"),
    [
        ("erdos-renyi --nodes 30 -p 0.1", lambda: gallery.erdos_renyi(30, 0.1, rng=5)),
        ("erdos-renyi --nodes 30 --links 9", lambda: gallery.erdos_renyi(30, n_links=9, rng=5)),
        (
            "power-law --nodes 50 --exponent 1.5 --min-degree 1 --max-degree 9",
            lambda: gallery.power_law(50, exponent=1.5, min_degree=1, max_degree=9, rng=5),
        ),
        ("ishii-tempo", lambda: gallery.ishii_tempo(rng=5)),
        (
            "small-world --nodes 20 --neighbours 4 --rewiring 0.3",
            lambda: gallery.small_world(20, neighbours=4, rewiring=0.3, rng=5),
        ),
        ("rmat --scale 5 --edge-factor 3", lambda: gallery.rmat(5, 3, rng=5)),
    ],
)
def test_the_command_draws_what_the_library_does(command, arguments, make):
    status, out, _ = command("generate", *arguments.split(), "--rng", 5)
    assert (status, rows(out)) == (0, links_of(make()))


def test_an_unseeded_graph_can_be_drawn_again(command):
    _, out, err = command("generate", "ishii-tempo")
    assert command("generate", "ishii-tempo", "--rng", re.search(r"rng (\d+)", err)[1]).out == out
    assert command("generate", "ishii-tempo").out != out


@pytest.mark.parametrize(
    ("ending", "load"),
    [
        (
            "tsv",
            lambda p: pa.csv.read_csv(
                p, parse_options=pa.csv.ParseOptions(delimiter="\t")
            ).to_pylist(),
        ),
        ("parquet", lambda p: pa.parquet.read_table(p).to_pylist()),
        ("arrow", lambda p: pa.ipc.open_file(p).read_all().to_pylist()),
        ("json", lambda p: json.loads(p.read_text())),
    ],
)
def test_rmat_in_each_format(command, tmp_path, ending, load):
    path = tmp_path / f"links.{ending}"
    command("generate", "rmat", "--scale", 6, "--rng", 1, "-o", path)
    written = sorted(((row["source"], row["target"]) for row in load(path)), key=repr)
    assert written == links_of(gallery.rmat(6, rng=1))


@pytest.mark.parametrize("name", ["links.csv.gz", "links.tsv.xz", "links.perron", "links.txt"])
def test_files_read_back(command, tmp_path, name):
    common = "--rng", 1, "-f", "tsv", "-o", tmp_path / name
    command("generate", "rmat", "--scale", 6, *common)
    assert links_of(perron.read(tmp_path / name)) == links_of(gallery.rmat(6, rng=1))
    command("generate", "small-world", "--nodes", 20, *common)
    assert links_of(perron.read(tmp_path / name)) == links_of(gallery.small_world(20, rng=1))


def test_rmat_is_never_held_whole(command, tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.import_module("perron.gallery.rmat"), "_BATCH", 1 << 12)
    path = tmp_path / "links.csv"
    command("generate", "rmat", "--scale", 1, "-o", path)  # imports what it needs
    tracemalloc.start()
    command("generate", "rmat", "--scale", 17, "-o", path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert path.read_bytes().count(b"\n") == 2**21 + 1
    assert peak < 2 * 2**21  # a quarter of what the links take as arrays


@pytest.mark.parametrize(
    "model", ["erdos-renyi --nodes 64 --links 20", "rmat --scale 6 --edge-factor 1"]
)
def test_isolated_nodes_are_announced_and_can_be_kept(command, tmp_path, model):
    links, nodes = tmp_path / "links.csv", tmp_path / "nodes.csv"
    err = command("generate", *model.split(), "--rng", 0, "-o", links).err
    assert f"{64 - perron.read(links).n_nodes} of the nodes have no link" in err
    command("generate", *model.split(), "--rng", 0, "-o", links, "--write-nodes", nodes)
    assert "64 nodes" in command("rank", links, "--node-list", nodes).err
    assert "no link" not in command("generate", *model.split(), "-o", tmp_path / "g.perron").err
    assert perron.read(tmp_path / "g.perron").n_nodes == 64


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("grid", "unknown model 'grid'"),
        ("power-law", "needs --nodes"),
        ("erdos-renyi --nodes 5", "exactly one of --probability and --links"),
        ("ishii-tempo --nodes 5", "has no option --nodes"),
        ("rmat --scale 31", "at most 30"),
        ("rmat --scale 3 --rng -1", "rng must be"),
        ("rmat --scale 3 -o links.png", "must end in"),
        ("rmat --scale 3 -f table", "unknown format"),
        ("rmat --scale 3 -o absent/links.csv", "folder does not exist"),
        ("rmat --scale 3 -o same.csv --write-nodes ./same.csv", "the same file"),
    ],
)
def test_bad_options(command, arguments, cause):
    status, out, err = command("generate", *arguments.split())
    assert (status, out) == (2, "")
    assert cause in err
