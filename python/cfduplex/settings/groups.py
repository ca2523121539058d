"""Every field of a Scenario, with its default, range, unit, help and when it applies.

The checks, the warnings, the flags and the tables of docs/reference.md follow from this file.
"""

# ruff: noqa: RUF009 - `setting` returns a dataclass field.

import dataclasses
import math
from typing import ClassVar, Literal

from cfduplex._native import core
from cfduplex.evaluation import NULL_SHARE, SAMPLING, Lsfd, Processing, Sampling
from cfduplex.functions import Function
from cfduplex.network import DEFAULT_ANTENNAS, DEFAULT_PILOT_LENGTH, Network
from cfduplex.pilots import PilotMethod
from cfduplex.power import PowerObjective
from cfduplex.scheduling import NODE_LIMIT, ScheduleMethod, ScheduleObjective
from cfduplex.settings import conditions as when
from cfduplex.settings.setting import Implied, ImpliedCount, setting

System = Literal["dtdd", "tdd", "fd", "cellular-tdd", "cellular-fd"]
Propagation = Literal["power-law", "three-slope", "urban-micro", "3gpp-umi", "3gpp-indoor"]
Rows = tuple[tuple[float, ...], ...]

# Those of PropagationSettings that leave the large-scale gains alone.
FADING_FIELDS = ("angular_spread_deg", "rician")

# Gains that are divided by the noise lie far above 0 dB.
MOST_GIVEN_GAIN_DB = 200

_SHARE = (0, 1)
_EXPONENT = (-1, 1)
_DRAWS = (2, core.MAX_REALIZATIONS)
_ANTENNAS = (1, core.MAX_ANTENNAS)
_SNR = {"unit": "dB", "within": (-200, 200)}
_DBM = {"unit": "dBm", "within": (-200, 100)}
_GAIN = {"unit": "dB", "within": (-math.inf, 100)}
_HEIGHT = {"unit": "m", "within": (0, 1000), "fallback": "the model's own"}
_WATTS = {"unit": "W", "within": (0, core.MAX_CONSUMPTION)}
_ENERGY: dict[str, float] = core.DEFAULT_ENERGY
_CROSS_LINK = (when.SIMULTANEOUS, when.BOTH_DIRECTIONS)


@dataclasses.dataclass(frozen=True, kw_only=True)
class SystemSettings:
    """System"""

    system: System = setting("dtdd", "the kind of duplexing and of network")
    num_aps: int = setting(
        ImpliedCount(64),
        "M; in a cellular system, the sites; given positions or gains set it",
        within=(1, core.MAX_APS),
        counts="ap_positions_m",
    )
    antennas: int | tuple[int, ...] = setting(
        DEFAULT_ANTENNAS, "N, per AP", when.RECEIVE_ANTENNAS, within=_ANTENNAS, each="AP"
    )
    tx_antennas: int | None = setting(
        None, "per AP for transmitting", when.DOWNLINK, within=_ANTENNAS, fallback="antennas"
    )
    num_ues: int = setting(
        ImpliedCount(32),
        "K; given positions or gains set it",
        within=(1, core.MAX_UES),
        counts="ue_positions_m",
    )
    cluster_size: int | None = setting(
        None,
        "each UE is served by this many of its strongest APs",
        when.CELL_FREE,
        within=(1, core.MAX_APS),
        fallback="all",
    )
    clustering: Literal["strongest", "per-pilot"] = setting(
        "strongest", "by cluster_size, or each AP serves one UE per pilot and direction"
    )
    tdd_uplink_time: float | None = setting(
        None,
        "the uplink's share of the time",
        when.TIME_SPLIT,
        within=_SHARE,
        fallback="the share of uplink UEs",
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class LayoutSettings:
    """Positions and directions"""

    area_m: float | tuple[float, ...] = setting(
        1000.0,
        "side of the square, or the sides along x and y",
        when.AREA,
        unit="m",
        within=(1e-3, 1e6),
        each="side",
    )
    wrap_around: bool | None = setting(
        None,
        "measure distances on a torus",
        fallback="on for the outdoor models, unless positions are given",
    )
    ap_layout: Literal["grid", "random"] = setting(
        "grid", "where the APs stand", when.without("ap_positions_m")
    )
    ap_positions_m: Rows | None = setting(None, "one row per AP", unit="m", columns=("x", "y"))
    ue_layout: Literal["uniform", "hotspots"] = setting(
        "uniform", "where the UEs are drawn", when.without("ue_positions_m")
    )
    ue_positions_m: Rows | None = setting(None, "one row per UE", unit="m", columns=("x", "y"))
    num_hotspots: int = setting(
        4, "number of discs", when.HOTSPOTS, when.FILLED_HOTSPOTS, within=(1, core.MAX_UES)
    )
    hotspot_radius_m: float = setting(
        100.0,
        "of each disc, at most the area's shorter side",
        when.HOTSPOTS,
        when.FILLED_HOTSPOTS,
        unit="m",
    )
    hotspot_share: float = setting(
        0.8, "each UE's chance to be in a disc", when.HOTSPOTS, within=_SHARE
    )
    uplink_share: float = setting(0.5, "share of uplink UEs", when.OPEN_AREA, within=_SHARE)
    uplink_regions: Rows | None = setting(
        None,
        "rectangles with their own share",
        columns=("x_min", "y_min", "x_max", "y_max", "uplink_share"),
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class PropagationSettings:
    """Propagation"""

    propagation: Propagation = setting("power-law", "the model of the large-scale gains")
    path_loss_exponent: float = setting(3.76, "of the power law", when.POWER_LAW, within=(0, 10))
    reference_distance_m: float = setting(
        10.0, "the gain is 1 within it", when.POWER_LAW, unit="m", within=(1e-3, 1e6)
    )
    carrier_hz: float | None = setting(
        None,
        "the frequency",
        when.HEIGHTS,
        unit="Hz",
        within=(1e8, 1e12),
        fallback=core.DEFAULT_CARRIER_HZ,
    )
    ap_height_m: float | tuple[float, ...] | None = setting(
        None, "above the ground", when.HEIGHTS, each="AP", **_HEIGHT
    )
    ue_height_m: float | None = setting(None, "above the ground", when.HEIGHTS, **_HEIGHT)
    shadowing_db: float | None = setting(
        None, "standard deviation", unit="dB", within=(0, 20), fallback="the model's own"
    )
    correlated_shadowing: bool = setting(
        True, "as the model says, or else independent for each link", when.MODEL_SHADOWING
    )
    angular_spread_deg: float | None = setting(
        None,
        "spatial correlation by local scattering with this spread",
        when.SEVERAL_ANTENNAS,
        unit="degrees",
        within=(0, 180),
        fallback="i.i.d. fading",
    )
    rician: bool = setting(False, "add a line of sight, as strong as the model says")


@dataclasses.dataclass(frozen=True, kw_only=True)
class GivenGainSettings:
    """Given gains"""

    gain_db: Rows | None = setting(
        None,
        "the same in all drops, in place of positions and propagation",
        unit="dB",
        matrix=("AP", "UE"),
    )
    ap_ap_gain_db: Rows | None = setting(
        None,
        "a row per receiver; the diagonal is not used",
        when.GIVEN_GAINS,
        when.without("ap_ap_level_db"),
        *_CROSS_LINK,
        unit="dB",
        matrix=("AP", "AP"),
    )
    ue_ue_gain_db: Rows | None = setting(
        None,
        "the same between the UEs",
        when.GIVEN_GAINS,
        when.without("ue_ue_level_db"),
        *_CROSS_LINK,
        unit="dB",
        matrix=("UE", "UE"),
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class CrossLinkSettings:
    """Cross links"""

    ap_ap_residual_db: float = setting(
        0.0,
        "added to each AP-AP gain",
        when.without("ap_ap_level_db"),
        *_CROSS_LINK,
        when.SEVERAL_APS,
        when.modelled_or("ap_ap_gain_db"),
        **_GAIN,
    )
    ap_ap_level_db: float | None = setting(
        None, "one gain for all AP-AP links", *_CROSS_LINK, when.SEVERAL_APS, **_GAIN
    )
    ue_ue_residual_db: float = setting(
        0.0,
        "added to each UE-UE gain",
        when.without("ue_ue_level_db"),
        *_CROSS_LINK,
        when.modelled_or("ue_ue_gain_db"),
        **_GAIN,
    )
    ue_ue_level_db: float | None = setting(
        None, "one gain for all UE-UE links", *_CROSS_LINK, **_GAIN
    )
    self_interference_db: float | None = setting(
        None, "gain from an AP into itself", when.FULL_DUPLEX, when.BOTH_DIRECTIONS, **_GAIN
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class SnrSettings:
    """Powers over a unit noise"""

    pilot_snr_db: float | None = setting(None, "of each UE's pilot", fallback=20, **_SNR)
    data_snr_db: float | None = setting(
        None, "of UEs and APs, before path loss", when.SOME_DATA_SNR, fallback=15, **_SNR
    )
    ul_snr_db: float | None = setting(
        None, "of each UE", when.UPLINK_POWER, fallback="data_snr_db", **_SNR
    )
    dl_snr_db: float | None = setting(
        None, "of each AP", when.DOWNLINK, fallback="data_snr_db", **_SNR
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class DbmSettings:
    """Powers in dBm"""

    pilot_power_dbm: float | None = setting(None, "of each UE's pilot", fallback=20, **_DBM)
    ul_power_dbm: float | None = setting(None, "of each UE", when.UPLINK_POWER, fallback=20, **_DBM)
    dl_power_dbm: float | tuple[float, ...] | None = setting(
        None, "of each AP", when.DOWNLINK, fallback=10 * math.log10(200), each="AP", **_DBM
    )
    bandwidth_hz: float | None = setting(
        None,
        "for the noise and the throughput",
        unit="Hz",
        within=(1e3, 1e12),
        fallback=core.DEFAULT_BANDWIDTH_HZ,
    )
    noise_figure_db: float | None = setting(
        None,
        "above the thermal −174 dBm/Hz",
        when.without("noise_power_dbm"),
        unit="dB",
        within=(-200, 100),
        fallback="the model's own",
    )
    ue_noise_figure_db: float | None = setting(
        None,
        "the same for the UEs alone",
        when.without("noise_power_dbm"),
        when.DOWNLINK,
        unit="dB",
        within=(-200, 100),
        fallback="noise_figure_db",
    )
    noise_power_dbm: float | None = setting(
        None, "at each receiver", fallback="from bandwidth and noise figure", **_DBM
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class PilotSettings:
    """Pilots"""

    pilot_allocation: PilotMethod | Function = setting(
        "sequential", "which UE gets which pilot", when.SHARED_PILOTS, call=("networks",)
    )
    pilot_length: int = setting(DEFAULT_PILOT_LENGTH, "τp, the number of pilots", unit="symbols")
    coherence_length: int = setting(Network.coherence_length, "τ, above τp", unit="symbols")
    pilot_threshold: float | None = setting(
        None, "stop once every UE's estimate is this strong", when.ITERATIVE, within=(0, math.inf)
    )
    pilot_iterations: int | None = setting(
        None,
        "limit on the moves",
        when.PILOT_SEARCH,
        within=(0, core.MAX_PILOT_ITERATIONS),
        fallback=core.DEFAULT_PILOT_ITERATIONS,
    )
    pilot_cells: int | None = setting(
        None,
        "the cells are a grid of this many",
        when.PER_CELL,
        within=(1, core.MAX_APS),
        fallback="each UE's strongest AP",
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class ModeSettings:
    """Scheduling"""

    scheduler: ScheduleMethod | Function = setting(
        "greedy",
        "what chooses each AP's direction",
        when.OWN_MODES,
        when.NAMED_SEARCH,
        call=("networks",),
    )
    objective: ScheduleObjective = setting(
        "sum", "weighted sum SE, or proportional fairness", when.CHOOSING, when.JUDGING
    )
    weights: tuple[float, ...] | None = setting(None, "one per UE", when.WEIGHING, fallback="all 1")
    uplink_weight: float | None = setting(
        None,
        "multiplies the weights of the uplink UEs",
        when.WEIGHING,
        when.BOTH_DIRECTIONS,
        within=(1e-9, 1e9),
    )
    allow_off: bool = setting(
        False,
        "APs may be switched off",
        when.SWITCHING_OFF,
        when.OWN_MODES,
        when.ONE_SLOT,
    )
    node_limit: int = setting(
        NODE_LIMIT,
        "stop after this many nodes",
        when.DTDD,
        when.ONE_SLOT,
        when.scheduler_with("limits"),
    )
    relative_gap: float = setting(
        0.0,
        "stop this close to the bound",
        when.DTDD,
        when.ONE_SLOT,
        when.scheduler_with("limits"),
        within=(0, 1e6),
    )
    schedule_on: Processing = setting(
        Implied("mr"),  # type: ignore[arg-type]
        "the SE that the scheduler compares; unless given, the processing if it can",
        when.DTDD,
        when.ONE_SLOT,
        when.COMPARING,
    )
    schedule_realizations: int = setting(
        8,
        "channel draws that the modes are chosen on",
        when.DTDD,
        when.ONE_SLOT,
        when.COMPARING,
        when.SAMPLED_SCHEDULING,
        within=_DRAWS,
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class FrameSettings:
    """Frames"""

    time_sharing: bool = setting(
        False, "share the time among slots with their own modes and UEs", when.BUILT_IN_STEPS
    )
    min_se: float | tuple[float, ...] | None = setting(
        None,
        "a floor on each UE's SE",
        when.HONOURS_FLOORS,
        unit="bit/s/Hz",
        within=(0, core.MAX_FLOOR),
        each="UE",
    )
    min_tdd_share: float | None = setting(
        None,
        "a floor of this share of what plain TDD gives each UE",
        when.TIME_SHARING,
        within=(0, core.MAX_FLOOR),
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class TrafficSettings:
    """Traffic"""

    arrival_rate_hz: float | tuple[float, ...] | None = setting(
        None,
        "files a second for each UE, or uplink,downlink; a drop is then a run of slots with queues",
        when.BUILT_IN_STEPS,
        unit="Hz",
        within=(0, 1e9),
        each="direction",
        fallback="full buffers",
    )
    file_bytes: float = setting(
        core.DEFAULT_FILE_BYTES, "the size of each file", when.TRAFFIC, within=(1, 1e15)
    )
    duration_s: float = setting(core.DEFAULT_DURATION_S, "of a drop", when.TRAFFIC, unit="s")
    slot_ms: float = setting(core.DEFAULT_SLOT_MS, "of a slot", when.TRAFFIC, unit="ms")
    tdd_pattern: str | None = setting(
        None,
        "the slots that TDD repeats, as in DDDSU",
        when.TRAFFIC,
        when.TDD,
        fallback="slot by slot, as needed",
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class PowerControlSettings:
    """Power control"""

    ul_power_exponent: float | None = setting(
        None, "fractional rule for the UEs; −1 favours the weak", when.UPLINK, within=_EXPONENT
    )
    dl_power_exponent: float | None = setting(
        None, "the same for the shares of each AP's budget", when.DOWNLINK, within=_EXPONENT
    )
    power_control: Literal["none", PowerObjective] | Function = setting(
        "none", "what to optimize the powers for", call=("networks", "modes")
    )
    power_rounds: int = setting(
        1,
        "how often scheduling and power control alternate",
        when.ALTERNATION,
        when.DTDD,
        within=(1, core.MAX_POWER_ROUNDS),
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class EnergySettings:
    """Energy"""

    antenna_power_w: float = setting(
        _ENERGY["antenna_power_w"],
        "drawn by each antenna of an AP that is on",
        when.IN_DBM,
        **_WATTS,
    )
    ap_power_w: float = setting(
        _ENERGY["ap_power_w"],
        "drawn by each AP that is on, with its backhaul",
        when.IN_DBM,
        **_WATTS,
    )
    backhaul_w_per_gbps: float = setting(
        _ENERGY["backhaul_w_per_gbps"],
        "drawn by each AP that is on, for the network's throughput",
        when.IN_DBM,
        unit="W per Gbit/s",
        within=(0, core.MAX_CONSUMPTION),
    )
    amplifier_efficiency: float = setting(
        _ENERGY["amplifier_efficiency"],
        "radiated over drawn power, at APs and UEs",
        when.IN_DBM,
        within=(1 / core.MAX_CONSUMPTION, 1),
    )
    ue_power_w: float = setting(
        _ENERGY["ue_power_w"], "drawn by each UE's circuits", when.IN_DBM, **_WATTS
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class ProcessingSettings:
    """Processing"""

    processing: Processing = setting("mr", "the combining and precoding")
    lsfd: Lsfd = setting(
        False, "weight the APs' uplink signals optimally", when.UPLINK, when.JOINT_DECODING
    )
    realizations: int = setting(200, "channel draws per drop", when.SAMPLED, within=_DRAWS)
    regularization: float | None = setting(
        None,
        "RZF's ξ, in the unit of the gains",
        when.ANY_RZF,
        when.RUNNING_RZF,
        when.DOWNLINK,
        fallback="downlink UEs × noise / total budget",
    )
    null_share: float = setting(
        NULL_SHARE,
        "an AP nulls its strongest UEs, up to this share of their total gain",
        when.ANY_NULLING,
        when.SEVERAL_ANTENNAS,
        within=_SHARE,
    )
    sampling: Sampling = setting(
        SAMPLING, "'fast' stratifies the draws, and solves in single precision", when.ANY_MMSE
    )


# A dataclass lists the fields of its last base first.
@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Settings(
    EnergySettings,
    ProcessingSettings,
    PowerControlSettings,
    TrafficSettings,
    FrameSettings,
    ModeSettings,
    PilotSettings,
    DbmSettings,
    SnrSettings,
    CrossLinkSettings,
    GivenGainSettings,
    PropagationSettings,
    LayoutSettings,
    SystemSettings,
):
    """All groups as one flat set of keywords."""

    # The two ways to give the powers.
    SNR_FIELDS: ClassVar = tuple(field.name for field in dataclasses.fields(SnrSettings))
    DBM_FIELDS: ClassVar = tuple(field.name for field in dataclasses.fields(DbmSettings))


# What is done with a network, apart from its system.
STEP_GROUPS = (
    ModeSettings,
    FrameSettings,
    TrafficSettings,
    PowerControlSettings,
    ProcessingSettings,
    EnergySettings,
)
