"""A rectangle of text cells that knows each cell's place in its file, and their numbers."""

import dataclasses
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._arguments import Floats
from cfduplex.readers import words
from cfduplex.readers.reading import Reading, shown

_BLANKS = frozenset({"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none"})
_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "‐": "-", "∞": "inf", "’": "'"})
_UNIT_SUFFIX = re.compile(r"(?<=[\df]) ?(db|m)$")
_ACCOUNTING_MINUS = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$")
_DAMAGED_NUMBER = re.compile(r"#[A-Z/0]+[!?]|##+|[-+]?\d+[.,]\d+[-+eE\d ]*")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?(e[-+][0-9]{1,3})?")
_PLAIN_ROW = re.compile(r"[-+0-9.eE;]*")


def _number_pattern(mark: str, groupers: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{groupers}]\d{{3}})+)"
    return re.compile(
        rf"[-+]?(?:(?:{whole}(?:{mark}\d+|\.)?|{mark}\d+)(?:e[-+]?\d+)?|inf|infinity)"
    )


_NUMBER = {"point": _number_pattern(r"\.", ", '"), "comma": _number_pattern(",", ". '")}


def _tidy(cell: str) -> str:
    """A cell without typographic signs, the quotes or brackets around it and a trailing unit."""
    text = unicodedata.normalize("NFKC", cell).translate(_SIGNS).lower()
    text = text.removeprefix("=").strip("'\"[];")
    return _ACCOUNTING_MINUS.sub(r"-\1\2", _UNIT_SUFFIX.sub("", text))


def _styles(text: str) -> list[str]:
    """The decimal marks under which a tidied cell is a number."""
    return [style for style, number in _NUMBER.items() if len(text) < 99 and number.fullmatch(text)]


def _value(text: str, style: str) -> float:
    text = re.sub("[, ']" if style == "point" else "[. ']", "", text)
    return float(text.replace(",", "."))


def is_blank(cell: str) -> bool:
    """Whether a cell is empty or marks a missing value."""
    return _tidy(cell) in _BLANKS


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return bool(_PLAIN_NUMBER.fullmatch(cell) or _styles(_tidy(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell is data rather than a label."""
    is_truth = len(cell) > 1 and cell.lower() in words.TRUTHS
    return is_number(cell) or is_truth or words.is_direction(cell)


def is_text(cell: str) -> bool:
    """Whether a cell may be a label: it is not data, not blank and no wreck of a number."""
    return not (is_value(cell) or is_blank(cell) or _DAMAGED_NUMBER.fullmatch(cell[:99]))


def mostly_text(cells: Sequence[str] | NDArray[Any]) -> bool:
    """Whether a line of cells holds labels. One damaged number does not make it so."""
    # "D" may be downlink, or the fourth of A, B, C, D.
    values = sum(is_value(cell) and not (len(cell) == 1 and cell.isalpha()) for cell in cells)
    return sum(map(is_text, cells)) > values


def heading_role(cells: NDArray[Any]) -> str | None:
    """What the first cell says that a line holds. "uplink" heads 1s and 0s, but not "downlink"."""
    codes = {"0", "1", *words.TRUTHS}
    if words.is_direction(cells[0]) and not (
        len(cells) > 1 and {c.lower() for c in cells[1:]} <= codes
    ):
        return None
    return words.role(cells[0])


def small_number(cell: str) -> float:
    """A cell's value where thousands are never grouped, as in gains. NaN if it has none."""
    text = _tidy(cell).replace(",", ".")
    return float(text) if _styles(text) and not re.search(r"[ ']|\..*\.", text) else math.nan


@dataclasses.dataclass(frozen=True)
class Table:
    """Cells, with the header if there is one.

    Attributes:
        origin: The file, for messages.
        title: The text above the header.
        cells: (rows, columns) strings.
        row_places: Where each row is in the file, such as "line 3".
        column_places: The same for each column.
        delimiter: What separated the cells.
    """

    origin: str
    title: str
    cells: NDArray[Any]
    row_places: NDArray[Any]
    column_places: NDArray[Any]
    delimiter: str

    def part(self, rows: Any = slice(None), columns: Any = slice(None)) -> "Table":
        """The rows and columns that two slices, masks or lists pick."""
        return dataclasses.replace(
            self,
            cells=self.cells[rows][:, columns],
            row_places=self.row_places[rows],
            column_places=self.column_places[columns],
        )

    def transposed(self) -> "Table":
        """The table with rows for columns."""
        return dataclasses.replace(
            self, cells=self.cells.T, row_places=self.column_places, column_places=self.row_places
        )

    def place(self, row: int, column: int) -> str:
        """The file, line and column of a cell."""
        places = sorted([self.row_places[row], self.column_places[column]], reverse=True)
        return ", ".join([self.origin, *places])

    def _refusal(self, index: tuple[int, ...], why: str = "it must be a number") -> ValueError:
        return ValueError(f"{self.place(*index)} is {shown(self.cells[index])}; {why}")

    def small_numbers(self, *, strict: bool = True) -> Floats:
        """The values, taking both "." and "," as decimal marks. Blanks give NaN."""
        values = np.empty(self.cells.shape)
        for row, cells in enumerate(self.cells):
            values[row] = _row_values(cells)
            for column in np.flatnonzero(np.isnan(values[row])) if strict else ():
                if not is_blank(cells[column]):
                    raise self._refusal((row, int(column)))
        return values

    def lengths(self, reading: Reading) -> Floats:
        """The values where "1,234" may mean either 1234 or 1.234. The other cells tell which."""
        decimal = reading.decimal
        texts = {index: _tidy(cell) for index, cell in np.ndenumerate(self.cells)}
        styles = {index: _styles(text) for index, text in texts.items()}
        seen = {found[0] for found in styles.values() if len(found) == 1}
        usual = decimal or (seen.pop() if len(seen) == 1 else None)
        values = np.empty(self.cells.shape)
        for index, text in texts.items():
            readings = {style: _value(text, style) for style in styles[index]}
            if not readings or "inf" in text or (decimal and decimal not in readings):
                mark = f" with a decimal {decimal}" if decimal else ""
                raise self._refusal(index, f"it must be a number{mark}")
            style = usual or ("point" if "," not in text and self.delimiter != ";" else "")
            if style not in readings and len(set(readings.values())) > 1:
                raise self._refusal(
                    index,
                    f"that may be {readings['point']:g} or {readings['comma']:g}, so pass "
                    + reading.option("decimal", "point", "comma"),
                )
            values[index] = readings.get(style, next(iter(readings.values())))
        return values


def _row_values(cells: NDArray[Any]) -> list[float]:
    """`small_number` of each cell, quickly for the plain rows of a large matrix."""
    joined = ";".join(cells).replace(",", ".")
    if _PLAIN_ROW.fullmatch(joined.lower().replace("inf", "")):
        try:
            return [float(text) for text, _ in zip(joined.split(";"), cells, strict=True)]
        except ValueError:
            pass
    return [small_number(cell) for cell in cells]
