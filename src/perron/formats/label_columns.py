"""Labels from a file, gathered block by block in as little memory as they need.

They are integers only if every one is a plain integer. Such text can be printed back exactly,
so blocks are read as integers until one proves that all are text.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from perron.graph.columns import arrow_to_numpy, hash_codes, in_order_of_appearance, number_nodes
from perron.graph.labels import IntegerLabels, Labels, TextLabels
from perron.runtime.arrays import Array, Bytes, Indices, Integers
from perron.runtime.jit import kernel

_ZERO, _MINUS = b"0-"


class Ends(NamedTuple):
    """The sources and targets of a block: integer labels, or positions in `names`."""

    sources: Array
    targets: Array
    names: pa.Array | None = None


def read_ends(sources: pa.ChunkedArray, targets: pa.ChunkedArray) -> Ends:
    """Compact two columns of strings."""
    first = _as_integers(sources)
    second = None if first is None else _as_integers(targets)
    if first is None or second is None:
        return _as_names(sources, targets)
    return Ends(first, second)


def _as_names(sources: pa.ChunkedArray, targets: pa.ChunkedArray) -> Ends:
    names, first, second = hash_codes(sources.chunks, targets.chunks)
    return Ends(first, second, names.cast(pa.large_string()))


def _as_integers(column: pa.ChunkedArray) -> Array | None:
    values, first = np.empty(len(column), np.int64), 0
    for chunk in column.chunks:
        _, offsets, data = chunk.buffers()
        bounds = np.frombuffer(offsets, np.uint32, len(chunk) + 1, 4 * chunk.offset)
        if not _parse_integers(bounds, np.frombuffer(data or b"", np.uint8), values[first:]):
            return None
        first += len(chunk)
    narrow = values.astype(np.uint32)
    return narrow if np.array_equal(narrow, values) else values


def join_ends(blocks: list[Ends]) -> tuple[Labels, Indices, Indices]:
    """Number the labels of all blocks. The list is emptied, so that its memory can go."""
    if all(block.names is None for block in blocks):
        return number_nodes(*_concatenated(blocks))
    for at, block in enumerate(blocks):
        if block.names is None:
            as_text = (IntegerLabels(ends.astype(np.int64)).to_arrow() for ends in block[:2])
            blocks[at] = _as_names(*(pa.chunked_array([ends]) for ends in as_text))
    encoded = pa.chunked_array([block.names for block in blocks]).dictionary_encode()
    for at, chunk in enumerate(encoded.chunks):
        number = arrow_to_numpy(chunk.indices).view(np.uint32)
        blocks[at] = Ends(number[blocks[at].sources], number[blocks[at].targets])
    return in_order_of_appearance(TextLabels(encoded.chunks[-1].dictionary), *_concatenated(blocks))


def _concatenated(blocks: list[Ends]) -> tuple[Array, Array]:
    sources = np.concatenate([block.sources for block in blocks])
    targets = np.concatenate([block.targets for block in blocks])
    blocks.clear()
    return sources, targets


@kernel
def _parse_integers(bounds: Indices, text: Bytes, values: Integers) -> bool:
    """Parse strings, unless one is not a plain integer that fits in 64 bits."""
    for row in range(len(bounds) - 1):
        first, last = np.int64(bounds[row]), np.int64(bounds[row + 1])
        negative = first < last and text[first] == _MINUS
        first += negative
        digits = last - first
        if not 1 <= digits <= 19 or (text[first] == _ZERO and (digits > 1 or negative)):
            return False
        value = np.uint64(0)
        for at in range(first, last):
            digit = np.uint8(text[np.uint64(at)] - _ZERO)
            if digit > 9:
                return False
            value = value * np.uint64(10) + digit
        if np.int64(value) < 0:
            return False
        values[row] = -np.int64(value) if negative else np.int64(value)
    return True
