"""Talking to a terminal, on which a user's text must stay text."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from perron.runtime.wording import printable, rounded_up

if TYPE_CHECKING:
    from perron.model.ranking import Ranking

_QUIET_SECONDS = 0.3  # work that is done sooner needs no progress bar


def say(message: str) -> None:
    """Print a line on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:#.6g}"
    return "" if value is None else printable(str(value))


def print_table(names: Sequence[str], rows: Sequence[Sequence[Any]], numbered: bool = True) -> None:
    """Print aligned columns. Nothing is cut short, so that a label can be copied."""
    if numbered:
        names, rows = ["#", *names], [[at, *row] for at, row in enumerate(rows, 1)]
    lines = [list(names), *([_cell(value) for value in row] for row in rows)]
    cell_len: Callable[[str], int] = len
    if not all(cell.isascii() for line in lines for cell in line):
        from rich.cells import cell_len
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    is_text = [any(isinstance(row[at], str | tuple) for row in rows) for at in range(len(names))]
    for line in lines:
        pads = (" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        cells = zip(line, pads, is_text, strict=True)
        print("  ".join(cell + pad if left else pad + cell for cell, pad, left in cells).rstrip())


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None] | None]:
    """Give a progress callback on a terminal, and None elsewhere."""
    if not sys.stderr.isatty():
        yield None
        return
    started, bar = time.monotonic(), None
    with ExitStack() as stack:

        def update(done: float) -> None:
            nonlocal bar
            if bar is None and done < 1 and time.monotonic() > started + _QUIET_SECONDS:
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                bar.add_task(title, total=1.0)
                bar.console.show_cursor()  # a forced exit could not bring it back
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)

        yield update


def accuracy(ranking: Ranking) -> str:
    """Say how good a ranking is."""
    if ranking.error_bound is None:
        return f"no error bound; residual {ranking.residual:.1e}"
    return f"error bound {rounded_up(ranking.error_bound)} (L1)"
