"""PageRank Iteration (Csáji, Jungers and Blondel), with the rules that Hollanders compares.

It works on the expected times φ to reach the target. A link i → j belongs on if
φᵢ ≥ αφⱼ + (1 − α)v·φ + 1, with the target's φ zero on the right: that is, if φⱼ is below the
mean over i's links. Each optional link is a state of its own. A page that can dangle, or whose
changes are capped, is a single state instead, because its links cannot be judged one by one.
"""

from __future__ import annotations

import numpy as np

from perron.links.certificate import finite, tie_for
from perron.links.chain import chain_of, with_hubs
from perron.links.deadline import Deadline
from perron.links.hitting import hitting_times
from perron.links.pages import Means, improve
from perron.links.process import UNLIMITED, Process
from perron.runtime.arrays import Mask, Vector

RULES = ("greedy", "smallest-index", "most-negative-reduced-cost")


def solve(process: Process, on: Mask, deadline: Deadline, rule: str = "greedy") -> tuple[int, None]:
    """Switch every link that should be switched, or only the first, or only the most wrong."""
    fixed_weight = process.per_page(process.links.weights * (on & ~process.free))
    by_link = (fixed_weight > 0) & (process.cap == UNLIMITED)
    seen: set[int] = set()
    while not deadline.passed and (policy := hash(on.tobytes())) not in seen:
        seen.add(policy)  # only the last one comes twice, unless rounding makes a cycle
        times, _ = hitting_times(process, with_hubs(process, chain_of(process, on)))
        u = finite(process, -process.sign * times)
        proposal = on.copy()
        means = improve(process, proposal, u, tie_for(u), steps=1)
        switch = proposal != on
        if rule != "greedy" and switch.any():
            switch = _one_state(process, switch, u, means, by_link, rule)
        on ^= switch
    return len(seen), None


def _one_state(
    process: Process, switch: Mask, u: Vector, means: Means, by_link: Mask, rule: str
) -> Mask:
    links = np.flatnonzero(switch)
    page = process.sources[links]
    link_gain = np.abs(u[process.links.neighbours[links]] - means.before[page])
    alone = by_link[page] & (link_gain > tie_for(u))
    gain = np.where(alone, link_gain, 0.0)
    together = ~np.isin(page, page[alone])
    gain[together] = means.after[page[together]] - means.before[page[together]]
    at = (gain > 0).argmax() if rule == "smallest-index" else gain.argmax()
    if together[at]:
        return switch & (process.sources == page[at])
    return np.arange(len(switch)) == links[at]
