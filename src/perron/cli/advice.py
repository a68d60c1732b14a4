"""The options with which `advise` and `report` ask for advice."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from perron.cli.links import named_pages
from perron.cli.model import named_nodes
from perron.cli.parsing import Option
from perron.cli.terminal import say

if TYPE_CHECKING:
    from perron.audit.advice.result import Advice
    from perron.inputs.graph import Graph

_SHOWN_UNSERVED = 50

Target = Annotated[
    list[str] | None,
    Option(
        "--target", "-t", metavar="PAGE[=WEIGHT]", help="A page, a path or a pattern. Repeatable."
    ),
]
Targets = Annotated[
    str | None, Option(metavar="FILE", help="Pages, each with or without a weight such as revenue.")
]


def _file(help: str) -> Any:
    return Option(metavar="FILE", help=help)


@dataclass(frozen=True)
class Advising:
    """Which links may be suggested, and how they are shared out."""

    topic: ClassVar = "Advice"

    per_page: Annotated[int, Option(help="The most new links on any one page.")] = 2
    per_target: Annotated[int | None, Option(help="The most new links to any one target.")] = None
    no_balance: Annotated[
        bool, Option(help="Raise the targets' sum, even if one gets every link.")
    ] = False
    add_from: Annotated[
        list[str] | None, Option(metavar="PATTERN", help="Links start only here. Repeatable.")
    ] = None
    not_from: Annotated[
        list[str] | None, Option(metavar="PATTERN", help="Links never start here. Repeatable.")
    ] = None
    pages: Annotated[str | None, _file("A crawler's table of pages: titles, headings, text.")] = (
        None
    )
    relevance: Annotated[str | None, _file("Your own scores: source, target, relevance.")] = None
    embeddings: Annotated[str | None, _file("Your own vector for each page.")] = None
    min_relevance: Annotated[
        float | None, Option(help="Consider every source that scores this much, not just the best.")
    ] = None
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="How long to search for the best plan. On a site, 5."),
    ] = None

    def __post_init__(self) -> None:
        from perron.runtime.checks import positive_number

        if self.time_limit is not None:
            positive_number("--time-limit", self.time_limit)

    def advice(
        self,
        graph: "Graph",
        target: list[str] | None,
        targets: str | None,
        budget: int,
        model: dict[str, Any],
    ) -> "Advice":
        """Ask for advice on a site, and say how it was found."""
        from perron.audit.advice.advise import advice_on
        from perron.audit.advice.request import Request

        request = Request(
            named_nodes(graph, target, targets),
            budget,
            self.per_page,
            self.per_target,
            not self.no_balance,
            named_pages(graph, self.add_from),
            named_pages(graph, self.not_from),
            self.pages,
            self.relevance,
            self.embeddings,
            self.min_relevance,
            self.time_limit,
        )
        advice = advice_on(graph, request, model)
        for note in advice.notes:
            say(note)
        if reasons := Counter(advice.ruled_out.values()):
            counts = ", ".join(f"{count:,} {why}" for why, count in reasons.items())
            say(f"pages ruled out as sources: {counts}")
        for page, why in list(advice.unserved.items())[:_SHOWN_UNSERVED]:
            say(f"no source fits {page}: {why}")
        if len(advice.unserved) > _SHOWN_UNSERVED:
            say(f"nor does any fit {len(advice.unserved) - _SHOWN_UNSERVED:,} more targets")
        return advice
