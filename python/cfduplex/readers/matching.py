"""Matches the nodes of one file with those of another, and tells APs from UEs in a matrix."""

import re
from collections.abc import Sequence

from cfduplex.readers import words
from cfduplex.readers.matrices import Matrix
from cfduplex.readers.nodes import UE_ROLES, Nodes
from cfduplex.readers.reading import Reading, shown


def _keys(labels: Sequence[str]) -> list[str]:
    """Labels without case, spacing and leading zeros, unless those tell two of them apart."""
    keys = [" ".join(word.lstrip("0") or "0" for word in words.tokens(text)) for text in labels]
    return keys if len(set(keys)) == len(set(labels)) else list(labels)


def _numbers(labels: Sequence[str]) -> list[str]:
    """The number at the end of each label, or nothing unless all differ."""
    ends = [found[1] for text in labels if (found := re.search(r"0*(\d{1,9})$", text[-30:]))]
    return ends if len(set(ends)) == len(labels) else []


def _is_counting(labels: Sequence[str]) -> bool:
    numbers = [int(number) for number in _numbers(labels)]
    return any(numbers == list(range(base, base + len(labels))) for base in (0, 1))


def order(
    labels: Sequence[str], origin: str, wanted: Sequence[str], source: str, reading: Reading
) -> list[int]:
    """Where each of the `wanted` nodes is among as many `labels`."""
    unchanged = list(range(len(labels)))
    ours, theirs = _keys(labels), _keys(wanted)
    if ours == theirs or (_is_counting(labels) and _is_counting(wanted)):
        return unchanged
    for names, where in ((labels, origin), (wanted, source)):
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"{where} has the name {shown(twice)} twice")
    if set(ours) != set(theirs) and set(ours) & set(theirs):
        stranger = next(text for text, key in zip(labels, ours, strict=True) if key not in theirs)
        missing = next(text for text, key in zip(wanted, theirs, strict=True) if key not in ours)
        raise ValueError(f"{origin} has {shown(stranger)} but not {shown(missing)} of {source}")
    if set(ours) != set(theirs):
        ours, theirs = _numbers(labels), _numbers(wanted)
        is_same = bool(ours) and set(ours) == set(theirs)
        are_ids = any(
            all(map(str.isdigit, one)) and not _is_counting(one) for one in (labels, wanted)
        )
        if not (is_same and (ours == theirs or are_ids)):
            reading.caution(
                f"{origin} and {source} name the nodes differently ({shown(labels[0])}, "
                f"{shown(wanted[0])}); they were matched by {'number' if is_same else 'order'}"
            )
        if not is_same:
            return unchanged
    index = {key: at for at, key in enumerate(ours)}
    return [index[key] for key in theirs]


def rows_are_aps(matrix: Matrix, aps: Nodes, ues: Nodes, reading: Reading) -> bool:
    """The orientation of a gain matrix, from the first kind of evidence that there is."""
    if reading.rows is not None:
        return reading.rows == "aps"
    evidence = _by_labels(matrix, aps, ues) or _by_counts(matrix, ues) or _by_corner(matrix)
    if len(evidence) == 1:
        return evidence.pop()
    rows, columns = matrix.values.shape
    if rows == columns == 1:
        return True
    if evidence:
        cause = "its labels disagree on whether the rows are APs or UEs"
    elif rows == columns:
        cause = "nothing in it says whether the rows are APs or UEs"
    else:
        listed = next(iter(ues.values()))
        raise ValueError(
            f"{matrix.origin} is {rows} × {columns}, but {listed.origin} has {len(listed.values)} "
            "entries; it must have one for each UE"
        )
    fix = reading.option("rows", "aps", "ues")
    raise ValueError(f"{matrix.origin} is {rows} × {columns} and {cause}; pass {fix}")


def _by_labels(matrix: Matrix, aps: Nodes, ues: Nodes) -> set[bool]:
    named, matched = set(), set()
    for is_rows, axis in zip((True, False), matrix.axes, strict=True):
        if set(axis.lists) & set(UE_ROLES):
            named.add(not is_rows)
        if not axis.labels or all(label.isdigit() for label in axis.labels):
            continue
        if kind := words.common_kind(axis.labels):
            named.add((kind == "ap") == is_rows)
        for is_aps, lists in ((True, aps), (False, ues)):
            if any(
                set(_keys(one.labels or ())) == set(_keys(axis.labels)) for one in lists.values()
            ):
                matched.add(is_aps == is_rows)
    kinds = [kind for word in words.tokens(matrix.corner) if (kind := words.kind(word))]
    if len(set(kinds)) == 2:  # "AP/UE" names the rows, then the columns.
        named = named or {kinds[0] == "ap"}
    return matched if len(matched) == 1 else named


def _by_counts(matrix: Matrix, ues: Nodes) -> set[bool]:
    rows, columns = matrix.values.shape
    count = len(next(iter(ues.values())).values)
    return {count == columns} if rows != columns and count in (rows, columns) else set()


def _by_corner(matrix: Matrix) -> set[bool]:
    """A corner "AP" heads the row labels, unless it may as well head a row of plain numbers."""
    kind, header = words.kind(matrix.corner), matrix.axes[1].labels
    if kind and header and not all(label.isdigit() for label in header):
        return {kind == "ap"}
    return set()
