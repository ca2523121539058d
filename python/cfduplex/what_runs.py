"""A scenario in a few lines of words, for the report of a run."""

import math

import numpy as np

from cfduplex._warnings import quiet
from cfduplex.evaluation import CLOSED_FORMS, SCHEMES, Lsfd
from cfduplex.functions import function_name
from cfduplex.scenario import SEED, Scenario
from cfduplex.settings import conditions, groups, levels
from cfduplex.settings.core_form import schedules_with_lsfd
from cfduplex.settings.geometry import wraps_around
from cfduplex.settings.propagation import given_or_models, model_has
from cfduplex.settings.table import names_in, value_or_fallback

_SAMPLED_LINKS = 40_000
_GAIN_FIELDS = (
    "num_aps",
    "num_ues",
    "gain_db",
    *names_in(groups.LayoutSettings),
    *(name for name in names_in(groups.PropagationSettings) if name not in groups.FADING_FIELDS),
)


def what_runs(scenario: Scenario, seed: int = SEED) -> list[str]:
    """A line on each thing that a reader of the results must know."""
    return [
        f"Propagation: {_propagation(scenario)}",
        f"Powers: {_powers(scenario)}",
        f"Typical SNR at a UE's best AP: {_typical_snrs(scenario, seed)}",
        f"Processing: {_processing(scenario)}",
        f"Modes: {how_modes_are_chosen(scenario)}{_switching_off(scenario)}",
        f"Cross links: {_cross_links(scenario)}",
        f"All APs together: {_totals(scenario)}",
    ]


def model_words(scenario: Scenario) -> str:
    """What follows the name of the propagation model, as in "power-law with exponent 3"."""
    if model_has(scenario, "exponent"):
        return f" with exponent {scenario.path_loss_exponent:g}"
    if not model_has(scenario, "heights"):
        return ""
    aps, ues = (
        levels.span_text(given_or_models(scenario, f"{one}_height_m")) for one in ("ap", "ue")
    )
    carrier_ghz = value_or_fallback(scenario, "carrier_hz") / 1e9
    return f" at {carrier_ghz:g} GHz, APs {aps} m and UEs {ues} m high"


def _propagation(scenario: Scenario) -> str:
    is_given = scenario.gain_db is not None
    parts = ["given gains" if is_given else scenario.propagation + model_words(scenario)]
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

    is_drawn = model_has(scenario, "states")
    rule = "with their own line of sight and shadowing" if is_drawn else "by the path loss"
    rule = rule if scenario.gain_db is None else "as given"

    def link(name: str) -> str:
        level, residual = (getattr(scenario, f"{name}_{kind}_db") for kind in ("level", "residual"))
        if -math.inf in (level, residual):
            return "none"
        if level is not None:
            return f"{level:g} dB for all pairs"
        if not conditions.modelled_or(f"{name}_gain_db").holds(scenario):
            return "none"
        return f"{rule} {residual:+g} dB" if residual else rule

    text = f"AP-AP {link('ap_ap')}, UE-UE {link('ue_ue')}"
    if not conditions.FULL_DUPLEX.holds(scenario):
        return text
    if scenario.self_interference_db in (None, -math.inf):
        return f"{text}; perfect cancellation of self-interference"
    return f"{text}; self-interference {scenario.self_interference_db:g} dB"


def _totals(scenario: Scenario) -> str:
    receiving = np.full(scenario.num_aps, scenario.antennas)
    sending = scenario.tx_antennas or receiving
    is_duplex = scenario.system in ("fd", "cellular-fd")
    antennas = np.sum(receiving + sending if is_duplex else np.maximum(receiving, sending))
    power = levels.decibels(scenario.num_aps * np.mean(levels.link_budget(scenario)["dl_power"]))
    unit = "dBm" if levels.is_in_dbm(scenario) else "dB over the noise"
    return f"{antennas:,} antennas, a downlink budget of {power:.1f} {unit}"


def _powers(scenario: Scenario) -> str:
    budget = levels.link_budget(scenario)
    if levels.is_in_dbm(scenario):
        text = levels.levels_text(budget, "dBm", ".4g")
    else:
        text = f"{levels.levels_text(budget, 'dB', '.4g')} over the noise, before path loss"
    control = scenario.power_control
    if callable(control):
        return f"{text}; set by the function {function_name(control)}"
    if control == "none":
        return text
    return f"{text}; optimized for {control}{_floors(scenario)}"


def _typical_snrs(scenario: Scenario, seed: int) -> str:
    with quiet():
        bare = Scenario(system="tdd", **{name: getattr(scenario, name) for name in _GAIN_FIELDS})
    drops = min(max(_SAMPLED_LINKS // (scenario.num_aps * scenario.num_ues), 1), 100)
    gain = float(np.median(bare.network(seed, range(drops), threads=1).gain.max(axis=1)))
    budget = levels.link_budget(scenario)
    pilot, ul, dl = (levels.snr_db(budget, sender, gain) for sender in ("pilot", "ul", "dl"))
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


def _floors(scenario: Scenario) -> str:
    floors = []
    if scenario.min_se is not None:
        is_one = isinstance(scenario.min_se, float)
        floors.append(f"{scenario.min_se:g} bit/s/Hz" if is_one else "its own floor")
    if scenario.min_tdd_share is not None and scenario.time_sharing:
        floors.append(f"{100 * scenario.min_tdd_share:g} % of its SE in plain TDD")
    return f", with no UE below {' or '.join(floors)}" * bool(floors)


def _frames(scenario: Scenario) -> str:
    goal = "proportional fairness" if scenario.objective == "proportional" else "the sum SE"
    return f"a frame of slots that share the time, chosen for {goal}{_floors(scenario)}"


def _switching_off(scenario: Scenario) -> str:
    return "; some are switched off for energy" * conditions.switches_off_for_energy(scenario)


def _traffic(scenario: Scenario) -> str:
    uplink, downlink = np.broadcast_to(scenario.arrival_rate_hz or 0, 2)
    rate = f"{uplink:g}" if uplink == downlink else f"{uplink:g} uplink or {downlink:g} downlink"
    has_pattern = scenario.tdd_pattern and conditions.is_time_split(scenario)
    rule = f"the pattern {scenario.tdd_pattern}" if has_pattern else "proportional fairness"
    return (
        f"by {rule}, in slots of {scenario.slot_ms:g} ms for {scenario.duration_s:g} s; each UE "
        f"has {rate} files of {scenario.file_bytes / 1e6:g} MB a second"
    )


def how_modes_are_chosen(scenario: Scenario) -> str:
    """It names the better setting where MR chooses the modes of an MMSE scheme."""
    scheduler = scenario.scheduler
    if scenario.time_sharing:
        return _frames(scenario)
    if conditions.has_traffic(scenario):
        return _traffic(scenario)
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
