"""Gives each row and column of a matrix its role: gains, labels, or a list beside the gains."""

import re
import warnings

import numpy as np

from cfduplex._arguments import Bools, Floats
from cfduplex.readers import words
from cfduplex.readers.fields import Axis, Field
from cfduplex.readers.formats.variables import LIMIT, MAX_SIDE
from cfduplex.readers.reading import shown
from cfduplex.readers.tables import nodes
from cfduplex.readers.tables.cells import is_count, is_number, is_text, mostly_text, small_number
from cfduplex.readers.tables.table import SAMPLE, Line, Table


def read(table: Table) -> Field:
    """The gains of a table, with whatever stands beside them."""
    table.check_size(MAX_SIDE + 64)
    sides, rows, columns = (table, table.transposed()), table.rows, table.columns
    _move_labels_first(table)
    lists = [_list_columns(side) for side in sides]
    table.take(line for found in lists for line in found.values())
    top, left = _label_lines(_with_gains(table))
    header, names = rows[:top], columns[:left]
    corner = " ".join(row.cell(column) for row in header for column in names)
    table.take(header, "header")
    names.sort(key=lambda column: not mostly_text(table.cells(column)))
    for column in names[1:]:
        table.leave(column, "more names")
    table.take(names[:1], "names")
    for side, labels in zip(sides, (names, header), strict=True):
        _leave_other_quantities(side, labels[0] if labels else None)
    _refuse_torn_numbers(_with_gains(table))
    values, is_word = table.numbers()
    for side in sides[::-1]:
        values, is_word = values.T, is_word.T
        if len(kept := _keep_gains(side, values, is_word)) < len(values):
            values, is_word = values[kept], is_word[kept]
    for row in rows if table.delimiter == " " and table.reading.blank_is_no_link else ():
        if columns and columns[0].key <= row.width < columns[-1].key:  # Spaces hide which is empty.
            raise ValueError(f"{table.origin}, {row} lacks cells; write NaN, to show which")
    axes = _axis(_with_gains(table), lists[0], left), _axis(sides[1], lists[1], top)
    captions = rows[0].cell(columns[0]), corner, " ".join(axes[1].labels or ())[:200]
    matrix = Field(table.origin, values, captions + table.captions, axes=axes, corner=corner)
    matrix = matrix.but(place=lambda m, k: rows[m].place(columns[k]), above=table.above)
    matrix.refuse(is_word, "it must be a number")
    return matrix


def _with_gains(table: Table) -> Table:
    if not any(is_number(row.cell(column)) for row in table.rows for column in table.columns):
        if len(table.rows) == 1:
            raise ValueError(f"{table.origin} has a header but no data")
        flags = f"{table.reading.option('aps')} and {table.reading.option('ues')}"
        raise ValueError(f"{table.origin} holds no matrix of gains; positions go in {flags}")
    return table


def _move_labels_first(table: Table) -> None:
    heading, *lasts = table.cells(table.columns[-1], 1 + SAMPLE)
    if len(lasts) > 1 and all(map(is_text, lasts)) and words.role(heading) != "other":
        firsts, lasts = (table.cells(table.columns[at])[1:] for at in (0, -1))
        if any(map(is_number, firsts)) and not _are_ids(firsts) and len({*lasts}) == len(lasts):
            table.columns.insert(0, table.columns.pop())


def _list_columns(table: Table) -> dict[str, Line]:
    """The columns that hold directions, pilots, weights or coordinates rather than gains."""
    spelt, named = {}, []
    for column in (one for one in table.columns if not is_number(table.rows[0].cell(one))):
        column.heading = (cells := table.cells(column, SAMPLE))[0]
        if not any(map(is_number, cells)) and 2 * sum(map(words.is_direction, cells)) > len(cells):
            spelt["directions"] = column
        elif not words.is_direction(column.heading) and not table.keeps(column):
            # A name in the corner heads its column only if the rest of its row is a header.
            is_corner = column is table.columns[0]
            named += [column] * (not is_corner or mostly_text(table.cells(table.rows[0])[1:]))
    return nodes.named_columns(table, named, None) | spelt


def _label_lines(table: Table) -> tuple[int, int]:
    """How many rows at the top, and columns at the left, hold labels."""
    height, width, labels = len(table.rows), len(table.columns), table.reading.labels
    row, column = table.cells(table.rows[0]), table.cells(table.columns[0])
    corner, top = row[0], height > 1 and mostly_text(row[width > 1 :])
    start = height > 1 and not (is_number(corner) and not _are_ids([corner]))
    firsts = enumerate(table.columns[: min(3, width - 1)], 1)
    left = max((at for at, one in firsts if mostly_text(table.cells(one)[start:])), default=0)
    if labels is not None:
        return top or labels in ("columns", "both"), left or labels in ("rows", "both")
    inner = table.columns[min(max(left, 1), width - 1) : 41]
    gains = np.array([small_number(r.cell(c)) for r in table.rows[height > 1 : 41] for c in inner])
    names_axes = sum(bool(words.kind(word)) for word in words.tokens(corner)) > 1
    is_heading = not corner or words.role(corner) in ("names", "gain") or names_axes

    def numbers_nodes(cells: list[str], line: str, has_corner: bool) -> bool:
        is_headed = has_corner and is_heading and _are_ids([*filter(is_number, cells)])
        return is_headed or _are_no_gains(cells, line, gains[np.isfinite(gains)], table)

    are_both = not (top or left) and _are_ids([*filter(is_number, row[1:])])
    are_both = are_both and _are_ids(column[1:])
    is_zero = are_both and small_number(corner) == 0 and numbers_nodes(row[1:], "row", False)
    if are_both and (is_zero or not is_number(corner)):
        return 1, 1
    is_row_first = height > 1 and not (height > 2 and is_count(column))
    has_corner, top = top, top or (is_row_first and numbers_nodes(row[left:], "row", left > 0))
    return top, left or (width > 1 and numbers_nodes(column[top:], "column", has_corner))


def _are_ids(cells: list[str]) -> bool:
    ids = {small_number(cell) for cell in cells}
    return len(ids) == len(cells) > 0 and all(id_ >= 0 and id_.is_integer() for id_ in ids)


def _are_no_gains(cells: list[str], line: str, gains: Floats, table: Table) -> bool:
    """Whether a first row or column of whole numbers cannot be gains like the rest."""
    if not gains.size or not _are_ids(cells):
        return False
    ids, low, high = np.array([small_number(cell) for cell in cells]), gains.min(), gains.max()
    if len(ids) == 1:
        return bool(ids[0] > 0 and (high < -50 or 0 < high < 1e-5))
    are_counted = ids[0] <= 1 and (np.diff(ids) == 1).all()
    is_long_count = are_counted and len(ids) > 2 and (low < 0 or high <= 1 or low >= 30)
    if high < -20 or (high < 1e-3 and ids.max() > 1) or is_long_count:
        return True
    is_no_loss = 40 < low <= high < 250 and (0 < ids.min() < 20 or ids.max() > 250)
    if are_counted or is_no_loss or (low < 0 and ids.min() > max(high, 60)):
        cause = f"the first {line} counts {cells[0]}, {cells[1]}, … and may hold labels or gains"
        raise table.reading.unclear(f"{table.origin}: {cause}", "labels")
    return False


def _leave_other_quantities(table: Table, labels: Line | None) -> None:
    """Heads the rows, and leaves out those whose names or units show that they are no gains."""
    for row in table.rows[:]:
        row.heading = row.cell(labels) if labels else ""
        if words.is_other_quantity(row.heading) and not table.keeps(row):
            is_filled = any(table.cells(row, SAMPLE))
            why = "was left aside as no gain" if is_filled else "is empty"
            table.leave(row, f"{shown(row.heading)} {why}", doubt=is_filled)
    count = sum(any(is_number(row.cell(c)) for c in table.columns[:SAMPLE]) for row in table.rows)
    if count > MAX_SIDE:
        raise ValueError(f"{table.origin} has gains for {count} nodes on one side; {LIMIT}")


def _keep_gains(table: Table, values: Floats, is_word: Bools) -> list[int]:
    """Leaves out the rows whose cells cannot be gains like the others, and gives the rest."""
    rows, reading = table.rows[:], table.reading
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    is_unlike = _unlike(low, high) & (
        values.shape[1] > 1 and not words.is_over_noise(table.captions)
    )
    is_summary = np.array([words.may_sum_up(row.heading) for row in rows])
    for at, row in enumerate(rows):
        name, beside = row.heading, rows[max(at - 1, 0) : at] + rows[at + 1 : at + 2]
        is_node = words.kind(name) and not words.role(name)
        if table.keeps(row) or is_node or any(words.share_stem(name, r.heading) for r in beside):
            continue
        why, is_void = "", np.isnan(high[at]) and not row.record
        if is_unlike[at]:
            why = f"has values from {low[at]:g} to {high[at]:g}, unlike the gains"
        elif is_summary[at] and _sums_up(values[at], values[~is_summary]):
            why = "sums up the others"
        elif is_void and reading.blank_is_no_link and not is_word[at].any():
            reading.caution(f"{row.origin}, {row} is a node without links; {reading.either(row)}")
        elif is_void and (not is_word[at].any() or any(map(is_text, table.cells(row)))):
            why = "holds no numbers"
        if is_unlike[at] and not name:
            fix = f"add a header that says what it is, or pass {reading.either(row)}"
            raise ValueError(f"{row.origin}, {row} {why}; {fix}")
        if why:
            table.leave(row, f"{shown(name) if name else 'it'} {why}", doubt=True)
    kept = set(table.rows)
    return [at for at, row in enumerate(rows) if row in kept]


def _sums_up(line: Floats, others: Floats) -> bool:
    """Whether a line is the largest, least, mean, median or sum of the others, to rounding."""
    ways = np.nanmax, np.nanmin, np.nanmean, np.nanmedian, np.nansum
    with warnings.catch_warnings(action="ignore"):  # Of blank lines and infinities.
        found = (np.allclose(line, way(others, axis=0), 1e-3, 0, equal_nan=True) for way in ways)
        return min(others.shape) > 1 and any(found)


def _unlike(low: Floats, high: Floats) -> Bools:
    """Which lines stand apart from real-world gains in dB, linear gains or losses in dB."""
    for is_gain, is_apart, is_real in (
        (high < -20, (low > -20) & (high > 0), high < -50),
        ((low >= 0) & (high < 1e-3), high > 1, (high > 0) & (high < 1e-5)),
        (low >= 50, (low >= 0) & (high > 0) & (high < 30), low >= 60),
    ):
        if (is_gain | is_apart | np.isnan(high)).all() and 2 * sum(is_real & is_gain) > sum(
            is_gain
        ):
            return np.asarray(is_apart)
    return np.zeros(len(low), dtype=bool)


def _axis(table: Table, lists: dict[str, Line], is_labelled: int) -> Axis:
    labels = words.labels([row.heading for row in table.rows]) if is_labelled else None
    odd = [row for row in table.rows if not words.kind(row.heading) and not table.keeps(row)]
    if 2 * len(odd) >= len(table.rows):
        odd = [row for row in odd if words.ends_in_quantity(row.heading)]
    if labels and 0 < 2 * len(odd) < len(labels):
        cause = f"{shown(odd[0].heading)} is not named like the other nodes, but was taken as one"
        table.reading.caution(f"{table.origin}: {cause}; pass {table.reading.either(odd[0])}")
    return Axis(labels, tuple(table.rows), nodes.offer(table, lists, labels, "ue"))


def _refuse_torn_numbers(table: Table) -> None:
    """One column of "-80,5" looks like two."""
    if table.delimiter == "," and len(table.columns) == 2 and table.reading.decimal is None:
        texts = [",".join(table.cells(row)) for row in table.rows]
        if all(re.fullmatch(r"-\d+,\d+", text) for text in texts):
            cause = f"{table.origin}, {table.rows[0]}: {texts[0]!r} may be one number or two"
            raise table.reading.unclear(cause, "decimal")
