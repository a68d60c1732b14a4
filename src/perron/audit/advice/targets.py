"""The pages to raise, and what each weighs."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

from perron.errors import InputError
from perron.formats.lists.nodes import read_seeds
from perron.graph.labels import Labels
from perron.graph.node_weights import NodeWeights, node_weights
from perron.graph.patterns import expanded, unaliased
from perron.site.facts import Site
from perron.site.survey import State

_HOPELESS = {
    State.BROKEN: "is broken",
    State.REDIRECT: "redirects",
    State.OUTSIDE: "is outside the site",
}


def target_weights(labels: Labels, given: Any, site: Site | None, notes: list[str]) -> NodeWeights:
    """Read pages, paths and patterns, alone, in a list, with weights, or in a file."""
    given = unaliased(labels, given)
    is_name = isinstance(given, str) and (given in labels or not os.path.isfile(given))
    if isinstance(given, str | os.PathLike) and not is_name:
        given = read_seeds(given, labels, notes.append)
    elif isinstance(given, str | re.Pattern):
        given = {given: 1.0}
    elif isinstance(given, list | tuple | set) and all(
        isinstance(x, str | re.Pattern) for x in given
    ):
        given = dict.fromkeys(given, 1.0)
    elif hasattr(given, "iloc") and given.ndim == 1 and given.dtype.kind in "fiu":
        given = given.to_dict()
    if isinstance(given, Mapping):
        worthy = None if site is None or not site.linkable_pages.any() else site.linkable_pages
        given = expanded(labels, given, "target", worthy)
    weights = node_weights(labels, given, "target")
    if not len(weights.nodes):
        raise InputError("target: name at least one page, with a weight above zero")
    return weights


def by_label(labels: Labels, seeds: Any) -> Any:
    """Put labels in place of the paths among some seeds. Weights on one page add up."""
    if isinstance(seeds, list | set) and all(isinstance(seed, str) for seed in seeds):
        seeds = dict.fromkeys(seeds, 1.0)
    if not isinstance(seeds, Mapping):
        return unaliased(labels, seeds)
    weights: dict[Any, Any] = {}
    for name, weight in seeds.items():
        label = unaliased(labels, name)
        weights[label] = weights[label] + weight if label in weights else weight
    return weights


def hopeless(site: Site, targets: NodeWeights) -> dict[int, str]:
    """Say why links to some targets would be wasted. It is a fault if that holds for all."""
    flaws = {
        node: f"{flaw}, so links to it would be wasted"
        for node in targets.nodes.tolist()
        if (flaw := _HOPELESS.get(site.states[node]))
    }
    if len(flaws) == len(targets.nodes):
        node, flaw = flaws.popitem()
        raise InputError(f"the target {site.links.labels[node]!r} {flaw}")
    return {node: f"it {flaw}" for node, flaw in flaws.items()}
