"""Links as they are named on the command line."""

import os
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from perron.cli.parsing import Option
from perron.cli.terminal import say
from perron.errors import InputError

if TYPE_CHECKING:
    from perron.graph.edges import Edges
    from perron.inputs.graph import Graph
    from perron.links.candidates import LinksTo

LINKS = "'A -> B' or a file of links. Repeatable."


def named_links(graph: "Graph", texts: list[str] | None, action: str) -> list["Edges"]:
    """Read each argument as a file of links, or as one link."""
    from perron.formats.lists.links import read_changes
    from perron.tables.rows import edges_from_rows

    files = [text for text in texts or [] if text == "-" or os.path.exists(text)]
    rows = [one_link(graph, text) for text in texts or [] if text not in files]
    return [read_changes(file, graph.nodes, action, say) for file in files] + (
        [edges_from_rows(rows)] if rows else []
    )


def one_link(graph: "Graph", text: str) -> tuple[Any, ...]:
    """Read ``A -> B``, ``A,B`` or ``A B``, any of them followed by ``,WEIGHT``."""
    from perron.formats.lists.spelling import label_from_text
    from perron.tables.written_numbers import is_number

    if "->" in text:
        source, _, rest = (part.strip() for part in text.partition("->"))
        target, _, weight = rest.rpartition(",")
        weighted = target and is_number(weight) and rest not in graph.nodes
        fields = [source, target.strip(), weight] if weighted else [source, rest]
    else:
        fields = re.split(r"\s*,\s*" if "," in text else r"\s+", text.strip())
    if len(fields) not in (2, 3) or not all(fields) or not all(map(is_number, fields[2:])):
        raise InputError(f"{text!r} is neither a file nor a link such as 'A -> B'")
    return *(label_from_text(graph.nodes, end) for end in fields[:2]), *map(float, fields[2:])


def joined(parts: list["Edges"]) -> Any:
    """Put several sets of links into one."""
    if len(parts) == 1:
        return parts[0]
    return [link for part in parts for link in part.rows()]


def named_pages(graph: "Graph", texts: list[str] | None) -> list[Any] | None:
    """Type some labels or patterns as the graph's labels are."""
    from perron.formats.lists.spelling import label_from_text

    return [label_from_text(graph.nodes, text) for text in dict.fromkeys(texts)] if texts else None


def _pattern(help: str) -> Any:
    return Option(metavar="PATTERN", help=f"{help} Repeatable.")


@dataclass(frozen=True)
class Candidates:
    """The links that may be added or removed."""

    topic: ClassVar = "Optional links"

    can_add: Annotated[list[str] | None, Option(metavar="LINKS", help=f"May be added: {LINKS}")] = (
        None
    )
    can_remove: Annotated[
        list[str] | None, Option(metavar="LINKS", help=f"May be removed: {LINKS}")
    ] = None
    add_from: Annotated[list[str] | None, _pattern("Pages such as 'blog/*' may get new links.")] = (
        None
    )
    add_to: Annotated[
        list[str] | None, _pattern("New links may lead here, not just to the target.")
    ] = None
    remove_from: Annotated[list[str] | None, _pattern("Links from these pages may go.")] = None
    remove_to: Annotated[list[str] | None, _pattern("Links to these pages may go.")] = None
    not_from: Annotated[list[str] | None, _pattern("These pages stay as they are.")] = None
    per_page: Annotated[int | None, Option(help="The most changes on any one page.")] = None

    @property
    def given(self) -> bool:
        """Whether any link is optional."""
        ends = self.add_from, self.add_to, self.remove_from, self.remove_to
        return any((self.can_add, self.can_remove, *ends))

    def additions(self, graph: "Graph", targets: Any) -> list["LinksTo | Edges"]:
        """Return what may be added. New links lead to `targets` unless told otherwise."""
        from perron.links.candidates import links_to

        parts: list[LinksTo | Edges] = [*named_links(graph, self.can_add, "add")]
        if self.add_from or self.add_to:
            parts.append(
                links_to(
                    named_pages(graph, self.add_to) or targets, named_pages(graph, self.add_from)
                )
            )
        return self.narrowed(graph, parts)

    def removals(self, graph: "Graph") -> list["LinksTo | Edges"]:
        """Return what may be removed."""
        from perron.links.candidates import links_to

        parts: list[LinksTo | Edges] = [*named_links(graph, self.can_remove, "remove")]
        if self.remove_from or self.remove_to:
            parts.append(
                links_to(named_pages(graph, self.remove_to), named_pages(graph, self.remove_from))
            )
        return self.narrowed(graph, parts)

    def narrowed(self, graph: "Graph", parts: list["LinksTo | Edges"]) -> list["LinksTo | Edges"]:
        """Leave out the links from pages that are to stay as they are."""
        from perron.graph.editing import within
        from perron.graph.patterns import matching_nodes
        from perron.links.candidates import LinksTo

        if not self.not_from:
            return parts
        open_ = ~matching_nodes(graph.nodes, named_pages(graph, self.not_from), "--not-from")
        narrowed: list[LinksTo | Edges] = []
        for part in parts:
            if isinstance(part, LinksTo):
                sources = matching_nodes(graph.nodes, part.sources, "sources") & open_
                if not sources.any():
                    raise InputError("--not-from rules out every source")
                narrowed.append(LinksTo(part.target, sources))
            else:
                links = within(part, graph.nodes, "optional links")
                narrowed.append(links.chosen(open_[links.sources]))
        return narrowed
