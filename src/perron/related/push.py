"""Forward push (Andersen, Chung and Lang), with a bound for each node.

With N = (I − αH)⁻¹, PageRank is proportional to y = vN. Pushing keeps y = p + rN with r ≥ 0, so
p + r is a lower bound. For any positive ρ, r ≤ θρ gives rN ≤ θρN: one global solve, kept with
the graph, bounds what can still reach each node. A second gives the sum of y, which scales it
to PageRank. An undirected graph needs neither, since its degrees are stationary. A query touches
only the nodes that it reaches, in slots that it numbers itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from perron.graph.node_weights import NodeWeights
from perron.graph.topology import Topology, out_degree, per_topology
from perron.inputs.graph import Graph, topology_of
from perron.model.problem import pose
from perron.model.sweeping import System
from perron.model.transition import transition
from perron.related._push import Frontier, Terrain
from perron.related.forward import forward_links, is_symmetric
from perron.related.kept import kept
from perron.runtime.arrays import NO_WEIGHTS, ROUNDOFF, Vector
from perron.runtime.threads import thread_count
from perron.solvers.auto.solver import solve_system
from perron.solvers.interface import Run, iterations_needed

_MOST_LIFETIME_SWEEPS = 100
_LIFETIME_ERROR = 0.01  # relative; it counts only for the residual, which is small by then


class Reach(NamedTuple):
    """What can become of a residual."""

    echo: Vector
    """ρN − ρ from above, or empty if that is unknown."""
    lifetime: Vector
    """N1 from above: how many nodes a walk visits before it ends or dangles. Or empty."""
    lifetime_error: float


UNKNOWN_REACH = Reach(NO_WEIGHTS, NO_WEIGHTS, 0.0)


def _rho(graph: Graph) -> Vector:
    topology = topology_of(graph)
    if is_symmetric(graph):  # then ρN is proportional to ρ, and tightest
        return transition(topology).degree
    return np.maximum(out_degree(topology), 1.0)  # what a push costs


def terrain_of(graph: Graph, damping: float) -> Terrain:
    """Return what pushing needs."""
    return kept(_terrain, graph, damping)


def _terrain(graph: Graph, damping: float) -> Terrain:
    system = System.of(topology_of(graph), forward_links(graph), damping)
    places = damping / system.degree, system.degree * system.gain, 1 / _rho(graph)
    return Terrain(system.links, np.column_stack(places))


def reach_of(graph: Graph, damping: float) -> Reach:
    """Do the two global solves, or return those already done."""
    return kept(_prepare, graph, damping)


def _prepare(graph: Graph, damping: float) -> Reach:
    if not is_symmetric(graph):
        return Reach(_echo(graph, damping), *_lifetime(graph, damping))
    _, degree, isolated = transition(topology_of(graph))
    echo = degree * (damping / (1 - damping) * (1 + 256 * ROUNDOFF))
    lifetime = np.full(len(degree), 1 / (1 - damping))
    echo[isolated], lifetime[isolated] = 0.0, 1.0
    return Reach(echo, lifetime, 0.0)


def _echo(graph: Graph, damping: float) -> Vector:
    problem, rho = pose(graph, damping, None, None), _rho(graph)
    reach, goal = np.empty(len(rho)), min(0.5 / rho.sum(), 1e-6) * (1 - damping)
    limit = min(iterations_needed(damping, goal), 2000)
    solve_system(problem, rho / rho.sum(), reach, Run(None, goal, limit, thread_count()))
    reach *= rho.sum()
    # However rough that solve, it is exact for the ρ that it implies.
    echo = damping * problem.links.spread(reach, thread_count()) * (1 + 256 * ROUNDOFF)
    part_implied = ((reach * (1 - 4 * ROUNDOFF) - echo) / rho).min()
    return echo / (part_implied * (1 - 8 * ROUNDOFF)) if part_implied > 0 else NO_WEIGHTS


def _lifetime(graph: Graph, damping: float) -> tuple[Vector, float]:
    topology = topology_of(graph)
    system = System.of(topology, forward_links(graph), damping)
    lifetime, error = np.full(graph.n_nodes, 1 / (1 - damping)), 0.0
    dangling = transition(topology).dangling
    lifetime[dangling] = 1.0
    for _ in range(_MOST_LIFETIME_SWEEPS if len(dangling) else 0):
        last = lifetime.copy()
        system.sweep(1.0, system.degree, lifetime)
        error = float(np.abs(last - lifetime).max()) * damping / (1 - damping)
        if error < _LIFETIME_ERROR / (1 - damping):
            break
    return lifetime, error


def total_of(frontier: Frontier, reach: Reach, damping: float) -> tuple[float, float]:
    """Bound the sum of y from below and above, but for rounding."""
    slots = slice(1, frontier.size)
    settled, residuals = frontier.settled[slots].sum(), frontier.residuals[slots]
    mass = residuals.sum()
    if not len(reach.lifetime):
        return settled + mass, settled + mass / (1 - damping)
    most = (residuals * reach.lifetime[frontier.nodes[slots]]).sum()
    return settled + max(most - mass * reach.lifetime_error, mass), settled + most


@per_topology
def _idle_frontiers(topology: Topology) -> list[Frontier]:
    return []


@contextmanager
def frontier_at(graph: Graph, terrain: Terrain, seeds: NodeWeights) -> Iterator[Frontier]:
    """Lend a query its working arrays, which are allocated once for each concurrent caller."""
    idle = _idle_frontiers(topology_of(graph))
    try:
        frontier = idle.pop()
    except IndexError:
        frontier = Frontier(graph.n_nodes)
    frontier.residuals[frontier.find_slots(terrain, seeds.nodes)] = seeds.weights
    yield frontier
    frontier.clear()  # after an exception it is dropped instead
    idle.append(frontier)
