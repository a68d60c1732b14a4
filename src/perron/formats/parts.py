"""Many files as one graph: a folder of parts, Hive partitions, a glob, or several paths."""

from __future__ import annotations

import os
import re
from dataclasses import replace

import numpy as np

from perron.errors import InputError
from perron.formats.options import ReadOptions
from perron.formats.pile import Pile
from perron.formats.read_file import Export, parse
from perron.formats.streams.opening import PACKED_ENDING, Location, blamed_on
from perron.tables.parsed import GraphParts, Guess, Parsed

VERSION_LOGS = ("_delta_log", ".hoodie")
VERSIONED = "this table keeps outdated files too; export it to plain Parquet first"

_TABLES = "csv tsv txt tab edges edgelist json jsonl ndjson parquet pq arrow feather xlsx"


def find_parts(paths: list[Location]) -> list[str] | None:
    """List the files that some paths mean, unless they are one plain file or one site."""
    found: list[str] = []
    for path in (os.path.expanduser(each) for each in paths):
        if os.path.isdir(path) and path != "-":
            with blamed_on(path):
                inside = _files_in(path)
                if not inside and len(paths) > 1:
                    raise InputError("there are no tables in this folder")
            found += inside
        elif (
            not os.path.exists(path)
            and re.search(r"[*?[]", path)
            and not path.startswith("example:")
        ):
            with blamed_on(path):
                matches = _matches(path)
            if not matches:
                raise InputError(f"{path}: no file matches this pattern")
            files = [each for each in matches if not os.path.isdir(each)]
            found += files if files and "**" in path else find_parts([*matches]) or matches
        elif len(paths) == 1:
            return None
        else:
            found.append(path)
    if len({*map(os.path.realpath, found)}) < len(found):
        raise InputError("a file is named twice, so its links would count double")
    return found or None


def _matches(pattern: str) -> list[str]:
    """List what a glob matches, less what its wildcards would pass over in a folder."""
    import glob

    fixed = os.path.dirname(re.split(r"[*?[]", pattern)[0])
    matches, folders = [], {fixed or os.curdir}
    for match in sorted(glob.glob(pattern, recursive=True)):
        *between, name = os.path.relpath(match, fixed or os.curdir).split(os.sep)
        if not _is_aside(name) and "_temporary" not in between:
            matches.append(match)
            folders.update(os.path.join(fixed, *between[: at + 1]) for at in range(len(between)))
    if any(os.path.isdir(os.path.join(each, log)) for each in folders for log in VERSION_LOGS):
        raise InputError(VERSIONED)
    return matches


def _is_aside(name: str) -> bool:
    """Recognise what Spark and Hadoop leave beside the data, and a folder's description."""
    return re.match(r"[._]|~\$|(readme|licen[cs]e)(?![a-z])", name, re.IGNORECASE) is not None


def _files_in(folder: str) -> list[str]:
    """List the tables in a folder, or none if it holds pages of HTML."""
    kinds: dict[str, list[str]] = {}
    for place, folders, names in os.walk(folder):
        is_iceberg = any(name.endswith(".metadata.json") for name in names)
        if is_iceberg or any(log in folders for log in VERSION_LOGS):
            raise InputError(VERSIONED)
        folders[:] = sorted(name for name in folders if name[0] not in "._")
        for name in sorted(names):
            extension = os.path.splitext(PACKED_ENDING.sub("", name))[1].lower().removeprefix(".")
            if extension in ("html", "htm", "xhtml"):
                return []
            is_part = extension in _TABLES.split() or (not extension and re.match(r"part|\d", name))
            if is_part and not _is_aside(name):
                kinds.setdefault(extension, []).append(os.path.join(place, name))
    if len(kinds) > 1:
        example = os.path.join(folder, "**", os.path.basename(next(iter(kinds.values()))[0]))
        pattern = re.sub(r"[^/\\.]*(\.[^/\\]*)?$", r"*\1", example, count=1)
        raise InputError(
            f"it holds several kinds of file; pick one with a pattern such as {pattern}"
        )
    return next(iter(kinds.values()), [])


def read_parts(paths: list[str], options: ReadOptions) -> Parsed | GraphParts | Export:
    """Read files one after another, keeping only their links. The first sets the columns."""
    if len(paths) == 1:
        return parse(paths[0], options)
    pile, first, notes, exports = Pile(), None, [], []
    like = None
    for path in paths:
        if not os.path.isfile(path) or os.path.getsize(path):
            # Given nodes, a table may be empty, as some of Spark's parts are.
            found = parse(path, replace(options, nodes=()), like=like)
            if isinstance(found, Export):
                exports.append(found)
                continue
            part = found.listed() if isinstance(found, GraphParts) else found
            if part.if_empty:  # a header may have a file to itself
                like = like or part.layout
            else:
                with blamed_on(path):
                    first = _matching(first, part)
                notes += [note for note in part.notes if first is part or isinstance(note, Guess)]
                pile.add_numbered(part.edges, part.undirected)
                first = first._replace(edges=first.edges.chosen(np.arange(0)))  # lets its links go
                like = first.layout
    if exports:
        return _joined(exports, whole=first is None)
    if first is None and options.nodes is None:
        raise InputError(f"there are no links: all {len(paths):,} files are empty")
    whole, notes = pile.parsed(), [f"{len(paths):,} files", *dict.fromkeys(notes)]
    return (first or whole)._replace(edges=whole.edges, notes=notes, undirected=whole.undirected)


def _matching(first: Parsed | None, part: Parsed) -> Parsed:
    """Return the first part, if this one is of the same table."""
    edges = part.edges
    if part.layout is None or part.layout.has_lists:  # else each node has a link
        linked = np.zeros(len(edges.labels), bool)
        linked[edges.sources] = linked[edges.targets] = True
        if not linked.all():
            raise InputError("it has isolated nodes, which one of several files cannot keep")
    if first is not None and (first.edges.weights is None) != (edges.weights is None):
        raise InputError("some of the files have weights and some have none; see --unweighted")
    return first or part


def _joined(exports: list[Export], *, whole: bool) -> Export:
    import pyarrow as pa

    if not whole or len({tuple(each.table.column_names) for each in exports}) > 1:
        raise InputError("a crawler's export can only be joined with others of the same columns")
    notes = [f"{len(exports):,} files", *exports[0].notes]
    return Export(pa.concat_tables(each.table for each in exports), notes)
