"""Executors that are processes of their own, and the command in a process of its own."""

import importlib.metadata
import importlib.resources
import os
import shutil
import signal
import subprocess
import venv
from pathlib import Path

import pytest

import perron
import perron.spark
from perron.spark.session import start_session
from tests.spark.sessions import (
    OLD_PANDAS,
    address_of,
    assert_close,
    assert_matches,
    frame,
    links_table,
    prepare_spark,
    running,
)
from tests.support import perron_process

pyspark = pytest.importorskip("pyspark")
pytestmark = pytest.mark.filterwarnings(OLD_PANDAS)

PACKAGES = Path(pyspark.__file__).parents[1]
LINKS = [(1, 2), (2, 3), (3, 1), (3, 4)]


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    settings = {
        "spark.default.parallelism": "2",
        "spark.locality.wait": "0",
        "spark.shuffle.io.maxRetries": "0",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
    }
    with running("local-cluster[2,1,1024]", tmp_path_factory.mktemp("spark"), settings) as session:
        yield session


def executors(spark):
    """Return the ids of the executor processes that descend from this session's own JVM."""
    listing = subprocess.check_output(["ps", "-ww", "-eo", "pid=,ppid=,args="], text=True)
    rows = [line.split(None, 2) for line in listing.splitlines()]
    driver = spark.sparkContext._gateway.proc.pid
    return [
        int(pid)
        for pid, parent, command in rows
        if int(parent) == driver and "CoarseGrainedExecutorBackend" in command
    ]


@pytest.mark.parametrize(("remote", "losses"), [(False, 1), (False, 2), (True, 2)])
def test_executors_are_killed_in_mid_run(spark, remote, losses):
    """With one the copies carry on. With both, the rounds start again."""
    links, killed = links_table(60), []

    def kill_once(done):
        if done > 0.3 and not killed:
            killed.extend(executors(spark)[:losses])
            for pid in killed:
                os.kill(pid, signal.SIGKILL)

    session = start_session(address_of(spark)) if remote else spark
    try:
        edges = frame(session, links)
        ranking = perron.spark.pagerank(edges, partitions=2, tol=0.03, progress=kill_once)
        assert_matches(ranking, perron.pagerank(links), 0.03)
    finally:
        if remote:
            session.stop()
    assert len(killed) == losses
    assert not set(killed) & set(executors(spark))


def test_the_command_over_spark_connect(spark, command, write, tmp_path):
    path = write('# links\nfrom;to;weight\npage;007;2\n007;"=a;b";1,5\n\n7;page;1\npage;7;3\n')
    nodes = write("page\n007\n7\n=a;b\nalone\n", "nodes.txt")
    options = "rank", path, "-s", "page=2", "--node-list", nodes, "--undirected", "-f", "csv"
    outcome = command(*options, "--spark", address_of(spark), "--tol", 1e-2)
    assert "5 nodes; header from -> to; weights from column weight" in outcome.err
    ours, theirs = (
        [line.rsplit(",", 1) for line in each.out.splitlines()[1:]]
        for each in (outcome, command(*options))
    )
    assert [label for label, _ in ours] == [label for label, _ in theirs]
    assert [float(x) for _, x in ours] == pytest.approx([float(x) for _, x in theirs], abs=1e-2)


def copy_package(source, target):
    """Copy a package as it would be installed, though an editable one lies in two places."""
    if source.is_file():
        target.write_bytes(source.read_bytes())
    elif source.name != "__pycache__":
        target.mkdir()
        for entry in source.iterdir():
            copy_package(entry, target / entry.name)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """A virtual environment with what Perron and Spark's workers import, but for Perron."""
    home = tmp_path_factory.mktemp("environment")
    venv.create(home, symlinks=True)
    packages = next(home.glob("lib/*/site-packages"))
    wanted = {"numpy", "pandas", "pyarrow", "python-dateutil", "six", "pytz", "tzdata"}
    for each in importlib.metadata.distributions(path=[str(PACKAGES)]):
        for top in {file.parts[0] for file in each.files} - {".."} if each.name in wanted else ():
            if (PACKAGES / top).is_file():
                shutil.copy(PACKAGES / top, packages)
            else:
                unused = shutil.ignore_patterns("tests", "include")
                shutil.copytree(PACKAGES / top, packages / top, ignore=unused, dirs_exist_ok=True)
    return home


@pytest.fixture
def rank(tmp_path, monkeypatch, write):
    """Run the command, with a Spark that brings its own PySpark to the workers."""
    prepare_spark(monkeypatch, home := tmp_path / "spark")
    (home / "python").symlink_to(Path(pyspark.__file__).with_name("python"))
    path = write("".join(f"{source},{target}\n" for source, target in LINKS), "links.csv")
    return lambda master, *more: perron_process("rank", path, "--spark", master, *more, cwd=home)


def test_executors_without_perron_are_named_and_the_users_settings_hold(
    environment, rank, monkeypatch, tmp_path
):
    (configuration := tmp_path / "conf").mkdir()
    (configuration / "spark-defaults.conf").write_text(
        "spark.driver.memory 777m\n"
        f"spark.driver.defaultJavaOptions -Xlog:gc+init:file={tmp_path}/gc.log\n"
        "spark.driver.extraJavaOptions -XX:+PrintCommandLineFlags\n"
    )
    monkeypatch.setenv("SPARK_CONF_DIR", str(configuration))
    monkeypatch.setenv("PYSPARK_PYTHON", str(environment / "bin" / "python"))
    outcome = rank("local[1]")
    assert outcome.returncode == 2
    assert f"Perron is missing on Spark's executors, in {environment}" in outcome.stderr
    assert " WARN " not in outcome.stderr
    assert f"-XX:MaxHeapSize={777 << 20}" in outcome.stdout
    assert (tmp_path / "gc.log").exists()


def test_a_packed_environment_brings_perron_to_the_executors(
    environment, rank, monkeypatch, tmp_path
):
    """This is the recipe in docs/scaling.md, with copies in the place of pip."""
    installed = next(environment.glob("lib/*/site-packages")) / "perron"
    copy_package(importlib.resources.files("perron"), installed)
    archive, venv_pack = tmp_path / "perron.tar.gz", pytest.importorskip("venv_pack")
    venv_pack.pack(str(environment), output=str(archive), compress_level=0)
    shutil.rmtree(installed)
    monkeypatch.setenv("PYSPARK_PYTHON", "./environment/bin/python")
    monkeypatch.setenv("PYSPARK_SUBMIT_ARGS", f"--archives {archive}#environment pyspark-shell")
    outcome = rank("local-cluster[1,1,1024]", "--tol", 0.01, "-o", tmp_path / "scores.csv")
    assert outcome.returncode == 0, outcome.stderr
    rows = [line.split(",") for line in (tmp_path / "scores.csv").read_text().splitlines()[1:]]
    assert_close([(int(node), float(x)) for node, x in rows], perron.pagerank(LINKS), 0.01)
