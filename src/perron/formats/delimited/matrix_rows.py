"""Matrices in delimited text and in workbooks, read a row at a time."""

from __future__ import annotations

import numpy as np

from perron.errors import InputError
from perron.formats.delimited.text_table import TextTable
from perron.formats.streams import limits
from perron.runtime.arrays import Vector
from perron.tables.column_names import is_anonymous
from perron.tables.find_matrix import MatrixLayout, filled_width
from perron.tables.link_columns import ColumnOptions
from perron.tables.matrix import column_numbers, matrix_links
from perron.tables.parsed import Parsed
from perron.tables.written_numbers import decimal_mark, to_number, typed_labels


def read_matrix(
    table: TextTable, titles: int, block: MatrixLayout, options: ColumnOptions
) -> Parsed:
    """Read the matrix that starts below some title rows. An empty cell is no link."""
    first = titles + block.has_header
    sample = [row.fields for row in table.rows[titles:]]
    end = filled_width(sample)  # a delimiter may trail every row
    top = sample[0][:end] if block.has_header else []
    width = max(len(fields[:end]) for fields in sample) - block.first_column
    corner, along = "".join(top[:-width]), top[-width:]
    cells = [cell for row in table.rows[first:] for cell in row.fields[block.first_column :][:50]]
    decimal = options.decimal or decimal_mark(cells, table.syntax.delimiter) or "."
    side: list[str] = []
    columns, weights, count = [np.empty(0, np.int64)], [np.empty(0)], 0
    for line, fields in (row for part in table.blocks(first) for row in part.rows()):
        numbers = _numbers(fields[block.first_column :], decimal, line)
        if numbers[width:].any() or (len(numbers) < width and not table.is_rendered):
            raise InputError(f"line {line}: expected {width} numbers, found {len(numbers)}")
        side.append(fields[0] if block.has_labels else str(len(side)))
        if not side[-1]:
            raise InputError(f"line {line}: the label of the row is missing")
        columns.append(np.flatnonzero(numbers))
        weights.append(numbers[columns[-1]])
        limits.check_memory(40 * (count := count + len(columns[-1])), f"the first {count:,} links")
    if not along or is_anonymous(along):
        along = [*map(str, column_numbers(along or [""] * width, side))]
    rows = np.repeat(np.arange(len(side)), [len(each) for each in columns[1:]])
    if options.bipartite or not block.has_labels:
        labels = typed_labels(side), typed_labels(along)
    else:
        labels = (both := typed_labels(side + along))[: len(side)], both[len(side) :]
    corner = "" if corner.startswith("Unnamed") or corner == "column" else corner
    entries = rows, np.concatenate(columns), np.concatenate(weights)
    return matrix_links(block, labels, entries, (corner or "row", "column"), options)


def _numbers(cells: list[str], decimal: str, line: int) -> Vector:
    values = {cell: to_number(cell or "0", decimal) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if value is None:
            raise InputError(f"line {line}: the entry {cell!r} is no number")
    return np.fromiter(map(values.__getitem__, cells), float, len(cells))
