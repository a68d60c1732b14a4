"""`perron.read`: from any supported source to a Graph."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, NamedTuple

from perron.errors import InputError
from perron.formats.options import SITE_OPTIONS, TABLE_OPTIONS, ReadOptions
from perron.formats.parts import find_parts, read_parts
from perron.formats.read_file import Export, ldbc_files, parse
from perron.formats.streams import limits
from perron.formats.streams.opening import Location, blamed_on, local_path
from perron.inputs.building import Wishes, build, in_library_terms, warn_of_guesses
from perron.inputs.graph import Graph, assemble, graph_of, parts_of
from perron.inputs.objects import links_in, type_name
from perron.tables.link_columns import ColumnName, WeightName
from perron.tables.parsed import GraphParts, Parsed

if TYPE_CHECKING:
    from perron.site.facts import Site, SiteRules


class Loaded(NamedTuple):
    """A graph, notes on how it was read, and the site if it is that of one."""

    graph: Graph
    notes: list[str]
    site: Site | None = None


def read(
    path: Any,
    *,
    source: ColumnName = None,
    target: ColumnName = None,
    weight: WeightName = None,
    header: bool | None = None,
    delimiter: str | None = None,
    comments: str | None = None,
    directed: bool | None = None,
    nodes: Any = None,
    format: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_rows: int | None = None,
    quotes: bool | None = None,
    decimal: str | None = None,
    nofollow: str | None = None,
    external: str | None = None,
    main_only: bool = False,
    raw: bool = False,
    bipartite: bool = False,
    matrix: bool | None = None,
    names: Any = None,
) -> Graph:
    """Read a graph from files or an object. What is not given is worked out from the contents.

    Parameters
    ----------
    path
        A table of links, a graph file, a saved graph or a crawler's export, compressed or not;
        a folder of parts, a glob or a list of paths; a folder of HTML; "-" for standard input;
        "example:python-docs" or "example:heating-firm"; or a data frame, a matrix or another
        library's graph.
    source, target, weight
        Columns, by name or by position counted from 0. ``weight=False`` ignores weights.
        In GraphML, GEXF and GML, `weight` names an attribute.
    header
        Whether the first row names the columns.
    delimiter
        One character. A space stands for any run of spaces and tabs.
    comments
        The marks, "#" or "%", that start a comment even when text follows at once; or "none".
    directed
        If false, each edge is a link both ways; if true, one way, whatever the file declares.
    nodes
        Every node, isolated ones included, in the order wanted: labels, or a file of them.
    format
        "csv", "jsonl", "json", "xlsx", "parquet", "arrow", "adjacency", "ldbc", "mtx", "konect",
        "metis", "pajek", "graphml", "gexf", "gml", "node-link" or "perron".
    encoding
        Any that Python knows. UTF-8 and UTF-16 are recognised unasked.
    sheet
        The name of a workbook's sheet.
    skip_rows
        How many lines stand above the table.
    quotes
        If false, quotation marks are text like any other.
    decimal
        The decimal mark of the weights: "." or ",".
    nofollow, external
        For a site, what such links do: "drop", the default, or "dilute".
    main_only
        For a site, keep only the links in the main text.
    raw
        For a site, take every followed hyperlink as it stands.
    bipartite
        Whether sources and targets are two kinds of node. Each label is then a pair of its side,
        which is the name of its column, and itself: ``("user", 1)``.
    matrix
        Whether a table is a matrix, or else a list of links.
    names
        Names to label the nodes with in place of their ids: a mapping, a table or a file.

    Raises
    ------
    InputError
        If the file is faulty, too large, or could be read in two ways. The message names the
        cause, and the option that settles it.

    Warns
    -----
    InputWarning
        If the input could mean another graph, though less plausibly. It says what was chosen.

    Examples
    --------
    >>> read("example:python-docs")
    <Graph of 498 nodes and 6,590 links>
    """
    given = dict(locals())
    loaded = load(given.pop("path"), ReadOptions(**given))
    warn_of_guesses(loaded.notes)
    return loaded.graph


def load(source: Any, options: ReadOptions) -> Loaded:
    """Read a graph, with notes on how the input was understood."""
    paths = _paths(source)
    if not paths:
        return _load_object(source, options)
    path, parts = paths[0], find_parts(paths)
    if parts is None and path != "-" and os.path.isdir(folder := local_path(path)):
        from perron.site.folder import site_from_folder

        with blamed_on(path):
            unfit = (*TABLE_OPTIONS, "format", "encoding", "sheet", "skip_rows")
            options.refuse(unfit, "this is a folder")
            rules = _site_rules(options)
        site = site_from_folder(folder, rules)
        return Loaded(graph_of(site.links), list(site.notes), site)
    path, options, siblings = (path, options, []) if parts else ldbc_files(path, options)
    found = read_parts(parts, options) if parts else parse(path, options)
    with blamed_on(path):
        if isinstance(found, Export):
            from perron.site.rules import site_from_table

            site = site_from_table(found.table, _site_rules(options))
            site.file = os.path.abspath(os.path.expanduser(path))
            return Loaded(graph_of(site.links), [*found.notes, *site.notes], site)
        options.refuse(SITE_OPTIONS, "this is no crawler's export or folder of HTML")
        if isinstance(found, Parsed):
            found.notes.extend(siblings)
            limits.check_graph_size(len(found.edges.labels), len(found.edges.sources))
    return _built(found, options, from_file=True)


def _paths(source: Any) -> list[Location]:
    listed = source if isinstance(source, list | tuple) else [source]
    return list(listed) if all(isinstance(each, str | os.PathLike) for each in listed) else []


def _load_object(source: Any, options: ReadOptions) -> Loaded:
    of_files = "header delimiter comments format encoding sheet skip_rows quotes"
    options.refuse((*of_files.split(), *SITE_OPTIONS), f"this is a {type_name(source)}, not a file")
    with in_library_terms():
        found = parts_of(source) if isinstance(source, Graph) else links_in(source, options.columns)
        return _built(found, options, from_file=False)


def _built(found: Parsed | GraphParts, options: ReadOptions, *, from_file: bool) -> Loaded:
    weighted = options.weight is not False
    wishes = Wishes(
        options.directed, options.nodes, weighted, bool(options.bipartite), options.names
    )
    (labels, topology, directed), notes = build(found, wishes, from_file=from_file)
    return Loaded(assemble(labels, topology, directed=directed), notes)


def _site_rules(options: ReadOptions) -> SiteRules:
    from perron.site.facts import SiteRules

    if (
        options.directed is False
        or options.nodes is not None
        or options.names is not None
        or options.weight
        or options.bipartite
    ):
        raise InputError(
            "this is a site, whose rules fix its nodes, weights and direction; name the columns "
            "with --source-column and --target-column to read an export as a plain table"
        )
    if options.weight is False and "dilute" in (options.nofollow, options.external):
        raise InputError("diluting links needs weights, so it cannot go with --unweighted")
    return SiteRules(
        nofollow=options.nofollow or "drop",
        external=options.external or "drop",
        main_only=bool(options.main_only),
        raw=bool(options.raw),
    )
