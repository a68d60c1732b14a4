"""What every reader gives back."""

from __future__ import annotations

from typing import Any, NamedTuple

from perron.graph.edges import Edges
from perron.graph.labels import Labels
from perron.graph.topology import Topology
from perron.runtime.arrays import Mask


class Guess(str):
    """A note on a choice that the evidence did not settle. The library warns of these."""


class Parsed(NamedTuple):
    """Links as an input lists them, and a few words on each decision that went into reading it."""

    edges: Edges
    notes: list[str]
    undirected: Mask | bool = False
    """Which of them the file declares to go both ways."""
    mirrored: bool = False
    """Whether they are half of a symmetric matrix, whose other half no option takes away."""
    if_empty: str = ""
    """Why there are no links, which is a fault unless a list of nodes is given."""
    layout: Any = None
    """The `Layout` of the table that they came from, if they did."""
    sides: tuple[str, str] = ("source", "target")
    """What to call the two ends, if they are two kinds of node."""
    two_sided: bool = False
    """Whether the input itself says that they are."""

    def both_ways(self, directed: bool | None) -> Mask | bool:
        """Tell which edges need a way back, given what the user said."""
        return self.undirected if directed is None else self.mirrored or not directed


class GraphParts(NamedTuple):
    """A whole graph, its links already grouped, as a `Graph` or a saved file holds it."""

    labels: Labels
    topology: Topology
    directed: bool

    def listed(self) -> Parsed:
        """List the links as any other file would, so that options can apply to them."""
        sources, targets, weights = self.topology.links()
        copied = None if weights is None else weights.copy()  # later stages work in place
        edges = Edges(self.labels, sources.copy(), targets, copied)
        once = edges if self.directed else edges.chosen(edges.sources <= edges.targets)
        return Parsed(once, ["saved graph"], not self.directed, mirrored=not self.directed)
