"""Any kind of table, opened as rows of text."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from perron.errors import InputError
from perron.formats.delimited.find_syntax import MOST_TITLES, SyntaxOptions
from perron.formats.delimited.text_table import TextTable, delimited_table, rendered_table
from perron.formats.find_format import Opened
from perron.formats.options import ReadOptions
from perron.formats.streams.opening import Source
from perron.tables.cells import cell_text
from perron.tables.column_names import end_columns


def open_table(
    opened: Opened, options: ReadOptions, *, of_nodes: bool = False
) -> tuple[TextTable, list[str]]:
    """Open any kind of table as text, with a note on which kind it is."""
    table, notes = open_table_or_graph(opened, options, of_nodes=of_nodes)
    if isinstance(table, dict):
        raise InputError("expected a table, but this is a graph (node-link)")
    return table, notes


def open_table_or_graph(
    opened: Opened, options: ReadOptions, *, of_nodes: bool = False
) -> tuple[TextTable | dict[str, Any], list[str]]:
    """Do the same, but return the document of JSON that turns out to be a graph."""
    if opened.kind in ("csv", "adjacency", "ldbc"):
        return delimited_table(opened.text, options.syntax, options.weight), []
    if not opened.is_table:
        raise InputError(f"expected a table, but this is a graph ({opened.kind})")
    options.refuse(("delimiter", "comments", "quotes"), "this is not delimited text")
    if opened.kind == "xlsx":
        return _sheet(opened.source, options.sheet, options.syntax)
    options.refuse(("skip_rows",), "this format has no title rows")
    if opened.kind in ("parquet", "arrow"):
        from perron.formats.typed.parquet_arrow import Columnar

        return Columnar(opened.source, opened.kind).as_text(), [opened.kind.title()]
    from perron.formats.typed.json_table import json_table

    by_lines, ends = opened.kind == "jsonl", (options.source, options.target)
    return json_table(opened.text, by_lines=by_lines, of_nodes=of_nodes, asked=ends), ["JSON"]


def _sheet(source: Source, wanted: str | None, given: SyntaxOptions) -> tuple[TextTable, list[str]]:
    """Open the one sheet with contents, or else the one whose header names links."""
    from perron.formats.typed.xlsx import read_sheets, with_error_cells
    from perron.formats.write_table import PADDING

    sheets = read_sheets(content := source.content(), wanted)
    if not sheets:
        raise InputError("the workbook is empty")
    names = [
        name
        for name, rows in sheets.items()
        if len(sheets) == 1
        or any(end_columns([*map(cell_text, row)]) for row in rows[:MOST_TITLES])
    ]
    if len(names) != 1:
        listed = ", ".join(map(repr, names or sheets))
        raise InputError(f"it could be any of the sheets {listed}; say which with --sheet")
    skip = given.skip_rows or 0
    rows = (
        [cell.strip(PADDING + "\r\n") if isinstance(cell, str) else cell for cell in row]
        for row in sheets[names[0]][skip:]
    )
    explain = partial(with_error_cells, content, names[0])
    return replace(rendered_table(rows, first_line=1 + skip), given=given, explain=explain), [
        f"sheet {names[0]}"
    ]
