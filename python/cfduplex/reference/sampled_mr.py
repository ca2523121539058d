"""The signal-level simulator, with whole channel matrices and the core's own random samples.

Axis t counts realizations, a antennas, k UEs and s data symbols.
"""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex.reference import estimates, mr, random
from cfduplex.reference import lsfd as decoding
from cfduplex.reference.estimates import estimate_variance, received_pilot_power
from cfduplex.reference.network import (
    Complexes,
    Floats,
    FullNetwork,
    Ints,
    expand,
    ratio_or_zero,
    receives,
    spectral_efficiency,
    transmits,
)

SYMBOLS = 4
GROUPS = 64


@dataclasses.dataclass(eq=False)
class Measurement:
    """The fields of `cfduplex.Evaluation`."""

    sinr: Floats
    se: Floats
    se_error: Floats
    radiated_power: Floats
    sum_se: float
    sum_se_error: float


def _draw(
    shapes: list[tuple[int, int]], realizations: int, seed: int, drop: int, first: int = 0
) -> list[Complexes]:
    """One (t, rows, columns) array of CN(0, 1) for each shape. Eight t share a substream."""
    sizes = [math.prod(shape) for shape in shapes]
    batches = [
        random.complex_gaussians(seed, drop, random.Purpose.SIGNALS, b, sum(sizes) * random.LANES)
        for b in range(first, first + math.ceil(realizations / random.LANES))
    ]
    samples = np.concatenate([one.reshape(-1, random.LANES).T for one in batches])[:realizations]
    parts = np.split(samples, np.cumsum(sizes)[:-1], axis=1)
    return [part.reshape(realizations, *shape) for part, shape in zip(parts, shapes, strict=True)]


def _train(
    net: FullNetwork, aps: Ints, order: Ints, samples: Complexes
) -> tuple[Complexes, Complexes]:
    """(t, a, k) channels, and each UE's noisy pilot observation scaled to unit variance."""
    pilot_in_use = np.unique(net.pilots, return_inverse=True)[1]
    channel = np.sqrt(net.gain[aps]) * samples[..., np.argsort(order)]
    noise = np.sqrt(net.noise_power) * samples[..., len(order) + pilot_in_use]
    observed = np.sqrt(net.pilot_length * net.pilot_power) * channel @ net.shares_pilot + noise
    return channel, observed / np.sqrt(received_pilot_power(net)[aps])


def _root(matrix: Complexes) -> Complexes:
    """G with G Gᴴ = matrix, by Cholesky with pivoting, since the matrix may be singular."""
    root = np.zeros_like(matrix)
    for column in range(len(matrix)):
        rest = matrix - root @ root.conj().T
        row = np.diag(rest).real.argmax()
        if rest[row, row].real > 1e-13 * np.diag(matrix).real.mean():
            root[:, column] = rest[:, row] / np.sqrt(rest[row, row].real)
    return root


def _train_arrays(
    net: FullNetwork, aps: Ints, order: Ints, samples: Complexes
) -> tuple[Complexes, Complexes]:
    """Like `_train` for correlated and Rician fading, from one row of samples for each AP."""
    size, aps = net.antennas, aps[:: net.antennas]
    per_ue = size + (net.rician_factor is not None)
    own, noise = np.split(samples, [len(order) * per_ue], axis=-1)
    own = own.reshape(*own.shape[:2], len(order), per_ue)[:, :, np.argsort(order)]
    pilots, pilot_in_use = np.unique(net.pilots, return_inverse=True)
    noise = noise.reshape(*own.shape[:2], len(pilots), size)[:, :, pilot_in_use]
    covariance = estimates.scattered_covariance(net)[aps]
    roots = np.reshape([_root(one) for one in covariance.reshape(-1, size, size)], covariance.shape)
    scattered = np.einsum("mkij,tmkj->tmki", roots, own[..., :size])
    direct = np.exp(1j * np.angle(own[..., -1:])) * estimates.line_of_sight(net)[aps]
    amplitude = np.sqrt(net.pilot_length * net.pilot_power)[:, None]
    observed = net.shares_pilot @ (amplitude * scattered) + np.sqrt(net.noise_power) * noise
    estimator = covariance @ np.linalg.inv(estimates.pilot_covariance(net)[aps])
    estimate = direct + amplitude * np.einsum("mkij,tmkj->tmki", estimator, observed)
    estimate *= ratio_or_zero(np.ones(1), np.sqrt(estimate_variance(net)[aps, :, None]))
    shape = (len(samples), len(aps) * size, len(order))
    return (direct + scattered).mT.reshape(shape), estimate.mT.reshape(shape)


def _summarize(net: FullNetwork, gain: Complexes, rest: Floats, radiated: Floats) -> Measurement:
    """From (t, k) gains g and disturbance powers: (E g)² / (Var g + E|i|²), and its jackknife."""
    count = len(gain)
    real, rest = gain.real, rest + gain.imag**2
    variance = real.var(axis=0, ddof=1)
    signal = np.maximum(real.mean(axis=0) ** 2 - variance / count, 0)
    sinr = ratio_or_zero(signal, variance + rest.mean(axis=0))
    se = spectral_efficiency(net, sinr)

    def plain_se(kept: NDArray[np.bool_]) -> Floats:
        interference = real[kept].var(axis=0) + rest[kept].mean(axis=0)
        return spectral_efficiency(net, ratio_or_zero(real[kept].mean(axis=0) ** 2, interference))

    groups = min(count, GROUPS)
    others = np.not_equal.outer(np.arange(groups), np.arange(count) % GROUPS)
    with_all = plain_se(np.ones(count, np.bool_))
    weights = others.sum(axis=1) / (~others).sum(axis=1) / groups
    shares = np.sqrt(weights[:, None]) * [with_all - plain_se(kept) for kept in others]
    sum_error = float(np.linalg.norm(shares.sum(axis=1)))
    return Measurement(sinr, se, np.linalg.norm(shares, axis=0), radiated, se.sum(), sum_error)


def measure(
    network: Any,
    modes: ArrayLike,
    *,
    realizations: int,
    lsfd: bool | str = False,
    seed: int = 0,
    drop: int = 0,
) -> Measurement:
    """The counterpart of `cfduplex.evaluate(..., "mr-sampled")` for one network."""
    net = expand(network)
    num_aps, num_ues = net.gain.shape
    modes = np.broadcast_to(modes, num_aps)
    # The AP of each active antenna, and the UEs in the order in which they draw.
    tx = np.repeat(np.flatnonzero(transmits(modes)), net.tx_antennas)
    rx = np.repeat(np.flatnonzero(receives(modes)), net.antennas)
    order = np.lexsort((net.pilots, ~net.is_uplink))
    up, down = np.split(order, [net.is_uplink.sum()])
    ue_sources = up if getattr(network, "ue_ue_gain", None) is not None else up[:0]
    ap_sources = tx if getattr(network, "ap_ap_gain", None) is not None else tx[:0]
    per_antenna = num_ues + len(np.unique(net.pilots))
    training = per_antenna if net.is_iid else 0
    shapes = [
        (num_ues, SYMBOLS),
        (len(tx), training),
        (len(down), SYMBOLS + len(ue_sources)),
        (len(rx), training + SYMBOLS + len(ap_sources)),
    ]
    signs, at_tx, at_ues, at_rx = _draw(shapes, realizations, seed, drop)
    train, tx_samples, rx_samples = _train, at_tx, at_rx
    if not net.is_iid:
        per_ap = per_antenna * net.antennas + num_ues * (net.rician_factor is not None)
        shapes = [(len(side) // net.antennas, per_ap) for side in (tx, rx)]
        train, (tx_samples, rx_samples) = (
            _train_arrays,
            _draw(shapes, realizations, seed, drop, 2**32),
        )
    data = (np.sign(signs.real) + 1j * np.sign(signs.imag))[:, np.argsort(order)] / math.sqrt(2)
    ul_amplitude = np.sqrt(net.ul_power) * net.is_uplink
    from_ues = ul_amplitude[:, None] * data

    channel, estimate = train(net, tx, order, tx_samples)
    precoder = np.sqrt(mr.dl_allocation(net)[tx] / net.tx_antennas) * estimate.conj()
    from_aps = precoder @ data
    ue_ue = np.sqrt(net.ue_ue_gain[np.ix_(down, ue_sources)]) * at_ues[..., SYMBOLS:]
    gain = np.sum(channel * precoder, axis=1)
    output = np.einsum("tak,tas->tks", channel * ~net.is_uplink, from_aps)
    output[:, down] += ue_ue @ from_ues[:, ue_sources]
    output[:, down] += np.sqrt(net.ue_noise_power or net.noise_power) * at_ues[..., :SYMBOLS]

    channel, estimate = train(net, rx, order, rx_samples)
    plain = np.sqrt(estimate_variance(net)) * net.serves * net.is_uplink
    weights = decoding.combining_weights(net, modes, lsfd == "n-opt") if lsfd else plain
    combiner = (weights[rx] * estimate).conj()
    noise, ap_ap = np.split(at_rx[..., training:], [SYMBOLS], axis=-1)
    heard = channel @ from_ues + np.sqrt(net.noise_power) * noise
    heard += (
        np.sqrt(net.ap_ap_gain[np.ix_(rx, ap_sources)]) * ap_ap @ from_aps[:, : len(ap_sources)]
    )
    gain += ul_amplitude * np.sum(channel * combiner, axis=1)
    output += np.einsum("tak,tas->tks", combiner, heard)

    disturbance = np.mean(np.abs(output - gain[..., None] * data) ** 2, axis=-1)
    radiated = np.bincount(tx, np.mean(np.abs(from_aps) ** 2, axis=(0, 2)), num_aps)
    return _summarize(net, gain, disturbance, radiated.astype(float))
