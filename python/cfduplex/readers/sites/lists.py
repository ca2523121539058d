"""Converts the entries of a list over the nodes to directions, pilots, weights or modes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._arguments import Bools, Floats, Ints, nearest_hint
from cfduplex.readers import words
from cfduplex.readers.fields import Field
from cfduplex.readers.reading import Reading
from cfduplex.readers.tables.cells import small_number


def _numbers(values: NDArray[Any]) -> Floats:
    if values.dtype.kind in "biuf":
        return values.astype(np.float64)
    return np.reshape([small_number(str(value)) for value in values.flat], values.shape)


def plausible(field: Field, role: str) -> Field:
    """The field, unless it only shares a role's name, as the SEs in `UL` or a pilot signal do."""
    if role in ("directions", "pilots") and (values := field.values).dtype.kind in "if":
        is_odd = (values != np.floor(values)) | ((values < 0) & (role == "pilots"))
        field.refuse(is_odd, f"that is no {role[:-1]}")
    return field


def directions(field: Field, reading: Reading) -> Bools:
    """Whether each UE is uplink, from words, or from two codes whose meaning is known."""
    kinds, which = np.unique(field.values, return_inverse=True)
    keys = [words.key(str(value)) for value in kinds]
    is_word = np.array([words.is_direction(str(value)) for value in kinds])
    if is_word.all():
        return np.array([key in words.UPLINK for key in keys])[which]
    codes = np.array([words.TRUTHS.get(*pair) for pair in zip(keys, _numbers(kinds), strict=True)])
    wrong = (~is_word if is_word.any() else ~np.isfinite(codes) | (codes != np.floor(codes)))[which]
    hint = nearest_hint(keys[which.flat[np.argmax(wrong)]], ["uplink", "downlink"])
    field.refuse(wrong, f"a direction must be UL, up, uplink or DL, down, downlink{hint}")
    codes = codes[which]
    listed = sorted(int(code) for code in list(dict.fromkeys(codes.ravel().tolist()))[:2])
    field.refuse(~np.isin(codes, listed), "that is a third direction")
    said = {*words.tokens(field.captions[0]), words.key(field.captions[0]).removeprefix("is")}
    says_up, says_down = (bool(said & side - {"u", "d"}) for side in (words.UPLINK, words.DOWNLINK))
    coding = f"{field.origin} codes the directions as {' and '.join(map(str, listed))}"
    if reading.uplink_value is None and (says_up == says_down or {*listed} - {0, 1}):
        cause = f"{coding} without saying which is uplink"
        raise reading.unclear(cause, "uplink_value", *listed * (len(listed) == 2))
    if len(listed) == 2 and reading.uplink_value not in (None, *listed):
        raise ValueError(f"uplink_value is {reading.uplink_value}, but {coding}")
    return np.asarray(codes == (says_up if reading.uplink_value is None else reading.uplink_value))


def pilots(field: Field, reading: Reading) -> Ints:
    """Pilots counted from 0. Settles `pilot_base`, the number that the file counts them from."""
    numbers = _numbers(field.values)
    base = int(numbers.min() > 0 if reading.pilot_base is None else reading.pilot_base)
    is_sound = (numbers >= base) & (numbers < 2**31) & (numbers == np.floor(numbers))
    field.refuse(~is_sound, f"a pilot must be a whole number from {base}")
    reading.pilot_base = base
    return numbers.astype(np.int64) - base


def weights(field: Field, reading: Reading) -> Floats:
    """Each UE's weight in the objective."""
    numbers = _numbers(field.values)
    if numbers.ndim > 1 and reading.setup is None:
        raise reading.unclear("setups that do not share their weights must be picked", "setup")
    field.refuse(~(np.isfinite(numbers) & (numbers >= 0)), "a weight must be a number, 0 or more")
    return numbers


def modes(field: Field, reading: Reading) -> Ints:
    """The APs' `Mode` values, from words or from those values."""
    keys = [words.key(str(value)) for value in field.values.flat]
    spelt = np.reshape([words.MODES.get(key, np.nan) for key in keys], field.values.shape)
    codes = _numbers(field.values) if np.isnan(spelt).all() else spelt
    field.refuse(~np.isin(codes, range(4)), "a mode must be UL, DL, off or FD, or all be 0 to 3")
    if codes is not spelt and {*codes.flat} == {0, 1}:
        cause = f"{field.origin} has only the modes 0 and 1, which are off and uplink"
        reading.caution(f"{cause}; the downlink is 2, or write UL and DL")
    return codes.astype(np.int64)


# Each role's name in a Site, and its conversion.
CONVERSIONS: dict[str, tuple[str, Callable[[Field, Reading], NDArray[Any]]]] = {
    "directions": ("is_uplink", directions),
    "pilots": ("pilots", pilots),
    "weights": ("weights", weights),
    "modes": ("modes", modes),
}
