"""Working out, from the start of a text, how it divides into fields and what is a comment."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from typing import NamedTuple

from perron.errors import InputError
from perron.formats.delimited.splitting import SPACES, Row, Syntax, tidy
from perron.tables.cells import SAMPLE_ROWS
from perron.tables.column_names import end_columns
from perron.tables.written_numbers import is_number, is_numeric, is_plain_integer

MOST_TITLES = 20

_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": SPACES}
_QUOTED = r'(?<![^\s,;|])"((?:[^"]++|"")*+)"(?![^\s,;|])'
_DECIMAL_COMMA = r"(?<=[\t;|])( *[-+]?[0-9.]*),(?=[0-9]+(?:[eE][-+]?[0-9]+)? *(?:[\t;|]|$))"


class SyntaxOptions(NamedTuple):
    """What the user said about how a text divides. None means "work it out"."""

    delimiter: str | None = None
    comments: str | None = None
    quotes: bool | None = None
    skip_rows: int | None = None


def sample_rows(sample: bytes, syntax: Syntax, first_line: int = 1) -> list[Row]:
    """Return the first rows of some whole lines."""
    return list(itertools.islice(tidy(sample, syntax, first_line).block.rows(), SAMPLE_ROWS))


def sniff_syntax(sample: bytes, options: SyntaxOptions, first_line: int = 1) -> Syntax:
    """Find the delimiter and the comment marks of some whole lines."""
    quotes = options.quotes is not False
    if options.delimiter is options.comments is None and (between := _between_two_ids(sample)):
        return Syntax(between, "#%", quotes)
    if options.delimiter is None:
        delimiter = _sniff_delimiter(_bare_lines(sample.decode(), quotes))
    else:
        delimiter = _DELIMITERS.get(options.delimiter, options.delimiter.replace("\\t", "\t"))
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            named = ", ".join(_DELIMITERS)
            raise InputError(f"the delimiter must be one character or one of {named}")
    syntax = Syntax(delimiter, "", quotes)
    if options.comments is None:
        return syntax._replace(comments=_sniff_comments(sample, syntax, first_line))
    if options.comments != "none" and options.comments.strip("#%"):
        raise InputError(f"comments must be '#', '%', '#%' or 'none', not {options.comments!r}")
    return syntax._replace(comments=options.comments)


def _between_two_ids(sample: bytes) -> str | None:
    """Recognise the commonest file at a glance: two integers on every line, and nothing else."""
    mark = sample.lstrip(b"0123456789")[:1]
    lines = rb"(?:(?:0|[1-9][0-9]{0,17})%b[0-9]+\r?\n)++\n?"
    return mark.decode() if mark in b"\t ," and re.fullmatch(lines % mark, sample) else None


def _bare_lines(sample: str, quotes: bool) -> list[str]:
    """Return the first lines of data, less whatever surely is no delimiter."""
    if quotes and '"' in sample:
        sample = re.sub(_QUOTED, lambda found: re.sub(r"[\s,;|]|^[#%]", "_", found[1]), sample)
    everything = sample.replace("\r", "\n").split("\n")

    def first_lines(marks: tuple[str, ...]) -> list[str]:
        kept = (
            each
            for each in everything
            if each.strip(" \t,;|") and not each.lstrip().startswith(marks)
        )
        return [line.partition(" # ")[0] or line for line in itertools.islice(kept, SAMPLE_ROWS)]

    lines = first_lines(("#", "%")) or first_lines(())
    return [re.sub(_DECIMAL_COMMA, r"\1.", line) if "," in line else line for line in lines]


def _fields(line: str, delimiter: str) -> list[str]:
    """Split a line, and drop the empty fields at its ends."""
    if delimiter == SPACES:
        return [*filter(None, line.replace("\t", " ").split(" "))] or [""]
    return [field.strip() for field in line.strip(delimiter + " \t").split(delimiter)]


def _sniff_delimiter(lines: list[str]) -> str:
    tables = {mark: [_fields(line, mark) for line in lines] for mark in _DELIMITERS.values()}
    words = tables[SPACES]
    for mark, rows in list(tables.items()):  # in "a, b" the space only pads the comma
        divided = [row for row in rows[-10:] if len(row) > 1][-max(len(rows) - 1, 1) :]
        if all(
            row[0].endswith((",", ";", "|")) or row[1][:1] in (",", ";", "|") for row in divided
        ):
            del tables[mark]
    if not tables:
        return ","
    if SPACES in tables and _only_spaces_fit(words, tables.get("\t")):
        return SPACES
    for mark, rows in tables.items():
        for row, below in itertools.pairwise(rows[:MOST_TITLES]):
            if end_columns(row) and len(below) > 1 and (mark != SPACES or len(row) == len(below)):
                return mark
    counts = {mark: sum(len(row) > 1 for row in tables[mark]) for mark in tables if mark != SPACES}
    if not counts:
        return SPACES
    best = [mark for mark, count in counts.items() if count == max(counts.values())]
    titles = next(at for at, row in enumerate(tables[best[0]]) if len(row) > 1)
    share = counts[best[0]] / (len(lines) - min(titles, MOST_TITLES, counts[best[0]] + 1))
    if SPACES in tables and (share < 0.5 or (counts[best[0]] < len(lines) and _is_even(words))):
        return SPACES
    if len(best) > 1 and "," in best and not any(re.search(r",\S", line) for line in lines):
        best.remove(",")  # as in "Curie, Marie;Bohr, Niels"
    best = [mark for mark in best if _is_even(tables[mark][titles:])] or best
    if len(best) > 1 and best[0] != "\t":
        raise InputError(
            f"both {best[0]!r} and {best[1]!r} could divide the fields; say which with --delimiter"
        )
    return best[0]


def _is_even(rows: list[list[str]]) -> bool:
    return len(set(map(len, rows))) == 1 and len(rows[0]) > 1


def _only_spaces_fit(words: list[list[str]], tabbed: list[list[str]] | None) -> bool:
    """Recognise columns that are lined up with tabs, or with both tabs and spaces."""
    if not _is_even(words) or tabbed == words:
        return False
    if all(
        all(map(is_number, row[:2])) and all(map(is_numeric, row)) for row in words[1:] or words
    ):
        return True
    if all(
        len(row) == 3 and is_numeric(row[2]) and not re.search("[,;|]", row[0] + row[1])
        for row in words
    ):
        return tabbed is None or not _is_even(tabbed)  # any commas are decimal ones
    return tabbed is not None and (not _is_even(tabbed) or all("" in row for row in tabbed))


def _sniff_comments(sample: bytes, syntax: Syntax, first_line: int) -> str:
    """Decide whether ``#word`` and ``%word`` begin comments or labels."""
    rows = sample_rows(sample, syntax, first_line)
    if any(re.match(r"(##|%%)[^\s#%]", field) for row in rows for field in row.fields[1:2]):
        return "spaced"  # as among pieces of words, such as ##ing
    has_marks = b"#" in sample or b"%" in sample
    others = sample_rows(sample, syntax._replace(comments="#%"), first_line) if has_marks else rows
    unmarked = {row.line for row in others}
    plain = [row.fields for row in rows if row.line in unmarked]
    if not plain:
        return "#%" if unmarked else ""
    if all(is_plain_integer(fields[0]) for fields in plain[1:] or plain):
        return "" if rows[0].fields[0] == "#" else "#%"  # "#" alone heads a column of row numbers
    width = Counter(map(len, plain)).most_common(1)[0][0]
    marks = ""
    for mark in "#%":
        marked = [row for row in rows if row.line not in unmarked and row.fields[0][:1] == mark]
        fitting = [row for row in marked if len(row.fields) == width]
        if fitting[:1] == rows[:1] and end_columns(fitting[0].fields):
            del fitting[0]  # a header, written as a comment
        in_labels = any(field[:1] == mark for row in rows for field in row.fields[1:2])
        unfit = any(len(row.fields) != width for row in marked)
        if fitting and (in_labels if unfit else mark == "#" and not in_labels):
            raise InputError(
                f"line {fitting[0].line}: {fitting[0].fields[0]!r} could start a comment or be a "
                f"label; say which with --comments '{mark}' or --comments none"
            )
        marks += mark * unfit
    return marks
