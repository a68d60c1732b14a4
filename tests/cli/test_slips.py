"""Command lines that are easily written, and must neither lose a file nor mislead."""

import io
import json

import pytest

RING = "source,target\n1,2\n2,3\n3,1\n2,1\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    for name in "abc":
        write(RING, f"{name}.csv")
    return tmp_path


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rank *.csv -o a.csv", "would replace the input"),
        ("rank . -o b.csv", "would replace the input"),
        ("convert *.csv b.csv", "would replace the input"),
        ("convert a.csv b.csv c.csv", "could be one more part"),
        ("optimize a.csv -t 3 -o c.csv --write-graph c.csv", "name the same file"),
        ("report a.csv --per-target 3", "needs --target"),
        ("related a.csv --all --rng 1", "--rng"),
        ("rank missing.csv -o s3://bucket/x.csv", "only --spark"),
        ("rank missing.csv -m path --confidence 95", "confidence must"),
    ],
)
def test_it_is_refused_and_every_file_stays(command, folder, line, cause):
    outcome = command(*line.split())
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert [file.read_text() for file in folder.iterdir()] == [RING] * 3


@pytest.mark.parametrize(
    ("line", "notice"),
    [
        ("rank a.csv --seeds one.txt --seeds two.txt", "only the last counts"),
        ("rank a.csv --start old.txt", "none of its nodes"),
        ("rank a.csv -f json -o x.csv", "not as json"),
        ("report a.csv -t 3 --add-from 1", "wrote report.html"),
        ("compare a.csv -m power --reference older.txt", "reference: older.txt"),
    ],
)
def test_it_runs_and_says_what_it_did(command, write, line, notice):
    write("1\n", "one.txt"), write("2\n", "two.txt"), write("node,score\n9,1\n", "old.txt")
    write("node,score\n1,0.5\n2,0.3\n9,0.2\n", "older.txt")
    outcome = command(*line.split())
    assert (outcome.status, notice in outcome.err) == (0, True)


def test_a_seed_may_be_the_name_of_a_file(command, write):
    write("source,target\na.csv,b.csv\nb.csv,c.csv\nc.csv,a.csv\n", "lineage.csv")
    found = command("related", "lineage.csv", "a.csv", "b.csv", "-f", "json")
    assert [row["node"] for row in json.loads(found.out)] == ["c.csv"]
    assert "8 links" in command("related", "a.csv", "b.csv", "1").err


def test_a_plan_means_the_same_through_a_pipe(command, write, monkeypatch):
    plan = "action,source,target\nadd,1,3\nremove,2,3\n"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(plan.encode())))
    piped = command("what-if", "a.csv", "--add", "-")
    assert (piped.status, piped.out) == (0, command("what-if", "a.csv", "--add", "1 -> 3").out)


def test_the_weight_of_a_page_wins_over_a_pattern_in_any_order(command):
    def score(*targets):
        words = [word for target in targets for word in ("-t", target)]
        return json.loads(command("optimize", "a.csv", *words, "-f", "json").out)["before"]

    assert score("3=100", "[13]") == score("[13]", "3=100") == score("1", "3=100")


def test_a_report_replaces_an_earlier_one_but_no_page(command, write):
    write("<a href=index.html>home</a>", "index.html")
    assert [command("report", ".").status for _ in range(2)] == [0, 0]
    assert "replace a page" in command("report", ".", "-o", "index.html").err
