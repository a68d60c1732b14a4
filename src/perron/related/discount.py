"""Discounting hubs: a node's score counts for its global PageRank to the power −β."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from perron.errors import InputError
from perron.graph.node_weights import NodeWeights
from perron.inputs.graph import Graph
from perron.model.bound import LEAST_RESIDUAL
from perron.model.problem import pose
from perron.related.kept import kept
from perron.runtime.arrays import NO_WEIGHTS, ROUNDOFF, Array, Vector
from perron.runtime.checks import probability
from perron.solvers.pagerank import pagerank, solve

_TOL = 1e-11
_HUB_STEPS = 4  # of the power method


class Worth(NamedTuple):
    """What each node's score is multiplied by."""

    factors: Vector
    """Empty if all are 1."""
    most: float
    error: float
    """Each true factor is within a factor of 1 + `error`."""

    def of(self, nodes: Array | int) -> Any:
        """Return the factors of some nodes."""
        return self.factors[nodes] if len(self.factors) else 1.0


NO_DISCOUNT = Worth(NO_WEIGHTS, 1.0, 0.0)


def checked_discount(discount: object) -> float:
    """Return the power β. True would be 1, which is not what someone who writes it wants."""
    if discount is True:
        raise InputError("discount is a power from 0 to 1, not a switch; try 0.5")
    return probability("discount", discount)


def hubs(graph: Graph, count: int, **options: Any) -> set[Any]:
    """Return those of the `count` best nodes that score far above the mean, by a rough solve."""
    best = pagerank(graph, iterations=_HUB_STEPS, **options).top(count)
    return {label for label, score in best if score > 2 / graph.n_nodes}


def worth_of(
    graph: Graph, damping: float, rule: str | NodeWeights | None, discount: float
) -> Worth:
    """Return the factors for a discount, under a dangling rule that is already checked."""
    if not discount or not graph.n_nodes:
        return NO_DISCOUNT
    if isinstance(rule, NodeWeights):
        return kept(_under_weights, graph, damping, discount, *map(np.ndarray.tobytes, rule))
    return kept(_worth, graph, damping, discount, "self" if rule == "self" else None)


def _under_weights(graph: Graph, damping: float, discount: float, *rule: bytes) -> Worth:
    weights = NodeWeights(np.frombuffer(rule[0], np.int64), np.frombuffer(rule[1]))
    return _worth(graph, damping, discount, weights)


def _worth(graph: Graph, damping: float, discount: float, dangling: Any) -> Worth:
    problem = pose(graph, damping, None, dangling)
    x = solve(problem, tol=max(_TOL, 4 * LEAST_RESIDUAL / (1 - damping))).scores
    # A residual within η times the restarts leaves every score within η times its own size.
    residual = np.abs(problem.step(x) - x) + 64 * ROUNDOFF * x
    eta = float(residual.max()) * len(x) / (1 - damping)
    factors = np.maximum(x, (1 - damping) / len(x)) ** -discount
    error = discount * eta / (1 - eta) + 8 * ROUNDOFF if eta < 1 else math.inf
    return Worth(factors, float(factors.max()), error)
