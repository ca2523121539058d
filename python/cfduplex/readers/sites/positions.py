"""Positions in metres from arrays, pairs of lists, complex numbers, or latitude and longitude."""

import functools
import re
from collections.abc import Callable

import numpy as np
import pymap3d

from cfduplex._arguments import Floats
from cfduplex.readers import words
from cfduplex.readers.fields import Field, as_list
from cfduplex.readers.reading import Reading
from cfduplex.readers.tables import cells

# The roles of the columns or variables that may hold positions together.
WAYS = (("x", "y"), ("positions",), ("latitude", "longitude"))
_DEGREES = {"latlon": "lat-lon", "lonlat": "lon-lat"}
_FARTHEST_M = 2e5
_STATED_UNIT = re.compile(
    r"(?:\bin |[(\[_]|^)(km|ft|feet|kilomet[er]+s)\b"
    rf"|(?i:units?|coord\w*|positions?)[ :=]+(?:are )?(?:in )?({'|'.join(words.METRES_PER_UNIT)})\b"
)


def _unit(field: Field, reading: Reading) -> str:
    """The unit of the name, or else of the option, or else "in km" in a title or file name."""
    name, *context = field.captions
    order = next((unit for word, unit in _DEGREES.items() if word in words.key(name)), None)
    length = next((w for w in words.tokens(name)[::-1] if w in words.METRES_PER_UNIT), None)
    told = _STATED_UNIT.search(" ".join(context))
    return order or length or reading.position_unit or (told[1] or told[2] if told else "m")


def from_lists(fields: list[Field], reading: Reading) -> Field:
    """Positions from a list for each coordinate, or from one list of x + iy as text."""
    first = (fields := [as_list(field, "positions") for field in fields])[0]
    is_degrees = words.role(first.captions[0]) == "latitude"
    units = ["lat-lon" if is_degrees else _unit(field, reading) for field in fields]
    if first.values.shape != fields[-1].values.shape:
        raise ValueError(f"{first.origin} has no second coordinate of the same size")
    if any(field.values.dtype.kind in "OU" for field in fields):
        fields = _parsed(fields, is_degrees, reading)
    scales = [words.METRES_PER_UNIT.get(unit, 1) for unit in units]
    if is_degrees and {"rad", "radians"} & {*words.tokens(first.captions[0])}:
        fields = [field.but(values=np.degrees(field.values)) for field in fields]
    lists = [one.values * (scale / scales[0]) for one, scale in zip(fields, scales, strict=True)]
    values = np.stack(lists if lists[1:] else [lists[0].real, lists[0].imag], axis=1)
    return first.but(
        values=values, parts=first.parts + fields[-1].parts, unit=units[0], rows="nodes"
    )


def _parsed(fields: list[Field], is_degrees: bool, reading: Reading) -> list[Field]:
    if is_degrees:
        return [_each(one, cells.degrees, "degrees, as in 48.137 or 48°8'N") for one in fields]
    if len(fields) == 1:
        return [_each(fields[0], cells.point, "a position such as 10.5+20i")]
    return numbers(fields, reading)


def numbers(fields: list[Field], reading: Reading) -> list[Field]:
    """Numbers for text, where "1,234" may mean either 1234 or 1.234. The other cells tell which."""
    found = {str(cell): cells.readings(str(cell)) for field in fields for cell in field.values.flat}
    seen = {style for readings in found.values() if len(readings) == 1 for style in readings}
    usual = reading.decimal or (seen.pop() if len(seen) == 1 else None)

    def number(field: Field, cell: str) -> float:
        style = usual or ("point" if "," not in cell and field.delimiter != ";" else "")
        values = {*found[cell].values()} if style in found[cell] or not reading.decimal else set()
        if style not in found[cell] and len(values) > 1:
            either = "that may be {point:g} or {comma:g}".format(**found[cell])
            raise reading.unclear(f"{field.first(field.values == cell)}; {either}", "decimal")
        return found[cell].get(style, values.pop() if values else np.nan)

    wanted = "a number" + f" with a decimal {reading.decimal}" * bool(reading.decimal)
    return [_each(field, functools.partial(number, field), wanted) for field in fields]


def _each(field: Field, parse: Callable[[str], complex], wanted: str) -> Field:
    values = np.reshape([parse(str(cell)) for cell in field.values.flat], field.values.shape)
    field.refuse(~np.isfinite(values), f"it must be {wanted}")
    return field.but(values=values)


def as_positions(field: Field, reading: Reading) -> Field:
    """Rows or columns of (x, y), perhaps with z, from those or from x + iy."""
    array = field.values.squeeze() if field.values.ndim > 2 and not field.rows else field.values
    if array.dtype.kind == "c":
        field = field.stacked(np.atleast_1d(array.squeeze()), 1).but(rows="nodes")
        array = np.stack([field.values.real, field.values.imag], axis=1)
    found = field.stacked(np.atleast_2d(array), 2).but(unit=field.unit or _unit(field, reading))
    if array.ndim > 3 or not node_axes(found):
        cause = f"{field.origin} has shape {array.shape}, which does not show what is x and y"
        raise ValueError(f"{cause}; positions must have one row of (x, y) for each node")
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"{field.origin} must hold finite positions in metres")
    return (
        found if found.rows or len(node_axes(found)) == 1 else found.but(rows=reading.position_rows)
    )


def node_axes(field: Field, counts: set[int] | None = None) -> list[int]:
    """The axes along which the nodes may lie, by the shape, the option and the possible counts."""
    told = {"nodes": [0], "coordinates": [1]}.get(field.rows or "", [0, 1])
    axes = [axis for axis in told if field.values.shape[1 - axis] in (2, 3)]
    return [axis for axis in axes if field.values.shape[axis] in (counts or ())] or axes


def in_metres(placed: list[tuple[Field, set[int]]], reading: Reading) -> list[Floats]:
    """One row for each node, given the positions of one or both kinds and their possible counts."""
    found, angles = [], []
    for (field, counts), other in zip(placed, placed[::-1], strict=True):
        values = _upright(field, node_axes(field, counts), other[0], node_axes(*other), reading)
        with np.errstate(over="ignore"):
            values = values.astype(np.float64) * words.METRES_PER_UNIT.get(str(field.unit), 1)
        if field.unit in _DEGREES.values():
            angles.append(values[:, :: 1 if field.unit == "lat-lon" else -1])
            values = _projected(field.origin, angles[-1], angles[0][0].reshape(2, -1)[:, 0])
        found.append(values)
    spans = [np.ptp(one, axis=0).max() for one in found]
    for (field, _), span, other_span in zip(placed, spans, spans[::-1], strict=True):
        if 0 < span < min(10, other_span / 200):
            sizes = f"{span:.2g} m, but the other positions {other_span:.0f} m"
            reading.caution(f"{field.origin} spans {sizes}; state its unit, as in 'x_km'")
    return found


def _upright(
    one: Field, axes: list[int], other: Field, theirs: list[int], reading: Reading
) -> Floats:
    """Where the shape allows two layouts, the other kind of node may show which it is."""
    shape, is_open, is_alike = one.values.shape[:2], len(axes) == 2, False
    if is_open and shape == (2, 2):
        if theirs != [0] or other.rows:
            cause = f"{one.origin} is 2 × 2; each row was taken as one node's x and y"
            reading.caution(f"{cause} ({reading.choices('position_rows')})")
        return one.values
    if is_open and len(theirs) == 1:
        is_alike = shape[1 - theirs[0]] == other.values.shape[1 - theirs[0]] or shape[0] == shape[1]
        share_file = {part.origin for part in one.parts} & {part.origin for part in other.parts}
        axes = theirs if is_alike and (theirs == [0] or share_file) else axes
    if len(axes) == 2 and (is_alike or shape != (3, 2)):
        cause = f"{one.origin} has shape {shape}, which does not show what is x and y"
        raise reading.unclear(cause, "position_rows")
    if shape[1 - axes[0]] == 3:
        reading.caution(f"{one.origin}: the third coordinate is not used")
    return np.moveaxis(one.values, axes[0], 0)[:, :2]


def _projected(origin: str, degrees: Floats, centre: Floats) -> Floats:
    """Metres east and north on the plane that touches the WGS 84 ellipsoid at the centre."""
    if (np.abs(degrees[:, 0]) > 90).any() or (np.abs(degrees[:, 1]) > 360).any():
        raise ValueError(f"{origin} must have latitudes within ±90° and longitudes within ±360°")
    offsets = np.stack(pymap3d.geodetic2enu(degrees[:, 0], degrees[:, 1], 0, *centre, 0), axis=1)
    if (np.linalg.norm(offsets, axis=1) > _FARTHEST_M).any():
        raise ValueError(f"{origin} has a node over 200 km away; are lat and lon swapped?")
    return offsets[:, :2]
