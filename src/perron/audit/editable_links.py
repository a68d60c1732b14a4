"""Narrowing optional links to those that a site's owner can and would change."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from perron.graph.edges import Edges, pair_keys
from perron.graph.editing import within
from perron.graph.patterns import matching_nodes
from perron.inputs.graph import Graph, topology_of
from perron.links.candidates import LinksTo, lookup, removable

if TYPE_CHECKING:
    from perron.site.facts import Site


def addable_on(site: Site, links: LinksTo | Edges, targets: list[Any]) -> LinksTo | Edges:
    """Leave out links from pages that are broken, redirected or not HTML.

    Nor does a pattern lead to such a page, unless it is one of the `targets`.
    """
    labels = site.links.labels
    if isinstance(links, LinksTo):
        wanted = site.linkable_pages | matching_nodes(labels, targets, "target")
        return LinksTo(
            matching_nodes(labels, links.target, "can_add") & wanted,
            matching_nodes(labels, links.sources, "can_add") & site.linking_pages,
            links.not_from,
        )
    links = within(links, labels, "can_add")
    return links.chosen(site.linking_pages[links.sources])


def removable_on(site: Site, graph: Graph, links: LinksTo) -> Edges:
    """Leave out the links that sit in navigation."""
    sources, targets, _ = topology_of(graph).links()
    keys = np.sort(pair_keys(sources, targets))
    in_navigation = lookup(np.sort(pair_keys(*site.navigation)), keys)[1]
    keys = keys[removable(graph, keys, links) & ~in_navigation]
    return Edges(graph.nodes, (keys >> 32).astype(np.uint32), keys.astype(np.uint32), None)
