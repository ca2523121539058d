"""A frame: slots that share the time."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._arguments import Bools, Floats
from cfduplex._files import text_table
from cfduplex.network import Mode


@dataclasses.dataclass(eq=False, repr=False, slots=True)
class Frame:
    """The S slots that `solve` chose with `time_sharing`, by falling share (docs/frames.md).

    For a batch, every array has a leading axis B, and shorter frames end in rows of zeros.

    Attributes:
        shares: (S,) of the time. They add up to 1.
        modes: (S, M) `Mode` values.
        active: (S, K) the UEs that take part. The others rest.
        se: (S, K) in bit/s/Hz while the slot lasts. `shares @ se` is each UE's SE.
    """

    shares: Floats
    modes: NDArray[np.int8]
    active: Bools
    se: Floats

    @property
    def num_slots(self) -> Any:
        """S, or (B,) for a batch."""
        return np.count_nonzero(self.shares, axis=-1)

    def __repr__(self) -> str:
        if self.shares.ndim > 1:
            return f"<Frames of {len(self.shares):,} networks, up to {self.shares.shape[1]} slots>"
        header = ("slot", "time", "receiving APs", "sending APs", "active UEs", "sum SE")
        counts = [(self.modes & mode.value) != 0 for mode in (Mode.UPLINK, Mode.DOWNLINK)]
        rows = [
            [
                str(slot + 1),
                f"{100 * share:.3g} %",
                *(str(flags[slot].sum()) for flags in (*counts, self.active)),
                f"{self.se[slot].sum():.2f}",
            ]
            for slot, share in enumerate(self.shares)
        ]
        return text_table(header, rows)
