"""The rows and columns of a text file or sheet that have no role yet."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator

import numpy as np

from cfduplex._arguments import Bools, Floats
from cfduplex._native import core
from cfduplex.readers.fields import Field
from cfduplex.readers.formats.variables import LIMIT
from cfduplex.readers.reading import Part, Reading, shown
from cfduplex.readers.tables.cells import is_blank, small_number

# A row is kept as one string, with this between its cells, and is split only when it is looked
# at. Roles follow from the first SAMPLE cells of each row and column.
BETWEEN = "\x01"
SAMPLE = 24
NOTHING = BETWEEN + " \t\xa0[];"
Records = Iterator[tuple[int, str]]


class Line(Part):
    """A row of a file, with its text, or a column, with none. Both are numbered from 1."""

    def __new__(cls, origin: str, noun: str, number: int, record: str = "") -> "Line":
        return super().__new__(cls, origin, noun, number)

    def __init__(self, origin: str, noun: str, number: int, record: str = "") -> None:
        self.record, self.heading = record, ""
        self.start = [cell.strip() for cell in record.split(BETWEEN, 64)[:64]]
        self.width = record.rstrip(NOTHING).count(BETWEEN) + 1

    def cell(self, other: "Line") -> str:
        """The cell where a row and a column cross."""
        row, index = (self, other.key - 1) if self.record else (other, self.key - 1)
        cells = row.start if index < 64 else _split(row.record)
        return str(cells[index].strip()) if index < len(cells) else ""

    def place(self, other: "Line") -> str:
        """The place and text of that cell, for a message."""
        row, column = (self, other) if self.record else (other, self)
        return f"{row.origin}, {row}, {column} is {shown(row.cell(column))}"


def cells_of(record: str) -> list[str]:
    """The cells of a row, trimmed, with none empty at the end."""
    width = record.rstrip(NOTHING).count(BETWEEN) + 1
    return [cell.strip() for cell in record.split(BETWEEN, width)[:width]]


_split = functools.lru_cache(4 * SAMPLE)(lambda record: record.split(BETWEEN))


@dataclasses.dataclass(frozen=True)
class Table:
    """Lines leave a table only through `take` and `leave`, which enter them in the account."""

    origin: str
    names: tuple[str, ...]  # Of the sheet, if it is one, and of the file.
    delimiter: str
    reading: Reading
    rows: list[Line] = dataclasses.field(default_factory=list)
    columns: list[Line] = dataclasses.field(default_factory=list)
    above: list[list[str]] = dataclasses.field(default_factory=list)  # Titles and comments.
    rest: Records | None = None  # Unread rows past the limit on nodes, as in a list of links.
    picked: str | None = None  # The column in FILE:COLUMN.

    @property
    def captions(self) -> tuple[str, ...]:
        """The text above the table, and its names."""
        return " ".join(cell for cells in self.above for cell in cells), *self.names

    def transposed(self) -> "Table":
        """The same table, not a copy, with rows for columns."""
        return dataclasses.replace(self, rows=self.columns, columns=self.rows)

    def cells(self, line: Line, limit: int | None = None) -> list[str]:
        """The cells of a row or a column, in the lines that are left."""
        is_across = bool(self.rows) and self.rows[0].noun == line.noun
        return [line.cell(other) for other in (self.columns if is_across else self.rows)[:limit]]

    def field(self, column: Line, labels: list[str] | None) -> Field:
        """A column as a list over the rows."""
        places, values = [row.place(column) for row in self.rows], self.cells(column)
        found = Field(self.origin, np.array(values, object), (column.heading, *self.captions))
        found = found.but(parts=(column,), place=places.__getitem__, labels=labels)
        return found.but(delimiter=self.delimiter)

    def keeps(self, line: Line, *headings: str) -> bool:
        """Whether the user has said that a line is a node."""
        return self.reading.names("keep", line, *headings or [line.heading])

    def take(self, lines: Iterable[Line], role: str | None = None) -> None:
        """Removes lines and records their role. None leaves that to whoever uses them."""
        taken = dict.fromkeys(lines)
        self.reading.use(taken if role else (), str(role))
        for side in (self.rows, self.columns):
            side[:] = [line for line in side if line not in taken]

    def leave(self, line: Line, reason: str, *, warn: bool = False, doubt: bool = False) -> None:
        """Removes a line and records why. With a `doubt`, it may have been meant as a node."""
        reason += f"; if it is a node, pass {self.reading.option('keep', str(line))}" * doubt
        self.reading.leave(line, reason, warn=warn or doubt)
        (self.rows if line in self.rows else self.columns).remove(line)

    def check_size(self, most: int) -> None:
        """Refuses more rows or columns than `most`."""
        if self.rest or max(len(self.rows), len(self.columns)) > most:
            size = f"{'over ' * bool(self.rest)}{len(self.rows)} × {len(self.columns)}"
            raise ValueError(f"{self.origin} has {size} cells; {LIMIT}")

    def numbers(self) -> tuple[Floats, Bools]:
        """The values, taking both "." and "," as decimal marks, and which NaNs are not blanks."""
        values = np.empty((len(self.rows), len(self.columns)))
        is_word = np.zeros(values.shape, dtype=bool)
        picks = np.array([column.key - 1 for column in self.columns])
        for at, row in enumerate(self.rows):
            text = row.record.encode(errors="replace")
            plain, is_odd = core.plain_numbers(text, BETWEEN, picks.max() + 1)
            values[at], odd = plain[picks], np.flatnonzero(is_odd[picks])
            if odd.size:
                found = np.array(row.record.split(BETWEEN), object)[picks[odd]]
                values[at, odd] = [*map(small_number, found)]
                gaps = np.isnan(values[at, odd])
                is_word[at, odd[gaps]] = [not is_blank(cell) for cell in found[gaps]]
        return values, is_word
