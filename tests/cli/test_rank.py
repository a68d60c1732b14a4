import csv
import io
import json
import os
import signal
import subprocess
import sys

import pyarrow.parquet
import pytest

import perron
from perron.formats.streams.atomic import atomic_write
from perron.runtime.wording import rounded_up
from tests.support import perron_process, shared

EXAMPLE = "example:python-docs"


def scores(text):
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["node", "score"]
    return {label: float(score) for label, score in rows}


def test_the_default_is_a_short_table_with_its_bound(command):
    status, out, err = command("rank", EXAMPLE)
    assert status == 0
    assert out.splitlines()[1].split() == ["1", "library/exceptions.html", "0.0548021"]
    assert len(out.splitlines()) == 11
    assert "498 nodes, 6,590 links; header source -> target; unweighted" in err
    assert float(err.split("error bound ")[1].split()[0]) <= 1e-10


def test_a_web_crawl_runs_on_the_tuned_path(command):
    status, _, err = command("rank", shared("data/graphs/cnr-2000.tsv.gz"))
    assert status == 0
    assert "325,557 nodes, 3,216,152 links" in err
    assert "(L1); method auto" in err


def test_formats_hold_every_node_best_first(command, docs_graph, tmp_path):
    expected = perron.pagerank(docs_graph).top(498)
    assert list(scores(command("rank", EXAMPLE, "--format", "csv").out).items()) == expected
    records = [{"node": node, "score": score} for node, score in expected]
    assert json.loads(command("rank", EXAMPLE, "-f", "json", "--top", 2).out) == records[:2]
    assert command("rank", EXAMPLE, "-o", tmp_path / "r.parquet").out == ""
    assert pyarrow.parquet.read_table(tmp_path / "r.parquet").to_pylist() == records


def test_model_options_reach_the_library(command, write):
    path, seeds = write("1 2\n2 3\n3 1\n3 4\n"), write("node,weight\n3,2\n", "seeds.csv")
    options = "-d", 0.5, "--seed", "1=3", "--seeds", seeds, "--dangling", "uniform"
    found = scores(command("rank", path, *options, "-f", "csv").out)
    expected = perron.pagerank(path, damping=0.5, personalization={1: 3, 3: 2}, dangling="uniform")
    assert found == {str(node): score for node, score in expected.items()}


def test_estimators(command, docs_graph):
    options = "-m", "end-point", "--walks", 5000, "--rng", 1, "--confidence", 0.9
    (row,) = json.loads(command("rank", EXAMPLE, *options, "-f", "json", "-n", 1).out)
    expected = perron.estimate(docs_graph, method="end-point", walks=5000, rng=1)
    at = expected.scores.argmax()
    assert list(row.values()) == [*expected.top(1)[0], *(end[at] for end in expected.interval(0.9))]


def test_quasi_stationary_rankings(command, docs_graph):
    _, out, err = command("rank", EXAMPLE, "--quasi-stationary", "twisted", "-f", "csv")
    assert scores(out) == perron.quasi_stationary(docs_graph, kind="twisted").to_dict()
    assert "error bound" in err


def test_options_of_methods(command, write):
    path, blocks = write("a b\nb c\nc a\nc b\n"), write("a 1\nb 0\nc 1\n", "blocks.txt")
    for flags, options in (
        (["--blocks", blocks], {"method": "blockrank", "blocks": [["b"], ["a", "c"]]}),
        (["--variant", "classic"], {"method": "frank-wolfe", "variant": "classic"}),
    ):
        out = command(
            "rank", path, "-m", options["method"], *flags, "--iterations", 3, "-f", "csv"
        ).out
        assert scores(out) == perron.pagerank(path, iterations=3, **options).to_dict()


def test_earlier_output_is_a_start(command, tmp_path):
    command("rank", EXAMPLE, "-o", tmp_path / "r.csv")
    assert (
        ", 1 iterations"
        in command("rank", EXAMPLE, "--start", tmp_path / "r.csv", "--tol", 1e-8).err
    )


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["absent.csv"], 2, "absent.csv: no such file"),
        ([EXAMPLE, "--damping", "85"], 2, "range 0 to 1"),
        ([EXAMPLE, "--damping", "high"], 2, "damping"),
        ([EXAMPLE, "--seed", "zoneinfo"], 2, "did you mean 'library/zoneinfo.html'"),
        ([EXAMPLE, "-o", "scores.doc"], 2, "must end in one of .csv"),
        ([EXAMPLE, "-o", "absent/scores.csv"], 2, "folder does not exist"),
        ([EXAMPLE, "--walks", "9"], 2, "--walks has no meaning with --method auto"),
        ([EXAMPLE, "--quasi-stationary", "pseudo", "-d", "0.5"], 2, "--damping has no meaning"),
        ([EXAMPLE, "--max-iter", "2"], 3, "short of tol"),
    ],
)
def test_failures_are_one_sentence(command, arguments, status, message):
    outcome = command("rank", *arguments)
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err.splitlines()[-1]


def test_labels_stay_text(command, write):
    path = write("=SUM(A1)\t[red]x\x1b[2J\n-5\t@y\n")
    out = command("rank", path).out
    assert "[red]x\\x1b[2J" in out
    _, out, err = command("rank", path, "-f", "csv")
    assert {"'=SUM(A1)", "'@y", "-5"} < set(scores(out))
    assert "--verbatim" in err
    assert "=SUM(A1)" in scores(command("rank", path, "-f", "csv", "--verbatim").out)


def test_the_input_is_never_replaced_by_its_scores(command, write):
    path = write("a,b\n", "links.csv")
    assert command("rank", path, "-o", path).status == 2
    assert path.read_text() == "a,b\n"


def test_a_failed_write_leaves_the_old_file(write):
    def fail_midway():
        with atomic_write(path) as stream:
            stream.write(b"new")
            raise KeyboardInterrupt

    path = write("old")
    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert (path.read_text(), os.listdir(path.parent)) == ("old", [path.name])


def test_a_printed_bound_is_still_a_bound():
    assert [rounded_up(x) for x in (1.21e-11, 9.94e-12, 2e-11)] == ["1.3e-11", "1.0e-11", "2.0e-11"]


def test_standard_input():
    done = perron_process("rank", "-", "-f", "csv", input="a b\nb a\n")
    assert scores(done.stdout) == pytest.approx({"a": 0.5, "b": 0.5})


def start(*arguments):
    command = [sys.executable, "-m", "perron", "rank", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_closed_pipe_is_silent():
    with start(EXAMPLE, "-f", "csv") as process:
        process.stdout.close()
        assert len(process.stderr.read().splitlines()) == 2
    assert process.returncode == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_leaves_no_traceback():
    with start(EXAMPLE, "--iterations", 10**9) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (130, "")


def test_help_imports_nothing_heavy():
    program = (
        "import sys; from perron.cli.main import run; run(['--help']); "
        "sys.exit(bool({'numpy', 'pyarrow'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 0


def test_a_chain_of_so_many_steps(command):
    run = command("rank", EXAMPLE, "-m", "transitions", "--steps", 20_000, "--rng", 1, "-f", "csv")
    expected = perron.estimate(EXAMPLE, method="transitions", steps=20_000, rng=1).top(1)[0]
    node, score = run.out.splitlines()[1].split(",")
    assert (node, float(score)) == expected
