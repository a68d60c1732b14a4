"""The options with which every command delivers its result."""

import io
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from perron.cli.parsing import Option
from perron.cli.terminal import print_table, say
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
        int | None, Option("--top", "-n", help="Rows to give. By default 10 in a table, else all.")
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
            format_for(self.output, self.format)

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
    ) -> None:
        """Print or write the rows. `summary` and `name` shape JSON, as in `Table`."""
        from perron.formats.write_table import WRITERS, Table, write_table

        table, guarded = Table(columns, self.verbatim, summary, name), 0
        if self.output is not None:
            guarded = write_table(table, self.output, self.format)
            say(f"wrote {len(next(iter(columns.values()))):,} rows to {self.output}")
        elif self.for_people:
            print_table(list(columns), [list(row.values()) for row in table.records()], numbered)
        elif sys.stdout.isatty():
            text = io.BytesIO()
            guarded = WRITERS[self.format](table, text)
            print(printable(text.getvalue().decode(), keep="\t\n"), end="")
        else:
            sys.stdout.flush()
            guarded = WRITERS[self.format](table, sys.stdout.buffer)
        note_guarded(guarded)


def note_guarded(count: int) -> None:
    """Tell the user that some labels were changed on their way into a CSV file."""
    if count:
        say(
            f"{count:,} labels that a spreadsheet would run as formulas got a leading "
            "apostrophe; --verbatim turns this off"
        )
