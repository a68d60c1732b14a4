"""When a distribution may be returned: its residual is within `tol`, and its error is proven."""

from __future__ import annotations

from perron.errors import ConvergenceError
from perron.graph.labels import Labels
from perron.model.absorbing.fundamental import ACCURACY
from perron.model.ranking import Ranking
from perron.runtime.arrays import Vector
from perron.runtime.wording import rounded_up

# The proof for an eigenvector is far looser than its error, the more so the longer walks linger.
_ACCURACIES = {"perron": 1e-6, "twisted": 1e-6}


def accepted(
    labels: Labels, x: Vector, method: str, error: float, residual: float, steps: int, tol: float
) -> Ranking:
    """Return the ranking, or raise with it. An `error` of 2 says nothing."""
    bound = error if error < 2 else None
    ranking = Ranking(
        labels, x, method=method, error_bound=bound, residual=residual, iterations=steps
    )
    if not error <= (allowed := max(tol, _ACCURACIES.get(method, ACCURACY))):
        proven = (
            "no error bound" if bound is None else f"an error bound of only {rounded_up(bound)}"
        )
        raise ConvergenceError(
            f"the chain mixes too slowly: {method!r} reached {proven} after {steps:,} iterations, "
            f"short of {allowed:g}",
            ranking,
        )
    if not residual <= tol:
        raise ConvergenceError(
            f"{method!r} reached a residual of {residual:.1e} after {steps:,} iterations, short "
            f"of tol={tol:g}; raise tol",
            ranking,
        )
    return ranking
