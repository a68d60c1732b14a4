"""How the time is spent under limits: on a first plan, a bound, better plans, and a proof."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from perron.links.deadline import OutOfTimeError
from perron.links.exact import Exact
from perron.links.limited.bounds.one_target import bound_one_target, is_one_target_problem
from perron.links.limited.bounds.prices import PricedBound, are_few_ends
from perron.links.limited.branching import Bounder, Tree
from perron.links.limited.in_links import best_in_links, is_in_link_problem
from perron.links.limited.limits import Limits
from perron.links.limited.local_search import LocalSearch
from perron.links.limited.picking import MOST_PICKS
from perron.links.limited.starts import start_from_cliques, start_from_each_target, start_from_loops
from perron.links.process import Process, Solution
from perron.runtime.arrays import Mask, Vector

_FEW_LINKS = 12  # optional ones, among which the tree finds the best plan soonest by itself
_FEW_CHANGES = 50


def search(
    process: Process, limits: Limits, start: Mask, scores: Vector, exact: Exact, special: bool
) -> Solution:
    """Find the best policy within the limits, given one that keeps to them and today's scores.

    Only if `special` may the search use more than the `exact` method to bound its nodes.
    """
    local = LocalSearch(process, limits, start, scores)
    tree, deadline = Tree(process, local, exact), process.deadline
    in_links = special and is_in_link_problem(process, limits)
    bounder = _bounder(process, local) if special else None
    many = np.count_nonzero(process.free) > _FEW_LINKS
    hunch = None
    with suppress(OutOfTimeError):
        if process.is_large:  # time may run out before any plan is valued
            hunch = local.hunch()
        if not np.array_equal(start, process.present):
            local.start = local.rate(start)
        if in_links and many and limits.budget > _FEW_CHANGES and not process.is_large:
            tree.grow(None, deadline.share(0.2))  # rounding is quick, and nearly the best here
        if in_links and not tree.finished:
            found = best_in_links(process, limits, deadline.share(0.7))
            if found.optimal:
                return found
            tree.ceiling = min(tree.ceiling, found.bound)
            local.rate(found.on)
        if many and not tree.finished:
            _open(tree, bounder)
        tree.offer(local.best.on)
        while not tree.finished and not deadline.passed:
            tree.grow(bounder, deadline)
    found = tree.solution()
    if hunch is None or tree.finished or local.best is not local.start:
        return found
    return found._replace(on=hunch, value=-math.inf) if limits.allow(process, hunch) else found


def _bounder(process: Process, local: LocalSearch) -> Bounder | None:
    if are_few_ends(process):
        return PricedBound(local)
    return bound_one_target if is_one_target_problem(process, local.limits) else None


def _open(tree: Tree, bounder: Bounder | None) -> None:
    """Find a good plan and bound the root, in an order that is useful wherever it is cut off."""
    local, deadline = tree.local, tree.process.deadline
    early, several = deadline.share(0.35), len(tree.process.targets) > 1
    if bounder is not None or tree.limits.budget <= MOST_PICKS:  # else rounding does far better
        local.build(local.start, 1.0, early.share(0.2))
        if several:
            start_from_cliques(local, early.share(0.7))
        local.build(local.start, 0.25, early)
    if not tree.process.is_large:
        tree.offer(local.best.on)
    tree.grow(bounder, deadline.share(0.6))
    if not tree.finished:
        (start_from_each_target if several else start_from_loops)(local, deadline.share(0.3))
        local.improve(local.best, deadline.share(0.6))
