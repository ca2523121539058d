"""What a picture is drawn from: a study's results, or Results laid out as the cases of one."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cfduplex._arguments import choice
from cfduplex.scenario import Scenario
from cfduplex.simulation import Result
from cfduplex.studies.analysis.case_statistics import CaseStatistics
from cfduplex.studies.analysis.drops import CaseDrops
from cfduplex.studies.definition.cases import ONLY_VARIANT, Case, Cell, cell
from cfduplex.studies.results import StudyResults

Series = Result | Sequence[Result]
Drawable = StudyResults | Series | Mapping[str, Series]

_FIELDS = tuple(field.name for field in dataclasses.fields(Scenario))


class Source(NamedTuple):
    statistics: CaseStatistics
    cases: Sequence[Case]
    plot: Mapping[str, Any]

    @property
    def variants(self) -> list[str]:
        return list(dict.fromkeys(case.variant for case in self.cases))


def source_of(results: Drawable, kind: str | None = None, x: str | None = None) -> Source:
    """A list of Results becomes a sweep over the fields in which they differ."""
    if isinstance(results, StudyResults):
        return Source(results, results.study.cases, results.study.plot)
    named = _named_series(results)
    steps = {name: _differing_fields(name, series) for name, series in named.items()}
    swept = {field for own in steps.values() for field in own}
    if x is None and not swept and kind == "sweep":
        raise ValueError("the Results differ in no field, so x must name the one to draw them over")
    if x is None and not swept and kind == "region":
        x = _FIELDS[0]  # Any will do for curves of one point.
    if x is not None and not swept:
        choice("x", x, _FIELDS)
        steps = {name: {x: _cells(series, x)} for name, series in named.items()}
    held: dict[Case, Result] = {}
    for name, series in named.items():
        axes = _axes(steps[name])
        for index, result in enumerate(series):
            point = {field: cells[index] for field, cells in steps[name].items()}
            held[Case(name, point, result.scenario, axes)] = result
    if kind == "map" and len({(r.seed, r.first_drop, len(r.se)) for r in held.values()}) > 1:
        raise ValueError("a lead map pairs drops, so all Results need the same seed and drops")
    return Source(_InMemory(held), list(held), {})


class _InMemory(CaseStatistics):
    def __init__(self, results: Mapping[Case, Result]) -> None:
        self._results = results

    def _find(self, case: str | Case | None, point: dict[str, object]) -> CaseDrops:
        assert isinstance(case, Case)
        return CaseDrops.of_result(case, self._results[case])


def _named_series(results: object) -> dict[str, Sequence[Result]]:
    given = results if isinstance(results, Mapping) else {ONLY_VARIANT: results}
    named: dict[str, Sequence[Any]] = {
        str(name): series if isinstance(series, list | tuple) else [series]
        for name, series in given.items()
    }
    if not named or not all(named.values()):
        raise ValueError("results is empty, or has an empty list; there is nothing to draw")
    for entry in (entry for series in named.values() for entry in series):
        if not isinstance(entry, Result):
            holding = "" if entry is results else f" that holds a {type(entry).__name__}"
            raise TypeError(
                f"results is a {type(results).__name__}{holding}; it must be what run_study, load "
                "or simulate returns, a list of Results, or a dict of Results or such lists"
            )
    return named


def _differing_fields(name: str, series: Sequence[Result]) -> dict[str, list[Cell]]:
    steps = {field: cells for field in _FIELDS if len(set(cells := _cells(series, field))) > 1}
    if len(set(zip(*steps.values(), strict=True)) or [()]) < len(series):
        where = "" if name == ONLY_VARIANT else f" of {name!r}"
        raise ValueError(f"two Results{where} have the same scenario; name them in a dict")
    return steps


def _cells(series: Sequence[Result], field: str) -> list[Cell]:
    """As in a study, the n-th list is "#n"."""
    lists: dict[object, str] = {}
    return [
        lists.setdefault(value, f"#{len(lists) + 1}")
        if isinstance(value := getattr(result.scenario, field), tuple)
        else cell(Case(ONLY_VARIANT, {}, result.scenario, ()), field)
        for result in series
    ]


def _axes(steps: Mapping[str, list[Cell]]) -> tuple[tuple[str, ...], ...]:
    """Fields that move together share an axis."""
    axes: dict[tuple[int, ...], list[str]] = {}
    for field, cells in steps.items():
        axes.setdefault(tuple(map(cells.index, cells)), []).append(field)
    return tuple(map(tuple, axes.values()))
