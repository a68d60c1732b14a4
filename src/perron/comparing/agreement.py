"""How far two rankings agree.

A node's place is its position when scores descend, and tied nodes share the mean of theirs.
Real graphs are full of exact ties, which rounding would break at random, so a score that is
within one part in 10⁹ of the next counts as tied with it.

- Kendall's τ-b is 1 for the same order and −1 for its reverse.
- θᵢ = arctan(place / place in the reference) is π/4 for a node that has not moved. Being a
  ratio, it weighs a move near the top more than one further down (Nemirovsky, chapter 3).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from perron.errors import InputError
from perron.graph.labels import find
from perron.model.ranking import Ranking
from perron.runtime.arrays import Vector, largest

_TIE = 1e-9


class Agreement(NamedTuple):
    """The measures that a `Row` reports."""

    error: float
    tau: float | None
    overlap: float
    theta: float


def aligned(ranking: Ranking, reference: Ranking) -> tuple[Vector, Vector]:
    """Return both sets of scores on the nodes they share, rescaled to sum 1 if that is not all."""
    if ranking.nodes == reference.nodes:
        return ranking.scores, reference.scores
    positions = find(ranking.nodes, reference.nodes)
    shared = positions >= 0
    if not shared.any():
        raise InputError(
            f"the rankings have no node in common: one starts with {ranking.nodes[:1]}, "
            f"and the reference with {reference.nodes[:1]}"
        )
    scores, truth = ranking.scores[positions[shared]], reference.scores[shared]
    if len(scores) == len(ranking) == len(reference):
        return scores, truth
    return scores / (scores.sum() or 1), truth / (truth.sum() or 1)


def places(scores: Vector) -> Vector:
    """Return each node's place, counted from 1."""
    order = np.argsort(-scores)
    descending = scores[order]
    drops = np.flatnonzero(descending[1:] < descending[:-1] * (1 - _TIE)) + 1
    bounds = np.concatenate([[0], drops, [len(scores)]])
    result = np.empty(len(scores))
    result[order] = np.repeat((bounds[:-1] + bounds[1:] + 1) / 2, np.diff(bounds))
    return result


def angles(own_places: Vector, true_places: Vector) -> Vector:
    """Return each node's θ."""
    return np.arctan2(own_places, true_places)


def agreement(scores: Vector, truth: Vector, k: int) -> Agreement:
    """Measure scores against those of a reference, node for node."""
    own_places, true_places = places(scores), places(truth)
    return Agreement(
        error=float(np.abs(scores - truth).sum()),
        tau=_kendall_tau(own_places, true_places),
        overlap=_overlap(true_places[largest(scores, k)], true_places),
        theta=float(np.abs(angles(own_places, true_places) - np.pi / 4).mean()),
    )


def _kendall_tau(own_places: Vector, true_places: Vector) -> float | None:
    """Return τ-b, which has no value if just one side ties all its nodes."""
    if np.array_equal(own_places, true_places):
        return 1.0
    if not np.ptp(own_places) or not np.ptp(true_places):
        return None
    from scipy.stats import kendalltau

    return float(kendalltau(own_places, true_places).statistic)


def _overlap(chosen: Vector, true_places: Vector) -> float:
    """Return the share of the top k that is right. Of nodes tied for last, any will do."""
    k = len(chosen)
    last = np.partition(true_places, k - 1)[k - 1]
    open_places = k - np.count_nonzero(true_places < last)
    return float((chosen < last).sum() + min((chosen == last).sum(), open_places)) / k
