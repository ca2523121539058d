"""The signal-level simulator, and the closed forms held against it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import (
    CASES,
    CROSS_LINKS,
    FEATURES,
    assert_matches_samples,
    examples,
    networks_with_modes,
    random_network,
    seeds,
)

import cfduplex as cf
from cfduplex.reference.sampled_mr import measure

pytestmark = pytest.mark.kernel

MIXED = [1, 2, 3, 0, 1, 2]
REALIZATIONS = 20_000


def copies(net, count):
    """A batch of equal networks, each of which draws from its own stream."""
    return replace(net, gain=np.broadcast_to(net.gain, (count, *net.gain.shape)))


@examples(0.4)
@given(networks_with_modes(max_aps=6), st.sampled_from([8, 3, 13, 70]), st.booleans(), seeds)
def test_matches_the_reference_sample_for_sample(case, realizations, lsfd, seed):
    net, modes = case
    options = {"realizations": realizations, "lsfd": lsfd, "seed": seed}
    found = cf.evaluate(net, modes, "mr-sampled", **options)
    for name, value in vars(measure(net, modes, **options)).items():
        assert_allclose(getattr(found, name), value, rtol=1e-8, equal_nan=False, err_msg=name)


@pytest.mark.parametrize("name", CASES)
def test_known_cases(name):
    case = CASES[name]
    net = cf.Network(**case["network"])
    sampled = cf.evaluate(net, case["modes"], "mr-sampled", realizations=REALIZATIONS)
    assert_matches_samples(case["mr_se"], sampled, REALIZATIONS)


@pytest.mark.parametrize("feature", FEATURES)
def test_the_closed_form_holds_with_each_option(feature):
    without = random_network(2, snr_db=15, spread_db=10, features=())
    net = random_network(2, snr_db=15, spread_db=10, features=(feature,))
    sampled = cf.evaluate(net, MIXED, "mr-sampled", realizations=REALIZATIONS)
    exact = cf.evaluate(net, MIXED)
    assert_matches_samples(exact.se, sampled, REALIZATIONS)
    assert_allclose(sampled.radiated_power, exact.radiated_power, rtol=5 / np.sqrt(REALIZATIONS))
    with pytest.raises(AssertionError):
        assert_matches_samples(cf.evaluate(without, MIXED).se, sampled, REALIZATIONS)


@pytest.mark.parametrize("realizations", [30, 300])
def test_standard_errors_match_the_spread_between_runs(realizations):
    net = random_network(4, antennas=4, spread_db=6, features=CROSS_LINKS)
    runs = cf.evaluate(copies(net, 400), MIXED, "mr-sampled", realizations=realizations)
    for values, errors in [(runs.se, runs.se_error), (runs.sum_se, runs.sum_se_error)]:
        # The spread of 400 runs is itself known to 1 / √800.
        stated = np.sqrt(np.mean(errors**2, axis=0))
        assert_allclose(stated, values.std(axis=0), rtol=5 / np.sqrt(800))


def test_the_squared_sample_mean_is_corrected_for_its_variance():
    # With weak pilots and strong data, the gain's own variance is most of the interference.
    net = replace(random_network(0, 1, 1, antennas=1, uplink_share=1.0), ul_power=1e6)
    net = replace(net, gain=[[1.0]], pilot_power=0.05, noise_power=1.0)
    sinr = cf.evaluate(copies(net, 4000), 1, "mr-sampled", realizations=200).sinr
    uncorrected_bias = 0.5 / 200
    assert abs(sinr.mean() - cf.evaluate(net, 1).sinr[0]) < uncorrected_bias / 2


def test_seed_and_item_choose_the_stream_and_threads_do_not():
    net = random_network()
    one, three = (cf.evaluate(copies(net, 5), MIXED, "mr-sampled", threads=t).se for t in (1, 3))
    assert_array_equal(one, three)
    assert_array_equal(one[0], cf.evaluate(net, MIXED, "mr-sampled").se)
    assert_allclose(one[4], measure(net, MIXED, realizations=1000, drop=4).se, rtol=1e-8)
    assert cf.evaluate(net, MIXED, "mr-sampled", seed=1).sum_se != one[0].sum()


@given(networks_with_modes(max_aps=4, max_ues=5, snr_db=(-250, 250)))
def test_two_realizations_at_any_level_give_finite_values(case):
    result = cf.evaluate(*case, "mr-sampled", realizations=2)
    for values in (result.se, result.se_error, result.sum_se_error, result.radiated_power):
        assert np.all(np.isfinite(values) & (values >= 0))


def test_too_many_antennas_are_refused():
    with pytest.raises(ValueError, match=r"98304 antennas.*'mr-sampled' is 65536"):
        cf.evaluate(random_network(antennas=2**14), MIXED, "mr-sampled")
