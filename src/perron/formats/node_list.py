"""Files that refer to a graph's nodes: lists of seeds, targets and queries, and candidate links.

They are read like any table, except that the graph's labels settle what would be ambiguous.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from perron.errors import InputError
from perron.formats.delimited.find_header import filled
from perron.formats.delimited.find_syntax import MOST_TITLES
from perron.formats.delimited.label_review import usual_spelling
from perron.formats.delimited.splitting import SPACES, WHOLE_LINES, Row, Syntax
from perron.formats.delimited.text_table import TextTable, delimiter_hint, is_spaced, sampled
from perron.formats.find_format import Opened, detect
from perron.formats.open_table import open_table
from perron.formats.options import ReadOptions
from perron.formats.read_file import parse
from perron.formats.streams.opening import Location, display_name, open_aside
from perron.graph.edges import Edges
from perron.graph.labels import IntegerLabels, Labels, find, labels_from, unknown_label
from perron.graph.patterns import AliasedLabels, matching_nodes, unaliased
from perron.tables.column_names import is_wordy, weight_column, words_of
from perron.tables.parsed import Parsed, Saved
from perron.tables.written_numbers import (
    decimal_mark,
    is_numeric,
    is_plain_integer,
    to_number,
    without_unit,
)

_NOUNS = """
    node id label name url address page vertex seed target source user item knoten seite noeud
    nodo pagina
"""
_HEADINGS = set(_NOUNS.split())
_SCORES = {"score", "pagerank", "personalization", "probability", "priority"}


class _Columns(NamedTuple):
    first_row: int
    label: int
    weight: int | None
    width: int | None
    """The most fields that a row may have. None if a label may be several of them."""
    has_totals: bool = False
    """Whether a row with no label is a sum of the others, as analytics write it."""


def label_from_text(labels: Labels, text: str) -> Any:
    """Return the label that a user means by some text."""
    if isinstance(labels, IntegerLabels):
        whole, _, fraction = text.partition(".")  # pandas may spell an id as 12.0
        return int(whole) if is_plain_integer(whole) and not fraction.strip("0") else text
    if text in labels:
        return text
    if is_plain_integer(text) and int(text) in labels:
        return int(text)
    spellings = usual_spelling(text), text.removeprefix("'")  # the second for a guarded formula
    found = next((spelling for spelling in spellings if spelling in labels), text)
    if isinstance(labels, AliasedLabels) and not (is_numeric(text) or _is_heading(text)):
        return unaliased(labels, found)  # a weight or a header is not taken for a path
    return found


def read_links(location: Location, labels: Labels, options: ReadOptions | None = None) -> Edges:
    """Return the links in a file, their labels typed as in `labels`.

    An undirected edge is a link each way. The rules for sites never apply.
    """
    options = options or ReadOptions()
    found = parse(location, options, labels)
    found = found.listed() if isinstance(found, Saved) else found
    assert isinstance(found, Parsed)
    edges = found.edges.both_ways(found.both_ways(options.directed))
    if isinstance(labels, IntegerLabels) and isinstance(edges.labels, IntegerLabels):
        return edges
    typed = [
        label_from_text(labels, str(label)) if isinstance(label, int | str) else label
        for label in edges.labels
    ]
    distinct = labels_from(list(dict.fromkeys(typed)))
    number = find(distinct, typed).astype(np.uint32)
    return Edges(distinct, number[edges.sources], number[edges.targets], edges.weights)


def read_node_list(location: Location, labels: Labels) -> dict[Any, float]:
    """Return the weight of each listed label, typed as in `labels`. By default it is 1."""
    return _listed(location, labels, weighted=True)


def read_seeds(location: Location, labels: Labels, say: Callable[[str], None]) -> dict[Any, float]:
    """Read a list of nodes, allowing on a site for what backlink and search data are like.

    Rows that end on one page add up, and addresses that the site lacks are set aside.
    """
    if not isinstance(labels, AliasedLabels):
        return read_node_list(location, labels)
    name = display_name(location)
    weights = _listed(location, labels, weighted=True, say=lambda note: say(f"{name}: {note}"))
    if not any(label in labels for label in weights):
        weights = _by_path(weights, labels, lambda note: say(f"{name}: {note}"))
    gone = [label for label in weights if label not in labels and not _matches_any(labels, label)]
    if len(gone) == len(weights):
        raise unknown_label(labels, gone[0], f"{name}: none of its addresses is on the site; ")
    if gone:
        total = sum(map(abs, weights.values()))
        share = sum(abs(weights.pop(label)) for label in gone) / (total or 1)
        say(
            f"{name}: set aside {share:.1%} of the weight, on {len(gone):,} "
            f"address{'es' * (len(gone) > 1)} that the site does not have, such as {gone[0]}"
        )
    return weights


def _by_path(
    weights: dict[Any, float], labels: Labels, say: Callable[[str], None]
) -> dict[Any, float]:
    """Take data about one other host for this site's, as a live site's for its staging copy."""
    from perron.site.urls import is_web, origin_of

    origins = {origin_of(label) if is_web(label) else "" for label in map(str, weights)}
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


def read_all_nodes(location: Location, labels: Labels) -> list[Any]:
    """Return the labels in a list of all nodes, whatever other columns it has."""
    return list(_listed(location, labels, weighted=False))


def _listed(
    location: Location, labels: Labels, *, weighted: bool, say: Callable[[str], None] | None = None
) -> dict[Any, float]:
    """Read a list. With `say` it is data about a site, whose rows may repeat a page."""
    weights: dict[Any, float] = {}
    with open_aside(location) as source:
        table = _open_list(detect(source), labels)
        if not table.rows:
            list(table.blocks())  # which names the fault, if that is why there are none
            raise InputError("there are no nodes: it is empty")
        columns = _find_columns(table, labels, weighted)
        names = table.rows[columns.first_row - 1].fields if columns.first_row else []
        if say is not None and len(names) > 1 and columns.width:
            from perron.formats.traffic import weight_among

            held = _cells(table.rows[columns.first_row :], len(names))
            weight_at = weight_among(names, held, columns.label, columns.weight, say)
            columns = columns._replace(weight=weight_at, has_totals=True)
        bare, delimiter = str if say is None else without_unit, table.syntax.delimiter
        sample = _entries(table.rows[columns.first_row :], columns, labels)
        cells = [bare(cell) for _, _, cell in sample]
        decimal = _decimal_mark(cells, delimiter, say is not None) if weighted else None
        rows = (row for block in table.blocks(columns.first_row) for row in block.rows())
        for line, text, cell in _entries(rows, columns, labels):
            label = label_from_text(labels, text)
            if label in weights and say is None:
                raise InputError(f"line {line}: the label {label!r} is repeated")
            weight: float | None = 1.0
            if weighted and cell:
                mark = decimal or _decimal_mark([bare(cell)], delimiter, say is not None)
                weight = to_number(bare(cell), mark or ".")
            elif weighted and columns.first_row and columns.width and any(cells):
                if say is None:
                    raise InputError(f"line {line}: the weight is missing")
                weight = 0.0  # as search data leaves a page with no clicks
            if weight is None:
                raise InputError(f"line {line}: the weight {cell!r} is no number")
            weights[label] = weights.get(label, 0.0) + weight
        if not weights:
            raise InputError("there are no nodes: it is empty but for a header")
    return weights


def _decimal_mark(cells: list[str], delimiter: str, counted: bool) -> str | None:
    """Find the decimal mark. In what is `counted`, as clicks and money are, 1,900 is whole."""
    try:
        return decimal_mark(cells, delimiter)
    except InputError:
        unclear = next(cell for cell in cells if is_numeric(cell) and re.search("[.,]", cell))
        if counted:
            return "," if "." in unclear else "."
        raise InputError(
            f"the weight {unclear!r} could be a fraction or a number of thousands; write "
            "thousands with no mark, and fractions with a point"
        ) from None


def _cells(rows: list[Row], width: int) -> list[list[str]]:
    """Return what each column holds, less its blanks."""
    return [[row.fields[at] for row in rows if any(row.fields[at : at + 1])] for at in range(width)]


def _is_known(text: str, labels: Labels) -> bool:
    return label_from_text(labels, text) in labels


def _open_list(opened: Opened, labels: Labels) -> TextTable:
    """Open a list with the syntax under which most rows name a node."""
    if opened.kind not in ("csv", "ldbc"):
        return open_table(opened, ReadOptions(), of_nodes=True)[0]
    hint = delimiter_hint(opened.text)
    table = sampled(opened.text, Syntax(WHOLE_LINES))
    marks = "".join(mark for mark in "#%" if _starts_comments(mark, table, labels))

    def fit(table: TextTable) -> int:
        rows = [row.fields for row in table.rows]
        if is_spaced(table):
            rows = [[" ".join(fields), " ".join(fields[:-1]), fields[0]] for fields in rows]
        return sum(any(_is_known(field, labels) for field in fields if field) for fields in rows)

    delimiters = [hint] if hint else [WHOLE_LINES, "\t", ";", "|", ",", SPACES]
    tables = [table.with_syntax(Syntax(delimiter, marks)) for delimiter in delimiters]
    best = max(tables, key=fit)
    if fit(best):
        return best
    # No node is known, so take the first delimiter that is on every line.
    divided = (each for each in tables[:-1] if all(len(row.fields) > 1 for row in each.rows))
    return next(divided, best)


def _starts_comments(mark: str, table: TextTable, labels: Labels) -> bool:
    """Tell whether ``#word`` is a comment, which it is unless labels start that way."""
    if not any(row.fields[0].startswith(mark) for row in table.rows):
        return isinstance(labels, IntegerLabels)
    return isinstance(labels, IntegerLabels) or not any(str(label)[:1] == mark for label in labels)


def _is_heading(name: str) -> bool:
    words = [word.removesuffix("s") for word in words_of(name)]
    return (
        is_wordy(name)
        and bool(words)
        and all(word in _HEADINGS or word + "s" in _HEADINGS for word in words)
    )


def _find_columns(table: TextTable, labels: Labels, weighted: bool) -> _Columns:
    """Find the first row of nodes, and the columns of the labels and of their weights."""
    first = 1 if table.header else _count_top_rows(table, labels)
    names = table.rows[first - 1].fields if first else []
    widths = {len(row.fields) for row in table.rows[first:]}
    if is_spaced(table) and (widths != {len(names)} or all(map(_is_heading, names))):
        return _Columns(first, 0, 1, None)
    width = max([len(names), *widths])
    cells = _cells(table.rows[first:], width)
    used = [at for at in range(width) if cells[at]] or [0]
    if len(names) < min(widths, default=1) or not any(names[1:]):  # no header, or a title
        return _Columns(first, used[0], used[0] + 1, used[0] + 2 if weighted else width)
    used = [at for at in used if any(names[at : at + 1])] or [0]
    scores = [at for at in used if _is_score(names[at])]

    def merit(at: int) -> tuple[bool, bool, bool]:
        known = [cell for cell in cells[at] if _is_known(cell, labels)]
        is_heading = _is_heading(names[at])
        by_chance = not is_heading and all(map(is_numeric, known))  # a weight may equal an id
        return bool(known) and not by_chance, is_heading, bool(known)

    label = max([at for at in used if at not in scores] or used, key=merit)
    others = [at for at in scores or used if at != label]
    # A column of any other name is the weight only if it is all that there is.
    if others and (scores or (len(others) == 1 and all(map(is_numeric, cells[others[0]])))):
        return _Columns(first, label, others[0], width)
    return _Columns(first, label, None, width)


def _is_score(name: str) -> bool:
    return weight_column([name]) is not None or not _SCORES.isdisjoint(words_of(name))


def _count_top_rows(table: TextTable, labels: Labels) -> int:
    """Count the titles and the header. A row that could be a mistyped node is neither."""
    rows, count = table.rows[:MOST_TITLES], 0
    for at, row in enumerate(rows):
        fields, below = filled(row), [filled(each) for each in table.rows[at + 1 :]]
        if any(
            _is_known(text, labels)
            for text in [*fields, " ".join(fields), " ".join(fields[:-1])]
            if text
        ):
            break
        over_numbers = (
            below and not is_numeric(fields[-1]) and all(is_numeric(each[-1]) for each in below)
        )
        is_wide = len(fields) > 1 or (below and len(below[0]) > 1 and " " in fields[0])
        is_worded = is_wordy(fields[0]) and not re.search("[0-9]", fields[0])
        over_ids = isinstance(labels, IntegerLabels) and is_worded
        if any(map(_is_heading, fields)) and not (is_spaced(table) and len(fields) > 2):
            return at + 1
        if isinstance(labels, AliasedLabels) and len(fields) > 2 and not is_spaced(table):
            over_numbers = not any("/" in field or is_numeric(field) for field in fields)
        if over_numbers and (is_wide or over_ids):
            count = at + 1
    return count


def _entries(
    rows: Iterable[Row], columns: _Columns, labels: Labels
) -> Iterator[tuple[int, str, str]]:
    """Yield each row's line, label and weight, which is empty if there is none."""
    for line, fields in rows:
        if columns.width is None:
            whole = " ".join(fields)
            has_weight = len(fields) > 1 and whole not in labels
            if has_weight and is_numeric(fields[-1]) and fields[0] not in labels:
                fields = [" ".join(fields[:-1]), fields[-1]]
            elif not (has_weight and _is_known(fields[0], labels)):
                fields = [whole]
            yield line, fields[0], " ".join(fields[1:])
            continue
        if any(fields[columns.width :]):
            raise InputError(
                f"line {line}: expected a label and at most a weight, found {len(fields)} fields"
            )
        if not any(fields[columns.label : columns.label + 1]):
            if columns.has_totals:
                continue
            raise InputError(f"line {line}: the label is missing")
        cell = (
            "" if columns.weight is None else "".join(fields[columns.weight : columns.weight + 1])
        )
        yield line, fields[columns.label], cell


def read_queries(location: Location, labels: Labels) -> list[Row]:
    """Return each row's line and its seeds, still as text."""
    with open_aside(location) as source:
        table = _open_list(detect(source), labels)
        top = 1 if table.header else _count_top_rows(table, labels)
        rows = [row for block in table.blocks(top) for row in block.rows()]
        if not rows:
            raise InputError("there are no queries: it is empty")
    return [Row(line, [field for field in fields if field]) for line, fields in rows]
