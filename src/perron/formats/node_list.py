"""Lists of nodes in files: a label on each row, with or without a weight."""

from __future__ import annotations

from typing import Any

from perron.errors import InputError
from perron.formats import records
from perron.formats.dialect import is_number, is_plain_integer, sniff_syntax
from perron.formats.edge_list import read_edge_list, read_head
from perron.formats.options import ReadOptions
from perron.formats.source import Location, open_source
from perron.graph.edges import Edges
from perron.graph.labels import IntegerLabels, Labels, labels_from

_HEADINGS = {"node", "nodes", "label", "id", "name", "url", "page", "seed", "seeds", "target"}


def label_from_text(labels: Labels, text: str) -> Any:
    """Return the label that a user means by some text."""
    return int(text) if isinstance(labels, IntegerLabels) and is_plain_integer(text) else text


def read_node_list(location: Location, labels: Labels) -> dict[Any, float]:
    """Return the weight of each listed label, typed as in `labels`. By default it is 1."""
    weights: dict[Any, float] = {}
    with open_source(location) as stream:
        head, sample = read_head(stream)
        syntax = sniff_syntax(sample, ReadOptions())
        rows = [
            (block, record, row)
            for block in records.blocks(head, stream, syntax)
            for record, row in enumerate(block.rows())
        ]
        for position, (block, record, row) in enumerate(rows):
            whole = syntax.delimiter.join(row)
            weighted = len(row) == 2 and is_number(row[1]) and whole not in labels
            label = label_from_text(labels, row[0] if weighted else whole)
            if position == 0 and row[0].casefold() in _HEADINGS and label not in labels:
                continue
            if label in weights:
                raise InputError(f"line {block.line_of(record)}: the label {label!r} is repeated")
            weights[label] = float(row[1]) if weighted else 1.0
        if not weights:
            raise InputError("there are no nodes: it is empty")
    return weights


def read_links(location: Location, labels: Labels, options: ReadOptions | None = None) -> Edges:
    """Return the links in a file, their labels typed as in `labels`."""
    with open_source(location) as stream:
        edges, _ = read_edge_list(stream, options or ReadOptions())
    typed = [label_from_text(labels, str(label)) for label in edges.labels]
    return edges._replace(labels=labels_from(typed))
