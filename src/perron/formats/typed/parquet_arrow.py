"""Parquet and Arrow files, whose columns have types and are read a batch at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from perron.errors import InputError
from perron.formats.delimited.text_table import TextTable, rendered_table
from perron.formats.pile import Piece, Pile
from perron.formats.streams import limits
from perron.formats.streams.opening import Source, partition_values
from perron.graph.columns import arrow_to_numpy
from perron.graph.numbering import hashed
from perron.tables.cells import SAMPLE_ROWS, cell_text
from perron.tables.column_names import names_part_of_a_link
from perron.tables.find_matrix import MatrixLayout
from perron.tables.frames import Frame, as_frame, judge, links_in_frame
from perron.tables.link_columns import ColumnOptions, Layout
from perron.tables.link_values import checked_weights, directions
from perron.tables.parsed import Parsed
from perron.tables.written_numbers import is_plain_integer, to_number

_BATCH_ROWS = 1 << 18
_TEXT = (pa.string(), pa.large_string(), pa.string_view())


class Columnar:
    """An open Parquet or Arrow file."""

    def __init__(self, source: Source, kind: str) -> None:
        self.kind = kind.title()
        # A Parquet file is read a page at a time. Mapped, all of it would come to count as used.
        self._file = source.file if kind == "parquet" else None
        self._content = None if self._file else pa.py_buffer(source.mapped())
        with limits.unpacking(self.kind):
            reader = self._reader()
            self._schema = reader.schema_arrow if kind == "parquet" else reader.schema
        stored = self._schema.names
        self._constants = {
            name: value
            for name, value in partition_values(source.name).items()
            if name not in stored
        }
        self.names: list[str] = [*stored, *self._constants]

    def _reader(self) -> Any:
        if self.kind == "Parquet":
            import pyarrow.parquet

            file = self._file or pa.BufferReader(self._content)
            return pyarrow.parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        is_file = self._content is not None and self._content[:6] == b"ARROW1"
        return (pa.ipc.open_file if is_file else pa.ipc.open_stream)(self._content)

    def batches(self, size: int, wanted: list[int] | None = None) -> Iterator[dict[int, pa.Array]]:
        """Yield some rows at a time: the wanted columns, or all, by their positions."""
        wanted = list(range(len(self.names))) if wanted is None else wanted
        stored = len(self._schema.names)
        constants = {at: self._constants[self.names[at]] for at in wanted if at >= stored}
        wanted = [at for at in wanted if at < stored]
        with limits.unpacking(self.kind):
            reader, places = self._reader(), wanted
            if self.kind == "Parquet":
                limits.check_graph_size(0, reader.metadata.num_rows)
                distinct = len(set(self.names)) == len(self.names)
                names = [self.names[at] for at in wanted] if distinct else None
                whole = reader.iter_batches(size, columns=names, use_threads=False)
            elif hasattr(reader, "get_batch"):
                whole, names = map(reader.get_batch, range(reader.num_record_batches)), None
            else:
                whole, names = reader, None
            for batch in whole:
                batch.validate(full=True)
                columns = [batch[key] for key in names or places]
                for first in range(0, len(batch), size):
                    count = min(size, len(batch) - first)
                    yield {
                        at: _decoded(column[first : first + size])
                        for at, column in zip(wanted, columns, strict=True)
                    } | {at: _repeated(value, count) for at, value in constants.items()}

    def as_text(self) -> TextTable:
        """Return the whole table as text."""
        return rendered_table(self._rows(), first_line=0, header=True)

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        yield tuple(self.names)
        for batch in self.batches(1 << 14):
            with limits.unpacking(self.kind):
                columns = [_values(column) for column in batch.values()]
            yield from zip(*columns, strict=True)

    def read_edges(self, options: ColumnOptions) -> Parsed:
        """Read the links. Labels keep their type, unless it is neither integers nor text."""
        # What a folder's name says is the same for all its rows, and so is no evidence.
        stored = self._schema.names
        needed = (
            name for name in self._constants if name in options[:3] or names_part_of_a_link(name)
        )
        self.names = [*stored, *(self._constants if len(stored) < 2 else needed)]
        head = self._frame(SAMPLE_ROWS)
        with limits.unpacking(self.kind):
            judged, layout = judge(head, options)
        # An index that is not needed comes last in the file, and so moves no other column.
        if (
            isinstance(layout, MatrixLayout)
            or layout.has_lists
            or judged.names != self.names[: layout.width]
        ):
            return self._read_whole(options)
        pile = Pile()
        for piece in self._pieces(layout):
            pile.add(piece)
        parsed = layout.describe(pile.parsed(), bipartite=options.bipartite)
        fault = "" if len(parsed.edges.sources) else "it is empty"
        return parsed._replace(notes=[self.kind, *parsed.notes], if_empty=fault)

    def _frame(self, rows: int | None = None) -> Frame:
        """Return the first rows, or all."""
        batches, count = [], 0
        for batch in self.batches(rows or _BATCH_ROWS):
            batches.append(batch)
            count += len(batch[0]) if batch else 0
            limits.check_memory(16 * count * len(self.names), "holding this table")
            if rows and count >= rows:
                break
        columns = [
            pa.chunked_array([batch[at] for batch in batches] or [pa.nulls(0)])
            for at in range(len(self.names))
        ]
        return as_frame(pa.Table.from_arrays(columns, self.names, metadata=self._schema.metadata))

    def _read_whole(self, options: ColumnOptions) -> Parsed:
        frame = self._frame()
        with limits.unpacking(self.kind):
            parsed = links_in_frame(frame, options)
        return parsed._replace(notes=[self.kind, *parsed.notes])

    def _pieces(self, layout: Layout) -> Iterator[Piece]:
        used = (*layout.columns, layout.direction, *layout.blank)
        row = 1
        for batch in self.batches(_BATCH_ROWS, [at for at in used if at is not None]):
            with limits.unpacking(self.kind):
                piece = _piece(batch, layout, row)
            row += len(piece.sources)
            yield piece


def _repeated(text: str, count: int) -> pa.Array:
    if text == "__HIVE_DEFAULT_PARTITION__":
        return pa.nulls(count, pa.string())
    return pa.repeat(int(text) if is_plain_integer(text) else text, count)


def _decoded(column: pa.Array) -> pa.Array:
    if not pa.types.is_dictionary(column.type):
        return column
    values = column.dictionary
    return (values.cast(pa.large_string()) if values.type in _TEXT else values).take(column.indices)


def _values(column: pa.Array) -> list[Any]:
    if pa.types.is_temporal(column.type):  # Python's own types cannot hold nanoseconds
        column = column.cast(pa.string())
    return column.to_pylist()


def _piece(batch: dict[int, pa.Array], layout: Layout, first_row: int) -> Piece:
    source, target, weight = layout.columns

    def describe(row: int) -> str:
        return f"row {first_row + row}: the link {batch[source][row]} -> {batch[target][row]}"

    for at in layout.blank:
        if any(map(cell_text, _values(batch[at]))):
            raise InputError(f"column {at + 1} is empty in the first rows, but not in later ones")
    ends = _labels(batch[source], "source", first_row), _labels(batch[target], "target", first_row)
    if not all(isinstance(column, np.ndarray) for column in ends):
        source_text, target_text = (
            pa.array(column).cast(pa.large_string()) if isinstance(column, np.ndarray) else column
            for column in ends
        )
        ends = hashed(source_text), hashed(target_text)
    weights = undirected = None
    if weight is not None:
        weights = checked_weights(_numbers(batch[weight], layout.decimal or "."), describe)
    if layout.direction is not None:
        undirected = directions(list(map(cell_text, _values(batch[layout.direction]))), describe)
    return Piece(*ends, weights, undirected)


def _is_plain_number(column: pa.Array) -> bool:
    is_number = pa.types.is_integer(column.type) or column.type in (pa.float32(), pa.float64())
    return is_number and not column.null_count


def _numbers(column: pa.Array, decimal: str) -> Any:
    if _is_plain_number(column):
        return arrow_to_numpy(column)
    texts = [
        cell_text(int(value) if isinstance(value, bool) else value) for value in _values(column)
    ]
    mark = decimal if column.type in _TEXT else "."
    return [text if (number := to_number(text, mark)) is None else number for text in texts]


def _labels(column: pa.Array, role: str, first_row: int) -> Any:
    """Return integers in NumPy, or text in Arrow."""
    if _is_plain_number(column):
        values = arrow_to_numpy(column)
        if values.dtype.kind != "f" and values.max() < 2**63:
            return values
        if (np.abs(values) <= 2**53).all() and not (values % 1).any():
            return values.astype(np.int64)
    if pa.types.is_nested(column.type):
        raise InputError(f"the {role} column holds {column.type}, which cannot be labels")
    if column.type not in _TEXT:
        column = pa.array([cell_text(value) or None for value in _values(column)], pa.string())
    if column.null_count:
        raise InputError(f"row {first_row + _values(column).index(None)}: the {role} is missing")
    return column.cast(pa.large_string())
