"""Cutting delimited text into blocks of whole records, in a form that Arrow parses as it is.

Arrow knows no comments, runs of spaces or stray spaces. Blocks that may hold any are tidied
first; clean ones, the usual case, pass untouched.
"""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from perron.errors import InputError
from perron.runtime.arrays import Bytes, Integers
from perron.runtime.jit import inline, kernel

BLOCK_BYTES = 1 << 21
LONGEST_RECORD = 1 << 24
SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""

_TAB, _NEWLINE, _RETURN, _SPACE, _QUOTE, _HASH, _PERCENT = b'\t\n\r "#%'


class Syntax(NamedTuple):
    """How text divides into fields.

    A line that starts with ``#`` or ``%`` and then a space or another such mark is always a
    comment. Labels can start with these marks too, so ``#word`` is one only if `comments` says.
    """

    delimiter: str
    comments: str = ""


class Block(NamedTuple):
    """Whole records, with no comments or stray spaces."""

    text: bytes
    delimiter: str
    first_line: int
    lines: Integers | None
    """Each record's line, counted from the first; None if the text is as it was in the file."""

    def line_of(self, record: int) -> int:
        """Return the line of the file on which a record starts."""
        if self.lines is not None:
            return self.first_line + int(self.lines[record])
        filled = [at for at, line in enumerate(self.text.splitlines()) if line]
        return self.first_line + filled[record]

    def rows(self) -> Iterator[list[str]]:
        """Split the records in Python, for looking at a sample and for explaining faults."""
        text = io.StringIO(self.text.decode(errors="surrogateescape"), newline="")
        try:
            yield from filter(None, csv.reader(text, delimiter=self.delimiter))
        except csv.Error as error:
            raise InputError(f"the text from line {self.first_line} on has a {error}") from None


def blocks(head: bytes, stream: IO[bytes], syntax: Syntax, first_line: int = 1) -> Iterator[Block]:
    """Yield the records of `head` and of all that follows it in `stream`."""
    pending, ended = head, False
    while not ended:
        more = stream.read(BLOCK_BYTES)
        ended = not more
        text = pending + (more or b"\n")
        # A return at the very end may be half of a line ending.
        whole = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        block, used = tidy(text[:whole], syntax, first_line)
        pending = text[used:]
        first_line += _count_lines(text, used)
        if block.text.strip(b"\r\n"):
            yield block
        if ended and pending:
            raise InputError(f"line {first_line}: a quotation mark is never closed")
        if len(pending) > LONGEST_RECORD:
            raise InputError(f"line {first_line}: longer than {LONGEST_RECORD >> 20} MB, the limit")


def _count_lines(text: bytes, end: int) -> int:
    newlines = int(np.count_nonzero(np.frombuffer(text, np.uint8, end) == _NEWLINE))
    if b"\r" not in text:
        return newlines
    return newlines + text.count(b"\r", 0, end) - text.count(b"\r\n", 0, end)


def tidy(text: bytes, syntax: Syntax, first_line: int = 1) -> tuple[Block, int]:
    """Make a block of whole lines. Also return the bytes used, which an open quote limits."""
    spaced = syntax.delimiter == SPACES
    delimiter = "\t" if spaced else syntax.delimiter
    suspects = [b'"', b"#", b"%", b" "] + ([] if delimiter == "\t" else [b"\t"])
    if not spaced and not any(mark in text for mark in suspects):
        return Block(text, delimiter, first_line, None), len(text)
    return _tidied(text, syntax, first_line)


def retidied(block: Block) -> Block:
    """Drop the rows of bare delimiters that an untouched block may still hold."""
    if block.lines is not None:
        return block
    return _tidied(block.text, Syntax(block.delimiter), block.first_line)[0]


def _tidied(text: bytes, syntax: Syntax, first_line: int) -> tuple[Block, int]:
    spaced = syntax.delimiter == SPACES
    delimiter = "\t" if spaced else syntax.delimiter
    clean, lines = np.empty(len(text), np.uint8), np.empty(len(text) // 2 + 1, np.int64)
    marks = "#" in syntax.comments, "%" in syntax.comments
    raw = np.frombuffer(text, np.uint8)
    used, size, records = _tidy(raw, ord(delimiter), spaced, *marks, clean, lines)
    return Block(clean[:size].tobytes(), delimiter, first_line, lines[:records]), used


@inline
def _ends_line(byte: int) -> bool:
    return byte == _NEWLINE or byte == _RETURN


@kernel
def _tidy(
    text: Bytes,
    delimiter: int,
    spaced: bool,
    hash_comments: bool,
    percent_comments: bool,
    clean: Bytes,
    lines: Integers,
) -> tuple[int, int, int]:
    """Copy records without comments, blank rows or stray spaces. `text` ends with a line."""
    blank = _TAB if spaced or delimiter != _TAB else _SPACE  # is padding, as a space is
    at = size = records = line = 0
    while at < len(text):
        record_at, record_size, record_line, filled = at, size, line, False
        while True:  # over fields
            while text[at] == _SPACE or text[at] == blank:
                at += 1
            mark = text[at]
            if (mark == _HASH or mark == _PERCENT) and (spaced or size == record_size):
                after = text[at + 1]
                glued = hash_comments if mark == _HASH else percent_comments
                if after <= _SPACE or (size == record_size and (glued or after == mark)):
                    while not _ends_line(text[at]):
                        at += 1
            if spaced and size > record_size and not _ends_line(text[at]):
                clean[size] = delimiter
                size += 1
            field_size, quoted = size, text[at] == _QUOTE
            while quoted:  # copies from one quotation mark to the next; a doubled one goes on
                clean[size] = _QUOTE
                at, size = at + 1, size + 1
                while at < len(text) and text[at] != _QUOTE:
                    line += text[at] == _NEWLINE
                    clean[size] = text[at]
                    at, size = at + 1, size + 1
                if at == len(text):
                    return record_at, record_size, records
                clean[size] = _QUOTE
                at, size = at + 1, size + 1
                quoted = text[at] == _QUOTE
            while not (_ends_line(text[at]) or text[at] == delimiter):
                if spaced and text[at] == _SPACE:
                    break
                clean[size] = text[at]
                at, size = at + 1, size + 1
            while size > field_size and (clean[size - 1] == _SPACE or clean[size - 1] == blank):
                size -= 1
            filled |= size > field_size
            if _ends_line(text[at]):
                break
            if not spaced:
                clean[size] = delimiter
                at, size = at + 1, size + 1
        at += 2 if text[at] == _RETURN and at + 1 < len(text) and text[at + 1] == _NEWLINE else 1
        line += 1
        if filled:
            clean[size], lines[records] = _NEWLINE, record_line
            size, records = size + 1, records + 1
        else:
            size = record_size
    return at, size, records
