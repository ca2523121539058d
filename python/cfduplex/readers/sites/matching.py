"""Matches the nodes of one file with those of another, and tells APs from UEs in a matrix."""

import collections
import re
from collections.abc import Sequence

from cfduplex.readers import words
from cfduplex.readers.fields import Field
from cfduplex.readers.reading import Reading, shown

Labels = list[str]


def _key(label: str) -> str:
    parts = [word.lstrip("0") or "0" for word in words.tokens(label)]
    return " ".join(parts[:-1] if parts[1:] and parts[-1] in ("db", "dbm", "linear") else parts)


def _keys(labels: Labels) -> Labels:
    """Labels without case, spacing, leading zeros and a unit, unless those tell two apart."""
    keys = [_key(label) for label in labels]
    return keys if len(set(keys)) == len(set(labels)) else labels


def _numbers(labels: Labels) -> list[int]:
    """The number at the end of each label, or nothing unless all differ."""
    ends = [int(found[0]) for text in labels if (found := re.search(r"\d+$", text[-30:]))]
    return ends if len(set(ends)) == len(labels) else []


def _is_counting(labels: Labels) -> bool:
    return any(_numbers(labels) == list(range(base, base + len(labels))) for base in (0, 1))


def order(labels: Labels, origin: str, wanted: Labels, source: str, reading: Reading) -> list[int]:
    """Where each of the `wanted` nodes is among as many `labels`. Other names are never silent."""
    both, ours, theirs = (labels, wanted), _keys(labels), _keys(wanted)
    for names, where in zip(both, (origin, source), strict=True):
        name, count = collections.Counter(names).most_common(1)[0]
        if count > 1 and ours != theirs and reading.match != "order":
            raise ValueError(f"{where} has the name {shown(name)} twice")
    if {*ours} == {*theirs}:
        return _places(ours, theirs)
    mine, others = map(_numbers, both)
    is_same = bool(mine) and {*mine} == {*others}
    way = reading.match or ("number" if is_same else "order")
    # A bare number is no other name, but the node's own number or its place.
    bare = [one for one in both if all(map(str.isdigit, one))]
    are_counting = all(map(_is_counting, both))
    is_plain = bare and (
        are_counting or (is_same and (mine == others or not _is_counting(bare[0])))
    )
    is_uniform = all(words.share_stem(name, one[0]) for one in both for name in one)
    shares_names = {*ours} & {*theirs} and not (are_counting and is_uniform)
    is_doubtful = shares_names or (is_same and not bare and not is_uniform)
    if (is_doubtful and not reading.match) or (way == "number" and not is_same):
        stranger = labels[min(map(ours.index, {*ours} - {*theirs}))]
        missing = wanted[min(map(theirs.index, {*theirs} - {*ours}))]
        cause = f"{origin} has {shown(stranger)} but not {shown(missing)} of {source}"
        raise reading.unclear(f"{cause}: the names differ", "match", "order", *["number"] * is_same)
    told = (
        f"{origin} and {source} name the nodes differently ({shown(labels[0])}, {shown(wanted[0])})"
    )
    if is_plain or reading.match:
        reading.facts.append(f"{told}; they were matched by {way}")
    else:
        reading.caution(f"{told}; they were matched by {way} (see {reading.option('match')})")
    return _places(mine, others) if way == "number" else list(range(len(labels)))


def _places(keys: Sequence[object], wanted: Sequence[object]) -> list[int]:
    index = {key: at for at, key in enumerate(keys)}
    return [index[key] for key in wanted] if len(index) == len(keys) else list(range(len(keys)))


def with_names_above(matrix: Field, known: list[Labels]) -> Field:
    """The matrix with a title or comment as its header, if that has another file's names."""
    rows, columns = matrix.axes
    for names in ({key for key in map(_key, labels) if not key.isdigit()} for labels in known):
        is_lost = len(names) == matrix.values.shape[1] and not names & {
            *map(_key, columns.labels or ())
        }
        for cells in matrix.above if is_lost else ():
            found = words.labels([cell for cell in cells if _key(cell) in names])
            if sorted(map(_key, found)) == sorted(names):
                return matrix.but(axes=(rows, columns._replace(labels=found)))
    return matrix


def rows_are_aps(
    matrix: Field,
    known: Sequence[list[Labels]],
    listed: list[Field],
    sizes: Sequence[set[int]] | None,
    reading: Reading,
) -> bool:
    """The orientation of gains, from the first of labels, the nodes' counts and the corner to tell.

    `sizes` has the possible counts of APs and of UEs where no list over the UEs is needed.
    """
    if reading.rows or matrix.rows == "aps":
        return "aps" in (reading.rows, matrix.rows)
    rows, columns = matrix.values.shape[:2]
    counts = {len(one.values) for one in listed} & {rows, columns} if rows != columns else set()
    # A corner "AP" heads the row labels, unless it may as well head a row of plain numbers.
    kind, header = words.kind(matrix.corner), matrix.axes[1].labels or ()
    by_corner = {kind == "ap"} if kind and not all(map(str.isdigit, header)) else set()
    by_count = {count == columns for count in counts}
    for side, found in enumerate(sizes if sizes and not listed and rows != columns else ()):
        by_count |= {(count == columns) == side for count in found & {rows, columns}}
    evidence = _by_labels(matrix, known) or by_count or by_corner
    if len(evidence) == 1 or rows == columns == 1 or not (evidence or listed or sizes):
        return evidence != {False}
    if not evidence and listed and rows != columns:
        raise misfit(matrix, listed[0], reading)
    cause = "its labels disagree on" if evidence else "nothing in it says"
    question = f"{cause} whether the {matrix.rows or 'rows'} are APs or UEs"
    raise reading.unclear(f"{matrix.origin} is {rows} × {columns} and {question}", "rows")


def misfit(matrix: Field, listed: Field, reading: Reading) -> ValueError:
    """The error for gains of which neither side is as long as a list over the UEs."""
    rows, columns, *setups = matrix.values.shape
    stack = f" in each of {setups[0]} setups (see {reading.option('stack_axis')})" if setups else ""
    cause = f"is {rows} × {columns}{stack}, but {listed.origin} has {len(listed.values)} entries"
    return ValueError(f"{matrix.origin} {cause}; it must have one for each UE")


def _by_labels(matrix: Field, known: Sequence[list[Labels]]) -> set[bool]:
    """`known` has the names that other files give to the APs, and to the UEs."""
    named, matched = set(), set()
    for side, (labels, _, beside) in enumerate(matrix.axes):
        named |= {side == 1} if {*beside} & {*words.UE_ROLES} else set()
        if labels and not all(map(str.isdigit, labels)):
            named |= {(kind == "ue") == side} if (kind := words.common_kind(labels)) else set()
            keys = {*_keys(labels)}
            matched |= {at == side for at in (0, 1) for one in known[at] if {*_keys(one)} == keys}
    kinds = [kind for word in words.tokens(matrix.corner) if (kind := words.kind(word))]
    if len(set(kinds)) == 2:  # "AP/UE" names the rows, then the columns.
        named = named or {kinds[0] == "ap"}
    return matched if len(matched) == 1 else named
