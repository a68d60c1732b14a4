"""`perron.pagerank`: check the options, pick the solver, and vouch for its result."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from perron.errors import ConvergenceError, InputError
from perron.graph.node_weights import distribution
from perron.inputs.any_graph import as_graph
from perron.model.bound import residual_goal
from perron.model.problem import Problem, pose
from perron.model.ranking import Ranking, note_floor
from perron.runtime.arrays import Vector
from perron.runtime.checks import never_falling, positive_number, whole_number
from perron.runtime.threads import thread_count
from perron.runtime.wording import rounded_up
from perron.solvers.driver import drive, meets
from perron.solvers.interface import Run, iterations_needed
from perron.solvers.registry import find_solver, suited_to

_DENSE_STEPS = 30


def pagerank(
    graph: Any,
    *,
    damping: float = 0.85,
    personalization: Any = None,
    dangling: Any = None,
    method: str = "auto",
    tol: float = 1e-10,
    max_iter: int | None = None,
    iterations: int | None = None,
    start: Any = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
    **options: Any,
) -> Ranking:
    """Compute PageRank, with a proven bound on its error.

    Parameters
    ----------
    graph
        A `Graph`, a path, a list or table of links, a square matrix, or another library's graph.
    damping
        The chance of following a link, from 0 to 1. At 1 the graph must have exactly one
        closed class.
    personalization
        Where the walk restarts: a label, a list or set of labels, a mapping from label to
        weight, or one float for each node. By default, anywhere.
    dangling
        Where the walk goes from a node without links: node weights as above, "uniform", or
        "self". By default it follows the personalization.
    method
        "auto" is the fastest. Every method returns the same vector under the same bound.
    tol
        The largest L1 distance to the true vector that is acceptable.
    max_iter
        Give up after this many iterations.
    iterations
        Take exactly this many steps, whatever the error. Under "auto" they are power steps.
    start
        Node weights to start from. A `Ranking` may be of an earlier version of the graph.
    threads
        By default, one for each core. The same count gives the same bits.
    progress
        Called on this thread with the fraction done, which never falls and ends at 1.
    **options
        Options of the chosen method.

    Raises
    ------
    InputError
        If the graph or an option is invalid, or rounding puts `tol` out of reach.
    ConvergenceError
        If the method stops short of `tol`. Its ``ranking`` is the best result.

    Examples
    --------
    >>> ranking = pagerank([("a", "b"), ("b", "c"), ("c", "b")])
    >>> round(ranking["b"], 6), ranking.error_bound <= 1e-10
    (0.486486, True)
    """
    is_usual = (
        method == "auto" and not options and iterations is max_iter is start is progress is None
    )
    if is_usual and type(graph) is np.ndarray:
        from perron.model.dense import pose_dense

        if dense := pose_dense(graph, damping, personalization, dangling):
            with suppress(ConvergenceError):  # it mixes slowly, so its links are worth listing
                ranking = solve(
                    dense, method="power", tol=tol, max_iter=_DENSE_STEPS, threads=threads
                )
                ranking.method = method
                return ranking
    problem = pose(as_graph(graph), damping, personalization, dangling)
    return solve(
        problem,
        method=method,
        tol=tol,
        max_iter=max_iter,
        iterations=iterations,
        start=None if start is None else _start_vector(problem, start),
        threads=threads,
        progress=progress,
        options=options,
    )


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    tol: float = 1e-10,
    max_iter: int | None = None,
    iterations: int | None = None,
    start: Vector | None = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
    repeated: bool = False,
    options: dict[str, Any] | None = None,
) -> Ranking:
    """Solve a problem that is already posed. The arguments are those of `pagerank` and `Run`."""
    options = options or {}
    if iterations is None:
        goal = residual_goal(problem.damping, tol)
        limit = iterations_needed(problem.damping, goal)
        limit = limit if max_iter is None else whole_number("max_iter", max_iter, least=1)
    elif max_iter is None:
        goal, limit = positive_number("tol", tol), whole_number("iterations", iterations)
        method = "power" if method == "auto" else method
    else:
        raise InputError("give either iterations or max_iter, not both")
    report = None if progress is None else never_falling(progress)
    exact_steps = iterations is not None
    default_limit = max_iter is None and not exact_steps
    run = Run(
        start, goal, limit, thread_count(threads), exact_steps, report, default_limit, repeated
    )

    solver, run = find_solver(method, problem.damping, options), suited_to(method, run)
    if problem.n_nodes == 0:
        ranking = Ranking(problem.labels, np.empty(0), method=method, error_bound=0.0, residual=0)
    elif problem.damping == 1 and not (run.exact_steps and method == "power"):
        from perron.solvers.undamped import solve_undamped

        ranking = solve_undamped(problem, run, float(tol), method, options)
    else:
        ranking = drive(problem, run, solver(problem, run, **options), method)

    if not run.exact_steps and not meets(ranking, float(tol)):
        raise ConvergenceError(_shortfall(ranking, tol, limit), ranking)
    note_floor_if_plain(problem, ranking)
    if progress is not None:
        progress(1.0)
    return ranking


def note_floor_if_plain(problem: Problem, ranking: Ranking) -> None:
    """Let a ranking be put on the scale "least", where that has a meaning."""
    if problem.is_plain:
        restarting = problem.links.dangling[: 0 if problem.jump is None else None]
        note_floor(ranking, problem.damping, restarting)


def _start_vector(problem: Problem, start: Any) -> Vector:
    if not isinstance(start, Ranking):
        return distribution(problem.labels, start, "start").dense(problem.n_nodes)
    if start.nodes is problem.labels:
        return start.scores / start.scores.sum() if len(start) else np.empty(0)
    try:
        known = distribution(problem.labels, start, "start", skip_unknown=True)
    except InputError:  # none of its nodes is left
        return problem.teleport
    return known.dense(problem.n_nodes)


def _shortfall(ranking: Ranking, tol: float, max_iter: int) -> str:
    if ranking.error_bound is None:
        return (
            "the walk mixes too slowly for any error bound to be proven at damping 1, though the "
            f"method {ranking.method!r} reached a residual of {ranking.residual:.1e}; use a "
            "damping below 1"
        )
    reached = f"an error bound of {rounded_up(ranking.error_bound)}"
    remedy = "raise max_iter or tol" if ranking.iterations >= max_iter else "raise tol"
    return (
        f"the method {ranking.method!r} reached {reached} after {ranking.iterations:,} "
        f"iterations, short of tol={tol:g}; {remedy}"
        + ("" if ranking.method == "auto" else ", or use another method")
    )
