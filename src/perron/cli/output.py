"""The options with which every command delivers its result."""

import io
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from perron.cli.parsing import Option
from perron.cli.terminal import print_table, say
from perron.errors import InputError
from perron.runtime.checks import one_of, whole_number
from perron.runtime.wording import printable

if TYPE_CHECKING:
    from perron.formats.write_table import Columns

_SHORT = 10


@dataclass(frozen=True)
class Output:
    """Where a table goes, in which format, and how much of it."""

    topic: ClassVar = "Output"

    format: Annotated[
        str, Option("--format", "-f", metavar="FORMAT", help="table, csv, tsv, json or jsonl.")
    ] = "table"
    top: Annotated[
        int | None,
        Option("--top", "-n", help="Rows to give. By default a table is short, and a file whole."),
    ] = None
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="Write a file, in its extension's format."),
    ] = None
    verbatim: Annotated[
        bool, Option("--verbatim", help="In CSV, leave labels that look like formulas as they are.")
    ] = False

    def __post_init__(self) -> None:
        from perron.formats.write_table import format_for

        one_of("format", self.format, ("table", "csv", "tsv", "json", "jsonl"))
        if self.top is not None:
            whole_number("--top", self.top, least=1)
        if self.output is not None and "://" not in self.output:  # Spark writes to URLs
            kind = format_for(self.output, self.format)
            if self.format not in ("table", kind):
                say(f"{self.output} is written as {kind}, by its name, and not as {self.format}")

    @property
    def for_people(self) -> bool:
        """Whether the result is a table on standard output, which prose may go with."""
        return self.format == "table" and self.output is None

    def rows(self, available: int, short: int = _SHORT) -> int:
        """Return how many rows to deliver."""
        return min(available, self.top or (short if self.for_people else available))

    def deliver(
        self,
        columns: "Columns",
        *,
        numbered: bool = True,
        summary: Mapping[str, Any] | None = None,
        name: str = "rows",
        more: Iterable[Sequence[Any]] = (),
    ) -> None:
        """Print or write the rows. `summary`, `name` and `more` are as in `Table`."""
        from perron.formats.write_table import WRITERS, Table, write_table

        sizes = [len(next(iter(columns.values())))]

        def counting() -> Iterator[Sequence[Any]]:
            for part in more:
                sizes.append(len(part[0]))
                yield part

        table, guarded = Table(columns, self.verbatim, summary, name, counting()), 0
        if self.output is not None:
            guarded = write_table(table, self.output, self.format)
            say(f"wrote {sum(sizes):,} rows to {self.output}")
        elif self.for_people:
            print_table(list(columns), [list(row.values()) for row in table.records()], numbered)
        elif sys.stdout.isatty():
            guarded = WRITERS[self.format](table, _Terminal())
        else:
            sys.stdout.flush()
            guarded = WRITERS[self.format](table, sys.stdout.buffer)
        note_guarded(guarded)


class _Terminal(io.BytesIO):
    """Shows what is written to it, in such a way that a label cannot steer the terminal."""

    def write(self, text: Any, /) -> int:
        print(printable(text.decode(), keep="\t\n"), end="")
        return len(text)

    def writelines(self, lines: Iterable[Any], /) -> None:
        for line in lines:
            self.write(line)


def check_apart(output: str | None, other: str | None, flag: str) -> None:
    """Refuse to write two results to one file."""
    if output and other and os.path.realpath(output) == os.path.realpath(other):
        raise InputError(f"--output and {flag} name the same file")


def note_guarded(count: int) -> None:
    """Tell the user that some labels were changed on their way into a CSV file."""
    if count:
        say(
            f"{count:,} labels that a spreadsheet would run as formulas got a leading "
            "apostrophe; --verbatim turns this off"
        )
