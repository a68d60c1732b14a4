"""PageRank of a Spark DataFrame, for graphs beyond one machine.

The labels are cut into ranges. Each range is a block, which holds its nodes' scores and the
links that leave them (`layout`, `blocks`). In a round, every block improves its scores by local
sweeps and sends one sum to each node that it links to (`rounds`). The driver sees a few numbers
for each block, from which it proves the bound and accelerates the next round (`solver`).

Those files know Spark only as `cluster.shards`, which a classic session and Spark Connect each
provide. The rest deals in DataFrames and files.
"""

from perron.spark.ranking import pagerank
from perron.spark.result import SparkRanking

__all__ = ["SparkRanking", "pagerank"]
