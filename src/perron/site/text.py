"""What a page says: its title, its headings and its main text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

LINK_START, LINK_END = "\x02", "\x03"
"""The marks around words that are a link already."""

_BREAK, _HEADING = "\x04", "\x05"
_HIDDEN = "[hidden], [aria-hidden=true], .headerlink"
_UNREAD = """
    script style template noscript svg math iframe object video audio canvas select textarea
    button label dialog
"""
_BLOCKS = """
    p div li dd td th ul ol caption blockquote figcaption article header footer address summary
"""
_OPENINGS = {
    **dict.fromkeys(_UNREAD.split(), ""),
    **dict.fromkeys(_BLOCKS.split(), _BREAK),
    **{f"h{level}": _BREAK + _HEADING for level in range(1, 7)},
    "dt": _BREAK + _HEADING,  # a term or a signature, which heads its definition
    "br": " ",
}
"""What stands for the start of each element that matters. Nothing, if it is not read at all."""

_CONTROLS = "\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u202a-\u202e\u2066-\u2069\ufffe\uffff"
_CONTROL = re.compile(f"[{_CONTROLS}]")
_CONTROL_BUT_MARKS = re.compile(f"[\x00\x01\x06\x07{_CONTROLS[2:]}]")
_LINK_ACROSS_BLOCKS = re.compile("\x02[^\x02-\x04]*+\x04[^\x02\x03]*+")
_BREAK_AND_KIND = re.compile("\x04\x05?")
_EMPTY_LINK = re.compile("\x02 ?\x03")


class PageText(NamedTuple):
    """The words of a page. Headings and prose have a block on each line, and mark their links."""

    title: str = ""
    headings: str = ""
    prose: str = ""
    code: str = ""
    """Preformatted text, which tells what a page is about but is no place for a link."""
    small_print: Sequence[str] = ()
    """The addresses that only the foot of the page links to."""


def cleaned(text: str) -> str:
    """Put text on one line, without the characters that could steer a terminal."""
    text = " ".join(text.split())
    return text if text.isprintable() else " ".join(_CONTROL.sub("", text).split())


def unmarked(text: str) -> str:
    """Return text as a reader sees it."""
    return text.replace(LINK_START, "").replace(LINK_END, "")


def text_of(tree: Any, roots: list[Any], links: Iterable[Any], menus: list[Any]) -> PageText:
    """Read what the `roots` hold apart from the `menus`, marking `links`. This spoils the tree."""
    title = tree.css_first("head > title")
    for link in links:
        link.insert_before(LINK_START)
        link.insert_after(LINK_END)
    _detach(menus + [node for root in roots for node in root.css(_HIDDEN)])
    code = [node for root in roots for node in root.css("pre")]
    preformatted = "\n".join(cleaned(node.text()) for node in code)
    for node in code:
        node.insert_before(_BREAK)
    _detach(code)
    for node in [node for root in roots for node in root.traverse() if node.tag in _OPENINGS]:
        if not (opening := _OPENINGS[node.tag]):
            _detach([node])
            continue
        node.insert_before(opening)
        if opening != " ":
            node.insert_after(_BREAK)
    return PageText(
        cleaned(title.text()) if title else "",
        *_headings_and_prose(_BREAK.join(root.text() for root in roots)),
        preformatted,
    )


def _detach(nodes: list[Any]) -> None:
    for node in nodes:
        node.decompose(recursive=False)  # so that the nodes inside it stay valid


def _headings_and_prose(marked: str) -> tuple[str, str]:
    marked = _CONTROL_BUT_MARKS.sub("", " ".join(marked.split()))
    marked = _LINK_ACROSS_BLOCKS.sub(
        lambda link: _BREAK_AND_KIND.sub(rf"{LINK_END}\g<0>{LINK_START}", link[0]), marked
    )
    headings: list[str] = []
    prose: list[str] = []
    for block in _EMPTY_LINK.sub(" ", marked).split(_BREAK):
        if words := block.replace(_HEADING, "").strip():
            (headings if block[0] == _HEADING else prose).append(words)
    return "\n".join(headings), "\n".join(prose)
