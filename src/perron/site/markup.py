"""The links of one HTML document, found as a browser without JavaScript would find them.

A link sits in the navigation if a menu, banner, footer or sidebar holds it, or if the page
marks its main text and the link is outside that.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable
from typing import Any

from perron.errors import import_extra
from perron.site.page import Link, Page
from perron.site.urls import resolve

AGENT = "perron"
"""The name by which robots.txt and meta tags address the crawler."""

_LONGEST_ANCHOR = 200
_LONGEST_URL = 8192  # what servers commonly accept
_LINKS = "a[href], area[href]"
_MAIN = "main, [role=main]"
_MENUS = (
    "nav, aside, [role=navigation], [role=banner], [role=contentinfo], [role=complementary], "
    ".nav, .navbar, .navigation, .menu, .sidebar, .breadcrumb, .breadcrumbs, .navheader, "
    ".navfooter, #nav, #navbar, #navigation, #menu, #sidebar"
)
_MARGINS = "header, footer, .header, .footer, #header, #footer"
_UNFOLLOWED = frozenset({"nofollow", "sponsored", "ugc"})
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(
    rb"""<(?:meta\s[^>]*?charset|\?xml\s[^>]*?encoding)\s*=\s*["']?\s*([\w-]+)""", re.IGNORECASE
)
_AS_BROWSERS_READ = {
    "ascii": "cp1252",
    "iso8859-1": "cp1252",
    "gb2312": "gbk",
    "shift_jis": "cp932",
}
_NOT_ON_THE_WEB = {"utf-7", "idna", "punycode", "unicode-escape", "raw-unicode-escape"}
_REFRESH = re.compile(r"""\s*[\d.]+\s*[;,\s]\s*(?:url\s*=\s*)?["']?([^"']+)""", re.IGNORECASE)


def html_parser() -> Any:
    """Return the parser's class, or say how to install it."""
    return import_extra("selectolax.lexbor", extra="site", purpose="reading HTML").LexborHTMLParser


def decode(body: bytes, charset: str | None = None) -> str:
    """Decode by the byte-order mark, the server's word, the page's own, or else by trial."""
    marked = next((name for mark, name in _MARKS.items() if body.startswith(mark)), None)
    found = _DECLARED.search(body, 0, 4096)
    declared = found[1].decode().lower() if found else ""
    if declared.startswith("utf-16"):  # untrue, since it could be read as ASCII
        declared = "utf-8"
    for label in filter(None, (marked, charset, declared)):
        try:
            name = codecs.lookup(label).name
            if name not in _NOT_ON_THE_WEB:
                return body.decode(_AS_BROWSERS_READ.get(name, name), "replace")
        except (LookupError, ValueError):
            continue
    try:
        return body.decode()
    except UnicodeDecodeError:
        return body.decode("cp1252", "replace")


def with_contents(page: Page, text: str) -> Page:
    """Add what a page's HTML says. Its `robots` may hold directives from the HTTP headers."""
    tree = html_parser()(text)
    declared = tree.css_first("base[href]")
    base = (declared and _address(page.url, declared.attributes["href"])) or page.url
    directives, redirect, canonical = [page.robots], None, page.canonical
    for node in tree.css("meta[content], link[rel][href]"):
        given = {name: value or "" for name, value in node.attributes.items()}
        if given.get("name", "").strip().lower() in ("robots", AGENT):
            directives.append(given.get("content", ""))
        elif "canonical" in given.get("rel", "").lower().split():
            canonical = canonical or _address(base, given.get("href"))
        elif given.get("http-equiv", "").lower() == "refresh" and node.parent.tag != "noscript":
            found = _REFRESH.match(given.get("content", ""))
            redirect = redirect or (_address(base, found[1]) if found else None)
    robots = _restrictions(directives)
    return page._replace(
        robots=robots,
        links=_links(tree, base, follow="nofollow" not in robots),
        redirect=None if redirect == page.url else redirect,
        canonical=canonical,
    )


def _address(base: str, reference: str | None) -> str | None:
    return resolve(base, (reference or "").partition("#")[0])


def _restrictions(directives: Iterable[str]) -> str:
    words = set(re.split(r"[\s,;]+", re.sub(r":\s+", ":", ",".join(directives).lower())))
    return ", ".join(word for word in ("noindex", "nofollow") if words & {word, "none"})


def _links(tree: Any, base: str, *, follow: bool) -> list[Link]:
    def held_by(containers: Iterable[Any]) -> set[int]:
        return {link.mem_id for container in containers for link in container.css(_LINKS)}

    mains = tree.css(_MAIN)
    main = held_by(mains)
    menus = [
        menu for menu in tree.css(_MENUS) if menu.tag != "body" and menu.css_first(_MAIN) is None
    ]
    navigation = held_by(menus)
    if not mains:  # an article's own header and footer are part of the text
        navigation |= held_by(tree.css(_MARGINS)) - held_by(tree.css("article"))
    links = []
    for node in tree.css(_LINKS):
        given = node.attributes
        url = resolve(base, given.get("href") or "")
        if url is None or len(url) > _LONGEST_URL:
            continue
        followed = follow and _UNFOLLOWED.isdisjoint((given.get("rel") or "").lower().split())
        aside = node.mem_id in navigation or (bool(mains) and node.mem_id not in main)
        links.append(Link(url, _anchor(node), followed, aside))
    return links


def _anchor(link: Any) -> str:
    text = link.text().strip()
    if not text and (described := link.css_first("[alt], [aria-label]")) is not None:
        text = described.attributes.get("alt") or described.attributes.get("aria-label") or ""
    return " ".join(text.split())[:_LONGEST_ANCHOR]
