"""Tells a table's header and data from the titles, units, comments and footers around them."""

import collections
import dataclasses
import itertools
import re

from cfduplex.readers import words
from cfduplex.readers.formats.variables import LIMIT, MAX_SIDE
from cfduplex.readers.reading import shown
from cfduplex.readers.tables.cells import is_count, is_number, is_text, is_value
from cfduplex.readers.tables.table import BETWEEN, NOTHING, Line, Records, Table, cells_of

MAX_ROWS = 2 * MAX_SIDE + 256  # One table may list both the APs and the UEs.
COMMENT_MARKS = ("#", "%", "//", "```")


def fill(table: Table, noun: str, records: Records) -> Table:
    """An empty table with the header, as its first row if there is one, and the data."""
    origin, reading, rows, gaps = table.origin, table.reading, table.rows, []
    for number, record in records:
        if not record.strip(NOTHING):
            gaps += [number] * (BETWEEN in record)
            continue
        rows.append(row := Line(origin, noun, number, record))
        if row.width > MAX_SIDE + 64:
            raise ValueError(f"{origin}, {row} has {row.width} cells; {LIMIT}")
        if len(rows) == MAX_ROWS:
            table = dataclasses.replace(table, rest=records)
            break
    reading.enter(rows)
    for row in rows[:] if reading.leave_out else ():
        label = [] if _rank(row.start)[0] else row.start[:1]  # In a header, it names a column.
        if reading.names("leave_out", row, *label):
            table.leave(row, "as asked")
    _Layout(table).strip()
    for number in (number for number in gaps if rows[0].key < number < rows[-1].key):
        reading.leave(Line(origin, noun, number), "empty", warn=reading.blank_is_no_link)
    width = max(row.width for row in rows)
    empty = table.columns[:] = [Line(origin, "column", index + 1) for index in range(width)]
    reading.enter(empty)
    for row in rows:
        empty = [column for column in empty if not row.cell(column).strip(NOTHING)]
    for column in table.columns[:]:
        if reading.names("leave_out", column, rows[0].cell(column)):
            table.leave(column, "as asked")
        elif column in empty:
            table.leave(column, "empty", warn=reading.blank_is_no_link)
    if table.delimiter != BETWEEN and all(row.record.count(BETWEEN) >= width for row in rows):
        reading.leave(Line(origin, "column", width + 1), "empty")
    if not table.columns:
        raise ValueError(f"{origin} holds no data")
    return table


class _Layout:
    """The columns in which the last rows mostly hold values show what the other rows are."""

    def __init__(self, table: Table) -> None:
        self.table, filled = table, [row for row in table.rows if re.search(r"\w", row.record)]
        plain = [row for row in filled if not _is_marked(row)] or filled
        self.columns = _value_columns(plain) or _value_columns(filled)
        self.comments = {
            r for r in table.rows if plain and is_comment(r, plain[-1], self.columns, table)
        }
        if self.comments >= {*filled}:
            raise ValueError(f"{table.origin} holds no data")
        # "Frequency,3.5" is a setting rather than data if known names of columns follow.
        opening = next((row for row in table.rows[:-1] if not _is_setting(row)), table.rows[0])
        start = opening.key if _rank(opening.start)[0] else 0
        data = [row for row in table.rows if row not in self.comments]
        full = (row.key > start and _is_full(cells_of(row.record), self.columns) for row in data)
        first = next(itertools.compress(itertools.count(), full), 0)
        while first and self._is_partial_data(data[first - 1], data[first]):
            first -= 1
        self.body = data[first:]

    def strip(self) -> None:
        """Leaves the header, joined with its units, as the first row, with only data below it."""
        table, top = self.table, {}
        for row in itertools.takewhile(lambda row: row is not self.body[0], table.rows):
            top[row] = cells = cells_of(row.record)
            if row in self.comments:
                mark = cells[0].lstrip("#%/` ")
                cells[:1] = [] if table.delimiter == " " and not mark else [mark]
        named = [(names, row) for row, cells in top.items() if (names := self._names(row, cells))]
        names, header = max(named[::-1], key=lambda one: _rank(one[0])) if named else ([], None)
        for row in table.rows[len(top) :]:
            if row in self.comments or (header and row.start == header.start):
                table.leave(row, "a comment" if row in self.comments else "the header again")
        for row, cells in top.items():
            is_below, has_values = header and row.key > header.key, any(map(is_value, cells))
            if is_below and any(map(words.is_unit, cells)) and not has_values:
                pairs = itertools.zip_longest(names, cells, fillvalue="")
                names = [f"{name} ({unit})" if words.key(unit) else name for name, unit in pairs]
                table.take([row], "units")
            elif row is not header and (row in self.comments or not is_below):
                table.above.append(cells)
                table.leave(row, "a comment" if row in self.comments else "a title")
                if has_values and not header and row not in self.comments:
                    table.reading.caution(f"{row.origin}, {row} was taken as a title, not as data")
            elif is_below and not has_values:
                is_plain = words.role(cells[0]) == "names" or not words.key("".join(cells))
                table.leave(row, f"{shown(cells[0])} has no values", warn=not is_plain)
        if header:
            table.rows[0] = Line(table.origin, header.noun, header.key, BETWEEN.join(names))
        if any(map(_is_measure, names)):
            table.reading.caution(f"{table.origin}, {header} was taken as the header, not as data")
        while self.columns and not table.rest and table.rows[1:] and (why := self._footer()):
            table.leave(table.rows[-1], why, doubt=True)

    def _names(self, row: Line, cells: list[str]) -> list[str]:
        """The name of each column if a row above the data can be the header, or else nothing."""
        columns, body, is_spaced = self.columns, self.body, self.table.delimiter == " "
        if not columns or all(words.is_unit(cell) or not words.key(cell) for cell in cells):
            return []
        width = max(max(columns) + 1, min(one.width for one in body))
        has_row_names = 0 not in columns or is_count([one.start[0] for one in body])
        is_short = 1 < len(cells) == width - 1 and cells[0] and row not in self.comments
        if is_short and has_row_names and words.role(cells[0]) not in ("names", "gain"):
            cells = ["", *cells]  # R leaves out the cell above the row names.
        named = [cells[column] for column in columns if column < len(cells) and cells[column]]
        # A comment, a setting or a sentence is no header, unless it has known names.
        is_sentence = is_spaced or (
            BETWEEN + " " in row.record and BETWEEN + " " not in body[0].record
        )
        is_long = is_sentence and len(cells) > max(one.width for one in body)
        is_setting = len(cells) < width and any(map(is_value, cells))
        is_prose = is_spaced and bool({"and", "by", "for", "in", "of", "the"} & {*cells})
        is_remark = row in self.comments and (is_spaced or cells[0])
        known = sum(bool(words.role(cell) or words.kind(cell)) for cell in cells)
        is_aligned = not is_spaced or (len(cells) == width and not is_prose)
        is_known = 2 * known > sum(map(bool, cells)) or (is_aligned and _count_roles(named))
        count = len(named) + (0 in columns and not cells[0])  # pandas has no name above its index.
        is_header = is_known or not (is_long or is_setting or is_prose or is_remark)
        return cells if 2 * count > len(columns) and is_header else []

    def _is_partial_data(self, row: Line, below: Line) -> bool:
        """Whether a row holds no text but for its labels, and yet is no title."""
        cells = cells_of(row.record)
        if any(map(is_text, cells[0 not in self.columns :])):  # As in a link without its gain.
            ours, theirs = (
                [at for at, c in enumerate(r.start) if is_text(c)] for r in (row, below)
            )
            has_cells = row.record.count(BETWEEN) >= max(self.columns, default=0)
            is_alike = ours == theirs and has_cells and row is not self.table.rows[0]
            return is_alike and not any(map(words.role, cells))
        if not any(map(words.key, cells)):
            return False
        is_bare = row is not self.table.rows[0] and self._is_bare_node(row, below)
        return any(map(is_value, cells)) or not is_text(cells[-1]) or is_bare

    def _is_bare_node(self, row: Line, beside: Line) -> bool:
        """Whether a row with nothing but a name is a node whose values are missing."""
        name, other = row.start[0], beside.start[0]
        is_name = is_text(other) and name.count(" ") == other.count(" ") and not words.role(name)
        is_unlinked = self.table.reading.blank_is_no_link and len(row.start) > 1 and is_name
        return is_unlinked or words.share_stem(name, other) or self.table.keeps(row, name)

    def _footer(self) -> str | None:
        """Why the last row is no node, if it is none."""
        above, row = self.table.rows[-2:]
        name, *cells = filter(None, cells_of(row.record))
        if words.is_total(name) and not any(map(words.is_direction, cells)):
            return None if self.table.keeps(row, row.start[0]) else f"{shown(name)} is a total"
        is_lone = not cells and (len(self.columns) > 1 or " " in name) and is_text(name)
        return (
            f"{shown(name)} has no values"
            if is_lone and not self._is_bare_node(row, above)
            else None
        )


def is_comment(row: Line, other: Line, columns: set[int], table: Table) -> bool:
    """Whether a row is a comment, rather than that of a node whose name starts with a mark."""
    label = row.start[0]
    if not _is_marked(row) or table.keeps(row, label, label[0]):
        return False
    name = label.lstrip("#%/`")
    if not name or not _is_full([name, *cells_of(row.record)[1:]], columns):
        return True
    if is_out := 0 in columns or name[0].isspace() or words.share_stem(name, other.start[0]):
        table.reading.leave(row, f"{shown(label)} is commented out", warn=True)
    elif not name[0].isdigit():
        cause = f"{row.origin}, {row} may be a comment, or a node named {shown(label)}"
        raise ValueError(f"{cause}; pass {table.reading.either(row)}")
    return is_out


def _value_columns(rows: list[Line]) -> set[int]:
    found = []
    for cells in (cells_of(row.record) for row in rows[-40:]):
        values = {index for index, cell in enumerate(cells) if is_value(cell)}
        # "D" beside numbers is rather the fourth of A, B, C, D than downlink.
        found.append(values - {0} or values if cells[0].isalpha() and not cells[0][1:] else values)
    typical = [columns for columns in found if 2 * len(columns) > max(map(len, found))]
    counts = collections.Counter(itertools.chain(*typical))
    return {index for index, count in counts.items() if 2 * count >= len(typical)}


def _is_marked(row: Line) -> bool:
    name = row.start[0]  # "#3" is a label, "#N/A" and "#REF!" are a spreadsheet's failed cells.
    start = name if row.width == 1 else row.record  # Quotes make a name only beside other cells.
    return start.startswith(COMMENT_MARKS) and not name[1:].isdigit() and is_text(name)


def _is_full(cells: list[str], columns: set[int]) -> bool:
    return 2 * sum(is_value(cells[index]) for index in columns if index < len(cells)) > len(columns)


def _is_setting(row: Line) -> bool:
    return row.width == 1 or (row.width == 2 and is_text(row.start[0]) and is_number(row.start[1]))


def _rank(names: list[str]) -> tuple[bool, bool]:
    """Among possible headers, known names go before others, and those before units or bad data."""
    is_units = 2 * sum(map(words.is_unit, names)) >= sum(map(bool, names))
    known = sum(words.role(name) in (*words.COLUMN_ROLES, "names", "gain") for name in names)
    is_known = known > 1 and not any(map(is_value, names))
    return is_known, not (is_units or any(map(_is_measure, names)))


def _count_roles(cells: list[str]) -> int:
    return sum(words.role(cell) in words.COLUMN_ROLES and not is_value(cell) for cell in cells)


def _is_measure(cell: str) -> bool:
    """Whether a cell is a number that would hardly name a node."""
    return is_number(cell) and (cell[0] in "-−" or "e-" in cell.lower())
