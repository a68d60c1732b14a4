"""A finite Markov chain as a sparse matrix, whether it came as a matrix or as a graph.

Teleporting and dangling rows are dense, but have rank one. Each kind becomes a *relay*: an
extra state that a walk passes through in no time. Watched on its real states alone, the sparse
chain with relays is the chain that was asked for.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, csr_array

from perron.errors import InputError
from perron.graph import adjacency
from perron.graph.labels import Labels, locate
from perron.inputs.any_graph import as_graph
from perron.inputs.graph import Graph, topology_of
from perron.model._products import add_weights
from perron.model.absorbing.rates import FAINTEST, Rates, closed_classes, rows_of
from perron.model.problem import Problem, pose
from perron.runtime.arrays import NO_WEIGHTS, ROUNDOFF, Array, Integers, Mask, Vector

MOST_ENTRIES = 1 << 25
"""The most numbers that a dense result may hold."""

ROW_NOISE = 8 * ROUNDOFF
"""The relative error of a chance, from scaling its row, damping it and adding up its leaks."""

_ROW_SLACK = 1e-6  # enough for single precision, and for decimals typed to seven places


class Chain(NamedTuple):
    """The real states, which have labels, and then any relays.

    Attributes
    ----------
    leaks
        The chance that a walk ends at each state, which is what its row lacks of 1. It is
        kept apart because a subtraction would lose it when it is small.
    row_noise
        The largest relative error of any chance.
    """

    labels: Labels
    matrix: csr_array
    leaks: Vector
    row_noise: float = ROW_NOISE

    @property
    def n_states(self) -> int:
        """The number of real states."""
        return len(self.labels)

    @property
    def size(self) -> int:
        """The number of states and relays."""
        return len(self.leaks)

    def padded(self, values: Vector) -> Vector:
        """Extend values on the real states with zeros on the relays."""
        return np.pad(values, (0, self.size - self.n_states))

    def mask(self, states: Integers) -> Mask:
        """Mark some states."""
        marked = np.zeros(self.size, bool)
        marked[states] = True
        return marked

    def among(self, kept: Mask) -> Chain:
        """Return the chain that ends once it leaves the `kept` states."""
        if kept.all():
            return self
        rows = self.matrix[kept]
        labels = self.labels[np.flatnonzero(kept[: self.n_states])]
        return Chain(labels, rows[:, kept], self.rates(kept).leaks, self.row_noise)

    def rates(self, kept: Mask | None = None) -> Rates:
        """Return the same as the solvers take it. By default, all states are kept."""
        return Rates(rows_of(self.matrix), self.leaks, self.size * self.row_noise).among(kept)

    def closed_classes(self) -> Integers:
        """Number the classes that no link leaves, and give every other state −1."""
        return closed_classes(rows_of(self.matrix))

    def exits(self) -> Vector:
        """Return the chance that the step from each real state ends the walk."""
        n = self.n_states
        return (self.leaks + self.matrix @ np.pad(self.leaks[n:], (n, 0)))[:n]

    def advance(self, x: Vector) -> Vector:
        """Return where the mass `x` on the real states is one step later."""
        n, moved = self.n_states, self.padded(x) @ self.matrix
        return moved[:n] + (moved[n:] @ self.matrix[n:])[:n]

    def expect(self, values: Array) -> Array:
        """Return the mean of `values` one step after each real state."""
        n = self.n_states
        return (self.matrix @ np.concatenate([values, self.matrix[n:, :n] @ values]))[:n]

    def name(self, marked: Mask) -> str:
        """Name the first of the marked states, for a message."""
        return repr(self.labels[int(marked.argmax())])


def as_chain(
    source: Any, damping: Any, personalization: Any, dangling: Any, *, leaky: bool = False
) -> Chain:
    """Read a stochastic matrix or a graph. Rows may sum to less than 1 if `leaky`."""
    return pose_chain(source, damping, personalization, dangling, leaky=leaky)[1]


def pose_chain(
    source: Any, damping: Any, personalization: Any, dangling: Any, *, leaky: bool = False
) -> tuple[Problem, Chain]:
    """Read a chain, and return it also in the form that the PageRank solvers take."""
    matrix = _as_matrix(source)
    graph = as_graph(source) if matrix is None else matrix
    if not graph.n_nodes:
        raise InputError("the chain has no states")
    problem = pose(graph, damping, personalization, dangling)
    leaks = None
    if matrix is not None:
        single = getattr(source, "dtype", None) == np.float32
        leaks = _row_deficits(graph, leaky, 2.0**-24 if single else ROUNDOFF)
    return problem, chain_of(problem, problem.damping, 1 - problem.damping, leaks)


def chain_of(
    problem: Problem, follow: float = 1.0, teleport: float = 0.0, leaks: Vector | None = None
) -> Chain:
    """Return the chain that follows a link, teleports, or else ends, with the given chances.

    `leaks` is the chance that following a link ends the walk too. Given that, dangling nodes
    lead nowhere.
    """
    n, (incoming, degree, dangling) = problem.n_nodes, problem.links
    stranded, following = np.zeros(n), np.full(n, follow)
    if leaks is None:
        leaks, stranded[dangling] = np.zeros(n), follow
    else:
        following *= 1 - leaks
    links = incoming.to_scipy()
    links.data *= (following / degree)[links.indices]
    if not links.data.all():  # a chance that underflows still joins its states
        is_link = problem.topology.incoming.weights_at(slice(None)) > 0
        is_link &= following[links.indices] > 0
        links.data[is_link] = np.maximum(links.data[is_link], FAINTEST)
        links.eliminate_zeros()
    matrix, parallel = links.T.tocsr(), 0
    if not matrix.has_canonical_format:
        copies = csr_array((np.ones(matrix.nnz), matrix.indices.copy(), matrix.indptr.copy()))
        copies.sum_duplicates()
        matrix.sum_duplicates()
        parallel = copies.data.max() - 1

    relays = [(np.full(n, teleport), problem.teleport)]
    if problem.jump is not None:
        relays.append((stranded, problem.jump))
    elif stranded.any():
        matrix += sparse.diags_array(stranded)
    relays = [relay for relay in relays if relay[0].any()]
    if relays:
        entries, exits = (csr_array(np.array(side)) for side in zip(*relays, strict=True))
        corner = csr_array((len(relays), len(relays)))
        matrix = sparse.block_array([[matrix, entries.T.tocsr()], [exits, corner]], format="csr")
    leaks = np.pad(follow * leaks + (1 - follow - teleport), (0, len(relays)))
    return Chain(problem.labels, matrix, leaks, ROW_NOISE + parallel * ROUNDOFF)


def _as_matrix(source: Any) -> Graph | None:
    """Return the entries of a transition matrix as links, or None if this is a graph."""
    if isinstance(source, dict) and all(isinstance(row, Mapping) for row in source.values()):
        steps = [(state, *entry) for state, row in source.items() for entry in row.items()]
        if steps and all(isinstance(chance, Real) for _, _, chance in steps):
            sources, targets, chances = map(list, zip(*steps, strict=True))
            states = list(dict.fromkeys([*source, *targets]))
            return Graph.from_edges(sources, targets, weights=chances, nodes=states)
    return Graph.from_matrix(source) if _is_matrix(source) else None


def _is_matrix(source: Any) -> bool:
    if hasattr(source, "iloc"):
        return source.ndim == 2 and set(source.index) == set(source.columns)
    if isinstance(source, list | tuple):
        if not source or not all(map(_is_row, source)):
            return False
        if not any(isinstance(row, tuple) for row in source):
            return True
        # Tuples are links, unless they make a square that would be absurd as such.
        return {len(row) for row in source} == {len(source)} and (
            len(source) > 3
            or any(0 < entry < 1 for row in source for entry in row[:2])
            or (len(source) == 3 and all(sum(row) == 1 for row in source))
        )
    return hasattr(source, "tocoo") or isinstance(source, np.ndarray)


def _is_row(row: Any) -> bool:
    return isinstance(row, list | tuple | np.ndarray) and all(isinstance(x, Real) for x in row)


def _row_deficits(graph: Graph, leaky: bool, roundoff: float) -> Vector:
    sources, _, weights = topology_of(graph).links()
    totals = np.zeros((graph.n_nodes, 2))  # compensated, or a small leak loses its digits
    add_weights(sources, NO_WEIGHTS if weights is None else weights, totals)
    sums, lacking = totals[:, 0], (1 - totals[:, 0]) - totals[:, 1]
    wrong = ~(sums <= 1 + _ROW_SLACK) | ((sums < 1 - _ROW_SLACK) & (not leaky))
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"the matrix is not stochastic: row {graph.nodes[row]!r} sums to {sums[row]:.9g}; "
            "to walk on a matrix of weights, pass Graph.from_matrix(a)"
        )
    rounding = 4 * roundoff * np.bincount(sources, minlength=graph.n_nodes)
    return np.where(leaky & (lacking > rounding), lacking, 0.0)


def states_named(labels: Labels, given: Any, role: str, *, repeats: bool = False) -> Integers:
    """Return the positions of one label or of several, in the order given."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable) or given in labels:
        given = [given]
    states = locate(labels, given if isinstance(given, Sequence) else list(given), role)
    if not len(states):
        raise InputError(f"{role} is empty")
    if not repeats and (counts := np.bincount(states)).max() > 1:
        raise InputError(f"{role}: the label {labels[int(counts.argmax())]!r} is repeated")
    return np.sort(states) if isinstance(given, set | frozenset) else states


def check_room(entries: float, what: str, remedy: str) -> None:
    """Refuse a dense array that is too large to hold."""
    if entries > MOST_ENTRIES:
        raise InputError(
            f"{what} is too large to hold: it takes {entries:.3g} numbers, and the limit is "
            f"{MOST_ENTRIES:,}; {remedy}"
        )


def reached(matrix: Any, sources: Mask) -> Mask:
    """Mark the states that links lead to from `sources`, those included."""
    return adjacency.reached(rows_of(matrix), sources)


def largest_component(matrix: Any, n_counted: int) -> Mask:
    """Mark the strong component with most of the first `n_counted` states; of equals, the first."""
    _, component = csgraph.connected_components(matrix, connection="strong")
    counted = component[:n_counted]
    if not n_counted:
        return np.zeros(0, bool)
    return component == counted[np.bincount(counted)[counted].argmax()]
