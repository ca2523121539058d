"""Reads the parts of a study, and says where a wrong one stands."""

import contextlib
import json
import math
import re
from collections.abc import Collection, Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from cfduplex._arguments import nearest_hint
from cfduplex.functions import MissingFunction, function_name
from cfduplex.settings.setting import ImpliedCount
from cfduplex.settings.table import SETTINGS, convert

Place = tuple[str, ...]
# Fields that move together, each with its value at every step.
Axis = dict[str, tuple[Any, ...]]

NONE = "none"
MAX_CASES = 10_000


class UnknownKeyError(ValueError):
    """A key that is not allowed where it stands."""

    place: Place = ()


def dotted(place: Place) -> str:
    """A place as TOML writes it."""
    return ".".join(
        key if re.fullmatch(r"[\w-]+", key) else json.dumps(key, ensure_ascii=False)
        for key in place
    )


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """Puts the place in front of the block's complaints."""
    try:
        yield
    except (ValueError, TypeError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"{where}: {error}" if where else str(error)) from None


def table(place: Place, value: object) -> dict[str, Any]:
    """A copy of a mapping with text keys."""
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise TypeError(f"{dotted(place)} is {value!r}; it must be a table of names and values")
    return dict(value)


def require_known(place: Place, key: str, known: Collection[str]) -> None:
    """Refuses a key that is not among the known ones."""
    if key in known:
        return
    if key in SETTINGS:
        hint = " (a scenario's fields go under [base], a variant or [sweep])"
    elif place and key in ("drops", "seed", "name"):
        hint = " (it goes at the top, above the first table)"
    else:
        hint = nearest_hint(key, known)
    if not hint and len(known) < 10:
        hint = f" (it must be one of {', '.join(known)})"
    error = UnknownKeyError(f"unknown key {key!r}{f' in {dotted(place)}' if place else ''}{hint}")
    error.place = (*place, key)
    raise error


def field_value(name: str, value: object) -> Any:
    """A Scenario field's value, also from what `to_json` makes of None, infinity and functions."""
    if isinstance(value, str):
        # A name that another scenario only implied counts as given here, as it does once stored.
        value = None if value.lower() == NONE and SETTINGS[name].default is None else str(value)
    if isinstance(value, ImpliedCount):
        value = int(value)
    if isinstance(value, Mapping) and list(value) == ["function"]:
        value = MissingFunction(str(value["function"]))
    return convert(name, _with_infinities(value))


def _with_infinities(value: object) -> object:
    if isinstance(value, list):
        return [_with_infinities(entry) for entry in value]
    return float(value) if isinstance(value, str) and value in ("inf", "-inf") else value


def to_json(value: object) -> Any:
    """Strict JSON that `field_value` reads back. Equal values give equal JSON."""
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else str(value)
    if isinstance(value, tuple | list):
        return [to_json(entry) for entry in value]
    if isinstance(value, dict | MappingProxyType):
        return {key: to_json(entry) for key, entry in value.items()}
    return {"function": function_name(value)} if callable(value) else value


def scenario_fields(place: Place, value: object, also: Collection[str] = ()) -> dict[str, Any]:
    """A table of Scenario fields, without the keys in `also`."""
    fields = {}
    for name, entry in table(place, value).items():
        require_known(place, name, [*SETTINGS, *also])
        if name not in also:
            with located(dotted(place)):
                fields[name] = field_value(name, entry)
    return fields


def sweep_axes(place: Place, value: object) -> dict[str, Axis]:
    """A sweep's axes by name: each is a field with a list, or a table of lists of equal length."""
    axes: dict[str, Axis] = {}
    for name, entry in table(place, value).items():
        is_group = isinstance(entry, Mapping)
        where = (*place, name) if is_group else place
        lists = table(where, entry) if is_group else {name: entry}
        axis = {field: _steps(where, field, steps) for field, steps in lists.items()}
        lengths = [len(steps) for steps in axis.values()]
        if len(set(lengths)) != 1:
            raise ValueError(
                f"{dotted(where)} has lists of lengths {lengths}; its fields move together, so it "
                "needs one or more lists of equal length"
            )
        # Two functions may share a name, and need not be hashable.
        columns = ([id(v) if callable(v) else v for v in steps] for steps in axis.values())
        if len(set(zip(*columns, strict=True))) < lengths[0]:
            raise ValueError(f"{dotted((*place, name))} repeats a step; each must differ")
        axes[name] = axis
    return axes


def _steps(place: Place, name: str, steps: object) -> tuple[Any, ...]:
    require_known(place, name, SETTINGS)
    with located(dotted(place)):
        if not isinstance(steps, list | tuple | range | np.ndarray):
            raise TypeError(f"{name} is {steps!r}; it must be a list of the values to sweep")
        if not 1 <= len(steps) <= MAX_CASES:
            raise ValueError(f"{name} has {len(steps)} values; it must have 1 to {MAX_CASES}")
        return tuple(field_value(name, step) for step in steps)
