"""The weights in a site's search, analytics, revenue and backlink data."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from perron.errors import InputError
from perron.formats.lists.layout import NodeTable, find_layout
from perron.formats.lists.spelling import label_from_text
from perron.formats.streams.opening import Location, display_name, open_aside
from perron.graph.labels import Labels, unknown_label
from perron.graph.patterns import matching_nodes
from perron.runtime.wording import counted
from perron.site.urls import is_web, origin_of
from perron.tables.written_numbers import is_numeric, without_unit

_PLAIN = r"weight|score|pagerank|priority|probability|personalization"
_MEASURES = (  # the most telling first
    r"revenue|sales|umsatz",
    r"clicks|klicks|clics",
    r"sessions|visits|sitzungen",
    r"(page ?)?views|aufrufe",
    r"linking sites|(referring |linking (root )?)?domains",
    r"backlinks|incoming links",
)
_DERIVED = re.compile(r"\b(per|average|avg|rate|change|difference)\b|%")


def read_traffic(
    location: Location, labels: Labels, say: Callable[[str], None]
) -> dict[Any, float]:
    """Return each page's weight. Its rows add up, and addresses not on the site are set aside."""
    name = display_name(location)

    def note(text: str) -> None:
        say(f"{name}: {text}")

    weights: dict[Any, float] = {}
    with open_aside(location) as source:
        listed = replace(find_layout(source, labels, weighted=True), is_counted=True)
        if len(listed.names) > 1 and listed.width:
            listed = replace(listed, weight=_weight_column(listed, note), has_totals=True)
        for _, label, weight in listed.weights():  # a page with no clicks may have no figure
            weights[label] = weights.get(label, 0.0) + (weight or 0.0)
    if not any(label in labels for label in weights):
        weights = _by_path(weights, labels, note)
    gone = [label for label in weights if label not in labels and not _matches_any(labels, label)]
    if len(gone) == len(weights):
        raise unknown_label(labels, gone[0], f"{name}: none of its addresses is on the site; ")
    if gone:
        total = sum(map(abs, weights.values()))
        share = sum(abs(weights.pop(label)) for label in gone) / (total or 1)
        note(
            f"set aside {share:.1%} of the weight, on {counted(len(gone), 'address', 'addresses')}"
            f" that the site does not have, such as {gone[0]}"
        )
    return weights


def _by_path(
    weights: dict[Any, float], labels: Labels, say: Callable[[str], None]
) -> dict[Any, float]:
    """Take data about one other host for this site's, as a live site's for its staging copy."""
    origins = {origin_of(str(label)) for label in weights}
    if len(origins) > 1 or not (origin := origins.pop()):
        return weights
    moved: dict[Any, float] = {}
    for address, weight in weights.items():
        label = label_from_text(labels, address.removeprefix(origin) or "/")
        label = label if label in labels else address
        moved[label] = moved.get(label, 0.0) + weight
    if sum(label in labels for label in moved) < max(2, len(moved) / 2):
        return weights
    say(f"its addresses are on {origin}, so they are matched by their paths")
    return moved


def _matches_any(labels: Labels, text: str) -> bool:
    try:
        return "*" in text and bool(matching_nodes(labels, text, "").any())
    except InputError:
        return False


def _weight_column(listed: NodeTable, say: Callable[[str], None]) -> int | None:
    names, cells = listed.names, listed.first_cells()
    lowered = {at: name.strip().lower() for at, name in enumerate(names) if at != listed.label}
    if plain := [at for at, name in lowered.items() if re.fullmatch(_PLAIN, name)]:
        return plain[0]
    # The figures beside a backlink describe the page that it comes from.
    if any(cells[at] and all(map(is_web, cells[at])) for at in lowered):
        say("a row for each backlink, so each counts once")
        return None
    figures = {at: list(map(without_unit, cells[at])) for at in lowered}
    usable = [
        at
        for at, column in figures.items()
        if 2 * sum(map(is_numeric, column)) > len(column) and re.search("[1-9]", "".join(column))
    ]
    measures = (
        at
        for measure in _MEASURES
        for at in usable
        if re.search(rf"\b({measure})\b", lowered[at]) and not _DERIVED.search(lowered[at])
    )
    chosen = next(measures, usable[0] if len(lowered) == len(usable) == 1 else listed.weight)
    if chosen is None:
        say("no column of weights, so each row counts once")
    elif len(lowered) > 1:
        say(f"weights from the column {names[chosen]!r}")
    return chosen
