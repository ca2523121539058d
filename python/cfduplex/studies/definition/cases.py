"""Expands a study's variants and sweeps into cases. Stored results rely on their order."""

import collections
import dataclasses
import functools
import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cfduplex._outputs import bytes_per_drop
from cfduplex.functions import MissingFunction, function_name
from cfduplex.scenario import Scenario
from cfduplex.settings.table import SETTINGS, changed_fields
from cfduplex.studies.definition.settings import (
    MAX_CASES,
    NONE,
    Axis,
    dotted,
    field_value,
    located,
    to_json,
)

Cell = str | int | float | bool

ONLY_VARIANT = "base"
# Covers steps that were computed in single precision.
ROUNDING = 2e-7


@dataclasses.dataclass(frozen=True, eq=False)
class Case:
    """One variant at one point of its sweep.

    Attributes:
        variant: The variant's name.
        point: The swept fields' values, as tables show them: None is "none", a rectangle is
            "120x50", the n-th list of an axis is "#n", and a function is its name, with " #n"
            where names repeat.
        scenario: What is simulated.
        axes: The fields of each of the variant's axes.
    """

    variant: str
    point: Mapping[str, Cell]
    scenario: Scenario
    axes: tuple[tuple[str, ...], ...] = dataclasses.field(repr=False)

    def __str__(self) -> str:
        return _label(self.variant, self.point)

    @functools.cached_property
    def identity(self) -> str:
        """The scenario as JSON. It omits defaults, so new fields leave it alone."""
        return json.dumps(to_json(changed_fields(self.scenario)), sort_keys=True)

    @functools.cached_property
    def bytes_per_drop(self) -> int:
        return bytes_per_drop(self.scenario)

    @functools.cached_property
    def functions(self) -> dict[str, Any]:
        """The fields that hold a user's function."""
        return {name: value for name, value in vars(self.scenario).items() if callable(value)}

    @property
    def missing_function(self) -> str | None:
        """The name of a function that the case has only by name, as in a loaded folder."""
        missing = (f for f in self.functions.values() if isinstance(f, MissingFunction))
        return next(map(function_name, missing), None)


def _label(variant: str, point: Mapping[str, Cell]) -> str:
    return ", ".join([variant, *(f"{name} = {cell_text(value)}" for name, value in point.items())])


def cell(case: Case, field: str) -> Cell:
    """A field's value for a table, also where only other variants sweep it."""
    return case.point.get(field, _as_cell(field, getattr(case.scenario, field), "list"))


def cell_text(value: Cell) -> str:
    """A value in the fewest characters."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _as_cell(field: str, value: Any, list_name: str) -> Cell:
    if isinstance(value, tuple) and SETTINGS[field].each == "side":
        return "x".join(map(cell_text, value))
    if callable(value):
        return function_name(value)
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
    names = tuple(map(tuple, axes))
    for steps in itertools.product(*map(_steps, axes)):
        values = {field: value for step, _ in steps for field, value in step.items()}
        point = {field: value for _, cells in steps for field, value in cells.items()}
        try:
            scenario = Scenario(**{**fields, **values})
        except (ValueError, TypeError):
            with located(_label(variant, point) if point or variant != ONLY_VARIANT else ""):
                raise
        yield Case(variant, point, scenario, names)


def _steps(axis: Axis) -> list[tuple[dict[str, Any], dict[str, Cell]]]:
    """Each step's values, and its cells, which differ from those of every other step."""
    steps = [dict(zip(axis, values, strict=True)) for values in zip(*axis.values(), strict=True)]
    rows = [
        {field: _as_cell(field, value, f"#{number}") for field, value in step.items()}
        for number, step in enumerate(steps, 1)
    ]
    counts = collections.Counter(tuple(row.values()) for row in rows)
    for number, (step, row) in enumerate(zip(steps, rows, strict=True), 1):
        if counts[tuple(row.values())] > 1:
            row.update({name: f"{row[name]} #{number}" for name in step if callable(step[name])})
    return list(zip(steps, rows, strict=True))


def matching(cases: Sequence[Case], field: str, value: object) -> list[Case]:
    """The cases whose field has that value or cell, or else the nearest number within rounding."""
    if isinstance(value, str) and (found := [c for c in cases if cell(c, field) == value]):
        return found
    try:
        wanted = field_value(field, value)
    except (ValueError, TypeError):
        if isinstance(value, str) and any(field in c.point or field in c.functions for c in cases):
            return []
        raise
    held = [getattr(case.scenario, field) for case in cases]
    if wanted not in held and callable(wanted):  # A loaded folder has only the name.
        held, wanted = list(map(to_json, held)), to_json(wanted)
    elif wanted not in held and isinstance(wanted, float):
        wanted = _within_rounding(wanted, [step for step in held if isinstance(step, float)])
    return [case for case, step in zip(cases, held, strict=True) if step == wanted]


def _within_rounding(wanted: float, steps: list[float]) -> float:
    """The step that np.arange or np.linspace gave for `wanted`, or else `wanted` itself."""
    finite = [step for step in steps if math.isfinite(step)]
    nearest = min(finite, key=lambda step: abs(step - wanted), default=wanted)
    # Near zero, the error is a share of the other steps.
    near_zero = 1e-12 * max(map(abs, finite), default=0.0) if wanted == 0 else 0.0
    is_close = math.isclose(nearest, wanted, rel_tol=ROUNDING, abs_tol=near_zero)
    return nearest if is_close else wanted
