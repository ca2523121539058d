"""A user's site beside what `cfduplex.solve` made of it."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex import solving
from cfduplex._progress import progress_bar
from cfduplex._warnings import warn
from cfduplex.network import Mode, Network
from cfduplex.readers.sites.site import Site
from cfduplex.settings.table import value_or_fallback
from cfduplex.simulation import Result


@dataclasses.dataclass(frozen=True)
class SolvedSite:
    """For a stack, the arrays of `solution` have a leading axis of setups."""

    site: Site
    solution: solving.Solution

    @property
    def bandwidth_hz(self) -> float:
        return value_or_fallback(self.solution.scenario, "bandwidth_hz")

    def mbps(self, se: Any) -> Any:
        """The throughput at that SE."""
        return se * (self.bandwidth_hz / 1e6)

    def files(self) -> dict[str, NDArray[Any]]:
        """With traffic, its arrays by UE."""
        if (traffic := self.solution.traffic) is None:
            return {}
        named = dataclasses.asdict(traffic).items()
        return {name: value for name, value in named if np.shape(value) == self.solution.se.shape}

    def figures(self) -> dict[str, NDArray[Any]]:
        """The totals of the network, or of each setup."""
        solution, shape = self.solution, np.shape(self.solution.sum_se)
        se = np.atleast_2d(solution.se)
        is_uplink = np.broadcast_to(solution.network.is_uplink, se.shape)
        result = Result(
            solution.scenario,
            seed=0,
            first_drop=0,
            sum_se=np.atleast_1d(solution.sum_se),
            se=se,
            is_uplink=is_uplink,
            modes=np.atleast_2d(solution.modes),
            sum_se_error=np.atleast_1d(solution.evaluation.sum_se_error),
            upper_bound=np.atleast_1d(solution.schedule.upper_bound),
            is_optimal=np.atleast_1d(solution.schedule.is_optimal),
        )
        totals = ("sum_se", "sum_se_error", "ul_sum_se", "dl_sum_se")
        figures = {
            **{name: getattr(result, name) for name in totals},
            "sum_throughput_mbps": self.mbps(result.sum_se),
            "min_se": result.lowest_se,
            "se_5th_percentile": np.percentile(se, 5, axis=1),
            "jain_index": result.jain_index,
            "unserved_share": solution.unserved_share,
            "objective_value": solution.schedule.objective_value,
            "upper_bound": result.upper_bound,
            "is_optimal": result.is_optimal,
        }
        if solution.frame is not None:
            figures |= {
                "num_slots": solution.frame.num_slots,
                "meets_min_se": solution.meets_min_se,
            }
        if solution.traffic is not None:
            of_traffic = dataclasses.asdict(solution.traffic).items()
            figures |= {name: value for name, value in of_traffic if np.shape(value) == shape}
        if solution.scenario.power_control != "none":
            figures |= {
                "power_converged": solution.power_converged,
                "power_gap": solution.power_gap,
            }
        return {name: np.reshape(values, shape) for name, values in figures.items()}


def solve(
    site: Site, net: Network, settings: dict[str, Any], seed: int, drop: int, *, quiet: bool
) -> SolvedSite:
    """Applies those of the settings that the network does not stand for already."""
    steps = {name: value for name, value in settings.items() if name in solving.KEYWORDS}
    steps.pop("pilot_allocation", None)
    if site.weights is not None:
        steps["weights"] = site.weights
    takes_floors = steps.get("power_control", "none") not in ("none", "max-min")
    if site.min_se is not None and (steps.get("time_sharing") or takes_floors):
        steps["min_se"] = site.min_se
    if site.modes is not None:
        steps["scheduler"] = _giving(site.modes, "self_interference_db" in settings)
    bar = progress_bar("solving", site.setups, shown=not quiet, unit="setups", delay_seconds=1.0)
    # The warnings wait, since one would draw the bar before its delay, and leave it standing.
    with bar as show, warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("ignore", "the scheduler returned")  # It is not the user's.
        solution = solving.solve(net, seed, drop, progress=show, **steps)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    return SolvedSite(site, solution)


def _giving(modes: NDArray[Any], has_self_interference: bool) -> Callable[[Network], Any]:
    """A scheduler that returns those modes."""
    if has_self_interference and Mode.FULL_DUPLEX.value not in modes:
        warn("self_interference_db has no effect here: none of the given modes is full duplex")

    def given_modes(nets: Network) -> Any:
        return np.broadcast_to(modes, nets.gain.shape[:2])

    return given_modes
