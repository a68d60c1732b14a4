"""``perron explain``."""

from typing import TYPE_CHECKING, Annotated, Any

import perron
from perron.cli.model import Model, Threads
from perron.cli.output import Output
from perron.cli.parsing import Argument, Option
from perron.cli.reading import Reading
from perron.cli.terminal import print_table, say
from perron.runtime.wording import printable, rounded_up

if TYPE_CHECKING:
    from perron.model.ranking import Ranking

_ALIKE = 1e-6  # shares this close, relatively, are shown as one row


def explain(
    reading: Reading,
    node: Annotated[str, Argument(metavar="NODE", help="The node whose score to explain.")],
    model: Model,
    output: Output,
    tol: Annotated[float, Option(help="The largest L1 error that is acceptable.")] = 1e-10,
    threads: Threads = None,
) -> None:
    """Show which links bring a node its score, and where that score starts out."""
    import numpy as np

    from perron.formats.lists.spelling import label_from_text
    from perron.graph.labels import labels_from
    from perron.related.explain import by_links_alone

    graph = reading.load().graph
    label = label_from_text(graph.nodes, node)
    options = {"tol": tol, "threads": threads, **model.keywords(graph)}
    why = perron.explain(graph, label, **options)
    say(f"error bound {rounded_up(why.error_bound)} (L1)")
    if output.for_people:
        print(printable(f"{why.node} scores {why.score:.6g}"))
        _show("by the links of", why.links, why.score, output, ("(jumps)", why.jumps))
        starts, rest = by_links_alone(graph, why, options)
        _show("starting out at", starts, why.score, output, ("(by way of dead ends)", rest))
        return
    links, sources = output.rows(len(why.links)), output.rows(len(why.sources))
    output.deliver(
        {
            "part": ["link"] * links + ["jumps"] + ["source"] * sources,
            "node": labels_from([*why.links.nodes[:links], why.node, *why.sources.nodes[:sources]]),
            "share": np.r_[why.links.scores[:links], why.jumps, why.sources.scores[:sources]],
        },
        summary={"node": why.node, "score": why.score, "error_bound": why.error_bound},
    )


def _show(
    title: str, shares: "Ranking", score: float, output: Output, rest: tuple[str, float]
) -> None:
    """Print the largest shares. Nodes that bring the same count together, which exposes a farm."""
    import numpy as np

    from perron.runtime.arrays import largest

    each = shares.scores
    starts = np.flatnonzero(each < np.r_[np.inf, each[:-1]] * (1 - _ALIKE))
    counts, totals = np.diff(starts, append=len(each)), np.add.reduceat(each, starts)
    shown = largest(totals, output.rows(len(totals)))
    rows: list[tuple[Any, float]] = []
    for first, count, total in zip(starts[shown], counts[shown], totals[shown], strict=True):
        alike = f" and {count - 1:,} more alike" if count > 1 else ""
        rows.append((f"{shares.nodes[first]}{alike}", total))
    if others := len(each) - counts[shown].sum():
        rows.append((f"({others:,} more)", np.delete(totals, shown).sum()))
    if rest[1]:
        rows.append(rest)
    if rows:
        print()
        cells = [[name, float(share), f"{share / (score or 1):6.1%}"] for name, share in rows]
        print_table([title, "share", "  part"], cells, numbered=False)
