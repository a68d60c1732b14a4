"""Turning parcels of links into the blocks that stay cached.

Each block numbers the ends of its links and tells every other block, once, which of that
block's nodes it links to. From then on a message is a bare vector, with no labels in it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from perron.errors import InputError
from perron.graph.adjacency import Adjacency, group_links
from perron.graph.columns import arrow_to_numpy
from perron.graph.topology import Topology
from perron.model._products import add_loops
from perron.model.transition import Transition, transition
from perron.runtime.arrays import NO_WEIGHTS, Indices, Integers, Mask, Vector
from perron.spark.cluster.shards import Shards
from perron.spark.layout import BlockLayout, Nodes, Seats, number_ends, number_together
from perron.spark.weights import Total, check_distinct


class Links(NamedTuple):
    """The links that leave a block's nodes, between *ends* that are numbered by label."""

    block: int
    incoming: Adjacency
    degree: Vector
    """For each end in this block, what its score is divided by; see `Transition`."""
    loops: Vector
    """For each end in this block, the weight of its links to itself."""
    bounds: Integers
    """Block b's nodes are the ends ``bounds[b]:bounds[b + 1]``."""
    seats: Seats

    @property
    def own_ends(self) -> slice:
        return slice(*self.bounds[self.block : self.block + 2].tolist())


class Blocks(NamedTuple):
    """A graph on the cluster."""

    links: Shards
    nodes: Shards
    n_nodes: int


class _HubLinks(NamedTuple):
    """Hub h's links into a block are the rows ``offsets[h]:offsets[h + 1]``."""

    offsets: Integers
    targets: pa.Array
    weights: Vector

    def weights_by_hub(self) -> list[Vector]:
        return [self.weights[first:last] for first, last in pairwise(self.offsets)]


class _Draft(NamedTuple):
    block: int
    ends: pa.Array
    bounds: Integers
    links: Transition
    hub_links: _HubLinks


class _Notice(NamedTuple):
    """The ends that one block has among another's nodes. To itself it sends the rest, too."""

    sender: int
    ends: pa.Array
    has_links: Mask | None = None
    hub_links: _HubLinks | None = None


def build(
    parcels: Shards,
    declared: Shards | None,
    layout: BlockLayout,
    schema: pa.Schema,
    kept: ExitStack,
) -> Blocks:
    """Build the blocks, which stay cached until `kept` closes. `declared` lists all nodes."""
    drafts = parcels.numbered().apply(lambda item: _draft(layout, schema, *item)).cached()
    try:
        totals = []
        if len(layout.hubs):
            parts = drafts.collect(lambda draft: [*map(Total.of, draft.hub_links.weights_by_hub())])
            totals = [Total.merged(of_one_hub) for of_one_hub in zip(*parts, strict=True)]
        notices = drafts.exchange(_announce)
        listed = [] if declared is None else [declared]
        gathered = notices.apply(partial(_gather, layout, totals), *listed)
        nodes, found = gathered.keep(lambda block: (len(block.labels), block.fault))
        kept.callback(nodes.release)
        counts, faults = zip(*found, strict=True)
        for fault in filter(None, faults):
            raise fault
        links, _ = drafts.apply(_finish, nodes).keep(attrgetter("block"))
        kept.callback(links.release)
    finally:
        drafts.release()
    return Blocks(links, nodes, sum(counts))


def _weights(rows: pa.Table) -> Vector | None:
    return arrow_to_numpy(rows["weight"]) if "weight" in rows.column_names else None


def _draft(layout: BlockLayout, schema: pa.Schema, block: int, parcels: list[pa.Table]) -> _Draft:
    rows = pa.concat_tables(parcels) if parcels else pa.Table.from_batches([], schema)
    from_hubs = rows.slice(0, 0)
    if len(layout.hubs):
        marks = layout.from_hubs(rows)
        rows, from_hubs = rows.filter(pc.invert(marks)), rows.filter(marks)
    ends, sources, targets = number_ends(rows["source"], rows["target"])
    links = transition(Topology.from_links(sources, targets, _weights(rows), len(ends)))
    return _Draft(block, ends, layout.bounds_in(ends), links, _by_hub(layout, from_hubs))


def _by_hub(layout: BlockLayout, rows: pa.Table) -> _HubLinks:
    rows = rows.sort_by("source") if len(rows) else rows
    _, (hubs, sources) = number_together([layout.hubs, rows["source"]])
    weights = _weights(rows)
    return _HubLinks(
        np.searchsorted(sources, np.arange(len(hubs) + 1)),
        pa.concat_arrays([layout.hubs[:0], *rows["target"].cast(layout.hubs.type).chunks]),
        np.ones(len(rows)) if weights is None else weights,
    )


def _announce(draft: _Draft) -> Iterator[tuple[int, _Notice]]:
    has_links = np.ones(len(draft.ends), bool)
    has_links[draft.links.dangling] = False
    for block, (first, last) in enumerate(pairwise(draft.bounds.tolist())):
        ends = pa.concat_arrays([draft.ends[first:last]])  # a slice would be sent with its parent
        if block == draft.block:
            yield block, _Notice(draft.block, ends, has_links[first:last], draft.hub_links)
        elif len(ends):
            yield block, _Notice(draft.block, ends)


def _gather(
    layout: BlockLayout,
    totals: list[Total],
    notices: list[_Notice],
    declared: list[pa.Table] | None = None,
) -> Nodes:
    notices = sorted(notices, key=attrgetter("sender"))
    at = next(at for at, notice in enumerate(notices) if notice.hub_links is not None)
    block, _, has_links, from_hubs = notices[at]
    assert from_hubs is not None
    first_hub, last_hub = layout.bounds_in(layout.hubs)[block : block + 2]
    listed = pa.chunked_array(
        [chunk for parcel in declared or [] for chunk in parcel[0].cast(layout.hubs.type).chunks],
        layout.hubs.type,
    )
    labels, (hubs, hub_targets, named, *places) = number_together(
        [
            layout.hubs[first_hub:last_hub],
            from_hubs.targets,
            listed,
            *(each.ends for each in notices),
        ]
    )
    n, receivers = len(labels), np.concatenate(places)
    routes = group_links(receivers, np.arange(len(receivers), dtype=np.uint32), NO_WEIGHTS, n)
    hub_links = None
    if len(hub_targets):
        senders = np.repeat(np.arange(len(totals), dtype=np.uint32), np.diff(from_hubs.offsets))
        shares = np.concatenate(list(map(Total.shares, totals, from_hubs.weights_by_hub())))
        hub_links = group_links(hub_targets, senders, shares, n)
    dangling = np.ones(n, bool)
    dangling[places[at][has_links]] = dangling[hubs] = False
    seats = Seats(places[at], hubs, np.flatnonzero(dangling))
    fault = None if declared is None else _fault_in_list(labels, named)
    return Nodes(block, labels, routes, hub_links, seats, fault)


def _fault_in_list(labels: pa.Array, named: Indices) -> InputError | None:
    try:
        check_distinct(labels, named, "nodes")
    except InputError as error:
        return error
    if len(named) == len(labels):
        return None
    label = labels[int(np.setdiff1d(np.arange(len(labels)), named)[0])].as_py()
    return InputError(
        f"nodes must list every end of a link: the label {label!r} is not in the graph"
    )


def _finish(draft: _Draft, nodes: Nodes) -> Links:
    incoming, degree, _ = draft.links
    first, last = draft.bounds[draft.block : draft.block + 2]
    loops, own = np.zeros(len(degree)), slice(first, last)
    add_loops(incoming, loops, first, last)
    return Links(draft.block, incoming, degree[own], loops[own], draft.bounds, nodes.seats)
