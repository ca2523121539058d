"""Draws a solution: a map, or else the gain matrix, above its frame and each UE's SE."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from cfduplex.cli._solution import SolvedSite
from cfduplex.network import Mode
from cfduplex.plots._frame import frame_chart
from cfduplex.plots._network import AP_STYLES, UE_STYLES, network_map
from cfduplex.plots._style import literal, new_figure, save_figure

_MOST_NAMES = 48
_LONGEST_NAME = 18
_GAIN_RANGE_DB = 60


def save_picture(solved: SolvedSite, path: str) -> None:
    """Writes the picture whole or not at all."""
    site = solved.site
    heights = (3.2, 1.8, 1) if solved.solution.frame else (3.2, 1)
    figure = new_figure((8.0, 1.81 * sum(heights)))
    top, *middle, bottom = figure.subplots(len(heights), height_ratios=heights)
    for ax in middle:
        frame_chart(solved.solution, ax)
    ue_order = np.argsort(~site.is_uplink, kind="stable")
    if site.ap_positions_m is None or site.ue_positions_m is None:
        _draw_gains(top, solved, ue_order)
    else:
        _draw_map(top, solved, site.ap_positions_m, site.ue_positions_m)
    _draw_se(bottom, solved, ue_order)
    top.set_title(f"Sum SE {solved.solution.sum_se:.2f} bit/s/Hz", loc="left")
    save_figure(figure, path)


def _short(name: str) -> str:
    return literal(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")


def _name_ticks(axis: Any, names: list[str], order: NDArray[Any], **style: Any) -> None:
    """Names the nodes, or as many as fit."""
    ticks = range(0, len(order), -(-len(order) // _MOST_NAMES))
    axis.set_ticks(ticks, [_short(names[order[tick]]) for tick in ticks], fontsize=7, **style)


def _draw_map(ax: Axes, solved: SolvedSite, aps: NDArray[Any], ues: NDArray[Any]) -> None:
    site = solved.site
    network_map(aps, solved.solution.modes, ues, site.is_uplink, ax)
    ax.ticklabel_format(useOffset=False, style="plain")
    if len(aps) + len(ues) <= _MOST_NAMES:
        points = np.concatenate([aps, ues])
        middle = (points[:, 0].min() + points[:, 0].max()) / 2
        for name, (x, y) in zip(site.ap_names + site.ue_names, points, strict=True):
            offset, side = ((4, 4), "left") if x <= middle else ((-4, 4), "right")
            ax.annotate(_short(name), (x, y), offset, textcoords="offset points", ha=side, size=7)


def _draw_gains(ax: Axes, solved: SolvedSite, ue_order: NDArray[Any]) -> None:
    """The gains, with the APs grouped by mode and the UEs by direction."""
    site, modes = solved.site, solved.solution.modes
    ap_order = np.argsort(np.where(modes == Mode.OFF, 4, modes), kind="stable")
    gain_db = 10 * np.ma.log10(solved.solution.network.gain[np.ix_(ap_order, ue_order)])
    high = gain_db.max() if gain_db.count() else 0.0
    is_cut = gain_db.count() and gain_db.min() < high - _GAIN_RANGE_DB
    ax.set_facecolor("white")
    image = ax.imshow(
        gain_db,
        cmap="viridis",
        aspect="auto",
        interpolation="nearest",
        vmin=high - _GAIN_RANGE_DB if is_cut else None,
    )
    label = "gain (dB)" + ("; white: no link" if gain_db.count() < gain_db.size else "")
    ax.figure.colorbar(image, ax=ax, label=label, extend="min" if is_cut else "neither")
    _name_ticks(ax.yaxis, site.ap_names, ap_order)
    ax.set_xticks([])
    ap_groups = [(AP_STYLES[Mode(mode)], modes[ap_order] == mode) for mode in np.unique(modes)]
    ue_groups = [(UE_STYLES[up], site.is_uplink[ue_order] == up) for up in (True, False)]
    _mark_groups(ax.secondary_yaxis("right"), ax.axhline, ap_groups)
    _mark_groups(ax.secondary_xaxis("bottom"), ax.axvline, ue_groups)


def _mark_groups(side: Any, divide: Any, groups: list[tuple[tuple[str, str, str], Any]]) -> None:
    """Names each run of rows or columns, and draws a line before all but the first."""
    runs = {label: np.flatnonzero(members) for (label, _, _), members in groups if members.any()}
    side.set_ticks([run.mean() for run in runs.values()], list(runs))
    side.tick_params(length=0)
    for run in runs.values():
        if run[0]:
            divide(run[0] - 0.5, color="red", lw=2)


def _draw_se(ax: Axes, solved: SolvedSite, order: NDArray[Any]) -> None:
    site = solved.site
    colours = [UE_STYLES[bool(up)][2] for up in site.is_uplink[order]]
    ax.bar(range(len(order)), solved.solution.se[order], color=colours)
    _name_ticks(ax.xaxis, site.ue_names, order, rotation=90)
    ax.set(xlim=(-0.5, len(order) - 0.5), ylim=(0, None), ylabel="SE (bit/s/Hz)")
