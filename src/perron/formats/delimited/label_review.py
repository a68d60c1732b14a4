"""A second look at text labels, once all are known."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from perron.errors import InputError
from perron.formats.delimited._tidy import parse_integers
from perron.graph.edges import Edges
from perron.graph.labels import IntegerLabels, Labels, TextLabels, find, labels_from
from perron.graph.numbering import in_ascending_order, in_order_of_appearance, number_nodes
from perron.runtime.wording import counted
from perron.tables.link_columns import Layout
from perron.tables.parsed import Guess, Parsed
from perron.tables.written_numbers import is_plain_integer

_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:\.0+)?")
_GLANCE = 1000


def as_integers_if_all_are(edges: Edges) -> Edges:
    """Turn text labels into integers, if each is one. The fast reader takes wide ones for text."""
    if not isinstance(edges.labels, TextLabels):
        return edges
    values = np.empty(len(edges.labels), np.int64)
    if not parse_integers(edges.labels.text, edges.labels.offsets, values):
        return edges
    return Edges(*in_ascending_order(values, edges.sources, edges.targets), edges.weights)


def without_repeats_of_header(parsed: Parsed, layout: Layout, *, in_workbook: bool) -> Parsed:
    """Drop the links that spell the header, if no other link has either of its words."""
    edges, names = parsed.edges, [(layout.header or [])[at] for at in layout.columns[:2]]
    if not isinstance(edges.labels, TextLabels) or names[0] == names[1]:
        return parsed
    source, target = (_position(edges.labels, name) for name in names)
    if source < 0 or target < 0:
        return parsed
    repeats = (edges.sources == source) & (edges.targets == target)
    kept = edges.chosen(~repeats)
    if not len(kept.sources) or any(np.isin(ends, (source, target)).any() for ends in kept[1:3]):
        return parsed
    is_left = np.ones(len(edges.labels), bool)
    is_left[[source, target]] = False
    number = (np.cumsum(is_left) - 1).astype(np.uint32)
    kept = Edges(edges.labels[is_left], number[kept.sources], number[kept.targets], kept.weights)
    kept, undirected = as_integers_if_all_are(kept), parsed.undirected
    if in_workbook and isinstance(kept.labels, TextLabels):  # where no quotes can mark a true link
        return parsed._replace(notes=[Guess("took a row that repeats the header for a link")])
    return parsed._replace(
        edges=kept,
        notes=[f"{counted(repeats.sum(), 'repeat')} of the header passed over"],
        undirected=undirected if isinstance(undirected, bool) else undirected[~repeats],
    )


def _position(labels: TextLabels, text: str) -> int:
    """Find one label, or return -1, without indexing them all."""
    wanted = np.frombuffer(text.encode(), np.uint8)
    fitting = np.flatnonzero(np.diff(labels.offsets) == len(wanted))
    for at, byte in enumerate(wanted):
        fitting = fitting[labels.text[labels.offsets[fitting] + at] == byte]
    return int(fitting[0]) if len(fitting) else -1


def under_counts_and_names(edges: Edges, is_directed: bool) -> tuple[Edges, list[str]]:
    """Recognise first rows that are no links: the counts of nodes and links, and their names."""
    labels, count = edges.labels, len(edges.sources)
    if count < 3 or edges.weights is not None or not is_directed:
        return edges, []
    first = labels[int(edges.sources[0])], labels[int(edges.targets[0])]
    if isinstance(labels, IntegerLabels):
        could_count = count > 3 and first[1] == count - 1 and first[0] >= len(labels) - 2 > 1
        doubt = Guess(
            "took the first row for a link, though it could count them; see --skip-rows 1"
        )
        return edges, [doubt] * (could_count and first[0] >= 3)
    second = labels[int(edges.sources[1])], labels[int(edges.targets[1])]
    if (
        not is_plain_integer(first[0])
        or not is_plain_integer(second[0])
        or is_plain_integer(second[1])
    ):
        return edges, []
    is_id = np.fromiter(map(is_plain_integer, labels), bool, len(labels))
    start = int(is_plain_integer(first[1]))
    end = start + int(is_id[edges.targets[start:]].argmax())
    ids = edges.sources[start:end]
    number = np.full(len(labels), -1)
    number[ids] = np.arange(len(ids))
    sources, targets = number[edges.sources[end:]], number[edges.targets[end:]]
    is_listing = len(ids) > 1 and is_id[ids].all() and np.count_nonzero(number >= 0) == len(ids)
    if not is_listing or (sources < 0).any() or (targets < 0).any():
        return edges, []
    if start and int(first[0]) != len(ids):
        return edges, []
    nodes = labels_from([*map(int, labels[ids])])
    edges = Edges(nodes, sources.astype(np.uint32), targets.astype(np.uint32), None)
    note = f"took the first {end:,} rows for a list of the nodes and their names"
    if start:
        return edges, [f"{note}, which --names with this same file shows"]
    return edges, [Guess(f"{note}; --no-header reads them as links")]


def reviewed(edges: Edges) -> tuple[Edges, list[str]]:
    """Look over text labels for signs that one node has two spellings.

    pandas and spreadsheets turn a column of ids into ``1.0, 2.0``. That is undone if the other
    column holds plain integers. Labels that no eye could tell apart are merged. Anything less
    certain is left as it is, and pointed out.
    """
    if isinstance(edges.labels, IntegerLabels):
        return edges, []
    first = edges.labels[:_GLANCE].tolist()
    if 2 * sum(_WHOLE.fullmatch(label) is not None for label in first) < len(first):
        return _without_twins(edges)
    labels = edges.labels.tolist()
    is_plain = np.fromiter(map(is_plain_integer, labels), bool)
    stems = [found[1] if (found := _WHOLE.fullmatch(label)) else "" for label in labels]
    for floats, plain in ((edges.sources, edges.targets), (edges.targets, edges.sources)):
        if is_plain[plain].all() and not is_plain[floats].any() and all(stems):
            values = np.array(list(map(int, stems)), np.int64)
            numbered = number_nodes(values[edges.sources], values[edges.targets])
            example = labels[floats[0]]
            return Edges(*numbered, edges.weights), [f"ids such as {example} read as integers"]
    if is_plain.all() or not is_plain.any():
        return edges, []
    odd = labels[int(is_plain.argmin())]
    if re.match(r"[0-9]+\s+# ", odd):
        raise InputError(f"the label {odd!r} holds a comment, which needs a line of its own")
    edges, notes = _without_twins(edges)
    return edges, [f"labels are text, since {odd!r} is no plain integer", *notes]


def usual_spelling(label: str) -> str:
    """Compose accents, and make non-breaking spaces plain. Neither change can be seen."""
    return unicodedata.normalize("NFC", label).replace("\u00a0", " ").replace("\u202f", " ")


def unseen_twins(labels: Labels) -> dict[str, str]:
    """Map each label that looks exactly like another, in its usual spelling, to that one."""
    spellings = ((label, usual_spelling(label)) for label in _suspects(labels))
    return {label: usual for label, usual in spellings if usual != label and usual in labels}


def _suspects(labels: Labels) -> Labels:
    """Leave out, where there are many, the labels that are ASCII with no space at an end."""
    if not isinstance(labels, TextLabels) or not len(labels):
        return labels
    text, bounds = labels.text[: labels.offsets[-1]], labels.offsets
    suspect = (text[bounds[:-1]] == ord(" ")) | (text[bounds[1:] - 1] == ord(" "))
    if text.max() > 127:
        suspect |= np.maximum.reduceat(text, bounds[:-1]) > 127
    return labels[np.flatnonzero(suspect)]


def _without_twins(edges: Edges) -> tuple[Edges, list[str]]:
    labels, notes = edges.labels, []
    # Inside quotes a space may be meant, so those twins are only pointed out.
    for label in _suspects(labels):
        if label != label.strip() and label.strip() in labels:
            notes.append(f"{label!r} and {label.strip()!r} are different nodes")
            break
    if twins := unseen_twins(labels):
        number = np.arange(len(labels), dtype=np.uint32)
        number[find(labels, twins)] = find(labels, twins.values())
        merged = in_order_of_appearance(labels, number[edges.sources], number[edges.targets])
        edges = Edges(*merged, edges.weights)
        notes.append(f"two spellings of {next(iter(twins.values()))!r} that look alike merged")
    return edges, notes
