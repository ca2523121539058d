"""Turns users' arguments into the types and shapes of the core, which then checks their values."""

import difflib
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]

_LARGEST_COUNT = 2**31 - 1
_INTEGERS = (int, np.integer)


def nearest_hint(word: str, known: Iterable[str]) -> str:
    """A "did you mean" clause for a misspelt word, or nothing."""
    matches = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f" (did you mean {matches[0]!r}?)" if matches else ""


def choice(name: str, value: object, options: tuple[str, ...]) -> str:
    """One of the given names."""
    if isinstance(value, str) and value in options:
        return str(value)
    message = f"{name} is {value!r}; it must be one of {', '.join(map(repr, options))}"
    if isinstance(value, str):
        raise ValueError(message + nearest_hint(value, options))
    raise TypeError(message)


def _scalar(value: object) -> object:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def real(name: str, value: object) -> float:
    """One real number."""
    if type(value) is float:
        return value
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r}; it must be a real number")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large; it must fit a float") from None


def integer(name: str, value: object, largest: int = _LARGEST_COUNT) -> int:
    """One whole number from 0 to `largest`. Floats such as 4.0 and 1e6 pass."""
    if isinstance(value, _INTEGERS) and type(value) is not bool and 0 <= value <= largest:
        return int(value)  # the usual case, without the slow abstract classes
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r}; it must be a whole number")
    if isinstance(value, numbers.Integral):
        whole = int(value)
    elif float(value).is_integer():
        whole = int(float(value))
    else:
        raise ValueError(f"{name} is {value}; it must be a whole number")
    if whole < 0:
        raise ValueError(f"{name} is {whole}; it must not be negative")
    if whole > largest:
        raise ValueError(f"{name} is {value}, which is past the limit of {largest}")
    return whole


def seed_value(name: str, value: object) -> int:
    """A seed or a drop number: 64 bits."""
    return integer(name, value, 2**64 - 1)


def drop_list(drop: Any, count: int) -> Sequence[int]:
    """A drop for each of `count` networks: those listed, or those from a number on."""
    if not isinstance(drop, range | list | tuple) and getattr(drop, "ndim", 0) == 0:
        first = integer("drop", drop, 2**64 - count)
        return range(first, first + count)
    if len(drop) != count:
        raise ValueError(f"drop has {len(drop)} entries; it must have {count}, one per network")
    return [seed_value("an entry of drop", entry) for entry in drop]


def drop_numbers(drops: Sequence[int]) -> NDArray[np.uint64]:
    """The drops as the core takes them."""
    if isinstance(drops, range) and drops.step > 0:
        return np.arange(len(drops), dtype=np.uint64) * np.uint64(drops.step) + np.uint64(drops[0])
    return np.array(drops, dtype=np.uint64)


def flag(name: str, value: object) -> bool:
    """True or False, and nothing that merely converts to them."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {value!r}; it must be True or False")
    return bool(value)


def numeric_array(name: str, value: object) -> NDArray[Any]:
    """Real numbers, not yet copied, so that a size can be refused before it costs memory."""
    if type(value) is np.ndarray:
        array = value
    elif getattr(getattr(value, "mask", None), "any", bool)():
        raise ValueError(f"{name} has masked entries; fill them first")
    else:
        try:
            array = np.asarray(value)
        except ValueError:
            raise ValueError(f"{name} has rows of unequal length; it must be rectangular") from None
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex; it must be real (for a channel h, pass abs(h) ** 2)")
    if array.dtype.kind not in "biuf":
        found = repr(value) if array.ndim == 0 else f"an array of {array.dtype}"
        raise TypeError(f"{name} is {found}; it must hold real numbers")
    return array


def whole_numbers(name: str, array: NDArray[Any]) -> NDArray[Any]:
    """The same array, if it holds whole numbers that fit 32 bits."""
    if array.dtype.kind == "b":
        raise TypeError(f"{name} holds booleans; it must hold whole numbers")
    wrong = ~(np.abs(array.astype(np.float64)) <= _LARGEST_COUNT) | (array != np.floor(array))
    if wrong.any():
        raise ValueError(f"{name} holds {array[wrong].flat[0]}; it must hold small whole numbers")
    return array


def zeros_and_ones(name: str, array: NDArray[Any]) -> NDArray[Any]:
    """The same array, if it holds truth values."""
    if array.dtype.kind != "b" and (wrong := (array != 0) & (array != 1)).any():
        raise ValueError(f"{name} holds {array[wrong].flat[0]}; it must hold True or False, 1 or 0")
    return array


def shaped(name: str, value: object, shapes: Iterable[tuple[int, ...]]) -> NDArray[Any]:
    """Real numbers in one of the given shapes."""
    array = numeric_array(name, value)
    allowed = list(dict.fromkeys(shapes))
    if array.shape not in allowed:
        wanted = " or ".join(str(shape) if shape else "a scalar" for shape in allowed)
        raise ValueError(f"{name} has shape {array.shape}; it must be {wanted}")
    return array


def frozen_copy(array: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    """A C-ordered, read-only copy."""
    copy = np.array(array, dtype=dtype, order="C")
    copy.flags.writeable = False
    return copy


def ue_weights(weights: object, num_ues: int) -> Floats:
    """One weight per UE, or an empty array for none."""
    if weights is None:
        return np.empty(0)
    return frozen_copy(shaped("weights", weights, [(num_ues,)]), np.float64)
