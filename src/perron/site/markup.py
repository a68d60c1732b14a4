"""The links of one HTML document, found as a browser without JavaScript would find them.

A link sits in the navigation if a menu, banner, footer or sidebar holds it, or if the page
marks its main text and the link is outside that.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable
from typing import Any

from perron.site.page import XHTML, Link, Page
from perron.site.parser import html_parser
from perron.site.text import cleaned, text_of
from perron.site.urls import resolve, resolver

AGENT = "perron"
"""The name by which robots.txt and meta tags address the crawler."""

HEEDED_AS = ("robots", AGENT, "googlebot")
"""Whose noindex and nofollow count. Google's do, since its ranking is what owners care about."""

_LONGEST_ANCHOR = 200
_LONGEST_URL = 8192  # what servers commonly accept
_LONGEST_REDIRECT_DELAY = 10  # seconds; a page that stays longer is meant to be read
_LINKS_IN_A_FOOT = 12
_LINKS = "a[href], area[href]"
_MAIN = "main, [role=main]"
_MENUS = (
    "nav, aside, [role=navigation], [role=banner], [role=contentinfo], [role=complementary], "
    ".nav, .navbar, .navigation, .menu, .sidebar, .breadcrumb, .breadcrumbs, .navheader, "
    ".navfooter, #nav, #navbar, #navigation, #menu, #sidebar"
)
_MARGINS = "header, footer, .header, .footer, #header, #footer"
_FEET = "footer, [role=contentinfo], .footer, #footer"
_EMPTY_ELEMENT = re.compile(r"""<(?!br\b)([a-z][\w:-]*+)((?:"[^"<]*+"|'[^'<]*+'|[^<>"'/])*+)/>""")
_UNFOLLOWED = frozenset({"nofollow", "sponsored", "ugc"})
_REFRESH = re.compile(
    r"""\s*+(?=[\d.])(\d*+)[\d.]*+(?=[;,\s])\s*+[;,]?+\s*+(?:url\s*+=\s*+)?+(["']?)(.*)""",
    re.IGNORECASE | re.DOTALL | re.ASCII,
)


def with_contents(page: Page, html: str, codec: str = "utf-8", *, heed: bool = True) -> Page:
    """Add what a page's HTML says to what its HTTP headers said.

    Without `heed`, a nofollow for the whole page is disregarded.
    """
    if page.content_type == XHTML:  # as HTML, <script/> would swallow the rest of the page
        html = _EMPTY_ELEMENT.sub(r"<\1\2></\1>", html)
    tree = html_parser()(html)
    declared = tree.css_first("base[href]")
    base = (declared and _address(page.url, declared.attributes["href"], codec)) or page.url
    directives, redirect, canonical = [page.robots], page.redirect, page.canonical
    for node in tree.css("meta[content], head > link[rel~=canonical i][href]"):
        given = node.attributes
        if node.tag == "link":
            canonical = canonical or _address(base, given["href"], codec)
        elif (given.get("name") or "").strip().lower() in HEEDED_AS:
            directives.append(given["content"] or "")
        elif (given.get("http-equiv") or "").lower() == "refresh" and node.parent.tag != "noscript":
            redirect = redirect or refreshed_to(base, given["content"] or "", codec)
    robots = [word for word in restrictions(directives) if heed or word != "nofollow"]
    page = page._replace(
        robots=", ".join(robots),
        redirect=None if redirect == page.url else redirect,
        canonical=canonical,
    )
    return _with_links_and_text(page, tree, resolver(base, codec))


def refreshed_to(base: str, refresh: str, codec: str = "utf-8") -> str | None:
    """Return where a Refresh header or element leads, if it does so soon enough to redirect."""
    found = _REFRESH.match(refresh)
    if found is None or float(found[1] or 0) > _LONGEST_REDIRECT_DELAY:
        return None
    reference = found[3].partition(found[2])[0] if found[2] else found[3]
    return _address(base, reference, codec) if reference.strip() else None


def restrictions(directives: Iterable[str]) -> list[str]:
    """Return whichever of noindex and nofollow some lists of directives hold."""
    words = set(re.split(r"[\s,;]+", re.sub(r":\s+", ":", ",".join(directives).lower())))
    return [word for word in ("noindex", "nofollow") if words & {word, "none"}]


def _address(base: str, reference: str | None, codec: str) -> str | None:
    url = resolve(base, reference or "", codec)
    return url and url.partition("#")[0]


def _held_by(containers: Iterable[Any], selector: str = _LINKS) -> set[int]:
    return {node.mem_id for container in containers for node in container.css(selector)}


def _with_links_and_text(page: Page, tree: Any, located: Callable[[str], str | None]) -> Page:
    mains = tree.css(_MAIN)
    menus = [
        menu
        for menu in tree.css(_MENUS)
        if menu.tag not in ("html", "body") and menu.css_first(_MAIN) is None
    ]
    # An article's own header and footer are part of the text.
    articles = [] if mains else tree.css("article")
    in_articles = _held_by(articles, _MARGINS)
    margins = [] if mains else [m for m in tree.css(_MARGINS) if m.mem_id not in in_articles]
    navigation = _held_by(menus) | (_held_by(margins) - _held_by(articles))
    main, feet = _held_by(mains), _held_by(tree.css(_FEET))

    follow, above = "nofollow" not in page.robots, None
    links, in_text, at_foot = list[Link](), [], []
    for node in tree.css(f"{_LINKS}, h1"):
        given, identity = node.attributes, node.mem_id
        if "href" not in given:
            above = len(links)
            continue
        aside = identity in navigation or (bool(mains) and identity not in main)
        reference = given["href"] or ""
        if not aside and not (reference[:1] == "#" and re.fullmatch("h[1-6]", node.parent.tag)):
            in_text.append(node)
        url = located(reference)
        if url is None or len(url) > _LONGEST_URL:
            continue
        rel = given.get("rel")
        followed = follow and (not rel or _UNFOLLOWED.isdisjoint(rel.lower().split()))
        links.append(Link(url, _anchor(node), followed, aside))
        at_foot.append(identity in feet)
    if not feet and above is not None:  # with no footer marked, the last links stand for one
        first = max(above, len(links) - _LINKS_IN_A_FOOT)
        at_foot[first:] = [True] * (len(links) - first)

    nested = set().union(*(_held_by([outer], _MAIN) - {outer.mem_id} for outer in mains))
    roots = [each for each in mains if each.mem_id not in nested] or tree.css("body")
    text = text_of(tree, roots, in_text, menus + [m for m in margins if m.tag != "body"])
    return page._replace(links=links, text=text._replace(small_print=_only_at(at_foot, links)))


def _only_at(at_foot: list[bool], links: list[Link]) -> tuple[str, ...]:
    """Return the addresses that are linked from the foot, and from no menu above it."""
    foot = {link.url for link in itertools.compress(links, at_foot)}
    if foot:
        above = (link for link, low in zip(links, at_foot, strict=True) if not low)
        foot.difference_update(link.url for link in above if link.in_navigation)
    return tuple(sorted({url.partition("#")[0] for url in foot}))


def _anchor(link: Any) -> str:
    text = link.text().strip()
    if not text and (described := link.css_first("[alt], [aria-label]")) is not None:
        text = described.attributes.get("alt") or described.attributes.get("aria-label") or ""
    return cleaned(text)[:_LONGEST_ANCHOR]
