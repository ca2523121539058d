"""Reads lists of APs or UEs: names, positions, directions, pilots and weights."""

import dataclasses
import difflib
import os
import re
from pathlib import Path

import numpy as np

from cfduplex.readers import entries, words
from cfduplex.readers.entries import Entries
from cfduplex.readers.reading import Reading, shown
from cfduplex.readers.sources import Bundle, Opened, Source, Variable, split_source
from cfduplex.readers.table import Table, heading_role, is_number, is_value, mostly_text
from cfduplex.readers.variables import MAX_SIDE

UE_ROLES = ("directions", "pilots", "weights")
COLUMN_ROLES = (*UE_ROLES, "x", "y", "z", "degrees")

# What is known of one kind of node, by role: "names", "positions" and the UE_ROLES.
Nodes = dict[str, Entries]


def typed_list(source: Source) -> list[str] | None:
    """The items of a list typed in place of a file name, such as "ul,dl,dl"."""
    if not isinstance(source, str) or os.path.exists(split_source(source)[0]):
        return None
    items = re.split(r"\s*[,;\s]\s*", source.strip(" []"))
    is_list = any(map(is_value, items)) and not any(
        Path(item).suffix[1:2].isalpha() for item in items
    )
    return items if is_list else None


def read_nodes(opened: Opened, kind: str, reading: Reading) -> Nodes:
    """All that a source says about the APs or the UEs."""
    contents, variable = opened.contents, opened.variable()
    if isinstance(contents, Table):
        if opened.picked is not None:
            raise ValueError(f"{contents.origin} is read whole here; leave out :{opened.picked}")
        found = from_table(contents, kind, reading)
        if not found:
            wanted = "x and y" if kind == "ap" else "direction, pilot, weight, or x and y"
            raise ValueError(f"{contents.origin} has no column named {wanted}")
        return found
    if variable is None:
        assert isinstance(contents, Bundle)
        if found := from_bundle(contents, kind, reading, is_shared=False):
            return found
        variable = contents.only(f"{kind.upper()} positions")
    if variable.array.dtype.kind == "U" and kind == "ue":
        return {"directions": entries.from_vector(variable, "directions")}
    return {"positions": _array_positions(variable, reading)}


def read_list(opened: Opened, role: str, reading: Reading) -> Entries:
    """The UEs' directions, pilots or weights."""
    contents = opened.contents
    if isinstance(contents, Table):
        return _table_list(contents, role, opened.picked)
    variable = opened.variable()
    if variable is None:
        assert isinstance(contents, Bundle)
        variable = contents.find(role, None, "ue") or contents.only(role)
    return entries.from_vector(variable, role)


def from_bundle(bundle: Bundle, kind: str, reading: Reading, *, is_shared: bool) -> Nodes:
    """The lists in a binary file. If it is shared by APs and UEs, positions must say whose."""
    kinds = [kind] if is_shared else [kind, None]
    found: Nodes = {}
    for role in UE_ROLES if kind == "ue" else ():
        if variable := bundle.find(role, kind, None):
            found[role] = entries.from_vector(variable, role)
    for name in bundle.names_for("names", kind):  # "aps" may hold names or positions.
        variable = bundle.read(name)
        if variable.array.size == 1 and variable.array.dtype.kind != "U":
            continue  # A count, as in "UEs = 8".
        if variable.array.dtype.kind != "c" and variable.array.squeeze().ndim < 2:
            found["names"] = entries.from_vector(variable, "names")
        else:
            found["positions"] = _array_positions(variable, reading)
    if variable := bundle.find("positions", *kinds):
        found["positions"] = _array_positions(variable, reading)
    elif (x := bundle.find("x", *kinds)) and (y := bundle.find("y", *kinds)):
        if x.array.size != y.array.size:
            raise ValueError(f"{x.origin} has {x.array.size} entries, {y.origin} {y.array.size}")
        pairs = np.column_stack([entries.from_vector(axis, "positions").values for axis in (x, y)])
        found["positions"] = _positions(Variable(x.origin, x.name, pairs))
    if "names" not in found:
        return found
    labels = entries.node_labels(found["names"].values.tolist())
    for one in found.values():
        if len(one.values) != len(labels):
            names = found["names"].origin
            raise ValueError(f"{one.origin} has {len(one.values)} entries, {names} {len(labels)}")
    return {role: dataclasses.replace(one, labels=labels) for role, one in found.items()}


def _array_positions(variable: Variable, reading: Reading) -> Entries:
    """Positions from rows or columns of (x, y), perhaps with z, or from a vector of x + iy."""
    array = np.atleast_2d(variable.array)
    if array.dtype.kind == "c" and array.size == max(array.shape):
        array = np.column_stack([array.real.ravel(), array.imag.ravel()])
    elif array.shape == (2, 2):
        reading.caution(f"{variable.origin} is 2 × 2; each row was taken as one node's x and y")
    elif array.ndim != 2 or array.shape in ((2, 3), (3, 3)) or not {2, 3} & set(array.shape):
        raise ValueError(
            f"{variable.origin} has shape {variable.array.shape}, which does not show what is x "
            "and y; positions must have one row of (x, y) for each node"
        )
    elif array.shape[1] not in (2, 3):
        array = array.T
    if array.shape[1] == 3:
        reading.caution(f"{variable.origin}: the third coordinate is not used")
    return _positions(Variable(variable.origin, variable.name, array[:, :2]))


def _positions(variable: Variable) -> Entries:
    if variable.array.dtype.kind not in "iuf" or not np.isfinite(variable.array).all():
        raise ValueError(f"{variable.origin} must hold finite positions in metres")
    with np.errstate(over="ignore"):
        metres = variable.array.astype(np.float64) * words.metres_per_unit(variable.name)
    return Entries(variable.origin, variable.name, metres)


def lists_both_kinds(table: Table) -> bool:
    """Whether a table holds the positions of APs and of UEs."""
    header, body = _header_and_body(table)
    return {"x", "y"} <= set(map(words.role, header)) and _kind_column(body) is not None


def _kind_column(body: Table) -> int | None:
    for column, cells in enumerate(body.cells.T):
        if words.kind(cells[0]) and {words.kind(cell) for cell in cells} == {"ap", "ue"}:
            return column
    return None


def _count_headings(table: Table) -> int:
    """How many columns start with a known name."""
    return sum(heading_role(cells) in COLUMN_ROLES for cells in table.cells.T)


def _header_and_body(table: Table) -> tuple[list[str], Table]:
    """The column names, empty if there are none, and the rows of the nodes."""

    if _count_headings(table.transposed()) > _count_headings(table):
        table = table.transposed()
    if len(table.cells) > 2 * MAX_SIDE + 1:
        raise ValueError(
            f"{table.origin} has {len(table.cells)} rows; the limit is {MAX_SIDE} nodes"
        )
    first, below = table.cells[0], table.cells[1:2].ravel()
    is_named = _count_headings(table) or (
        not any(map(is_value, first)) and any(map(is_value, below))
    )
    # Taking a misspelt first direction for a header would lose a UE.
    is_misspelt = not any(map(words.role, first)) and any(
        difflib.get_close_matches(words.key(cell), ["uplink", "downlink"]) for cell in first
    )
    # pandas numbers the columns of a plain array and leaves the corner empty.
    is_numbered = list(first) == ["", *map(str, range(len(first) - 1))]
    is_numbered = is_numbered or (list(first) == ["0"] and any(map(words.is_direction, below)))
    if not (is_named or is_numbered) or (is_misspelt and not _count_headings(table)):
        return [""] * len(first), table
    if len(table.cells) == 1:
        raise ValueError(f"{table.origin} has a header but no data")
    return [""] * len(first) if is_numbered else list(first), table.part(slice(1, None))


def _label_column(header: list[str], body: Table, kind: str, skip: int | None) -> int | None:
    """The column of the nodes' names: one of text before one of numbers."""
    named, unnamed = [], []
    for column, name in enumerate(header):
        cells = body.cells[:, column]
        if column == skip and len(set(cells)) == 1:
            continue
        if words.kind_and_role(name) in ((None, "names"), (kind, "names")):
            named.append(column)
        elif (
            not words.role(name)
            and mostly_text(cells)
            and (len(set(cells)) == len(cells) or (column == 0 and not name))
        ):
            unnamed.append(column)
    texts = [column for column in named if mostly_text(body.cells[:, column])]
    return next(iter(texts + named + unnamed), None)


def _is_running_number(body: Table) -> bool:
    cells = list(body.cells[:, 0])
    return any(cells == [str(base + row) for row in range(len(cells))] for base in (0, 1))


def _named_columns(header: list[str], origin: str, kind: str) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, name in enumerate(header):
        whose, role = words.kind_and_role(name)
        if role in COLUMN_ROLES and whose in (None, kind):
            if role in columns and role not in ("degrees", "z"):
                raise ValueError(
                    f"{origin} has both the columns {shown(header[columns[role]])} and "
                    f"{shown(name)}; rename the one that is not to be used"
                )
            columns[role] = column
    return columns


def _rows_of(body: Table, kind: str) -> tuple[Table, int | None]:
    """The rows of one kind of node, if a column tells APs from UEs, and that column."""
    column = _kind_column(body)
    if column is None:
        return body, None
    return body.part([words.kind(cell) == kind for cell in body.cells[:, column]]), column


def from_table(table: Table, kind: str, reading: Reading) -> Nodes:
    """The lists in a table with one row, or one column, for each node."""
    is_x_over_y = len(table.cells) == 2 < table.cells.shape[1] - 1
    is_x_over_y = is_x_over_y and all(map(is_number, table.cells.flat))
    is_direction_row = len(table.cells) == 1 and all(map(words.is_direction, table.cells.flat))
    header, body = _header_and_body(
        table.transposed() if is_x_over_y or is_direction_row else table
    )
    body, kind_column = _rows_of(body, kind)
    columns = _named_columns(header, table.origin, kind)
    if "directions" not in columns:
        spelt = [all(map(words.is_direction, cells)) for cells in body.cells.T]
        columns |= {"directions": spelt.index(True)} if sum(spelt) == 1 else {}
    label_column = _label_column(header, body, kind, kind_column)
    if not any(header):
        columns |= _unnamed_coordinates(body)
    labels = None if label_column is None else entries.node_labels(body.cells[:, label_column])
    for column, name in enumerate(header):
        if name and column not in (*columns.values(), label_column, kind_column):
            known = ["direction", "pilot", "weight"]
            for match in difflib.get_close_matches(words.key(name), known, n=1, cutoff=0.7):
                reading.caution(f"{table.origin}: column {shown(name)} is not used; {match!r} is")
    return from_columns(body, header, columns, labels, kind, reading)


def _unnamed_coordinates(body: Table) -> dict[str, int]:
    numeric = [column for column, cells in enumerate(body.cells.T) if any(map(is_number, cells))]
    if len(numeric) == 3 and len(body.cells) > 2 and _is_running_number(body):
        numeric.pop(0)
    if len(numeric) not in (0, 2):
        raise ValueError(
            f"{body.origin} has no header, so its columns of numbers are unclear; name them in a "
            "first row, from: name, x, y, direction, pilot, weight"
        )
    return dict(zip("xy", numeric, strict=False))


def from_columns(
    body: Table,
    header: list[str],
    columns: dict[str, int],
    labels: list[str] | None,
    kind: str,
    reading: Reading,
) -> Nodes:
    """The lists in the given columns, which are keyed by role."""
    found = {
        role: entries.from_column(body, column, header[column], labels)
        for role, column in columns.items()
        if role in UE_ROLES and kind == "ue"
    }
    if "x" in columns and "y" in columns:
        axes = [columns["x"], columns["y"]]
        scales = [words.metres_per_unit(header[column]) for column in axes]
        metres = body.part(columns=axes).lengths(reading) * scales
        found["positions"] = Entries(body.origin, "", metres, labels)
        if "z" in columns:
            reading.caution(f"{body.origin}: column {shown(header[columns['z']])} is not used")
    elif "x" in columns or "y" in columns:
        raise ValueError(f"{body.origin} has only one of the columns x and y; it needs both")
    elif "degrees" in columns:
        problem = f"{body.origin} gives latitude and longitude; positions must be x and y in metres"
        if not found:
            raise ValueError(problem)
        reading.caution(problem)
    return found


def _table_list(table: Table, role: str, picked: str | None) -> Entries:
    rows, width = table.cells.shape
    is_wide = width > 2 or (width == 2 and words.common_kind(table.cells[0]) == "ue")
    is_row = rows == 1 or (rows == 2 and is_wide and not _count_headings(table) and not picked)
    header, body = _header_and_body(table.transposed() if is_row else table)
    body, kind_column = _rows_of(body, "ue")
    label_column = _label_column(header, body, "ue", kind_column)
    if picked is not None:
        fits = [
            column for column, name in enumerate(header) if words.key(name) == words.key(picked)
        ]
    elif role in (named := _named_columns(header, table.origin, "ue")):
        fits = [named[role]]
    else:
        fits = [column for column in range(len(header)) if column not in named.values()]
        fits = [column for column in fits if column != label_column] or fits[: len(header) == 1]
        if spelt := [c for c in fits if any(map(words.is_direction, body.cells[:, c]))]:
            fits = spelt if role == "directions" else [c for c in fits if c not in spelt]
        if fits == [0, 1] and _is_running_number(body):
            fits = [1]
    if len(fits) != 1:
        wanted = f"no single column {shown(picked)}" if picked else f"no single column of {role}"
        raise ValueError(
            f"{table.origin} has {wanted}; name it {role.removesuffix('s')!r} in a header, or pick "
            f"it as {table.origin}:COLUMN"
        )
    is_labelled = label_column not in (None, fits[0])
    labels = entries.node_labels(body.cells[:, label_column]) if is_labelled else None
    return entries.from_column(body, fits[0], header[fits[0]] or Path(table.origin).stem, labels)
