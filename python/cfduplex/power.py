"""Power control by fractional rules and optimization (docs/power.md)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from cfduplex import _arguments as arguments
from cfduplex._native import core
from cfduplex._threads import thread_count
from cfduplex._warnings import warn
from cfduplex.evaluation import (
    NULL_SHARE,
    REALIZATIONS,
    Lsfd,
    Processing,
    evaluation_options,
    fading_drops,
)
from cfduplex.network import Network, core_batch, mode_array, warn_if_drawn_for_tdd, with_powers
from cfduplex.scheduling import (
    NODE_LIMIT,
    Schedule,
    ScheduleMethod,
    ScheduleObjective,
    schedule_options,
)

PowerObjective = Literal["sum", "proportional", "max-min", "least-power", "energy"]

ROUNDS = 3
THERMAL_NOISE_DBM_PER_HZ = -174.0
STARVING = (
    "the most bits per joule without floors leave the weak UEs with next to nothing; set min_se"
)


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
    min_se: ArrayLike | None = None,
    processing: Processing = "mr",
    lsfd: Lsfd = False,
    realizations: int = REALIZATIONS,
    seed: int = 0,
    drop: int | Sequence[int] = 0,
    null_share: float = NULL_SHARE,
    threads: int | None = None,
) -> Network:
    """The same network with the `ul_power` and `dl_allocation` that suit the modes and objective.

    Both directions are optimized jointly, with both cross links, for the SE of the processing.
    `net.ul_power` and `net.dl_power` are the budgets. The search starts from the network's own
    powers and never ends below them, unless they miss a floor. A UE that these modes cannot serve,
    or that has a weight of 0 and no floor, gets no power and is left out of the objective. APs
    that do not transmit get the default allocation.

    A search that does not converge returns its best powers, and its gap in a `UserWarning`.
    Where the floors cannot be met, it raises the lowest share of them, and warns too.

    Args:
        net: One network or a batch.
        modes: (M,) or (B, M) `Mode` values, or one for all APs.
        objective: "sum" maximizes Σ w SE and "proportional" Σ w log(SE + 1e-12), both to a
            stationary point. "max-min" maximizes the lowest SE, until a bound proves it within
            0.1 % of the optimum or, rarely, the step limit is reached. "least-power" minimizes the
            radiated power that meets `min_se`. "energy" maximizes the bits per joule, for powers
            in milliwatts and the usual energy model; `solve` takes other constants.
        weights: (K,) w, not negative. None: all 1. For "sum" and "proportional".
        min_se: A floor on each UE's SE in bit/s/Hz: one for all, or (K,). Not with "max-min".
        processing: "mr", "ppzf", "l-mmse" or "lp-mmse". It and the next five are as in `evaluate`,
            but the realizations are independent of those that `evaluate` draws.
        threads: For a batch. None uses every core. The result does not depend on it.

    Example:
        fair = cf.optimize_power(net, cf.schedule(net).modes, "max-min")
    """
    ul_power, dl_allocation, converged, gap, meets_min_se = core.optimize_power(
        core_batch(net),
        mode_array(net, modes),
        arguments.choice("objective", objective, get_args(PowerObjective)),
        arguments.ue_weights(weights, net.num_ues),
        evaluation_options(processing, lsfd, realizations, seed, null_share=null_share),
        _floors(objective, min_se, net),
        fading_drops(net, drop),
        thread_count(threads),
    )
    warn_unless_converged(objective, converged, gap)
    _warn_of_missed_floors(meets_min_se)
    return with_powers(net, ul_power, dl_allocation)


def schedule_with_power(
    net: Network,
    method: ScheduleMethod = "greedy",
    *,
    objective: PowerObjective = "sum",
    weights: ArrayLike | None = None,
    min_se: ArrayLike | None = None,
    rounds: int = ROUNDS,
    schedule_objective: ScheduleObjective | None = None,
    ul_exponent: float | None = None,
    dl_exponent: float | None = None,
    allow_off: bool = False,
    node_limit: int = NODE_LIMIT,
    relative_gap: float = 0.0,
    processing: Processing = "mr",
    lsfd: Lsfd = False,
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
        weights: (K,) for both steps. For "sum" and "proportional".
        min_se: As in `optimize_power`. The method "auto" also chooses the modes for it.
        rounds: From 1 to 100. It stops sooner when a round does not raise the objective.
        schedule_objective: The scheduler's. None: "sum" for "sum" and "energy", and otherwise
            "proportional".
        ul_exponent: Start from this fractional rule; see `fractional_power`.
        dl_exponent: Likewise.
        processing: Of both steps, with `lsfd` and `null_share` as in `evaluate`. To schedule
            on another, or to set the realizations of a sampled one, use `solve`.
        threads: For a batch. None uses every core. The result does not depend on it.

    Example:
        powered, plan = cf.schedule_with_power(net, "flip", objective="proportional")
    """
    batch = core_batch(net)
    arguments.choice("objective", objective, get_args(PowerObjective))
    if schedule_objective is None:
        schedule_objective = "sum" if objective in ("sum", "energy") else "proportional"
    scheduling = schedule_options(
        method,
        arguments.choice("schedule_objective", schedule_objective, get_args(ScheduleObjective)),
        arguments.ue_weights(weights, net.num_ues),
        evaluation_options(processing, lsfd, null_share=null_share),
        allow_off=allow_off,
        node_limit=node_limit,
        relative_gap=relative_gap,
    )
    options = core.SolveOptions(
        scheduling,
        objective,
        arguments.integer("rounds", rounds, core.MAX_POWER_ROUNDS),
        *_exponents(ul_exponent, dl_exponent),
        _floors(objective, min_se, net),
    )
    warn_if_drawn_for_tdd(net)
    drops = fading_drops(net, 0)
    parts = core.solve(
        batch, options, None, core.SolveStep.POWERS, 0, drops, thread_count(threads), None
    )
    warn_unless_converged(objective, parts["power_converged"], parts["power_gap"])
    _warn_of_missed_floors(parts["meets_min_se"])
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
        else "a further search would improve the objective by about that share"
    )
    warn(
        f"power control did not converge{where if np.ndim(converged) else ';'} "
        f"its gap is {gaps.max():.2g} ({meaning}). The powers are the best that it found."
    )


def warn_unless_in_milliwatts(net: Network, bandwidth_hz: float) -> None:
    """A network states no unit, but its noise gives away watts and normalized SNRs."""
    thermal_mw = 10 ** (THERMAL_NOISE_DBM_PER_HZ / 10) * bandwidth_hz
    if not thermal_mw / 2 < net.noise_power < 1e6 * thermal_mw:
        warn(
            f"the energy model takes powers in milliwatts, but noise_power is {net.noise_power:.3g}"
            f" where the thermal noise in {bandwidth_hz / 1e6:g} MHz is {thermal_mw:.3g}; scale "
            "all powers and the noise to milliwatts"
        )


def _floors(objective: str, min_se: ArrayLike | None, net: Network) -> arguments.Floats:
    given = () if min_se is None else arguments.shaped("min_se", min_se, [(), (net.num_ues,)])
    floors = np.atleast_1d(np.asarray(given, np.float64))
    if objective == "energy":
        warn_unless_in_milliwatts(net, core.DEFAULT_BANDWIDTH_HZ)
        if not floors.any():
            warn(STARVING)
    return floors


def _warn_of_missed_floors(is_met: ArrayLike) -> None:
    if missed := np.size(is_met) - np.count_nonzero(is_met):
        where = f" in {missed:,} of {np.size(is_met):,} networks" * bool(np.ndim(is_met))
        warn(
            f"the floors are not met{where}, so the powers raise the lowest share of them "
            "instead; lower min_se, or let the scheduler 'auto' choose the modes for it"
        )


def _exponents(ul_exponent: object, dl_exponent: object) -> tuple[float | None, float | None]:
    return (
        None if ul_exponent is None else arguments.real("ul_exponent", ul_exponent),
        None if dl_exponent is None else arguments.real("dl_exponent", dl_exponent),
    )
