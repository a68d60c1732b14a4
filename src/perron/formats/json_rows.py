"""JSON Lines, or one JSON array: a record, or a short list, for each row."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator
from typing import Any

from perron.errors import InputError
from perron.formats.headings import weight_column
from perron.formats.table import TextTable, rendered_table
from perron.formats.text import Text

_KEYS_FROM = 1000


def json_table(text: Text, *, by_lines: bool) -> TextTable:
    """Open JSON as a table, whose header is the keys of the first records."""
    values = _by_lines(text) if by_lines else _whole(text)
    first = list(itertools.islice(values, _KEYS_FROM))
    values = itertools.chain(first, values)
    if not any(isinstance(value, dict) for value in first):
        return rendered_table(value if isinstance(value, list) else [value] for value in values)
    keys = {key: None for value in first if isinstance(value, dict) for key in value}
    if {"nodes", "edges"} <= keys.keys() or {"nodes", "links"} <= keys.keys():
        raise InputError("node-link JSON cannot be read; save the graph as GraphML")
    return rendered_table(_rows(values, keys), first_line=0, header=True)


def _rows(records: Iterator[Any], keys: dict[str, None]) -> Iterator[list[Any]]:
    yield list(keys)
    for line, record in enumerate(records, 1):
        if not isinstance(record, dict | None):
            raise InputError(f"line {line}: expected an object, as on the other lines")
        late = list(record.keys() - keys.keys()) if record else []
        if late and weight_column(late) is not None:
            raise InputError(f"line {line}: this record has a weight, and the first ones have none")
        yield [*map(record.get, keys)] if record else []


def _by_lines(text: Text) -> Iterator[Any]:
    while (line := text.readline()) is not None:
        yield _parsed(line, text.line - 1) if line.strip() else None


def _whole(text: Text) -> Iterator[Any]:
    value = _parsed(text.whole(growth=12), 1)
    return iter(value if isinstance(value, list) else [value])


def _parsed(content: str, line: int) -> Any:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        line, cause = line + error.lineno - 1, error.msg.lower()
    except (ValueError, RecursionError):
        cause = "a number is too long, or lists nest too deep"
    raise InputError(f"line {line}: the JSON is broken: {cause}")
