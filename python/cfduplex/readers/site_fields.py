"""A site with given APs and UEs, as the fields of a Scenario that draws the directions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cfduplex._arguments import Floats
from cfduplex.network import Network
from cfduplex.readers.loading import load
from cfduplex.readers.reading import Reading
from cfduplex.readers.words import CROSS_LINKS
from cfduplex.settings import groups, levels
from cfduplex.settings.propagation import MODELS
from cfduplex.settings.table import MAX_LIST_ENTRIES, SETTINGS, names_in

# The scenario applies these itself, so that a study file shows them.
_APPLIED_LATER = ("ap_ap_residual_db", "ue_ue_residual_db", "self_interference_db")
_OF_ONE_NETWORK = ("Directions:", "Powers:")
# Enough for any measurement, and it keeps -83.4 dB short after its way through linear gains.
_DECIMALS = 9


def scenario_fields(
    sources: Mapping[str, Any], options: Mapping[str, Any], given: Mapping[str, Any], seed: int
) -> tuple[dict[str, Any], Reading]:
    """The `given` fields with those of the site. `options` say how to read the files."""
    told = {"uplink_share": SETTINGS["uplink_share"].default, **options}
    told |= {name: value for name, value in given.items() if name not in _APPLIED_LATER}
    site, net, reading = load(sources, told, seed, spells_flags=True)
    if site.setups:
        raise ValueError(f"the files hold {site.setups} setups; choose one with --setup N")
    reading.facts = [fact for fact in reading.facts if not fact.startswith(_OF_ONE_NETWORK)]
    unused = [name for name in ("pilots", "modes") if getattr(site, name) is not None]
    if unused := unused + [name for name in site.saved if name not in CROSS_LINKS]:
        reading.caution(f"the files' {', '.join(unused)} are not used; the flags set those")
    counts = {"num_aps": net.num_aps, "num_ues": net.num_ues}
    for name in (name for name, count in counts.items() if given.get(name, count) != count):
        cause = f"{reading.option(name)} is {given[name]}"
        raise ValueError(f"{cause}, but the files have {counts[name]}; leave it out")
    fields = {"weights": site.weights, "min_se": site.min_se, **site.settings}
    fields = {name: value for name, value in fields.items() if value is not None} | {**given}
    if site.gain is None:
        reading.facts = [fact for fact in reading.facts if not fact.startswith("Gains:")]
        places = {"ap_positions_m": site.ap_positions_m, "ue_positions_m": site.ue_positions_m}
        return fields | places, reading
    if any(fields.get(name) not in (None, False) for name in groups.FADING_FIELDS):
        raise ValueError("angular_spread_deg and rician are not supported with a file of gains")
    if "propagation" in fields:  # It has made the cross links of `net`, and set its noise.
        if net.noise_power != 1 and "noise_power_dbm" not in fields:
            fields.setdefault("noise_figure_db", MODELS[fields["propagation"]].noise_figure_db)
        modelled = names_in(groups.PropagationSettings)
        fields = {name: value for name, value in fields.items() if name not in modelled}
    return fields | _gains(net, fields, reading), reading


def _gains(net: Network, given: Mapping[str, Any], reading: Reading) -> dict[str, Any]:
    matrices = {"gain": net.gain}
    for role in CROSS_LINKS:
        if getattr(net, role) is not None and role.replace("gain", "level_db") not in given:
            matrices[role] = getattr(net, role)
    if "ap_ap_gain" in matrices and np.diagonal(matrices["ap_ap_gain"]).any():
        fix = reading.option("self_interference_db")
        reading.caution(f"the diagonal of the AP-AP gains is not used; set it with {fix}")
    fields: dict[str, Any] = {f"{name}_db": _in_db(name, one) for name, one in matrices.items()}
    # The reader has judged by the size of the gains whether the powers are SNRs.
    if net.noise_power == 1 and given.keys().isdisjoint(levels.SNR_FIELDS + levels.DBM_FIELDS):
        fields["pilot_snr_db"] = SETTINGS["pilot_snr_db"].fallback
    return fields


def _in_db(name: str, gain: Floats) -> Floats:
    if gain.size > MAX_LIST_ENTRIES:
        raise ValueError(
            f"{name} has {gain.size:,} entries, but a study holds at most {MAX_LIST_ENTRIES:,}; "
            "take fewer nodes, or use cfduplex solve"
        )
    with np.errstate(divide="ignore"):
        return np.asarray(np.round(10 * np.log10(gain), _DECIMALS))
