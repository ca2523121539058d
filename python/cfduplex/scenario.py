"""A recipe for random networks and for what is done with them."""

import dataclasses
from typing import Any, Literal

from cfduplex import _arguments as arguments
from cfduplex import _fields, _scenario_core
from cfduplex._arguments import Floats
from cfduplex.evaluation import Processing
from cfduplex.network import Network
from cfduplex.pilots import PilotMethod
from cfduplex.scheduling import NODE_LIMIT, ScheduleMethod, ScheduleObjective, ScheduleProcessing

System = Literal["dtdd", "tdd", "fd", "cellular-tdd", "cellular-fd"]
Rows = tuple[tuple[float, ...], ...]

SEED = 1


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Scenario:
    """What `simulate` draws and computes in each drop. docs/reference.md explains each field.

    The object is immutable and hashable; use `dataclasses.replace` for a variant. Lists and arrays
    are stored as tuples. Scenarios with the same number and layout of UEs get the same UEs from the
    same seed, so comparisons are paired.
    """

    # The system
    system: System = "dtdd"
    num_aps: int = 64
    antennas: int = Network.antennas
    tx_antennas: int | None = None
    num_ues: int = 32
    cluster_size: int | None = None
    tdd_uplink_time: float | None = None

    # Positions and traffic
    area_m: float = 1000.0
    wrap_around: bool | None = None
    ap_layout: Literal["grid", "random"] = "grid"
    ap_positions_m: Rows | None = None
    ue_layout: Literal["uniform", "hotspots"] = "uniform"
    ue_positions_m: Rows | None = None
    num_hotspots: int = 4
    hotspot_radius_m: float = 100.0
    hotspot_share: float = 0.8
    uplink_share: float = 0.5
    uplink_regions: Rows | None = None

    # Gains
    propagation: Literal["power-law", "three-slope", "urban-micro"] = "power-law"
    path_loss_exponent: float = 3.76
    reference_distance_m: float = 10.0
    shadowing_db: float | None = None
    ap_ap_residual_db: float = 0.0
    ap_ap_level_db: float | None = None
    ue_ue_residual_db: float = 0.0
    ue_ue_level_db: float | None = None
    self_interference_db: float | None = None

    # Powers, either over a unit noise power ...
    pilot_snr_db: float | None = None
    data_snr_db: float | None = None
    ul_snr_db: float | None = None
    dl_snr_db: float | None = None
    # ... or in dBm
    pilot_power_dbm: float | None = None
    ul_power_dbm: float | None = None
    dl_power_dbm: float | None = None
    bandwidth_hz: float | None = None
    noise_figure_db: float | None = None

    # Pilots
    pilot_allocation: PilotMethod = "sequential"
    pilot_length: int = Network.pilot_length
    coherence_length: int = Network.coherence_length
    pilot_threshold: float | None = None
    pilot_iterations: int | None = None
    pilot_cells: int | None = None

    # Modes
    scheduler: ScheduleMethod = "greedy"
    objective: ScheduleObjective = "sum"
    weights: tuple[float, ...] | None = None
    uplink_weight: float | None = None
    allow_off: bool = False
    node_limit: int = NODE_LIMIT
    relative_gap: float = 0.0
    schedule_on: ScheduleProcessing = "mr"
    schedule_realizations: int = 8

    # Power control
    ul_power_exponent: float | None = None
    dl_power_exponent: float | None = None
    power_control: Literal["none", "sum", "proportional", "max-min"] = "none"
    power_rounds: int = 1

    # Spectral efficiency
    processing: Processing = "mr"
    lsfd: bool = False
    realizations: int = 200
    regularization: float | None = None

    def __post_init__(self) -> None:
        _fields.normalize(self)
        _scenario_core.build(self)

    def network(self, seed: int = SEED, drop: int = 0) -> Network:
        """The network that `simulate` evaluates in that drop, with its pilots and final powers."""
        return Network(**_scenario_core.build(self).network(*_stream(seed, drop)))

    def positions(self, seed: int = SEED, drop: int = 0) -> tuple[Floats, Floats]:
        """The (M, 2) AP and (K, 2) UE positions of that drop, in metres."""
        ap_positions, ue_positions = _scenario_core.build(self).positions(*_stream(seed, drop))
        return ap_positions, ue_positions

    def __repr__(self) -> str:
        changed: dict[str, Any] = {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if getattr(self, field.name) != field.default
        }
        return f"Scenario({', '.join(f'{name}={value!r}' for name, value in changed.items())})"


def _stream(seed: object, drop: object) -> tuple[int, int]:
    return arguments.seed_value("seed", seed), arguments.seed_value("drop", drop)
