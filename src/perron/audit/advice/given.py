"""What a user may bring: a crawler's table of pages, embeddings, or scores for pairs of pages.

Rows about addresses that are not on the site are passed over, and counted in a note.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from perron.errors import InputError
from perron.formats.crawler_export import read_whole_table
from perron.formats.lists.spelling import label_from_text
from perron.formats.streams.opening import blamed_on
from perron.graph.labels import Labels, find
from perron.runtime.arrays import Array, Integers, Vector
from perron.site.text import PageText, cleaned
from perron.tables.written_numbers import is_numeric

_PAGE_COLUMNS = {
    "title": r"(page |meta )?title( 1)?",
    "headings": r"h[1-6]( \d)?|headings?",
    "prose": r"(body|page|main) (text|content|copy)( 1)?|text|body|prose|content",
    "summary": r"(meta )?description( 1)?",
    "robots": r"indexability|(is )?indexable( page)?|(meta robots|x robots tag)( \d)?",
}
_ADDRESS = r"(page )?(address|url)|page|path|loc"
_STATUS = r"(http )?status code"
_NOT_INDEXED = re.compile(r"noindex|non.?indexable|^(false|no|0)$", re.IGNORECASE)
_MEDIA_TYPE = re.compile(r"[a-z]+/[\w.+-]+(;.*)?")  # what Screaming Frog once called Content
_SCORE = r"relevance|score|similarity|cosine"
_REVERSED = r"\b(dist|distance|rank|position|cost|loss|l2)\b"


class Column(NamedTuple):
    name: str
    """In lower case, with spaces between its words."""
    cells: list[Any]


class PageTable(NamedTuple):
    """What a table says of each node that it lists."""

    texts: dict[int, PageText]
    noindex: list[int]


def page_table(labels: Labels, given: Any, notes: list[str]) -> PageTable:
    """Read the titles, headings, descriptions, text and indexability in a table of pages."""
    with _opened(given, labels, "pages") as columns:
        addresses = _address_column(labels, columns)
        nodes = _nodes(labels, addresses.cells, "pages", notes)
        found = {
            role: [column.cells for column in columns if re.fullmatch(pattern, column.name)]
            for role, pattern in _PAGE_COLUMNS.items()
        }
        if not any(found.values()):
            raise InputError(
                "no column is called Title, H1, Meta Description, Text or Indexability"
            )

    def lines(role: str, row: int) -> list[str]:
        cells = (str(cells[row]) for cells in found[role] if not _is_blank(cells[row]))
        blocks = (cleaned(line) for cell in cells for line in cell.splitlines())
        return [block for block in blocks if block and not _MEDIA_TYPE.fullmatch(block)]

    table = PageTable({}, [])
    for row, node in _best_rows(labels, columns, addresses, nodes):
        table.texts[node] = PageText(
            title=" ".join(lines("title", row)),
            headings="\n".join(lines("headings", row)),
            prose="\n".join(lines("prose", row)),
            code="\n".join(lines("summary", row)),  # it too tells the subject, and takes no link
        )
        if any(map(_NOT_INDEXED.search, lines("robots", row))):
            table.noindex.append(node)
    return table


def embeddings_of(labels: Labels, given: Any, notes: list[str]) -> Array:
    """Return a row of length 1 for each node, or of zeros where none is given."""
    if isinstance(given, np.ndarray):
        if given.ndim != 2 or len(given) != len(labels):
            raise InputError(f"embeddings: an array needs a row for each of {len(labels):,} nodes")
        given = dict(zip(labels, given, strict=True))
    if isinstance(given, Mapping):
        given = [Column("url", list(given)), Column("embedding", list(given.values()))]
    with _opened(given, labels, "embeddings") as columns:
        addresses = _address_column(labels, columns)
        nodes = _nodes(labels, addresses.cells, "embeddings", notes)
        # An unnamed first column is a frame's index.
        others = [
            c for c in columns[not columns[0].name and addresses.name != "" :] if c is not addresses
        ]
        whole = [column for column in others if len(_first_numbers(column)) > 1]
        parts = whole[:1] or _coordinates(others, notes)
        vectors = {}
        for row, node in _best_rows(labels, columns, addresses, nodes):
            cells = [part.cells[row] for part in parts]
            vector = _numbers(cells[0] if whole else cells)
            if vector is None:
                raise InputError(f"the vector of {labels[node]!r} is not all finite numbers")
            if len(vector):
                vectors[node] = vector
        sizes = set(map(len, vectors.values()))
        if len(sizes) != 1 or min(sizes) < 2:
            raise InputError("each page needs a vector, of two numbers or more and all as long")
    rows = np.zeros((len(labels), sizes.pop()), np.float32)
    for node, vector in vectors.items():
        rows[node] = vector / (np.linalg.norm(vector) or 1.0)
    return rows


def _coordinates(columns: list[Column], notes: list[str]) -> list[Column]:
    """Pick the columns that are numbered alike, as e0, e1 and e2 are, or else those of numbers."""
    families: dict[str, list[Column]] = {}
    for column in columns:
        if numbered := re.fullmatch(r"(.*?)\d+|()", column.name):
            families.setdefault(numbered[1] or "", []).append(column)
    chosen = max(families.values(), key=len, default=[])
    if len(chosen) < 2:
        chosen = [c for c in columns if any(is_numeric(str(cell)) for cell in c.cells[:50])]
        notes.append(f"embeddings: from the columns {', '.join(c.name for c in chosen[:20])}")
    elif len(chosen) < len(columns):
        notes.append(f"embeddings: from the columns {chosen[0].name} to {chosen[-1].name}")
    return chosen


def scores_of(labels: Labels, given: Any, notes: list[str]) -> csr_array:
    """Return a row for each target, with the score of each source."""
    if isinstance(given, Mapping) and all(isinstance(pair, tuple) for pair in given):
        given = [(*pair, score) for pair, score in given.items()]
    if isinstance(given, list):
        if not given or any(not isinstance(row, tuple | list) or len(row) != 3 for row in given):
            raise InputError("relevance: expected rows of a source, a target and a score")
        given = [Column("", list(cells)) for cells in zip(*given, strict=True)]
    with _opened(given, labels, "relevance") as columns:
        named = [
            next((column for column in columns if re.fullmatch(pattern, column.name)), None)
            for pattern in (r"source( url)?|from", r"(target|destination)( url)?|to", _SCORE)
        ]
        rest = (column for column in columns if all(column is not each for each in named))
        if len(columns) != 3 and None in named:
            raise InputError("expected the columns source, target and relevance")
        sources, targets, scores = (column or next(rest) for column in named)
        if re.search(_REVERSED, scores.name):
            raise InputError(f"a higher score must mean a better fit, unlike in {scores.name!r}")
        ends = [_nodes(labels, end.cells, "relevance", notes) for end in (targets, sources)]
        values = _numbers(scores.cells)
        if values is None or len(values) != len(scores.cells):
            raise InputError("every score must be a finite number")
    known = np.flatnonzero((ends[0] >= 0) & (ends[1] >= 0))
    known = known[np.argsort(-values[known], kind="stable")]  # of a pair's scores the best counts
    known = known[np.unique((ends[0] * len(labels) + ends[1])[known], return_index=True)[1]]
    return csr_array((values[known], (ends[0][known], ends[1][known])), (len(labels),) * 2)


@contextmanager
def _opened(given: Any, labels: Labels, role: str) -> Iterator[list[Column]]:
    """Give the columns of a file or a frame, and name it in any fault."""
    is_file = isinstance(given, str | os.PathLike)
    if isinstance(given, list) and given and isinstance(given[0], Column):
        columns = given
    else:
        try:
            table = pa.table(given) if not is_file else None
        except (TypeError, ValueError, pa.ArrowException) as error:
            raise InputError(f"{role} must be a table or the path of one: {error}") from None
        if table is None:
            table = read_whole_table(
                given,
                lambda row: any(
                    ("/" in c and _node(labels, c) in labels) or c in labels for c in row
                ),
            )
        names = (" ".join(re.findall(r"[^\W_]+", name.lower())) for name in table.column_names)
        columns = [
            Column(name, cells.to_pylist())
            for name, cells in zip(names, table.columns, strict=True)
        ]
    with blamed_on(given if is_file else role):
        if not columns or not columns[0].cells:
            raise InputError("it is empty")
        yield columns


def _node(labels: Labels, cell: Any) -> Any:
    return label_from_text(labels, cell.strip()) if isinstance(cell, str) else None


def _address_column(labels: Labels, columns: list[Column]) -> Column:
    """Find the column of addresses by its name, or else by what it holds."""
    named = (column for column in columns if re.fullmatch(_ADDRESS, column.name))
    holding = (c for c in columns if any(_node(labels, cell) in labels for cell in c.cells[:50]))
    return next(named, None) or next(holding, columns[0])


def _nodes(labels: Labels, cells: list[Any], role: str, notes: list[str]) -> Integers:
    """Return the node that each cell names, or -1."""
    meant = {cell: _node(labels, cell) for cell in set(map(str, cells))}
    nodes = find(labels, [meant[str(cell)] for cell in cells])
    if (nodes < 0).all():
        raise InputError(f"none of its addresses, such as {str(cells[0])[:200]!r}, is on the site")
    if unknown := np.count_nonzero(nodes < 0):
        notes.append(f"{role}: passed over {unknown:,} of {len(cells):,} rows, not on the site")
    return nodes


def _best_rows(
    labels: Labels, columns: list[Column], addresses: Column, nodes: Integers
) -> list[tuple[int, int]]:
    """Pick a row for each node: its own, rather than that of a redirect to it or of a copy."""
    statuses = [column.cells for column in columns if re.fullmatch(_STATUS, column.name)]

    def merit(row: int) -> tuple[bool, ...]:
        label, address = labels[int(nodes[row])], str(addresses.cells[row])
        has_moved = any(str(cells[row]).startswith("3") for cells in statuses)
        is_own = label.endswith(address) or address.endswith(("/" + label, _served_as(label)))
        return not has_moved, is_own, "?" not in address

    rows: dict[int, int] = {}
    for row, node in enumerate(nodes.tolist()):
        if node >= 0 and (node not in rows or merit(row) > merit(rows[node])):
            rows[node] = row
    return [(row, node) for node, row in rows.items()]


def _served_as(path: str) -> str:
    return re.sub(r"index\.html?$", "", "/" + path)


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str | float) and (cell == "" or cell != cell))


def _first_numbers(column: Column) -> Sequence[float] | Vector:
    found = _numbers(next((cell for cell in column.cells if not _is_blank(cell)), None))
    return [] if found is None else found


def _numbers(given: Any) -> Vector | None:
    """Read a number, a list of them, or text such as ``[0.1, 0.2]``. None if any is no number."""
    if isinstance(given, str) and not is_numeric(given):
        given = re.findall(r"[^\s,;\[\]]+", given)
    cells = given if isinstance(given, list | tuple | np.ndarray) else [given]
    if all(map(_is_blank, cells)):
        return np.empty(0)
    try:
        values = np.array([c.replace(",", ".") if isinstance(c, str) else c for c in cells], float)
    except (TypeError, ValueError):
        return None
    return values if values.ndim == 1 and np.isfinite(values).all() else None
