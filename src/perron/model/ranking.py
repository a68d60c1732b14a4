"""Scores in the user's own labels."""

from __future__ import annotations

import math
from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from perron.errors import InputError, import_extra
from perron.graph.labels import Labels
from perron.runtime.arrays import ROUNDOFF, Array, Integers, Vector, largest
from perron.runtime.checks import one_of, whole_number
from perron.runtime.wording import rounded_up

if TYPE_CHECKING:
    import pyarrow as pa


class Floor(NamedTuple):
    """The score of a node with no in-links, and a bound on its error."""

    score: float
    error: float


class Ranking(Mapping[Any, float]):
    """A mapping from each node's label to its score.

    Attributes
    ----------
    nodes, scores
        The labels and a read-only array of their scores, both in node order.
    error_bound
        A proven bound on the L1 distance to the true vector, or None where there is none.
    residual
        How far the scores are from solving their equation, in L1.
    iterations
        The steps taken. Under "auto", the most sweeps that any strong component took.
    passes
        The links that the solver read, as a multiple of the graph's.
    method
        The method that produced the scores.
    """

    _floor: Floor | None = None
    _is_scaled = False

    def __init__(
        self,
        nodes: Labels,
        scores: Vector,
        *,
        method: str,
        error_bound: float | None = None,
        residual: float | None = None,
        iterations: int = 0,
        passes: float = 0.0,
    ) -> None:
        self.nodes = nodes
        self.scores = scores.view()
        self.scores.flags.writeable = False  # or the bound could stop being true
        self.method = method
        self.error_bound = error_bound
        self.residual = residual
        self.iterations = iterations
        self.passes = passes

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.scores.flags.writeable = False

    def __getitem__(self, label: Any) -> float:
        if label not in self.nodes:
            raise KeyError(label)
        return float(self.scores[self.nodes.index(label)])

    def __iter__(self) -> Iterator[Any]:
        return iter(self.nodes)

    def __len__(self) -> int:
        return len(self.scores)

    def __repr__(self) -> str:
        best = ", ".join(f"{label!r}: {score:.4g}" for label, score in self.top(3))
        more = ", ..." if len(self) > 3 else ""
        return f"<{self._caption()}: {{{best}{more}}}>"

    def _caption(self) -> str:
        error = self.error_bound
        bound = "" if error is None else f", error at most {rounded_up(error)}"
        return f"{type(self).__name__} of {len(self):,} nodes{bound}"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.scores, dtype, copy=copy)

    def _repr_html_(self) -> str:
        from perron.model.display import SHOWN_ROWS, html_table

        return html_table(self._caption(), ["node", "score"], self.top(SHOWN_ROWS), len(self))

    def scaled(self, scale: str) -> Ranking:
        """Return the scores on a scale that compares across graphs, and their bound on it.

        On the scale "mean" they have the mean 1. On "least", a node with no in-links has 1
        (Berberich, Bedathur, Weikum and Vazirgiannis); that needs the plain PageRank, with
        uniform restarts and damping below 1.
        """
        factor, error = float(len(self)), 0.0
        if self._is_scaled:
            raise InputError("these scores are scaled already")
        if one_of("scale", scale, ("mean", "least")) == "least":
            if self._floor is None:
                raise InputError(
                    "the scale 'least' needs a result of pagerank with uniform restarts and "
                    "damping below 1, since only then do all nodes without in-links score alike"
                )
            least, doubt = self._floor
            factor = 1 / least
            error = doubt / least / (least - doubt) if doubt < least else math.inf
        bound = self.error_bound
        result = Ranking(
            self.nodes,
            self.scores * factor,
            method=self.method,
            error_bound=None if bound is None else (bound + 8 * ROUNDOFF) * factor + error,
            residual=None if self.residual is None else self.residual * factor,
            iterations=self.iterations,
            passes=self.passes,
        )
        result._is_scaled = True
        return result

    def items(self) -> ItemsView[Any, float]:
        """Return the labels with their scores, in node order."""
        return self.to_dict().items()

    def values(self) -> ValuesView[float]:
        """Return the scores, in node order."""
        return self.to_dict().values()

    def top(self, k: int = 10) -> list[tuple[Any, float]]:
        """Return the `k` best ``(label, score)`` pairs. Equal scores keep their node order."""
        best = largest(self.scores, whole_number("k", k))
        return list(zip(self.nodes[best], self.scores[best].tolist(), strict=True))

    def to_dict(self) -> dict[Any, float]:
        """Return a plain dictionary, in node order."""
        return dict(zip(self.nodes, self.scores.tolist(), strict=True))

    def to_arrow(self) -> pa.Table:
        """Return a table with the columns ``node`` and ``score``, in node order."""
        import pyarrow as pa

        return pa.table({"node": self.nodes.to_arrow(), "score": self.scores})

    def to_pandas(self) -> Any:
        """Return a data frame with the columns ``node`` and ``score``, in node order."""
        pandas = import_extra("pandas", extra="pandas", purpose="to_pandas")
        return pandas.DataFrame({"node": self.nodes.__array__(), "score": self.scores})


def note_floor(ranking: Ranking, damping: float, jumping: Integers) -> None:
    """Record what a node gets without any link, under uniform restarts and from `jumping` nodes."""
    if len(ranking) and ranking.error_bound is not None:
        score = (1 - damping + damping * ranking.scores[jumping].sum()) / len(ranking)
        doubt = damping * ranking.error_bound / len(ranking) if len(jumping) else 0.0
        ranking._floor = Floor(score, doubt + 64 * ROUNDOFF * score)
