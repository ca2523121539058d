"""The one form of all that is read: a variable, a column of a table, or a table's gains."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfduplex.readers import words
from cfduplex.readers.reading import Part, Reading, shown


class Axis(NamedTuple):
    """The names of a matrix's rows or columns, their lines in the file, and the lists beside."""

    labels: list[str] | None = None
    lines: tuple[Part, ...] = ()
    lists: "Offer" = MappingProxyType({})


@dataclasses.dataclass(frozen=True)
class Field:
    """An array as its file has it, and what the file says about it."""

    origin: str
    values: NDArray[Any]
    captions: tuple[str, ...] = ("",)  # Its name, then other texts that may state its unit.
    parts: tuple[Part, ...] = ()
    place: Callable[..., str] | None = None  # Where the entry at an index is, and its text.
    stack_axis: str = "last"  # Or "first", until the setups have been "moved" last.
    labels: list[str] | None = None  # The names of a list's nodes.
    axes: tuple[Axis, Axis] = (Axis(), Axis())
    corner: str = ""  # The cell that may say what the rows are, such as "AP/UE".
    above: Sequence[list[str]] = ()  # Titles and comments, which may hold the columns' names.
    rows: str | None = None  # What the rows are, if the format says so.
    unit: str | None = None  # The same for the unit.
    delimiter: str = ""  # Of a column's table. It hints at the decimal mark.

    def but(self, **changes: Any) -> "Field":
        """A copy with some attributes changed."""
        return dataclasses.replace(self, **changes)

    def stacked(self, values: NDArray[Any], ndim: int) -> "Field":
        """The field with these values. If they stack setups of `ndim` axes, the setups go last."""
        if values.ndim > ndim and self.stack_axis == "first":
            return self.but(values=np.moveaxis(values, 0, -1), stack_axis="moved")
        return self.but(values=values)

    def first(self, marked: NDArray[Any]) -> str:
        """The place and text of the first entry that a mask marks."""
        index = [int(at) for at in np.unravel_index(np.argmax(marked), marked.shape)]
        nouns = zip(("row", "column", "setup"), index, strict=False)
        where = ", ".join([self.origin, *(f"{noun} {at + 1}" for noun, at in nouns)])
        return self.place(*index) if self.place else f"{where} is {self.values[*index]:g}"

    def refuse(self, wrong: NDArray[Any], why: str) -> None:
        """Raises an error that points at the first wrong entry, if there is one."""
        if wrong.any():
            raise ValueError(f"{self.first(wrong)}; {why}")


# What one source has for one kind of node, by role. A Field must fit. The variables of a workspace
# only propose a role by their names: each is read when needed, and passed over if it does not fit.
Proposals = Mapping[Part, Callable[[], Field]]
Offer = Mapping[str, Field | Proposals]


def as_list(field: Field, role: str) -> Field:
    """One entry for each node, from a row or a column, or a stack of them."""
    found = field.stacked(np.atleast_1d(field.values.squeeze()), 1)
    if (values := found.values).ndim > 2 or values.dtype.kind == "c":
        what = f"{field.origin} is {values.dtype} of shape {field.values.shape}"
        raise ValueError(f"{what}; the {role} must be a row or a column, one for each node")
    if role == "directions" and values.size == 1 and {*str(values[0]).lower()} == {"u", "d"}:
        values = np.array(list(values[0]))  # MATLAB's 'UUDD'.
    place = field.place or (lambda *at: f"{field.origin}, entry {at[0] + 1} is {shown(values[at])}")
    return found.but(values=values, place=place)


def as_matrix(field: Field, reading: Reading) -> Field:
    """Real numbers as a matrix or a stack. A vector stands for one row."""
    array, origin = field.values, field.origin
    if array.dtype.kind == "c":
        raise ValueError(f"{origin} is complex; gains must be real (for a channel h, use |h|²)")
    if array.dtype.kind not in "iuf":
        found = "truth values" if array.dtype.kind == "b" else "text"
        raise ValueError(f"{origin} holds {found}; gains must be numbers")
    if array.ndim == 3 and not reading.stack_axis and reading.setup is None:
        if 1 in field.stacked(array, 2).values.shape[:2] and array.size > max(array.shape):
            fix = f"if it is a stack, pass {reading.option('stack_axis', field.stack_axis)}"
            reading.caution(f"{origin} of shape {array.shape} was taken as one matrix; {fix}")
        array = array.squeeze()
    if (array := array.squeeze() if array.ndim > 3 else array).ndim > 3:
        raise ValueError(f"{origin} has shape {array.shape}; it must be a matrix or a stack")
    with np.errstate(over="ignore", invalid="ignore"):
        return field.stacked(np.atleast_2d(array).astype(np.float64, copy=False), 2)


def fitting(
    offered: Field | Proposals,
    fit: Callable[[Field], Field],
    reading: Reading,
    needed: bool = False,
) -> list[Field]:
    """The fields that `fit` accepts. If they are `needed`, a misfit is passed over only for one.

    A single number is rather a setting, a row of gains beside a matrix rather left from a loop,
    and a field deep in a struct rather a copy.
    """
    if isinstance(offered, Field):
        return [fit(offered)]
    fits: dict[tuple[bool, ...], list[Field]] = {}
    misfits = []
    for part, read in offered.items():
        is_number = False
        try:
            is_number = (field := read()).values.size == 1
            is_row = 1 in (found := fit(field)).values.shape[:2] and needed
            rank = is_number, is_row, str(part.key).count(".") > 1, len(found.parts) > 1
            fits.setdefault(rank, []).append(found)
        except ValueError as error:
            misfits.append((part, error, is_number))
    for part, problem, is_number in misfits:
        if needed and not (fits or is_number):
            raise problem
        reason = str(problem).replace(f"{part.origin}:{part.key}", "it")
        reading.leave(part, reason, warn=not (fits or is_number))
    return fits[min(fits)] if fits else []


def sole(fits: list[Field], reading: Reading, can_name: bool = False) -> Field | None:
    """The one variable that fits a role. Two are a question for the user, unless they agree."""
    for in_db, linear in itertools.permutations(fits if can_name and len(fits) == 2 else (), 2):
        is_said = "db" in words.tokens(in_db.captions[0]) and not reading.unit
        if is_said and _is_in_db(in_db.values, linear.values):
            reading.leave(linear.parts[0], f"{in_db.parts[0].key} in linear scale")
            return in_db
    if len(fits) > 1:
        (origin, _, first), (_, _, second) = fits[0].parts[0], fits[1].parts[0]
        cause = f"{origin} holds both {first} and {second}"
        naming = f"name one, as in {origin}:{first}, or " * can_name
        raise ValueError(f"{cause}; {naming}pass {reading.option('leave_out', second)}")
    return fits[0] if fits else None


def _is_in_db(one: NDArray[Any], linear: NDArray[Any]) -> bool:
    if one.shape != linear.shape or {one.dtype.kind, linear.dtype.kind} != {"f"}:
        return False
    with np.errstate(over="ignore"):
        return np.allclose(10 ** (one / 10), linear, rtol=1e-6, atol=0)
