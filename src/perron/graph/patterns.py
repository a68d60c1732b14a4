"""Naming sets of nodes by patterns."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from perron.errors import InputError
from perron.graph.labels import Labels
from perron.graph.node_weights import node_weights
from perron.runtime.arrays import Mask


class AliasedLabels(Labels):
    """Text labels that users may also call by other names, as a site's pages by their paths.

    A selection of them, or a pickle, is plain labels.
    """

    def __init__(self, labels: list[str]) -> None:
        super().__init__(np.fromiter(labels, object, len(labels)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Labels, (self._values,)

    def _select(self, key: Any) -> Labels:
        return Labels(self._values[key])

    def meant(self, text: str) -> str | None:
        """Return the label that some other name stands for, if there is one."""
        raise NotImplementedError

    def other_names(self) -> Iterator[tuple[str, ...]]:
        """Yield for each node the further names in which patterns are sought."""
        raise NotImplementedError


def unaliased(labels: Labels, given: Any) -> Any:
    """Return the label that `given` is another name for, and anything else as it is."""
    if isinstance(labels, AliasedLabels) and isinstance(given, str) and given not in labels:
        return labels.meant(given) or given
    return given


def is_pattern(labels: Labels, given: Any) -> bool:
    """Tell a pattern from a label. Text that is a label is never a pattern."""
    if isinstance(given, str):
        return any(mark in given for mark in "*?[") and given not in labels
    return isinstance(given, re.Pattern)


def matching_nodes(labels: Labels, given: Any, role: str) -> Mask:
    """Return which nodes some labels and patterns name. None names all."""
    if given is None or (isinstance(given, str) and given == "*" and "*" not in labels):
        return np.ones(len(labels), bool)
    given = unaliased(labels, given)
    if is_pattern(labels, given):
        matches = (
            re.compile(fnmatch.translate(given)).match if isinstance(given, str) else given.search
        )
        chosen = np.fromiter((matches(str(label)) is not None for label in labels), bool)
        if not chosen.any() and isinstance(labels, AliasedLabels):
            chosen = np.fromiter((any(map(matches, names)) for names in labels.other_names()), bool)
        if not chosen.any():
            raise InputError(
                f"{role}: the pattern {getattr(given, 'pattern', given)!r} matches no page"
            )
        return chosen
    chosen = np.zeros(len(labels), bool)
    if isinstance(given, list | set | tuple) and given not in labels:
        if isinstance(labels, AliasedLabels) and all(isinstance(each, str) for each in given):
            given = {unaliased(labels, each): None for each in given}
        for pattern in [each for each in given if is_pattern(labels, each)]:
            chosen |= matching_nodes(labels, pattern, role)
        given = [each for each in given if not is_pattern(labels, each)]
    chosen[node_weights(labels, given, role, signed=True).nodes] = True
    return chosen


def expanded(
    labels: Labels, weights: Mapping[Any, Any], role: str, among: Mask | None = None
) -> dict[Any, Any]:
    """Put the nodes that it matches, `among` some, in place of each pattern.

    A node's own weight wins over that of a pattern.
    """
    matched, named = dict[Any, Any](), {}
    for key, weight in weights.items():
        if is_pattern(labels, name := unaliased(labels, key)):
            nodes = matching_nodes(labels, name, role) & (True if among is None else among)
            matched |= dict.fromkeys(labels[np.flatnonzero(nodes)], weight)
        elif name in named:
            raise InputError(f"{role}: the page {name!r} is named twice")
        else:
            named[name] = weight
    return matched | named
