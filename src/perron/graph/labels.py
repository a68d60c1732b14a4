"""The names of a graph's nodes, stored compactly and handed back as the user gave them."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from perron.errors import InputError
from perron.graph._labels import copy_strings, decode_all
from perron.graph.lookup import Lookup
from perron.runtime.arrays import Array, Bytes, Integers, for_kernel, offsets_of
from perron.runtime.checks import did_you_mean

if TYPE_CHECKING:
    import pyarrow as pa

_BATCH = 1 << 14
_MOST_SUGGESTED_FROM = 200_000  # keeps the error for an unknown label quick


def as_arrow(numbers: Array) -> Any:
    """Wrap an array. Arrow's own way would import pandas first."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(np.ascontiguousarray(numbers))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), buffers)


def plain(label: Any) -> Any:
    """Turn a NumPy number or string into Python's own."""
    return label.item() if isinstance(label, np.number | np.character | np.bool_) else label


def labels_from(values: Sequence[Any]) -> Labels:
    """Store distinct Python labels in the most compact form that gives them back unchanged."""
    kinds = set(map(type, values))
    if any(issubclass(kind, np.generic) for kind in kinds):
        values = [plain(value) for value in values]
        kinds = set(map(type, values))
    if kinds <= {int}:
        try:
            return IntegerLabels(np.array(values, np.int64))
        except OverflowError:
            pass
    return Labels(np.fromiter(values, object, len(values)))


class Labels(Sequence[Any]):
    """An immutable sequence of distinct labels. NumPy arrays index it, too."""

    def __init__(self, values: Any) -> None:
        self._values = values
        self._lookup: Any = None

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, key: int) -> Any: ...
    @overload
    def __getitem__(self, key: slice | Array | list[int]) -> Labels: ...
    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | Integral):
            return self._at(range(len(self))[int(key)])
        return self._select(key)

    def __iter__(self) -> Iterator[Any]:
        batches = (self[first : first + _BATCH] for first in range(0, len(self), _BATCH))
        return itertools.chain.from_iterable(batch.tolist() for batch in batches)

    def __contains__(self, label: object) -> bool:
        return self._find(label) >= 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Labels | list | tuple | range):
            return NotImplemented
        if self is other:
            return True
        if isinstance(self, IntegerLabels) and isinstance(other, IntegerLabels):
            return np.array_equal(self._values, other._values)
        return len(self) == len(other) and self.tolist() == list(other)

    __hash__ = None  # type: ignore[assignment]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._values, dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._values,)

    def __repr__(self) -> str:
        if len(self) <= 20:
            return repr(self.tolist())
        return f"{self[:10].tolist()!r}"[:-1] + f", ... {len(self):,} in all]"

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        """Return a label's position in node order."""
        position = self._find(value)
        if position not in range(len(self))[start:stop]:
            raise unknown_label(self, value)
        return position

    def tolist(self) -> list[Any]:
        """Return the labels as a list."""
        return self._values.tolist()

    def to_arrow(self) -> pa.Array:
        """Return the labels as an Arrow array. Labels of mixed or other types become text."""
        import pyarrow as pa

        labels = self.tolist()
        if set(map(type, labels)) in ({float}, {bytes}, {bool}):
            return pa.array(labels)
        return pa.array([str(label) for label in labels], pa.large_string())

    def _at(self, position: int) -> Any:
        return self._values.item(position)

    def _select(self, key: Any) -> Labels:
        return type(self)(self._values[key])

    def _table(self) -> Lookup:
        if self._lookup is None:
            self._lookup = Lookup.of(self)
        return self._lookup

    def _find(self, label: object) -> int:
        return self._table().find(label)

    def _find_all(self, labels: Iterable[Any]) -> Integers:
        return self._table().find_all(wanted) if (wanted := list(labels)) else np.empty(0, np.int64)

    def _extended(self, labels: list[Any]) -> Labels:
        if type(self) is Labels and len(self) and type(self[0]) is not int:  # it stays as it is
            more = np.fromiter(map(plain, labels), object, len(labels))
            return Labels(np.concatenate([self._values, more]))
        return labels_from(self.tolist() + labels)

    def _hint(self, label: object) -> str:
        """Say what an unknown label could have meant, where the kind of labels knows best."""
        return ""


class IntegerLabels(Labels):
    """Labels in an int64 array, looked up by bisection."""

    def to_arrow(self) -> pa.Array:
        return as_arrow(self._values)

    def _find(self, label: object) -> int:
        if not isinstance(label, int | Real) or not -(2**63) <= float(label) <= 2**63:
            return -1
        whole = int(label)  # type: ignore[arg-type]
        if whole != label or not -(2**63) <= whole < 2**63:
            return -1
        if 0 <= whole < len(self._values) and self._values[whole] == whole:
            return whole
        return int(self._find_all(np.array([whole]))[0])

    def _find_all(self, labels: Iterable[Any]) -> Integers:
        if isinstance(labels, list) and len(labels) > 2 and set(map(type, labels)) == {int}:
            labels = labels_from(labels)
        if not isinstance(labels, np.ndarray | IntegerLabels):
            return np.fromiter(map(self._find, labels), np.int64)
        wanted = np.asarray(labels)
        if not np.can_cast(wanted.dtype, np.int64):
            return np.fromiter(map(self._find, wanted.tolist()), np.int64)
        if not len(self):
            return np.full(len(wanted), -1)
        guesses = wanted.astype(np.int64).clip(0, len(self) - 1)
        if np.array_equal(self._values[guesses], wanted):  # labels are often their own positions
            return guesses
        if self._lookup is None:
            order = np.argsort(self._values, kind="stable")
            self._lookup = order, self._values[order]
        order, ascending = self._lookup
        if int(ascending[-1]) - int(ascending[0]) == len(self) - 1:
            slots = (wanted.astype(np.int64) - ascending[0]).clip(0, len(self) - 1)
        else:
            slots = ascending.searchsorted(wanted).clip(max=len(self) - 1)
        return np.where(ascending[slots] == wanted, order[slots], -1)

    def _extended(self, labels: list[Any]) -> Labels:
        more = labels_from(labels)
        if isinstance(more, IntegerLabels):
            return IntegerLabels(np.concatenate([self._values, more._values]))
        return super()._extended(labels)


class TextLabels(Labels):
    """Labels that lie end to end in UTF-8, and become Python strings only when asked for."""

    def __init__(self, text: Any, offsets: Integers | None = None) -> None:
        """Take bytes and where each label starts in them, or else an Arrow array."""
        text, offsets = string_buffers(text) if offsets is None else (text, offsets)
        self.text: Bytes = text
        self.offsets: Integers = offsets
        self._lookup = None

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.tolist(), dtype or object)

    def __reduce__(self) -> tuple[Any, ...]:
        first, last = self.offsets[[0, -1]]
        return TextLabels, (self.text[first:last], self.offsets - first)

    def tolist(self) -> list[Any]:
        return decode_all(self.text, self.offsets)

    def to_arrow(self) -> pa.Array:
        import pyarrow as pa

        buffers = [None, pa.py_buffer(self.offsets), pa.py_buffer(self.text)]
        return pa.Array.from_buffers(pa.large_string(), len(self), buffers)

    def _at(self, position: int) -> Any:
        return decode_all(self.text, self.offsets[position : position + 2])[0]

    def _select(self, key: Any) -> Labels:
        if isinstance(key, slice) and key.step is None:
            first, last, _ = key.indices(len(self))
            return TextLabels(self.text, self.offsets[first : max(first, last) + 1])
        starts = for_kernel(self.offsets[:-1][key])
        offsets = offsets_of(self.offsets[1:][key] - starts)
        text = np.empty(offsets[-1], np.uint8)
        copy_strings(self.text, starts, offsets, text)
        return TextLabels(text, offsets)


def string_buffers(strings: pa.Array) -> tuple[Bytes, Integers]:
    """Return the bytes of Arrow's strings or large strings, and where each starts."""
    _, offsets, text = strings.buffers()
    if not len(strings):
        return np.empty(0, np.uint8), np.zeros(1, np.int64)
    kind = np.dtype(np.int64 if str(strings.type).startswith("large") else np.int32)
    starts = np.frombuffer(offsets, kind, len(strings) + 1, kind.itemsize * strings.offset)
    return np.frombuffer(text or b"", np.uint8), for_kernel(starts, np.int64)


def find(labels: Labels, wanted: Iterable[Any]) -> Integers:
    """Return the position of each wanted label, or -1 where there is none."""
    return labels._find_all(wanted)


def locate(labels: Labels, wanted: Sequence[Any] | Array, role: str) -> Integers:
    """Return the position of each wanted label. `role` says in errors what they were for."""
    positions = find(labels, wanted)
    if len(positions) and positions.min() < 0:
        raise unknown_label(labels, wanted[int(positions.argmin())], f"{role}: ")
    return positions


def extended(labels: Labels, more: list[Hashable]) -> Labels:
    """Return `labels` followed by some new ones."""
    return labels._extended(more) if more else labels


def edited(labels: Labels, moved_to: Integers, more: list[Hashable]) -> Labels:
    """Drop the labels whose new position is -1, and add some that are then new."""
    staying = np.flatnonzero(moved_to >= 0)
    result = extended(labels if len(staying) == len(labels) else labels[staying], more)
    is_hashed = isinstance(labels._lookup, Lookup) and not isinstance(result, IntegerLabels)
    if is_hashed and result is not labels:
        result._lookup = labels._lookup.edited(moved_to, more, len(result))
    return result


def unknown_label(labels: Labels, label: object, prefix: str = "") -> InputError:
    """Word the error for a label that names no node, suggesting near matches."""
    label = plain(label)
    text = str(label)
    twin = int(text) if text.removeprefix("-").isdecimal() and label == text else text
    if own := labels._hint(label):
        hint = own
    elif twin in labels:
        hint = f"; did you mean the {'text' if twin == text else 'integer'} {twin!r}?"
    elif isinstance(labels, IntegerLabels):
        hint = "; its labels are integers" if isinstance(label, str) and len(labels) else ""
    else:
        names = [name for name in labels[:_MOST_SUGGESTED_FROM] if isinstance(name, str)]
        folded = text.casefold()
        holding = sorted((name for name in names if folded in name.casefold()), key=len)[:3]
        if holding and (len(text) >= 4 or len(holding[0]) == len(text)):
            hint = f"; did you mean {' or '.join(map(repr, holding))}?"
        else:
            alike = (name for name in names if abs(len(name) - len(text)) <= 3)
            hint = did_you_mean(text, itertools.islice(alike, 3000))
    return InputError(f"{prefix}the label {label!r} is not in the graph{hint}")
