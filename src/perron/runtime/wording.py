"""Numbers and users' text, as messages, tables and plots show them."""

from __future__ import annotations

import math
import re
from typing import SupportsInt

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str, keep: str = "") -> str:
    """Spell out the characters that a terminal would obey, or that an SVG cannot hold."""
    return _CONTROL.sub(lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)


def counted(count: SupportsInt, one: str, many: str | None = None) -> str:
    """Put a number before a noun, whose plural by default adds an s."""
    return f"{int(count):,} {one if int(count) == 1 else many or one + 's'}"


def rounded_up(bound: float) -> str:
    """Print a bound to two digits, in such a way that it stays one."""
    text = f"{bound:.1e}"
    if not float(text) < bound:
        return text
    return f"{float(text) + 10.0 ** (math.floor(math.log10(bound)) - 1):.1e}"
