"""The weights in a site's search, analytics, revenue and backlink data."""

from __future__ import annotations

import re
from collections.abc import Callable

from perron.site.urls import is_web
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


def weight_among(
    names: list[str],
    cells: list[list[str]],
    label: int,
    guess: int | None,
    say: Callable[[str], None],
) -> int | None:
    """Choose the column of weights, given each one's first cells and a `guess` from the names."""
    lowered = {at: name.strip().lower() for at, name in enumerate(names) if at != label}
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
    chosen = next(measures, usable[0] if len(lowered) == len(usable) == 1 else guess)
    if chosen is None:
        say("no column of weights, so each row counts once")
    elif len(lowered) > 1:
        say(f"weights from the column {names[chosen]!r}")
    return chosen
