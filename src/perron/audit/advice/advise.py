"""`perron.advise`: find the links that make sense, and have the optimiser choose among them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

import perron
from perron.audit.advice import given, shortlist
from perron.audit.advice.evidence import Evidence
from perron.audit.advice.relevance import Reader
from perron.audit.advice.request import Request
from perron.audit.advice.result import Advice, Suggestion
from perron.audit.advice.sources import unfit_sources
from perron.audit.advice.targets import by_label, hopeless, target_weights
from perron.audit.advice.texts import gather_texts
from perron.errors import InputError
from perron.graph.node_weights import NodeWeights
from perron.graph.patterns import matching_nodes
from perron.inputs.any_graph import as_graph
from perron.inputs.graph import Graph, topology_of
from perron.links.plan import Plan
from perron.model.problem import Problem, pose
from perron.site.names import PageLabels
from perron.solvers.pagerank import solve

SEARCH_SECONDS = 5.0
NO_SITE = (
    "advice from text needs a site: a crawl, a folder of HTML or a crawler's export; "
    "optimize plans links on any graph"
)


def advise(
    site: Any,
    target: Any,
    *,
    budget: int = 10,
    per_page: int | None = 2,
    per_target: int | None = None,
    balance: bool = True,
    sources: Any = None,
    not_from: Any = None,
    pages: Any = None,
    relevance: Any = None,
    embeddings: Any = None,
    min_relevance: float | None = None,
    time_limit: float | None = None,
    damping: float = 0.85,
    personalization: Any = None,
    dangling: Any = None,
) -> Advice:
    """List the new links that raise some pages most, among those that make sense to an editor.

    A source is about the same thing as its target, is indexable, and is no listing and no
    boilerplate. Each link comes with a phrase of the source to link, where there is one.

    Parameters
    ----------
    site
        The path of a crawl, a folder of HTML or a crawler's export, or the Graph read from one.
    target
        Pages, paths or patterns: one, a list, a mapping to weights, or a file with weights.
    budget, per_page, per_target
        The most new links in all, on any one page, and into any one target.
    balance
        Let all targets gain before one gains more. If false, raise their weighted sum.
    sources, not_from
        Pages or patterns on which links may start, and on which they may not.
    pages
        A crawler's table of pages, or its path. By default, the text beside a crawl is used.
    relevance
        Your own scores in place of those from the text: a mapping from ``(source, target)``,
        or rows, a table or a file of source, target and score.
    embeddings
        Or a vector for each page: a mapping, a table, a file, or an array in node order.
    min_relevance
        Offer every source that scores at least this, and not only each target's best. Unless
        the scores are your own, those without an anchor still serve only to fill the budget.
    time_limit
        Seconds to search for the best plan, by default 5. After that it comes with a bound.
    damping, personalization, dangling
        As in `perron.pagerank`.
    """
    asked = dict(locals())
    model = {name: asked.pop(name) for name in ("damping", "personalization", "dangling")}
    del asked["site"]
    request = Request(**asked)
    graph = as_graph(site)
    if not isinstance(graph.nodes, PageLabels):
        raise InputError(NO_SITE)
    model["personalization"] = by_label(graph.nodes, personalization)
    return advice_on(graph, request, model)


def advice_on(graph: Graph, request: Request, model: dict[str, Any]) -> Advice:
    """Advise on a graph. `model` holds the options of PageRank.

    On a graph that is no site, there is no text to go by, and any node may be a source.
    """
    labels, problem, notes = graph.nodes, pose(graph, **model), list[str]()
    site = labels.site if isinstance(labels, PageLabels) else None
    weights = target_weights(labels, request.target, site, notes)
    allowed = matching_nodes(labels, request.sources, "sources")
    if request.not_from is not None:
        allowed &= ~matching_nodes(labels, request.not_from, "not_from")
    if site is None:
        of_text = request.pages, request.relevance, request.embeddings, request.min_relevance
        if any(each is not None for each in of_text):
            raise InputError(NO_SITE)
        anywhere = perron.links_to(weights.dense(len(labels)) > 0, allowed)
        plan = _plan(graph, weights, anywhere, request, model)
        links = [Suggestion(*pair, None, None, None, gain) for pair, gain in _gains(plan, problem)]
        return Advice(links, plan, {}, {}, {}, notes, [None] * len(links))

    unserved = hopeless(site, weights)
    hopeful = ~np.isin(weights.nodes, list(unserved))
    weights = NodeWeights(weights.nodes[hopeful], weights.weights[hopeful])
    scorer = shortlist.BY_TEXT
    if request.relevance is not None:
        scorer = shortlist.by_scores(given.scores_of(labels, request.relevance, notes))
    elif request.embeddings is not None:
        scorer = shortlist.by_embeddings(given.embeddings_of(labels, request.embeddings, notes))
    evidence = Evidence(site, gather_texts(site, request.pages, notes))
    reader = Reader(evidence)
    unfit = unfit_sources(evidence, reader.vectors)
    allowed &= evidence.is_page & ~np.any(list(unfit.values()), axis=0)
    offer = shortlist.offer(graph, reader, scorer, weights, allowed, request)

    candidates = {(labels[link.source], labels[link.target]): link for link in offer.links}
    request = replace(request, time_limit=request.time_limit or SEARCH_SECONDS)
    plan = _plan(graph, weights, list(candidates), request, model)
    chosen = [(candidates[pair], gain) for pair, gain in _gains(plan, problem)]
    return Advice(
        [_suggestion(evidence, link, gain) for link, gain in chosen],
        plan,
        {pair: link.relevance for pair, link in candidates.items()},
        {labels[node]: why for node, why in sorted((unserved | offer.unserved).items())},
        {label: why for why, mask in unfit.items() for label in labels[mask]},
        notes,
        [link.quote for link, _ in chosen],
    )


def _plan(
    graph: Graph, weights: NodeWeights, can_add: Any, request: Request, model: dict[str, Any]
) -> Plan:
    return perron.optimize(
        graph,
        weights,
        can_add=can_add,
        budget=request.budget,
        per_page=request.per_page,
        per_target=request.per_target,
        balance=bool(request.balance),
        time_limit=request.time_limit,
        **model,
    )


def _gains(plan: Plan, problem: Problem) -> list[tuple[tuple[Any, Any], float]]:
    """Return what each new link is worth to its own target, the most first."""
    if len(plan.targets) <= 1 and plan.exact_gains:
        unweighted = plan.targets[0].after / plan.after if plan.targets and plan.after else 1.0
        return [((link.source, link.target), link.gain * unweighted) for link in plan.changes]
    changed, gains = plan.apply(), []
    after = solve(replace(problem, topology=topology_of(changed))).scores
    for link in plan.changes:
        pair, target = (link.source, link.target), changed.nodes.index(link.target)
        without = replace(problem, topology=topology_of(changed.edit(remove=[pair])))
        gains.append((pair, float(after[target] - solve(without, start=after).scores[target])))
    return sorted(gains, key=lambda entry: -entry[1])


def _suggestion(evidence: Evidence, link: shortlist.Candidate, gain: float) -> Suggestion:
    labels, quote = evidence.site.links.labels, link.quote
    if quote is not None:
        anchor, context = quote.anchor, quote.before + quote.anchor + quote.after
    else:
        known = evidence.texts[link.source].prose
        lack = (
            "no phrase on the page surely names the target"
            if known
            else "the page's text is not known"
        )
        anchor, context = (
            None,
            f"No anchor: {lack}. Link words about “{evidence.name_of(link.target)}”.",
        )
    return Suggestion(
        labels[link.source], labels[link.target], anchor, context, link.relevance, gain
    )
