"""One Python object for each block, spread over a cluster, however that is reached."""

from __future__ import annotations

import functools
import gc
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias
from zipimport import zipimporter

from perron.errors import PerronError

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

Addressed: TypeAlias = Iterable[tuple[int, Any]]
"""Messages, each after the number of the block that it goes to."""


class Shards(Protocol):
    """An item for each block. Nothing need run until the driver asks for a summary."""

    def numbered(self) -> Self:
        """Pair each item with the number of its block."""

    def apply(self, function: Callable[..., Any], *others: Self) -> Self:
        """Call `function` on each block's items."""

    def exchange(self, function: Callable[..., Addressed], *others: Self) -> Self:
        """Like `apply`, but give each block a list of the messages that were sent to it."""

    def collect(self, summary: Callable[[Any], Any]) -> list[Any]:
        """Bring a small summary of each item to the driver."""

    def cached(self) -> Self:
        """Keep the items once they are computed."""

    def keep(
        self, summary: Callable[[Any], Any], *, detached: bool = False
    ) -> tuple[Self, list[Any]]:
        """Cache and collect at once. If `detached`, forget the lineage, which rounds lengthen."""

    def release(self) -> None:
        """Free the cached items."""

    def release_messages(self) -> None:
        """Free the shuffle files behind the result of an `exchange`."""

    def to_frame(self, schema: str) -> DataFrame:
        """Join items that are Arrow tables, which are read whenever the result is used."""


class Cluster(Protocol):
    """A session, and where it lets data stay."""

    session: SparkSession
    cores: int

    def stored(self, frame: DataFrame) -> DataFrame:
        """Keep rows on disk until the cluster is closed, safe from the loss of executors."""

    def deliver(
        self, parcels: DataFrame, address: Callable[[Iterable[bytes]], Addressed], n_blocks: int
    ) -> Shards:
        """Give each block a list of what `address` sends it, out of one binary column."""

    def result(self, frame: DataFrame) -> DataFrame:
        """Compute rows, which then outlast all shards."""

    def close(self) -> None:
        """Free all but the results."""


class ShardLostError(PerronError):
    """Every copy of a shard whose lineage was cut has gone with its executor."""


@contextmanager
def noticing_loss() -> Iterator[None]:
    """Tell the loss of detached shards from all other reasons for which a job can fail."""
    try:
        yield
    except Exception as error:
        if re.search(r"Checkpoint block \S+ not found", str(error)):
            raise ShardLostError(
                "Spark keeps losing executors, and with them every copy of the scores"
            ) from error
        raise


def safe_storage(master: str) -> Any:
    """Return the storage level at which data outlives any one executor."""
    from pyspark import StorageLevel

    alone = master.partition("[")[0] == "local"
    return StorageLevel(True, True, False, deserialized=True, replication=1 if alone else 2)


def settle_worker() -> None:
    """Spare a worker two chores that Spark sets it for each task, both longer than a round.

    One is to search all modules for garbage. The other, in older versions, is to read the index
    of a zip once for each package in it. Python makes an importer again when it needs one.
    """
    _freeze(len(sys.modules))
    for path, importer in [*sys.path_importer_cache.items()]:
        if isinstance(importer, zipimporter):
            del sys.path_importer_cache[path]


@functools.cache
def _freeze(n_modules: int) -> None:
    gc.collect()
    gc.freeze()
