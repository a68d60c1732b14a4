"""Cutting delimited text into blocks of whole records, in a form that Arrow parses as it is.

Arrow knows no comments, runs of spaces, stray spaces or stray quotation marks. Blocks that may
hold any are tidied first; clean ones, the usual case, pass untouched.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from perron.errors import InputError
from perron.formats.delimited import _tidy
from perron.formats.streams import limits
from perron.formats.streams.decoding import Text, count_lines
from perron.runtime.arrays import Integers

BLOCK_BYTES = 1 << 20
WHOLE_LINES = "\x1f"  # a delimiter that no text holds
SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""

_NO_COMMENT, _IF_SPACED, _IF_APART = range(3)  # as in _text.pxd
_NAMED_RULES = {"none": _NO_COMMENT, "spaced": _IF_SPACED}


class Syntax(NamedTuple):
    """How text divides into fields.

    Unless `comments` is "none", a line that starts with ``#`` or ``%`` and then a space or
    the same mark again is a comment. Labels can start with these marks too, so ``#word`` is one
    only if `comments` holds the mark, and ``##word`` is none if `comments` is "spaced".
    """

    delimiter: str
    comments: str = ""
    quotes: bool = True

    def rules(self) -> _Rules:
        """Say the same to a kernel."""
        spaced = self.delimiter == SPACES
        on_hash, on_percent = (
            _NAMED_RULES.get(self.comments, _IF_APART + (mark in self.comments)) for mark in "#%"
        )
        return _Rules(
            ord("\t" if spaced else self.delimiter), spaced, self.quotes, on_hash, on_percent
        )


class _Rules(NamedTuple):
    delimiter: int  # of tidied text
    spaced: bool
    quotes: bool
    on_hash: int
    on_percent: int


class Row(NamedTuple):
    """A record, and the line on which it starts."""

    line: int
    fields: list[str]


class Block(NamedTuple):
    """Whole records, with no comments or stray spaces."""

    text: bytes
    delimiter: str
    first_line: int
    lines: Integers | None
    """Each record's line, counted from the first; None if the text is as it was in the file."""

    def rows(self) -> Iterator[Row]:
        """Split the records in Python, which is slow but takes rows of any length."""
        block = self.without_blanks()
        assert block.lines is not None
        lines = (block.lines + block.first_line).tolist()
        return map(Row, lines, _split(block.text.decode(), block.delimiter))

    def without_blanks(self) -> Block:
        """Drop the rows of bare delimiters that an untouched block may still hold."""
        if self.lines is not None:
            return self
        return _tidied(self.text, Syntax(self.delimiter), self.first_line).block

    def line_of(self, record: int) -> int:
        """Return the line of the file on which a record starts."""
        lines = self.without_blanks().lines
        assert lines is not None
        return self.first_line + int(lines[record])

    def spans_lines(self) -> bool:
        """Tell whether some field holds a line ending."""
        return self.lines is not None and count_lines(self.text) > len(self.lines)


class Tidied(NamedTuple):
    """A block, and how far it got before an open quotation mark."""

    block: Block
    used: int
    stuck: bool
    """Whether no further text could close that mark."""


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    if '"' not in text:
        yield from (line.split(delimiter) for line in text.split("\n")[:-1])
        return
    ends = re.escape(delimiter) + r"\n"
    fields = []
    for found in re.finditer(rf'(?:"((?:[^"]++|"")*+)"|([^{ends}]*+))([{ends}])', text):
        in_quotes, bare, end = found.groups()
        fields.append(bare if in_quotes is None else in_quotes.replace('""', '"'))
        if end == "\n":
            yield fields
            fields = []


def joined(fields: Iterable[str]) -> str:
    """Spell a record so that `Syntax("\\t")` gives its fields back unchanged."""
    return "\t".join(map(quoted, fields)) + "\n"


def quoted(field: str) -> str:
    """Spell one field of such a record."""
    return field and '"' + field.replace('"', '""') + '"'


def block_of(rows: list[Row]) -> Block:
    """Make a block of rows."""
    text = "".join(joined(row.fields) for row in rows).encode()
    return Block(text, "\t", 0, np.array([row.line for row in rows], np.int64))


def blocks(
    text: Text, syntax: Syntax, rewrite: Callable[[bytes], bytes] | None = None
) -> Iterator[Block]:
    """Yield all the records that are left. `rewrite` may change lines, but not their number."""
    pending, ended, line = b"", False, text.line
    while not ended:
        more = text.read(BLOCK_BYTES)
        ended = not more
        pending += more or b"\n"
        # A return at the very end may be half of a line ending.
        end = pending.rfind(b"\n") + 1
        end = max(end, pending.rfind(b"\r", end, -1) + 1)
        whole = pending[:end] if rewrite is None else rewrite(pending[:end])
        block, used, stuck = tidy(whole, syntax, line)
        pending = whole[used:] + pending[end:]
        line += count_lines(whole, used)
        if block.text.strip(b"\r\n"):
            yield block
        overlong = len(pending) > limits.LONGEST_RECORD
        if used < len(whole) and (stuck or ended or overlong):
            raise open_quote(line)
        if overlong:
            raise limits.too_long(line)


def open_quote(line: int) -> InputError:
    """Word the error for a quoted field with no end."""
    return InputError(
        f"line {line}: a quotation mark is never closed; if it is part of a label, pass --no-quotes"
    )


def tidy(text: bytes, syntax: Syntax, first_line: int = 1) -> Tidied:
    """Make a block of whole lines."""
    suspects = [b'"', b"#", b"%", b" "] + ([] if syntax.delimiter == "\t" else [b"\t"])
    if syntax.delimiter == SPACES or any(mark in text for mark in suspects) or not text.isascii():
        return _tidied(text, syntax, first_line)
    return Tidied(Block(text, syntax.delimiter, first_line, None), len(text), False)


def _tidied(text: bytes, syntax: Syntax, first_line: int) -> Tidied:
    rules = syntax.rules()
    clean = np.empty(len(text) * (3 if b'"' in text else 1), np.uint8)  # stray marks are doubled
    lines = np.empty(len(text) // 2 + 1, np.int64)
    used, size, records, stuck = _tidy.tidy(text, rules, clean, lines)
    block = Block(clean[:size].tobytes(), chr(rules.delimiter), first_line, lines[:records])
    return Tidied(block, used, stuck)
