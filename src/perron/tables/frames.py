"""Tables in memory: data frames, Arrow tables and mappings of columns."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from perron.errors import InputError
from perron.graph.columns import as_column
from perron.graph.edges import Edges, edges_from_columns
from perron.graph.labels import IntegerLabels, TextLabels, plain
from perron.graph.numbering import number_nodes
from perron.runtime.checks import as_list
from perron.tables.cells import SAMPLE_ROWS, cell_text, listed_in
from perron.tables.column_names import describes_links, end_columns, is_anonymous, node_words
from perron.tables.find_matrix import MatrixLayout, find_matrix
from perron.tables.link_columns import ColumnOptions, Layout, Sample, sniff_layout
from perron.tables.link_values import as_whole_numbers, checked_weights, directions, typed_weights
from perron.tables.matrix import column_numbers, matrix_links
from perron.tables.parsed import Parsed
from perron.tables.written_numbers import typed_labels

_WIDE, _ROWS_IF_WIDE = SAMPLE_ROWS, 20


class Frame(NamedTuple):
    """Named columns, of which the first `levels` are the index of a pandas frame."""

    names: list[Any]
    columns: list[Any]
    levels: int = 0
    across: str = ""
    """What the columns as a whole are called."""

    def sample(self) -> list[list[str]]:
        """Return the header and the first rows, as text."""
        count = _ROWS_IF_WIDE if len(self.names) > _WIDE else SAMPLE_ROWS
        heads = ([*map(cell_text, values_of(_head(column, count)))] for column in self.columns)
        return [[*map(cell_text, self.names)], *map(list, zip(*heads, strict=False))]

    def without_index(self) -> Frame:
        return Frame(self.names[self.levels :], self.columns[self.levels :])


def is_table(candidate: object) -> bool:
    """Tell data frames and Arrow tables from other objects."""
    return hasattr(type(candidate), "columns")


def as_frame(table: Any) -> Frame:
    """Take apart a pandas, Polars or Arrow table, a record array or a mapping of columns."""
    if isinstance(table, Frame):
        return table
    if hasattr(table, "collect_schema") and hasattr(table, "collect"):
        table = table.collect()
    if isinstance(table, np.ndarray) and table.dtype.names:
        return Frame(list(table.dtype.names), [table[name] for name in table.dtype.names])
    if isinstance(table, Mapping):
        if any(isinstance(each, str) or not isinstance(each, Iterable) for each in table.values()):
            raise InputError("each column of a table must be a sequence")
        columns = [each if hasattr(each, "__getitem__") else list(each) for each in table.values()]
        return Frame(list(table), columns)
    if hasattr(table, "column_names"):
        index = pandas_index(table.schema)
        order = sorted(range(table.num_columns), key=lambda at: table.column_names[at] not in index)
        names = [index.get(name, name) for name in table.column_names]
        return Frame([names[at] for at in order], [table.column(at) for at in order], len(index))
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        index = table.index
        is_default = index.names == [None] and np.array_equal(
            index[:SAMPLE_ROWS], range(min(len(index), SAMPLE_ROWS))
        )
        levels = [] if is_default else [*map(index.get_level_values, range(index.nlevels))]
        names = ["" if level.name is None else level.name for level in levels] + list(table.columns)
        columns = levels + [column for _, column in table.items()]
        return Frame(names, columns, len(levels), cell_text(table.columns.name))
    if hasattr(table, "get_columns"):
        return Frame(table.columns, table.get_columns())
    if hasattr(table, "__arrow_c_stream__"):
        import pyarrow as pa

        return as_frame(pa.table(table))
    raise InputError(f"a {type(table).__name__} is not a table of links")


def pandas_index(schema: Any) -> dict[str, str]:
    """Return the Arrow columns that hold a pandas index, and what pandas called them."""
    try:
        listed = (schema.pandas_metadata or {}).get("index_columns", [])
    except (ValueError, AttributeError):
        return {}
    stored = (name for name in listed if isinstance(name, str) and name in schema.names)
    return {name: "" if name.startswith("__index_level_") else name for name in stored}


def _head(column: Any, count: int) -> Any:
    return column.iloc[:count] if hasattr(column, "iloc") else column[:count]


def values_of(column: Any) -> list[Any]:
    """Return the cells of any column as Python objects."""
    if hasattr(column, "cast") and str(getattr(column, "type", "")).startswith(("time", "dur")):
        column = column.cast("string")  # Python's own types cannot hold nanoseconds
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":
        return list(column)
    return column.to_list() if hasattr(column, "to_list") else as_list(column)


def judge(frame: Frame, options: ColumnOptions) -> tuple[Frame, Layout | MatrixLayout]:
    """Find the links or the matrix in a frame. Return it too, less any index that is not needed."""
    rows = frame.sample()
    if len(frame.names) > 1 and (frame.levels < 2 or options.matrix):
        as_floats = all(map(_is_float, frame.columns[frame.levels :]))
        if block := find_matrix(rows, options._replace(header=True), as_floats=as_floats):
            return frame, block
    if not _needs_index(frame, rows[0], options):
        frame, rows = frame.without_index(), [row[frame.levels :] for row in rows]

    def position(name: Any) -> Any:  # a name need not be text here
        is_name = name is not None and not isinstance(name, bool) and name in frame.names
        return frame.names.index(name) if is_name else name

    source, target, weight = map(position, options[:3])
    options = options._replace(source=source, target=target, weight=weight)
    return frame, sniff_layout(Sample(rows[0], rows[1:]), options)


def links_in_frame(table: Any, options: ColumnOptions) -> Parsed:
    """Read a table in memory as its file would be read, but keep the types of its labels."""
    frame, found = judge(as_frame(table), options)
    if isinstance(found, MatrixLayout):
        return _from_matrix(frame, found, options)
    return found.describe(
        links_by_layout(frame.columns, found, options), bipartite=options.bipartite
    )


def _is_float(column: Any) -> bool:
    kind = getattr(column, "dtype", getattr(column, "type", ""))
    return str(kind).lower().startswith(("float", "double"))


def _needs_index(frame: Frame, names: list[str], options: ColumnOptions) -> bool:
    """Tell whether the index holds an end of the links, as after ``groupby`` or ``set_index``."""
    index, others = names[: frame.levels], names[frame.levels :]
    if not frame.levels or any(type(each) is int for each in options[:2]):
        return False
    if any(each in index and each not in others for each in options[:3]):
        return True
    if end_columns(others) or None not in options[:2]:
        return False
    return (
        frame.levels > 1
        or bool(end_columns(names))
        or (any(index) and sum(not describes_links(name) for name in others) < 2)
        or len(others) < 2
    )


def links_by_layout(columns: list[Any], layout: Layout, options: ColumnOptions) -> Parsed:
    """Take the links out of columns whose roles are known."""
    for at in layout.blank:
        if any(map(cell_text, values_of(columns[at]))):
            raise InputError(f"column {at + 1} is empty in the first rows, but not in later ones")
    sources, targets, weights, kinds = (
        None if at is None else columns[at] for at in (*layout.columns, layout.direction)
    )
    every_source = None
    if layout.has_lists:
        lists = [neighbours_in(cell) for cell in values_of(targets)]
        every_source, targets = values_of(sources), list(itertools.chain.from_iterable(lists))
        rows = np.repeat(np.arange(len(lists)), [*map(len, lists)]).tolist()
        sources, weights, kinds = (
            None if each is None else [*map(values_of(each).__getitem__, rows)]
            for each in (sources, weights, kinds)
        )
    edges = edges_from_columns(_labels(sources, "sources"), _labels(targets, "targets"))
    if every_source is not None and not options.bipartite:
        nodes = list(dict.fromkeys([*edges.labels, *every_source]))
        edges = edges.among(sorted(nodes) if {*map(type, nodes)} == {int} else nodes)
    if not options.bipartite:
        edges = in_one_spelling(edges)
    if weights is not None:
        if any(isinstance(each, str) for each in values_of(_head(weights, SAMPLE_ROWS))):
            weights = typed_weights(values_of(weights), layout.decimal)
        if len(weights) != len(edges.sources):
            raise InputError(f"there are {len(edges.sources)} links but {len(weights)} weights")
        edges = edges._replace(weights=checked_weights(weights, edges.describe))
    if kinds is None:
        return Parsed(edges, [])
    return Parsed(edges, [], directions([*map(cell_text, values_of(kinds))], edges.describe))


def neighbours_in(cell: Any) -> list[Any]:
    """Return the nodes that a cell lists."""
    if isinstance(cell, list | set | np.ndarray):
        return as_list(cell)
    if (found := listed_in(cell_text(cell))) is None:
        raise InputError(f"{cell!r:.80} is no list of nodes, as the cells above it are")
    return found


def _labels(column: Any, role: str) -> Any:
    if _is_float(column) and (ids := as_whole_numbers(np.asarray(column, float))).dtype.kind == "i":
        return ids
    return as_column(column, role)


def in_one_spelling(edges: Edges) -> Edges:
    """Merge ``1`` and ``"1"``, which one stray word in a column makes of the same node."""
    labels = edges.labels
    if isinstance(labels, IntegerLabels | TextLabels) or {*map(type, labels)} != {int, str}:
        return edges
    texts = [str(label) for label in labels]
    if len(set(texts)) == len(texts):
        return edges
    spelled = typed_labels(texts)
    merged, number, _ = number_nodes(spelled, spelled)
    return Edges(merged, number[edges.sources], number[edges.targets], edges.weights)


def _from_matrix(frame: Frame, block: MatrixLayout, options: ColumnOptions) -> Parsed:
    names, columns = frame.names[block.first_column :], frame.columns[block.first_column :]
    n_rows = len(frame.columns[0])
    if str(names[-1]).startswith("Unnamed: ") and not len(_filled(columns[-1], names[-1])[0]):
        names, columns = names[:-1], columns[:-1]  # what pandas makes of a trailing delimiter
    entries = [_filled(column, name) for name, column in zip(names, columns, strict=True)]
    rows, weights = (np.concatenate(parts) for parts in zip(*entries, strict=True))
    across = np.repeat(np.arange(len(columns)), [len(part) for part, _ in entries])
    side = [*map(plain, values_of(frame.columns[0]))] if block.has_labels else list(range(n_rows))
    headings = [*map(cell_text, names)]
    along = [*column_numbers(headings, side)] if is_anonymous(headings) else [*map(plain, names)]
    corner = cell_text(frame.names[0]) if block.has_labels else ""
    sides = (
        "row" if not corner or corner.startswith("Unnamed") else corner,
        frame.across or "column",
    )
    sides = sides if sides[0] != sides[1] else ("row", "column")
    return matrix_links(block, (side, along), (rows, across, weights), sides, options)


def _filled(column: Any, name: Any) -> tuple[Any, Any]:
    """Return the rows and values of a column's entries. A gap, as `pivot` leaves, is no link."""
    try:
        values = np.asarray(column, float)
    except (TypeError, ValueError):
        try:
            values = np.array([cell_text(cell) or 0 for cell in values_of(column)], float)
        except ValueError as error:
            raise InputError(
                f"the column {name!r} holds something that is no number: {error}"
            ) from None
    rows = np.flatnonzero((values != 0) & ~np.isnan(values))
    return rows, values[rows]


def node_column(table: Any) -> Any:
    """Return the labels in a table of nodes: its only column, or the one named for them."""
    frame = as_frame(table)
    names = [*map(cell_text, frame.names)]
    ids = [at for at, name in enumerate(names) if name.lower() in ("id", "node", "key", "vertex")]
    named = ids or [at for at, name in enumerate(names) if node_words(name)]
    found = named or ([0] if frame.levels == 1 and names[0] else range(frame.levels, len(names)))
    if len(found) != 1:
        raise InputError(f"nodes: pass the one column of labels, among {', '.join(names[:20])}")
    return frame.columns[found[0]]
