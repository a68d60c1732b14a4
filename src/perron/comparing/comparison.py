"""The result of `compare`: its rows, and the data behind each of its plots."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from perron.comparing.agreement import aligned, angles, places
from perron.comparing.rows import COLUMNS, Row, as_text, row_of_ranking
from perron.comparing.trials import History, Trial, best_possible
from perron.errors import InputError, import_extra
from perron.model.ranking import Ranking
from perron.runtime.arrays import Integers, Vector, largest
from perron.runtime.checks import one_of

if TYPE_CHECKING:
    import pyarrow as pa
    from matplotlib.figure import Figure

KINDS = ("error", "nodes", "scores", "damping", "theta")

_DAMPINGS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.99)
_INVISIBLE = 1e-4  # an error or a θ too small to set a curve apart from the reference's
_MOST_CLOUDS = 3


class Comparison(Mapping[str, Row]):
    """A mapping from the name of each method or ranking to its row. Print it for a table.

    Attributes
    ----------
    rows
        Each has ``name``, ``status``, ``note``, ``damping``, ``seconds``, ``passes``,
        ``iterations``, ``error``, ``error_bound``, ``tau``, ``overlap``, ``theta``, ``ranking``.
    reference
        The ranking that they are measured against.
    k
        How many of the best nodes the overlap looked at.
    """

    def __init__(
        self,
        rows: Iterable[Row],
        reference: Ranking,
        k: int,
        base: Trial | None = None,
        exact: Ranking | None = None,
        trials: Mapping[str, Trial] | None = None,
    ) -> None:
        self.rows = tuple(rows)
        self.reference = reference
        self.k = k
        self._by_name = {row.name: row for row in self.rows}
        self._base = base
        self._exact = exact
        self._trials = trials or {}
        self._histories: dict[str, History] = {}

    def __getitem__(self, name: str) -> Row:
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return as_text(self.rows)

    def to_arrow(self) -> pa.Table:
        """Return the rows, without their rankings, as a table."""
        import pyarrow as pa

        types = {"": pa.string(), ",": pa.int64()}
        schema = pa.schema({name: types.get(form, pa.float64()) for name, form in COLUMNS.items()})
        return pa.Table.from_pylist([vars(row) for row in self.rows], schema)

    def to_pandas(self) -> Any:
        """Return the rows, without their rankings, as a data frame."""
        import_extra("pandas", extra="pandas", purpose="to_pandas")
        return self.to_arrow().to_pandas()

    def history(self, name: str) -> History:
        """Run a row's method again, and return ``passes``, ``seconds`` and ``error`` on its way.

        The error is the L1 distance from the exact PageRank at the row's own damping.
        """
        if name not in self._histories:
            trial = self._trial(name)
            self._histories[name] = trial.history(self._truth(trial))
        return self._histories[name]

    def node_iterations(self, name: str) -> Integers:
        """Run a row's method again, and return the iterations that each node takes to converge.

        From then on its score is within `tol` of the exact one. The array is in node order.
        """
        trial = self._trial(name)
        if not trial.iterates:
            raise InputError(f"{name!r} does not iterate over all nodes at once; try 'power'")
        return trial.settling(self._truth(trial))

    def angles(self, name: str) -> Vector:
        """Return θ for each node that a row shares with the reference, in the latter's order."""
        return angles(*map(places, aligned(self._ranking(name), self.reference)))

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        kind: str | None = None,
        only: str | Iterable[str] | None = None,
    ) -> Figure:
        """Draw a plot, and return its Matplotlib figure.

        Parameters
        ----------
        path
            A file to write, ending in .png, .svg or .pdf.
        kind
            "error" against work; the iterations that "nodes" take to converge; "scores" on
            log-log axes; τ against "damping"; or the distribution of "theta". By default
            "error" for methods, "damping" for damping values and "theta" for rankings.
        only
            The names of the rows to draw.
        """
        if kind is None:
            kind = "damping" if self._varies_damping() else "error" if self._trials else "theta"
        one_of("kind of plot", kind, KINDS)
        import_extra("matplotlib", extra="plot", purpose="plotting")
        from perron.comparing import figures, plots

        if path is not None:
            figures.image_format(path)
        names = [row.name for row in self.rows if row.ranking is not None]
        if only is not None:
            names = [only] if isinstance(only, str) else list(only)
        if not names:
            raise InputError("there is no row with a ranking to plot")
        for name in names:
            self._ranking(name)
        series = getattr(self, f"_{kind}_series")(names, only is not None)
        looks = figures.looks_for(list(series), list(self))
        with figures.paper_style():
            figure: Figure = getattr(plots, f"{kind}_plot")(series, looks)
            if path is not None:
                figures.save(figure, path)
        return figure

    # Each of these gathers what its plot draws. If `chosen`, the user has named the rows.

    def _error_series(self, names: list[str], chosen: bool) -> dict[str, History]:
        ran = [name for name in names if name in self._trials]
        return {name: self.history(name) for name in (names if chosen or not ran else ran)}

    def _nodes_series(self, names: list[str], chosen: bool) -> dict[str, Integers]:
        base = self._graph_for("nodes")
        if not chosen:
            ran = (name for name in names if name in self._trials and self[name].status == "ok")
            names = [name for name in ran if self._trials[name].iterates]
            names = [name for name in names if self._trials[name].method != "direct"]
            names = names[: 2 if len(names) > _MOST_CLOUDS else None]
        truth = self._truth(base)
        if not names:
            power = base.using("power", method="power")
            return {"power": power.settling(truth)[largest(truth, len(truth))]}
        return {
            name: self.node_iterations(name)[largest(self._ranking(name).scores, len(truth))]
            for name in names
        }

    def _scores_series(self, names: list[str], chosen: bool) -> dict[str | None, Vector]:
        apart = [name for name in names if chosen or (self[name].error or 0) > _INVISIBLE]
        return {None: self.reference.scores} | {name: self._ranking(name).scores for name in apart}

    def _damping_series(self, names: list[str], chosen: bool) -> dict[str, list[tuple[float, Any]]]:
        base = self._graph_for("damping")
        series: dict[str, list[tuple[float, Any]]] = {}
        if self._varies_damping():
            for name in names if chosen else filter(self._trials.__contains__, names):
                trial = self._trial(name)
                series.setdefault(trial.series, []).append((trial.problem.damping, self[name].tau))
            return series
        for damping in sorted({*_DAMPINGS, base.problem.damping}):
            row = row_of_ranking(
                "", best_possible(base.at(damping)).ranking, self.reference, self.k
            )
            series.setdefault("PageRank", []).append((damping, row.tau))
        return series

    def _theta_series(self, names: list[str], chosen: bool) -> dict[str, Vector]:
        alike = [name for name in names if not chosen and (self[name].theta or 0) < _INVISIBLE]
        if len(alike) < 2:
            return {name: self.angles(name) for name in names}
        series = {f"{alike[0]} and {len(alike) - 1} alike": self.angles(alike[0])}
        return series | {name: self.angles(name) for name in names if name not in alike}

    def _varies_damping(self) -> bool:
        return len({trial.problem.damping for trial in self._trials.values()}) > 1

    def _graph_for(self, kind: str) -> Trial:
        if self._base is None:
            raise InputError(f"the plot {kind!r} needs a graph, and only rankings were compared")
        return self._base

    def _ranking(self, name: str) -> Ranking:
        row = self[one_of("row", name, self._by_name)]
        if row.ranking is None:
            raise InputError(f"{name!r} has no ranking: {row.note}")
        return row.ranking

    def _trial(self, name: str) -> Trial:
        self._ranking(name)
        if name not in self._trials:
            raise InputError(f"{name!r} came as a finished ranking, so its progress is unknown")
        return self._trials[name]

    def _truth(self, trial: Trial) -> Vector:
        if self._base and self._exact and trial.problem.damping == self._base.problem.damping:
            return self._exact.scores
        return best_possible(trial).ranking.scores
