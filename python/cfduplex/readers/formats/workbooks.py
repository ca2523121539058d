"""Reads the sheets of an Excel workbook row by row. Formulas give their stored results."""

import functools
import warnings
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import openpyxl

from cfduplex.readers.formats.variables import RefusedError, Variables, blaming
from cfduplex.readers.reading import Part, Reading
from cfduplex.readers.tables import layout
from cfduplex.readers.tables.cells import is_value
from cfduplex.readers.tables.table import BETWEEN, Records, Table, cells_of

MAX_XML_BYTES = 2**25


def read_workbook(file: BinaryIO, path: Path, reading: Reading) -> Variables:
    """The sheets that hold values."""
    origin, members = str(path), zipfile.ZipFile(file).infolist()
    if sum(one.file_size for one in members if one.filename.endswith(".xml")) > MAX_XML_BYTES:
        raise RefusedError("is past the limit of 32 MiB for an unpacked workbook; save it as CSV")
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except Exception as error:
        raise RefusedError(f"is a damaged workbook ({error}); save it as CSV") from error

    def read(sheet: Any) -> Table:
        table = Table(f"{path}:{sheet.title}", (sheet.title, path.stem), BETWEEN, reading)
        reading.use([Part(origin, "sheet", sheet.title)], "a table")
        return layout.fill(table, "row", _records(sheet, table.origin))

    sheets: Variables = {}
    for sheet in book.worksheets:
        if any(is_value(cell) for _, row in _records(sheet, origin) for cell in cells_of(row)):
            sheets[sheet.title] = functools.partial(read, sheet)
        else:
            reading.leave(Part(origin, "sheet", sheet.title), "no values")
    return sheets


def _records(sheet: Any, origin: str) -> Records:
    sheet.reset_dimensions()  # Some programs state them wrongly, which would cut off cells.
    with blaming(origin):
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, BETWEEN.join("" if cell is None else str(cell) for cell in row)
