"""Spark for the tests: a session that also serves Spark Connect on loopback, and checks on it."""

import os
import socket
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from perron.spark.session import has_java, start_session
from tests.support import random_links

OLD_PANDAS = "ignore:PySpark does not yet fully support pandas"
_QUICK_JAVA = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xverify:none"


def prepare_spark(patch, home):
    """Let a cluster's workers keep their files in `home`, and make Java quick to start."""
    if not has_java():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Spark needs Java 17")
    import pyspark

    home.mkdir(exist_ok=True)
    for name in ("bin", "jars"):  # from Spark's zip of PySpark, each worker would compile it anew
        (home / name).symlink_to(Path(pyspark.__file__).with_name(name))
    (home / "RELEASE").touch()
    patch.setenv("SPARK_HOME", str(home))
    patch.setenv("SPARK_SCALA_VERSION", "2.13" if has_connect_server() else "2.12")
    patch.setenv("JAVA_TOOL_OPTIONS", _QUICK_JAVA)


def has_connect_server():
    """PySpark 3.5 comes without one."""
    import pyspark

    return any(Path(pyspark.__file__).with_name("jars").glob("spark-connect_*"))


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


@contextmanager
def running(master, home, settings):
    """Yield a classic session, and end its JVM afterwards."""
    from pyspark import SparkContext

    settings = settings | {
        "spark.driver.memory": "1g",
        "spark.sql.shuffle.partitions": "2",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": str(free_port()),
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin" * has_connect_server(),
    }
    with pytest.MonkeyPatch.context() as patch:
        prepare_spark(patch, home)
        session = start_session(master, settings)
    gateway = SparkContext._gateway
    try:
        yield session
    finally:
        session.stop()
        gateway.shutdown()
        gateway.proc.kill()
        SparkContext._gateway = SparkContext._jvm = None


def address_of(classic):
    """Return where a session serves Spark Connect."""
    if not has_connect_server():
        pytest.skip("this PySpark has no Spark Connect server")
    return f"sc://127.0.0.1:{classic.conf.get('spark.connect.grpc.binding.port')}"


def frame(session, table):
    """Make a DataFrame of an Arrow table or a mapping of columns, in any version of Spark."""
    from pyspark.sql.pandas.types import from_arrow_schema

    table = pa.table(table)
    rows = [*zip(*table.to_pydict().values(), strict=True)]
    return session.createDataFrame(rows, from_arrow_schema(table.schema))


def links_table(n, label=int, weights=None):
    links = random_links(np.random.default_rng(4), n, weights=weights)
    rows = [(label(source), label(target), *rest) for source, target, *rest in links]
    names = ["src", "dst", "weight"][: len(rows[0])]
    return pa.table(list(map(list, zip(*rows, strict=True))), names=names)


def rows_of(table):
    return [*zip(table["node"].to_pylist(), table["score"].to_pylist(), strict=True)]


def assert_close(rows, truth, bound):
    found = dict(rows)
    assert len(found) == len(rows)
    assert found.keys() == set(truth)
    assert (
        sum(abs(found[node] - score) for node, score in truth.items()) <= bound + truth.error_bound
    )


def assert_matches(ranking, truth, tol):
    assert ranking.error_bound <= tol
    assert_close(ranking.scores.collect(), truth, ranking.error_bound)
