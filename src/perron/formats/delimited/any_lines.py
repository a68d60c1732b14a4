"""The general reader: blocks of tidied records, parsed by Arrow on several threads.

A block that Arrow refuses goes through Python row by row, which either mends it (short rows,
grouped digits) or names the line and the cause.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.csv

from perron.errors import InputError
from perron.formats.delimited._tidy import parse_integers
from perron.formats.delimited.plain_lines import MOST_THREADS
from perron.formats.delimited.splitting import Block, Row, block_of
from perron.formats.pile import Piece, Pile
from perron.graph.columns import arrow_to_numpy
from perron.graph.labels import string_buffers
from perron.graph.numbering import hashed
from perron.runtime.threads import in_order, thread_count
from perron.tables.link_columns import Layout
from perron.tables.link_values import checked_weights, directions
from perron.tables.written_numbers import decimal_mark, is_numeric, to_number

_AS_A_FLOAT = re.compile(r"[0-9]+\.[0-9]*[1-9]")


def take_blocks(blocks: Iterable[Block], layout: Layout, pile: Pile) -> None:
    """Parse links whose layout is known."""
    in_order(blocks, partial(_parse, layout=layout), pile.add, min(thread_count(), MOST_THREADS))


def _parse(block: Block, layout: Layout) -> Piece | None:
    try:
        table = _table(block, layout)
    except pa.ArrowInvalid:
        if block.lines is None:
            return _parse(block.without_blanks(), layout)
        block = _mended(block, layout)
        table = _table(block, layout._replace(decimal="."))
    if not len(table):
        return None
    sources, targets = (table[str(at)].combine_chunks() for at in layout.columns[:2])

    def describe(row: int) -> str:
        return f"line {block.line_of(row)}: the link {sources[row]} -> {targets[row]}"

    weights = undirected = None
    if layout.columns.weight is not None:
        weights = checked_weights(arrow_to_numpy(table[str(layout.columns.weight)]), describe)
    if layout.direction is not None:
        undirected = directions(table[str(layout.direction)].to_pylist(), describe)
    ids = np.empty((2, len(table)), np.int64)
    if parse_integers(*string_buffers(sources), ids[0]) and parse_integers(
        *string_buffers(targets), ids[1]
    ):
        return Piece(ids[0], ids[1], weights, undirected)
    return Piece(hashed(sources), hashed(targets), weights, undirected)


def _table(block: Block, layout: Layout) -> pa.Table:
    if not block.text:
        return pa.table({})
    source, target, weight = layout.columns
    types = {source: pa.string(), target: pa.string(), weight: pa.float64()}
    required = [str(at) for at in types if at is not None]
    types |= {layout.direction: pa.string()} | dict.fromkeys(layout.blank, pa.null())
    named = {str(at): kind for at, kind in types.items() if at is not None}
    table = pyarrow.csv.read_csv(
        pa.BufferReader(block.text),
        pyarrow.csv.ReadOptions(
            use_threads=False,
            block_size=len(block.text) + 1,
            column_names=[str(at) for at in range(layout.width)],
        ),
        pyarrow.csv.ParseOptions(delimiter=block.delimiter, newlines_in_values=True),
        pyarrow.csv.ConvertOptions(
            check_utf8=False,
            column_types=named,
            include_columns=list(named),
            null_values=[""],
            strings_can_be_null=True,
            decimal_point=layout.decimal or ".",
        ),
    )
    if any(table[name].null_count for name in required):
        raise pa.ArrowInvalid("a field is empty")
    return table


def _mended(block: Block, layout: Layout) -> Block:
    """Square the rows and respell the weights, or say what is wrong with a row."""
    rows, weight, decimal = list(block.rows()), layout.columns.weight, layout.decimal
    if weight is not None and decimal is None:
        cells = [cell for row in rows for cell in row.fields[weight : weight + 1]]
        decimal = decimal_mark(cells, block.delimiter)
    for line, fields in rows:
        if cause := _fault(fields, layout):
            raise InputError(f"line {line}: {cause}")
        fields[:] = [*fields, *[""] * (layout.width - len(fields))][: layout.width]
        if weight is not None:
            if decimal == "," and layout.has_typed_cells and _AS_A_FLOAT.fullmatch(fields[weight]):
                raise InputError(
                    f"line {line}: the weight {fields[weight]} has a point, and others are text "
                    "with a decimal comma; store them all as numbers"
                )
            fields[weight] = repr(_weight(Row(line, fields), weight, decimal or "."))
    return block_of(rows)


def _fault(fields: list[str], layout: Layout) -> str | None:
    source, target, weight = layout.columns
    # Under a header, rows may stop short of columns that nothing reads.
    needed = layout.columns if layout.header else set(range(layout.width)) - {*layout.blank}
    if any(fields[layout.width :]) or any(at is not None and at >= len(fields) for at in needed):
        return f"expected {layout.width} fields, found {len(fields)}"
    if not (fields[source] and fields[target]):
        return f"the {'target' if fields[source] else 'source'} is missing"
    if weight is not None and not fields[weight]:
        return "the weight is missing; --unweighted ignores weights"
    for at in layout.blank:
        if any(fields[at : at + 1]):
            return f"column {at + 1} holds {fields[at]!r}, but is empty in the rows above"
    return None


def _weight(row: Row, column: int, decimal: str) -> float:
    text = row.fields[column]
    number = to_number(text, decimal)
    if number is not None:
        return number
    if is_numeric(text):
        cause = f"lacks the decimal mark {decimal!r} of the others; see --decimal"
    else:
        cause = "is no number; --unweighted ignores weights"
    raise InputError(f"line {row.line}: the weight {text!r} {cause}")
