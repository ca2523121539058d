"""Draws each kind of picture from its curves."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from cfduplex._arguments import Floats
from cfduplex.plots._data import Curve
from cfduplex.plots._labels import field_label, lead_label, quantity_label
from cfduplex.plots._style import literal
from cfduplex.studies.definition.cases import ONLY_VARIANT, Cell, cell_text
from cfduplex.studies.definition.plot_options import PlotOptions

# Markers and dashes tell the curves apart in grey too.
COLOURS = ("#0b4f8a", "#e07b00", "#1b9e77", "#b2182b", "#6a51a3", "#222222", "#4aa8e0", "#a6761d")
MARKERS = "os^vDPX<>"
DASHES = ("-", "--", "-.", ":", (0, (7, 2, 1, 2, 1, 2)))
BAND: dict[str, Any] = {"alpha": 0.18, "linewidth": 0}
LEGEND_INSIDE_UP_TO = 4
LEGEND_UP_TO = 24
MOST_TICKS = 16
MAP_CELLS_WITH_NUMBERS = 200


def cdf(ax: Axes, curves: list[Curve], options: PlotOptions) -> None:
    for number, (curve, style) in enumerate(_styled(ax, curves)):
        levels, low, high = _intervals(curve, "probability")
        value = _intervals(curve, options.column)[0]
        ax.plot(value, levels, markevery=(10 + 7 * number % 30, 30), **style)
        if options.bands:
            ax.fill_between(value, low, high, color=style["color"], **BAND)
    ax.set(xlabel=quantity_label(options.quantity), ylabel="Cumulative probability", ylim=(0, 1))
    _finish(ax, curves)


def sweep(ax: Axes, curves: list[Curve], options: PlotOptions) -> None:
    field = str(options.x)
    steps = list(dict.fromkeys(row[field] for c in curves for row in c.rows if field in row))
    is_numeric = all(not isinstance(step, str | bool) and math.isfinite(step) for step in steps)
    for curve, style in _styled(ax, curves):
        value, low, high = _intervals(curve, options.column)
        if field not in curve.rows[0]:  # This variant does not sweep the field: it is a level.
            style["marker"] = ""
            ax.axhline(value[0], **style)
            if options.bands and math.isfinite(high[0] - low[0]):
                ax.axhspan(low[0], high[0], color=style["color"], **BAND)
            continue
        x = np.array([row[field] if is_numeric else steps.index(row[field]) for row in curve.rows])
        order = np.argsort(x, kind="stable")
        ax.plot(x[order], value[order], **style)
        if options.bands:
            ax.fill_between(x[order], low[order], high[order], color=style["color"], **BAND)
        if options.bands and len(x) == 1:  # A band would have no width.
            ax.vlines(x, low, high, color=style["color"], linewidth=0.8)
    if options.log_y:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_major_formatter("{x:g}")
    if options.log_x and is_numeric:
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
    is_count = is_numeric and all(isinstance(step, int) for step in steps)
    if options.log_x or not is_numeric or (is_count and _are_apart(steps)):
        ax.set_xticks(steps if is_numeric else range(len(steps)), _tick_labels(steps))
    elif is_count:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel=field_label(field), ylabel=quantity_label(options.quantity, options.statistic))
    _finish(ax, curves)


def region(ax: Axes, curves: list[Curve], options: PlotOptions) -> None:
    for curve, style in _styled(ax, curves):
        x, y = _intervals(curve, "ul_sum_se"), _intervals(curve, "dl_sum_se")
        ax.plot(x[0], y[0], **style)
        if not options.bands:
            continue
        known = np.isfinite(x).all(axis=0) & np.isfinite(y).all(axis=0)
        x, y = x[:, known], y[:, known]
        margins = {"xerr": abs(x[1:] - x[0]), "yerr": abs(y[1:] - y[0])}
        ax.errorbar(x[0], y[0], **margins, fmt="none", ecolor=style["color"], elinewidth=0.8)
    ax.set_xlabel(quantity_label("ul_sum_se", options.statistic))
    ax.set_ylabel(quantity_label("dl_sum_se", options.statistic))
    _finish(ax, curves)


def lead_map(ax: Axes, curves: list[Curve], options: PlotOptions, y_field: str) -> None:
    """Each curve is one row of cells."""
    rows = [curve.rows for curve in curves]
    percent = np.array([[cell["lead_percent"] for cell in row] for row in rows])
    # A lead of 100 % and one of −50 % are both a factor of two, and get equally deep colours.
    depth = np.log2(np.clip(1 + percent / 100, 0.5, 2))
    image = ax.imshow(depth, cmap="PuOr", vmin=-1, vmax=1, origin="lower", aspect="auto")
    for (y, x), value in np.ndenumerate(percent if percent.size <= MAP_CELLS_WITH_NUMBERS else []):
        text = f"{value:+.0f}".replace("-", "−")
        if rows[y][x]["lead_low"] <= 0 <= rows[y][x]["lead_high"]:
            text = f"({text})"
        colour = "white" if abs(depth[y, x]) > 0.6 else "black"
        ax.text(x, y, text, ha="center", va="center", color=colour, fontsize="small")
    bar = ax.figure.colorbar(image, ax=ax, extend="both")
    factors = np.array([0.5, 0.7, 1, 1.4, 2])
    bar.set_ticks(
        list(np.log2(factors)), labels=_tick_labels([round(100 * (f - 1)) for f in factors])
    )
    bar.set_label(lead_label(options.quantity))
    x_field = str(options.x)
    ax.set_xticks(range(len(rows[0])), _tick_labels([cell[x_field] for cell in rows[0]]))
    ax.set_yticks(range(len(rows)), _tick_labels([row[0][y_field] for row in rows]))
    ax.set(xlabel=field_label(x_field), ylabel=field_label(y_field))
    ax.set_title(literal(f"{rows[0][0]['compared']} over {curves[0].variant}"), fontsize="medium")


def _are_apart(steps: list[int]) -> bool:
    """Whether a linear axis has room to label each."""
    return bool((np.diff(sorted(steps)) >= np.ptp(steps) / MOST_TICKS).all())


def _tick_labels(steps: list[Cell]) -> list[str]:
    return [literal(s) if isinstance(s, str) else cell_text(s).replace("-", "−") for s in steps]


def _intervals(curve: Curve, name: str) -> Floats:
    """The rows value, low and high. matplotlib leaves out the infinite ends."""
    return np.array([[row[name + end] for row in curve.rows] for end in ("", "_low", "_high")])


def _styled(ax: Axes, curves: list[Curve]) -> Iterator[tuple[Curve, dict[str, Any]]]:
    """With both variants and other axes, colour and marker show the first and dashes the rest."""
    variants = list(dict.fromkeys(curve.variant for curve in curves))
    rests = list(dict.fromkeys(curve.rest for curve in curves))
    earlier = len(ax.lines)  # A second call on the same axes goes on to the next styles.
    for number, curve in enumerate(curves):
        colour = dash = earlier + number
        if len(variants) > 1 and len(rests) > 1:
            colour, dash = earlier + variants.index(curve.variant), rests.index(curve.rest)
        words = [curve.variant] * (variants != [ONLY_VARIANT]) + [curve.rest] * bool(curve.rest)
        style = {
            "label": literal(", ".join(words)),
            "color": COLOURS[colour % len(COLOURS)],
            "marker": MARKERS[colour % len(MARKERS)]
            if len(curves) > 1 or len(curve.rows) < 50
            else "",
            "linestyle": DASHES[dash % len(DASHES)],
        }
        # The first curve's markers are larger, so that it shows under one that coincides with it.
        size = 8.5 if colour == 0 else 5
        yield curve, {**style, "markerfacecolor": "none", "markersize": size, "linewidth": 1.4}


def _finish(ax: Axes, curves: list[Curve]) -> None:
    ax.grid(alpha=0.3)
    handles, labels = ax.get_legend_handles_labels()
    if not any(labels):
        return
    style: dict[str, Any] = {"fontsize": "small", "handlelength": 4.2}
    if len(curves) > LEGEND_INSIDE_UP_TO:
        style |= {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
    if len(labels) > LEGEND_UP_TO:
        style["title"] = f"The first {LEGEND_UP_TO} of {len(labels)}"
    ax.legend(handles[:LEGEND_UP_TO], labels[:LEGEND_UP_TO], **style)
