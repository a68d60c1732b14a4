"""Adding and removing links and nodes in one pass over the rows, with no sorting anew."""

from __future__ import annotations

import numpy as np

from perron.errors import InputError
from perron.graph._links import match
from perron.graph._splice import splice
from perron.graph.adjacency import Adjacency, group_links
from perron.graph.edges import Edges
from perron.graph.labels import Labels, edited, find, locate
from perron.graph.topology import Topology, Version, unless_all_ones
from perron.runtime.arrays import NO_WEIGHTS, Indices, Integers, Mask, Vector, for_kernel

_NO_NODES: Integers = np.empty(0, np.int64)


def within(edges: Edges, labels: Labels, role: str) -> Edges:
    """Renumber links to follow a graph's labels, all of which it must have."""
    if edges.labels is labels:
        return edges
    number = locate(labels, edges.labels, role).astype(np.uint32)
    return Edges(labels, number[edges.sources], number[edges.targets], edges.weights)


def find_links(topology: Topology, edges: Edges) -> tuple[Integers, Mask]:
    """Return the stored links that join the given pairs, and which pairs have any."""
    if not len(edges.sources):
        return np.empty(0, np.int64), np.empty(0, bool)
    pairs = np.arange(len(edges.sources), dtype=np.uint32)
    wanted = group_links(edges.targets, pairs, NO_WEIGHTS, topology.n_nodes)
    matching, exists = np.zeros(topology.n_links, bool), np.zeros(len(pairs), bool)
    match(topology.incoming, wanted, edges.sources, matching, exists)
    return np.flatnonzero(matching), exists


def edit_links(
    labels: Labels, topology: Topology, add: Edges, remove: Edges, gone: Integers = _NO_NODES
) -> tuple[Labels, Topology]:
    """Remove some pairs and the nodes `gone`, then add links, whose new labels become new nodes."""
    remove = within(remove, labels, "remove")
    dropped, exists = find_links(topology, remove)
    if not exists.all():
        raise InputError(f"remove: {remove.describe(int(exists.argmin()))} is not in the graph")
    moved_to = np.full(len(labels), -1)
    moved_to[np.delete(np.arange(len(labels)), gone)] = np.arange(len(labels) - len(gone))
    if len(gone) or add.labels is not labels:
        is_new = np.append(moved_to, -1)[find(labels, add.labels)] < 0
        labels = edited(labels, moved_to, add.labels[is_new].tolist())
    add = within(add, labels, "add")
    # Once nodes have other numbers, walks on the old graph cannot be carried over.
    changed = np.concatenate([add.sources, remove.sources])
    version = Version() if len(gone) else Version(topology.version, changed)
    renumbered = moved_to[: len(moved_to) if len(gone) else 0].astype(np.uint32)
    result = Topology(_spliced(topology.incoming, dropped, renumbered, add), version)
    result.known_totals = _totals_left_alone(topology, add, remove, gone)
    return labels, result


def _totals_left_alone(old: Topology, add: Edges, remove: Edges, gone: Integers) -> Vector | None:
    if old.known_totals is None:
        return None
    before, (offsets, sources, _) = old.known_totals.copy(), old.incoming
    before[remove.sources] = np.nan
    for first, last in zip(offsets[gone].tolist(), offsets[gone + 1].tolist(), strict=True):
        before[sources[first:last]] = np.nan
    after = np.full(len(add.labels), np.nan)
    after[: len(before) - len(gone)] = np.delete(before, gone)
    after[add.sources] = np.nan
    return after


def changed_sources(old: Topology, new: Topology) -> Integers | None:
    """Return the nodes whose links the edits from `old` to `new` changed, if edits lead there."""
    changed, version = [np.empty(0, np.int64)], new.version
    while version is not old.version:
        if version.edited_from is None or version.changed_sources is None:
            return None
        changed.append(version.changed_sources)
        version = version.edited_from
    return np.unique(np.concatenate(changed))


def _spliced(old: Adjacency, dropped: Integers, renumbered: Indices, add: Edges) -> Adjacency:
    """Return the links that stay, with `add` at the ends of their rows."""
    weights = NO_WEIGHTS if add.weights is None else unless_all_ones(for_kernel(add.weights, float))
    added = group_links(add.targets, add.sources, weights, len(add.labels))
    room = len(old.neighbours) + len(add.sources)
    weights = np.empty(room if len(old.weights) or len(weights) else 0)
    new = Adjacency(np.empty_like(added.offsets), np.empty(room, np.uint32), weights)
    splice(old, np.append(dropped, room), renumbered, added, new)
    size = new.offsets[-1]
    sources, weights = new.neighbours[:size], new.weights[:size]
    if 2 * size < room:  # a view would keep all that room
        sources, weights = sources.copy(), weights.copy()
    return Adjacency(new.offsets, sources, weights)
