"""Link choice as a decision process.

To maximise π·r, let u = (I − αP)⁻¹r. Then π·r = (1 − α)v·u, and the best links solve

    uᵢ = rᵢ + α · max over page i's allowed link sets of (the weighted mean of u over them),

which contracts by α. Minimising negates r. At damping 1 the same equation holds for the time
to reach the target: each step earns −1 (or +1), and nothing is discounted but the target,
where the walk ends. A *policy* says of every link, optional or not, whether it is on.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from perron.errors import InputError
from perron.graph.adjacency import Adjacency
from perron.graph.edges import pair_keys
from perron.graph.node_weights import NodeWeights
from perron.graph.topology import outgoing
from perron.inputs.graph import Graph, topology_of
from perron.links import candidates
from perron.links.deadline import NEVER, Deadline
from perron.model.problem import Problem
from perron.runtime.arrays import Indices, Integers, Mask, Vector, offsets_of
from perron.runtime.checks import whole_number

TOLERANCE = 1e-10
"""A plan is optimal if none beats it by this much, times the largest weight of a target."""

TIE = TOLERANCE / 8
"""A page switches only for more than this, or rounding would make ties cycle."""

UNLIMITED = 2**40

_LARGE = 500_000  # links


@dataclass(frozen=True)
class Choices:
    """Every link that is or could be, grouped by source. Parallel links are one."""

    problem: Problem
    links: Adjacency
    sources: Indices
    leading: Mask
    """The links that can take a walk to another page."""
    weighted: bool
    present: Mask
    """The policy of the graph as it stands. Whatever differs from it is a change."""
    free: Mask
    cap: Integers
    """The most changes on each page."""
    additions: candidates.Pairs

    @property
    def n_pages(self) -> int:
        return self.links.n_rows

    @property
    def is_large(self) -> bool:
        """Whether solves take so long that a search can afford only rough ones."""
        return len(self.free) > _LARGE

    def keys(self, chosen: Integers | slice = slice(None)) -> Integers:
        """Return the `pair_keys` of some links."""
        return pair_keys(self.sources[chosen], self.links.neighbours[chosen])

    def per_page(self, values: Vector | Mask) -> Vector:
        """Sum a value of each link over each page."""
        return np.bincount(self.sources, values, self.n_pages).astype(float, copy=False)

    def weight_of_pages(self, on: Mask) -> Vector:
        """Sum the weights of each page's links under a policy."""
        return self.per_page(self.links.weights * on)

    def changes_on_pages(self, on: Mask) -> Integers:
        """Count the changes that a policy makes on each page."""
        return np.bincount(self.sources[on != self.present], minlength=self.n_pages)


@dataclass(frozen=True)
class Process(Choices):
    """Choices with an aim, which is always to maximise."""

    reward: Vector
    discount: Vector
    targets: Integers
    """The pages that have a weight."""
    sign: float
    """The first one's weight: if it is alone, 1 to raise it and −1 to lower it."""
    balance: bool = False
    """Whether the aim is the targets' geometric mean, weighted by the rewards; see objective.py."""
    deadline: Deadline = NEVER
    """When solves are cut short."""
    may_jump: bool = True
    """False if a dangling page could strand the walk, so that none may become one."""

    @property
    def damping(self) -> float:
        return self.problem.damping

    @property
    def target(self) -> int | None:
        """The only page with a weight, if there is just one."""
        return int(self.targets[0]) if len(self.targets) == 1 else None

    @property
    def ceiling(self) -> float:
        """A value that no policy can pass."""
        return float(self.reward.max()) if self.damping < 1 else max(self.sign, 0.0)

    def jump_value(self, u: Vector) -> float:
        """Return the mean of u from a dangling page, or NaN if such pages stay where they are."""
        jump = self.problem.jump
        if jump is None or not self.may_jump:
            return math.nan if self.may_jump else -math.inf
        return float((jump * u).sum() if self.damping < 1 else jump[jump > 0] @ u[jump > 0])

    def reversed(self) -> Process:
        """Return the process with the opposite aim."""
        return replace(self, reward=-self.reward, sign=-self.sign)


class Solution(NamedTuple):
    """A policy, its value, and a proven limit on the value of every other."""

    on: Mask
    value: float
    bound: float
    iterations: int
    u: Vector | None = None
    gains: Vector | None = None
    """What each change contributes, in link order, from a method that knows exactly."""

    @property
    def optimal(self) -> bool:
        return self.bound - self.value <= TOLERANCE


def gather_choices(
    graph: Graph, problem: Problem, can_add: Any, can_remove: Any, per_page: int | None
) -> Choices:
    """Merge a graph's links with the optional ones."""
    cap = UNLIMITED if per_page is None else min(whole_number("per_page", per_page), UNLIMITED)
    out, n = outgoing(topology_of(graph)), graph.n_nodes
    keys, weights = pair_keys(out.rows(), out.neighbours), out.weights_at(slice(None))
    parallel = keys[1:] == keys[:-1]
    first = np.flatnonzero(np.append(True, ~parallel)) if parallel.any() else None
    existing = keys if first is None else keys[first]
    free = candidates.removable(graph, existing, can_remove)
    additions = candidates.addable(graph, existing, can_add)

    weights, added = _centred(n, (keys, weights), additions)
    if first is not None:
        keys, weights = existing, np.add.reduceat(weights, first)
    present = np.ones(len(keys), bool)
    if len(added):
        slots = keys.searchsorted(additions.keys)
        keys, weights = np.insert(keys, slots, additions.keys), np.insert(weights, slots, added)
        free, present = np.insert(free, slots, True), np.insert(present, slots, False)
    sources = (keys >> 32).astype(np.uint32)
    offsets = offsets_of(np.bincount(sources, minlength=n))
    links = Adjacency(offsets, keys.astype(np.uint32), weights)
    leading, free = (weights > 0) & (links.neighbours != sources), free & (cap > 0)
    weighted, caps = bool((weights != 1).any()), np.full(n, cap)
    return Choices(problem, links, sources, leading, weighted, present, free, caps, additions)


def _centred(n_pages: int, *groups: tuple[Integers, Vector]) -> list[Vector]:
    """Scale each page's weights by a power of two, if sums of them could overflow or vanish."""
    if all(w.max(initial=1) < 1e100 and w.min(initial=1, where=w > 0) > 1e-100 for _, w in groups):
        return [weights for _, weights in groups]
    highest, lowest = np.full(n_pages, -2000), np.full(n_pages, 2000)
    for keys, weights in groups:
        page, exponent = keys[weights > 0] >> 32, np.frexp(weights[weights > 0])[1]
        np.maximum.at(highest, page, exponent)
        np.minimum.at(lowest, page, exponent)
    shift = np.minimum(-(highest + lowest) // 2, 990 - highest)
    return [np.ldexp(weights, shift[keys >> 32]) for keys, weights in groups]


def aim(choices: Choices, target: NodeWeights, minimize: bool) -> tuple[Process, float]:
    """Return the process for a target, and the factor that turns its values into scores."""
    nodes, weights = target
    if not len(nodes):
        raise InputError("target: no page has weight")
    factor = float(np.abs(weights).max()) * (-1 if minimize else 1)
    sign = float(weights[0] / factor)
    discount = np.full(choices.n_pages, choices.problem.damping)
    if choices.problem.damping < 1:
        reward = target.dense(choices.n_pages) / factor
    elif len(nodes) > 1:
        raise InputError("at damping 1 the target must be a single page")
    else:
        reward = np.full(choices.n_pages, -sign)
        reward[nodes] = discount[nodes] = 0.0
    return Process(
        **vars(choices), reward=reward, discount=discount, targets=nodes, sign=sign
    ), factor
