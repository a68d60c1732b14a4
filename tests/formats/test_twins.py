"""An ordinary file reads as its clean twin, and an ambiguous one names the option."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import perron
from perron.formats.delimited import splitting, text_table
from perron.formats.options import ReadOptions
from perron.inputs.read import load
from tests.support import links_of

PEOPLE = [("Bo Li", "Zoë", 2.0), ("Zoë", "Bo Li", 1234.5), ("Zoë", "Émile", 0.25)]
CLEAN = "source,target,weight\nBo Li,Zoë,2\nZoë,Bo Li,1234.5\nZoë,Émile,0.25\n"
BODY = CLEAN.partition("\n")[2]
GERMAN = BODY.replace(",", ";").replace(".", ",")
NUMBERS = [(1, 2), (2, 30), (30, 1)]
WORDS = [("ann", "bob"), ("bob", "cid"), ("cid", "ann")]


def zipped(content, *names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names or ("data/", "data/links.csv", "__MACOSX/._links.csv"):
            archive.writestr(name, b"" if name.endswith("/") else content)
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
    "zip": zipped,
}


@pytest.mark.parametrize("packing", PACKERS)
def test_compression_is_told_by_contents(write, monkeypatch, packing):
    packed = PACKERS[packing](CLEAN.encode("utf-16"))
    assert links_of(perron.read(write(packed))) == PEOPLE
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert links_of(perron.read("-")) == PEOPLE
    with pytest.raises(perron.InputError, match=f"{packing} data is cut short"):
        perron.read(write(packed[:-7]))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings(write, encoding, ending):
    assert links_of(perron.read(write(CLEAN.replace("\n", ending).encode(encoding)))) == PEOPLE


def test_the_encoding_may_show_late_or_be_named(write, monkeypatch):
    monkeypatch.setattr(splitting, "BLOCK_BYTES", 1024)
    text = "a,b\n" * 16383 + "a,bé\nb,€\n"  # é is cut in two by the end of the sample
    for encoding in ("utf-8", "cp1252"):
        assert perron.read(write(text.encode(encoding))).nodes == ["a", "b", "bé", "€"]
    monkeypatch.undo()
    russian = write("Москва,Тверь\n".encode("cp1251"))
    assert perron.read(russian, encoding="cp1251").nodes == ["Москва", "Тверь"]


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        GERMAN,
        "Ziel;Quelle;Gewicht\nZoë;Bo Li;2\nBo Li;Zoë;1.234,5\nÉmile;Zoë;0,25\n",
        "sep=;\n" + GERMAN.replace("1234", "1\u202f234"),
        BODY.replace(",", "\t").replace(".", ","),
        BODY.replace("1234.5", '"1,234.5"'),
        BODY.replace(",", " | "),
        BODY.replace(",", "\u00a0,\t").replace("\n", " \u200b\n"),
        BODY.replace(",", " ").replace("Bo Li", '"Bo Li"'),
        BODY.replace("\n", ",\n"),
        "Who knows whom\n" + BODY,
        "Who knows whom\n\nPerson,Friend,Weight (kg)\n" + BODY,
        "Links,,\nExported by,Ann,\n,,\n" + CLEAN + ",,\n\n",
        "Links, from 2020 to 2024\nfrom;to;weight\n" + GERMAN,
        "Sending user,Receiving user,count\n" + BODY,
        "# source,target,weight\n" + BODY,
        "#source,target,weight\n" + BODY,
        "WEIGHT,To account,From account,note\n2,Zoë,Bo Li\n1234.5,Bo Li,Zoë,x\n.25,Émile,Zoë,,\n",
        CLEAN.replace("Zoë,Bo", "\ufeffsource,target,weight\nZoë,Bo"),
        ",who,whom,weight\n"
        + "".join(f"{7 * i},{row}\n" for i, row in enumerate(BODY.split("\n")[:3])),
        pd.DataFrame(PEOPLE).to_csv(),
        pd.DataFrame(PEOPLE).to_csv(index=False),
        "".join(
            json.dumps(dict(zip(("from", "to", "w"), link, strict=True))) + "\n\n"
            for link in PEOPLE
        ),
        "".join(json.dumps(link) + "\n" for link in PEOPLE),
        json.dumps([{"weight": w, "target": t, "source": s} for s, t, w in PEOPLE], indent=1),
    ],
)
def test_spellings_of_a_weighted_table(write, text):
    assert links_of(perron.read(write(text))) == PEOPLE


@pytest.mark.parametrize(
    "text",
    [
        "1,2.0\n2,30.0\n30,1.0\n",
        "1 2\n2\t30\n30 1\n",
        "| from | to |\n|---|---|\n| 1 | 2 |\n| 2 | 30 |\n| 30 | 1 |\n",
        "1, 2\n2, 30\n30, 1\n",
        "1 -> 2\n2 -> 30\n30 -> 1\n",
        "A small test graph\n1 2\n2 30\n30 1\n",
        "# Nodes: 3\n# ToNodeId\tFromNodeId\n2\t1\n30\t2\n1\t30\n",
        "% src dst time\n1 2 1700000000\n2 30 5\n30 1 6\n",
        "#,from,to\n1,1,2\n2,2,30\n3,30,1\n",
        "id,a,b\n1,1,2\n2,2,30\n3,30,1\n",
        "Unnamed: 0,a,b\n5,1,2\n6,2,30\n9,30,1\n",
        '"a" "b"\n"1" 1 2\n"2" 2 30\n"3" 30 1\n',
        "Source,Target,Type,Weight\n1,2,Directed,\n2,30,,\n30,1,Directed,\n",
        "1 2 {}\n2 30 {'colour': 'deep red'}\n30 1 {}\n",
        "# long\n" * 20000 + "1,2\n2,30\n30,1",
    ],
    ids=lambda text: text[:20],
)
def test_spellings_of_integer_links(write, text):
    assert links_of(perron.read(write(text))) == NUMBERS


@pytest.mark.parametrize("header", ["", "user,linked_user\n", "von,nach\n", "Node A,Node B\n"])
def test_headers_over_words(write, header):
    assert links_of(perron.read(write(header + "ann,bob\nbob,cid\ncid,ann\n"))) == WORDS


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("referrer,visited\n/a,/b\n/b,/c\n", ["/a", "/b", "/c"]),
        ("node1,node2\nnode2,node3\n", ["node1", "node2", "node3"]),
        ("user1,user2\nuser3,user4\n", ["user1", "user2", "user3", "user4"]),
        ("source,target\nsource,sink\n", ["source", "sink"]),
        ("a,b\nfrom,to\nb,to\n", ["a", "b", "from", "to"]),
        ("Curie, Marie;Bohr, Niels\n", ["Curie, Marie", "Bohr, Niels"]),
        ('"a;b","c;d"\n', ["a;b", "c;d"]),
        ("a,b c\nd e\nc d\n", ["a,b", "c", "d", "e"]),
        ('"Al" Lee\tb\nb\t"Al" Lee\n', ['"Al" Lee', "b"]),
        ("1,2\n#N/A,2\n", ["1", "2", "#N/A"]),
        ("é b,c\nc,e\u0301\u00a0b\n", ["é b", "c"]),
        ("1.0,2.0\n", ["1.0", "2.0"]),
    ],
)
def test_labels_that_could_mislead(write, text, nodes):
    assert perron.read(write(text)).nodes == nodes


def test_look_alikes_are_merged_among_many_labels(write):
    text = "".join(f"n {node},é{node}\n" for node in range(100))
    assert perron.read(write(text + "n\u00a07,e\u03015\n")).n_nodes == 200


def test_decimal_commas_between_spaces(write):
    assert links_of(perron.read(write("1 2 0,5\n2 1 1,5\n"))) == [(1, 2, 0.5), (2, 1, 1.5)]
    assert links_of(perron.read(write("a b 0,5\nb a 1,5\n"))) == [("a", "b", 0.5), ("b", "a", 1.5)]


@pytest.mark.parametrize(
    ("text", "flag", "option", "first"),
    [
        ("mentor,pupil\nann,bob\nbob,cid\n", "--header", {"header": True}, ("ann", "bob")),
        ("a,b\nann,bob\nbob,cid\n", "--header", {"header": True}, ("ann", "bob")),
        ("start,end\nstart,a\n", "--no-header", {"header": False}, ("start", "a")),
        ("a,b\nsource,target\nc,d\n", "--skip-rows 1", {"skip_rows": 1}, ("c", "d")),
        ("a;b,c\nd;e,f\n", "--delimiter", {"delimiter": ";"}, ("a", "b,c")),
        ('a,b,"1,234"\nb,a,5\n', "--decimal", {"decimal": "."}, ("a", "b", 1234)),
        ("a;b;1.234\nb;a;5\n", "--decimal", {"decimal": ","}, ("a", "b", 1234)),
        ('x,"a\nb,c\ne,d"\n', "--no-quotes", {"quotes": False}, ("b", "c")),
        ('"a\tb\nc\t"d\n', "--no-quotes", {"quotes": False}, ('"a', "b")),
        ('from,to,note\na,b,"big\nb,c,x\nc,a,5"\n', "--no-quotes", {"quotes": False}, ("a", "b")),
        ("1 2 1700000000\n", "--unweighted", {"weight": False}, (1, 2)),
        (
            "0,5,7\n1,7,5\n2,5,9\n3,9,7\n4,7,9\n5,9,5\n",
            "--source-column",
            {"source": 1, "target": 2},
            (5, 7),
        ),
        ("day,a,b\nmon,x,y\ntue,y,x\n", "--header", {"source": "a", "target": "b"}, ("x", "y")),
        ("n,a,b\n8,5,6\n9,6,5\n", "--source-column", {"source": "a", "target": "b"}, (5, 6)),
        ("é,b\n".encode() + b"b,\xe9\n", "--encoding", {"encoding": "latin-1"}, ("b", "é")),
        ("Тверь,b\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, ("Тверь", "b")),
    ],
)
def test_ambiguous_files_name_the_option_that_settles_them(write, text, flag, option, first):
    with pytest.raises(perron.InputError, match=flag):
        perron.read(write(text))
    assert links_of(perron.read(write(text), **option))[0] == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target,weight\na,b,1\nb,a,\n", "line 3: the weight is missing"),
        ("source,target,weight\n1,2,0,5\n2,3,1,5\n", "line 2: expected 3 fields, found 4"),
        ("a;b;1,5\nb;a;2.5\n", "line 2: the weight '2.5' lacks the decimal mark"),
        ("a,b,\n" * 300 + "a,b,7\n", "line 301: column 3 holds '7'"),
        ("Source,Target,Type\na,b,Directed\nb,a,Up\n", "line 3: .* has the type 'Up'"),
        ("3\n1 2\n2 3\n", "line 1: expected 2 fields, found 1"),
        (",2\n2,3\n3,1\n", "line 1: the source is missing"),
        ("(1, 2)\n(2, 3)\n", "wrapped in brackets"),
        ("1,2 # x\n2,3\n", "holds a comment"),
        ("target,weight\na,2\n", "must be a source and a target"),
        ("a,b\nb,\0\n", "line 2: there is a zero byte"),
        ('{"source": 1, "target": 2}\n{"source": 1}\n', "line 2: the target is missing"),
        ('{"source": 1, "target": 2}\n{"source"\n', "line 2: the JSON is broken"),
        (zipped(b"1,2\n", "a.csv", "b.csv"), "must hold one file"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old or encrypted Excel"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_faults_name_the_line_and_the_cause(write, text, message):
    with pytest.raises(perron.InputError, match=message):
        perron.read(write(text))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("1,2\n2,NA\n", "labels are text, since 'NA' is no plain integer"),
        ('"a ",b\nb,a\n', "'a ' and 'a' are different nodes"),
        (b"\xe9,b\n", "took the text for Windows-1252; --encoding names another"),
        ("My links\nsource,target\na,b\n", "1 title row skipped"),
    ],
)
def test_what_was_decided_is_said(write, text, note):
    assert note in load(write(text), ReadOptions()).notes


SAVERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, startrow=2, startcol=1, engine="openpyxl"),
    "parquet": lambda frame, path: frame.to_parquet(path, row_group_size=2),
    "feather": lambda frame, path: frame.astype({"To": "category"}).to_feather(path),
    "arrow": lambda frame, path: pl.from_pandas(frame).write_ipc(path),
    "arrows": lambda frame, path: pl.from_pandas(frame).write_ipc_stream(path),
    "jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
}


@pytest.mark.parametrize("kind", SAVERS)
def test_typed_tables(tmp_path, write, kind):
    path = tmp_path / f"links.{kind}"
    frame = pd.DataFrame(PEOPLE, columns=["From", "To", "Weight"]).assign(Note=[None, "x", "y"])
    SAVERS[kind](frame.iloc[:, ::-1], path)
    assert links_of(perron.read(path)) == PEOPLE
    assert links_of(perron.read(write(gzip.compress(path.read_bytes()), "nameless"))) == PEOPLE
    SAVERS[kind](pd.DataFrame(NUMBERS, columns=["From", "To"]).astype({"From": float}), path)
    assert links_of(perron.read(path)) == NUMBERS
    SAVERS[kind](pd.DataFrame({"From": [1, None], "To": [2, 3]}), path)
    with pytest.raises(perron.InputError, match=r"(line|row) \d: the source is missing"):
        perron.read(path)


def test_the_sheet_with_the_links_is_found(tmp_path):
    path, links = tmp_path / "book.xlsx", pd.DataFrame(NUMBERS, columns=["from", "to"])
    for sheets in (["Links"], ["Links", "More"]):
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"About": ["x"]}).to_excel(book, sheet_name="Notes")
            for name in sheets:
                links.to_excel(book, sheet_name=name, index=False)
        assert links_of(perron.read(path, sheet="more" if sheets[1:] else None)) == NUMBERS
    with pytest.raises(perron.InputError, match=r"'Links', 'More'.*--sheet"):
        perron.read(path)


def test_networkx_edge_lists(tmp_path):
    graph = nx.DiGraph([("a", "b", {"cost": 3, "weight": 0.5}), ("b", "c", {"cost": 4})])
    nx.write_edgelist(graph, tmp_path / "g")
    assert links_of(perron.read(tmp_path / "g")) == [("a", "b", 0.5), ("b", "c", 1)]
    assert links_of(perron.read(tmp_path / "g", weight="cost")) == [("a", "b", 3), ("b", "c", 4)]


def test_a_sample_of_any_size_gives_the_same_links(write, monkeypatch):
    monkeypatch.setattr(text_table, "SAMPLE_BYTES", 4)
    assert links_of(perron.read(write("Title\n\n" + CLEAN))) == PEOPLE


def test_clean_files_import_nothing_heavy(write):
    program = (
        "import sys, perron; [perron.read(path) for path in sys.argv[1:]]; "
        "print({'pandas', 'scipy.sparse', 'openpyxl', 'pyarrow.parquet'} & set(sys.modules))"
    )
    paths = write("1\t2\n2\t3\n"), write(CLEAN, "clean.csv"), write(BODY * 50, "bare.csv")
    assert subprocess.check_output([sys.executable, "-c", program, *paths], text=True) == "set()\n"
