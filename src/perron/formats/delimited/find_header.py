"""Where a table starts, and whether its first row is a header or a link.

A header taken for a link adds two false nodes, and a link taken for a header is lost. So each
decision needs evidence: known words, numbers under words, or labels that recur. Where the
evidence points both ways, the user is asked.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from perron.errors import InputError
from perron.formats.delimited.find_syntax import MOST_TITLES, sample_rows
from perron.formats.delimited.splitting import Row
from perron.formats.delimited.text_table import TextTable, is_spaced
from perron.graph.adjacency import tally
from perron.graph.edges import Edges
from perron.graph.labels import Labels
from perron.tables.cells import are_row_numbers
from perron.tables.column_names import end_columns, is_sure_header, is_wordy, node_words
from perron.tables.link_columns import ColumnOptions, Layout, Sample
from perron.tables.written_numbers import is_number, is_numeric


class Top(NamedTuple):
    """What stands above the links."""

    titles: int
    names: list[str] | None
    first_link: int
    """Its position among the sampled rows."""


def filled(row: Row) -> list[str]:
    """Return the fields that are not empty."""
    return [field for field in row.fields if field]


def stated_header(table: TextTable, options: ColumnOptions) -> bool | None:
    """Return what the format or the user says of a header. The keys of records are always one."""
    return table.header if table.header or options.header is None else options.header


def find_top(table: TextTable, options: ColumnOptions, known: Labels | None = None) -> Top:
    """Find the title rows and the header. `known` are labels that the links should have."""
    header = stated_header(table, options)
    titles = 0 if table.header is not None else count_titles(table, options)
    rows = table.rows[titles:]
    if options.like is not None and table.header is None:  # `split` gives only one part a header
        same = sorted(filled(rows[0])) == sorted(filter(None, options.like.header or []))
        header = same or bool(options.like.header and _is_header(rows, None))
        if options.like.header is None and options.header is None:
            header = _is_late_header(rows, options.like)
    if header is not False and not table.is_rendered and not _is_named(rows[0].fields, options):
        names = _commented_header(table, titles, options)
        if names is not None and not (_numbers_below(rows) and not _has_numbers(rows[0])):
            return Top(titles, names, titles)
    if header is None:
        header = bool(_asked_names(options)) or _is_header(rows, known)
    if not header:
        return Top(titles, None, titles)
    underlined = len(rows) > 1 and all(re.fullmatch(":?-{3,}:?", cell) for cell in filled(rows[1]))
    return Top(titles, rows[0].fields, titles + 1 + (underlined and not table.is_rendered))


def _is_late_header(rows: list[Row], like: Layout) -> bool:
    """Tell whether a part has a header, although the first has none."""
    ends = end_columns(rows[0].fields)
    if ends is None or not (is_sure_header(rows[0].fields) or _numbers_below(rows)):
        return False
    if ends != like.columns[:2]:
        raise InputError(
            "its header has the ends in other columns than the first file; put it first"
        )
    return True


def sample_below(table: TextTable, top: Top) -> Sample:
    """Return the header and the first links, from which the columns are then chosen."""
    body = [row.fields for row in table.rows[top.first_link :] if row.fields != top.names]
    header = None if top.names is None else _fitted(top.names, body, table.syntax.delimiter)
    if len(header or body[0]) == 1 and (wider := max(map(len, body), default=1)) > 1:
        raise InputError(
            f"line {table.rows[top.titles].line}: expected {wider} fields, found 1; --skip-rows "
            "passes over lines above the table"
        )
    if table.given.delimiter is None and body:
        _check_punctuation(body, is_spaced(table))
    return Sample(header, body, table.syntax.delimiter)


def _fitted(names: list[str], body: list[list[str]], delimiter: str) -> list[str]:
    """Make a header as wide as the rows below it, where nothing is lost by that."""
    width = Counter(map(len, body)).most_common(1)[0][0] if body else len(names)
    if width <= len(names):
        return names if any(names[width:]) else names[:width]
    if not any(any(fields[len(names) :]) for fields in body):
        return names + [""] * (width - len(names))
    if (
        width == len(names) + 1
        and delimiter != ","
        and are_row_numbers([fields[0] for fields in body])
    ):
        return ["", *names]  # R gives row names no heading
    return names


def _check_punctuation(body: list[list[str]], spaced: bool) -> None:
    """Refuse marks on every row that would give a node one label as source, another as target."""
    if all(map(_is_tuple, body)):
        raise InputError("each row is wrapped in brackets; remove them, or pass --delimiter")
    for end in (0, -1) if spaced else ():
        if (marks := {fields[end][-1:] for fields in body}) in ({";"}, {":"}, {","}):
            raise InputError(
                f"the {'last' if end else 'first'} field of each row ends in {marks.pop()!r}; "
                "remove that, or pass --delimiter space if it is part of the labels"
            )


def _is_tuple(fields: list[str]) -> bool:
    """Recognise a row like ``(1, 2)``, whose brackets would become part of its labels."""
    closing = {"(": ")", "[": "]"}.get(fields[0][:1])
    return closing is not None and closing not in fields[0] and closing in "".join(fields[-2:])


def _asked_names(options: ColumnOptions) -> set[str]:
    asked = options.source, options.target, options.weight
    return {name.casefold() for name in asked if isinstance(name, str) and not name.isdecimal()}


def _is_named(fields: list[str], options: ColumnOptions) -> bool:
    asked = _asked_names(options)
    return bool(end_columns(fields) or (asked and asked <= {name.casefold() for name in fields}))


def _has_numbers(row: Row) -> bool:
    return all(map(is_numeric, filled(row)[:2]))


def _numbers_below(rows: list[Row]) -> bool:
    return len(rows) > 1 and all(map(_has_numbers, rows[1:]))


def count_titles(table: TextTable, options: ColumnOptions) -> int:
    """Count the rows above the table."""
    rows = table.rows
    if table.given.skip_rows is not None:
        return 0
    for at, row in enumerate(rows[:MOST_TITLES] if options.header is not False else []):
        widths = {len(filled(each)) for each in rows[at : at + 2]}
        if _is_named(row.fields, options) and (len(widths) == 1 or not is_spaced(table)):
            above = [each for each in rows[:at] if len(filled(each)) in widths]
            if not above or (_numbers_below(rows[at:]) and not any(map(_has_numbers, above))):
                return at
            if is_sure_header(row.fields) and row.fields != rows[0].fields:
                if _is_set_apart(table, at) and not any(map(_has_numbers, above)):
                    return at
                raise InputError(
                    f"line {row.line} looks like a header, but rows like links come before it; "
                    f"pass --skip-rows {row.line - 1} or --no-header"
                )
            break
    return _count_titles_by_shape(table, options)


def _count_titles_by_shape(table: TextTable, options: ColumnOptions) -> int:
    """Count the rows of words at the top that are too narrow, or too wide, to be links."""
    rows = table.rows
    width = Counter(len(filled(row)) for row in reversed(rows)).most_common(1)[0][0]

    def is_title(row: Row) -> bool:
        fields = filled(row)
        is_odd = len(fields) != width if is_spaced(table) else len(fields) == 1 < width
        return is_odd and re.search(r"[^\W\d_]{2}", " ".join(fields)) is not None

    count = next((at for at, row in enumerate(rows[:MOST_TITLES]) if not is_title(row)), 0)
    below = rows[count:]
    if not count or any(filled(row)[0] in each.fields for row in rows[:count] for each in below):
        return 0
    is_prose = all(" " in row.fields[0] and len(row.fields) == 1 for row in rows[:count])
    if is_prose or _is_set_apart(table, count) or all(map(_has_numbers, below)):
        return count
    return count if options.header or _is_header(below, None) else 0


def _is_set_apart(table: TextTable, row: int) -> bool:
    return not table.lines_above(row)[-1].strip(b' \t,;|"')


def _commented_header(table: TextTable, first: int, options: ColumnOptions) -> list[str] | None:
    """Return the column names in a comment above the first row, as SNAP's files have."""
    width = len(table.rows[first].fields)
    syntax = table.syntax._replace(comments="none")
    for line in reversed(table.lines_above(first)[-5:]):
        if line.lstrip().startswith((b"#", b"%")):
            for spelling in (line.lstrip(b" \t#%"), line):
                for _, names in sample_rows(spelling + b"\n", syntax):
                    fits = len(names) == width and (names[0] != "#" or not is_spaced(table))
                    if fits and _is_named(names, options):
                        return names
    return None


def _is_header(rows: list[Row], known: Labels | None) -> bool:
    first, names = rows[0], rows[0].fields
    rest = [row.fields for row in rows[1:] if len(row.fields) >= len(filled(first))]
    rest = [fields + [""] * (len(names) - len(fields)) for fields in rest if fields != names]
    ends = end_columns(names)
    columns = ends or [at for at, name in enumerate(names) if name][:2]
    words = [names[at] for at in columns]
    labels = [fields[at] for fields in rest for at in columns]
    recurs = not set(words).isdisjoint(labels)
    numeric = [
        bool(rest) and all(is_numeric(fields[at]) for fields in rest)
        for at, name in enumerate(names)
        if name
    ]
    if ends:
        has_weight = len(numeric) == 3 and is_numeric(filled(first)[2])
        if not has_weight and (not recurs or is_sure_header(names) or any(numeric[2:])):
            return True
        if re.search(r"[0-9]$|(?i:node).?[aA]$", words[0]):  # node1 and node2 among node3...
            return False
        raise ambiguous_header(first.line, words)
    if not rest:
        return False
    if not names[0] and len(numeric) > 1 and all(fields[0] for fields in rest):  # over row names
        return names[1:3] == ["0", "1"] or not any(map(is_numeric, names))
    if names == [str(at) for at in range(len(names))]:  # as pandas calls unnamed columns
        return not any(map(is_numeric, labels))
    if any(is_numeric(name) or is_number(name) for name in names):
        return False
    if all(numeric[:2]) or any(numeric[2:]) or (any(numeric) and "weight" in map(str.lower, names)):
        return True
    if recurs:
        return False
    if known is not None and any(label in known for label in [*words, *labels]):
        return not any(word in known for word in words)
    # A number or two under a word, at one end only, may be chance.
    return (any(numeric) and len(rest) >= 4) or _reads_like_headings(words, labels)


def _reads_like_headings(words: list[str], labels: list[str]) -> bool:
    if not all(map(is_wordy, words)):
        return False
    meanings = [node_words(word) for word in words]
    if all(meanings) and not any(node_words(label) & set.union(*meanings) for label in labels):
        return True
    is_code = re.compile(r"[0-9]|\w[/@.:]+\w|^/").search  # an id, a URL, an address or a path
    least = 4 if all("/" in label for label in labels) else 10
    return len(labels) >= least and all(map(is_code, labels)) and not any(map(is_code, words))


def ambiguous_header(line: int, words: list[str]) -> InputError:
    """Word the question that only the user can answer."""
    return InputError(
        f"line {line}: {' and '.join(map(repr, words))} could be column names or a link; say "
        "which with --header or --no-header"
    )


def check_first_link(edges: Edges, line: int) -> None:
    """Refuse a first link that joins two words found nowhere else, if other links do not.

    Only the whole graph can show this last sign of a header in unknown words.
    """
    ends = [int(edges.sources[0]), int(edges.targets[0])]
    words = [edges.labels[end] for end in ends]
    if len(edges.sources) < 3 or ends[0] == ends[1]:
        return
    if not all(isinstance(word, str) and is_wordy(word) for word in words):
        return
    shapes = {(len(label), label.islower()) for label in edges.labels[2:100]}
    if words != ["u", "v"] and all(
        len(word) < 3 and (len(word), word.islower()) in shapes for word in words
    ):
        return  # letters among letters
    n = len(edges.labels)
    once = tally(edges.sources, n) + tally(edges.targets, n) == 1
    others = int((once[edges.sources] & once[edges.targets]).sum()) - 1
    numbered = any(re.search("[0-9]", word) and not node_words(word) for word in words)
    if once[ends].all() and others <= len(edges.sources) // 50 and not numbered:
        raise ambiguous_header(line, words)
