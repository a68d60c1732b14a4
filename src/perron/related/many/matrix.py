"""`perron.related_matrix`: every node's top k, by the push of Andersen, Chung and Lang.

Pushing from s keeps πₛ = (1 − α)(p + rZ) with r ≥ 0, so (1 − α)(p + r) is a lower bound. It
stops once no residual exceeds eps times its node's out-degree, which takes at most
1 / (eps · (1 − α)) links beyond the source's own, however large the graph.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from perron.errors import InputError
from perron.graph.adjacency import Adjacency
from perron.graph.labels import Labels, locate
from perron.inputs.any_graph import as_graph
from perron.inputs.graph import Graph, topology_of
from perron.model.transition import transition
from perron.related.discount import checked_discount, worth_of
from perron.related.forward import forward_links
from perron.related.many._matrix import RowMaker
from perron.related.query import damping_below_one
from perron.related.top_k import node_set_of, nodes_of
from perron.runtime.arrays import Array, Indices, Integers, Vector, offsets_of
from perron.runtime.checks import never_falling, positive_number, whole_number
from perron.runtime.threads import run_all, thread_count

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LEAST_EPS = 1e-15
_LINKS_PER_TASK = 1 << 23  # at worst
_ENTRIES_PER_TASK = 1 << 14
_TASKS_PER_THREAD = 8  # in a block, at whose end the threads wait for each other


class Block(NamedTuple):
    """The rows of some sources, end to end, each with its best node first."""

    sources: Integers
    counts: Integers
    nodes: Indices
    scores: Vector


class _Task(NamedTuple):
    """What a `RowMaker` reads."""

    links: Adjacency
    degree: Vector
    limits: Array
    worth: Vector
    damping: float
    staying: bool
    hiding: bool


def related_matrix(
    graph: Any,
    sources: Any = None,
    k: int = 32,
    *,
    eps: float = 1e-4,
    discount: float = 0.0,
    among: Any = None,
    exclude: Any = None,
    exclude_seeds: bool = False,
    damping: float = 0.85,
    dangling: str | None = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> csr_array:
    """Return each source's `k` most related nodes, as a SciPy CSR array of their scores.

    It has a row for each source, and a column for each node in the order of ``graph.nodes``.
    A row keeps the `k` largest estimates of PageRank personalized to its source. Unlike `top_k`,
    it takes the same effort whether or not that proves them to be the best.

    Parameters
    ----------
    sources
        A list of labels, in the order of the rows. By default, all nodes.
    eps
        Push until no node holds back more than this for each of its links. No estimate exceeds
        its true score. In an undirected graph without weights, none falls short of it by more
        than `eps` times the node's degree; that is before any discount, and the manual has the
        bound for other graphs. The time
        for a row grows as 1 / `eps`, and not with the graph.
    discount, among, exclude, exclude_seeds, damping
        As in `top_k`. A row's seed is its source.
    dangling
        By default, a walk returns from a dead end to its source. With "self" it stays there.
    threads, progress
        As in `perron.pagerank`. The result is the same on any number of threads.

    Examples
    --------
    >>> related_matrix([("a", "b"), ("b", "c"), ("c", "a")], k=2, eps=1e-9).toarray().round(2)
    array([[0.39, 0.33, 0.  ],
           [0.  , 0.39, 0.33],
           [0.33, 0.  , 0.39]])
    """
    from scipy.sparse import csr_array

    graph = as_graph(graph)
    blocks = related_blocks(
        graph,
        sources,
        k,
        eps=eps,
        discount=discount,
        among=among,
        exclude=exclude,
        exclude_seeds=exclude_seeds,
        damping=damping,
        dangling=dangling,
        threads=threads,
        progress=progress,
    )
    _, counts, nodes, scores = _joined(blocks)
    index = np.int32 if len(nodes) < 2**31 else np.int64
    parts = scores, nodes.astype(index), offsets_of(counts).astype(index)
    matrix = csr_array(parts, shape=(len(counts), graph.n_nodes))
    matrix.sort_indices()
    return matrix


def related_blocks(
    graph: Graph,
    sources: Any,
    k: int,
    *,
    eps: float,
    discount: float,
    among: Any,
    exclude: Any,
    exclude_seeds: bool,
    damping: float,
    dangling: Any,
    threads: int | None,
    progress: Callable[[float], object] | None,
) -> Iterator[Block]:
    """Check the options of `related_matrix`, and return its rows a few thousand at a time."""
    k = min(whole_number("k", k, least=1), max(graph.n_nodes, 1))
    damping, discount = damping_below_one(damping), checked_discount(discount)
    if not _LEAST_EPS <= (eps := positive_number("eps", eps)) <= 1:
        raise InputError(f"eps must be in the range {_LEAST_EPS:g} to 1, not {eps!r}")
    if dangling is not None and not (isinstance(dangling, str) and dangling == "self"):
        raise InputError(
            "rows by push need walks that stay near their source, so dangling must be the "
            "default or 'self'; top_k_many takes any rule"
        )
    rows, threads = _source_nodes(graph.nodes, sources), thread_count(threads)
    report = None if progress is None else never_falling(progress)
    worth = worth_of(graph, damping, dangling, discount)
    factors = worth.factors / (1 + worth.error)
    if among is not None or exclude is not None:
        allowed = np.full(graph.n_nodes, float(among is None))
        allowed[nodes_of(graph, among if among is None else node_set_of(graph, among), "among")] = 1
        allowed[nodes_of(graph, exclude, "exclude")] = 0
        factors = allowed * factors if discount else allowed
    links, degree = forward_links(graph), transition(topology_of(graph)).degree
    limits = np.maximum(np.diff(links.offsets), 1) * (eps * (1 - 2.0**-23))  # even in float32
    task = _Task(links, degree, limits, factors, damping, dangling == "self", bool(exclude_seeds))
    size = max(min(int(_LINKS_PER_TASK * eps * (1 - damping)), _ENTRIES_PER_TASK // k), 1)
    idle: list[RowMaker] = []

    def make(some: Integers) -> Block:
        try:
            maker = idle.pop()
        except IndexError:
            maker = RowMaker(task)
        counts, shape = np.empty(len(some), np.int64), (len(some), k)
        maker.fill(some, counts, nodes := np.empty(shape, np.uint32), scores := np.empty(shape))
        idle.append(maker)
        filled = np.arange(k) < counts[:, None]
        return Block(some, counts, nodes[filled], scores[filled])

    def blocks() -> Iterator[Block]:
        step = size * threads * _TASKS_PER_THREAD
        for first in range(0, len(rows), step):
            some = rows[first : first + step]
            yield _joined(run_all(make, np.split(some, range(size, len(some), size)), threads))
            if report is not None:
                report((first + len(some)) / len(rows))
        if progress is not None:
            progress(1.0)

    return blocks()


def _source_nodes(labels: Labels, sources: Any) -> Integers:
    if sources is None:
        return np.arange(len(labels), dtype=np.int64)
    if isinstance(sources, str | bytes) or not isinstance(sources, Iterable) or sources in labels:
        sources = [sources]
    elif isinstance(sources, set | frozenset):
        raise InputError("sources must be in the order of the rows, which a set does not have")
    elif not isinstance(sources, Labels | np.ndarray):
        sources = list(sources)
    is_flat = not isinstance(sources, np.ndarray) or sources.ndim == 1
    if not is_flat or _is_mask(sources, labels):
        raise InputError("sources must be a list of labels; for a mask, pass graph.nodes[mask]")
    return locate(labels, sources, "sources").astype(np.int64)


def _is_mask(sources: Any, labels: Labels) -> bool:
    is_boolean = len(sources) and isinstance(sources[0], bool | np.bool_)
    return bool(is_boolean) and not any(isinstance(label, bool) for label in labels[:2])


def _joined(blocks: Iterable[Block]) -> Block:
    nothing = Block(*(np.empty(0, kind) for kind in (np.int64, np.int64, np.uint32, float)))
    return Block(*map(np.concatenate, zip(nothing, *blocks, strict=True)))
