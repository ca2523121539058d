"""The table of what a simulation gives for each drop."""

import dataclasses
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex.settings import conditions
from cfduplex.settings.groups import Settings
from cfduplex.traffic import Traffic


def _always(settings: Settings) -> bool:
    return True


def _sets_uplink_powers(settings: Settings) -> bool:
    return settings.power_control != "none" or settings.ul_power_exponent is not None


def _may_spare_budget(settings: Settings) -> bool:
    """Otherwise each transmitting AP serves every downlink UE, and spends its whole budget."""
    has_clusters = settings.cluster_size is not None or settings.clustering != "strongest"
    is_plain = settings.processing == "mr" and settings.power_control == "none"
    return (
        has_clusters
        or conditions.is_cellular(settings)
        or conditions.has_many_slots(settings)
        or not is_plain
    )


@dataclasses.dataclass(frozen=True)
class Output:
    """One array, with a row per drop.

    Attributes:
        dtype: As it is stored.
        columns: The field of Scenario that counts its columns, if it has any.
        read: Takes it from a Solution. The core has its own reader of the same name.
        is_recorded: Whether a scenario has it. Where not, it has no meaning or follows from the
            rest, and takes no memory.
    """

    dtype: str
    columns: str | None
    read: Callable[[Any], Any]
    is_recorded: Callable[[Settings], object] = _always

    def shape(self, settings: Settings, drops: int) -> tuple[int, ...]:
        return (drops, getattr(settings, self.columns)) if self.columns else (drops,)


def _of_traffic(name: str) -> Output:
    is_per_ue = name in ("num_files", "file_throughput_mbps", "mean_delay_ms")
    return Output(
        "<i8" if name == "num_files" else "<f8",
        "num_ues" if is_per_ue else None,
        operator.attrgetter(f"traffic.{name}"),
        conditions.has_traffic,
    )


OUTPUTS = {
    "sum_se": Output("<f8", None, lambda s: s.sum_se),
    "se": Output("<f8", "num_ues", lambda s: s.se),
    "is_uplink": Output("|b1", "num_ues", lambda s: s.network.is_uplink),
    "modes": Output("|i1", "num_aps", lambda s: s.modes),
    "sum_se_error": Output("<f8", None, lambda s: s.evaluation.sum_se_error),
    "upper_bound": Output("<f8", None, lambda s: s.schedule.upper_bound),
    "is_optimal": Output("|b1", None, lambda s: s.schedule.is_optimal),
    "ul_power": Output(
        "<f8", "num_ues", lambda s: s.network.ul_power * s.network.is_uplink, _sets_uplink_powers
    ),
    "radiated_power": Output(
        "<f8", "num_aps", lambda s: s.evaluation.radiated_power, _may_spare_budget
    ),
    "power_converged": Output("|b1", None, lambda s: s.power_converged, conditions.optimizes_power),
    "power_gap": Output("<f8", None, lambda s: s.power_gap, conditions.optimizes_power),
    "num_slots": Output("<i4", None, lambda s: s.frame.num_slots, conditions.TIME_SHARING.holds),
    "meets_min_se": Output("|b1", None, lambda s: s.meets_min_se, conditions.has_floors),
    "consumed_power_w": Output("<f8", None, lambda s: s.consumed_power_w, conditions.is_in_dbm),
    "energy_efficiency": Output("<f8", None, lambda s: s.energy_efficiency, conditions.is_in_dbm),
    **{field.name: _of_traffic(field.name) for field in dataclasses.fields(Traffic)},
}
# Every result has these, whichever release stored it.
ESSENTIAL = tuple(name for name, output in OUTPUTS.items() if output.is_recorded is _always)


def recorded_outputs(settings: Settings) -> list[str]:
    """The names of the arrays that a simulation of this scenario fills."""
    return [name for name, output in OUTPUTS.items() if output.is_recorded(settings)]


def bytes_per_drop(settings: Settings, names: Iterable[str] | None = None) -> int:
    """What one drop takes in memory and on disk, by default with all its recorded arrays."""
    outputs = map(OUTPUTS.__getitem__, recorded_outputs(settings) if names is None else names)
    return sum(np.dtype(one.dtype).itemsize * one.shape(settings, 1)[-1] for one in outputs)


def empty_outputs(settings: Settings, drops: int) -> dict[str, NDArray[Any]]:
    """The arrays for a simulation to fill."""
    return {
        name: np.empty(OUTPUTS[name].shape(settings, drops), OUTPUTS[name].dtype)
        for name in recorded_outputs(settings)
    }
