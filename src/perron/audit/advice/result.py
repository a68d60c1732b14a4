"""The advice that `perron.advise` returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pyarrow as pa

    from perron.audit.advice.phrases import Quote
    from perron.links.movement import Move
    from perron.links.plan import Plan


class Suggestion(NamedTuple):
    """A link to add. Without an `anchor`, the `context` says that there is none.

    Its `gain` is the PageRank that its target would lose if the plan went without it.
    """

    source: Any
    target: Any
    anchor: str | None
    context: str | None
    relevance: float | None
    gain: float


@dataclass(frozen=True)
class Advice:
    """New links for an editor to make. Iterating gives the `links`.

    Attributes
    ----------
    links
        Each has a source, target, anchor, context, relevance and gain. The largest gain is first.
    plan
        The same links as a `Plan`: the scores before and after, the bound, and who loses.
    candidates
        The relevance of each ``(source, target)`` among which the plan is optimal or bounded.
    unserved
        Each target that no source fits, and why.
    ruled_out
        Each page that may be no source: "noindex", "nofollow", "listing", "boilerplate" or
        "textless".
    notes
        What text was used, and what was passed over.
    """

    links: list[Suggestion]
    plan: Plan = field(repr=False)
    candidates: dict[tuple[Any, Any], float] = field(repr=False)
    unserved: dict[Any, str]
    ruled_out: dict[Any, str] = field(repr=False)
    notes: list[str] = field(repr=False)
    _quotes: list[Quote | None] = field(repr=False)

    def __len__(self) -> int:
        return len(self.links)

    def __iter__(self) -> Iterator[Suggestion]:
        return iter(self.links)

    def to_arrow(self) -> pa.Table:
        """Return the columns source, target, anchor, context, relevance and gain."""
        import pyarrow as pa

        kinds = [pa.string()] * 4 + [pa.float64()] * 2
        return pa.table(columns_of(self), pa.schema(zip(Suggestion._fields, kinds, strict=True)))


def columns_of(advice: Advice) -> dict[str, list[Any]]:
    """Return the links as named columns."""
    return {name: [link[at] for link in advice] for at, name in enumerate(Suggestion._fields)}


def tallies(advice: Advice) -> list[tuple[Move, int]]:
    """Return how each target moves and how many links it gets, those with most first."""
    counts = Counter(link.target for link in advice)
    return sorted(((m, counts[m.node]) for m in advice.plan.targets), key=lambda each: -each[1])


def growth(after: float, before: float) -> str:
    """Say by how much a score grows."""
    return f"{after / before - 1:+z,.1%}" if before > 0 else f"0 to {after:.3g}"


def quotes_of(advice: Advice) -> list[Quote | None]:
    """Return each link's sentence, divided at its anchor."""
    return advice._quotes
