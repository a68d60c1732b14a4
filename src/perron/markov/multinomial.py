"""The exact chance that multinomial counts put the top k right.

The counts of m draws are independent Poisson counts, given that they total m. Independent
counts are easy: condition on the count a that decides the event, and multiply over the nodes.
To keep track of the total, every count c carries a phase exp(iθc), and a mean over the roots of
unity picks out the total m. Few roots will do, since the total is rarely far from m.

The thesis multiplies (m + 1) × (m + 1) matrices to the same end, once for each possible basket.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy import stats
from scipy.special import bdtr

from perron.errors import InputError
from perron.runtime.arrays import Array, Integers, Vector, largest

MOST_OPERATIONS = 1e9
_ENTRIES_AT_ONCE = 1 << 15
_MOST_BINOMIAL_TERMS = 2e6
_NEGLIGIBLE = 1e-15


def likely_counts(mean: float) -> tuple[int, int]:
    """Return a range that a Poisson or binomial count leaves with a chance below 1e-17."""
    reach = 9 * math.sqrt(mean)
    return max(math.floor(mean - reach), 0), math.ceil(mean + reach + 30 * min(mean, 1) ** 0.2)


def top_k_chance(scores: Vector, k: int, draws: int, ordered: bool, wrong: int) -> float:
    """Return the chance that the list or the basket is right, for `scores` that descend."""
    means = draws * scores
    lowest_deciding = likely_counts(means[k - 1])[0]
    rivals = [mean for mean in means[k:] if likely_counts(mean)[1] >= max(lowest_deciding, 1)]
    first = likely_counts(min([means[k - 1], *rivals]))[0]
    last = likely_counts(means[0 if ordered else k - 1 - wrong])[1]
    n_angles = math.ceil(4.5 * math.sqrt(draws)) + 16
    operations = (last - first + 1.0) * n_angles * (k + len(rivals)) * (wrong + 1)
    if operations > MOST_OPERATIONS:
        raise InputError(
            f"the exact chance would take {operations:.0e} operations, against a limit of "
            f"{MOST_OPERATIONS:.0e}; use the bound, or fewer walks"
        )

    counts = np.arange(first, last + 1)
    n_roots = 2 * n_angles - 1  # the other half are the conjugates of these
    angles = 2 * np.pi * np.arange(n_angles) / n_roots
    harmless = means[k + len(rivals) :].sum()
    members = [_Count(mean, counts) for mean in means[:k]]
    outsiders = [_Count(mean, counts) for mean in rivals]
    total = 0.0
    for some in np.array_split(angles, math.ceil(n_angles * len(counts) / _ENTRIES_AT_ONCE)):
        phases = np.exp(1j * np.outer(some, counts))
        if ordered:
            deciding = _last_of_list(members, phases)
        else:  # the weakest member that must beat all but `wrong` outsiders
            at_least = _at_most(wrong, (each.split(phases, some) for each in members))
            deciding = -np.diff(at_least, append=0.0)
        beaten = _at_most(wrong, (each.split(phases, some)[::-1] for each in outsiders))
        right = deciding * beaten
        right[:, : int(first == 0 and k < len(means))] = 0.0  # a count of 0 beats nobody
        rest = np.exp(harmless * np.expm1(1j * some) - 1j * draws * some)
        total += (right.sum(axis=1) * rest).real @ np.where(some == 0, 1.0, 2.0)
    return total / n_roots / stats.poisson.pmf(draws, draws)


class _Count:
    """A Poisson count. Its arrays have a row for each angle and a column for each count a."""

    def __init__(self, mean: float, counts: Integers) -> None:
        self.mean, self.chances = mean, stats.poisson.pmf(counts, mean)

    def split(self, phases: Array, angles: Vector) -> tuple[Array, Array]:
        """Return the weight of being below a, and that of being at least a."""
        equal = self.chances * phases
        below = equal.cumsum(axis=1) - equal
        return below, np.exp(self.mean * np.expm1(1j * angles))[:, None] - below


def _at_most(limit: int, events: Iterable[tuple[Array, Array]]) -> Array:
    """Return the weight of at most `limit` events, given that of each event and of its opposite."""
    exactly: list[Array] = [np.ones(1), *[np.zeros(1)] * limit]
    for happens, fails in events:
        for number in range(limit, 0, -1):
            exactly[number] = exactly[number] * fails + exactly[number - 1] * happens
        exactly[0] = exactly[0] * fails
    return np.sum(exactly, axis=0)


def _last_of_list(members: list[_Count], phases: Array) -> Array:
    """Return the weight of strictly descending counts that end at a."""
    ending = members[0].chances * phases
    for member in members[1:]:
        above = ending.sum(axis=1, keepdims=True) - ending.cumsum(axis=1)
        ending = member.chances * phases * above
    return ending


def inversions(better: Vector, worse: Vector, draws: int) -> Vector:
    """Bound the chance that a count of score `worse` reaches one of score `better`.

    The likeliest inversions are summed exactly, and the others get Chernoff's bound.
    """
    chances = (1 - (np.sqrt(better) - np.sqrt(worse)) ** 2) ** draws
    terms = 0
    for pair in largest(chances, int(_MOST_BINOMIAL_TERMS) // 100):
        either = min(better[pair] + worse[pair], 1.0)
        first, last = likely_counts(draws * either)
        terms += last - first
        if chances[pair] < _NEGLIGIBLE or terms > _MOST_BINOMIAL_TERMS:
            break
        if either:
            hits = np.arange(first, min(last, draws) + 1)
            inverted = bdtr(hits // 2, hits, min(better[pair] / either, 1.0))
            chances[pair] = stats.binom.pmf(hits, draws, either) @ inverted
    return chances
