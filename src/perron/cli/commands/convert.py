"""``perron convert``."""

import os
from typing import Annotated

from perron.cli.output import note_guarded
from perron.cli.parsing import Argument, Option, protect_input
from perron.cli.reading import Reading, is_another_part
from perron.cli.terminal import say
from perron.errors import InputError


def convert(
    reading: Reading,
    destination: Annotated[
        str,
        Argument(
            metavar="DESTINATION",
            help="A name ending in .perron, .csv, .tsv, .json, .jsonl, .parquet, .arrow, .xlsx, "
            ".graphml, .gexf, .gml, .net or .mtx. Text formats may add .gz, .bz2 or .xz.",
        ),
    ],
    drop_isolated: Annotated[
        bool, Option("--drop-isolated", help="Let a table of links leave out isolated nodes.")
    ] = False,
    verbatim: Annotated[
        bool, Option("--verbatim", help="In CSV, leave labels that look like formulas as they are.")
    ] = False,
) -> None:
    """Write a graph in another format. A .perron file opens at once."""
    from perron.formats.write_graph import graph_format_for, write_graph
    from perron.inputs.graph import parts_of

    graph_format_for(destination)  # before a large file is read in vain
    if reading.more_paths and is_another_part(destination, reading.path):
        raise InputError(f"{destination} could be one more part; name a new file to write")
    if reading.more_paths or not os.path.isfile(reading.path):  # one file may be rewritten
        protect_input([reading.path, *(reading.more_paths or [])], destination)
    graph = reading.load().graph
    guarded = write_graph(
        parts_of(graph), destination, verbatim=verbatim, drop_isolated=drop_isolated
    )
    say(f"wrote {destination}")
    note_guarded(guarded)
