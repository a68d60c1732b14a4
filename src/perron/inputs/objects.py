"""Telling what kind of graph a Python object is, by what it can do."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np

from perron.errors import InputError, PerronError
from perron.graph.edges import Edges
from perron.inputs import other_libraries
from perron.inputs.matrices import from_matrix
from perron.site.exports import is_export
from perron.tables.cells import cell_text
from perron.tables.column_names import end_columns
from perron.tables.frames import Frame, as_frame, is_table, links_in_frame
from perron.tables.link_columns import ColumnOptions
from perron.tables.link_values import as_whole_numbers
from perron.tables.parsed import GraphParts, Guess, Parsed
from perron.tables.rows import edges_from_array, edges_from_rows

_MOST_COLUMNS = 100
_EXPORT = (
    "took a crawler's export for a plain table of links; the rules for sites apply once it is a "
    "file, and naming the ends with --source-column and --target-column keeps it plain"
)
_SQUARE = "this could be a matrix or a list of links; use Graph.from_matrix, or tuples for links"


def links_in(source: Any, options: ColumnOptions) -> Parsed | GraphParts:
    """Read anything but a path or a Graph. Whatever goes wrong is an `InputError`."""
    try:
        found = _links_in(source, options)
    except (PerronError, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(f"cannot read this {type_name(source)} as a graph: {error}") from error
    if isinstance(found, Parsed) and found.layout and options[:2] == (None, None):
        found.notes.extend([Guess(_EXPORT)] * is_export(found.layout.header or []))
    return found


def type_name(source: object) -> str:
    """Name an object's type with its library, since many libraries have a Graph."""
    library, name = type(source).__module__.partition(".")[0], type(source).__qualname__
    return name if library in ("builtins", "__main__") else f"{library}.{name}"


def _links_in(source: Any, options: ColumnOptions) -> Parsed | GraphParts:
    weight = "weight" if options.weight in (None, True) else options.weight or None
    if hasattr(type(source), "mapInArrow"):
        raise InputError("a Spark DataFrame is ranked by perron.spark.pagerank")
    if (
        is_table(source)
        or isinstance(source, Frame)
        or (isinstance(source, np.ndarray) and source.dtype.names)
    ):
        return links_in_frame(source, options)
    if hasattr(source, "iloc") and hasattr(source, "index"):
        return _from_series(source, options)
    if hasattr(source, "is_multigraph") and hasattr(source, "adjacency"):
        return other_libraries.from_networkx(source, weight)
    if hasattr(source, "get_edgelist"):
        return other_libraries.from_igraph(source, weight)  # type: ignore[arg-type]
    if hasattr(source, "weighted_edge_list"):
        return other_libraries.from_rustworkx(source, weight)  # type: ignore[arg-type]
    if hasattr(source, "iterEdgesWeights"):
        return other_libraries.from_networkit(source)
    if type_name(source).startswith("networkx.") and "Edge" in type(source).__name__:
        return other_libraries.from_edge_view(source)
    if hasattr(source, "tocoo") or options.matrix:
        return from_matrix(source, bipartite=options.bipartite)
    if isinstance(source, Mapping):
        return _from_mapping(source, options)
    if hasattr(source, "__arrow_c_stream__") and not hasattr(source, "dtype"):
        return links_in_frame(source, options)
    if hasattr(source, "__array__") and np.ndim(source) > 1:
        return _from_array(np.asarray(source), options)
    if (
        isinstance(source, Iterable)
        and not isinstance(source, bytes | bytearray)
        and not hasattr(source, "read")
    ):
        rows = source.to_list() if hasattr(source, "to_list") else list(source)
        if not rows or isinstance(rows[0], tuple | list | np.ndarray | Mapping):
            return _from_rows(rows, options)
    raise InputError(
        f"a {type_name(source)} like this is not a graph; pass a Graph, a path, a list or table "
        "of links, a matrix, or a NetworkX, igraph, NetworKit or rustworkx graph"
    )


def _from_series(series: Any, options: ColumnOptions) -> Parsed | GraphParts:
    if series.index.nlevels == 2:  # as ``groupby(...).size()`` gives
        ends = as_frame(series.to_frame())
        weight = 2 if options.weight is not False and series.dtype.kind in "iufb" else False
        names = [ends.names[0] or "source", ends.names[1] or "target", "weight"]
        source, target = end_columns([*map(cell_text, names[:2])]) or (0, 1)
        chosen = options._replace(source=source, target=target, weight=weight)
        return links_in_frame(Frame(names, ends.columns), chosen)
    values = series.tolist()
    if values and isinstance(values[0], list | set | np.ndarray):
        could_be_pairs = all(len(each) == 2 for each in values) and series.index.name is None
        if not could_be_pairs or not np.array_equal(series.index, range(len(values))):
            return Parsed(_adjacent(zip(series.index, map(list, values), strict=True)), [])
    return _links_in(values, options)


def _from_array(array: Any, options: ColumnOptions) -> Parsed | GraphParts:
    rows, columns = array.shape if array.ndim == 2 else (0, 0)
    are_ids = array.dtype.kind in "iuUSO" or as_whole_numbers(array[..., :2]).dtype.kind == "i"
    if rows == columns and array.dtype.kind in "US" and columns in (2, 3):
        return Parsed(edges_from_array(array), [])
    if (rows != columns or options.matrix is False) and are_ids:
        could_be_marks = (
            array.dtype.kind in "iuf" and array.size and array.max() <= 1 and array.size > 6
        )
        if (rows, columns) == (2, 3) and array.dtype.kind in "iu" and options.matrix is None:
            raise InputError(
                "an array of 2 × 3 could be two weighted links or three links; use Graph.from_edges"
            )
        if could_be_marks and options.matrix is None:
            return from_matrix(array, bipartite=options.bipartite)
        if columns in (2, 3):
            return Parsed(edges_from_array(array), [])
        if rows == 2 and as_whole_numbers(array).dtype.kind != "f":
            return Parsed(edges_from_array(array.T), [])
    found = from_matrix(array, bipartite=options.bipartite)
    is_small = rows == columns and rows in (2, 3) and array.dtype.kind in "iu"
    if is_small and array.max() > 1 and array.diagonal().any() and isinstance(found, GraphParts):
        doubt = Guess(
            f"took the array of {rows} × {rows} for a matrix; for links, use Graph.from_edges"
        )
        return found.listed()._replace(notes=[doubt])
    return found


def _from_rows(rows: list[Any], options: ColumnOptions) -> Parsed | GraphParts:
    first = rows[0] if rows else ()
    if isinstance(first, Mapping):
        names = list(dict.fromkeys(name for record in rows for name in record))
        return links_in_frame(
            Frame(names, [[each.get(name) for each in rows] for name in names]), options
        )
    if hasattr(first, "_fields") and (
        len(first) > 3 or first._fields[0] == "Index" or end_columns(first._fields)
    ):
        skipped = first._fields[0] == "Index"
        return links_in_frame(
            Frame([*first._fields], [*map(list, zip(*rows, strict=True))], skipped), options
        )
    n = len(rows)
    if n == 2 and len(first) > 3:
        return Parsed(edges_from_rows(list(zip(*rows, strict=True))), [])
    is_square = options.matrix is None and n > 1 and all(len(row) == n for row in rows)
    if is_square and all(isinstance(entry, Number) for row in rows for entry in row):
        if n > 3:
            return from_matrix(rows, bipartite=options.bipartite)
        entries, are_lists = np.array(rows, float), not isinstance(first, tuple)
        if (entries[:, :2] % 1).any() or (n == 3 and are_lists):
            raise InputError(_SQUARE)
        if are_lists and entries.max() <= 1 and entries.sum() != 2:
            return Parsed(
                edges_from_rows(rows), [Guess("took the rows for links; see Graph.from_matrix")]
            )
    return Parsed(edges_from_rows(rows), [])


def _from_mapping(mapping: Mapping[Any, Any], options: ColumnOptions) -> Parsed:
    if options[:2] != (None, None) or _is_table_of_columns(mapping):
        return links_in_frame(mapping, options)
    if mapping and all(map(_is_weighted_pair, mapping.items())):
        return Parsed(edges_from_rows([(*pair, weight) for pair, weight in mapping.items()]), [])
    return Parsed(_adjacent(mapping.items()), [])


def _is_weighted_pair(item: tuple[Any, Any]) -> bool:
    pair, value = item
    is_weight = isinstance(value, Number) or (isinstance(value, Mapping) and "weight" in value)
    return isinstance(pair, tuple) and len(pair) == 2 and is_weight


def _is_table_of_columns(mapping: Mapping[Any, Any]) -> bool:
    """Tell columns named for the ends of links from a mapping of nodes to their neighbours."""
    if len(mapping) > _MOST_COLUMNS or not end_columns([*map(str, mapping)]):
        return False
    # Nodes may be called "start" and "end" too, but then they are also somebody's neighbours.
    columns = list(mapping.values())
    return not any(isinstance(each, Mapping | set) for each in columns) and not any(
        isinstance(label, str) and label in mapping
        for each in columns
        if isinstance(each, list | tuple)
        for label in each[:_MOST_COLUMNS]
    )


def _adjacent(items: Iterable[tuple[Any, Any]]) -> Edges:
    """Read each node's neighbours: listed, paired with their weights, or mapped to them."""
    items, rows = list(items), []
    nodes = [source for source, _ in items]
    pairs_are_nodes = any(isinstance(node, tuple) for node in nodes)
    for source, neighbours in items:
        if isinstance(neighbours, Mapping):
            for target, given in neighbours.items():
                weight = given.get("weight", 1) if isinstance(given, Mapping) else given
                rows.append((source, target, weight))
        elif isinstance(neighbours, list | tuple | set | frozenset):
            for target in neighbours:
                is_pair = (
                    isinstance(target, tuple | list)
                    and len(target) == 2
                    and isinstance(target[1], Number)
                )
                is_weighted = is_pair and (not pairs_are_nodes or isinstance(target[0], tuple))
                rows.append((source, *target) if is_weighted else (source, target, 1))
        else:
            raise InputError(
                f"a mapping leads from each node to a list of its neighbours, but {source!r} has a "
                f"{type(neighbours).__name__}; for columns of links, use Graph.from_table"
            )
    edges = edges_from_rows(rows)
    return edges.among(list(dict.fromkeys([*nodes, *edges.labels])))
