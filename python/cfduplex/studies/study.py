"""A comparison of scenarios on paired drops."""

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

from cfduplex import _arguments as arguments
from cfduplex._files import PathLike, as_path
from cfduplex._warnings import quiet
from cfduplex.scenario import SEED, Scenario
from cfduplex.settings.setting import ImpliedCount
from cfduplex.settings.table import SETTINGS, changed_fields
from cfduplex.simulation import DROPS
from cfduplex.studies.definition import advice, settings, study_file
from cfduplex.studies.definition.cases import ONLY_VARIANT, Case, cell, expand, matching
from cfduplex.studies.definition.plot_options import plot_options

MAX_DROPS = 10**12


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Study:
    """A base scenario, named variants of it and sweeps over its fields (docs/studies.md).

    Every case uses the same seed, so comparisons are paired. The object is immutable; use
    `dataclasses.replace` for a variant. Wherever a Scenario takes a function, so do the base, the
    variants and the sweeps. A setting that has no effect on any of its cases gives one warning.

    Args:
        base: A Scenario, or a mapping of its fields.
        variants: For each name, the fields that differ from the base, or a whole Scenario. A
            variant's key "sweep" adds axes of its own, or replaces those of the same name.
        sweep: The axes, which combine in every way. An axis is a field with a list of values, or
            any name with a mapping of such lists, whose fields then move together.
        drops: Per case.
        seed: From 0 to 2^64 − 1.
        name: For tables and the default folder.
        plot: kind, x, quantity, statistic, log_x, log_y, bands and title of the study's picture.

    Example:
        >>> variants = {"DTDD": {}, "TDD": {"system": "tdd"}}
        >>> study = Study(variants=variants, sweep={"antennas": [2, 4]})
        >>> print(study.cases[-1])
        TDD, antennas = 4
    """

    base: Mapping[str, Any] | Scenario = dataclasses.field(default_factory=dict)
    variants: Mapping[str, Mapping[str, Any] | Scenario] = dataclasses.field(default_factory=dict)
    sweep: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    drops: int = DROPS
    seed: int = SEED
    name: str = "study"
    plot: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise TypeError(f"name is {self.name!r}; it must be text")
        drops = arguments.integer("drops", self.drops, 2**63)
        if not 1 <= drops <= MAX_DROPS:
            raise ValueError(f"drops is {drops}; it must be from 1 to {MAX_DROPS:.0e}")
        base = settings.scenario_fields(("base",), _fields_of(self.base, {}))
        sweep = settings.sweep_axes(("sweep",), self.sweep)
        variants = {
            name: _variant(name, variant, base)
            for name, variant in settings.table(("variants",), self.variants).items()
        }
        with quiet():
            cases = expand(base, variants or {ONLY_VARIANT: ({}, {})}, sweep)
        plot = settings.table(("plot",), self.plot)
        if callable(plot_options(plot, cases).quantity):
            raise TypeError(
                "plot.quantity is a function, which a study cannot store; pass it to cf.plots or "
                "to estimate"
            )
        self.__dict__.update(
            base=_frozen(base),
            variants=_frozen(
                {
                    name: {**fields, "sweep": _as_written(own)} if own else fields
                    for name, (fields, own) in variants.items()
                }
            ),
            sweep=_frozen(_as_written(sweep)),
            drops=drops,
            seed=arguments.seed_value("seed", self.seed),
            plot=_frozen(plot),
            _cases=cases,
        )
        advice.advise(cases, self.variants)

    @classmethod
    def from_toml(cls, path: PathLike) -> Self:
        """Reads a study file. Its name is the file's, unless the file gives one."""
        file = as_path("path", path)
        with study_file.reading(file) as contents:
            study = cls(**{"name": file.stem, **known_parts(contents)})
            if name := next(filter(None, (case.missing_function for case in study.cases)), None):
                raise ValueError(
                    f"it names the function {name!r}, but a study file runs no code; pass the "
                    "function to a Study in Python"
                )
            return study

    @property
    def cases(self) -> tuple[Case, ...]:
        """Each variant at each point of its sweep, with `.variant`, `.point` and `.scenario`."""
        cases: tuple[Case, ...] = self.__dict__["_cases"]
        return cases

    def case(self, variant: str | None = None, /, **point: object) -> Case:
        """The one case of that variant with those fields. Leave out what is not needed to tell."""
        found = list(self.cases)
        if variant is not None:
            arguments.choice("variant", variant, tuple(self.variants) or (ONLY_VARIANT,))
            found = [case for case in found if case.variant == variant]
        for field, value in point.items():
            settings.require_known((), field, SETTINGS)
            found, before = matching(found, field, value), found
            if not found:
                steps = list(dict.fromkeys(cell(case, field) for case in before))
                raise ValueError(f"{field} is {value!r}; it must be one of {steps!r:.300}")
        if len(found) > 1:
            raise ValueError(
                f"{len(found)} cases match, such as ({found[0]}) and ({found[1]}); name the "
                "variant and the swept fields of one"
            )
        return found[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self), arguments_of(self))

    def __repr__(self) -> str:
        size = f"{len(self.cases)} × {self.drops} drops"
        return f"<Study {self.name!r}: {size}, seed {self.seed}>"


def known_parts(contents: object) -> dict[str, Any]:
    """A file's top level, if it holds only a Study's arguments."""
    parts = settings.table(("study",), contents)
    for key in parts:
        settings.require_known((), key, [field.name for field in dataclasses.fields(Study)])
    return parts


def describe(study: Study) -> dict[str, Any]:
    """The study's arguments, as JSON."""
    described: dict[str, Any] = settings.to_json(arguments_of(study))
    return described


def arguments_of(study: Study) -> dict[str, Any]:
    """The study's arguments, in plain dictionaries."""
    return {part.name: _thawed(getattr(study, part.name)) for part in dataclasses.fields(study)}


def with_drops(study: Study, drops: int) -> Study:
    """As dataclasses.replace, without building the cases again."""
    changed = object.__new__(type(study))
    changed.__dict__.update(vars(study), drops=drops)
    return changed


def swept_fields(study: Study) -> list[str]:
    """The fields that any variant sweeps."""
    return list(dict.fromkeys(field for case in study.cases for field in case.point))


def _unpickled(kind: type[Study], parts: dict[str, Any]) -> Study:
    with quiet():
        return kind(**parts)


def _fields_of(value: object, base: Mapping[str, Any]) -> object:
    if not isinstance(value, Scenario):
        return value
    changed = [n for n, one in changed_fields(value).items() if not isinstance(one, ImpliedCount)]
    return {
        name: entry
        for name, entry in vars(value).items()
        if (entry != base[name] if name in base else name in changed)
    }


def _variant(
    name: str, value: object, base: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, settings.Axis]]:
    place = ("variants", name)
    given = settings.table(place, _fields_of(value, base))
    fields = settings.scenario_fields(place, given, also=["sweep"])
    return fields, settings.sweep_axes((*place, "sweep"), given.get("sweep", {}))


def _as_written(axes: Mapping[str, settings.Axis]) -> dict[str, Any]:
    return {name: axis[name] if list(axis) == [name] else axis for name, axis in axes.items()}


def _thawed(value: Any) -> Any:
    if not isinstance(value, MappingProxyType):
        return value
    return {key: _thawed(entry) for key, entry in value.items()}


def _frozen(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return MappingProxyType({key: _frozen(entry) for key, entry in value.items()})
