"""Large-scale fading decoding, by one AP-sized solve for each uplink UE."""

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference import mr
from cfduplex.reference.estimates import coherence, estimate_variance
from cfduplex.reference.network import (
    Bools,
    Complexes,
    Floats,
    FullNetwork,
    ratio_or_zero,
    receives,
)


def partners(net: FullNetwork, modes: ArrayLike) -> Bools:
    """(K, K) S[k]: the uplink UEs that share a receiving AP with k."""
    served = net.serves & net.is_uplink & receives(modes)[:, None]
    return np.asarray(served.T @ served)


def _amplitudes(net: FullNetwork) -> Complexes:
    """(M, K, K) mean amplitude of UE n's data behind UE k's estimate, scaled to unit norm."""
    sent = np.sqrt(net.array_gain * net.ul_power * estimate_variance(net))
    return np.asarray(sent[:, None, :] * coherence(net))


def combining_weights(
    net: FullNetwork, modes: ArrayLike, nearly_optimal: bool = False
) -> Complexes:
    """(M, K) w = (diag L + Σ_mates a_n a_nᴴ)⁻¹ a_k, on estimates scaled to unit variance.

    Plain maximum ratio has w = α. An AP whose estimate of a UE is 0 has no output to weight. The
    nearly optimal weights know only of the UE's partners.
    """
    heard = partners(net, modes) if nearly_optimal else np.outer(net.is_uplink, net.is_uplink)
    level, amplitudes = mr.beam_level(net, modes, heard), _amplitudes(net)
    weights = np.zeros(net.gain.shape, complex)
    for ue in np.flatnonzero(net.is_uplink):
        aps = receives(modes) & net.serves[:, ue] & (estimate_variance(net)[:, ue] > 0)
        root = np.sqrt(level[aps, ue])
        whitened = amplitudes[aps, ue] / root[:, None]
        mates = whitened * (net.mates[ue] & heard[ue])
        covariance = np.eye(len(whitened)) + mates @ mates.conj().T
        weights[aps, ue] = np.linalg.solve(covariance, whitened[:, ue]) / root
    return weights


def sinr(net: FullNetwork, modes: ArrayLike, nearly_optimal: bool = False) -> Floats:
    """(K,) |wᴴa_k|² / (Σ_mates |wᴴa_n|² + Σ |w|² L). The downlink is that of plain MR."""
    weights = combining_weights(net, modes, nearly_optimal)
    power = np.abs(np.einsum("mk,mkn->kn", weights.conj(), _amplitudes(net))) ** 2
    noncoherent = np.sum(np.abs(weights) ** 2 * mr.beam_level(net, modes), axis=0)
    uplink = ratio_or_zero(np.diag(power), noncoherent + np.sum(power * net.mates, axis=1))
    return np.where(net.is_uplink, uplink, mr.sinr(net, modes))
