"""Text as numbered words, in any language that spaces them.

Python looks only at the distinct runs between spaces, which are few. NumPy does the rest.
"""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from perron.runtime.arrays import Array, Integers, Mask, offsets_of
from perron.site.text import LINK_END, LINK_START

Phrase = tuple[int, ...]

PAUSE, NEW_BLOCK, OPENS, CLOSES, FIRST_WORD = range(5)
"""What a text holds besides words: punctuation, the end of a block, and those of a link."""

# Python's \w leaves out the vowel signs of many scripts.
_SIGNS = "".join(c for c in map(chr, range(0x300, 0x1E00)) if unicodedata.category(c)[0] == "M")
WORD = re.compile(rf"\w[\w{_SIGNS}\u200c\u200d]*")
_BLOCK_MARK = "\x01"
_MARKS = {_BLOCK_MARK: NEW_BLOCK, LINK_START: OPENS, LINK_END: CLOSES}
_TOKEN = re.compile(rf"{WORD.pattern}|[\x01-\x03]|[,;!?()\[\]{{}}<>|…—،؛]|[.:।۔](?!\w)")
_ACCENTS = re.compile("[\u0300-\u036f]")
_GLUE = re.compile(r"[-./:@=\x02\x03]*")
_BATCH = 256
_SHORTEST_STEM, _LONGEST_ENDING, _MOST_ENDINGS = 3, 3, 8
_LONG_STEM = 8


class Passages(NamedTuple):
    """Texts, end to end. Each closes with `NEW_BLOCK`."""

    words: Array
    glued: Mask
    """Which words are one with the word before, as in e-mail or os.path."""
    starts: Integers

    def counts(self, n_words: int) -> csr_array:
        """Count each word in each text."""
        entries = np.ones(len(self.words), np.float32), self.words.copy(), self.starts.copy()
        counts = csr_array(entries, shape=(len(self.starts) - 1, n_words))
        counts.sum_duplicates()
        counts.data[counts.indices < FIRST_WORD] = 0
        counts.eliminate_zeros()
        return counts

    def unlinked(self) -> Array:
        """Return the words, with a pause in place of each that is in a link."""
        marks = np.flatnonzero((self.words < FIRST_WORD) & (self.words != PAUSE))
        inside = np.repeat(np.append(False, self.words[marks] == OPENS), _gaps(marks, self.words))
        return np.where(inside, PAUSE, self.words)

    def phrase(self, at: int) -> Phrase:
        """Return the words of one text."""
        words = self.words[self.starts[at] : self.starts[at + 1]].tolist()
        return tuple(word for word in words if word >= FIRST_WORD)

    def blocks(self, at: int, most: int | None = None) -> list[list[Phrase]]:
        """Return the first blocks of one text, each as the runs of words between punctuation."""
        words = self.words[self.starts[at] : self.starts[at + 1]].tolist()
        lines = (line for is_end, line in itertools.groupby(words, NEW_BLOCK.__eq__) if not is_end)
        return [
            [
                tuple(run)
                for are_words, run in itertools.groupby(line, FIRST_WORD.__le__)
                if are_words
            ]
            for line in itertools.islice(lines, most)
        ]


def _gaps(marks: Integers, words: Array) -> Integers:
    return np.diff(marks, prepend=0, append=len(words))


def numbered(*fields: Sequence[str]) -> tuple[list[Passages], list[str]]:
    """Number the words of several lists of texts alike. The forms of a word share its number."""
    runs: dict[str, int] = defaultdict(itertools.count().__next__)

    def runs_in(text: str) -> Array:
        found = f"{text}\n".replace("\n", f" {_BLOCK_MARK} ").split()
        return np.fromiter(map(runs.__getitem__, found), np.int32, len(found))

    coded = [[runs_in(text) for text in texts] for texts in fields]
    parsed = [_tokens(run) for run in runs]
    tokens = [token for run in parsed for token, _ in run]
    stems = _stems({token for token in tokens if isinstance(token, str)})
    vocabulary = [""] * FIRST_WORD + sorted(set(stems.values()))
    number = {word: at for at, word in enumerate(vocabulary)}
    words = np.array([number[stems[t]] if isinstance(t, str) else t for t in tokens], np.int32)
    glued = np.array([glue for run in parsed for _, glue in run], bool)
    sizes = np.array([len(run) for run in parsed], np.int64)
    firsts = offsets_of(sizes)

    def passages(texts: list[Array]) -> Passages:
        starts = offsets_of(np.array([sizes[text].sum() for text in texts], np.int64))
        found = Passages(np.empty(starts[-1], np.int32), np.empty(starts[-1], bool), starts)
        for first in range(0, len(texts), _BATCH):
            batch = np.concatenate(texts[first : first + _BATCH])
            ends = offsets_of(sizes[batch])
            taken = np.repeat(firsts[batch] - ends[:-1], sizes[batch]) + np.arange(ends[-1])
            into = slice(starts[first], starts[first] + ends[-1])
            found.words[into], found.glued[into] = words[taken], glued[taken]
        return found

    return [passages(texts) for texts in coded], vocabulary


def _tokens(run: str) -> list[tuple[str | int, bool]]:
    """Split what stands between two spaces, noting which words are glued to the one before."""
    if run.isalnum():
        return [(_folded(run), False)]
    tokens: list[tuple[str | int, bool]] = []
    end = None
    for found in _TOKEN.finditer(run):
        if WORD.match(found[0]):
            glued = end is not None and bool(_GLUE.fullmatch(run, end, found.start()))
            tokens.append((_folded(found[0]), glued))
            end = found.end()
        else:
            tokens.append((_MARKS.get(found[0], PAUSE), False))
    return tokens


def _folded(word: str) -> str:
    """Drop case and accents, which addresses and headlines often do."""
    if word.isascii():
        return word.lower()
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", word.casefold())) or word


def _stems(words: set[str]) -> dict[str, str]:
    """Learn the endings by which the site's words most often differ, and take them off.

    An ending comes off if what remains is a word too, or takes another such ending. From a long
    word any letter may, since a site's second language may be too rare to teach its endings.
    """
    cuts = [
        (word[:-size], word[-size:])
        for word in sorted(words, key=lambda word: (len(word), word))
        for size in range(1, min(_LONGEST_ENDING, len(word) - _SHORTEST_STEM) + 1)
        if word.isalpha() or not word.isascii()
    ]
    ranked = Counter(ending for stem, ending in cuts if stem in words).most_common(_MOST_ENDINGS)
    endings = {ending for ending, count in ranked if 8 * count >= ranked[0][1]}
    cuts = [
        (stem, ending)
        for stem, ending in cuts
        if ending in endings or (len(ending) == 1 and len(stem) >= _LONG_STEM and stem in words)
    ]
    forms = Counter(stem for stem, _ in cuts)
    stems = {word: word for word in words}
    for stem, ending in cuts:
        word, is_long = stem + ending, len(stem) > _SHORTEST_STEM
        shared = (stem in words and (is_long or ending == ranked[0][0])) or (
            len(stem) > _SHORTEST_STEM + 1 and forms[stem] > 1
        )
        if shared and stems[word] == word:
            stems[word] = stems.get(stem, stem)
    return stems
