"""Mixed moments of the visit counts of an absorbing chain (Nemirovsky, chapter 6).

A walk from i visits j a number of times Nⱼ = δᵢⱼ + N′ⱼ, where N′ counts from the second state
on. Expand a product of such counts, and let w(i) be the mean of the terms that hold a δ. The
product's mean is then Zw, and that of the same product of N′ is QZw. As w takes only moments
of lower order, this is a recursion. It is the thesis's, written without the alternating signs.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from perron.errors import InputError
from perron.markov.absorption import visit_columns
from perron.markov.chain import as_chain, check_room, states_named
from perron.runtime.arrays import Array, Integers, Vector
from perron.runtime.checks import whole_number

_MOST_REPEATS = 1000  # beyond this, the binomial coefficients themselves overflow
_MOST_TENSOR_ORDER = 30


def mixed_moment(
    chain: Any,
    states: Any,
    *,
    absorbing: Any = None,
    damping: float = 1.0,
    personalization: Any = None,
    dangling: Any = None,
) -> Vector:
    """Return the mean product of the visits to `states` before absorption, from each start.

    This takes one sparse solve for each distinct state, so the chain may be large.

    Parameters
    ----------
    chain, absorbing, damping, personalization, dangling
        As in `expected_visits`.
    states
        One state for each factor: ``[a, a, b]`` asks for the mean of Nₐ² · N_b.

    Examples
    --------
    >>> mixed_moment([[0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0, 1]], [0, 0, 1])
    array([116.,  72.,   0.])
    """
    walk = as_chain(chain, damping, personalization, dangling, leaky=True)
    factors = states_named(walk.labels, states, "states", repeats=True)
    distinct, powers = np.unique(factors, return_counts=True)
    if powers.max() > _MOST_REPEATS:
        raise InputError(f"states: one is repeated more than the limit of {_MOST_REPEATS:,} times")
    lower_moments = math.prod((powers + 1.0).tolist())
    check_room(
        (lower_moments + walk.n_states) * len(distinct),
        "the table of lower moments",
        "ask for fewer distinct states",
    )
    visits, transient = visit_columns(walk, absorbing, distinct)
    later = np.where(transient[:, None], walk.expect(visits), 0.0)[distinct]
    with np.errstate(over="ignore", invalid="ignore"):
        return _in_range(visits @ _weights(later, powers))


def _weights(later: Vector, powers: Integers) -> Vector:
    """Return w at the distinct states, given QZ among them and the power of each count."""
    shape = tuple(powers + 1)
    exponents = np.indices(shape, np.int16).reshape(len(shape), -1)
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    orders = exponents.sum(axis=0)
    binomials = np.zeros((powers.max() + 1,) * 2)
    binomials[:, 0] = 1.0
    for row in range(1, len(binomials)):
        binomials[row, 1:] = binomials[row - 1, 1:] + binomials[row - 1, :-1]

    moments = np.ones(exponents.shape)  # of N′, from each distinct state, for each product
    for order in range(1, powers.sum() + 1):
        products = np.flatnonzero(orders == order)
        weights = np.zeros((len(shape), len(products)))
        for axis, stride in enumerate(strides):
            power = exponents[axis, products]
            for deltas in range(1, power.max() + 1):
                some = power >= deltas
                lower = moments[axis, products[some] - deltas * stride]
                weights[axis, some] += binomials[power[some], deltas] * lower
        moments[:, products] = _in_range(later @ weights)
    return weights[:, 0]


def moment_tensor(
    chain: Any,
    *,
    order: int = 2,
    absorbing: Any = None,
    damping: float = 1.0,
    personalization: Any = None,
    dangling: Any = None,
) -> Array:
    """Return every mixed moment of one order.

    Parameters
    ----------
    chain, absorbing, damping, personalization, dangling
        As in `expected_visits`.
    order
        The number of factors.

    Returns
    -------
    numpy.ndarray
        With ``order + 1`` axes in node order. Entry ``[i, j, k, ...]`` is the mean of
        Nⱼ · Nₖ ⋯ over walks from i.

    Raises
    ------
    InputError
        If the tensor is too large to hold, or a walk may never be absorbed.

    Examples
    --------
    >>> moment_tensor([[0.5, 0.5], [0.5, 0]], order=2)[0]
    array([[28., 12.],
           [12.,  6.]])
    """
    order = whole_number("order", order, least=1)
    if order > _MOST_TENSOR_ORDER:
        raise InputError(
            f"the tensor is too large to hold: its order is above {_MOST_TENSOR_ORDER}; "
            "use mixed_moment"
        )
    walk = as_chain(chain, damping, personalization, dangling, leaky=True)
    n = walk.n_states
    entries = math.prod([float(n)] * order) * (n + order - 1)  # with the stages of the order below
    check_room(entries, "the tensor", "use mixed_moment")
    every = np.arange(n)
    visits, transient = visit_columns(walk, absorbing, every)
    later = np.where(transient[:, None], walk.expect(visits), 0.0)

    stages: list[Array] = [np.ones(n)]  # in stage p, the first p factors are N and the rest N′
    with np.errstate(over="ignore", invalid="ignore"):
        for factors in range(1, order):
            terms = [_times_delta(stage, axis) for axis, stage in enumerate(stages, 1)]
            stages = [np.tensordot(later, sum(terms), 1)]
            for _ in range(factors):
                stages.append(stages[-1] + terms.pop(0))
        weights = sum(_times_delta(stage, axis) for axis, stage in enumerate(stages, 1))
        return _in_range(np.tensordot(visits, weights, 1))


def _times_delta(tensor: Array, axis: int) -> Array:
    """Multiply by δ between the start and a new index, which is put at `axis`."""
    n = len(tensor)
    wider = np.zeros((n, *tensor.shape))
    np.moveaxis(wider, axis, 1)[np.arange(n), np.arange(n)] = tensor
    return wider


def _in_range(moments: Array) -> Array:
    if not np.isfinite(moments).all():
        raise InputError("the moment is too large for floating point; ask for a lower order")
    return moments
