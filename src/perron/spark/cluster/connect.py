"""Spark Connect, where data stays in Spark's cache or, if a service forbids that, in a folder."""

from __future__ import annotations

import itertools
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial

from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession

from perron.errors import InputError
from perron.spark.cluster.failures import cause_of
from perron.spark.cluster.folders import Folder
from perron.spark.cluster.frame_shards import FrameShards, Held
from perron.spark.cluster.shards import Addressed, safe_storage


def connect_cluster(session: SparkSession, cores: int, folder: Folder | None) -> ConnectCluster:
    """Find out whether the service lets rows be cached."""
    try:
        trial = session.range(1).selectExpr("id as perron")
        trial.persist(StorageLevel.DISK_ONLY).unpersist()
        level = safe_storage(session.conf.get("spark.master", ""))
        trial.localCheckpoint(eager=False, storageLevel=level)
    except Exception as error:  # each service has its own way to refuse
        if folder is None:
            raise InputError(
                "this Spark does not let Perron cache, so it needs a checkpoint folder to work "
                f"in. Spark said: {cause_of(error)}"
            ) from error
        return _InFolder(session, cores, folder)
    return _InCache(session, cores, level)


class ConnectCluster(ABC):
    """A `Cluster` that offers DataFrames alone."""

    def __init__(self, session: SparkSession, cores: int) -> None:
        self.session, self.cores = session, cores
        self._stored = ExitStack()

    @abstractmethod
    def hold(self, frame: DataFrame) -> Held:
        """Compute rows, and forget how."""

    @abstractmethod
    def stored(self, frame: DataFrame) -> DataFrame: ...

    @abstractmethod
    def result(self, frame: DataFrame) -> DataFrame: ...

    def deliver(
        self, parcels: DataFrame, address: Callable[[Iterable[bytes]], Addressed], n_blocks: int
    ) -> FrameShards:
        return FrameShards.delivered(self.hold, parcels, address, n_blocks)

    def close(self) -> None:
        self._stored.close()


class _InCache(ConnectCluster):
    def __init__(self, session: SparkSession, cores: int, level: StorageLevel) -> None:
        super().__init__(session, cores)
        self._level = level

    def hold(self, frame: DataFrame) -> Held:
        return Held(self.result(frame))  # the server lets go of it once the client does

    def stored(self, frame: DataFrame) -> DataFrame:
        self._stored.callback(frame.persist(StorageLevel.DISK_ONLY).unpersist)
        return frame

    def result(self, frame: DataFrame) -> DataFrame:
        kept = frame.localCheckpoint(storageLevel=self._level)
        # PySpark hands it to the active session, which of several may be another.
        return kept if kept.sparkSession is self.session else type(kept)(kept._plan, self.session)


class _InFolder(ConnectCluster):
    """To empty a folder takes a job, so one that is released is overwritten by later rows."""

    def __init__(self, session: SparkSession, cores: int, folder: Folder) -> None:
        super().__init__(session, cores)
        self._run = folder / f"perron-run-{uuid.uuid4().hex[:12]}"
        self._work = self._run / "work"
        self._unused = (self._work / str(at) for at in itertools.count())
        self._released: list[Folder] = []
        self._stored.callback(self._work.remove)

    def hold(self, frame: DataFrame) -> Held:
        place = self._released.pop() if self._released else next(self._unused)
        place.write(frame)
        return Held(place.read(frame.schema), partial(self._released.append, place))

    def stored(self, frame: DataFrame) -> DataFrame:
        return self.hold(frame).rows

    def result(self, frame: DataFrame) -> DataFrame:
        place = self._run / "scores"
        place.write(frame)
        return place.read()
