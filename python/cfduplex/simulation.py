"""Monte Carlo drops of a scenario, run whole in the C++ core."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cfduplex import _arguments as arguments
from cfduplex._arguments import Bools, Floats
from cfduplex._cautions import share_unserved, warn_of_drops
from cfduplex._drops import POSITIONS
from cfduplex._outputs import ESSENTIAL, OUTPUTS, bytes_per_drop, empty_outputs
from cfduplex.network import Mode, Network
from cfduplex.power import warn_unless_converged
from cfduplex.scenario import SEED, Scenario, drops_of
from cfduplex.settings.levels import link_budget
from cfduplex.settings.table import value_or_fallback

DROPS = 10_000
MAX_RESULT_BYTES = 2**33


def _of_traffic(name: str) -> Any:
    doc = f"`Traffic.{name}`, with a row for each drop. None without `arrival_rate_hz`."
    return property(lambda result: result.arrays.get(name), doc=doc)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of each drop. All SEs are in bit/s/Hz.

    Attributes:
        scenario: What was simulated.
        seed: The seed.
        first_drop: Number of the drop in row 0.
        sum_se: (drops,).
        se: (drops, K). In TDD, with time sharing and with traffic it is the mean over the time.
        is_uplink: (drops, K) direction of each UE.
        modes: (drops, M) `Mode` values. An AP that takes both directions in turn, in TDD or in a
            frame, shows as full duplex.
        sum_se_error: (drops,) standard error from sampling the fading; 0 for closed forms. In TDD
            with an uneven split of the time it is approximate.
        upper_bound: (drops,) the scheduler's bound on its objective, in the SE that the modes were
            chosen on; infinite if it gives none.
        is_optimal: (drops,) whether the scheduler proved its schedule optimal.
        extras: The arrays that only some scenarios record. Read them through the properties.
    """

    scenario: Scenario
    seed: int
    first_drop: int
    sum_se: Floats
    se: Floats
    is_uplink: Bools
    modes: NDArray[np.int8]
    sum_se_error: Floats
    upper_bound: Floats
    is_optimal: Bools
    extras: dataclasses.InitVar[Mapping[str, NDArray[Any]] | None] = None

    def __post_init__(self, extras: Mapping[str, NDArray[Any]] | None) -> None:
        # Not a field, so that every field after the third stays an array.
        vars(self)["extras"] = extras

    @classmethod
    def from_arrays(
        cls, scenario: Scenario, seed: int, first_drop: int, arrays: Mapping[str, NDArray[Any]]
    ) -> Self:
        """The reverse of `arrays`."""
        extras = dict(arrays)
        essential = {name: extras.pop(name) for name in ESSENTIAL}
        return cls(scenario, seed, first_drop, **essential, extras=extras)

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """Each recorded array by its name."""
        return {
            **{name: getattr(self, name) for name in ESSENTIAL},
            **(vars(self).get("extras") or {}),
        }

    @property
    def ul_se(self) -> Floats:
        """The SE of every uplink UE of every drop, in one row: the sample for a CDF."""
        return self.se[self.is_uplink]

    @property
    def dl_se(self) -> Floats:
        """The same for the downlink."""
        return self.se[~self.is_uplink]

    @property
    def throughput_mbps(self) -> Floats:
        """(drops, K) SE × `bandwidth_hz`, or × 20 MHz without one, in Mbit/s."""
        return self.se * (value_or_fallback(self.scenario, "bandwidth_hz") / 1e6)

    @property
    def ul_power(self) -> Floats | None:
        """(drops, K) each UE's data power while it sends; 0 for a downlink UE.

        It is in milliwatts if the scenario's powers are in dBm, and else over the noise. It is None
        only for stored drops that were computed without it.
        """
        if OUTPUTS["ul_power"].is_recorded(self.scenario):
            return self.arrays.get("ul_power")
        return np.where(self.is_uplink, link_budget(self.scenario)["ul_power"], 0.0)

    @property
    def radiated_power(self) -> Floats | None:
        """(drops, M) each AP's mean power while it sends. See `ul_power` for its unit and None."""
        if OUTPUTS["radiated_power"].is_recorded(self.scenario):
            return self.arrays.get("radiated_power")
        has_downlink = ~self.is_uplink.all(axis=1, keepdims=True)
        sends = ((self.modes & Mode.DOWNLINK.value) != 0) & has_downlink
        return np.asarray(link_budget(self.scenario)["dl_power"] * sends)

    @property
    def power_converged(self) -> Bools | None:
        """(drops,) whether power control converged. None without built-in power control."""
        return self.arrays.get("power_converged")

    @property
    def power_gap(self) -> Floats | None:
        """(drops,) how far from that it ended (docs/power.md). None likewise."""
        return self.arrays.get("power_gap")

    @property
    def num_slots(self) -> NDArray[np.int32] | None:
        """(drops,) how many slots the frame has. None without time sharing."""
        return self.arrays.get("num_slots")

    @property
    def meets_min_se(self) -> Bools | None:
        """(drops,) whether every UE has its floor. None without floors."""
        return self.arrays.get("meets_min_se")

    @property
    def consumed_power_w(self) -> Floats | None:
        """(drops,) what the APs and UEs draw (docs/energy.md), as a mean over the time.

        It is None unless the powers are in dBm, and for stored drops that were computed without it.
        """
        return self.arrays.get("consumed_power_w")

    @property
    def energy_efficiency(self) -> Floats | None:
        """(drops,) the throughput over that power, in Mbit/J. None likewise."""
        return self.arrays.get("energy_efficiency")

    num_files = _of_traffic("num_files")
    file_throughput_mbps = _of_traffic("file_throughput_mbps")
    mean_delay_ms = _of_traffic("mean_delay_ms")
    ul_delay_p50_ms = _of_traffic("ul_delay_p50_ms")
    ul_delay_p95_ms = _of_traffic("ul_delay_p95_ms")
    ul_delay_p99_ms = _of_traffic("ul_delay_p99_ms")
    dl_delay_p50_ms = _of_traffic("dl_delay_p50_ms")
    dl_delay_p95_ms = _of_traffic("dl_delay_p95_ms")
    dl_delay_p99_ms = _of_traffic("dl_delay_p99_ms")
    carried_share = _of_traffic("carried_share")
    busy_share = _of_traffic("busy_share")

    @property
    def ul_sum_se(self) -> Floats:
        """(drops,) sum over the uplink UEs."""
        return np.asarray(np.sum(self.se, axis=1, where=self.is_uplink))

    @property
    def dl_sum_se(self) -> Floats:
        """(drops,) sum over the downlink UEs."""
        return np.asarray(np.sum(self.se, axis=1, where=~self.is_uplink))

    @property
    def se_5th_percentile(self) -> float:
        """The SE that 95 % of all UEs in all drops reach."""
        return float(np.percentile(self.se, 5))

    @property
    def jain_index(self) -> Floats:
        """(drops,) (Σ SE)² / (K Σ SE²): 1 if all UEs get the same, 1/K if one gets everything."""
        squares = np.einsum("dk,dk->d", self.se, self.se) * self.se.shape[1]
        index = np.divide(self.sum_se**2, squares, out=np.ones_like(squares), where=squares > 0)
        return np.asarray(index)

    @property
    def lowest_se(self) -> Floats:
        """(drops,) the SE of the weakest UE."""
        return np.asarray(self.se.min(axis=1))

    @property
    def geometric_mean_se(self) -> Floats:
        """(drops,) over the UEs: what proportional fairness raises. 0 if any UE has nothing."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.exp(np.log(self.se).mean(axis=1)))

    @property
    def unserved_share(self) -> Floats:
        """(drops,) share of the UEs with data that get nothing: less than 1e-6 bit/s/Hz."""
        return np.asarray(share_unserved(self.se, self.arrays.get("num_files", True)))

    def share_below(self, se: float) -> Floats:
        """(drops,) share of the UEs that get less than this SE."""
        if np.isnan(threshold := arguments.real("se", se)):
            raise ValueError("se is NaN; it must be a number")
        return np.asarray(np.mean(self.se < threshold, axis=1))

    def __repr__(self) -> str:
        return f"<Result: {len(self.sum_se)} drops of {self.scenario!r}, seed {self.seed}>"


def simulate(
    scenario: Scenario,
    drops: int = DROPS,
    seed: int = SEED,
    threads: int | None = None,
    *,
    first_drop: int = 0,
    progress: Callable[[int], object] | None = None,
) -> Result:
    """Draws networks from a scenario, schedules them and computes each UE's SE.

    A drop depends only on the scenario, the seed and its number. Its bits are the same for any
    thread count and any split into calls on one instruction set, and equal to rounding across
    instruction sets. The call releases the GIL and stops promptly on Ctrl-C.

    Args:
        scenario: What to simulate.
        drops: How many. The SEs and modes may take up to 8 GiB; store longer runs as a study.
        seed: From 0 to 2^64 − 1.
        threads: None uses every core that the process may use.
        first_drop: Number of the first drop, to continue or split a run.
        progress: Called now and then, and at the end, with the number of finished drops.

    Example:
        >>> simulate(Scenario(num_ues=8), drops=100).se.shape
        (100, 8)
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"scenario is a {type(scenario).__name__}; it must be a Scenario")
    if progress is not None and not callable(progress):
        raise TypeError(f"progress is {progress!r}; it must be callable or None")
    drops = arguments.integer("drops", drops, 2**63 - 1)
    most_drops = MAX_RESULT_BYTES // bytes_per_drop(scenario, ESSENTIAL)
    if not 1 <= drops <= most_drops:
        raise ValueError(
            f"drops is {drops}; it must be from 1 to {most_drops}, the limit that keeps the "
            "result within 8 GiB (a study stores longer runs on disk)"
        )
    seed = arguments.seed_value("seed", seed)
    first_drop = arguments.integer("first_drop", first_drop, 2**64 - drops)
    arrays = empty_outputs(scenario, drops)
    numbers = range(first_drop, first_drop + drops)
    drops_of(scenario, seed, numbers, threads).simulate(arrays, progress)
    result = Result.from_arrays(scenario, seed, first_drop, arrays)
    if "power_gap" in arrays:
        warn_unless_converged(
            scenario.power_control, arrays["power_converged"], arrays["power_gap"]
        )
    warn_of_drops(scenario, arrays)
    return result


def simulate_networks(
    scenario: Scenario, seed: int, drops: Sequence[int], threads: int | None = None
) -> tuple[Network, Floats, Floats, Result]:
    """In one pass: the batch at its final powers, the AP and UE positions, and the result."""
    wanted = drops_of(scenario, seed, drops, threads)
    arrays = empty_outputs(scenario, len(drops))
    nets, positions = wanted.networks(arrays)
    result = Result.from_arrays(scenario, wanted.seed, drops[0], arrays)
    return nets, positions[POSITIONS[0]], positions[POSITIONS[1]], result
