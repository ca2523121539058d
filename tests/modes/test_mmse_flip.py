"""The flips on the MMSE/RZF SE, which screen candidates and keep Gram matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mmse_support import scheduling_objective
from numpy.testing import assert_array_equal
from strategies import CROSS_LINKS, FADING, examples, networks, random_modes, random_network, seeds

import cfduplex as cf
from cfduplex._native import core
from cfduplex.evaluation import evaluation_options
from cfduplex.network import core_batch
from cfduplex.reference import mmse_flip
from cfduplex.reference.scheduling import descend, single_moves
from cfduplex.scheduling import schedule_options


def core_flip(net, start, realizations, seed=0, regularization=None, objective="sum", weights=()):
    """The modes, and their objective as the search saw it."""
    evaluation = evaluation_options("mmse", False, realizations, seed, regularization)
    limits = {"allow_off": False, "node_limit": 0, "relative_gap": 0}
    options = schedule_options("greedy", objective, np.array(weights), evaluation, **limits)
    return core.mmse_flip(core_batch(net), options, start.astype(np.int8))


@pytest.mark.kernel
@examples(0.3)
@given(
    networks(
        max_aps=6,
        max_ues=9,
        snr_db=(-20, 30),
        features=[*CROSS_LINKS, *FADING, "tx_antennas", "zeros"],
    ),
    seeds,
    st.sampled_from([None, 0.01]),
    st.sampled_from(["sum", "proportional"]),
)
def test_ends_where_the_reference_does_and_no_flip_helps(net, seed, regularization, objective):
    weights = np.random.default_rng(seed).choice([0, 0.3, 1, 4], net.num_ues)
    weights[0] = 1
    start = random_modes(seed, net.num_aps, (1, 2))
    goal = {"objective": objective, "weights": weights}
    value = scheduling_objective(net, 5, seed, regularization, **goal)
    modes, seen = core_flip(net, start, 5, seed, regularization, objective, weights)
    assert seen == pytest.approx(value(modes), rel=1e-9, abs=0)
    assert max(map(value, [start, *single_moves(modes)])) <= seen * (1 + 1e-9)
    expected = mmse_flip.flip(net, start, value)
    assert seen == pytest.approx(value(expected), rel=1e-9, abs=0)


@pytest.mark.kernel
@pytest.mark.parametrize("snr_db", [10, 70])
def test_removing_a_dominant_ap_keeps_the_weak_ones_exact(snr_db):
    net = random_network(3, 7, 9, snr_db=snr_db, spread_db=120, features=())
    start, value = (
        random_modes(0, 7, (1, 2)),
        scheduling_objective(net, 4, objective="proportional"),
    )
    modes, seen = core_flip(net, start, 4, objective="proportional")
    assert_array_equal(modes, mmse_flip.flip(net, start, value))
    assert seen == pytest.approx(value(modes), rel=1e-8, abs=0)


def test_realizations_that_do_not_fit_in_memory_give_the_same_flips():
    # A realization takes 70 kB in each direction here, so about 470 are kept.
    net = random_network(4, 18, 40, antennas=1, pilot_length=10)
    start = random_modes(1, 18, (1, 2))
    modes, seen = core_flip(net, start, 500)
    assert_array_equal(modes, core_flip(net, start, 440)[0])
    assert np.sum(modes != start) > 3
    assert seen == pytest.approx(scheduling_objective(net, 500)(modes), rel=1e-9)


def test_a_strong_ap_ap_link_does_not_trap_the_search():
    # Twelve alike APs, of which any one sender deafens all receivers. The downlink is weak.
    net = cf.Network(
        gain=np.tile([1.0, 0.02], (12, 2)),
        is_uplink=[True, False] * 2,
        pilots=np.arange(4),
        pilot_power=10,
        ul_power=10,
        dl_power=10,
        ap_ap_gain=np.full((12, 12), 1e6),
    )
    start, value = np.full(12, cf.Mode.DOWNLINK), scheduling_objective(net, 4)
    modes, seen = core_flip(net, start, 4)
    assert np.all(modes == cf.Mode.UPLINK)
    assert seen > value(start)
    assert_array_equal(descend(value, start), start)


def test_where_noise_rules_it_finds_the_few_senders_that_greedy_does():
    # Flips alone end with about 32 senders here, and a tenth lower.
    net = cf.Scenario().network(drop=2)
    modes, seen = core_flip(net, np.where(net.is_uplink[net.gain.argmax(axis=1)], 1, 2), 4)
    greedy = core.mmse_greedy_sum_se(core_batch(net), evaluation_options("mmse", False, 4, 0, None))
    assert np.sum(modes == cf.Mode.DOWNLINK) <= 4
    assert seen >= 0.99 * greedy


@examples(0.5)
@given(
    networks(max_aps=6, snr_db=(-250, 280), features=[*CROSS_LINKS, *FADING, "zeros"]),
    st.sampled_from([None, 1e-300, 1e300]),
    st.sampled_from(["sum", "proportional"]),
)
def test_any_level_gives_a_finite_and_repeatable_result(net, regularization, objective):
    start = random_modes(0, net.num_aps, (1, 2))
    modes, seen = core_flip(net, start, 3, 0, regularization, objective)
    assert np.isfinite(seen)
    assert np.isin(modes, [cf.Mode.UPLINK, cf.Mode.DOWNLINK]).all()
    assert_array_equal(core_flip(net, start, 3, 0, regularization, objective)[0], modes)


def test_a_correlated_scenario_flips_on_the_fading_of_each_drop():
    settings = {"num_aps": 6, "num_ues": 8, "area_m": 200, "angular_spread_deg": 15}
    scenario = cf.Scenario(processing="mmse", scheduler="flip", realizations=4, **settings)
    result = cf.simulate(scenario, drops=2, seed=3, threads=1)
    for drop in range(2):
        net = scenario.network(seed=3, drop=drop)
        value = scheduling_objective(net, 8, seed=3, drop=drop)
        modes = mmse_flip.flip(net, cf.schedule(net, "strongest").modes.astype(int), value)
        expected = cf.evaluate(net, modes, "mmse", realizations=4, seed=3, drop=drop)
        assert result.sum_se[drop] == pytest.approx(expected.sum_se, rel=1e-12)
