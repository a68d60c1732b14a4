"""Perron and its peers behind one interface, each by its fastest route from NumPy arrays."""

from __future__ import annotations

import os
import subprocess
from typing import Any

import numpy as np

from benchmarks import graphs


class Tool:
    """Holds a named graph, as arrays and as the tool's own object."""

    tunable = True
    """Whether it takes a tolerance."""

    def __init__(self, name: str) -> None:
        self.links = graphs.load(name)
        self.n = self.links.n
        self.graph = self.build()

    def build(self) -> Any:
        raise NotImplementedError

    def rank(self, graph: Any, damping: float, tol: float) -> Any:
        raise NotImplementedError

    def solve(self, damping: float, tol: float) -> Any:
        return self.rank(self.graph, damping, tol)

    def build_and_solve(self, damping: float, tol: float) -> Any:
        return self.rank(self.build(), damping, tol)

    def solve_often(self, damping: float, tol: float, calls: int) -> Any:
        for _ in range(calls):
            scores = self.solve(damping, tol)
        return scores


class Perron(Tool):
    tunable = False  # its tolerance is the error itself

    def build(self) -> Any:
        import perron

        sources, targets, weights, directed = self.links
        return perron.Graph.from_edges(sources, targets, weights, directed=directed)

    def rank(self, graph: Any, damping: float, tol: float) -> Any:
        import perron

        return perron.pagerank(graph, damping=damping, tol=tol).scores


class Igraph(Tool):
    tunable = False

    def build(self) -> Any:
        import igraph

        sources, targets, weights, directed = self.links
        pairs = zip(sources.tolist(), targets.tolist(), strict=True)  # faster than an array
        graph = igraph.Graph(self.n, pairs, directed=directed)
        self.weights = None if weights is None else weights.tolist()
        return graph

    def rank(self, graph: Any, damping: float, tol: float) -> Any:
        return graph.pagerank(damping=damping, weights=self.weights)


class NetworKit(Tool):
    def build(self) -> Any:
        import networkit

        sources, targets, weights, directed = self.links
        ends = sources.view(np.uint64), targets.view(np.uint64)
        given = ends if weights is None else (weights, ends)
        return networkit.GraphFromCoo(
            given, self.n, weighted=weights is not None, directed=directed
        )

    def rank(self, graph: Any, damping: float, tol: float) -> Any:
        from networkit import centrality

        sinks = centrality.SinkHandling.DistributeSinks
        method = centrality.PageRank(graph, damp=damping, tol=tol, distributeSinks=sinks)
        method.norm = centrality.Norm.L1_NORM
        return method.run().scores()


class Rustworkx(Tool):
    def build(self) -> Any:
        import rustworkx

        sources, targets, weights, directed = self.links
        graph = rustworkx.PyDiGraph()  # its PageRank takes no other
        ends = [sources.tolist(), targets.tolist()]
        for first, second in [ends] if directed else [ends, ends[::-1]]:
            if weights is None:
                graph.extend_from_edge_list(list(zip(first, second, strict=True)))
            else:
                graph.extend_from_weighted_edge_list(
                    list(zip(first, second, weights.tolist(), strict=True))
                )
        return graph

    def rank(self, graph: Any, damping: float, tol: float) -> Any:
        import rustworkx

        weigh = None if self.links.weights is None else float
        scores = rustworkx.pagerank(graph, damping, weigh, tol=tol / self.n, max_iter=10**5)
        vector = np.empty(self.n)
        vector[list(scores.keys())] = list(scores.values())
        return vector


class GraphTool(Tool):
    python = "/usr/bin/python3"  # it comes as a system package only

    @classmethod
    def is_installed(cls) -> bool:
        check = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('graph_tool'))"
        return os.path.exists(cls.python) and not subprocess.call([cls.python, "-c", check])

    def build(self) -> Any:
        import graph_tool

        sources, targets, weights, directed = self.links
        graph = graph_tool.Graph(directed=directed)
        graph.add_edge_list(np.column_stack([sources, targets]))
        self.weights = None if weights is None else graph.new_edge_property("double", vals=weights)
        return graph

    def rank(self, graph: Any, damping: float, tol: float) -> Any:
        from graph_tool.centrality import pagerank

        return np.array(pagerank(graph, damping, weight=self.weights, epsilon=tol).a)


class ScipyPower(Tool):
    def build(self) -> Any:
        return self.links.matrix().tocsc()  # so that its transpose multiplies row by row

    def rank(self, graph: Any, damping: float, tol: float) -> Any:
        return graphs.power_iteration(graph, damping, tol)


TOOLS: dict[str, type[Tool]] = {"Perron": Perron, "igraph": Igraph, "NetworKit": NetworKit}


def all_tools() -> dict[str, type[Tool]]:
    """Return the main tools and the other peers that are installed."""
    others = {"rustworkx": Rustworkx, "graph-tool": GraphTool, "SciPy": ScipyPower}
    if not GraphTool.is_installed():
        print("graph-tool is left out: install Debian's python3-graph-tool to include it.\n")
        del others["graph-tool"]
    return TOOLS | others


TOP_TEN_SCRIPTS = {
    "igraph": """
import heapq, sys
sys.modules["matplotlib"] = None  # or it would spend time importing it
import igraph
scores = igraph.Graph.Read_Edgelist(sys.argv[1]).pagerank()
for node in heapq.nlargest(10, range(len(scores)), key=scores.__getitem__):
    print(node, scores[node], sep=",")
""",
    "NetworKit": """
import heapq, sys
sys.modules["matplotlib"] = None
import networkit
from networkit.centrality import Norm, PageRank, SinkHandling
graph = networkit.graphio.EdgeListReader("\\t", 0, directed=True).read(sys.argv[1])
method = PageRank(graph, tol=float(sys.argv[2]), distributeSinks=SinkHandling.DistributeSinks)
method.norm = Norm.L1_NORM
scores = method.run().scores()
for node in heapq.nlargest(10, range(len(scores)), key=scores.__getitem__):
    print(node, scores[node], sep=",")
""",
}
