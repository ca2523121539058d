"""Warns once of a study's settings that have no effect, or a surprising one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cfduplex._warnings import is_quiet, warn
from cfduplex.settings.advice import idle_settings, surprises
from cfduplex.settings.table import changed_fields
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.definition.settings import dotted


def advise(cases: Sequence[Case], variants: Mapping[str, Any]) -> None:
    """`variants` holds what each variant sets, and its own sweep."""
    if not is_quiet():
        for message in (*_idle(cases, variants), *_surprises(cases)):
            warn(message)


def _idle(cases: Sequence[Case], variants: Mapping[str, Any]) -> Iterator[str]:
    """A setting is idle if it is so in every case that takes it from the same place."""
    idle: dict[tuple[str, str | None], str] = {}
    in_use = set()
    own_fields = {name: set(_set_by(variant)) for name, variant in variants.items()}
    for case in cases:
        messages = idle_settings(case.scenario)
        for field in changed_fields(case.scenario):
            setting = field, case.variant if field in own_fields.get(case.variant, ()) else None
            if field in messages:
                idle.setdefault(setting, messages[field])
            else:
                in_use.add(setting)
    by_field: dict[str, dict[str | None, str]] = {}
    for (field, variant), message in idle.items():
        if (field, variant) not in in_use:
            by_field.setdefault(field, {})[variant] = message
    for places in by_field.values():
        named = [dotted(("variants", variant)) for variant in places if variant is not None]
        where = ", ".join(named[:3]) + f" and {len(named) - 3} more" * (len(named) > 3)
        message = next(iter(places.values()))
        yield message if None in places else f"{where}: {message}"


def _set_by(variant: Mapping[str, Any]) -> Iterator[str]:
    yield from variant
    for name, axis in variant.get("sweep", {}).items():
        yield from axis if isinstance(axis, Mapping) else [name]


def _surprises(cases: Sequence[Case]) -> Iterator[str]:
    """The first of each kind: those of one kind differ only in their numbers."""
    kinds = set()
    for case in cases:
        for message in surprises(case.scenario):
            if (kind := re.sub(r"[-−+]?\d[\d.,e+-]*", "", message)) not in kinds:
                kinds.add(kind)
                yield f"{case}: {message}" if len(cases) > 1 else message
