"""A crawler's export, and the tables that go with it, handed on whole as Arrow's."""

from __future__ import annotations

from collections.abc import Callable

import pyarrow as pa
import pyarrow.csv

from perron.errors import InputError
from perron.formats.delimited.splitting import Block, block_of
from perron.formats.delimited.text_table import TextTable
from perron.formats.find_format import detect
from perron.formats.open_table import open_table
from perron.formats.options import ReadOptions
from perron.formats.streams import limits
from perron.formats.streams.opening import Location, open_aside


def export_table(table: TextTable, header: int) -> pa.Table:
    """Read all the rows under a header. Short ones are filled with empty text."""
    names = table.rows[header].fields
    parts = [_columns(block, len(names)) for block in table.blocks(header + 1)]
    if not parts:
        raise InputError("there are no links: it is empty but for a header")
    return pa.concat_tables(parts).rename_columns(names)


def _columns(block: Block, width: int) -> pa.Table:
    try:
        return _parsed(block.without_blanks(), width)
    except pa.ArrowInvalid:
        rows = list(block.rows())
    for line, fields in rows:
        if any(fields[width:]):
            raise InputError(f"line {line}: expected {width} fields, found {len(fields)}")
        fields[:] = (fields + [""] * width)[:width]
    return _parsed(block_of(rows), width)


def _parsed(block: Block, width: int) -> pa.Table:
    names = [str(at) for at in range(width)]
    return pyarrow.csv.read_csv(
        pa.BufferReader(block.text + b"\n"),
        pyarrow.csv.ReadOptions(
            use_threads=False, block_size=len(block.text) + 2, column_names=names
        ),
        pyarrow.csv.ParseOptions(delimiter=block.delimiter, newlines_in_values=True),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )


def read_whole_table(location: Location, is_data: Callable[[list[str]], bool]) -> pa.Table:
    """Read a table that goes with an export, such as its crawler's list of pages.

    The header is the first row of several cells, unless that `is_data`: then the columns get no
    names. Parquet keeps its types, and anything else is text.
    """
    with open_aside(location) as source:
        opened = detect(source)
        if opened.kind == "parquet":
            from pyarrow import parquet

            with limits.unpacking("Parquet"):
                return parquet.read_table(pa.BufferReader(source.mapped()))
        table = open_table(opened, ReadOptions(), of_nodes=True)[0]
        wide = (at for at, row in enumerate(table.rows) if sum(map(bool, row.fields)) > 1)
        if (first := next(wide, None)) is None:
            raise InputError("expected a table of two columns or more")
        names = table.rows[first].fields
        if is_data(names):
            names, first = [""] * len(names), first - 1
        parts = [_columns(block, len(names)) for block in table.blocks(first + 1)]
        if not parts:
            raise InputError("it is empty but for a header")
        return pa.concat_tables(parts).rename_columns(names)
