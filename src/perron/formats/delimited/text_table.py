"""A table of text, whatever it was saved as: a sample to look at, and then its blocks."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from perron.errors import InputError
from perron.formats.delimited import splitting
from perron.formats.delimited.find_syntax import (
    MOST_TITLES,
    SyntaxOptions,
    sample_rows,
    sniff_syntax,
)
from perron.formats.delimited.splitting import SPACES, Block, Row, Syntax
from perron.formats.streams import limits
from perron.formats.streams.decoding import Text, count_lines
from perron.tables.cells import cell_text
from perron.tables.link_columns import WeightName

SAMPLE_BYTES = 1 << 16
_UNTOLD = SyntaxOptions()

_DATA_LINE = re.compile(rb"[\r\n][ \t]*[^\s#%]")
_ATTRIBUTES = re.compile(rb"(?<=[ \t,;|])\{(?:'[^\r\n]{0,4096})?\}[ \t]*(?=[\r\n])")
_COUNT_THEN_TARGET = re.compile(rb"(?m)^[^\s#]+ [1-9][0-9]*\r?\n\S+ \{['}]")


@dataclass
class TextTable:
    """Delimited text that is yet to be read."""

    text: Text
    syntax: Syntax
    sample: bytes
    rows: list[Row]
    """The first rows."""
    header: bool | None = None
    """Whether there is a header, if the format says."""
    is_rendered: bool = False
    """Whether the text was made from cells, so that its quoting can be trusted."""
    has_fractions: bool = False
    """Whether some of the first cells were numbers with a fraction, and so got a point."""
    rewrite: Callable[[bytes], bytes] | None = None
    given: SyntaxOptions = _UNTOLD
    unseen_attribute: str = ""
    """The attribute that was asked for as the weight, if the first edges do not have it."""
    undirected: bool = False
    """Whether the file says, outside the table, that its edges go both ways."""
    explain: Callable[[str], str] = field(default=str)
    """Adds to a message about a row what the text has lost of the file."""

    def blocks(self, first: int = 0) -> Iterator[Block]:
        """Yield the records from one of the sampled rows to the end of the text."""
        if first < len(self.rows):
            self.text.skip_to(self.rows[first].line)
            yield from splitting.blocks(self.text, self.syntax, self.rewrite)
        else:  # the sample ended at the end of the text, or at a fault
            for row in self.all_rows():
                if not self.rows or row.line > self.rows[-1].line:
                    raise InputError(f"line {row.line}: too much comes before it; use --skip-rows")

    def all_rows(self) -> Iterator[Row]:
        """Yield every row."""
        for block in splitting.blocks(self.text, self.syntax, self.rewrite):
            yield from block.rows()

    def lines_above(self, row: int) -> list[bytes]:
        """Return the lines, as they are in the file, before one of the sampled rows."""
        return self.sample.splitlines()[: self.rows[row].line - self.text.line]

    def with_syntax(self, syntax: Syntax) -> TextTable:
        """Divide the same text in another way."""
        return replace(self, syntax=syntax, rows=sample_rows(self.sample, syntax, self.text.line))


def sampled(text: Text, syntax: Syntax) -> TextTable:
    """Open text whose syntax is known."""
    return TextTable(text, syntax, _sample(text), []).with_syntax(syntax)


def delimited_table(text: Text, given: SyntaxOptions, weight: WeightName = None) -> TextTable:
    """Open delimited text, and work out its syntax. `weight` may name an attribute in braces."""
    text.skip_to(text.line + (given.skip_rows or 0))
    hint = delimiter_hint(text)
    sample, rewrite, unseen = _sample(text), None, ""
    attributes = len(_ATTRIBUTES.findall(sample)) if b"{" in sample else 0
    if attributes and attributes >= len(_DATA_LINE.findall(sample)):
        rewrite = _attribute_reader(weight)
        if isinstance(weight, str) and not weight.isdecimal() and weight != "weight":
            unseen = "" if f"'{weight}':".encode() in sample else weight
        sample = rewrite(sample)
    elif attributes and _COUNT_THEN_TARGET.search(sample):
        raise InputError(
            "this is NetworkX's multiline adjacency list; save the graph with write_edgelist"
        )
    syntax = sniff_syntax(sample, given._replace(delimiter=given.delimiter or hint), text.line)
    table = TextTable(
        text, syntax, sample, [], False if rewrite else None, rewrite=rewrite, given=given
    )
    table = replace(table, unseen_attribute=unseen).with_syntax(syntax)
    _, used, stuck = splitting.tidy(sample, syntax)
    if stuck:
        raise splitting.open_quote(text.line + count_lines(sample, used))
    return table


def delimiter_hint(text: Text) -> str | None:
    """Read the ``sep=;`` with which a file may tell Excel its delimiter."""
    hint = re.match(rb'"?sep=([\t!#-~])"?[\r\n]', text.peek(16))
    if hint:
        text.readline()
    return hint[1].decode() if hint else None


def _sample(text: Text) -> bytes:
    """Return whole lines from the start: enough to reach past comments and titles."""
    size = SAMPLE_BYTES
    while len(head := text.peek(size)) == size:
        sample = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1]
        if size > limits.LONGEST_RECORD and not sample:
            raise limits.too_long(text.line)
        enough = itertools.islice(_DATA_LINE.finditer(sample), 2 * MOST_TITLES, None)
        if size > limits.LONGEST_RECORD or (next(enough, None) and _is_closed(sample)):
            return sample
        size *= 4
    return head + b"\n"


def _is_closed(sample: bytes) -> bool:
    """Tell whether a sample has rows outside any long quoted field that it ends in."""
    opened = sample.rfind(b'"') if sample.count(b'"') % 2 else len(sample)
    return count_lines(sample, opened) > MOST_TITLES


def _attribute_reader(wanted: WeightName) -> Callable[[bytes], bytes]:
    """Replace the ``{'weight': 2}`` that ends each line of NetworkX's edge lists by the weight."""
    named = isinstance(wanted, str) and not wanted.isdecimal()
    name = re.escape(str(wanted if named else "weight").encode())
    entry = re.compile(rb"[{ ]'%b': (?:np\.\w+\()?'?([^,')}]+)" % name)

    def weight(attributes: re.Match[bytes]) -> bytes:
        found = entry.search(attributes[0])
        return found[1] if found else b"1"

    return lambda lines: _ATTRIBUTES.sub(weight, lines)


def rendered_table(
    rows: Iterable[Sequence[Any]],
    *,
    first_line: int = 1,
    header: bool | None = None,
    more: Iterable[bytes] = (),
) -> TextTable:
    """Open rows of typed cells as text, so that one set of rules serves every kind of table.

    After them may come `more`, which are `rendered` already.
    """
    unread = iter(rows)
    batches = iter(lambda: list(itertools.islice(unread, 1 << 12)), [])
    first = next(batches, [])
    pieces = itertools.chain([rendered(first)], map(rendered, batches), more)
    has_fractions = any(type(cell) is float and cell % 1 for row in first for cell in row)
    table = sampled(Text(lambda _: next(pieces, b""), first_line), Syntax("\t", "none"))
    return replace(table, header=header, is_rendered=True, has_fractions=has_fractions)


def rendered(rows: list[Sequence[Any]]) -> bytes:
    """Spell rows, a column at a time where they are of one width, which is far quicker."""
    if len(widths := set(map(len, rows))) != 1 or 0 in widths:
        text = "".join(splitting.joined(map(cell_text, row)) for row in rows)
    else:
        columns = map(_rendered_column, zip(*rows, strict=True))
        text = "\n".join(map("\t".join, zip(*columns, strict=True))) + "\n"
    return text.encode(errors="backslashreplace")


def _rendered_column(cells: tuple[Any, ...]) -> Iterator[str]:
    types = set(map(type, cells))
    if types == {int}:
        return map(str, cells)
    return map(splitting.quoted, cells if types == {str} else map(cell_text, cells))


def is_spaced(table: TextTable) -> bool:
    """Tell whether runs of spaces divide the fields, and so the words of a title too."""
    return table.syntax.delimiter == SPACES
