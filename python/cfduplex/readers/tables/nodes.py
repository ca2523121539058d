"""Gives each column of a table of APs or UEs its role: names, positions, directions and so on."""

import dataclasses
import difflib
import functools
import itertools

from cfduplex.readers import words
from cfduplex.readers.fields import Field, Offer, Proposals
from cfduplex.readers.formats import signatures
from cfduplex.readers.formats.variables import MAX_SIDE
from cfduplex.readers.reading import shown
from cfduplex.readers.sites import positions
from cfduplex.readers.tables.cells import is_count, is_number, is_point, is_value, mostly_text
from cfduplex.readers.tables.table import SAMPLE, Line, Table

# A column with such a word may have been meant as the one that is read.
_LOOKALIKES = {
    **dict.fromkeys(["power", "eirp"], "power_dbm"),
    **dict.fromkeys(["rate", "mbps", "throughput"], "min_rate_mbps"),
    "antennas": "antennas",
    "height": "height",
}


def read_all(table: Table, kind: str) -> Offer:
    """The lists in a table with one row, or one column, for each node."""
    top = [cell for row in table.rows[:2] for cell in table.cells(row)]
    is_x_over_y = len(table.rows) == 2 < len(table.columns) - 1 and all(map(is_number, top))
    is_row = len(table.rows) == 1 and all(words.is_direction(c) or is_point(c) for c in top)
    table = _rows_of(table.transposed() if is_x_over_y or is_row else table, kind)
    columns = named_columns(table, table.columns, kind)
    for role, test, fits in (("directions", all, words.is_direction), ("positions", any, is_point)):
        if len(spelt := [c for c in table.columns if test(map(fits, table.cells(c)))]) == 1:
            columns.setdefault(role, spelt[0])
    for column in [one for one in table.columns if words.key(one.heading) in ("unit", "units")]:
        if len(units := {*table.cells(column)} & words.METRES_PER_UNIT.keys()) > 1:
            raise ValueError(f"{table.origin}, {column} has several units; give positions in one")
        table.take([column] * len(units), "unit")
        table = dataclasses.replace(table, above=[["unit", *units], *table.above])
    # The powers among solve's results are those that were used, and no budgets.
    is_input = not signatures.is_solved_table([column.heading for column in table.columns])
    quantities = _take_quantities(table, kind) if is_input else {}
    columns = {role: one for role, one in columns.items() if one not in quantities.values()}
    labels = _take_labels(table, kind)
    if not any(column.heading for column in table.columns) and "positions" not in columns:
        numeric = [one for one in table.columns if any(map(is_number, table.cells(one)))]
        is_indexed = len(numeric) == 3 <= len(table.rows) and is_count(table.cells(numeric[0]))
        if len(numeric := numeric[is_indexed:]) not in (0, 2):
            cause = f"{table.origin} has no header, so its columns of numbers are unclear"
            raise ValueError(f"{cause}; name them, from: name, x, y, direction, pilot, weight")
        if table.cells(first := table.rows[0]) == ["0", "1"]:
            fix = f"if it is pandas' header, pass {table.reading.option('leave_out', str(first))}"
            table.reading.caution(f"{table.origin}: 0, 1 was taken as the first node; {fix}")
        columns |= dict(zip("xy", numeric, strict=False))
    table.take(columns.values())
    found = {role: table.field(column, labels) for role, column in quantities.items()}
    leave_columns(table, reads_quantities=is_input)
    if not (offered := {**offer(table, columns, labels, kind), **found}):
        wanted = "direction, pilot, weight, " * (kind == "ue") + "x and y, or lat and lon"
        raise ValueError(f"{table.origin} has no column named {wanted}")
    return offered


def _take_quantities(table: Table, kind: str) -> dict[str, Line]:
    """The columns of heights, antennas, powers and minimum rates."""
    found: dict[str, Line] = {}
    # A height goes before z, which may count from the sea, and a stated unit before none.
    ranked = sorted(
        table.columns,
        key=lambda one: (
            "height" not in words.key(one.heading),
            not words.quantity(one.heading)[2],
        ),
    )
    for column in ranked:
        whose, role, _ = words.quantity(column.heading)
        if role and whose in (None, kind) and found.setdefault(role, column) is not column:
            why = f"{shown(found[role].heading)} gives the {role}, and not {shown(column.heading)}"
            table.leave(column, why, warn=True)
    table.take(found.values())
    return found


def read_list(table: Table, role: str) -> Field:
    """The UEs' directions, pilots or weights, or the APs' modes."""
    kind = "ap" if role == "modes" else "ue"
    picked = table.picked or ("mode" if kind == "ap" and _has_modes(table) else None)
    height, width = len(table.rows), len(table.columns)
    is_wide = width > 2 or (width == 2 and words.common_kind(table.cells(table.rows[0])) == kind)
    is_row = height == 1 or (height == 2 and is_wide and not _count_headings(table) and not picked)
    table = _rows_of(table.transposed() if is_row else table, kind)
    if picked:
        named, fits = (
            {},
            [one for one in table.columns if words.key(one.heading) == words.key(picked)],
        )
    else:
        named = named_columns(table, table.columns, kind)
        fits = (
            [named[role]]
            if role in named
            else table.columns * (len(table.columns) == 1 > len(named))
        )
    table.take(fits)
    labels = _take_labels(table, kind)
    if not fits and not picked:
        fits = [one for one in table.columns if one not in named.values()]
        spelt = [one for one in fits if any(map(words.is_direction, table.cells(one)))]
        fits = (
            spelt
            if spelt and role in ("directions", "modes")
            else [c for c in fits if c not in spelt]
        )
        fits = fits[len(fits) == 2 and is_count(table.cells(fits[0])) :]
    if len(fits) != 1:
        cause = f"{table.origin} has no single column {shown(picked) if picked else f'of {role}'}"
        raise ValueError(f"{cause}; name it {role[:-1]!r}, or pick it as {table.origin}:COLUMN")
    table.take(fits)
    fits[0].heading = fits[0].heading or table.names[0]
    return leave_columns(table).field(fits[0], labels)


def _has_modes(table: Table) -> bool:
    return "mode" in map(words.key, table.cells(table.rows[0]))


def lists_both_kinds(table: Table) -> bool:
    """Whether a table holds the positions of APs and of UEs."""
    for side in (table, table.transposed()):
        roles = set(map(words.role, side.cells(side.rows[0], SAMPLE)))
        if any({*way} <= roles for way in positions.WAYS[::2]):
            return _kind_column(dataclasses.replace(side, rows=side.rows[1:])) is not None
    return False


def leave_columns(table: Table, *, reads_quantities: bool = False) -> Table:
    """Leaves out the columns that no role was found for, with a warning if one nearly has one."""
    for column in table.columns[:]:
        name, known = column.heading, ["direction", "pilot", "weight"]
        known += ["height", "antennas"] * reads_quantities
        table.leave(column, f"{shown(name)} is not needed" if name else "no heading")
        near = difflib.get_close_matches(words.key(name), known, n=1, cutoff=0.7)
        said = words.tokens(name) if reads_quantities else []
        near += [_LOOKALIKES[word] for word in said if word in _LOOKALIKES]
        for match in near[:1] if not (words.role(name) or words.quantity(name)[1]) else ():
            table.reading.caution(f"{table.origin}: column {shown(name)} is not used; {match!r} is")
    return table


def _kind_column(table: Table) -> Line | None:
    columns = (one for one in table.columns if table.rows and words.kind(table.rows[0].cell(one)))
    return next((c for c in columns if {*map(words.kind, table.cells(c))} == {"ap", "ue"}), None)


def _count_headings(table: Table) -> int:
    """How many columns start with a known name. "uplink" heads 1s and 0s, but not "downlink"."""
    firsts = table.cells(table.rows[0])
    roles, count = [words.role(first) for first in firsts], 0
    for column, first, role in zip(table.columns, firsts, roles, strict=True):
        if role and words.is_direction(first):
            below = {cell.lower() for cell in table.cells(column)[1:]}
            count += set() < below <= {"0", "1", *words.TRUTHS} and roles.count(role) == 1
        else:
            count += role in words.COLUMN_ROLES
    return count


def _rows_of(table: Table, kind: str) -> Table:
    """A table of its own with one row for each node of a kind, and with headings if any."""
    table.check_size(2 * MAX_SIDE + 1)
    table = dataclasses.replace(table, rows=table.rows[:], columns=table.columns[:])
    table = max(table, table.transposed(), key=_count_headings)
    first, below = table.cells(table.rows[0]), [c for r in table.rows[1:2] for c in table.cells(r)]
    # Taking a misspelt first direction for a header would lose a UE.
    near = (difflib.get_close_matches(words.key(cell), ["uplink", "downlink"]) for cell in first)
    is_misspelt = not any(map(words.role, first)) and any(near)
    # Above a number, the "U" of "E, N, U" is no direction.
    pairs = itertools.zip_longest(first, below, fillvalue="")
    heads = [cell for cell, under in pairs if not (words.is_direction(cell) and is_number(under))]
    is_named = bool(heads) and not any(map(is_value, heads))
    is_named &= any(map(is_value, below)) and not is_misspelt
    # pandas numbers the columns of a plain array and leaves the corner empty.
    is_numbered = first == ["", *map(str, range(len(first) - 1))]
    is_numbered |= first == ["0"] and any(words.is_direction(c) or is_point(c) for c in below)
    if is_named or is_numbered or _count_headings(table):
        for column, name in zip(table.columns, first, strict=True):
            column.heading = "" if is_numbered else name
        table.take(table.rows[:1], "header")
    if not table.rows:
        raise ValueError(f"{table.origin} has a header but no data")
    if kinds := _kind_column(table):
        for row in [row for row in table.rows if words.kind(row.cell(kinds)) != kind]:
            table.leave(row, "the other kind of node")
        if len({*table.cells(kinds)}) == 1:  # Otherwise they are names, such as AP1.
            table.take([kinds], "kind of node")
    table.reading.use(table.rows, f"{kind.upper()}s")
    return table


def _take_labels(table: Table, kind: str) -> list[str] | None:
    """The nodes' names: from a column of text before one of numbers."""
    named, unnamed = [], []
    for column in table.columns:
        if words.meaning(column.heading) in ((None, "names"), (kind, "names")):
            named.append(column)
        elif not words.role(column.heading) and mostly_text(cells := table.cells(column)):
            is_first = column is table.columns[0] and not column.heading
            unnamed += [column] * (is_first or len(set(cells)) == len(cells))
    found = ([one for one in named if mostly_text(table.cells(one))] + named + unnamed)[:1]
    table.take(found, "names")
    return words.labels(table.cells(found[0])) if found else None


def named_columns(table: Table, columns: list[Line], kind: str | None) -> dict[str, Line]:
    """The columns whose headings name a role, for one kind of node or for any."""
    found: dict[str, Line] = {}
    for column in columns:
        whose, role = words.meaning(column.heading)
        if role not in words.COLUMN_ROLES or (kind and whose not in (None, kind)):
            continue
        if found.setdefault(role, column) is not column and role in (*words.UE_ROLES, "x", "y"):
            both = f"both the columns {shown(found[role].heading)} and {shown(column.heading)}"
            raise table.reading.unclear(f"{table.origin} has {both}", "leave_out", str(column))
    return found


def offer(table: Table, columns: dict[str, Line], labels: list[str] | None, kind: str) -> Offer:
    """The lists in the given columns, which are keyed by role."""
    roles = [role for role in columns if role in words.UE_ROLES and kind == "ue"]
    found: dict[str, Field | Proposals] = {r: table.field(columns[r], labels) for r in roles}
    if ("x" in columns) != ("y" in columns):
        raise ValueError(f"{table.origin} has only one of the columns x and y; it needs both")
    way = next((way for way in positions.WAYS if {*way} <= columns.keys()), ())
    if lists := [table.field(columns[role], labels) for role in way]:
        read = functools.partial(positions.from_lists, lists, table.reading)
        # Beside other lists, degrees that cannot be read need not stop the run.
        found["positions"] = {lists[0].parts[0]: read} if found and "latitude" in way else read()
    for role in columns.keys() - {*roles, *way}:
        warn = role == "z" or (role.endswith("itude") and not way)
        table.reading.leave(columns[role], f"{shown(columns[role].heading)} is not used", warn=warn)
    return found
