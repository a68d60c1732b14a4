import pickle

import numpy as np
import pytest

import perron
from perron import InputError, estimate
from perron.inputs.graph import topology_of
from perron.model.estimators import ESTIMATORS
from perron.walks import batches
from perron.walks.steps import step_table
from tests.support import dense_pagerank, graph_of, random_links, random_model

every_method = pytest.mark.parametrize("method", ESTIMATORS)

# A self-loop, short cycles and a dangling node, and far from the seed a trap that is seldom found.
LINKS = [
    *[
        (0, 1, 1),
        (1, 0, 2),
        (1, 2, 1),
        (2, 2, 6),
        (2, 3, 1),
        (3, 4, 1),
        (4, 3, 1),
        (4, 5, 1),
        (3, 0, 1),
    ],
    *[(1, 6, 0.002), (6, 6, 1), (2, 7, 0.003), (7, 0, 1)],
]


@every_method
def test_estimates_converge_to_pagerank(method):
    rng = np.random.default_rng(0)
    for trial in range(16):
        links, model = random_links(rng, 12, 1.5, [None, "mild"][trial % 2]), random_model(rng, 12)
        damping = [0, 0.5, 0.85, 0.95][trial % 4]
        found = estimate(
            graph_of(links, 12), method=method, walks=40_001, damping=damping, rng=trial, **model
        )
        low, high = found.interval(1 - 1e-6)
        truth = dense_pagerank(12, links, damping, **model)
        assert ((low <= truth + 1e-12) & (truth - 1e-12 <= high)).all()
        assert (high - low).max() < 0.06
        assert (found.walks, found.method, found.error_bound) == (40_001, method, None)


@every_method
@pytest.mark.parametrize("seeds", [None, np.eye(8)[0]], ids=["global", "personalized"])
def test_intervals_cover_as_they_say(method, seeds):
    graph, truth = graph_of(LINKS), dense_pagerank(8, LINKS, personalization=seeds)
    runs = [
        estimate(graph, method=method, walks=4000, personalization=seeds, rng=run)
        for run in range(400)
    ]
    low, high = np.array([run.interval(0.95) for run in runs]).transpose(1, 0, 2)
    coverage = ((low <= truth) & (truth <= high)).mean(axis=0)
    assert 0.935 < coverage[:6].mean() < 0.97
    assert coverage.min() > 0.915

    predicted = perron.markov.variance(graph, method=method, walks=4000, personalization=seeds)
    assert np.var([run.scores for run in runs], axis=0)[:6] == pytest.approx(
        predicted[:6], rel=0.25
    )


RARE_STEPS = {
    "into a trap": (
        [(0, 1, 34.66), (2, 3, 2.401), (3, 4, 730.8), (4, 2, 2.288), (2, 0, 0.006474)],
        [2, 3],
    ),
    "off a loop": ([(0, 0, 1), (0, 1, 3e-5), (1, 2, 1), (3, 4, 1)], [0]),
}


@pytest.mark.parametrize("method", ["path-dangling", "path", "transitions"])
@pytest.mark.parametrize("walks", [60, 600, 2000])
@pytest.mark.parametrize("case", RARE_STEPS)
def test_intervals_cover_when_a_rare_step_carries_the_variance(case, walks, method):
    edges, seeds = RARE_STEPS[case]
    graph, model = graph_of(edges, 5, directed=False), {"damping": 0.99, "personalization": seeds}
    truth = perron.pagerank(graph, **model).scores
    runs = (estimate(graph, method=method, walks=walks, rng=run, **model) for run in range(100))
    covered = [(low <= truth) & (truth <= high) for low, high in (run.interval() for run in runs)]
    assert np.mean(covered, axis=0).min() >= 0.89  # three deviations below 0.95


@pytest.mark.parametrize("steps", [1, 2, 77, 2**20 + 1, 2**21 + 12_345])
def test_one_chain_takes_exactly_the_steps_given(steps):
    options = {"method": "transitions", "steps": steps, "rng": steps}
    found = estimate(graph_of(LINKS), **options)
    assert found.steps == steps
    assert found.scores.sum() == pytest.approx(1, abs=1e-14)
    assert np.abs(found.scores - dense_pagerank(8, LINKS)).sum() < 10 / np.sqrt(steps)
    edited = found.graph.edit(add=[(5, 0), (0, 8)])
    assert np.array_equal(found.update(edited).scores, estimate(edited, **options).scores)


def test_a_longer_chain_continues_a_shorter_one():
    visits = [
        np.rint(steps * estimate(graph_of(LINKS), method="transitions", steps=steps, rng=0).scores)
        for steps in range(1, 60)
    ]
    assert (np.sort(np.diff(visits, axis=0)) == np.eye(8)[-1]).all()


@every_method
def test_few_walks_on_a_real_graph_cover_no_less(method, docs_graph):
    truth = perron.pagerank(docs_graph).scores
    intervals = (
        estimate(docs_graph, method=method, walks=498, rng=run).interval() for run in range(60)
    )
    covered = np.array([(low <= truth) & (truth <= high) for low, high in intervals])
    assert covered.mean() > 0.95
    assert covered[:, np.argsort(truth)[-20:]].mean() > 0.93


@every_method
def test_error_falls_as_the_root_of_the_walks(method, docs_graph):
    truth = perron.pagerank(docs_graph).scores
    few, many = (
        np.abs(estimate(docs_graph, method=method, walks=498 * each, rng=0).scores - truth).sum()
        for each in (10, 1000)
    )
    assert 8 < few / many < 12.5


def test_the_estimators_are_what_they_are_called():
    def visits(method, walks=3000):
        return estimate([(0, 1), (1, 2)], method=method, walks=walks, damping=0.5, rng=0)

    assert (
        visits("end-point").scores.sum() == pytest.approx(1) == visits("transitions").scores.sum()
    )
    assert visits("path").scores.sum() != pytest.approx(1)  # divided by the expected length
    assert visits("path-dangling")[0] * visits("path-dangling").passes * 2 == pytest.approx(1000)
    assert visits("path-random")[0] * visits("path-random").passes * 2 != pytest.approx(1000)
    assert visits("path-random").passes < 0.8 * visits("transitions").passes


def test_alias_tables_hold_the_exact_shares():
    rng = np.random.default_rng(1)
    for weights in (
        rng.random(50),
        rng.lognormal(0, 5, 50),
        10.0 ** rng.uniform(300, 308, 50),
        np.r_[0, 2, 2, 2],
    ):
        graph = perron.Graph.from_edges(
            np.zeros(len(weights), int), np.arange(len(weights)), weights
        )
        _, targets, keep, alias = step_table(topology_of(graph))
        chances = np.bincount(np.r_[targets, alias], np.r_[keep.clip(max=1), (1 - keep).clip(0)])
        shares = weights / weights.max()
        assert chances / len(keep) == pytest.approx(shares / shares.sum(), abs=1e-14)


def test_threads_change_no_bit(docs_graph):
    one, three = (estimate(docs_graph, walks=10**6, rng=5, threads=threads) for threads in (1, 3))
    assert np.array_equal(one.interval(), three.interval())
    assert not np.array_equal(one.scores, estimate(docs_graph, walks=10**6, rng=6).scores)


@every_method
def test_an_updated_estimate_is_the_fresh_one(method):
    rng = np.random.default_rng(2)
    for trial in range(25):
        weights = [None, "mild"][trial % 2]
        links = random_links(rng, 15, 1.5, weights)
        model = {
            "personalization": [None, {0: 1, 3: 2}][trial % 3 == 0],
            "dangling": [None, "uniform", "self", 4, None][trial % 5],
        }
        walks = [15 * 21, 15 * 20, 407][rng.integers(3)]
        found = estimate(graph_of(links, 15), method=method, walks=walks, rng=trial, **model)
        found = pickle.loads(pickle.dumps(found))
        graph = found.graph.edit(remove=[link[:2] for link in links[:2]])
        for size in (15, 18, 18):
            graph = graph.edit(
                add=random_links(rng, size, 0.15, weights if rng.random() < 0.8 else "mild")
            )
            found = found.update(graph)
            rebuilt = pickle.loads(pickle.dumps(graph))
            fresh = estimate(rebuilt, method=method, walks=found.walks, rng=trial, **model)
            assert np.array_equal(found.scores, fresh.scores)
            assert np.array_equal(found.interval(), fresh.interval())


def test_dangling_weights_that_were_uniform_do_not_follow_new_nodes():
    found = estimate([("a", "b"), ("b", "a")], dangling=["a", "b"], rng=0)
    edited = found.graph.edit(add=[("a", "c")])
    truth = perron.pagerank(edited, dangling=["a", "b"])
    assert found.update(edited).scores == pytest.approx(truth.scores, abs=0.005)


def test_an_update_redoes_only_the_walks_that_it_touches(docs_graph, monkeypatch):
    found, redone = estimate(docs_graph, rng=0), []

    class Counting:
        def __init__(self, rules):
            self.walker = real(rules)

        def walk_pairs(self, seed, walks, last, pairs, *rest):
            redone.append(len(pairs))
            return self.walker.walk_pairs(seed, walks, last, pairs, *rest)

    real = batches.Walker
    monkeypatch.setattr(batches, "Walker", Counting)
    updated = found.update(docs_graph.edit(add=[("library/zoneinfo.html", "new.html")]))
    assert 0 < sum(redone) < found.walks / 50
    assert updated["new.html"] > 0


def test_more_walks_and_merging(docs_graph):
    first, second = (
        estimate(docs_graph, method="path", walks=walks, rng=walks) for walks in (4980, 9960)
    )
    merged = first.merge(second)
    assert merged.scores == pytest.approx((first.scores + 2 * second.scores) / 3)
    extended = first.extend(4980 * 15, rng=4980)
    assert extended.walks == 4980 * 16
    widths = [np.median(np.diff(each.interval(), axis=0)) for each in (first, extended)]
    assert 3.5 < widths[0] / widths[1] < 8
    edited = docs_graph.edit(add=[("glossary.html", "about.html")])
    parts = first.update(edited).merge(second.update(edited))
    assert np.array_equal(merged.update(edited).scores, parts.scores)
    for other, message in (
        (merged, "not independent"),
        (estimate(docs_graph), "same graph, method"),
    ):
        with pytest.raises(InputError, match=message):
            first.merge(other)
    with pytest.raises(InputError, match=r"Graph\.edit"):
        first.update(perron.read("example:python-docs"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"walks": 0}, "at least 1"),
        ({"walks": 10**12}, "the limit"),
        ({"damping": 1}, "do not end"),
        ({"steps": 10}, "method='transitions'"),
        ({"steps": 10, "walks": 10, "method": "transitions"}, "not both"),
        ({"steps": 0, "method": "transitions"}, "at least 1"),
        ({"steps": 10**12, "method": "transitions"}, "the limit"),
        ({"rng": "x"}, "rng"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        estimate([("a", "b")], **options)


def test_many_updates_keep_an_estimate_small_and_exact(docs_graph):
    graph, found = docs_graph, perron.estimate(docs_graph, walks=5000, rng=0)
    size = len(pickle.dumps(found._batches))
    for _ in range(30):
        graph = graph.edit(add=[("library/exceptions.html", "glossary.html")])
        found = found.update(graph)
    assert len(pickle.dumps(found._batches)) < 4 * size
    assert found.scores.tolist() == perron.estimate(graph, walks=5000, rng=0).scores.tolist()


def test_what_walks_cannot_follow_or_report_to_is_refused():
    empty = perron.Graph.from_edges([], [])
    with pytest.raises(perron.InputError, match="afresh"):
        perron.estimate(empty).update(empty.edit(add=[(0, 1)]))
    with pytest.raises(perron.InputError, match="progress must be a function"):
        perron.estimate([(0, 1)], progress=True)
