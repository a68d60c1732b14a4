"""`perron.estimate`: PageRank from random walks, with intervals, kept up to date."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from perron.errors import InputError
from perron.graph.editing import changed_sources
from perron.inputs.any_graph import as_graph
from perron.inputs.graph import Graph, topology_of
from perron.model.estimators import ESTIMATORS
from perron.model.problem import dangling_rule, pose
from perron.model.ranking import Ranking
from perron.runtime.arrays import Vector
from perron.runtime.checks import (
    check_progress,
    one_of,
    probability,
    random_generator,
    whole_number,
)
from perron.runtime.threads import thread_count
from perron.walks import walker
from perron.walks.batches import Batch, Tally, take_walks, with_fresh_trails
from perron.walks.steps import step_table, step_table_after_edit
from perron.walks.walker import Draw, Rules

_WALKS_PER_NODE = 10
_LEAST_WALKS = 100_000
_MOST_STEPS = 1e11
_JOLTS = 1.5  # mean stays; lengths are geometric, so the long ones weigh more
_MOST_DAMPING = 1 - 1e-6


@dataclass(frozen=True)
class _Model:
    """What is estimated, in a form that outlives edits. A draw of None is uniform."""

    graph: Graph
    method: str
    damping: float
    start: Draw | None
    jump: Draw | None
    at_dangling: int

    def rules(self) -> Rules:
        estimator, everywhere = ESTIMATORS[self.method], walker.draw_from(self.graph.n_nodes)
        return Rules(
            step_table(topology_of(self.graph)),
            self.start or everywhere,
            self.jump or everywhere,
            self.at_dangling,
            walker.log_of(self.damping),
            estimator.stratified,
            estimator.end_points,
        )

    def fingerprint(self) -> list[Any]:
        draws = [*(self.start or ()), *(self.jump or ())]
        links = topology_of(self.graph).incoming
        return [
            self.method,
            self.damping,
            self.at_dangling,
            self.start is None,
            len(draws),
            *draws,
            *links,
        ]


class Estimate(Ranking):
    """A `Ranking` from random walks. It has an `interval` for each score, and no error bound.

    Like a graph it never changes: `extend`, `merge` and `update` return new estimates.

    Attributes
    ----------
    walks
        The number of walks behind it.
    graph
        The graph that they were taken on.
    """

    def __init__(self, model: _Model, batches: tuple[Batch, ...], tally: Tally) -> None:
        self._model, self._batches, self._tally = model, batches, tally
        self.graph, self.walks = model.graph, sum(batch.walks for batch in batches)
        estimator = ESTIMATORS[model.method]
        self._total = self.walks if estimator.end_points else self.walks / (1 - model.damping)
        self._total = max(tally.steps if estimator.ratio else self._total, 1)
        scores = tally.nodes[:, walker.VISITS] / self._total
        passes = tally.steps / max(self.graph.n_links, 1)
        super().__init__(self.graph.nodes, scores, method=model.method, passes=passes)

    @property
    def steps(self) -> int:
        """The visits that its walks made, in all."""
        return self._tally.steps

    def interval(self, confidence: float = 0.95) -> tuple[Vector, Vector]:
        """Return each score's confidence interval, as two arrays in node order.

        The variance is measured on the walks, so it allows for cycles that bring a walk back
        to a node. Quantiles are those of a gamma law (Fay and Feuer), widened for a node with
        so few visits that a long stay there may have gone unseen. They also leave room
        for a step too rare to have been seen, which takes a walk elsewhere for all its length.
        """
        from scipy.special import gammaincinv, ndtri

        tail = (1 - probability("confidence", confidence, strict=True)) / 2
        estimator = ESTIMATORS[self.method]
        visits, variance, cross, _ = self._tally.nodes.T.astype(float)
        if estimator.ratio:
            variance += self.scores * (self.scores * self._tally.length_squares - 2 * cross)
        stay = 1.0 if estimator.end_points else 1 / (1 - self._model.damping)
        unseen = 1 + (stay - 1) / (1 + visits / (6 * stay))
        measured = variance.clip(0)  # a sum of squares, less rounding
        variance = measured + unseen**2

        def quantile(mean: Vector, level: float) -> Vector:
            return (gammaincinv(mean**2 / variance, level) * variance / mean / self._total).clip(
                0, 1
            )

        low = np.where(visits > 1, quantile((visits - 1).clip(1), tail), 0.0)
        high = np.maximum(quantile(visits + unseen, 1 - tail), self.scores)
        # Steps that were missed would have brought variance as well as error: `jolt` for each
        # visit of error. As in Wilson's interval, solve reach² = z²(variance + jolt · reach).
        jolt, z = _JOLTS * stay * self.scores * estimator.ratio, -ndtri(tail)
        reach = z * (z * jolt / 2 + np.sqrt((z * jolt / 2) ** 2 + measured)) / self._total
        below = np.where(jolt > 1, self.scores - reach, 1.0)
        above = np.where(jolt > 1, self.scores + reach, 0.0)
        return np.minimum(low, below.clip(0)), np.maximum(high, above.clip(max=1))

    def extend(self, walks: int, *, rng: Any = None, threads: int | None = None) -> Estimate:
        """Return the estimate with more walks. By default they follow from its own seed."""
        seeds = [batch.seed for batch in self._batches]
        drawn = [] if rng is None else [_seed(rng)]
        batch = _of_walks(self._model, _seed([*seeds, *drawn]), walks)
        return self.merge(_walked(self._model, batch, thread_count(threads)))

    def merge(self, other: Estimate) -> Estimate:
        """Pool with an independent estimate of the same graph, method and options."""
        if not isinstance(other, Estimate):
            raise InputError(f"an Estimate merges with another, not with a {type(other).__name__}")
        if other._model is not self._model:
            ours, theirs = self._model.fingerprint(), other._model.fingerprint()
            if other.nodes != self.nodes or not all(map(np.array_equal, ours, theirs)):
                raise InputError("only estimates of the same graph, method and options can merge")
        if {batch.seed for batch in self._batches} & {batch.seed for batch in other._batches}:
            raise InputError("these estimates share walks, so they are not independent; vary rng")
        tally = self._tally.copy(len(self))
        tally.add(other._tally)
        return Estimate(self._model, self._batches + other._batches, tally)

    def update(self, graph: Graph, *, threads: int | None = None) -> Estimate:
        """Follow `graph`, which one or more calls of `Graph.edit` made from this estimate's.

        Only walks that visit a node whose links changed are taken again, and the result is
        what a fresh run with the same seed would give. A new node changes the uniform
        distribution, and so touches every walk that draws from it; with "path-dangling" and a
        whole number of walks for each node, new nodes just get their own.
        """
        old, new, threads = (
            topology_of(self.graph),
            topology_of(as_graph(graph)),
            thread_count(threads),
        )
        changed = changed_sources(old, new)
        if changed is None:
            raise InputError(
                "update takes a graph made by Graph.edit from estimate.graph, with no node removed"
            )
        if new.n_nodes and not old.n_nodes:
            raise InputError("an empty graph has no walks to follow; estimate the new one afresh")
        step_table_after_edit(old, new, changed)
        model = replace(self._model, graph=graph)
        before, after = self._model.rules(), model.rules()
        tally, batches = self._tally.copy(new.n_nodes), []
        grown = new.n_nodes > old.n_nodes
        for batch in self._batches:
            again, renewed = batch.visiting(changed, threads), batch
            jumps_change = grown and model.jump is None and model.at_dangling == walker.JUMP
            starts_change = grown and model.start is None
            if starts_change and after.stratified and batch.walks % old.n_nodes == 0:
                renewed = batch._replace(walks=batch.walks // old.n_nodes * new.n_nodes)
                starts_change = False
            if jumps_change or starts_change:
                again, renewed = batch.pairs, renewed._replace(trails=())
            added = renewed.pairs[batch.walks // 2 :] if renewed.walks > batch.walks else range(0)
            if batch.walks % 2 and added:  # the last walk had no partner, and gets one
                again, added = np.union1d(again, added[:1]), added[1:]
            take_walks(before, batch, again, tally, threads, sign=-1)
            for pairs in (again, added):
                renewed = renewed.with_trails(take_walks(after, renewed, pairs, tally, threads))
            batches.append(renewed)
        walk_steps = tally.steps / max(sum(batch.walks for batch in batches), 1)
        tidied = (
            with_fresh_trails(after, each, walk_steps * each.walks, threads) for each in batches
        )
        return Estimate(model, tuple(tidied), tally)


def _seed(rng: Any) -> int:
    return int(random_generator(rng).integers(2**63))


def _of_walks(model: _Model, seed: int, walks: int) -> Batch:
    if whole_number("walks", walks, least=1) / (1 - model.damping) > _MOST_STEPS:
        raise InputError(
            f"{walks:,} walks would take more than the limit of {_MOST_STEPS:.0e} steps"
        )
    return Batch(seed, int(walks))


def _of_steps(model: _Model, seed: int, steps: int) -> Batch:
    if whole_number("steps", steps, least=1) > _MOST_STEPS:
        raise InputError(f"{steps:,} steps are more than the limit of {_MOST_STEPS:.0e}")
    return Batch.of_length(model.rules(), seed, int(steps))


def _walked(
    model: _Model, batch: Batch, threads: int, progress: Callable[[float], object] | None = None
) -> Estimate:
    tally = Tally.empty(model.graph.n_nodes)
    if not model.graph.n_nodes:
        return Estimate(model, (), tally)
    trails = take_walks(model.rules(), batch, batch.pairs, tally, threads, progress=progress)
    return Estimate(model, (batch.with_trails(trails),), tally)


def _draw(distribution: Vector | None) -> Draw | None:
    if distribution is None:
        return None
    nodes = np.flatnonzero(distribution)
    return walker.draw_from(len(distribution), nodes, distribution[nodes])


def estimate(
    graph: Any,
    *,
    method: str = "path-dangling",
    walks: int | None = None,
    steps: int | None = None,
    damping: float = 0.85,
    personalization: Any = None,
    dangling: Any = None,
    rng: Any = None,
    threads: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Estimate:
    """Estimate PageRank by random walks.

    Parameters
    ----------
    method
        "end-point" counts where walks from random starts end, and "end-point-cyclic" spreads
        the starts evenly. "path" counts every visit. "path-dangling" also stops at dangling
        nodes, and is the most accurate for its work; "path-random" is that with random starts.
        "transitions" counts the visits of one long chain.
    walks
        The number of walks in all; for "transitions", of teleports. By default ten for each
        node, and about 100,000 at least.
    steps
        For "transitions", in place of `walks`: the exact length of the chain.
    rng
        A seed or a NumPy generator. The result does not depend on `threads`.

    The other options are those of `perron.pagerank`, except that damping must be below 1.

    Examples
    --------
    >>> found = estimate([("a", "b"), ("b", "c"), ("c", "b")], rng=0)
    >>> low, high = found.interval(0.99)
    >>> bool(low[1] < 0.486486 < high[1])
    True
    """
    check_progress(progress)
    estimator = ESTIMATORS[one_of("method", method, ESTIMATORS)]
    if steps is not None and method != "transitions":
        raise InputError("steps is the length of one long chain; give it with method='transitions'")
    if steps is not None and walks is not None:
        raise InputError("give either walks or steps, not both")
    graph = as_graph(graph)
    problem = pose(graph, damping, personalization, dangling)
    if problem.damping > _MOST_DAMPING:
        raise InputError(
            f"random walks need a damping of at most {_MOST_DAMPING}, or they do not end"
        )
    start = _draw(None if personalization is None else problem.teleport)
    jump = (
        start
        if dangling is None
        else _draw(None if dangling_rule(graph.nodes, dangling) else problem.jump)
    )
    at_dangling = walker.STAY if problem.jump is None else walker.JUMP
    # Weights that happen to be uniform stop being so once an edit adds a node.
    if estimator.stops and problem.jump is problem.teleport and (start is None) == (jump is None):
        at_dangling = walker.STOP
    if walks is None:
        n = max(graph.n_nodes, 1)
        walks = n * max(_WALKS_PER_NODE, 2 * -(-_LEAST_WALKS // (2 * n)))
    model = _Model(graph, method, problem.damping, start, jump, at_dangling)
    seed = _seed(rng)
    batch = _of_walks(model, seed, walks) if steps is None else _of_steps(model, seed, steps)
    return _walked(model, batch, thread_count(threads), progress)
