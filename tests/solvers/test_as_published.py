"""Each method takes the steps of the algorithm that it is named for, spelled out densely here."""

from urllib.parse import urlsplit

import numpy as np
import pytest

import perron
from tests.support import chain, dense_pagerank, graph_of, random_links, random_model, shared

DAMPING = 0.85


class Case:
    """A random weighted graph with dangling nodes, a model, and its Google matrix."""

    def __init__(self, seed, n=24):
        self.rng, self.n = np.random.default_rng(seed), n
        ends = self.rng.integers(0, [n - n // 4, n], (3 * n, 2)).tolist()
        self.links = [(*pair, self.rng.choice([0.5, 1.0, 3.0])) for pair in ends]
        rule = [None, "uniform", "self", self.rng.random(n)][seed % 4]
        self.model = {"personalization": self.rng.random(n), "dangling": rule}
        walk, self.v = chain(n, self.links, **self.model)
        self.google = DAMPING * walk + (1 - DAMPING) * self.v
        self.linked = np.isin(np.arange(n), [link[0] for link in self.links])

    def after(self, steps, method, **options):
        graph = graph_of(self.links, self.n)
        options = {"tol": 1e-13, **self.model, **options}
        return perron.pagerank(graph, method=method, iterations=steps, **options).scores


@pytest.fixture(params=range(4))
def case(request):
    return Case(request.param)


def same(found, expected):
    return np.abs(found - expected / expected.sum()).sum() < 1e-11


def stationary(matrix):
    return np.linalg.solve((np.eye(len(matrix)) - matrix + 1).T, np.ones(len(matrix)))


def aggregated(google, x, blocks):
    """Return x with the masses of the stationary distribution of the chain between blocks."""
    member = np.array([np.isin(np.arange(len(x)), block) for block in blocks])
    shapes = member * x / (member @ x)[:, None]
    return stationary(shapes @ google @ member.T) @ shapes


def halves(mask):
    return [np.flatnonzero(mask), np.flatnonzero(~mask)]


@pytest.mark.parametrize("power_steps", [1, 3])
def test_full_aggregation(case, power_steps):
    blocks, x = np.array_split(case.rng.permutation(case.n), 5), case.v
    for steps in (1, 2, 3):
        x = aggregated(case.google, x, blocks) @ np.linalg.matrix_power(case.google, power_steps)
        assert same(
            case.after(steps, "full-aggregation", blocks=blocks, power_steps=power_steps), x
        )


def test_partial_aggregation(case):
    kept, rest = np.split(case.rng.permutation(case.n), [9])
    x = case.v
    for steps in (1, 2, 3):
        x = aggregated(case.google, x, [*kept, rest]) @ case.google
        assert same(case.after(steps, "partial-aggregation", blocks=[kept, rest], power_steps=1), x)


def test_theorem_2_3_the_iterates_coincide():
    # The second block has links of its own, and leaves only for the node 0, as teleports do.
    rng, n = np.random.default_rng(5), 16
    blocks = [range(8), range(8, n)]
    links = [(node, int(end)) for node in blocks[0] for end in rng.integers(0, n, 4)]
    links += [(node, int(end)) for node in blocks[1] for end in rng.integers(8, n, 2)]
    links += [(8, 0), (11, 0), (11, 0), (15, 0)]
    v = np.concatenate([[1.0], np.zeros(7), rng.random(8)])
    google = DAMPING * chain(n, links)[0] + (1 - DAMPING) * v / v.sum()
    assert np.linalg.matrix_rank(google[8:, :8]) == 1
    complement = google[:8, :8] + google[:8, 8:] @ np.linalg.solve(
        np.eye(8) - google[8:, 8:], google[8:, :8]
    )
    exact_start = np.concatenate([stationary(complement).clip(0), rng.random(8)])
    other_start = np.concatenate([rng.random(8), exact_start[8:]])

    def after(steps, method, start):
        options = {"blocks": blocks, "power_steps": 1, "personalization": v, "tol": 1e-13}
        graph, method = graph_of(links, n), f"{method}-aggregation"
        return perron.pagerank(
            graph, method=method, iterations=steps, start=start, **options
        ).scores

    for steps in range(1, 6):
        partial = after(steps, "partial", exact_start)
        assert np.abs(partial - stationary(google)).sum() > 1e-6  # or any two would agree
        assert same(after(steps, "full", exact_start), partial)
        assert same(after(steps, "mixed", other_start), partial)
        assert not same(after(steps, "full", other_start), partial)


def test_mixed_aggregation_refuses_exactly_when_the_rank_exceeds_one():
    rng, outcomes = np.random.default_rng(6), []
    for _ in range(150):
        n = int(rng.integers(3, 7))
        links, model = random_links(rng, n, 1, "mild"), random_model(rng, n)
        first, second = np.split(rng.permutation(n), [rng.integers(1, n)])
        walk, v = chain(n, links, **model)
        back = (DAMPING * walk + (1 - DAMPING) * v)[np.ix_(second, first)]
        options = {"method": "mixed-aggregation", "blocks": [first, second], **model}
        outcomes.append(np.linalg.matrix_rank(back, 1e-12) > 1)
        if outcomes[-1]:
            with pytest.raises(perron.InputError, match=r"rank one, but \d and \d enter"):
                perron.pagerank(graph_of(links, n), **options)
        else:
            found = perron.pagerank(graph_of(links, n), **options).scores
            assert np.abs(found - dense_pagerank(n, links, **model)).sum() <= 1e-10
    assert 15 < sum(outcomes) < 135


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_lumped_and_two_stage(seed):
    case = Case(seed)
    google, (linked, dangling) = case.google, halves(case.linked)
    x = case.v @ np.linalg.matrix_power(google, 3)  # lumping changes no iterate of x₁
    recovered, second_stage = x.copy(), x.copy()
    recovered[dangling] = (x @ google)[dangling]
    second_stage[dangling] = aggregated(google, x, [linked, *dangling])[dangling]
    assert same(case.after(3, "lumped"), recovered)
    assert same(case.after(3, "two-stage"), second_stage)
    assert not same(recovered / recovered.sum(), second_stage)


@pytest.mark.parametrize("method", ["lumped", "two-stage", "reordered"])
def test_links_into_dangling_nodes_are_read_once(method):
    links = [(0, 1), (1, 0), *((0, leaf) for leaf in range(2, 100))]
    found = perron.pagerank(links, method=method, iterations=20)
    assert found.passes == pytest.approx((20 * 2 + 98) / 100)


def test_reordering_solves_an_acyclic_graph_by_substitution(case):
    name = case.rng.permutation(case.n)
    links = [(name[a], name[b], weight) for a, b, weight in case.links if a < b]
    found = perron.pagerank(graph_of(links, case.n), method="reordered", **case.model)
    assert found.iterations == 1
    assert found.passes <= 2
    assert same(found.scores, dense_pagerank(case.n, links, **case.model))


def test_adaptive_leaves_converged_nodes_alone():
    # The clique is right from the start, and only the pair has to converge.
    links = [(a, b) for a in range(20) for b in range(20)] + [(20, 21), (21, 20), (22, 20)]
    graph = graph_of(links, 23)
    power, adaptive = (perron.pagerank(graph, method=name) for name in ("power", "adaptive"))
    assert adaptive.iterations <= power.iterations + 16
    assert adaptive.passes < 0.6 * power.passes


@pytest.mark.parametrize(
    ("method", "n", "period"), [("aitken", 2, 3), ("aitken", 2, 10), ("quadratic", 3, 4)]
)
def test_a_leap_is_exact_where_its_premise_holds(method, n, period):
    cycle = graph_of([(node, (node + 1) % n) for node in range(n)])  # n − 1 further eigenvectors
    found = perron.pagerank(cycle, method=method, personalization=0, period=period)
    assert found.iterations == found.passes == period + 1


def test_a_leap_is_kept_only_if_it_helps_and_otherwise_costs_one_pass():
    rejected = 0
    for case in map(Case, range(12)):
        graph, options = graph_of(case.links, case.n), {"iterations": 11, **case.model}
        found = perron.pagerank(graph, method="aitken", **options)
        plain = perron.pagerank(graph, method="power", **options)
        assert found.passes == (12 if same(found.scores, plain.scores) else 11)
        rejected += found.passes == 12
    assert 0 < rejected < 12


def test_gmres_minimises_the_residual_over_the_krylov_space(case):
    system = np.eye(case.n) - case.google
    residual = -case.v @ system
    basis = np.array([residual @ np.linalg.matrix_power(system, k) for k in range(4)])
    best = case.v + np.linalg.lstsq((basis @ system).T, residual)[0] @ basis
    assert same(case.after(4, "krylov"), best)


def test_bicgstab_takes_a_biconjugate_step_and_then_a_stabilising_one(case):
    system = np.eye(case.n) - case.google
    r = -case.v @ system
    length = r @ r / (r @ system @ r)
    s = r - length * r @ system
    t = s @ system
    expected = (case.v + length * r + (t @ s) / (t @ t) * s).clip(0)
    assert same(case.after(1, "krylov", variant="bicgstab"), expected)


def test_blockrank_starts_from_local_ranks_times_block_ranks():
    case = Case(0)
    blocks, local = np.array_split(np.arange(case.n), 3), np.empty(case.n)
    for block in blocks:
        first = block[0]
        inner = [(a - first, b - first, w) for a, b, w in case.links if a in block and b in block]
        local[block] = dense_pagerank(len(block), inner, personalization=case.v[block])
    start = case.after(1, "blockrank", blocks=blocks)
    assert np.abs(start - aggregated(case.google, local, blocks)).sum() < 5e-3
    assert same(case.after(2, "blockrank", blocks=blocks), start @ case.google)


def test_aggregation_pays_where_little_passes_between_many_blocks():
    rng, size, count = np.random.default_rng(7), 8, 150
    block = np.arange(size * count) // size
    links = [(a, b, 1.0) for a in range(len(block)) for b in np.flatnonzero(block == block[a])]
    links += [(a, b, 0.05) for a, b in rng.integers(0, len(block), (900, 2))]
    graph, options = graph_of(links, len(block)), {"damping": 0.99, "personalization": [0, 500]}
    power = perron.pagerank(graph, method="power", **options)
    for blocks in (dict(enumerate(block)), "auto"):
        found = perron.pagerank(graph, method="full-aggregation", blocks=blocks, **options)
        assert found.passes < power.passes / 5


@pytest.mark.parametrize("variant", ["classic", "line-search"])
@pytest.mark.parametrize("seed", range(4))
def test_frank_wolfe(variant, seed):
    case = Case(seed, n=100)  # enough for many buckets, and for several batches
    rows, x = case.google - np.eye(case.n), case.v
    for k in range(300):
        residual = x @ rows
        direction = np.eye(case.n)[(rows @ residual).argmin()] - x
        change = direction @ rows
        length = 2 / (k + 2) if variant == "classic" else -(residual @ change) / (change @ change)
        x = x + min(length, 1) * direction
        if k + 1 in (1, 5, 25, 300):
            assert same(case.after(k + 1, "frank-wolfe", variant=variant), x), k


@pytest.mark.parametrize("seed", range(4))
def test_pairwise_frank_wolfe(seed):
    # A step leaves two gradients equal, and rounding picks between them: so check step by step.
    case = Case(seed, n=100)
    rows = case.google - np.eye(case.n)
    for k in (0, 1, 7, 20, 60, 150, 300):
        x, after = case.after(k, "frank-wolfe"), case.after(k + 1, "frank-wolfe")
        gradient, best, worst = rows @ (x @ rows), (after - x).argmax(), (after - x).argmin()
        assert gradient[best] == pytest.approx(gradient.min(), abs=1e-15)
        assert gradient[worst] == pytest.approx(gradient[x > 0].max(), abs=1e-15)
        length = (gradient[worst] - gradient[best]) / np.square(rows[best] - rows[worst]).sum()
        direction = np.eye(case.n)[best] - np.eye(case.n)[worst]
        assert same(after, x + min(length, x[worst]) * direction)


@pytest.mark.parametrize("variant", ["classic", "line-search", "pairwise"])
def test_a_frank_wolfe_step_is_far_cheaper_than_a_pass(variant):
    sources, targets = np.random.default_rng(8).integers(0, 20_000, (2, 100_000))
    graph = perron.Graph.from_edges(sources, targets)
    found = perron.pagerank(graph, method="frank-wolfe", variant=variant, iterations=10_000)
    assert found.iterations == 10_000
    assert found.passes < 100


@pytest.mark.parametrize("method", ["blockrank", "full-aggregation"])
def test_a_real_crawl_by_hosts(method):
    graph = perron.read(shared("data/graphs/harvard500.tsv"))
    hosts = {}
    for url in graph.nodes:
        hosts.setdefault(urlsplit(url).hostname, []).append(url)
    first, *others = (
        perron.pagerank(graph, method=method, blocks=blocks, iterations=1).scores
        for blocks in (hosts.values(), "hosts", None, "auto")
    )
    assert [same(first, other) for other in others] == [True, True, False]
