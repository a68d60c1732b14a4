"""The limits that tie pages together: budgets, exclusive links, and pages to keep in reach."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from perron.errors import InputError
from perron.graph.adjacency import Adjacency, group_links
from perron.graph.edges import pair_keys
from perron.graph.editing import within
from perron.inputs.graph import as_edges
from perron.links.candidates import describe_pair, lookup
from perron.links.limited.connected import Reach, reached_from
from perron.links.process import UNLIMITED, Choices, Process
from perron.runtime.arrays import NO_WEIGHTS, Integers, Mask
from perron.runtime.checks import whole_number


class Limits(NamedTuple):
    """`pairs` has two links in each row, which cannot both be on."""

    budget: int
    pairs: Integers
    per_target: int
    targets: Integers
    reach: Reach | None

    def bind(self, choices: Choices) -> bool:
        """Tell whether any limit could rule out a policy that the pages' own allow."""
        if self.budget < np.count_nonzero(choices.free) or len(self.pairs) or self.reach:
            return True
        widest = choices.present | choices.free
        return self.per_target < UNLIMITED and self.room(choices, widest)[1].min() < 0

    def room(self, choices: Choices, on: Mask) -> tuple[Integers, Integers]:
        """Return how many more changes each page may make, and how many new links it may get."""
        changes, n = np.flatnonzero(on != choices.present), choices.n_pages
        into = np.full(n, UNLIMITED)
        if self.per_target < UNLIMITED:
            got = np.bincount(choices.links.neighbours[changes[on[changes]]], minlength=n)
            into[self.targets] = self.per_target - got[self.targets]
        return choices.cap - np.bincount(choices.sources[changes], minlength=n), into

    def have_room(self, choices: Choices, on: Mask) -> Mask:
        """Return the links whose pages could take one more change."""
        page_room, end_room = self.room(choices, on)
        roomy = np.repeat(page_room > 0, np.diff(choices.links.offsets))
        return roomy if end_room.all() else roomy & (on | (end_room > 0)[choices.links.neighbours])

    def open_links(self, choices: Choices, on: Mask) -> Mask:
        """Return the links that could be changed next, budget and reach aside."""
        unchanged = choices.free & (on == choices.present)
        return unchanged & self.have_room(choices, on) & (on | ~self.blocked(on))

    def conflicts(self, on: Mask) -> Integers:
        """Return the pairs that a policy breaks."""
        return self.pairs[on[self.pairs].all(axis=1)]

    def allow(self, choices: Choices, on: Mask) -> bool:
        """Tell whether a policy keeps to every limit, those of pages included."""
        if np.count_nonzero(on != choices.present) > self.budget or len(self.conflicts(on)):
            return False
        if any(room.min() < 0 for room in self.room(choices, on)):
            return False
        return self.reach is None or self.reach.holds(choices, on)

    def blocked(self, on: Mask) -> Mask:
        """Return the links that have a rival which is on."""
        blocked = np.zeros(len(on), bool)
        blocked[self.pairs[on[self.pairs[:, ::-1]]]] = True
        return blocked

    def rivals(self, n_links: int) -> Adjacency:
        """Return each link's rivals, or no rows at all if there are no pairs."""
        ends, rows = self.pairs.astype(np.uint32), n_links if len(self.pairs) else 0
        return group_links(ends.flatten(), ends[:, ::-1].flatten(), NO_WEIGHTS, rows)


def read_limits(
    process: Process, budget: int | None, exclusive: Any, per_target: int | None, home: int | None
) -> Limits:
    """Check the limits as the user gave them."""
    budget, per_target = (
        UNLIMITED if most is None else min(whole_number(name, most), UNLIMITED)
        for name, most in (("budget", budget), ("per_target", per_target))
    )
    reach = None
    if home is not None and (process.free & process.present).any():
        reach = Reach(home, reached_from(process, process.present, home))
    return Limits(budget, _read_pairs(process, exclusive), per_target, process.targets, reach)


def _read_pairs(choices: Choices, exclusive: Any) -> Integers:
    """Find the links of each exclusive pair."""
    exclusive = () if exclusive is None else exclusive
    pairs = list(exclusive) if isinstance(exclusive, Iterable) else [exclusive]
    if not pairs:
        return np.empty((0, 2), np.int64)
    for pair in pairs:
        if not _is_pair_of_links(pair):
            raise InputError(f"exclusive takes pairs of links, ((a, b), (c, d)), not {pair!r}")
    labels = choices.problem.labels
    edges = within(as_edges([link for pair in pairs for link in pair], labels), labels, "exclusive")
    keys = pair_keys(edges.sources, edges.targets)
    slots, found = lookup(choices.keys(), keys)
    if not found.all():
        link = describe_pair(labels, keys[found.argmin()])
        raise InputError(f"exclusive: {link} neither exists nor can be added")
    slots = slots.reshape(-1, 2)
    for impossible, why in (
        (slots[:, 0] == slots[:, 1], "are the same link"),
        (
            (choices.present & ~choices.free)[slots].all(axis=1),
            "both exist, and neither may be removed",
        ),
    ):
        if impossible.any():
            first, second = (
                describe_pair(labels, key) for key in keys.reshape(-1, 2)[impossible.argmax()]
            )
            raise InputError(
                f"the limits cannot be met: {first} and {second} are exclusive, but {why}"
            )
    return slots


def _is_pair_of_links(pair: Any) -> bool:
    rows = (tuple, list, np.ndarray)
    return (
        isinstance(pair, rows) and len(pair) == 2 and all(isinstance(link, rows) for link in pair)
    )


def least_repair(choices: Choices, limits: Limits, seconds: float) -> Mask:
    """Return the present policy, less enough links to bring it within the limits but `reach`."""
    on, conflicts = choices.present.copy(), limits.conflicts(choices.present)
    if not len(conflicts):
        return on
    from scipy import optimize, sparse

    links, column = np.unique(conflicts, return_inverse=True)
    pages, row = np.unique(choices.sources[links], return_inverse=True)
    covering = sparse.csr_array(
        (np.ones(conflicts.size), (np.arange(conflicts.size) // 2, column.ravel()))
    )
    on_page = sparse.csr_array((np.ones(len(links)), (row, np.arange(len(links)))))
    result = optimize.milp(
        np.ones(len(links)),
        integrality=1,
        bounds=optimize.Bounds(0, choices.free[links].astype(float)),
        constraints=[
            optimize.LinearConstraint(covering, lb=1),
            optimize.LinearConstraint(on_page, ub=choices.cap[pages]),
            optimize.LinearConstraint(np.ones(len(links)), ub=limits.budget),
        ],
        # Any repair will do as a start, so the search for a smaller one stops at once.
        options={"time_limit": max(seconds, 0.1), "mip_rel_gap": 0.5},
    )
    if result.x is None:
        first, second = (
            describe_pair(choices.problem.labels, key) for key in choices.keys(conflicts[0])
        )
        raise InputError(
            f"the limits cannot be met{' in the time allowed' if result.status == 1 else ''}: "
            f"{len(conflicts)} exclusive pairs exist already, such as {first} and {second}, and "
            "budget and per_page leave too few removals to part them"
        )
    on[links[result.x > 0.5]] = False
    return on
