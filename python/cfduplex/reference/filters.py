"""The local and centralized MMSE schemes of docs/mmse.md, on given realizations.

Every inverse is antenna-sized and every UE has its own, as the equations are written.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference import estimates, mr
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

LOCAL = ("l-mmse", "lp-mmse")
CENTRAL = ("c-mmse", "p-mmse", "p-rzf")


class Fading(NamedTuple):
    """The random part of one direction's estimates."""

    gaussians: Complexes  # (R, M, N, τp) z
    phases: Complexes  # (R, M, K) e^{iφ}


@dataclasses.dataclass(frozen=True, eq=False)
class Direction:
    """The UEs of one direction. The arrays keep all K UEs, with the others masked."""

    ues: Bools  # (K,)
    links: Bools  # (M, K) the AP serves the UE and is active in its direction
    estimates: Complexes  # (R, M, K, N)
    errors: Complexes  # (M, K, N, N) C
    white: Floats  # (M,) W

    @property
    def partners(self) -> Bools:
        """(K, K): row k is S[k]."""
        return np.asarray(self.links.T @ self.links)


def direction_of(
    net: FullNetwork, ues: Bools, active: Bools, fading: Fading, white: Floats
) -> Direction:
    """f̂ = e^{iφ} h + A z."""
    net = dataclasses.replace(net, antennas=fading.gaussians.shape[2])
    gaussians = fading.gaussians[..., net.pilots]
    scattered = np.einsum("mkij,rmjk->rmki", estimates.estimate_factor(net), gaussians)
    drawn = fading.phases[..., None] * estimates.line_of_sight(net) + scattered
    links = net.serves & active[:, None] & ues
    return Direction(ues, links, drawn, estimates.error_covariance(net), white)


def loading(direction: Direction, weights: Floats) -> Complexes:
    """(M, N, N) W I + Σ weight C, for (M, K) or (K,) weights."""
    errors = np.sum(weights[..., None, None] * direction.errors, axis=1)
    return np.asarray(errors + direction.white[:, None, None] * np.eye(errors.shape[-1]))


def local_moments(
    net: FullNetwork, direction: Direction, processing: str
) -> tuple[Complexes, Floats, Floats]:
    """μ and t, (M, K, K) each, and g, (M, K)."""
    drawn = direction.estimates
    members = direction.links if processing == "lp-mmse" else direction.ues
    weights = np.broadcast_to(net.ul_power * members, net.gain.shape)
    matrix = (weights[..., None] * drawn).mT @ drawn.conj() + loading(direction, weights)
    filters = np.linalg.solve(matrix, drawn.mT).mT * direction.links[..., None]
    passed = filters.conj() @ drawn.mT * direction.ues
    mean = passed.mean(axis=0) * net.shares_pilot
    outer = np.einsum("rmki,rmkj->mkij", filters, filters.conj()) / len(drawn)
    through_errors = np.einsum("mnij,mkji->mkn", direction.errors, outer).real * direction.ues
    variance = np.mean(np.abs(passed - mean) ** 2, axis=0) + through_errors
    return mean, variance, np.einsum("mkii->mk", outer).real


def local_uplink(net: FullNetwork, uplink: Direction, processing: str, lsfd: bool | str) -> Floats:
    """(K,) SINR."""
    mean, variance, norm = local_moments(net, uplink, processing)
    sinr = np.zeros(len(net.pilots))
    for ue in np.flatnonzero(uplink.ues):
        aps = norm[:, ue] > 0
        mu, t, noise = mean[aps, ue], variance[aps, ue], (norm[:, ue] * uplink.white)[aps]
        weights = np.ones(aps.sum(), np.complex128)
        if lsfd:
            known = net.ul_power * (uplink.partners[ue] if lsfd == "n-opt" else uplink.ues)
            matrix = np.diag(t @ known + noise) + (mu * known * net.mates[ue]) @ mu.conj().T
            weights = np.linalg.solve(matrix, mu[:, ue])
        coherent = net.ul_power * np.abs(weights.conj() @ mu) ** 2
        noncoherent = np.abs(weights) ** 2 @ (t @ net.ul_power + noise)
        sinr[ue] = ratio_or_zero(coherent[ue], noncoherent + coherent @ net.mates[ue])
    return sinr


def at_downlink_ues(net: FullNetwork) -> Floats:
    """(K,) U: the noise and the UE-UE cross link."""
    return net.ue_floor


def local_downlink(net: FullNetwork, downlink: Direction, processing: str) -> tuple[Floats, Floats]:
    """(K,) SINR and (M,) radiated power."""
    mean, variance, norm = local_moments(net, downlink, processing)
    factor = ratio_or_zero(mr.dl_allocation(net), norm)
    coherent = np.abs(np.einsum("jq,jqk->qk", np.sqrt(factor), mean)) ** 2
    interference = np.einsum("jq,jqk->k", factor, variance) + np.sum(coherent * net.mates, axis=0)
    return np.diag(coherent) / (interference + at_downlink_ues(net)), np.sum(factor * norm, axis=1)


def central_filters(net: FullNetwork, direction: Direction, processing: str) -> Complexes:
    """(R, M, K, N) v, which is 0 outside each UE's cluster."""
    filters = np.zeros_like(direction.estimates)
    realizations, _, num_ues, antennas = filters.shape
    for ue in np.flatnonzero(direction.links.any(axis=0)):
        aps = direction.links[:, ue]
        weights = net.ul_power * (
            direction.ues if processing == "c-mmse" else direction.partners[ue]
        )
        blocks = loading(direction, weights * (processing != "p-rzf"))[aps]
        diagonal = np.einsum("mij,mn->minj", blocks, np.eye(len(blocks)))
        stacked = direction.estimates[:, aps].mT.reshape(realizations, -1, num_ues)
        matrix = (stacked * weights) @ stacked.conj().mT
        solution = np.linalg.solve(matrix + diagonal.reshape(matrix[0].shape), stacked[..., [ue]])
        filters[:, aps, ue] = solution.reshape(realizations, -1, antennas)
    return filters


def central_uplink(net: FullNetwork, uplink: Direction, processing: str) -> Floats:
    """(K,) the constant SINR with the same SE as the instantaneous ones."""
    filters = central_filters(net, uplink, processing)
    weights = net.ul_power * uplink.ues
    powers = weights * np.abs(np.einsum("rmki,rmni->rkn", filters.conj(), uplink.estimates)) ** 2
    rest = np.einsum("rmki,mij,rmkj->rk", filters.conj(), loading(uplink, weights), filters).real
    others = np.sum(powers * (1 - np.eye(len(weights))), axis=-1)
    sinr = ratio_or_zero(np.einsum("rkk->rk", powers), others + rest)
    return np.asarray(np.expm1(np.log1p(sinr).mean(axis=0)))


def fractional_powers(net: FullNetwork, links: Bools, norms: Floats) -> Floats:
    """(K,) ρ, from the (M, K) mean squared norms of the precoders at each AP."""
    concentration = ratio_or_zero(norms.max(axis=0), norms.sum(axis=0))
    total_gain = np.sum(net.gain * links, axis=0)
    claim = ratio_or_zero(np.ones_like(total_gain), np.sqrt(concentration * total_gain))
    load = ratio_or_zero(links @ (claim * concentration), net.dl_power)
    return ratio_or_zero(claim, np.max(load[:, None] * links, axis=0))


def central_downlink(
    net: FullNetwork, downlink: Direction, processing: str
) -> tuple[Floats, Floats]:
    """(K,) SINR and (M,) radiated power."""
    filters = central_filters(net, downlink, processing)
    outer = np.einsum("rmki,rmkj->mkij", filters, filters.conj()) / len(filters)
    norms = np.einsum("mkii->mk", outer).real
    factor = ratio_or_zero(fractional_powers(net, downlink.links, norms), norms.sum(axis=0))
    passed = np.einsum("rmqi,rmki->rqk", filters.conj(), downlink.estimates)
    gain = np.einsum("rkk->k", passed) / len(filters)
    leaks = np.mean(np.abs(passed - np.diag(gain)) ** 2, axis=0)
    leaks += np.einsum("mkij,mqji->qk", downlink.errors, outer).real
    return factor * np.abs(gain) ** 2 / (factor @ leaks + at_downlink_ues(net)), norms @ factor


def evaluate(
    net: Any,
    modes: ArrayLike,
    processing: str,
    uplink_fading: Fading,
    downlink_fading: Fading,
    lsfd: bool | str = False,
) -> Evaluation:
    """SINR and SE of each UE of one network, averaged over these realizations."""
    net = expand(net)
    modes = np.broadcast_to(modes, len(net.gain))
    noise = np.full(len(net.gain), net.noise_power)
    sending = transmits(modes) & (net.dl_power > 0)
    downlink = direction_of(net, ~net.is_uplink, sending, downlink_fading, noise)
    send = local_downlink if processing in LOCAL else central_downlink
    sinr, power = send(net, downlink, processing)

    white = net.ap_ap_gain @ power + noise
    uplink = direction_of(net, net.is_uplink, receives(modes), uplink_fading, white)
    if processing in LOCAL:
        sinr = sinr + local_uplink(net, uplink, processing, lsfd)
    else:
        sinr = sinr + central_uplink(net, uplink, processing)
    se = spectral_efficiency(net, sinr)
    return Evaluation(sinr, se, power, se.sum())
