"""Numbers as people write them: with a decimal point or comma, and perhaps in groups."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from perron.errors import InputError

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_GAPS = " '\u2019\u00a0\u202f"
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_GAPS}][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}


def is_plain_integer(text: str) -> bool:
    """Tell whether text is a 64-bit integer exactly as Python would print it."""
    return _PLAIN_INTEGER.fullmatch(text) is not None and abs(int(text)) < 2**63


def typed_labels(texts: list[str]) -> list[Any]:
    """Return labels from a file: as integers if every one is a plain integer, and else as text."""
    return [*map(int, texts)] if all(map(is_plain_integer, texts)) else texts


def is_number(text: str) -> bool:
    """Tell whether text is a decimal number, NaN or infinity."""
    try:
        float(text)
    except ValueError:
        return False
    return text.isascii() and "_" not in text


def is_numeric(text: str) -> bool:
    """Tell whether text is a number in digits, with either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _WRITTEN.values())


def without_unit(text: str) -> str:
    """Drop a currency's sign or a percent sign."""
    return "".join(c for c in text if c != "%" and unicodedata.category(c) != "Sc").strip()


def to_number(text: str, decimal: str) -> float | None:
    """Return the number that text spells, if any."""
    if decimal == "." and is_number(text):
        return float(text)
    if not _WRITTEN[decimal].fullmatch(text := text.strip()):
        return None
    return float(re.sub(rf"[^-+0-9eE{decimal}]", "", text).replace(",", "."))


def decimal_mark(texts: Sequence[str], delimiter: str) -> str | None:
    """Return the decimal mark of some numbers, or None if they show none."""
    marked = [text for text in texts if ("." in text or "," in text) and is_numeric(text)]
    for text in marked:
        marks = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
        if len(marks) == 1:
            return marks[0]
    if not marked:
        return None
    # All are like 1,234 or 1.234. Semicolons are the sign of a country with decimal commas.
    marks = ["." if "." in text else "," for text in marked]
    usual = "," if delimiter == ";" else "."
    if usual in marks or (marks[0] == "." and len(marked) == len(texts)):
        return usual if usual in marks else "."
    raise InputError(
        f"the weight {marked[0]!r} could be a fraction or a number of thousands; say which with "
        "--decimal ',' or --decimal '.'"
    )
