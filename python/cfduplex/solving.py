"""Modes, powers and SE of given networks, by the steps that `simulate` takes."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfduplex import _arguments as arguments
from cfduplex import _steps
from cfduplex._cautions import warn_of_drops
from cfduplex._native import core
from cfduplex._steps import Solution
from cfduplex._threads import thread_count
from cfduplex._warnings import quiet, warn
from cfduplex.evaluation import Evaluation
from cfduplex.frames import Frame
from cfduplex.network import (
    Network,
    active_ues,
    core_batch,
    trusted_network,
    warn_if_drawn_for_tdd,
)
from cfduplex.power import warn_unless_converged, warn_unless_in_milliwatts
from cfduplex.scenario import SEED, Scenario, core_scenario
from cfduplex.scheduling import Schedule
from cfduplex.settings import advice, conditions, groups
from cfduplex.settings.table import SETTINGS, names_in, value_or_fallback
from cfduplex.traffic import Traffic

__all__ = ["Solution", "solve"]

KEYWORDS = (
    "system",
    "tdd_uplink_time",
    "pilot_allocation",
    "bandwidth_hz",
    *names_in(*groups.STEP_GROUPS),
)


def solve(
    net: Network,
    seed: int = SEED,
    drop: int | Sequence[int] = 0,
    *,
    threads: int | None = None,
    progress: Callable[[int], object] | None = None,
    ap_positions_m: ArrayLike | None = None,
    ue_positions_m: ArrayLike | None = None,
    **settings: Any,
) -> Solution:
    """Applies the fractional power rules, schedules, optimizes the powers and evaluates.

    Args:
        net: One network or a batch. Its `ul_power` and `dl_power` are the budgets.
        seed: Of the fading.
        drop: The drop whose fading is used. Item b of a batch has that of `drop` + b, or of
            entry b of a list.
        threads: For a batch. None uses every core. The result does not depend on it.
        progress: Called now and then, and at the end, with the number of finished networks.
        ap_positions_m: (M, 2) or (B, M, 2), for a function of yours that asks for them.
        ue_positions_m: Likewise.
        **settings: The fields of Scenario for scheduling, frames, traffic, power control,
            processing and energy, with the same defaults; `system`, `tdd_uplink_time` and
            `bandwidth_hz`; and `pilot_allocation`, which replaces the network's pilots. TDD drops
            the cross links, and a cellular system serves each UE from its strongest AP unless the
            network has `serves`.

    Example:
        >>> net = Scenario().network(seed=1, drop=3)
        >>> solve(net, seed=1, drop=3, scheduler="local").se.shape
        (32,)
    """
    core_batch(net)
    if progress is not None and not callable(progress):
        raise TypeError(f"progress is {progress!r}; it must be callable or None")
    scenario = _scenario_for(net, settings)
    is_batch = net.gain.ndim == 3
    count = len(net) if is_batch else 1
    drops = arguments.drop_list(drop, count)
    given = {"ap_positions_m": ap_positions_m, "ue_positions_m": ue_positions_m}
    positions = {
        name: np.broadcast_to(
            arguments.shaped(name, value, [shape, (count, *shape)]), (count, *shape)
        )
        for (name, value), shape in zip(
            given.items(), [(net.num_aps, 2), (net.num_ues, 2)], strict=True
        )
        if value is not None
    }
    job = _steps.Job(
        scenario,
        core.SolveOptions(core_scenario(scenario)),
        arguments.seed_value("seed", seed),
        drops,
        thread_count(threads),
        positions,
        progress,
    )
    _warn_of_another_system(net, scenario, is_given="system" in settings)
    if isinstance(settings.get("pilot_allocation"), str):
        net = _with_new_pilots(net, job)
    if not _steps.has_functions(scenario):
        solution = _steps.solve(job, net, core.SolveStep.SE)
    else:
        # A function always gets a batch, in which the directions and pilots have their rows too.
        nets = _steps.as_in_system(job, _as_batch(net, count))
        solution = _steps.solve(job, _steps.own_pilots(job, nets), core.SolveStep.SE)
        solution = solution if is_batch else _only_item(solution)
    warn_unless_converged(scenario.power_control, solution.power_converged, solution.power_gap)
    modes = np.atleast_2d(solution.modes)
    is_uplink = np.broadcast_to(net.is_uplink, (count, net.num_ues))
    arrays = {"modes": modes, "is_uplink": is_uplink, "active": active_ues(net)}
    arrays["meets_min_se"] = np.atleast_1d(solution.meets_min_se)
    if traffic := solution.traffic:
        arrays["num_files"] = np.atleast_2d(traffic.num_files)
        arrays["carried_share"] = np.atleast_1d(traffic.carried_share)
    warn_of_drops(scenario, arrays, "networks")
    return solution


def _warn_of_another_system(net: Network, scenario: Scenario, *, is_given: bool) -> None:
    drawn_for = vars(net)["drawn_for"]
    if not is_given and drawn_for in ("fd", "cellular-fd"):
        warn(
            f"this network is from the system {drawn_for!r}, but solve runs {scenario.system!r} "
            f"unless told otherwise; pass system={drawn_for!r}, or system={scenario.system!r}"
        )
    elif not conditions.is_time_split(scenario):
        warn_if_drawn_for_tdd(net)


def asks_for_energy(settings: dict[str, Any]) -> bool:
    """Whether any of these keywords of `solve` is about the energy model."""
    has_constant = any(name in settings for name in names_in(groups.EnergySettings))
    return has_constant or settings.get("power_control") == "energy"


def _scenario_for(net: Network, settings: dict[str, Any]) -> Scenario:
    """A Scenario holds the defaults, and knows which combinations are supported."""
    for name in settings:
        if name in SETTINGS and name not in KEYWORDS:
            raise TypeError(f"solve does not take {name}, which the network already stands for")
        if name not in SETTINGS:
            raise TypeError(
                f"solve has no keyword {name!r}{arguments.nearest_hint(name, KEYWORDS)}"
            )
    most_aps = net.num_aps if net.serves is None else int(net.serves.sum(axis=-2).max())
    is_cellular = str(settings.get("system")).startswith("cellular")
    pilot_length = int(np.max(net.pilot_length))
    # A bandwidth stands for powers in dBm, which the energy model needs.
    is_for_energy = asks_for_energy(settings)
    if is_for_energy and settings.get("bandwidth_hz") is None:
        settings = {**settings, "bandwidth_hz": SETTINGS["bandwidth_hz"].fallback}
    with quiet():
        scenario = Scenario(
            num_aps=net.num_aps,
            num_ues=net.num_ues,
            cluster_size=1 if most_aps == 1 and not is_cellular else None,
            uplink_share=float(np.mean(net.is_uplink)),
            pilot_length=pilot_length,
            self_interference_db=_self_interference_db(net),
            coherence_length=pilot_length + 1,
            **settings,
        )
    for name, message in advice.idle_settings(scenario).items():
        if name in settings:
            warn(message)
    if is_for_energy:
        warn_unless_in_milliwatts(net, value_or_fallback(scenario, "bandwidth_hz"))
    for message in advice.lacking_floors(scenario):
        warn(message)
    return scenario


def _self_interference_db(net: Network) -> float | None:
    """Only whether there is any matters here, since the network holds the levels."""
    has_any = net.ap_ap_gain is not None and np.diagonal(net.ap_ap_gain, 0, -2, -1).any()
    return 0.0 if has_any else None


def _with_new_pilots(net: Network, job: _steps.Job) -> Network:
    is_batch = net.gain.ndim == 3
    items = net if is_batch else [net]
    options = core.PilotOptions(job.settings.pilot_allocation, None, None)
    rows = [
        core.pilots_of(core_batch(one), options, job.seed, drop)
        for one, drop in zip(items, job.drops, strict=True)
    ]
    pilots = np.array(rows if is_batch else rows[0])
    length: Any = np.maximum(net.pilot_length, pilots.max(axis=-1) + 1)
    return dataclasses.replace(net, pilots=pilots, pilot_length=length)


def _as_batch(net: Network, count: int) -> Network:
    rows = {
        name: np.ascontiguousarray(np.broadcast_to(getattr(net, name), (count, net.num_ues)))
        for name in ("is_uplink", "pilots", "ul_power")
    }
    gain = net.gain.reshape(count, net.num_aps, net.num_ues)
    return trusted_network(vars(net) | rows | {"gain": gain})


def _only_item(solution: Solution) -> Solution:
    def first(array: Any) -> Any:
        if array is None:
            return None
        return array[0] if array.ndim > 1 else array[0].item()

    def firsts(parts: Schedule | Evaluation | Frame | Traffic) -> list[Any]:
        return [first(getattr(parts, field.name)) for field in dataclasses.fields(parts)]

    return Solution(
        solution.network[0],
        Schedule(*firsts(solution.schedule)),
        Evaluation(*firsts(solution.evaluation)),
        solution.scenario,
        first(solution.power_converged),
        first(solution.power_gap),
        solution.frame and Frame(*firsts(solution.frame)),
        first(solution.meets_min_se),
        solution.traffic and Traffic(*firsts(solution.traffic)),
        first(solution.consumed_power_w),
        first(solution.energy_efficiency),
    )
