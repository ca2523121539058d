"""A slot-by-slot simulator with packet queues: the delay of dynamic TDD against TDD.

Each UE has an uplink and a downlink queue. In every slot TDD turns the whole network to the
direction with the longer backlog. Dynamic TDD lets each UE serve its own longer queue, and flips
APs while that raises the backlog-weighted sum SE. In both, a UE with nothing to send counts as
downlink: it is silent, but takes its share of the APs' power, which is pessimistic at light load.
"""

import collections
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import cfduplex as cf

SLOT_MS = 0.5
SYMBOLS_PER_SLOT = 10_000  # 20 MHz
PACKET_BITS = 12_000
UPLINK, DOWNLINK = 0, 1

Backlog = NDArray[np.float64]  # bits, (direction, UE)
Policy = Callable[[cf.Evaluator, Backlog], NDArray[np.bool_]]


def tdd(evaluator: cf.Evaluator, backlog: Backlog) -> NDArray[np.bool_]:
    uplink = backlog[UPLINK].sum() > backlog[DOWNLINK].sum()
    is_uplink = uplink & (backlog[UPLINK] > 0)
    evaluator.set_directions(is_uplink)
    evaluator.set_modes(cf.Mode.UPLINK if uplink else cf.Mode.DOWNLINK)
    return is_uplink


def dynamic_tdd(evaluator: cf.Evaluator, backlog: Backlog) -> NDArray[np.bool_]:
    is_uplink = backlog[UPLINK] > backlog[DOWNLINK]
    evaluator.set_directions(is_uplink)
    while True:
        gains = evaluator.marginal_gains(weights=backlog.max(axis=0))[:, : cf.Mode.FULL_DUPLEX]
        ap, mode = np.unravel_index(gains.argmax(), gains.shape)
        if gains[ap, mode] < 1e-3 * backlog.max():
            return is_uplink
        evaluator.set_mode(ap, mode)


def mean_delay_ms(net: cf.Network, policy: Policy, arrivals: NDArray[np.int64]) -> float:
    """`arrivals` counts packets by (slot, direction, UE). Slots go on until all are delivered."""
    evaluator = cf.Evaluator(net)
    backlog = np.zeros(arrivals.shape[1:])
    arrival_slots: dict[tuple[int, int], collections.deque[int]]
    arrival_slots = collections.defaultdict(collections.deque)
    delays: list[int] = []
    for slot in range(10 * len(arrivals)):
        if slot < len(arrivals):
            backlog += PACKET_BITS * arrivals[slot]
            for direction, ue in np.argwhere(arrivals[slot]):
                arrival_slots[direction, ue].extend([slot] * arrivals[slot, direction, ue])
        elif not backlog.any():
            return SLOT_MS * float(np.mean(delays))
        if not backlog.any():
            continue
        directions = np.where(policy(evaluator, backlog), UPLINK, DOWNLINK)
        for ue, (direction, se) in enumerate(zip(directions, evaluator.se, strict=True)):
            backlog[direction, ue] = max(backlog[direction, ue] - se * SYMBOLS_PER_SLOT, 0)
            waiting = arrival_slots[direction, ue]
            while len(waiting) > np.ceil(backlog[direction, ue] / PACKET_BITS):
                delays.append(slot + 1 - waiting.popleft())
    return float("inf")  # overloaded


if __name__ == "__main__":
    net = cf.Scenario(propagation="urban-micro", num_ues=16, ap_ap_residual_db=-20).network()
    rng = np.random.default_rng(1)
    print("packets per slot and queue, TDD delay (ms), dynamic TDD delay (ms)")
    for load in (0.05, 0.2, 0.4):
        arrivals = rng.poisson(load, size=(400, 2, net.num_ues))
        delays = [mean_delay_ms(net, policy, arrivals) for policy in (tdd, dynamic_tdd)]
        print(f"{load:.2f}, {delays[0]:.2f}, {delays[1]:.2f}")
