"""Checks of scalar options, so that every function words the same mistake the same way."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from perron.errors import InputError

if TYPE_CHECKING:
    from numpy.random import Generator


def whole_number(name: str, value: object, *, least: int = 0) -> int:
    """Return `value` as an int, if it is an integer of at least `least`."""
    if isinstance(value, int | Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def positive_number(name: str, value: object) -> float:
    """Return `value` as a float, if it is finite and above zero."""
    if isinstance(value, float | Real) and 0 < float(value) < math.inf:
        return float(value)
    raise InputError(f"{name} must be a positive number, not {value!r}")


def probability(name: str, value: object, *, strict: bool = False) -> float:
    """Return `value` as a float in [0, 1], or in (0, 1) if `strict`."""
    if isinstance(value, float | Real):
        number = float(value)
        if 0 < number < 1 or (number in (0, 1) and not strict):
            return number
    span = "lie strictly between 0 and 1" if strict else "be in the range 0 to 1"
    raise InputError(f"{name} must {span}, not {value!r}")


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value`, if it is among `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def random_generator(rng: Any) -> Generator:
    """Return the NumPy generator for a seed, for another generator, or for None."""
    from numpy.random import default_rng

    try:
        return default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a seed of at least 0 or a NumPy generator, not {rng!r}"
        ) from None


def check_progress(progress: object) -> None:
    """Refuse a `progress` that is neither None nor a function."""
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of the fraction done, not {progress!r}")


def never_falling(progress: Callable[[float], object]) -> Callable[[float], None]:
    """Wrap a progress callback, which then never falls and stops short of 1."""
    check_progress(progress)
    highest = 0.0

    def report(done: float) -> None:
        nonlocal highest
        highest = max(highest, min(done, 0.99))
        progress(highest)

    return report


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a clause that suggests the known words nearest to `word`, or nothing."""
    import difflib

    near = difflib.get_close_matches(word, list(known), n=3, cutoff=0.7)
    return f"; did you mean {' or '.join(map(repr, near))}?" if near else ""


def as_list(column: Any) -> list[Any]:
    """Return the values of a list, or of a NumPy or Arrow array, as Python objects."""
    if isinstance(column, list):
        return column
    if hasattr(column, "to_pylist"):
        return column.to_pylist()
    return column.tolist() if hasattr(column, "tolist") else list(column)
