"""Lists of links among a graph's nodes: candidates, and edits."""

from __future__ import annotations

import numpy as np

from perron.formats.lists.spelling import label_from_text
from perron.formats.options import ReadOptions
from perron.formats.read_file import parse
from perron.formats.streams.opening import Location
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
