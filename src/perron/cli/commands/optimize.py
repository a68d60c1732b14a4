"""``perron optimize``."""

from typing import TYPE_CHECKING, Annotated, Any

import perron
from perron.cli.links import Candidates, one_link
from perron.cli.model import Model, named_nodes
from perron.cli.output import Output, check_apart, note_guarded
from perron.cli.parsing import Option
from perron.cli.reading import Reading
from perron.cli.terminal import print_table, say
from perron.errors import InputError
from perron.runtime.wording import counted, printable

if TYPE_CHECKING:
    from perron.inputs.graph import Graph
    from perron.inputs.read import Loaded
    from perron.links.plan import Plan

_SHOWN_CHANGES = 20
_SHOWN_PAGES = 5


def optimize(
    candidates: Candidates,
    model: Model,
    output: Output,
    reading: Reading,
    target: Annotated[
        list[str] | None,
        Option("--target", "-t", metavar="PAGE[=WEIGHT]", help="A page or a pattern. Repeatable."),
    ] = None,
    targets: Annotated[
        str | None, Option(metavar="FILE", help="Pages, each with or without a weight.")
    ] = None,
    minimize: Annotated[bool, Option("--minimize", help="Lower the target instead.")] = False,
    balance: Annotated[
        bool, Option("--balance", help="Let all targets gain before one gains more.")
    ] = False,
    per_target: Annotated[
        int | None, Option(help="The most new links into any one target.")
    ] = None,
    keep_reachable: Annotated[
        str | None,
        Option(metavar="PAGE", help="Cut no page off from this one, such as the home page."),
    ] = None,
    budget: Annotated[int | None, Option(help="The most changes in all.")] = None,
    exclusive: Annotated[
        list[str] | None,
        Option(
            metavar="PAIRS",
            help="Links that cannot both be present: 'A -> B | C -> D', or a file of four columns.",
        ),
    ] = None,
    remove_navigation: Annotated[
        bool, Option("--remove-navigation", help="On a site, let patterns match navigation links.")
    ] = False,
    method: Annotated[
        str,
        Option(
            "--method",
            "-m",
            metavar="NAME",
            help="auto, policy-iteration, pagerank-iteration, value-iteration, lp, reduced "
            "or exhaustive.",
        ),
    ] = "auto",
    rule: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="For pagerank-iteration: greedy, smallest-index or most-negative-reduced-cost.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="By default 30, if the plan needs a search.")
    ] = None,
    write_graph: Annotated[
        str | None, Option(metavar="FILE", help="Write the changed graph.")
    ] = None,
) -> None:
    """Find the links to add or remove that raise a page's rank most."""
    from perron.formats import write_graph as graph_files
    from perron.formats.lists.spelling import label_from_text
    from perron.graph.labels import locate
    from perron.graph.patterns import expanded
    from perron.inputs.graph import parts_of

    if not target and targets is None:
        raise InputError("name the page to raise with --target")
    if write_graph is not None:
        graph_files.graph_format_for(write_graph)
        check_apart(output.output, write_graph, "--write-graph")
    loaded = reading.load()
    graph = loaded.graph
    weights = expanded(graph.nodes, named_nodes(graph, target, targets) or {}, "target")
    locate(graph.nodes, list(weights), "target")
    rising = [page for page, weight in weights.items() if weight and (weight > 0) != minimize]
    falling = [page for page, weight in weights.items() if weight and (weight > 0) == minimize]
    home = None if keep_reachable is None else label_from_text(graph.nodes, keep_reachable)
    plan = perron.optimize(
        graph,
        weights,
        **_optional_links(loaded, candidates, rising, falling, remove_navigation),
        minimize=minimize,
        per_page=candidates.per_page,
        balance=balance,
        per_target=per_target,
        keep_reachable=home,
        budget=budget,
        exclusive=_exclusive_pairs(graph, exclusive or []),
        method=method,
        rule=rule,
        time_limit=time_limit,
        **model.keywords(graph),
    )
    if home is None and loaded.site is not None:
        home = graph.nodes[loaded.site.home]
    cut_off = plan.cut_off(home)
    _deliver(plan, output, minimize, cut_off)
    if cut_off:
        named = ", ".join(map(str, cut_off[:_SHOWN_PAGES])) + ", ..." * (
            len(cut_off) > _SHOWN_PAGES
        )
        say(
            f"warning: this plan cuts {counted(len(cut_off), 'page')} off from "
            f"{'the core of the graph' if home is None else home}: {named}; "
            "--keep-reachable PAGE prevents that"
        )
    if write_graph is not None:
        note_guarded(
            graph_files.write_graph(parts_of(plan.apply()), write_graph, verbatim=output.verbatim)
        )
        say(f"wrote the changed graph to {write_graph}")


def _optional_links(
    loaded: "Loaded",
    candidates: Candidates,
    rising: list[Any],
    falling: list[Any],
    navigation: bool,
) -> dict[str, Any]:
    from perron.audit.editable_links import addable_on, removable_on
    from perron.links.candidates import LinksTo

    graph, site = loaded.graph, loaded.site
    can_add, can_remove = candidates.additions(graph, rising or falling), candidates.removals(graph)
    if not candidates.given and rising:
        say("no candidates given: considering new links from any page to the target")
        can_add = candidates.narrowed(graph, [perron.links_to(rising)])
    elif not candidates.given:
        say("no candidates given: considering the removal of any link to the target")
        can_remove = candidates.narrowed(graph, [perron.links_to(falling)])
    if not graph.directed:
        say("each change is to one direction of an edge; what-if --one-way repeats the plan")
    if site is not None:
        can_add = [addable_on(site, part, rising + falling) for part in can_add]
        if can_add and not site.linking_pages.all():
            say("new links start only on working HTML pages that are neither noindex nor nofollow")
        if not navigation and any(isinstance(part, LinksTo) for part in can_remove):
            say("navigation links stay; --remove-navigation lets them go")
            can_remove = [
                removable_on(site, graph, part) if isinstance(part, LinksTo) else part
                for part in can_remove
            ]
    return {"can_add": can_add, "can_remove": can_remove}


def _exclusive_pairs(graph: "Graph", texts: list[str]) -> list[Any]:
    from perron.formats.lists.links import read_pairs_of_links

    pairs: list[Any] = []
    for text in texts:
        if "|" in text:
            pairs.append([one_link(graph, link) for link in text.split("|")])
        else:
            pairs += read_pairs_of_links(text, graph.nodes)
    return pairs


def _deliver(plan: "Plan", output: Output, minimize: bool, cut_off: list[Any]) -> None:
    changes, targets, losers = plan.changes, plan.targets, plan.losers(_SHOWN_PAGES)
    proof = "proven optimal"
    if not plan.optimal:
        proof = (
            f"not proven optimal; no plan gets {'below' if minimize else 'above'} {plan.bound:.6g}"
        )
    growth = f" ({plan.after / plan.before - 1:+.1%})" if plan.before > 0 else ""
    count = counted(len(changes), "change")
    score = "geometric mean" if plan.balanced else "score"
    verdict = f"{count}: {score} {plan.before:.6g} -> {plan.after:.6g}{growth}, {proof}"
    if len(targets) > 1:
        linked = {link[1] for link in plan.add} & {move.node for move in targets}
        verdict += f"; of {len(targets):,} targets, {len(linked):,} get links"
        verdict += f" and {len(plan.falling):,} fall"
    shown = changes[: output.rows(len(changes), _SHOWN_CHANGES)]
    names = ["action", "source", "target", "gain"]
    names += ["weight"] * any(change.weight not in (None, 1) for change in shown)
    columns = {name: [getattr(change, name) for change in shown] for name in names}
    say(f"method {plan.method}, {plan.iterations:,} iterations")
    if not output.for_people:
        say(verdict)
        summary = {name: getattr(plan, name) for name in ("before", "after", "bound", "optimal")}
        summary |= {
            "targets": [move._asdict() for move in targets],
            "losers": [move._asdict() for move in losers],
            "falling": len(plan.falling),
            "cut_off": cut_off,
        }
        output.deliver(columns, summary=summary, name="changes")
        return
    print(verdict)
    for move in targets[:_SHOWN_PAGES]:
        print(
            printable(f"{move.node}: position {move.position_before:,} -> {move.position_after:,}")
        )
    if changes:
        print()
        output.deliver(columns)
        if len(shown) < len(changes):
            print(f"and {len(changes) - len(shown):,} more; -o FILE writes them all")
    if losers:
        print("\nWho loses most:")
        rows = [
            [*move[:3], f"{move.position_before:,} -> {move.position_after:,}"] for move in losers
        ]
        print_table(["page", "before", "after", "position"], rows, numbered=False)
