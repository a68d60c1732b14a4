"""The NetworkX back end, through which ``nx.pagerank(G, backend="perron")`` comes here.

NetworkX takes each attribute of this module for its own function of that name, and loads the
module whenever it is itself imported. So nothing heavy is imported until a call needs it.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import perron

if TYPE_CHECKING:
    from perron.inputs.graph import Graph
    from perron.model.ranking import Ranking


def backend_info() -> dict[str, Any]:
    """Describe the back end, for NetworkX's dispatcher and its documentation."""
    note = "`tol` bounds the L1 distance to the true vector, whatever the number of nodes."
    return {
        "backend_name": "perron",
        "project": "Perron",
        "package": "perron",
        "short_summary": "Fast PageRank with a proven error bound.",
        "functions": {"pagerank": {"additional_docs": note}},
    }


class Converted:
    """What NetworkX keeps in a graph's cache: its Perron form under each weight asked for.

    Converting waits for the call, because NetworkX hands one cached object to calls with
    different weights, and after one failed conversion would refuse to try again.
    """

    __networkx_backend__ = "perron"

    def __init__(self, original: Any) -> None:
        self.original = original
        self._forms: dict[Hashable, tuple[list[Any], Graph]] = {}

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """Leave an empty cache in a pickled graph, which then loads without Perron."""
        return type(None), ()

    def weighted_by(self, weight: Any) -> tuple[list[Any], Graph]:
        """Return the very objects that are the nodes, and the Graph."""
        if weight in self._forms:
            return self._forms[weight]
        form = list(self.original), perron.Graph.from_networkx(self.original, weight=weight)
        if not hasattr(self.original, "_graph"):  # a view changes, and its cache is not told
            self._forms[weight] = form
        return form


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Converted:
    """Wrap a NetworkX graph of any class."""
    return Converted(graph)


def convert_to_nx(result: Any, **_: Any) -> Any:
    """Unwrap a graph. Results are already what NetworkX returns."""
    return result.original if isinstance(result, Converted) else result


def pagerank(
    G: Any,
    alpha: float = 0.85,
    personalization: Mapping[Any, float] | None = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Mapping[Any, float] | None = None,
    weight: Hashable = "weight",
    dangling: Mapping[Any, float] | None = None,
) -> dict[Any, float]:
    """Do what `networkx.pagerank` does, to within `tol` of the true vector in L1."""
    import networkx as nx

    try:
        nodes, graph = (G if isinstance(G, Converted) else Converted(G)).weighted_by(weight)
        if not nodes:
            return {}
        vectors = {
            "personalization": _in_node_order(graph, personalization, "personalization"),
            "dangling": _in_node_order(graph, dangling, "dangling"),
            "start": _in_node_order(graph, nstart, "nstart"),
        }
        all_zero = [name for name, given in vectors.items() if not (given is None or given.any())]
        if "personalization" in all_zero:
            raise ZeroDivisionError("the personalization sums to zero")
        hopeless = all_zero or max_iter < 1 or tol <= 0  # NetworkX iterates on these in vain
        ranking = None if hopeless else _solve(graph, alpha, tol, max_iter, vectors)
    except perron.InputError as error:
        raise nx.NetworkXError(str(error)) from error
    if ranking is None:
        raise nx.PowerIterationFailedConvergence(max_iter)
    return dict(zip(nodes, ranking.scores.tolist(), strict=True))


def _in_node_order(graph: Graph, given: Mapping[Any, float] | None, role: str) -> Any:
    from perron.graph.node_weights import node_weights

    if given is None:
        return None
    return node_weights(graph.nodes, dict(given), role, skip_unknown=True).dense(graph.n_nodes)


def _solve(
    graph: Graph, alpha: float, tol: float, max_iter: int, vectors: dict[str, Any]
) -> Ranking | None:
    """Return None only if NetworkX too would run out of iterations.

    Its test is looser, so a `max_iter` that suits it must not fail a program here.
    """
    from perron.model.bound import LEAST_RESIDUAL
    from perron.runtime.checks import probability
    from perron.solvers.driver import residual_of

    def rank(**options: Any) -> Ranking:
        return perron.pagerank(graph, damping=damping, **vectors, **options)

    damping = probability("alpha", alpha)
    reachable = max(tol, 2 * LEAST_RESIDUAL / (1 - damping or 1))
    is_unique = True
    try:
        return rank(tol=reachable, max_iter=max_iter)
    except perron.ConvergenceError:
        pass
    except perron.InputError:
        if damping < 1:  # at 1, several closed classes leave the limit to depend on the start
            raise
        is_unique = False
    stepped = rank(iterations=max_iter - 1)
    if residual_of(stepped) >= graph.n_nodes * tol + LEAST_RESIDUAL:
        return None
    try:
        if is_unique:
            return rank(tol=reachable)
        if vectors["start"] is None:
            vectors["start"] = dict.fromkeys(graph.nodes, 1.0)
        return perron.markov.stationary(graph, **vectors)
    except perron.ConvergenceError:
        return None
