"""Which pages are no place for an editorial link, judged without any list of words.

A listing is made of links, or of excerpts from the pages that it links to. Boilerplate, such as a
legal notice or a help page, is linked by the template and hardly by any writer.
"""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
from scipy.sparse import csr_array

from perron.audit.advice.evidence import Evidence
from perron.runtime.arrays import Mask, Vector
from perron.site.text import LINK_START, PageText, unmarked

_LINKED = re.compile("\x02[^\x02\x03\n]*")
_FEWEST_ENTRIES = 3
_LONGEST_ENTRY = 600  # characters of prose under each linked heading
_OPENING = 48  # characters by which an excerpt is known
_MOST_LINKS_UNREAD = 100
_MOST_COMPARED = 200


def unfit_sources(evidence: Evidence, vectors: csr_array) -> dict[str, Mask]:
    """Return the pages that each reason rules out. A page counts under its first reason."""
    site, pages = evidence.site, evidence.is_page
    written = np.array([bool(text.prose) for text in evidence.texts])
    reasons = {
        "noindex": evidence.noindex.copy(),
        "nofollow": ~site.linking_pages,
        "listing": _listings(evidence),
        "boilerplate": _boilerplate(evidence, vectors),
        "textless": ~written & (2 * written.sum() > pages.sum()),
    }
    left = pages.copy()
    for mask in reasons.values():
        mask &= left
        left &= ~mask
    return reasons


def _listings(evidence: Evidence) -> Mask:
    links = evidence.text_links
    everywhere = links.sum(axis=0) >= max(evidence.is_page.sum() / 2, _FEWEST_ENTRIES + 2)
    entries = links @ (~everywhere).astype(np.int64)
    read = np.array([bool(text.prose or LINK_START in text.headings) for text in evidence.texts])
    made_of_links = np.array(list(map(_is_made_of_links, evidence.texts)), bool)
    # With no text to go by, a listing links to far more pages than is usual.
    usual = np.median(entries[evidence.is_page]) if evidence.is_page.any() else 0
    hub = entries >= min(max(4 * usual, 2 * _FEWEST_ENTRIES), usual + _MOST_LINKS_UNREAD)
    long_enough = np.where(read, made_of_links, hub) & (entries >= _FEWEST_ENTRIES)
    return long_enough | _made_of_excerpts(evidence, entries)


def _is_made_of_links(text: PageText) -> bool:
    words = f"{text.headings}\n{text.prose}"
    if 2 * sum(map(len, _LINKED.findall(words))) > len(words) + len(text.code):
        return True
    headings = text.headings.split("\n")
    entries = sum(heading.startswith(LINK_START) for heading in headings)
    is_brief = len(text.prose) < _LONGEST_ENTRY * entries
    return entries >= max(_FEWEST_ENTRIES, len(headings) / 2) and is_brief


def _made_of_excerpts(evidence: Evidence, entries: Vector) -> Mask:
    """Tell which pages mostly repeat the openings of blocks on pages that they link to.

    That takes several such pages, or else a linked heading for each, as in a short archive.
    """
    openings = [
        {
            hash(unmarked(block[: 2 * _OPENING])[:_OPENING])
            for block in text.prose.split("\n")
            if len(block) >= _OPENING
        }
        for text in evidence.texts
    ]
    uses = Counter(opening for page in openings for opening in page)
    links, found = evidence.text_links, np.zeros(evidence.n, bool)
    for page in np.flatnonzero(entries).tolist():
        own, headed = openings[page], evidence.texts[page].headings.count(LINK_START)
        enough = min(headed or _FEWEST_ENTRIES, _FEWEST_ENTRIES)
        if entries[page] >= enough and 2 * sum(uses[opening] > 1 for opening in own) > len(own):
            linked = links.indices[links.indptr[page] : links.indptr[page + 1]].tolist()
            taken = {frozenset(own & openings[other]) for other in linked} - {frozenset()}
            found[page] = len(taken) >= enough and 2 * len(set().union(*taken)) > len(own)
    return found


def _boilerplate(evidence: Evidence, vectors: csr_array) -> Mask:
    pages = int(evidence.is_page.sum())
    links_in, at_foot = evidence.links.sum(axis=0), evidence.foot_links.sum(axis=0)
    # A twentieth of the pages will do, since each language of a site has a footer of its own.
    small_print = (at_foot >= max(_FEWEST_ENTRIES, pages / 20)) & (2 * at_foot > links_in)

    everywhere = evidence.is_page & (links_in >= max(_FEWEST_ENTRIES + 1, pages / 2))
    writers = ~small_print & ~everywhere
    writers[evidence.site.home] = True
    by_writers = writers.astype(np.int64) @ evidence.text_links
    ignored = (by_writers == 0) | (
        by_writers >= max(_FEWEST_ENTRIES, 0.8 * writers.sum())
    )  # the latter is a menu, unmarked
    if 2 * everywhere.sum() > pages:  # the menu holds the whole site, so it singles nothing out
        ignored[:] = False
    found = small_print | (everywhere & (ignored | _off_topic(evidence, vectors, everywhere)))
    found[evidence.site.home] = False
    return found


def _off_topic(evidence: Evidence, vectors: csr_array, asked: Mask) -> Mask:
    """Tell which of some pages are far less like any other than is usual on the site."""
    pages = np.flatnonzero(evidence.is_page)
    found = np.zeros(evidence.n, bool)
    if len(pages) <= _FEWEST_ENTRIES or not 0 < asked.sum() <= _MOST_COMPARED:
        return found
    transposed = csr_array(vectors[pages].T)

    def kinship(rows: np.ndarray) -> Vector:
        """Skip the nearest other page, since legal pages resemble each other."""
        alike = (vectors[rows] @ transposed).toarray()
        return np.partition(alike, -_FEWEST_ENTRIES - 1, axis=1)[:, -_FEWEST_ENTRIES - 1]

    usual = np.median(kinship(pages[:: 1 + len(pages) // 40]))
    found[asked] = kinship(np.flatnonzero(asked)) < usual / 2
    return found
