"""``perron report``."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import perron
from perron.cli.advice import Advising, Target, Targets
from perron.cli.model import Model
from perron.cli.parsing import Option
from perron.cli.reading import Reading
from perron.cli.terminal import accuracy, say
from perron.errors import InputError

if TYPE_CHECKING:
    from perron.audit.changes import Changes
    from perron.inputs.read import Loaded
    from perron.model.ranking import Ranking


def report(
    advising: Advising,
    model: Model,
    reading: Reading,
    output: Annotated[
        str, Option("--output", "-o", metavar="FILE", help="The HTML page to write.")
    ] = "report.html",
    target: Target = None,
    targets: Targets = None,
    budget: Annotated[int, Option(help="The most new links in the plan.")] = 5,
    before: Annotated[
        str | None, Option(metavar="OLD", help="An earlier crawl: show what moved since, and why.")
    ] = None,
    title: Annotated[
        str | None, Option(metavar="TEXT", help="By default the site's host, or the source's name.")
    ] = None,
) -> None:
    """Write one web page that shows where rank goes, and works offline."""
    from perron.audit.report import check_reportable, render, templating
    from perron.formats.streams.atomic import atomic_write, check_writable
    from perron.runtime.checks import whole_number

    whole_number("--budget", budget, least=1)
    if before is not None and model.damping == 1:
        raise InputError("--before traces each move to its links, which needs a damping below 1")
    if not target and targets is None:
        for name, value in vars(advising).items():
            if name != "time_limit" and value != getattr(Advising, name):
                raise InputError(f"--{name.replace('_', '-')} shapes a plan, which needs --target")
    templating()
    check_writable(output)
    if (extension := os.path.splitext(output)[1].lower()) not in (".html", ".htm"):
        if os.path.isfile(output):
            raise InputError(f"{output}: a report replaces only a file whose name ends in .html")
        if extension:
            raise InputError(f"{output}: a report is a web page, so the name must end in .html")
    if _is_a_page_of(reading.path, output):
        raise InputError(f"{output}: the report would replace a page of the site")

    loaded = reading.load()
    graph = loaded.graph
    check_reportable(graph)
    keywords = model.keywords(graph)
    ranking = perron.pagerank(graph, **keywords)
    say(accuracy(ranking))
    advice = changes = None
    if target or targets is not None:
        advice = advising.advice(graph, target, targets, budget, keywords)
    if before is not None:
        changes = _changes(replace(reading, path=before, more_paths=None), loaded, ranking, model)

    name = (
        "standard input" if reading.path == "-" else os.path.basename(os.path.abspath(reading.path))
    )
    notes = [f"Read from {name}: {'; '.join(loaded.notes)}", _settings(model), accuracy(ranking)]
    notes += [] if advice is None else advice.notes
    notes += (
        [] if before is None else [f"compared with {os.path.basename(os.path.abspath(before))}"]
    )
    page = render(
        graph,
        ranking,
        source=name,
        title=title,
        notes=notes,
        site=loaded.site,
        advice=advice,
        changes=changes,
    )
    with atomic_write(output) as stream:
        stream.write(page.encode(errors="backslashreplace"))
    say(f"wrote {output}")


def _is_a_page_of(folder: str, output: str) -> bool:
    """An earlier report does not count."""
    file = Path(output).resolve()
    is_inside = file.is_file() and Path(folder).resolve() in file.parents
    return is_inside and b"PageRank report</title>" not in file.read_bytes()


def _changes(earlier: Reading, loaded: "Loaded", ranking: "Ranking", model: Model) -> "Changes":
    from perron.audit.changes import Changes, Version
    from perron.audit.ranks import Ranks
    from perron.model.problem import pose
    from perron.solvers.pagerank import solve

    old = earlier.load()
    problem = pose(old.graph, **model.keywords(old.graph))
    return Changes(
        Version(old.graph, Ranks(old.graph, solve(problem), old.site)),
        Version(loaded.graph, Ranks(loaded.graph, ranking, loaded.site)),
        problem,
    )


def _settings(model: Model) -> str:
    phrases = [f"damping {model.damping:g}"]
    if model.seed or model.seeds:
        phrases.append(
            f"restarting at {', '.join(filter(None, [*(model.seed or []), model.seeds]))}"
        )
    if model.dangling:
        phrases.append(f"dead ends lead to {model.dangling}")
    return "; ".join(phrases)
