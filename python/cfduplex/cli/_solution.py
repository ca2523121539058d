"""Takes a loaded network through the steps of a scenario: modes, powers and SEs."""

import dataclasses
from typing import Any

import numpy as np

from cfduplex._arguments import Floats
from cfduplex.evaluation import Evaluation, evaluate
from cfduplex.network import Network
from cfduplex.power import fractional_power, schedule_with_power
from cfduplex.readers.site import Site
from cfduplex.scenario import Scenario
from cfduplex.scheduling import Schedule, schedule
from cfduplex.simulation import Result


@dataclasses.dataclass(frozen=True)
class Solution:
    """A site with its settings, its network at the final powers, and what that achieves."""

    site: Site
    scenario: Scenario
    net: Network
    schedule: Schedule
    evaluation: Evaluation
    seed: int

    def as_result(self) -> Result:
        """The same as one simulated drop, for the statistics that a Result defines."""
        fields = {
            **{name: getattr(self.evaluation, name) for name in ("sum_se", "se", "sum_se_error")},
            **{
                name: getattr(self.schedule, name)
                for name in ("modes", "upper_bound", "is_optimal")
            },
            "is_uplink": self.net.is_uplink,
        }
        return Result(self.scenario, self.seed, 0, **{k: np.array([v]) for k, v in fields.items()})


def solve(site: Site, net: Network, settings: dict[str, Any], seed: int) -> Solution:
    """Does for one given network what `simulate` does for a drawn one."""
    # A Scenario holds the defaults, and refuses the combinations that are not supported.
    settings = {**settings, "weights": site.weights}
    scenario = Scenario(num_aps=net.num_aps, num_ues=net.num_ues, **settings)
    net, chosen = _modes_and_powers(net, scenario, _weights(site, scenario), seed)
    options = _processing(scenario, scenario.processing, scenario.realizations, seed)
    evaluation = evaluate(net, chosen.modes, lsfd=scenario.lsfd, **options)
    return Solution(site, scenario, net, chosen, evaluation, seed)


def _modes_and_powers(
    net: Network, scenario: Scenario, weights: Floats | None, seed: int
) -> tuple[Network, Schedule]:
    search: dict[str, Any] = {
        "method": scenario.scheduler,
        "weights": weights,
        "allow_off": scenario.allow_off,
        "node_limit": scenario.node_limit,
        "relative_gap": scenario.relative_gap,
    }
    if scenario.power_control == "none":
        net = fractional_power(net, scenario.ul_power_exponent, scenario.dl_power_exponent)
        options = _processing(scenario, scenario.schedule_on, scenario.schedule_realizations, seed)
        return net, schedule(net, objective=scenario.objective, **search, **options)
    return schedule_with_power(
        net,
        objective=scenario.power_control,
        schedule_objective=scenario.objective,
        rounds=scenario.power_rounds,
        ul_exponent=scenario.ul_power_exponent,
        dl_exponent=scenario.dl_power_exponent,
        **search,
    )


def _processing(
    scenario: Scenario, processing: str, realizations: int, seed: int
) -> dict[str, Any]:
    return {
        "processing": processing,
        "realizations": realizations,
        "seed": seed,
        "regularization": scenario.regularization if processing == "mmse" else None,
    }


def _weights(site: Site, scenario: Scenario) -> Floats | None:
    if scenario.uplink_weight is None:
        return site.weights
    balance = np.where(site.is_uplink, scenario.uplink_weight, 1.0)
    return balance if site.weights is None else balance * site.weights
