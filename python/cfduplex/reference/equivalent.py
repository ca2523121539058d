"""The deterministic equivalent that `auto` searches on for the book's centralized schemes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex.reference import estimates
from cfduplex.reference.filters import fractional_powers
from cfduplex.reference.network import (
    Bools,
    Floats,
    FullNetwork,
    expand,
    ratio_or_zero,
    receives,
    transmits,
)

ITERATIONS = 10


class Moments(NamedTuple):
    """Of AP m's part of UE k's filter."""

    norm: Floats  # (M, K) tr(Φ T²)
    amplitude: Floats  # (M, K) tr(Φ T) / √norm
    spread: Floats  # (M, K, K) tr(T Φ T X[n]) / norm


def freeze(net: FullNetwork, uplink: bool, working: Bools, white: Floats) -> Moments:
    """The moments of one direction, while the `working` APs take it and hear `white`."""
    antennas = net.antennas if uplink else net.tx_antennas
    identity = np.eye(antennas)
    known: NDArray[Any]
    error: NDArray[Any]
    if net.is_iid:
        known = estimates.estimate_variance(net)[..., None, None] * identity
        error = net.gain[..., None, None] * identity - known
    else:
        factor, mean = estimates.estimate_factor(net), estimates.line_of_sight(net)
        known = factor @ factor.conj().mT + mean[..., :, None] * mean[..., None, :].conj()
        error = estimates.error_covariance(net)
    ues = (net.is_uplink == uplink) & net.active
    weights, deltas = net.ul_power * ues, np.zeros(len(ues))
    for _ in range(ITERATIONS):
        heard = known / (1 + deltas)[:, None, None] + error
        total = np.einsum("k,mkij->mij", weights, heard) + white[:, None, None] * identity
        inverse = np.linalg.inv(total)[:, None]
        gain = np.einsum("mkii->mk", known @ inverse).real
        deltas = weights * np.sum(gain * net.serves * working[:, None], axis=0)
    filters = inverse @ known @ inverse
    norm = np.einsum("mkii->mk", filters).real * net.serves * ues
    passed = known / (1 + deltas)[:, None, None] ** (1 if uplink else 2) + error
    spread = ratio_or_zero(np.einsum("mkij,mnji->mkn", filters, passed).real, norm[..., None])
    return Moments(norm, ratio_or_zero(gain, np.sqrt(norm)), spread * ues)


def _downlink(net: FullNetwork, frozen: Moments, sending: Bools) -> tuple[Floats, Floats]:
    """(K,) SINR, and (M,) W: what the APs hear of it, with their noise."""
    norms = frozen.norm * sending[:, None]
    links = net.serves & (net.gain > 0) & sending[:, None] & ~net.is_uplink & net.active
    powers = norms * ratio_or_zero(fractional_powers(net, links, norms), norms.sum(axis=0))
    signal = np.sum(np.sqrt(powers) * frozen.amplitude, axis=0) ** 2
    interference = np.einsum("jq,jqk->k", powers, frozen.spread) + net.ue_floor
    return signal / interference, net.ap_ap_gain @ powers.sum(axis=1) + net.noise_power


def sinr(net: Any, frozen_at: ArrayLike, modes: ArrayLike) -> Floats:
    """(K,) SINR under `modes`, on the moments of the modes `frozen_at`."""
    net = expand(net)
    was_sending, sending = (transmits(given) & (net.dl_power > 0) for given in (frozen_at, modes))
    beams = freeze(net, False, transmits(frozen_at), np.full(len(net.gain), net.noise_power))
    filters = freeze(net, True, receives(frozen_at), _downlink(net, beams, was_sending)[1])
    downlink, white = _downlink(net, beams, sending)
    each = filters.amplitude**2 / (filters.spread @ net.ul_power + white[:, None])
    return np.asarray(downlink + net.ul_power * (receives(modes) @ each))
