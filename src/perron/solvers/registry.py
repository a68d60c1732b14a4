"""The methods of `pagerank`. A new one takes a file with a ``solve`` function, and a line here."""

from __future__ import annotations

import importlib
from typing import Any, NamedTuple

from perron.errors import InputError
from perron.runtime.checks import did_you_mean, one_of
from perron.solvers.interface import Run, Solver


class Method(NamedTuple):
    """Where a solver lives, which is imported only when it is used."""

    module: str
    undamped: bool = False
    """Whether it has a meaning at damping 1."""
    most_iterations: int | None = None
    """The default `max_iter` of a method whose steps are far smaller than the power method's."""


METHODS = {
    "auto": Method("auto.solver", undamped=True),
    "power": Method("classical.power", undamped=True),
    "gauss-seidel": Method("classical.gauss_seidel", undamped=True),
    "direct": Method("classical.direct", undamped=True),
    "adaptive": Method("classical.adaptive", undamped=True),
    "aitken": Method("classical.aitken", undamped=True),
    "quadratic": Method("classical.quadratic", undamped=True),
    "krylov": Method("classical.krylov", undamped=True),
    "blockrank": Method("aggregation.blockrank"),
    "two-stage": Method("classical.two_stage", undamped=True),
    "lumped": Method("classical.lumped", undamped=True),
    "reordered": Method("classical.reordered", undamped=True),
    "full-aggregation": Method("aggregation.full", undamped=True),
    "partial-aggregation": Method("aggregation.partial", undamped=True),
    "mixed-aggregation": Method("aggregation.mixed", undamped=True),
    "frank-wolfe": Method("classical.frank_wolfe", undamped=True, most_iterations=30_000_000),
}

_OPTIONS = ["damping", "personalization", "dangling", "method", "tol", "max_iter", "iterations"]
_OPTIONS_OF_READ = ("weight", "directed", "source", "target", "nodes", "bipartite")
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
            if name in _OPTIONS_OF_READ:
                hint = f"; rank perron.read(graph, {name}=...) instead"
            raise InputError(f"the method {method!r} has no option {name!r}{hint}")
    return solver


def suited_to(method: str, run: Run) -> Run:
    """Unless the caller chose `max_iter`, take the default that suits the method."""
    own = METHODS[method].most_iterations if method in METHODS else None
    return run._replace(max_iter=own) if own and run.default_limit else run
