"""The one table writer. Labels stay text in whatever opens the result."""

from __future__ import annotations

import csv
import io
import operator
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import IO, Any, NamedTuple, TypeAlias

from perron.errors import InputError, import_extra
from perron.formats.streams.atomic import atomic_write, check_writable
from perron.runtime.checks import as_list

Columns: TypeAlias = Mapping[str, Any]
"""Named columns of equal length: labels, NumPy arrays, Arrow arrays or lists."""

PADDING = " \t\u00a0\u200b\u202f\u3000\ufeff"
"""The spaces, seen and unseen, that readers trim from the ends of an unquoted field."""

BATCHED = ("csv", "tsv", "parquet", "arrow")
"""The formats of `write_in_batches`."""

_BATCH = 1 << 14
_FORMULA = re.compile(r"[\t\r]|\s*(?![-+][0-9.]+$)[-+=@].", re.DOTALL)


class Table(NamedTuple):
    """A result, ready for any format."""

    columns: Columns
    verbatim: bool = False
    """Leave labels as they are, even where a spreadsheet would run them as formulas."""
    summary: Mapping[str, Any] | None = None
    """Facts about the whole. With any, JSON is an object that holds the rows under `name`."""
    name: str = "rows"
    more: Iterable[Sequence[Any]] = ()
    """For a table too long to hold, the columns of each further part, made as they are needed."""

    def parts(self) -> Iterator[Sequence[Any]]:
        """Yield the columns of one part after another."""
        yield list(self.columns.values())
        yield from self.more

    def batches(self) -> Iterator[list[list[Any]]]:
        """Yield the columns as lists of Python values, some thousand rows at a time."""
        for columns in self.parts():
            for first in range(0, len(columns[0]), _BATCH):
                yield [as_list(column[first : first + _BATCH]) for column in columns]

    def records(self) -> Iterator[dict[str, Any]]:
        """Yield each row as a dictionary."""
        for batch in self.batches():
            for row in zip(*batch, strict=True):
                yield dict(zip(self.columns, row, strict=True))


def _write_delimited(table: Table, stream: IO[bytes], delimiter: str = ",") -> int:
    """Return how many labels had to be kept from running as formulas."""
    guarded = 0

    def guard(value: Any) -> Any:
        nonlocal guarded
        if isinstance(value, str) and _FORMULA.match(value):
            guarded += 1
            return f"'{value}"
        return value

    def write(batch: list[list[Any]], is_body: bool = True) -> None:
        text = io.StringIO()
        # Unquoted, a reader would trim these or take them for comments.
        fragile = any(
            isinstance(value, str)
            and (value[:1] in "#%" or value != value.strip(PADDING) or "\r" in value)
            for column in batch
            if str in set(map(type, column))
            for value in column
            if value
        )
        # A row that spells the header would be taken for a repeat of it.
        fragile |= is_body and all(map(operator.contains, batch, table.columns))
        quoting: Any = csv.QUOTE_NONNUMERIC if fragile else csv.QUOTE_MINIMAL
        writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting)
        writer.writerows(zip(*batch, strict=True))
        stream.write(text.getvalue().encode(errors="backslashreplace"))

    write([[name] for name in table.columns], is_body=False)
    for batch in table.batches():
        batch = [
            [*map(str, column)] if isinstance(column[0], tuple) else column for column in batch
        ]
        plain = [table.verbatim or str not in set(map(type, column)) for column in batch]
        write([c if skip else list(map(guard, c)) for c, skip in zip(batch, plain, strict=True)])
    return guarded


def _json(value: Any) -> bytes:
    import json

    return json.dumps(value, default=str).encode()


def _write_json(table: Table, stream: IO[bytes]) -> int:
    if table.summary is not None:
        stream.write(_json({**table.summary, table.name: []}).removesuffix(b"[]}"))
    stream.write(b"[")
    for position, record in enumerate(table.records()):
        stream.write((b",\n  " if position else b"\n  ") + _json(record))
    stream.write(b"\n]\n" if table.summary is None else b"\n]}\n")
    return 0


def _write_json_lines(table: Table, stream: IO[bytes]) -> int:
    stream.writelines(_json(record) + b"\n" for record in table.records())
    return 0


def _write_columnar(table: Table, stream: IO[bytes], kind: str) -> int:
    """Write Parquet or Arrow. The first part sets the types."""
    import pyarrow as pa
    from pyarrow import parquet

    parts = (
        [each.to_arrow() if hasattr(each, "to_arrow") else each for each in columns]
        for columns in table.parts()
    )
    first = pa.table(next(parts), list(table.columns))
    opener = parquet.ParquetWriter if kind == "parquet" else pa.ipc.new_file
    with opener(stream, first.schema) as writer:
        if len(first):
            writer.write_table(first)
        for columns in parts:
            writer.write_table(pa.table(columns, schema=first.schema))
    return 0


def _write_workbook(table: Table, stream: IO[bytes]) -> int:
    from perron.formats.typed.xlsx import write_workbook

    rows = (row for batch in table.batches() for row in zip(*batch, strict=True))
    write_workbook(list(table.columns), rows, len(next(iter(table.columns.values()))), stream)
    return 0


WRITERS: dict[str, Callable[[Table, IO[bytes]], int]] = {
    "csv": _write_delimited,
    "tsv": lambda table, stream: _write_delimited(table, stream, "\t"),
    "json": _write_json,
    "jsonl": _write_json_lines,
    "parquet": lambda table, stream: _write_columnar(table, stream, "parquet"),
    "arrow": lambda table, stream: _write_columnar(table, stream, "arrow"),
    "xlsx": _write_workbook,
}
"""Each returns the number of labels that it gave an apostrophe."""


def format_for(path: str | os.PathLike[str], fallback: str | None = None) -> str:
    """Return the format that a path's extension asks for, and check that it can be written."""
    check_writable(path)
    extension = os.path.splitext(path)[1].lower().removeprefix(".")
    if extension == "xlsx":
        import_extra("openpyxl", extra="formats", purpose="writing xlsx")
    if extension in WRITERS:
        return extension
    if fallback in WRITERS:
        return fallback
    endings = ", ".join(f".{name}" for name in WRITERS)
    raise InputError(f"{os.fspath(path)}: the name must end in one of {endings}")


def write_table(table: Table, path: str | os.PathLike[str], fallback: str | None = None) -> int:
    """Write a table atomically. Return the number of labels that got an apostrophe."""
    writer = WRITERS[format_for(path, fallback)]
    with atomic_write(path) as stream:
        return writer(table, stream)


def write_in_batches(
    batches: Iterable[Sequence[Any]], names: Sequence[str], stream: IO[bytes], kind: str
) -> None:
    """Write columns of integers that are too long to hold at once, in a `BATCHED` format."""
    import pyarrow as pa
    from pyarrow import csv

    schema = pa.schema(dict.fromkeys(names, pa.int64()))
    if kind in ("parquet", "arrow"):
        empty = dict.fromkeys(names, pa.array([], pa.int64()))
        _write_columnar(Table(empty, more=batches), stream, kind)
        return
    delimiter = "," if kind == "csv" else "\t"
    stream.write(f"{delimiter.join(names)}\n".encode())  # Arrow would quote it
    options = csv.WriteOptions(include_header=False, delimiter=delimiter)
    with csv.CSVWriter(stream, schema, write_options=options) as writer:
        for columns in batches:
            writer.write_table(pa.table(list(columns), schema=schema))
