"""``perron advise``."""

from typing import Annotated

from perron.audit.advice.result import Advice, columns_of, growth, quotes_of, tallies
from perron.cli.advice import Advising, Target, Targets
from perron.cli.model import Model
from perron.cli.output import Output
from perron.cli.parsing import Option
from perron.cli.reading import Reading
from perron.cli.terminal import print_table, say
from perron.errors import InputError
from perron.runtime.wording import counted, printable

_SHOWN_LINKS = 50
_SHOWN_TARGETS = 20


def advise(
    advising: Advising,
    model: Model,
    output: Output,
    reading: Reading,
    target: Target = None,
    targets: Targets = None,
    budget: Annotated[int, Option(help="The most new links in all.")] = 10,
) -> None:
    """List the new links that make sense and help most, with the words to link.

    SOURCE is a crawl, a folder of HTML or a crawler's export. A link starts on a page that is
    about the same thing as its target, and is no listing, boilerplate or noindex page.
    """
    from perron.audit.advice.advise import NO_SITE

    if not target and targets is None:
        raise InputError("name the pages to raise with --target or --targets")
    loaded = reading.load()
    graph = loaded.graph
    if loaded.site is None:
        raise InputError(NO_SITE)
    advice = advising.advice(graph, target, targets, budget, model.keywords(graph))
    plan, shown = advice.plan, output.rows(len(advice), _SHOWN_LINKS)
    if output.for_people:
        _print(advice, shown)
        return
    say(_verdict(advice))
    for move, count in tallies(advice)[:_SHOWN_TARGETS]:
        if count:
            links, gain = counted(count, "link"), growth(move.after, move.before)
            position = f"{move.position_before:,} -> {move.position_after:,}"
            say(f"{move.node}: {links}, {gain}, position {position}")
    summary = {name: getattr(plan, name) for name in ("before", "after", "bound", "optimal")}
    summary |= {"targets": [move._asdict() for move in plan.targets], "unserved": advice.unserved}
    columns = {name: cells[:shown] for name, cells in columns_of(advice).items()}
    output.deliver(columns, summary=summary, name="links")


def _verdict(advice: Advice) -> str:
    plan, count = advice.plan, len(advice)
    if not count:
        return "no link to suggest" + ": none of those that fit would help" * bool(
            advice.candidates
        )
    fitting = f"the {len(advice.candidates):,} that fit"
    proof = f"proven the best of {fitting}"
    if not plan.optimal:
        proof = f"no choice of {fitting} gives more than {growth(plan.bound, plan.before)}"
    whose = "rank" if len(plan.targets) == 1 else "typical rank" if plan.balanced else "total rank"
    return f"{counted(count, 'link')}: {whose} {growth(plan.after, plan.before)}, {proof}"


def _print(advice: Advice, shown: int) -> None:
    """Print a row for each link with its sentence below, since a column of them would wrap."""
    import contextlib
    import io
    import shutil
    import textwrap

    print(_verdict(advice))
    if not advice.links:
        return
    rows = [
        [link.source, link.target, link.anchor or "(none)", link.relevance, link.gain]
        for link in advice.links[:shown]
    ]
    with contextlib.redirect_stdout(io.StringIO()) as table:
        print_table(["source", "target", "anchor", "relevance", "gain"], rows)
    header, *lines = table.getvalue().removesuffix("\n").split("\n")
    print(f"\n{header}")
    width, indent = max(shutil.get_terminal_size((100, 24)).columns, 40), " " * header.index("s")
    for line, link, quote in zip(lines, advice, quotes_of(advice), strict=False):
        context = f"{quote.before}[{quote.anchor}]{quote.after}" if quote else str(link.context)
        print(line)
        print(
            textwrap.fill(
                printable(context), width, initial_indent=indent, subsequent_indent=indent
            )
        )
    if shown < len(advice):
        print(f"and {len(advice) - shown:,} more; -o FILE writes them all")

    moves = tallies(advice)
    rows = [
        [
            move.node,
            count,
            growth(move.after, move.before),
            f"{move.position_before:,} -> {move.position_after:,}",
        ]
        for move, count in moves[:_SHOWN_TARGETS]
    ]
    print()
    print_table(["target", "links", "rank", "position"], rows, numbered=False)
    if len(moves) > _SHOWN_TARGETS:
        print(f"and {len(moves) - _SHOWN_TARGETS:,} more; --format json lists them all")
