"""The only compiled functions that kernels of other files may call."""

from __future__ import annotations

import ctypes
import sys
from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from perron.runtime.arrays import Array, Indices, Integers, Vector
from perron.runtime.jit import inline, reordered, subroutine

_RUN = 64  # terms that are added plainly before their sum joins a compensated one
_AHEAD = np.uint64(512)  # links; amid random reads, the processor does not fetch far enough


@inline
def add_exactly(total: float, lost: float, term: float) -> tuple[float, float]:
    """Add `term` to a sum held as ``total + lost``, keeping what rounding drops (Knuth)."""
    rounded = total + term
    taken = rounded - total
    return rounded, lost + ((total - (rounded - taken)) + (term - taken))


@inline
def _short_sum(neighbours: Indices, weights: Vector, x: Vector, first: int, last: int) -> float:
    # Four sums hide the latency of addition; unsigned indices skip the wrap-around check.
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    link, end = np.uint64(first), np.uint64(last)
    a = b = c = d = 0.0
    if len(weights):
        while link + two <= end:
            prefetch(neighbours, link + _AHEAD)
            prefetch(weights, link + _AHEAD)
            a += weights[link] * x[neighbours[link]]
            b += weights[link + one] * x[neighbours[link + one]]
            link += two
        if link < end:
            a += weights[link] * x[neighbours[link]]
        return a + b
    while link + four <= end:
        prefetch(neighbours, link + _AHEAD)
        a += x[neighbours[link]]
        b += x[neighbours[link + one]]
        c += x[neighbours[link + two]]
        d += x[neighbours[link + three]]
        link += four
    while link < end:
        a += x[neighbours[link]]
        link += one
    return (a + b) + (c + d)


@subroutine
def _long_sum(neighbours: Indices, weights: Vector, x: Vector, first: int, last: int) -> float:
    total = lost = 0.0
    while first < last:
        run = _short_sum(neighbours, weights, x, first, min(first + _RUN, last))
        total, lost = add_exactly(total, lost, run)
        first += _RUN
    return total + lost


@inline
def row_sum(neighbours: Indices, weights: Vector, x: Vector, first: int, last: int) -> float:
    """Sum ``weights * x[neighbours]`` over links `first` to `last`, accurately even for hubs."""
    if last - first <= _RUN:
        return _short_sum(neighbours, weights, x, first, last)
    return _long_sum(neighbours, weights, x, first, last)


@reordered
def _short_dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for at in range(len(a)):
        total += a[at] * b[at]
    return total


@subroutine
def accurate_dot(a: Vector, b: Vector) -> float:
    """Return a·b over the length of `a`, with an error that does not grow with it."""
    total = lost = 0.0
    for first in range(0, len(a), _RUN):
        total, lost = add_exactly(total, lost, _short_dot(a[first : first + _RUN], b[first:]))
    return total + lost


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


if TYPE_CHECKING:

    def atomic_load(cells: Integers, index: int) -> int: ...
    def atomic_store(cells: Integers, index: int, value: int) -> None: ...
    def atomic_add(cells: Integers, index: int, value: int) -> int: ...
    def prefetch(cells: Array, index: Any) -> None: ...
    def yield_processor() -> None: ...

else:
    _give_way = (
        ctypes.windll.kernel32.SwitchToThread
        if sys.platform == "win32"
        else ctypes.CDLL(None).sched_yield
    )
    binding.add_symbol("perron_yield", ctypes.cast(_give_way, ctypes.c_void_p).value)

    @intrinsic
    def atomic_load(_: Any, cells: Any, index: Any) -> Any:
        """Read a cell, and see all that its last writer did before writing it."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            cell = _address(context, builder, signature, arguments)
            return builder.load_atomic(cell, "acquire", 8)

        return types.int64(cells, types.intp), generate

    @intrinsic
    def atomic_store(_: Any, cells: Any, index: Any, value: Any) -> Any:
        """Write a cell after all earlier writes."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            cell = _address(context, builder, signature, arguments)
            builder.store_atomic(arguments[2], cell, "release", 8)

        return types.void(cells, types.intp, types.int64), generate

    @intrinsic
    def atomic_add(_: Any, cells: Any, index: Any, value: Any) -> Any:
        """Add to a cell in one step, and return what it held."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            cell = _address(context, builder, signature, arguments)
            return builder.atomic_rmw("add", cell, arguments[2], "acq_rel")

        return types.int64(cells, types.intp, types.int64), generate

    @intrinsic
    def prefetch(_: Any, cells: Any, index: Any) -> Any:
        """Start fetching a cell into the cache. Any index is safe."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            cell = _address(context, builder, signature, arguments)
            word = ir.IntType(32)
            shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
            fetch = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
            for_reading, keep_close, is_data = word(0), word(3), word(1)
            pointer = builder.bitcast(cell, cgutils.voidptr_t)
            builder.call(fetch, [pointer, for_reading, keep_close, is_data])

        return types.void(cells, types.intp), generate

    @intrinsic
    def yield_processor(_: Any) -> Any:
        """Let another thread run here, so that waiting never starves the thread waited for."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            shape = ir.FunctionType(ir.IntType(32), [])
            builder.call(cgutils.get_or_insert_function(builder.module, shape, "perron_yield"), [])

        return types.void(), generate
