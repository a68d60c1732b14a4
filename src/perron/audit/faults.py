"""Faults that folding hides from the graph: links through redirects, and bad sitemap entries."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from perron.audit.ranks import Ranks
from perron.site.facts import Site
from perron.site.folder import folder_label
from perron.site.survey import Row, State

_LONGEST_CHAIN = 21


class Detour(NamedTuple):
    """An address that pages link to, although it redirects."""

    chain: list[str]
    """That address, and each one after it."""
    end: str
    """What is wrong with the last, if anything."""
    pages: list[str]
    """Those that link to it, the best first."""


class BadEntry(NamedTuple):
    """An address that a sitemap should not list."""

    address: str
    fault: str


class Faults:
    """What to mend, the worst first."""

    def __init__(self, site: Site, ranks: Ranks) -> None:
        self._site, self._survey, self._ranks = site, site.survey, ranks
        self._redirects = dict(site.survey.steps(Row.REDIRECT))
        self._canonicals = dict(site.survey.steps(Row.CANONICAL))
        self._nodes = set() if site.rules.raw else set(site.address_of_node.tolist())
        listed = list(dict.fromkeys(entry for _, entry in site.survey.steps(Row.SITEMAP)))
        self.detours = self._detours()
        self.listed = len(listed)
        self.bad_entries = [
            BadEntry(self._name(entry), fault) for entry in listed if (fault := self._fault(entry))
        ]
        self.unread_entries = sum(
            bool(site.internal[at] and site.node_of_address[at] < 0)
            for at in listed
            if site.survey.states[at] == State.UNFETCHED
        )
        """Pages that only a sitemap names, and that the crawl did not read."""

    @property
    def uncounted_broken(self) -> list[str]:
        """Broken addresses that are linked only by links which pass no rank."""
        survey = self._survey
        linked = np.unique(survey.address_of[survey.targets[survey.kinds == Row.HYPERLINK]])
        unseen = (survey.states[linked] == State.BROKEN) & (self._site.node_of_address[linked] < 0)
        return [*map(self._name, linked[unseen].tolist())]

    def detour_columns(self) -> dict[str, list[str | int]]:
        """Return a row for each link to mend."""
        rows = [
            (page, each.chain[0], each.chain[-1], len(each.chain) - 1, each.end)
            for each in self.detours
            for page in each.pages
        ]
        names = "page", "links_to", "ends_at", "redirects", "fault"
        return {name: [row[at] for row in rows] for at, name in enumerate(names)}

    def _name(self, address: int) -> str:
        url = self._survey.addresses[address]
        return folder_label(url) if self._site.root else url

    def _chain(self, address: int) -> list[int]:
        chain = [address]
        while chain[-1] in self._redirects and chain[-1] not in chain[:-1]:
            chain.append(self._redirects[chain[-1]])
            if len(chain) > _LONGEST_CHAIN:
                break
        return chain

    def _end(self, last: int) -> str:
        if last in self._redirects:
            return "never ends"
        if self._survey.states[last] == State.REDIRECT:
            return "the export does not say where it ends"
        return "ends on a broken page" * (self._survey.states[last] == State.BROKEN).item()

    def _detours(self) -> list[Detour]:
        site, survey = self._site, self._survey
        pages = site.node_of_address[survey.address_of[survey.sources]]
        targets = survey.address_of[survey.targets]
        moved = site.internal & (survey.states == State.REDIRECT)
        rows = (survey.kinds == Row.HYPERLINK) & (pages >= 0) & moved[targets]
        linking: dict[int, set[int]] = {}
        for page, target in zip(pages[rows].tolist(), targets[rows].tolist(), strict=True):
            linking.setdefault(target, set()).add(page)
        labels, detours = site.links.labels, []
        for address, nodes in linking.items():
            chain, best = self._chain(address), self._ranks.best_first(np.array(list(nodes)))
            detours.append(Detour([*map(self._name, chain)], self._end(chain[-1]), [*labels[best]]))
        return sorted(detours, key=lambda d: (-len(d.chain), -len(d.pages), d.chain))

    def _fault(self, entry: int) -> str | None:
        site, survey = self._site, self._survey
        if not site.internal[entry]:
            return "is on another site"
        if survey.states[entry] == State.BROKEN:
            status = survey.statuses[entry]
            return f"answers {status}" if status else "does not answer"
        if survey.states[entry] == State.REDIRECT:
            last = self._chain(entry)[-1]
            return "redirects" + f" to {self._name(last)}" * (last != entry)
        if survey.blocked[entry]:
            return "is blocked by robots.txt"
        if survey.noindex[entry]:
            return "is noindex"
        if (original := self._canonicals.get(entry, entry)) != entry:
            if entry in self._nodes:
                return f"has the canonical {self._name(original)}, which is no final page here"
            return f"is a duplicate of {self._name(original)}"
        return None
