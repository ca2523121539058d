"""MMSE/RZF against values that do not share its draws or its averaging of the errors."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from strategies import (
    CASES,
    CROSS_LINKS,
    FADING,
    FADING_CASES,
    batch_of,
    case_network,
    random_network,
)

import cfduplex as cf
from cfduplex.reference import mmse
from cfduplex.reference.estimates import line_of_sight, scattered_covariance
from cfduplex.reference.network import expand, ratio_or_zero, spectral_efficiency
from cfduplex.reference.systems import strongest_aps


@pytest.mark.kernel
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "mmse_se" in case])
def test_known_cases(name):
    case = CASES[name]
    net, expected = cf.Network(**case["network"]), np.array(case["mmse_se"])
    result = cf.evaluate(
        net, case["modes"], "mmse", realizations=50_000, regularization=case.get("regularization")
    )
    assert np.all(np.abs(result.se - expected) <= np.maximum(0.02 * expected, 0.01))


UPLINK_ANSWERS = [
    pytest.param(case, answer, id=f"{name} {index}")
    for name, case in FADING_CASES.items()
    for index, answer in enumerate(case.get("expected", ()))
    if answer["processing"] == "c-mmse" and any(case["network"]["is_uplink"])
]


@pytest.mark.kernel
@pytest.mark.parametrize(("case", "answer"), UPLINK_ANSWERS)
def test_the_uplink_has_the_known_answers_of_c_mmse(case, answer):
    net, modes = case_network(case), case["modes"]
    if net.ap_ap_gain is not None:
        # The downlinks differ, so the AP-AP link is scaled until it carries the same interference.
        theirs, ours = (
            cf.evaluate(net, modes, processing, realizations=20_000).radiated_power
            for processing in ("c-mmse", "mmse")
        )
        net = dataclasses.replace(net, ap_ap_gain=net.ap_ap_gain * ratio_or_zero(theirs, ours))
    difference = cf.evaluate(net, modes, "mmse", realizations=20_000).se - answer["se"]
    assert np.all((np.abs(difference) <= answer["tolerance"])[net.is_uplink])


@pytest.mark.parametrize("cluster_size", [None, 1, 2])
@pytest.mark.parametrize("antennas", [2, 5])
def test_identity_correlation_is_iid_fading(antennas, cluster_size):
    net = random_network(2, 4, 8, antennas=antennas)
    if cluster_size:
        net = dataclasses.replace(net, serves=strongest_aps(net.gain, cluster_size))
    identity = np.broadcast_to(np.eye(antennas), (4, 8, antennas, antennas))
    plain = cf.evaluate(net, 3, "mmse", realizations=4000)
    correlated = dataclasses.replace(net, correlation=identity)
    result = cf.evaluate(correlated, 3, "mmse", realizations=4000, seed=1)
    assert np.all(np.abs(result.se - plain.se) <= 4 * np.hypot(result.se_error, plain.se_error))
    assert result.sum_se_error < 0.01 * result.sum_se


def gaussians(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def channels_and_estimates(rng, net, count, antennas):
    """True channels, and their phase-aware LMMSE estimates from noisy pilots."""
    num_aps, num_ues = net.gain.shape
    covariance, mean = net.gain[..., None, None] * np.eye(antennas), np.zeros((1, 1, 1))
    if not net.is_iid:
        covariance, mean = scattered_covariance(net), line_of_sight(net)
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.abs(values))[..., None, :]
    scattered = np.einsum(
        "mkij,rmjk->rmik", root, gaussians(rng, count, num_aps, antennas, num_ues)
    )
    amplitude = np.sqrt(net.pilot_length * net.pilot_power)
    noise = np.sqrt(net.noise_power) * gaussians(rng, count, num_aps, antennas, net.pilot_length)
    received = np.tensordot(scattered * amplitude, net.shares_pilot, 1) + noise[..., net.pilots]
    total = np.einsum("kn,mnij->mkij", amplitude**2 * net.shares_pilot, covariance)
    estimator = covariance @ np.linalg.inv(total + net.noise_power * np.eye(antennas))
    direct = mean.mT * np.exp(2j * np.pi * rng.random((count, num_aps, 1, num_ues)))
    return direct + scattered, direct + amplitude * np.einsum(
        "mkij,rmjk->rmik", estimator, received
    )


def sampled_se(net, modes, count):
    """The SE as measured on true channels, with sampled errors and AP-AP channels."""
    rng, full = np.random.default_rng(0), expand(net)
    ul_power = full.ul_power * full.is_uplink
    channels, estimates = channels_and_estimates(rng, full, count, full.tx_antennas)
    precoders = mmse.precoders(full, modes, estimates, None, mmse.is_centralized(net))
    gains = mmse.inner_products(channels, precoders)
    signal = np.abs(np.einsum("rkk->k", gains) / count) ** 2
    received = np.sum(np.abs(gains) ** 2, axis=2).mean(axis=0)
    downlink = signal / (received - signal + full.ue_ue_gain @ ul_power + full.noise_power)

    # What the estimates do not explain is independent between APs, and measured at each.
    channels, estimates = channels_and_estimates(rng, full, count, full.antennas)
    cross = gaussians(rng, count, net.num_aps, net.num_aps, full.antennas, full.tx_antennas)
    sent = np.sum(precoders * gaussians(rng, count, 1, 1, net.num_ues), axis=3)
    unexplained = np.einsum("mj,rmjab,rjb->rma", np.sqrt(full.ap_ap_gain), cross, sent)
    symbols = np.sqrt(ul_power) * gaussians(rng, count, 1, 1, net.num_ues)
    unexplained += np.sum((channels - estimates) * symbols, axis=3)
    level = np.einsum("rma,rmb->mab", unexplained, unexplained.conj()) / count
    level += full.noise_power * np.eye(full.antennas)
    combiners = mmse.combiners(full, modes, estimates, level)
    uplink = np.log1p(mmse.uplink_sinr(full, estimates, combiners, level)).mean(axis=0)
    return spectral_efficiency(full, downlink + np.expm1(uplink))


LAYOUTS = {
    "centralized": (2, None, [1, 2, 3, 2]),
    "centralized, Bartlett": (5, None, [1, 2, 2, 1]),
    "multi-cell": (5, 1, [3, 3, 3, 3]),
    "clusters": (2, 2, [3, 3, 3, 3]),
    "centralized, correlated and Rician": (3, None, [1, 2, 3, 2]),
    "multi-cell, correlated and Rician": (2, 1, [3, 3, 3, 3]),
}


def layout(name):
    antennas, cluster_size, modes = LAYOUTS[name]
    fading = FADING if "Rician" in name else ()
    net = random_network(1, 4, 8, antennas=antennas, spread_db=12, features=CROSS_LINKS + fading)
    if cluster_size:
        serves = strongest_aps(net.gain, cluster_size)
        net = dataclasses.replace(net, serves=serves, tx_antennas=None if fading else 3)
    return net, np.array(modes)


@pytest.mark.parametrize("name", LAYOUTS)
def test_agrees_with_sampled_channels_pilots_and_errors(name):
    net, modes = layout(name)
    result = cf.evaluate(net, modes, "mmse", realizations=50_000)
    assert_allclose(result.se, sampled_se(net, modes, 12_000), rtol=0.03, atol=0.002)


def assert_errors_match_the_spread(net, modes, realizations):
    # The spread of 600 runs is known to 3 %.
    result = cf.evaluate(batch_of([net] * 600), modes, "mmse", realizations=realizations)
    values = np.column_stack([result.se, result.sum_se])
    errors = np.column_stack([result.se_error, result.sum_se_error])
    assert_allclose(np.sqrt(np.mean(errors**2, axis=0)), values.std(axis=0, ddof=1), rtol=0.15)


@pytest.mark.parametrize("realizations", [40, 150])
@pytest.mark.parametrize("name", LAYOUTS)
def test_standard_errors_match_the_spread(name, realizations):
    assert_errors_match_the_spread(*layout(name), realizations)


def test_uplink_errors_include_the_sampled_cross_link():
    # With 256 receive antennas the uplink hardly fades. Its spread comes from the power of the AP
    # that does not set κ.
    net = random_network(2, 3, 4, antennas=256, pilot_length=24, snr_db=30, spread_db=3)
    net = dataclasses.replace(
        net,
        tx_antennas=1,
        pilots=np.arange(4),
        dl_power=[1, 10, 1000],
        ap_ap_gain=[[0, 0, 100], [0, 0, 0], [0, 0, 0]],
    )
    assert_errors_match_the_spread(net, [1, 2, 2], 100)


def test_one_uplink_ue_has_the_ergodic_rate_of_a_gamma_variable():
    from scipy import stats

    net = random_network(3, 1, 1, antennas=6, uplink_share=1, features=())
    full = expand(net)
    error = mmse.error_variance(full).item()
    snr = net.ul_power[0] * (net.gain.item() - error) / (net.ul_power[0] * error + net.noise_power)
    expected = full.prelog * stats.gamma(6).expect(lambda x: np.log2(1 + snr * x))
    result = cf.evaluate(net, 1, "mmse", realizations=1_000_000)
    assert abs(result.sum_se - expected) < 4 * result.sum_se_error < 1e-3 * expected
