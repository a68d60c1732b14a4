"""Tables from which a walk draws its next link in constant time.

An unweighted row is drawn from directly. A weighted one is Walker's alias table: draw a slot,
then keep its link or take its alias. A row depends on its own links alone, so an edit leaves
every other row, and every walk that stays on those, exactly as it was.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from perron.graph._splice import links_from
from perron.graph.adjacency import Adjacency, group_links
from perron.graph.topology import Topology, outgoing, per_topology
from perron.runtime.arrays import NO_WEIGHTS, Array, Indices, Integers, Vector, offsets_of
from perron.walks._walker import pair_up

_MOST_ROWS_SPLICED = 2000


class StepTable(NamedTuple):
    """Each node's links of positive weight. `keep` and `alias` are empty if all weigh the same."""

    offsets: Integers
    targets: Indices
    keep: Vector
    alias: Indices


@per_topology
def step_table(topology: Topology) -> StepTable:
    """Return a graph's table."""
    return _table(outgoing(topology))


def _table(links: Adjacency) -> StepTable:
    if not len(links.weights):
        return StepTable(links.offsets, links.neighbours, NO_WEIGHTS, np.empty(0, np.uint32))
    links = links.without_zeros()
    table = StepTable(
        links.offsets, links.neighbours, links.weights.copy(), links.neighbours.copy()
    )
    for rows in links.row_spans():
        pair_up(table, *rows)
    return table


def step_table_after_edit(old: Topology, new: Topology, changed: Integers) -> StepTable:
    """Return an edited graph's table, by splicing the rows of the `changed` nodes into the old."""
    if len(changed) > _MOST_ROWS_SPLICED or old.weighted != new.weighted:
        return step_table(new)
    if step_table not in new.derived:
        new.derived.setdefault(
            step_table, _spliced(step_table(old), _rows(new, changed), changed, new.n_nodes)
        )
    return step_table(new)


def _rows(topology: Topology, nodes: Integers) -> StepTable:
    incoming = topology.incoming
    wanted = np.zeros(topology.n_nodes, bool)
    wanted[nodes] = True
    links = links_from(incoming.neighbours, wanted)
    rows = nodes.searchsorted(incoming.neighbours[links]).astype(np.uint32)
    targets = (incoming.offsets.searchsorted(links, side="right") - 1).astype(np.uint32)
    weights = incoming.weights[links] if topology.weighted else NO_WEIGHTS
    return _table(group_links(rows, targets, weights, len(nodes)))


def _spliced(old: StepTable, rows: StepTable, nodes: Integers, n_nodes: int) -> StepTable:
    offsets = np.pad(old.offsets, (0, n_nodes + 1 - len(old.offsets)), mode="edge")
    kept_from, kept_to = np.append(0, offsets[nodes + 1]), np.append(offsets[nodes], offsets[-1])
    shifts = offsets_of(np.diff(rows.offsets) - (offsets[nodes + 1] - offsets[nodes]))

    def splice(stored: Array, fresh: Array) -> Array:
        parts = [stored[: kept_to[0]]]
        for at in range(len(nodes)):
            parts += (
                fresh[rows.offsets[at] : rows.offsets[at + 1]],
                stored[kept_from[at + 1] : kept_to[at + 1]],
            )
        return np.concatenate(parts)

    offsets += np.repeat(shifts, np.diff(nodes + 1, prepend=0, append=n_nodes + 1))
    return StepTable(
        offsets,
        splice(old.targets, rows.targets),
        splice(old.keep, rows.keep),
        splice(old.alias, rows.alias),
    )
