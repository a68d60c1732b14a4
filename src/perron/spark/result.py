"""What a run on Spark gives back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


@dataclass(frozen=True)
class SparkRanking:
    """Scores that stay on the cluster.

    Attributes
    ----------
    scores
        A DataFrame with the columns ``node`` and ``score``. It is already computed, and is held
        by the executors, or in the checkpoint folder where they may not cache. Write it out to
        keep it.
    error_bound
        A proven bound on the L1 distance to the true vector.
    iterations
        The rounds that this call took.
    n_nodes
        The number of rows in `scores`.
    """

    scores: DataFrame
    error_bound: float
    iterations: int
    n_nodes: int
