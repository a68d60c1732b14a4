"""Optional links, listed one by one or described by their ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from perron.errors import InputError
from perron.graph.edges import Edges, pair_keys
from perron.graph.editing import within
from perron.graph.labels import Labels
from perron.graph.patterns import matching_nodes
from perron.inputs.graph import Graph, as_edges
from perron.runtime.arrays import Array, Integers, Mask, Vector

MOST_CANDIDATES = 50_000_000


@dataclass(frozen=True, eq=False)
class LinksTo:
    """All links from some pages to others; see `links_to`."""

    target: Any
    sources: Any = None
    not_from: Any = None


def links_to(target: Any, sources: Any = None, *, not_from: Any = None) -> LinksTo:
    """Describe optional links by their ends, without listing them.

    As ``can_add``, this is a new link of weight 1 to each target from every other source that
    lacks one. As ``can_remove``, it is every such link that exists.

    Parameters
    ----------
    target, sources
        A label; a pattern such as ``"blog/*"`` or a compiled regular expression; a list of
        those; or one boolean for each node. By default any page is a source.
    not_from
        Pages that are ruled out as sources, named in the same way.
    """
    return LinksTo(target, sources, not_from)


class Pairs(NamedTuple):
    """Distinct links in ascending order of their `pair_keys`."""

    keys: Integers
    weights: Vector


def describe_pair(labels: Labels, key: int) -> str:
    """Name a link, for messages."""
    return f"the link {labels[int(key) >> 32]} -> {labels[int(key) & 0xFFFFFFFF]}"


def lookup(ascending: Integers, keys: Integers) -> tuple[Integers, Mask]:
    """Return where each key is or would go, and whether it is there."""
    slots = ascending.searchsorted(keys)
    if not len(ascending):
        return slots, np.zeros(len(keys), bool)
    return slots, ascending[slots.clip(max=len(ascending) - 1)] == keys


def _parts(given: Any) -> list[Any]:
    """Split a list that mixes whole sets of links with single ones."""
    if type(given) in (list, tuple) and {LinksTo, Edges} & set(map(type, given)):
        sets: list[Any] = [part for part in given if isinstance(part, LinksTo | Edges)]
        return [*sets, [part for part in given if not isinstance(part, LinksTo | Edges)]]
    return [given]


def _ends(labels: Labels, described: LinksTo, role: str) -> tuple[Mask, Mask]:
    sources = matching_nodes(labels, described.sources, role)
    if described.not_from is not None:
        sources &= ~matching_nodes(labels, described.not_from, "not_from")
        if not sources.any():
            raise InputError(f"{role}: not_from rules out every source")
    return sources, matching_nodes(labels, described.target, role)


def removable(graph: Graph, existing: Integers, given: Any) -> Mask:
    """Return which of the existing pairs may be removed."""
    chosen = np.zeros(len(existing), bool)
    for part in _parts(given):
        if isinstance(part, LinksTo):
            sources, targets = _ends(graph.nodes, part, "can_remove")
            matching = sources[existing >> 32] & targets[existing & 0xFFFFFFFF]
            if not matching.any():
                raise InputError("can_remove: no link runs from those sources to those targets")
            chosen |= matching
            continue
        edges = within(as_edges(part, graph.nodes), graph.nodes, "can_remove")
        keys = np.sort(pair_keys(edges.sources, edges.targets))
        slots, found = lookup(existing, keys)
        if not found.all():
            missing = describe_pair(graph.nodes, keys[found.argmin()])
            raise InputError(f"can_remove: {missing} is not in the graph")
        chosen[slots] = True
    return chosen


def addable(graph: Graph, existing: Integers, given: Any) -> Pairs:
    """Return the links that may be added."""
    if type(given) is tuple and not given:
        return Pairs(np.empty(0, np.int64), np.empty(0))
    parts = [
        _described(graph, existing, part)
        if isinstance(part, LinksTo)
        else _listed(graph, existing, part)
        for part in _parts(given)
    ]
    keys, weights = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(keys, kind="stable")
    keys, weights = keys[order], weights[order]
    repeated = keys[1:] == keys[:-1]
    clashing = repeated & (weights[1:] != weights[:-1])
    if clashing.any():
        link = describe_pair(graph.nodes, keys[clashing.argmax()])
        raise InputError(f"can_add: {link} is listed twice, with different weights")
    first = np.concatenate([np.ones(min(len(keys), 1), bool), ~repeated])
    return Pairs(keys[first], weights[first])


def _listed(graph: Graph, existing: Integers, given: Any) -> tuple[Array, Array]:
    edges = within(as_edges(given, graph.nodes), graph.nodes, "can_add")
    keys = pair_keys(edges.sources, edges.targets)
    found = lookup(existing, keys)[1]
    if found.any():
        raise InputError(f"can_add: {edges.describe(int(found.argmax()))} already exists")
    return keys, np.ones(len(keys)) if edges.weights is None else edges.weights


def _described(graph: Graph, existing: Integers, described: LinksTo) -> tuple[Array, Array]:
    sources, targets = map(np.flatnonzero, _ends(graph.nodes, described, "can_add"))
    if len(sources) * len(targets) > MOST_CANDIDATES:
        raise InputError(
            f"can_add: {len(sources):,} sources times {len(targets):,} targets are more than "
            f"the limit of {MOST_CANDIDATES:,} optional links; narrow either end"
        )
    keys = pair_keys(sources[:, None], targets)[sources[:, None] != targets]
    keys = keys[~lookup(existing, keys)[1]]
    return keys, np.ones(len(keys))
