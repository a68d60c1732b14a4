"""Nodes and their weights, in any form that `pagerank` takes, brought onto the cluster."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from perron.errors import InputError
from perron.graph.labels import labels_from, plain
from perron.graph.node_weights import node_weights
from perron.spark.columns import node_rows
from perron.spark.intake import Stock
from perron.spark.session import is_frame


def node_stock(links: Stock, given: Any, role: str) -> Stock:
    """Bring a DataFrame, a label, some labels or a mapping into the columns ``node, weight``."""
    if is_frame(given):
        return Stock.of_rows(links.cluster, node_rows(given, role, links.is_text))
    if hasattr(given, "iloc"):
        raise InputError(f"{role}: on Spark, give a pandas object as a mapping or a list")
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    named = list(map(plain, given))
    for label in named:
        if not (isinstance(label, str) if links.is_text else _is_id(label)):
            kind = "text" if links.is_text else "integers"
            raise InputError(
                f"{role}: the label {label!r} is not in the graph; its labels are {kind}"
            )
    labels = labels_from(list(dict.fromkeys(named)))
    weights = node_weights(labels, given if isinstance(given, Mapping) else named, role)
    try:
        nodes = pa.array(labels.tolist(), links.schema.types[0])
    except UnicodeEncodeError as error:
        raise InputError(f"{role}: the label {error.object!r:.80} is not UTF-8 text") from None
    table = pa.table({"node": nodes, "weight": weights.dense(len(labels))})
    return Stock.of_table(links.cluster, table)


def _is_id(label: object) -> bool:
    return type(label) is int and -(2**63) <= label < 2**63
