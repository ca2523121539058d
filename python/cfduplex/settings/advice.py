"""Warnings for settings that are allowed, but do not do what they seem to."""

import math

import numpy as np

from cfduplex._native import core
from cfduplex._warnings import is_quiet, warn
from cfduplex.power import STARVING
from cfduplex.settings import conditions, geometry, given_gains, levels
from cfduplex.settings.groups import Settings
from cfduplex.settings.propagation import MODELS, given_or_models, model_has, models_with
from cfduplex.settings.table import SETTINGS, changed_fields, unmet_condition, value_or_fallback

# Limits on the SNR of a typical UE at its nearest AP. Between the first two, the paper's sparse
# and weak networks are meant as they are; a standard model is there only by a mistake of unit.
_NO_SIGNAL_DB = -70
_WEAK_DB = -25
_STRONG_DB = 70
# Given nodes fit the area if they cover this share of its side, and this share at most is outside.
_LEAST_COVERED = 0.7
_MOST_OUTSIDE = 1 / 3
# Even the standard's own layouts have a few links past the range of its laws.
_MOST_LONG_LINKS = 0.1


def advise(settings: Settings) -> None:
    """Warns of all that may surprise in a scenario."""
    if not is_quiet():
        for message in (*idle_settings(settings).values(), *surprises(settings)):
            warn(message)


def idle_settings(settings: Settings) -> dict[str, str]:
    """A message for each field that is set and has no effect."""
    unmet = {name: unmet_condition(SETTINGS[name], settings) for name in changed_fields(settings)}
    return {
        name: f"{name} has no effect: it needs {condition.needs}; change that, or leave it out"
        for name, condition in unmet.items()
        if condition is not None
    }


def surprises(settings: Settings) -> list[str]:
    """Messages on positions, models, powers and frames that are hardly what the user meant."""
    finders = (_misplaced, beyond_the_model, _odd_powers, lacking_floors)
    return [message for find in finders for message in find(settings)]


def lacking_floors(settings: Settings) -> list[str]:
    """Without floors the best sum shares no time, and the best efficiency starves UEs."""
    if settings.power_control == "energy" and not np.any(settings.min_se or 0):
        return [STARVING]
    if not settings.time_sharing or settings.objective != "sum":
        return []
    if np.any(settings.min_se or 0) or settings.min_tdd_share:
        return []
    return [
        "time_sharing for the objective 'sum' without floors gives one slot, which may leave UEs "
        "with nothing; set min_se or min_tdd_share, or the objective 'proportional'"
    ]


def _misplaced(settings: Settings) -> list[str]:
    """Given nodes of one kind, where the others are drawn over another area."""
    if (settings.ap_positions_m is None) == (settings.ue_positions_m is None):
        return []
    name, drawn = (
        ("ap_positions_m", "UEs") if settings.ap_positions_m else ("ue_positions_m", "APs")
    )
    points, sides = np.array(getattr(settings, name)), geometry.sides_m(settings)
    low, high = points.min(axis=0), points.max(axis=0)
    # Nodes at the centres of a grid's cells span all but one cell.
    covered = ((high - low) / sides).max() / (1 - len(points) ** -0.5) if len(points) > 1 else 1
    is_default = settings.area_m is SETTINGS["area_m"].default
    outside = np.mean(((points < 0) | (points > sides)).any(axis=1))
    if outside < _MOST_OUTSIDE and not (is_default and covered < _LEAST_COVERED):
        return []
    area = f"square from 0 to {sides[0]:g}"
    if sides[0] != sides[1]:
        area = f"rectangle from (0, 0) to ({sides[0]:g}, {sides[1]:g})"
    return [
        f"{name} spans x from {low[0]:.4g} to {high[0]:.4g} m and y from {low[1]:.4g} to "
        f"{high[1]:.4g} m, but the {drawn} are placed over the {area} m; set "
        "area_m to the size of the site, and count the positions from its corner"
    ]


def beyond_the_model(settings: Settings) -> list[str]:
    """Messages on a frequency, heights and distances for which the model was not made."""
    if (validity := MODELS[settings.propagation].validity) is None:
        return []
    holds = f"the propagation {settings.propagation!r} holds"
    heights = {name: given_or_models(settings, name) for name in ("ap_height_m", "ue_height_m")}
    checked = [("carrier_hz", value_or_fallback(settings, "carrier_hz"), validity.carrier_hz)]
    checked += [(name, value, validity.height_m) for name, value in heights.items()]
    messages = [
        f"{name} is {levels.span_text(value)}, but {holds} from {low:g} to {high:g}, so its "
        "gains are extrapolated"
        for name, value, (low, high) in checked
        if not low <= np.min(value) <= np.max(value) <= high
    ]
    rise_m = (
        np.mean(heights["ap_height_m"]) - heights["ue_height_m"]
    ) * validity.is_direct_distance
    shortest, longest = validity.distance_m
    share = np.mean(np.hypot(geometry.sampled_distances_m(settings), rise_m) > longest)
    check = (
        "check the positions" if settings.ue_positions_m else "set area_m to the size of the site"
    )
    if share > _MOST_LONG_LINKS:
        messages.append(
            f"{holds} up to {longest:g} m, but about {100 * share:.0f} % of the AP-UE links are "
            f"longer; {check}, or choose another model"
        )
    if (typical := math.hypot(geometry.typical_distance_m(settings), rise_m)) < shortest:
        messages.append(
            f"{holds} from {shortest:g} m, but a typical UE is {typical:.2g} m from its nearest "
            f"AP; {check}, or choose another model"
        )
    return messages


def _odd_powers(settings: Settings) -> list[str]:
    dbms = levels.given(settings, levels.DBM_FIELDS)
    sets_a_power = any(name.startswith(("pilot", "ul", "dl")) for name in dbms)
    if not model_has(settings, "absolute") and dbms and not sets_a_power:
        snr_db = levels.snr_db(levels.link_budget(settings), "ul")
        return [
            f"{dbms[0]} switches all powers to dBm, which puts the UEs {snr_db:.0f} dB above the "
            f"noise and not {SETTINGS['data_snr_db'].fallback}; leave it out, or choose the "
            f"propagation {models_with('absolute')}, or give ul_power_dbm, dl_power_dbm and "
            "pilot_power_dbm"
        ]
    return _misfits(settings)


def _misfits(settings: Settings) -> list[str]:
    in_dbm, budget = levels.is_in_dbm(settings), levels.link_budget(settings)
    if settings.gain_db is None:
        gain = core.typical_gain(vars(settings), geometry.typical_distance_m(settings))
    else:
        gain = given_gains.typical_gain(settings)
    lowest = _WEAK_DB if model_has(settings, "absolute") and not in_dbm else _NO_SIGNAL_DB
    highest = _STRONG_DB if in_dbm else math.inf
    senders = {"pilot": True, "ul": conditions.UPLINK.holds(settings)}
    senders["dl"] = conditions.DOWNLINK.holds(settings)
    misfits = {
        _field_of(settings, sender, in_dbm): snr_db
        for sender, sends in senders.items()
        if sends and not lowest <= (snr_db := levels.snr_db(budget, sender, gain)) <= highest
    }
    if not misfits:
        return []
    found = " and ".join(
        f"{snr_db:.0f} dB with {name}{'' if getattr(settings, name) is not None else ' unset'}"
        for name, snr_db in misfits.items()
    )
    if in_dbm:
        cure = "check the powers in dBm, and that the propagation model fits real powers"
    else:
        cure = (
            f"an SNR counts before the path loss of about {-levels.decibels(gain):.0f} dB, so "
            "raise it by that much, or give the powers in dBm"
        )
    return [f"the powers do not fit the gains: a typical UE's best link has {found}; {cure}"]


def _field_of(settings: Settings, sender: str, in_dbm: bool) -> str:
    if in_dbm:
        return f"{sender}_power_dbm"
    own = f"{sender}_snr_db"
    return own if sender == "pilot" or getattr(settings, own) is not None else "data_snr_db"
