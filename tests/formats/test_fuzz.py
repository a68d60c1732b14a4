"""Damaged files give a graph or an InputError, and files that Python's csv wrote read exactly."""

import contextlib
import csv
import io
import os
import random
import zipfile

import pytest

import perron
from perron.formats.delimited import splitting
from perron.formats.lists.nodes import read_node_list
from perron.formats.write_graph import write_graph
from perron.inputs.graph import parts_of
from tests.formats.test_graph_formats import MIXED
from tests.formats.test_sites import EXPORT
from tests.formats.test_twins import CLEAN, GERMAN, PACKERS
from tests.support import graph_of, links_of

ROUNDS = int(os.environ.get("PERRON_FUZZ_ROUNDS", "60"))
GRAPH = graph_of([("a", "b", 2), ("b", "c é", 0.5), ("a", "a", 1)], directed=False)
SCRAPS = [
    *(bytes([byte]) for byte in b"\n\r\t ,;|\"'#%*[]{}<>&=:.-01\0\xff\xc2\xe9"),
    *(b"\xc2\xa0", b"\xef\xbb\xbf", b"\xc2\xb2", b"\xe2\x80\xa8", b"nan", b"1e999", b"9" * 30),
    *(b"source", b"target", b"weight", b"\n\n", b'""', b"# ", b"null", b"\\ud800"),
]
TEXTS = MIXED | {
    "clean": CLEAN,
    "german": "Titel\n\n" + GERMAN,
    "spaced": "# from to\n1 2\n2 3\n3 1\n",
    "index": ",0,1,2\n0,1,2,3\n1,2,3,4\n",
    "networkx": "a b {'weight': 2}\nb c {}\n",
    "export": EXPORT,
    "konect": "% bip positive\n% 2 2 3\n1 2 3\n2 3 1\n",
    "dense": "%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n",
    "lists": "*Vertices 3 1\n1 a\n*Edgeslist\n1 2 3\n*Matrix\n1 0\n",
    "adjacency": "1 2 3 4\n2\n3 1\n",
    "node-link": '{"nodes":[{"id":1},{"id":2}],"links":[{"source":1,"target":2,"weight":3}]}',
    "columns": '{"source":{"0":1,"1":2},"target":{"0":2,"1":1}}',
    "split": '{"columns":["source","target"],"data":[[1,2],[2,1]]}',
    "seeds": "node,weight\na,1\nb,2\n",
}
WRITTEN = [
    "jsonl",
    "json",
    "xlsx",
    "parquet",
    "arrow",
    "graphml",
    "gexf",
    "gml",
    "net",
    "mtx",
    "perron",
]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        span = slice(at, at + rng.choice([0, 1, 1, 2, 10, 10**6]))
        borrowed = content[rng.randrange(len(content) + 1) :][:20]
        content[span] = rng.choice([b"", borrowed, rng.randbytes(1), *rng.sample(SCRAPS, 4)])
    return bytes(content)


def with_a_mutated_part(workbook, rng):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(buffer, "w") as new:
        victim = rng.choice([name for name in old.namelist() if "sheet" in name or "book" in name])
        for name in old.namelist():
            new.writestr(name, mutated(old.read(name), rng) if name == victim else old.read(name))
    return buffer.getvalue()


@pytest.mark.parametrize("name", [*TEXTS, *WRITTEN, *PACKERS])
def test_damage_gives_a_graph_or_an_input_error(tmp_path, name):
    path, rng = tmp_path / (f"file.{name}" if name in WRITTEN else "file"), random.Random(name)
    if name in WRITTEN:
        write_graph(parts_of(GRAPH), path)
    else:
        path.write_bytes(TEXTS[name].encode() if name in TEXTS else PACKERS[name](CLEAN.encode()))
    original = path.read_bytes()
    for _ in range(ROUNDS):
        damage = with_a_mutated_part if name == "xlsx" and rng.random() < 0.8 else mutated
        path.unlink()  # an earlier graph may still map it
        path.write_bytes(damage(original, rng))
        options = rng.choice([{}, {}, {}, {"weight": False}, {"header": True}, {"source": 1}])
        with contextlib.suppress(perron.InputError):
            graph = perron.read(path, **options)
            assert len(set(graph.nodes)) == graph.n_nodes
            assert graph.to_arrow().num_rows == graph.n_links
        with contextlib.suppress(perron.InputError):
            assert read_node_list(path, GRAPH.nodes)


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_any_quoted_labels_read_exactly(write, monkeypatch, delimiter):
    rng = random.Random(delimiter)
    for _ in range(ROUNDS):
        monkeypatch.setattr(splitting, "BLOCK_BYTES", rng.choice([1, 9, 999]))
        labels = ["x" + "".join(rng.choices('ab ,;\t"#%\n\r\u00a0é', k=4)) for _ in range(5)]
        links = [(rng.choice(labels)[::-1], rng.choice(labels)) for _ in range(6)]
        text, ending = io.StringIO(), rng.choice(["\n", "\r\n", "\r"])
        writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL, lineterminator=ending)
        writer.writerows([("source", "target"), *links])
        assert links_of(perron.read(write(text.getvalue()), quotes=True)) == sorted(links, key=repr)
