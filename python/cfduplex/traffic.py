"""What files meet in the queues of a drop."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._arguments import Floats


@dataclasses.dataclass(eq=False, repr=False, slots=True)
class Traffic:
    """What `solve` finds with `arrival_rate_hz` (docs/traffic.md). A batch adds a leading axis.

    A file that is unfinished at the end counts, with its bits and its time so far. A mean or a
    percentile over no files is 0.

    Attributes:
        num_files: (K,) that arrived.
        file_throughput_mbps: (K,) the mean over a UE's files of their bits over their delay.
        mean_delay_ms: (K,) from a file's arrival to the end of the slot with its last bit.
        ul_delay_p50_ms: The median delay of all uplink files, to within 1 %. The 95th and 99th
            percentiles and those of the downlink follow.
        carried_share: Of the bits that arrived, those that were carried.
        busy_share: Of the slots, those in which a UE has bits waiting.
    """

    num_files: NDArray[np.int64]
    file_throughput_mbps: Floats
    mean_delay_ms: Floats
    ul_delay_p50_ms: Any
    ul_delay_p95_ms: Any
    ul_delay_p99_ms: Any
    dl_delay_p50_ms: Any
    dl_delay_p95_ms: Any
    dl_delay_p99_ms: Any
    carried_share: Any
    busy_share: Any

    def __repr__(self) -> str:
        ues = max(np.count_nonzero(self.num_files), 1)
        return (
            f"Traffic: {self.num_files.sum():,} files, {100 * np.mean(self.carried_share):.1f} % "
            f"carried, {100 * np.mean(self.busy_share):.1f} % of the slots busy\n"
            f"Means over the UEs: file throughput {self.file_throughput_mbps.sum() / ues:.4g} "
            f"Mbit/s, delay {self.mean_delay_ms.sum() / ues:.4g} ms\n"
            f"95th percentile of the delay: uplink {np.mean(self.ul_delay_p95_ms):.4g} ms, "
            f"downlink {np.mean(self.dl_delay_p95_ms):.4g} ms"
        )
