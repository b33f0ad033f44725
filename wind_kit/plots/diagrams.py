"""The style of the figures, and the diagrams that several chapters draw."""

from pathlib import Path

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

#: What has a colour keeps it throughout the book.
COLOURS = {
    "obs": "#000000",
    "raw": "#999999",
    "local": "#009E73",
    "regional": "#CC79A7",
    "truncated-logistic": "#0072B2",
    "truncated-normal": "#D55E00",
    "gamma": "#009E73",
    "a": "#E69F00",
    "b": "#D55E00",
    "c": "#56B4E9",
    "d": "#0072B2",
}


def use_style() -> None:
    """Make matplotlib draw like the book."""
    matplotlib.style.use(Path(__file__).with_name("book.mplstyle"))


def literal(text: object) -> str:
    r"""Keep matplotlib from reading a name as mathematics.

    >>> print(literal("$5 mast"))
    \$5 mast
    """
    return str(text).replace("$", r"\$")


def pit_histogram(axes: Axes, pit: ArrayLike, bins: int = 20, colour: str = "C0") -> None:
    """Draw the density of PIT values, and the flat line that a calibrated forecast would give."""
    values = np.ravel(pit)
    density, edges = np.histogram(values[~np.isnan(values)], bins, range=(0, 1), density=True)
    axes.bar(edges[:-1], density, 1 / bins, align="edge", color=colour, edgecolor="white", lw=0.4)
    axes.axhline(1, color="black", linestyle="--", linewidth=0.9)
    axes.set(xlim=(0, 1), xticks=[0, 0.5, 1], xlabel="PIT", ylabel="density")


def reliability_diagram(
    axes: Axes,
    counts: Axes,
    rows: pd.DataFrame,
    label: str = "",
    colour: str = "C0",
    marker: str = "o",
) -> None:
    """Draw one method's frequencies with their intervals, and on ``counts`` its numbers of cases.

    ``rows`` is ``reliability(scores).loc[method]``; see :func:`wind_kit.exceedance.reliability`.
    A point without an interval is hollow. Call again with the same axes to add a method.
    """
    if not axes.lines:
        axes.plot([0, 1], [0, 1], color="black", linestyle="--", linewidth=0.9)
    style: dict = {"color": colour, "marker": marker, "linewidth": 1.2}
    style |= {"clip_on": False, "in_layout": False}  # points at 0 and 1 are drawn whole
    axes.plot(rows.probability, rows.frequency, label=literal(label), **style)
    sure, unsure = rows[rows.low.notna()], rows[rows.low.isna()]
    axes.vlines(sure.probability, sure.low, sure.high, color=colour, linewidth=0.9)
    hollow: dict = style | {"linestyle": "none", "markerfacecolor": "white"}
    axes.plot(unsure.probability, unsure.frequency, **hollow)
    axes.set(xlim=(0, 1), ylim=(0, 1), ylabel="observed frequency")
    counts.plot(rows.probability, rows.cases, **style)
    counts.set(xlim=(0, 1), yscale="log", xlabel="forecast probability", ylabel="cases")
