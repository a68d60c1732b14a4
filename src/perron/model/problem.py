"""The model: π = απP + (1 − α)v.

P is the link matrix H with the rows of dangling nodes set to a distribution d, or to a
self-loop. Those rows and the teleport term have rank one, and are never formed.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from perron.errors import InputError
from perron.graph.labels import Labels
from perron.graph.node_weights import distribution
from perron.graph.topology import Topology
from perron.inputs.graph import Graph, topology_of
from perron.model.transition import Transition, transition
from perron.runtime.arrays import Vector
from perron.runtime.checks import probability

DANGLING_RULES = ("uniform", "self")


@dataclass(frozen=True)
class Problem:
    """One PageRank equation, already checked.

    Attributes
    ----------
    teleport
        The distribution v.
    jump
        The distribution d that dangling nodes follow. It is the very same array as `teleport`
        when the two agree, and None when dangling nodes keep their score.
    """

    labels: Labels
    topology: Topology
    damping: float
    teleport: Vector
    jump: Vector | None

    @property
    def n_nodes(self) -> int:
        return self.topology.n_nodes

    @property
    def is_plain(self) -> bool:
        """Whether the walk restarts, and any jumps land, on all nodes alike."""
        v = self.teleport
        is_even = len(v) > 0 and v[0] == v[-1] > 0 and bool((v == v[0]).all())
        if not (is_even and self.damping < 1):
            return False
        return self.jump is None or self.jump is v or not np.ptp(self.jump)

    @property
    def links(self) -> Transition:
        """The link matrix H."""
        return transition(self.topology)

    def follow(self, x: Vector, threads: int = 1) -> Vector:
        """Return xP."""
        received, dangling = self.links.spread(x, threads), self.links.dangling
        if self.jump is None:
            received[dangling] += x[dangling]
        elif len(dangling):
            received += x[dangling].sum() * self.jump
        return received

    def step(self, x: Vector, threads: int = 1) -> Vector:
        """Return αxP + (1 − α)v, one step of the power method."""
        moved = self.follow(x, threads)
        moved *= self.damping
        moved += (1 - self.damping) * self.teleport
        return moved

    def right_hand_sides(self) -> list[Vector]:
        """Return the one or two vectors b for which solutions of y = b + αyH determine π."""
        if self.jump is None or self.jump is self.teleport or not len(self.links.dangling):
            return [self.teleport]
        return [self.teleport, self.jump]

    def combine(self, solutions: list[Vector]) -> Vector:
        """Return π, given a solution for each of the `right_hand_sides`."""
        y, dangling = solutions[0], self.links.dangling
        if self.jump is None:
            y = y.copy()
            y[dangling] /= 1 - self.damping
        elif len(solutions) == 2:
            stranded = self.damping * y[dangling].sum()
            y = (1 - self.damping) * y + stranded / solutions[1].sum() * solutions[1]
        return y / y.sum()

    def split(self, x: Vector) -> list[Vector]:
        """Guess the solutions that `combine` would turn into x, to start a solver from."""
        dangling = self.links.dangling
        if self.jump is None:
            y = x / (1 - self.damping)
            y[dangling] = x[dangling]
            return [y]
        y = x / (1 - self.damping + self.damping * x[dangling].sum() or 1)
        return [y] if len(self.right_hand_sides()) == 1 else [y, y.copy()]


def uniform(n_nodes: int) -> Vector:
    """Return the uniform distribution."""
    return np.full(n_nodes, 1 / max(n_nodes, 1))


def dangling_rule(labels: Labels, dangling: Any) -> str | None:
    """Return "uniform" or "self" if `dangling` names that rule, and None for node weights."""
    if not isinstance(dangling, str):
        return None
    if dangling not in DANGLING_RULES and dangling not in labels:
        raise InputError(f"dangling must be 'uniform', 'self' or node weights, not {dangling!r}")
    return dangling if dangling in DANGLING_RULES else None


def pose(graph: Graph, damping: Any, personalization: Any, dangling: Any) -> Problem:
    """Check the options that define PageRank. Every function that takes them comes here."""
    return pose_on(graph.nodes, topology_of(graph), damping, personalization, dangling)


def pose_on(
    labels: Labels, topology: Topology, damping: Any, personalization: Any, dangling: Any
) -> Problem:
    """Do the same for the parts of a graph."""
    damping, n = probability("damping", damping), topology.n_nodes
    if personalization is None:
        teleport = uniform(n)
    else:
        teleport = distribution(labels, personalization, "personalization").dense(n)
    rule = dangling_rule(labels, dangling)
    jump: Vector | None
    if dangling is None or (rule == "uniform" and personalization is None):
        jump = teleport
    elif rule is None:
        jump = distribution(labels, dangling, "dangling").dense(n)
        jump = teleport if np.array_equal(jump, teleport) else jump
    else:
        jump = uniform(n) if rule == "uniform" else None
    return Problem(labels, topology, damping, teleport, jump)
