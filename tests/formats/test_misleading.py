"""Ordinary inputs whose likeliest misreading would go unnoticed."""

import json

import pandas as pd
import pytest

import perron
from tests.support import links_of

pytestmark = pytest.mark.filterwarnings("error::perron.InputWarning")

PATH = [("a", "b"), ("b", "c")]
TIMES = "a,b,1700000000,1700000060\nb,c,1700000100,1700000200\n"


@pytest.mark.parametrize("header", ["sender,receiver,start,end", "payer,payee,from,to"])
def test_a_span_of_time_is_no_link(write, header):
    path = write(f"{header}\n{TIMES}")
    assert links_of(perron.read(path)) == links_of(perron.read(pd.read_csv(path))) == PATH


def test_a_span_of_time_beside_unknown_names_is_doubted(write):
    with pytest.warns(perron.InputWarning, match="could be times"):
        perron.read(write(f"who,whom,start,end\n{TIMES}"))


def test_an_index_is_not_taken_for_the_ids_of_names(write):
    names = pd.DataFrame({"node": [1, 0], "name": ["b", "a"]}).sort_values("node")
    for table in (names, write(names.to_csv())):
        assert links_of(perron.read([(0, 1)], names=table)) == [("a", "b")]


@pytest.mark.parametrize("after_head", [": ", ":", " : ", "\t", ":\t", " "])
@pytest.mark.parametrize("between", [" ", ",", ", "])
def test_an_adjacency_list_may_have_two_delimiters(write, after_head, between):
    lists = {"a": "bc", "b": "c", "c": "ab"}
    text = "".join(f"{node}{after_head}{between.join(ends)}\n" for node, ends in lists.items())
    expected = [(node, end) for node, ends in lists.items() for end in ends]
    assert sorted(links_of(perron.read(write(text, "g.adj")))) == expected


def test_an_adjacency_list_keeps_labels_that_have_spaces_or_colons(write):
    for a, b in [("New York", "San José"), ("urn:a", "urn:b"), ("http://a/", "http://b/")]:
        assert links_of(perron.read(write(f"{a}\t{b}\n{b}\t{a}\n", "g.adj"))) == [(a, b), (b, a)]


def test_any_part_may_hold_the_header(write):
    bare, alone = write("1,2\n2,3\n", "bare.csv"), write("target,source\n", "header.csv")
    later = write("source,target\n3,1\n", "later.csv")
    assert links_of(perron.read([bare, later])) == [(1, 2), (2, 3), (3, 1)]
    assert links_of(perron.read([alone, bare])) == [(2, 1), (3, 2)]
    with pytest.raises(perron.InputError, match="put it first"):
        perron.read([bare, write("target,source\n3,1\n", "other.csv")])


def test_a_repeated_header_is_no_link_unless_its_words_are_nodes(write, tmp_path):
    assert links_of(perron.read(write("from,to\na,b\nfrom,to\nb,c\n"))) == PATH
    words = write("from,to\na,b\nfrom,to\nto,a\n")
    assert ("from", "to") in links_of(perron.read(words, header=True))
    rows = pd.DataFrame([(1, 2), ("source", "target"), (2, 3)], columns=["source", "target"])
    rows.to_excel(tmp_path / "joined.xlsx", index=False)
    assert links_of(perron.read(tmp_path / "joined.xlsx")) == [(1, 2), (2, 3)]


def test_a_matrix_from_r_counts_from_one(write):
    path = write('"","V1","V2","V3","V4"\n"1",0,1,0,0\n"2",0,0,1,0\n"3",0,0,0,1\n"4",1,0,0,0\n')
    for source in (path, pd.read_csv(path, index_col=0)):
        assert links_of(perron.read(source, weight=False)) == [(1, 2), (2, 3), (3, 4), (4, 1)]


def test_totals_are_left_out_of_a_matrix_read_without_weights(write):
    path = write(",a,b,All\na,0,2,2\nb,3,0,3\nAll,3,2,5\n")
    for source in (path, pd.read_csv(path, index_col=0)):
        assert links_of(perron.read(source, weight=False)) == [("a", "b"), ("b", "a")]


def test_pieces_of_words_are_no_comments(write):
    text = "play,##ing\n##ing,run\nrun,play\n"
    for comment in ("", "# pieces, of words\n", "## pieces, of words\n", "###,###\n"):
        assert perron.read(write(comment + text + comment)).n_links == 3


def test_a_frame_warns_where_its_file_would_read_otherwise(tmp_path):
    gaps = pd.DataFrame({"source": ["a", "b"], "target": ["b", ""]})
    gaps.to_parquet(tmp_path / "gaps.parquet")
    for source in (gaps, gaps.astype(object), tmp_path / "gaps.parquet"):
        with pytest.warns(perron.InputWarning, match="empty text"):
            perron.read(source)
    export = pd.DataFrame({"Source URL": ["https://a.example/"], "Target URL": ["/b"]})
    with pytest.warns(perron.InputWarning, match="crawler's export"):
        perron.pagerank(export)
    assert perron.read(export, source="Source URL", target="Target URL").n_links == 1


def test_a_mistyped_attribute_is_refused(write):
    path = write("a b {'cost': 1}\nb a {'cost': 1}\n")
    assert perron.read(path, weight="cost").n_links == 2
    with pytest.raises(perron.InputError, match="no edge has the attribute 'cots'"):
        perron.read(path, weight="cots")


def test_lists_as_numpy_prints_them(write):
    assert links_of(perron.read(write("source,target\n1,[2 3]\n2,[3]\n"))) == [
        (1, 2),
        (1, 3),
        (2, 3),
    ]
    words = perron.read(write("source,target\na,['b' 'c d']\nb,['c d']\n"))
    assert links_of(words) == [("a", "b"), ("a", "c d"), ("b", "c d")]
    with pytest.raises(perron.InputError, match="no list of nodes"):
        perron.read(write("source,target\n1,[2 3 ... 8 9]\n2,[3]\n"))


def test_a_number_among_decimal_commas_is_not_taken_for_thousands(write):
    weights = "0,5", 1.125
    rows = [
        {"source": a, "target": b, "weight": w} for (a, b), w in zip(PATH, weights, strict=True)
    ]
    with pytest.raises(perron.InputError, match="store them all as numbers"):
        perron.read(write(json.dumps(rows)))


def test_the_keys_of_json_are_never_a_link(write):
    frame = pd.DataFrame(PATH, columns=["u", "v"])
    assert links_of(perron.read(write(frame.to_json(orient="records")), header=False)) == PATH
    assert links_of(perron.read(write(frame.to_json()), source="u", target="v")) == PATH


def test_folders_and_globs_take_the_same_files(tmp_path):
    (tmp_path / "_temporary").mkdir()
    files = {
        "jan.csv": "1,2",
        "licensees.csv": "2,3",
        "_temporary/jan.csv": "7,8",
        "README-data.csv": "",
    }
    for name, row in files.items():
        (tmp_path / name).write_text(f"source,target\n{row}\n")
    for source in (tmp_path, tmp_path / "**" / "*.csv"):
        assert links_of(perron.read(source)) == [(1, 2), (2, 3)]
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(perron.InputError, match="outdated files"):
        perron.read(tmp_path / "*.csv")


def test_parts_do_not_lose_a_node_with_an_empty_list(write):
    parts = write("source,target\n1,[2]\n9,[]\n", "a.csv"), write("source,target\n2,[1]\n", "b.csv")
    with pytest.raises(perron.InputError, match="isolated nodes"):
        perron.read(parts)


def test_valid_inputs_that_look_odd(write):
    assert links_of(perron.read(write("source,target,type\na,b,friend\nb,c,mutual\n"))) == PATH
    assert links_of(perron.read([(1, 2), (2, 3, {"weight": 2})])) == [(1, 2, 1), (2, 3, 2)]


def test_lookalikes_of_those_cases_read_plainly(write):
    roads = "from,to,lanes1,lanes2\n1234567890,1234567891,1,2\n1234567891,1834567890,2,2\n"
    assert links_of(perron.read(write(roads)))[0] == (1234567890, 1234567891)
    teams = [("Boston", "Boston Celtics"), ("New York", "New York Knicks")]
    assert links_of(perron.read(write("\n".join(map("\t".join, teams)), "g.adj"))) == teams
    assert perron.read(write("a: x, y\nb: y, z\n", "g.adj")).nodes == [*"axybz"]
    staff = write("number,name,manager_id\n1,Ann,2\n2,Bob,\n")
    assert links_of(perron.read([(1, 2)], names=staff)) == [("Ann", "Bob")]
    texts = [{"from": a, "to": b, "weight": w} for a, b, w in [(1, 2, "3,5"), (2, 1, "1.255")]]
    assert links_of(perron.read(write(json.dumps(texts)))) == [(1, 2, 3.5), (2, 1, 1255)]


@pytest.mark.parametrize("ids", [(15551230001.0, 15551230002.0), (1e-7, 0.5), (True, False)])
def test_a_label_has_one_spelling_all_through_json_lines(write, ids):
    line = json.dumps({"source": ids[0], "target": ids[1]})
    assert perron.read(write(f"{line}\n" * 1100)).n_nodes == 2
