"""Mixed moments, against closed forms, the distribution of the counts, and simulation."""

from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from perron import InputError, markov
from tests.support import chain, graph_of

LEAKY = np.array([[0.1, 0.2, 0.0], [0.1, 0.0, 0.15], [0.05, 0.1, 0.1]])


def count_distribution(matrix, start, steps=45):
    """Return every vector of visit counts with its chance, by following all walks."""
    unit = np.eye(len(matrix), dtype=int)
    alive, ended = {(start, tuple(unit[start])): 1.0}, defaultdict(float)
    for _ in range(steps):
        moved = defaultdict(float)
        for (state, counts), chance in alive.items():
            ended[counts] += chance * (1 - matrix[state].sum())
            for following in np.flatnonzero(chance * matrix[state] > 1e-20):
                moved[following, tuple(unit[following] + counts)] += (
                    chance * matrix[state, following]
                )
        alive = moved
    return np.array(list(ended)), np.array(list(ended.values()))


def test_moments_match_the_distribution_of_the_counts():
    counts, chances = count_distribution(LEAKY, 1)
    for order in range(1, 5):
        tensor = markov.moment_tensor(LEAKY, order=order)
        for states in product(range(3), repeat=order):
            expected = chances @ counts[:, states].prod(axis=1)
            assert tensor[1, *states] == pytest.approx(expected, rel=1e-9)
            np.testing.assert_allclose(markov.mixed_moment(LEAKY, states), tensor[:, *states])


def test_moments_match_simulation():
    links, rng = [(0, 1), (0, 2), (1, 1), (1, 3), (2, 0), (2, 4)], np.random.default_rng(0)
    thresholds = (0.8 * chain(5, links)[0] + 0.2 / 5).cumsum(axis=1)
    walks = 100_000
    counts, alive, at = np.zeros((walks, 5)), np.arange(walks), np.zeros(walks, int)
    while len(alive):
        counts[alive, at] += 1
        at = (rng.random((len(at), 1)) > thresholds[at]).sum(axis=1)
        alive, at = alive[at != 4], at[at != 4]
    options = {"absorbing": 4, "damping": 0.8}
    for states in ([1, 3], [2, 2], [0, 1, 3], [1, 1, 2], [0, 4]):
        sample = counts[:, states].prod(axis=1)
        moment = markov.mixed_moment(graph_of(links), states, **options)
        assert moment[0] == pytest.approx(sample.mean(), abs=4 * sample.std() / walks**0.5)
        assert moment[4] == 0
        tensor = markov.moment_tensor(graph_of(links), order=len(states), **options)
        np.testing.assert_allclose(tensor[:, *states], moment)


def test_high_orders_keep_their_digits():
    counts = np.arange(1.0, 2000)
    expected = (0.5**counts * counts**60).sum()  # of a geometric count
    assert markov.mixed_moment([[0.5]], [0] * 60)[0] == pytest.approx(expected, rel=1e-12)
    assert markov.mixed_moment([[0, 0.3], [0, 0]], [1] * 200) == pytest.approx([0.3, 1])


def test_a_large_chain():
    n = 100_000  # each state holds the walk for a geometric time, independently of the others
    matrix = sparse.diags_array([0.5, 0.5], offsets=[0, 1], shape=(n, n))
    moment = markov.mixed_moment(matrix, [10, 10, 70_000, n - 1])
    np.testing.assert_allclose(moment[:11], 6 * 2 * 2)
    assert not moment[11:].any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: markov.moment_tensor(np.eye(100) / 2, order=4), "too large to hold"),
        (lambda: markov.moment_tensor([[0.5]], order=10**9), "too large to hold"),
        (lambda: markov.moment_tensor(LEAKY, order=0), "order must be"),
        (lambda: markov.moment_tensor([[0, 1], [1, 0]]), "never absorbed"),
        (lambda: markov.mixed_moment([[0, 1], [1, 0]], [0]), "never absorbed"),
        (lambda: markov.mixed_moment(np.eye(100) / 2, range(100)), "too large to hold"),
        (lambda: markov.mixed_moment([[0.5]], [0] * 300), "too large for floating point"),
        (lambda: markov.mixed_moment([[0.5]], [0] * 5000), "repeated more than"),
        (lambda: markov.mixed_moment(LEAKY, []), "empty"),
        (lambda: markov.mixed_moment(LEAKY, [0, 9]), "states"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
