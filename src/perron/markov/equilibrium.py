"""The stationary distribution of every closed class.

Pin one state of a class. Between two visits to it, a walk visits the others in proportion to
their stationary probabilities, periodic or not. So one product with the fundamental matrix of
the chain stopped at the pins serves all classes at once.
"""

from __future__ import annotations

import numpy as np

from perron.errors import InputError
from perron.markov.chain import Chain
from perron.markov.fundamental import Fundamental
from perron.runtime.arrays import Integers, Vector

_SCOUTING_STEPS = 20


def equilibria(chain: Chain, classes: Integers, *, exactly: bool = False) -> tuple[Vector, int]:
    """Return shares of the real states that sum to 1 in each class, and the iterations taken."""
    closed = classes >= 0
    # Excursions from a popular state are short, so they neither overflow nor slow GMRES down.
    popularity = closed.astype(float)
    for _ in range(_SCOUTING_STEPS):
        popularity += popularity @ chain.matrix
    by_popularity = np.flatnonzero(closed)[np.argsort(-popularity[closed], kind="stable")]
    pins = chain.mask(by_popularity[np.unique(classes[by_popularity], return_index=True)[1]])

    between = chain.among(closed & ~pins)
    excursions = Fundamental(between.matrix, between.leaks)
    if exactly and not excursions.exact:
        raise InputError("the method 'gth' would fill in too much on this chain; use 'auto'")
    visits = pins.astype(float)
    visits[closed & ~pins] = excursions.visits((visits @ chain.matrix)[closed & ~pins])
    visits, numbers = visits[: chain.n_states], np.maximum(classes[: chain.n_states], 0)
    return visits / np.bincount(numbers, visits)[numbers], excursions.iterations


def equilibrium(chain: Chain) -> tuple[Vector, int]:
    """Return the stationary distribution of an irreducible chain, and the iterations taken."""
    return equilibria(chain, np.zeros(chain.size, np.int64))
