"""Delivering a table that is too long to hold, part by part as it is computed."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from perron.cli.output import Output
from perron.cli.terminal import say
from perron.formats.write_table import format_for
from perron.runtime.checks import as_list

_PREVIEW_ROWS = 20


def deliver_in_parts(output: Output, names: Sequence[str], parts: Iterable[Sequence[Any]]) -> None:
    """Print or write rows that come as one list of columns after another."""
    parts = (part for part in parts if len(part[0]))
    kind = output.format if output.output is None else format_for(output.output, output.format)
    first = next(parts, None)
    if first is None or kind in ("table", "xlsx"):  # a workbook is written whole
        rest = parts if kind == "xlsx" else ()
        columns: dict[str, list[Any]] = {name: [] for name in names}
        for part in itertools.chain([first] if first else [], rest):
            for name, column in zip(names, part, strict=True):
                columns[name] += as_list(column[: _PREVIEW_ROWS if kind == "table" else None])
        output.deliver(columns, numbered=False)
        if first and kind == "table" and (len(first[0]) > _PREVIEW_ROWS or next(parts, None)):
            say(f"these are the first {_PREVIEW_ROWS} rows; for all, give -o FILE or --format csv")
        return

    output.deliver(dict(zip(names, first, strict=True)), more=parts)
