"""The driver's side of the rounds: the bound, and the mix that accelerates them.

The next round starts from the affine combination of recent iterates whose residual is least
(Anderson). That carries no guarantee, whereas a round from the best iterate alone shrinks the
residual about as a power step does or more. So the mix is dropped whenever progress lags.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from perron.model.bound import with_allowance
from perron.runtime.arrays import Vector
from perron.spark import rounds
from perron.spark.blocks import Blocks
from perron.spark.cluster.shards import Shards
from perron.spark.rounds import Model, Restarts

_DEPTH = 5
_PATIENCE = 4  # rounds in which the best residual must shrink as in two power steps
_RIDGE = 1e-12


class Reached(NamedTuple):
    """Each block's `Iterate`, and a proven bound on the L1 norm of the whole residual."""

    iterate: Shards
    residual: float


def restarts_of(blocks: Blocks, teleport: Shards | None, jump: Shards | None) -> Shards:
    """Bring v and d together. None is uniform, and stays a single number."""
    uniform = 1 / blocks.n_nodes
    even = blocks.nodes.apply(lambda _: uniform)
    if teleport is jump:
        return (teleport or even).apply(lambda both: Restarts(both, both)).cached()
    return (teleport or even).apply(Restarts, jump or even).cached()


def solve(
    blocks: Blocks, model: Model, restarts: Shards, start: Shards | None
) -> Generator[Reached, None, None]:
    """Yield the best iterate so far after each round. It is valid until the next is asked for."""
    if start is None:
        origin = blocks.nodes.apply(partial(rounds.from_nothing, model), restarts)
    else:
        origin = start.apply(rounds.from_scores)
    history: list[Reached] = []
    progress: list[float] = []
    mix = [1.0]
    try:
        while True:
            earlier = [each.iterate for each in history]
            messages = blocks.links.exchange(partial(rounds.send, model, mix), *earlier or [origin])
            receive = partial(rounds.receive, model)
            received = blocks.nodes.apply(receive, restarts, messages, *earlier)
            iterate, reports = received.keep(attrgetter("report"), detached=True)
            history.append(Reached(iterate, math.inf))
            residuals, masses, products = zip(*reports, strict=True)
            messages.release_messages()
            residual = with_allowance(
                sum(residuals), sum(masses), model.n_nodes, stages=rounds.STAGES
            )
            history[-1] = Reached(iterate, residual)
            best = min(reversed(history), key=attrgetter("residual"))
            yield best

            progress.append(best.residual)
            if (
                len(progress) > _PATIENCE
                and best.residual > model.damping**2 * progress[-1 - _PATIENCE]
            ):
                wanted, progress = [history.index(best)], [best.residual]
            else:
                wanted = [*range(len(history))]
                if len(history) > _DEPTH:
                    wanted.remove(1 if history[0] is best else 0)
            mix = _least_mix(np.sum(products, axis=0)[np.ix_(wanted, wanted)])
            for at in set(range(len(history))).difference(wanted):
                history[at].iterate.release()
            history = [history[at] for at in wanted]
    finally:
        for each in history:
            each.iterate.release()


def _least_mix(products: Vector) -> list[float]:
    """Return the weights c, of sum 1, that minimise cᵀGc."""
    norms = np.sqrt(np.maximum(products.diagonal(), 1e-100))
    cosines = products / np.outer(norms, norms) + _RIDGE * np.eye(len(norms))
    mix = np.linalg.solve(cosines, 1 / norms) / norms
    return (mix / mix.sum()).tolist()
