"""Protective partial zero forcing, as a change to maximum ratio with i.i.d. fading."""

import dataclasses

import numpy as np

from cfduplex.reference.estimates import estimate_variance
from cfduplex.reference.network import FullNetwork


def nulled_pilots(net: FullNetwork, ap: int, uplink: bool, null_share: float) -> list[int]:
    """The pilots that an AP nulls in one direction, strongest first."""
    ues = np.flatnonzero((net.is_uplink == uplink) & net.active)
    ues = ues[np.argsort(-net.gain[ap, ues], kind="stable")]
    running = np.cumsum(net.gain[ap, ues])
    if null_share == 0 or len(ues) == 0:
        return []
    is_strong = (running <= null_share * running[-1]) | (np.arange(len(ues)) == 0)
    pilots = list(dict.fromkeys(net.pilots[ues[is_strong]].tolist()))
    return pilots[: int(net.array_gain[ap, ues[0]]) - 1]


def with_nulling(net: FullNetwork, null_share: float = 0.85) -> FullNetwork:
    """D = N − the nulled pilots takes the place of N, and β − α² that of β on those pilots."""
    array_gains, residual = net.array_gain.astype(float), net.gain.copy()
    for ap in range(len(net.gain)):
        for uplink in (True, False):
            pilots, ues = nulled_pilots(net, ap, uplink, null_share), net.is_uplink == uplink
            array_gains[ap, ues] -= len(pilots)
            residual[ap] -= estimate_variance(net)[ap] * (ues & np.isin(net.pilots, pilots))
    return dataclasses.replace(net, array_gains=array_gains, residual_gain=residual)
