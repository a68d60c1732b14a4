"""Pickles whose arrays are not copied when they are loaded, as a block's are in every round."""

from __future__ import annotations

import pickle
import struct
from typing import Any

_ALIGNMENT = 16


def dumps(item: Any) -> bytes:
    """Return a count of parts, their lengths, the pickle, and each array that it refers to."""
    arrays: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(item, 5, buffer_callback=arrays.append)
    parts = [memoryview(pickled), *(array.raw() for array in arrays)]
    parts.insert(0, memoryview(struct.pack(f"{1 + len(parts)}q", len(parts), *map(len, parts))))
    return b"".join(it for part in parts for it in (part, bytes(_gap(len(part)))))


def loads(data: bytes) -> Any:
    """Return the item. Its arrays are read-only views of `data`."""
    (count,) = struct.unpack_from("q", data)
    parts, end = [], 8 * (1 + count)
    for length in struct.unpack_from(f"{count}q", data, 8):
        start = end + _gap(end)
        parts.append(memoryview(data)[start : (end := start + length)])
    return pickle.loads(parts[0], buffers=parts[1:])


def _gap(length: int) -> int:
    return -length % _ALIGNMENT
