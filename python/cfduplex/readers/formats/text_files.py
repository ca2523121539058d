"""Splits a CSV, TSV or space-separated file into rows, however it was saved, as it is read."""

import collections
import csv
import io
import itertools
import re
from pathlib import Path
from typing import BinaryIO

from cfduplex.readers.formats import signatures
from cfduplex.readers.formats.decoding import evident_encoding
from cfduplex.readers.formats.variables import LIMIT
from cfduplex.readers.reading import Reading
from cfduplex.readers.tables import layout
from cfduplex.readers.tables.cells import is_value
from cfduplex.readers.tables.table import BETWEEN, Records, Table, cells_of

MAX_TEXT_BYTES = 2**27
MAX_LINES = 2**20 + 2**12
_BLOCK = 2**20
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060]")
_CONTROLS = [chr(code) for code in (*range(9), *range(14, 26))]
# Fixed-width exports pad cells with NULs. Anywhere else, they are damage.
_PADDING = re.compile(r'(?<=[^\x00\n,;\t])\x00+(?=[,;\t"])')
# A file that was edited on two systems has UTF-8 beside bytes of Windows-1252.
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_table(file: BinaryIO, path: Path, reading: Reading) -> Table:
    """The table in a text file."""
    origin = str(path)
    if file.seek(0, io.SEEK_END) > MAX_TEXT_BYTES:
        raise ValueError(f"{origin} is past the 128 MiB limit for text; save it as .npy or .mat")
    lines = _lines(file, origin, reading)
    head = collections.deque(itertools.islice(lines, layout.MAX_ROWS))
    opening = "".join(line[:2000].strip() for _, line in itertools.islice(head, 40))
    if why := signatures.of_text(opening):
        raise ValueError(f"{origin} {why}")
    if origin.lower().endswith(".p2m") or (head and "<Transmitter Set" in head[0][1]):
        raise ValueError(
            f"{origin} is a Wireless InSite .p2m file, which is not read; turn the study into a "
            "folder with deepmimo.convert, or list its links under the header ap, ue, path_loss_db"
        )
    delimiter = _delimiter([line[:2000] for _, line in head], origin, reading)
    drained = (head.popleft() for _ in range(len(head)))  # So that the text is in memory once.
    records = _records(itertools.chain(drained, lines), delimiter, origin)
    return layout.fill(Table(origin, (path.stem,), delimiter, reading), "line", records)


def _lines(file: BinaryIO, origin: str, reading: Reading) -> Records:
    """The lines that are not empty, with their numbers."""
    file.seek(0)
    known = evident_encoding(file.read(400)) or reading.encoding
    file.seek(0)
    text = io.TextIOWrapper(file, known or "utf-8", "strict" if known else "surrogateescape")
    count = 0
    while count <= MAX_LINES:
        try:
            block, end = text.read(_BLOCK), text.readline(_BLOCK)
        except UnicodeError:
            name = str(known).removesuffix("-sig").upper()
            raise ValueError(f"{origin} is not valid {name} text; save it as UTF-8") from None
        if not block:
            text.detach()
            return
        block = _cleaned(block + end, origin, reading)
        if len(end) == _BLOCK:
            raise ValueError(f"{origin} has a line of over {_BLOCK} characters; {LIMIT}")
        lines = block.removesuffix("\n").split("\n")
        yield from itertools.compress(enumerate(lines, count + 1), lines)
        count += len(lines)
    raise ValueError(f"{origin} is past the limit of {MAX_LINES} lines; save it as a matrix")


def _cleaned(text: str, origin: str, reading: Reading) -> str:
    text = _PADDING.sub("", text) if "\0" in text else text
    if any(control in text for control in _CONTROLS):
        raise ValueError(f"{origin} is not a text table, .mat, .npy or .npz file, or it is damaged")
    if not text.isascii():
        if re.search("[\udc80-\udcff]", text):
            reading.caution(
                f"{origin} is not UTF-8 and was read as Windows-1252; if its names look wrong, "
                f"pass {reading.option('encoding')}"
            )
            text = text.translate(_STRAYS)
        text = _INVISIBLE.sub("", text)
    return text.replace("\x1a", "")


def _records(lines: Records, delimiter: str, origin: str) -> Records:
    for number, line in lines:
        if '"' in line:
            # A quoted cell may go on in the next lines. A quote in a comment opens none.
            more = () if line.startswith(layout.COMMENT_MARKS) else (text for _, text in lines)
            texts = (text + " " for text in itertools.chain([line], more))
            if delimiter == " ":
                texts = (text.replace("\t", " ").strip() for text in texts)
            try:
                cells = next(csv.reader(texts, delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise ValueError(f"{origin} is not a well-formed table: {error}") from None
            # The space in front keeps a quoted "#name" from being a comment.
            yield number, " " * line.startswith('"') + BETWEEN.join(cells)
        elif delimiter == " ":  # A bracket belongs to the word before it, as in "x (km)".
            if line.rstrip().endswith(("i", "j")):  # MATLAB shows x + iy with spaces.
                line = re.sub(r"(?<=\d) ([-+]) +(?=\d)", r"\1", line)
            record = BETWEEN.join(filter(None, line.replace("\t", " ").split(" ")))
            has_units = "(" in record or "[" in record
            yield number, re.sub(r"\x01(?=[(\[][^\W\d])", " ", record) if has_units else record
        else:
            yield number, line.replace(delimiter, BETWEEN)


def _delimiter(lines: list[str], origin: str, reading: Reading) -> str:
    """The one that Excel's "sep=" line states, or else the one that lays bare the most values."""
    if lines and (stated := re.fullmatch(r'"?sep=([^\w"])"?', lines[0], re.IGNORECASE)):
        return stated[1]
    lines = [line for line in lines if re.search(r"\w", line)]
    sample = ([line for line in lines if not line.startswith(layout.COMMENT_MARKS)] or lines)[-40:]
    has_commas = reading.decimal != "comma" or any('"' in line for line in sample)
    splits = {
        delimiter: [
            cells_of(record) + [""] * record.rstrip(" ").endswith(BETWEEN)  # An empty cell counts.
            for _, record in _records(enumerate(sample), delimiter, origin)
        ]
        for delimiter in ("\t;,| " if has_commas else "\t;| ")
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
    is_sound |= all(len(cells) > 1 and all(map(_is_name, cells)) for cells in splits[best])
    return " " if not is_sound and score(" ") > 2 * score(best) else best


def _is_name(cell: str) -> bool:
    """Whether a cell holds no value but a number such as that of "Crane 2"."""
    values = [word for word in cell.split() if is_value(word)]
    return not values or (len(values) == 1 and values[0].isdigit() and values[0] != cell)
