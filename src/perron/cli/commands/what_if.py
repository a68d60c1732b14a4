"""``perron what-if``."""

from typing import Annotated

import perron
from perron.cli.links import LINKS, joined, named_links
from perron.cli.model import Model
from perron.cli.output import Output
from perron.cli.parsing import Option
from perron.cli.reading import Reading
from perron.cli.terminal import say
from perron.errors import InputError


def what_if(
    model: Model,
    output: Output,
    reading: Reading,
    add: Annotated[list[str] | None, Option(metavar="LINKS", help=f"To add: {LINKS}")] = None,
    remove: Annotated[list[str] | None, Option(metavar="LINKS", help=f"To remove: {LINKS}")] = None,
    new_page: Annotated[
        list[str] | None, Option(metavar="PAGE", help="A new page without links. Repeatable.")
    ] = None,
    one_way: Annotated[
        bool,
        Option("--one-way", help="In an undirected graph, change one direction, as optimize does."),
    ] = False,
) -> None:
    """Add or remove links and pages, and see who moves most."""
    from perron.formats.lists.spelling import label_from_text
    from perron.links.movement import moves
    from perron.runtime.arrays import largest

    if not (add or remove or new_page):
        raise InputError("say what changes, with --add, --remove or --new-page")
    graph = reading.load().graph
    if not (graph.directed or one_way) and (add or remove):
        say("each change applies both ways; to repeat a plan of optimize, pass --one-way")
    movement = perron.what_if(
        graph,
        add=joined(named_links(graph, add, "add")),
        remove=joined(named_links(graph, remove, "remove")),
        new_pages=[label_from_text(graph.nodes, text) for text in new_page or []],
        one_way=one_way,
        **model.keywords(graph),
    )
    if new := movement.graph.nodes[graph.n_nodes :].tolist():  # a misspelt label shows here
        say(f"new pages ({len(new):,}): {', '.join(map(str, new[:5]))}{', ...' * (len(new) > 5)}")
    change = movement.change
    movers = largest(abs(change), output.rows(len(change)))
    node, before, after, was, now = zip(*moves(movement, movers), strict=True)
    columns = {"node": node, "before": before, "after": after}
    if output.for_people:
        positions = [f"{old or 'new'} -> {new}" for old, new in zip(was, now, strict=True)]
        output.deliver(columns | {"position": positions}, numbered=False)
    else:
        output.deliver(
            columns | {"change": change[movers], "position_before": was, "position_after": now}
        )
