"""Whether the executors can run Perron's functions, which reach them by name alone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from pyspark.sql import SparkSession

import perron
from perron.errors import InputError
from perron.spark.cluster.failures import cause_of

_MOST_CORES = 1 << 14
_ADVICE = "install the same wheel there, or ship a packed environment as docs/scaling.md shows"


def check_executors(session: SparkSession) -> int:
    """Try a task for each core, and return the number of cores."""

    def introduce(batches: Iterable[Any]) -> Iterator[Any]:  # nested, so that its code is sent
        import importlib
        import sys

        import pyarrow

        for _ in batches:
            pass
        try:
            version, fault = importlib.import_module("perron").__version__, None
            importlib.import_module("perron.graph.numbering")  # which needs compiled kernels
        except Exception as error:
            version, fault = None, str(error)
        found = {"python": sys.executable, "version": version or "", "fault": fault or ""}
        yield pyarrow.RecordBatch.from_pylist([found])

    tasks = session.range(_MOST_CORES)
    try:
        answers = tasks.mapInArrow(
            introduce, "python string, version string, fault string"
        ).collect()
    except Exception as error:
        raise InputError(f"Spark's executors cannot run Perron: {cause_of(error)}") from error
    for python, version, fault in answers:
        if fault == "No module named 'perron'":
            raise InputError(f"Perron is missing on Spark's executors, in {python}; {_ADVICE}")
        if fault:
            raise InputError(f"Spark's executors cannot import Perron ({fault}); {_ADVICE}")
        if version != perron.__version__:
            raise InputError(
                f"Spark's executors have Perron {version}, in {python}, and this is Perron "
                f"{perron.__version__}; {_ADVICE}"
            )
    return len(answers)
