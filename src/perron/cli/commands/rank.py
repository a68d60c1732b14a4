"""``perron rank``."""

import math
from typing import TYPE_CHECKING, Annotated

from typer import Option

import perron
from perron.cli.model import Model, Threads
from perron.cli.output import Output
from perron.cli.reading import Reading
from perron.cli.terminal import progress_bar, say

if TYPE_CHECKING:
    from perron.solvers.ranking import Ranking


def rank(
    model: Model,
    output: Output,
    reading: Reading,
    method: Annotated[
        str, Option("--method", "-m", metavar="NAME", help="auto, power, gauss-seidel or direct.")
    ] = "auto",
    tol: Annotated[float, Option(help="The largest acceptable error, in L1.")] = 1e-10,
    max_iter: Annotated[int | None, Option(help="Give up after this many iterations.")] = None,
    iterations: Annotated[int | None, Option(help="Take exactly this many steps.")] = None,
    start: Annotated[
        str | None, Option(metavar="FILE", help="Start from the scores of an earlier run.")
    ] = None,
    threads: Threads = None,
) -> None:
    """Rank the nodes of a graph, with a proven error bound."""
    from perron.formats.node_list import read_node_list

    graph = reading.load().graph
    earlier = None
    if start is not None:
        scores = read_node_list(start, graph.nodes)
        earlier = {label: score for label, score in scores.items() if label in graph.nodes} or None
    with progress_bar("ranking") as progress:
        ranking = perron.pagerank(
            graph,
            **model.keywords(graph),
            method=method,
            tol=tol,
            max_iter=max_iter,
            iterations=iterations,
            start=earlier,
            threads=threads,
            progress=progress,
        )
    say(f"{accuracy(ranking)}; method {ranking.method}, {ranking.iterations:,} iterations")
    deliver_ranking(ranking, output)


def accuracy(ranking: "Ranking") -> str:
    """Say how good a ranking is."""
    if ranking.error_bound is None:
        return f"no error bound without damping; residual {ranking.residual:.1e}"
    return f"error bound {rounded_up(ranking.error_bound)} (L1)"


def rounded_up(bound: float) -> str:
    """Print a bound to two digits, in such a way that it stays one."""
    text = f"{bound:.1e}"
    if float(text) >= bound:
        return text
    return f"{float(text) + 10.0 ** (math.floor(math.log10(bound)) - 1):.1e}"


def deliver_ranking(ranking: "Ranking", output: Output) -> None:
    """Deliver nodes and scores, best first."""
    from perron.runtime.arrays import largest

    best = largest(ranking.scores, output.rows(len(ranking)))
    output.deliver({"node": ranking.nodes[best], "score": ranking.scores[best]})
