"""What a field of a Scenario states about itself."""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

_Value = TypeVar("_Value")


@dataclasses.dataclass(frozen=True)
class Condition:
    """Something that a field needs in order to have an effect.

    Attributes:
        needs: Completes "it needs ...".
        holds: Tests a scenario.
        is_strict: Whether a setting without it is refused, and not only warned of.
        waives_range: Whether a setting without it may have any value.
    """

    needs: str
    holds: Callable[[Any], object]
    is_strict: bool = False
    waives_range: bool = False


@dataclasses.dataclass(frozen=True)
class Setting:
    """One row of the table of settings.

    Attributes:
        help: What it means.
        unit: For the manual.
        within: The lowest and the highest value.
        fallback: What None stands for: a number, or words.
        conditions: All must hold for it to have an effect.
        columns: For a list of rows, what a row holds.
        each: If a list may replace a number, what it has an entry for: "AP", "UE", or one of two.
        matrix: For a matrix, what its rows and its columns stand for: "AP" or "UE".
        counts: For a number of nodes, the field whose rows give it unless it is set.
        call: For a field that takes a function, the arguments that this gets.
    """

    help: str
    unit: str = ""
    within: tuple[float, float] | None = None
    fallback: float | str | None = None
    conditions: tuple[Condition, ...] = ()
    columns: tuple[str, ...] = ()
    matrix: tuple[str, ...] = ()
    each: str = ""
    counts: str = ""
    call: tuple[str, ...] = ()
    # These come from the field's declaration.
    name: str = ""
    group: str = ""
    default: Any = None
    annotation: Any = None


class Implied(str):
    """A name that the user did not give, so that it is chosen anew in a variant of the scenario."""

    __slots__ = ()


class ImpliedCount(int):
    """The same for a count."""

    __slots__ = ()


def setting(default: _Value, help: str, *conditions: Condition, **facts: Any) -> _Value:
    """Declares a field."""
    row = Setting(help, conditions=conditions, **facts)
    return dataclasses.field(default=default, metadata={"setting": row})
