"""The few array types that kernels take. Every further dtype would be compiled anew."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.uint32]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]
Array: TypeAlias = NDArray[Any]

ROUNDOFF = 2.0**-53
"""The largest relative error of one float64 operation."""

NO_WEIGHTS: Vector = np.empty(0)
"""Stands for "every link weighs 1", so that one compiled kernel serves both kinds of graph."""


def for_kernel(values: Array, dtype: Any = None) -> Array:
    """Return a plain array, since Numba compiles anew for a read-only or strided one."""
    return np.require(values, dtype, ["C", "A", "W", "E"])


def offsets_of(counts: Array) -> Integers:
    """Return where each of several runs starts, and where the last one ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def largest(values: Array, count: int) -> Integers:
    """Return the positions of the `count` largest values, best first and ties in order."""
    if count <= 0:
        return np.empty(0, np.int64)
    if 4 * count >= len(values):
        return np.argsort(-values, kind="stable")[:count]
    threshold = np.partition(values, -count)[-count]
    above = np.flatnonzero(values > threshold)
    above = above[np.argsort(-values[above], kind="stable")]
    return np.concatenate([above, np.flatnonzero(values == threshold)[: count - len(above)]])
