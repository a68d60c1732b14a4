"""The Perron vector of an irreducible matrix T ≥ 0, by Noda's iteration.

For any x > 0, the largest of the ratios (Tx)ᵢ/xᵢ is a shift σ above the Perron root. Inverse
iteration with that shift keeps x positive and converges quadratically, even if T is periodic or
has eigenvalues all but equal to its root. The matrix is rescaled by each iterate: Tᵢⱼxⱼ/(σxᵢ) is
then a leaky chain, the next iterate is its mean time to absorption, and no entry of x is too
small to be accurate.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from perron.errors import ConvergenceError
from perron.markov.chain import Chain
from perron.markov.fundamental import Fundamental
from perron.runtime.arrays import ROUNDOFF, Vector

_MOST_SHIFTS = 1000
_STEPS_PER_SHIFT = 4  # a step is far cheaper than the factorisation that a new shift takes
_WIDEST_RANGE = 1e8  # of an iterate, before the matrix must be rescaled
_SETTLED = 1e-10  # the relative change in any entry, in one step
_LEVEL = 1e-13  # the spread of the ratios, which long rows may keep from getting this small


class PerronVector(NamedTuple):
    """A Perron vector x that sums to 1, and the stochastic matrix Tᵢⱼxⱼ/(λxᵢ)."""

    x: Vector
    scaled: csr_array
    iterations: int


def perron_vector(walk: Chain, *, left: bool) -> PerronVector:
    """Return a Perron vector of a leaky chain. The left one is the right one of the transpose."""
    n, scaled = walk.n_states, (walk.matrix.T if left else walk.matrix).tocsr(copy=True)
    row_lengths, logarithms, iterations = np.diff(scaled.indptr), np.zeros(n), 0
    rounding = 8 * ROUNDOFF * (row_lengths.max() + 100)
    inverse, spread = Fundamental(walk.matrix, walk.leaks), np.inf
    for shifts in range(_MOST_SHIFTS):
        x, growth = _iterate(walk, inverse.visits if left and not shifts else inverse.times)
        x[n:] = scaled[n:] @ x
        logarithms += np.log(x[:n])
        ratios = (scaled @ x / x)[:n]
        shift = ratios.max()
        scaled.data *= x[scaled.indices]
        scaled.data /= np.repeat(np.concatenate([shift * x[:n], x[n:]]), row_lengths)
        iterations += inverse.iterations

        if inverse.exact and shift > 0.5:  # each ratio is 1 − 1/growth, so its digits are there
            leaks = (1 / growth - 1 / growth.max()) / shift
            settled = np.ptp(growth) <= _SETTLED * growth.max()
        else:
            leaks = 1 - ratios / shift + 8 * ROUNDOFF
            settled = leaks.max() <= _LEVEL or max(spread, leaks.max()) <= rounding
        if settled:
            x = np.exp(logarithms - logarithms.max())
            return PerronVector(x / x.sum(), scaled, iterations)
        inverse, spread = Fundamental(scaled, walk.padded(leaks)), leaks.max()
    raise ConvergenceError(f"the Perron vector did not settle in {_MOST_SHIFTS:,} shifts")


def _iterate(walk: Chain, solve: Callable[[Vector], Vector]) -> tuple[Vector, Vector]:
    """Take inverse steps from all ones. Return the iterate, and how much the last one grew it."""
    x = np.ones(walk.n_states)
    for _ in range(_STEPS_PER_SHIFT):
        grown = np.maximum(solve(walk.padded(x))[: walk.n_states], x)
        x, growth = grown / grown.max(), grown / x
        if x.min() * _WIDEST_RANGE < 1:
            break
    return walk.padded(x), growth
