"""A DataFrame's columns of links or of nodes, chosen and checked as on one machine.

Text leaves the JVM as bytes, since Spark does not mind invalid UTF-8 and Python does.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, types

from perron.errors import InputError
from perron.graph.columns import arrow_to_numpy
from perron.graph.edges import edges_from_columns
from perron.graph.labels import as_arrow
from perron.site.exports import is_export
from perron.spark.cluster.parcels import in_large_tables
from perron.spark.intake import BadLabelError, Rows
from perron.tables.cells import SAMPLE_ROWS, cell_text
from perron.tables.column_names import end_columns
from perron.tables.frames import Frame, judge
from perron.tables.link_columns import ColumnOptions, Layout
from perron.tables.link_values import checked_weights, directions, typed_weights
from perron.tables.parsed import Parsed

MATRIX = (
    "this looks like a matrix, and Spark takes a row for each link; if that is what it has, "
    "name the ends with --source-column and --target-column"
)

_NUMBERS = types.NumericType, types.BooleanType, types.NullType
_TEXT = types.StringType, types.VarcharType, types.CharType


def link_rows(
    table: DataFrame, options: ColumnOptions, directed: bool | None
) -> tuple[Rows, list[str]]:
    """Pick the link columns, and say how. Unless `directed` is given, a column may tell."""
    kinds = [field.dataType for field in table.schema.fields]
    head = Frame(table.columns, _first_rows(table, kinds))
    _, layout = judge(head, options)
    if not isinstance(layout, Layout):
        raise InputError(MATRIX)
    source, target, weight = layout.columns
    is_text = _is_text(kinds[source], "sources")
    if is_text != _is_text(kinds[target], "targets"):
        raise InputError("sources and targets must be both integers or both text on Spark")
    ends = zip(head.columns[source], head.columns[target], strict=True)
    first_links = [link for link in ends if None not in link]
    edges = edges_from_columns(*([link[at] for link in first_links] for at in range(2)))
    notes = notes_on(layout, Parsed(edges, []))

    label = "binary" if is_text else "bigint"
    chosen = [f"cast(c{source} as {label}) as source", f"cast(c{target} as {label}) as target"]
    if weight is not None:
        _check_weight_type(kinds[weight], "weights", "; --unweighted ignores weights")
        stored = "binary" if isinstance(kinds[weight], _TEXT) else "double"
        chosen.append(f"cast(c{weight} as {stored}) as weight")
    for at in (*layout.blank, layout.direction):
        chosen += [] if at is None else [f"binary(string(c{at})) as c{at}"]
    read = partial(
        _checked, partial(_links, layout, directed), {"source": "sources", "target": "targets"}
    )
    return Rows(_by_position(table).selectExpr(*chosen), read, columns_of(layout), is_text), notes


def columns_of(layout: Layout) -> list[str]:
    """Return the columns of a table of checked links."""
    return ["source", "target"] + ["weight"] * (layout.columns.weight is not None)


def notes_on(layout: Layout, first_links: Parsed) -> list[str]:
    """Say how a table was understood, or refuse it if its rows are not plain links."""
    if layout.has_lists:
        raise InputError("each row lists several targets, and Spark takes a row for each link")
    described = layout.describe(first_links)
    if described.two_sided:
        raise InputError(
            "the header names two kinds of node, {} and {}, which Spark cannot keep apart; give "
            "each its own labels, and rename the columns".format(*described.sides)
        )
    if is_export(layout.header or []):
        return [*described.notes, "a crawler's export, but on Spark no rules for sites apply"]
    return described.notes


def node_rows(table: DataFrame, role: str, is_text: bool) -> Rows:
    """Take a column of labels, and perhaps one of weights."""
    kinds = [field.dataType for field in table.schema.fields]
    if len(kinds) not in (1, 2):
        raise InputError(f"{role} must have a column of labels, and at most one more, of weights")
    if _is_text(kinds[0], f"{role}: labels") != is_text:
        kind = "text" if is_text else "integers"
        raise InputError(f"{role}: the graph's labels are {kind}, and these are not")
    weight = "1"
    if len(kinds) == 2 and role != "nodes":
        _check_weight_type(kinds[1], f"{role}: weights")
        weight = "c1"
    frame = _by_position(table).selectExpr(
        f"cast(c0 as {'binary' if is_text else 'bigint'}) as node",
        f"try_cast({weight} as double) as weight",
    )
    read = partial(_checked, lambda rows: rows, {"node": role})
    return Rows(frame, read, ["node", "weight"], is_text)


def _by_position(frame: DataFrame) -> DataFrame:
    """Rename the columns c0, c1 and so on, since Spark would parse their own names."""
    return frame.toDF(*(f"c{at}" for at in range(len(frame.columns))))


def _first_rows(table: DataFrame, kinds: list[types.DataType]) -> list[list[Any]]:
    """Return the top of each column, unless the names and types leave nothing to judge."""
    are_integers = all(isinstance(kind, types.IntegralType) for kind in kinds)
    if len(kinds) < 2 or (len(kinds) == 2 and are_integers and end_columns(table.columns)):
        return [[] for _ in kinds]
    cells = [
        f"c{at}" if isinstance(kind, _NUMBERS) else f"binary(string(c{at}))"
        for at, kind in enumerate(kinds)
    ]
    rows = _by_position(table).selectExpr(*cells).take(SAMPLE_ROWS)
    return [[_decoded(row[at]) for row in rows] for at in range(len(kinds))]


def _decoded(cell: Any) -> Any:
    return cell_text(bytes(cell)) if isinstance(cell, bytes | bytearray) else cell


def _is_text(kind: types.DataType, role: str) -> bool:
    if not isinstance(kind, (types.IntegralType, *_TEXT)):
        raise InputError(f"{role} must be integers or text on Spark, not {kind.simpleString()}")
    return isinstance(kind, _TEXT)


def _check_weight_type(kind: types.DataType, role: str, advice: str = "") -> None:
    if not isinstance(kind, (*_NUMBERS, *_TEXT)):
        raise InputError(f"{role} must be numbers, not {kind.simpleString()}{advice}")


def _checked(
    finish: Callable[[pa.Table], pa.Table], roles: dict[str, str], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.Table]:
    """Check the columns of labels, and let `finish` see to the others."""
    done = 0
    for rows in in_large_tables(batches):
        for at, (name, role) in enumerate(roles.items()):
            rows = rows.set_column(at, name, _labels(rows[name], role, done))
        yield finish(rows)
        done += len(rows)


def _labels(column: pa.ChunkedArray, role: str, first: int) -> pa.ChunkedArray:
    if column.null_count:
        at = column.is_null().index(True).as_py()
        raise BadLabelError(f"{role} has a missing label", first + at)
    if pa.types.is_integer(column.type):
        return column
    try:
        return column.cast(pa.large_string())
    except pa.ArrowInvalid:
        cells = column.to_pylist()
        at = [cell.decode(errors="replace").encode() == cell for cell in cells].index(False)
        complaint = f"{role} has a label that is not UTF-8 text, {cells[at]!r:.80},"
        raise BadLabelError(complaint, first + at) from None


def _links(layout: Layout, directed: bool | None, rows: pa.Table) -> pa.Table:
    def describe(at: int) -> str:
        return f"the link {rows['source'][at]} -> {rows['target'][at]}"

    for at in layout.blank:
        if any(cell not in (None, b"", b"NaN") for cell in pc.unique(rows[f"c{at}"]).to_pylist()):
            raise InputError(f"column {at + 1} is empty in the first rows, but not in later ones")
    links = rows.select(["source", "target"])
    if layout.columns.weight is not None:
        weights = checked_weights(_numbers(rows["weight"], layout.decimal), describe)
        links = links.append_column("weight", as_arrow(weights))
    undirected: Any = False
    if layout.direction is not None:
        undirected = directions(
            [*map(cell_text, rows[f"c{layout.direction}"].to_pylist())], describe
        )
    undirected = undirected if directed is None else not directed
    if undirected is False:
        return links
    back = links.filter(pc.and_(pc.not_equal(links["source"], links["target"]), undirected))
    back = back.rename_columns({"source": "target", "target": "source"})
    return pa.concat_tables([links, back.select(links.column_names)])


def _numbers(column: pa.ChunkedArray, decimal: str | None) -> Any:
    if decimal != "," and not column.null_count:
        with suppress(pa.ArrowInvalid):
            return arrow_to_numpy(column.cast(pa.float64()))
    return typed_weights([*map(_decoded, column.to_pylist())], decimal)
