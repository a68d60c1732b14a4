"""Finding the text of a site's pages: in its folder, beside its crawl, or in a table of pages."""

from __future__ import annotations

import os
import re
from typing import Any, NamedTuple

from perron.audit.advice.given import page_table
from perron.formats.streams.opening import PACKED_ENDING
from perron.runtime.arrays import Mask
from perron.site.facts import Site
from perron.site.survey import Row, State
from perron.site.text import LINK_END, LINK_START, PageText, cleaned
from perron.site.text_file import ENDING, read_texts
from perron.site.urls import normal


class Texts(NamedTuple):
    """Each node's text, which may be empty, and whether it is kept out of search."""

    texts: list[PageText]
    noindex: Mask


def _text_beside(links: str) -> str | None:
    """Return the file in which a crawl's text lies, if there is one. The links may be packed."""
    names = (each + ENDING for each in (links, PACKED_ENDING.sub("", links)))
    return next(filter(os.path.isfile, names), None)


def gather_texts(site: Site, pages: Any, notes: list[str]) -> Texts:
    """Take the site's own text, and over it whatever a table of `pages` says."""
    survey, labels, is_page = site.survey, site.links.labels, site.states == State.PAGE
    stored = None if site.file is None else _text_beside(site.file)
    if isinstance(pages, str | os.PathLike) and os.fspath(pages).endswith(ENDING):
        stored, pages = os.path.expanduser(pages), None
    by_address = site.texts
    if stored is not None:
        by_address = {normal(url) or url: text for url, text in read_texts(stored).items()}
    texts = [
        by_address.get(survey.addresses[at], PageText()) for at in site.address_of_node.tolist()
    ]
    texts += [PageText()] * (len(labels) - len(texts))
    noindex = is_page & ~site.linkable_pages
    if pages is not None:
        table = page_table(labels, pages, notes)
        noindex[table.noindex] = True
        anchors = _anchors_on(site) if any(text.prose for text in table.texts.values()) else {}
        for node, text in table.texts.items():
            own = texts[node]
            texts[node] = own._replace(
                title=text.title or own.title,
                headings=own.headings or text.headings,  # its own show which are links
                prose=_with_links_marked(text.prose, anchors.get(node, set())) or own.prose,
                code="\n".join(filter(None, [own.code, text.code])),
            )

    read, titled = (sum(map(test, texts)) for test in (lambda text: bool(text.prose), any))
    if read:
        where = f", from {os.path.basename(stored)}" if stored else ""
        notes.append(f"text of {read:,} of {is_page.sum():,} pages{where}")
    else:
        known = "titles, anchors" if titled else "anchors"
        notes.append(
            f"no page text, so going by {known} and addresses, with no phrases to link; "
            "a crawl keeps it"
        )
    if noindex[is_page].all():
        noindex[:] = False
        notes.append("every page is noindex, as on a staging copy, so that rules none out")
    return Texts(texts, noindex)


def _anchors_on(site: Site) -> dict[int, set[str]]:
    """Return the anchors in the main text of each node."""
    survey, found = site.survey, dict[int, set[str]]()
    if survey.anchors is not None:
        rows = survey.kinds == Row.HYPERLINK
        rows &= True if survey.in_navigation is None else ~survey.in_navigation
        nodes = site.node_of_address[survey.address_of[survey.sources[rows]]].tolist()
        for node, anchor in zip(nodes, survey.anchors.filter(rows).to_pylist(), strict=True):
            found.setdefault(node, set()).add(cleaned(anchor or ""))
    return found


def _with_links_marked(prose: str, anchors: set[str]) -> str:
    """A table's text does not show its links, so take any anchor's words for one."""
    present = sorted((anchor for anchor in anchors if anchor and anchor in prose), key=len)
    if not present:
        return prose
    pattern = "|".join(map(re.escape, reversed(present)))
    return re.sub(rf"(?<!\w)(?:{pattern})(?!\w)", rf"{LINK_START}\g<0>{LINK_END}", prose)
