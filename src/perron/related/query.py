"""A question about related nodes, checked: what a batch shares, and what each has to itself."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perron.errors import InputError
from perron.graph.node_weights import NodeWeights
from perron.inputs.graph import Graph
from perron.related.discount import Worth
from perron.related.verdict import Demand
from perron.runtime.arrays import Indices, Vector
from perron.runtime.checks import probability

NO_NODES: Indices = np.empty(0, np.uint32)
SMALL_GRAPH = 30_000  # links and nodes


class Search(NamedTuple):
    """The options of `top_k`."""

    graph: Graph
    damping: float
    dangling: str | NodeWeights | None
    demand: Demand
    discount: float
    worth: Worth
    among: Indices
    """Ascending; empty for all nodes."""
    among_by: Callable[[Vector], Indices] | None
    """Sorts them by a value for every node, largest first."""
    risk: float
    """The acceptable chance of a wrong answer. At 0 no walks are taken."""
    repeated: bool
    """Whether the graph may serve more queries, so that preparing it can pay."""

    @property
    def is_small(self) -> bool:
        """Whether one solve costs less than the Python around several looks."""
        return self.graph.n_links + self.graph.n_nodes < SMALL_GRAPH


class Query(NamedTuple):
    """One set of seeds."""

    seeds: NodeWeights
    hidden: Indices
    """Ascending."""
    random: np.random.Generator | None


def damping_below_one(damping: object) -> float:
    """Return a damping, if it is below 1."""
    if (checked := probability("damping", damping)) == 1:
        raise InputError("this needs damping below 1: without restarts, no walk starts anywhere")
    return checked
