"""Lists of links among a graph's nodes: candidates, and edits."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from perron.errors import InputError
from perron.formats.lists.spelling import label_from_text
from perron.formats.options import ReadOptions
from perron.formats.read_file import parse
from perron.formats.streams.opening import Location, display_name, open_aside
from perron.graph.edges import Edges
from perron.graph.labels import IntegerLabels, Labels, find, labels_from
from perron.tables.parsed import GraphParts, Parsed


def read_links(location: Location, labels: Labels, options: ReadOptions | None = None) -> Edges:
    """Return the links in a file, their labels typed as in `labels`.

    An undirected edge is a link each way. The rules for sites never apply.
    """
    options = options or ReadOptions()
    found = parse(location, options, labels)
    found = found.listed() if isinstance(found, GraphParts) else found
    assert isinstance(found, Parsed)
    edges = found.edges.both_ways(found.both_ways(options.directed))
    if isinstance(labels, IntegerLabels) and isinstance(edges.labels, IntegerLabels):
        return edges
    typed = [
        label_from_text(labels, str(label)) if isinstance(label, int | str) else label
        for label in edges.labels
    ]
    distinct = labels_from(list(dict.fromkeys(typed)))
    number = find(distinct, typed).astype(np.uint32)
    return Edges(distinct, number[edges.sources], number[edges.targets], edges.weights)


def read_changes(
    location: Location, labels: Labels, action: str, say: Callable[[str], None]
) -> Edges:
    """Read a file of links. Of a plan that `optimize` wrote, take the rows of one action."""
    with _rereadable(location) as file:
        links = read_links(file, labels)
        try:
            actions = read_links(file, labels, ReadOptions("action", "source", weight=False))
        except InputError:
            return links
    wanted = actions.sources == find(actions.labels, [action])
    if not wanted.all():
        taken = f"taking only the {wanted.sum():,} rows whose action is {action}"
        say(f"{display_name(location)}: {taken}")
    return links.chosen(wanted)


def read_pairs_of_links(location: Location, labels: Labels) -> list[Any]:
    """Read a file with two links on each row, in four columns."""
    with _rereadable(location) as file:
        halves = [
            read_links(file, labels, ReadOptions(at, at + 1, weight=False, header=False))
            for at in (0, 2)
        ]
    rows = list(zip(*(half.rows() for half in halves), strict=True))
    has_header = not any(end in labels for link in rows[0] for end in link[:2])
    return rows[has_header:]


@contextmanager
def _rereadable(location: Location) -> Iterator[Location]:
    """Keep what comes through a pipe, which gives it only once."""
    if location != "-" and (os.path.isfile(location) or not os.path.exists(location)):
        yield location
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = os.path.join(folder, "links")
        with open_aside(location) as source, open(copy, "wb") as stream:
            stream.write(source.content())
        try:
            yield copy
        except InputError as error:
            raise InputError(str(error).replace(copy, display_name(location))) from None
