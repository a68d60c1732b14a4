"""A cluster of lists, on which the Spark solver's mathematics can be tried thousands of times."""

from contextlib import ExitStack

import numpy as np
import pyarrow as pa

from perron.spark import blocks, solver, weights
from perron.spark.cluster import pickling
from perron.spark.layout import BlockLayout
from perron.spark.rounds import Model


def through_a_pickle(item):
    return pickling.loads(pickling.dumps(item))


class ListShards:
    """Stands in for `Shards`. Messages arrive out of order, and released items are gone."""

    def __init__(self, items):
        self.items = list(items)

    @classmethod
    def delivered(cls, addressed, n_blocks):
        inboxes = [[] for _ in range(n_blocks)]
        for block, message in addressed:
            inboxes[block].insert(0, through_a_pickle(message))
        return cls(inboxes)

    def numbered(self):
        return ListShards(enumerate(self.items))

    def apply(self, function, *others):
        return ListShards(map(function, self.items, *(other.items for other in others)))

    def exchange(self, function, *others):
        pairs = (pair for sent in self.apply(function, *others).items for pair in sent)
        return ListShards.delivered(pairs, len(self.items))

    def collect(self, summary):
        return list(map(summary, self.items))

    def cached(self):
        return self.apply(through_a_pickle)

    def release_messages(self):
        pass

    def keep(self, summary, *, detached=False):
        return self.cached(), self.collect(summary)

    def release(self):
        del self.items


def scattered(table, layout):
    return ListShards.delivered(layout.address([table] if len(table) else []), layout.n_blocks)


def build(links, n_blocks, nodes=None, sample=None):
    """Return the layout and the blocks of a table of links."""
    layout = BlockLayout.from_sample(links if sample is None else sample, n_blocks)
    declared = None if nodes is None else scattered(pa.table({"node": nodes}), layout)
    parcels = scattered(links, layout)
    return layout, blocks.build(parcels, declared, layout, links.schema, ExitStack())


def iterates(layout, graph, damping=0.85, personalization=None, dangling=None):
    """Yield the scores, in order of label, and their residual bound after each round."""
    labels = [label for nodes in graph.nodes.items for label in nodes.labels.to_pylist()]

    def placed(given):
        if given is None or isinstance(given, str):
            return None
        rows = scattered(pa.table({"node": labels, "weight": given}), layout)
        return weights.distribution(graph.nodes, rows, "weights")

    teleport = placed(personalization)
    restarts = solver.restarts_of(
        graph, teleport, teleport if dangling is None else placed(dangling)
    )
    model = Model(damping, graph.n_nodes, isinstance(dangling, str) and dangling == "self")
    for best in solver.solve(graph, model, restarts, None):
        yield np.concatenate([each.scores for each in best.iterate.items]), best.residual
