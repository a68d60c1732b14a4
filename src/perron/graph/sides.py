"""Two kinds of node in one graph, whose labels may coincide: user 1 is not item 1."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from perron.graph.labels import Labels
from perron.graph.numbering import number_nodes
from perron.runtime.arrays import Indices, Integers, Mask


class Sided(NamedTuple):
    """A label with its side. It equals the plain pair, and reads ``user:1`` as text."""

    side: str
    label: Any

    def __repr__(self) -> str:
        return repr(tuple(self))

    def __str__(self) -> str:
        return f"{self.side}:{self.label}"


class SidedLabels(Labels):
    """Labels that are all `Sided`. Each can also be looked up by its text."""

    _by_text: dict[str, int] | None = None

    def on_side(self, side: object) -> Mask:
        """Mark the nodes of one side."""
        return np.fromiter((label[0] == side for label in self._values), bool, len(self))

    @cached_property
    def sides(self) -> set[str]:
        return {label[0] for label in self._values}

    def _find(self, label: object) -> int:
        if not isinstance(label, str):
            return super()._find(label)
        if self._by_text is None:
            self._by_text = {str(each): at for at, each in enumerate(self._values)}
        return self._by_text.get(label, -1)

    def _find_all(self, labels: Iterable[Any]) -> Integers:
        wanted = list(labels)
        found = super()._find_all(wanted)
        for at in np.flatnonzero(found < 0).tolist():
            found[at] = self._find(wanted[at])
        return found

    def _extended(self, labels: list[Any]) -> Labels:
        if all(isinstance(label, tuple) and len(label) == 2 for label in labels):
            return SidedLabels(np.concatenate([self._values, sided(labels)._values]))
        return super()._extended(labels)

    def _hint(self, label: object) -> str:
        found = [each for each in self._values if label == each.label or label == str(each.label)]
        return f"; did you mean {' or '.join(f'{each!r}' for each in found)}?" if found else ""


def sided(pairs: list[Any]) -> SidedLabels:
    """Store pairs of a side and a label."""
    return SidedLabels(np.fromiter(map(Sided._make, pairs), object, len(pairs)))


def joined_sides(names: tuple[str, str], first: Labels, second: Labels) -> SidedLabels:
    """Return the labels of one side, and then those of the other."""
    return sided([(names[0], label) for label in first] + [(names[1], label) for label in second])


def one_side(labels: Labels, ends: Indices) -> tuple[Labels, Indices]:
    """Number one end of the links apart from the other."""
    used, numbers, _ = number_nodes(ends, ends)
    return labels[np.asarray(used)], numbers
