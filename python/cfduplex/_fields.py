"""Checks and normalizes the fields of a frozen dataclass by their annotations."""

import dataclasses
import types
from typing import Any, Literal, get_args, get_origin

from cfduplex import _arguments as arguments

MAX_LIST_ENTRIES = 100_000


def normalize(instance: Any) -> None:
    """Replaces each field by a plain, hashable value of its annotated type."""
    for field in dataclasses.fields(instance):
        value = getattr(instance, field.name)
        if value is not field.default:
            object.__setattr__(instance, field.name, _convert(field.name, value, field.type))


def _convert(name: str, value: object, annotation: Any) -> object:
    if isinstance(annotation, types.UnionType):
        return None if value is None else _convert(name, value, get_args(annotation)[0])
    if get_origin(annotation) is Literal:
        return arguments.choice(name, value, get_args(annotation))
    if get_origin(annotation) is tuple:
        return _numbers(name, value, nested=get_args(annotation)[0] is not float)
    if annotation is bool:
        return arguments.flag(name, value)
    return arguments.integer(name, value) if annotation is int else arguments.real(name, value)


def _numbers(name: str, value: object, *, nested: bool) -> tuple[Any, ...]:
    array = arguments.numeric_array(name, value)
    if array.ndim != (2 if nested else 1) or array.size == 0:
        wanted = "a list of rows" if nested else "a list of numbers"
        raise ValueError(f"{name} has shape {array.shape}; it must be {wanted}, and not empty")
    if array.size > MAX_LIST_ENTRIES:
        raise ValueError(f"{name} has {array.size} entries; the limit is {MAX_LIST_ENTRIES}")
    entries = array.astype(float).tolist()
    return tuple(map(tuple, entries)) if nested else tuple(entries)
