"""A list of APs as the fields of a Scenario that draws its UEs over their site."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from cfduplex._arguments import Floats
from cfduplex.readers.reading import Reading
from cfduplex.readers.sites import positions, quantities
from cfduplex.readers.sites.offers import Offers


def scenario_fields(
    source: str, given: Mapping[str, Any], base: Mapping[str, Any], reading: Reading
) -> dict[str, Any]:
    """The positions, area, heights, antennas and powers. They replace `base`, but not `given`."""
    offers = Offers({"aps": source}, {}, reading)
    aps = offers.rosters["ap"]
    with contextlib.ExitStack() as files:
        offers.gather(files, seed=0)
        aps.pick()
    if (placed := aps.picked.get("positions")) is None:
        raise ValueError(f"{source} has no positions; it needs the columns x and y, or lat and lon")
    (points,) = positions.in_metres([(placed, aps.counts)], reading)
    if points.ndim > 2:
        raise ValueError(f"{placed.origin} holds {points.shape[2]} setups; give the APs of one")
    if given.get("num_aps", len(points)) != len(points):
        cause = f"{reading.option('num_aps')} is {given['num_aps']}"
        raise ValueError(f"{cause}, but {placed.origin} has {len(points)} APs; leave it out")
    aps.counts = {len(points)}
    reading.use(placed.parts, f"AP positions in {placed.unit}")
    replaced = {"antennas", "dl_power_dbm", "ap_height_m"}
    others = {name: value for name, value in base.items() if name not in replaced} | {**given}
    fields = {"num_aps": len(points), **quantities.settings_of(aps, others)}
    reading.facts[:0] = reading.account()
    return fields | _area(placed.origin, points, others, reading)


def _area(
    origin: str, points: Floats, given: Mapping[str, Any], reading: Reading
) -> dict[str, Any]:
    """The UEs are drawn from (0, 0), so APs in another frame move to the middle of the area."""
    if any(given.get(name) is not None for name in ("ue_positions_m", "uplink_regions")):
        return {"ap_positions_m": points}  # Those are in the same frame.
    fields, span = {}, np.ptp(points, axis=0)
    if "area_m" in given:
        sides = np.resize(np.asarray(given["area_m"], float), 2)
        if ((points >= 0) & (points <= sides)).all():
            return {"ap_positions_m": points}
        if (span > sides).any():
            cause = f"the APs of {origin} span {span[0]:.4g} x {span[1]:.4g} m"
            area = f"{sides[0]:g} x {sides[1]:g} m"
            raise ValueError(f"{cause}, but {reading.option('area_m')} is only {area}")
        how = "the APs are not all in it, so they were moved to its middle"
    else:
        sides = np.ceil(np.round(span + _spacing(origin, points, reading), 6))
        fields["area_m"] = tuple(sides.tolist())
        how = f"that of the APs and half their spacing around; {reading.option('area_m')} sets it"
    reading.facts.append(f"Area: {sides[0]:g} x {sides[1]:g} m; {how}")
    return fields | {"ap_positions_m": points - points.min(axis=0) + (sides - span) / 2}


def _spacing(origin: str, points: Floats, reading: Reading) -> float:
    """The median distance to the next AP. Several on one mast count as one."""
    places = np.unique(points @ [1, 1j])
    if len(places) == 1:
        raise reading.unclear(f"the APs of {origin} are in one place, which is no area", "area_m")
    spacing = float(np.median([np.partition(np.abs(places - one), 1)[1] for one in places]))
    if spacing < 1 and not reading.position_unit:
        fix = f"for km or degrees, pass {reading.option('position_unit', 'km', 'lat-lon')}"
        reading.caution(f"the APs of {origin} are only {spacing:.2g} m apart; {fix}")
    return spacing
