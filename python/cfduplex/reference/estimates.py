"""Statistics of the LMMSE channel estimates, f̂ = e^{iφ} h + A z with z ~ CN(0, I)."""

import numpy as np

from cfduplex.reference.network import (
    Complexes,
    Floats,
    FullNetwork,
    once_per_network,
    ratio_or_zero,
)


def received_pilot_power(net: FullNetwork) -> Floats:
    """(M, K) power per antenna on each UE's pilot after despreading: τp Σ Ep β + N0."""
    return net.pilot_length * (net.pilot_power * net.gain) @ net.shares_pilot + net.noise_power


def _rician_factor(net: FullNetwork) -> Floats:
    return np.zeros(net.gain.shape) if net.rician_factor is None else net.rician_factor


@once_per_network
def scattered_covariance(net: FullNetwork) -> Complexes:
    """(M, K, N, N) R = β / (1 + κ) × correlation."""
    shape = np.eye(net.antennas, dtype=complex) if net.correlation is None else net.correlation
    return np.asarray((net.gain / (1 + _rician_factor(net)))[..., None, None] * shape)


@once_per_network
def line_of_sight(net: FullNetwork) -> Complexes:
    """(M, K, N) h = √(β κ / (1 + κ)) a."""
    factor = _rician_factor(net)
    response = np.ones(net.antennas, complex) if net.line_of_sight is None else net.line_of_sight
    return np.asarray(np.sqrt(net.gain * factor / (1 + factor))[..., None] * response)


@once_per_network
def pilot_covariance(net: FullNetwork) -> Complexes:
    """(M, K, N, N) Ψ = N0 I + τp Σ Ep R, over the UEs on each UE's pilot."""
    energy = net.pilot_length * net.pilot_power * net.shares_pilot
    received = np.einsum("kn,mnij->mkij", energy, scattered_covariance(net))
    return np.asarray(received + net.noise_power * np.eye(net.antennas))


@once_per_network
def estimate_factor(net: FullNetwork) -> Complexes:
    """(M, K, N, N) A = √(τp Ep) R L⁻ᴴ, with Ψ = L Lᴴ."""
    lower = np.linalg.cholesky(pilot_covariance(net))
    whitened = np.linalg.solve(lower, scattered_covariance(net)).conj().mT
    return np.asarray(np.sqrt(net.pilot_length * net.pilot_power)[:, None, None] * whitened)


@once_per_network
def error_covariance(net: FullNetwork) -> Complexes:
    """(M, K, N, N) C = R − A Aᴴ."""
    factor = estimate_factor(net)
    return np.asarray(scattered_covariance(net) - factor @ factor.conj().mT)


@once_per_network
def estimate_variance(net: FullNetwork) -> Floats:
    """(M, K) α² = g / N, with g = E‖f̂‖². For i.i.d. fading, τp Ep β² / (τp Σ Ep β + N0)."""
    if net.is_iid:
        own_share = net.pilot_length * net.pilot_power * net.gain / received_pilot_power(net)
        return np.asarray(own_share * net.gain)
    scattered = np.sum(np.abs(estimate_factor(net)) ** 2, axis=(2, 3))
    return np.asarray((scattered + np.sum(np.abs(line_of_sight(net)) ** 2, axis=2)) / net.antennas)


@once_per_network
def coherence(net: FullNetwork) -> Complexes:
    """(M, K, K) c[m,k,n] = E f̂_kᴴ f_n / √(g_k g_n). It is 0 unless k and n share a pilot."""
    num_aps, num_ues = net.gain.shape
    if net.is_iid:
        return np.broadcast_to(net.shares_pilot.astype(complex), (num_aps, num_ues, num_ues))
    scale = ratio_or_zero(np.ones(1), np.sqrt(net.antennas * estimate_variance(net)))
    factor = scale[..., None] * estimate_factor(net).reshape(num_aps, num_ues, -1)
    return np.where(np.eye(num_ues), 1, factor.conj() @ factor.mT * net.shares_pilot)


@once_per_network
def spread(net: FullNetwork) -> Floats:
    """(M, K, K) b[m,k,n] = Var f̂_kᴴ f_n / g_k. i.i.d.: β[m,n], or what nulling leaves of it."""
    num_aps, num_ues = net.gain.shape
    if net.is_iid:
        gain = net.gain if net.residual_gain is None else net.residual_gain
        return np.broadcast_to(gain[:, None, :], (num_aps, num_ues, num_ues))
    factor, mean, covariance = estimate_factor(net), line_of_sight(net), scattered_covariance(net)
    estimated = factor @ factor.conj().mT
    direct = mean[..., :, None] * mean[..., None, :].conj()
    variance = np.einsum("mkij,mnji->mkn", estimated, covariance + direct).real
    variance += np.einsum("mkij,mnji->mkn", direct, covariance).real
    variance += np.abs(mean.conj() @ mean.mT) ** 2 * (1 - np.eye(num_ues))
    return ratio_or_zero(variance, net.antennas * estimate_variance(net)[..., None])
