"""Finds the table in a CSV, TSV or space-separated file, however it was saved."""

import collections
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from cfduplex.readers import words
from cfduplex.readers.decoding import decode, evident_encoding
from cfduplex.readers.reading import Reading, shown
from cfduplex.readers.table import Table, is_text, is_value
from cfduplex.readers.variables import MAX_SIDE

MAX_TEXT_BYTES = 2**27
MAX_ROWS = 2**20
_MAX_COLUMNS = MAX_SIDE + 64
_SAMPLE_ROWS = 40
_COMMENT_MARKS = ("#", "%", "//", "```")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\x1a]")
# Fixed-width exports pad cells with NULs. Anywhere else, they are damage.
_TEXT_PADDING = re.compile(r'(?<=[^\x00\n,;\t])\x00+(?=[,;\t"])')


class _Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


def read_table(file: BinaryIO, origin: str, reading: Reading) -> Table:
    """The header and data of a text file, without titles, comments, empty rows and columns."""
    data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise ValueError(f"{origin} is past the 128 MiB limit for text; save it as .npy or .mat")
    text = _INVISIBLE.sub("", _decode(data, origin, reading))
    text = _TEXT_PADDING.sub("", text) if "\0" in text else text
    if re.search("[\x00-\x08\x0e-\x19]", text):
        raise ValueError(f"{origin} is not a text table, .mat, .npy or .npz file, or it is damaged")
    if text.startswith("# Created by Octave"):
        raise ValueError(f"{origin} is in Octave's text format; save it with save -v7")
    try:
        delimiter = _delimiter(text, reading)
        rows = list(itertools.islice(_rows(text, delimiter, origin), MAX_ROWS + 1))
    except csv.Error as error:
        raise ValueError(f"{origin} is not a well-formed table: {error}") from None
    if all(row.is_comment or not re.search(r"\w", row.text) for row in rows):
        raise ValueError(f"{origin} holds no data")
    title, rows = _title_and_table(rows, origin, reading)
    width = max(len(row.cells) for row in rows)
    if len(rows) > MAX_ROWS or len(rows) * width > _MAX_COLUMNS**2:
        raise ValueError(f"{origin} is past the limit of {MAX_SIDE} APs and {MAX_SIDE} UEs")
    cells = np.full((len(rows), width), "", dtype=object)
    for index, row in enumerate(rows):
        cells[index, : len(row.cells)] = row.cells
    lines = np.array([f"line {row.line}" for row in rows], dtype=object)
    columns = np.array([f"column {index + 1}" for index in range(width)], dtype=object)
    table = Table(origin, title, cells, lines, columns, delimiter)
    return table.part(columns=(cells != "").any(axis=0))


def _decode(data: bytes, origin: str, reading: Reading) -> str:
    try:
        return decode(data, origin, reading.encoding or "utf-8")
    except ValueError:
        if reading.encoding or evident_encoding(data):
            raise
    reading.caution(
        f"{origin} is not UTF-8 and was read as Windows-1252; if its names look wrong, pass "
        + reading.option("encoding")
    )
    # A file that was edited on two systems has UTF-8 beside the stray bytes.
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode("utf-8", errors="surrogateescape").translate(strays)


def _rows(text: str, delimiter: str, origin: str) -> Iterator[_Row]:
    """The rows that are not empty, with their cells trimmed and none empty at the end."""
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for found in reader:
        cells = [cell.strip() for cell in found]
        while cells and not cells[-1].strip("[];"):
            cells.pop()
        if not cells:
            continue
        if len(cells) > _MAX_COLUMNS:
            raise ValueError(
                f"{origin}, line {reader.line_num} has {len(cells)} cells; the limit is "
                f"{MAX_SIDE} APs and {MAX_SIDE} UEs"
            )
        # "#3" is a label, "#N/A" and "#REF!" are a spreadsheet's failed cells.
        is_comment = cells[0].startswith(_COMMENT_MARKS)
        is_comment = is_comment and not cells[0][1:].isdigit() and is_text(cells[0])
        if is_comment:
            cells[0] = cells[0].lstrip("#%/` ")
            cells = cells[1:] if delimiter == " " and not cells[0] else cells
        yield _Row(reader.line_num, cells, is_comment)


def _delimiter(text: str, reading: Reading) -> str:
    """The one that Excel's "sep=" line states, or else the one that lays bare the most values."""
    if stated := re.match(r'"?sep=([^\w"\r\n])"?[\r\n]', text, re.IGNORECASE):
        return stated[1]
    filled = (line for line in io.StringIO(text, newline=None) if re.search(r"\w", line))
    lines = (line[:2000] for line in filled if not line.startswith(_COMMENT_MARKS))
    sample = "\n".join(collections.deque(lines, maxlen=_SAMPLE_ROWS))

    splits = {
        delimiter: [row.cells for row in _rows(sample, delimiter, "")]
        for delimiter in ("\t;,| " if reading.decimal != "comma" or '"' in sample else "\t;| ")
    }

    def score(delimiter: str) -> float:
        split = [cells for cells in splits[delimiter] if len(cells) > 1]
        whole = sum(len(cells) == 1 and is_value(cells[0]) for cells in splits[delimiter])
        if not split or whole > len(split):
            return 0
        return 0.5 + sum(len(cell) for cells in split for cell in cells if is_value(cell))

    # Spaces also occur in names, as in "Robot 2,1". They count only where a comma that is a
    # decimal mark would tear numbers apart, as in "-80,5 -90,2", or where nothing else splits.
    best = max(list(splits)[:-1], key=score)
    split = [cells for cells in splits[best] if len(cells) > 1 and any(map(is_value, cells))]
    torn = sum(any(re.search(r"^\d+ +\d| -\d", cell) for cell in cells) for cells in split)
    is_sound = 2 * torn < len(split) and 2 * len(split) >= len(splits[best]) - 1
    return " " if not is_sound and score(" ") > 2 * score(best) else best


def _value_columns(rows: list[_Row]) -> set[int]:
    """The columns in which the last rows mostly hold values."""
    sample = [row.cells for row in rows[-_SAMPLE_ROWS:] if not row.is_comment]
    found = [{index for index, cell in enumerate(cells) if is_value(cell)} for cells in sample]
    most = max(map(len, found), default=0)
    typical = [columns for columns in found if 2 * len(columns) > most]
    counts = collections.Counter(itertools.chain(*typical))
    return {index for index, count in counts.items() if 2 * count >= len(typical)}


def _title_and_table(rows: list[_Row], origin: str, reading: Reading) -> tuple[str, list[_Row]]:
    columns = _value_columns(rows)
    if not columns:
        return "", [row for row in rows if not row.is_comment]

    def is_full(row: _Row) -> bool:
        values = sum(is_value(cell) for index, cell in enumerate(row.cells) if index in columns)
        return not row.is_comment and 2 * values > len(columns)

    first = next((index for index, row in enumerate(rows) if is_full(row)), 0)
    width = len(rows[first].cells)
    while first and _is_partial_data(rows[first - 1], has_labels=0 not in columns):
        first -= 1
    above, body = rows[:first], [row for row in rows[first:] if not row.is_comment]
    header = _take_header(above, columns, width)
    if header:
        body = [row for row in body if row.cells != header[0].cells]
    while len(body) > 1 and _is_footer(body[-1], columns):
        footer = body.pop()
        reading.caution(f"{origin}, line {footer.line} was left out: {shown(footer.text)}")
    if not header and above and any(map(is_value, above[-1].cells)) and not above[-1].is_comment:
        reading.caution(f"{origin}, line {above[-1].line} was taken as a title, not as data")
    return " ".join(row.text for row in above), header + body


def _is_partial_data(row: _Row, *, has_labels: bool) -> bool:
    """Whether a row holds no text, but for its label."""
    if row.is_comment or _is_units(row.cells) or any(map(is_text, row.cells[has_labels:])):
        return False
    return any(map(is_value, row.cells)) or not is_text(row.cells[-1])


def _is_units(cells: list[str]) -> bool:
    """Whether a row holds only units, or dashes for the columns that have none."""
    return {words.key(cell) for cell in cells} <= {"", *words.UNITS}


def _is_footer(row: _Row, columns: set[int]) -> bool:
    if words.role(next(filter(None, row.cells))) == "total":
        return True
    is_lone = sum(map(bool, row.cells)) == 1 and (len(columns) > 1 or " " in row.text)
    return is_lone and is_text(row.cells[-1])


def _take_header(above: list[_Row], columns: set[int], width: int) -> list[_Row]:
    """Removes the header, joined with a row of units below it, from the rows above the data."""
    units: list[str] = []
    for index in reversed(range(len(above))):
        line, cells, is_comment = above[index]
        if _is_units(cells):
            units = [cell if words.key(cell) else "" for cell in cells]
            above[index] = _Row(line, units, True)
            continue
        if len(cells) == width - 1 and 0 not in columns and cells[0] and len(cells) > 1:
            # R leaves out the cell above the row names; a spreadsheet's title has one cell.
            is_shifted = words.role(cells[0]) != "names" and not is_comment
            cells = ["", *cells] if is_shifted else cells
        named = [column for column in columns if column < len(cells) and cells[column]]
        is_misfit = len(cells) > width or (len(cells) < width and any(map(is_value, cells)))
        if 2 * len(named) <= len(columns) or ((is_misfit or is_comment) and _is_prose(cells)):
            continue
        del above[index]
        pairs = itertools.zip_longest(cells, units, fillvalue="")
        return [_Row(line, [f"{name} ({unit})" if unit else name for name, unit in pairs], False)]
    return []


def _is_prose(cells: list[str]) -> bool:
    """Whether a row names neither known columns nor nodes."""
    known = sum(bool(words.role(cell) or words.kind(cell)) for cell in cells)
    return 2 * known <= sum(map(bool, cells))
