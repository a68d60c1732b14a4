"""Perron inside NetworkX and Spark. Beside each time stands the true L1 error."""

from __future__ import annotations

import json
import os
import socket
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import graphs
from benchmarks.harness import Timed, duration, in_turns, print_header, print_row, timed

DAMPING = 0.85
SPARK_ERROR = 1e-6
SPARK_GRAPHS = os.environ.get("PERRON_SPARK_GRAPHS", "cnr-2000 rmat-20").split()


def networkx() -> None:
    """`nx.pagerank(G)` on cnr-2000, with default arguments"""
    import networkx as nx

    links, truth = graphs.load("cnr-2000"), graphs.true_pagerank("cnr-2000", DAMPING)
    graph = nx.DiGraph()
    graph.add_nodes_from(range(links.n))
    graph.add_edges_from(zip(links.sources.tolist(), links.targets.tolist(), strict=True))
    nx.config.warnings_to_ignore.add("cache")

    def first_call() -> Timed:
        graph.__networkx_cache__.clear()
        return timed(nx.pagerank, graph, backend="perron")

    calls = {
        "NetworkX": partial(timed, nx.pagerank, graph, backend="networkx"),
        "Perron, first call, with conversion": first_call,
        "Perron, later calls": partial(timed, nx.pagerank, graph, backend="perron"),
    }
    results = {"Perron, first call of the process, with imports too": first_call()}
    results = in_turns(calls, rounds=3) | results
    print_header("call", "time", "lead")
    for name, (seconds, scores) in results.items():
        error = np.abs(np.fromiter(scores.values(), float) - truth).sum()
        lead = results["NetworkX"].seconds / seconds
        print_row([name, f"{duration(seconds)} ({error:.0e})", f"{lead:.1f}×"])


def graphx_iterations(name: str) -> int:
    """Return the fewest iterations in which GraphX reaches `SPARK_ERROR`, by a model of it."""

    def search(path: Path) -> None:
        matrix, truth = graphs.load(name).matrix(), graphs.true_pagerank(name, DAMPING)
        degree, x, count = np.maximum(matrix.sum(axis=1), 1), np.ones(len(truth)), 0
        while np.abs(x / x.sum() - truth).sum() > SPARK_ERROR:
            x, count = 1 - DAMPING + DAMPING * (matrix.T @ (x / degree)), count + 1
        path.write_text(json.dumps(count))

    return json.loads(graphs.cached_file(f"{name}-graphx-{SPARK_ERROR}.json", search).read_text())


def _graphx(session, path: str, iterations: int):
    """Load a text file with GraphX's own loader, and return the computed vertices."""
    jvm, context = session._jvm, session.sparkContext
    graphx, level = jvm.org.apache.spark.graphx, jvm.org.apache.spark.storage.StorageLevel
    tag = jvm.scala.reflect.ClassTag.Int()
    graph = graphx.GraphLoader.edgeListFile(
        context._jsc.sc(),
        path,
        False,
        context.defaultParallelism,
        level.MEMORY_ONLY(),
        level.MEMORY_ONLY(),
    )
    vertices = graphx.lib.PageRank.run(graph, iterations, 1 - DAMPING, tag, tag).vertices()
    vertices.count()
    return vertices


def _graphx_scores(session, vertices) -> np.ndarray:
    from pyspark.sql import DataFrame

    encoders = session._jvm.org.apache.spark.sql.Encoders
    pairs = encoders.tuple(encoders.scalaLong(), encoders.scalaDouble())
    scores = _in_node_order(
        DataFrame(session._jsparkSession.createDataset(vertices, pairs).toDF(), session)
    )
    return scores / scores.sum()


def _in_node_order(scores) -> np.ndarray:
    table = scores.toDF("node", "score").toArrow()
    return table.sort_by("node")["score"].to_numpy()


class Traffic:
    """Notes, after each round, the bytes that Spark has shuffled."""

    def __init__(self, session) -> None:
        self._context = session.sparkContext._jsc.sc()
        self.shuffled: list[int] = []

    def __call__(self, _: float) -> None:
        self._context.listenerBus().waitUntilEmpty()
        self.shuffled.append(
            self._context.statusStore().executorSummary("driver").totalShuffleWrite()
        )

    @property
    def per_round(self) -> float:
        return float(np.median(np.diff(self.shuffled)))


def _forget_cached(session) -> None:
    for rdd in list(session.sparkContext._jsc.getPersistentRDDs().values()):
        rdd.unpersist(True)


def _from_frame(session, path: str, progress=None):
    import perron.spark

    edges = session.read.csv(path, "source bigint, target bigint", sep="\t")
    return perron.spark.pagerank(edges, tol=SPARK_ERROR, progress=progress)


def _as_the_command(session, path: str, progress=None):
    """Do what ``perron rank --spark`` does before it writes, which parses the lines itself."""
    from perron.formats.options import ReadOptions
    from perron.spark.cluster.opening import open_cluster
    from perron.spark.intake import Stock
    from perron.spark.reading import read_links
    from perron.spark.run import Aim, Run

    with open_cluster(session, None) as cluster:
        links = Stock.of_rows(cluster, read_links(session, [path], ReadOptions())[0])
        return Run(links, Aim.checked(DAMPING, SPARK_ERROR, None), progress=progress).finish()


def _sessions():
    """Start Spark on two cores, and reach the same JVM through Spark Connect too."""
    from perron.spark.session import has_java, start_session

    if not has_java():
        raise graphs.AbsentDataError("Java is absent")
    with socket.create_server(("127.0.0.1", 0)) as unused:
        host, port = unused.getsockname()
    server = {
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": host,
        "spark.connect.grpc.binding.port": str(port),
    }
    return start_session("local[2]", server), start_session(f"sc://{host}:{port}")


def spark() -> None:
    """from a file to scores held by Spark, on two cores, at a true error of at most 1e-6"""
    session, remote = _sessions()
    ways = {
        "classic, DataFrame": partial(_from_frame, session),
        "classic, command": partial(_as_the_command, session),
        "Connect, DataFrame": partial(_from_frame, remote),
    }
    warm_up = str(graphs.text_file("rmat-16"))  # all get their classes loaded and compiled
    _graphx(session, warm_up, 5)
    for rank in ways.values():
        rank(warm_up)
    print_header("graph", "ranked by", "time", "rounds", "lead", "shuffled in a round")
    for name in SPARK_GRAPHS:
        path, truth = str(graphs.text_file(name)), graphs.true_pagerank(name, DAMPING)
        iterations = graphx_iterations(name)
        _forget_cached(session)
        theirs = timed(_graphx, session, path, iterations)
        error = np.abs(_graphx_scores(session, theirs.result) - truth).sum()
        print_row([name, "GraphX", f"{duration(theirs.seconds)} ({error:.0e})", iterations, "", ""])
        for way, rank in ways.items():
            _forget_cached(session)
            seconds, ranking = timed(rank, path, traffic := Traffic(session))
            error = np.abs(_in_node_order(ranking.scores) - truth).sum()
            time, lead = f"{duration(seconds)} ({error:.0e})", f"{theirs.seconds / seconds:.1f}×"
            print_row(
                ["", way, time, ranking.iterations, lead, f"{traffic.per_round / 1e6:.1f} MB"]
            )
    remote.stop()
    session.stop()


TABLES = [networkx, spark]
