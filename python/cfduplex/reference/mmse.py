"""MMSE combining and RZF or multi-cell MMSE precoding on given estimates (docs/mmse.md).

It follows equations (18) to (21) of Chowdhury, Chopra and Murthy, with antenna-sized inverses.
Estimates are arrays (R, M, N, K): realization, AP, antenna and UE.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference.estimates import (
    error_covariance,
    estimate_factor,
    estimate_variance,
    line_of_sight,
)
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

# (M, N, N), or (M,) for multiples of the identity.
Loading = Complexes | Floats


def estimates_from(
    net: FullNetwork, fading: Complexes, phases: Complexes | None = None
) -> Complexes:
    """f̂ = e^{iφ} h + A z, from (R, M, N, τp) samples z of CN(0, 1) and (R, M, K) phases e^{iφ}."""
    if net.is_iid:
        return np.asarray(np.sqrt(estimate_variance(net))[:, None, :] * fading[..., net.pilots])
    estimates = np.einsum("mkij,rmjk->rmik", estimate_factor(net), fading[..., net.pilots])
    if net.rician_factor is not None:
        if phases is None:
            raise ValueError("phases is None; a network with a rician_factor needs them")
        estimates += phases[:, :, None, :] * line_of_sight(net).mT
    return np.asarray(estimates)


def error_variance(net: FullNetwork) -> Floats:
    """(M, K) β − α², as β times the share of a pilot's received power that is not the UE's."""
    own = net.pilot_length * net.pilot_power * net.gain
    rest = own @ (net.shares_pilot & ~np.eye(len(net.pilots), dtype=np.bool_)) + net.noise_power
    return np.asarray(net.gain * rest / (rest + own))


def errors(net: FullNetwork, antennas: int) -> Complexes:
    """(M, K, N, N) covariances C of the estimation errors."""
    if net.is_iid:
        return np.asarray(error_variance(net)[..., None, None] * np.eye(antennas, dtype=complex))
    return error_covariance(net)


def loading_of(net: FullNetwork, antennas: int, powers: ArrayLike, level: ArrayLike) -> Complexes:
    """(M, N, N) Σ_n powers[n] C[m, n] + level[m] I."""
    total = np.einsum("k,mkij->mij", np.asarray(powers, float), errors(net, antennas))
    return np.asarray(total + np.multiply.outer(level, np.eye(antennas)))


def _as_blocks(loading: Loading, antennas: int) -> Complexes:
    return np.asarray(
        np.multiply.outer(loading, np.eye(antennas)) if loading.ndim == 1 else loading
    )


def is_centralized(net: Any) -> bool:
    """Whether all APs work as one array. For a single AP, a mask describes one cell."""
    serves = getattr(net, "serves", None)
    return serves is None or (len(serves) > 1 and bool(np.all(serves)))


def filters(estimates: Complexes, powers: Floats, loading: Loading, serves: Bools) -> Complexes:
    """(R, M, N, K): for each UE, (Σ_n powers[n] f̂_n f̂_nᴴ + loading)⁻¹ f̂_k over its own APs."""
    realizations, _, antennas, _ = estimates.shape
    result = np.zeros_like(estimates)
    for aps in np.unique(serves[:, serves.any(axis=0)], axis=1).T:
        stacked = estimates[:, aps].reshape(realizations, -1, len(powers))
        blocks = np.einsum("ml,mij->milj", np.eye(aps.sum()), _as_blocks(loading, antennas)[aps])
        q = (stacked * powers) @ stacked.conj().mT + blocks.reshape(-1, stacked.shape[1])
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
    loading = loading_of(net, estimates.shape[2], is_downlink & (not centralized), regularization)
    vectors = filters(estimates, is_downlink.astype(np.float64), loading, serves)
    used = ap_powers(vectors).mean(axis=0)
    if centralized:
        load = ratio_or_zero(used.sum(axis=1), budget).max(keepdims=True)
    else:
        num_served = np.sum(serves & np.any(serves & (estimate_variance(net) > 0), axis=0), axis=1)
        load = ratio_or_zero(used * num_served[:, None], budget[:, None]).max(axis=0)
    return np.asarray(vectors * np.sqrt(ratio_or_zero(np.ones_like(load), load)))


def downlink_sinr(net: FullNetwork, estimates: Complexes, vectors: Complexes) -> Floats:
    """(K,) equation (21), with the estimation errors averaged exactly. It is 0 for an uplink UE."""
    gains = inner_products(estimates, vectors)
    own = np.diagonal(gains, axis1=1, axis2=2)
    others = np.sum(np.mean(np.abs(gains) ** 2, axis=0) * (1 - np.eye(len(net.pilots))), axis=1)
    sent = np.mean(vectors @ vectors.conj().mT, axis=0)
    leaks = np.einsum("mkij,mji->k", errors(net, vectors.shape[2]), sent).real
    floor = net.ue_floor
    return np.asarray(np.abs(own.mean(axis=0)) ** 2 / (others + own.var(axis=0) + leaks + floor))


def uplink_loading(net: FullNetwork, radiated_power: Floats) -> Loading:
    """The diagonal blocks of equation (19), plus the noise: (M,) with i.i.d. fading."""
    level = net.ap_ap_gain @ radiated_power + net.noise_power
    blocks = loading_of(net, net.antennas, net.ul_power * net.is_uplink, level)
    return blocks[:, 0, 0].real if net.is_iid else blocks


def combiners(
    net: FullNetwork, modes: ArrayLike, estimates: Complexes, loading: Loading
) -> Complexes:
    """(R, M, N, K) MMSE combiners."""
    serves = net.serves & net.is_uplink & receives(modes)[:, None]
    return filters(estimates, net.ul_power * net.is_uplink, loading, serves)


def uplink_sinr(
    net: FullNetwork, estimates: Complexes, vectors: Complexes, loading: Loading
) -> Floats:
    """(R, K) equation (20) for any combiners."""
    received = np.abs(inner_products(vectors, estimates)) ** 2 * net.ul_power * net.is_uplink
    others = np.sum(received * (1 - np.eye(len(net.pilots))), axis=2)
    signal = np.diagonal(received, axis1=1, axis2=2)
    rest = np.sum(
        vectors.conj() * (_as_blocks(loading, vectors.shape[2]) @ vectors), axis=(1, 2)
    ).real
    return ratio_or_zero(signal, others + rest)


def evaluate(
    net: Any,
    modes: ArrayLike,
    ul_fading: Complexes,
    dl_fading: Complexes,
    regularization: float | None = None,
    phases: Complexes | None = None,
) -> Evaluation:
    """The counterpart of `cfduplex.evaluate` for one network, on given z and phases."""
    full = expand(net)
    modes = np.broadcast_to(modes, len(full.gain))
    estimates = estimates_from(full, dl_fading, phases)
    vectors = precoders(full, modes, estimates, regularization, is_centralized(net))
    radiated_power = ap_powers(vectors).mean(axis=0).sum(axis=1)
    sinr = downlink_sinr(full, estimates, vectors)

    estimates = estimates_from(full, ul_fading, phases)
    loading = uplink_loading(full, radiated_power)
    instantaneous = uplink_sinr(
        full, estimates, combiners(full, modes, estimates, loading), loading
    )
    sinr = sinr + np.expm1(np.log1p(instantaneous).mean(axis=0))
    se = spectral_efficiency(full, sinr)
    return Evaluation(sinr, se, radiated_power, se.sum())
