"""Statistics of the LMMSE channel estimates."""

import numpy as np

from cfduplex.reference.network import Floats, FullNetwork, once_per_network


def received_pilot_power(net: FullNetwork) -> Floats:
    """(M, K) power per antenna on each UE's pilot after despreading: τp Σ Ep β + N0."""
    return net.pilot_length * (net.pilot_power * net.gain) @ net.shares_pilot + net.noise_power


@once_per_network
def estimate_variance(net: FullNetwork) -> Floats:
    """(M, K) α² = τp Ep β² / (τp Σ Ep β + N0)."""
    own_share = net.pilot_length * net.pilot_power * net.gain / received_pilot_power(net)
    return np.asarray(own_share * net.gain)
