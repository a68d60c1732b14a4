"""How Python functions become machine code.

Kernels fill arrays that their callers own and never allocate. That lets them run without
Numba's reference counting, whose atomic updates would otherwise make threads contend.
"""

from __future__ import annotations

import pickle
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's cache notices edits to a kernel's own file only. It files kernels by name, so a
# stamp in the name covers the rest: these options, the primitives and bounds checking.
_STAMP = zlib.crc32(
    b"".join(Path(__file__).with_name(name).read_bytes() for name in ("jit.py", "primitives.py")),
    int(bool(numba.config.BOUNDSCHECK)),
)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, less the third of a second spent readying a compiler that is not needed."""

    compiling_seconds = 0.0

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._asked = time.monotonic()
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except (AttributeError, TypeError):  # a Numba that is built differently
            return super().load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):  # a damaged cache is only a miss
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        _QuickCache.compiling_seconds += time.monotonic() - self._asked
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # such as a full disk
            super().save_overload(signature, result)


def working_time() -> float:
    """Read a clock that stops during compilation, so that a time limit buys the same work."""
    return time.monotonic() - _QuickCache.compiling_seconds


def _compile(function: Function, **options: Any) -> Function:
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "fastmath": False} | options
    return cast(Function, numba.jit(nopython=True, no_cfunc_wrapper=True, **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    function.__qualname__ += f"_{_STAMP:08x}"
    compiled: Any = _compile(function)
    with suppress(RuntimeError):  # no cache directory is writable
        compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels of its own file call."""
    return _compile(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a subroutine into each of its callers."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def spliced(function: Function) -> Function:
    """Paste a subroutine into its one caller before compiling, so it is optimised only once."""
    return _compile(function, inline="always")


def reordered(function: Function) -> Function:
    """Compile a subroutine whose sums may be reordered, so that they vectorise."""
    return _compile(function, no_cpython_wrapper=True, fastmath={"reassoc", "contract"})
