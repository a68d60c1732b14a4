"""The one reader of weights on nodes: personalizations, seeds, targets and dangling rules."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from perron.errors import InputError
from perron.graph.columns import as_weights
from perron.graph.labels import IntegerLabels, Labels, find, locate, unknown_label
from perron.graph.sides import SidedLabels
from perron.runtime.arrays import Array, Integers, Vector

_AS_FLOATS = "to give every node a weight, pass floats or a mapping"


class NodeWeights(NamedTuple):
    """Non-zero weights on distinct nodes. A few seeds cost nothing like a whole vector."""

    nodes: Integers
    weights: Vector

    def dense(self, n_nodes: int) -> Vector:
        """Return the weights in node order."""
        vector = np.zeros(n_nodes)
        vector[self.nodes] = self.weights
        return vector


def node_weights(
    labels: Labels, given: Any, role: str, *, signed: bool = False, skip_unknown: bool = False
) -> NodeWeights:
    """Read one label, a list or set of labels, a mapping to weights, or n floats.

    `role` names the argument in errors.
    """
    if isinstance(given, NodeWeights):
        return given
    if hasattr(given, "tocoo"):
        if sorted(given.shape)[-1] != len(labels) or math.prod(given.shape) != len(labels):
            raise InputError(
                f"{role}: a sparse vector needs the shape (1, {len(labels)}), not {given.shape}"
            )
        given = given.toarray().ravel().astype(float)
        wanted, values = labels, given
    elif isinstance(given, Labels):
        wanted, values = given, None
    elif _is_one_label(given, labels):
        return NodeWeights(locate(labels, [given], role), np.ones(1))
    elif hasattr(given, "nodes") and hasattr(given, "scores"):  # a Ranking, without a loop
        wanted, values = given.nodes, given.scores
    elif isinstance(given, Mapping):
        wanted, values = list(given), list(given.values())  # type: ignore[assignment]
    elif _is_keyed_series(given, labels, role):
        wanted, values = given.index.tolist(), given
    else:
        wanted = np.asarray(given) if hasattr(given, "__array__") else list(given)  # type: ignore[assignment]
        if getattr(wanted, "ndim", 1) != 1:
            raise InputError(f"{role} must be one-dimensional")
        values = None
        if _are_pairs(wanted, labels):
            wanted, values = [pair[0] for pair in wanted], [pair[1] for pair in wanted]  # type: ignore[assignment]
        elif not isinstance(given, set | frozenset) and _are_weights(wanted, labels, role):
            wanted, values = labels, wanted

    if values is None:
        weights = np.ones(len(wanted))
    else:
        weights = as_weights(values, lambda at: f"{role}: the node {wanted[at]}", signed=signed)
    nodes = np.arange(len(labels)) if wanted is labels else find(labels, wanted)
    if wanted is not labels:
        hint = f" ({_AS_FLOATS})" if values is None and len(wanted) == len(labels) else ""
        _check_labels(labels, wanted, nodes, skip_unknown, f"{role}{hint}: ")
    kept = np.flatnonzero((weights != 0) & (nodes >= 0))
    kept = kept[np.argsort(nodes[kept], kind="stable")]  # so that a set's order changes no bit
    return NodeWeights(nodes[kept], weights[kept])


def _is_one_label(given: Any, labels: Labels) -> bool:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable) or given in labels:
        return True
    is_pair = isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], str)
    return is_pair and isinstance(labels, SidedLabels) and given[0] in labels.sides  # type: ignore[index]


def node_set(labels: Labels, given: Any, role: str) -> Integers:
    """Return, in order, the nodes that some labels, booleans or the name of a side pick out.

    A Series counts by its values unless they are booleans or weights, and repeats are harmless.
    """
    is_side = isinstance(labels, SidedLabels) and isinstance(given, str) and given not in labels
    if is_side and (side := labels.on_side(given)).any():  # type: ignore[attr-defined]
        return np.flatnonzero(side)
    if hasattr(given, "iloc") and given.ndim == 1 and given.dtype.kind not in "bf":
        given = given.to_numpy()
    if (
        isinstance(given, list | tuple | np.ndarray)
        and getattr(given, "ndim", 1) == 1
        and given not in labels
    ):
        is_mask = len(given) and isinstance(given[0], bool | np.bool_ | float | np.floating)
        if not is_mask and ((nodes := np.sort(find(labels, given))) >= 0).all():
            return nodes[np.diff(nodes, prepend=-1) > 0]
    return node_weights(labels, given, role, signed=True).nodes


def distribution(
    labels: Labels, given: Any, role: str, *, skip_unknown: bool = False
) -> NodeWeights:
    """Read node weights, and scale them to sum 1 with at most three roundings each."""
    nodes, weights = node_weights(labels, given, role, skip_unknown=skip_unknown)
    if not len(nodes):
        raise InputError(f"{role}: no seed has weight; the weights of known nodes sum to zero")
    weights = np.ldexp(weights, -math.frexp(weights.max())[1])  # exact, and cannot overflow
    return NodeWeights(nodes, weights / math.fsum(weights.data))


def _is_keyed_series(given: Any, labels: Labels, role: str) -> bool:
    """Tell a pandas Series that maps labels to weights from one that is a plain column."""
    if not hasattr(given, "iloc") or given.ndim != 1 or given.dtype.kind not in "fiub":
        return False
    if given.index.name is not None or given.name == "count":
        return True
    positions = np.arange(len(given))
    numbered = np.array_equal(given.index, positions)
    if given.dtype.kind in "iu" and isinstance(labels, IntegerLabels):
        if numbered and given.name is not None:  # a column of a table
            return False
    elif not numbered:
        return True
    else:
        nodes = find(labels, positions.tolist())
        if (nodes < 0).any() or len(given) != len(labels) or np.array_equal(nodes, positions):
            return bool((nodes >= 0).all())
    raise InputError(
        f"{role}: this Series could be read by its index or as a plain column; pass "
        ".to_dict() for the one, or .to_numpy() for the other"
    )


def _are_pairs(items: Any, labels: Labels) -> bool:
    """Tell (label, weight) pairs, as `Ranking.top` gives them, from labels that are tuples."""
    if not len(items) or items[0] in labels:
        return False
    return (
        all(isinstance(item, tuple) and len(item) == 2 for item in items) and items[0][0] in labels
    )


def _are_weights(items: Any, labels: Labels, role: str) -> bool:
    """Tell n weights from a list of labels. Integers are labels wherever they could be."""
    kinds = {items.dtype.type} if isinstance(items, np.ndarray) else set(map(type, items))
    if not len(items) or not all(issubclass(kind, Real | np.bool_) for kind in kinds):
        return False
    if all(issubclass(kind, Integral) and kind is not bool for kind in kinds):
        could_be_labels = isinstance(labels, IntegerLabels) or items[0] in labels
        return len(items) == len(labels) and not could_be_labels
    if (
        labels
        and isinstance(labels[0], float)
        and (len(items) != len(labels) or all(map(labels.__contains__, items)))
    ):
        return False
    if len(items) != len(labels):
        raise InputError(f"{role}: there are {len(items)} weights for {len(labels)} nodes")
    return True


def _check_labels(
    labels: Labels, wanted: Any, nodes: Array, skip_unknown: bool, prefix: str
) -> None:
    if not skip_unknown and (nodes < 0).any():
        raise unknown_label(labels, wanted[int(nodes.argmin())], prefix)
    ascending = np.sort(nodes[nodes >= 0])
    repeated = ascending[1:][ascending[1:] == ascending[:-1]]
    if len(repeated):
        raise InputError(f"{prefix}the label {labels[int(repeated[0])]!r} is repeated")
