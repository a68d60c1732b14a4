"""Saved graphs: an Arrow IPC file whose arrays are used where they lie.

The file holds one row. Its four columns are lists: ``offsets``, ``sources`` and ``weights`` are
the links grouped by target, and ``labels`` names the nodes. The schema's metadata gives the
version, the direction, the kind of labels and a checksum of all of these.

Every later release must open version 1, so nothing here may change for it. Kernels check no
bounds, so all that they rely on is verified on opening, whatever the checksum says.
"""

from __future__ import annotations

import datetime
import decimal
import fractions
import json
import mmap
import uuid
import zlib
from collections.abc import Callable
from typing import IO, Any

import numpy as np
import pyarrow as pa

from perron.errors import InputError
from perron.graph._links import imbalance
from perron.graph.adjacency import Adjacency
from perron.graph.columns import arrow_to_numpy
from perron.graph.labels import IntegerLabels, Labels, TextLabels, labels_from, plain
from perron.graph.sides import Sided, SidedLabels, sided
from perron.graph.topology import MOST_NODES, Topology
from perron.runtime.arrays import Array, for_kernel
from perron.tables.parsed import GraphParts

VERSION = 1
VERSION_KEY = b"perron.version"

_DIRECTED, _LABELS, _CHECKSUM = b"perron.directed", b"perron.labels", b"perron.crc32"
_SIDED = b"perron.sided"  # only says how to show the labels, so it may be absent
_LINK_TYPES = {"offsets": pa.int64(), "sources": pa.uint32(), "weights": pa.float64()}
_LABEL_TYPES = {b"integer": pa.int64(), b"text": pa.large_string(), b"tagged": pa.large_string()}


def write_saved(saved: GraphParts, stream: IO[bytes]) -> None:
    """Write a graph. The same graph always gives the same arrays and metadata."""
    kind, labels = _stored_labels(saved.labels)
    offsets, sources, weights = saved.topology.incoming
    columns = [_wrapped(offsets), _wrapped(sources), _wrapped(weights), labels]
    facts = {
        VERSION_KEY: b"%d" % VERSION,
        _DIRECTED: b"true" if saved.directed else b"false",
        _LABELS: kind,
    }
    lists = [
        pa.LargeListArray.from_arrays(_wrapped(np.array([0, len(column)], np.int64)), column)
        for column in columns
    ]
    if isinstance(saved.labels, SidedLabels):
        facts[_SIDED] = b"true"
    facts[_CHECKSUM] = _checksum(facts, columns)
    row = pa.RecordBatch.from_arrays(lists, [*_LINK_TYPES, "labels"], metadata=facts)
    with pa.ipc.new_file(stream, row.schema) as writer:
        writer.write_batch(row)


def read_saved(memory: mmap.mmap | bytearray) -> GraphParts:
    """Check a file's bytes, and return a graph whose arrays are views of them."""
    whole = pa.py_buffer(memory)
    try:
        facts, columns = _verified_columns(whole)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        raise _damaged("it is cut short, or its Arrow container is broken") from None

    incoming = Adjacency(*(for_kernel(arrow_to_numpy(column)) for column in columns[:3]))
    directed = facts[_DIRECTED] == b"true"
    _check_links(incoming, len(columns[3]), directed)
    labels = _restored_labels(facts[_LABELS], columns[3])
    if _SIDED in facts and all(isinstance(each, tuple) and len(each) == 2 for each in labels):
        labels = sided(labels.tolist())
    return GraphParts(labels, Topology(incoming), directed)


def _damaged(cause: str) -> InputError:
    return InputError(f"the saved graph is damaged: {cause}")


def _wrapped(values: Array) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def _checksum(facts: dict[bytes, bytes], columns: list[pa.Array]) -> bytes:
    """Return the CRC-32 of three facts, then of each column's length and values."""
    crc = zlib.crc32(b",".join(facts[key] for key in (VERSION_KEY, _DIRECTED, _LABELS)))
    for column in columns:
        crc = zlib.crc32(len(column).to_bytes(8, "little"), crc)
        if column.type != pa.large_string():
            crc = zlib.crc32(arrow_to_numpy(column).data, crc)
        elif len(column):
            _, offsets, text = column.buffers()
            bounds = np.frombuffer(offsets, np.int64, len(column) + 1, 8 * column.offset)
            crc = zlib.crc32(np.diff(bounds).data, crc)
            crc = zlib.crc32(memoryview(text or b"")[bounds[0] : bounds[-1]], crc)
    return b"%08x" % crc


def _verified_columns(whole: pa.Buffer) -> tuple[dict[bytes, bytes], list[pa.Array]]:
    reader = pa.ipc.open_file(whole)
    facts = reader.schema.metadata or {}
    version = facts.get(VERSION_KEY, b"")
    if not version.isdigit() or int(version) < 1:
        raise _damaged("it has no format version")
    if int(version) > VERSION:
        raise InputError(
            f"the graph was saved in format version {int(version)}, and this release reads up to "
            f"version {VERSION}; upgrade Perron"
        )
    if facts.get(_DIRECTED) not in (b"true", b"false") or facts.get(_LABELS) not in _LABEL_TYPES:
        raise _damaged("its metadata is incomplete")
    types = _LINK_TYPES | {"labels": _LABEL_TYPES[facts[_LABELS]]}
    schema = pa.schema({name: pa.large_list(kind) for name, kind in types.items()})
    if not reader.schema.equals(schema) or reader.num_record_batches != 1:
        raise _damaged("it has the wrong columns")
    row = reader.get_batch(0)
    row.validate(full=True)
    columns = [column.values for column in row.columns]
    if len(row) != 1 or any(column.null_count for column in columns):
        raise _damaged("it has the wrong rows")
    if _checksum(facts, columns) != facts.get(_CHECKSUM):
        raise _damaged("its checksum does not match")
    return facts, columns


def _check_links(incoming: Adjacency, n_nodes: int, directed: bool) -> None:
    offsets, sources, weights = incoming
    if n_nodes > MOST_NODES or len(offsets) != n_nodes + 1:
        raise _damaged("its labels and its links disagree on the number of nodes")
    if offsets[0] != 0 or offsets[-1] != len(sources) or (offsets[1:] < offsets[:-1]).any():
        raise _damaged("its links are out of order")
    if len(sources) and sources.max() >= n_nodes:
        raise _damaged("a link starts at a node that does not exist")
    if len(weights) not in (0, len(sources)):
        raise _damaged("it has not one weight for each link")
    if len(weights) and not 0 <= weights.min() <= weights.max() < np.inf:
        raise _damaged("a weight is negative or not finite")
    if not directed and sum(imbalance(incoming, *span) for span in incoming.row_spans()) % 2**64:
        raise _damaged("it is undirected, but a link has no way back")


_SPELLINGS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "none": (type(None), lambda _: None, lambda _: None),
    "bool": (bool, bool, bool),
    "int": (int, hex, lambda text: int(text, 16)),
    "float": (float, float.hex, float.fromhex),
    "str": (str, str, str),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "tuple": (tuple, lambda items: [*map(_tagged, items)], lambda items: (*map(_untagged, items),)),
    "frozenset": (
        frozenset,
        lambda items: sorted(map(_tagged, items), key=repr),
        lambda items: frozenset(map(_untagged, items)),
    ),
    "date": (datetime.date, str, datetime.date.fromisoformat),
    "time": (datetime.time, str, datetime.time.fromisoformat),
    "datetime": (datetime.datetime, str, datetime.datetime.fromisoformat),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "fraction": (
        fractions.Fraction,
        fractions.Fraction.as_integer_ratio,
        lambda ratio: fractions.Fraction(*map(int, ratio)),
    ),
    "uuid": (uuid.UUID, str, lambda text: uuid.UUID(str(text))),
}
"""For each tag: the exact type, its way into JSON, and its way back."""

_TAGS = {kind: tag for tag, (kind, _, _) in _SPELLINGS.items()} | {Sided: "tuple"}


def _tagged(label: Any) -> list[Any]:
    label = plain(label)
    zone = getattr(label, "tzinfo", None)  # text keeps an offset, but not a zone's rules
    if type(label) not in _TAGS or not isinstance(zone, datetime.timezone | None):
        raise InputError(
            f"the label {label!r}, of type {type(label).__name__}, cannot be saved as it is; "
            "relabel the graph with integers, text or tuples of them"
        )
    tag = _TAGS[type(label)]
    return [tag, _SPELLINGS[tag][1](label)]


def _untagged(pair: list[Any]) -> Any:
    tag, spelling = pair
    return _SPELLINGS[tag][2](spelling)


def _stored_labels(labels: Labels) -> tuple[bytes, pa.Array]:
    if isinstance(labels, IntegerLabels):
        return b"integer", labels.to_arrow()
    if isinstance(labels, TextLabels):
        return b"text", labels.to_arrow()
    values = labels.tolist()
    if set(map(type, values)) == {str}:
        try:
            return b"text", pa.array(values, pa.large_string())
        except UnicodeError:  # lone surrogates, which JSON can spell
            pass
    return b"tagged", pa.array([json.dumps(_tagged(value)) for value in values], pa.large_string())


def _restored_labels(kind: bytes, column: pa.Array) -> Labels:
    labels: Labels
    if kind == b"integer":
        values = for_kernel(arrow_to_numpy(column))
        ascending = np.sort(values, kind="stable")  # linear, where they ascend already
        labels, distinct = IntegerLabels(values), bool((ascending[1:] > ascending[:-1]).all())
    elif kind == b"text":
        labels, distinct = TextLabels(column), len(column.unique()) == len(column)
    else:
        try:
            labels = labels_from([_untagged(json.loads(text)) for text in column.to_pylist()])
            distinct = len(set(labels)) == len(labels)
        except (ValueError, TypeError, KeyError, ArithmeticError, RecursionError):
            raise _damaged("a label cannot be read") from None
    if not distinct:
        raise _damaged("a label is repeated")
    return labels
