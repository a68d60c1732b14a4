"""Writing a whole graph. What a format cannot hold is refused, and never left out unasked."""

from __future__ import annotations

import importlib
import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import IO, Any, NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np

from perron.errors import InputError
from perron.formats.delimited.label_review import unseen_twins
from perron.formats.saved_graph import write_saved
from perron.formats.streams.atomic import atomic_write, check_writable
from perron.formats.write_table import PADDING, WRITERS, Table, format_for
from perron.graph.edges import pair_keys
from perron.graph.labels import IntegerLabels, Labels, TextLabels, labels_from
from perron.graph.topology import outgoing
from perron.runtime.arrays import Indices, Vector
from perron.tables.parsed import GraphParts

_BATCH = 1 << 14
_COMPRESSORS = {"gz": "gzip", "bz2": "bz2", "xz": "lzma"}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_UNWRITABLE = {
    "csv": re.compile(r"\x00"),
    "tsv": re.compile(r"\x00"),
    "xlsx": re.compile(rf"\x00|\A[{PADDING}]|[{PADDING}]\Z"),
    "graphml": _NOT_IN_XML,
    "gexf": _NOT_IN_XML,
    "net": re.compile(r'["\r\n\x00]'),
}


class _Drawn(NamedTuple):
    """A graph as files list it: by source, and with each undirected edge once."""

    labels: Labels
    sources: Indices
    targets: Indices
    weights: Vector | None
    directed: bool

    def edges(self, first: int = 0) -> Iterator[tuple[int, int, float | None]]:
        """Yield each edge, its nodes numbered from `first`."""
        for start in range(0, len(self.sources), _BATCH):
            span = slice(start, start + _BATCH)
            ends = [(column[span] + first).tolist() for column in (self.sources, self.targets)]
            weights = [None] * len(ends[0]) if self.weights is None else self.weights[span].tolist()
            yield from zip(ends[0], ends[1], weights, strict=True)

    @property
    def direction(self) -> str:
        return "directed" if self.directed else "undirected"


def _graphml(graph: _Drawn) -> Iterator[str]:
    names = [quoteattr(str(label)) for label in graph.labels]
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    if graph.weights is not None:
        yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>'
    yield f'<graph edgedefault="{graph.direction}">'
    yield from (f"<node id={name}/>" for name in names)
    for source, target, weight in graph.edges():
        rest = "/>" if weight is None else f'><data key="weight">{weight}</data></edge>'
        yield f"<edge source={names[source]} target={names[target]}{rest}"
    yield "</graph>\n</graphml>"


def _gexf(graph: _Drawn) -> Iterator[str]:
    names = [quoteattr(str(label)) for label in graph.labels]
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield f'<graph defaultedgetype="{graph.direction}">\n<nodes>'
    yield from (f"<node id={name} label={name}/>" for name in names)
    yield "</nodes>\n<edges>"
    for number, (source, target, weight) in enumerate(graph.edges()):
        rest = "" if weight is None else f' weight="{weight}"'
        yield f'<edge id="{number}" source={names[source]} target={names[target]}{rest}/>'
    yield "</edges>\n</graph>\n</gexf>"


def _gml(graph: _Drawn) -> Iterator[str]:
    yield f"graph [\n  directed {graph.directed:d}"
    pairs = pair_keys(graph.sources, graph.targets)
    if (pairs[1:] == pairs[:-1]).any():
        yield "  multigraph 1"
    for number, label in enumerate(graph.labels):
        name = re.sub(r'[^ -~]|["&]', lambda found: f"&#{ord(found[0])};", str(label))
        yield f'  node [ id {number} label "{name}" ]'
    for source, target, weight in graph.edges():
        rest = "" if weight is None else f" weight {weight:#.17g}"  # a real needs its point
        yield f"  edge [ source {source} target {target}{rest} ]"
    yield "]"


def _pajek(graph: _Drawn) -> Iterator[str]:
    yield f"*Vertices {len(graph.labels)}"
    yield from (f'{number} "{label}"' for number, label in enumerate(graph.labels, 1))
    yield "*Arcs" if graph.directed else "*Edges"
    for source, target, weight in graph.edges(first=1):
        yield f"{source} {target}" if weight is None else f"{source} {target} {weight}"


def _matrix_market(graph: _Drawn) -> Iterator[str]:
    n, field = len(graph.labels), "pattern" if graph.weights is None else "real"
    yield f"%%MatrixMarket matrix coordinate {field} {'general' if graph.directed else 'symmetric'}"
    if graph.labels != IntegerLabels(np.arange(1, n + 1)):
        yield from (f"%label {json.dumps(label)}" for label in graph.labels)
    yield f"{n} {n} {len(graph.sources)}"
    for source, target, weight in graph.edges(first=1):
        ends = f"{source} {target}" if graph.directed else f"{target} {source}"  # lower triangle
        yield ends if weight is None else f"{ends} {weight}"


_GRAPH_WRITERS: dict[str, Callable[[_Drawn], Iterator[str]]] = {
    "graphml": _graphml,
    "gexf": _gexf,
    "gml": _gml,
    "net": _pajek,
    "mtx": _matrix_market,
}


def graph_format_for(path: str | os.PathLike[str]) -> tuple[str, str | None]:
    """Return the format and the compression that a name asks for, if it can be written."""
    check_writable(path)
    if os.fspath(path).lower().endswith(".xlsx"):
        return format_for(path), None
    _, *endings = os.path.basename(path).lower().split(".")
    packing = endings.pop() if endings and endings[-1] in _COMPRESSORS else None
    formats = ["perron", *WRITERS, *_GRAPH_WRITERS]
    if not endings or endings[-1] not in formats:
        listed = ", ".join(f".{name}" for name in formats)
        raise InputError(f"{os.fspath(path)}: the name must end in one of {listed}")
    if packing and endings[-1] in ("perron", "parquet", "arrow", "xlsx"):
        raise InputError(f"{os.fspath(path)}: only text formats can be compressed")
    return endings[-1], packing


def write_graph(
    graph: GraphParts,
    path: str | os.PathLike[str],
    *,
    verbatim: bool = False,
    drop_isolated: bool = False,
) -> int:
    """Write a graph atomically, in the format of the path's extension.

    Return the number of labels that got an apostrophe, as `write_table` does. A table of links
    has no place for isolated nodes, so it refuses them unless `drop_isolated` is set.
    """
    kind, packing = graph_format_for(path)
    if kind == "perron":
        with atomic_write(path) as file:
            write_saved(graph, file)
        return 0
    try:
        drawn = _drawn(graph, _writable_labels(graph.labels, kind))
        if kind in WRITERS:
            _check_isolated(drawn, drop_isolated)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    with ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(atomic_write(path))
        if packing == "gz":  # with neither the draft's name nor the time in its header
            import gzip

            stream = stack.enter_context(gzip.GzipFile("", "wb", 6, stream, 0))  # type: ignore[arg-type]
        elif packing:
            module = importlib.import_module(_COMPRESSORS[packing])
            stream = stack.enter_context(module.open(stream, "wb"))
        if kind in WRITERS:
            return WRITERS[kind](Table(_columns(drawn), verbatim), stream)
        stream.writelines(f"{line}\n".encode() for line in _GRAPH_WRITERS[kind](drawn))
        return 0


def _drawn(graph: GraphParts, labels: Labels) -> _Drawn:
    links = outgoing(graph.topology)
    sources, targets = links.rows(), links.neighbours
    kept: Any = slice(None) if graph.directed else sources <= targets
    weights = links.weights[kept] if len(links.weights) else None
    return _Drawn(labels, sources[kept], targets[kept], weights, graph.directed)


def _writable_labels(labels: Labels, kind: str) -> Labels:
    """Return integers or text, unless the format would merge or spoil some."""
    if isinstance(labels, IntegerLabels):
        return labels
    texts = [str(label) for label in labels]
    pattern = _UNWRITABLE.get(kind)
    for text in texts:
        spoilt = not text.isascii() and re.search(r"[\ud800-\udfff]", text)
        if not text or spoilt or (pattern and pattern.search(text)):
            raise InputError(f"the label {text!r} cannot be written as .{kind}; .perron holds it")
    if (
        kind in WRITERS
        and kind not in ("parquet", "arrow")
        and (twins := unseen_twins(labels_from(texts)))
    ):
        raise InputError(
            f"the label {next(iter(twins))!a} would be read back as its look-alike; .perron keeps "
            "them apart"
        )
    if isinstance(labels, TextLabels):
        return labels
    if len(set(texts)) < len(texts):
        raise InputError("some labels are the same once written as text; .perron keeps them apart")
    return labels_from(texts)


def _check_isolated(graph: _Drawn, drop: bool) -> None:
    isolated = np.ones(len(graph.labels), bool)
    isolated[graph.sources] = isolated[graph.targets] = False
    if isolated.any() and not drop:
        raise InputError(
            f"a table of links would lose the isolated nodes ({isolated.sum():,}, such as "
            f"{graph.labels[int(isolated.argmax())]!r}); write .perron, .graphml, .gexf, .gml, "
            ".net or .mtx, or use perron convert --drop-isolated"
        )


def _columns(graph: _Drawn) -> dict[str, Any]:
    columns: dict[str, Any] = {
        "source": graph.labels[graph.sources],
        "target": graph.labels[graph.targets],
    }
    if graph.weights is not None:
        columns["weight"] = graph.weights
    if not graph.directed:
        columns["type"] = ["Undirected"] * len(graph.sources)  # as Gephi says it
    return columns
