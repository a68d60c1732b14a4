"""`perron.compare`: find the reference, and hold each method or ranking against it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from perron.comparing.comparison import Comparison
from perron.comparing.rows import Row, row_of_ranking, row_of_trial
from perron.comparing.sampling import Sampling
from perron.comparing.trials import Trial, best_possible
from perron.errors import InputError
from perron.graph.labels import labels_from
from perron.graph.node_weights import distribution
from perron.graph.topology import Topology
from perron.inputs.any_graph import as_graph
from perron.model.bound import residual_goal
from perron.model.estimators import ESTIMATORS
from perron.model.problem import pose
from perron.model.ranking import Ranking
from perron.runtime.checks import (
    one_of,
    positive_number,
    probability,
    random_generator,
    whole_number,
)
from perron.runtime.threads import thread_count
from perron.solvers.registry import METHODS

_PATIENCE = 100  # the default time limit, as a multiple of the reference's time
_LEAST_SECONDS, _MOST_SECONDS = 2.0, 20.0
_ELIMINATIONS_A_SECOND = 1e10
_MOST_LINKS_TO_FACTORISE = 1 << 21


def compare(
    graph: Any,
    methods: Any = None,
    *,
    damping: float = 0.85,
    personalization: Any = None,
    dangling: Any = None,
    dampings: Iterable[float] | None = None,
    reference: Any = None,
    tol: float = 1e-10,
    k: int = 10,
    walks: int | None = None,
    rng: Any = None,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Comparison:
    """Compare methods, damping values or rankings with a reference.

    Parameters
    ----------
    graph
        Anything that `pagerank` takes. Or a ranking, which is then the reference: a `Ranking`,
        or a mapping from label to score.
    methods
        A method's name or a ranking, or a list of those. A mapping names the rows, and its
        values may also be keywords, as in ``{"brief": {"method": "power", "max_iter": 5}}``.
        By default every solver and estimator, or "auto" alone with `dampings`.
    damping, personalization, dangling
        As in `pagerank`.
    dampings
        Run each method at each of these values. The reference stays at `damping`.
    reference
        The ranking to measure against. By default it is PageRank, as exact as rounding allows.
        Rankings of different nodes are compared on those that they share.
    tol
        The L1 error that each solver is asked for.
    k
        How many of the best nodes the overlap looks at.
    walks, rng
        For the Monte Carlo estimators, as in `estimate`.
    time_limit
        The seconds after which a solver takes no further step. By default 100 times what the
        reference took, but from 2 to 20.
    threads
        By default, one for each core.
    progress
        Called with the fraction of the rows that is done.

    Returns
    -------
    Comparison
        A row for each entry. A method that refuses or misses `tol` has a row that says so.

    Examples
    --------
    >>> rows = compare("example:python-docs", ["power", "gauss-seidel"])
    >>> rows["gauss-seidel"].passes < rows["power"].passes, rows["power"].error < 1e-10
    (True, True)
    >>> compare({"a": 3, "b": 2, "c": 1}, {"a": 1, "b": 2, "c": 3}).rows[0].tau
    -1.0
    """
    k = whole_number("k", k, least=1)
    if _is_ranking(graph):
        if reference is not None or dampings is not None:
            raise InputError("reference and dampings need a graph, not a ranking, to start from")
        return _of_rankings(_as_ranking(graph), {} if methods is None else _named(methods), k)
    if time_limit is not None and time_limit != math.inf:
        positive_number("time_limit", time_limit)
    if reference is not None and not _is_ranking(reference):
        raise InputError("reference must be a Ranking, or a mapping from label to score")
    entries = (
        _named(_all_methods() if dampings is None else "auto")
        if methods is None
        else _named(methods)
    )
    problem = pose(as_graph(graph), damping, personalization, dangling)
    if not problem.n_nodes:
        raise InputError("the graph has no nodes, so there is nothing to compare")
    residual_goal(problem.damping, tol)
    base = Trial(problem, "auto", float(tol), thread_count(threads))
    plan = _plan(base, entries, dampings, {"walks": walks, "rng": rng})

    exact = best_possible(base)
    truth = exact.ranking if reference is None else _as_ranking(reference)
    limit = time_limit or min(max(_PATIENCE * exact.seconds, _LEAST_SECONDS), _MOST_SECONDS)
    rows, trials = [], {}
    for name, entry in plan.items():
        if isinstance(entry, Ranking):
            rows.append(row_of_ranking(name, entry, truth, k))
        elif methods is None and entry.method == "direct" and _fills_in(problem.topology, limit):
            note = "too large to factorise within the time limit; name it to run it all the same"
            rows.append(Row(name, "skipped", note, entry.problem.damping))
        else:
            row = row_of_trial(name, replace(entry, time_limit=limit), truth, k)
            rows.append(row)
            # Run again for a plot, it must end where its row did, whatever the clock says.
            cut_short = row.status == "missed" and entry.iterates
            trials[name] = replace(entry, max_iter=row.iterations) if cut_short else entry
        if progress is not None:
            progress(len(rows) / len(plan))
    return Comparison(rows, truth, k, base, exact.ranking, trials)


def _all_methods() -> list[str]:
    return [*METHODS, *ESTIMATORS]


def _of_rankings(reference: Ranking, entries: dict[str, Any], k: int) -> Comparison:
    if not entries or not all(isinstance(entry, Ranking) for entry in entries.values()):
        raise InputError("a ranking is compared with other rankings; methods need a graph")
    rows = [row_of_ranking(name, ranking, reference, k) for name, ranking in entries.items()]
    return Comparison(rows, reference, k)


def _is_ranking(given: Any) -> bool:
    if isinstance(given, Ranking):
        return True
    return isinstance(given, Mapping) and isinstance(next(iter(given.values()), None), Real)


def _as_ranking(given: Mapping[Any, float]) -> Ranking:
    if not len(given):
        raise InputError("a ranking has no nodes, so there is nothing to compare")
    if isinstance(given, Ranking):
        return given
    labels = labels_from(list(given))
    return Ranking(
        labels, distribution(labels, given, "scores").dense(len(labels)), method="scores"
    )


def _named(methods: Any) -> dict[str, Ranking | dict[str, Any]]:
    """Give each entry a name of its own, and turn it into a Ranking or a method's keywords."""
    pairs: list[tuple[Any, Any]]
    if _is_ranking(methods) or isinstance(methods, str) or not isinstance(methods, Iterable):
        pairs = [(None, methods)]
    elif isinstance(methods, Mapping):
        pairs = list(methods.items())
    else:
        pairs = [(None, entry) for entry in methods]
    if not pairs:
        raise InputError("methods is empty, so there is nothing to compare")
    named: dict[str, Ranking | dict[str, Any]] = {}
    for given_name, given in pairs:
        entry: Ranking | dict[str, Any]
        if isinstance(given, dict) and isinstance(given.get("method"), str):
            entry = dict(given)
        else:
            entry = _as_ranking(given) if _is_ranking(given) else {"method": given}
        if isinstance(entry, Ranking):
            method = entry.method
        else:
            method = one_of("method", entry["method"], _all_methods())
        name = stem = method if given_name is None else str(given_name)
        copies = 1
        while name in named:
            copies += 1
            name = f"{stem} ({copies})"
        named[name] = entry
    return named


def _plan(
    base: Trial,
    entries: dict[str, Ranking | dict[str, Any]],
    dampings: Any,
    sampling: dict[str, Any],
) -> dict[str, Ranking | Trial]:
    """Return what each row will hold. A method that refuses its options says so in its row."""
    values = [base.problem.damping]
    if dampings is not None:
        listed = dampings if isinstance(dampings, Iterable) else [dampings]
        values = sorted({probability("each of dampings", value) for value in listed})
        if not values:
            raise InputError("dampings is empty, so there is nothing to compare")
    plan: dict[str, Ranking | Trial] = {}
    for name, entry in entries.items():
        if isinstance(entry, Ranking):
            plan[name] = entry
            continue
        if entry["method"] in ESTIMATORS:
            trial = Sampling(**vars(base)).using(name, **_repeatable(sampling | entry))
        else:
            trial = base.using(name, **entry)
        for value in values:
            stem = "" if len(entries) == 1 else f"{name}, "
            plan[name if dampings is None else f"{stem}damping {value!r}"] = trial.at(value)
    return plan


def _repeatable(keywords: dict[str, Any]) -> dict[str, Any]:
    """Check an estimator's keywords, and fix its seed so that each run takes the same walks."""
    if keywords["walks"] is not None:
        whole_number("walks", keywords["walks"], least=1)
    drawn = int(random_generator(keywords["rng"]).integers(2**63))
    return keywords if isinstance(keywords["rng"], Integral) else keywords | {"rng": drawn}


def _fills_in(topology: Topology, seconds: float) -> bool:
    """Tell whether LU would overrun the time limit, which cannot interrupt it."""
    from perron.solvers.classical.direct import elimination_work

    if topology.n_links > _MOST_LINKS_TO_FACTORISE:  # even the estimate would be slow
        return seconds < math.inf
    return elimination_work(topology) > seconds * _ELIMINATIONS_A_SECOND
