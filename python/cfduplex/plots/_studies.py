"""Pictures of a study's results or of Results, with 95 % confidence bands."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfduplex import _arguments as arguments
from cfduplex.plots import _data, _draw
from cfduplex.plots._data import Curve
from cfduplex.plots._sources import Drawable, Source, source_of
from cfduplex.plots._style import SIZE_INCHES, drawing_on, literal, new_figure
from cfduplex.studies.analysis.summary import Row
from cfduplex.studies.definition.plot_options import PlotOptions, Statistic, plot_options
from cfduplex.studies.definition.quantities import Quantity
from cfduplex.studies.results import StudyResults

LEGEND_INCHES = 2.0

_DRAW = {"cdf": _draw.cdf, "sweep": _draw.sweep, "region": _draw.region}


def cdf(
    results: Drawable,
    *,
    quantity: Quantity | None = None,
    ax: Axes | None = None,
    bands: bool | None = None,
) -> Axes:
    """The distribution of a quantity in each case.

    In this function and the next ones, `results` is a study's, a Result, a list of Results, which
    counts as a sweep over the fields in which they differ, or a dict that names Results or lists as
    variants. An option that is None comes from the study's `plot`, and `ax=None` makes a pyplot
    figure. `bands=False` leaves out the 95 % intervals. `StudyResults.estimate` lists the
    quantities and statistics.

    Example:
        cf.plots.cdf({"DTDD": cf.simulate(dtdd), "TDD": cf.simulate(tdd)}, quantity="ul_se")
    """
    return _on_axes(results, ax, kind="cdf", quantity=quantity, bands=bands)


def sweep(
    results: Drawable,
    *,
    x: str | None = None,
    quantity: Quantity | None = None,
    statistic: Statistic | None = None,
    ax: Axes | None = None,
    bands: bool | None = None,
) -> Axes:
    """A statistic over the swept field `x`, with a curve for each variant and other step."""
    return _on_axes(
        results, ax, kind="sweep", x=x, quantity=quantity, statistic=statistic, bands=bands
    )


def rate_region(
    results: Drawable,
    *,
    x: str | None = None,
    statistic: Statistic | None = None,
    ax: Axes | None = None,
    bands: bool | None = None,
) -> Axes:
    """Downlink against uplink sum SE along the swept field `x`, such as "uplink_share"."""
    return _on_axes(results, ax, kind="region", x=x, statistic=statistic, bands=bands)


def lead_map(
    results: Drawable,
    over: str,
    *,
    x: str | None = None,
    quantity: Quantity | None = None,
    ax: Axes | None = None,
) -> Axes:
    """By how many per cent the first variant's mean leads that of `over`, on a sweep of two axes.

    A number is in brackets where the paired difference's interval includes zero.
    """
    source = source_of(results, "map", x)
    options = _options(source, {"kind": "map", "x": x, "quantity": quantity})
    arguments.choice("over", over, tuple(source.variants[1:]))
    curves = _data.curves(source, options)
    with drawing_on(ax) as ax:
        _map_panel(ax, source, curves, options, over)
    return ax


def study_figure(results: StudyResults, **changes: Any) -> tuple[Figure, list[Row], PlotOptions]:
    """The picture that the study asks for, its numbers, and the options that it ended up with."""
    source = source_of(results)
    options = _options(source, changes)
    curves = _data.curves(source, options)
    width, height = SIZE_INCHES
    if options.kind == "map":
        others = source.variants[1:]
        columns = min(2, len(others))
        rows = -(-len(others) // columns)
        figure = new_figure((0.85 * width * columns, height * rows))
        for number, over in enumerate(others, 1):
            _map_panel(figure.add_subplot(rows, columns, number), source, curves, options, over)
    else:
        figure = new_figure(
            (width + LEGEND_INCHES * (len(curves) > _draw.LEGEND_INSIDE_UP_TO), height)
        )
        _DRAW[options.kind](figure.add_subplot(), curves, options)
    title = options.title or results.study.name
    figure.suptitle(literal(f"{title} ({results.drops:,} drops)"), wrap=True)
    return figure, _data.table(curves), options


def _options(source: Source, changes: dict[str, Any]) -> PlotOptions:
    given = {name: value for name, value in changes.items() if value is not None}
    usual = plot_options(source.plot, source.cases)
    kept = dict(source.plot)
    # Options that suit the study's own picture need not suit another.
    if given.get("kind", usual.kind) != usual.kind or given.get("x", usual.x) != usual.x:
        kept |= {"log_x": False, "log_y": False}
    if given.get("kind") == "map":
        kept.pop("statistic", None)
    return plot_options({**kept, **given}, source.cases)


def _on_axes(results: Drawable, ax: Axes | None, **changes: Any) -> Axes:
    source = source_of(results, changes["kind"], changes.get("x"))
    options = _options(source, changes)
    curves = _data.curves(source, options)
    with drawing_on(ax) as ax:
        _DRAW[options.kind](ax, curves, options)
    return ax


def _map_panel(
    ax: Axes, source: Source, curves: list[Curve], options: PlotOptions, over: str
) -> None:
    y_field = next(axis[0] for axis in source.cases[0].axes if options.x not in axis)
    _draw.lead_map(ax, [curve for curve in curves if curve.variant == over], options, y_field)
