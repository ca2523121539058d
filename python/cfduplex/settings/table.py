"""The table of settings, and the checks that follow from it."""

import dataclasses
import functools
import math
import types
from typing import Any, Literal, Union, get_args, get_origin

from cfduplex import _arguments as arguments
from cfduplex.evaluation import SCHEMES, Lsfd, lsfd_value
from cfduplex.functions import check_signature
from cfduplex.settings.conditions import chooses_on_processing
from cfduplex.settings.groups import Settings
from cfduplex.settings.setting import Condition, Implied, ImpliedCount, Setting

MAX_LIST_ENTRIES = 100_000

GROUPS = tuple(reversed(Settings.__bases__))
SETTINGS: dict[str, Setting] = {
    field.name: dataclasses.replace(
        field.metadata["setting"],
        name=field.name,
        group=group.__doc__ or group.__name__,
        default=field.default,
        annotation=field.type,
    )
    for group in GROUPS
    for field in dataclasses.fields(group)
}
_DEFAULTS = {name: row.default for name, row in SETTINGS.items()}
_COUNTS = [name for name, row in SETTINGS.items() if row.counts]


def names_in(*groups: type) -> tuple[str, ...]:
    """The fields of those groups."""
    return tuple(field.name for group in groups for field in dataclasses.fields(group))


@functools.cache
def kind_of(name: str) -> Any:
    """A field's type without None or a function: a Literal, a tuple, bool, int, float or str."""
    annotation = SETTINGS[name].annotation
    is_union = get_origin(annotation) in (Union, types.UnionType)
    return get_args(annotation)[0] if is_union else annotation


@functools.cache
def choices_of(name: str) -> tuple[str, ...]:
    """The names that a field takes, if it takes only names."""
    kind = kind_of(name)
    return get_args(kind) if get_origin(kind) is Literal else ()


def convert(name: str, value: object) -> Any:
    """A plain, hashable value of the field's type."""
    row, kind = SETTINGS[name], kind_of(name)
    if (value is None and row.default is None) or isinstance(value, Implied | ImpliedCount):
        return value
    if row.call and callable(value):
        check_signature(name, value, row.call)
        return value
    if choices := choices_of(name):
        return arguments.choice(name, value, choices)
    if row.annotation is Lsfd:
        return lsfd_value(value)
    if kind is bool:
        return arguments.flag(name, value)
    if kind is str:
        return _letters(name, value)
    if kind not in (int, float):
        return _numbers(row, value)
    number = (
        functools.partial(_count, row) if kind is int else functools.partial(arguments.real, name)
    )
    if row.each and _is_list(value):
        _numbers(row, value)
        return tuple(map(number, value))  # type: ignore[call-overload]
    return number(value)


def _letters(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} is {value!r}; it must be text")
    if not (value.isascii() and value.isalpha()):
        raise ValueError(f"{name} is {value!r}; it must consist of letters")
    return value.upper()


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) != 0


def _count(row: Setting, value: object) -> int:
    try:
        return arguments.integer(row.name, value)
    except ValueError:
        if row.within:  # This raises the same error, or names the field's own, lower limit.
            arguments.integer(row.name, value, int(row.within[1]))
        raise


def _numbers(row: Setting, value: object) -> tuple[Any, ...]:
    array = arguments.numeric_array(row.name, value)
    has_rows = bool(row.columns or row.matrix)
    if array.ndim != (2 if has_rows else 1) or array.size == 0:
        wanted = "a list of rows" if has_rows else "a list of numbers"
        raise ValueError(f"{row.name} has shape {array.shape}; it must be {wanted}, and not empty")
    if array.size > MAX_LIST_ENTRIES:
        raise ValueError(f"{row.name} has {array.size} entries; the limit is {MAX_LIST_ENTRIES}")
    entries = array.astype(float).tolist()
    if not has_rows:
        return tuple(entries)
    if row.columns and array.shape[1] != len(row.columns):
        raise ValueError(
            f"{row.name} has rows of {array.shape[1]}; each must be ({', '.join(row.columns)})"
        )
    return tuple(map(tuple, entries))


def normalize(settings: Settings) -> None:
    """Converts and checks the fields of a new scenario."""
    fields = vars(settings)
    for name, default in _DEFAULTS.items():
        if fields[name] is not default:
            fields[name] = convert(name, fields[name])
    for name in _COUNTS:
        if isinstance(fields[name], ImpliedCount):
            source, rows = SETTINGS[name].counts, fields[SETTINGS[name].counts]
            if (gains := settings.gain_db) is not None:
                source, rows = "gain_db", gains if name == "num_aps" else gains[0]
            fields[name] = _DEFAULTS[name] if rows is None else ImpliedCount(len(rows))
            if fields[name] > (most := (SETTINGS[name].within or (0, 0))[1]):
                lines = "columns" if (source, name) == ("gain_db", "num_ues") else "rows"
                raise ValueError(f"{source} has {len(rows)} {lines}; the limit of {name} is {most}")
    if isinstance(settings.schedule_on, Implied):
        fields["schedule_on"] = Implied(_implied_schedule_on(settings))
    for name, value in changed_fields(settings).items():
        _check(SETTINGS[name], value, settings)


def _check(row: Setting, value: Any, settings: Settings) -> None:
    unmet = unmet_condition(row, settings)
    if unmet is not None and unmet.is_strict:
        raise ValueError(f"{row.name} needs {unmet.needs}")
    if unmet is not None and unmet.waives_range:
        return
    entries, label = [value], row.name
    if row.each and isinstance(value, tuple):
        entries, label = [*value], f"an entry of {row.name}"
        if len(value) != (
            count := {"AP": settings.num_aps, "UE": settings.num_ues}.get(row.each, 2)
        ):
            wanted = f"it must be one number, or {count}: one per {row.each}"
            raise ValueError(f"{row.name} has {len(value)} entries; {wanted}")
    for entry in entries:
        if row.within and not row.within[0] <= entry <= row.within[1]:
            shown = "NaN" if math.isnan(entry) else entry
            raise ValueError(f"{label} is {shown}; it must be {range_text(row.within)}")


def range_text(within: tuple[float, float]) -> str:
    """As in "from 0 to 1"."""
    low, high = (f"{end}" if isinstance(end, int) else f"{end:g}" for end in within)
    return f"from {low} to {high}"


def unmet_condition(row: Setting, settings: Settings) -> Condition | None:
    """The first thing that a field needs and the scenario lacks."""
    return next((needed for needed in row.conditions if not needed.holds(settings)), None)


def _implied_schedule_on(settings: Settings) -> str:
    is_able = chooses_on_processing(settings) or "sampled" not in SCHEMES[settings.processing]
    return settings.processing if is_able else str(_DEFAULTS["schedule_on"])


def changed_fields(settings: Settings) -> dict[str, Any]:
    """The fields that differ from what they would be if they were not given."""
    defaults = {**_DEFAULTS, "schedule_on": _implied_schedule_on(settings)}
    return {name: value for name, value in vars(settings).items() if value != defaults[name]}


def value_or_fallback(settings: Settings, name: str) -> float:
    """A number, where None is replaced by what it stands for."""
    value, fallback = getattr(settings, name), SETTINGS[name].fallback
    if value is None and isinstance(fallback, str):
        return value_or_fallback(settings, fallback)
    return float(fallback if value is None else value)  # type: ignore[arg-type]
