"""``perron rank``."""

from typing import TYPE_CHECKING, Annotated, Any

import perron
from perron.cli.model import Model, Rng, Threads
from perron.cli.output import Output
from perron.cli.parsing import Option
from perron.cli.reading import Reading
from perron.cli.terminal import accuracy, progress_bar, say
from perron.errors import InputError

if TYPE_CHECKING:
    from perron.inputs.graph import Graph
    from perron.model.ranking import Ranking

_WALKS = "Random walks"


def rank(
    model: Model,
    output: Output,
    reading: Reading,
    method: Annotated[
        str,
        Option(
            "--method",
            "-m",
            metavar="NAME",
            help="auto, a solver such as power, or a random-walk estimator such as path-dangling. "
            "An unknown name lists them all.",
        ),
    ] = "auto",
    tol: Annotated[
        float | None, Option(help="The largest acceptable error, in L1. By default 1e-10.")
    ] = None,
    max_iter: Annotated[int | None, Option(help="Give up after this many iterations.")] = None,
    iterations: Annotated[int | None, Option(help="Take exactly this many steps.")] = None,
    start: Annotated[
        str | None, Option(metavar="FILE", help="Start from the scores of an earlier run.")
    ] = None,
    variant: Annotated[
        str | None, Option(metavar="NAME", help="For krylov and frank-wolfe.")
    ] = None,
    blocks: Annotated[
        str | None,
        Option(
            "--blocks",
            metavar="BLOCKS",
            help="For block methods: hosts, auto, or a file of nodes and block numbers.",
        ),
    ] = None,
    walks: Annotated[int | None, Option(topic=_WALKS, help="How many walks in all.")] = None,
    steps: Annotated[
        int | None,
        Option(topic=_WALKS, help="The length of the one chain of --method transitions."),
    ] = None,
    confidence: Annotated[
        float | None, Option(topic=_WALKS, help="Add intervals at this level.")
    ] = None,
    rng: Rng = None,
    quasi_stationary: Annotated[
        str | None,
        Option(
            metavar="KIND", help="Rank without damping: pseudo, perron, conditional or twisted."
        ),
    ] = None,
    scale: Annotated[
        str | None,
        Option(metavar="NAME", help="Make scores compare across graphs: mean or least is then 1."),
    ] = None,
    threads: Threads = None,
    spark: Annotated[
        str | None,
        Option(
            metavar="MASTER",
            topic="Spark",
            help="Rank on Spark. 'local[*]' starts it here, and sc://HOST is Spark Connect.",
        ),
    ] = None,
    checkpoint: Annotated[
        str | None, Option(metavar="FOLDER", topic="Spark", help="Save progress, and resume.")
    ] = None,
) -> None:
    """Rank the nodes of a graph, with a proven error bound."""
    from perron.model.estimators import ESTIMATORS
    from perron.runtime.checks import one_of, probability
    from perron.solvers.registry import METHODS

    one_of("method", method, [*METHODS, *ESTIMATORS])
    if scale is not None:
        one_of("scale", scale, ("mean", "least"))
    if confidence is not None:  # before the walks are taken in vain
        probability("confidence", confidence, strict=True)
    solving = _given(
        tol=tol,
        max_iter=max_iter,
        iterations=iterations,
        start=start,
        variant=variant,
        blocks=blocks,
    )
    sampling = _given(walks=walks, steps=steps, confidence=confidence, rng=rng)
    chosen = {} if method == "auto" else {"method": method}
    if spark is not None:
        from perron.cli.spark import rank_on_spark

        others = _given(scale=scale, threads=threads, quasi_stationary=quasi_stationary)
        _refuse(solving | sampling | others | chosen, "--spark", but=("tol", "max_iter"))
        limits: dict[str, Any] = {"tol": 1e-10, "max_iter": None} | solving
        rank_on_spark(spark, reading, model, output, **limits, checkpoint=checkpoint)
    elif checkpoint is not None:
        raise InputError("--checkpoint needs --spark")
    elif "://" in (output.output or ""):
        raise InputError(f"{output.output}: only --spark writes to a URL")
    elif quasi_stationary is not None:
        changed = {
            name: value for name, value in vars(model).items() if value != getattr(Model, name)
        }
        _refuse(solving | sampling | changed | chosen, "--quasi-stationary", but=("tol",))
        ranking = perron.quasi_stationary(
            reading.load().graph, kind=quasi_stationary, **_given(tol=tol)
        )
        say(f"{accuracy(ranking)}; {len(ranking):,} nodes in the giant component")
        deliver_ranking(ranking, output, scale)
    elif method in ESTIMATORS:
        _refuse(solving, f"--method {method}")
        _estimate(
            reading.load().graph, model, output, scale, method=method, threads=threads, **sampling
        )
    else:
        _refuse(sampling, f"--method {method}, which takes no random walks")
        _solve(
            reading.load().graph, model, output, scale, method=method, threads=threads, **solving
        )


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _refuse(options: dict[str, Any], context: str, but: tuple[str, ...] = ()) -> None:
    for name in options:
        if name not in but:
            raise InputError(f"--{name.replace('_', '-')} has no meaning with {context}")


def _solve(graph: "Graph", model: Model, output: Output, scale: str | None, **options: Any) -> None:
    from perron.formats.lists.nodes import read_node_list

    if "start" in options:
        scores = read_node_list(options["start"], graph.nodes)
        known = {node: score for node, score in scores.items() if node in graph.nodes}
        if not known:
            say(f"{options['start']}: none of its nodes is in the graph, so it is passed over")
        options["start"] = known or None
    if options.get("blocks", "auto") not in ("auto", "hosts"):
        options["blocks"] = read_node_list(options["blocks"], graph.nodes)
    with progress_bar("ranking") as progress:
        ranking = perron.pagerank(graph, **model.keywords(graph), **options, progress=progress)
    say(f"{accuracy(ranking)}; method {ranking.method}, {ranking.iterations:,} iterations")
    deliver_ranking(ranking, output, scale)


def _estimate(
    graph: "Graph",
    model: Model,
    output: Output,
    scale: str | None,
    confidence: float | None = None,
    **options: Any,
) -> None:
    with progress_bar("walking") as progress:
        estimate = perron.estimate(graph, **model.keywords(graph), **options, progress=progress)
    ends = (
        {}
        if confidence is None
        else dict(zip(("low", "high"), estimate.interval(confidence), strict=True))
    )
    hint = "" if ends else "; --confidence 0.95 adds intervals"
    say(f"an estimate without a bound; method {estimate.method}, {estimate.walks:,} walks{hint}")
    deliver_ranking(estimate, output, scale, **ends)


def deliver_ranking(ranking: "Ranking", output: Output, scale: str | None, **more: Any) -> None:
    """Deliver nodes, scores and any more columns in node order, best first."""
    from perron.runtime.arrays import largest

    if scale is not None:
        ranking, more = (
            ranking.scaled(scale),
            {name: len(ranking) * ends for name, ends in more.items()},
        )
        bound = "" if ranking.error_bound is None else f"; on it, {accuracy(ranking)}"
        say(f"scale: the {scale} score is 1{bound}")
    best = largest(ranking.scores, output.rows(len(ranking)))
    columns = {"node": ranking.nodes, "score": ranking.scores, **more}
    output.deliver({name: column[best] for name, column in columns.items()})
