"""Expands a study's variants and sweeps into cases. Stored results rely on their order."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from cfduplex.scenario import Scenario
from cfduplex.studies.settings import MAX_CASES, NONE, Axis, dotted, located

Cell = str | int | float | bool

ONLY_VARIANT = "base"


@dataclasses.dataclass(frozen=True, eq=False)
class Case:
    """One variant at one point of its sweep.

    Attributes:
        variant: The variant's name.
        point: The swept fields' values, as tables show them: None is "none", and the n-th list of
            an axis is "#n".
        scenario: What is simulated.
        axes: The fields of each of the variant's axes.
    """

    variant: str
    point: Mapping[str, Cell]
    scenario: Scenario
    axes: tuple[tuple[str, ...], ...] = dataclasses.field(repr=False)

    def __str__(self) -> str:
        return _label(self.variant, self.point)


def _label(variant: str, point: Mapping[str, Cell]) -> str:
    return ", ".join([variant, *(f"{name} = {cell_text(value)}" for name, value in point.items())])


def cell(case: Case, field: str) -> Cell:
    """A field's value for a table, also where only other variants sweep it."""
    return case.point.get(field, _as_cell(getattr(case.scenario, field), "list"))


def cell_text(value: Cell) -> str:
    """A value in the fewest characters."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _as_cell(value: Any, list_name: str) -> Cell:
    return NONE if value is None else list_name if isinstance(value, tuple) else value


def expand(
    base: Mapping[str, Any],
    variants: Mapping[str, tuple[Mapping[str, Any], Mapping[str, Axis]]],
    sweep: Mapping[str, Axis],
) -> tuple[Case, ...]:
    """Variant by variant, with the last axis moving fastest. A variant's own axis replaces the
    study's axis of the same name."""
    axes = {name: list({**sweep, **own}.values()) for name, (_, own) in variants.items()}
    count = sum(math.prod(map(_length, own)) for own in axes.values())
    if count > MAX_CASES:
        raise ValueError(f"the variants and sweeps make {count} cases; the limit is {MAX_CASES}")
    cases: list[Case] = []
    for name, (fields, _) in variants.items():
        _refuse_overlaps(name, fields, axes[name])
        cases += _variant_cases(name, {**base, **fields}, axes[name])
    return tuple(cases)


def _length(axis: Axis) -> int:
    return len(next(iter(axis.values())))


def _refuse_overlaps(variant: str, fields: Mapping[str, Any], axes: list[Axis]) -> None:
    swept = [field for axis in axes for field in axis]
    for field in swept:
        if swept.count(field) > 1:
            raise ValueError(f"{field} is swept twice for {variant!r}; keep it on one axis")
        if field in fields:
            raise ValueError(
                f"{dotted(('variants', variant))} sets {field}, which is also swept; to hold it "
                "at one value, give that variant its own sweep of one step"
            )


def _variant_cases(variant: str, fields: Mapping[str, Any], axes: list[Axis]) -> Iterator[Case]:
    for steps in itertools.product(*(range(_length(axis)) for axis in axes)):
        values, point = {}, {}
        for axis, step in zip(axes, steps, strict=True):
            for field, column in axis.items():
                values[field] = column[step]
                point[field] = _as_cell(column[step], f"#{step + 1}")
        with located(_label(variant, point) if point or variant != ONLY_VARIANT else ""):
            scenario = Scenario(**{**fields, **values})
        yield Case(variant, point, scenario, tuple(map(tuple, axes)))
