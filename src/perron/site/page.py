"""What one address turned out to be, and the rows of an export that say so."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

HTML_TYPES = ("text/html", "application/xhtml+xml")

COLUMNS = (
    "Type",
    "Source",
    "Destination",
    "Anchor",
    "Follow",
    "Link Position",
    "Status Code",
    "Status",
    "Content Type",
    "Meta Robots",
)
"""Screaming Frog's names. The last four describe the destination."""

_WORDS = ("false", "true")


class Link(NamedTuple):
    """A hyperlink as its page has it."""

    url: str
    anchor: str
    follow: bool
    in_navigation: bool


class Page(NamedTuple):
    """An address and the answer to it. Status 0 means no answer, and `reason` says why."""

    url: str
    status: int
    reason: str
    content_type: str = ""
    robots: str = ""
    """Whichever of noindex and nofollow the page asks for."""
    links: Sequence[Link] = ()
    redirect: str | None = None
    canonical: str | None = None
    digest: str = ""
    """A hash of the body, by which the copies of a page are known."""


def export_columns(
    pages: Mapping[str, Page], start: str, copies: Mapping[str, str]
) -> dict[str, list[str]]:
    """Lay pages out as an export. `copies` maps further addresses of a page to its own."""
    facts = {
        url: (str(page.status), page.reason, page.content_type, page.robots)
        for url, page in pages.items()
    }

    def row(kind: str, source: str, target: str, *details: str) -> tuple[str, ...]:
        known = facts.get(target.partition("#")[0], ("", "", "", ""))
        return (kind, source, target, *(details or ("", "", "")), *known)

    columns: dict[str, list[str]] = {name: [] for name in COLUMNS}
    for url, page in pages.items():
        rows = [row("Start" if url == start else "Page", url, url)]
        if page.redirect is not None:
            kind = "Meta Refresh" if page.status < 300 else "HTTP Redirect"
            rows.append(row(kind, url, page.redirect))
        if page.canonical is not None and page.canonical != url:
            rows.append(row("HTML Canonical", url, page.canonical))
        if url in copies:
            rows.append(row("Copy", url, copies[url]))
        for target, anchor, follow, in_navigation in page.links:
            position = "Navigation" if in_navigation else "Content"
            rows.append(row("Hyperlink", url, target, anchor, _WORDS[follow], position))
        for column, cells in zip(columns.values(), zip(*rows, strict=True), strict=True):
            column += cells
    return columns
