"""Your own slot-by-slot policy on `Evaluator`, with packet queues and moving UEs.

Each UE has an uplink and a downlink queue. In every slot TDD turns the whole network to the
direction with the longer backlog. Dynamic TDD lets each UE serve its own longer queue, and improves
the modes for the backlog-weighted sum SE. A UE with nothing to send is idle.
"""

import collections
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import cfduplex as cf

SLOT_MS = 0.5
SYMBOLS_PER_SLOT = 10_000  # 20 MHz
PACKET_BITS = 12_000
SLOTS_PER_MOVE = 50
UPLINK, DOWNLINK = 0, 1

Backlog = NDArray[np.float64]  # bits, (direction, UE)
Policy = Callable[[cf.Evaluator, Backlog], NDArray[np.bool_]]


def tdd(evaluator: cf.Evaluator, backlog: Backlog) -> NDArray[np.bool_]:
    uplink = backlog[UPLINK].sum() > backlog[DOWNLINK].sum()
    is_uplink = np.full(backlog.shape[1], uplink)
    evaluator.set_directions(is_uplink)
    evaluator.set_active(backlog[UPLINK if uplink else DOWNLINK] > 0)
    evaluator.set_modes(cf.Mode.UPLINK if uplink else cf.Mode.DOWNLINK)
    return is_uplink


def dynamic_tdd(evaluator: cf.Evaluator, backlog: Backlog) -> NDArray[np.bool_]:
    is_uplink = backlog[UPLINK] > backlog[DOWNLINK]
    evaluator.set_directions(is_uplink)
    evaluator.set_active(backlog.any(axis=0))
    evaluator.improve(weights=backlog.max(axis=0))
    return is_uplink


def mean_delay_ms(
    net: cf.Network,
    policy: Policy,
    arrivals: NDArray[np.int64],
    network_at: Callable[[float], cf.Network] | None = None,
) -> float:
    """`arrivals` counts packets by (slot, direction, UE). Slots go on until all are delivered.

    `network_at` gives the gains after so many seconds.
    """
    evaluator = cf.Evaluator(net, processing="mr")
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
        if network_at is not None and slot % SLOTS_PER_MOVE == 0:
            moved = network_at(slot * SLOT_MS / 1000)
            evaluator.set_gain(moved.gain, ue_ue_gain=moved.ue_ue_gain)
        directions = np.where(policy(evaluator, backlog), UPLINK, DOWNLINK)
        for ue, (direction, se) in enumerate(zip(directions, evaluator.se, strict=True)):
            backlog[direction, ue] = max(backlog[direction, ue] - se * SYMBOLS_PER_SLOT, 0)
            waiting = arrival_slots[direction, ue]
            while len(waiting) > np.ceil(backlog[direction, ue] / PACKET_BITS):
                delays.append(slot + 1 - waiting.popleft())
    return float("inf")  # overloaded


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    start_m = rng.uniform(100, 900, (16, 2))
    velocity = rng.normal(0, 15, (16, 2))  # m/s

    def network_at(seconds: float) -> cf.Network:
        ues = start_m + seconds * velocity
        return cf.Scenario(propagation="urban-micro", shadowing_db=0, ue_positions_m=ues).network()

    print("packets per slot and queue, TDD delay (ms), dynamic TDD delay (ms)")
    for load in (0.05, 0.3, 0.6):
        arrivals = rng.poisson(load, size=(400, 2, 16))
        delays = [
            mean_delay_ms(network_at(0), one, arrivals, network_at) for one in (tdd, dynamic_tdd)
        ]
        print(f"{load:.2f}, {delays[0]:.2f}, {delays[1]:.2f}")
