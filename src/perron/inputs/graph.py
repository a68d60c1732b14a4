"""The Graph that users hold: labels, and the links between them."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from perron.errors import InputError
from perron.graph.edges import Edges, edges_from_columns
from perron.graph.editing import edit_links
from perron.graph.labels import IntegerLabels, Labels, find
from perron.graph.node_weights import node_set
from perron.graph.sides import SidedLabels
from perron.graph.topology import Topology
from perron.inputs import other_libraries
from perron.inputs.building import Wishes, build, in_library_terms, warn_of_guesses, with_sides
from perron.inputs.matrices import from_matrix
from perron.inputs.objects import links_in
from perron.tables.frames import as_frame, in_one_spelling, is_table, links_in_frame
from perron.tables.link_columns import ColumnName, ColumnOptions, WeightName
from perron.tables.parsed import GraphParts, Guess, Parsed
from perron.tables.rows import edges_from_rows
from perron.tables.written_numbers import is_plain_integer

if TYPE_CHECKING:
    import pyarrow as pa


class Graph:
    """An immutable, labelled, possibly weighted graph.

    Build one with `perron.read` or a ``from_`` method. Parallel links add up and self-loops
    count. An undirected edge is a link each way, and an undirected loop is one link. A graph
    is safe to share between threads, to pickle, and to use after a fork.

    Examples
    --------
    >>> graph = Graph.from_edges(["a", "b"], ["b", "c"])
    >>> graph.edit(add=[("c", "d")], remove=[("a", "b")])
    <Graph of 4 nodes and 2 links>
    """

    _labels: Labels
    _topology: Topology
    _directed: bool

    def __init__(self) -> None:
        raise TypeError("build a Graph with perron.read, Graph.from_edges or another from_ method")

    @classmethod
    def from_edges(
        cls,
        sources: Any,
        targets: Any,
        weights: Any = None,
        nodes: Any = None,
        directed: bool = True,
        *,
        bipartite: bool = False,
    ) -> Graph:
        """Build from parallel columns of labels.

        Parameters
        ----------
        sources, targets
            The ends of each link: lists, or NumPy, pandas, Polars or Arrow arrays.
        weights
            One finite, non-negative number for each link. By default all weigh 1.
        nodes
            Every node, isolated ones included, in the order wanted. By default integer
            labels ascend, and others keep the order in which they first appear.
        directed
            If false, each edge is a link both ways.
        bipartite
            Whether sources and targets are two kinds of node, labelled ``("source", 1)`` and
            ``("target", 1)``.
        """
        edges, notes = edges_from_columns(sources, targets, weights), []
        if not bipartite and len(in_one_spelling(edges).labels) < len(edges.labels):
            notes.append(Guess("took integers and the text that spells them for different nodes"))
        return graph_from(
            Parsed(edges, [*notes]), Wishes(bool(directed), nodes, bipartite=bipartite)
        )

    @classmethod
    def from_table(
        cls,
        table: Any,
        *,
        source: ColumnName = None,
        target: ColumnName = None,
        weight: WeightName = None,
        nodes: Any = None,
        directed: bool = True,
        bipartite: bool = False,
        matrix: bool | None = None,
        names: Any = None,
    ) -> Graph:
        """Build from a pandas, Polars or Arrow table, or a mapping of columns.

        It is read as its file would be, and the options are those of `perron.read`. Edges that
        a ``Type`` column calls undirected go both ways, and with ``directed=False`` all do.
        """
        options = ColumnOptions(source, target, weight, matrix=matrix, bipartite=bipartite)
        with in_library_terms():
            found = links_in(as_frame(table), options)
        return graph_from(found, Wishes(None if directed else False, nodes, True, bipartite, names))

    @classmethod
    def from_matrix(
        cls, a: Any, *, nodes: Any = None, bipartite: bool = False, directed: bool = True
    ) -> Graph:
        """Build from a dense or sparse matrix, or a frame: ``a[i, j]`` weighs the link i -> j.

        A frame's rows and columns are aligned by label. With `bipartite` they are two kinds of
        node, the matrix need not be square, and `nodes` is a pair: the labels of each. Unless
        `directed`, each entry is a link both ways.
        """
        with in_library_terms():
            found = from_matrix(a, nodes, bipartite=bipartite)
        return graph_from(found, Wishes(bool(directed)))

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str | None = "weight") -> Graph:
        """Build from any NetworkX graph. Edges that lack the attribute `weight` weigh 1."""
        return graph_from(other_libraries.from_networkx(graph, weight))

    @classmethod
    def from_igraph(
        cls, graph: Any, *, weight: str | None = "weight", directed: bool | None = None
    ) -> Graph:
        """Build from an igraph graph, labelled by its vertex names if it has any.

        With ``directed=False``, each edge of a directed one is a link both ways.
        """
        return graph_from(other_libraries.from_igraph(graph, weight), Wishes(directed))

    @classmethod
    def from_rustworkx(cls, graph: Any, *, weight: str | None = "weight") -> Graph:
        """Build from a rustworkx graph.

        Nodes are labelled by their data if these are distinct strings or integers, and otherwise
        by their indices. An edge weighs its data if that is a number, the item `weight` of a
        mapping, and otherwise 1. ``weight=None`` ignores weights.
        """
        return graph_from(other_libraries.from_rustworkx(graph, weight))

    @property
    def nodes(self) -> Labels:
        """The labels, in node order."""
        return self._labels

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return self._topology.n_nodes

    @property
    def n_links(self) -> int:
        """The number of links. Parallel ones count each, and undirected edges both ways."""
        return self._topology.n_links

    @property
    def directed(self) -> bool:
        """False if the graph was built from undirected edges."""
        return self._directed

    def edit(self, *, add: Any = (), remove: Any = (), remove_nodes: Any = None) -> Graph:
        """Return a new graph with some pairs and nodes removed, and then some links added.

        A link is ``(source, target)`` or ``(source, target, weight)``; several also come as
        an array, a table or a path. Removing a pair removes all its parallel links. New
        labels become new nodes at the end of the node order. In an undirected graph, each
        change applies both ways.

        A node disappears only if it is in `remove_nodes`, a label or a list of them, and takes
        its links along. To replace a node, remove it and add its new links in the same edit.
        """
        added, removed = as_edges(add, self._labels), as_edges(remove, self._labels)
        _check_new_labels(self._labels, added.labels)
        if not self._directed:
            added, removed = added.both_ways(), removed.both_ways()
        gone = node_set(self._labels, [] if remove_nodes is None else remove_nodes, "remove_nodes")
        labels, topology = edit_links(self._labels, self._topology, added, removed, gone)
        return assemble(labels, topology, directed=self._directed)

    def to_arrow(self) -> pa.Table:
        """Return every link as a row of ``source``, ``target`` and, if any differ, ``weight``."""
        import pyarrow as pa

        sources, targets, weights = self._topology.links()
        order = np.argsort(sources, kind="stable")
        labels = self._labels.to_arrow()
        columns = {"source": labels.take(sources[order]), "target": labels.take(targets[order])}
        return pa.table(columns if weights is None else columns | {"weight": weights[order]})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Store the graph in a file that `perron.read` maps into memory, with no parsing.

        The file is written whole or not at all, and its name usually ends in ``.perron``.
        Labels come back as they are: numbers, text, bytes, dates, UUIDs, and tuples or frozen
        sets of these. Others raise an `InputError`.
        """
        from perron.formats.saved_graph import write_saved
        from perron.formats.streams.atomic import atomic_write

        with atomic_write(path) as stream:
            write_saved(parts_of(self), stream)

    def __repr__(self) -> str:
        return f"<Graph of {self.n_nodes:,} nodes and {self.n_links:,} links>"


def assemble(labels: Labels, topology: Topology, *, directed: bool = True) -> Graph:
    """Make a Graph of parts that are known to be valid."""
    graph = object.__new__(Graph)
    graph._labels, graph._topology, graph._directed = labels, topology, bool(directed)
    return graph


def graph_from(found: Parsed | GraphParts, wishes: Wishes | None = None) -> Graph:
    """Make a Graph of what an object held, and warn of any guess."""
    parts, notes = build(found, wishes or Wishes())
    warn_of_guesses(notes)
    return assemble(parts.labels, parts.topology, directed=parts.directed)


def graph_of(edges: Edges, *, directed: bool = True) -> Graph:
    """Make a Graph of links. Those of an undirected graph must already run both ways."""
    return assemble(edges.labels, edges.topology(), directed=directed)


def topology_of(graph: Graph) -> Topology:
    """Return a graph's links, in the form that methods work on."""
    return graph._topology


def parts_of(graph: Graph) -> GraphParts:
    """Return what a file needs to hold a graph."""
    return GraphParts(graph._labels, graph._topology, graph._directed)


def as_edges(links: Any, labels: Labels) -> Edges:
    """Read a set of links given as rows, an array, a table, a path or a Graph.

    Text in a file becomes the kind of label that `labels` has.
    """
    if isinstance(links, str | os.PathLike):
        from perron.formats.lists.links import read_links

        return read_links(links, labels)
    if isinstance(links, Graph):
        return Edges(links.nodes, *topology_of(links).links())
    if isinstance(links, Edges):
        return links
    if not is_table(links):
        return edges_from_rows(() if links is None else links)
    is_sided = isinstance(labels, SidedLabels)
    with in_library_terms():
        found = links_in_frame(links, ColumnOptions(matrix=False, bipartite=is_sided))
    warn_of_guesses(found.notes)
    edges = found.edges
    is_plain = not any(isinstance(label, tuple) for label in edges.labels[:1])
    if isinstance(labels, SidedLabels) and is_plain and set(found.sides) == labels.sides:
        edges = with_sides(edges, found.sides, from_file=False)
    return edges.both_ways(found.undirected)


def _check_new_labels(labels: Labels, added: Labels) -> None:
    """Catch a label that would become a new node, though an old one was likely meant."""
    if isinstance(labels, SidedLabels) and added is not labels:
        for label in added[find(labels, added) < 0]:
            if not (isinstance(label, tuple) and len(label) == 2):
                choices = " or ".join(repr((side, label)) for side in sorted(labels.sides))
                raise InputError(f"add: say on which side {label!r} is, as in {choices}")
    elif isinstance(labels, IntegerLabels) and not isinstance(added, IntegerLabels):
        digits = (each for each in added if isinstance(each, str) and is_plain_integer(each))
        if twin := next((each for each in digits if int(each) in labels), None):
            warn_of_guesses([Guess(f"took the text {twin!r} for another node than {twin}")])
