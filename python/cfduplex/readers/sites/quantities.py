"""The columns of a list of nodes that stand for settings: heights, antennas, powers and rates."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from cfduplex._arguments import Floats
from cfduplex.readers import words
from cfduplex.readers.fields import Field
from cfduplex.readers.reading import Reading, shown
from cfduplex.readers.sites import positions
from cfduplex.readers.sites.rosters import Roster
from cfduplex.readers.tables.cells import is_blank
from cfduplex.settings.levels import SNR_FIELDS
from cfduplex.settings.propagation import MODELS, models_with
from cfduplex.settings.table import SETTINGS

_FIELDS = {
    ("AP", "heights"): "ap_height_m",
    ("UE", "heights"): "ue_height_m",
    ("AP", "antennas"): "antennas",
    ("AP", "powers"): "dl_power_dbm",
    ("UE", "minimum rates"): "min_se",
}
_EXAMPLES = {"powers": "'power_dbm' or 'power_mw'", "minimum rates": "'min_se' or 'min_rate_mbps'"}
_NUMBER_AND_UNIT = re.compile(r"(.*?\d)\s*([^\W\d_][^\d]*)?")


def settings_of(roster: Roster, given: Mapping[str, Any]) -> dict[str, Any]:
    """What the picked columns set, by its name in Scenario. The `given` settings go first."""
    found, reading = {}, roster.reading
    for role in (role for role in words.QUANTITIES if role in roster.picked):
        field, name = roster.picked[role], _FIELDS.get((roster.noun, role))
        heading = shown(field.captions[0])
        if name is None:
            reading.leave(field.parts[0], f"{heading} is not read for {roster.noun}s", warn=True)
        elif name in given:
            reading.leave(field.parts[0], f"{reading.option(name)} replaces {heading}")
        elif why := _why_idle(role, given, reading):
            reading.leave(field.parts[0], f"{heading} {why}", warn=True)
        elif all(cells := [is_blank(cell) for cell in field.values]):
            reading.leave(field.parts[0], f"{heading} is empty")
        elif (read := _with_units(field, role, roster)) is None:
            fix = f"state it, as in {_EXAMPLES[role]}"
            reading.leave(field.parts[0], f"{heading} has no known unit; {fix}", warn=True)
        else:
            field.refuse(np.array(cells) & (name != "min_se"), "give a number for each node")
            values = _converted(field, name, *read, given)
            units = "".join(f" in {unit}" for unit in {*read[1]} if unit and len({*read[1]}) == 1)
            reading.use(field.parts, f"{roster.noun} {role}{units}")
            found[name] = _as_setting(name, values[roster.order(field.origin, field.labels)])
            if name == "ue_height_m" and np.ptp(values):
                cause = f"{field.origin}: the UEs' heights differ, but the model takes one"
                reading.caution(f"{cause}, so all have the median of {found[name]:g} m")
    return found


def _why_idle(role: str, given: Mapping[str, Any], reading: Reading) -> str | None:
    model = MODELS.get(given.get("propagation", SETTINGS["propagation"].default))
    if role == "heights" and not (model and "heights" in model.traits):
        return f"is not used; heights need the propagation {models_with('heights')}"
    snrs = [name for name in SNR_FIELDS if given.get(name) is not None]
    if role == "powers" and snrs:
        return f"is not used, as {reading.option(snrs[0])} gives the powers as SNRs"
    return None


def _with_units(field: Field, role: str, roster: Roster) -> tuple[Floats, list[str]] | None:
    """Each cell's number, and its unit or else the column's. None if the column needs one."""
    known, usual = words.QUANTITIES[role], words.quantity(field.captions[0])[2]
    if role == "heights" and not usual:  # As the positions, but nobody gives a height in km.
        across = str(getattr(roster.picked.get("positions"), "unit", ""))
        usual = across if known.get(across, math.inf) < 1 else "m"
    texts, units = [], []
    for cell in field.values:
        parts = _NUMBER_AND_UNIT.fullmatch(cell[:99].removeprefix("=").strip("'\""))
        texts.append("0" if is_blank(cell) else parts[1] if parts else cell)
        units.append(words.unit_key(parts[2]) if parts and parts[2] else usual)
    is_filled = np.array([not is_blank(cell) for cell in field.values])
    is_known = np.array([unit in known for unit in units])
    if not (is_known & is_filled).any() and usual not in known:
        return None
    field.refuse(is_filled & ~is_known, f"it must be a number, in a known unit of {role}")
    numbers = field.but(values=np.array(texts, object))
    read = positions.numbers([numbers], roster.reading)[0].values
    return read, [unit if unit in known else units[np.argmax(is_known)] for unit in units]


def _converted(
    field: Field, name: str, numbers: Floats, units: list[str], given: Mapping[str, Any]
) -> Floats:
    """In the unit of the setting, and within its range."""
    role = words.quantity(field.captions[0])[1]
    scales = np.array([words.QUANTITIES[role][unit] for unit in units])
    if name == "min_se":
        field.refuse(numbers < 0, "a minimum rate cannot be negative")
        bandwidth_hz = given.get("bandwidth_hz") or SETTINGS["bandwidth_hz"].fallback
        return np.where(np.isin(units, words.PER_HERTZ), numbers, numbers * scales / bandwidth_hz)
    if name == "dl_power_dbm":
        is_level = np.char.startswith(units, "dB")
        field.refuse(~is_level & (numbers <= 0), "a power in watts must be above 0")
        values = 10 * np.log10(np.where(is_level, 1, numbers) * scales) + is_level * numbers
    else:
        values = numbers * scales
    row = SETTINGS[name]
    low, high = row.within or (-math.inf, math.inf)
    field.refuse(
        (values < low) | (values > high), f"it must be from {low} to {high} {row.unit}".strip()
    )
    field.refuse((values % 1 != 0) & (name == "antennas"), "it must be a whole number")
    return np.asarray(values)


def _as_setting(name: str, values: Floats) -> Any:
    if name in ("min_se", "ue_height_m"):
        return values if name == "min_se" else float(np.median(values))
    each = tuple(values.astype(int if name == "antennas" else float).tolist())
    return each if len({*each}) > 1 else each[0]
