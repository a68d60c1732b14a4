"""JSON Lines whose records are flat and alike, turned into delimited text by Arrow.

That is many times quicker than Python. Any batch that Arrow refuses is left to Python, which
reads it or names its fault.
"""

from __future__ import annotations

from typing import Any

import pyarrow as pa
from pyarrow import csv, json

_TYPES = {
    frozenset([int]): pa.int64(),
    frozenset([float]): pa.float64(),
    frozenset([int, float]): pa.float64(),
    frozenset([str]): pa.string(),
    frozenset([bool]): pa.bool_(),
    frozenset(): pa.null(),
}


def flat_schema(records: list[Any], keys: list[str]) -> pa.Schema | None:
    """Return the type of each key, if the first records give it just one."""
    if not all(type(record) is dict and record.keys() <= {*keys} for record in records):
        return None
    seen = ({type(record.get(key)) for record in records} - {type(None)} for key in keys)
    types = [_TYPES.get(frozenset(kinds)) for kinds in seen]
    if any(kind is None for kind in types) or not all(map(str.isprintable, keys)):
        return None
    return pa.schema(zip(keys, types, strict=True))


def as_tabbed_text(lines: list[str], schema: pa.Schema) -> bytes | None:
    """Return a row for each line, if each is a record of this schema."""
    content = "\n".join(["", *lines, ""]).encode()
    if content.count(b"\n{") != len(lines):
        return None
    try:
        table = json.read_json(
            pa.BufferReader(content),
            json.ReadOptions(use_threads=False, block_size=len(content)),
            json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="error"),
        )
        table.validate(full=True)
        options = csv.WriteOptions(include_header=False, delimiter="\t")
        csv.write_csv(table, text := pa.BufferOutputStream(), options)
    except pa.ArrowException:
        return None
    return text.getvalue().to_pybytes() if len(table) == len(lines) else None
