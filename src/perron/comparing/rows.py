"""One ranking, measured against the reference; and a table of those as text."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from perron.comparing.agreement import agreement, aligned
from perron.comparing.trials import OverrunError, Trial
from perron.errors import InputError
from perron.model.ranking import Ranking
from perron.runtime.wording import printable

COLUMNS = {
    "name": "",
    "damping": "g",
    "seconds": "#.3g",
    "passes": ",.1f",
    "iterations": ",",
    "error": ".1e",
    "error_bound": ".1e",
    "tau": ".5f",
    "overlap": ".2f",
    "theta": ".1e",
    "status": "",
    "note": "",
}
"""The fields that a table shows, with their formats."""


@dataclass(frozen=True)
class Row:
    """How one method or ranking fared. What does not apply to it is None.

    Attributes
    ----------
    status, note
        "ok"; "missed" if it stopped short of the tolerance; "estimate" for Monte Carlo;
        "refused" or "skipped" if there is no ranking. The note gives the reason.
    seconds
        The time from the bare links to the result.
    passes
        The links read, as a multiple of the graph's.
    error
        The L1 distance from the reference.
    tau
        Kendall's τ-b against the reference.
    overlap
        The share of its top k that belongs in the reference's.
    theta
        The mean over the nodes of ``abs(θ − π/4)``, in radians: 0 if no node has moved.
    """

    name: str
    status: str = "ok"
    note: str = ""
    damping: float | None = None
    seconds: float | None = None
    passes: float | None = None
    iterations: int | None = None
    error: float | None = None
    error_bound: float | None = None
    tau: float | None = None
    overlap: float | None = None
    theta: float | None = None
    ranking: Ranking | None = field(default=None, repr=False, compare=False)


def row_of_ranking(name: str, ranking: Ranking, reference: Ranking, k: int) -> Row:
    """Measure a ranking that is already there."""
    scores, truth = aligned(ranking, reference)
    partial = len(scores) < max(len(ranking), len(reference))
    return Row(
        name,
        note=f"compared on the {len(scores):,} nodes that both have" if partial else "",
        passes=float(ranking.passes) or None,
        iterations=int(ranking.iterations) or None,
        error_bound=ranking.error_bound,
        ranking=ranking,
        **agreement(scores, truth, k)._asdict(),
    )


def row_of_trial(name: str, trial: Trial, reference: Ranking, k: int) -> Row:
    """Run a method, and measure its result."""
    damping = trial.problem.damping
    try:
        ranking, seconds, status, note = trial.timed()
    except InputError as refusal:
        return Row(name, "refused", str(refusal), damping)
    except OverrunError as overrun:
        return Row(name, "skipped", str(overrun), damping)
    row = row_of_ranking(name, ranking, reference, k)
    note = "; ".join(filter(None, [note, row.note]))
    return replace(row, status=status, note=note, damping=damping, seconds=seconds)


def as_text(rows: Iterable[Row]) -> str:
    """Lay rows out as a table, with their notes beneath. Columns that say nothing are left out."""
    rows, columns = list(rows), []
    for name, form in COLUMNS.items():
        values: list[Any] = [getattr(row, name) for row in rows]
        known = set(values) - {None}
        if name == "note" or not known or (name == "damping" and len(known) == 1):
            continue
        cells = [name, *("" if value is None else printable(f"{value:{form}}") for value in values)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if form else cell.ljust(width) for cell in cells])
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    notes = [printable(f"{row.name}: {row.note}") for row in rows if row.note]
    return "\n".join([*lines, "", *notes]).rstrip()
