"""A comparison as bars under its verdict: what all UEs get, and what the weakest do."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfduplex.comparison.findings import Findings
from cfduplex.comparison.report import digits, label, wrapped
from cfduplex.comparison.systems import FLOORED, TDD
from cfduplex.comparison.verdict import verdict
from cfduplex.plots._draw import COLOURS
from cfduplex.plots._network import DOWNLINK_COLOUR, UPLINK_COLOUR
from cfduplex.plots._style import new_figure
from cfduplex.studies.analysis.statistics import Estimate

_GREY = "#777777"
_HEIGHT = 0.62


def picture(found: Findings) -> Figure:
    """One row of bars for each system."""
    title, rows = wrapped(verdict(found)), [*found.rows.values()]
    figure = new_figure((9.5, 1.7 + 0.45 * len(rows) + 0.2 * title.count("\n")))
    figure.suptitle(title, x=0.01, ha="left", size=11)
    widths = (1.3, 1, 1) if found.files else (2, 1)
    first, second, *third = figure.subplots(1, len(widths), sharey=True, width_ratios=widths)
    (what, unit), places, means = found.quantity, range(len(rows)), [row.mean for row in rows]
    if found.files:
        _bars(first, found, means, f"mean {what} ({unit})", COLOURS[2])
        delays = [row.delay_ms for row in rows if row.delay_ms]
        _bars(third[0], found, delays, "mean delay (ms)", COLOURS[4])
    else:
        uplinks, downlinks = [row.uplink for row in rows], [row.downlink for row in rows]
        first.barh(places, uplinks, _HEIGHT, color=UPLINK_COLOUR, label="uplink")
        first.barh(places, downlinks, _HEIGHT, uplinks, color=DOWNLINK_COLOUR, label="downlink")
        _bars(first, found, means, f"mean {what} ({unit})", "none")
    weakest = [Estimate(row.weakest, -math.inf, math.inf) for row in rows]
    _bars(second, found, weakest, f"5th percentile per UE ({unit})", _GREY)
    first.set_yticks(places, [label(name, found).replace(", ", ",\n") for name in found.rows])
    first.invert_yaxis()
    entries = first.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _bars(ax: Axes, found: Findings, estimates: list[Estimate], words: str, colour: str) -> None:
    """Each with its interval if it has one, and its value behind it. A line marks that of TDD."""
    names, values = [*found.rows], [one.value for one in estimates]
    ends = [one.high if math.isfinite(one.high) else one.value for one in estimates]
    ax.barh(range(len(names)), values, _HEIGHT, color=colour)
    if ends != values:
        margins = [abs(end - value) for end, value in zip(ends, values, strict=True)]
        style: dict[str, Any] = {"fmt": "none", "color": "k", "capsize": 3}
        ax.errorbar(values, range(len(names)), xerr=margins, label="95 % interval", **style)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    for place, (value, end) in enumerate(zip(values, ends, strict=True)):
        text = digits(value, max(values))
        ax.annotate(
            text, (end, place), (5, 0), textcoords="offset points", va="center", bbox=backing
        )
    ax.axvline(values[names.index(TDD)], color="k", lw=0.8, ls=":", zorder=0, label="TDD")
    if FLOORED in names:
        ax.axhline(names.index(FLOORED) - 0.5, color=_GREY, lw=0.6)
    ax.set(xlabel=words, xlim=(0, 1.25 * max(ends) or 1))
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right"]].set_visible(False)
