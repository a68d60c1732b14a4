"""Starting Spark for the command line, the tests and the benchmarks."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from perron.errors import InputError, PerronError, import_extra
from perron.formats.streams.limits import memory_bytes
from perron.spark.cluster.failures import cause_of

_OLDEST = 3, 5
_MOST_OF_MEMORY = 0.4  # the Python workers need theirs as well
_SECONDS_TO_ANSWER = 20
_LOOPBACK = "127.0.0.1"
_QUIET = {
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.executorEnv.PYTHONWARNINGS": "ignore::FutureWarning",
}


def require_spark(purpose: str) -> None:
    """Fail unless a recent PySpark is installed."""
    check_version(import_extra("pyspark", extra="spark", purpose=purpose).__version__)


def check_version(version: str) -> None:
    """Refuse a Spark that is too old."""
    if (found := re.match(r"(\d+)\.(\d+)", version)) and (*map(int, found.groups()),) < _OLDEST:
        raise InputError(
            "Perron needs Spark {}.{} or later, and this is {}".format(*_OLDEST, version)
        )


def is_frame(candidate: object) -> bool:
    """Recognise a DataFrame. In Spark 3.5, those of Spark Connect have a class of their own."""
    return hasattr(type(candidate), "mapInArrow")


def has_java() -> bool:
    """Tell whether Spark will find a Java to run on."""
    home = os.environ.get("JAVA_HOME")
    return shutil.which("java", path=home and os.path.join(home, "bin")) is not None


def start_session(master: str, settings: Mapping[str, str] | None = None) -> Any:
    """Start a session, or connect to an ``sc://`` address. The user's configuration prevails."""
    require_spark("ranking on Spark")
    try:
        return (_connected if master.startswith("sc://") else _started)(
            master, {**(settings or {})}
        )
    except PerronError:
        raise
    except Exception as error:
        place = master.partition(";")[0]  # a token may follow
        raise InputError(f"Spark did not start on {place!r}: {cause_of(error)}") from error


def _connected(address: str, settings: dict[str, str]) -> Any:
    grpc = import_extra("grpc", extra="spark", purpose="Spark Connect")
    from pyspark.sql.connect.client import SparkConnectClient
    from pyspark.sql.connect.session import SparkSession

    with closing(SparkConnectClient(address)) as client:  # a session would try for ten minutes
        try:
            grpc.channel_ready_future(client._channel).result(_SECONDS_TO_ANSWER)
        except grpc.FutureTimeoutError:
            raise ConnectionError("no Spark Connect server answers there") from None
    return SparkSession.builder.remote(address).config(map=settings).create()


def _started(master: str, settings: dict[str, str]) -> Any:
    from pyspark.sql import SparkSession

    if not has_java():
        raise InputError("ranking on Spark needs Java 17 or later, on the PATH or in JAVA_HOME")
    with _environment(_defaults(master)):
        return (
            SparkSession.builder.master(master).appName("Perron").config(map=settings).getOrCreate()
        )


def _defaults(master: str) -> dict[str, str]:
    """Return variables for no web interface or log, and an embedded Spark on loopback alone.

    Spark ranks variables and Java's properties below its files and its command line.
    """
    from pyspark.find_spark_home import _find_spark_home

    properties, variables = dict(_QUIET), {}
    configuration = os.environ.get("SPARK_CONF_DIR") or os.path.join(_find_spark_home(), "conf")
    if not Path(configuration, "log4j2.properties").exists():
        silence = Path(__file__).with_name("log4j2.properties")
        properties["log4j2.configurationFile"] = silence.as_uri()
    if master.startswith("local"):
        properties |= {"spark.driver.host": _LOOPBACK, "spark.driver.bindAddress": _LOOPBACK}
        variables = {"SPARK_LOCAL_IP": _LOOPBACK, "SPARK_LOCAL_HOSTNAME": _LOOPBACK}
        variables["PYSPARK_PYTHON"] = sys.executable  # the one that has Perron
        megabytes = int(memory_bytes() * _MOST_OF_MEMORY) >> 20  # the driver is the executor too
        variables["SPARK_DRIVER_MEMORY"] = f"{max(megabytes, 512)}m"
    options = [f"-D{name}={value}" for name, value in properties.items()]
    options.append(os.environ.get("SPARK_SUBMIT_OPTS", ""))  # of two values, Java takes the later
    unset = {name: value for name, value in variables.items() if name not in os.environ}
    return unset | {"SPARK_SUBMIT_OPTS": " ".join(options)}


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)
