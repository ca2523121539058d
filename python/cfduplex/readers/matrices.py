"""Separates a matrix's numbers from its labels, and from lists that stand beside them."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._arguments import Floats
from cfduplex.readers import entries, nodes, words
from cfduplex.readers.reading import CHOICES, Reading, shown
from cfduplex.readers.sources import Bundle, Opened, Variable
from cfduplex.readers.table import Table, is_blank, is_number, is_text, mostly_text, small_number
from cfduplex.readers.variables import blaming, check_size


@dataclasses.dataclass(frozen=True)
class Axis:
    """What a file says about the rows, or the columns, of a matrix."""

    labels: list[str] | None = None
    lists: nodes.Nodes = dataclasses.field(default_factory=dict)


@dataclasses.dataclass(frozen=True)
class Matrix:
    """A matrix in the unit and orientation of its file.

    Attributes:
        origin: The file or argument, for messages.
        values: NaN where an entry is blank.
        captions: Texts that may state the unit, the most specific first.
        axes: The rows and the columns.
        corner: The cell that may say what the rows are, such as "AP/UE".
        cells: The same entries as text, with their places.
    """

    origin: str
    values: Floats
    captions: tuple[str, ...]
    axes: tuple[Axis, Axis] = (Axis(), Axis())
    corner: str = ""
    cells: Table | None = None

    def first(self, where: NDArray[Any]) -> str:
        """The place and value of the first entry that a mask marks."""
        row, column = (int(index) for index in np.unravel_index(np.argmax(where), where.shape))
        if self.cells is not None:
            return f"{self.cells.place(row, column)} is {shown(self.cells.cells[row, column])}"
        names = [
            axis.labels and axis.labels[at]
            for axis, at in zip(self.axes, (row, column), strict=True)
        ]
        place = f"row {names[0] or row + 1}, column {names[1] or column + 1}"
        return f"{self.origin}, {place} is {self.values[row, column]:g}"


def read_matrix(opened: Opened, role: str, reading: Reading) -> Matrix:
    """The matrix that a source holds for "gain", "ap_ap_gain" or "ue_ue_gain"."""
    contents = opened.contents
    if isinstance(contents, Table):
        if opened.picked is not None:
            raise ValueError(f"{contents.origin} is read whole here; leave out :{opened.picked}")
        return _from_links(contents) or _from_table(contents, reading)
    variable = opened.variable()
    if variable is None:
        assert isinstance(contents, Bundle)
        variable = contents.find(role) or contents.only(role.replace("_", " ") + "s")
    return from_variable(variable)


def from_variable(variable: Variable) -> Matrix:
    """An array as a matrix. A vector stands for one row."""
    array, origin = variable.array, variable.origin
    if array.dtype.kind == "c":
        raise ValueError(f"{origin} is complex; gains must be real (for a channel h, use |h|²)")
    if array.dtype.kind not in "iuf":
        found = "truth values" if array.dtype.kind == "b" else "text"
        raise ValueError(f"{origin} holds {found}; gains must be numbers")
    if array.ndim > 2:
        raise ValueError(f"{origin} has shape {array.shape}; it must be one matrix, not a stack")
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.atleast_2d(array).astype(np.float64)
    return Matrix(origin, values, (variable.name, Path(origin.partition(":")[0]).stem))


def _from_links(table: Table) -> Matrix | None:
    """The matrix of a table with one row for each link, under a header such as ap, ue, gain."""
    header, body = table.cells[0], table.part(slice(1, None))
    meanings = [words.kind_and_role(name) for name in header[:32]]
    if ("ap", "names") not in meanings or ("ue", "names") not in meanings or not len(body.cells):
        return None
    ends = [meanings.index((kind, "names")) for kind in ("ap", "ue")]
    others = [column for column in range(len(meanings)) if column not in ends]
    fits = [column for column in others if meanings[column][1] == "gain"] or others
    if len(fits) != 1:
        raise ValueError(f"{table.origin} lists links, but needs exactly one column named 'gain'")
    names = [entries.node_labels(body.cells[:, column]) for column in ends]
    orders = [{name: at for at, name in enumerate(dict.fromkeys(end))} for end in names]
    with blaming(table.origin):
        check_size([len(order) for order in orders])
    values = np.full([len(order) for order in orders], np.nan)
    seen = set()
    gains = body.part(columns=fits).small_numbers()[:, 0]
    for row, (ap, ue) in enumerate(zip(*names, strict=True)):
        if (ap, ue) in seen:
            place = f"{table.origin}, {body.row_places[row]}"
            raise ValueError(f"{place} repeats the link from {shown(ap)} to {shown(ue)}")
        seen.add((ap, ue))
        values[orders[0][ap], orders[1][ue]] = gains[row]
    captions = (header[fits[0]], table.title, Path(table.origin).stem)
    return Matrix(table.origin, values, captions, (Axis([*orders[0]]), Axis([*orders[1]])), "AP/UE")


def _from_table(table: Table, reading: Reading) -> Matrix:
    if table.cells.shape[1] > 1 and words.role(table.cells[0, -1]) == "total":
        reading.caution(f"{table.origin}: column {shown(table.cells[0, -1])} was left out")
        table = table.part(columns=slice(-1))
    table = _labels_first(table)
    sides = table, table.transposed()
    list_columns, list_rows = (_list_columns(side) for side in sides)
    rows = [row for row in range(len(table.cells)) if row not in list_rows.values()]
    columns = [c for c in range(table.cells.shape[1]) if c not in list_columns.values()]
    if not rows or not columns:
        raise _no_matrix(table, reading)
    core = table.part(rows, columns)
    top, left = _label_lines(core, reading)
    rows, columns = rows[top:], _without_remarks(table.part(rows[top:]), columns[left:], reading)
    body = table.part(rows, columns)
    if not any(map(is_number, body.cells.flat)):
        raise _no_matrix(table, reading)
    row_labels = None
    if left:
        texts = [cells for cells in core.cells[top:, :left].T if mostly_text(cells)]
        row_labels = entries.node_labels(texts[0] if texts else core.cells[top:, 0])
    column_labels = (
        entries.node_labels(table.cells[core.row_places[0] == table.row_places][0, columns])
        if top
        else None
    )
    axes = (
        _axis(sides[0], rows, list_columns, row_labels, reading),
        _axis(sides[1], columns, list_rows, column_labels, reading),
    )
    corner = " ".join(core.cells[0, :left]) if top else ""
    _refuse_split_decimals(body, reading)
    captions = (
        body.cells[0, 0],
        corner,
        " ".join(column_labels or ())[:200],
        table.title,
        Path(table.origin).stem,
    )
    return Matrix(table.origin, body.small_numbers(), captions, axes, corner, body)


def _no_matrix(table: Table, reading: Reading) -> ValueError:
    flags = f"{reading.option('aps')} and {reading.option('ues')}"
    return ValueError(f"{table.origin} holds no matrix of gains; positions go in {flags}")


def _labels_first(table: Table) -> Table:
    """The table with its row labels at the left, if they were at the right."""
    first, last = table.cells[1:, 0], table.cells[1:, -1]
    is_gain = any(map(is_number, first)) and not _are_ids(first)
    if len(last) > 1 and is_gain and all(map(is_text, last)) and len(set(last)) == len(last):
        return table.part(columns=np.roll(np.arange(table.cells.shape[1]), 1))
    return table


def _list_columns(table: Table) -> dict[str, int]:
    """The columns that hold directions, pilots, weights or coordinates rather than gains."""
    found = {}
    for column, cells in enumerate(table.cells.T):
        role = None if words.is_direction(cells[0]) else words.role(cells[0])
        # A name in the corner heads its column only if the rest of its row is a header.
        is_named = role in nodes.COLUMN_ROLES and (column or mostly_text(table.cells[0, 1:]))
        is_spelt = any(map(words.is_direction, cells[-2:])) and not any(map(is_number, cells))
        if is_spelt and 2 * sum(map(words.is_direction, cells)) > len(cells):
            found["directions"] = column
        elif role and is_named:
            found[role] = column
    return found


def _axis(
    table: Table, rows: list[int], lists: dict[str, int], labels: list[str] | None, reading: Reading
) -> Axis:
    header = list(table.cells[0])
    strangers = [label for label in labels or () if not words.kind(label)]
    if labels and 0 < 2 * len(strangers) < len(labels):
        reading.caution(
            f"{table.origin}: {shown(strangers[0])} is not named like the other nodes, but was "
            "taken as one; remove it if it holds no gains"
        )
    return Axis(labels, nodes.from_columns(table.part(rows), header, lists, labels, "ue", reading))


def _without_remarks(table: Table, columns: list[int], reading: Reading) -> list[int]:
    """The columns without those at the right edge that hold only text."""
    while len(columns) > 1 and len(table.cells) > 1:
        cells = table.cells[:, columns[-1]]
        if any(map(is_number, cells)) or not any(map(is_text, cells)):
            break
        place = table.column_places[columns.pop()]
        reading.caution(f"{table.origin}, {place} holds no numbers and was left out")
    return columns


def _label_lines(table: Table, reading: Reading) -> tuple[int, int]:
    """How many rows at the top, and columns at the left, hold labels."""
    cells, corner = table.cells, table.cells[0, 0]
    top = len(cells) > 1 and mostly_text(cells[0, min(1, cells.shape[1] - 1) :])
    is_gain = is_number(corner) and not _are_ids(cells[0, :1])
    below = cells if len(cells) == 1 or is_gain else cells[1:]
    texts = [c for c in range(min(3, cells.shape[1] - 1)) if mostly_text(below[:, c])]
    left = texts[-1] + 1 if texts else 0
    if reading.labels is not None:
        top = top or reading.labels in ("columns", "both")
        return int(top), left or int(reading.labels in ("rows", "both"))
    if top and left:
        return 1, left

    def numbers_nodes(line: NDArray[Any], name: str) -> bool:
        inner = table.part(
            slice(int(len(cells) > 1), 41), slice(min(max(left, 1), cells.shape[1] - 1), 41)
        )
        return _numbers_nodes(line, name, inner, reading)

    is_heading = not corner or words.role(corner) in ("names", "gain") or _names_axes(corner)
    row, column = cells[0], cells[:, 0]
    if top:
        is_heading = is_heading and _are_ids(np.array([c for c in column[1:] if is_number(c)]))
        return 1, int(cells.shape[1] > 1 and (is_heading or numbers_nodes(column[1:], "column")))
    if left:
        is_heading = is_heading and len(cells) > 1 and _are_ids(row[left:])
        return int(is_heading or (len(cells) > 1 and numbers_nodes(row[left:], "row"))), left
    if (
        _are_ids(row[1:])
        and _are_ids(column[1:])
        and (not is_number(corner) or (small_number(corner) == 0 and numbers_nodes(row[1:], "row")))
    ):
        return 1, 1
    if len(cells) > 1 and numbers_nodes(row, "row"):
        return 1, 0
    return 0, int(cells.shape[1] > 1 and numbers_nodes(column, "column"))


def _names_axes(corner: str) -> bool:
    return sum(bool(words.kind(word)) for word in words.tokens(corner)) > 1


def _are_ids(cells: NDArray[Any]) -> bool:
    ids = [small_number(cell) for cell in cells if not is_blank(cell)]
    return len(set(ids)) == len(cells) > 0 and all(id_ >= 0 and id_.is_integer() for id_ in ids)


def _numbers_nodes(cells: NDArray[Any], line: str, inner: Table, reading: Reading) -> bool:
    """Whether a first row or column of numbers cannot be gains like the rest, `inner`."""
    gains = inner.small_numbers(strict=False)
    gains = gains[np.isfinite(gains)]
    if len(cells) < 2 or not gains.size or not _are_ids(cells):
        return False
    ids = np.array([small_number(cell) for cell in cells])
    if gains.max() < -20 or (gains.max() < 1e-3 and ids.max() > 1):
        return True
    if ids[0] > 1 or (np.diff(ids) != 1).any():
        return False
    if len(ids) > 2 and (gains.min() < 0 or gains.max() <= 1 or gains.min() >= 30):
        return True
    raise ValueError(
        f"{inner.origin}: the first {line} counts {cells[0]}, {cells[1]}, … and may hold labels or "
        f"gains; say which nodes are labelled with {reading.option('labels', *CHOICES['labels'])}"
    )


def _refuse_split_decimals(body: Table, reading: Reading) -> None:
    """One column of "-80,5" looks like two columns of whole numbers."""
    if body.delimiter != "," or body.cells.shape[1] != 2 or reading.decimal is not None:
        return
    if all(a[:1] == "-" and a[1:].isdigit() and b.isdigit() for a, b in body.cells):
        raise ValueError(
            f"{body.place(0, 0)}: {','.join(body.cells[0])!r} may be one number or two; pass "
            + reading.option("decimal", "comma", "point")
        )
