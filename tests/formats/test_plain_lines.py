"""The fast reader gives what the general one gives, on plain files and on nearly plain ones."""

import gzip
import os
import random
import struct
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import perron
from perron.formats.delimited import any_lines, edge_list, splitting
from perron.formats.options import ReadOptions
from perron.inputs.graph import topology_of
from perron.inputs.read import load
from tests.support import links_of

ROUNDS = int(os.environ.get("PERRON_FUZZ_ROUNDS", "60"))
LABELS = {
    "ids": lambda rng: str(rng.randrange(10 ** rng.randint(1, 9))),
    "edge of 32 bits": lambda rng: str(2**32 + rng.randint(-9, 1)),
    "wide ids": lambda rng: str(rng.choice([1, -1]) * rng.randrange(2 ** rng.randint(1, 63))),
    "words": lambda rng: "".join(rng.choices("abé語1#%.", k=rng.randint(0, 9))).join("xy"),
    "urls": lambda rng: f"http://a.example/{'p' * rng.randrange(40)}?q={rng.randrange(9)}",
    "quoted": lambda rng: f'"{rng.choice(["a", "b, c", " d", "7", "#"])}"',
}
WEIGHTS = [
    lambda rng: str(rng.randrange(100)),
    lambda rng: repr(rng.random() * 10.0 ** rng.randint(-30, 30)),
    lambda rng: f"{rng.random():.{rng.randint(1, 25)}f}",
]
ODDITIES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;"#%.-+0e\0\x1f\x7f\xc2\xe2\xff'),
    *(text.encode() for text in ("\u00a0", "\u200b", "\u3000", "\ufeff", "\r\n", "\n\n", '""')),
    *(b"\n# note\n", b"\n#a,b\n", b"\nsource,target\n", b"1e999", b"9" * 20, b"nan", b"007"),
]


def nearly_plain(rng):
    delimiter, ending = rng.choice(["\t", ",", " ", ";", "  "]), rng.choice(["\n", "\r\n"])
    columns = {name: rng.choice(list(LABELS.values())) for name in ("source", "target")}
    if rng.random() < 0.7:
        columns["target"] = columns["source"]
    if rng.random() < 0.4:
        columns["weight"] = rng.choice(WEIGHTS)
    lines = []
    if rng.random() < 0.6:
        columns |= {"note": LABELS["words"]} if rng.random() < 0.3 else {}
        columns = dict(rng.sample(list(columns.items()), len(columns)))
        lines.append(delimiter.join(columns))
    lines += [delimiter.join(draw(rng) for draw in columns.values()) for _ in range(30)]
    content = bytearray((ending.join(lines) + rng.choice([ending, ""])).encode())
    for _ in range(rng.choice([0, 1, 1, 2])):
        borders = [at for at, byte in enumerate(content) if byte in b"\t, ;\r\n"]
        at = rng.choice(borders) + rng.choice([-1, 0, 1])
        content[at : at + rng.choice([0, 0, 1])] = rng.choice(ODDITIES)
    return bytes(content)


def outcome(path):
    try:
        graph, notes, _ = load(path, ReadOptions())
    except perron.InputError as error:
        return str(error)
    return graph.nodes.tolist(), [part.tolist() for part in topology_of(graph).incoming], notes


@pytest.mark.parametrize("seed", range(10))
def test_against_the_general_reader(seed, write, monkeypatch):
    rng, general, fast_alone = random.Random(seed), any_lines.take_blocks, 0
    for _ in range(ROUNDS):
        content, calls = nearly_plain(rng), []
        path = write(content)
        with monkeypatch.context() as patch:
            patch.setattr(splitting, "BLOCK_BYTES", rng.choice([40, 300, 1 << 20]))
            patch.setattr(
                any_lines, "take_blocks", lambda *given, calls=calls: calls.append(general(*given))
            )
            fast = outcome(path)
            fast_alone += not calls and not isinstance(fast, str)
            patch.setattr(edge_list, "take_plain_lines", lambda *_: None)
            slow = outcome(path)
        if isinstance(fast, str) and isinstance(slow, str) and fast != slow:
            continue  # a file with two faults may show either first
        assert fast == slow, content
    assert fast_alone > ROUNDS / 5


def test_weights_are_correctly_rounded(write):
    rng, texts = random.Random(0), []
    for _ in range(50 * ROUNDS):
        number = struct.unpack("d", struct.pack("Q", rng.randrange(0x3D0 << 52, 0x430 << 52)))[0]
        halfway = (Fraction(number) + Fraction(np.nextafter(number, np.inf))) / 2
        halfway = Decimal(halfway.numerator) / Decimal(halfway.denominator)
        texts += [repr(number), f"{halfway:.18e}", f"{halfway:.17E}", f"{halfway:f}"]
    texts += ["0", "0.0", "5e-324", "1e-400", "1.7976931348623157e308", "9007199254740993"]
    graph = perron.read(write("".join(f"1 2 {text}\n" for text in texts)))
    assert topology_of(graph).incoming.weights.tolist() == list(map(float, texts))


@pytest.mark.parametrize("late", ["x\ty\n", "# remark\n5\t6\n", f"{2**40}\t-1\n", "7 \t8\n"])
def test_something_else_may_come_late(late, write, monkeypatch):
    monkeypatch.setattr(splitting, "BLOCK_BYTES", 1000)
    pairs = [(at * 7 % 1000, at * 11 % 999) for at in range(20_000)]
    body = "".join(f"{source}\t{target}\n" for source, target in pairs)
    ends = late.removeprefix("# remark\n").split()
    kind = str if "x" in ends else int
    expected = [tuple(map(kind, pair)) for pair in [*pairs, ends, *pairs]]
    assert links_of(perron.read(write(body + late + body))) == sorted(expected, key=repr)
    with pytest.raises(perron.InputError, match="line 20001: expected 2 fields"):
        perron.read(write(body + "1\t2\t3\n" + body))


def test_a_header_of_numbers_takes_no_link_with_it(write):
    assert links_of(perron.read(write("1,2\n1,2\n2,3\n"), header=True)) == [(1, 2), (2, 3)]


@pytest.mark.parametrize(
    "content",
    [
        b"# Nodes: 3\n# FromNodeId\tToNodeId\r\n1\t2\r\n2\t30\r\n",
        gzip.compress(b"1 2\n2 3\n3 1"),
        "source,target,weight\nhttp://a/é,http://b/,0.25\nhttp://b/,http://a/é,1e3\n".encode(),
        b'"from","to"\n"a","b"\n"b","c, d"\n',
        b"1180591620717411303 7\n7 99999999999\n",
    ],
)
def test_ranking_plain_links_needs_numpy_alone(content, write):
    program = (
        "import sys, perron; from perron.cli.main import run; path = sys.argv[1]; "
        "assert not run(['rank', path]) and not run(['rank', '-', '-f', 'csv']); "
        "ranking = perron.pagerank(path); ranking.top(), dict(ranking), repr(ranking); "
        "perron.pagerank([('a', 'b')]), perron.pagerank([(1, 2, 0.5), (2, 10**12)]); "
        "others = {'pyarrow', 'scipy', 'pandas', 'ada_url', 'threadpoolctl'}; "
        "sys.exit(sorted(others & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", program, write(content)], input=content, check=True)
