"""The look of Perron's plots, and how they reach a file.

Figures are sized for one or two columns of a paper, and are made without pyplot, so they need no
display and leave no global state. Mathtext is off: a name with dollar signs stays as it is.
"""

from __future__ import annotations

import io
import math
import os
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeAlias

from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from perron.errors import InputError
from perron.formats.streams.atomic import atomic_write, check_writable
from perron.runtime.wording import printable

Look: TypeAlias = dict[str, Any]

_METADATA: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Okabe and Ito's, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
_MARKERS = "os^Dv"
_REFERENCE = {"color": "0.65", "linestyle": "-", "linewidth": 2.4, "marker": "o"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_NAME = 40
_PAPER = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "font.size": 8.5,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
    "svg.fonttype": "none",
    "svg.hashsalt": "perron",
    "text.parse_math": False,
}


class _Shown(Figure):
    """A figure that a notebook displays although pyplot has not been set up."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def paper_style() -> AbstractContextManager[None]:
    """Apply the style, whatever the user's own settings are."""
    return style.context(["default", _PAPER])


def new_figure(panels: int = 1) -> tuple[Figure, list[Axes]]:
    """Return a figure of panels side by side, which share their vertical axis."""
    figure = _Shown(figsize=(7.0 if panels > 1 else 4.2, 2.9), layout="constrained")
    return figure, list(figure.subplots(1, panels, sharey=True, squeeze=False)[0])


def looks_for(drawn: Sequence[str | None], rows: Sequence[str]) -> list[Look]:
    """Give each curve a style that stands out without its colour too. None is the reference.

    While the colours suffice for all rows, a row looks the same in every plot.
    """
    named = [name for name in drawn if name is not None]
    order = rows if len(rows) < len(_COLOURS) and set(named) <= set(rows) else named

    def look(at: int) -> Look:
        return {
            "color": _COLOURS[at % len(_COLOURS)],
            "linestyle": _DASHES[at % len(_DASHES)],
            "marker": _MARKERS[at % len(_MARKERS)],
        }

    if not named:
        return [look(0)]
    return [dict(_REFERENCE) if name is None else look(order.index(name)) for name in drawn]


def logarithmic(axes: Axes, which: str) -> None:
    """Give the axis "x" or "y", once its data are drawn, a log scale labelled in plain text."""
    axes.set(**{f"{which}scale": "log"})
    axis: Axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    if high < 20 * low:  # too narrow for powers of ten alone
        locator = ticker.LogLocator(subs=(1, 2, 5)) if high > 4 * low else ticker.MaxNLocator(4)
        axis.set_major_locator(locator)
        axis.set_major_formatter("{x:.3g}")
    else:
        axis.set_major_formatter(
            lambda value, _: f"10{str(round(math.log10(value))).translate(_SUPERSCRIPTS)}"
        )
    axis.set_minor_formatter(ticker.NullFormatter())


def add_legend(figure: Figure, handles: list[Any], names: Iterable[str | None]) -> None:
    """Name the curves beneath the panels, and make the figure taller by as much."""
    texts = ["reference" if name is None else printable(name) for name in names]
    texts = [t if len(t) <= _LONGEST_NAME else f"…{t[1 - _LONGEST_NAME :]}" for t in texts]
    column_inches = 0.55 + 0.06 * max(map(len, texts))
    lines = math.ceil(len(texts) / max(int(figure.get_figwidth() / column_inches), 1))
    legend = figure.legend(
        handles,
        [" "] * len(texts),  # Matplotlib would drop a name that starts with an underscore
        loc="outside lower center",
        ncols=math.ceil(len(texts) / lines),
        handlelength=2.8,
        columnspacing=1.2,
    )
    for label, text in zip(legend.get_texts(), texts, strict=True):
        label.set_text(text)
    figure.set_figheight(figure.get_figheight() + 0.17 * lines)


def image_format(path: str | os.PathLike[str]) -> str:
    """Return the format that a path's extension asks for, and check that it can be written."""
    check_writable(path)
    extension = os.path.splitext(path)[1].lower().removeprefix(".")
    if extension not in _METADATA:
        raise InputError(f"{os.fspath(path)}: the name of a plot must end in .png, .svg or .pdf")
    return extension


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure atomically. The same figure gives the same bytes."""
    extension = image_format(path)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=extension, metadata=_METADATA[extension])
