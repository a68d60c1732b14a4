"""`perron.spark.pagerank`: check the options, and start a run."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from perron.errors import InputError
from perron.inputs.building import in_library_terms, warn_of_guesses
from perron.runtime.checks import whole_number
from perron.spark.result import SparkRanking
from perron.spark.session import check_version, is_frame, require_spark
from perron.tables.link_columns import ColumnName, ColumnOptions, WeightName

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def pagerank(
    edges: DataFrame,
    *,
    source: ColumnName = None,
    target: ColumnName = None,
    weight: WeightName = None,
    nodes: Any = None,
    directed: bool = True,
    damping: float = 0.85,
    personalization: Any = None,
    dangling: Any = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    start: Any = None,
    partitions: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: int = 10,
    progress: Callable[[float], object] | None = None,
) -> SparkRanking:
    """Compute PageRank on Spark, with a proven bound on its error.

    Parameters
    ----------
    edges
        A row for each link, whose labels are integers or text, in a classic session or through
        Spark Connect. It is read once, and again if an executor is lost, when it must give the
        same rows.
    source, target, weight
        Columns, by name or position. By default they are chosen as by `Graph.from_table`.
        ``weight=False`` ignores weights.
    nodes
        Every node, isolated ones included: labels, or a DataFrame of them.
    directed
        If false, each row is a link both ways. If true, those that a ``Type`` column calls
        undirected still are.
    damping
        The chance of following a link, at least 0 and below 1.
    personalization
        Where the walk restarts: a label, a list or set of labels, a mapping from label to weight,
        or a DataFrame with a column of labels and perhaps one of weights. By default, anywhere.
    dangling
        Where the walk goes from a node without links: node weights as above, "uniform", or
        "self". By default it follows the personalization.
    tol
        The largest L1 distance to the true vector that is acceptable.
    max_iter
        Give up after this many rounds.
    start
        Node weights to start from, such as the scores of an earlier version of the graph.
    partitions
        The number of blocks. By default up to one for each core, and more for a large graph. Labels
        that would overfill a block raise the number.
    checkpoint, checkpoint_every
        A folder that all executors can reach. The scores are saved there every so many rounds
        and at the end, and a call that finds some there starts from them. On a service that
        forbids caching it is required, and holds all working data.
    progress
        Called after each round with the fraction done, which never falls and ends at 1.

    Raises
    ------
    InputError
        If a row or an option is invalid, rounding puts `tol` out of reach, or the executors
        lack this version of Perron.
    ConvergenceError
        If `max_iter` rounds fall short of `tol`. Its ``ranking`` is the best result.
    """
    require_spark("perron.spark")
    from perron.spark.checkpoints import Checkpoints
    from perron.spark.cluster.opening import open_cluster
    from perron.spark.columns import link_rows
    from perron.spark.intake import Stock
    from perron.spark.run import Aim, Run

    if not is_frame(edges):
        raise InputError(f"edges must be a Spark DataFrame, not a {type(edges).__name__}")
    check_version(edges.sparkSession.version)
    aim = Aim.checked(damping, tol, max_iter)
    n_blocks = None if partitions is None else whole_number("partitions", partitions, least=1)
    checkpoint_every = whole_number("checkpoint_every", checkpoint_every, least=1)
    options = ColumnOptions(source, target, weight)
    with in_library_terms():
        rows, notes = link_rows(edges, options, None if directed else False)
    warn_of_guesses(notes)
    checkpoints = None if checkpoint is None else Checkpoints(edges.sparkSession, checkpoint)
    with open_cluster(edges.sparkSession, checkpoints.folder if checkpoints else None) as cluster:
        with in_library_terms():
            links = Stock.of_rows(cluster, rows)
        return Run(
            links,
            aim,
            nodes=nodes,
            personalization=personalization,
            dangling=dangling,
            start=start,
            n_blocks=n_blocks,
            checkpoints=checkpoints,
            checkpoint_every=checkpoint_every,
            progress=progress,
        ).finish()
