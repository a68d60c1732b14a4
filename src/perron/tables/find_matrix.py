"""Whether a table is a matrix: a block of numbers, perhaps under and beside labels."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from perron.errors import InputError
from perron.runtime.arrays import Vector
from perron.tables.cells import SAMPLE_ROWS, loosely
from perron.tables.column_names import (
    describes_links,
    end_columns,
    is_anonymous,
    twin_columns,
    words_of,
)
from perron.tables.link_columns import ColumnOptions
from perron.tables.written_numbers import is_numeric, is_plain_integer, to_number

_GLANCE = 20  # rows and columns of numbers that are looked at


class MatrixLayout(NamedTuple):
    """Where the numbers of a matrix are."""

    has_header: bool
    first_column: int
    has_labels: bool
    """Whether the first column names the rows. Otherwise it may number them, or be numbers."""
    is_guess: bool = False


def find_matrix(
    rows: list[list[str]], options: ColumnOptions, *, as_floats: bool = False
) -> MatrixLayout | None:
    """Tell whether the first rows of a table, any header among them, are those of a matrix.

    `as_floats` says that its whole numbers are typed as floats, as ids seldom are.
    """
    asked = options.matrix
    if asked is False or (
        not asked and any(isinstance(each, str | int) and each is not False for each in options[:3])
    ):
        return None
    if not any(any(row[-1:]) for row in rows):
        width = filled_width(rows)
        rows = [row[:width] for row in rows]
    top, body = rows[0], rows[1:]
    if body and all(len(row) == len(top) + 1 for row in body):
        top = ["", *top]  # R gives row names no heading
    is_small = len(top) < 3 and len(body) > 2
    if not asked and (not body or is_small or end_columns(top) or any(twin_columns(top[:_GLANCE]))):
        return None
    if options.header is not False and (at := _column_of_labels(top, body)) is not None:
        if at:
            raise InputError(
                f"this looks like a matrix with its row labels in column {at + 1}; move them to "
                "the first, or pass --no-matrix if it is a list of links"
            )
        return MatrixLayout(True, 1, has_labels=True)  # reading will name any faulty entry
    glance = [
        [to_number(cell or "0", "," if "," in cell else ".") for cell in row[:_GLANCE]]
        for row in rows[: _GLANCE + 1]
    ]
    if any(None in row[1:] for row in glance[1:]) or any(len(row) > len(top) for row in body):
        if asked:
            raise InputError(
                "this is no matrix: beside its first row and column, all must be numbers"
            )
        return None
    as_floats = as_floats or all("." in cell for row in body[:_GLANCE] for cell in row[1:3])
    is_header = options.header is not False and (
        options.header
        or not all(map(is_numeric, top))
        or (is_anonymous(top) and len(top) == len(body))
    )
    if not is_header:
        return _bare(rows, glance, options)
    side = [row[0] for row in body]
    is_numbering = not any(side) or side == [str(at) for at in range(len(side))]
    is_index = top[0] in ("", "Unnamed: 0") and is_numbering
    if (is_index or None not in (row[0] for row in glance[1:])) and _is_square(
        len(top) - is_index, body
    ):
        entries = _entries(row[is_index:] for row in glance[1:])
        block = _under_labels(top[is_index:], entries, bool(asked), as_floats)
        if block is not None:
            return block._replace(first_column=int(is_index))
    if asked and (is_index or is_anonymous(top)) and not all(map(is_plain_integer, top[is_index:])):
        return MatrixLayout(True, int(is_index), has_labels=False)
    if is_anonymous(top) and top[0]:
        return MatrixLayout(True, 0, has_labels=False) if asked else None
    return _beside_labels(top, side, _entries(row[1:] for row in glance[1:]), options)


def filled_width(rows: list[list[str]]) -> int:
    """Count the columns up to the last that holds anything."""
    return max((at + 1 for row in rows for at, cell in enumerate(row) if cell), default=1)


def _column_of_labels(top: list[str], body: list[list[str]]) -> int | None:
    """Find a column of words that also head columns of numbers."""
    place = {name: at for at, name in enumerate(top) if name and not is_numeric(name)}
    rows = [row for row in body[:_GLANCE] if len(row) == len(top)]
    for at in dict.fromkeys([*range(min(len(top), _GLANCE)), len(top) - 1]):
        headed = {place.get(row[at], at) for row in rows} - {at}
        if len(headed) > 1 and 3 * len(headed) >= 2 * len(rows):
            cells = [row[column] or "0" for row in rows for column in headed]
            if 3 * sum(map(is_numeric, cells)) > 2 * len(cells):
                return at
    return None


def _entries(rows: Iterable[list[float | None]]) -> Vector:
    listed = list(rows)
    width = max(map(len, listed), default=0)
    return np.array(
        [[cell or 0 for cell in row] + [0] * (width - len(row)) for row in listed], float
    )


def _is_square(width: int, body: list[list[str]]) -> bool:
    """Tell from a sample, which a wide table cuts short, whether there may be `width` rows."""
    return len(body) == width or _GLANCE <= len(body) < width >= SAMPLE_ROWS - 1


def _is_unlike_links(entries: Vector) -> bool:
    """Tell whether a square of numbers would make an absurd list of links."""
    n, zeros = len(entries), np.count_nonzero(entries == 0)
    if (entries[:, :2] % 1).any() or not entries.diagonal().any():
        return True
    return n > 2 and bool(entries.max() <= 1 or 9 * zeros >= (4 if n == 3 else 2) * entries.size)


def _under_labels(
    top: list[str], entries: Vector, asked: bool, as_floats: bool
) -> MatrixLayout | None:
    """Judge a square whose columns have labels, and whose rows have none."""
    n, unnamed = len(top), is_anonymous(top)
    if asked or (unnamed and n > 3):
        return MatrixLayout(True, 0, has_labels=False)
    if any(map(_names_a_column, top)) or (n == 2 and not unnamed and not (entries % 1).any()):
        return None
    if _is_unlike_links(entries):
        return MatrixLayout(True, 0, has_labels=False, is_guess=n <= 3 and not as_floats)
    if unnamed and as_floats:
        raise _question()
    return None


def _beside_labels(
    top: list[str], side: list[str], entries: Vector, options: ColumnOptions
) -> MatrixLayout | None:
    along = top[1:]
    if options.matrix:
        return MatrixLayout(True, 1, has_labels=True)
    if len(along) < 2 or any(
        "" in labels or len({*labels}) < len(labels) for labels in (side, along)
    ):
        return None
    shared = len(loosely(side) & loosely(along))
    if is_anonymous(along) and len(along) <= 3:  # as unnamed links are, with their index
        is_matrix = shared == len(side) == len(along) and _is_unlike_links(entries)
        return MatrixLayout(True, 1, has_labels=True) if is_matrix else None
    if 2 * shared >= min(len(side), len(along)) and (shared > 1 or not top[0]):
        return MatrixLayout(True, 1, has_labels=True)
    if any(map(_names_a_column, along)):
        return None
    is_sparse = 5 * np.count_nonzero(entries == 0) >= entries.size
    only_marks = len(side) > 2 and entries.max() <= 1
    is_wide = len(along) > 2 and (is_sparse or options.bipartite)
    if (
        only_marks
        or is_wide
        or (not top[0] and not is_numeric(side[0]) and (options.bipartite or (entries % 1).any()))
    ):
        return MatrixLayout(
            True, 1, has_labels=True, is_guess=bool(top[0]) and not options.bipartite
        )
    return None


def _names_a_column(name: str) -> bool:
    return describes_links(name) or "id" in words_of(name)[-1:]


def _bare(
    rows: list[list[str]], glance: list[list[float | None]], options: ColumnOptions
) -> MatrixLayout | None:
    """Judge numbers with no labels at all."""
    if any(None in row for row in glance):
        if options.matrix and not any(None in row[1:] for row in glance):
            return MatrixLayout(False, 1, has_labels=True)
        return None
    n, entries = len(rows[0]), _entries(glance)
    if options.matrix:
        return MatrixLayout(False, 0, has_labels=False)
    is_square = _is_square(n, rows) and all(len(row) == n for row in rows)
    has_fractions, only_marks = (entries[:, :2] % 1).any(), entries.max() <= 1
    if n > 3 and ((is_square and _is_unlike_links(entries)) or (only_marks and options.bipartite)):
        return MatrixLayout(False, 0, has_labels=False, is_guess=not options.bipartite)
    if (n > 3 and only_marks) or (is_square and n == 3 and only_marks and not entries[:, 2].all()):
        raise _question()
    if is_square and has_fractions and entries.max() <= 1:
        raise _question()
    return None


def _question() -> InputError:
    return InputError(
        "this could be a matrix or a list of links; say which with --matrix or --no-matrix"
    )
