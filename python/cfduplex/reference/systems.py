"""The five systems, each as a choice of modes, `serves` and phases."""

import dataclasses
from typing import Any

import numpy as np

from cfduplex.reference.evaluation import evaluate
from cfduplex.reference.network import DOWNLINK, FULL_DUPLEX, UPLINK, Bools, Floats, expand
from cfduplex.reference.scheduling import schedule


def strongest_aps(gain: Floats, cluster_size: int) -> Bools:
    """(M, K) mask of each UE's strongest APs. Ties go to the lower index."""
    rank = np.argsort(np.argsort(-gain, axis=0, kind="stable"), axis=0)
    return rank < cluster_size


def evaluate_system(
    net: Any,
    system: str,
    *,
    scheduler: str = "greedy",
    tdd_uplink_time: float | None = None,
    lsfd: bool = False,
) -> Floats:
    """(K,) SE with maximum ratio when that system runs on one network."""
    net = expand(net)
    if system.startswith("cellular"):
        net = dataclasses.replace(net, serves=strongest_aps(net.gain, 1))
    if not system.endswith("tdd"):
        return evaluate(net, FULL_DUPLEX, lsfd=lsfd).se
    if system == "dtdd":
        return evaluate(net, schedule(net, scheduler).modes, lsfd=lsfd).se
    share = net.is_uplink.mean() if tdd_uplink_time is None else tdd_uplink_time
    silent_ues = dataclasses.replace(net, ul_power=np.zeros_like(net.ul_power))
    uplink, downlink = evaluate(net, UPLINK, lsfd=lsfd), evaluate(silent_ues, DOWNLINK)
    return share * uplink.se + (1 - share) * downlink.se
