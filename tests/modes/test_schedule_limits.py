"""Scheduling at large sizes, and what the schedulers cannot promise."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from strategies import random_network

import cfduplex as cf
from cfduplex import _native
from cfduplex.network import core_batch
from cfduplex.reference import scheduling
from cfduplex.reference.network import expand


def test_exhaustive_does_not_drift_over_2_to_the_24_steps():
    # Terms that span 120 dB leave a residue in any sum that adds and later subtracts them.
    net = random_network(0, 24, 4, pilot_length=1, snr_db=100, spread_db=120)
    found, proven = cf.schedule(net, "exhaustive"), cf.schedule(net, "optimal", node_limit=2**26)
    assert proven.is_optimal
    assert found.sum_se == pytest.approx(proven.sum_se, rel=1e-12)
    assert found.sum_se == pytest.approx(scheduling.value(expand(net), found.modes), rel=1e-12)


@pytest.mark.kernel
def test_greedy_where_the_product_of_the_sinrs_overflows():
    net = cf.Scenario(
        num_aps=256, num_ues=640, antennas=512, pilot_length=100, data_snr_db=40, pilot_snr_db=40
    ).network()
    found = cf.schedule(net)
    assert found.sum_se / (1 - 100 / 200) > 2 * np.finfo(float).maxexp
    assert found.sum_se == pytest.approx(cf.evaluate(net, found.modes).se.sum(), rel=1e-12)
    modes = np.zeros(256, int)
    for step, (ap, mode, sinr) in enumerate(_native.core.greedy_trace(core_batch(net))):
        if step in (230, 250):
            values = [cf.evaluate(net, one).sum_se for one in scheduling.extensions(modes)]
            expected = scheduling.extensions(modes)[np.argmax(values)]
            assert expected[ap] == mode
            assert_allclose(sinr, cf.evaluate(net, expected).sinr, rtol=1e-10)
        modes[ap] = mode
    assert np.array_equal(found.modes, modes)


def test_optimal_proves_the_default_scenario():
    assert cf.simulate(cf.Scenario(scheduler="optimal"), drops=200).is_optimal.mean() >= 0.99


def test_the_product_of_the_sirs_is_not_submodular():
    """Submodularity is what the paper's 1 − 1/e guarantee rests on."""
    net = cf.Network(
        gain=[[1, 1], [1, 0.01], [0.01, 1]],
        is_uplink=[True, True],
        pilots=[0, 0],
        pilot_power=1,
        ul_power=1,
        dl_power=1,
        pilot_length=1,
        antennas=2**20,
    )
    subsets = np.array([[1, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]])
    products = 2 ** (scheduling.large_array_bound(expand(net), subsets) / 2)
    assert_allclose(products, [1, 2.420, 2.420, 5.859], atol=5e-4)
    # With so many antennas, the core's SINRs are those SIRs.
    measured = [np.sqrt(cf.evaluate(net, modes).sinr.prod()) for modes in subsets]
    assert_allclose(measured, products, rtol=1e-4)
    assert measured[3] - measured[2] > 2 * (measured[1] - measured[0])


def test_one_more_uplink_ap_can_lower_the_sum_and_local_may_switch_it_off():
    # UE 1 is very loud at AP 1 but sends no pilot, so AP 1 adds mostly interference to UE 0.
    net = replace(
        random_network(0, 2, 2, uplink_share=1.0, features=()),
        gain=[[1, 0], [1, 1e3]],
        pilot_power=[10, 0],
    )
    alone = cf.evaluate(net, [1, 0]).sum_se
    assert cf.evaluate(net, [1, 1]).sum_se < alone / 2
    assert cf.schedule(net, "local", allow_off=True).sum_se == pytest.approx(alone)
