"""Where a site's rank goes: by section, by click depth, and into orphans and broken links."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from perron.audit.ranks import Ranks
from perron.runtime.arrays import Integers, Mask
from perron.site.facts import Site
from perron.site.survey import State
from perron.site.urls import origin_of, site_of

UNREACHABLE = -1

_MOST_SECTIONS = 10
_DEEPEST_SHOWN = 8
_TOP_LEVEL = "(top level)"
_BEYOND_THE_PATH = re.compile(r"^https?://|[?#].*")


class Group(NamedTuple):
    """Some pages, and the share of all rank that they hold."""

    name: str
    pages: int
    share: float


class Breakdown(NamedTuple):
    """A division of the site. `group_of` gives each node's place in `groups`, or -1."""

    groups: list[Group]
    group_of: Integers


class Audit:
    """The figures that only a site has. Arrays are in node order."""

    def __init__(self, site: Site, ranks: Ranks) -> None:
        self._ranks = ranks
        self.inside: Mask = site.states != State.OUTSIDE
        self.depths = _click_depths(ranks, site.home)
        self.by_section = self._sections()
        self.by_depth = self._levels()

        onward = (ranks.sources != ranks.targets) & self.inside[ranks.targets]
        count, is_page = len(site.states), site.states == State.PAGE
        self.orphans: Mask = is_page & (np.bincount(ranks.targets[onward], minlength=count) == 0)
        self.orphans[site.home] = False
        self.dead_ends: Mask = is_page & (np.bincount(ranks.sources[onward], minlength=count) == 0)
        self.unreachable: Mask = is_page & (self.depths == UNREACHABLE)
        self.broken: Mask = site.states == State.BROKEN
        self.has_files = State.FILE in site.states
        self.unfetched = int(np.count_nonzero(site.states == State.UNFETCHED))
        self.broken_links = int(ranks.links_in[self.broken].sum())

    def group(self, name: str, members: Mask) -> Group:
        """Count some pages and their rank."""
        return Group(name, int(members.sum()), float(self._ranks.shares[members].sum()))

    def _breakdown(self, names: list[str], group_of: Integers) -> Breakdown:
        """Gather the groups that have any pages."""
        used = np.unique(group_of[self.inside])
        group_of = np.where(self.inside, used.searchsorted(group_of), -1)
        groups = [self.group(names[old], group_of == new) for new, old in enumerate(used)]
        return Breakdown(groups, group_of)

    def _levels(self) -> Breakdown:
        names = ["Home page", "1 click", *(f"{n} clicks" for n in range(2, _DEEPEST_SHOWN))]
        names += [f"{_DEEPEST_SHOWN} or more", "Unreachable"]
        levels = np.where(
            self.depths == UNREACHABLE, len(names) - 1, self.depths.clip(max=_DEEPEST_SHOWN)
        )
        return self._breakdown(names, levels)

    def _sections(self) -> Breakdown:
        nodes = np.flatnonzero(self.inside)
        own, pages = site_of(self._ranks.origin), (self._ranks.names[at] for at in nodes.tolist())
        sections = _section_names(
            [page.removeprefix(origin_of(page)) if site_of(page) == own else page for page in pages]
        )
        held: dict[str, float] = {}
        for section, share in zip(sections, self._ranks.shares[nodes].tolist(), strict=True):
            held[section] = held.get(section, 0.0) + share
        names = sorted(held, key=held.__getitem__, reverse=True)
        if len(names) > _MOST_SECTIONS:
            names[_MOST_SECTIONS - 1 :] = [f"({len(names) - _MOST_SECTIONS + 1:,} more)"]
        place = {name: at for at, name in enumerate(names)}
        group_of = np.zeros(len(self.inside), np.int64)
        group_of[nodes] = [place.get(section, len(names) - 1) for section in sections]
        return self._breakdown(names, group_of)


def _click_depths(ranks: Ranks, home: int) -> Integers:
    count, ends = len(ranks.names), (ranks.sources.astype(np.int32), ranks.targets.astype(np.int32))
    links = csr_array((np.ones(len(ranks.sources)), ends), shape=(count, count))
    clicks = dijkstra(links, indices=home, unweighted=True)
    return np.where(np.isfinite(clicks), clicks, UNREACHABLE).astype(np.int64)


def _section_names(pages: list[str]) -> list[str]:
    """Name each page's first folder, looking past any that holds nearly the whole site."""
    paths = [_BEYOND_THE_PATH.sub("", page).strip("/") for page in pages]
    root = ""
    while True:
        folders = [_first_folder(path, root if path.startswith(root) else "") for path in paths]
        sizes = Counter(folders)
        largest, size = sizes.most_common(1)[0]
        if size < 0.9 * len(paths) or size == 1 or len(largest) <= len(root):
            break
        root = largest
    # A folder of one page is only that page's name.
    names = [
        folder if sizes[folder] > 1 or folder == root else folder[:-1].rpartition("/")[0] + "/"
        for folder in folders
    ]
    return [name if name.strip("/") else _TOP_LEVEL for name in names]


def _first_folder(path: str, root: str) -> str:
    return root + path[len(root) :].partition("/")[0] + "/"
