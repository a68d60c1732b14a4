"""JSON Lines whose records are flat and alike, turned into delimited text by Arrow.

That is many times quicker than Python. Any batch that Arrow refuses is left to Python, which
reads it or names its fault.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv, json

from perron.graph.columns import arrow_to_numpy
from perron.tables.column_names import weight_column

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
        columns = [*map(_as_python_spells, table.column_names, table.columns)]
        if any(column is None for column in columns):
            return None
        table = pa.table(columns, table.column_names)
        options = csv.WriteOptions(include_header=False, delimiter="\t")
        csv.write_csv(table, text := pa.BufferOutputStream(), options)
    except pa.ArrowException:
        return None
    return text.getvalue().to_pybytes() if len(table) == len(lines) else None


def _as_python_spells(name: str, column: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Keep a label from getting two spellings. None if Arrow would print a float otherwise."""
    if column.type == pa.bool_():
        return compute.utf8_capitalize(column.cast(pa.string()))
    if column.type != pa.float64() or weight_column([name]) is not None:
        return column
    sizes = np.abs(arrow_to_numpy(column.drop_null())) if column.null_count < len(column) else 0
    return column if np.all((sizes == 0) | ((sizes >= 1e-4) & (sizes < 1e10))) else None
