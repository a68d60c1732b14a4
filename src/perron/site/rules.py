"""The one set of rules that turns a site's links into a graph.

Only hyperlinks count. Fragments are stripped, redirects and canonicals are folded into their
final page, each pair counts once, and no page links to itself. A link that is external or
nofollow is dropped, or else dilutes: it keeps its share of the page's rank, and hands that to
one node that stands for the outside.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from perron.errors import InputError
from perron.graph.edges import Edges
from perron.runtime.arrays import Array, Integers, Mask
from perron.runtime.wording import counted
from perron.site.facts import Site, SiteRules
from perron.site.folding import final_pages
from perron.site.names import PageLabels
from perron.site.survey import NO_STATUS, Row, State, Survey, survey_of
from perron.site.urls import site_of

OUTSIDE = "(outside)"
"""The label of the node that takes the share of diluting links."""

_FEWEST_FOR_A_MENU = 5


class _Sieve:
    """The rows still in play, and a note on each lot that was set aside."""

    def __init__(self, rows: Mask) -> None:
        self.kept = rows.copy()
        self.notes: list[str] = []

    def set_aside(self, rows: Mask, one: str, many: str | None = None) -> None:
        if count := np.count_nonzero(self.kept & rows):
            self.notes.append(counted(count, one, many))
        self.kept &= ~rows


def apply_rules(survey: Survey, rules: SiteRules, label: Callable[[str], str] = str) -> Site:
    """Make the graph of a survey. `label` turns addresses into labels."""
    is_hyperlink = survey.kinds == Row.HYPERLINK
    is_listing = (survey.kinds == Row.LISTING) | (survey.kinds == Row.START)
    if not (is_hyperlink | is_listing).any():
        is_listing = survey.kinds == Row.SITEMAP
    sieve = _Sieve(is_hyperlink | (survey.kinds == Row.RESOURCE))
    sieve.set_aside(~is_hyperlink, "row that is no hyperlink", "rows that are no hyperlinks")
    if rules.main_only:
        if survey.in_navigation is not None:
            sieve.set_aside(survey.in_navigation, "navigation link")
        elif is_hyperlink.any():
            raise InputError("this export has no Link Position column, which --main-only needs")

    # Rows are mapped to places: spellings if raw, and otherwise final addresses.
    internal = _internal(survey, is_hyperlink, is_listing)
    if rules.raw:
        place, address = np.arange(len(survey.spellings)), survey.address_of
        states = np.where(internal, survey.states, State.OUTSIDE)
    else:
        final, states = final_pages(survey, internal)
        place, address = final[survey.address_of], np.arange(len(final))
    sources, targets = place[survey.sources], place[survey.targets]
    pairs = sources * len(address) + targets

    if rules.raw:
        sieve.set_aside(~survey.followed, "nofollow link")
        diluting = np.zeros(len(pairs), bool)
    else:
        diluting = _sift(sieve, survey, rules, internal[targets], pairs, sources == targets)
        sieve.set_aside(~internal[sources], "link on a page that moved away", "links on such pages")
    direct, diluting = sieve.kept & ~diluting, sieve.kept & diluting

    is_node = np.zeros(len(address), bool)
    is_node[targets[is_listing]] = True
    is_node[targets[survey.kinds == Row.SITEMAP]] = True
    is_node &= (states[address] == State.PAGE) & internal[address]
    if not rules.raw:
        is_node[sources[is_hyperlink]] = True
        is_node &= internal
    is_node[sources[sieve.kept]] = is_node[targets[direct]] = True
    places = np.flatnonzero(is_node)
    if not len(places):
        raise InputError("there are no pages and no followed hyperlinks in it")
    node_of = np.cumsum(is_node) - 1
    outside, dilutes = len(places), bool(diluting.any())
    ends = node_of[sources], np.where(diluting, outside, node_of[targets])

    def per_node(values: Array, for_outside: int) -> Array:
        return np.append(values[address[places]], np.full(int(dilutes), for_outside, values.dtype))

    names = survey.spellings if rules.raw else _first_spellings(survey)
    labels = PageLabels([label(names[at]) for at in places.tolist()] + [OUTSIDE] * dilutes)
    links = _links(labels, ends[0][direct], ends[1][direct], ends[0][diluting])

    in_navigation = survey.in_navigation
    if in_navigation is None:
        in_navigation = _on_most_pages(pairs[is_hyperlink], len(address))[targets]
    menus = np.append(_distinct(pairs[in_navigation & is_hyperlink]), len(address) ** 2)
    in_menus = sieve.kept & (menus[menus.searchsorted(pairs)] == pairs)
    menu_pairs = _distinct(ends[0][in_menus] * len(labels) + ends[1][in_menus])

    notes = ["raw hyperlinks" if rules.raw else "site rules"]
    if sieve.notes:
        notes.append(f"set aside {', '.join(sieve.notes)}")
    if not rules.raw and (moved := np.count_nonzero(internal & (final != address))):
        notes.append(
            f"folded {counted(moved, 'redirect or duplicate', 'redirects and duplicates')}"
        )
    if dilutes:
        notes.append(f"{counted(np.count_nonzero(diluting), 'link')} to {OUTSIDE}")

    node_states = per_node(states, State.OUTSIDE)
    is_page = node_states == State.PAGE
    if rules.raw:
        is_page &= np.array(["#" not in names[at] for at in places.tolist()])
    indexable = is_page & ~per_node(survey.noindex, False)
    # A staging copy is noindex as a whole, which says nothing of its pages.
    linking = (indexable if indexable.any() else is_page) & ~per_node(survey.nofollow, False)
    starts = [at for at in place[_starts(survey, internal)].tolist() if is_node[at]]
    leads_on = np.bincount(sources[is_hyperlink], minlength=len(address)) > 0
    leads_on[targets[survey.kinds == Row.START]] = True
    likely = (at for at in starts if leads_on[at] and is_page[node_of[at]])
    home = next(likely, starts[-1] if starts else places[0])
    node_of_address = np.full(len(survey.addresses), -1)
    node_of_address[address[places[::-1]]] = node_of[places[::-1]]
    if rules.raw:  # of an address's spellings, one without a fragment is the page
        node_of_address[address[places[is_page]]] = np.flatnonzero(is_page)
    labels.site = Site(
        links,
        notes,
        rules,
        home=int(node_of[home]),
        states=node_states,
        statuses=per_node(survey.statuses, NO_STATUS),
        linking_pages=linking,
        linkable_pages=indexable,
        navigation=(menu_pairs // len(labels), menu_pairs % len(labels)),
        survey=survey,
        node_of_address=node_of_address if rules.raw else node_of_address[final],
        address_of_node=address[places],
        internal=internal,
    )
    return labels.site


def _sift(
    sieve: _Sieve, survey: Survey, rules: SiteRules, inward: Mask, pairs: Integers, loops: Mask
) -> Mask:
    """Set aside the links that do not count. Return which rows dilute, if they are kept."""
    if rules.external == "drop":
        sieve.set_aside(~inward, "external link")
    if rules.nofollow == "drop":
        sieve.set_aside(~survey.followed, "nofollow link")
    sieve.set_aside(loops, "self-link")
    # Of a pair's rows a followed one is kept, if there is one.
    rows = np.concatenate([np.flatnonzero(sieve.kept & (survey.followed == f)) for f in (1, 0)])
    repeated = np.ones(len(pairs), bool)
    repeated[rows[np.unique(pairs[rows], return_index=True)[1]]] = False
    sieve.set_aside(repeated, "repeat")
    return ~inward | ~survey.followed


def _internal(survey: Survey, is_hyperlink: Mask, is_listing: Mask) -> Mask:
    """Tell which addresses are on a host whose pages were crawled."""
    crawled = np.zeros(len(survey.addresses), bool)
    crawled[survey.address_of[survey.sources[is_hyperlink]]] = True
    crawled[survey.address_of[survey.targets[is_listing]]] = True
    sites = [site_of(address) for address in survey.addresses]
    own = {sites[at] for at in np.flatnonzero(crawled).tolist()}
    return np.array([site in own for site in sites], bool)


def _distinct(numbers: Integers) -> Integers:
    """Sort numbers that are not negative and drop repeats, far faster than NumPy's hashing."""
    ascending = np.sort(numbers)
    return ascending[np.diff(ascending, prepend=-1) > 0]


def _first_spellings(survey: Survey) -> list[str]:
    """Name each address as the export first did, less any fragment."""
    first = np.unique(survey.address_of, return_index=True)[1]
    return [survey.spellings[at].partition("#")[0] for at in first.tolist()]


def _starts(survey: Survey, internal: Mask) -> list[int]:
    """List spellings that may be the home page, the likeliest first."""
    linking = _distinct(survey.sources[survey.kinds == Row.HYPERLINK]).tolist()
    urls = [survey.addresses[at] for at in survey.address_of.tolist()]
    pages_on = Counter(site_of(urls[at]) for at in linking)
    roots = [
        at
        for at in np.flatnonzero(internal[survey.address_of]).tolist()
        if urls[at].endswith("/") and urls[at].count("/") in (1, 3)
    ]
    roots.sort(key=lambda at: -pages_on[site_of(urls[at])])
    return survey.targets[survey.kinds == Row.START].tolist() + roots + linking[:1]


def _on_most_pages(pairs: Integers, count: int) -> Mask:
    """Tell which targets at least half the pages link to, as they do to those of a menu."""
    sources, targets = np.divmod(_distinct(pairs), count)
    enough = max(len(_distinct(sources)) / 2, _FEWEST_FOR_A_MENU)
    return np.bincount(targets, minlength=count) >= enough


def _links(labels: PageLabels, sources: Integers, targets: Integers, diluted: Integers) -> Edges:
    """Join the links, and one from each diluted page to the last node, weighing their number."""
    pages, counts = np.unique(diluted, return_counts=True)
    weights = np.concatenate([np.ones(len(sources)), counts.astype(np.float64)])
    sources = np.concatenate([sources, pages])
    targets = np.concatenate([targets, np.full(len(pages), len(labels) - 1)])
    ends = sources.astype(np.uint32), targets.astype(np.uint32)
    return Edges(labels, *ends, weights)


def site_from_table(table: pa.Table, rules: SiteRules) -> Site:
    """Apply the rules to an export whose columns are all text."""
    return apply_rules(survey_of(table), rules)
