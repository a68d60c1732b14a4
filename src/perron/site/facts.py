"""A site: its links, the rules by which they were chosen, and what is known of its pages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from perron.errors import InputError
from perron.graph.edges import Edges
from perron.runtime.arrays import Array, Integers, Mask
from perron.runtime.checks import one_of
from perron.site.survey import Survey
from perron.site.text import PageText


@dataclass(frozen=True)
class SiteRules:
    """Which links count.

    Attributes
    ----------
    nofollow, external
        "drop" or "dilute". A link of both kinds dilutes only if both say so.
    main_only
        Keep only the links in the main text.
    raw
        Take every followed hyperlink as it stands: nothing is stripped, folded or merged.
    """

    nofollow: str = "drop"
    external: str = "drop"
    main_only: bool = False
    raw: bool = False

    def __post_init__(self) -> None:
        one_of("rule for nofollow links", self.nofollow, ("drop", "dilute"))
        one_of("rule for external links", self.external, ("drop", "dilute"))
        if self.raw and "dilute" in (self.nofollow, self.external):
            raise InputError("raw takes links as they stand, so it cannot go with dilute")


@dataclass(eq=False)
class Site:
    """A site's links, and what is known of its nodes. Arrays are in node order."""

    links: Edges
    notes: list[str]
    """Short phrases on what was set aside."""
    rules: SiteRules
    home: int
    """The node from which clicks are counted."""
    states: Array
    """A `State` for each node."""
    statuses: Integers
    """HTTP status codes: 0 for no answer, and `NO_STATUS` where unknown."""
    linking_pages: Mask
    """Pages on which the owner can put a link that counts: neither nofollow nor noindex."""
    linkable_pages: Mask
    """Pages worth linking to: working HTML that does not ask to stay out of search."""
    navigation: tuple[Integers, Integers]
    """Sources and targets of the linked pairs that sit in navigation, each once."""
    survey: Survey
    """The facts from which the rest was made."""
    node_of_address: Integers
    """The node on which each of the survey's addresses ends, or -1."""
    address_of_node: Integers
    """The other way, for every node but the outside."""
    internal: Mask
    """Which of those addresses are on the site."""
    file: str | None = None
    """The table from which it was read, beside which a crawl keeps its text."""
    # Only a folder has these.
    root: str | None = None
    """The made-up address under which it was read."""
    published: str | None = None
    texts: Mapping[str, PageText] = field(default_factory=dict)
    """What the page at each address says."""
