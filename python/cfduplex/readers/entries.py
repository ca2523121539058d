"""One value per AP or UE, as read, and its conversion to directions, pilots or weights."""

import dataclasses
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._arguments import Bools, Floats, Ints, nearest_hint
from cfduplex._files import csv_text
from cfduplex.readers import words
from cfduplex.readers.reading import Reading, shown
from cfduplex.readers.sources import Variable
from cfduplex.readers.table import Table, small_number


@dataclasses.dataclass(frozen=True)
class Entries:
    """A list over nodes.

    Attributes:
        origin: The file or argument, for messages.
        name: Of the column or variable.
        values: (n,) numbers or words, or (n, 2) positions in metres.
        labels: The nodes' names in that file, if it has any.
        places: Where each value is in a text file.
    """

    origin: str
    name: str
    values: NDArray[Any]
    labels: list[str] | None = None
    places: Sequence[str] | None = None

    def refusal(self, index: int, why: str) -> ValueError:
        """An error that points at one value."""
        place = self.places[index] if self.places else f"{self.origin}, entry {index + 1}"
        return ValueError(f"{place} is {shown(self.values[index])}; {why}")

    def in_order(self, order: Sequence[int]) -> "Entries":
        """The same values, rearranged."""
        places = self.places and [self.places[index] for index in order]
        return Entries(self.origin, self.name, self.values[list(order)], None, places)


def from_column(table: Table, column: int, name: str, labels: list[str] | None) -> Entries:
    """A column of a table that has no header row."""
    places = [table.place(row, column) for row in range(len(table.cells))]
    return Entries(table.origin, name, table.cells[:, column], labels, places)


def from_vector(variable: Variable, what: str) -> Entries:
    """A row or column vector."""
    array = variable.array
    if array.size != max(array.shape, default=1) or array.dtype.kind == "c":
        raise ValueError(
            f"{variable.origin} is {array.dtype} of shape {array.shape}; the {what} must be a "
            "row or a column, one for each node"
        )
    values = array.ravel()
    if values.dtype.kind == "U" and values.size == 1 and set(values[0].lower()) <= set("ud"):
        values = np.array(list(values[0]))  # MATLAB's 'UUDD'.
    return Entries(variable.origin, variable.name, values)


def node_labels(cells: Sequence[Any] | NDArray[Any]) -> list[str]:
    """Names as text on one line, without the apostrophe that guards a formula in CSV."""
    texts = [f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells]
    texts = [text[1:] if text and text == csv_text(text[1:]) else text for text in texts]
    return [unicodedata.normalize("NFC", " ".join(text.split())) for text in texts]


def _numbers(entries: Entries) -> Floats:
    if entries.values.dtype.kind in "biuf":
        return entries.values.astype(np.float64)
    return np.array([small_number(str(value).strip()) for value in entries.values])


def directions(entries: Entries, reading: Reading) -> Bools:
    """Whether each UE is uplink, from words, or from two codes whose meaning is known."""
    keys = [words.key(str(value)) for value in entries.values]
    codes = np.array([words.TRUTHS.get(key, np.nan) for key in keys])
    codes = np.where(np.isnan(codes), _numbers(entries), codes)
    is_word = np.array([words.is_direction(str(value)) for value in entries.values])
    if is_word.all():
        return np.array([key in words.UPLINK for key in keys])
    wrong = ~is_word if is_word.any() else ~np.isfinite(codes) | (codes != np.floor(codes))
    if wrong.any():
        index = int(np.argmax(wrong))
        hint = nearest_hint(keys[index], ["uplink", "downlink"])
        raise entries.refusal(
            index, f"a direction must be UL, up, uplink or DL, down, downlink{hint}"
        )
    return _decode_directions(entries, codes, reading)


def _decode_directions(entries: Entries, codes: Floats, reading: Reading) -> Bools:
    distinct = list(dict.fromkeys(codes.tolist()))
    if len(distinct) > 2:
        raise entries.refusal(int(np.argmax(codes == distinct[2])), "that is a third direction")
    said = {*words.tokens(entries.name), words.key(entries.name).removeprefix("is")}
    says_up, says_down = (bool(said & side - {"u", "d"}) for side in (words.UPLINK, words.DOWNLINK))
    listed = sorted(int(code) for code in distinct)
    spelt = " and ".join(map(str, listed))
    if reading.uplink_value is not None:
        if len(distinct) == 2 and reading.uplink_value not in distinct:
            raise ValueError(
                f"uplink_value is {reading.uplink_value}, but {entries.origin} codes the "
                f"directions as {spelt}"
            )
        return np.asarray(codes == reading.uplink_value)
    if says_up != says_down and set(distinct) <= {0, 1}:
        return np.asarray(codes == int(says_up))
    raise ValueError(
        f"{entries.origin} codes the directions as {spelt} without saying which is "
        f"uplink; pass {reading.option('uplink_value', *(listed if len(listed) == 2 else []))}"
    )


def pilots(entries: Entries, reading: Reading) -> tuple[Ints, int]:
    """Pilots counted from 0, and the number that the file counts them from."""
    numbers = _numbers(entries)
    base = int(numbers.min() > 0) if reading.pilot_base is None else int(reading.pilot_base)
    wrong = ~((numbers >= base) & (numbers < 2**31) & (numbers == np.floor(numbers)))
    if wrong.any():
        raise entries.refusal(int(np.argmax(wrong)), f"a pilot must be a whole number from {base}")
    return numbers.astype(np.int64) - base, base


def weights(entries: Entries) -> Floats:
    """Each UE's weight in the objective."""
    numbers = _numbers(entries)
    wrong = ~(np.isfinite(numbers) & (numbers >= 0))
    if wrong.any():
        raise entries.refusal(int(np.argmax(wrong)), "a weight must be a number, 0 or more")
    return numbers
