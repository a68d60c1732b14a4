"""``perron generate``."""

import inspect
import secrets
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated, Any

import perron
from perron.cli.output import Output, check_apart
from perron.cli.parsing import Argument, Option
from perron.cli.terminal import progress_bar, say
from perron.errors import InputError
from perron.runtime.checks import one_of

if TYPE_CHECKING:
    from perron.inputs.graph import Graph
    from perron.runtime.arrays import Indices, Mask

_MODELS = ("erdos-renyi", "power-law", "ishii-tempo", "small-world", "rmat")
_ENDS = ("source", "target")
_FLAGS = {"n": "--nodes", "p": "--probability", "n_links": "--links"}


def generate(
    model: Annotated[str, Argument(metavar="MODEL", help=f"One of {', '.join(_MODELS)}.")],
    nodes: Annotated[
        int | None, Option(help="Nodes, for erdos-renyi, power-law and small-world.")
    ] = None,
    probability: Annotated[
        float | None, Option("--probability", "-p", help="erdos-renyi: the chance of each link.")
    ] = None,
    links: Annotated[int | None, Option(help="erdos-renyi: the exact number of links.")] = None,
    exponent: Annotated[float | None, Option(help="power-law: by default 2.1.")] = None,
    min_degree: Annotated[int | None, Option(help="power-law: fewest in-links, or 2.")] = None,
    max_degree: Annotated[int | None, Option(help="power-law: most in-links.")] = None,
    neighbours: Annotated[int | None, Option(help="small-world: on the ring, or 6.")] = None,
    rewiring: Annotated[
        float | None, Option(help="small-world: the chance that an end moves, or 0.1.")
    ] = None,
    scale: Annotated[int | None, Option(help="rmat: ids lie below 2 to this power.")] = None,
    edge_factor: Annotated[int | None, Option(help="rmat: links for each id, or 16.")] = None,
    rng: Annotated[
        int | None, Option(metavar="NUMBER", help="The same number gives the same graph.")
    ] = None,
    format: Annotated[
        str | None, Option("--format", "-f", metavar="FORMAT", help="csv, tsv, json or jsonl.")
    ] = None,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="Write a file, in any format of convert."),
    ] = None,
    write_nodes: Annotated[
        str | None,
        Option(metavar="FILE", help="Also list all nodes, isolated ones too, for --node-list."),
    ] = None,
) -> None:
    """Draw a random graph, and write its links."""
    import numpy as np

    from perron.formats.write_table import BATCHED, WRITERS

    make = getattr(perron.gallery, one_of("model", model, _MODELS).replace("-", "_"))
    given = _arguments(
        model,
        make,
        n=nodes,
        p=probability,
        n_links=links,
        exponent=exponent,
        min_degree=min_degree,
        max_degree=max_degree,
        neighbours=neighbours,
        rewiring=rewiring,
        scale=scale,
        edge_factor=edge_factor,
        rng=secrets.randbits(32) if rng is None else rng,
    )
    kind, packing, by_name = _file_format(output, format)
    node_output = Output("csv", output=write_nodes)
    check_apart(output, write_nodes, "--write-nodes")
    if model == "rmat" and kind in BATCHED and packing in (None, "gz"):
        linked = _stream_rmat(output, kind, packing == "gz", **given)
    else:
        graph = make(**given)
        if scale is not None:  # the same nodes as when it is streamed
            graph = perron.Graph.from_table(graph.to_arrow(), nodes=np.arange(1 << scale))
        say(f"{model}: {graph.n_nodes:,} nodes, {graph.n_links:,} links; rng {given['rng']}")
        linked = _write_whole(graph, output, kind, by_name)
    if write_nodes is not None:
        node_output.deliver({"node": np.arange(len(linked))})
    isolated = len(linked) - np.count_nonzero(linked)
    if isolated and kind in WRITERS:
        first = "" if write_nodes else "write a .perron file, or add --write-nodes FILE and "
        say(
            f"{isolated:,} of the nodes have no link, so no row names them; to keep them, "
            f"{first}read the graph with --node-list {write_nodes or 'FILE'}"
        )


def _file_format(path: str | None, format: str | None) -> tuple[str, str | None, bool]:
    """Return the format, the compression, and whether it is the file's name that gave them."""
    from perron.formats.streams.atomic import check_writable
    from perron.formats.write_graph import graph_format_for

    table = one_of("format", format or "csv", ("csv", "tsv", "json", "jsonl"))
    if path is None:
        return table, None, False
    check_writable(path)
    try:
        return *graph_format_for(path), True
    except InputError:
        if format is None:
            raise
        return table, None, False


def _write_whole(graph: "Graph", path: str | None, kind: str, by_name: bool) -> "Mask":
    """Write a graph that is held in memory, and return which nodes have links."""
    import numpy as np

    from perron.formats.write_graph import write_graph
    from perron.inputs.graph import parts_of

    table = graph.to_arrow()
    if path is not None and by_name:
        write_graph(parts_of(graph), path, drop_isolated=True)
        say(f"wrote {path}")
    else:
        Output(kind, output=path).deliver({name: table[name] for name in table.column_names})
    linked = np.zeros(graph.n_nodes, bool)
    linked[np.asarray(table["source"])] = linked[np.asarray(table["target"])] = True
    return linked


def _arguments(model: str, make: Callable[..., Any], **options: Any) -> dict[str, Any]:
    """Return all arguments of a model's function, if the options given are its own."""
    parameters = inspect.signature(make).parameters
    for name, value in options.items():
        flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
        if name not in parameters and value is not None:
            raise InputError(f"the model {model} has no option {flag}")
        if name in parameters and value is None:
            options[name] = parameters[name].default
            if options[name] is inspect.Parameter.empty:
                raise InputError(f"the model {model} needs {flag}")
    if "p" in parameters and (options["p"] is None) == (options["n_links"] is None):
        raise InputError(f"the model {model} needs exactly one of --probability and --links")
    return {name: options[name] for name in parameters}


def _stream_rmat(
    path: str | None, kind: str, gzipped: bool, scale: int, edge_factor: int, rng: int
) -> "Mask":
    """Write an R-MAT graph as it is drawn, and return which ids have links."""
    import gzip

    import numpy as np

    from perron.formats.streams.atomic import atomic_write
    from perron.formats.write_table import write_in_batches
    from perron.gallery.rmat import rmat_batches, rmat_link_count
    from perron.runtime.checks import random_generator

    n_links, random = rmat_link_count(scale, edge_factor), random_generator(rng)
    linked = np.zeros(1 << scale, bool)
    say(f"rmat: {len(linked):,} nodes, {n_links:,} links; rng {rng}")

    def batches(progress: Callable[[float], None] | None) -> Iterable[tuple["Indices", "Indices"]]:
        done = 0
        for sources, targets in rmat_batches(scale, edge_factor, random):
            linked[sources] = linked[targets] = True
            yield sources, targets
            done += len(sources)
            if progress is not None:
                progress(done / n_links)

    with ExitStack() as stack:
        if path is None:
            write_in_batches(batches(None), _ENDS, sys.stdout.buffer, kind)
        else:
            progress = stack.enter_context(progress_bar("generating"))
            stream: Any = stack.enter_context(atomic_write(path))
            if gzipped:
                stream = stack.enter_context(gzip.GzipFile("", "wb", 6, stream, mtime=0))
            write_in_batches(batches(progress), _ENDS, stream, kind)
    if path is not None:
        say(f"wrote {n_links:,} rows to {path}")
    return linked
