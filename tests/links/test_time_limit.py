import numpy as np
import pytest

import perron
from perron import links_to, optimize
from perron.links import _chain, chain, process, write_up
from perron.links.limited import search
from perron.links.methods import linear_program
from perron.links.optimize import METHODS
from tests.links.brute import cases, random_instance

TARGETS = ["library/zoneinfo.html", "library/json.html", "howto/logging.html"]


@pytest.mark.parametrize(
    "limit",
    [None, "all", "budget into", "balance per_target budget into", "keep_reachable budget"],
)
def test_wherever_time_runs_out_the_plan_is_allowed_and_the_bound_holds(limit, clock, monkeypatch):
    monkeypatch.setattr(search, "_FEW_LINKS", 0)  # as on a large problem
    rng, proven = np.random.default_rng(len(limit or "")), set()
    for trial in cases(24):
        damping = 1 if trial % 8 == 7 and "balance" not in (limit or "") else None
        instance = random_instance(rng, limit, damping, single=trial % 2, options=5)
        method = METHODS[trial // 2 % len(METHODS)] if trial % 2 else "auto"
        scores = [instance.score(*plan) for plan in instance.plans()]
        if not any(scores):
            continue
        for seconds in 0.002 * 300 ** rng.random(2):
            options = instance.keywords() | {"method": method, "time_limit": seconds}
            plan = optimize(instance.graph(), instance.target, **options)
            assert instance.allows(plan.add, plan.remove), (instance, seconds)
            assert plan.after == pytest.approx(instance.score(plan.add, plan.remove), abs=1e-9)
            assert plan.bound >= max(scores) - 1e-13, (instance, seconds)
            assert plan.after >= plan.before - 1e-9 or not instance.allows((), ())
            assert plan.after >= max(scores) - 1e-9 or not plan.optimal
            proven.add(plan.optimal)
    assert proven == {True, False}


@pytest.mark.parametrize(
    "options",
    [
        {"can_add": links_to(TARGETS), "budget": 10},
        {"can_add": links_to(TARGETS), "budget": 10, "balance": True, "method": "policy-iteration"},
        {"can_remove": links_to("*")},
        {"can_remove": links_to("*"), "keep_reachable": "index.html"},
    ],
)
def test_after_the_limit_nothing_is_solved_but_the_ranking(docs_graph, options, clock, monkeypatch):
    late, rankings = [], []

    def timed(function, calls):
        def call(*given):
            clock.now += 0.01
            calls.append(clock.now)
            return function(*given)

        return call

    monkeypatch.setattr(chain, "_batch", lambda _: 1)  # as on millions of links
    monkeypatch.setattr(chain, "_is_quicker_dense", lambda *_: False)
    monkeypatch.setattr(_chain, "push_flows", timed(_chain.push_flows, late))
    monkeypatch.setattr(chain, "run_all", timed(chain.run_all, late))  # which runs the sweeps
    monkeypatch.setattr(write_up, "solve", timed(write_up.solve, rankings))
    plan = optimize(docs_graph, TARGETS, damping=0.99, time_limit=1, **options)
    assert 0.9 < max(late) < 1.04
    assert len(rankings) <= 2
    assert not plan.optimal
    assert plan.before <= plan.after < plan.bound


def test_a_large_problem_has_a_plan_before_any_solve(docs_graph, clock, monkeypatch):
    def too_slow(*_):
        clock.now += 2
        return True

    monkeypatch.setattr(process, "_LARGE", 0)
    monkeypatch.setattr(_chain, "push_flows", too_slow)
    options = {"can_add": links_to(TARGETS), "budget": 10}
    plan = optimize(docs_graph, TARGETS, time_limit=1, **options)
    assert len(plan.add) == 10
    assert plan.after > 3 * plan.before


def test_highs_is_told_the_time(docs_graph, clock, monkeypatch):
    told, linprog = [], linear_program.linprog

    def out_of_time(*given, options, **others):
        told.append(options["time_limit"])
        return linprog(*given, options=options | {"time_limit": 0.0}, **others)

    monkeypatch.setattr(linear_program, "linprog", out_of_time)
    options = {"can_remove": links_to("*", "howto/*")}
    plan = optimize(docs_graph, TARGETS, method="lp", time_limit=1, **options)
    assert 0.5 < told[0] < 1
    assert not plan.optimal
    assert plan.bound >= optimize(docs_graph, TARGETS, **options).after


def test_what_cannot_work_is_refused_before_the_search(docs_graph, monkeypatch):
    monkeypatch.setattr(search, "LocalSearch", None)
    with pytest.raises(perron.InputError, match="damping"):
        optimize(docs_graph, TARGETS, can_add=links_to(TARGETS), budget=3, damping=1 - 1e-9)
    tangled = perron.gallery.erdos_renyi(4000, n_links=20_000, rng=0)
    options = {"can_add": links_to(0), "budget": 3, "method": "pagerank-iteration"}
    with pytest.raises(perron.InputError, match="in the time allowed"):
        optimize(tangled, 0, time_limit=1, **options)
