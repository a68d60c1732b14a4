"""From a file in any format to what it holds: links, a saved graph or a crawler's export."""

from __future__ import annotations

import importlib
import os
import re
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from perron.errors import InputError
from perron.formats.delimited.edge_list import read_edge_list
from perron.formats.delimited.find_syntax import MOST_TITLES
from perron.formats.delimited.text_table import TextTable
from perron.formats.find_format import Opened, detect
from perron.formats.open_table import open_table_or_graph
from perron.formats.options import TABLE_OPTIONS, ReadOptions
from perron.formats.registry import FORMATS
from perron.formats.streams.opening import PACKED_ENDING, Location, open_source, partition_values
from perron.graph.labels import Labels
from perron.site.exports import is_export
from perron.tables.column_names import names_part_of_a_link
from perron.tables.link_columns import ColumnOptions, Layout
from perron.tables.parsed import GraphParts, Parsed

if TYPE_CHECKING:
    import pyarrow as pa


class Export(NamedTuple):
    """A crawler's table, with every column as text."""

    table: pa.Table
    notes: list[str]


def parse(
    location: Location,
    options: ReadOptions,
    known: Labels | None = None,
    like: Layout | None = None,
) -> Parsed | GraphParts | Export:
    """Read a file. With `known`, it lists links among those labels, and so is no export.

    With `like`, it is a later part of a table that has that layout.
    """
    with open_source(location) as source:
        opened = detect(
            source, options.format, options.encoding, is_delimited=options.delimiter is not None
        )
        if opened.kind != "xlsx":
            options.refuse(("sheet",), "this is no workbook")
        if opened.is_table:
            found = _parse_table(opened, options, known, options.columns._replace(like=like))
        else:
            options.refuse(
                (*TABLE_OPTIONS, "skip_rows"), f"this is a graph ({opened.kind}), not a table"
            )
            if (
                opened.kind in ("perron", "mtx", "konect", "pajek", "metis")
                and options.weight is not True
            ):
                options.refuse(("weight",), "this format has one kind of weight")
            if opened.kind == "perron":
                from perron.formats.saved_graph import read_saved

                return read_saved(source.mapped())
            module, reader = FORMATS[opened.kind].reader.split(".")
            found = getattr(importlib.import_module(f"perron.formats.graphs.{module}"), reader)(
                opened.text, options.weight
            )
        if isinstance(found, Parsed) and found.if_empty and options.nodes is None:
            raise InputError(f"there are no links: {found.if_empty}")
        found.notes.extend(opened.notes())
        return found


def _parse_table(
    opened: Opened, options: ReadOptions, known: Labels | None, columns: ColumnOptions
) -> Parsed | Export:
    is_plain = known is not None or options.header is False or columns[:2] != (None, None)
    if known is not None or columns.like is not None:
        columns = columns._replace(matrix=bool(columns.matrix))
    if opened.kind in ("parquet", "arrow"):
        from perron.formats.typed.parquet_arrow import Columnar

        options.refuse(("delimiter", "comments", "quotes", "skip_rows"), "this is not text")
        file = Columnar(opened.source, opened.kind)
        if is_plain or not is_export(file.names):
            return file.read_edges(columns)
        return _export(file.as_text(), 0, [file.kind])
    _refuse_partitioned_links(opened.source.name, columns)
    table, notes = open_table_or_graph(opened, options)
    if isinstance(table, dict):
        from perron.formats.graphs.node_link import links_in_document

        options.refuse(TABLE_OPTIONS, "this is a graph (node-link), not a table")
        return links_in_document(table, options.weight)
    if opened.kind == "adjacency" or (opened.kind == "csv" and _may_be_adjacency(table, options)):
        from perron.formats.graphs.adjacency_list import looks_like_adjacency, read_adjacency_list
        from perron.formats.graphs.metis import looks_like_metis

        if opened.kind != "adjacency" and looks_like_metis(table):
            raise InputError("this looks like METIS's format; pass --input-format metis if it is")
        if opened.kind == "adjacency" or looks_like_adjacency(table):
            options.refuse(("source", "target", "weight"), "an adjacency list has no columns")
            return read_adjacency_list(table, options.header)
    if not is_plain and (header := _export_header(table)) is not None:
        return _export(table, header, notes)
    try:
        parsed = read_edge_list(table, columns, known)
    except InputError as error:
        if opened.kind in ("json", "xlsx"):  # whose rows are not lines
            raise InputError(table.explain(re.sub("^line", "row", str(error)))) from None
        raise
    return parsed._replace(
        notes=notes + parsed.notes, undirected=table.undirected or parsed.undirected
    )


def _refuse_partitioned_links(path: str, columns: ColumnOptions) -> None:
    for key in partition_values(path):
        if key in columns[:3] or names_part_of_a_link(key):
            raise InputError(
                f"the column {key!r} is only in the folders' names; write the parts as Parquet"
            )


def _may_be_adjacency(table: TextTable, options: ReadOptions) -> bool:
    is_ragged = len({len(row.fields) for row in table.rows}) > 1
    return is_ragged and not (options.format or options.header or options.weight)


def ldbc_files(location: Location, options: ReadOptions) -> tuple[Location, ReadOptions, list[str]]:
    """Given one of LDBC's ``.v`` and ``.e``, return the links, with the nodes as an option.

    A ``.properties`` file beside them gives the direction.
    """
    name = os.path.expanduser(location)
    packing = found[0] if (found := PACKED_ENDING.search(name)) else ""
    stem, extension = os.path.splitext(name.removesuffix(packing))
    vertices, links = (f"{stem}.{letter}{packing}" for letter in "ve")
    if extension not in (".v", ".e") or options.format not in (None, "ldbc"):
        return location, options, []
    notes = []
    if options.nodes is None and os.path.exists(vertices):
        options = replace(options, nodes=vertices)
        notes.append(f"nodes from {os.path.basename(vertices)}")
    if options.directed is None and os.path.isfile(properties := f"{stem}.properties"):
        with open(properties, "rb") as file:
            stated = re.search(rb"(?m)^[\w.-]+\.directed *= *(true|false)", file.read())
        options = replace(options, directed=stated and stated[1] == b"true")
    return links, options, notes


def _export_header(table: TextTable) -> int | None:
    """Return which row is the header of an export, if any is."""
    for at, row in enumerate(table.rows[:MOST_TITLES]):
        if len(row.fields) > 1 and not row.fields[-1].isdigit() and is_export(row.fields):
            return at
    return None


def _export(table: TextTable, header: int, notes: list[str]) -> Export:
    from perron.formats.crawler_export import export_table

    return Export(export_table(table, header), notes)
