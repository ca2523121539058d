"""Chooses uplink or downlink for each AP."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex import _arguments as arguments
from cfduplex._arguments import Floats
from cfduplex._native import core
from cfduplex._threads import thread_count
from cfduplex.evaluation import (
    NULL_SHARE,
    REALIZATIONS,
    SAMPLING,
    Lsfd,
    Processing,
    Sampling,
    evaluation_options,
    fading_drops,
)
from cfduplex.network import Network, core_batch, mode_array, warn_if_drawn_for_tdd

ScheduleMethod = Literal[
    "greedy", "bound", "local", "exhaustive", "optimal", "strongest", "flip", "auto"
]
ScheduleObjective = Literal["sum", "proportional"]
ScheduleProcessing = Processing

# The traits of each method, from the core's table.
SCHEDULERS: dict[str, frozenset[str]] = core.SCHEDULERS
NODE_LIMIT: int = core.DEFAULT_NODE_LIMIT


@dataclasses.dataclass(eq=False, slots=True)
class Schedule:
    """What `schedule` returns. For a batch, every field has a leading axis B.

    Attributes:
        modes: (M,) `Mode` values.
        sum_se: Unweighted sum SE in bit/s/Hz.
        objective_value: The weighted sum, or for "proportional" the weighted geometric mean, of
            the SEs in bit/s/Hz.
        upper_bound: No uplink-downlink schedule has a higher objective value. Infinite unless the
            method is "exhaustive" or "optimal".
        is_optimal: Whether the schedule is proven to be the best.
        nodes: Nodes that "optimal" visited.
    """

    modes: NDArray[np.int8]
    sum_se: Any
    objective_value: Any
    upper_bound: Any
    is_optimal: Any
    nodes: Any


def schedule_options(
    method: str,
    objective: str,
    weights: Floats,
    evaluation: Any,
    *,
    allow_off: bool,
    node_limit: int,
    relative_gap: float,
) -> Any:
    """The core's form of a scheduler and its options."""
    return core.ScheduleOptions(
        arguments.choice("method", method, tuple(SCHEDULERS)),
        arguments.choice("objective", objective, get_args(ScheduleObjective)),
        weights,
        arguments.flag("allow_off", allow_off),
        arguments.integer("node_limit", node_limit, 2**63 - 1),
        arguments.real("relative_gap", relative_gap),
        evaluation,
    )


def schedule(
    net: Network,
    method: ScheduleMethod = "greedy",
    *,
    objective: ScheduleObjective = "sum",
    weights: ArrayLike | None = None,
    allow_off: bool = False,
    node_limit: int = NODE_LIMIT,
    relative_gap: float = 0.0,
    processing: ScheduleProcessing = "mr",
    lsfd: Lsfd = False,
    realizations: int = REALIZATIONS,
    seed: int = 0,
    drop: int | Sequence[int] = 0,
    regularization: float | None = None,
    null_share: float = NULL_SHARE,
    sampling: Sampling = SAMPLING,
    start: ArrayLike | None = None,
    threads: int | None = None,
) -> Schedule:
    """Schedules each half-duplex AP to uplink or downlink (docs/scheduling.md).

    Args:
        net: One network or a batch.
        method: "auto" is the one to use outside the paper's scenario: the best method at hand for
            the scheme. It promises quality, and its modes may change between releases.
            "strongest" gives each AP the direction of the strongest UE that it serves. "flip"
            then changes single APs until no change helps. "greedy" keeps switching on the AP and
            direction that gain most, in O(M²K). "local" then flips single APs and pairs until none
            helps. "exhaustive" tries all 2^M schedules, for M up to 26. "optimal" is branch and
            bound. "bound" is Algorithm 1 of Chowdhury, Chopra and Murthy on their large-N bound.
        objective: "sum" maximizes Σ w SE. "proportional" maximizes Σ w log(SE + 1e-12), where the
            small floor gives an unserved UE a large but finite cost.
        weights: (K,) w, not negative. None: all 1.
        allow_off: "local" may also switch APs off.
        node_limit: "optimal" stops after this many nodes, with its best schedule and bound.
        relative_gap: "optimal" stops once upper_bound ≤ (1 + relative_gap) × objective_value.
        processing: The SE to schedule on and to report, with `lsfd`, `realizations`, `seed`,
            `drop`, `regularization`, `null_share` and `sampling` as in `evaluate`. Every method
            takes "mr" and "ppzf" without LSFD, "auto", "flip" and "strongest" take any, and
            "greedy" also "mmse". All candidates are scored on the same realizations, whose number
            "auto" picks itself. The result is reported from others: those of `evaluate`.
        start: (M,) or (B, M) uplink and downlink modes for "auto" or "flip" to start from.
        threads: For a batch. None uses every core. The result does not depend on it.

    Example:
        >>> import cfduplex as cf
        >>> net = cf.Scenario(propagation="urban-micro").network(seed=1)
        >>> bool(cf.schedule(net, "auto").sum_se >= cf.schedule(net, "strongest").sum_se)
        True
    """
    batch = core_batch(net)
    options = schedule_options(
        method,
        objective,
        arguments.ue_weights(weights, net.num_ues),
        evaluation_options(
            processing, lsfd, realizations, seed, regularization, null_share, sampling
        ),
        allow_off=allow_off,
        node_limit=node_limit,
        relative_gap=relative_gap,
    )
    warn_if_drawn_for_tdd(net)
    starts = None if start is None else mode_array(net, start)
    drops = fading_drops(net, drop)
    return Schedule(*core.schedule(batch, options, starts, drops, thread_count(threads)))
