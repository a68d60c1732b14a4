"""Each bound on its own, since in a small search a good first plan would hide a wrong one."""

import numpy as np
import pytest

from perron.links.chain import chain_of, flows
from perron.links.deadline import NEVER
from perron.links.limited.bounds.caps import Caps, reliefs
from perron.links.limited.bounds.legs import Legs
from perron.links.limited.bounds.one_target import bound_one_target
from perron.links.limited.bounds.prices import PricedBound, are_few_ends
from perron.links.limited.branching import Part
from perron.links.limited.local_search import LocalSearch
from tests.links.brute import cases, posed, random_instance
from tests.support import dense_pagerank


def root_of(instance):
    process, limits = posed(instance.graph(), instance.target, **instance.keywords())
    return Part(process, process.present, min(limits.budget, 9)), limits


def best_value(instance):
    scale = 1 if "balance" in instance.limits else max(map(abs, instance.target.values()))
    return max(instance.score(*plan) for plan in instance.plans()) / scale


@pytest.mark.parametrize(
    "limit", ["budget", "budget per_target per_page", "balance budget", "balance per_target"]
)
def test_no_plan_beats_the_priced_bound(limit):
    rng, gaps = np.random.default_rng(list(limit.encode())), []
    for trial in cases(25):
        instance = random_instance(rng, limit + " into" * (trial % 3 > 0))._replace(can_remove=[])
        part, limits = root_of(instance)
        if not part.left or not are_few_ends(part.process):
            continue
        scores = flows(part.process, chain_of(part.process, part.on))
        local = LocalSearch(part.process, limits, part.on, scores)
        goal = local.build(local.start, 0.5, NEVER).value
        best, bound = best_value(instance), PricedBound(local)(part, goal, None, NEVER).bound
        assert bound >= best - 1e-13, instance
        gaps.append(bound - best)
    assert np.median(gaps) < 0.02


def test_no_plan_passes_the_caps():
    rng, loose, relieved = np.random.default_rng(1), [], 0
    for _ in cases(50):
        instance = random_instance(rng, "budget per_target into", options=5)
        part, limits = root_of(instance)
        if not part.left or not are_few_ends(part.process):
            continue
        ends = np.unique([link[1] for link in instance.can_add])
        scores = np.array(
            [
                dense_pagerank(instance.n, instance.edited(*plan), **instance.model)
                for plan in instance.plans()
            ]
        )
        room = limits.room(part.process, part.on)[1]
        legs = Legs(part.process, part.on, ends)
        relief = reliefs(part, legs, np.arange(instance.n))
        caps = Caps(part, legs, room, relief, 1e-3).given(scores[:, ends].sum(axis=1).max())
        assert (scores <= caps + 1e-13).all(), instance
        for (added, _), reached in zip(instance.plans(), scores, strict=True):
            sources = [link[0] for link in added]
            assert (reached <= caps / relief + 1e-13)[sources].all(), instance
        relieved += (relief > 1.1).sum()
        caps = caps.clip(max=1)
        loose += list(caps - scores.max(axis=0))
    assert np.median(loose) < 0.05
    assert relieved > 10


@pytest.mark.parametrize("spread", [1, 1e5])
def test_no_plan_beats_the_bound_for_one_target(spread):
    rng, gaps = np.random.default_rng(2), []
    for trial in cases(70):
        limit = "budget" + " per_page" * (trial % 3 == 0)
        instance = random_instance(rng, limit, single=True, options=7)
        (target,) = instance.target
        linked = {link[0] for link in instance.links if link[1] == target}
        can_add = [
            (page, target, 1.0 + trial % 2) for page in range(instance.n) if page not in linked
        ]
        links = [
            (*link[:2], spread ** rng.uniform(-1, 1) * (*link, 1)[2]) for link in instance.links
        ]
        instance = instance._replace(links=links, target={target: 1.0}, can_add=can_add[:3])
        part, _ = root_of(instance)
        if part.left:
            best = best_value(instance)
            bound = bound_one_target(part, rng.random() * best, None, NEVER).bound
            assert bound >= best - 1e-13, instance
            gaps.append(bound - best)
    assert np.median(gaps) < 0.02
