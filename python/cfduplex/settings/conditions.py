"""When a setting has an effect. Each test takes a scenario."""

from typing import Any

import numpy as np

from cfduplex.evaluation import CLOSED_FORMS, SCHEMES
from cfduplex.scheduling import SCHEDULERS
from cfduplex.settings.geometry import sides_m
from cfduplex.settings.propagation import model_has, models_with
from cfduplex.settings.setting import Condition


def is_time_split(s: Any) -> bool:
    return s.system in ("tdd", "cellular-tdd")


def is_cellular(s: Any) -> bool:
    return s.system in ("cellular-tdd", "cellular-fd")


def optimizes_power(s: Any) -> bool:
    """Whether the core's own power control runs."""
    return isinstance(s.power_control, str) and s.power_control != "none"


def has_traffic(s: Any) -> bool:
    return s.arrival_rate_hz is not None


def has_many_slots(s: Any) -> bool:
    """Whether the modes and the active UEs change over time."""
    return s.time_sharing or has_traffic(s)


def scheduler_has(s: Any, trait: str) -> bool:
    """Whether a built-in scheduler with that trait runs."""
    runs = s.system == "dtdd" and not has_many_slots(s)
    return runs and isinstance(s.scheduler, str) and trait in SCHEDULERS[s.scheduler]


def has_floors(s: Any) -> bool:
    if s.min_se is not None and HONOURS_FLOORS.holds(s):
        return True
    return s.time_sharing and s.min_tdd_share is not None


def switches_off_for_energy(s: Any) -> bool:
    """Whether `auto` searches for the APs to switch off, which it does in any system."""
    return bool(s.allow_off and s.scheduler == "auto" and s.power_control == "energy")


def is_in_dbm(s: Any) -> bool:
    """Whether the powers are in milliwatts, and not over a unit noise."""
    if any(getattr(s, name) is not None for name in s.SNR_FIELDS):
        return False
    return any(getattr(s, name) is not None for name in s.DBM_FIELDS) or model_has(s, "absolute")


def compares_schedules(s: Any) -> bool:
    """Whether the modes are chosen on an SE."""
    return scheduler_has(s, "objective") and s.scheduler != "strongest"


def chooses_on_processing(s: Any) -> bool:
    """Whether the scheduler takes over the processing and its LSFD, unless told otherwise."""
    is_able = isinstance(s.scheduler, str) and "scores any" in SCHEDULERS[s.scheduler]
    return is_able and s.scheduler != "strongest"


def closed_form_of(processing: str) -> str:
    """The scheme itself, or for one that is measured on signals its closed form."""
    return processing.removesuffix("-sampled")


def _has_uplink(s: Any) -> bool:
    return s.uplink_regions is not None or s.uplink_share * s.num_ues > 0.5 - 1e-9


def _has_downlink(s: Any) -> bool:
    return s.uplink_regions is not None or (1 - s.uplink_share) * s.num_ues > 0.5


def _uses_uplink_power(s: Any) -> bool:
    # The book's downlink filters are those of the same UEs' uplink.
    is_dual = s.processing not in CLOSED_FORMS and "regularization" not in SCHEMES[s.processing]
    return _has_uplink(s) or is_dual


def _leaves_an_area_open(s: Any) -> bool:
    rows = s.uplink_regions or ()
    return not any(max(row[:2]) <= 0 and all(row[2:4] >= sides_m(s)) for row in rows)


def without(other: str) -> Condition:
    """Refuses a setting that the other field would override."""
    return Condition(f"{other} to be unset", lambda s: getattr(s, other) is None, is_strict=True)


def modelled_or(matrix: str) -> Condition:
    """With given gains, a cross link exists only if it is given too."""
    needs = f"{matrix}, if gain_db is set"
    return Condition(needs, lambda s: s.gain_db is None or getattr(s, matrix) is not None)


def scheme_with(trait: str, names: str) -> Condition:
    """The SE that is reported, or that on which modes are chosen, has the trait."""
    return Condition(
        f"processing or schedule_on to be {names}",
        lambda s: (
            trait in SCHEMES[s.processing]
            or (trait in SCHEMES[s.schedule_on] and compares_schedules(s))
        ),
    )


def scheduler_with(trait: str, *, is_strict: bool = False) -> Condition:
    names = [name for name, traits in SCHEDULERS.items() if trait in traits]
    needs = f"the scheduler {' or '.join(map(repr, names))}"
    return Condition(needs, lambda s: s.scheduler in names, is_strict)


def model_with(trait: str) -> Condition:
    """Refuses a setting that the propagation model does not use."""
    needs = f"the propagation {models_with(trait)}"
    return Condition(needs, lambda s: model_has(s, trait), is_strict=True)


DTDD = Condition("the system 'dtdd'", lambda s: s.system == "dtdd")
TIME_SPLIT = Condition(
    "the system 'tdd' or 'cellular-tdd' with one slot each way, or min_tdd_share",
    lambda s: s.min_tdd_share is not None if has_many_slots(s) else is_time_split(s),
)
TIME_SHARING = Condition("time_sharing", lambda s: s.time_sharing)
TDD = Condition("the system 'tdd' or 'cellular-tdd'", is_time_split)
TRAFFIC = Condition("arrival_rate_hz", has_traffic)
ONE_SLOT = Condition("neither time_sharing nor arrival_rate_hz", lambda s: not has_many_slots(s))
HONOURS_FLOORS = Condition(
    "time_sharing or a built-in power_control", lambda s: s.time_sharing or optimizes_power(s)
)
IN_DBM = Condition("powers in dBm", is_in_dbm)
OWN_MODES = Condition(
    "the system 'dtdd', or the scheduler 'auto' with allow_off and the power_control 'energy'",
    lambda s: s.system == "dtdd" or switches_off_for_energy(s),
)
SWITCHING_OFF = Condition(
    f"{scheduler_with('off').needs}, or 'auto' with the power_control 'energy'",
    lambda s: scheduler_with("off").holds(s) or switches_off_for_energy(s),
    is_strict=True,
)
NAMED_SEARCH = Condition(
    "neither time_sharing nor arrival_rate_hz, which use the searches of 'auto'",
    lambda s: not has_many_slots(s) or s.scheduler == "auto",
)
BUILT_IN_STEPS = Condition(
    "scheduler and power_control not to be functions, which it does not support",
    lambda s: not (callable(s.scheduler) or callable(s.power_control)),
    is_strict=True,
)
CHOOSING = Condition(
    "the system 'dtdd', or time_sharing", lambda s: s.system == "dtdd" or s.time_sharing
)
CELL_FREE = Condition("a cell-free system", lambda s: not is_cellular(s))
SIMULTANEOUS = Condition("a system other than TDD", lambda s: not is_time_split(s))
FULL_DUPLEX = Condition(
    "the system 'fd' or 'cellular-fd'",
    lambda s: s.system in ("fd", "cellular-fd") or (s.system == "dtdd" and callable(s.scheduler)),
)
SEVERAL_APS = Condition("several APs", lambda s: s.num_aps > 1)
SEVERAL_ANTENNAS = Condition("several antennas", lambda s: np.max(s.antennas) > 1)
JOINT_DECODING = Condition(
    "several APs per UE", lambda s: not (is_cellular(s) or 1 in (s.cluster_size, s.num_aps))
)

UPLINK = Condition("uplink UEs", _has_uplink)
DOWNLINK = Condition("downlink UEs", _has_downlink)
BOTH_DIRECTIONS = Condition("UEs of both directions", lambda s: _has_uplink(s) and _has_downlink(s))
UPLINK_POWER = Condition("uplink UEs, or one of the book's schemes", _uses_uplink_power)
RECEIVE_ANTENNAS = Condition(
    "uplink UEs, or tx_antennas unset", lambda s: s.tx_antennas is None or _has_uplink(s)
)
SOME_DATA_SNR = Condition(
    "a direction without an SNR of its own",
    lambda s: (
        (s.ul_snr_db is None and _uses_uplink_power(s))
        or (s.dl_snr_db is None and _has_downlink(s))
    ),
)

AREA = Condition(
    "drawn positions, wrap_around or pilot_cells",
    lambda s: None in (s.ap_positions_m, s.ue_positions_m) or s.wrap_around or s.pilot_cells,
)
OPEN_AREA = Condition("an area outside uplink_regions", _leaves_an_area_open)
HOTSPOTS = Condition(
    "the ue_layout 'hotspots'", lambda s: s.ue_layout == "hotspots", waives_range=True
)
FILLED_HOTSPOTS = Condition("a hotspot_share above 0", lambda s: s.hotspot_share != 0)
GIVEN_GAINS = Condition("gain_db", lambda s: s.gain_db is not None, is_strict=True)
POWER_LAW = model_with("exponent")
HEIGHTS = model_with("heights")
MODEL_SHADOWING = Condition(
    f"shadowing in the propagation {models_with('shadowing')}",
    lambda s: model_has(s, "shadowing") and s.shadowing_db != 0,
)

SHARED_PILOTS = Condition(
    "more UEs than pilots, if it is a search",
    lambda s: s.num_ues > s.pilot_length or s.pilot_allocation not in ("iterative", "greedy"),
)
ITERATIVE = Condition(
    "the pilot_allocation 'iterative'", lambda s: s.pilot_allocation == "iterative", is_strict=True
)
PILOT_SEARCH = Condition(
    "the pilot_allocation 'iterative' or 'greedy'",
    lambda s: s.pilot_allocation in ("iterative", "greedy"),
    is_strict=True,
)
PER_CELL = Condition(
    "the pilot_allocation 'per-cell'", lambda s: s.pilot_allocation == "per-cell", is_strict=True
)

# "bound" has no objective either, and the core refuses these settings for it.
COMPARING = Condition("a scheduler that compares SEs", compares_schedules)
JUDGING = Condition(
    "a scheduler that compares SEs, or time_sharing",
    lambda s: compares_schedules(s) or s.time_sharing,
)
WEIGHING = Condition(
    "a scheduler that compares SEs, power control, time_sharing or arrival_rate_hz",
    lambda s: JUDGING.holds(s) or has_traffic(s) or optimizes_power(s),
)
SAMPLED_SCHEDULING = Condition(
    "a sampled schedule_on, and a scheduler other than 'auto'",
    lambda s: "sampled" in SCHEMES[s.schedule_on] and not scheduler_has(s, "picks realizations"),
)
ALTERNATION = Condition(
    "a built-in scheduler and a built-in power_control",
    lambda s: optimizes_power(s) and not callable(s.scheduler),
    is_strict=True,
)
SAMPLED = Condition("a sampled processing", lambda s: "sampled" in SCHEMES[s.processing])
ANY_RZF = Condition(
    "processing or schedule_on to be 'mmse'",
    lambda s: "regularization" in SCHEMES[s.processing] | SCHEMES[s.schedule_on],
    is_strict=True,
)
ANY_NULLING = scheme_with("null share", "'ppzf'")
ANY_MMSE = scheme_with("sampling", "an MMSE scheme")
RUNNING_RZF = Condition(
    "a scheduler that runs, if only schedule_on is 'mmse'",
    lambda s: "regularization" in SCHEMES[s.processing] or compares_schedules(s),
)
