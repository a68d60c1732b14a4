"""Naming sets of nodes by patterns."""

from __future__ import annotations

import fnmatch
import re
from typing import Any

import numpy as np

from perron.errors import InputError
from perron.graph.labels import Labels
from perron.graph.node_weights import node_weights
from perron.runtime.arrays import Mask


def _is_pattern(labels: Labels, given: Any) -> bool:
    """Tell a pattern from a label. Text that is a label is never a pattern."""
    if isinstance(given, str):
        return any(mark in given for mark in "*?[") and given not in labels
    return isinstance(given, re.Pattern)


def matching_nodes(labels: Labels, given: Any, role: str) -> Mask:
    """Return which nodes some labels and patterns name. None names all."""
    if given is None or (isinstance(given, str) and given == "*" and "*" not in labels):
        return np.ones(len(labels), bool)
    if _is_pattern(labels, given):
        matches = (
            re.compile(fnmatch.translate(given)).match if isinstance(given, str) else given.search
        )
        chosen = np.fromiter((matches(str(label)) is not None for label in labels), bool)
        if not chosen.any():
            raise InputError(
                f"{role}: the pattern {getattr(given, 'pattern', given)!r} matches no page"
            )
        return chosen
    chosen = np.zeros(len(labels), bool)
    if isinstance(given, list | set | tuple) and given not in labels:
        for pattern in [each for each in given if _is_pattern(labels, each)]:
            chosen |= matching_nodes(labels, pattern, role)
        given = [each for each in given if not _is_pattern(labels, each)]
    chosen[node_weights(labels, given, role, signed=True).nodes] = True
    return chosen
