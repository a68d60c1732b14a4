"""Links from lines of text.

The driver looks at the first lines only. The executors parse the rest with the reader of one
machine, so that labels, weights and the errors for bad lines come out the same. Spark cuts each
file into splits, and the lines before a split are counted only if an error needs its number.
"""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from perron.errors import InputError
from perron.formats.delimited.edge_list import read_rows
from perron.formats.delimited.find_header import Top, find_top, sample_below
from perron.formats.delimited.quoting import with_literal_quotes
from perron.formats.delimited.splitting import Row, Syntax
from perron.formats.delimited.text_table import TextTable, delimited_table
from perron.formats.options import ReadOptions
from perron.formats.streams.decoding import Text
from perron.formats.streams.opening import blamed_on
from perron.graph.columns import arrow_to_numpy
from perron.graph.labels import IntegerLabels, as_arrow, string_buffers
from perron.spark.cluster.folders import literal
from perron.spark.cluster.parcels import in_large_tables
from perron.spark.columns import MATRIX, columns_of, notes_on
from perron.spark.intake import Rows
from perron.spark.layout import take
from perron.tables.column_names import is_sure_header
from perron.tables.find_matrix import find_matrix
from perron.tables.link_columns import Layout, sniff_layout
from perron.tables.parsed import Parsed
from perron.tables.written_numbers import is_numeric

_HEAD_LINES = 1000
_FILE, _OFFSET = "_metadata.file_path", "_metadata.file_block_start"
_SPLIT = f"shiftleft(xxhash64({_FILE}, {_OFFSET}), 1) + int({_OFFSET} = 0) as split"
"""Tells splits apart, and is odd for the first of each file."""
_LINE = "concat(binary(value), x'0a') as line"


class _BadSplitError(InputError):
    """A split, and a complaint that counts lines from the start of it."""


def head_of(session: SparkSession, file: str) -> bytes:
    """Return the first lines of a file, given its URI."""
    top = session.read.text(literal(unquote(file))).where(f"{_OFFSET} = 0")
    return b"".join(line for (line,) in top.selectExpr(_LINE).take(_HEAD_LINES))


def line_rows(
    lines: DataFrame, path: str, first_head: bytes, options: ReadOptions
) -> tuple[Rows, list[str]]:
    """Work out the syntax and the columns from the first file that has links."""
    files = sorted(lines.inputFiles())
    name_of = _shown if len(files) > 1 else lambda _: path
    for at, file in enumerate(files):
        head = head_of(lines.sparkSession, file) if at else first_head
        with blamed_on(name_of(file)):
            table, top = _top_of(head, options)
            if top is None:
                continue
            reader = _Reader.fitted_to(head, table, top, options)
            notes = notes_on(reader.layout, reader.parse(head, 1, at_top=True))
        frame, explain = lines.selectExpr(_SPLIT, _LINE), partial(_located, lines, name_of)
        return Rows(frame, reader.read, columns_of(reader.layout), explain=explain), notes
    but = " but for a header" if first_head.strip() else ""
    raise InputError(f"{path}: there are no links: it is empty{but}")


def _shown(file: str) -> str:
    return re.sub("^file:/*/", "/", unquote(file))


def _located(lines: DataFrame, name_of: Callable[[str], str], fault: InputError) -> InputError:
    """Name the file and the line of a fault."""
    split, complaint = fault.args
    located = lines.selectExpr(f"{_FILE} as file", f"{_OFFSET} as offset", _SPLIT)
    splits = located.groupBy("file", "offset", "split").count().collect()
    file, offset, *_ = next(each for each in splits if each["split"] == split)
    above = sum(each["count"] for each in splits if each.file == file and each.offset < offset)
    if at := re.match(r"line (\d+)", complaint):
        return InputError(f"{name_of(file)}, line {int(at[1]) + above}{complaint[at.end() :]}")
    return InputError(f"{name_of(file)}: {complaint}")


def _top_of(
    head: bytes, options: ReadOptions, like: Layout | None = None
) -> tuple[TextTable, Top | None]:
    """Find what stands above the links of a file, if it has any."""
    if b"\0" in head:
        raise InputError("Spark reads Parquet and UTF-8 edge lists, and this is neither")
    table = delimited_table(_text(head, 1), options.syntax, options.weight)
    if table.rewrite is not None:
        raise InputError("Spark does not read attributes in braces")
    if not table.rows:
        return table, None
    if like is None and find_matrix([row.fields for row in table.rows], options.columns):
        raise InputError(MATRIX)
    top = find_top(table, options.columns._replace(like=like))
    return table, top if top.first_link < len(table.rows) else None


def _text(content: bytes, first_line: int) -> Text:
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError as error:
        line = first_line + content.count(b"\n", 0, error.start)
        raise InputError(f"line {line}: this is not UTF-8 text, which Spark needs") from None
    return Text(io.BytesIO(content).read, first_line, len(content))


class _Reader(NamedTuple):
    """How to parse any run of lines."""

    options: ReadOptions
    syntax: Syntax
    layout: Layout
    header: bytes
    """A line that is a header wherever it stands."""
    sample: bytes
    opening: list[bytes]
    """The lines of the first file, down to its first link."""

    @classmethod
    def fitted_to(cls, head: bytes, table: TextTable, top: Top, options: ReadOptions) -> _Reader:
        first_link, header = table.rows[top.first_link], b""
        opening = head.split(b"\n")[: first_link.line]
        over_numbers = any(map(is_numeric, first_link.fields))
        if top.first_link > top.titles and (over_numbers or is_sure_header(top.names or [])):
            header = opening[table.rows[top.titles].line - 1]
        layout = sniff_layout(sample_below(table, top), options.columns)
        return cls(
            options, with_literal_quotes(table).syntax, layout, header, table.sample, opening
        )

    def read(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
        for split, pieces in itertools.groupby(_by_split(batches), lambda it: it[0][0].as_py()):
            line = 1
            for run in in_large_tables(pieces):
                text, offsets = string_buffers(run[1].chunk(0).cast(pa.large_binary()))
                content = bytes(text[offsets[0] : offsets[-1]])
                try:
                    parsed = self.parse(content, line, at_top=line == 1 and split % 2 == 1)
                except InputError as error:
                    raise _BadSplitError(split, str(error)) from None
                if len(parsed.edges.sources):
                    yield _as_table(parsed, self.options.directed)
                line += len(run)

    def parse(self, content: bytes, line: int, *, at_top: bool) -> Parsed:
        """Parse whole lines that follow each other, and perhaps start a file."""
        first_link = Row(self._first_link(content) if at_top else line, [])
        text, given = _text(content, line), self.options.syntax
        table = TextTable(text, self.syntax, self.sample, [first_link], given=given)
        return read_rows(table, 0, self.layout, self.header)

    def _first_link(self, content: bytes) -> int:
        """Return the line where a file's links start. They must be laid out like the first's."""
        head = content.split(b"\n", _HEAD_LINES)[:_HEAD_LINES]
        if head[: len(self.opening)] == self.opening:
            return len(self.opening)
        table, top = _top_of(b"\n".join(head), self.options, self.layout)
        if top is None:
            return table.rows[-1].line + 1 if table.rows else table.text.line
        own = sniff_layout(
            sample_below(table, top), self.options.columns._replace(like=self.layout)
        )
        if own.columns != self.layout.columns or own.direction not in (None, self.layout.direction):
            raise InputError("on Spark, its columns must be those of the first file, in that order")
        return table.rows[top.first_link].line


def _as_table(parsed: Parsed, directed: bool | None) -> pa.Table:
    edges, both_ways = parsed.edges, parsed.both_ways(directed)
    labels, sources, targets, weights = edges if both_ways is False else edges.both_ways(both_ways)
    names = labels.to_arrow()
    names = names if isinstance(labels, IntegerLabels) else names.cast(pa.large_string())
    links = {"source": take(names, sources), "target": take(names, targets)}
    return pa.table(links if weights is None else links | {"weight": as_arrow(weights)})


def _by_split(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in filter(len, batches):
        splits = arrow_to_numpy(batch[0])
        cuts = [0, *(np.flatnonzero(splits[1:] != splits[:-1]) + 1).tolist(), len(splits)]
        yield from (batch[first:last] for first, last in itertools.pairwise(cuts))
