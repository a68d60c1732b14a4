"""The methods of `pagerank`. A new one takes a file with a ``solve`` function, and a line here."""

from __future__ import annotations

import importlib
from typing import Any, NamedTuple

from perron.errors import InputError
from perron.runtime.checks import did_you_mean, one_of
from perron.solvers.interface import Solver


class Method(NamedTuple):
    """Where a solver lives, which is imported only when it is used."""

    module: str
    undamped: bool = False
    """Whether it has a meaning at damping 1."""


METHODS = {
    "auto": Method("auto.solver", undamped=True),
    "power": Method("power", undamped=True),
    "gauss-seidel": Method("gauss_seidel", undamped=True),
    "direct": Method("direct", undamped=True),
}

_OPTIONS = ["damping", "personalization", "dangling", "method", "tol", "max_iter", "iterations"]
_NAMES_ELSEWHERE = {"alpha": "damping", "nstart": "start", "reset": "personalization"}


def find_solver(method: str, damping: float, options: dict[str, Any]) -> Solver:
    """Return a method's solver, if it takes this damping and these options."""
    entry = METHODS[one_of("method", method, METHODS)]
    if damping == 1 and not entry.undamped:
        raise InputError(f"the method {method!r} needs damping below 1; 'auto' does not")
    solver: Solver = importlib.import_module(f"perron.solvers.{entry.module}").solve
    own = solver.__kwdefaults__ or {}
    for name in options:
        if name not in own:
            hint = did_you_mean(_NAMES_ELSEWHERE.get(name, name), [*own, *_OPTIONS, "start"])
            raise InputError(f"the method {method!r} has no option {name!r}{hint}")
    return solver
