"""Gathering a graph that a file declares node by node and edge by edge."""

from __future__ import annotations

import functools
from array import array

import numpy as np

from perron.errors import InputError
from perron.formats.streams import limits
from perron.graph.edges import Edges
from perron.graph.labels import Labels, labels_from
from perron.runtime.arrays import Vector
from perron.tables.column_names import weight_column
from perron.tables.link_columns import WeightName
from perron.tables.link_values import checked_weights
from perron.tables.parsed import Parsed
from perron.tables.written_numbers import decimal_mark, to_number, typed_labels

_ITEM_BYTES = 200  # what Python takes for a node or an edge


class Drawing:
    """Nodes that have ids and perhaps names, and edges that have attributes."""

    def __init__(self, weight: WeightName) -> None:
        if not isinstance(weight, str | bool | None):
            raise InputError("here the weights are an attribute, so give its name")
        self._asked = weight
        self._numbers: dict[str, int] = {}
        self._declared: set[str] = set()
        self._ends, self._lines, self._both_ways = array("I"), array("q"), array("b")
        self.names: dict[str, str] = {}
        self.attributes: dict[str, dict[int, str]] = {}
        """Those that could be weights: the value of each edge that has one."""
        self.defaults: dict[str, str] = {}
        self.undirected = False
        """The direction of edges that state none of their own."""
        self._could_weigh = functools.cache(self._is_candidate)

    def _is_candidate(self, attribute: str) -> bool:
        if isinstance(self._asked, str):
            return attribute.casefold() == self._asked.casefold()
        return self._asked is not False and weight_column([attribute]) is not None

    def node(self, key: str | None, line: int) -> str:
        """Declare a node, and return its id."""
        if not key:
            raise InputError(f"line {line}: a node has no id")
        if key in self._declared:
            raise InputError(f"line {line}: the node {key!r} is declared twice")
        self._declared.add(key)
        self._numbers.setdefault(key, len(self._numbers))
        return key

    def edge(
        self, source: str | None, target: str | None, line: int, undirected: bool | None = None
    ) -> None:
        """Add an edge. Its ends become nodes, if they are not yet."""
        if not (source and target):
            raise InputError(f"line {line}: an edge has no {'target' if source else 'source'}")
        numbers = self._numbers
        self._ends.append(numbers.setdefault(source, len(numbers)))
        self._ends.append(numbers.setdefault(target, len(numbers)))
        self._lines.append(line)
        self._both_ways.append(-1 if undirected is None else undirected)
        if len(self._lines) % (1 << 20) == 0:
            items = len(self._lines) + len(numbers)
            limits.check_memory(_ITEM_BYTES * items, f"the first {len(self._lines):,} edges")

    def attribute(self, name: str, value: str) -> None:
        """Give the last edge an attribute."""
        if self._could_weigh(name) and value.strip():
            values, edge = self.attributes.setdefault(name, {}), len(self._lines) - 1
            if values.setdefault(edge, value.strip()) != value.strip():
                raise InputError(
                    f"line {self._lines[edge]}: an edge has several values of {name!r}; "
                    "--unweighted ignores weights"
                )

    def finished(self, *notes: str) -> Parsed:
        """Return the graph."""
        labels, remarks = named_labels(list(self._numbers), self.names)
        remarks = [*notes, *remarks]
        sources, targets = np.array(self._ends, np.uint32).reshape(-1, 2).T.copy()
        edges = Edges(labels, sources, targets, None)
        names = [*self.attributes, *filter(self._could_weigh, self.defaults)]
        if isinstance(self._asked, str) and not names:
            raise InputError(f"no edge has the attribute {self._asked!r}")
        if names:
            name = names[weight_column(names) or 0]
            edges = edges._replace(weights=self._weights(name, edges))
        remarks.append(f"weights from {name}" if names else "unweighted")
        stated = np.array(self._both_ways, np.int8)
        both_ways = np.where(stated < 0, self.undirected, stated > 0)
        return Parsed(edges, remarks, both_ways if len(stated) else self.undirected)

    def _weights(self, name: str, edges: Edges) -> Vector:
        values, default = self.attributes.get(name, {}), self.defaults.get(name, "1")
        texts = [values.get(edge, default) for edge in range(len(self._lines))]
        distinct = list(dict.fromkeys(texts))
        decimal = (any("," in text for text in distinct) and decimal_mark(distinct, "")) or "."
        numbers = {text: to_number(text, decimal) for text in distinct}
        return checked_weights(
            [text if numbers[text] is None else numbers[text] for text in texts],
            lambda edge: f"line {self._lines[edge]}: {edges.describe(edge)}",
        )


def named_labels(ids: list[str], names: dict[str, str]) -> tuple[Labels, list[str]]:
    """Label nodes by their names, if those tell all of them apart, and else by their ids."""
    texts = [names.get(key) or key for key in ids]
    notes = [] if texts == ids else ["labelled by name"]
    if len(set(texts)) < len(texts):
        texts, notes = ids, ["labelled by id, since names repeat"]
    return labels_from(typed_labels(texts)), notes
