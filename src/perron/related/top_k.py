"""`perron.top_k`: the nodes most related to some seeds, with a guarantee."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from perron.errors import InputError
from perron.graph.labels import Labels
from perron.graph.node_weights import NodeWeights, distribution, node_set
from perron.inputs.any_graph import as_graph
from perron.inputs.graph import Graph, topology_of
from perron.model.display import SHOWN_ROWS, html_table
from perron.model.problem import dangling_rule
from perron.model.transition import transition
from perron.related.discount import checked_discount, worth_of
from perron.related.local import Attempt, could_be_local, search_locally
from perron.related.query import NO_NODES, Query, Search, damping_below_one
from perron.related.verdict import Demand, Standing
from perron.related.whole import search_everywhere
from perron.runtime.arrays import Array, Indices, Vector
from perron.runtime.checks import probability, random_generator, whole_number

if TYPE_CHECKING:
    import pyarrow as pa


class NodeSet:
    """Some of a graph's nodes, looked up once for use as ``among`` in many queries.

    `nodes` is a list or set of labels, or one boolean for each node.
    """

    def __init__(self, graph: Any, nodes: Any) -> None:
        self._labels = as_graph(graph).nodes
        self._members = node_set(self._labels, nodes, "among").astype(np.uint32)
        self._sorted: tuple[Vector, Indices] | None = None
        if not len(self._members):
            raise InputError("among is empty, so no node could be returned")

    def __len__(self) -> int:
        return len(self._members)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._labels[self._members])

    def __repr__(self) -> str:
        return f"<NodeSet of {len(self):,} nodes>"

    def _by(self, promise: Vector) -> Indices:
        known = self._sorted
        if known is None or known[0] is not promise:
            known = self._sorted = promise, self._members[np.argsort(-promise[self._members])]
        return known[1]


@dataclass(frozen=True, eq=False)
class TopK:
    """The best nodes, best first. Iterating gives ``(label, score)`` pairs.

    Attributes
    ----------
    nodes, scores
        Labels, and estimates of their personalized PageRank, after any discount.
    lower, upper
        Bounds on each true score: certain, unless `walks` were taken.
    walks
        The random walks that the answer rests on. Without any, it is proven.
    """

    nodes: Labels
    scores: Vector
    lower: Vector
    upper: Vector
    walks: int

    def __len__(self) -> int:
        return len(self.scores)

    def __iter__(self) -> Iterator[tuple[Any, float]]:
        return zip(self.nodes, self.scores.tolist(), strict=True)

    def to_dict(self) -> dict[Any, float]:
        """Return each label's score, best first."""
        return dict(self)

    def to_arrow(self) -> pa.Table:
        """Return a table with the columns ``node``, ``score``, ``lower`` and ``upper``."""
        import pyarrow as pa

        bounds = {"lower": self.lower, "upper": self.upper}
        return pa.table({"node": self.nodes.to_arrow(), "score": self.scores} | bounds)

    def _repr_html_(self) -> str:
        columns = self.nodes, self.scores, self.lower, self.upper
        rows = zip(*(column[:SHOWN_ROWS].tolist() for column in columns), strict=True)
        caption = f"Top {len(self):,}, " + (
            f"from {self.walks:,} walks" if self.walks else "proven"
        )
        return html_table(caption, ["node", "score", "lower", "upper"], rows, len(self))


def top_k(
    graph: Any,
    seeds: Any,
    k: int = 10,
    *,
    discount: float = 0.0,
    among: Any = None,
    exclude: Any = None,
    exclude_seeds: bool = False,
    rtol: float = 0.01,
    ordered: bool = False,
    max_wrong: int = 0,
    confidence: float | None = None,
    rng: Any = None,
    damping: float = 0.85,
    dangling: Any = None,
) -> TopK:
    """Find the `k` nodes with the highest PageRank personalized to `seeds`.

    No node left out beats a returned one by more than `rtol` of the k-th score. Nodes that
    cannot be reached are not returned, so there may be fewer than `k`. A query whose walks stay
    near its seeds reads only what it reaches, once the first has prepared the `Graph`.

    Parameters
    ----------
    seeds
        A label, a list or set of labels, a mapping from label to weight, or n floats.
    discount
        From 0 to 1. Divide each score by the node's global PageRank to this power, so that hubs
        do not top every list. Try 0.5. Scores, bounds and guarantees are then of the quotient.
    among
        Return only these nodes. A `NodeSet` saves looking them up for every query.
    exclude
        Never return these nodes.
    exclude_seeds
        Never return a seed.
    rtol
        Scores this close, relative to the k-th, count as tied.
    ordered
        Guarantee the order too, up to such ties.
    max_wrong
        Allow this many members that are not among the true top `k`.
    confidence
        Let random walks settle the answer sooner, and be right with at least this chance.
    damping, dangling
        As in `perron.pagerank`, with damping below 1. Under a dangling rule that sends walks
        elsewhere than the seeds, no query is local, and each costs a solve.

    Examples
    --------
    >>> top_k("example:python-docs", "library/hashlib.html", 2, discount=0.5).nodes
    ['library/hashlib.html', 'library/hmac.html']
    """
    search = plan_search(
        as_graph(graph),
        k,
        discount=discount,
        among=among,
        rtol=rtol,
        ordered=ordered,
        max_wrong=max_wrong,
        confidence=confidence,
        damping=damping,
        dangling=dangling,
        repeated=isinstance(graph, Graph),
    )
    labels = search.graph.nodes
    weights, hidden = (
        distribution(labels, seeds, "seeds"),
        nodes_of(search.graph, exclude, "exclude"),
    )
    query = query_of(weights, [hidden, weights.nodes][: 1 + bool(exclude_seeds)], search, rng)
    return answer(search, query, try_locally(search, query))


def plan_search(
    graph: Graph,
    k: int,
    *,
    discount: float,
    among: Any,
    rtol: float,
    ordered: bool,
    max_wrong: int,
    confidence: float | None,
    damping: float,
    dangling: Any,
    repeated: bool,
) -> Search:
    """Check the options that do not depend on the seeds."""
    damping, discount = damping_below_one(damping), checked_discount(discount)
    k, rtol = min(whole_number("k", k, least=1), graph.n_nodes + 1), probability("rtol", rtol)
    if whole_number("max_wrong", max_wrong) and ordered:
        raise InputError("ask for either an ordered list or max_wrong, not both")
    risk = 0.0 if confidence is None else 1 - probability("confidence", confidence, strict=True)
    rule: str | NodeWeights | None = dangling_rule(graph.nodes, dangling)
    if rule is None and dangling is not None:
        rule = distribution(graph.nodes, dangling, "dangling")
    if not graph.n_nodes or not len(transition(topology_of(graph)).dangling):
        rule = None
    among = None if among is None else node_set_of(graph, among)
    members, by = (NO_NODES, None) if among is None else (among._members, among._by)
    worth = worth_of(graph, damping, rule, discount)
    demand = Demand(k, max(rtol - 8 * worth.error, 0.0), bool(ordered), int(max_wrong))
    return Search(graph, damping, rule, demand, discount, worth, members, by, risk, repeated)


def node_set_of(graph: Graph, nodes: Any) -> NodeSet:
    """Look up `among`, unless that was done for these very labels."""
    if not isinstance(nodes, NodeSet):
        return NodeSet(graph, nodes)
    return nodes if nodes._labels is graph.nodes else NodeSet(graph, nodes._labels[nodes._members])


def nodes_of(graph: Graph, given: Any, role: str) -> Array:
    """Return the numbers of some nodes, which may be none, in ascending order."""
    if given is None:
        return NO_NODES
    if isinstance(given, NodeSet):
        return node_set_of(graph, given)._members
    return node_set(graph.nodes, given, role)


def query_of(seeds: NodeWeights, hidden: list[Array], search: Search, rng: Any) -> Query:
    """Join some seeds, the lists of nodes that they hide, and their luck."""
    nodes = np.concatenate(hidden, dtype=np.uint32, casting="unsafe")
    nodes.sort()
    return Query(seeds, nodes, random_generator(rng) if search.risk else None)


def try_locally(search: Search, query: Query) -> Attempt | None:
    """Search near the seeds, if that stands a chance."""
    return search_locally(search, query) if could_be_local(search, query) else None


def answer(
    search: Search, query: Query, attempt: Attempt | None, threads: int | None = None
) -> TopK:
    """Return a local answer if it is proven, and else search the whole graph."""
    if attempt is not None and attempt.proven:
        return labelled(search, attempt.best, attempt.walks)
    return labelled(search, search_everywhere(search, query, attempt and attempt.best, threads), 0)


def labelled(search: Search, best: Standing, walks: int) -> TopK:
    """Name the nodes, and widen their bounds by the error of the discount."""
    most, margin = search.worth.of(best.nodes), 1 + search.worth.error
    scores, lower, upper = (np.minimum(each, most) for each in best[1:4])
    return TopK(search.graph.nodes[best.nodes], scores, lower / margin, upper * margin, walks)
