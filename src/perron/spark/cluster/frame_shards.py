"""Shards as DataFrames, which cannot be zipped: each step shuffles its operands together.

An item or a message is pickled and cut into pieces, a row for each. Functions are composed on
the driver, and run in one `mapInArrow` when their result is to be kept, sent or collected.
"""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from perron.spark.cluster import pickling
from perron.spark.cluster.parcels import CELL_BYTES, cells_of, in_small_batches
from perron.spark.cluster.shards import Addressed, settle_worker

_PIECE = "key int, message bigint, piece int, data binary"
_IN_ARROW = pa.schema(
    {"key": pa.int32(), "message": pa.int64(), "piece": pa.int32(), "data": pa.binary()}
)
_PIECES_AT_ONCE = 32
_TO_DRIVER = -1

_names = itertools.count()


class Held(NamedTuple):
    """Rows that are computed, and how to free them."""

    rows: DataFrame
    release: Callable[[], object] = lambda: None


class _Operand(NamedTuple):
    rows: DataFrame
    is_inbox: bool


@dataclass
class FrameShards:
    """`Shards` whose item is ``compute(block, messages)``, given the messages of each operand."""

    hold: Callable[[DataFrame], Held]
    n_blocks: int
    operands: dict[int, _Operand]
    compute: Callable[[int, Mapping[int, list[Any]]], Any]
    held: Held | None = None

    @classmethod
    def delivered(
        cls,
        hold: Callable[[DataFrame], Held],
        parcels: DataFrame,
        address: Callable[[Iterable[bytes]], Addressed],
        n_blocks: int,
    ) -> FrameShards:
        """Give each block a list of what `address` sends it."""
        keys = partition_keys(n_blocks)
        pieces = parcels.mapInArrow(lambda batches: _cut(address(cells_of(batches)), keys), _PIECE)
        return cls._inboxes(hold, n_blocks, pieces)

    @classmethod
    def _inboxes(
        cls, hold: Callable[[DataFrame], Held], n_blocks: int, pieces: DataFrame
    ) -> FrameShards:
        name, message = next(_names), "shiftleft(bigint(spark_partition_id()), 32) + message"
        rows = pieces.selectExpr("key", f"{message} as message", "piece", "data")
        return cls(hold, n_blocks, {name: _Operand(rows, True)}, lambda _, given: given[name])

    def numbered(self) -> FrameShards:
        compute = self.compute
        return replace(self, compute=lambda block, given: (block, compute(block, given)), held=None)

    def apply(self, function: Callable[..., Any], *others: FrameShards) -> FrameShards:
        computes = [each.compute for each in (self, *others)]
        return FrameShards(
            self.hold,
            self.n_blocks,
            {name: rows for each in (self, *others) for name, rows in each.operands.items()},
            lambda block, given: function(*(compute(block, given) for compute in computes)),
        )

    def exchange(self, function: Callable[..., Addressed], *others: FrameShards) -> FrameShards:
        return self._inboxes(self.hold, self.n_blocks, self.apply(function, *others)._sent())

    def collect(self, summary: Callable[[Any], Any]) -> list[Any]:
        reports = self.numbered().apply(lambda it: [(_TO_DRIVER, (it[0], summary(it[1])))])
        return self._summaries(reports._sent())

    def cached(self) -> FrameShards:
        return self._kept(self.numbered().apply(lambda numbered: [numbered]))

    def keep(
        self, summary: Callable[[Any], Any], *, detached: bool = False
    ) -> tuple[FrameShards, list[Any]]:
        both = self.numbered().apply(lambda it: [it, (_TO_DRIVER, (it[0], summary(it[1])))])
        kept = self._kept(both)
        assert kept.held is not None
        return kept, self._summaries(kept.held.rows.where("key is null"))

    def _kept(self, addressed: FrameShards) -> FrameShards:
        name, held = next(_names), self.hold(addressed._sent())
        operands = {name: _Operand(held.rows.where("key is not null"), False)}
        return FrameShards(
            self.hold, self.n_blocks, operands, lambda _, given: given[name][0], held
        )

    def _summaries(self, pieces: DataFrame) -> list[Any]:
        found = dict(pickling.loads(row[0]) for row in pieces.select("data").collect())
        return [found[block] for block in range(self.n_blocks)]

    def release(self) -> None:
        if self.held is not None:
            self.held.release()
        self.held, self.operands = None, {}

    def release_messages(self) -> None:
        """Do nothing, for only the server can."""

    def to_frame(self, schema: str) -> DataFrame:
        return self._run(lambda tables: (b for it in tables for b in in_small_batches(it)), schema)

    def _sent(self) -> DataFrame:
        """Return the pieces of items that are lists of addressed messages."""
        keys = partition_keys(self.n_blocks)
        return self._run(lambda items: _cut(itertools.chain.from_iterable(items), keys), _PIECE)

    def _run(
        self, emit: Callable[[Iterable[Any]], Iterator[pa.RecordBatch]], schema: str
    ) -> DataFrame:
        names, compute, keys = [*self.operands], self.compute, partition_keys(self.n_blocks)
        frames = [
            rows.selectExpr("key", f"{at} as operand", "message", "piece", "data")
            for at, (rows, _) in enumerate(self.operands.values())
        ]
        if all(is_inbox for _, is_inbox in self.operands.values()):  # some may be empty
            every_key = f"explode(array({', '.join(map(str, keys))}))"
            frames.append(frames[0].sparkSession.range(1).selectExpr(every_key, *["null"] * 4))

        def work(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            settle_worker()
            return emit(compute(keys.index(key), given) for key, given in _joined(batches, names))

        rows = functools.reduce(lambda some, more: some.union(more), frames)
        return rows.repartition(self.n_blocks, "key").mapInArrow(work, schema)


def _cut(addressed: Addressed, keys: list[int]) -> Iterator[pa.RecordBatch]:
    """Cut messages into pieces. One for the driver stays whole, and has no key."""
    for number, (block, message) in enumerate(addressed):
        data = memoryview(pickling.dumps(message))
        key, size = (None, len(data)) if block == _TO_DRIVER else (keys[block], CELL_BYTES)
        starts = range(0, len(data), size)
        for first in range(0, len(starts), _PIECES_AT_ONCE):
            pieces = [data[at : at + size] for at in starts[first : first + _PIECES_AT_ONCE]]
            count = len(pieces)
            columns = [[key] * count, [number] * count, range(first, first + count), pieces]
            yield pa.record_batch(columns, schema=_IN_ARROW)


def _joined(
    batches: Iterable[pa.RecordBatch], names: list[int]
) -> Iterator[tuple[int, dict[int, list[Any]]]]:
    """Yield each key, with the messages that each operand holds for it."""
    arrived: defaultdict[int, defaultdict[Any, dict[int, pa.Buffer]]]
    arrived = defaultdict(lambda: defaultdict(dict))
    for batch in batches:
        places = (column.to_pylist() for column in batch.columns[:4])
        for key, operand, message, piece, data in zip(*places, batch[4], strict=True):
            messages = arrived[key]
            if data.is_valid:
                messages[operand, message][piece] = data.as_buffer()
    for key, messages in arrived.items():
        given: dict[int, list[Any]] = {name: [] for name in names}
        for operand, message in sorted(messages):
            pieces = messages.pop((operand, message))
            whole = b"".join(pieces[at] for at in range(len(pieces)))
            given[names[operand]].append(pickling.loads(whole))
        yield key, given


@functools.cache
def partition_keys(n_blocks: int) -> list[int]:
    """Return a key for each block that Spark's hash, Murmur3, puts in a partition of its own.

    Were Spark to hash otherwise, some blocks would share a task and only speed would suffer.
    """

    def rotated(bits: Any, by: int) -> Any:
        return (bits << by) | (bits >> (32 - by))

    bits = np.arange(64 * n_blocks, dtype=np.uint32)
    bits = (rotated(42 ^ rotated(bits * 0xCC9E2D51, 15) * 0x1B873593, 13) * 5 + 0xE6546B64) ^ 4
    for shift, factor in (16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1):
        bits = (bits ^ (bits >> shift)) * factor
    return np.unique(bits.view(np.int32) % n_blocks, return_index=True)[1].tolist()
