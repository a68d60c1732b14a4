"""Links from Parquet or delimited text, in any files, folders and globs that Spark can reach."""

from __future__ import annotations

import os
from collections import Counter

from pyspark.sql import SparkSession

from perron.errors import InputError
from perron.formats.options import SITE_OPTIONS, TABLE_OPTIONS, ReadOptions
from perron.formats.parts import VERSION_LOGS, VERSIONED
from perron.formats.streams.opening import blamed_on
from perron.spark.cluster.folders import folder_at, literal
from perron.spark.columns import link_rows
from perron.spark.edge_lists import head_of, line_rows
from perron.spark.intake import Rows


def read_links(
    session: SparkSession, paths: list[str], options: ReadOptions
) -> tuple[Rows, list[str]]:
    """Return the rows of links, and notes on how they are understood."""
    options.refuse(
        ("encoding", "sheet", "bipartite", "matrix", "names", *SITE_OPTIONS),
        "Spark reads Parquet and UTF-8 edge lists",
    )
    if options.format not in (None, "csv", "parquet"):
        raise InputError(f"Spark reads Parquet and edge lists, not {options.format}")
    patterns = [literal(path) if os.path.exists(path) else path for path in paths]
    if len(patterns) > 1:
        counts = Counter(file for each in patterns for file in session.read.text(each).inputFiles())
        if max(counts.values(), default=0) > 1:
            raise InputError("a file is named twice, so its links would count double")
    if options.format != "parquet" and not paths[0].rstrip("/").endswith(".parquet"):
        lines = session.read.text(patterns)
        files = sorted(lines.inputFiles())
        head = head_of(session, files[0]) if files else b""
        if not head.startswith(b"PAR1\x15"):
            return line_rows(lines, paths[0], head, options)
    with blamed_on(paths[0]):
        options.refuse(TABLE_OPTIONS[2:], "this is Parquet")
        if any((folder_at(session, path) / log).exists() for path in paths for log in VERSION_LOGS):
            raise InputError(VERSIONED)
        table = session.read.parquet(*patterns, mergeSchema=True)  # or one file would speak for all
        return link_rows(table, options.columns, options.directed)
