"""Working out, from the start of a file, how its text divides and what its columns mean."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from typing import NamedTuple

from perron.errors import InputError
from perron.formats.options import ReadOptions
from perron.formats.records import SPACES, Syntax, tidy
from perron.graph.tables import LinkColumns, choose_columns, named_ends

SAMPLE_BYTES = 1 << 16
_SAMPLE_ROWS = 200
_DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": SPACES}
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]*")


class Layout(NamedTuple):
    """Where the links are in a table."""

    width: int
    header: list[str] | None
    columns: LinkColumns

    def notes(self) -> list[str]:
        """Say how the table was understood."""
        names = self.header or [str(at + 1) for at in range(self.width)]
        source, target, weight = self.columns
        ignored = [name for at, name in enumerate(names) if at not in self.columns]
        return [
            f"header {names[source]} -> {names[target]}" if self.header else "no header",
            "unweighted" if weight is None else f"weights from column {names[weight]}",
            *([f"columns ignored: {', '.join(ignored)}"] if ignored else []),
        ]


def is_plain_integer(text: str) -> bool:
    """Tell whether text is an integer exactly as Python would print it."""
    return _PLAIN_INTEGER.fullmatch(text) is not None


def is_number(text: str) -> bool:
    """Tell whether text is a decimal number, NaN or infinity."""
    try:
        float(text)
    except ValueError:
        return False
    return text.isascii() and "_" not in text


def sample_rows(sample: bytes, syntax: Syntax) -> list[list[str]]:
    """Return the first rows of some whole lines."""
    return list(itertools.islice(tidy(sample, syntax)[0].rows(), _SAMPLE_ROWS))


def sniff_syntax(sample: bytes, options: ReadOptions) -> Syntax:
    """Find the delimiter and the comment marks of some whole lines."""
    if b"\0" in sample:
        raise InputError("this is not UTF-8 text")
    if options.delimiter is None:
        delimiter = _sniff_delimiter(sample)
    else:
        delimiter = _DELIMITERS.get(options.delimiter, options.delimiter.replace("\\t", "\t"))
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
            named = ", ".join(_DELIMITERS)
            raise InputError(f"the delimiter must be one character or one of {named}")
    if options.comments is None:
        return Syntax(delimiter, _sniff_comments(sample, delimiter))
    if options.comments != "none" and options.comments.strip("#%"):
        raise InputError(f"comments must be '#', '%', '#%' or 'none', not {options.comments!r}")
    return Syntax(delimiter, options.comments)


def _sniff_delimiter(sample: bytes) -> str:
    """Take the first delimiter that divides nearly all rows, or else the one that divides most."""
    best, best_share = ",", 0.0
    for delimiter in _DELIMITERS.values():
        rows = sample_rows(sample, Syntax(delimiter, "#%")) or sample_rows(
            sample, Syntax(delimiter)
        )
        share = sum(len(row) > 1 for row in rows) / max(len(rows), 1)
        if delimiter == "\t" and any("" in row[:2] for row in rows) and best_share == 0:
            aligned = sample_rows(sample, Syntax(SPACES, "#%"))  # tabs that line columns up
            share *= len(set(map(len, aligned))) > 1
        if share > best_share:
            best, best_share = delimiter, share
    return best


def _sniff_comments(sample: bytes, delimiter: str) -> str:
    """Decide whether ``#word`` and ``%word`` begin comments or labels."""
    rows = sample_rows(sample, Syntax(delimiter))
    plain = [row for row in rows if not row[0].startswith(("#", "%"))]
    if not plain:
        return ""
    if all(is_plain_integer(row[0]) for row in plain[1:] or plain):
        return "#%"
    width = Counter(map(len, plain)).most_common(1)[0][0]
    marks = ""
    for mark in "#%":
        marked = [row for row in rows if row[0].startswith(mark)]
        if any(len(row) != width for row in marked):
            marks += mark
        elif (
            marked
            and mark == "#"
            and not any(row[-1 if width < 2 else 1][:1] == mark for row in rows)
        ):
            if marked == rows[:1] and named_ends(marked[0]):
                continue  # a header, written as a comment
            raise InputError(
                f"{marked[0][0]!r} could start a comment or be a label; say which with "
                "--comments '#' or --comments none"
            )
    return marks


def sniff_layout(rows: list[list[str]], options: ReadOptions) -> Layout:
    """Find the header and the link columns of a table, given its first rows."""
    first, width = rows[0], len(rows[0])
    has_header = _has_header(rows, options) if options.header is None else options.header
    names = first if has_header else [str(at + 1) for at in range(width)]
    columns = choose_columns(
        names,
        *(_by_number(name, names) for name in (options.source, options.target, options.weight)),
    )
    if not has_header and options.weight is None and width > 2:
        if width > 3:
            raise InputError(
                f"there are {width} columns and no header; name the weights with "
                "--weight-column, or pass --unweighted"
            )
        columns = columns._replace(weight=3 - columns.source - columns.target)
    return Layout(width, first if has_header else None, columns)


def _by_number(name: str | int | None, names: list[str]) -> str | int | None:
    """On the command line, where all is text, "1" is the first column unless one has that name."""
    if isinstance(name, str) and name.isdecimal() and name not in names:
        return int(name) - 1
    return name


def _has_header(rows: list[list[str]], options: ReadOptions) -> bool:
    first, rest = rows[0], [row for row in rows[1:] if len(row) == len(rows[0])]
    named = options.source, options.target, options.weight
    if named_ends(first) or any(isinstance(name, str) and not name.isdecimal() for name in named):
        return True
    if not rest or any(is_number(field) for field in first):
        return False
    numeric = [all(is_number(row[at]) for row in rest) for at in range(len(first))]
    # A number or two under a word, at one end only, may be chance.
    return all(numeric[:2]) or any(numeric[2:]) or (any(numeric) and len(rest) >= 4)
