"""The options with which every command reads its graph."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar

from perron.cli.parsing import Argument, Option
from perron.cli.terminal import say
from perron.errors import InputError

if TYPE_CHECKING:
    from perron.formats.options import ReadOptions
    from perron.inputs.read import Loaded


_SITE = "Reading a site"
_IN_LIBRARY = {f"{role}_column": role for role in ("source", "target", "weight")}
_IN_LIBRARY |= {"node_list": "nodes", "input_format": "format"}


def is_another_part(word: str, first: str) -> bool:
    """Tell a file like the first from a seed, which could be the name of any other file."""
    same_kind = os.path.splitext(word)[1].lower() == os.path.splitext(first)[1].lower()
    return (
        first != "-"
        and same_kind
        and os.path.exists(word)
        and os.path.isdir(word) == os.path.isdir(first)
    )


@dataclass(frozen=True)
class Reading:
    """Where the graph is, and what the user says about it."""

    topic: ClassVar = "Reading"

    path: Annotated[
        str,
        Argument(
            metavar="SOURCE",
            help="A file, a folder of parts or of HTML, a glob, - for standard input, or "
            "example:python-docs or example:heating-firm.",
        ),
    ]
    more_paths: Annotated[
        list[str] | None,
        Argument(metavar="PART", help="More files of the same graph.", accepts=is_another_part),
    ] = None
    source_column: Annotated[
        str | None, Option(metavar="COLUMN", help="Where links start: a name, or 1 for the first.")
    ] = None
    target_column: Annotated[str | None, Option(metavar="COLUMN", help="Where links end.")] = None
    weight_column: Annotated[str | None, Option(metavar="COLUMN", help="What links weigh.")] = None
    unweighted: Annotated[bool, Option("--unweighted", help="Ignore weights.")] = False
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row names columns.")
    ] = None
    delimiter: Annotated[
        str | None, Option(metavar="TEXT", help="One character, or tab, comma, space and so on.")
    ] = None
    comments: Annotated[
        str | None, Option(metavar="MARKS", help="What starts a comment: '#', '%' or none.")
    ] = None
    directed: Annotated[
        bool | None, Option("--directed/--undirected", help="Whether links go one way or both.")
    ] = None
    node_list: Annotated[
        str | None, Option(metavar="FILE", help="A list of all nodes, isolated ones included.")
    ] = None
    bipartite: Annotated[
        bool, Option("--bipartite", help="Keep sources and targets apart, as user:1 and item:1.")
    ] = False
    matrix: Annotated[
        bool | None, Option("--matrix/--no-matrix", help="Whether a table is a matrix, or links.")
    ] = None
    names: Annotated[
        str | None, Option(metavar="FILE", help="A table of ids and the names to show for them.")
    ] = None
    input_format: Annotated[
        str | None, Option(metavar="FORMAT", help="csv, adjacency, pajek, gml and so on.")
    ] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="If not UTF-8 or UTF-16.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None
    skip_rows: Annotated[int | None, Option(help="How many lines stand above the table.")] = None
    quotes: Annotated[
        bool | None, Option("--quotes/--no-quotes", help="Whether quotation marks enclose fields.")
    ] = None
    decimal: Annotated[
        str | None, Option(metavar="MARK", help="The decimal mark of weights: '.' or ','.")
    ] = None
    nofollow: Annotated[
        str | None,
        Option(
            metavar="RULE", topic=_SITE, help="What such links do: drop (the default) or dilute."
        ),
    ] = None
    external: Annotated[
        str | None,
        Option(
            metavar="RULE", topic=_SITE, help="What such links do: drop (the default) or dilute."
        ),
    ] = None
    main_only: Annotated[
        bool, Option("--main-only", topic=_SITE, help="Keep only links in the main text.")
    ] = False
    raw: Annotated[
        bool, Option("--raw", topic=_SITE, help="Take every followed hyperlink as it stands.")
    ] = False

    def options(self) -> "ReadOptions":
        """Return the same options as the library takes them."""
        from perron.formats.options import ReadOptions

        if self.unweighted and self.weight_column is not None:
            raise InputError("give either --unweighted or --weight-column, not both")
        given = {_IN_LIBRARY.get(name, name): value for name, value in vars(self).items()}
        del given["path"], given["more_paths"]
        if given.pop("unweighted"):
            given["weight"] = False
        return ReadOptions(**given)

    def load(self) -> "Loaded":
        """Read the graph, and say in one line how it was understood."""
        from perron.formats.streams.opening import display_name
        from perron.inputs.read import load

        loaded = load([self.path, *(self.more_paths or [])], self.options())
        size = f"{loaded.graph.n_nodes:,} nodes, {loaded.graph.n_links:,} links"
        say(f"{display_name(self.path)}: {'; '.join([size, *loaded.notes])}")
        return loaded
