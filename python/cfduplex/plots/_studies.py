"""Pictures of a study's results, with 95 % confidence bands."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfduplex import _arguments as arguments
from cfduplex.plots import _data, _draw
from cfduplex.plots._data import Curve
from cfduplex.plots._style import SIZE_INCHES, axes_or_new, literal, new_figure
from cfduplex.studies.plot_options import PlotOptions, Quantity, Statistic, plot_options
from cfduplex.studies.results import StudyResults
from cfduplex.studies.summary import Row

LEGEND_INCHES = 2.0

_DRAW = {"cdf": _draw.cdf, "sweep": _draw.sweep, "region": _draw.region}


def cdf(results: StudyResults, *, quantity: Quantity | None = None, ax: Axes | None = None) -> Axes:
    """The distribution of a quantity in each case.

    In this function and the next ones, an option that is None comes from the study's `plot`, and
    `ax=None` makes a pyplot figure. `StudyResults.estimate` lists the quantities and statistics.
    """
    return _on_axes(results, ax, kind="cdf", quantity=quantity)


def sweep(
    results: StudyResults,
    *,
    x: str | None = None,
    quantity: Quantity | None = None,
    statistic: Statistic | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A statistic over the swept field `x`, with a curve for each variant and other step."""
    return _on_axes(results, ax, kind="sweep", x=x, quantity=quantity, statistic=statistic)


def rate_region(
    results: StudyResults,
    *,
    x: str | None = None,
    statistic: Statistic | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Downlink against uplink sum SE along the swept field `x`, such as "uplink_share"."""
    return _on_axes(results, ax, kind="region", x=x, statistic=statistic)


def lead_map(
    results: StudyResults,
    over: str,
    *,
    x: str | None = None,
    quantity: Quantity | None = None,
    ax: Axes | None = None,
) -> Axes:
    """By how many per cent the first variant's mean leads that of `over`, on a sweep of two axes.

    A number is in brackets where the paired difference's interval includes zero.
    """
    options = _options(results, {"kind": "map", "x": x, "quantity": quantity})
    arguments.choice("over", over, tuple(results.study.variants)[1:])
    ax = axes_or_new(ax)
    _map_panel(ax, results, _data.curves(results, options), options, over)
    return ax


def study_figure(results: StudyResults, **changes: Any) -> tuple[Figure, list[Row], PlotOptions]:
    """The picture that the study asks for, its numbers, and the options that it ended up with."""
    options = _options(results, changes)
    curves = _data.curves(results, options)
    width, height = SIZE_INCHES
    if options.kind == "map":
        others = list(results.study.variants)[1:]
        columns = min(2, len(others))
        rows = -(-len(others) // columns)
        figure = new_figure((0.85 * width * columns, height * rows))
        for number, over in enumerate(others, 1):
            _map_panel(figure.add_subplot(rows, columns, number), results, curves, options, over)
    else:
        figure = new_figure(
            (width + LEGEND_INCHES * (len(curves) > _draw.LEGEND_INSIDE_UP_TO), height)
        )
        _DRAW[options.kind](figure.add_subplot(), curves, options)
    title = options.title or results.study.name
    figure.suptitle(literal(f"{title} ({results.drops:,} drops)"), wrap=True)
    return figure, _data.table(curves), options


def _options(results: StudyResults, changes: dict[str, Any]) -> PlotOptions:
    if not isinstance(results, StudyResults):
        raise TypeError(
            f"results is a {type(results).__name__}; it must be what run_study or load returns"
        )
    given = {name: value for name, value in changes.items() if value is not None}
    usual = plot_options(results.study.plot, results.study.cases)
    kept = dict(results.study.plot)
    # Options that suit the study's own picture need not suit another.
    if given.get("kind", usual.kind) != usual.kind or given.get("x", usual.x) != usual.x:
        kept |= {"log_x": False, "log_y": False}
    if given.get("kind") == "map":
        kept.pop("statistic", None)
    return plot_options({**kept, **given}, results.study.cases)


def _on_axes(results: StudyResults, ax: Axes | None, **changes: Any) -> Axes:
    options = _options(results, changes)
    ax = axes_or_new(ax)
    _DRAW[options.kind](ax, _data.curves(results, options), options)
    return ax


def _map_panel(
    ax: Axes, results: StudyResults, curves: list[Curve], options: PlotOptions, over: str
) -> None:
    y_field = next(axis[0] for axis in results.study.cases[0].axes if options.x not in axis)
    _draw.lead_map(ax, [curve for curve in curves if curve.variant == over], options, y_field)
