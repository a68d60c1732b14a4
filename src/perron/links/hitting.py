"""The expected times to reach the target under one policy, each checked."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from perron.errors import ConvergenceError, InputError
from perron.graph.adjacency import Adjacency, group_links, reached
from perron.links.process import Process
from perron.runtime.arrays import NO_WEIGHTS, ROUNDOFF, Integers, Mask, Vector

_DENSE = 150  # states up to which LAPACK beats a sparse factorisation
_MOST_RESIDUAL = 1e-9  # in steps, which bounds the relative error of every time


def hitting_times(process: Process, links: Adjacency) -> tuple[Vector, float]:
    """Return the expected steps to the target from each page, and from the target back to it.

    The `links` are a chain `with_hubs`. The times are infinite where the walk may never arrive.
    """
    process.deadline.check()
    n, target, damping = process.n_pages, process.target, process.damping
    rows, columns = links.rows().astype(np.int64), links.neighbours.astype(np.int64)
    chances = np.where(rows < n, damping, 1.0) * links.weights
    if damping < 1:
        rows, columns = (
            np.concatenate([rows, np.arange(n)]),
            np.concatenate([columns, np.full(n, n + 1)]),
        )
        chances = np.concatenate([chances, np.full(n, 1 - damping)])
    rows, columns, chances = rows[chances > 0], columns[chances > 0], chances[chances > 0]
    onward = rows != target
    ends, starts = columns[onward].astype(np.uint32), rows[onward].astype(np.uint32)
    backwards = group_links(ends, starts, NO_WEIGHTS, n + 2)
    arrives = reached(backwards, np.arange(n + 2) == target)
    lost = reached(backwards, ~arrives)

    open_ = ~lost
    open_[target] = False
    inside = open_[rows] & open_[columns]
    leaks = np.bincount(rows, chances * (columns == target), n + 2).astype(float) + ~open_
    times = _steps_until_leaking(rows[inside], columns[inside], chances[inside], leaks, open_[:n])
    times[target], times[lost] = 0.0, math.inf
    return times[:n], 1 + float(chances[~onward] @ times[columns[~onward]])


def _steps_until_leaking(
    rows: Integers, columns: Integers, chances: Vector, leaks: Vector, counted: Mask
) -> Vector:
    """Try LU factors, whose residual vouches for walks of up to a million steps or so."""
    size = len(leaks)
    steps, leaving = np.pad(counted, (0, 2)).astype(float), leaks + np.bincount(rows, chances, size)
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError, RuntimeError):
        times = _solve(rows, columns, chances, leaving, steps)
        onward = np.bincount(rows, chances * times[columns], size)
        rounding = 2 * (np.bincount(rows, minlength=size) + 2) * ROUNDOFF * np.abs(times)
        if (np.abs(steps + onward - leaving * times) + rounding * leaving <= _MOST_RESIDUAL).all():
            return times

    from perron.model.absorbing.fundamental import Fundamental, vouched
    from perron.model.absorbing.rates import Rates

    moves = group_links(rows.astype(np.uint32), columns.astype(np.uint32), chances, size)
    inverse = Fundamental(Rates(moves, leaks), eliminate=True)
    try:
        return vouched(inverse.solve(steps, left=False, goal=ROUNDOFF))
    except (ConvergenceError, InputError):
        raise ConvergenceError(
            "the times to reach the target are too long to compute; use a lower damping"
        ) from None


def _solve(
    rows: Integers, columns: Integers, chances: Vector, leaving: Vector, b: Vector
) -> Vector:
    size = len(b)
    if size <= _DENSE:
        moves = np.bincount(rows * size + columns, chances, size * size).reshape(size, size)
        return np.asarray(np.linalg.solve(np.diag(leaving) - moves, b), float)
    from scipy.sparse import csc_array, diags_array
    from scipy.sparse.linalg import splu

    matrix = diags_array(leaving).tocsc() - csc_array((chances, (rows, columns)), (size, size))
    factors = splu(matrix, diag_pivot_thresh=0.0)
    solution = factors.solve(b)
    return solution + factors.solve(b - matrix @ solution)
