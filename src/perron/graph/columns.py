"""Columns of labels and weights, from wherever they come, as arrays that kernels can take."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from perron.errors import InputError
from perron.graph.labels import IntegerLabels, Labels, plain
from perron.runtime.arrays import Array, Vector

Column: TypeAlias = Any
"""A NumPy array of integers, an Arrow chunked array of text, or a list of anything else."""


def as_column(values: Any, name: str) -> Column:
    """Bring any one-dimensional collection of labels into one of the three column forms."""
    if type(values) is list:
        return values
    if isinstance(values, IntegerLabels):
        values = np.asarray(values)
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a sequence of labels, not {type(values).__name__}")
    if isinstance(values, np.ndarray):
        if values.ndim != 1:
            raise InputError(f"{name} must be one-dimensional, but has the shape {values.shape}")
        if type(values) is not np.ndarray and np.ma.is_masked(values):
            raise missing_label(name, int(np.ma.getmaskarray(values).argmax()))
        if values.dtype.kind in "iu" and (
            values.dtype != np.uint64 or values.max(initial=0) < 2**63
        ):
            return values.view(np.int64) if values.dtype == np.uint64 else np.asarray(values)
        return list(values) if values.dtype.kind in "mM" else values.tolist()
    if hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__"):
        return _from_arrow(values, name)
    return as_column(np.asarray(values), name) if _is_array(values) else list(values)


def _is_array(values: object) -> bool:
    return hasattr(values, "__array__") and not isinstance(values, Labels | Mapping)


def _from_arrow(values: Any, name: str) -> Column:
    import pyarrow as pa

    if getattr(values, "dtype", None) == np.dtype(object):
        return list(values)
    try:
        column = pa.chunked_array([values] if isinstance(values, pa.Array) else values)
    except (pa.ArrowException, TypeError):  # such as categories of mixed types
        return list(values)
    if pa.types.is_dictionary(column.type):
        kind = column.type.value_type
        if kind == pa.string_view():  # which Arrow cannot decode from
            kind = pa.large_string()
            column = column.cast(pa.dictionary(column.type.index_type, kind))
        column = column.cast(kind)
    if column.null_count:
        raise missing_label(name, column.is_null().index(True).as_py())
    if pa.types.is_integer(column.type):
        return as_column(arrow_to_numpy(column), name)
    if column.type in (pa.string(), pa.large_string(), pa.string_view()):
        return column.cast(pa.large_string())
    return column.to_pylist()


def arrow_to_numpy(column: Any) -> Array:
    """Read Arrow numbers without nulls. Arrow's own `to_numpy` would import pandas."""
    chunks = getattr(column, "chunks", [column])
    dtype = np.dtype(str(column.type).replace("float", "float32"))
    parts = [
        np.frombuffer(chunk.buffers()[1], dtype, len(chunk), chunk.offset * dtype.itemsize)
        for chunk in chunks
        if len(chunk)
    ]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, dtype), *parts])


def missing_label(name: str, row: int) -> InputError:
    """Word the error for a gap in a column."""
    return InputError(f"{name} has a missing label at position {row}")


def as_weights(values: Any, describe: Callable[[int], str], *, signed: bool = False) -> Vector:
    """Check that weights are finite numbers, and not negative unless `signed`.

    `describe` names the owner of the weight at a position, such as "the link a -> b".
    """
    if hasattr(values, "to_pylist") and (values.null_count or "string" in str(values.type)):
        values = values.to_pylist()
    elif not hasattr(values, "__len__") and isinstance(values, Iterable):
        values = list(values)
    try:
        if np.iscomplexobj(values):
            raise TypeError
        weights = np.asanyarray(values, np.float64)
        if type(weights) is not np.ndarray:  # spares importing numpy.ma
            weights = np.ma.filled(weights, np.nan)
    except (TypeError, ValueError, OverflowError):
        for position, value in enumerate(values if isinstance(values, Iterable) else []):
            try:
                float(plain(value))
            except (TypeError, ValueError, OverflowError):
                message = (
                    f"{describe(position)} has the weight {plain(value)!r}, which is no number"
                )
                raise InputError(message) from None
        raise InputError("weights must be a sequence of real numbers") from None
    if weights.ndim != 1:
        raise InputError(f"weights must be one-dimensional, but have the shape {weights.shape}")
    valid = np.isfinite(weights) if signed else (weights >= 0) & (weights < np.inf)
    if not valid.all():
        position = int(valid.argmin())
        rule = "finite" if signed else "finite and not negative"
        raise InputError(
            f"{describe(position)} has the weight {weights[position]:g}, but weights must be {rule}"
        )
    return weights
