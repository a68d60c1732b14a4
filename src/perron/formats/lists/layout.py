"""Where a list of nodes has its labels and its weights."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from perron.errors import InputError
from perron.formats.delimited.find_header import filled
from perron.formats.delimited.find_syntax import MOST_TITLES
from perron.formats.delimited.splitting import SPACES, WHOLE_LINES, Row, Syntax
from perron.formats.delimited.text_table import TextTable, delimiter_hint, is_spaced, sampled
from perron.formats.find_format import detect
from perron.formats.lists.spelling import is_heading, label_from_text
from perron.formats.open_table import open_table
from perron.formats.options import ReadOptions
from perron.formats.streams.opening import Source
from perron.graph.labels import IntegerLabels, Labels
from perron.graph.patterns import AliasedLabels
from perron.tables.column_names import is_wordy, weight_column, words_of
from perron.tables.written_numbers import decimal_mark, is_numeric, to_number, without_unit

_SCORES = {"score", "pagerank", "personalization", "probability", "priority"}


@dataclass(frozen=True)
class NodeTable:
    """A list of nodes that is yet to be read."""

    table: TextTable
    labels: Labels
    first_row: int
    label: int
    weight: int | None
    width: int | None
    """The most fields that a row may have. None if a label may be several of them."""
    has_totals: bool = False
    """Whether a row with no label is a sum of the others, as analytics write it."""
    is_counted: bool = False
    """Whether the weights are like clicks or money: 1,900 is whole, and may have a unit."""

    @property
    def names(self) -> list[str]:
        """The header, if there is one."""
        return self.table.rows[self.first_row - 1].fields if self.first_row else []

    def first_cells(self) -> list[list[str]]:
        """Return what each named column holds in the first rows, less its blanks."""
        return _cells(self.table.rows[self.first_row :], len(self.names))

    def entries(self) -> Iterator[tuple[int, Any, str]]:
        """Yield each row's line, its label, and its weight as text."""
        rows = (row for block in self.table.blocks(self.first_row) for row in block.rows())
        line = None
        for line, text, cell in self._divided(rows):
            yield line, label_from_text(self.labels, text), cell
        if line is None:
            raise InputError("there are no nodes: it is empty but for a header")

    def weights(self) -> Iterator[tuple[int, Any, float | None]]:
        """Yield each row's line, label and weight. A gap in a named column gives None."""
        bare = without_unit if self.is_counted else str
        first = [bare(cell) for *_, cell in self._divided(self.table.rows[self.first_row :])]
        decimal = self._decimal_mark(first)
        if_blank = None if self.first_row and self.width and any(first) else 1.0
        for line, label, cell in self.entries():
            weight = if_blank
            if cell:
                weight = to_number(bare(cell), decimal or self._decimal_mark([bare(cell)]) or ".")
                if weight is None:
                    raise InputError(f"line {line}: the weight {cell!r} is no number")
            yield line, label, weight

    def _decimal_mark(self, cells: list[str]) -> str | None:
        try:
            return decimal_mark(cells, self.table.syntax.delimiter)
        except InputError:
            unclear = next(cell for cell in cells if is_numeric(cell) and re.search("[.,]", cell))
            if self.is_counted:
                return "," if "." in unclear else "."
            raise InputError(
                f"the weight {unclear!r} could be a fraction or a number of thousands; write "
                "thousands with no mark, and fractions with a point"
            ) from None

    def _divided(self, rows: Iterable[Row]) -> Iterator[tuple[int, str, str]]:
        for line, fields in rows:
            if self.width is None:
                yield line, *_label_and_weight(fields, self.labels)
            elif any(fields[self.width :]):
                raise InputError(
                    f"line {line}: expected a label and at most a weight, found {len(fields)} "
                    "fields"
                )
            elif label := _field(fields, self.label):
                yield line, label, _field(fields, self.weight)
            elif not self.has_totals:
                raise InputError(f"line {line}: the label is missing")


def _field(fields: list[str], at: int | None) -> str:
    return fields[at] if at is not None and at < len(fields) else ""


def _label_and_weight(words: list[str], labels: Labels) -> tuple[str, str]:
    """Divide a row whose label may have spaces in it."""
    whole = " ".join(words)
    if len(words) > 1 and whole not in labels:
        if is_numeric(words[-1]) and words[0] not in labels:
            return " ".join(words[:-1]), words[-1]
        if _is_known(words[0], labels):
            return words[0], " ".join(words[1:])
    return whole, ""


def _cells(rows: list[Row], width: int) -> list[list[str]]:
    return [[cell for row in rows if (cell := _field(row.fields, at))] for at in range(width)]


def _is_known(text: str, labels: Labels) -> bool:
    return label_from_text(labels, text) in labels


def open_list(source: Source, labels: Labels) -> TextTable:
    """Open a list with the syntax under which most rows name a node."""
    opened = detect(source)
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


def find_layout(source: Source, labels: Labels, *, weighted: bool) -> NodeTable:
    """Open a list, and find its first node and the columns of the labels and of their weights."""
    table = open_list(source, labels)
    if not table.rows:
        list(table.blocks())  # which names the fault, if that is why there are none
        raise InputError("there are no nodes: it is empty")
    first = first_node_row(table, labels)
    laid_out = partial(NodeTable, table, labels, first)
    names = table.rows[first - 1].fields if first else []
    widths = {len(row.fields) for row in table.rows[first:]}
    if is_spaced(table) and (widths != {len(names)} or all(map(is_heading, names))):
        return laid_out(0, 1, None)
    width = max([len(names), *widths])
    cells = _cells(table.rows[first:], width)
    used = [at for at in range(width) if cells[at]] or [0]
    if len(names) < min(widths, default=1) or not any(names[1:]):  # no header, or a title
        return laid_out(used[0], used[0] + 1, used[0] + 2 if weighted else width)
    used = [at for at in used if any(names[at : at + 1])] or [0]
    scores = [at for at in used if _is_score(names[at])]

    def merit(at: int) -> tuple[bool, bool, bool]:
        known = [cell for cell in cells[at] if _is_known(cell, labels)]
        is_named = is_heading(names[at])
        by_chance = not is_named and all(map(is_numeric, known))  # a weight may equal an id
        return bool(known) and not by_chance, is_named, bool(known)

    label = max([at for at in used if at not in scores] or used, key=merit)
    others = [at for at in scores or used if at != label]
    # A column of any other name is the weight only if it is all that there is.
    if others and (scores or (len(others) == 1 and all(map(is_numeric, cells[others[0]])))):
        return laid_out(label, others[0], width)
    return laid_out(label, None, width)


def _is_score(name: str) -> bool:
    return weight_column([name]) is not None or not _SCORES.isdisjoint(words_of(name))


def first_node_row(table: TextTable, labels: Labels) -> int:
    """Count the titles and the header. A row that could be a mistyped node is neither."""
    if table.header:
        return 1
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
        if any(map(is_heading, fields)) and not (is_spaced(table) and len(fields) > 2):
            return at + 1
        if isinstance(labels, AliasedLabels) and len(fields) > 2 and not is_spaced(table):
            over_numbers = not any("/" in field or is_numeric(field) for field in fields)
        if over_numbers and (is_wide or over_ids):
            count = at + 1
    return count
