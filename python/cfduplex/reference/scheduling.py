"""The schedulers. Every candidate is evaluated afresh, with no running sums."""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference import bounds, mr
from cfduplex.reference.evaluation import evaluate, under
from cfduplex.reference.network import (
    DOWNLINK,
    OFF,
    UPLINK,
    Floats,
    FullNetwork,
    Ints,
    ratio_or_zero,
    spectral_efficiency,
    stack,
)

SE_FLOOR = 1e-12
# A move must gain more than rounding could.
_LEAST_GAIN = 1 + 1e-12
# `flip` tries a one-way start whose weighted sum SE exceeds this share of the best schedule's.
_PROMISING_SHARE = 0.75
_SCHEDULES_AT_ONCE = 4096

# From (..., M) modes to (...) values.
Score = Callable[[Ints], Floats]


@dataclasses.dataclass(eq=False)
class Schedule:
    """The fields of `cfduplex.Schedule` that do not depend on how the search went."""

    modes: Ints
    sum_se: Any
    objective_value: Any


def objective_of(se: Floats, objective: str = "sum", weights: ArrayLike | None = None) -> Floats:
    """The weighted sum or, for "proportional", the weighted geometric mean of (..., K) SEs."""
    w = np.ones(se.shape[-1]) if weights is None else np.asarray(weights, float)
    return np.asarray(se @ w if objective == "sum" else np.exp(np.log(se + SE_FLOOR) @ w / w.sum()))


def value(
    net: FullNetwork, modes: ArrayLike, objective: str = "sum", weights: ArrayLike | None = None
) -> Floats:
    """The objective of each of the (..., M) schedules."""
    return objective_of(spectral_efficiency(net, mr.sinr(net, modes)), objective, weights)


def large_array_bound(net: FullNetwork, modes: ArrayLike) -> Floats:
    """R′ = Σ 2 log2(own amplitude / summed amplitudes of the mates). An undefined term is 0."""
    amplitudes = mr.summed_amplitudes(net, modes)
    own = np.diagonal(amplitudes, axis1=-2, axis2=-1)
    ratio = ratio_or_zero(own, np.sum(net.mates * amplitudes, axis=-1))
    return np.asarray(2 * np.log2(np.where(ratio > 0, ratio, 1)).sum(axis=-1))


def node_bound(
    net: FullNetwork, modes: Ints, objective: str = "sum", weights: ArrayLike | None = None
) -> float:
    """No way to complete the half-duplex `modes` at the APs that are off has a higher objective."""
    sinr = bounds.highest_sinr(net, modes)
    return float(objective_of(spectral_efficiency(net, sinr), objective, weights))


def extensions(modes: Ints) -> Ints:
    """Every way to switch on one more AP: uplink first, then by index, which settles ties."""
    one_ap = np.eye(len(modes), dtype=np.int64)[modes == OFF]
    return np.concatenate([modes + UPLINK * one_ap, modes + DOWNLINK * one_ap])


def single_moves(modes: Ints, allow_off: bool = False) -> Ints:
    """The schedules that differ in the mode of one AP."""
    choices = (UPLINK, DOWNLINK, OFF) if allow_off else (UPLINK, DOWNLINK)
    one_ap = np.eye(len(modes), dtype=np.bool_)
    return np.concatenate([np.where(one_ap[modes != mode], mode, modes) for mode in choices])


def pair_flips(modes: Ints) -> Ints:
    """The schedules in which two active APs have each changed direction."""
    pairs = list(itertools.combinations(np.flatnonzero(modes), 2))
    flipped = np.tile(modes, (len(pairs), 1))
    for row, pair in zip(flipped, pairs, strict=True):
        row[list(pair)] ^= UPLINK | DOWNLINK
    return flipped


def greedy(score: Score, num_aps: int, tie: float = 0.0) -> Ints:
    """From all off, switches on the best AP and direction. Scores within `tie` count as equal."""
    modes = np.full(num_aps, OFF)
    for _ in range(num_aps):
        candidates = extensions(modes)
        values = score(candidates)
        modes = candidates[np.argmax(values >= np.max(values) - tie)]
    return modes


def greedy_on_the_bound(net: FullNetwork) -> Ints:
    """Algorithm 1. R′ cannot tell an idle AP from a useful one, so a direction needs a UE."""
    if np.all(net.is_uplink) or not np.any(net.is_uplink):
        return np.full(len(net.gain), UPLINK if net.is_uplink[0] else DOWNLINK)
    # At a single AP the terms of two mates cancel, so the first step may be all ties.
    return greedy(functools.partial(large_array_bound, net), len(net.gain), tie=1e-10)


def local_search(score: Score, modes: Ints, allow_off: bool = False) -> Ints:
    """Takes the best single move, or else the best pair flip, until neither helps."""
    while True:
        for candidates in (single_moves(modes, allow_off), pair_flips(modes)):
            if len(candidates) and (values := score(candidates)).max() > score(modes) * _LEAST_GAIN:
                modes = candidates[values.argmax()]
                break
        else:
            return modes


def strongest(net: FullNetwork) -> Ints:
    """Each AP has the direction of the strongest UE that it may serve. Ties go to uplink."""
    highest = [
        np.max(np.where(net.serves & side, net.gain, -1), axis=1)
        for side in (net.is_uplink, ~net.is_uplink)
    ]
    return np.where(highest[0] >= highest[1], UPLINK, DOWNLINK)


def descend(score: Score, modes: Ints) -> Ints:
    """Takes the APs in turn and keeps each flip that helps, until none does."""
    best, fruitless = score(modes), 0
    for one_ap in itertools.cycle(np.eye(len(modes), dtype=np.int64)):
        if fruitless == len(modes):
            break
        flipped = modes ^ one_ap * (UPLINK | DOWNLINK)
        if (found := score(flipped)) > best * _LEAST_GAIN:
            modes, best, fruitless = flipped, found, 0
        fruitless += 1
    return modes


def flip(
    se: Callable[[Ints], Floats],
    start: Ints,
    objective: str = "sum",
    weights: ArrayLike | None = None,
    share_after: Callable[[Ints], float] = lambda _: _PROMISING_SHARE,
) -> Ints:
    """The best of the descents from `start` and from the promising one-way schedules.

    `se` gives the (K,) SEs of (M,) modes, under any processing. `share_after` gives the promising
    share from the result of the first descent.
    """

    def score(modes: Ints) -> Floats:
        return objective_of(se(modes), objective, weights)

    def rate(modes: Ints) -> Floats:
        return objective_of(se(modes), "sum", weights)

    best = descend(score, start)
    share = share_after(best)
    for mode in (UPLINK, DOWNLINK):
        one_way = np.full(len(start), mode)
        if rate(one_way) > share * rate(best):
            other = descend(score, one_way)
            best = other if score(other) > score(best) * _LEAST_GAIN else best
    return best


def promising_share_on_mr(net: FullNetwork, score: Score, start: Ints, found: Ints) -> float:
    """Higher where the AP-AP link is too weak to trap a descent, and lower after a long one."""
    between_aps = net.ap_ap_gain * (1 - np.eye(len(start)))
    cross_level = between_aps @ mr.radiated_power(net, start)
    if np.all(cross_level < 0.02 * mr.uplink_level(net, np.full(len(start), OFF))):
        return 1
    return 0.6 if score(found) > 1.03 * score(start) else _PROMISING_SHARE


def all_schedules(num_aps: int) -> Ints:
    """(2^M, M) every assignment of uplink and downlink."""
    return UPLINK + (np.arange(2**num_aps)[:, None] >> np.arange(num_aps) & 1)


def exhaustive(score: Score, num_aps: int) -> Ints:
    """The best of all schedules."""
    schedules = all_schedules(num_aps)
    parts = np.array_split(schedules, 1 + len(schedules) // _SCHEDULES_AT_ONCE)
    return np.asarray(schedules[np.argmax(np.concatenate([score(part) for part in parts]))])


def branch_and_bound(score: Score, bound: Callable[[Ints], float], best: Ints) -> Ints:
    """The best of all schedules, by a depth-first search that skips what cannot beat `best`."""
    nodes = [np.full(len(best), OFF)]
    while nodes:
        modes = nodes.pop()
        if bound(modes) <= score(best):
            continue
        if modes.all():
            best = modes
        else:
            nodes.extend(extensions(modes).reshape(2, -1, len(modes))[:, 0])
    return best


def schedule(
    net: Any,
    method: str = "greedy",
    *,
    objective: str = "sum",
    weights: ArrayLike | None = None,
    allow_off: bool = False,
    lsfd: bool | str = False,
    processing: str = "mr",
    **options: Any,
) -> Schedule:
    """The counterpart of `cfduplex.schedule` on the closed forms, for one network or a batch."""
    goal: dict[str, Any] = {"objective": objective, "weights": weights}
    if np.ndim(net.gain) == 3:
        items = (under(net, processing, b, **options) for b in range(len(net.gain)))
        return stack(
            [schedule(one, method, allow_off=allow_off, lsfd=lsfd, **goal) for one in items]
        )
    net = under(net, processing, **options)
    if not np.all(net.active):
        goal["weights"] = weights = net.active * np.asarray(1 if weights is None else weights)
    num_aps = len(net.gain)
    score: Score = functools.partial(value, net, objective=objective, weights=weights)

    def se(modes: Ints) -> Floats:
        return evaluate(net, modes, lsfd=lsfd).se

    def local() -> Ints:
        return local_search(score, greedy(score, num_aps), allow_off)

    def flipped() -> Ints:
        start = strongest(net)
        if lsfd:
            return flip(se, start, **goal)
        share_after = functools.partial(promising_share_on_mr, net, score, start)
        return flip(se, start, share_after=share_after, **goal)

    def optimal() -> Ints:
        start = max(local(), flipped(), key=lambda modes: float(score(modes)))
        return branch_and_bound(score, functools.partial(node_bound, net, **goal), start)

    methods: dict[str, Callable[[], Ints]] = {
        "greedy": lambda: greedy(score, num_aps),
        "bound": lambda: greedy_on_the_bound(net),
        "local": local,
        "exhaustive": lambda: exhaustive(score, num_aps),
        "optimal": optimal,
        "strongest": lambda: strongest(net),
        "flip": flipped,
    }
    modes = methods[method]()
    return Schedule(modes, float(se(modes).sum()), float(objective_of(se(modes), **goal)))
