"""From the text that a user wrote to the label that it means."""

from __future__ import annotations

from typing import Any

from perron.formats.delimited.label_review import usual_spelling
from perron.graph.labels import IntegerLabels, Labels
from perron.graph.patterns import AliasedLabels, unaliased
from perron.tables.column_names import is_wordy, words_of
from perron.tables.written_numbers import is_numeric, is_plain_integer

_NOUNS = """
    node id label name url address page vertex seed target source user item knoten seite noeud
    nodo pagina
"""
_HEADINGS = set(_NOUNS.split())


def label_from_text(labels: Labels, text: str) -> Any:
    """Return the label that a user means by some text."""
    if isinstance(labels, IntegerLabels):
        whole, _, fraction = text.partition(".")  # pandas may spell an id as 12.0
        return int(whole) if is_plain_integer(whole) and not fraction.strip("0") else text
    if text in labels:
        return text
    if is_plain_integer(text) and int(text) in labels:
        return int(text)
    spellings = usual_spelling(text), text.removeprefix("'")  # the second for a guarded formula
    found = next((spelling for spelling in spellings if spelling in labels), text)
    if isinstance(labels, AliasedLabels) and not (is_numeric(text) or is_heading(text)):
        return unaliased(labels, found)  # a weight or a header is not taken for a path
    return found


def is_heading(name: str) -> bool:
    """Tell whether a name is one that a column of nodes would have."""
    words = [word.removesuffix("s") for word in words_of(name)]
    return (
        is_wordy(name)
        and bool(words)
        and all(word in _HEADINGS or word + "s" in _HEADINGS for word in words)
    )
