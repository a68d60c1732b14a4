"""``perron rank --spark``."""

from __future__ import annotations

import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from perron.cli.model import Model
from perron.cli.output import Output, note_guarded
from perron.cli.reading import Reading
from perron.cli.terminal import progress_bar, say
from perron.errors import InputError

if TYPE_CHECKING:
    from perron.inputs.graph import Graph
    from perron.spark import SparkRanking
    from perron.spark.intake import Stock

_HEAD_BYTES = 1 << 12


def rank_on_spark(
    master: str,
    reading: Reading,
    model: Model,
    output: Output,
    *,
    tol: float,
    max_iter: int | None,
    checkpoint: str | None,
) -> None:
    """Read, rank and deliver, without ever holding the graph or all its scores here."""
    from perron.spark.session import require_spark

    require_spark("--spark")
    from perron.formats.lists.nodes import read_all_nodes
    from perron.formats.streams.opening import local_path
    from perron.runtime.wording import rounded_up
    from perron.spark.checkpoints import Checkpoints
    from perron.spark.cluster.opening import open_cluster
    from perron.spark.intake import Stock
    from perron.spark.reading import read_links
    from perron.spark.run import Aim, Run
    from perron.spark.writing import check_unused

    paths = [*map(local_path, [reading.path, *(reading.more_paths or [])])]
    if "-" in paths:
        raise InputError("Spark cannot read standard input")
    options, kind = reading.options(), _output_format(output)
    aim = Aim.checked(model.damping, tol, max_iter)
    with _session(master) as session:
        if output.output is not None and "://" in output.output:
            check_unused(session, output.output)
        checkpoints = None if checkpoint is None else Checkpoints(session, checkpoint)
        with open_cluster(session, checkpoints.folder if checkpoints else None) as cluster:
            rows, notes = read_links(session, paths, options)
            links = Stock.of_rows(cluster, rows)
            known = _known_part(links, model, reading)
            walk = model.keywords(known)
            with progress_bar("ranking") as progress:
                ranking = Run(
                    links,
                    aim,
                    nodes=options.nodes and read_all_nodes(options.nodes, known.nodes),
                    personalization=walk["personalization"],
                    dangling=walk["dangling"],
                    checkpoints=checkpoints,
                    progress=progress,
                ).finish()
        notes += ["undirected"] if options.directed is False else []
        say(f"{reading.path}: {'; '.join([f'{ranking.n_nodes:,} nodes', *notes])}")
        bound = rounded_up(ranking.error_bound)
        say(f"error bound {bound} (L1); on Spark, {ranking.iterations:,} rounds")
        _deliver(ranking, output, kind)


@contextmanager
def _session(master: str) -> Iterator[Any]:
    """Use a session, and turn Spark's failures into one sentence each."""
    from pyspark.sql import SparkSession

    from perron.spark.cluster.failures import cause_of
    from perron.spark.session import check_version, start_session

    warnings.filterwarnings("ignore", category=FutureWarning, module="pyspark")
    running = None if master.startswith("sc://") else SparkSession.getActiveSession()
    session = running or start_session(master)
    try:
        check_version(session.version)
        yield session
    except Exception as error:
        if not type(error).__module__.startswith(("pyspark.", "py4j.")):  # clients may lack Py4J
            raise
        raise InputError(f"Spark: {cause_of(error)}") from error
    finally:
        if running is None:
            session.stop()


def _known_part(links: Stock, model: Model, reading: Reading) -> Graph:
    """Return a stand-in for the graph, with just the labels that settle what an option means.

    Such are ``a=2``, which may be a label or a weighted one, and the first lines of a list.
    """
    from perron.inputs.graph import Graph

    if not links.is_text:
        return Graph.from_edges([], [])
    words = {*(model.seed or []), *filter(None, [model.dangling])}
    for path in (model.seeds, model.dangling, reading.node_list):
        if path is not None and os.path.isfile(path):
            with open(path, encoding="utf-8-sig", errors="replace") as file:
                head = file.read(_HEAD_BYTES)
            for marks in (r"\n", r'[\n\t,;|"]', r'[\s,;|"]'):
                words.update(re.split(marks, head))
    return Graph.from_edges([], [], nodes=list({"", *(words and links.labels_among(words))}))


def _output_format(output: Output) -> str:
    from perron.formats.streams.atomic import check_writable
    from perron.formats.write_table import format_for
    from perron.spark.writing import STREAMED_FORMATS

    if output.output is None:
        if sys.stdout.isatty() and output.top is None and not output.for_people:
            raise InputError("with --spark, all scores go to a file or a pipe; or give --top")
        return output.format
    if "://" in output.output:
        if not output.output.rstrip("/").endswith(".parquet"):
            raise InputError(f"{output.output}: at a URL, the name must end in .parquet")
        return "parquet"
    check_writable(output.output)
    kind = format_for(output.output, output.format)
    if kind not in STREAMED_FORMATS and output.top is None:
        raise InputError(f"with --spark, {kind} needs --top; or use {', '.join(STREAMED_FORMATS)}")
    return kind


def _deliver(ranking: SparkRanking, output: Output, kind: str) -> None:
    from perron.formats.streams.atomic import atomic_write
    from perron.spark.writing import best_first, write_scores

    count = output.rows(ranking.n_nodes)
    scores = best_first(ranking.scores, ranking.n_nodes, count)
    if output.output is not None and "://" in output.output:
        scores.write.parquet(output.output)
    elif output.top is not None or output.for_people:
        rows = scores.collect()
        output.deliver({name: [row[name] for row in rows] for name in scores.columns})
        return
    elif output.output is not None:
        with atomic_write(output.output) as stream:
            note_guarded(write_scores(scores, stream, kind, output.verbatim))
    else:
        note_guarded(write_scores(scores, sys.stdout.buffer, kind, output.verbatim))
        return
    say(f"wrote {count:,} rows to {output.output}")
