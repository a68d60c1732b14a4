"""``perron related``."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import perron
from perron.cli.model import Damping, Dangling, Rng, Seed, Seeds, Threads, dangling_for, named_nodes
from perron.cli.output import Output
from perron.cli.parsing import Argument, Option
from perron.cli.reading import Reading
from perron.cli.terminal import progress_bar, say
from perron.errors import InputError

if TYPE_CHECKING:
    from perron.inputs.graph import Graph
    from perron.runtime.arrays import Mask

_DEFAULT_K = 10
_DEFAULT_EPS = 1e-4
_FEWEST_HUBS = 20


def related(
    reading: Reading,
    output: Output,
    nodes: Annotated[list[str] | None, Argument(metavar="SEED", help="The same as --seed.")] = None,
    seed: Seed = None,
    seeds: Seeds = None,
    queries: Annotated[
        str | None,
        Option(metavar="FILE", help="Many queries: on each row, one or more of NODE[=WEIGHT]."),
    ] = None,
    all_nodes: Annotated[
        bool, Option("--all", help="A query for every node, answered by push to --eps.")
    ] = False,
    eps: Annotated[
        float | None,
        Option(help="With --all: the residual left for each link. By default 0.0001."),
    ] = None,
    k: Annotated[
        int | None, Option("-k", help="Nodes to find for each query; the same as --top.")
    ] = None,
    discount: Annotated[
        float | None,
        Option(help="Divide scores by global PageRank to this power, to sink hubs. Try 0.5."),
    ] = None,
    among: Annotated[
        list[str] | None,
        Option(metavar="NODES", help="Return only these: a pattern, file or side. Repeatable."),
    ] = None,
    exclude: Annotated[
        list[str] | None,
        Option(metavar="NODES", help="Never return these: a pattern, file or side. Repeatable."),
    ] = None,
    include_seeds: Annotated[
        bool, Option("--include-seeds", help="Let seeds be returned.")
    ] = False,
    rtol: Annotated[float, Option(help="Scores this close count as tied.")] = 0.01,
    ordered: Annotated[bool, Option("--ordered", help="Guarantee the order too.")] = False,
    max_wrong: Annotated[int, Option(help="Allow this many wrong members.")] = 0,
    confidence: Annotated[
        float | None, Option(help="Use random walks, and be right with this chance.")
    ] = None,
    rng: Rng = None,
    damping: Damping = 0.85,
    dangling: Dangling = None,
    threads: Threads = None,
) -> None:
    """Find the nodes most related to some seeds."""
    from perron.runtime.checks import probability

    if reading.more_paths and not (seed or seeds or queries or all_nodes) and _are_nodes(reading):
        nodes, reading = [*reading.more_paths, *(nodes or [])], replace(reading, more_paths=None)
    if bool(nodes or seed or seeds) + (queries is not None) + all_nodes != 1:
        raise InputError("name the seeds with --seed or --seeds, or else give --queries or --all")
    if None not in (k, output.top) and k != output.top:
        raise InputError("-k and --top mean the same here; give one of them")
    if eps is not None and not all_nodes:
        raise InputError("--eps goes with --all; other answers are proven to --rtol")
    if all_nodes and (ordered or max_wrong or (confidence, rng) != (None, None) or rtol != 0.01):
        raise InputError(
            "--all takes --eps, and none of --rtol, --ordered, --max-wrong, --confidence and --rng"
        )
    k = (output.top or _DEFAULT_K) if k is None else k
    probability("discount", discount or 0.0)  # before a large file is read in vain
    graph = reading.load().graph
    options = {
        "discount": discount or 0.0,
        "among": _named(graph, among, "among"),
        "exclude": _named(graph, exclude, "exclude"),
        "exclude_seeds": not include_seeds,
        "damping": damping,
        "dangling": dangling_for(graph, dangling),
        "threads": threads,
    }
    if all_nodes:
        _all_rows(graph, k, _DEFAULT_EPS if eps is None else eps, options, output)
        return

    options |= {"rtol": rtol, "ordered": ordered, "max_wrong": max_wrong, "confidence": confidence}
    asked = (
        [("", _checked(graph, [*(nodes or []), *(seed or [])], seeds, "seeds"))]
        if queries is None
        else _queries(graph, queries)
    )
    with progress_bar("searching") as progress:
        answers = perron.top_k_many(
            graph, [each for _, each in asked], k, rng=rng, progress=progress, **options
        )
    columns: dict[str, list[Any]] = {
        name: [] for name in ("query", "node", "score", "lower", "upper")
    }
    for (name, _), found in zip(asked, answers, strict=True):
        bounds = (column.tolist() for column in (found.scores, found.lower, found.upper))
        values = [name] * len(found), found.nodes, *bounds
        for column, more in zip(columns.values(), values, strict=True):
            column.extend(more)
    sure = "proven" if confidence is None else f"at {confidence:.4g} confidence"
    claim = f"at most {max_wrong} wrong" if max_wrong else "nothing left out is better"
    say(
        f"{sure}: {claim}, taking scores within {100 * rtol:g}% as tied"
        + ("" if include_seeds else "; seeds hidden")
    )
    if not columns["node"]:
        say("no node that may be returned can be reached from the seeds")
    elif discount is None:
        _point_to_discount(graph, columns["node"], k, options)
    if queries is None:
        del columns["query"]
    output.deliver(columns, numbered=queries is None)


def _are_nodes(reading: Reading) -> bool:
    """Tell whether the words taken for more parts are seeds, as in a graph of files."""
    from perron.inputs.read import load

    try:
        labels = load(reading.path, reading.options()).graph.nodes
    except InputError:
        return False
    return all(word in labels for word in reading.more_paths or [])


def _all_rows(graph: "Graph", k: int, eps: float, options: dict[str, Any], output: Output) -> None:
    import numpy as np

    from perron.cli.streaming import deliver_in_parts
    from perron.related.many.matrix import related_blocks

    with progress_bar("pushing") as progress:
        blocks = related_blocks(graph, None, k, eps=eps, progress=progress, **options)
        parts = (
            [graph.nodes[np.repeat(sources, counts)], graph.nodes[nodes], scores]
            for sources, counts, nodes, scores in blocks
        )
        deliver_in_parts(output, ("query", "node", "score"), parts)
    hidden = "; seeds hidden" if options["exclude_seeds"] else ""
    say(f"scores are lower bounds, pushed to a residual of {eps:g} for each link{hidden}")


def _point_to_discount(graph: "Graph", found: list[Any], k: int, options: dict[str, Any]) -> None:
    """Speak up if most of the answer would top any list, whatever the seeds."""
    from perron.related.discount import hubs

    count = max(2 * k, _FEWEST_HUBS)
    if 5 * count > graph.n_nodes:
        return
    best = hubs(graph, count, damping=options["damping"], threads=options["threads"])
    if 2 * (shared := sum(label in best for label in found)) > len(found):
        say(
            f"{shared:,} of these {len(found):,} are hubs that rank high for any seed; "
            "for closer matches, try --discount 0.5"
        )


def _named(graph: "Graph", texts: list[str] | None, role: str) -> "Mask | None":
    import os

    from perron.formats.lists.nodes import read_node_list
    from perron.formats.lists.spelling import label_from_text
    from perron.graph.patterns import matching_nodes
    from perron.graph.sides import SidedLabels

    if not texts:
        return None
    named: list[Any] = []
    for text in texts:
        if os.path.isfile(text):
            named += read_node_list(text, graph.nodes)
        elif isinstance(graph.nodes, SidedLabels) and (side := graph.nodes.on_side(text)).any():
            named += graph.nodes[side]
        else:
            named.append(label_from_text(graph.nodes, text))
    return matching_nodes(graph.nodes, list(dict.fromkeys(named)), role)


def _queries(graph: "Graph", path: str) -> list[tuple[str, Any]]:
    """Return each query's name and seeds, all checked before any is answered."""
    from perron.formats.lists.nodes import read_queries

    return [
        (",".join(texts), _checked(graph, texts, None, f"{path}, line {line}"))
        for line, texts in read_queries(path, graph.nodes)
    ]


def _checked(graph: "Graph", texts: list[str], file: str | None, role: str) -> Any:
    from perron.graph.node_weights import distribution

    return distribution(graph.nodes, named_nodes(graph, texts, file) or [], role)
