"""Sparse Gaussian elimination of I − Q, in the manner of Grassmann, Taksar and Heyman.

Eliminating a state reroutes the walks through it. A pivot is the chance of moving on, and is
summed from the ways to do so, never taken as 1 less the chance of staying. Nothing is
subtracted, so tiny probabilities keep their digits however close to singular I − Q is.

States with few links go first. Should the fill outgrow its budget all the same, faint new
links are dropped, ever more boldly, and the factors are only a preconditioner.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from perron.graph.adjacency import Adjacency
from perron.runtime.arrays import Indices, Integers, Mask, Vector, for_kernel
from perron.runtime.jit import inline, kernel

ALWAYS_EXACT = 2000
"""Up to this many states, nothing is ever dropped."""

_DROP_BELOW = (0.0, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1, np.inf)  # each until its budget is spent
_FILL_PER_LINK, _LEAST_FILL = 1.0, 4e6
_WORK_PER_LINK, _LEAST_WORK = 50.0, 1e8
_WORK_PER_CALL = 1 << 24
_LOST_SHARE = 0.01  # of dropped links; the rest stays put, which keeps traps as deep as they are


class _Rows(NamedTuple):
    """Row i holds its links to earlier states, and from ``middle[i]`` on those to later ones."""

    offsets: Integers
    middle: Integers
    states: Indices
    chances: Vector
    pivots: Vector
    leaks: Vector


class _Scratch(NamedTuple):
    chance: Vector  # of the link to each state, in the row at hand
    present: Mask
    original: Mask
    earlier: Indices  # a heap
    later: Indices


class Factors(NamedTuple):
    """I − Q as a product of two triangles, with the states in `order`."""

    rows: _Rows
    order: Integers
    exact: bool

    def solve(self, b: Vector, *, left: bool = False) -> Vector:
        """Return (I − Q)⁻¹b, or b(I − Q)⁻¹ if `left`."""
        x, solution = b[self.order], np.empty(len(b))
        (_solve_left if left else _solve_right)(self.rows, x)
        solution[self.order] = x
        return solution


def factorise(moves: csr_array, leaks: Vector) -> Factors:
    """Factorise I − Q, given Q without its diagonal and the chance that each state leaks."""
    n = len(leaks)
    fill = np.diff(moves.indptr).astype(float) * np.bincount(moves.indices, minlength=n)
    order = np.argsort(fill, kind="stable")
    place = np.empty(n, np.uint32)
    place[order] = np.arange(n)
    moves = moves[order]
    links = Adjacency(for_kernel(moves.indptr, np.int64), place[moves.indices], moves.data)

    most_fill = max(_FILL_PER_LINK * moves.nnz, _LEAST_FILL)
    most_work = np.inf if n <= ALWAYS_EXACT else max(_WORK_PER_LINK * moves.nnz, _LEAST_WORK)
    room = min(int(moves.nnz + len(_DROP_BELOW) * (most_fill + n)), n * n) + n  # mostly untouched
    rows = _Rows(
        np.zeros(n + 1, np.int64),
        np.empty(n, np.int64),
        np.empty(room, np.uint32),
        np.empty(room),
        np.empty(n),
        leaks[order],
    )
    scratch = _Scratch(np.zeros(n), *np.zeros((2, n), bool), *np.empty((2, n), np.uint32))
    done = 0
    for threshold in _DROP_BELOW:
        work, fill_limit = 0, rows.offsets[done] - links.offsets[done] + most_fill
        while done < n:
            done, spent = _eliminate(links, rows, scratch, done, threshold, fill_limit)
            work += spent
            filled = rows.offsets[done] - links.offsets[done] > fill_limit
            if threshold < np.inf and (filled or work > most_work):
                break
        if done == n:
            break
    return Factors(rows, order, exact=threshold == 0)


@inline
def _push(heap: Indices, size: int, state: int) -> None:
    while size and heap[(size - 1) >> 1] > state:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = state


@inline
def _pop(heap: Indices, size: int) -> int:
    """Remove the least state from a heap, which leaves `size` of them."""
    least, last, hole = heap[0], heap[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= last:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = last
    return least


@kernel
def _eliminate(
    links: Adjacency, rows: _Rows, scratch: _Scratch, row: int, threshold: float, fill_limit: float
) -> tuple[int, int]:
    """Factorise from `row` on for a while. Return the next row, and the work done."""
    offsets, middle, states, chances, pivots, leaks = rows
    chance, present, original, earlier, later = scratch
    work = 0
    while row < len(pivots) and work < _WORK_PER_CALL:
        if offsets[row] - links.offsets[row] > fill_limit:
            break
        n_earlier = n_later = 0
        moving, dropped, end = leaks[row], 0.0, offsets[row]
        present[row] = True  # a way back to this state is no move at all
        for link in range(links.offsets[row], links.offsets[row + 1]):
            state = links.neighbours[link]
            chance[state], present[state], original[state] = links.weights[link], True, True
            moving += links.weights[link]
            if state < row:
                _push(earlier, n_earlier, state)
                n_earlier += 1
            else:
                later[n_later] = state
                n_later += 1

        faint = threshold * moving / (1 + n_earlier + n_later)
        while n_earlier:
            n_earlier -= 1
            via = _pop(earlier, n_earlier)
            share, kept = chance[via], original[via] or chance[via] > faint
            chance[via], present[via], original[via] = 0.0, False, False
            if not kept:
                dropped += share
                continue
            states[end], chances[end] = via, share
            end += 1
            leaks[row] += share * leaks[via]
            work += 8 + offsets[via + 1] - middle[via]
            for entry in range(np.uint64(middle[via]), np.uint64(offsets[via + 1])):
                state = states[entry]
                chance[state] += share * chances[entry]
                if not present[state]:
                    present[state] = True
                    if state < row:
                        _push(earlier, n_earlier, state)
                        n_earlier += 1
                    else:
                        later[n_later] = state
                        n_later += 1
        chance[row], present[row], middle[row] = 0.0, False, end

        onward = leaks[row]
        for state in later[:n_later]:
            onward += chance[state]
        pivot = 0.0
        for state in later[:n_later]:
            if original[state] or chance[state] > threshold * onward:
                states[end], chances[end] = state, chance[state]
                pivot += chance[state]
                end += 1
            else:
                dropped += chance[state]
            chance[state], present[state], original[state] = 0.0, False, False
        leaks[row] += _LOST_SHARE * dropped
        pivots[row] = pivot = pivot + leaks[row]
        leaks[row] /= pivot
        for entry in range(middle[row], end):
            chances[entry] /= pivot
        row += 1
        offsets[row] = end
    return row, work


@kernel
def _solve_right(rows: _Rows, x: Vector) -> None:
    offsets, middle, states, chances, pivots, _ = rows
    for row in range(len(x)):
        total = x[row]
        for entry in range(np.uint64(offsets[row]), np.uint64(middle[row])):
            total += chances[entry] * x[states[entry]]
        x[row] = total / pivots[row]
    for row in range(len(x) - 1, -1, -1):
        total = x[row]
        for entry in range(np.uint64(middle[row]), np.uint64(offsets[row + 1])):
            total += chances[entry] * x[states[entry]]
        x[row] = total


@kernel
def _solve_left(rows: _Rows, x: Vector) -> None:
    offsets, middle, states, chances, pivots, _ = rows
    for row in range(len(x)):
        mass = x[row]
        for entry in range(np.uint64(middle[row]), np.uint64(offsets[row + 1])):
            x[states[entry]] += mass * chances[entry]
    for row in range(len(x) - 1, -1, -1):
        x[row] = mass = x[row] / pivots[row]
        for entry in range(np.uint64(offsets[row]), np.uint64(middle[row])):
            x[states[entry]] += mass * chances[entry]
