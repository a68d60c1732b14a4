"""Delivering a table that is too long to hold, part by part as it is computed."""

from __future__ import annotations

import io
import itertools
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

from perron.cli.output import Output, note_guarded
from perron.cli.terminal import say
from perron.formats.streams.atomic import atomic_write
from perron.formats.write_table import WRITERS, Table, format_for
from perron.runtime.checks import as_list
from perron.runtime.wording import printable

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

    rows = 0

    def tables() -> Iterator[Table]:
        nonlocal rows
        for part in itertools.chain([first], parts):
            rows += len(part[0])
            yield Table(dict(zip(names, part, strict=True)), output.verbatim)

    if output.output is None:
        sys.stdout.flush()
        guarded = _write_text(tables(), None if sys.stdout.isatty() else sys.stdout.buffer, kind)
    else:
        with atomic_write(output.output) as stream:
            write = _write_columnar if kind in ("parquet", "arrow") else _write_text
            guarded = write(tables(), stream, kind)
        say(f"wrote {rows:,} rows to {output.output}")
    note_guarded(guarded)


def _write_text(tables: Iterable[Table], stream: IO[bytes] | None, kind: str) -> int:
    """Join what the usual writer makes of each part. No stream means a terminal."""

    def emit(text: bytes) -> None:
        if stream is None:
            print(printable(text.decode(), keep="\t\n"), end="")
        else:
            stream.write(text)

    guarded = 0
    for position, table in enumerate(tables):
        guarded += WRITERS[kind](table, buffer := io.BytesIO())
        text = buffer.getvalue()
        if kind == "json":
            text = (b"," + text[1:] if position else text).removesuffix(b"\n]\n")
        elif kind != "jsonl" and position:
            text = text.partition(b"\n")[2]
        emit(text)
    emit(b"\n]\n" if kind == "json" else b"")
    return guarded


def _write_columnar(tables: Iterator[Table], stream: IO[bytes], kind: str) -> int:
    import pyarrow as pa
    from pyarrow import parquet

    first = _to_arrow(next(tables))
    opener = parquet.ParquetWriter if kind == "parquet" else pa.ipc.new_file
    with opener(stream, first.schema) as writer:
        for rows in itertools.chain([first], map(_to_arrow, tables)):
            writer.write_table(rows)
    return 0


def _to_arrow(table: Table) -> Any:
    import pyarrow as pa

    columns = table.columns.items()
    return pa.table({name: getattr(each, "to_arrow", each.__array__)() for name, each in columns})
