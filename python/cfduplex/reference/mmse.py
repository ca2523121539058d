"""MMSE combining and RZF or multi-cell MMSE precoding on given estimates (docs/mmse.md).

It follows equations (18) to (21) of Chowdhury, Chopra and Murthy, with antenna-sized inverses.
Estimates are arrays (R, M, N, K): realization, AP, antenna and UE.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference.estimates import estimate_variance
from cfduplex.reference.evaluation import Evaluation
from cfduplex.reference.network import (
    Bools,
    Complexes,
    Floats,
    FullNetwork,
    expand,
    ratio_or_zero,
    receives,
    spectral_efficiency,
    transmits,
)


def estimates_from(net: FullNetwork, fading: Complexes) -> Complexes:
    """f̂[m, k] = α[m, k] z[m, pilot of k], from (R, M, N, τp) samples z of CN(0, 1)."""
    return np.asarray(np.sqrt(estimate_variance(net))[:, None, :] * fading[..., net.pilots])


def error_variance(net: FullNetwork) -> Floats:
    """(M, K) β − α², as β times the share of a pilot's received power that is not the UE's."""
    own = net.pilot_length * net.pilot_power * net.gain
    rest = own @ (net.shares_pilot & ~np.eye(len(net.pilots), dtype=np.bool_)) + net.noise_power
    return np.asarray(net.gain * rest / (rest + own))


def is_centralized(net: Any) -> bool:
    """Whether all APs work as one array. For a single AP, a mask describes one cell."""
    serves = getattr(net, "serves", None)
    return serves is None or (len(serves) > 1 and bool(np.all(serves)))


def filters(estimates: Complexes, powers: Floats, loading: Floats, serves: Bools) -> Complexes:
    """(R, M, N, K): for each UE, (Σ_n powers[n] f̂_n f̂_nᴴ + loading)⁻¹ f̂_k over its own APs."""
    realizations, _, antennas, _ = estimates.shape
    result = np.zeros_like(estimates)
    for aps in np.unique(serves[:, serves.any(axis=0)], axis=1).T:
        stacked = estimates[:, aps].reshape(realizations, -1, len(powers))
        q = (stacked * powers) @ stacked.conj().mT + np.diag(np.repeat(loading[aps], antennas))
        solved = np.linalg.solve(q, stacked).reshape(realizations, -1, antennas, len(powers))
        result[:, aps] += solved * np.all(serves == aps[:, None], axis=0)
    return result


def ap_powers(vectors: Complexes) -> Floats:
    """(R, M, K) squared norm of each UE's vector at each AP."""
    return np.asarray(np.sum(np.abs(vectors) ** 2, axis=2))


def inner_products(left: Complexes, right: Complexes) -> Complexes:
    """(R, K, K) leftᴴ right over all antennas."""
    shape = (len(left), -1, left.shape[-1])
    return np.asarray(left.reshape(shape).conj().mT @ right.reshape(shape))


def precoders(
    net: FullNetwork,
    modes: ArrayLike,
    estimates: Complexes,
    regularization: float | None,
    centralized: bool,
) -> Complexes:
    """(R, M, N, K) precoders, scaled so that each AP's mean power is within its budget."""
    is_downlink = ~net.is_uplink
    budget = net.dl_power * transmits(modes)
    serves = net.serves & is_downlink & (budget > 0)[:, None]
    if not serves.any():
        return np.zeros_like(estimates)
    if regularization is None:
        regularization = is_downlink.sum() * net.noise_power / budget.sum()
    loading = regularization + (not centralized) * error_variance(net) @ is_downlink
    vectors = filters(estimates, is_downlink.astype(np.float64), loading, serves)
    used = ap_powers(vectors).mean(axis=0)
    if centralized:
        load = ratio_or_zero(used.sum(axis=1), budget).max(keepdims=True)
    else:
        num_served = np.sum(serves & (estimate_variance(net) > 0), axis=1)
        load = ratio_or_zero(used * num_served[:, None], budget[:, None]).max(axis=0)
    return np.asarray(vectors * np.sqrt(ratio_or_zero(np.ones_like(load), load)))


def downlink_sinr(net: FullNetwork, estimates: Complexes, vectors: Complexes) -> Floats:
    """(K,) equation (21), with the estimation errors averaged exactly. It is 0 for an uplink UE."""
    gains = inner_products(estimates, vectors)
    own = np.diagonal(gains, axis1=1, axis2=2)
    others = np.sum(np.mean(np.abs(gains) ** 2, axis=0) * (1 - np.eye(len(net.pilots))), axis=1)
    errors = ap_powers(vectors).mean(axis=0).sum(axis=1) @ error_variance(net)
    floor = net.ue_ue_gain @ (net.ul_power * net.is_uplink) + net.noise_power
    return np.asarray(np.abs(own.mean(axis=0)) ** 2 / (others + own.var(axis=0) + errors + floor))


def uplink_loading(net: FullNetwork, radiated_power: Floats) -> Floats:
    """(M,) the diagonal of equation (19), plus the noise."""
    errors = error_variance(net) @ (net.ul_power * net.is_uplink)
    return errors + net.ap_ap_gain @ radiated_power + net.noise_power


def combiners(
    net: FullNetwork, modes: ArrayLike, estimates: Complexes, loading: Floats
) -> Complexes:
    """(R, M, N, K) MMSE combiners."""
    serves = net.serves & net.is_uplink & receives(modes)[:, None]
    return filters(estimates, net.ul_power * net.is_uplink, loading, serves)


def uplink_sinr(
    net: FullNetwork, estimates: Complexes, vectors: Complexes, loading: Floats
) -> Floats:
    """(R, K) equation (20) for any combiners."""
    received = np.abs(inner_products(vectors, estimates)) ** 2 * net.ul_power * net.is_uplink
    others = np.sum(received * (1 - np.eye(len(net.pilots))), axis=2)
    signal = np.diagonal(received, axis1=1, axis2=2)
    return ratio_or_zero(signal, others + loading @ ap_powers(vectors))


def evaluate(
    net: Any,
    modes: ArrayLike,
    ul_fading: Complexes,
    dl_fading: Complexes,
    regularization: float | None = None,
) -> Evaluation:
    """The counterpart of `cfduplex.evaluate` for one network, on (R, M, N, τp) samples of z."""
    full = expand(net)
    modes = np.broadcast_to(modes, len(full.gain))
    estimates = estimates_from(full, dl_fading)
    vectors = precoders(full, modes, estimates, regularization, is_centralized(net))
    radiated_power = ap_powers(vectors).mean(axis=0).sum(axis=1)
    sinr = downlink_sinr(full, estimates, vectors)

    estimates = estimates_from(full, ul_fading)
    loading = uplink_loading(full, radiated_power)
    instantaneous = uplink_sinr(
        full, estimates, combiners(full, modes, estimates, loading), loading
    )
    sinr = sinr + np.expm1(np.log1p(instantaneous).mean(axis=0))
    se = spectral_efficiency(full, sinr)
    return Evaluation(sinr, se, radiated_power, se.sum())
