"""`perron.explain`: why a node has the score that it has.

With Z = (I − αP)⁻¹, πₜ = Σₛ (1 − α)vₛZₛₜ, so one column of Z says whose restarts end up at t.
Sweeps approach that column from below, and what the sum still lacks of πₜ bounds their error.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from perron.errors import ConvergenceError, InputError
from perron.graph.labels import locate
from perron.inputs.any_graph import as_graph
from perron.inputs.graph import Graph, topology_of
from perron.model.bound import LEAST_RESIDUAL, residual_goal
from perron.model.problem import Problem, pose
from perron.model.ranking import Ranking
from perron.model.sweeping import System
from perron.model.transition import transition
from perron.related.forward import forward_links
from perron.related.query import damping_below_one
from perron.runtime.arrays import ROUNDOFF, Vector
from perron.runtime.wording import rounded_up
from perron.solvers.interface import iterations_needed
from perron.solvers.pagerank import solve

_STAGES = 16  # the least tolerance, over that of a ranking


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """A node's score, split in two ways. Each mapping lists its largest share first.

    Attributes
    ----------
    node, score
        The label, and its PageRank.
    links
        What the links of each node bring it.
    jumps
        The rest of the score, which arrives by restarts and from dead ends.
    sources
        What the walks that restart at each node bring it, by any route. These sum to the score.
    error_bound
        A proven bound on the error of `score`, of `jumps`, and in L1 of either mapping.
    """

    node: Any
    score: float
    links: Ranking
    jumps: float
    sources: Ranking
    error_bound: float

    def __repr__(self) -> str:
        return (
            f"<Explanation of {self.node!r}: {self.score:.4g}, by links from "
            f"{len(self.links):,} nodes and restarts at {len(self.sources):,}>"
        )

    def _repr_html_(self) -> str:
        from perron.model.display import SHOWN_ROWS, html_table

        parts = {"by the links of": self.links, "starting out at": self.sources}
        caption = f"{self.node} scores {self.score:.6g}"
        return "".join(
            html_table(caption, [title, "share"], shares.top(SHOWN_ROWS), len(shares))
            for title, shares in parts.items()
        )


def explain(
    graph: Any,
    node: Hashable,
    *,
    damping: float = 0.85,
    personalization: Any = None,
    dangling: Any = None,
    tol: float = 1e-10,
    threads: int | None = None,
) -> Explanation:
    """Tell which links bring `node` its PageRank, and at which nodes that score starts out.

    The options are those of `perron.pagerank`, with damping below 1.

    Examples
    --------
    >>> why = explain([("a", "b"), ("b", "c"), ("c", "b")], "b")
    >>> {label: round(share, 3) for label, share in why.links.items()}
    {'c': 0.394, 'a': 0.043}
    >>> round(why.score, 3), round(why.sources["a"], 3)
    (0.486, 0.153)
    """
    graph = as_graph(graph)
    if not isinstance(node, Hashable):
        raise InputError(f"node must be one label, not {node!r}")
    target = int(locate(graph.nodes, [node], "node")[0])
    problem = pose(graph, damping_below_one(damping), personalization, dangling)
    residual_goal(problem.damping, tol, stages=_STAGES)
    ranking = solve(problem, tol=tol / 4, threads=threads)
    score, error = float(ranking.scores[target]), ranking.error_bound or 0.0
    rounding = 4 * LEAST_RESIDUAL / (1 - problem.damping)

    sources = _sources(graph, problem, target, score - tol / 4)
    lacking = abs(score - math.fsum(sources.data)) + error + rounding
    if lacking > tol:
        raise ConvergenceError(
            f"the sources reached an error of {rounded_up(lacking)}; raise tol", ranking
        )
    links = _links(problem, target, ranking.scores)
    return Explanation(
        graph.nodes[target],
        score,
        _largest_first(problem, links, error + rounding),
        _jumps(problem, target, ranking.scores),
        _largest_first(problem, sources, lacking),
        lacking,
    )


def by_links_alone(
    graph: Graph, why: Explanation, options: dict[str, Any]
) -> tuple[Ranking, float]:
    """Set apart the walks that jump from a dead end, which could have started anywhere."""
    dead_ends = transition(topology_of(graph)).dangling
    if not len(dead_ends) or options["dangling"] == "self":
        return why.sources, 0.0
    stopping: dict[str, Any] = options | {"dangling": "self"}
    direct = explain(graph, why.node, **stopping).sources
    # If the node is a dead end itself, only a walk's first arrival counts.
    shares = direct.scores * (1 - options["damping"] * (graph.nodes.index(why.node) in dead_ends))
    rest = why.score - float(shares.sum())
    return Ranking(direct.nodes, shares, method="explain"), rest * (rest > 2 * options["tol"])


def _links(problem: Problem, target: int, x: Vector) -> Vector:
    incoming, degree, _ = problem.links
    row = slice(*incoming.offsets[target : target + 2])
    weights = np.bincount(incoming.neighbours[row], incoming.weights_at(row), len(x))
    return problem.damping * x * (weights / degree)


def _jumps(problem: Problem, target: int, x: Vector) -> float:
    dead_ends = problem.links.dangling
    if problem.jump is None:
        jumped = x[target] * (target in dead_ends)
    else:
        jumped = x[dead_ends].sum() * problem.jump[target]
    return float((1 - problem.damping) * problem.teleport[target] + problem.damping * jumped)


def _sources(graph: Graph, problem: Problem, target: int, enough: float) -> Vector:
    """Sweep u = eₜ + αPu up from zero, until the restarts account for `enough` of the score."""
    damping, dead_ends = problem.damping, problem.links.dangling
    system = System.of(problem.topology, forward_links(graph), damping)
    if problem.jump is None:
        system.gain[dead_ends] = 1 / (1 - damping)
    restarts = (1 - damping) * problem.teleport
    u, supply = np.zeros(problem.n_nodes), np.zeros(problem.n_nodes)
    for _ in range(iterations_needed(damping, ROUNDOFF)):
        supply[target] = 0.0
        supply[dead_ends] = 0.0 if problem.jump is None else damping * (problem.jump * u).sum()
        supply[target] += system.degree[target]
        change, _ = system.sweep(1.0, supply, u)
        if (restarts * u).sum() >= enough or not change:
            break
    return restarts * u


def _largest_first(problem: Problem, shares: Vector, error: float) -> Ranking:
    nodes = np.flatnonzero(shares)
    nodes = nodes[np.argsort(-shares[nodes], kind="stable")]
    return Ranking(problem.labels[nodes], shares[nodes], method="explain", error_bound=error)
