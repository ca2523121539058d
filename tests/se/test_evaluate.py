"""The MR closed forms: against the reference, outside values, symmetries and edge cases."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import (
    CASES,
    FEATURES,
    batch_of,
    networks_with_modes,
    random_modes,
    random_network,
    relabelled,
    seeds,
)

import cfduplex as cf
from cfduplex import reference

pytestmark = pytest.mark.kernel

MIXED = np.array([1, 2, 3, 0, 1, 2])


def assert_matches_reference(net, modes):
    found, expected = cf.evaluate(net, modes), reference.evaluate(net, modes)
    for name, value in vars(expected).items():
        assert_allclose(getattr(found, name), value, rtol=1e-11, equal_nan=False, err_msg=name)
    assert not np.any(found.se_error)
    assert not np.any(found.sum_se_error)
    return found


@given(networks_with_modes())
def test_matches_the_reference(case):
    assert_matches_reference(*case)


@pytest.mark.parametrize("implementation", [cf, reference], ids=["core", "reference"])
@pytest.mark.parametrize("name", CASES)
def test_known_cases(implementation, name):
    case = CASES[name]
    result = implementation.evaluate(cf.Network(**case["network"]), case["modes"])
    assert_allclose(result.se, case["mr_se"], rtol=1e-12)
    if "mr_sinr" in case:
        assert_allclose(result.sinr, case["mr_sinr"], rtol=1e-12)


@pytest.mark.parametrize(
    ("is_uplink", "sinr"),
    # α² = 2·3·0.25 / (2·3·0.5 + 1) = 3/8. Uplink: 4·2·α² / (2·0.5 + 1). Downlink: 4·6·α² / (3 + 1).
    [(True, 1.5), (False, 2.25)],
)
def test_one_ap_and_one_ue_by_arithmetic(is_uplink, sinr):
    net = cf.Network(
        gain=[[0.5]],
        is_uplink=[is_uplink],
        pilots=[1],
        pilot_power=3,
        ul_power=2,
        dl_power=6,
        antennas=4,
        pilot_length=2,
        coherence_length=10,
    )
    result = cf.evaluate(net, cf.Mode.FULL_DUPLEX)
    assert result.sinr[0] == pytest.approx(sinr, rel=1e-14)
    assert result.sum_se == pytest.approx(0.8 * np.log2(1 + sinr), rel=1e-14)


@given(networks_with_modes(), seeds)
def test_relabelling_permutes_the_answer(case, seed):
    net, modes = case
    other, aps, ues = relabelled(net, seed)
    before, after = cf.evaluate(net, modes), cf.evaluate(other, modes[aps])
    assert_allclose(after.sinr, before.sinr[ues], rtol=1e-11)
    assert_allclose(after.radiated_power, before.radiated_power[aps], rtol=1e-11)


@given(networks_with_modes(), st.sampled_from([1e-14, 1e-20, 1e-100, 1e6]))
def test_scaling_gains_and_noise_together_changes_nothing(case, factor):
    net, modes = case
    names = ("gain", "ap_ap_gain", "ue_ue_gain", "noise_power")
    scaled = {name: factor * value for name in names if (value := getattr(net, name)) is not None}
    found = cf.evaluate(replace(net, **scaled), modes)
    assert_allclose(found.sinr, cf.evaluate(net, modes).sinr, rtol=1e-11)


@given(networks_with_modes(), st.sampled_from([1e-13, 1e3]))
def test_the_unit_of_power_changes_nothing(case, factor):
    net, modes = case
    names = ("pilot_power", "ul_power", "dl_power", "dl_allocation", "noise_power")
    scaled = {name: factor * value for name in names if (value := getattr(net, name)) is not None}
    found = cf.evaluate(replace(net, **scaled), modes)
    assert_allclose(found.sinr, cf.evaluate(net, modes).sinr, rtol=1e-11)


@pytest.mark.parametrize("features", [(), FEATURES])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_batch_equals_its_items(features, threads):
    nets = [random_network(seed, features=features) for seed in range(5)]
    batch = batch_of(nets)
    shared = ("coherence_length", "noise_power", "tx_antennas")
    modes = np.array([random_modes(seed, 6) for seed in range(5)])
    found = cf.evaluate(batch, modes, threads=threads)
    for item, net in enumerate(nets):
        alone = replace(net, **{name: getattr(batch, name) for name in shared})
        assert_array_equal(found.se[item], cf.evaluate(alone, modes[item]).se)
    assert_matches_reference(batch, modes)


def test_a_batch_may_share_all_but_its_gains():
    net = random_network(features=FEATURES)
    assert_matches_reference(replace(net, gain=[net.gain, net.gain[::-1], 2 * net.gain]), MIXED)


def test_each_cross_link_harms_its_own_direction_only():
    net = random_network()
    both = cf.evaluate(net, MIXED).sinr
    for name, harmed in [("ap_ap_gain", net.is_uplink), ("ue_ue_gain", ~net.is_uplink)]:
        without = cf.evaluate(replace(net, **{name: None}), MIXED).sinr
        assert np.all(without[harmed] > both[harmed])
        assert_array_equal(without[~harmed], both[~harmed])


def test_an_ap_that_is_off_might_as_well_be_absent():
    net, on = random_network(), MIXED != cf.Mode.OFF
    fewer = replace(
        net, gain=net.gain[on], dl_power=net.dl_power[on], ap_ap_gain=net.ap_ap_gain[on][:, on]
    )
    assert_allclose(cf.evaluate(fewer, MIXED[on]).se, cf.evaluate(net, MIXED).se, rtol=1e-12)


@pytest.mark.parametrize(("share", "useful"), [(1.0, cf.Mode.UPLINK), (0.0, cf.Mode.DOWNLINK)])
def test_all_ues_in_one_direction(share, useful):
    net = random_network(uplink_share=share)
    result = assert_matches_reference(net, useful)
    assert np.all(result.se > 0)
    assert_array_equal(cf.evaluate(net, cf.Mode.FULL_DUPLEX).se, result.se)
    assert cf.evaluate(net, cf.Mode.FULL_DUPLEX ^ useful).sum_se == 0


@pytest.mark.parametrize(("num_aps", "num_ues"), [(1, 9), (9, 1), (1, 1)])
@pytest.mark.parametrize("mode", range(4))
def test_one_ap_or_one_ue(num_aps, num_ues, mode):
    assert_matches_reference(random_network(0, num_aps, num_ues), mode)


def test_zero_gains_give_zero_se():
    net = random_network()
    assert cf.evaluate(replace(net, gain=np.zeros((6, 8))), MIXED).sum_se == 0
    is_heard = np.arange(8) % 3 > 0
    result = assert_matches_reference(replace(net, gain=net.gain * is_heard), MIXED)
    assert_array_equal(result.se > 0, is_heard)


def test_zero_power_silences_its_direction():
    net = random_network()
    for name, active in [
        ("ul_power", ~net.is_uplink),
        ("dl_power", net.is_uplink),
        ("pilot_power", False),
    ]:
        assert_array_equal(
            assert_matches_reference(replace(net, **{name: 0}), MIXED).se > 0, active
        )


def test_an_unserved_ue_has_zero_se():
    is_served = np.arange(8) % 2 > 0
    net = replace(random_network(), serves=np.tile(is_served, (6, 1)))
    assert_array_equal(assert_matches_reference(net, MIXED).se > 0, is_served)


def test_many_ues_on_one_pilot():
    assert_matches_reference(random_network(0, 6, 150, pilot_length=1), MIXED)


@pytest.mark.parametrize("snr_db", [-300, -100, 100, 250])
def test_extreme_levels(snr_db):
    assert assert_matches_reference(random_network(snr_db=snr_db), MIXED).sum_se > 0
