"""The options with which every command reads its graph."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from perron.cli.terminal import announce_compilation, say
from perron.errors import InputError

if TYPE_CHECKING:
    from perron.formats.options import Loaded, ReadOptions


@dataclass(frozen=True)
class Reading:
    """Where the graph is, and what the user says about it."""

    path: Annotated[
        str,
        Argument(metavar="SOURCE", help="A file, - for standard input, or example:python-docs."),
    ]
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

    def options(self) -> "ReadOptions":
        """Return the same options as the library takes them."""
        from perron.formats.options import ReadOptions

        if self.unweighted and self.weight_column is not None:
            raise InputError("give either --unweighted or --weight-column, not both")
        return ReadOptions(
            source=self.source_column,
            target=self.target_column,
            weight=False if self.unweighted else self.weight_column,
            header=self.header,
            delimiter=self.delimiter,
            comments=self.comments,
            directed=self.directed,
            nodes=self.node_list,
        )

    def load(self) -> "Loaded":
        """Read the graph, and say in one line how it was understood."""
        from perron.formats.read import load
        from perron.formats.source import display_name

        announce_compilation()
        loaded = load(self.path, self.options())
        size = f"{loaded.graph.n_nodes:,} nodes, {loaded.graph.n_links:,} links"
        say(f"{display_name(self.path)}: {'; '.join([size, *loaded.notes])}")
        return loaded
