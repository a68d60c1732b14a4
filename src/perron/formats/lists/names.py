"""Files that give nodes their names: an id and a name on each row, or just the names."""

from __future__ import annotations

from perron.errors import InputError
from perron.formats.delimited.splitting import SPACES, WHOLE_LINES, Syntax
from perron.formats.delimited.text_table import TextTable, delimiter_hint, sampled
from perron.formats.find_format import detect
from perron.formats.open_table import open_table
from perron.formats.options import ReadOptions
from perron.formats.streams.decoding import Text
from perron.formats.streams.opening import Location, open_source
from perron.graph.labels import Labels
from perron.graph.sides import SidedLabels
from perron.tables.cells import cell_text
from perron.tables.column_names import node_words, words_of
from perron.tables.frames import Frame


def read_names(location: Location, labels: Labels) -> Frame:
    """Return the table, divided in the way under which most rows have a node's id."""
    ids = {cell_text(each.label if isinstance(labels, SidedLabels) else each) for each in labels}
    with open_source(location) as source:
        opened = detect(source)
        if opened.kind in ("csv", "ldbc"):
            table = _divided(opened.text, ids)
        else:
            table = open_table(opened, ReadOptions(), of_nodes=True)[0]
        rows = [row.fields for row in table.all_rows()]
        if not rows:
            raise InputError("there are no names: it is empty")
    counts = [int(cell) for cell in rows[0] if cell.isdecimal()]
    if len(counts) == len(rows[0]) == 2 and 1 + sum(counts) == len(rows):
        rows = rows[1 : 1 + counts[0]]  # the names stand between two counts and the links
    if table.syntax.delimiter == SPACES:  # then a name may be several fields
        is_first = sum(row[0] in ids for row in rows) >= sum(row[-1] in ids for row in rows)
        rows = [
            [row[0], " ".join(row[1:])] if is_first else [row[-1], " ".join(row[:-1])]
            for row in rows
        ]
    width = max(map(len, rows))
    first = next((at for at, row in enumerate(rows[:20]) if sum(map(bool, row)) > 1), 0)
    rows = [row + [""] * (width - len(row)) for row in rows[first:]]
    is_heading = any(node_words(cell) or words_of(cell) == ["title"] for cell in rows[0])
    has_header = table.header or (
        ids.isdisjoint(rows[0]) and is_heading and (width > 1 or " " not in rows[0][0])
    )
    names = rows.pop(0) if has_header else [""] * width
    if (
        extra := next((row for row in rows if has_header and not names[-1] and row[-1]), None)
    ) and width > 2:
        raise InputError(f"names: the row {extra} has more fields than the header; quote the name")
    return Frame(names, [[row[at] for row in rows] for at in range(width)])


def _divided(text: Text, ids: set[str]) -> TextTable:
    hint = delimiter_hint(text)
    table = sampled(text, Syntax(WHOLE_LINES, quotes=False))
    tables = [table.with_syntax(Syntax(mark)) for mark in hint or ["\t", ",", ";", "|", SPACES]]

    def fit(table: TextTable) -> int:
        return sum(len(row.fields) > 1 and not ids.isdisjoint(row.fields) for row in table.rows)

    def is_even(table: TextTable) -> bool:
        return table.syntax.delimiter != SPACES and all(len(row.fields) > 1 for row in table.rows)

    best = max(tables, key=fit)
    return best if 2 * fit(best) > len(table.rows) else next(filter(is_even, tables), table)
