"""Joins the user's files into one description of a site, with the nodes in one order."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cfduplex._arguments import Bools, Floats, Ints
from cfduplex._warnings import quiet
from cfduplex.network import Network
from cfduplex.readers import words
from cfduplex.readers.fields import Field
from cfduplex.readers.formats.sources import Source
from cfduplex.readers.reading import Reading
from cfduplex.readers.sites import lists, matching, positions, quantities, units
from cfduplex.readers.sites.offers import Offers
from cfduplex.readers.sites.rosters import Roster
from cfduplex.scenario import Scenario
from cfduplex.settings.given_gains import MATRICES
from cfduplex.settings.table import SETTINGS

_SETTINGS = {*SETTINGS, *(field.name for field in dataclasses.fields(Network))} - {*MATRICES}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Site:
    """What the files say. Gains are linear and indexed as in Network; None is not given."""

    ap_names: list[str]
    ue_names: list[str]
    setups: int | None  # In a stack, each array that differs between them has a leading axis.
    is_over_noise: bool
    pilot_base: int
    is_uplink: Bools
    gain: Floats | None = None
    ap_ap_gain: Floats | None = None
    ue_ue_gain: Floats | None = None
    ap_positions_m: Floats | None = None
    ue_positions_m: Floats | None = None
    pilots: Ints | None = None
    weights: Floats | None = None
    modes: Ints | None = None
    min_se: Floats | None = None  # In bit/s/Hz, and 0 for a UE that needs nothing.
    # The fields of Scenario that the lists' columns set.
    settings: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    # The other fields of Network, from a file that cfduplex wrote.
    saved: Mapping[str, Any] = dataclasses.field(default_factory=dict)


def read_site(
    sources: Mapping[str, Source | None], options: Mapping[str, Any], reading: Reading, seed: int
) -> Site:
    """Reads the sources that are given. One given by itself replaces that part of a larger file."""
    given = {name: one for name, one in sources.items() if one is not None}
    if (share := options.get("uplink_share")) is not None and "directions" in given:
        both = map(reading.option, ("uplink_share", "directions"))
        raise ValueError("{} cannot be combined with {}; give only one".format(*both))
    offers = Offers(given, options, reading)
    aps, ues = offers.rosters.values()
    with contextlib.ExitStack() as files:
        offers.gather(files, seed)
        ues.listed()
        sizes = None if share is None else (aps.sizes(), ues.sizes())
        arrays: dict[str, Any] = {}
        if offers.gain:
            arrays["gain"] = _gain(offers.gain, aps, ues, sizes)
        aps.pick()
        ues.pick()
    _place(aps, ues, has_gains=bool(arrays))
    is_saved = offers.saved and "is_uplink" in offers.saved.parts
    if share is not None:
        for part in ues.picked.pop("directions").parts if "directions" in ues.picked else ():
            reading.leave(part, f"{reading.option('uplink_share')} replaces the directions")
    elif "directions" not in ues.picked and not is_saved:
        raise ValueError(
            f"the UEs' directions are missing; pass {reading.option('directions')} with a file "
            "or a list such as ul,dl,dl, or add a column or variable named 'direction', or draw "
            f"them with {reading.option('uplink_share', 0.5)}"
        )
    arrays |= _in_order(aps) | _in_order(ues)
    settings = quantities.settings_of(aps, options) | quantities.settings_of(ues, options)
    count = max(ues.setups or [1])
    if reading.setup is not None and not 1 <= reading.setup <= count:
        raise ValueError(f"setup is {reading.setup}; it must be from 1 to {count}")
    if ues.setups:
        reading.facts.append(f"Stack: {count} setups, taken: {reading.setup or 'all'}")
    for name, values in arrays.items():
        if values.ndim > (1 if name in ("is_uplink", "pilots", "weights", "modes") else 2):
            arrays[name] = np.moveaxis(values, -1, 0)[reading.setup - 1 if reading.setup else ...]
    if share is not None:
        drop = range(count) if ues.setups and not reading.setup else (reading.setup or 1) - 1
        arrays["is_uplink"] = _drawn_directions(ues, share, seed, drop)
    saved = offers.saved.rest(arrays, {**options, **settings}, reading) if offers.saved else {}
    arrays |= {
        one.name: saved.pop(one.name) for one in dataclasses.fields(Site) if one.name in saved
    }
    _report_settings(reading, {*given})
    return Site(
        ap_names=aps.names(),
        ue_names=ues.names(),
        setups=count if ues.setups and not reading.setup else None,
        is_over_noise=bool(offers.gain and words.is_over_noise(offers.gain.captions)),
        pilot_base=reading.pilot_base or 0,
        min_se=settings.pop("min_se", None),
        settings=settings,
        saved=saved,
        **arrays,
    )


def _drawn_directions(ues: Roster, share: float, seed: int, drop: int | range) -> Bools:
    """Those of a scenario with as many UEs."""
    with quiet():
        traffic = Scenario(system="tdd", num_aps=1, num_ues=max(ues.counts), uplink_share=share)
    is_uplink = traffic.network(seed, drop).is_uplink
    told = f"{np.atleast_2d(is_uplink)[0].sum()} of {traffic.num_ues} UEs are uplink"
    ues.reading.facts.append(f"Directions: {told}, drawn with seed {seed}")
    return is_uplink


def _gain(matrix: Field, aps: Roster, ues: Roster, sizes: Sequence[set[int]] | None) -> Floats:
    """The gains with a row for each AP. They set the counts, the setups and the order."""
    reading, known = ues.reading, (aps.known_labels(), ues.known_labels())
    matrix = matching.with_names_above(matrix, known[0] + known[1])
    gain, unit = units.linear_gains(matrix, reading)
    is_upright = matching.rows_are_aps(matrix, known, ues.listed(), sizes, reading)
    if matrix.stack_axis == "moved" and not (is_upright or reading.rows or reading.stack_axis):
        cause = f"{matrix.origin} was taken as {gain.shape[2]} setups with a row for each UE"
        reading.caution(f"{cause}; {reading.choices('stack_axis')} settles that")
    for roster, side in ((aps, int(not is_upright)), (ues, int(is_upright))):
        labels, lines, beside = matrix.axes[side]
        if roster is aps and {*beside} & {*words.UE_ROLES}:
            raise ValueError(f"{matrix.origin} has directions, pilots or weights along its APs")
        roster.offers.insert(0, beside)
        roster.origin, roster.counts = matrix.origin, {gain.shape[side]}
        roster.setups, roster.leader = gain.shape[2:], matrix.but(labels=labels) if labels else None
        reading.use(lines, f"gains of {roster.noun}s")
    reading.use(matrix.parts, "gains")
    told = units.DESCRIPTIONS[unit] + " over the noise" * words.is_over_noise(matrix.captions)
    each = "transmitter" if matrix.rows == "transmitters" else "row"
    node = "AP" if is_upright else "UE"
    reading.facts.append(f"Gains: {matrix.origin}, {told}, one {each} per {node}")
    return gain if is_upright else gain.swapaxes(0, 1)


def _place(aps: Roster, ues: Roster, *, has_gains: bool) -> None:
    """Turns the positions into metres. Without gains, they set the setups and the order."""
    reading = ues.reading
    placed = [(one, one.picked["positions"]) for one in (aps, ues) if "positions" in one.picked]
    if len({field.unit in words.METRES_PER_UNIT for _, field in placed}) > 1:
        roster, field = placed.pop(placed[0][1].unit in words.METRES_PER_UNIT)
        degrees, metres = roster.picked.pop("positions"), placed[0][1]
        cause = f"{degrees.origin}: latitude and longitude, but the others are in metres"
        names = [getattr(part, "heading", part.key) for part in metres.parts]
        flags = " and ".join(reading.option("leave_out", name) for name in dict.fromkeys(names))
        fix = f"; if {metres.origin} has degrees too, pass {flags}" * bool(names and all(names))
        if not has_gains:
            raise ValueError(f"{cause}; give both in one way{fix}")
        reading.caution(f"{cause}, so they are not used{fix}")
        for part in degrees.parts:
            reading.leave(part, "the other positions are in metres")
    if not has_gains and len(placed) < 2:
        both = f"both the APs and the UEs with {reading.option('aps')} and {reading.option('ues')}"
        raise ValueError(f"give a matrix of gains, or the positions of {both}")
    points = positions.in_metres([(field, roster.counts) for roster, field in placed], reading)
    if not (has_gains or reading.stack_axis) and points[0].ndim > points[1].ndim:
        cause = f"{placed[0][1].origin} was taken as {points[0].shape[2]} setups of the APs"
        fix = f"save a grid as one list, or confirm it with {reading.option('stack_axis')}"
        reading.caution(f"{cause}; {fix}")
    for (roster, field), values in zip(placed, points, strict=True):
        roster.counts = {len(values)} & roster.counts or roster.counts
        roster.picked["positions"] = field.but(values=values, rows="nodes")
        if not has_gains:
            roster.setups = max(one.shape[2:] for one in points)
            roster.leader = field if field.labels else None


def _in_order(roster: Roster) -> dict[str, Any]:
    """What a roster has picked, by its name in Site. The first list with names sets the order."""
    arrays, reading, picked = {}, roster.reading, roster.picked
    named = [one for one in (picked.get("names"), *picked.values()) if one and one.labels]
    roster.leader = roster.leader or next(iter(named), None)
    for role, field in ((r, one) for r, one in picked.items() if r not in words.QUANTITIES):
        unit = f" in {field.unit}" * (role == "positions")
        reading.use(roster.fit(field, role).parts, f"{roster.noun} {role}{unit}")
        order = roster.order(field.origin, field.labels)
        if role in words.CROSS_LINKS:
            arrays[role] = _cross_link(field, words.CROSS_LINKS[role], roster)
        elif role == "positions":
            arrays[f"{roster.noun.lower()}_positions_m"] = field.values[order]
        elif role in lists.CONVERSIONS:
            name, convert = lists.CONVERSIONS[role]
            arrays[name] = convert(field, reading)[order]
    return arrays


def _cross_link(matrix: Field, noun: str, roster: Roster) -> Floats:
    reading, (rows, columns) = roster.reading, matrix.axes
    roster = dataclasses.replace(roster, leader=roster.leader or matrix.but(labels=rows.labels))
    sides = rows.labels or columns.labels, columns.labels or rows.labels
    picks = np.ix_(*(roster.order(matrix.origin, labels) for labels in sides))
    is_link = np.empty(matrix.values.shape[:2], dtype=bool)
    is_link[picks] = ~np.eye(len(is_link), dtype=bool)
    gain, unit = units.linear_gains(matrix, reading, is_link)
    gain, told = gain[picks], matrix.rows or reading.cross_rows
    if told is None and not np.allclose(gain, gain.swapaxes(0, 1), rtol=1e-3, atol=0):
        cause = f"{matrix.origin} is not symmetric, and its rows were taken as the receivers"
        reading.caution(f"{cause}; {reading.choices('cross_rows')} settles that")
    reading.use(matrix.parts + rows.lines + columns.lines, f"{noun} gains")
    reading.facts.append(f"{noun} links: {matrix.origin}, {units.DESCRIPTIONS[unit]}")
    return gain.swapaxes(0, 1) if told == "transmitters" else gain


def _report_settings(reading: Reading, given: set[str]) -> None:
    """Warns of the variables that were not read, but look as if they count."""
    missed: dict[str, list[str]] = {}
    for part in (one for one, fate in reading.fates.items() if not fate and one.noun == "variable"):
        if (role := words.field_meaning(part.key)[1]) in given:
            reading.leave(part, "an option gives that")
        elif part.key.rpartition(".")[2] in _SETTINGS or role in ("pilots", *words.CROSS_LINKS):
            missed.setdefault(part.origin, []).append(part.key)
            reading.leave(part, "only the options set that")
    for origin, names in missed.items():
        reading.caution(f"{origin}'s {', '.join(names)} had no effect; use the options")
