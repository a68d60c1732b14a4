"""``perron compare``."""

from typing import TYPE_CHECKING, Annotated, Any

import perron
from perron.cli.model import Model, Rng, Threads
from perron.cli.output import Output
from perron.cli.parsing import Option
from perron.cli.reading import Reading
from perron.cli.terminal import accuracy, progress_bar, say
from perron.errors import InputError, import_extra

if TYPE_CHECKING:
    from perron.inputs.graph import Graph


def compare(
    model: Model,
    output: Output,
    reading: Reading,
    method: Annotated[
        list[str] | None,
        Option(
            "--method",
            "-m",
            metavar="NAME,...",
            help="Solvers and Monte Carlo estimators. By default, all.",
        ),
    ] = None,
    dampings: Annotated[
        str | None,
        Option(metavar="A,B,...", help="Hold these damping values against --damping."),
    ] = None,
    ranking: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Measure this file of nodes and scores. Repeatable."),
    ] = None,
    reference: Annotated[
        str | None, Option(metavar="FILE", help="Measure against these scores, not exact PageRank.")
    ] = None,
    plot: Annotated[
        list[str] | None,
        Option(
            metavar="[KIND=]FILE",
            help="Draw error, nodes, scores, damping or theta as PNG, SVG or PDF. Repeatable.",
        ),
    ] = None,
    tol: Annotated[float, Option(help="The L1 error that each solver is asked for.")] = 1e-10,
    k: Annotated[int, Option("-k", help="The top nodes that the overlap looks at.")] = 10,
    walks: Annotated[
        int | None, Option(help="For each estimator. By default 10 a node or more.")
    ] = None,
    rng: Rng = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each method. By default 2 to 20.")
    ] = None,
    threads: Threads = None,
) -> None:
    """Compare methods, damping values or rankings, in a table and in plots."""
    from perron.comparing.rows import as_text

    plots = [_plot_request(text) for text in plot or []]
    values = None if dampings is None else _numbers(dampings)
    graph = reading.load().graph
    entries: dict[str, Any] = {name: name for name in _items(",".join(method or []))}
    entries |= {path: _scores(path, graph) for path in ranking or []}
    if values is not None and ranking and not method:
        entries["auto"] = "auto"
    with progress_bar("comparing") as progress:
        comparison = perron.compare(
            graph,
            entries if method or ranking else None,
            **model.keywords(graph),
            dampings=values,
            reference=None if reference is None else _scores(reference, graph),
            tol=tol,
            k=k,
            walks=walks,
            rng=rng,
            time_limit=time_limit,
            threads=threads,
            progress=progress,
        )
    against = reference or f"PageRank at damping {model.damping}, {accuracy(comparison.reference)}"
    say(f"reference: {against}; overlap of the top {k:,}")
    count = output.rows(len(comparison), short=len(comparison))
    if output.for_people:
        print(as_text(comparison.rows[:count]))
    else:
        table = comparison.to_arrow()[:count]
        output.deliver(dict(zip(table.column_names, table.columns, strict=True)))
    for kind, path in plots:
        comparison.plot(path, kind=kind)
        say(f"wrote {path}")


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _numbers(text: str) -> list[float]:
    try:
        return [float(item) for item in _items(text)]
    except ValueError:
        raise InputError(f"--dampings takes numbers such as 0.5,0.99, not {text!r}") from None


def _plot_request(text: str) -> tuple[str | None, str]:
    """Split ``KIND=FILE``, and fail before the work if the plot could not be made."""
    from perron.comparing.comparison import KINDS
    from perron.runtime.checks import one_of

    kind, equals, path = text.partition("=")
    has_kind = bool(equals) and kind.isalpha()
    request = (one_of("kind of plot", kind, KINDS), path) if has_kind else (None, text)
    import_extra("matplotlib", extra="plot", purpose="--plot")
    from perron.comparing.figures import image_format

    image_format(request[1])
    return request


def _scores(path: str, graph: "Graph") -> dict[Any, float]:
    """Read a file of nodes and scores, such as ``perron rank`` writes."""
    from perron.formats.lists.nodes import read_node_list
    from perron.graph.node_weights import node_weights

    scores = read_node_list(path, graph.nodes)
    shared = {node: score for node, score in scores.items() if node in graph.nodes}
    node_weights(graph.nodes, shared or scores, path)  # names a negative score, or a wrong file
    if len(scores) > 1 and set(scores.values()) == {1.0}:
        raise InputError(f"{path}: each row needs a node and its score")
    return scores
