"""How Python functions become machine code.

Kernels fill arrays that their callers own and never allocate. That lets them run without
Numba's reference counting, whose atomic updates would otherwise make threads contend.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's cache notices edits to a kernel's own file only. It files kernels by name, so a
# stamp in the name covers the rest: these options, the primitives and bounds checking.
_STAMP = zlib.crc32(
    b"".join(Path(__file__).with_name(name).read_bytes() for name in ("jit.py", "primitives.py")),
    int(bool(numba.config.BOUNDSCHECK)),
)


def _compile(function: Function, **options: Any) -> Function:
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "fastmath": False} | options
    return cast(Function, numba.jit(nopython=True, no_cfunc_wrapper=True, **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    function.__qualname__ += f"_{_STAMP:08x}"
    try:
        return _compile(function, cache=True)
    except RuntimeError:  # no cache directory is writable
        return _compile(function)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels of its own file call."""
    return _compile(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a subroutine into each of its callers."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def reordered(function: Function) -> Function:
    """Compile a subroutine whose sums may be reordered, so that they vectorise."""
    return _compile(function, no_cpython_wrapper=True, fastmath={"reassoc", "contract"})
