"""Power control for the closed forms: fractional rules and optimization (docs/power.md)."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from cfduplex import _arguments as arguments
from cfduplex._native import core
from cfduplex._threads import thread_count
from cfduplex._warnings import warn
from cfduplex.evaluation import NULL_SHARE, Processing, evaluation_options, fading_drops
from cfduplex.network import Network, core_batch, mode_array, warn_if_drawn_for_tdd, with_powers
from cfduplex.scheduling import (
    NODE_LIMIT,
    Schedule,
    ScheduleMethod,
    ScheduleObjective,
    schedule_options,
)

PowerObjective = Literal["sum", "proportional", "max-min"]

ROUNDS = 3


def fractional_power(
    net: Network,
    ul_exponent: float | None = None,
    dl_exponent: float | None = None,
    *,
    threads: int | None = None,
) -> Network:
    """Sets the data powers in proportion to a power of the large-scale gains.

    An exponent runs from −1, which favours weak UEs, through 0, which treats all alike, to 1, which
    favours strong UEs. None leaves that direction as it is. The rules do not depend on the modes.

    Args:
        net: One network or a batch.
        ul_exponent: Each uplink UE's `ul_power` is multiplied by g^exponent, where g is its gain
            summed over the APs that may serve it, and divided by the largest such factor.
        dl_exponent: Each AP shares its whole budget among the downlink UEs that it may serve, in
            proportion to gain^exponent.
        threads: For a batch. None uses every core. The result does not depend on it.

    Example:
        ruled = cf.fractional_power(net, ul_exponent=-0.5, dl_exponent=0.5)
    """
    ul_power, dl_allocation = core.fractional_power(
        core_batch(net),
        *_exponents(ul_exponent, dl_exponent),
        thread_count(threads),
    )
    return with_powers(
        net,
        net.ul_power if ul_exponent is None else ul_power,
        net.dl_allocation if dl_exponent is None else dl_allocation,
    )


def optimize_power(
    net: Network,
    modes: ArrayLike,
    objective: PowerObjective = "sum",
    *,
    weights: ArrayLike | None = None,
    processing: Processing = "mr",
    null_share: float = NULL_SHARE,
    threads: int | None = None,
) -> Network:
    """The same network with the `ul_power` and `dl_allocation` that suit the modes and objective.

    Both directions are optimized jointly on a closed form, with both cross links.
    `net.ul_power` and `net.dl_power` are the budgets. The search starts from the network's own
    powers and never ends below them. A UE that these modes cannot serve, or whose weight is 0, gets
    no power and is left out of the objective. APs that do not transmit get the default allocation.

    A search that does not converge returns its best powers, and its gap in a `UserWarning`.

    Args:
        net: One network or a batch.
        modes: (M,) or (B, M) `Mode` values, or one for all APs.
        objective: "sum" maximizes Σ w SE and "proportional" Σ w log(SE + 1e-12), both to a
            stationary point. "max-min" maximizes the lowest SE, until a bound proves it within
            0.1 % of the optimum or, rarely, the step limit is reached.
        weights: (K,) w, not negative. None: all 1. Not with "max-min".
        processing: "mr" or "ppzf", with `null_share` as in `evaluate`.
        threads: For a batch. None uses every core. The result does not depend on it.

    Example:
        fair = cf.optimize_power(net, cf.schedule(net).modes, "max-min")
    """
    ul_power, dl_allocation, converged, gap = core.optimize_power(
        core_batch(net),
        mode_array(net, modes),
        arguments.choice("objective", objective, get_args(PowerObjective)),
        arguments.ue_weights(weights, net.num_ues),
        evaluation_options(processing, null_share=null_share),
        thread_count(threads),
    )
    warn_unless_converged(objective, converged, gap)
    return with_powers(net, ul_power, dl_allocation)


def schedule_with_power(
    net: Network,
    method: ScheduleMethod = "greedy",
    *,
    objective: PowerObjective = "sum",
    weights: ArrayLike | None = None,
    rounds: int = ROUNDS,
    schedule_objective: ScheduleObjective | None = None,
    ul_exponent: float | None = None,
    dl_exponent: float | None = None,
    allow_off: bool = False,
    node_limit: int = NODE_LIMIT,
    relative_gap: float = 0.0,
    processing: Processing = "mr",
    null_share: float = NULL_SHARE,
    threads: int | None = None,
) -> tuple[Network, Schedule]:
    """Runs `schedule` and `optimize_power` in turn, and returns the best powers and modes found.

    Every round has the uplink budget `net.ul_power`. The schedule's `sum_se` and `objective_value`
    are those at the new powers; it has no upper bound and is not proven optimal. It warns as
    `optimize_power` does, for the round that it returns.

    Args:
        net: One network or a batch.
        method: The scheduler. See `schedule`, also for `allow_off`, `node_limit`, `relative_gap`.
        objective: Of the powers. It also decides whether a round is an improvement.
        weights: (K,) for both steps. Not with "max-min".
        rounds: From 1 to 100. It stops sooner when a round does not raise the objective.
        schedule_objective: The scheduler's. None: `objective`, or "proportional" for "max-min".
        ul_exponent: Start from this fractional rule; see `fractional_power`.
        dl_exponent: Likewise.
        processing: Of both steps, with `null_share` as in `optimize_power`.
        threads: For a batch. None uses every core. The result does not depend on it.

    Example:
        powered, plan = cf.schedule_with_power(net, "flip", objective="proportional")
    """
    batch = core_batch(net)
    arguments.choice("objective", objective, get_args(PowerObjective))
    if schedule_objective is None:
        schedule_objective = "proportional" if objective == "max-min" else objective
    scheduling = schedule_options(
        method,
        arguments.choice("schedule_objective", schedule_objective, get_args(ScheduleObjective)),
        arguments.ue_weights(weights, net.num_ues),
        evaluation_options(processing, null_share=null_share),
        allow_off=allow_off,
        node_limit=node_limit,
        relative_gap=relative_gap,
    )
    options = core.SolveOptions(
        scheduling,
        objective,
        arguments.integer("rounds", rounds, core.MAX_POWER_ROUNDS),
        *_exponents(ul_exponent, dl_exponent),
    )
    warn_if_drawn_for_tdd(net)
    drops = fading_drops(net, 0)
    parts = core.solve(
        batch, options, None, core.SolveStep.POWERS, 0, drops, thread_count(threads), None
    )
    warn_unless_converged(objective, parts["power_converged"], parts["power_gap"])
    return with_powers(net, **parts["network"]), Schedule(*parts["schedule"])


def warn_unless_converged(objective: object, converged: ArrayLike, gap: ArrayLike) -> None:
    """`converged` and `gap` hold a value for each network."""
    failed = ~np.atleast_1d(converged).astype(bool)
    if not failed.any():
        return
    gaps = np.where(failed, gap, -1)
    where = f" in {failed.sum()} of {failed.size} networks; in number {gaps.argmax()}"
    meaning = (
        "the best lowest SE may be that share higher"
        if objective == "max-min"
        else "the next step would raise the objective by about that share"
    )
    warn(
        f"power control did not converge{where if np.ndim(converged) else ';'} "
        f"its gap is {gaps.max():.2g} ({meaning}). The powers are the best that it found."
    )


def _exponents(ul_exponent: object, dl_exponent: object) -> tuple[float | None, float | None]:
    return (
        None if ul_exponent is None else arguments.real("ul_exponent", ul_exponent),
        None if dl_exponent is None else arguments.real("dl_exponent", dl_exponent),
    )
