"""Turns a table with one row for each link, such as ap, ue, gain, into a matrix."""

import functools
import itertools
import operator
import re
from typing import Any

import numpy as np

from cfduplex.readers import words
from cfduplex.readers.fields import Axis, Field
from cfduplex.readers.formats.variables import LIMIT, MAX_SIDE
from cfduplex.readers.reading import shown
from cfduplex.readers.tables import layout, nodes
from cfduplex.readers.tables.cells import is_blank, is_text, small_number
from cfduplex.readers.tables.table import BETWEEN, Line, Table

_ENDS = [
    re.compile(rf"({end})(aps?|ues?|node)?(id|idx|index|name|no)?")
    for end in ("tx|transmitter|source|src|from|sender", "rx|receiver|target|dst|destination|to")
]
_LEVELS = {"db", "dbm", "rsrp", "rssi", "rss", "power"}


def read(table: Table, is_cross: bool) -> Field | None:
    """The matrix, with a row for each AP or else each transmitter, if it is a list of links."""
    header = dict(zip(table.columns, table.cells(table.rows[0], 64), strict=False))
    ends = [[c for c in header if words.meaning(header[c]) == (k, "names")] for k in ("ap", "ue")]
    rows: str | None = "aps" if all(ends) else "transmitters"
    if rows != "aps":
        ends = [[c for c in header if end.fullmatch(words.key(header[c]))] for end in _ENDS]
    if not all(ends) and [*map(words.role, header.values())][2:] == ["gain"]:  # As in m, k, beta.
        rows, ends = None, [[c] * _names_repeat(table, c) for c in table.columns[:2]]
    if not all(ends):
        _refuse_unnamed_ends(header, table)
        return None
    if len(table.rows) < 2 or not (table.columns[2:] or _names_repeat(table, ends[0][0])):
        return None
    roles = {c: words.role(name) for c, name in header.items() if c not in ends[0] + ends[1]}
    fits = _gain_columns({column: header[column] for column in roles}, table)
    for column, name in header.items():
        column.heading = name
        if roles.get(column) in words.UE_ROLES:
            table.leave(column, f"{shown(name)} is not used in a list of links", warn=True)
    table.take(columns := [ends[0][0], ends[1][0]], "the ends of a link")
    table.take(fits)
    names, (lines, starts, stops, texts) = _read_links(
        nodes.leave_columns(table), columns + fits, is_cross
    )
    for name in (one for one in names[0] if one in names[1] and words.kind(one) and not is_cross):
        raise ValueError(f"{table.origin} has {shown(name)} at both ends; keep links of one way")
    is_sparse = len(lines) < len(names[0]) * len(names[1])
    labels = [_in_order([*known], is_sparse, table) for known in names]
    ranks = [
        np.argsort([known[name] for name in one]) for one, known in zip(labels, names, strict=True)
    ]
    cells, where = (ranks[0][starts], ranks[1][stops]), f"{table.origin}, {table.rows[0].noun}"
    values = np.full([*map(len, labels)], np.nan)
    listed = np.full(values.shape, -1, dtype=np.int32)  # Each link's place in the list.
    values[cells], listed[cells] = [*map(small_number, texts)], range(len(lines))

    def link(m: int, k: int) -> str:
        return f"link from {shown(labels[0][m])} to {shown(labels[1][k])}"

    def place(m: int, k: int) -> str:
        found = f"{where} {lines[listed[m, k]]}, {fits[0]} is {shown(texts[listed[m, k]].strip())}"
        return found if listed[m, k] >= 0 else f"{table.origin} lists no {link(m, k)}"

    for at in np.flatnonzero(listed[cells] != np.arange(len(lines)))[:1]:
        m, k = cells[0][at], cells[1][at]
        raise ValueError(f"{where} {lines[listed[m, k]]} repeats the {link(m, k)}")
    for at in (at for at in np.flatnonzero(np.isnan(values[cells])) if not is_blank(texts[at])):
        raise ValueError(f"{place(cells[0][at], cells[1][at])}; it must be a number")
    table.reading.facts.append("Links: numbered nodes go by number, others by first appearance")
    captions, axes = (header[fits[0]], *table.captions), (Axis(labels[0]), Axis(labels[1]))
    return Field(table.origin, values, captions, (*fits,), place, axes=axes, rows=rows)


def _names_repeat(table: Table, column: Line) -> bool:
    heading, *cells = table.cells(column)
    return len({*cells}) < len(cells) and words.role(heading) in (None, "names")


def _refuse_unnamed_ends(header: dict[Line, str], table: Table) -> None:
    """Two columns of recurring IDs beside a column of levels are no matrix."""
    levels = [
        column
        for column, name in [*header.items()][1:]
        if words.speaks_of(name, "gain") or {*words.tokens(name)} & _LEVELS
    ]
    others = (c for c in header if c not in levels and words.role(header[c]) in (None, "names"))
    ids = [c for c in others if levels and not table.reading.rows and _has_ids(table, c)]
    if len(ids) > 1:
        found = f"{shown(header[ids[0]])} and {shown(header[ids[1]])}"
        cause = f"{table.origin} looks like a list of links between {found}"
        fix = "head the columns of the links ap, ue, gain, or if it is a matrix"
        raise table.reading.unclear(f"{cause}; {fix}", "rows")


def _has_ids(table: Table, column: Line) -> bool:
    """Whether a column has recurring names, or whole numbers that are not all losses in dB."""
    cells = table.cells(column)[1:]
    if not 1 < len(ids := {*cells}) < len(cells):
        return False
    if all(map(str.isdecimal, ids)):
        return not all(30 < small_number(one) < 250 for one in ids)
    return all(map(is_text, ids))


def _gain_columns(header: dict[Line, str], table: Table) -> list[Line]:
    """The one column that is named as gains, or else has such a word, or else no other meaning."""
    free = [c for c in header if words.role(header[c]) not in (*words.COLUMN_ROLES, "other")]
    named = [c for c in free if words.role(header[c]) == "gain"]
    named = named or [c for c in free if words.speaks_of(header[c], "gain")]
    fits = named or [c for c in free if header[c] and words.role(header[c]) != "names"] or free
    cause = f"{table.origin} lists links, but not in exactly one column named 'gain'"
    if len(fits) != 1:
        fix = f"; pass {table.reading.option('leave_out', str(fits[-1]))}" if fits else ""
        raise ValueError(cause + fix)
    if not named and {*words.tokens(name := header[fits[0]])} - {"value", *words.UNITS}:
        table.reading.caution(f"{table.origin}: the column {shown(name)} was taken as the gains")
    return fits


def _read_links(table: Table, columns: list[Line], is_cross: bool) -> tuple[list[Any], list[Any]]:
    """The index of each name at both ends, and the links' lines, indices and gains as text."""
    (header, *rows), reading = table.rows, table.reading
    names: list[dict[str, int]] = [{}] * 2 if is_cross else [{}, {}]  # Cross links share nodes.

    def index(known: dict[str, int], text: str) -> int:
        if (found := known.setdefault(words.labels([text])[0], len(known))) == MAX_SIDE:
            raise ValueError(f"{table.origin} names over {MAX_SIDE} nodes at one end; {LIMIT}")
        return found

    start_of, stop_of = (functools.cache(functools.partial(index, known)) for known in names)
    pick = operator.itemgetter(*(column.key - 1 for column in columns))
    padding, heading, links = BETWEEN * max(columns).key, header.cell(columns[2]), list[Any]()
    for number, record in itertools.chain(((r.key, r.record) for r in rows), table.rest or ()):
        start, stop, gain = pick((record + padding).split(BETWEEN))
        is_usual = (
            start.strip() and stop.strip() and record[0] not in "#%/" and gain.strip() != heading
        )
        if is_usual or _is_link(Line(table.origin, header.noun, number, record), table, columns):
            links += number, start_of(start), stop_of(stop), gain
    if not links:
        raise ValueError(f"{table.origin} lists no links")
    reading.use([header], "header")
    role = "links" + ", as are those below" * bool(table.rest)
    reading.use([row for row in rows if not reading.fates[row]], role)
    return names, [links[at::4] for at in range(4)]


def _is_link(row: Line, table: Table, columns: list[Line]) -> bool:
    """Whether an odd row is a link all the same. If not, it is left out or refused."""
    start, stop, gain = (row.cell(column) for column in columns)
    is_repeated = row.start == table.rows[0].start
    if is_repeated or layout.is_comment(row, table.rows[-1], {columns[2].key - 1}, table):
        table.reading.leave(row, "a comment, or the header again")
    elif start and stop:
        return True
    elif gain and not words.is_total(row.start[0]):
        raise ValueError(f"{row.place(columns[bool(start)])}; a link needs two names and a number")
    table.reading.leave(row, "it names no link", warn=any(row.start))
    return False


def _in_order(labels: list[str], is_sparse: bool, table: Table) -> list[str]:
    """Numbered nodes in numeric order, unless a complete list of other numbers gives its own."""
    if not all(words.share_stem(label, labels[0]) for label in labels):
        return labels
    numbers = {one: [int(w[:30]) for w in words.tokens(one) if w.isdecimal()] for one in labels}
    ordered = sorted(labels, key=numbers.__getitem__)
    if is_sparse or ordered == labels or max(numbers.values())[-1] <= len(labels):
        return ordered
    cause = f"{table.origin}: the nodes go by first appearance ({', '.join(labels[:3])}, …)"
    table.reading.caution(f"{cause}, and lists without names must follow that")
    return labels
