"""Edge lists: delimited text with a link on each row."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from perron.errors import InputError
from perron.formats.delimited.find_header import (
    Top,
    check_first_link,
    count_titles,
    find_top,
    sample_below,
    stated_header,
)
from perron.formats.delimited.label_review import (
    as_integers_if_all_are,
    reviewed,
    under_counts_and_names,
    without_repeats_of_header,
)
from perron.formats.delimited.plain_lines import take_plain_lines
from perron.formats.delimited.quoting import checked, expects_quotes, with_literal_quotes
from perron.formats.delimited.text_table import TextTable
from perron.formats.pile import Pile
from perron.graph.edges import Edges
from perron.graph.labels import Labels
from perron.graph.numbering import in_ascending_order
from perron.runtime.wording import counted
from perron.tables.column_names import is_sure_header
from perron.tables.find_matrix import find_matrix
from perron.tables.frames import links_by_layout, neighbours_in
from perron.tables.link_columns import ColumnOptions, Layout, sniff_layout
from perron.tables.parsed import Parsed
from perron.tables.written_numbers import is_numeric, is_plain_integer


def read_edge_list(table: TextTable, options: ColumnOptions, known: Labels | None = None) -> Parsed:
    """Return the links in a table. `known` are labels that they should have."""
    if not table.rows:
        list(table.blocks())  # which names the fault, if that is why there are none
        return Pile().parsed()._replace(if_empty="it is empty")
    if table.rewrite is not None and options.weight is not False:
        options = options._replace(weight=2)  # whichever attribute it was, it is now the third
    titles = 0 if table.header is not None else count_titles(table, options)
    head = [row.fields for row in table.rows[titles:]]
    header = stated_header(table, options)
    if table.rewrite is None and (block := find_matrix(head, options._replace(header=header))):
        from perron.formats.delimited.matrix_rows import read_matrix

        return read_matrix(table, titles, block, options)
    top = find_top(table, options, known)
    layout = sniff_layout(sample_below(table, top), options)
    layout = layout._replace(has_typed_cells=table.has_fractions)
    table, notes = with_literal_quotes(table), _notes_on_top(table, top)
    repeatable = _repeatable_header(table, top)
    if layout.has_lists:
        parsed = _read_lists(table, top, layout, options)
    else:
        parsed = read_rows(table, top.first_link, layout, repeatable)
    edges = parsed.edges
    if not len(edges.sources):
        lack = "it is empty but for a header"
        return Parsed(edges, notes + layout.notes(), if_empty=lack, layout=layout)
    if top.names is None and header is None and known is None and options.like is None:
        edges, remarks = under_counts_and_names(edges, parsed.undirected is False)
        notes += remarks
        check_first_link(edges, table.rows[top.first_link].line)
    if top.names is not None and not table.header and not repeatable:
        parsed = without_repeats_of_header(parsed, layout, in_workbook=table.is_rendered)
        edges, notes = parsed.edges, notes + parsed.notes
    if table.unseen_attribute and edges.weights is not None and (edges.weights == 1).all():
        raise InputError(f"no edge has the attribute {table.unseen_attribute!r}")
    edges, remarks = reviewed(edges)
    parsed = layout.describe(Parsed(edges, remarks, parsed.undirected), bipartite=options.bipartite)
    return parsed._replace(notes=notes + parsed.notes)


def _read_lists(table: TextTable, top: Top, layout: Layout, options: ColumnOptions) -> Parsed:
    """Read rows that each list several targets, as ``['b', 'c']``."""
    rows = [
        row.fields + [""] * layout.width
        for block in table.blocks(top.first_link)
        for row in block.rows()
    ]
    columns: list[list[Any]] = [[row[at] for row in rows] for at in range(layout.width)]
    source, target, _ = layout.columns
    columns[target] = [[*map(str, neighbours_in(cell))] for cell in columns[target]]
    if "" in columns[source]:
        raise InputError("the source of a list of targets is missing")
    parsed = links_by_layout(columns, layout, options)
    if not all(map(is_plain_integer, parsed.edges.labels)):
        return parsed
    ids = np.array([*map(int, parsed.edges.labels)], np.int64)
    return parsed._replace(
        edges=Edges(*in_ascending_order(ids, *parsed.edges[1:3]), parsed.edges.weights)
    )


def read_rows(table: TextTable, first: int, layout: Layout, header: bytes = b"") -> Parsed:
    """Parse links from one of the sampled rows on, passing over lines that repeat a `header`."""
    pile = Pile()
    if first < len(table.rows) and table.rewrite is None:
        table.text.skip_to(table.rows[first].line)
        take_plain_lines(
            table.text, table.syntax._replace(quotes=expects_quotes(table)), layout, header, pile
        )
    if header and table.rewrite is None:
        table = replace(table, rewrite=partial(_without, header))
    blocks = (checked(block, table, layout) for block in table.blocks(first))
    if (unusual := next(blocks, None)) is not None:
        from perron.formats.delimited.any_lines import take_blocks

        take_blocks(itertools.chain([unusual], blocks), layout, pile)
    parsed = pile.parsed()
    return parsed._replace(edges=as_integers_if_all_are(parsed.edges))


def _notes_on_top(table: TextTable, top: Top) -> list[str]:
    notes = [f"{counted(top.titles, 'title row')} skipped"] if top.titles else []
    if table.sample[:20].lower().startswith(b"# undirected graph"):
        notes.append("a comment calls it undirected, which only --undirected makes it")
    return notes


def _repeatable_header(table: TextTable, top: Top) -> bytes:
    """Return the header's line, which files that were joined end to end have many times."""
    if table.is_rendered or not top.titles < top.first_link < len(table.rows):
        return b""
    assert top.names is not None
    over_numbers = any(map(is_numeric, table.rows[top.first_link].fields))
    if not (is_sure_header(top.names) or over_numbers) or all(map(is_numeric, top.names)):
        return b""  # it could be a link as well
    return table.sample.splitlines()[table.rows[top.titles].line - table.text.line]


def _without(line: bytes, text: bytes) -> bytes:
    if line[:1] not in text or line not in text:
        return text
    # A space, not nothing, keeps the line's ending from fusing with the one before.
    return re.sub(rb"(?<![^\r\n])(?:\xef\xbb\xbf)?%b(?=[\r\n])" % re.escape(line), b" ", text)
