"""The Markov chain of one policy: its values and its flows."""

from __future__ import annotations

import math
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from perron.graph.adjacency import LINKS_PER_CALL, LINKS_PER_TASK, Adjacency, reached
from perron.links import _chain
from perron.links.hitting import hitting_times
from perron.links.process import TIE, Process
from perron.runtime.arrays import NO_WEIGHTS, ROUNDOFF, Mask, Vector
from perron.runtime.threads import run_all, thread_count

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LEAST_VALUATION_COST = 2000  # valuing any policy takes as long as this many links do


class Chain(NamedTuple):
    """The links that are on, other than self-loops. A chance is a weight times its page's scale."""

    links: Adjacency
    scale: Vector
    leaving: Vector  # the chance of not taking a self-loop
    jumps: Mask  # dangling pages, unless those stay put

    @property
    def chances(self) -> Vector:
        return np.repeat(self.scale, np.diff(self.links.offsets)) * self.links.weights_at(
            slice(None)
        )

    def leaking(self, kept: Vector) -> Chain:
        """Return the chain in which only a part of the walks go on from each page."""
        leaving = 1 - kept + kept * self.leaving
        return Chain(self.links, kept * self.scale, leaving, self.jumps & (kept > 0.5))


def chain_of(process: Process, on: Mask) -> Chain:
    """Keep the links that are on. Equal weights are left out, since sweeps wait for memory."""
    n, shares, jumping = process.n_pages, _shares(process.links), process.problem.jump is not None
    leading, offsets = on & process.leading, process.links.offsets
    counts = (np.count_nonzero(leading[offsets[first] : offsets[last]]) for first, last in shares)
    cuts = [0, *accumulate(map(int, counts))]
    given = process.links if process.weighted else process.links._replace(weights=NO_WEIGHTS)
    weights = np.empty(cuts[-1] * process.weighted)
    links = Adjacency(np.zeros(n + 1, np.int64), np.empty(cuts[-1], np.uint32), weights)
    chain = Chain(links, np.empty(n), np.empty(n), np.empty(n, bool))
    parts = list(zip(shares, pairwise(cuts), strict=True))
    run_all(lambda part: _chain.select(given, on, jumping, chain, *part), parts, len(parts))
    return chain


def _shares(links: Adjacency) -> list[tuple[int, int]]:
    """Give each thread that is worth waking a span of pages."""
    size = len(links.neighbours)
    threads = 1 if size < 2 * LINKS_PER_TASK else min(thread_count(), size // LINKS_PER_TASK)
    return links.row_spans(size // threads + 1)


def precision(process: Process) -> float:
    """Return the change in a sweep at which values are good enough to tell ties."""
    spare = 1 - process.damping
    return max(TIE * spare / 4, 16 * ROUNDOFF / spare)


def sweep_values(process: Process, chain: Chain, u: Vector, goal: float) -> Vector:
    """Solve u = r + αPu in place by Gauss–Seidel, until no value changes by more than `goal`."""
    process.deadline.check()
    if _is_quicker_dense(process, chain):
        u[:] = np.linalg.solve(_dense_system(process, chain), process.reward)
    shares, system = _shares(chain.links), (chain, process.reward, process.damping, _jump(process))
    # Each thread has its own copy, and learns of the others' pages between sweeps.
    copies = [u, *(u.copy() for _ in shares[1:])]
    parts = [_chain.Values(*system, *each) for each in zip(copies, shares, strict=True)]
    batch = _batch(chain) if len(parts) == 1 else 1
    for _ in range(0, _most_sweeps(process), batch):
        run_all(lambda part: part.sweep(goal, batch), parts, len(parts))
        for copy, (first, last) in zip(copies[1:], shares[1:], strict=True):
            u[first:last] = copy[first:last]
        if all(part.change <= goal for part in parts):
            break
        for copy in copies[1:]:
            copy[:] = u
        process.deadline.check()
    return u


def flows(
    process: Process,
    chain: Chain,
    near: Vector | None = None,
    error: float = TIE / 8,
    source: Vector | None = None,
) -> Vector:
    """Return the policy's PageRank within an L1 `error`, from a guess at it if there is one.

    With a `source`, return the visits of the walks that start there instead.
    """
    problem, x = process.problem, np.zeros(process.n_pages)
    pending = (1 - problem.damping) * problem.teleport if source is None else source.copy()
    process.deadline.check()
    if _is_quicker_dense(process, chain):
        return np.linalg.solve(_dense_system(process, chain).T, pending).clip(0)
    if near is not None:
        x[:] = near
        _chain.add_residual(chain, problem.damping, _jump(process), x, pending)
    push(process, chain, x, pending, error)
    return x.clip(0)


def push(process: Process, chain: Chain, x: Vector, pending: Vector, error: float) -> None:
    """Add to x the visits of walks that start as `pending`, until less than `error` is missing."""
    damping, goal = process.damping, error * (1 - process.damping)
    while _chain.push_flows(chain, damping, _jump(process), x, pending, goal, _batch(chain)):
        process.deadline.check()


def _jump(process: Process) -> Vector:
    return NO_WEIGHTS if process.problem.jump is None else process.problem.jump


def _is_quicker_dense(process: Process, chain: Chain) -> bool:
    """Tell whether a graph is so small, for its damping, that LAPACK beats sweeping."""
    n, sweeps = process.n_pages, 20 / (1 - process.damping)
    return n <= 2000 and n**3 / 20 + 10 * n**2 + 5e4 < sweeps * (
        len(chain.links.neighbours) + 4 * n
    )


def _dense_system(process: Process, chain: Chain) -> Vector:
    system = np.diag(1 - process.damping + process.damping * chain.leaving)
    system[chain.links.rows(), chain.links.neighbours] = -process.damping * chain.chances
    if process.problem.jump is not None:
        system[chain.jumps] -= process.damping * process.problem.jump
    return system


def _batch(chain: Chain) -> int:
    return max(1, LINKS_PER_CALL // (len(chain.links.neighbours) + 4 * len(chain.leaving)))


def _most_sweeps(process: Process) -> int:
    return math.ceil(80 / (1 - process.damping))


def with_hubs(process: Process, chain: Chain) -> Adjacency:
    """Add two states, n for the jump from a dangling page and n + 1 for teleporting.

    Pages have no link to the second: they go there with the chance 1 − α, whatever the policy.
    """
    problem, n = process.problem, process.n_pages
    (offsets, targets, _), chances = chain.links, chain.chances
    slots = offsets[:-1][chain.jumps]
    hubs = [np.zeros(n) if problem.jump is None else problem.jump, problem.teleport]
    landings = [np.flatnonzero(hub).astype(np.uint32) for hub in hubs]
    counts = np.concatenate([[0], np.diff(offsets) + chain.jumps, list(map(len, landings))])
    return Adjacency(
        np.cumsum(counts),
        np.concatenate([np.insert(targets, slots, n), *landings]),
        np.concatenate([np.insert(chances, slots, 1.0), *(hub[hub > 0] for hub in hubs)]),
    )


def visited(process: Process, on: Mask) -> Mask:
    """Return the pages that walks reach: from the seeds, or at damping 1 from the target."""
    if process.damping < 1 and process.problem.teleport.all():
        return np.ones(process.n_pages, bool)
    chain = chain_of(process, on)
    starts = np.zeros(process.n_pages + 2, bool)
    starts[-1 if process.damping < 1 else process.target] = True
    return reached(with_hubs(process, chain), starts)[:-2]


class Valuation(NamedTuple):
    """A policy's value, and the u that solves its equation."""

    value: float
    u: Vector


def evaluate(process: Process, on: Mask, start: Vector | None = None) -> Valuation:
    """Value a policy, from a guess at its u if there is one."""
    chain = chain_of(process, on)
    if process.damping == 1:
        times, returning = hitting_times(process, with_hubs(process, chain))
        return Valuation(process.sign / returning, -process.sign * times)
    u = np.zeros(process.n_pages) if start is None else start.copy()
    sweep_values(process, chain, u, precision(process))
    return Valuation((1 - process.damping) * float((process.problem.teleport * u).sum()), u)


def transition_matrix(process: Process, on: Mask) -> csr_array:
    """Return P among the pages and one last state, through which dangling pages jump."""
    from scipy.sparse import diags_array

    chain = chain_of(process, on)
    loops = np.concatenate([(1 - chain.leaving).clip(0), [0.0, 0.0]])
    return (with_hubs(process, chain).to_scipy() + diags_array(loops)).tocsr()[:-1, :-1]
