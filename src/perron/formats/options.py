"""The options of every reader, and what a reader gives back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from perron.graph.graph import Graph
from perron.graph.tables import ColumnName, WeightName


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about a file. None means "work it out"; see `perron.read`."""

    source: ColumnName = None
    target: ColumnName = None
    weight: WeightName = None
    header: bool | None = None
    delimiter: str | None = None
    comments: str | None = None
    directed: bool | None = None
    nodes: Any = None


class Loaded(NamedTuple):
    """A graph, and a few words on each decision that went into reading it."""

    graph: Graph
    notes: list[str]
