"""The greedy scheduler on the MMSE/RZF SE."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mmse_support import core_fading, scheduling_objective
from numpy.testing import assert_array_equal
from strategies import CROSS_LINKS, FADING, examples, networks, random_network, seeds

import cfduplex as cf
from cfduplex._native import core
from cfduplex.evaluation import evaluation_options
from cfduplex.network import core_batch
from cfduplex.reference import mmse, scheduling


def reference_greedy(net, realizations, seed=0, drop=0, regularization=None, **goal):
    """The modes and their objective, with each candidate evaluated afresh."""
    value = scheduling_objective(net, realizations, seed, regularization, drop, **goal)
    modes = scheduling.greedy(
        lambda candidates: np.apply_along_axis(value, 1, candidates), net.num_aps
    )
    return modes, value


@pytest.mark.kernel
@examples(0.4)
@given(
    networks(
        max_aps=4,
        max_ues=9,
        snr_db=(-20, 30),
        features=[*CROSS_LINKS, *FADING, "tx_antennas", "zeros"],
    ),
    seeds,
    st.sampled_from([None, 0.01]),
)
def test_cached_gram_matrices_give_the_reference_schedule(net, seed, regularization):
    expected, value = reference_greedy(net, 11, seed, regularization=regularization)
    options = {"realizations": 11, "seed": seed, "regularization": regularization}
    modes = cf.schedule(net, processing="mmse", **options).modes
    # Values, not modes: an AP that changes nothing in either direction is a tie.
    assert value(modes) == pytest.approx(value(expected), rel=1e-9, abs=0)
    cached = core.mmse_greedy_sum_se(core_batch(net), evaluation_options("mmse", False, **options))
    assert cached == pytest.approx(value(modes), rel=1e-9, abs=0)


@pytest.mark.parametrize("objective", ["sum", "proportional"])
@pytest.mark.parametrize("snr_db", [10, 80])
def test_weights_and_objectives(objective, snr_db):
    net = random_network(1, snr_db=snr_db)
    goal = {"objective": objective, "weights": np.where(net.is_uplink, 5.0, 0.5)}
    result = cf.schedule(net, processing="mmse", realizations=9, **goal)
    assert_array_equal(result.modes, reference_greedy(net, 9, **goal)[0])
    # What is reported comes from fresh draws, so the choice does not flatter it.
    fresh = cf.evaluate(net, result.modes, "mmse", realizations=9)
    assert result.sum_se == fresh.sum_se
    assert result.objective_value == pytest.approx(scheduling.objective_of(fresh.se, **goal))


def test_simulate_schedules_on_mmse():
    scenario = cf.Scenario(
        num_aps=6, num_ues=8, area_m=200, processing="mmse", schedule_on="mmse", realizations=11
    )
    result = cf.simulate(scenario, drops=3, seed=2, threads=1)
    assert_array_equal(result.se, cf.simulate(scenario, drops=3, seed=2, threads=2).se)
    for drop in range(3):
        net = scenario.network(seed=2, drop=drop)
        modes = reference_greedy(net, 8, seed=2, drop=drop)[0]
        expected = mmse.evaluate(net, modes, *core_fading(net, 11, 2, drop))
        assert result.sum_se[drop] == pytest.approx(expected.sum_se, rel=1e-9)


@pytest.mark.parametrize("regularization", [1e-300, 1e300])
def test_extreme_regularization_still_gives_a_good_schedule(regularization):
    net = random_network(2)
    options = {"processing": "mmse", "realizations": 200, "regularization": regularization}
    values = [cf.evaluate(net, modes, **options).sum_se for modes in scheduling.all_schedules(6)]
    assert cf.schedule(net, **options).sum_se >= np.quantile(values, 0.8)


@pytest.mark.parametrize(
    ("net", "method", "message"),
    [
        (random_network(), "local", "only by the scheduler 'greedy'"),
        (random_network(features=["serves"]), "greedy", "neither serves nor cluster_size"),
        (random_network(features=["dl_allocation"]), "greedy", "dl_allocation must be unset"),
        (random_network(0, 200, 300, features=()), "greedy", "got 200 APs and 150 UEs"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(net, method, message):
    with pytest.raises(ValueError, match=message):
        cf.schedule(net, method, processing="mmse")


def test_a_scenario_refuses_clusters_at_once():
    with pytest.raises(ValueError, match="schedule_on 'mmse' is not supported with cluster_size"):
        cf.Scenario(schedule_on="mmse", cluster_size=4)
