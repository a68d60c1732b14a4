"""The one judge of tables: which columns hold the links, in a frame or in a file."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from perron.errors import InputError
from perron.graph.edges import Edges
from perron.graph.labels import IntegerLabels, Labels, TextLabels
from perron.tables.cells import are_row_numbers, could_be_unix_times, is_total, kind_of
from perron.tables.column_names import (
    column_position,
    could_name_weights,
    id_space,
    name_two_kinds,
    weight_column,
    words_of,
)
from perron.tables.find_ends import Evidence, is_arrow
from perron.tables.parsed import Guess, Parsed
from perron.tables.written_numbers import decimal_mark, is_number, is_numeric, is_plain_integer

ColumnName: TypeAlias = str | int | None
WeightName: TypeAlias = ColumnName | Literal[False]


class ColumnOptions(NamedTuple):
    """What the user said about a table's columns. None means "work it out"."""

    source: ColumnName = None
    target: ColumnName = None
    weight: WeightName = None
    header: bool | None = None
    decimal: str | None = None
    matrix: bool | None = None
    bipartite: bool = False
    like: Layout | None = None
    """That of an earlier part of the same table."""


class Sample(NamedTuple):
    """The first rows of a table, as text."""

    header: list[str] | None
    body: list[list[str]]
    delimiter: str = "\t"


class LinkColumns(NamedTuple):
    """Positions of the columns that make a link."""

    source: int
    target: int
    weight: int | None


class Layout(NamedTuple):
    """Where the links are in a table."""

    width: int
    header: list[str] | None
    columns: LinkColumns
    direction: int | None = None
    blank: tuple[int, ...] = ()
    """Columns that were left out for being empty in the sample, and so must stay empty."""
    decimal: str | None = None
    has_lists: bool = False
    """Whether each row lists several targets."""
    guesses: tuple[Guess, ...] = ()
    has_typed_cells: bool = False
    """Whether a weight with a point may have been a number, among text with decimal commas."""

    def notes(self) -> list[str]:
        """Say how the table was understood."""
        names = [name or str(at + 1) for at, name in enumerate(self.header or [""] * self.width)]
        source, target, weight = self.columns
        unused = set(range(self.width)) - {*self.columns, self.direction, *self.blank}
        ignored = ", ".join(names[at] for at in sorted(unused)[:12]) + ", ..." * (len(unused) > 12)
        return [
            f"header {names[source]} -> {names[target]}" if self.header else "no header",
            "unweighted" if weight is None else f"weights from column {names[weight]}",
            *(["decimal commas"] if self.decimal == "," and weight is not None else []),
            *([f"columns ignored: {ignored}"] if ignored else []),
            *self.guesses,
        ]

    def describe(self, parsed: Parsed, *, bipartite: bool = False) -> Parsed:
        """Add to the links what the table says about them, and any doubt that they raise."""
        notes = [*self.notes(), *parsed.notes]
        if _has_empty_label(parsed.edges.labels):
            notes.append(Guess("took empty text for a node; drop those rows if they have no link"))
        if self.header is None:
            return parsed._replace(notes=notes + _doubt_about_weights(parsed.edges), layout=self)
        source, target = (self.header[at] for at in self.columns[:2])
        spaces = id_space(source), id_space(target)
        two_sided = all(spaces) and spaces[0] != spaces[1]
        if two_sided:
            source, target = spaces
        elif not bipartite and name_two_kinds(source, target) and _overlap(parsed.edges):
            notes.append(
                Guess(
                    f"took a {source} and a {target} with the same id for one node; "
                    "--bipartite keeps them apart"
                )
            )
        is_named = source != target and not (source.isdigit() or not source or not target)
        sides = (source, target) if is_named else parsed.sides
        return parsed._replace(notes=notes, layout=self, sides=sides, two_sided=two_sided)


def sniff_layout(sample: Sample, options: ColumnOptions) -> Layout:
    """Find the link columns of a table, given its first rows."""
    header, body, delimiter = sample
    width = len(body[0] if header is None else header)
    if width < 2:
        raise InputError(f"links need a source and a target column, but there is {width}")
    if (like := options.like) is not None:
        options, header = _as_before(options, like, header, width), header or like.header
    cells = [[fields[at] if at < len(fields) else "" for fields in body] for at in range(width)]
    names = header or [str(at + 1) for at in range(width)]
    blank = [
        at for at in range(width) if body and not any(cells[at]) and not (header and header[at])
    ]
    source, target, weight = (
        None if name is None or isinstance(name, bool) else _position(names, name, role)
        for role, name in zip(("source", "target", "weight"), options[:3], strict=True)
    )
    evidence = Evidence(header, cells)
    spare = [at for at in range(width) if at not in (source, target, weight, *blank)]
    if source is None or target is None:
        usable = [at for at in spare if not is_arrow(cells[at])]
        if len(usable) < (source is None) + (target is None):  # reading will name the gap
            usable = sorted({*usable, *blank})
        if len(usable) < (source is None) + (target is None):
            raise InputError("the weights cannot be in the same column as an end of the links")
        source, target = evidence.find_ends(usable, source, target)
    if source == target:
        raise InputError("the source and the target cannot be the same column")
    blank = [at for at in blank if at not in (source, target, weight)]
    spare = [at for at in spare if at not in (source, target) and not is_arrow(cells[at])]
    for column in (cells[at] for at in spare if len(body) > 2):
        if is_total(column[-1]) and kind_of(column[:-1]) in ("time", "integer"):
            raise InputError(f"the last row, {column[-1]!r}, holds totals and no link; remove it")
    if weight is None and options.weight is not False:
        weight = _find_weight(evidence, spare, (source, target))
        if weight is not None and body and not any(cells[weight]):
            blank.append(weight)
            weight = None
    if weight is None and options.weight is True and evidence.is_named:
        raise InputError("weight: no column has a name such as 'weight'; say which it is")
    if weight in (source, target):
        raise InputError("the weights cannot be in the same column as an end of the links")
    decimal = options.decimal
    if decimal is None and weight is not None:
        decimal = decimal_mark(cells[weight], delimiter)
    return Layout(
        width,
        header,
        LinkColumns(source, target, weight),
        next((at for at in spare if _is_direction(names[at], cells[at])), None),
        (*blank,),
        decimal,
        has_lists=kind_of(cells[target]) == "list" != kind_of(cells[source]),
        guesses=(*evidence.guesses,),
    )


def _as_before(
    options: ColumnOptions, like: Layout, header: list[str] | None, width: int
) -> ColumnOptions:
    """Hold a later part of a table to the columns of the first, in whatever order it has them."""
    columns: list[Any] = list(like.columns)
    if header is not None and like.header is not None and header != like.header:
        wanted = [None if at is None else like.header[at] for at in like.columns]
        if missing := [name for name in wanted if name is not None and name not in header]:
            raise InputError(f"it has no column {missing[0]!r}, so it is no part of the same table")
        columns = [None if name is None else header.index(name) for name in wanted]
    elif width != like.width:
        raise InputError(f"it has {width} columns, and the first file has {like.width}")
    weight = options.weight if columns[2] is None else columns[2]
    return options._replace(
        source=columns[0], target=columns[1], weight=weight, decimal=options.decimal or like.decimal
    )


def _position(names: list[str], name: str | int, role: str) -> int:
    """On the command line, where all is text, "1" is the first column unless one has that name."""
    if isinstance(name, str) and is_plain_integer(name) and name not in names:
        return column_position(names, int(name) - 1, role)
    if not isinstance(name, str | int):
        raise InputError(f"{role} must be the name or the position of a column, not {name!r}")
    return column_position(names, name, role)


def _is_direction(name: str, column: list[str]) -> bool:
    if words_of(name) not in (["type"], ["direction"]):
        return False
    words = {cell.lower() for cell in column} - {""}
    return words == {"mutual"} or not words.isdisjoint(("directed", "undirected"))


def _find_weight(evidence: Evidence, spare: list[int], ends: tuple[int, int]) -> int | None:
    names, cells = evidence.names, evidence.cells
    spare = [at for at in spare if kind_of(cells[at]) != "time"]
    if evidence.is_named:
        found = weight_column([names[at] for at in spare])
        amounts = [at for at in spare if could_name_weights(names[at])]
        amounts = [at for at in amounts if cells[at] and all(map(is_numeric, cells[at]))]
        if found is None and amounts:
            doubt = f"took {names[amounts[0]]} for no weights; see --weight-column or --unweighted"
            evidence.guesses.append(Guess(doubt))
        return None if found is None else spare[found]
    is_index = not names[0] or names[0].startswith("Unnamed") or are_row_numbers(cells[0])
    spare = [at for at in spare if at or not is_index]
    numeric = [at for at in spare if any(is_number(cell) or is_numeric(cell) for cell in cells[at])]
    if len(spare) > 1 and evidence.has_header:
        evidence.guesses += [Guess("took no column for weights; see --weight-column")] * bool(
            numeric
        )
        return None
    if len(spare) > 1:
        raise InputError(
            f"there are {len(names)} columns and no header; name the weights with "
            "--weight-column, or pass --unweighted"
        )
    if spare and not numeric and cells[spare[0]]:
        first, others = (
            {cell for at in ends for cell in cells[at][rows]} for rows in (slice(1), slice(1, None))
        )
        is_between = min(ends) < spare[0] < max(ends)  # as a relation is
        if evidence.has_header or (is_between and first & others):
            return None
        raise InputError(
            f"column {spare[0] + 1} holds no weights; pass --header if the first row names the "
            "columns, or else --unweighted"
        )
    if spare and could_be_unix_times(cells[spare[0]]):
        if not evidence.has_header:
            raise InputError(
                f"column {spare[0] + 1} could hold weights or times; pass --weight-column "
                f"{spare[0] + 1} or --unweighted"
            )
        evidence.guesses.append(Guess("took what could be times for weights; see --unweighted"))
    elif spare and spare[0] < max(ends):
        evidence.guesses.append(Guess(f"took {names[spare[0]]} for weights; see --unweighted"))
    return spare[0] if spare else None


def _has_empty_label(labels: Labels) -> bool:
    if isinstance(labels, TextLabels):
        return not np.diff(labels.offsets).all()
    return not isinstance(labels, IntegerLabels) and "" in labels


def _overlap(edges: Edges) -> bool:
    """Tell whether some integer id is both a source and a target."""
    is_source = np.zeros(len(edges.labels), bool)
    is_source[edges.sources] = True
    return isinstance(edges.labels, IntegerLabels) and bool(is_source[edges.targets].any())


def _doubt_about_weights(edges: Edges) -> list[str]:
    """Notice integer weights that are far more like one end than the other end is."""
    if edges.weights is None or not isinstance(edges.labels, IntegerLabels):
        return []
    rows = slice(None, None, len(edges.sources) // 2000 + 1)
    if (edges.weights[rows] % 1).any():
        return []
    sources, targets = (set(edges.labels[ends[rows]]) for ends in edges[1:3])
    weights = set(edges.weights[rows].tolist())

    def likeness(one: set[Any], other: set[Any]) -> float:
        return len(one & other) / len(one | other)

    if len(weights) < 10:
        return []
    rival = max(likeness(weights, sources), likeness(weights, targets))
    if rival < 0.1 + 3 * likeness(sources, targets):
        return []
    return [Guess("took what could be nodes for weights; see --source-column and --target-column")]
