"""What the cells of a column look like. Every table is judged by its first rows, as text."""

from __future__ import annotations

import datetime
import re
from typing import Any, Literal

import numpy as np

from perron.tables.written_numbers import is_numeric

SAMPLE_ROWS = 200

Kind = Literal["empty", "integer", "fraction", "time", "flag", "list", "text"]

_ITEM = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|-?[0-9]++"""
_AS_NUMPY_PRINTS = re.compile(rf"\[\s*+(?:{_ITEM})(?:\s++(?:{_ITEM}))++\s*+\]")  # with no commas
_TIME = (
    r"(\d{4}-\d\d-\d\d|\d\d?([/.-])\d\d?\2\d{4}|\d\d?/\d\d?/\d\d|\d{4}/\d\d?/\d\d?|\d\d?:\d\d"
    r"|\d\d?[ -][A-Z][a-z]{2}[ -]\d{2,4}|[A-Z][a-z]{2,8} \d\d?, \d{4})([ T:.,+-][\w :.+-]*)?"
)


def cell_text(value: Any) -> str:
    """Spell a typed value as a CSV file would."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | set | np.ndarray):
        return str(value.tolist() if isinstance(value, np.ndarray) else list(value))
    if value is None or type(value).__name__ == "NAType" or value != value:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, datetime.datetime) and value.timetz() == datetime.time():
        return str(value.date())
    return str(value)


def kind_of(column: list[str]) -> Kind:
    """Tell what all the filled cells of a column are."""
    cells = set(column) - {""}
    if not cells:
        return "empty"
    if all(cell.isdecimal() or re.fullmatch(r"-?[0-9]+(\.0+)?", cell) for cell in cells):
        return "integer"
    if all(map(is_numeric, cells)):
        return "fraction"
    if all(cell.lower() in ("true", "false") for cell in cells):
        return "flag"
    if all(cell[0] + cell[-1] == "[]" for cell in cells) and all(map(_is_list, cells)):
        return "list"
    return "time" if all(re.fullmatch(_TIME, cell) for cell in cells) else "text"


def _is_list(text: str) -> bool:
    return listed_in(text.replace(" ... ", " ")) is not None  # reading refuses one that is cut


def listed_in(text: str) -> list[Any] | None:
    """Return the labels in text such as ``['a', 'b']``, if that is what it is."""
    import ast

    if _AS_NUMPY_PRINTS.fullmatch(text):
        text = f"[{','.join(re.findall(_ITEM, text))}]"
    try:
        found = ast.literal_eval(text or "[]")
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return None
    is_flat = isinstance(found, list) and all(isinstance(each, int | str) for each in found)
    return found if is_flat else None


def could_be_unix_times(column: list[str]) -> bool:
    """Recognise seconds or milliseconds since 1970, from about 1992 to 2033."""
    pattern = r"(1[0-9]|[7-9])[0-9]{8}([0-9]{3})?"
    return bool(column) and all(re.fullmatch(pattern, cell) for cell in column)


def is_total(cell: str) -> bool:
    """Recognise what spreadsheets and pandas call a row of sums."""
    return re.fullmatch(r"(grand )?(totals?|sum|all|summe|gesamt):?", cell.casefold()) is not None


def are_row_numbers(column: list[str]) -> bool:
    """Tell whether a column holds row numbers."""
    return any(column == [str(at + first) for at in range(len(column))] for first in (0, 1))


def loosely(labels: list[Any]) -> set[str]:
    """Spell labels without the case, spaces and marks that R and others change in a header."""
    return {re.sub(r"[\W_]|^x(?=\d)", "", str(label).casefold()) for label in labels}
