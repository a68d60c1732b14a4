"""Links grouped by one of their ends, in compressed sparse rows."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from perron.graph import _links
from perron.runtime._rows import discard
from perron.runtime.arrays import Array, Indices, Integers, Mask, Vector, offsets_of
from perron.runtime.threads import run_all, thread_count

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LINKS_PER_CALL = 1 << 23  # keeps a kernel call short enough for Ctrl-C
LINKS_PER_TASK = 1 << 19  # less than this is done before a sleeping thread wakes

_MOST_PLACED_DIRECTLY = 1 << 21
_LINKS_PER_BAND, _MOST_BANDS = 1 << 16, 1 << 10
_LEAST_IN_SMALL_PAGES = 1 << 27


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
        return self if self.weights.all() else self.keeping(self.weights > 0)

    def keeping(self, links: Mask) -> Adjacency:
        """Keep the marked links, and every row."""
        weights = self.weights[links] if len(self.weights) else self.weights
        return Adjacency(offsets_of(links)[self.offsets], self.neighbours[links], weights)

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


def link_spans(n_links: int, size: int = LINKS_PER_CALL) -> list[slice]:
    """Cut links into spans that one kernel call handles quickly."""
    return [slice(first, first + size) for first in range(0, n_links, size)]


def tally(nodes: Indices, n_nodes: int) -> Integers:
    """Count how often each node occurs, without the wide copy that `np.bincount` makes."""
    if len(nodes) < 2 * LINKS_PER_TASK:
        _links.tally(nodes, 0, counts := np.zeros(n_nodes, np.int64))
        return counts
    spans = link_spans(len(nodes), LINKS_PER_TASK)
    parts = max(1, min(thread_count(), len(nodes) // (8 * n_nodes)))

    def count(part: int) -> Integers:
        counts = np.zeros(n_nodes, np.int64)
        for span in spans[part::parts]:
            _links.tally(nodes[span], 0, counts)
        return counts

    total, *others = run_all(count, range(parts), parts)
    for counts in others:
        total += counts
    return total


def group_links(
    rows: Indices, neighbours: Indices, weights: Vector, n_rows: int, *, spend: bool = False
) -> Adjacency:
    """Sort links into rows, keeping their order within each.

    With `spend`, the arrays given are lost, and their memory goes as that of the result grows.
    """
    if len(rows) > _MOST_PLACED_DIRECTLY:
        return _grouped_by_bands(rows, neighbours, weights, n_rows, spend)
    offsets = offsets_of(tally(rows, n_rows))
    grouped = Adjacency(offsets, np.empty_like(neighbours), np.empty_like(weights))
    _links.place(rows, neighbours, weights, offsets[:-1].copy(), *grouped[1:])
    return grouped


def _grouped_by_bands(
    rows: Indices, neighbours: Indices, weights: Vector, n_rows: int, spend: bool
) -> Adjacency:
    """Deal the links into bands of rows, then sort each band: both stay within the cache."""
    wanted_bands = min(len(rows) // _LINKS_PER_BAND, _MOST_BANDS)
    shift = min((n_rows // wanted_bands).bit_length(), 16)
    n_bands, spans = ((n_rows - 1) >> shift) + 1, link_spans(len(rows), LINKS_PER_TASK)
    counts, threads = np.zeros((len(spans), n_bands), np.int64), thread_count()
    run_all(lambda at: _links.tally(rows[spans[at]], shift, counts[at]), range(len(spans)), threads)
    starts = offsets_of(counts.T.ravel())
    free, bands = starts[:-1].reshape(n_bands, -1).T.copy(), starts[:: len(spans)].tolist()
    placed, placed_weights = _untouched(len(rows), np.uint32), _untouched(len(weights), np.float64)
    row_in_band, offsets = _untouched(len(rows), np.uint16), np.zeros(n_rows + 1, np.int64)

    def deal(at: int) -> None:
        given = rows[spans[at]], neighbours[spans[at]], weights[spans[at]]
        _links.deal(*given, shift, free[at], placed, placed_weights, row_in_band)
        for column in given if spend else ():
            discard(column)

    def sort(band: int) -> None:
        links, ends = slice(*bands[band : band + 2]), offsets[1 + (band << shift) :][: 1 << shift]
        unsorted = row_in_band[links], placed[links].copy(), placed_weights[links].copy()
        _links.sort_band(*unsorted, links.start, ends, placed, placed_weights)

    run_all(deal, range(len(spans)), threads)
    run_all(sort, range(n_bands), threads)
    return Adjacency(offsets, placed, placed_weights)


def _untouched(size: int, dtype: type[np.generic]) -> Array:
    """Return an array that takes memory only as it is filled, even from many places at once."""
    if size < _LEAST_IN_SMALL_PAGES:
        return np.empty(size, dtype)
    import mmap  # NumPy would ask for huge pages, of which each band starts one

    try:
        return np.frombuffer(mmap.mmap(-1, size * dtype().nbytes, access=mmap.ACCESS_COPY), dtype)
    except OSError:
        raise MemoryError from None


def group_columns(matrix: Vector) -> Adjacency | None:
    """List the entries of a square matrix by column, unless one is negative or not finite."""
    counts = np.empty(len(matrix), np.int64)
    if not _links.count_in_columns(matrix, counts):
        return None
    offsets = offsets_of(counts)
    grouped = Adjacency(offsets, np.empty(offsets[-1], np.uint32), np.empty(offsets[-1]))
    spans = grouped.row_spans(LINKS_PER_TASK // 4)
    run_all(lambda span: _links.gather_columns(matrix, *grouped, *span), spans, thread_count())
    return grouped


def reached(links: Adjacency, starts: Mask) -> Mask:
    """Return the rows that can be reached from some."""
    seen = starts.copy()
    _links.mark_reached(links, seen)
    return seen
