"""What is known of each page: its own text, and how other pages link to it."""

from __future__ import annotations

import re
from collections import Counter
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from perron.audit.advice.texts import Texts
from perron.runtime.arrays import Integers, Mask
from perron.site.facts import Site
from perron.site.survey import Row, State
from perron.site.text import PageText, cleaned
from perron.site.urls import origin_of

_FEWEST_REPEATS, _MOST_REPEATS = 4, 30  # pages that a block must be on to be the template's
_TITLE_PARTS = re.compile(r"\s+[-–—|·•»«:/]+\s+")
_NUMBERING = re.compile(r"^\w?[\d.]+\.\s+")
_LAST_NAME = re.compile(r"(?:/index)?(?:\.[a-z]{3,5})?/?$")


class Evidence:
    """Lists and arrays are in node order. Matrices have a row for each linking page."""

    def __init__(self, site: Site, texts: Texts) -> None:
        survey, self.n = site.survey, len(site.states)
        self.site, self.is_page = site, site.states == State.PAGE
        self._node_at = dict(zip(survey.addresses, site.node_of_address.tolist(), strict=True))
        own = [survey.addresses[at] for at in site.address_of_node.tolist()]
        own += [""] * (self.n - len(own))
        self.paths = [unquote(_LAST_NAME.sub("", url.removeprefix(origin_of(url)))) for url in own]
        """Each page's address, less its host and its ending."""
        self.texts = _without_template(texts.texts)
        self.noindex = texts.noindex

        sources, targets = (
            site.node_of_address[survey.address_of[end]] for end in (survey.sources, survey.targets)
        )
        rows = (survey.kinds == Row.HYPERLINK) & (sources >= 0) & (targets >= 0)
        rows &= sources != targets
        in_text = rows if survey.in_navigation is None else rows & ~survey.in_navigation
        self.links = self._matrix(sources[rows], targets[rows])
        self.text_links = self._matrix(sources[in_text], targets[in_text])
        """Those that are not marked as navigation."""
        self.foot_links = self._foot_links(sources, targets, rows)
        self.anchors, self.anchor_uses = self._anchors(sources, targets, rows)
        """The distinct anchors, and for each a row: how many pages link by it to each page."""

    def _matrix(self, sources: Integers, targets: Integers) -> csr_array:
        return csr_array((np.ones(len(sources), bool), (sources, targets)), shape=(self.n, self.n))

    def _foot_links(self, sources: Integers, targets: Integers, rows: Mask) -> csr_array:
        """Return the links that are at the foot of their page, and in no menu above."""
        survey = self.site.survey
        if survey.in_navigation is not None and survey.in_footer.any():
            foot, menu = rows & survey.in_footer, rows & survey.in_navigation & ~survey.in_footer
            in_menus = self._matrix(sources[menu], targets[menu])
            return self._matrix(sources[foot], targets[foot]) > in_menus
        pairs = [
            (source, target)
            for source, text in enumerate(self.texts)
            for url in text.small_print
            if (target := self._node_at.get(url, -1)) >= 0
        ]
        return self._matrix(*np.array(pairs, np.int64).reshape(-1, 2).T)

    def _anchors(
        self, sources: Integers, targets: Integers, rows: Mask
    ) -> tuple[list[str], csr_array]:
        column = self.site.survey.anchors
        if column is None or not rows.any():
            return [], csr_array((0, self.n))
        texts = column.cast(pa.large_string()).filter(rows).fill_null("").combine_chunks()
        coded = texts.dictionary_encode()
        uses = pa.table({"anchor": coded.indices, "source": sources[rows], "to": targets[rows]})
        uses = uses.group_by(uses.column_names, use_threads=False).aggregate([])
        ends = uses["anchor"].to_numpy(), uses["to"].to_numpy()
        anchors = [cleaned(anchor) for anchor in coded.dictionary.to_pylist()]
        return anchors, csr_array((np.ones(len(uses)), ends), shape=(len(anchors), self.n))

    def name_of(self, node: int) -> str:
        """Return what a page calls itself, or else the words of its address."""
        title = _NUMBERING.sub("", self.texts[node].title.partition("\n")[0])
        return title or slug_of(self.paths[node]) or "/"


def slug_of(path: str) -> str:
    """Return the words of the last part of a path."""
    return re.sub(r"[-_+\s]+", " ", path.partition("?")[0].rpartition("/")[2]).strip()


def _without_template(texts: list[PageText]) -> list[PageText]:
    """Drop the blocks, and the parts of titles, that many pages share. Titles become lines."""
    written = sum(bool(text.prose or text.title) for text in texts)
    enough = min(max(_FEWEST_REPEATS, written // 4), _MOST_REPEATS)

    def own(fields: list[str], enough: float) -> list[str]:
        counts: Counter[int] = Counter()
        for field in fields:
            counts.update(set(map(hash, field.split("\n"))))
        shared = {block for block, count in counts.items() if count >= enough}
        return [
            "\n".join([block for block in field.split("\n") if hash(block) not in shared])
            for field in fields
        ]

    titles = own(
        [_TITLE_PARTS.sub("\n", text.title) for text in texts], min(enough, written / 2 + 1)
    )
    headings = own([text.headings for text in texts], enough)
    prose = own([text.prose for text in texts], enough)
    return [
        text._replace(title=titles[at], headings=headings[at], prose=prose[at])
        for at, text in enumerate(texts)
    ]
