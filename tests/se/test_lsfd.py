"""Optimal large-scale fading decoding."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from strategies import FEATURES, assert_matches_samples, networks_with_modes, random_network

import cfduplex as cf
from cfduplex import reference
from cfduplex.reference import mr
from cfduplex.reference.network import expand

pytestmark = pytest.mark.kernel


@given(networks_with_modes(max_ues=40))
def test_matches_the_reference_and_is_never_below_plain_mr(case):
    net, modes = case
    plain, found = cf.evaluate(net, modes), cf.evaluate(net, modes, lsfd=True)
    expected = reference.evaluate(net, modes, lsfd=True)
    assert_allclose(found.sinr, expected.sinr, rtol=1e-10, equal_nan=False)
    assert found.sum_se == pytest.approx(expected.sum_se, rel=1e-10)
    assert np.all(found.sinr >= plain.sinr)
    assert_array_equal(found.sinr[~net.is_uplink], plain.sinr[~net.is_uplink])


def test_a_search_over_the_weights_finds_the_same_sinr():
    net, modes = random_network(3, 5, 6, pilot_length=1, antennas=16), [1, 1, 3, 2, 1]
    found, plain = cf.evaluate(net, modes, lsfd=True), cf.evaluate(net, modes)
    receives = np.not_equal(modes, 2)
    amplitudes = mr.coherent_amplitudes(expand(net))[receives]
    noncoherent = mr.noncoherent_powers(expand(net), modes)[receives]

    def loss(weights, ue):
        powers = (weights @ amplitudes[:, ue]) ** 2
        return np.log(powers.sum() - powers[ue] + weights**2 @ noncoherent[:, ue]) - np.log(
            powers[ue]
        )

    for ue in np.flatnonzero(net.is_uplink):
        # The scale of the weights is free, so the search is kept within a box.
        best = minimize(loss, np.full(4, 0.5), args=(ue,), bounds=[(-1, 1)] * 4, tol=1e-14)
        assert found.sinr[ue] == pytest.approx(np.exp(-best.fun), rel=1e-6)
        assert found.sinr[ue] > 1.05 * plain.sinr[ue]


@pytest.mark.parametrize("features", [FEATURES[:2], FEATURES], ids=["plain", "every option"])
def test_matches_the_signal_level_simulator(features):
    net = random_network(1, pilot_length=2, antennas=6, snr_db=20, features=features)
    modes, realizations = [1, 1, 3, 2, 1, 3], 20_000
    sampled = cf.evaluate(net, modes, "mr-sampled", lsfd=True, realizations=realizations)
    assert_matches_samples(cf.evaluate(net, modes, lsfd=True).se, sampled, realizations)
    assert sampled.sum_se - cf.evaluate(net, modes).sum_se > 10 * sampled.sum_se_error


def test_one_serving_ap_leaves_nothing_to_weight():
    net = random_network()
    net = replace(net, serves=cf.strongest_aps(net.gain, 1))
    assert_allclose(cf.evaluate(net, 3, lsfd=True).sinr, cf.evaluate(net, 3).sinr, rtol=1e-13)


@pytest.mark.parametrize("snr_db", [-200, 60, 250])
@pytest.mark.parametrize(("num_aps", "num_ues"), [(40, 24), (20, 70)])
def test_mates_with_equal_gains_and_huge_arrays(snr_db, num_aps, num_ues):
    net = random_network(0, num_aps, num_ues, pilot_length=1, antennas=2**20, snr_db=snr_db)
    net = replace(net, gain=np.repeat(net.gain[:, ::2], 2, axis=1))
    expected = reference.evaluate(net, 3, lsfd=True).sinr
    assert_allclose(cf.evaluate(net, 3, lsfd=True).sinr, expected, rtol=1e-7, equal_nan=False)


def test_zero_gains_and_no_receiver_give_zero():
    net = random_network(uplink_share=1.0)
    assert cf.evaluate(net, cf.Mode.DOWNLINK, lsfd=True).sum_se == 0
    assert cf.evaluate(replace(net, gain=0 * net.gain), cf.Mode.UPLINK, lsfd=True).sum_se == 0
