"""From a session to a `Cluster` that is known to work."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

from pyspark.sql import SparkSession

from perron.spark.cluster.executors import check_executors
from perron.spark.cluster.folders import Folder, is_remote
from perron.spark.cluster.shards import Cluster


@contextmanager
def open_cluster(session: SparkSession, folder: Folder | None) -> Iterator[Cluster]:
    """Check the executors. A service that forbids caching will use `folder` in its place."""
    cores = check_executors(session)
    cluster: Cluster
    if is_remote(session):
        from perron.spark.cluster.connect import connect_cluster

        cluster = connect_cluster(session, cores, folder)
    else:  # a client for Spark Connect alone lacks what this imports
        from perron.spark.cluster.classic import ClassicCluster

        cluster = ClassicCluster(session, cores)
    with closing(cluster):
        yield cluster
