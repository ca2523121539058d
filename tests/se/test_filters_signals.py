"""The local and centralized MMSE schemes against simulated pilots and data.

Nothing here uses a formula for an estimate, an error covariance or an SINR term. Estimators are
regressions on simulated pilots, covariances are measured, and the cross links are drawn.
"""

import dataclasses
import functools

import numpy as np
import pytest
from filter_support import VARIANTS
from strategies import CROSS_LINKS, FADING, random_network

import cfduplex as cf
from cfduplex.reference.filters import fractional_powers
from cfduplex.reference.network import expand, receives, transmits

pytestmark = pytest.mark.kernel

BLOCKS = 12_000
PARTS = 12  # of the blocks, for the standard errors
MODES = np.array([1, 2, 3, 3])
NET = random_network(
    5, 4, 6, pilot_length=2, spread_db=12, snr_db=8, features=(*CROSS_LINKS, *FADING)
)
# In each direction the first and the last UE share no AP.
SERVES = np.zeros((4, 6), bool)
SERVES[np.ix_([0, 2, 3], NET.is_uplink)] = [[1, 1, 0], [1, 0, 0], [0, 1, 1]]
SERVES[np.ix_([1, 2, 3], ~NET.is_uplink)] = [[1, 1, 0], [0, 1, 1], [0, 0, 1]]
NET = dataclasses.replace(NET, serves=SERVES, dl_power=5 * NET.dl_power)


def mean_outer(left, right):
    return np.moveaxis(left, 0, -1) @ np.moveaxis(right, 0, -2).conj() / len(left)


class Air:
    """Channels, estimates, symbols and noise, with the blocks on the first axis."""

    def __init__(self, given):
        rng = np.random.default_rng(0)

        def gaussian(*shape):
            return rng.standard_normal((BLOCKS, *shape, 2)).view(complex)[..., 0] / np.sqrt(2)

        def phases(*shape):
            return np.exp(2j * np.pi * rng.random((BLOCKS, *shape)))

        self.net = net = expand(given)
        aps, ues, antennas = given.line_of_sight.shape
        values, vectors = np.linalg.eigh(given.correlation)
        roots = vectors * np.sqrt(values.clip(0))[..., None, :]
        scale = np.sqrt(net.gain / (1 + given.rician_factor))[..., None]
        scattered = scale * np.einsum("mkij,rmkj->rmki", roots, gaussian(aps, ues, antennas))
        direct = scale * np.sqrt(given.rician_factor)[..., None] * given.line_of_sight
        direct = direct * phases(aps, ues, 1)
        self.channels = direct + scattered

        # An AP knows the direct paths, and removes them from its pilots.
        sent = np.sqrt(net.pilot_length * net.pilot_power) * np.eye(net.pilot_length)[net.pilots].T
        heard = sent @ scattered
        heard = (heard + np.sqrt(net.noise_power) * gaussian(*heard.shape[1:]))[:, :, net.pilots]
        estimator = mean_outer(scattered, heard) @ np.linalg.inv(mean_outer(heard, heard))
        self.estimates = direct + np.einsum("mkij,rmkj->rmki", estimator, heard)
        self.errors = mean_outer(*[self.channels - self.estimates] * 2)

        self.symbols = phases(ues)
        self.uplink_symbols = self.symbols * np.sqrt(net.ul_power) * net.is_uplink
        ue_links = np.sqrt(net.ue_ue_gain) * gaussian(ues, ues)
        self.at_ues = np.einsum("rkn,rn->rk", ue_links, self.uplink_symbols)
        self.at_ues += np.sqrt(net.noise_power) * gaussian(ues)
        self.ap_links = np.sqrt(net.ap_ap_gain)[..., None, None]
        self.ap_links = self.ap_links * gaussian(aps, aps, antennas, antennas)
        self.ap_noise = np.sqrt(net.noise_power) * gaussian(aps, antennas)

    def filters(self, processing, ues, links, white):
        """(blocks, M, K, N), each from the APs and the UEs that the scheme allows it."""
        result = np.zeros_like(self.estimates)
        for ue in np.flatnonzero(links.any(axis=0)):
            cluster = np.flatnonzero(links[:, ue])
            for aps in cluster[:, None] if processing.startswith("l") else [cluster]:
                known = ues if processing in ("l-mmse", "c-mmse") else links[aps].any(axis=0)
                powers = self.net.ul_power * known
                stacked = self.estimates[:, aps].mT.reshape(BLOCKS, -1, len(ues))
                errors = np.einsum("k,mkij->mij", powers * (processing != "p-rzf"), self.errors)
                matrix = (stacked * powers) @ stacked.conj().mT + block_diagonal(errors[aps])
                matrix += np.diag(np.repeat(white[aps], self.net.antennas))
                solution = np.linalg.solve(matrix, stacked[..., [ue]])
                result[:, aps, ue] = solution.reshape(BLOCKS, len(aps), -1)
        return result


def block_diagonal(blocks):
    return np.einsum("mij,mn->minj", blocks, np.eye(len(blocks))).reshape([blocks[:, 0].size] * 2)


def by_part(values):
    return values.reshape(PARTS, -1, *values.shape[1:]).mean(axis=1)


def bits_of(received, symbols):
    """What a receiver gets that knows only its mean gain."""
    signal = np.abs(by_part(received * symbols.conj())) ** 2
    return -np.log2(1 - signal / by_part(np.abs(received) ** 2))


@functools.cache
def air():
    return Air(NET)


@functools.cache
def transmission(processing):
    """The downlink's bits and powers, then what the uplink needs."""
    net, sky = air().net, air()
    links = net.serves & transmits(MODES)[:, None] & ~net.is_uplink
    precoders = sky.filters(processing, ~net.is_uplink, links, np.full(4, net.noise_power))
    norms = np.mean(np.abs(precoders) ** 2, axis=0).sum(axis=-1)
    if processing.startswith("l"):
        shares = np.mean(np.abs(sky.estimates) ** 2, axis=(0, 3)) * links
        powers = net.dl_power[:, None] * shares / shares.sum(axis=1, keepdims=True).clip(1e-300)
    else:
        powers, norms = fractional_powers(net, links, norms), norms.sum(axis=0, keepdims=True)
    scale = np.sqrt(powers / norms.clip(1e-300))
    sent = np.einsum("rmki,mk,rk->rmi", precoders, scale, sky.symbols)
    received = np.einsum("rmki,rmi->rk", sky.channels.conj(), sent) + sky.at_ues

    background = np.einsum("rmjab,rjb->rma", sky.ap_links, sent) + sky.ap_noise
    links = net.serves & receives(MODES)[:, None] & net.is_uplink
    white = np.mean(np.abs(background) ** 2, axis=(0, 2))
    combiners = sky.filters(processing, net.is_uplink, links, white)
    radiated = np.mean(np.abs(sent) ** 2, axis=0).sum(axis=-1)
    return bits_of(received, sky.symbols), radiated, background, combiners, links


def uplink_bits(processing, lsfd, ue):
    sky = air()
    _, _, background, combiners, links = transmission(processing)
    aps = links[:, ue]
    combiner = combiners[:, aps, ue].conj()

    def heard(channels, senders=True):
        signals = np.einsum("rmki,rk->rmi", channels[:, aps], sky.uplink_symbols * senders)
        return signals + background[:, aps]

    if processing.startswith("l"):
        weights = np.ones(aps.sum())
        if lsfd:
            senders = links[aps].any(axis=0) if lsfd == "n-opt" else True
            local = np.sum(combiner * heard(sky.channels, senders), axis=-1)
            weights = np.linalg.solve(
                mean_outer(local, local), mean_outer(local, sky.symbols)[:, ue]
            )
        local = np.sum(combiner * heard(sky.channels), axis=-1)
        return bits_of(local @ weights.conj(), sky.symbols[:, ue])

    unexplained = heard(sky.channels - sky.estimates).reshape(BLOCKS, -1)
    flat = combiner.reshape(BLOCKS, -1)
    rest = np.sum(flat @ mean_outer(unexplained, unexplained) * flat.conj(), axis=1).real
    gains = np.einsum("rmi,rmki->rk", combiner, sky.estimates[:, aps])
    powers = np.abs(gains * sky.uplink_symbols) ** 2
    return by_part(-np.log2(1 - powers[:, ue] / (powers.sum(axis=1) + rest)))


@pytest.mark.parametrize(("processing", "lsfd"), VARIANTS)
def test_the_se_is_that_of_simulated_signals(processing, lsfd):
    bits, radiated = transmission(processing)[:2]
    bits = bits.copy()
    for ue in np.flatnonzero(NET.is_uplink):
        bits[:, ue] = uplink_bits(processing, lsfd, ue)
    measured = air().net.prelog * bits
    result = cf.evaluate(NET, MODES, processing, lsfd=lsfd, realizations=BLOCKS)
    error = np.hypot(measured.std(axis=0, ddof=1) / np.sqrt(PARTS), result.se_error)
    assert error.max() < 0.03
    assert result.se.min() > 0.1
    np.testing.assert_array_less(np.abs(result.se - measured.mean(axis=0)), 4 * error)
    np.testing.assert_allclose(result.radiated_power, radiated, rtol=0.04)
