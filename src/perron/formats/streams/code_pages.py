"""Whether bytes that are not Unicode may be taken for Windows-1252, and what else they could be.

Nothing in such bytes names their code page, and a detector needs more text than a few labels
give. So Windows-1252 is taken only if the words look Western and, given enough of them, the
detector agrees.
"""

from __future__ import annotations

import itertools
import re

_SAMPLE_WORDS = 2000
_LIKE_UTF8 = rb"[\xc2\xc3][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|([\xc4-\xdf][\x80-\xbf]){2}"
_USUAL = [
    "cp1251",
    "cp1250",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
]
_UNLIKELY = (
    r"[^\x00-\x7f]{4}"  # in a row
    r"|[ß-ÿa-z][À-Þ][ß-ÿa-z]|[ß-ÿ][À-Þ]"  # a capital amid small letters
    r"|(?<![A-Za-z])[À-ÿ]{3}"
    r"|[¢¤¦¨¬¯¸†‡ˆ‰˜‹›‚ƒ]|[^\W\d_][±¹³¼½¾¶×÷£¥©®§¿¡][^\W\d_]|[£¥±³¶¿][À-ÿ]|[£¥][a-z]|[±¼-¾]{2}"
)


def _unusual_words(raw: bytes) -> list[bytes]:
    found = re.finditer(rb'[^\s,;"]*[\x80-\xff][^\s,;"]*', raw[: 1 << 20])
    return list(dict.fromkeys(word[0] for word in itertools.islice(found, 20 * _SAMPLE_WORDS)))[
        :_SAMPLE_WORDS
    ]


def is_western(raw: bytes) -> bool:
    """Tell whether text reads as Western European in Windows-1252."""
    from charset_normalizer import from_bytes

    words = b" ".join(_unusual_words(raw))
    try:
        text = words.decode("cp1252")
    except UnicodeDecodeError:
        return False
    if re.search(_LIKE_UTF8, words) or re.search(_UNLIKELY, text):
        return False
    return len(text) < 200 or bool(from_bytes(words, cp_isolation=["cp1252"], threshold=0.5))


def likely_readings(raw: bytes) -> str:
    """Show how the first unusual word reads in the code pages that fit all of them best."""
    from charset_normalizer import from_bytes

    words = _unusual_words(raw)
    matches = from_bytes(b" ".join(words), cp_isolation=[*_USUAL, "cp1252"], threshold=1)
    readings = {
        words[0][:40].decode(each.encoding, "ignore"): each.encoding
        for each in reversed([*matches])
    }
    ranked = sorted(
        readings, key=lambda text: [each.encoding for each in matches].index(readings[text])
    )
    return ", ".join(f"{readings[text]} gives {text!r}" for text in ranked[:5])
