"""Small random problems, and their solution by trying everything in dense algebra."""

import itertools
from typing import NamedTuple

import numpy as np

from tests.support import chain, dense_pagerank, graph_of, random_links, random_model


class Instance(NamedTuple):
    n: int
    links: list
    can_add: list
    can_remove: list
    target: dict
    model: dict
    limits: dict

    def graph(self):
        return graph_of(self.links, self.n)

    def keywords(self):
        return {"can_add": self.can_add, "can_remove": self.can_remove, **self.model, **self.limits}

    def edited(self, add, remove):
        return [link for link in self.links if link[:2] not in remove] + list(add)

    def allows(self, add, remove):
        pages = [link[0] for link in (*add, *remove)]
        present = {link[:2] for link in self.edited(add, remove)}
        return (
            len(pages) <= self.limits.get("budget", 99)
            and all(pages.count(page) <= self.limits.get("per_page", 99) for page in pages)
            and not any(a in present and b in present for a, b in self.limits.get("exclusive", ()))
        )

    def plans(self):
        for add, remove in itertools.product(subsets(self.can_add), subsets(self.can_remove)):
            if self.allows(add, remove):
                yield add, remove

    def score(self, add=(), remove=()):
        links = self.edited(add, remove)
        if self.model["damping"] < 1:
            scores = dense_pagerank(self.n, links, **self.model)
            return sum(scores[page] * weight for page, weight in self.target.items())
        ((page, weight),) = self.target.items()
        matrix, _ = chain(self.n, links, self.model["personalization"], self.model["dangling"])
        reach = np.linalg.matrix_power(np.eye(self.n) + (matrix > 0), self.n) > 0
        members = np.flatnonzero(reach[page])
        if not reach[members, page].all():
            return 0.0
        system = np.eye(len(members)) - matrix[np.ix_(members, members)].T + 1
        return weight * np.linalg.solve(system, np.ones(len(members)))[members == page][0]


def subsets(items):
    return [each for size in range(len(items) + 1) for each in itertools.combinations(items, size)]


def random_instance(rng, limit=None, damping=None, single=False, weights=None, options=6):
    n = int(rng.integers(2, 7))
    weights = weights or [None, "mild"][rng.integers(2)]
    links = random_links(rng, n, 1.5, weights)
    existing = sorted({link[:2] for link in links})
    fresh = {
        link[:2]: link for link in random_links(rng, n, 2, weights) if link[:2] not in existing
    }
    removals = int(rng.integers(options + 1))
    can_remove = [existing[at] for at in rng.permutation(len(existing))[:removals]]
    can_add = list(fresh.values())[: options - len(can_remove)]

    damping = float(rng.choice([0.5, 0.85, 0.85, 0.97])) if damping is None else damping
    pages = rng.permutation(n)[: 1 if single or damping == 1 else rng.integers(1, 4)].tolist()
    target = {page: float(rng.choice([1, 1, 2.5, -1])) for page in pages}
    limits = {}
    if limit in ("per_page", "all"):
        limits["per_page"] = int(rng.integers(1, 3))
    if limit in ("budget", "all"):
        limits["budget"] = int(rng.integers(0, 4))
    known = [link[:2] for link in can_add] + can_remove + existing[:1]
    if limit in ("exclusive", "all") and len(known) > 1:
        drawn = ([known[at] for at in rng.permutation(len(known))[:2]] for _ in range(3))
        limits["exclusive"] = [(a, b) for a, b in drawn if a != b]
    return Instance(
        n, links, can_add, can_remove, target, {"damping": damping, **random_model(rng, n)}, limits
    )
