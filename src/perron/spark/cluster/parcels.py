"""Arrow tables as binary cells, which Spark moves without looking at their rows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import pyarrow as pa

CELL_BYTES = 1 << 17
"""Spark hands over 10,000 cells at a time, and together they must stay under 2 GB."""

_BYTES_AT_ONCE = 1 << 24


def in_small_batches(table: pa.Table) -> Iterator[pa.RecordBatch]:
    """Cut a table into batches of about `CELL_BYTES`, or of one row if that is more."""
    for batch in table.to_batches(len(table) * CELL_BYTES // (table.nbytes + 1) + 1):
        if len(batch) > 1 and batch.nbytes > 1.5 * CELL_BYTES:  # its rows are longer than most
            yield from in_small_batches(pa.Table.from_batches([batch]))
        else:
            yield batch


def in_large_tables(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Join batches until a call into Arrow or NumPy is worth its cost."""
    waiting: list[pa.RecordBatch] = []
    size = 0
    for batch in batches:
        waiting.append(batch)
        size += batch.get_total_buffer_size()
        if size >= _BYTES_AT_ONCE:
            yield pa.Table.from_batches(waiting).combine_chunks()
            waiting, size = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting).combine_chunks()


def packed(table: pa.Table) -> Iterator[bytes]:
    """Turn a table into parcels."""
    for batch in in_small_batches(table):
        with pa.ipc.new_stream(sink := pa.BufferOutputStream(), batch.schema) as stream:
            stream.write_batch(batch)
        yield sink.getvalue().to_pybytes()


def unpacked(parcels: Iterable[bytes]) -> Iterator[pa.RecordBatch]:
    """Read parcels, without copying them."""
    return (pa.ipc.open_stream(parcel).read_next_batch() for parcel in parcels)


def cells_of(batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    """Yield the cells of the first column."""
    return (cell.as_py() for batch in batches for cell in batch[0])
