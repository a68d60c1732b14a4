"""The links out of each node, for the methods that follow them forward."""

from __future__ import annotations

from perron.graph.adjacency import Adjacency
from perron.graph.topology import Topology, outgoing, per_topology
from perron.inputs.graph import Graph, topology_of
from perron.model.transition import transition


def is_symmetric(graph: Graph) -> bool:
    """Tell whether the links into each node are also those out of it, shares and all."""
    topology = topology_of(graph)
    return not graph.directed and transition(topology).incoming is topology.incoming


def forward_links(graph: Graph) -> Adjacency:
    """Return each node's links, weighted as in `transition`, but for those of weight zero."""
    return (_mirrored if is_symmetric(graph) else _transposed)(topology_of(graph))


@per_topology
def _mirrored(topology: Topology) -> Adjacency:
    return topology.incoming.without_zeros()


@per_topology
def _transposed(topology: Topology) -> Adjacency:
    if not topology.weighted:
        return outgoing(topology)
    return transition(topology).incoming.transposed().without_zeros()
