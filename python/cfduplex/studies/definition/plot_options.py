"""The [plot] table of a study: which picture shows its results."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args

from cfduplex import _arguments as arguments
from cfduplex.studies.definition import settings
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.definition.quantities import Quantity, measure

Kind = Literal["cdf", "sweep", "region", "map"]
Statistic = Literal["mean", "median", "90%-likely", "95%-likely"]


@dataclasses.dataclass(frozen=True)
class PlotOptions:
    """What to draw. docs/studies.md explains each field."""

    kind: Kind
    x: str | None
    quantity: Quantity = "sum_se"
    statistic: Statistic = "mean"
    log_x: bool = False
    log_y: bool = False
    title: str = ""
    bands: bool = True

    @property
    def column(self) -> str:
        """The quantity's name in the rows behind a picture."""
        return self.quantity if isinstance(self.quantity, str) else "value"


def plot_options(given: Mapping[str, Any], cases: Sequence[Case]) -> PlotOptions:
    """Checks the options against the study's cases and fills in the rest."""
    for key in given:
        settings.require_known(("plot",), key, list(PlotOptions.__annotations__))
    swept = tuple(dict.fromkeys(field for case in cases for field in case.point))
    usual = {"kind": "sweep", "x": swept[0]} if swept else {"kind": "cdf", "x": None}
    options = PlotOptions(**{**usual, **given})
    with settings.located("plot"):
        for name, kind in (("kind", Kind), ("statistic", Statistic)):
            arguments.choice(name, getattr(options, name), get_args(kind))
        measure(options.quantity)
        arguments.flag("log_x", options.log_x)
        arguments.flag("bands", options.bands)
        if arguments.flag("log_y", options.log_y) and options.kind != "sweep":
            raise ValueError("log_y needs kind 'sweep'")
        if not isinstance(options.title, str):
            raise TypeError(f"title is {options.title!r}; it must be text")
        if swept:
            arguments.choice("x", options.x, swept)
        elif options.kind != "cdf" or options.x is not None:
            raise ValueError("the study has no sweep, so kind must be 'cdf', without x")
        if options.log_x:
            _require_positive(options, cases)
        if options.kind == "map":
            _require_grid(options, cases)
    return options


def _require_positive(options: PlotOptions, cases: Sequence[Case]) -> None:
    steps = [step for case in cases for field, step in case.point.items() if field == options.x]
    if options.kind != "sweep" or any(isinstance(step, str) or step <= 0 for step in steps):
        raise ValueError("log_x needs kind 'sweep' and positive numbers as the steps of x")


def _require_grid(options: PlotOptions, cases: Sequence[Case]) -> None:
    points: dict[str, list[Mapping[str, Any]]] = {}
    for case in cases:
        points.setdefault(case.variant, []).append(case.point)
    first, *others = points.values()
    if len(cases[0].axes) != 2 or not others or any(other != first for other in others):
        raise ValueError("kind 'map' needs two or more variants on one sweep of two axes")
    if options.statistic != "mean":
        raise ValueError(f"statistic is {options.statistic!r}; kind 'map' compares means only")
