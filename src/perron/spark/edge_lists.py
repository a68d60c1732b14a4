"""Links from lines of text.

The driver looks at the first lines only. The executors parse the rest with the reader of one
machine, so that labels, weights and the errors for bad lines come out the same.
"""

from __future__ import annotations

import io
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from perron.errors import InputError
from perron.formats.delimited import splitting
from perron.formats.delimited.any_lines import take_blocks
from perron.formats.delimited.find_header import find_top, sample_below
from perron.formats.delimited.text_table import delimited_table
from perron.formats.options import ReadOptions
from perron.formats.pile import Pile
from perron.formats.streams.decoding import Text
from perron.formats.streams.opening import blamed_on
from perron.graph.columns import arrow_to_numpy
from perron.graph.labels import IntegerLabels
from perron.spark.cluster.parcels import in_large_tables
from perron.spark.columns import MATRIX, columns_of, is_utf8, notes_on
from perron.spark.intake import Rows
from perron.spark.layout import take
from perron.tables.column_names import is_sure_header
from perron.tables.find_matrix import find_matrix
from perron.tables.link_columns import Layout, sniff_layout
from perron.tables.parsed import Parsed
from perron.tables.written_numbers import is_numeric

_HEAD_LINES = 1000
_FILE, _OFFSET = "_metadata.file_path", "_metadata.file_block_start"
_SPLIT = f"xxhash64({_FILE}, {_OFFSET}) as split"


def line_rows(lines: DataFrame, path: str, options: ReadOptions) -> tuple[Rows, list[str]]:
    """Work out the syntax and the columns from the first file that has links."""
    located = lines.selectExpr(f"{_FILE} as file", f"{_OFFSET} as offset", _SPLIT, "value")
    splits = sorted(located.groupBy("file", "offset", "split").count().collect())
    lengths, origins = Counter[str](), {}
    alone = len({file for file, *_ in splits}) <= 1
    for file, _, split, count in splits:
        origins[split] = path if alone else file, lengths[file] + 1
        lengths[file] += count

    first = next((file for file, length in lengths.items() if length > 1), min(lengths, default=""))
    top = located.where((located["file"] == first) & (located["offset"] == 0))
    head = [bytes(line) for (line,) in top.selectExpr("binary(value)").take(_HEAD_LINES)]
    with blamed_on(path if alone else first):
        if (reader := _Reader.fitted_to(head, options)) is None:
            raise InputError("there are no links: it is empty" + " but for a header" * bool(head))
        notes = notes_on(reader.layout, reader.parse(head, 1))

    def read(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
        seen: Counter[int] = Counter()
        for split, run in _runs(batches):
            name, first_line = origins[split]
            line = first_line + seen[split]
            with blamed_on(name):
                parsed = (reader.for_file(run) if line == 1 else reader).parse(run, line)
            if len(parsed.edges.sources):
                yield _as_table(parsed, options.directed)
            seen[split] += len(run)

    return Rows(
        located.selectExpr("split", "binary(value)"), read, columns_of(reader.layout)
    ), notes


class _Reader(NamedTuple):
    """How to parse any run of lines."""

    options: ReadOptions
    syntax: splitting.Syntax
    layout: Layout
    preamble: list[bytes]
    """The lines above a file's first link."""
    header: bytes | None
    """A line that is a header wherever it stands."""

    @classmethod
    def fitted_to(
        cls, head: list[bytes], options: ReadOptions, like: Layout | None = None
    ) -> _Reader | None:
        sample, columns = b"\n".join(head), options.columns._replace(like=like)
        if b"\0" in sample:
            raise InputError("Spark reads Parquet and UTF-8 edge lists, and this is neither")
        _check_text(head, sample, 1)
        table = delimited_table(Text(io.BytesIO(sample).read), options.syntax, options.weight)
        if table.rewrite is not None:
            raise InputError("Spark does not read attributes in braces")
        if table.rows and like is None and find_matrix([row.fields for row in table.rows], columns):
            raise InputError(MATRIX)
        top = find_top(table, columns) if table.rows else None
        if top is None or top.first_link == len(table.rows):
            return None
        header = None
        over_numbers = any(map(is_numeric, table.rows[top.first_link].fields))
        if top.first_link > top.titles and (over_numbers or is_sure_header(top.names or [])):
            header = head[table.rows[top.titles].line - 1]
        preamble = head[: table.rows[top.first_link].line - 1]
        layout = sniff_layout(sample_below(table, top), columns)
        return cls(options, table.syntax, layout, preamble, header)

    def for_file(self, lines: list[bytes]) -> _Reader:
        """Find what stands above the links of a file, which must be laid out like the first."""
        if self.preamble and lines[: len(self.preamble)] == self.preamble:
            return self
        own = self.fitted_to(lines[:_HEAD_LINES], self.options, self.layout)
        if own is None:
            return self._replace(preamble=lines[:_HEAD_LINES])
        if own.layout.columns != self.layout.columns or own.layout.direction not in (
            None,
            self.layout.direction,
        ):
            raise InputError("on Spark, its columns must be those of the first file, in that order")
        return self._replace(preamble=own.preamble)

    def parse(self, lines: list[bytes], first_line: int) -> Parsed:
        """Parse lines that follow each other."""
        above = len(self.preamble) if first_line == 1 else 0
        lines = [b""] * above + lines[above:]
        if self.header in lines:
            lines = [b"" if line == self.header else line for line in lines]
        _check_text(lines, text := b"\n".join(lines), first_line)
        blocks = splitting.blocks(Text(io.BytesIO(text).read, first_line), self.syntax)
        take_blocks(blocks, self.layout, pile := Pile())
        return pile.parsed()


def _check_text(lines: list[bytes], joined: bytes, first_line: int) -> None:
    if not is_utf8(joined):
        line = first_line + [*map(is_utf8, lines)].index(False)
        raise InputError(f"line {line}: this is not UTF-8 text, which is all that Spark reads")


def _as_table(parsed: Parsed, directed: bool | None) -> pa.Table:
    labels, sources, targets, weights = parsed.edges.both_ways(parsed.both_ways(directed))
    names = labels.to_arrow()
    names = names if isinstance(labels, IntegerLabels) else names.cast(pa.large_string())
    links = {"source": take(names, sources), "target": take(names, targets)}
    return pa.table(links if weights is None else links | {"weight": weights})


def _runs(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, list[bytes]]]:
    """Yield lines that follow each other in one split. The first run of each is long."""
    for split, runs in itertools.groupby(_by_split(batches), lambda run: run[0][0].as_py()):
        for table in in_large_tables(runs):
            yield split, table[1].to_pylist()


def _by_split(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in filter(len, batches):
        splits = arrow_to_numpy(batch[0])
        cuts = [0, *(np.flatnonzero(splits[1:] != splits[:-1]) + 1).tolist(), len(splits)]
        yield from (batch[first:last] for first, last in itertools.pairwise(cuts))
