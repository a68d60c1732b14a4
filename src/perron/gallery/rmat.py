"""R-MAT graphs (Chakrabarti, Zhan and Faloutsos), with the parameters of Graph 500."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from perron.errors import InputError
from perron.gallery.limits import check_size
from perron.inputs.graph import Graph
from perron.runtime.arrays import Indices
from perron.runtime.checks import random_generator, whole_number

_A, _B, _C = 0.57, 0.19, 0.19  # the chances of three quadrants; the fourth has the rest
_BATCH = 1 << 18


def rmat_link_count(scale: int, edge_factor: int) -> int:
    """Return the number of links, if the parameters are valid."""
    if whole_number("scale", scale) > 30:
        raise InputError(f"scale must be at most 30, not {scale}")
    return whole_number("edge_factor", edge_factor, least=1) << int(scale)


def rmat_batches(scale: int, edge_factor: int, rng: Any) -> Iterator[tuple[Indices, Indices]]:
    """Yield the sources and targets of an R-MAT graph, a batch at a time."""
    n_links, random = rmat_link_count(scale, edge_factor), random_generator(rng)
    shuffled = np.arange(1 << scale, dtype=np.uint32)
    random.shuffle(shuffled)
    for first in range(0, n_links, _BATCH):
        sources, targets = np.zeros((2, min(_BATCH, n_links - first)), np.uint32)
        for _ in range(scale):
            draw = random.random(len(sources), np.float32)
            lower = draw >= _A + _B
            sources += sources + lower
            targets += targets + ((draw >= _A) ^ lower ^ (draw >= _A + _B + _C))
        yield shuffled[sources], shuffled[targets]


def rmat(scale: int, edge_factor: int = 16, *, rng: Any = None) -> Graph:
    """Return ``edge_factor * 2**scale`` links among shuffled ids below ``2**scale``.

    Repeated links and self-loops stay. Ids that no link touches are not nodes.

    Examples
    --------
    >>> rmat(10, rng=0).n_links
    16384
    """
    check_size(rmat_link_count(scale, edge_factor), "links")
    sources, targets = map(np.concatenate, zip(*rmat_batches(scale, edge_factor, rng), strict=True))
    return Graph.from_edges(sources, targets)
