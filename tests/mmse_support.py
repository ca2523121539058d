"""Runs the MMSE reference on the very realizations that the core draws."""

import numpy as np

from cfduplex._native import core
from cfduplex.reference import mmse
from cfduplex.reference.random import Purpose


def core_fading(net, realizations, seed=0, drop=0, purpose=Purpose.FADING):
    """Uplink and downlink (R, M, N, τp) samples. A Bartlett factor is padded with zero rows."""
    directions = (net.is_uplink, net.antennas), (~net.is_uplink, net.tx_antennas or net.antennas)
    result = []
    for substream, (ues, antennas) in enumerate(directions):
        used = np.unique(net.pilots[ues])
        drawn = core.mmse_fading(
            seed, drop, purpose, substream, realizations, net.num_aps, antennas, len(used)
        )
        fading = np.zeros((realizations, net.num_aps, antennas, net.pilot_length), complex)
        fading[:, :, : drawn.shape[2], used] = drawn
        result.append(fading)
    return result


def reference_on_core_fading(net, modes, realizations, seed=0, regularization=None, drop=0):
    return mmse.evaluate(net, modes, *core_fading(net, realizations, seed, drop), regularization)
