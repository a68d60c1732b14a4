"""Scores into one file, best first, through a driver that holds only a part at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from perron.errors import InputError
from perron.formats.write_table import WRITERS, Table
from perron.spark.cluster.failures import cause_of
from perron.spark.cluster.folders import folder_at, is_remote

STREAMED_FORMATS = ("csv", "tsv", "json", "jsonl", "parquet")

_ROWS_IN_A_PART = 1 << 20
_ROWS_IN_A_BATCH = 1 << 16


def check_unused(session: SparkSession, url: str) -> None:
    """Fail before the work, and not after it, if the executors could not write a folder there."""
    folder = folder_at(session, url)
    try:
        is_taken = folder.exists()
        if not is_taken and not is_remote(session):  # which could not remove its trial
            folder.try_writing()
            folder.remove()
    except Exception as error:  # Java's, which have no common class here
        raise InputError(f"{url}: cannot write: {cause_of(error)}") from error
    if is_taken:
        raise InputError(f"{url}: this exists already; remove it, or give another name")


def best_first(scores: DataFrame, n_nodes: int, top: int) -> DataFrame:
    """Return the `top` rows in order, in partitions of bounded size."""
    order = scores["score"].desc(), scores["node"].asc()
    if top < n_nodes:
        scores = scores.orderBy(*order).limit(top)
    return scores.repartitionByRange(top // _ROWS_IN_A_PART + 1, *order).sortWithinPartitions(
        *order
    )


def write_scores(scores: DataFrame, stream: IO[bytes], kind: str, verbatim: bool) -> int:
    """Write rows in their order. Return the number of labels that got an apostrophe."""

    def parts() -> Iterator[list[list[Any]]]:
        rows = scores.toLocalIterator()
        while batch := list(itertools.islice(rows, _ROWS_IN_A_BATCH)):
            yield list(map(list, zip(*batch, strict=True)))

    label = pa.string() if scores.dtypes[0][1] == "string" else pa.int64()
    empty = {"node": pa.array([], label), "score": pa.array([], pa.float64())}
    return WRITERS[kind](Table(empty, verbatim, more=parts()), stream)
