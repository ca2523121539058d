"""Files and queues, one slot after the other, with every file in a list."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from cfduplex.reference import random
from cfduplex.reference.network import Bools, Floats

# The shares of a slot that go to the uplink and to the downlink.
PATTERN = {"U": (1, 0), "D": (0, 1), "S": (2 / 14, 10 / 14)}
MEMORY_SLOTS = 100

# From the slot's number and the UEs that wait: (choices, K) SEs.
Choices = Callable[[int, Bools], Floats]


@dataclasses.dataclass
class File:
    """Its delay runs to the end of the run unless it is finished before."""

    ue: int
    arrival_s: float
    delay_s: float
    bits_served: float = 0


def arrivals(seed: int, drop: int, ue: int, rate_hz: float, duration_s: float) -> Floats:
    """The times of one UE's files."""
    if rate_hz == 0:
        return np.empty(0)
    count = 50 + int(3 * rate_hz * duration_s)
    uniform = (random.words(seed, drop, random.Purpose.ARRIVALS, ue, count) >> 11) * 2.0**-53
    times = np.cumsum(-np.log(1 - uniform)) / rate_hz
    return np.asarray(times[times < duration_s])


def run(
    times: Sequence[Floats],
    choices: Choices,
    slots: int,
    slot_s: float,
    bandwidth_hz: float,
    file_bits: float,
) -> tuple[list[File], int]:
    """All files after the last slot, and the number of busy slots."""
    files = [File(ue, time, slots * slot_s - time) for ue, own in enumerate(times) for time in own]
    mean_se, busy = np.zeros(len(times)), 0
    for slot in range(slots):
        waiting = [f for f in files if f.arrival_s < slot * slot_s and f.bits_served < file_bits]
        active, se = np.isin(np.arange(len(times)), [f.ue for f in waiting]), np.zeros(len(times))
        if waiting:
            offered = choices(slot, active)
            se = offered[np.argmax(offered @ (1 / (mean_se + 1e-12)))]
            busy += 1
        room = se * bandwidth_hz * slot_s
        for file in waiting:
            served = min(file.bits_served + room[file.ue], file_bits)
            room[file.ue] = max(room[file.ue] - (served - file.bits_served), 0)
            file.bits_served = served
            if served == file_bits:
                file.delay_s = (slot + 1) * slot_s - file.arrival_s
        mean_se += (se - mean_se) / MEMORY_SLOTS
    return files, busy
