"""How well a link from each page to a target would fit, from the text alone.

Two things count. The *topic* is the cosine of the two pages' TF-IDF vectors (Salton and Buckley),
in which titles, headings, addresses and incoming anchors weigh extra. The *mention* is how surely
some unlinked phrase of the source names the target. It is surer where the words around the phrase
are the target's too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from perron.audit.advice.evidence import Evidence, slug_of
from perron.audit.advice.names import KEY_WORDS, Fields, Name, Names
from perron.audit.advice.phrases import Quote, occurrences, quoted
from perron.audit.advice.words import FIRST_WORD, NEW_BLOCK, Phrase, numbered
from perron.runtime.arrays import Integers, Vector
from perron.site.text import unmarked

_TITLE, _SLUG, _HEADING, _CODE = 4, 2, 2, 0.3  # what a word there counts, against one of prose
_UNMENTIONED = 0.4  # of the relevance that a sure mention would give
_FAINTEST = 0.15  # mention worth looking for
_NEARBY = np.arange(-25, 26)
_SUPPORT = 4  # of the target's key words nearby, which settle most doubt about a phrase
_MOST_PLACES = 8  # of one phrase on one page
_SENTENCE = 4  # words besides the phrase


class Fit(NamedTuple):
    """What speaks for a link from each page to one target."""

    topic: Vector
    mention: Vector
    places: Integers
    """Where in the prose each page's best phrase starts."""
    lengths: Integers

    @property
    def relevance(self) -> Vector:
        """From 0 to 1. It takes a shared topic, which a mention then multiplies."""
        return np.sqrt(self.topic) * (_UNMENTIONED + (1 - _UNMENTIONED) * self.mention)


class Reader:
    """A site's text, ready to be compared. `vectors` has a row of length 1 for each page."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, texts = evidence, evidence.texts
        self.has_prose = np.array([bool(text.prose) for text in texts])
        fields, vocabulary = numbered(
            [text.prose for text in texts],
            [text.code for text in texts],
            [unmarked(text.headings) for text in texts],
            [text.title for text in texts],
            [path.replace("_", " ") for path in evidence.paths],
            evidence.anchors,
            [slug_of(path) for path in evidence.paths],
        )
        self._prose, _, headings, titles, _, anchors, slugs = fields
        in_prose, in_code, in_headings, in_titles, in_paths, in_anchors, in_slugs = (
            field.counts(len(vocabulary)) for field in fields
        )
        # An anchor that leads to many pages, such as "Read more", says little of any.
        telling = diags_array(1 / np.diff(evidence.anchor_uses.indptr).clip(1))
        counts = csr_array(
            in_prose
            + _CODE * in_code
            + _HEADING * in_headings
            + _TITLE * in_titles
            + in_paths
            + _SLUG * in_slugs
            + (evidence.anchor_uses.log1p().T @ telling @ in_anchors).astype(np.float32)
        )
        pages = max(int(evidence.is_page.sum()), 2)
        spread = np.bincount(counts.indices, minlength=len(vocabulary)).clip(1, pages)
        rarity = np.log((pages + 1) / spread) / np.log(pages + 1)
        counts.data = np.log1p(counts.data) * rarity.astype(np.float32)[counts.indices]
        lengths = np.sqrt(counts.power(2).sum(axis=1))
        self.vectors = csr_array(diags_array(1 / lengths.clip(1e-30)) @ counts)
        self._names = Names(
            evidence,
            Fields(titles, headings, slugs, anchors, self._prose, in_prose),
            rarity,
            vocabulary,
        )

    def fits(self, targets: Sequence[int]) -> Iterator[Fit]:
        """Yield how every page fits each target in turn."""
        names = [self._names.of(target, self._profile(target)) for target in targets]
        phrases = list(dict.fromkeys(phrase for known in names for phrase in known))
        places = dict(zip(phrases, occurrences(self._prose, phrases), strict=True))
        for target, known in zip(targets, names, strict=True):
            topic = (self.vectors @ self.vectors[[target]].toarray()[0]).astype(np.float64)
            yield Fit(topic.clip(0, 1), *self._mentions(target, known, places))

    def is_in_menus(self, page: int) -> bool:
        """Tell whether most links to a page are navigation, and count in the graph."""
        evidence = self._evidence
        in_text, in_all = (
            links[:, [page]].sum() for links in (evidence.text_links, evidence.links)
        )
        return 2 * in_text < in_all and not evidence.site.rules.main_only

    def quote(self, fit: Fit, source: int) -> Quote:
        """Return a page's best phrase in its sentence."""
        text = self._evidence.texts[source].prose
        return quoted(self._prose, source, text, int(fit.places[source]), int(fit.lengths[source]))

    def _profile(self, page: int) -> Vector:
        """Weigh a page's words, such that its key words have about 1."""
        row = self.vectors[[page]]
        return row.toarray()[0] / (np.sort(row.data)[-KEY_WORDS:].mean() if row.nnz else 1.0)

    def _mentions(
        self, target: int, names: dict[Phrase, Name], found: dict[Phrase, Integers]
    ) -> tuple[Vector, Integers, Integers]:
        """Return how surely each page names a target, where, and in how many words."""
        n, profile = self._evidence.n, self._profile(target)
        best, places, lengths = np.zeros(n), np.zeros(n, np.int64), np.zeros(n, np.int64)
        for phrase, name in names.items():
            starts = found[phrase]
            pages = self._prose.starts.searchsorted(starts, "right") - 1
            nth = np.arange(len(pages)) - pages.searchsorted(pages)
            trust = name.trust(int(np.count_nonzero((nth == 0) & (pages != target))))
            tried = (nth < _MOST_PLACES) & (trust > best[pages].clip(min=_FAINTEST))
            if not tried.any():
                continue
            starts, pages = starts[tried], pages[tried]
            score = trust * self._setting(profile, starts, pages, phrase)
            order = np.lexsort((-score, pages))
            order = order[np.diff(pages[order], prepend=-1) > 0]  # each page's best
            order = order[score[order] > best[pages[order]]]
            winners = pages[order]
            best[winners], places[winners] = score[order], starts[order]
            lengths[winners] = len(phrase)
        # "Air source heat pump" is a better anchor than the "heat pump" in it, if less sure.
        for phrase in sorted(
            (p for p in names if len(p) > 1 and names[p].claim > _FAINTEST), key=len
        ):
            starts = found[phrase]
            pages = self._prose.starts.searchsorted(starts, "right") - 1
            covers = (starts <= places[pages]) & (
                places[pages] + lengths[pages] <= starts + len(phrase)
            )
            places[pages[covers]], lengths[pages[covers]] = starts[covers], len(phrase)
        return best, places, lengths

    def _setting(
        self, profile: Vector, starts: Integers, pages: Integers, phrase: Phrase
    ) -> Vector:
        """Tell, up to 1, how far the words around some places are the target's, and a sentence."""
        prose = self._prose
        around = starts[:, None] + _NEARBY
        first, last = (prose.starts[pages, None] - 1).clip(min=0), prose.starts[pages + 1, None] - 1
        words = np.where(around < 0, NEW_BLOCK, prose.words[around.clip(first, last)])
        others = profile.copy()
        others[list(phrase)] = 0
        doubt = np.exp(-others[words].sum(axis=1) / _SUPPORT)
        block = (words == NEW_BLOCK).cumsum(axis=1)
        size = ((block == block[:, [len(_NEARBY) // 2]]) & (words >= FIRST_WORD)).sum(axis=1)
        in_sentence = (size - len(phrase)).clip(0, _SENTENCE) / _SENTENCE
        return (1 - 0.4 * doubt) * (0.3 + 0.7 * in_sentence)
