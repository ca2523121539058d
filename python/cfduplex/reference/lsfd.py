"""Optimal large-scale fading decoding, by one AP-sized solve for each uplink UE."""

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference import mr
from cfduplex.reference.estimates import estimate_variance
from cfduplex.reference.network import Floats, FullNetwork, receives


def combining_weights(net: FullNetwork, modes: ArrayLike) -> Floats:
    """(M, K) w = (diag L + N Σ_mates Eu α αᵀ)⁻¹ α, on estimates scaled to unit variance.

    Plain maximum ratio has w = α. An AP whose estimate of a UE is 0 has no output to weight.
    """
    deviation = np.sqrt(estimate_variance(net))
    level = mr.uplink_level(net, modes)
    weights = np.zeros(net.gain.shape)
    for ue in np.flatnonzero(net.is_uplink):
        aps = receives(modes) & net.serves[:, ue] & (deviation[:, ue] > 0)
        whitened = deviation[aps] / np.sqrt(level[aps, None])
        mates = whitened * np.sqrt(net.antennas * net.ul_power * net.mates[ue])
        covariance = np.eye(len(whitened)) + mates @ mates.T
        weights[aps, ue] = np.linalg.solve(covariance, whitened[:, ue]) / np.sqrt(level[aps])
    return weights


def sinr(net: FullNetwork, modes: ArrayLike) -> Floats:
    """(K,) N Eu αᵀw in the uplink. The downlink is that of plain maximum ratio."""
    gain = np.sum(np.sqrt(estimate_variance(net)) * combining_weights(net, modes), axis=0)
    return np.where(net.is_uplink, net.antennas * net.ul_power * gain, mr.sinr(net, modes))
