"""Weights that lie in several blocks and must sum to 1: a hub's links, or weights on nodes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from perron.errors import InputError
from perron.graph.columns import arrow_to_numpy, as_weights
from perron.graph.labels import IntegerLabels, TextLabels, unknown_label
from perron.runtime.arrays import Vector
from perron.spark.cluster.shards import Shards
from perron.spark.layout import Nodes


class Total(NamedTuple):
    """The sum ``scaled * 2**exponent``, which cannot overflow."""

    scaled: float
    exponent: int

    @classmethod
    def of(cls, weights: Vector) -> Total:
        """Sum weights, with one rounding."""
        exponent = math.frexp(weights.max(initial=0))[1]
        return cls(math.fsum(np.ldexp(weights, -exponent).data), exponent)

    @classmethod
    def merged(cls, parts: Iterable[Total]) -> Total:
        """Sum totals, with one more."""
        parts = [part for part in parts if part.scaled]
        exponent = max((part.exponent for part in parts), default=0)
        return cls(math.fsum(math.ldexp(each, own - exponent) for each, own in parts), exponent)

    def shares(self, weights: Vector) -> Vector:
        """Divide weights by this total, with a third."""
        return np.ldexp(weights, -self.exponent) / self.scaled


class _Placed(NamedTuple):
    weights: Vector
    total: Total | InputError


def distribution(nodes: Shards, rows: Shards, role: str, *, lenient: bool = False) -> Shards | None:
    """Turn parcels of ``node, weight`` rows into each block's part of a distribution.

    If `lenient`, unknown nodes are skipped, and None stands for no weight at all.
    """
    placed = nodes.apply(partial(_place, role=role, lenient=lenient), rows)
    parts = placed.collect(attrgetter("total"))
    for part in parts:
        if isinstance(part, InputError):
            raise part
    total = Total.merged(parts)
    if total.scaled:
        return placed.apply(lambda block: total.shares(block.weights))
    if lenient:
        return None
    raise InputError(f"{role}: no seed has weight; the weights of known nodes sum to zero")


def _place(nodes: Nodes, parcels: list[pa.Table], role: str, lenient: bool) -> _Placed:
    weights = np.zeros(len(nodes.labels))
    if not parcels:
        return _Placed(weights, Total.of(weights))
    rows = pa.concat_tables(parcels)
    named = rows["node"]
    try:
        given = as_weights(rows["weight"], lambda at: f"{role}: the node {named[at]}")
        found = pc.index_in(named, nodes.labels)
        if found.null_count and not lenient:
            integers = pa.types.is_integer(named.type)
            near = (
                IntegerLabels(arrow_to_numpy(nodes.labels))
                if integers
                else TextLabels(nodes.labels)
            )
            raise unknown_label(near, named.filter(found.is_null())[0].as_py(), f"{role}: ")
        positions = arrow_to_numpy(found.drop_null())
        check_distinct(nodes.labels, positions, role)
    except InputError as error:  # raised here, Spark would try again and then bury it
        return _Placed(weights, error)
    weights[positions] = given[np.asarray(found.is_valid())]
    return _Placed(weights, Total.of(weights))


def check_distinct(labels: pa.Array, positions: np.ndarray, role: str) -> None:
    """Refuse a list that names a node twice."""
    counts = np.bincount(positions)
    if counts.max(initial=0) > 1:
        raise InputError(f"{role}: the label {labels[int(counts.argmax())].as_py()!r} is repeated")
