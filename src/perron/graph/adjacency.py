"""Links grouped by one of their ends, in compressed sparse rows."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from perron.runtime.arrays import NO_WEIGHTS, Array, Indices, Integers, Mask, Vector, offsets_of
from perron.runtime.jit import kernel
from perron.runtime.primitives import prefetch

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LINKS_PER_CALL = 1 << 23  # keeps a kernel call short enough for Ctrl-C


class Adjacency(NamedTuple):
    """Row ``i`` holds the links ``offsets[i]:offsets[i + 1]``. No weights means all ones."""

    offsets: Integers
    neighbours: Indices
    weights: Vector

    @property
    def n_rows(self) -> int:
        return len(self.offsets) - 1

    def rows(self) -> Indices:
        """Return the row of every link."""
        return np.repeat(np.arange(self.n_rows, dtype=np.uint32), np.diff(self.offsets))

    def weights_at(self, links: Array | slice) -> Vector:
        """Return the weights of some links, spelled out even if they are all ones."""
        return self.weights[links] if len(self.weights) else np.ones(len(self.neighbours[links]))

    def transposed(self) -> Adjacency:
        """Group the same links by their other end. Each new row comes out sorted."""
        return group_links(self.neighbours, self.rows(), self.weights, self.n_rows)

    def without_zeros(self) -> Adjacency:
        """Leave out the links that weigh nothing."""
        if self.weights.all():
            return self
        kept = self.weights > 0
        return Adjacency(offsets_of(kept)[self.offsets], self.neighbours[kept], self.weights[kept])

    def to_scipy(self) -> csr_array:
        """Copy into a square sparse matrix, in which parallel links are still apart."""
        from scipy.sparse import csr_array

        index = np.int32 if len(self.neighbours) < 2**31 else np.int64
        weights = self.weights_at(slice(None)).copy()
        parts = weights, self.neighbours.astype(index), self.offsets.astype(index)
        return csr_array(parts, shape=(self.n_rows, self.n_rows))

    def row_spans(self, links: int = LINKS_PER_CALL) -> list[tuple[int, int]]:
        """Cut the rows into spans of about `links` links each."""
        if len(self.neighbours) <= links:
            return [(0, self.n_rows)]
        cuts = np.searchsorted(self.offsets, np.arange(links, len(self.neighbours), links))
        edges = sorted({0, *cuts.tolist(), self.n_rows})
        return list(pairwise(edges))


def link_spans(n_links: int) -> list[slice]:
    """Cut links into spans that one kernel call handles quickly."""
    return [slice(first, first + LINKS_PER_CALL) for first in range(0, n_links, LINKS_PER_CALL)]


def tally(nodes: Indices, n_nodes: int) -> Integers:
    """Count how often each node occurs, without the wide copy that `np.bincount` makes."""
    counts = np.zeros(n_nodes, np.int64)
    for span in link_spans(len(nodes)):
        _tally(nodes[span], counts)
    return counts


def group_links(rows: Indices, neighbours: Indices, weights: Vector, n_rows: int) -> Adjacency:
    """Sort links into rows, keeping their order within each."""
    offsets = offsets_of(tally(rows, n_rows))
    grouped = Adjacency(
        offsets, np.empty_like(neighbours), np.empty_like(weights) if len(weights) else NO_WEIGHTS
    )
    free = offsets[:-1].copy()
    for span in link_spans(len(rows)):
        _place(rows[span], neighbours[span], weights[span], free, grouped)
    return grouped


def reached(links: Adjacency, starts: Mask) -> Mask:
    """Return the rows that can be reached from some."""
    seen = starts.copy()
    _search(links, seen, np.empty(len(seen), np.int64))
    return seen


@kernel
def _search(links: Adjacency, seen: Mask, stack: Integers) -> None:
    size = 0
    for row in range(len(seen)):
        if seen[row]:
            stack[size], size = row, size + 1
    while size:
        size -= 1
        row = stack[size]
        for link in range(links.offsets[row], links.offsets[row + 1]):
            if not seen[links.neighbours[link]]:
                seen[links.neighbours[link]] = True
                stack[size], size = links.neighbours[link], size + 1


@kernel
def _tally(nodes: Indices, counts: Integers) -> None:
    for link in range(len(nodes)):
        counts[nodes[link]] += 1


@kernel
def _place(
    rows: Indices, neighbours: Indices, weights: Vector, free: Integers, grouped: Adjacency
) -> None:
    for link in range(len(rows)):
        if link + 48 < len(rows):  # shuffled links miss the cache twice each
            prefetch(free, rows[link + 48])
            prefetch(grouped.neighbours, free[rows[link + 24]])
        slot = free[rows[link]]
        free[rows[link]] = slot + 1
        grouped.neighbours[slot] = neighbours[link]
        if len(weights):
            grouped.weights[slot] = weights[link]
