"""The sweeps that value a policy, against dense solves."""

import numpy as np
import pytest

import perron
from perron.links import chain
from tests.links.brute import posed
from tests.support import dense_pagerank


def cycles_and_chords(rng, n):
    """Cycles that run against the sweeps have complex modes, which mislead extrapolation."""
    order = np.roll(np.arange(n), 1) if rng.random() < 0.5 else rng.permutation(n)
    links = [*enumerate(order.tolist()), *rng.integers(n, size=(rng.integers(4), 2)).tolist()]
    return [(a, b, float(rng.choice([1, 1, 30]))) for a, b in links[rng.integers(2) :]]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("damping", [0.85, 0.995])
def test_values_and_flows_are_right(damping, threads, monkeypatch):
    monkeypatch.setattr(chain, "_is_quicker_dense", lambda *_: False)
    monkeypatch.setattr(chain, "LINKS_PER_TASK", 1)
    monkeypatch.setattr(chain, "thread_count", lambda: threads)
    rng = np.random.default_rng(threads)
    for _ in range(8):
        links = cycles_and_chords(rng, n := int(rng.integers(5, 40)))
        graph = perron.Graph.from_edges(*zip(*links, strict=True), nodes=range(n))
        process, _ = posed(graph, {0: 1.0, 3: -0.5}, damping=damping)
        truth = dense_pagerank(n, links, damping=damping)
        value = chain.evaluate(process, process.present).value
        assert value == pytest.approx(truth[0] - truth[3] / 2, abs=1e-11)
        scores = chain.flows(process, chain.chain_of(process, process.present))
        assert np.abs(scores - truth).sum() < 1e-11


@pytest.mark.parametrize("rungs", [10, 45, 70])
def test_return_times_far_beyond_rounding(rungs):
    """Each rung leads up or back to the first, so few walks reach the top."""
    links = [(at, at + 1) for at in range(rungs)] + [(at, 0) for at in range(1, rungs + 1)]
    process, _ = posed(perron.Graph.from_edges(*zip(*links, strict=True)), rungs, damping=1)
    value = chain.evaluate(process, process.present).value
    assert 1 / value == pytest.approx(3 * 2 ** (rungs - 1) - 1, rel=1e-12)
