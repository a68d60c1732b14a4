"""Which block each node and each link belongs to.

Blocks are ranges of labels, since neighbouring ids and URLs tend to link to each other and a
link within a block costs no traffic. A link lives with its source, so a node with very many
in-links costs each block one sum. A node with very many out-links is a hub: its links live with
their targets, and its score is sent to every block, as in PowerLyra (Chen et al.).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from perron.errors import InputError
from perron.graph.adjacency import Adjacency, group_links
from perron.graph.columns import arrow_to_numpy, as_column
from perron.graph.labels import as_arrow
from perron.graph.numbering import number_nodes
from perron.runtime.arrays import NO_WEIGHTS, Array, Indices, Integers, offsets_of

_ROW_BYTES = 32
_LEAST_BLOCK, _USUAL_BLOCK = 100_000 * _ROW_BYTES, 1 << 29
_MOST_TEXT_IN_A_BLOCK = 1 << 29  # a quarter of what Spark can hold as one object
_SAMPLE_PER_BLOCK, _LEAST_SAMPLE_PER_BLOCK, _SAMPLE_BYTES_PER_BLOCK = 500, 50, 1 << 21


def take(values: pa.Array | pa.Table, positions: Array) -> pa.Array | pa.Table:
    """Copy some rows."""
    return values.take(as_arrow(positions))


def number_ends(sources: pa.Array, targets: pa.Array) -> tuple[pa.Array, Indices, Indices]:
    """Return the distinct labels in ascending order, and the position of each end among them."""
    found, first, second = number_nodes(
        as_column(sources, "sources"), as_column(targets, "targets")
    )
    if pa.types.is_integer(sources.type):
        return found.to_arrow(), first, second
    labels = found.to_arrow().cast(pa.large_string())
    order = arrow_to_numpy(pc.sort_indices(labels))
    rank = np.empty(len(order), np.uint32)
    rank[order] = np.arange(len(order))
    return take(labels, order), rank[first], rank[second]


def number_together(columns: list[pa.Array]) -> tuple[pa.Array, list[Indices]]:
    """Do the same for any columns. They take the type of the first."""
    joined = pa.chunked_array(
        [
            chunk.cast(columns[0].type)
            for column in columns
            for chunk in getattr(column, "chunks", [column])
        ],
        columns[0].type,
    )
    labels, positions, _ = number_ends(joined, joined)
    return labels, np.split(
        positions, np.cumsum([len(column) for column in columns[:-1]], dtype=int)
    )


def row_sizes(table: pa.Table) -> Integers:
    """Return about how many bytes each row takes while its block is built."""
    sizes = np.full(len(table), _ROW_BYTES)
    for column in table.columns:
        if column.type == pa.large_string():
            sizes += arrow_to_numpy(pc.binary_length(column))
    return sizes


class Bulk(NamedTuple):
    """A number of rows, the sum of their sizes, and the sum of the squares of those."""

    n_rows: int = 0
    size: int = 0
    squares: float = 0

    @classmethod
    def of(cls, table: pa.Table) -> Bulk:
        sizes = row_sizes(table)
        return cls(len(sizes), int(sizes.sum()), float(np.square(sizes, dtype=float).sum()))

    def plus(self, other: Bulk) -> Bulk:
        return Bulk(
            self.n_rows + other.n_rows, self.size + other.size, self.squares + other.squares
        )

    def n_blocks(self, asked: int | None, cores: int) -> int:
        """Return how many blocks to make. Long labels may need more than were asked for."""
        if asked is None:
            asked = max(math.ceil(self.size / _USUAL_BLOCK), min(cores, self.size // _LEAST_BLOCK))
        text = self.size - _ROW_BYTES * self.n_rows
        return max(1, asked, math.ceil(text / _MOST_TEXT_IN_A_BLOCK))

    def sampling_rate(self, n_blocks: int) -> float:
        """Return the rows to draw for each byte. Long rows are drawn more often, and so fewer."""
        affordable = _SAMPLE_BYTES_PER_BLOCK * self.size / self.squares
        count = min(_SAMPLE_PER_BLOCK, max(_LEAST_SAMPLE_PER_BLOCK, affordable))
        return count * n_blocks / self.size


class BlockLayout(NamedTuple):
    """The first label of each block but the first, and the hubs. Both ascend."""

    cuts: pa.Array
    hubs: pa.Array

    @classmethod
    def from_sample(
        cls, sample: pa.Table, n_blocks: int, nodes: pa.Table | None = None
    ) -> BlockLayout:
        """Make blocks of about equal size, or fewer of them if there are too few labels.

        The sample of links, and that of any list of `nodes`, are drawn in proportion to size.
        """
        listed = [] if nodes is None else [nodes["node"]]
        labels, (sources, targets, *named) = number_together(
            [sample["source"], sample["target"], *listed]
        )
        # Counting only links with weight proves that no hub is dangling.
        weighty = arrow_to_numpy(sample["weight"]) > 0 if "weight" in sample.column_names else ...
        counts = np.bincount(sources[weighty], minlength=len(labels))
        is_hub = (counts > len(sample) / (2 * n_blocks)) & (n_blocks > 1)
        homes = np.where(is_hub[sources], targets, sources)
        work = np.sort(np.concatenate([homes, np.unique(targets), *named]))
        cuts = (
            np.unique(work[np.arange(1, n_blocks) * len(work) // n_blocks]) if len(work) else work
        )
        return cls(take(labels, cuts), take(labels, np.flatnonzero(is_hub)))

    @property
    def n_blocks(self) -> int:
        return len(self.cuts) + 1

    def blocks_of(self, labels: pa.Array) -> Integers:
        """Return the block of each label."""
        if pa.types.is_integer(labels.type):
            return np.searchsorted(arrow_to_numpy(self.cuts), arrow_to_numpy(labels), "right")
        _, (cuts, positions) = number_together([self.cuts, labels])
        return np.searchsorted(cuts, positions, "right")

    def bounds_in(self, labels: pa.Array) -> Integers:
        """Return where each block starts among ascending labels, and where the last one ends."""
        return offsets_of(np.bincount(self.blocks_of(labels), minlength=self.n_blocks))

    def from_hubs(self, links: pa.Table) -> pa.Array:
        """Mark the links that leave a hub."""
        return pc.is_in(links["source"], self.hubs)

    def address(self, tables: Iterable[pa.Table]) -> Iterator[tuple[int, pa.Table]]:
        """Sort links, or rows that start with a node, into parcels for their blocks."""
        for rows in tables:
            homes = rows[0]
            if len(self.hubs) and "target" in rows.column_names:
                homes = pc.if_else(self.from_hubs(rows), rows["target"], homes)
            blocks, places = self.blocks_of(homes), np.arange(len(rows), dtype=np.uint32)
            bounds, order, _ = group_links(
                blocks.astype(np.uint32), places, NO_WEIGHTS, self.n_blocks
            )
            for block in np.flatnonzero(np.diff(bounds)).tolist():
                yield block, take(rows, order[bounds[block] : bounds[block + 1]])


class Seats(NamedTuple):
    """Positions among a block's nodes."""

    ends: Indices
    hubs: Indices
    dangling: Integers


class Nodes(NamedTuple):
    """A block's nodes in ascending order, and how to add up what is sent to them."""

    block: int
    labels: pa.Array
    routes: Adjacency
    """For each node, its places in all blocks' messages, laid end to end."""
    hub_links: Adjacency | None
    seats: Seats
    fault: InputError | None
