"""Edge lists: delimited text with a link on each row, parsed by Arrow on several threads."""

from __future__ import annotations

import codecs
import itertools
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from perron.errors import InputError
from perron.formats import records
from perron.formats.dialect import (
    SAMPLE_BYTES,
    Layout,
    is_number,
    sample_rows,
    sniff_layout,
    sniff_syntax,
)
from perron.formats.label_columns import Ends, join_ends, read_ends
from perron.formats.options import ReadOptions
from perron.formats.records import Block
from perron.graph.columns import arrow_to_numpy, as_weights
from perron.graph.edges import Edges
from perron.runtime.arrays import Vector
from perron.runtime.threads import stream as stream_map
from perron.runtime.threads import thread_count

_MOST_THREADS = 8  # one thread reads for all of them


def read_head(stream: IO[bytes]) -> tuple[bytes, bytes]:
    """Return the start of a text without its byte-order mark, and the whole lines in it."""
    head = stream.read(SAMPLE_BYTES).removeprefix(codecs.BOM_UTF8)
    while True:
        more = stream.read(len(head) + 1) if len(head) < records.LONGEST_RECORD else b""
        if not more:
            return head, head + b"\n"
        head += more
        sample = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1]
        if len(sample_rows(sample, records.Syntax(",", "#"))) > 1:
            return head, sample


def read_edge_list(stream: IO[bytes], options: ReadOptions) -> tuple[Edges, list[str]]:
    """Return the links in a text, and notes on how it was understood."""
    head, sample = read_head(stream)
    syntax = sniff_syntax(sample, options)
    blocks = records.blocks(head, stream, syntax)
    first = next(blocks, None)
    rows = sample_rows(sample, syntax)
    if first is None or not rows:
        raise InputError("there are no links: it is empty")
    layout = sniff_layout(rows, options)

    def parse(block: Block) -> tuple[Ends, Vector | None] | None:
        return _parse(block, layout, skip=int(block is first and layout.header is not None))

    threads = min(thread_count(), _MOST_THREADS)
    ends: list[Ends] = []
    weights: list[Vector] = []
    for parsed in filter(None, stream_map(parse, itertools.chain([first], blocks), threads + 1)):
        ends.append(parsed[0])
        weights += [] if parsed[1] is None else [parsed[1]]
    if not ends:
        raise InputError("there are no links: it is empty but for a header")
    return Edges(*join_ends(ends), np.concatenate(weights) if weights else None), layout.notes()


def _parse(block: Block, layout: Layout, skip: int) -> tuple[Ends, Vector | None] | None:
    try:
        table = _table(block, layout, skip)
    except pa.ArrowInvalid as error:
        if block.lines is None:
            return _parse(records.retidied(block), layout, skip)
        raise _fault(block, layout, skip, str(error)) from None
    if not len(table):
        return None
    if layout.columns.weight is None:
        return read_ends(table[0], table[1]), None

    def describe(row: int) -> str:
        return f"line {block.line_of(skip + row)}: the link {table[0][row]} -> {table[1][row]}"

    return read_ends(table[0], table[1]), as_weights(arrow_to_numpy(table[2]), describe)


def _table(block: Block, layout: Layout, skip: int) -> pa.Table:
    names = [str(at) for at in range(layout.width)]
    used = [str(at) for at in layout.columns if at is not None]
    types = dict(zip(used, (pa.string(), pa.string(), pa.float64()), strict=False))
    if skip and block.lines is None:
        block = records.retidied(block)  # Arrow would count a blank line as the row to skip
    if not block.text:
        return pa.table({})
    table = pyarrow.csv.read_csv(
        pa.BufferReader(block.text),
        pyarrow.csv.ReadOptions(
            use_threads=False,
            block_size=len(block.text) + 1,
            column_names=names,
            skip_rows_after_names=skip,
        ),
        pyarrow.csv.ParseOptions(delimiter=block.delimiter, newlines_in_values=True),
        pyarrow.csv.ConvertOptions(
            column_types=types, include_columns=used, null_values=[""], strings_can_be_null=True
        ),
    )
    if any(column.null_count for column in table.columns):
        raise pa.ArrowInvalid("a field is empty")
    return table


def _fault(block: Block, layout: Layout, skip: int, complaint: str) -> InputError:
    """Find the row that Arrow refused, and say what is wrong with it."""
    source, target, weight = layout.columns
    for record, row in itertools.islice(enumerate(block.rows()), skip, None):
        if len(row) != layout.width:
            cause = f"expected {layout.width} fields, found {len(row)}"
        elif not (row[source] and row[target]):
            cause = f"the {'target' if row[source] else 'source'} is missing"
        elif any("\udc80" <= character <= "\udcff" for character in row[source] + row[target]):
            cause = "this is not UTF-8 text"
        elif weight is not None and not is_number(row[weight]):
            cause = f"the weight {row[weight]!r} is no number; --unweighted ignores weights"
        else:
            continue
        return InputError(f"line {block.line_of(record)}: {cause}")
    return InputError(f"the text from line {block.first_line} on cannot be read: {complaint}")
