"""The counterpart of `cfduplex.evaluate` for the closed forms."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference import lsfd as decoding
from cfduplex.reference import mr
from cfduplex.reference.network import Floats, FullNetwork, expand, spectral_efficiency, stack
from cfduplex.reference.zero_forcing import with_nulling


@dataclasses.dataclass(eq=False)
class Evaluation:
    """The fields of `cfduplex.Evaluation` that a closed form has."""

    sinr: Floats
    se: Floats
    radiated_power: Floats
    sum_se: Any


def under(net: Any, processing: str = "mr", item: int = 0, **options: Any) -> FullNetwork:
    """The network as a closed-form scheme sees it. `options` may hold `null_share`."""
    full = expand(net, item)
    return with_nulling(full, **options) if processing == "ppzf" else full


def evaluate(
    net: Any,
    modes: ArrayLike,
    processing: str = "mr",
    *,
    lsfd: bool | str = False,
    **options: Any,
) -> Evaluation:
    """SINR and SE of each UE in closed form, for one network or a batch."""
    modes = np.broadcast_to(modes, np.shape(net.gain)[:-1])
    if modes.ndim == 2:
        items = (under(net, processing, b, **options) for b in range(len(modes)))
        return stack([evaluate(*item, lsfd=lsfd) for item in zip(items, modes, strict=True)])
    net = under(net, processing, **options)
    sinr = decoding.sinr(net, modes, lsfd == "n-opt") if lsfd else mr.sinr(net, modes)
    se = spectral_efficiency(net, sinr)
    return Evaluation(sinr, se, mr.radiated_power(net, modes), se.sum())
