"""Tables in JSON: a record or a short list for each row, or one object that holds the columns."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from perron.errors import InputError
from perron.formats.delimited.text_table import TextTable, rendered, rendered_table
from perron.formats.streams.decoding import Text
from perron.tables.column_names import end_columns, weight_column

_KEYS_FROM = 1000
_LINK_KEYS = ("edges", "links", "relationships", "relations", "arcs", "data", "records", "rows")
_NESTS = ("attributes", "properties", "data", "metadata")
_RECORD_KEYS = {"node", "id", "label", "seed", "vertex"}


def json_table(
    text: Text, *, by_lines: bool, of_nodes: bool = False, asked: Sequence[object] = ()
) -> TextTable | dict[str, Any]:
    """Open JSON as a table, whose header is the keys of the first records, unless it is a graph.

    In a list `of_nodes`, one object may also map labels to weights. `asked` are the ends, if
    the user named them.
    """
    values: Iterator[Any]
    if by_lines:
        first = list(_values(text.line, itertools.islice(iter(text.readline, None), _KEYS_FROM)))
        values = itertools.chain.from_iterable(itertools.starmap(_values, text.line_batches()))
    else:
        values = _whole(text)
        first = list(itertools.islice(values, _KEYS_FROM))
    given = [value for value in first if value is not None]
    if len(first) < _KEYS_FROM and [type(value) for value in given] == [dict]:
        if of_nodes and _maps_labels(given[0]):
            return rendered_table(
                [("node", "weight"), *given[0].items()], first_line=0, header=True
            )
        if is_graph(given[0]):
            return given[0]
        if (table := _object_table(given[0], of_nodes, asked)) is not None:
            return table
    if (
        given
        and all(isinstance(each, dict) and isinstance(each.get("data"), dict) for each in given)
        and not end_columns([*given[0]])
    ):
        return {"elements": [value for value in itertools.chain(first, values) if value]}
    if by_lines and len(first) == _KEYS_FROM and any(isinstance(each, dict) for each in given):
        keys = _keys(first)
        rows = itertools.chain([keys], _rows(first, keys))
        return rendered_table(rows, first_line=0, header=True, more=_later_lines(text, given, keys))
    return _records(first, values)


def _records(first: list[Any], rest: Iterator[Any]) -> TextTable:
    values = itertools.chain(first, rest)
    if not any(isinstance(value, dict) for value in first):
        return rendered_table(value if isinstance(value, list) else [value] for value in values)
    keys = _keys(first)
    return rendered_table(itertools.chain([keys], _rows(values, keys)), first_line=0, header=True)


def _keys(records: list[Any]) -> list[str]:
    return [*{key: None for each in records if isinstance(each, dict) for key in flat_record(each)}]


def _later_lines(text: Text, first: list[Any], keys: list[str]) -> Iterator[bytes]:
    from perron.formats.typed.flat_records import as_tabbed_text, flat_schema

    schema = flat_schema(first, keys)
    for line, lines in text.line_batches():
        quick = None if schema is None else as_tabbed_text(lines, schema)
        yield quick or rendered([*_rows(_values(line, lines), keys, line)])


def flat_record(record: dict[str, Any]) -> dict[str, Any]:
    """Bring up the attributes that some formats keep a level down."""
    for key in _NESTS:
        if isinstance(record.get(key), dict):
            return record[key] | {name: value for name, value in record.items() if name != key}
    return record


def is_graph(whole: dict[str, Any]) -> bool:
    """Tell whether an object lists both nodes and links, in any of the usual forms."""
    inner = (
        whole["graph"] if isinstance(whole.get("graph"), dict) and "nodes" not in whole else whole
    )
    has_links = any(isinstance(inner.get(key), list) for key in ("links", "edges"))
    return isinstance(whole.get("elements"), dict | list) or ("nodes" in inner and has_links)


def _maps_labels(whole: dict[str, Any]) -> bool:
    """Tell weights or names by label from one record, such as ``{"node": 7, "score": 1}``."""
    is_record = not _RECORD_KEYS.isdisjoint(map(str.lower, whole)) and len(whole) <= 3
    return not is_record and all(isinstance(value, int | float | str) for value in whole.values())


def _object_table(
    whole: dict[str, Any], of_nodes: bool, asked: Sequence[object]
) -> TextTable | None:
    """Open a file of one object, unless that is a single record."""
    names, parts = list(whole), list(whole.values())
    listed = [
        name for name in names if name.lower() in _LINK_KEYS and isinstance(whole[name], list)
    ]
    if len(listed) == 1 and not end_columns(names) and not {"columns", "data"} <= whole.keys():
        links = whole[listed[0]]
        if all(isinstance(link, list | dict) for link in links):
            table = _records(links[:_KEYS_FROM], iter(links[_KEYS_FROM:]))
            return replace(table, undirected=whole.get("directed") is False)
    is_flat = not any(isinstance(part, list | dict) for part in parts)
    ends = end_columns(names)
    if asked and all(name in names for name in asked):
        ends = names.index(str(asked[0])), names.index(str(asked[1]))
    if (
        not parts
        or (is_flat and of_nodes)
        or (ends and not isinstance(parts[ends[0]], list | dict))
    ):
        return None
    rows: list[Any] | None = None
    is_split = {"columns", "data"} <= whole.keys() <= {"columns", "data", "index"}  # as in pandas
    if is_split and isinstance(whole["data"], list):
        rows = [whole["columns"], *whole["data"]]
    elif all(isinstance(part, dict) for part in parts) and ends:
        index = dict.fromkeys(itertools.chain(*parts))
        rows = [names, *([part.get(key) for part in parts] for key in index)]
    elif ends and all(isinstance(part, list) for part in parts) and len({*map(len, parts)}) == 1:
        rows = [names, *map(list, zip(*parts, strict=True))]
    if rows is None or not all(isinstance(row, list) for row in rows):
        raise InputError(
            "this JSON object is neither a table with source and target columns nor a node-link "
            'graph; write a list of records such as {"source": "a", "target": "b"}'
        )
    return rendered_table(rows, first_line=0, header=True)


def _rows(records: Iterable[Any], keys: list[str], first_line: int = 1) -> Iterator[list[Any]]:
    known = set(keys)
    usual = known if known.isdisjoint(_NESTS) else None
    for line, record in enumerate(records, first_line):
        if not isinstance(record, dict) or record.keys() != usual:
            record = _unusual_record(record, known, line)
        yield [*map(record.get, keys)] if record else []


def _unusual_record(record: Any, keys: set[str], line: int) -> dict[str, Any]:
    if not isinstance(record, dict | None):
        raise InputError(f"line {line}: expected an object, as on the other lines")
    flat = flat_record(record or {})
    if (late := list(flat.keys() - keys)) and weight_column(late) is not None:
        raise InputError(f"line {line}: this record has a weight, and the first ones have none")
    return flat


def _values(first_line: int, lines: Iterable[str]) -> Iterator[Any]:
    for line, content in enumerate(lines, first_line):
        yield parse_json(content, line) if content.strip() else None


def _whole(text: Text) -> Iterator[Any]:
    content = text.whole(growth=12)
    value = [] if not content or content.isspace() else parse_json(content, 1)
    return iter(value if isinstance(value, list) else [value])


def parse_json(content: str, line: int) -> Any:
    """Parse JSON that starts on a given line of its file."""
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        line, cause = line + error.lineno - 1, error.msg.lower()
    except (ValueError, RecursionError):
        cause = "a number is too long, or lists nest too deep"
    raise InputError(f"line {line}: the JSON is broken: {cause}")
