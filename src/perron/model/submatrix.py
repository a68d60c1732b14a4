"""Parts of the link matrix H, for the methods that work on some of the nodes only."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from perron.graph.adjacency import LINKS_PER_TASK, Adjacency
from perron.model._products import pull_at
from perron.model.transition import Transition
from perron.runtime.arrays import Integers, Mask, Vector, offsets_of
from perron.runtime.threads import run_all


class Columns:
    """The links into some nodes, read where they lie."""

    def __init__(self, links: Transition, nodes: Integers) -> None:
        self.links, self.nodes = links, nodes
        offsets = offsets_of(np.diff(links.incoming.offsets)[nodes])
        self.n_links = int(offsets[-1])
        cuts = np.searchsorted(offsets, np.arange(LINKS_PER_TASK, self.n_links, LINKS_PER_TASK))
        self.spans = [slice(*ends) for ends in pairwise([0, *cuts.tolist(), len(nodes)])]

    def spread(self, x: Vector, threads: int = 1) -> Vector:
        """Return xH at these nodes."""
        incoming, given, received = self.links.incoming, x / self.links.degree, np.empty(len(self))
        run_all(
            lambda at: pull_at(incoming, self.nodes[at], given, received[at]), self.spans, threads
        )
        return received

    def __len__(self) -> int:
        return len(self.nodes)


def links_among(links: Transition, inside: Mask) -> Transition:
    """Return the block of H on the marked nodes. Links that leave take their share with them."""
    incoming = links.incoming
    kept = np.repeat(inside, np.diff(incoming.offsets)) & inside[incoming.neighbours]
    offsets, sources, shares = incoming.keeping(kept)
    number = offsets_of(inside).astype(np.uint32)
    block = Adjacency(offsets[np.append(inside, True)], number[sources], shares)
    dangling = number[links.dangling[inside[links.dangling]]].astype(np.int64)
    return Transition(block, links.degree[inside], dangling)


def all_but(nodes: Integers, n_nodes: int) -> Mask:
    """Mark the nodes that are not among `nodes`."""
    marked = np.ones(n_nodes, bool)
    marked[nodes] = False
    return marked
