"""Finding many phrases in a site's prose at once, and quoting one in its sentence."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from perron.audit.advice.words import FIRST_WORD, NEW_BLOCK, WORD, Passages, Phrase
from perron.runtime.arrays import Integers
from perron.site.text import unmarked

_END_OF_SENTENCE = re.compile(r"""(?<!\.[^\W\d])[.!?।؟۔]["'”’»)\]]*\s+(?=(\S))""")  # not "e.g."
_REACH = 160  # characters of a long sentence that are kept on either side


class Quote(NamedTuple):
    """A phrase, and the rest of its sentence."""

    before: str
    anchor: str
    after: str
    words: range
    """Its places in the prose of the site."""


def occurrences(prose: Passages, phrases: Sequence[Phrase]) -> list[Integers]:
    """Return where each phrase starts, outside links and not as part of a compound.

    All places walk down a trie of the phrases together, a word at a time.
    """
    if not phrases:
        return []
    words = prose.unlinked()
    found = [np.empty(0, np.int64)] * len(phrases)
    places = np.flatnonzero(np.isin(words, [p[0] for p in phrases], kind="table") & ~prose.glued)
    states = np.zeros(len(places), np.int64)
    prefixes: dict[Phrase, int] = {(): 0}
    for length in range(1, max(map(len, phrases)) + 1):
        steps = {
            prefixes[p[: length - 1]] << 32 | p[length - 1]: p[:length]
            for p in phrases
            if len(p) >= length
        }
        keys = np.array(sorted(steps))
        prefixes = {steps[key]: state for state, key in enumerate(keys.tolist())}
        wanted = states << 32 | words[places + length - 1]
        states = keys.searchsorted(wanted).clip(max=len(keys) - 1)
        alive = np.flatnonzero(keys[states] == wanted)
        alive = alive[np.argsort(states[alive], kind="stable")]
        places, states = places[alive], states[alive]
        bounds = states.searchsorted(np.arange(len(keys) + 1))
        for at, phrase in enumerate(phrases):
            if len(phrase) == length:
                starts = places[bounds[prefixes[phrase]] : bounds[prefixes[phrase] + 1]]
                found[at] = starts[~prose.glued[starts + length]]
    return found


def quoted(prose: Passages, page: int, text: str, place: int, length: int) -> Quote:
    """Find in a page's `text` the `length` words from some place in the `prose`."""
    earlier = prose.words[prose.starts[page] : place]
    breaks = np.flatnonzero(earlier == NEW_BLOCK)
    first = int(np.count_nonzero(earlier[breaks[-1] if len(breaks) else 0 :] >= FIRST_WORD))
    block = text.split("\n", len(breaks) + 1)[len(breaks)]
    words = list(itertools.islice(WORD.finditer(block), first, first + length))
    start, end = words[0].start(), words[-1].end()
    end += 2 * block.startswith("()", end)
    parts = block[:start], block[start:end], block[end:]
    before, anchor, after = (re.sub(" +", " ", unmarked(part)) for part in parts)
    before = before.lstrip()

    sentence = before + anchor + after
    ends = [stop.end() for stop in _END_OF_SENTENCE.finditer(sentence) if not stop[1].islower()]
    before = before[max((at for at in ends if at <= len(before)), default=0) :]
    past = len(sentence) - len(after)
    after = sentence[past : min((at for at in ends if at > past), default=len(sentence))].rstrip()
    if len(before) > _REACH:
        before = "…" + before[-_REACH:].split(" ", 1)[-1]
    if len(after) > _REACH:
        after = after[:_REACH].rsplit(" ", 1)[0] + "…"
    return Quote(before, anchor, after, range(place, place + length))
