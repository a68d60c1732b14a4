"""BlockRank (Kamvar, Haveliwala, Manning and Golub; Algorithm 2.1 in Nemirovsky's thesis).

Most links stay within a site. So rank each block by its own links, rank the blocks by the
chain between them, and start the power method from the product of the two.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from perron.graph.topology import Topology
from perron.model.problem import Problem
from perron.runtime.arrays import Vector
from perron.solvers.aggregation.block_chain import FullAggregation
from perron.solvers.aggregation.partition import Partition, partition
from perron.solvers.classical import power
from perron.solvers.interface import Run, Step, Steps, passes_over

# Local ranks ignore the links between blocks, so more accuracy would be wasted on them.
_LOCAL_RESIDUAL = 1e-3
_MOST_LOCAL_STEPS = 50


def solve(problem: Problem, run: Run, *, blocks: Any = None) -> Steps:
    """Yield the product of the two rankings as the first iterate, and then power steps."""
    parts = partition(problem, blocks)
    local, local_passes = _local_ranks(problem, run, parts)
    x, block_passes = FullAggregation(problem, parts)(local)
    yield Step(x, 2.0, parts.passes + local_passes + block_passes)
    yield from power.solve(problem, run._replace(start=x))


def _local_ranks(problem: Problem, run: Run, parts: Partition) -> tuple[Vector, float]:
    """Return a vector that is, on each block, proportional to that block's own PageRank.

    One ranking of the graph without its links between blocks gives them all at once.
    """
    incoming, block = problem.links.incoming, parts.block.astype(np.uint32)
    inside = block[incoming.neighbours] == np.repeat(block, np.diff(incoming.offsets))
    shape, masses = parts.normalised(problem.teleport)
    teleport = shape * np.where(masses > 0, masses, 1 / problem.n_nodes)[block]
    teleport /= teleport.sum()
    local = replace(
        problem,
        topology=Topology(incoming.keeping(inside)),
        teleport=teleport,
        jump=None if problem.jump is None else teleport,
    )
    passes = 1.0
    for step in islice(power.solve(local, run), _MOST_LOCAL_STEPS):
        passes += passes_over(problem, local.topology.n_links)
        if step.residual <= _LOCAL_RESIDUAL:
            break
    return step.scores, passes
