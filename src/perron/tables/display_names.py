"""Giving nodes their names from a second table, as web graphs are published."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from perron.errors import InputError
from perron.graph.labels import IntegerLabels, Labels, labels_from
from perron.graph.sides import SidedLabels, sided
from perron.tables.cells import cell_text, kind_of
from perron.tables.column_names import node_words, squeeze, words_of
from perron.tables.frames import Frame, as_frame, is_table, values_of
from perron.tables.parsed import Guess

_NAME_WORDS = {"name", "title", "label", "url", "address", "page", "host"}


def renamed(labels: Labels, table: Any) -> tuple[Labels, list[str]]:
    """Replace ids by names, and say what did not go one to one. No two nodes ever merge."""
    names, heading, notes = _names_by_id(labels, table)
    ids = [cell_text(label) for label in labels]
    if isinstance(labels, SidedLabels):
        side = _named_side(labels, heading)
        ids = [cell_text(each.label) if each.side == side else str(each) for each in labels]
    own = [each.label for each in labels] if isinstance(labels, SidedLabels) else ids
    found = [names.get(key) for key in ids]
    if len(labels) and not any(found):
        raise InputError(f"names: no id in it is a node, such as {labels[0]!r}")
    groups = [each.side for each in labels] if isinstance(labels, SidedLabels) else [""] * len(ids)
    shown = [name or key for name, key in zip(found, own, strict=True)]
    times = Counter(zip(groups, shown, strict=True))
    repeats = [
        bool(name) and times[group, name] > 1 for group, name in zip(groups, found, strict=True)
    ]
    shown = [
        f"{name} ({key})" if again else name
        for name, key, again in zip(shown, own, repeats, strict=True)
    ]
    if len(set(zip(groups, shown, strict=True))) < len(shown):
        raise InputError("names: some names are the same even with their ids added")
    named_groups = {group for group, name in zip(groups, found, strict=True) if name}
    if nameless := sum(
        not name and group in named_groups for group, name in zip(groups, found, strict=True)
    ):
        notes.append(Guess(f"{nameless:,} of the nodes have no name, and keep their ids"))
    notes += [f"{sum(repeats):,} names that repeat got their ids added"] * any(repeats)
    if isinstance(labels, SidedLabels):
        return sided(list(zip(groups, shown, strict=True))), ["labelled by name", *notes]
    return labels_from(shown), ["labelled by name", *notes]


def _named_side(labels: SidedLabels, heading: str) -> str | None:
    sides = dict.fromkeys(each.side for each in labels)
    found = [side for side in sides if squeeze(side) == squeeze(heading)]
    if heading and not found:
        raise InputError(
            f"names: call its column of ids {' or '.join(map(repr, sides))}, for the side"
        )
    return found[0] if found else None


def _names_by_id(labels: Labels, table: Any) -> tuple[dict[str, str], str, list[str]]:
    """Return the names by the text of their ids, the heading of those, and notes."""
    heading = ""
    notes: list[str] = []
    if hasattr(table, "iloc") and table.ndim == 1:
        heading, pairs = cell_text(table.index.name), list(table.items())
    elif isinstance(table, Mapping):
        pairs = list(table.items())
    else:
        frame = (
            as_frame(table)
            if is_table(table) or isinstance(table, Frame)
            else Frame([""], [list(table)])
        )
        columns = [[*map(cell_text, values_of(column))] for column in frame.columns]
        if len(columns) == 1:
            pairs = list(enumerate(columns[0], _first_id(labels, len(columns[0]))))
        else:
            ids, names, notes = _two_columns([*map(cell_text, frame.names)], columns, labels)
            heading = cell_text(frame.names[ids]) or "?"
            pairs = list(zip(columns[ids], columns[names], strict=True))
    found: dict[str, str] = {}
    for key, name in pairs:
        text = (
            "{}:{}".format(*key)
            if isinstance(labels, SidedLabels) and isinstance(key, tuple)
            else cell_text(key)
        )
        if found.setdefault(text, cell_text(name)) != cell_text(name):
            raise InputError(f"names: the id {text} has two, {found[text]!r} and {name!r}")
    return found, heading, notes


def _first_id(labels: Labels, count: int) -> int:
    """Tell whether a bare list of names counts from 0 or from 1."""
    if isinstance(labels, IntegerLabels) and len(labels):
        low, high = min(labels), max(labels)
        if (low == 0 and high < count) or (low > 0 and high == count):
            return int(low > 0)
    raise InputError(
        f"names: a bare list of {count:,} names fits ids from 0, or from 1 to {count:,}, and these "
        "are neither; give each name its id in a second column"
    )


def _two_columns(
    header: list[str], columns: list[list[str]], labels: Labels
) -> tuple[int, int, list[str]]:
    is_sided = isinstance(labels, SidedLabels)
    known = {cell_text(label.label if is_sided else label) for label in labels}
    hits = [len(known.intersection(column)) for column in columns]
    # A frame's index may hold the very same numbers, in another order.
    is_index = [re.fullmatch(r"|unnamed\d*|index", squeeze(name)) is not None for name in header]
    has_key = any(hits[at] == max(hits) and node_words(name) for at, name in enumerate(header))
    keys = [at for at in range(len(columns)) if not (has_key and is_index[at])]
    ids = max(keys, key=lambda at: (hits[at], "id" in words_of(header[at])))
    others = [at for at in range(len(columns)) if at != ids]
    others = [at for at in others if kind_of(columns[at][:200]) == "text"] or others
    named = [at for at in others if _NAME_WORDS.intersection(words_of(header[at]))]
    chosen = (named or others)[0]
    doubt = Guess(f"took {header[chosen] or f'column {chosen + 1}'} for the names")
    return ids, chosen, [doubt] * (len(named or others) > 1)
