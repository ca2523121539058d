"""The closed form. `modes` is (M,), or (..., M) for many schedules at once."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex.reference.estimates import coherence, estimate_variance, spread
from cfduplex.reference.network import (
    Bools,
    Floats,
    FullNetwork,
    once_per_network,
    ratio_or_zero,
    receives,
    transmits,
)


@once_per_network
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
    from_ues = (net.gain if net.residual_gain is None else net.residual_gain) @ (
        net.ul_power * net.is_uplink
    )
    return from_ues + radiated_power(net, modes) @ net.ap_ap_gain.T + net.noise_power


def beam_level(net: FullNetwork, modes: ArrayLike, heard: Bools | None = None) -> Floats:
    """(..., M, K) L[m,k] = Σ_n Eu[n] b[m,k,n] + W[m], which is L[m] for i.i.d. fading.

    The sum is over the uplink UEs, or over those for which heard[k, n] is true.
    """
    power = net.ul_power * (net.is_uplink if heard is None else heard)
    white = radiated_power(net, modes) @ net.ap_ap_gain.T + net.noise_power
    return np.asarray(np.sum(spread(net) * power, axis=-1) + white[..., None])


def _weight_scale(net: FullNetwork) -> Floats:
    """(M, K) Summing the filters' outputs as they are weights each AP by √(D α²), over √N."""
    return np.where(net.is_uplink, np.sqrt(net.array_gain / net.antennas), 1)


def _amplitude_factors(net: FullNetwork) -> tuple[Floats, Floats, Bools]:
    """AP m adds heard[m,k] sent[m,n] c[m,k,n] to the amplitude at k of n, which is k or a mate."""
    deviation = np.sqrt(estimate_variance(net))
    heard = _weight_scale(net) * deviation * (net.serves | ~net.is_uplink)
    uplink = np.sqrt(net.array_gain * net.ul_power) * deviation
    downlink = np.sqrt(net.array_gain * dl_allocation(net))
    is_coherent = net.mates | np.eye(len(net.pilots), dtype=np.bool_)
    return heard, np.where(net.is_uplink, uplink, downlink), is_coherent


def _works_for(net: FullNetwork, modes: ArrayLike) -> Bools:
    """(..., M, K): whether AP m works in UE k's direction."""
    return np.where(net.is_uplink, receives(modes)[..., None], transmits(modes)[..., None])


def coherent_amplitudes(net: FullNetwork) -> NDArray[Any]:
    """(M, K, K): what AP m, if it works in UE k's direction, adds to UE n's amplitude at UE k.

    It is complex unless the fading is i.i.d.
    """
    heard, sent, is_coherent = _amplitude_factors(net)
    amplitudes = heard[:, :, None] * sent[:, None, :] * is_coherent
    return np.asarray(amplitudes if net.is_iid else amplitudes * coherence(net))


def noncoherent_powers(net: FullNetwork, modes: ArrayLike) -> Floats:
    """(..., M, K): what AP m, if it works in UE k's direction, adds to k's denominator."""
    uplink = net.serves * _weight_scale(net) ** 2 * estimate_variance(net) * beam_level(net, modes)
    downlink = np.einsum("jq,jqk->jk", dl_allocation(net), spread(net))
    return np.where(net.is_uplink, uplink, downlink)


def summed_amplitudes(net: FullNetwork, modes: ArrayLike) -> NDArray[Any]:
    """(..., K, K) coherent amplitude of UE n's data at UE k."""
    if not net.is_iid:
        works = _works_for(net, modes)
        return np.asarray(np.einsum("...mk,mkn->...kn", works, coherent_amplitudes(net)))
    heard, sent, is_coherent = _amplitude_factors(net)
    return np.asarray((_works_for(net, modes) * heard).mT @ sent * is_coherent)


def signal_and_interference(net: FullNetwork, modes: ArrayLike) -> tuple[Floats, Floats]:
    """(..., K) each: the root of the SINR's numerator, and its denominator."""
    amplitudes = summed_amplitudes(net, modes)
    noncoherent = np.sum(_works_for(net, modes) * noncoherent_powers(net, modes), axis=-2)
    coherent = np.sum(net.mates * np.abs(amplitudes) ** 2, axis=-1)
    at_the_ue = net.ue_floor
    signal = np.diagonal(amplitudes, axis1=-2, axis2=-1).real
    return signal, noncoherent + coherent + ~net.is_uplink * at_the_ue


def sinr(net: FullNetwork, modes: ArrayLike) -> Floats:
    """(..., K) use-and-then-forget SINR."""
    signal, interference = signal_and_interference(net, modes)
    return ratio_or_zero(signal**2, interference)
