"""A scenario in a few lines of words, for the report of a run."""

import math

import numpy as np

from cfduplex._warnings import quiet
from cfduplex.evaluation import CLOSED_FORMS, SCHEMES, Lsfd
from cfduplex.functions import function_name
from cfduplex.scenario import SEED, Scenario
from cfduplex.settings import conditions, groups, levels
from cfduplex.settings.core_form import schedules_with_lsfd, wraps_around
from cfduplex.settings.propagation import model_has
from cfduplex.settings.table import names_in

_SAMPLED_LINKS = 40_000
_GAIN_FIELDS = (
    "num_aps",
    "num_ues",
    *names_in(groups.LayoutSettings),
    "propagation",
    "path_loss_exponent",
    "reference_distance_m",
    "shadowing_db",
    "correlated_shadowing",
)


def what_runs(scenario: Scenario, seed: int = SEED) -> list[str]:
    """A line on each thing that a reader of the results must know."""
    return [
        f"Propagation: {_propagation(scenario)}",
        f"Powers: {_powers(scenario)}",
        f"Typical SNR at a UE's best AP: {_typical_snrs(scenario, seed)}",
        f"Processing: {_processing(scenario)}",
        f"Modes: {how_modes_are_chosen(scenario)}",
        f"Cross links: {_cross_links(scenario)}",
        f"All APs together: {_totals(scenario)}",
    ]


def _propagation(scenario: Scenario) -> str:
    parts = [str(scenario.propagation)]
    if model_has(scenario, "exponent"):
        parts[0] += f" with exponent {scenario.path_loss_exponent:g}"
    if scenario.shadowing_db is not None:
        parts.append(f"shadowing of {scenario.shadowing_db:g} dB")
    parts += ["wrapped around"] * wraps_around(scenario)
    fading = "Rician" if scenario.rician else "Rayleigh"
    if scenario.angular_spread_deg is None:
        return ", ".join([*parts, f"uncorrelated {fading} fading"])
    spread = f"{fading} fading with an angular spread of {scenario.angular_spread_deg:g} degrees"
    return ", ".join([*parts, spread])


def _cross_links(scenario: Scenario) -> str:
    if conditions.is_time_split(scenario):
        return "none, as the directions take turns"

    def link(name: str) -> str:
        level, residual = (getattr(scenario, f"{name}_{kind}_db") for kind in ("level", "residual"))
        if -math.inf in (level, residual):
            return "none"
        if level is not None:
            return f"{level:g} dB for all pairs"
        return f"by the path loss {residual:+g} dB" if residual else "by the path loss"

    text = f"AP-AP {link('ap_ap')}, UE-UE {link('ue_ue')}"
    if not conditions.FULL_DUPLEX.holds(scenario):
        return text
    if scenario.self_interference_db in (None, -math.inf):
        return f"{text}; perfect cancellation of self-interference"
    return f"{text}; self-interference {scenario.self_interference_db:g} dB"


def _totals(scenario: Scenario) -> str:
    receiving, sending = scenario.antennas, scenario.tx_antennas or scenario.antennas
    is_duplex = scenario.system in ("fd", "cellular-fd")
    antennas = scenario.num_aps * (receiving + sending if is_duplex else max(receiving, sending))
    power = levels.decibels(scenario.num_aps * levels.link_budget(scenario)["dl_power"])
    unit = "dBm" if levels.is_in_dbm(scenario) else "dB over the noise"
    return f"{antennas:,} antennas, a downlink budget of {power:.1f} {unit}"


def _powers(scenario: Scenario) -> str:
    budget = levels.link_budget(scenario)
    pilot, ul, dl, noise = (f"{levels.decibels(power):.4g}" for power in budget.values())
    if levels.is_in_dbm(scenario):
        text = f"pilot {pilot} dBm, UE {ul} dBm, AP {dl} dBm, noise {noise} dBm"
    else:
        text = f"pilot {pilot} dB, UE {ul} dB, AP {dl} dB over the noise, before path loss"
    control = scenario.power_control
    if callable(control):
        return f"{text}; set by the function {function_name(control)}"
    return text if control == "none" else f"{text}; optimized for {control}"


def _typical_snrs(scenario: Scenario, seed: int) -> str:
    with quiet():
        bare = Scenario(system="tdd", **{name: getattr(scenario, name) for name in _GAIN_FIELDS})
    drops = min(max(_SAMPLED_LINKS // (scenario.num_aps * scenario.num_ues), 1), 100)
    gain = float(np.median(bare.network(seed, range(drops), threads=1).gain.max(axis=1)))
    budget = levels.link_budget(scenario)
    pilot, ul, dl = (
        levels.decibels(gain * budget[f"{sender}_power"] / budget["noise_power"])
        for sender in ("pilot", "ul", "dl")
    )
    return f"pilot {pilot:.0f} dB, uplink {ul:.0f} dB, downlink {dl:.0f} dB"


def lsfd_words(lsfd: Lsfd) -> str:
    """What follows the name of a processing, as in "mr with LSFD"."""
    return f" with {lsfd} LSFD" if isinstance(lsfd, str) else " with LSFD" * lsfd


def _scheme(processing: str, lsfd: Lsfd, realizations: int) -> str:
    is_sampled = "sampled" in SCHEMES[processing]
    method = f"{realizations:,} realizations" if is_sampled else "closed form"
    return f"{processing}{lsfd_words(lsfd)} ({method})"


def _processing(scenario: Scenario) -> str:
    return _scheme(scenario.processing, scenario.lsfd, scenario.realizations)


def how_modes_are_chosen(scenario: Scenario) -> str:
    """It names the better setting where MR chooses the modes of an MMSE scheme."""
    scheduler = scenario.scheduler
    if conditions.is_time_split(scenario):
        return "all APs receive, then all transmit"
    if scenario.system != "dtdd":
        return "all APs are full duplex"
    if callable(scheduler):
        return f"by the function {function_name(scheduler)}"
    if scheduler == "strongest":
        return "each AP follows its strongest UE"
    lsfd = scenario.lsfd if schedules_with_lsfd(scenario) else False
    chosen_on = _scheme(scenario.schedule_on, lsfd, scenario.schedule_realizations)
    if conditions.scheduler_has(scenario, "picks realizations"):
        chosen_on = scenario.schedule_on + lsfd_words(lsfd)
    text = f"{scheduler}, chosen on {chosen_on}"
    if scenario.schedule_on in CLOSED_FORMS and scenario.processing not in CLOSED_FORMS:
        is_able = conditions.chooses_on_processing(scenario)
        cure = "leave out schedule_on" if is_able else "set scheduler to auto"
        text += f", not on {scenario.processing}; that can cost much of the SE, so {cure}"
    return text
