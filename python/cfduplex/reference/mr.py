"""Maximum ratio in closed form. `modes` is (M,), or (..., M) for many schedules at once."""

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference.estimates import estimate_variance
from cfduplex.reference.network import Floats, FullNetwork, ratio_or_zero, receives, transmits


def dl_allocation(net: FullNetwork) -> Floats:
    """(M, K) power ρ that each AP radiates for each UE if it transmits."""
    served = net.serves & ~net.is_uplink
    if net.dl_allocation is not None:
        return net.dl_allocation * served
    share = estimate_variance(net) * served
    return net.dl_power[:, None] * ratio_or_zero(share, share.sum(axis=1, keepdims=True))


def radiated_power(net: FullNetwork, modes: ArrayLike) -> Floats:
    """(..., M) P."""
    return np.asarray(transmits(modes) * dl_allocation(net).sum(axis=1))


def uplink_level(net: FullNetwork, modes: ArrayLike) -> Floats:
    """(..., M) L: all the power that reaches one receive antenna."""
    from_ues = net.gain @ (net.ul_power * net.is_uplink)
    return from_ues + radiated_power(net, modes) @ net.ap_ap_gain.T + net.noise_power


def coherent_amplitudes(net: FullNetwork) -> Floats:
    """(M, K, K): what AP m, if it works in UE k's direction, adds to UE n's amplitude at UE k.

    It is 0 unless n is k or a mate of k.
    """
    deviation = np.sqrt(estimate_variance(net))
    own, other = deviation[:, :, None], deviation[:, None, :]
    uplink = np.sqrt(net.antennas * net.ul_power) * net.serves[:, :, None] * own * other
    downlink = np.sqrt(net.tx_antennas * dl_allocation(net))[:, None, :] * own
    is_coherent = net.mates | np.eye(len(net.pilots), dtype=np.bool_)
    return np.asarray(np.where(net.is_uplink[:, None], uplink, downlink) * is_coherent)


def noncoherent_powers(net: FullNetwork, modes: ArrayLike) -> Floats:
    """(..., M, K): what AP m, if it works in UE k's direction, adds to k's denominator."""
    uplink = net.serves * estimate_variance(net) * uplink_level(net, modes)[..., None]
    downlink = dl_allocation(net).sum(axis=1, keepdims=True) * net.gain
    return np.where(net.is_uplink, uplink, downlink)


def summed_amplitudes(net: FullNetwork, modes: ArrayLike) -> Floats:
    """(..., K, K) coherent amplitude of UE n's data at UE k."""
    amplitudes = coherent_amplitudes(net)
    uplink = np.tensordot(receives(modes), amplitudes, axes=1)
    downlink = np.tensordot(transmits(modes), amplitudes, axes=1)
    return np.where(net.is_uplink[:, None], uplink, downlink)


def signal_and_interference(net: FullNetwork, modes: ArrayLike) -> tuple[Floats, Floats]:
    """(..., K) each: the root of the SINR's numerator, and its denominator."""
    amplitudes = summed_amplitudes(net, modes)
    works = np.where(net.is_uplink, receives(modes)[..., None], transmits(modes)[..., None])
    noncoherent = np.sum(works * noncoherent_powers(net, modes), axis=-2)
    coherent = np.sum(net.mates * amplitudes**2, axis=-1)
    at_the_ue = net.ue_ue_gain @ (net.ul_power * net.is_uplink) + net.noise_power
    signal = np.diagonal(amplitudes, axis1=-2, axis2=-1)
    return signal, noncoherent + coherent + ~net.is_uplink * at_the_ue


def sinr(net: FullNetwork, modes: ArrayLike) -> Floats:
    """(..., K) use-and-then-forget SINR."""
    signal, interference = signal_and_interference(net, modes)
    return ratio_or_zero(signal**2, interference)
