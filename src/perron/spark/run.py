"""One run from links to scores: prepare, take rounds, save checkpoints, and recover from loss."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame

from perron.errors import ConvergenceError, InputError
from perron.graph.labels import as_arrow
from perron.model.bound import damped_bound, residual_goal
from perron.model.problem import DANGLING_RULES
from perron.runtime.checks import probability, whole_number
from perron.runtime.wording import rounded_up
from perron.solvers.interface import iterations_needed
from perron.spark import blocks, solver, weights
from perron.spark.checkpoints import Checkpoints
from perron.spark.cluster.shards import ShardLostError, Shards, noticing_loss
from perron.spark.intake import Stock
from perron.spark.layout import BlockLayout, Nodes
from perron.spark.node_lists import node_stock
from perron.spark.result import SparkRanking
from perron.spark.rounds import STAGES, Iterate, Model

_MOST_LOSSES = 3


class Aim(NamedTuple):
    """When to stop: at the residual `goal`, which proves `tol`, or after `max_rounds`."""

    damping: float
    tol: float
    goal: float
    max_rounds: int

    @classmethod
    def checked(cls, damping: float, tol: float, max_iter: int | None) -> Aim:
        damping = probability("damping", damping)
        if damping == 1:
            raise InputError("on Spark, damping must be below 1, where there is an error bound")
        goal = residual_goal(damping, tol, stages=STAGES)
        max_iter = iterations_needed(damping, goal) if max_iter is None else max_iter
        return cls(damping, tol, goal, whole_number("max_iter", max_iter, least=1))


@dataclass
class Run:
    """The options of `perron.spark.pagerank`, with the scalars among them already checked."""

    links: Stock
    aim: Aim
    nodes: Any = None
    personalization: Any = None
    dangling: Any = None
    start: Any = None
    n_blocks: int | None = None
    checkpoints: Checkpoints | None = None
    checkpoint_every: int = 10
    progress: Callable[[float], object] | None = None
    rounds: int = 0
    done: float = 0.0

    def finish(self) -> SparkRanking:
        """Take rounds until the goal or the limit is reached."""
        self._declared = None if self.nodes is None else node_stock(self.links, self.nodes, "nodes")
        self._layout = self._cut_into_blocks()
        for _ in range(_MOST_LOSSES):
            with suppress(ShardLostError):  # the links are safe, and any scores do for a start
                return self._attempt()
        return self._attempt()

    def _cut_into_blocks(self) -> BlockLayout:
        links, nodes = self.links, self._declared
        bulk = links.bulk if nodes is None else links.bulk.plus(nodes.bulk)
        n_blocks = bulk.n_blocks(self.n_blocks, links.cluster.cores)
        if n_blocks == 1 or not bulk.size:
            return BlockLayout.from_sample(pa.Table.from_batches([], links.schema), 1)
        rate = bulk.sampling_rate(n_blocks)
        return BlockLayout.from_sample(links.sample(rate), n_blocks, nodes and nodes.sample(rate))

    def _attempt(self) -> SparkRanking:
        layout, links = self._layout, self.links
        with ExitStack() as kept, noticing_loss():
            declared = None if self._declared is None else self._declared.scattered(layout)
            self._blocks = blocks.build(
                links.scattered(layout), declared, layout, links.schema, kept
            )
            restarts = self._restarts()
            if restarts is None:
                scores, residual = links.cluster.session.createDataFrame([], self._schema), 0.0
            else:
                kept.callback(restarts.release)
                scores, residual = self._take_rounds(restarts)
        bound = damped_bound(self.aim.damping, residual)
        ranking = SparkRanking(scores, bound, self.rounds, self._blocks.n_nodes)
        if residual > self.aim.goal:
            raise ConvergenceError(
                f"Spark reached an error bound of {rounded_up(bound)} after {self.rounds:,} "
                f"rounds, short of tol={self.aim.tol:g}; raise max_iter or tol",
                ranking,
            )
        if self.progress is not None:
            self.progress(1.0)
        return ranking

    def _distribution(self, given: Any, role: str, *, lenient: bool = False) -> Shards | None:
        if given is None:
            return None
        rows = node_stock(self.links, given, role).scattered(self._layout)
        return weights.distribution(self._blocks.nodes, rows, role, lenient=lenient)

    @property
    def _rule(self) -> str | None:
        named = isinstance(self.dangling, str) and self.dangling in DANGLING_RULES
        return self.dangling if named else None

    def _restarts(self) -> Shards | None:
        teleport = jump = self._distribution(self.personalization, "personalization")
        if self.dangling is not None:
            jump = None if self._rule else self._distribution(self.dangling, "dangling")
        return solver.restarts_of(self._blocks, teleport, jump) if self._blocks.n_nodes else None

    def _take_rounds(self, restarts: Shards) -> tuple[DataFrame, float]:
        saved = None if self.checkpoints is None else self.checkpoints.latest()
        if saved is not None and (saved.dtypes[0][1] == "string") != self.links.is_text:
            saved = None  # it is of a graph with another kind of label
        given, role = (self.start, "start") if saved is None else (saved, "checkpoint")
        start = self._distribution(given, role, lenient=True)
        model = Model(self.aim.damping, self._blocks.n_nodes, self._rule == "self")
        with closing(solver.solve(self._blocks, model, restarts, start)) as steps:
            while True:
                iterate, residual = next(steps)
                self.rounds += 1
                if residual <= self.aim.goal or self.rounds >= self.aim.max_rounds:
                    break
                if self.checkpoints and self.rounds % self.checkpoint_every == 0:
                    self.checkpoints.save(self._scores(iterate))
                self._report(residual)
            scores = self.links.cluster.result(self._scores(iterate))
        if self.checkpoints:
            self.checkpoints.save(scores)
        return scores, residual

    @property
    def _schema(self) -> str:
        return f"node {'string' if self.links.is_text else 'bigint'}, score double"

    def _scores(self, iterate: Shards) -> DataFrame:
        return self._blocks.nodes.apply(_score_table, iterate).to_frame(self._schema)

    def _report(self, residual: float) -> None:
        digits = math.log(residual) / math.log(self.aim.goal) if residual < 1 else 0
        self.done = max(self.done, digits, self.rounds / self.aim.max_rounds)
        if self.progress is not None:
            self.progress(self.done)


def _score_table(nodes: Nodes, iterate: Iterate) -> pa.Table:
    label = pa.int64() if pa.types.is_integer(nodes.labels.type) else pa.string()
    return pa.table({"node": nodes.labels.cast(label), "score": as_arrow(iterate.scores)})
