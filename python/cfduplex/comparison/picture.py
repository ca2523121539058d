"""A comparison as bars under its verdict: what all UEs get, and what the weakest do."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfduplex.comparison.findings import Findings
from cfduplex.comparison.report import digits, label, wrapped
from cfduplex.comparison.systems import FLOORED, TDD
from cfduplex.comparison.verdict import verdict
from cfduplex.plots._network import DOWNLINK_COLOUR, UPLINK_COLOUR
from cfduplex.plots._style import new_figure

_GREY = "#777777"


def picture(found: Findings) -> Figure:
    """One row of bars for each system."""
    title = wrapped(verdict(found))
    figure = new_figure((9.5, 1.7 + 0.45 * len(found.rows) + 0.2 * title.count("\n")))
    figure.suptitle(title, x=0.01, ha="left", size=11)
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(2, 1))
    rows, places = [*found.rows.values()], range(len(found.rows))
    uplinks = [row.uplink for row in rows]
    left.barh(places, uplinks, 0.62, color=UPLINK_COLOUR, label="uplink")
    downlinks = [row.downlink for row in rows]
    left.barh(places, downlinks, 0.62, uplinks, color=DOWNLINK_COLOUR, label="downlink")
    means = [row.mean.value for row in rows]
    margins = [
        row.mean.high - row.mean.value if math.isfinite(row.mean.high) else 0 for row in rows
    ]
    left.errorbar(
        means, places, xerr=margins, fmt="none", color="k", capsize=3, label="95 % interval"
    )
    _finish(left, found, means, margins, "mean sum SE (bit/s/Hz)")
    weakest = [row.weakest for row in rows]
    right.barh(places, weakest, 0.62, color=_GREY)
    _finish(right, found, weakest, [0] * len(rows), "5th percentile per UE (bit/s/Hz)")
    left.set_yticks(places, [label(name, found).replace(", ", ",\n") for name in found.rows])
    left.invert_yaxis()
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _finish(
    ax: Axes, found: Findings, values: list[float], margins: list[float], words: str
) -> None:
    """Writes each bar's value behind it, and marks that of TDD."""
    names, ends = [*found.rows], [value + more for value, more in zip(values, margins, strict=True)]
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    for place, (value, end) in enumerate(zip(values, ends, strict=True)):
        text = digits(value, max(values))
        ax.annotate(
            text, (end, place), (5, 0), textcoords="offset points", va="center", bbox=backing
        )
    ax.axvline(values[names.index(TDD)], color="k", lw=0.8, ls=":", zorder=0)
    if FLOORED in names:
        ax.axhline(names.index(FLOORED) - 0.5, color=_GREY, lw=0.6)
    ax.set(xlabel=words, xlim=(0, 1.2 * max(ends) or 1))
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right"]].set_visible(False)
