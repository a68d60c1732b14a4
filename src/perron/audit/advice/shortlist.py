"""The few links that fit each target well enough to be offered to the optimiser.

The optimiser takes the strongest page that it is offered, however slight its fit. So the list is
kept short, and a page with no phrase to link gets on it only where those with one run out.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from perron.audit.advice.phrases import Quote
from perron.audit.advice.relevance import Fit, Reader
from perron.audit.advice.request import Request
from perron.graph.node_weights import NodeWeights
from perron.inputs.graph import Graph, topology_of
from perron.runtime.arrays import Array, Mask, Vector

LEAST_MENTION = 0.4
LEAST_RELEVANCE = 0.18
_LEAST_TOPIC_UNNAMED = 0.2  # for a page whose prose never names the target
_NEAR_THE_BEST = 0.5, 0.6  # with an anchor, and without
_FEWEST_OFFERED = 6


class Candidate(NamedTuple):
    """A link that would make sense, between two nodes."""

    source: int
    target: int
    relevance: float
    quote: Quote | None


class Scorer(NamedTuple):
    """Gives every page's relevance to a target. Below `least`, a page is about something else."""

    scores: Callable[[int, Fit], Vector]
    least: float


BY_TEXT = Scorer(lambda _, fit: fit.relevance, LEAST_RELEVANCE)


def by_scores(scores: csr_array) -> Scorer:
    """Use the user's scores, of which any above zero may fit."""
    return Scorer(lambda target, _: scores[[target]].toarray()[0], 0.0)


def by_embeddings(rows: Array) -> Scorer:
    """Use cosines. Models differ in what unrelated pages score, so that is measured first."""
    known = np.flatnonzero(rows.any(axis=1))
    sample = rows[known[:: 1 + len(known) // 300]]
    cosines = (sample @ sample.T)[np.triu_indices(len(sample), 1)]
    unrelated = (
        max(float(np.quantile(cosines, 0.25, method="lower")), 0.0) if len(cosines) > 2 else 0.0
    )
    return Scorer(lambda target, _: (rows @ rows[target]).astype(float), (1 + 2 * unrelated) / 3)


class Offer(NamedTuple):
    """The links to choose from, and why some targets have none."""

    links: list[Candidate]
    unserved: dict[int, str]


def offer(
    graph: Graph,
    reader: Reader,
    scorer: Scorer,
    weights: NodeWeights,
    allowed: Mask,
    request: Request,
) -> Offer:
    """Find the candidates among the `allowed` sources."""
    incoming, targets = topology_of(graph).incoming, weights.nodes.tolist()
    shares = weights.weights / weights.weights.sum() if request.balance else np.ones(len(targets))
    links, unserved = [], {}
    takes_all = request.min_relevance is not None and scorer is not BY_TEXT
    for target, share, fit in zip(targets, shares.tolist(), reader.fits(targets), strict=True):
        others = allowed & (np.arange(len(allowed)) != target)
        free = others.copy()
        free[incoming.neighbours[incoming.offsets[target] : incoming.offsets[target + 1]]] = False
        scores, anchored = scorer.scores(target, fit), fit.mention >= LEAST_MENTION
        if scorer is BY_TEXT and request.min_relevance is None:
            scores = scores * (anchored | ~reader.has_prose | (fit.topic >= _LEAST_TOPIC_UNNAMED))
        expected = min(math.ceil(share * request.budget), request.per_target or request.budget)
        best = _best(scores * free, anchored, scorer, expected, request.min_relevance)
        for at in best:
            quote = reader.quote(fit, at) if anchored[at] else None
            links.append(Candidate(at, target, float(scores[at]), quote))
        if best:
            unserved[target] = "the phrases that name it fit other targets better"
        elif not others.any():
            unserved[target] = "no other page may be a source"
        elif not free.any() or _best(scores * others, anchored, scorer, 1, request.min_relevance):
            unserved[target] = "the pages about the same thing link to it already"
            if reader.is_in_menus(target):
                unserved[target] += ", by a menu; --main-only counts only the links in the text"
        elif scorer is not BY_TEXT and not scores.any():
            unserved[target] = "your scores or embeddings give it no source"
        elif (naming := scores * (free & anchored)).any():
            unserved[target] = (
                f"of the pages that name it, the best is {graph.nodes[int(naming.argmax())]}, "
                f"whose relevance of {naming.max():.3f} is too low; see --min-relevance"
            )
        elif scorer is BY_TEXT and not reader.has_prose.any():
            unserved[target] = "without the text of the pages, none is known to be on its subject"
        else:
            unserved[target] = "no page that could link to it is about the same thing"
    links = _without_clashes(links)
    links = links if takes_all else _anchored_first(links, request)
    served = {link.target for link in links}
    return Offer(links, {node: why for node, why in unserved.items() if node not in served})


def _best(
    scores: Vector, anchored: Mask, scorer: Scorer, expected: int, least: float | None
) -> list[int]:
    """List the sources for a target that may get `expected` links, those with an anchor first.

    A user's `least` relevance takes the place of the usual cuts.
    """
    usual = np.maximum(scorer.least, np.where(anchored, *_NEAR_THE_BEST) * scores.max())
    most = max(_FEWEST_OFFERED, 2 * expected) if least is None else None
    fitting = np.flatnonzero((scores > 0) & (scores >= (usual if least is None else least)))
    order = fitting[np.argsort(-scores[fitting], kind="stable")]
    with_anchor, without = (order[anchored[order] == has][:most].tolist() for has in (True, False))
    if with_anchor and (least is None or scorer is BY_TEXT):
        del without[max(expected - len(with_anchor), 0) :]
    return with_anchor + without


def _anchored_first(links: list[Candidate], request: Request) -> list[Candidate]:
    """Beside links with an anchor, keep one for each target with none, and more to fill up."""
    served = {link.target for link in links if link.quote}
    if not served:
        return links
    kept, spare = list[Candidate](), list[Candidate]()
    for link in links:
        (kept if link.quote or link.target not in served else spare).append(link)
        served.add(link.target)
    counts = Counter(link.target for link in kept).values()
    room = request.budget - sum(min(count, request.per_target or count) for count in counts)
    return kept + spare[: max(room, 0)]


def _without_clashes(links: list[Candidate]) -> list[Candidate]:
    """Give each phrase of a page to one target only: the one that it fits best. Sort so, too."""
    kept: list[Candidate] = []
    taken: dict[int, list[range]] = {}
    for link in sorted(links, key=lambda link: -link.relevance):
        others = taken.setdefault(link.source, [])
        words = link.quote.words if link.quote else range(0)
        if not any(words.start < other.stop and other.start < words.stop for other in others):
            others.append(words)
            kept.append(link)
    return kept
