"""What one address turned out to be, and the rows of an export that say so."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from perron.site.text import PageText

XHTML = "application/xhtml+xml"
HTML_TYPES = ("text/html", XHTML)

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
_POSITIONS = ("Content", "Navigation")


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
    text: PageText | None = None


def export_columns(
    pages: Mapping[str, Page], start: str, copies: Mapping[str, str], listed: Mapping[str, str]
) -> dict[str, list[str]]:
    """Lay pages out as an export.

    `copies` maps further addresses of a page to its own, and `listed` maps addresses to the
    sitemap that lists them.
    """
    columns: dict[str, list[str]] = {name: [] for name in COLUMNS}
    kinds, sources, targets, anchors, follows, positions, *details = columns.values()

    def add(kind: str, source: str, target: str) -> None:
        for column, cell in zip(columns.values(), (kind, source, target, "", "", ""), strict=False):
            column.append(cell)

    for url, page in pages.items():
        add("Start" if url == start else "Page", url, url)
        if page.redirect is not None:
            add("Meta Refresh" if page.status < 300 else "HTTP Redirect", url, page.redirect)
        if page.canonical is not None and page.canonical != url:
            add("HTML Canonical", url, page.canonical)
        if url in copies:
            add("Copy", url, copies[url])
        kinds += ["Hyperlink"] * len(page.links)
        sources += [url] * len(page.links)
        targets += [link.url for link in page.links]
        anchors += [link.anchor for link in page.links]
        follows += [_WORDS[link.follow] for link in page.links]
        positions += [_POSITIONS[link.in_navigation] for link in page.links]
    for url, sitemap in listed.items():
        add("Sitemap", sitemap, url)

    facts = {
        url: (str(page.status), page.reason, page.content_type, page.robots)
        for url, page in pages.items()
    }
    known = {url: facts.get(url.partition("#")[0], ("", "", "", "")) for url in set(targets)}
    rows = [known[url] for url in targets]
    for at, column in enumerate(details):
        column += [row[at] for row in rows]
    return columns
