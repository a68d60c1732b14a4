"""How far the quasi-stationary rankings lie from each other (Nemirovsky, section 3.4).

T is T̄ less the leaks ℓ: its rows are those of the stochastic matrix T̄, times 1 − ℓ. With π̄ for
the stationary distribution of T̄, H = (I − T̄ + 1π̄)⁻¹ − 1π̄ for its deviation matrix, and u for the
uniform distribution, to first order in ℓ:

    λ       = 1 − π̄·ℓ                        (3.31)
    perron  = π̄ − (π̄∘ℓ)T̄H                    Proposition 3.6
    pseudo  = perron + (π̄·ℓ) uH              Propositions 3.4 and 3.5, which agree
    right   = 1 − Hℓ                         Proposition 3.8

H is never formed. A product with it is a solve on the chain that is pinned at one state.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from perron.errors import ConvergenceError, InputError
from perron.graph.labels import Labels
from perron.inputs.any_graph import as_graph
from perron.markov.bow_tie import extended_nodes
from perron.markov.chain import Chain
from perron.markov.perron_vector import PerronVectors
from perron.markov.quasi import conditioned, walk_on
from perron.model.absorbing.certificate import Solution
from perron.model.absorbing.equilibrium import equilibrium
from perron.model.absorbing.fundamental import Fundamental, vouched
from perron.runtime.arrays import ROUNDOFF, Vector
from perron.runtime.wording import rounded_up

_GOAL = 1e-13  # of the solves, whose differences must still be accurate
_MOST_DOUBT = 1e-6


class Expansion(NamedTuple):
    """The quasi-stationary rankings to first order in the leaks, as arrays over `nodes`.

    They are approximations by design, and entries may be negative where the leaks are not small.

    Attributes
    ----------
    nodes
        The labels of the giant component.
    leak
        The chance of leaving in one step from `conditional`, and so about 1 − λ.
    conditional
        The ranking that the others are expanded about.
    pseudo, perron, twisted
        Each sums to 1.
    right
        T's right Perron vector, scaled to a mean of 1 under `conditional`.
    """

    nodes: Labels
    leak: float
    conditional: Vector
    pseudo: Vector
    perron: Vector
    twisted: Vector
    right: Vector


def leading_eigenvalue(graph: Any) -> float:
    """Return the Perron root λ of T, the walk that `perron.quasi_stationary` ranks by.

    It is the chance that a walk which has long stayed in the giant component stays one step more.

    Examples
    --------
    >>> round(leading_eigenvalue([("a", "b"), ("b", "a"), ("b", "trap"), ("trap", "trap")]), 6)
    0.707107
    """
    walk = _giant(graph)
    if not walk.leaks.any():
        return 1.0
    if walk.n_states == 1:
        return float(walk.advance(np.ones(1))[0])
    vectors = PerronVectors(walk)
    x, errors = vectors.left.solution()
    # Proposition 3.7, with the chances of staying, so that a small root keeps its digits too.
    staying = walk.expect(np.ones(walk.n_states))
    root = float(x @ staying / x.sum())
    with np.errstate(invalid="ignore"):
        error = errors @ np.abs(staying - root) / max(x.sum() - errors.sum(), 0.0)
    return float(vouched(Solution(np.array([root]), np.array([error])))[0])


def quasi_expansion(graph: Any) -> Expansion:
    """Expand the quasi-stationary rankings about the conditional one, to first order.

    This shows why the four nearly agree where little leaves the giant component.

    Raises
    ------
    ConvergenceError
        If rounding could move a term by more than 1e-6 of its size, or of 1.

    Examples
    --------
    >>> found = quasi_expansion([("a", "b", 99), ("b", "a", 99), ("b", "z", 1), ("z", "z", 1)])
    >>> round(found.leak, 6), found.perron.round(5)
    (0.005, array([0.49875, 0.50125]))
    """
    walk = _giant(graph)
    n, leaks = walk.n_states, walk.exits()
    if n == 1:
        return Expansion(walk.labels, float(leaks[0]), *np.ones((5, 1)))
    staying = conditioned(walk)
    deviation = _Deviation(staying)
    shares, leak = deviation.shares, float(deviation.shares @ leaks)
    perron = shares - deviation.of_mass(staying.advance(shares * leaks))
    pseudo = perron + deviation.of_mass(np.full(n, leak / n))
    right = 1 - deviation.of_reward(leaks)
    return Expansion(
        walk.labels, leak, shares, pseudo, perron, perron + shares * (right - 1), right
    )


def _giant(graph: Any) -> Chain:
    graph = as_graph(graph)
    if not graph.n_nodes:
        raise InputError("the graph has no nodes")
    return walk_on(graph, extended_nodes(graph))


class _Deviation:
    """Products of vectors ≥ 0 with H = (I − 1π̄)Z(I − 1π̄), for the Z of the pinned chain."""

    def __init__(self, walk: Chain) -> None:
        rates, self.walk = walk.rates(), walk
        found = equilibrium(rates, goal=_GOAL)
        visits = vouched(found.visits)
        self.shares = visits[: walk.n_states] / visits[: walk.n_states].sum()
        self._others = np.arange(walk.size) != (visits * rates.leaving).argmax()
        self._z = Fundamental(rates.among(self._others))
        self._blur = 2 * found.visits.relative + 64 * ROUNDOFF

    def of_mass(self, mass: Vector) -> Vector:
        """Return mass·H."""
        z, errors = self._difference(mass, mass.sum() * self.shares, left=True)
        return _checked(z - z.sum() * self.shares, 2 * errors.sum(), np.abs(z).sum())

    def of_reward(self, reward: Vector) -> Vector:
        """Return H·reward."""
        mean = np.full(len(reward), self.shares @ reward)
        z, errors = self._difference(reward, mean, left=False)
        return _checked(z - self.shares @ z, 2 * errors.max(), np.abs(z).max())

    def _difference(self, *sides: Vector, left: bool) -> Solution:
        x, errors = np.zeros((2, self.walk.size))
        for sign, side in zip((1, -1), sides, strict=True):
            part = self._z.solve(self.walk.padded(side)[self._others], left=left, goal=_GOAL)
            x[self._others] += sign * part.x
            errors[self._others] += part.blurred(self._blur).error
        return Solution(x[: self.walk.n_states], errors[: self.walk.n_states])


def _checked(term: Vector, error: float, size: float) -> Vector:
    if not error <= _MOST_DOUBT * max(size, 1.0):
        raise ConvergenceError(
            f"the chain mixes too slowly to expand: a term is proven only to {rounded_up(error)}"
        )
    return term
