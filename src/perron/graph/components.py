"""Strong components, numbered so that no link leads to a lower number.

This is Tarjan's algorithm in Pearce's form, which keeps one word per node. It follows links
backwards, so a component is complete only after all that link to it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from perron.graph.adjacency import LINKS_PER_CALL, Adjacency
from perron.graph.topology import Topology, per_topology
from perron.runtime.arrays import Indices, Integers
from perron.runtime.jit import kernel

_DONE = 2**32 - 1  # a finished node is marked _DONE - component, above every visit number


class Components(NamedTuple):
    """Each node's component, and the nodes in the order that the search left them."""

    of_node: Indices
    n_components: int
    finish_order: Indices


class _Search(NamedTuple):
    mark: Indices  # 0 until visited, then the earliest visit that the node is known to reach
    path: Indices
    visit: Indices  # visit number of each node on the path
    next_link: Integers  # where each node on the path resumes
    undecided: Indices  # left by the search, but not yet in a component
    finish_order: Indices
    counters: Integers


@per_topology
def strong_components(topology: Topology) -> Components:
    """Find the strong components. Links of weight zero count as links."""
    n = topology.n_nodes
    mark, path, visit, undecided, finish_order = (np.zeros(n, np.uint32) for _ in range(5))
    counters = np.zeros(6, np.int64)
    search = _Search(mark, path, visit, np.empty(n, np.int64), undecided, finish_order, counters)
    while (count := _advance(topology.incoming, search)) < 0:
        pass
    return Components(np.subtract(_DONE, mark, out=mark), count, finish_order)


@kernel
def _advance(incoming: Adjacency, search: _Search) -> int:
    """Search on for a while. Return the number of components, or -1 if there is more to do."""
    offsets, sources, _ = incoming
    mark, path, visit, next_link, undecided, finish_order, counters = search
    root, depth, visits, n_undecided, n_finished, n_components = counters
    work = 0
    while n_finished < len(mark) and work < LINKS_PER_CALL:
        if depth == 0:
            while mark[root]:
                root += 1
            unseen = root
        else:
            node, link = path[depth - 1], next_link[depth - 1]
            earliest, end = mark[node], offsets[node + 1]
            while link < end and mark[sources[link]]:
                earliest = min(earliest, mark[sources[link]])
                link += 1
            work += link - next_link[depth - 1] + 1
            mark[node], next_link[depth - 1] = earliest, link
            if link == end:
                depth -= 1
                finish_order[n_finished] = node
                n_finished += 1
                undecided[n_undecided] = node
                n_undecided += 1
                if earliest == visit[depth]:
                    while n_undecided and mark[undecided[n_undecided - 1]] >= earliest:
                        n_undecided -= 1
                        mark[undecided[n_undecided]] = _DONE - n_components
                    n_components += 1
                continue
            unseen = sources[link]
        visits += 1
        mark[unseen] = visit[depth] = visits
        path[depth], next_link[depth] = unseen, offsets[unseen]
        depth += 1
    counters[0], counters[1], counters[2] = root, depth, visits
    counters[3], counters[4], counters[5] = n_undecided, n_finished, n_components
    return int(n_components) if n_finished == len(mark) else -1
