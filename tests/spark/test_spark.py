"""Spark itself, embedded: one JVM serves a classic session and Spark Connect."""

import datetime
from collections import Counter
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import perron
import perron.spark
from perron.formats.options import ReadOptions
from perron.inputs.building import in_library_terms
from perron.spark.layout import BlockLayout
from perron.spark.session import start_session
from perron.tables.link_columns import ColumnOptions
from tests.spark.sessions import (
    OLD_PANDAS,
    address_of,
    assert_close,
    assert_matches,
    frame,
    free_port,
    links_table,
    rows_of,
    running,
)

pyspark = pytest.importorskip("pyspark")
pytestmark = pytest.mark.filterwarnings(OLD_PANDAS)

from perron.spark.checkpoints import Checkpoints  # noqa: E402
from perron.spark.cluster.classic import ClassicCluster  # noqa: E402
from perron.spark.cluster.frame_shards import partition_keys  # noqa: E402
from perron.spark.columns import link_rows, node_rows  # noqa: E402
from perron.spark.intake import Stock  # noqa: E402
from perron.spark.reading import read_links  # noqa: E402
from perron.spark.writing import check_unused  # noqa: E402

MASTER = "local[2]"
DAYS = [datetime.date(2020, 1, day) for day in (1, 2, 3)]
ENDS = {"source": ["a", "b", "c"], "target": ["b", "c", "c"]}


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    settings = {"spark.driver.maxResultSize": "200k"}
    with running(MASTER, tmp_path_factory.mktemp("spark"), settings) as session:
        yield session


@pytest.fixture(scope="module")
def connect(spark):
    session = start_session(address_of(spark))
    yield session
    session.stop()


@pytest.fixture(params=["spark", "connect"])
def either(request):
    return request.getfixturevalue(request.param)


def links_in(rows):
    """Return the total weight between each pair of nodes, as it reaches the blocks."""
    with closing(ClassicCluster(rows.frame.sparkSession, 2)) as cluster, in_library_terms():
        return summed(Stock.of_rows(cluster, rows).sample(1.0))


def links_of(graph):
    return summed(graph.to_arrow())


def summed(table):
    totals = Counter()
    for source, target, *weight in zip(*table.to_pydict().values(), strict=True):
        totals[source, target] += weight[0] if weight else 1
    return totals


def test_text_labels_weights_a_hub_and_seeds_in_a_dataframe(either):
    links = links_table(40, "é{}".format, "mild")
    hub = {"src": ["hub"] * 40, "dst": [f"é{at}" for at in range(40)], "weight": np.arange(40.0)}
    links = pa.concat_tables([links, pa.table(hub)])
    seeds, done = {"hub": 3.0, "é7": 1.0}, []
    options = {"dangling": ["é1", "é30"], "damping": 0.5}
    ranking = perron.spark.pagerank(
        frame(either, links),
        personalization=frame(either, {"a.b": [*seeds], "c": [*seeds.values()]}),
        partitions=3,
        tol=1e-3,
        progress=done.append,
        **options,
    )
    assert_matches(ranking, perron.pagerank(links, personalization=seeds, **options), 1e-3)
    assert done == sorted(done)
    assert (len(done), done[-1]) == (ranking.iterations, 1)


def test_a_graph_larger_than_the_driver_may_receive(spark, tmp_path):
    ends = np.random.default_rng(0).integers(0, 100_000, (2, 300_000)) * 2**33 - 2**40
    pyarrow.parquet.write_table(pa.table(list(ends), ["from", "to"]), tmp_path / "links.parquet")
    scores, cached = tmp_path / "scores.parquet", spark.sparkContext._jsc.getPersistentRDDs
    before = set(cached())
    ranking = perron.spark.pagerank(
        spark.read.parquet(str(tmp_path / "links.parquet")), dangling="self", tol=1e-2
    )
    assert len(set(cached()) - before) == 1  # only the scores stay
    with pytest.raises(Exception, match="maxResultSize"):
        ranking.scores.collect()
    ranking.scores.write.parquet(str(scores))
    truth = perron.pagerank(perron.Graph.from_edges(*ends), dangling="self")
    assert_close(rows_of(pyarrow.parquet.read_table(scores)), truth, ranking.error_bound)


def test_a_service_that_forbids_caching_works_in_the_folder(connect, monkeypatch, tmp_path):
    def refuse(*_, **__):
        raise RuntimeError("PERSIST TABLE is not supported")

    edges, links = frame(connect, links_table(9)), links_table(9)
    for name in ("cache", "persist", "checkpoint", "localCheckpoint"):
        monkeypatch.setattr(type(edges), name, refuse)
    with pytest.raises(perron.InputError, match=r"needs a checkpoint folder.*PERSIST TABLE"):
        perron.spark.pagerank(edges)
    ranking = perron.spark.pagerank(edges, checkpoint=tmp_path / "run[1]", partitions=2, tol=0.1)
    assert_matches(ranking, perron.pagerank(links), 0.1)
    assert {file.parent.name for file in tmp_path.rglob("*.parquet")} == {
        "perron-scores-1",
        "scores",
    }


def test_blocks_are_cut_by_bytes_and_not_by_links(spark):
    long_at_the_end = "rpad(string(100000 + id), if(id < 98000, 6, 6000), 'x')"
    edges = spark.range(100_000).selectExpr(f"{long_at_the_end} source", "'0' target")
    with closing(ClassicCluster(spark, 2)) as cluster:
        links = Stock.of_rows(cluster, link_rows(edges, ColumnOptions(), None)[0])
        layout = BlockLayout.from_sample(links.sample(30 / links.bulk.size), 2)
        sizes = links.scattered(layout).collect(lambda tables: sum(it.nbytes for it in tables))
    assert max(sizes) < 0.75 * sum(sizes)  # an even cut of the links would give 0.9


@pytest.mark.parametrize("n_blocks", [3, 1000])
def test_each_block_gets_a_partition_of_its_own(spark, n_blocks):
    keys = ", ".join(map(str, partition_keys(n_blocks)))
    found = spark.sql(f"select transform(array({keys}), key -> pmod(hash(key), {n_blocks}))")
    assert found.first()[0] == [*range(n_blocks)]


def test_a_run_resumes_from_its_checkpoint_with_other_blocks(spark, tmp_path):
    links, folder = links_table(60), tmp_path / "run[1]"
    edges, truth = frame(spark, links), perron.pagerank(links)
    folder.mkdir()
    (folder / "mine.txt").touch()

    def crash_once_saved(done):
        if (folder / "perron-scores-1").exists():
            raise KeyboardInterrupt

    options = {"checkpoint": folder, "checkpoint_every": 3}
    with pytest.raises(KeyboardInterrupt):
        perron.spark.pagerank(edges, partitions=2, progress=crash_once_saved, **options)
    saved = dict(rows_of(pyarrow.parquet.read_table(folder / "perron-scores-1")))
    with pytest.raises(perron.ConvergenceError, match="after 1 rounds") as caught:
        perron.spark.pagerank(edges, partitions=1, max_iter=1, **options)
    resumed = caught.value.ranking
    assert_matches(resumed, truth, 0.5)
    assert dict(resumed.scores.collect()) == pytest.approx(saved, abs=1e-15)
    assert sorted(path.name for path in folder.iterdir()) == ["mine.txt", "perron-scores-2"]
    words = spark.createDataFrame([("a", "b"), ("b", "a")], "source string, target string")
    assert perron.spark.pagerank(words, **options).n_nodes == 2


def test_incomplete_checkpoints_give_way_to_an_older_one(either, tmp_path):
    folder, whole = tmp_path / "a {b}*", {"node": [1, 2], "score": [0.25, 0.75]}
    for name in "9", "10", "11", "12.draft":
        (folder / f"perron-scores-{name}").mkdir(parents=True)
    pyarrow.parquet.write_table(pa.table(whole), folder / "perron-scores-9" / "a.parquet")
    pyarrow.parquet.write_table(pa.table(whole)[1:], folder / "perron-scores-10" / "a.parquet")
    (folder / "perron-scores-11" / "a.parquet").write_bytes(b"PAR1")
    checkpoints = Checkpoints(either, folder)
    scores = checkpoints.latest()
    assert sorted(map(tuple, scores.collect())) == [(1, 0.25), (2, 0.75)]
    checkpoints.save(scores)
    (left,) = {file.parent for file in folder.rglob("*.parquet")}
    assert pyarrow.parquet.read_table(left).to_pydict() == whole
    with pytest.raises(perron.InputError, match="cannot make a folder for checkpoints"):
        Checkpoints(either, next(left.glob("*.parquet")))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (ENDS | {"value": [datetime.datetime(2020, 1, 1, hour) for hour in range(3)]}, {}),
        (ENDS | {"Type": ["Undirected", None, "mutual"], "weight": ["1,5", "2", "3,25"]}, {}),
        (
            {"day": DAYS, "w": [2, 3, 4], "to": [1, 2, 2], "from": [2**40, 1, 2]},
            {"directed": False},
        ),
    ],
)
def test_columns_are_chosen_as_on_one_machine(spark, columns, options):
    rows, _ = link_rows(frame(spark, columns), ColumnOptions(), options.get("directed"))
    assert links_in(rows) == links_of(perron.Graph.from_table(pa.table(columns), **options))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"source": [1, 2, 3], "target": [2, 3, None]}, {}),
        (ENDS | {"weight": [1, -2, 1]}, {}),
        (ENDS | {"weight": [1.0, None, float("nan")]}, {}),
        (ENDS | {"weight": ["1", "heavy", "2"]}, {}),
        (ENDS | {"Type": ["Directed", "Sideways", "Directed"]}, {}),
        ({"source": [1], "target": [2]}, {"personalization": {7: 1}}),
        ({"source": [1], "target": [2]}, {"damping": 2}),
    ],
)
def test_bad_input_gets_the_errors_of_one_machine(spark, columns, options):
    with pytest.raises(perron.InputError) as expected:
        perron.pagerank(columns, **options)
    with pytest.raises(perron.InputError) as caught:
        perron.spark.pagerank(frame(spark, columns), **options)
    assert str(caught.value) == str(expected.value)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ("id, id", {"damping": 1}, "below 1"),
        ("id, id", {"tol": 1e-15}, "the smallest is"),
        ("id, id", {"partitions": 0}, "partitions must be"),
        ("id / 2 source, id target", {}, "integers or text on Spark, not double"),
        ("date'2020-01-01' source, id target", {}, "integers or text on Spark, not date"),
        ("id src, id dst, date'2020-01-01' d", {"weight": "d"}, "must be numbers, not date"),
        ("id src, id dst, x'ff' weight", {}, "not binary; weight=False ignores"),
        ("'a' src, string(if(id = 2, x'ff', x'61')) dst", {}, r"not UTF-8.*\\xff.* position 2"),
        ("'a' source, '[1, 2]' target", {}, "several targets"),
        ("id `:START_ID(User)`, id `:END_ID(Film)`", {}, "two kinds of node, User and Film"),
        ("char(97 + id) ` `, 1 a, 0 b, 2 c", {}, "looks like a matrix.*source= and target="),
    ],
)
def test_what_spark_cannot_do_is_refused(spark, columns, options, message):
    with pytest.raises(perron.InputError, match=message):
        perron.spark.pagerank(spark.sql(f"select {columns} from range(3)"), **options)


def test_other_things_in_the_place_of_links_and_seeds(spark):
    with pytest.raises(perron.InputError, match=r"perron\.spark\.pagerank"):
        perron.pagerank(spark.range(3))
    with pytest.raises(perron.InputError, match="start: weights must be numbers, not timestamp"):
        node_rows(spark.sql("select 1, now()"), "start", False)


def test_an_old_spark_is_refused_by_name(monkeypatch, command):
    monkeypatch.setattr(pyspark, "__version__", "3.4.4")
    with pytest.raises(perron.InputError, match=r"Spark 3\.5 or later, and this is 3\.4\.4"):
        perron.spark.pagerank(None)
    assert "this is 3.4.4" in command("rank", "links.csv", "--spark", MASTER).err


def test_another_perron_on_the_executors_is_named(spark, monkeypatch):
    theirs = perron.__version__
    monkeypatch.setattr(perron, "__version__", "0.0.1")
    with pytest.raises(perron.InputError, match=f"have Perron {theirs}, .* this is Perron 0.0.1"):
        perron.spark.pagerank(spark.sql("select 1 source, 2 target"))


def test_an_empty_graph(spark):
    ranking = perron.spark.pagerank(spark.range(0).selectExpr("id as a", "id as b"))
    assert (ranking.scores.collect(), ranking.error_bound) == ([], 0)


@pytest.mark.parametrize(
    ("texts", "options"),
    [
        (["a,b\n", "a,b\n1,2\n", "# more\na,b\n2,x\n", "3,1\n"], {}),
        (["Source,Target,Type\na,b,Undirected\nb,c,Directed\n"], {"directed": False}),
        (["Source,Target,Type\na,b,Undirected\nb,c,Directed\n"], {}),
    ],
)
def test_files_are_read_as_on_one_machine(spark, write, texts, options):
    paths = [str(write(text, f"part [{at}]%20.csv")) for at, text in enumerate(texts)]
    rows, _ = read_links(spark, paths, ReadOptions(**options))
    assert links_in(rows) == links_of(perron.read(paths, **options))


def test_files_that_do_not_go_together_are_refused(spark, write, tmp_path):
    first, second = write("from,to\na,b\n", "1.csv"), write("to,from\nb,c\n", "2.csv")
    with pytest.raises(perron.InputError, match=r"2\.csv: .* those of the first file"):
        links_in(read_links(spark, [str(first), str(second)], ReadOptions())[0])
    with pytest.raises(perron.InputError, match="named twice"):
        read_links(spark, [str(first), str(tmp_path)], ReadOptions())


def test_the_command_names_a_server_that_does_not_answer(command, monkeypatch):
    monkeypatch.setattr("perron.spark.session._SECONDS_TO_ANSWER", 0.1)
    outcome = command("rank", "a.csv", "--spark", f"sc://127.0.0.1:{free_port()}/;user_id=secret")
    assert outcome.status == 2
    assert "no Spark Connect server answers" in outcome.err
    assert "secret" not in outcome.err


def test_the_command_reads_folders_and_writes_parquet(spark, command, write, tmp_path):
    (tmp_path / "parts").mkdir()
    write("a,b\n1,2\n2,3\n", "parts/one.csv"), write("a,b\n3,1\n3,4\n", "parts/two.csv")
    links, scores = [(1, 2), (2, 3), (3, 1), (3, 4)], tmp_path / "scores.parquet"
    outcome = command("rank", tmp_path / "parts", "--spark", MASTER, "--tol", 0.01, "-o", scores)
    assert outcome.status == 0, outcome.err
    assert_close(rows_of(pyarrow.parquet.read_table(scores)), perron.pagerank(links), 0.01)

    paths, folder = [tmp_path / "one", tmp_path / "two"], tmp_path / "all.parquet"
    for path, ends in zip(paths, ([[1], [2]], [[2], [3]]), strict=True):
        pyarrow.parquet.write_table(pa.table(ends, ["a", "b"]), path)
    options = "--source-column", "2", "--tol", 0.01, "-o", folder.as_uri()
    assert command("rank", *paths, "--spark", MASTER, *options).status == 0
    written = rows_of(pyarrow.parquet.read_table(folder))
    assert_close(written, perron.pagerank([(2, 1), (3, 2)]), 0.01)


def test_a_url_must_be_unused(either, tmp_path):
    (taken := tmp_path / "taken[1].parquet").mkdir()
    with pytest.raises(perron.InputError, match="exists already"):
        check_unused(either, f"file://{taken}")
    check_unused(either, f"file://{tmp_path}/free.parquet")
    assert [*tmp_path.iterdir()] == [taken]


def test_the_output_is_checked_before_the_links_are_read(spark, command, tmp_path):
    (taken := tmp_path / "taken.parquet").mkdir()
    for place, cause in [
        (f"file://{taken}", "exists already"),
        ("nowhere://a/b.parquet", "cannot write"),
        (tmp_path / "absent" / "scores.csv", "its folder does not exist"),
    ]:
        assert cause in command("rank", "absent.csv", "--spark", MASTER, "-o", place).err


def test_the_command_names_bad_lines_as_one_machine_does(spark, command, write, tmp_path):
    path = write("source,target,weight\n" + "1,2,3\n" * 25_000 + "2,3,-1\n")
    spark.conf.set("spark.sql.files.maxPartitionBytes", "100k")
    outcome = command("rank", path, "--spark", MASTER)
    spark.conf.unset("spark.sql.files.maxPartitionBytes")
    assert outcome == command("rank", path)
    assert "line 25002" in outcome.err
    pyarrow.parquet.write_table(pa.table(ENDS | {"w": [1, 1, -1]}), path := tmp_path / "a.parquet")
    assert "--unweighted ignores" in command("rank", path, "--spark", MASTER).err
    missing = command("rank", tmp_path / "absent.csv", "--spark", MASTER)
    assert (missing.status, missing.err.count("\n")) == (2, 1)
    assert command("rank", path, "--spark", MASTER, "--method", "power").status == 2
