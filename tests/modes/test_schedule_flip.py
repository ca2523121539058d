"""The schedulers `strongest` and `flip`."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from modes.test_schedule import ROUNDING, assert_reports_its_modes, problems
from numpy.testing import assert_array_equal
from strategies import FADING, FEATURES, examples, networks, random_network

import cfduplex as cf
from cfduplex import _native, reference
from cfduplex.evaluation import SCHEMES, evaluation_options
from cfduplex.network import core_batch
from cfduplex.reference import scheduling
from cfduplex.reference.network import expand

pytestmark = pytest.mark.kernel

URBAN = {"propagation": "urban-micro"}


def assert_no_flip_helps(net, goal, found):
    flips = scheduling.single_moves(found.modes.astype(int))
    best = scheduling.value(expand(net), flips, **goal).max()
    assert best <= found.objective_value * (1 + ROUNDING)


@examples(0.3)
@given(networks(features=FEATURES + FADING))
def test_strongest_matches_the_reference(net):
    found = cf.schedule(net, "strongest")
    assert_array_equal(found.modes, reference.schedule(net, "strongest").modes)
    assert_reports_its_modes(net, {}, found)


def test_strongest_looks_only_at_the_ues_that_an_ap_serves():
    net = replace(
        random_network(0, 4, 3, features=()),
        gain=[[3, 2, 1], [3, 2, 1], [1, 2, 2], [3, 2, 1]],
        is_uplink=[False, True, False],
        serves=[[1, 1, 1], [0, 1, 1], [1, 1, 1], [0, 0, 0]],
    )
    assert_array_equal(cf.schedule(net, "strongest").modes, [2, 1, 1, 1])


@examples(0.6)
@given(problems(features=FEATURES + FADING))
def test_flip_matches_the_reference_and_no_single_flip_helps(problem):
    net, goal = problem
    found, expected = cf.schedule(net, "flip", **goal), reference.schedule(net, "flip", **goal)
    assert_reports_its_modes(net, goal, found)
    assert set(found.modes) <= {1, 2}
    assert found.objective_value == pytest.approx(expected.objective_value, rel=ROUNDING, abs=0)
    assert found.objective_value >= cf.schedule(net, "strongest", **goal).objective_value
    assert_no_flip_helps(net, goal, found)


@pytest.mark.parametrize(
    "settings",
    [
        {"num_aps": 150, "ap_layout": "random", "num_ues": 21, "pilot_length": 2, **URBAN},
        {"num_aps": 49, "cluster_size": 2, "ap_ap_residual_db": 30, **URBAN},
        {"num_aps": 49, "ap_ap_level_db": -10},
    ],
    ids=["crowded pilots", "clusters", "one way"],
)
def test_flip_matches_the_reference_over_many_blocks_of_aps(settings):
    net = cf.Scenario(**settings).network(seed=2)
    assert_array_equal(cf.schedule(net, "flip").modes, reference.schedule(net, "flip").modes)


def test_no_flip_helps_in_a_network_that_outgrows_the_cache():
    net = cf.Scenario(num_aps=500, ap_layout="random", num_ues=210, **URBAN).network()
    found = cf.schedule(net, "flip")
    flips = scheduling.single_moves(found.modes.astype(int))
    assert max(cf.evaluate(net, modes).sum_se for modes in flips) <= found.sum_se * (1 + ROUNDING)
    assert found.sum_se > cf.schedule(net, "strongest").sum_se


@pytest.mark.parametrize("objective", ["sum", "proportional"])
def test_flip_survives_terms_that_cancel_over_180_db(objective):
    goal = {"objective": objective}
    for seed in range(40):
        net = random_network(seed, 9, 6, pilot_length=2, snr_db=180, spread_db=180)
        found = cf.schedule(net, "flip", **goal)
        assert found.objective_value >= cf.schedule(net, "strongest", **goal).objective_value
        assert_no_flip_helps(net, goal, found)


@pytest.mark.parametrize(
    ("settings", "least"),
    [
        ({}, 1),
        (URBAN, 1.04),
        ({"cluster_size": 4, **URBAN}, 1),
        ({"ap_ap_residual_db": 30, **URBAN}, 1.25),
        ({"propagation": "three-slope", "ap_layout": "random"}, 1),
        ({"ap_ap_level_db": -10}, 1),
    ],
)
def test_flip_beats_greedy_on_average(settings, least):
    greedy, flip = (
        cf.simulate(cf.Scenario(scheduler=method, **settings), 400).sum_se
        for method in ("greedy", "flip")
    )
    assert flip.mean() >= least * greedy.mean()
    # From the strongest UEs alone, some drops under a strong AP-AP link end near a half.
    assert np.min(flip / greedy) > 0.85


def test_optimal_starts_from_the_better_of_flip_and_local():
    nets = [cf.Scenario(num_aps=25, **URBAN).network(drop=drop) for drop in range(60)]
    flip, local, optimal = (
        np.array([cf.schedule(net, method, node_limit=0).sum_se for net in nets])
        for method in ("flip", "local", "optimal")
    )
    assert np.any(flip > local * 1.001)
    assert np.any(local > flip * 1.001)
    assert np.all(optimal >= np.maximum(flip, local) * (1 - ROUNDING))


@examples(0.2)
@given(problems(max_aps=8, max_ues=8, features=FEATURES + FADING), st.sampled_from([True, "n-opt"]))
def test_flip_with_lsfd_matches_the_reference(problem, lsfd):
    net, goal = problem
    found = cf.schedule(net, "flip", lsfd=lsfd, **goal)
    expected = reference.schedule(net, "flip", lsfd=lsfd, **goal)
    assert found.objective_value == pytest.approx(expected.objective_value, rel=ROUNDING, abs=0)


@pytest.mark.parametrize("processing", [name for name in SCHEMES if "sampled" in SCHEMES[name]])
@examples(0.1)
@given(st.integers(0, 10**6), st.sampled_from(["sum", "proportional"]))
def test_flip_chooses_on_shared_realizations_and_reports_from_others(processing, seed, objective):
    net = random_network(seed, 7, 6, features=("ap_ap_gain", "ue_ue_gain", "serves"))
    sampling = {"lsfd": "lsfd" in SCHEMES[processing], "realizations": 6, "seed": seed}
    options = evaluation_options(processing, regularization=None, **sampling)

    def se(modes):
        return _native.core.scheduling_se(core_batch(net), modes, options)

    expected = scheduling.flip(se, scheduling.strongest(expand(net)), objective)
    found = cf.schedule(net, "flip", objective=objective, processing=processing, **sampling)
    assert_array_equal(found.modes, expected)
    assert found.sum_se == cf.evaluate(net, found.modes, processing, **sampling).sum_se
    assert found.sum_se != pytest.approx(se(expected).sum(), rel=1e-9)


def test_flip_alternates_with_power_control():
    once, thrice = (
        cf.simulate(
            cf.Scenario(num_aps=16, scheduler="flip", power_control="sum", power_rounds=n, **URBAN),
            20,
        ).sum_se
        for n in (1, 3)
    )
    assert np.all(thrice >= once)
    assert np.any(thrice > once)
