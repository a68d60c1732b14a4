"""A classic session, on which shards are RDDs: they are zipped where they lie, and never move."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any

from pyspark import StorageLevel
from pyspark.serializers import BatchedSerializer, FramedSerializer
from pyspark.sql import DataFrame, SparkSession

from perron.spark.cluster import pickling
from perron.spark.cluster.parcels import cells_of, packed, unpacked
from perron.spark.cluster.shards import Addressed, safe_storage, settle_worker


class ClassicCluster:
    """A `Cluster` whose driver is this process."""

    def __init__(self, session: SparkSession, cores: int) -> None:
        self.session, self.cores = session, cores
        self._stored = ExitStack()

    def stored(self, frame: DataFrame) -> DataFrame:
        self._stored.callback(frame.persist(StorageLevel.DISK_ONLY).unpersist)
        return frame

    def deliver(
        self, parcels: DataFrame, address: Callable[[Iterable[bytes]], Addressed], n_blocks: int
    ) -> RddShards:
        addressed = parcels.rdd.mapPartitions(lambda rows: address(row[0] for row in rows))
        return RddShards.delivered(self.session, addressed, n_blocks)

    def result(self, frame: DataFrame) -> DataFrame:
        if self.session.version.startswith("3."):  # which takes no storage level
            return frame.localCheckpoint()
        return frame.localCheckpoint(storageLevel=safe_storage(self.session.sparkContext.master))

    def close(self) -> None:
        self._stored.close()


class _Pickler(FramedSerializer):  # type: ignore[misc]
    dumps, loads = staticmethod(pickling.dumps), staticmethod(pickling.loads)


class RddShards:
    """`Shards` as an RDD with one item in each partition."""

    def __init__(self, session: SparkSession, rdd: Any) -> None:
        self._session = session
        # With any other batch size, `zip` would pass each operand through Python once more.
        self._rdd = rdd._reserialize(BatchedSerializer(_Pickler(), 1))

    @classmethod
    def delivered(cls, session: SparkSession, addressed: Any, n_blocks: int) -> RddShards:
        """Shuffle an RDD of ``(block, message)`` pairs into a list of messages for each block."""
        shuffled = addressed.partitionBy(n_blocks, int)
        return cls(session, shuffled.mapPartitions(lambda pairs: [[each for _, each in pairs]]))

    def numbered(self) -> RddShards:
        pairs = self._rdd.mapPartitionsWithIndex(lambda at, items: [(at, *items)])
        return RddShards(self._session, pairs)

    def apply(self, function: Callable[..., Any], *others: RddShards) -> RddShards:
        return RddShards(self._session, self._mapped(function, others))

    def exchange(self, function: Callable[..., Addressed], *others: RddShards) -> RddShards:
        addressed = self._mapped(function, others).flatMap(iter)
        return RddShards.delivered(self._session, addressed, self._rdd.getNumPartitions())

    def _mapped(self, function: Callable[..., Any], others: tuple[RddShards, ...]) -> Any:
        zipped, count = self._rdd, len(others)
        for other in others:
            zipped = zipped.zip(other._rdd)

        def call(nested: Any) -> Any:
            settle_worker()
            items = []
            for _ in range(count):
                nested, item = nested
                items.append(item)
            return function(nested, *reversed(items))

        return zipped.map(call)

    def collect(self, summary: Callable[[Any], Any]) -> list[Any]:
        return self._rdd.map(summary).collect()

    def cached(self) -> RddShards:
        self._rdd.persist(StorageLevel.MEMORY_AND_DISK_DESER)
        return self

    def keep(
        self, summary: Callable[[Any], Any], *, detached: bool = False
    ) -> tuple[RddShards, list[Any]]:
        if detached:
            self._rdd.persist(safe_storage(self._rdd.context.master)).localCheckpoint()
        else:
            self.cached()
        try:
            return self, self.collect(summary)
        except BaseException:
            self.release()
            raise

    def release(self) -> None:
        # `unpersist` does the same, and logs a warning for each one that was detached.
        self._rdd.context._jsc.sc().unpersistRDD(self._rdd.id(), False)

    def release_messages(self) -> None:
        self._rdd.cleanShuffleDependencies()

    def to_frame(self, schema: str) -> DataFrame:
        rows = self._rdd.flatMap(lambda table: zip(packed(table)))
        parcels = self._session.createDataFrame(rows, "parcel binary")
        return parcels.mapInArrow(lambda batches: unpacked(cells_of(batches)), schema)
