"""Adjacency lists: on each line a node, and then the nodes that it links to."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

from perron.errors import InputError
from perron.formats.delimited.text_table import TextTable, is_spaced
from perron.formats.graphs.drawing import Drawing
from perron.tables.parsed import Parsed
from perron.tables.written_numbers import is_plain_integer

_COLON = r"\s*:(?!//)\s*"


def looks_like_adjacency(table: TextTable) -> bool:
    """Tell whether rows of integers, one for each source, are too ragged to be a table."""
    rows = [row.fields for row in table.rows]
    widths = Counter(map(len, rows))
    if len(widths) < 3 or max(widths) < 4 or max(widths.values()) > 0.8 * len(rows):
        return False
    heads = {fields[0].removesuffix(":") for fields in rows}
    ids = heads.union(*(fields[1:] for fields in rows))
    is_listed = is_spaced(table) or table.syntax.delimiter == "\t"
    return is_listed and len(heads) == len(rows) and all(map(is_plain_integer, ids))


def read_adjacency_list(table: TextTable, header: bool | None) -> Parsed:
    """Read an adjacency list. A colon may follow the first node of every line."""
    drawing, heads = Drawing(False), set()
    sample = [row.fields for row in table.rows]
    colons = all(fields[0].endswith(":") or fields[1:2] == [":"] for fields in sample)
    divide: Callable[[list[str]], list[str]] = _after_colon if colons else list
    if not table.given.delimiter and _divides_further(sample, [*map(divide, sample)]):
        divide = _divided_further
    rows = table.all_rows()
    if header:
        next(rows, None)
    for line, fields in rows:
        head, *rest = divide(fields)
        if head not in heads:
            heads.add(drawing.node(head, line))
        for target in filter(None, rest):
            drawing.edge(head, target, line)
    if not heads:
        raise InputError("there are no nodes: it is empty")
    return drawing.finished("adjacency list")


def _after_colon(fields: list[str]) -> list[str]:
    return [fields[0].removesuffix(":"), *fields[1 + (fields[1:2] == [":"]) :]]


def _divided_further(fields: list[str]) -> list[str]:
    """Divide a row in which one mark follows the head, and another parts the targets."""
    mark = _COLON if re.search(_COLON, fields[0]) else r"\s+"
    head, *first = re.split(mark, fields[0], maxsplit=1)
    rest = [field for field in [*first, *fields[1:]] if field and field != ":"]
    if len(rest) == 1:
        rest = re.split(r"\s*[,;]\s*" if re.search("[,;]", rest[0]) else r"\s+", rest[0])
    return [head, *(target.rstrip(",;") for target in rest)]


def _divides_further(sample: list[list[str]], as_it_is: list[list[str]]) -> bool:
    """Tell from colons, integers or targets that have rows too, whether fields hold more."""
    divided = [*map(_divided_further, sample)]
    heads = [fields[0] for fields in sample]
    if all(re.match(r"\S+ ?:( |$)", head) for head in heads) and any(
        ": " in head for head in heads
    ):
        return True
    targets = sum(len(fields) - 1 for fields in divided)
    enough = max(_targets_that_are_heads(as_it_is), targets / 2)
    are_ids = all(is_plain_integer(cell) for fields in divided for cell in fields)
    return are_ids or _targets_that_are_heads(divided) > enough


def _targets_that_are_heads(rows: list[list[str]]) -> int:
    heads = {fields[0] for fields in rows}
    return sum(target in heads for fields in rows for target in fields[1:])
