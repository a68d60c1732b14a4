"""The options that define PageRank, and nodes as they are named on the command line."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from perron.cli.parsing import Option
from perron.cli.terminal import say
from perron.errors import InputError

if TYPE_CHECKING:
    from perron.inputs.graph import Graph

MODEL = "The walk"
Damping = Annotated[
    float, Option("--damping", "-d", help="The chance of following a link.", topic=MODEL)
]
Dangling = Annotated[
    str | None,
    Option(
        metavar="RULE",
        help="Where a dead end leads: uniform, self, a node or a file of nodes. "
        "By default, to the seeds.",
        topic=MODEL,
    ),
]
Seed = Annotated[
    list[str] | None,
    Option("--seed", "-s", metavar="NODE[=WEIGHT]", help="Restart at this node. Repeatable."),
]
Seeds = Annotated[
    str | None,
    Option(metavar="FILE", help="Restart at these nodes, each with or without a weight."),
]
Rng = Annotated[
    int | None,
    Option(metavar="NUMBER", topic="Random walks", help="Seed the random walks, to repeat a run."),
]
Threads = Annotated[int | None, Option(help="By default, one for each core.")]


def named_nodes(
    graph: "Graph", texts: list[str] | None, file: str | None
) -> dict[Any, float] | None:
    """Gather node weights from ``NODE`` or ``NODE=WEIGHT`` arguments and from a file."""
    if not texts and file is None:
        return None
    from perron.formats.lists.nodes import read_seeds
    from perron.formats.lists.spelling import label_from_text
    from perron.graph.patterns import unaliased
    from perron.tables.written_numbers import is_number

    weights = {} if file is None else read_seeds(file, graph.nodes, say)
    for text in texts or []:
        name, _, weight = text.rpartition("=")
        if not name or not is_number(weight) or unaliased(graph.nodes, text) in graph.nodes:
            name, weight = text, "1"
        label = unaliased(graph.nodes, label_from_text(graph.nodes, name))
        if label in weights:
            raise InputError(f"the label {label!r} is repeated")
        weights[label] = float(weight)
    return weights or None


def dangling_for(graph: "Graph", text: str | None) -> Any:
    """Turn ``--dangling`` into the library's argument."""
    import os

    from perron.formats.lists.nodes import read_node_list
    from perron.formats.lists.spelling import label_from_text
    from perron.model.problem import DANGLING_RULES

    if text is None or text in DANGLING_RULES:
        return text
    label = label_from_text(graph.nodes, text)
    return (
        read_node_list(text, graph.nodes)
        if label not in graph.nodes and os.path.exists(text)
        else label
    )


@dataclass(frozen=True)
class Model:
    """Damping, personalization and the dangling rule."""

    topic: ClassVar = MODEL

    damping: Damping = 0.85
    seed: Seed = None
    seeds: Seeds = None
    dangling: Dangling = None

    def __post_init__(self) -> None:
        from perron.runtime.checks import probability

        probability("damping", self.damping)  # before a large file is read in vain

    def keywords(self, graph: "Graph") -> dict[str, Any]:
        """Return the library's arguments of the same meaning."""
        return {
            "damping": self.damping,
            "personalization": named_nodes(graph, self.seed, self.seeds),
            "dangling": dangling_for(graph, self.dangling),
        }
