"""The numbers behind each kind of picture, as rows that can also be written as CSV."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cfduplex.plots._labels import setting
from cfduplex.plots._sources import Source
from cfduplex.studies.analysis.case_statistics import CaseStatistics
from cfduplex.studies.analysis.summary import Row, interval_columns
from cfduplex.studies.definition.cases import Case, Cell
from cfduplex.studies.definition.plot_options import PlotOptions
from cfduplex.studies.definition.quantities import Quantity

CDF_LEVELS = np.r_[1, 2, 5:1000:5, 998, 999] / 1000


class Curve(NamedTuple):
    """One variant at one point of the axes that the curve does not run along."""

    variant: str
    rest: str
    rows: list[Row]


def curves(source: Source, options: PlotOptions) -> list[Curve]:
    """For kind "map", a curve is a row of the map that compares the first variant with its own."""
    found: dict[tuple[str, str], list[Row]] = {}
    x = None if options.kind == "cdf" else options.x
    telling = _telling_fields(source.cases)
    first_at: dict[frozenset[tuple[str, Cell]], Case] = {}
    for case in source.cases:
        first = first_at.setdefault(frozenset(case.point.items()), case)
        fixed = [field for axis in case.axes if x not in axis for field in telling[axis]]
        rest = ", ".join(setting(field, case.point[field]) for field in fixed)
        if rows := list(_rows(source.statistics, case, first, options)):
            found.setdefault((case.variant, rest), []).extend(rows)
    return [Curve(*key, rows) for key, rows in found.items()]


def _telling_fields(cases: Sequence[Case]) -> dict[tuple[str, ...], tuple[str, ...]]:
    """For each axis, the fields that a legend names: two, or more if those leave steps alike."""
    telling = {}
    for axis in {axis for case in cases for axis in case.axes}:
        steps = {tuple(case.point[field] for field in axis) for case in cases if axis in case.axes}
        is_clear = len({step[:2] for step in steps}) == len(steps)
        telling[axis] = axis[:2] if is_clear else axis
    return telling


def _rows(results: CaseStatistics, case: Case, first: Case, options: PlotOptions) -> Iterator[Row]:
    """`first` is the first variant's case at the same point."""
    names = {"variant": case.variant, **case.point}
    quantity, statistic, column = options.quantity, options.statistic, options.column
    if options.kind == "cdf":
        levels, drops = CDF_LEVELS.tolist(), results._find(case, {})
        estimates = drops.quantiles(quantity, levels)
        band = drops.probability_band(quantity, levels, [one.value for one in estimates])
        for level, estimate, low, high in zip(levels, estimates, *band, strict=True):
            ends = {"probability_low": float(low), "probability_high": float(high)}
            yield {**names, "probability": level, **interval_columns(column, estimate), **ends}
    elif options.kind != "map":
        directions: dict[str, Quantity] = {name: name for name in ("ul_sum_se", "dl_sum_se")}
        for name, one in (directions if options.kind == "region" else {column: quantity}).items():
            names |= interval_columns(
                name, results.estimate(case, quantity=one, statistic=statistic)
            )
        yield names
    elif case is not first:
        lead = results.difference(first, case, quantity=quantity)
        level = results.estimate(case, quantity=quantity).value
        # Against nothing, any lead is infinite.
        percent = 100 * lead.value / level if level else math.inf if lead.value else 0.0
        yield {
            **names,
            column: level,
            "compared": first.variant,
            **interval_columns("lead", lead),
            "lead_percent": percent,
        }


def table(found: list[Curve]) -> list[Row]:
    """All rows with the same keys, swept fields first."""
    rows = [row for curve in found for row in curve.rows]
    keys = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    return [{key: row.get(key) for key in keys} for row in rows]
