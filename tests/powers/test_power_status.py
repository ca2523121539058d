"""What power control says about its own convergence."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from strategies import batch_of, random_network

import cfduplex as cf
from cfduplex._native import core
from cfduplex.evaluation import evaluation_options, fading_drops
from cfduplex.network import core_batch, mode_array, with_powers
from cfduplex.reference.power import PowerProblem


def optimized(net, objective, modes=cf.Mode.FULL_DUPLEX):
    """The network at its new powers, whether the search converged, and its gap."""
    *powers, converged, gap, _ = core.optimize_power(
        core_batch(net),
        mode_array(net, modes),
        objective,
        np.zeros(0),
        evaluation_options("mr"),
        np.zeros(0),
        fading_drops(net, 0),
        1,
    )
    return with_powers(net, *powers), converged, gap


@pytest.fixture(scope="module")
def hard_case():
    """Many antennas on one pilot: max-min reaches its step limit in about a quarter of these."""
    net = random_network(195, snr_db=60, spread_db=60, antennas=1000, pilot_length=1)
    batch = replace(net, gain=net.gain * np.random.default_rng(0).uniform(0.8, 1.2, (40, 6, 8)))
    return batch, cf.schedule(batch, objective="proportional").modes


@pytest.mark.parametrize("objective", ["sum", "proportional"])
@pytest.mark.parametrize("seed", range(4))
def test_the_gap_is_the_relative_gain_of_the_next_step(objective, seed):
    net = random_network(seed)
    found, converged, gap = optimized(net, objective)
    problem = PowerProblem(net, cf.Mode.FULL_DUPLEX)
    weights = np.full(len(problem.ues), 1 / len(problem.ues))

    def next_gain(powered):
        x = problem.amplitudes(powered)
        unit = problem.utility(x, objective, weights)[0] if objective == "sum" else 1
        return problem.plain_step(x, objective, weights)[1] / unit

    assert converged
    assert 0 < gap <= 1e-6
    # The reference has no barrier, which is worth up to 2e-7.
    assert next_gain(found) == pytest.approx(gap, abs=3e-7)
    assert next_gain(net) > 1e-3


def test_the_max_min_gap_bounds_what_a_further_search_gains(hard_case):
    batch, modes = hard_case
    found, converged, gap = optimized(batch, "max-min", modes)
    assert_array_equal(converged, gap <= 1e-3)
    assert 0 < converged.mean() < 1
    # The same budgets, from the downlink powers just found.
    again = optimized(replace(found, ul_power=batch.ul_power), "max-min", modes)[0]
    first, second = (cf.evaluate(net, modes).se.min(axis=1) for net in (found, again))
    assert np.all(second <= first * (1 + gap + 1e-9))
    assert np.any(second > first * (1 + gap / 4))


def test_a_search_that_gives_up_warns_with_its_gap(hard_case):
    batch, modes = hard_case
    _, converged, gap = optimized(batch, "max-min", modes)
    worst = gap.argmax()
    text = f"in {(~converged).sum()} of 40 networks; in number {worst} its gap is {gap[worst]:.2g} "
    with pytest.warns(UserWarning, match=text) as caught:
        cf.optimize_power(batch, modes, "max-min")
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match=text):
        cf.schedule_with_power(batch, objective="max-min", rounds=1)
    with pytest.warns(UserWarning, match=f"did not converge; its gap is {gap[worst]:.2g} "):
        cf.optimize_power(replace(batch, gain=batch.gain[worst]), modes[worst], "max-min")


@pytest.mark.parametrize("objective", ["sum", "proportional", "max-min"])
def test_ordinary_networks_converge_quietly(objective):
    batch = batch_of([cf.Scenario(propagation="urban-micro").network(drop=d) for d in range(5)])
    with warnings.catch_warnings(action="error"):
        cf.optimize_power(batch, cf.schedule(batch).modes, objective)
        cf.schedule_with_power(batch, objective=objective)


def test_fractional_power_takes_threads():
    batch = batch_of([random_network(seed) for seed in range(5)])
    one, three = (cf.fractional_power(batch, -0.5, 0.5, threads=count) for count in (1, 3))
    assert_array_equal(one.ul_power, three.ul_power)
    assert_array_equal(one.dl_allocation, three.dl_allocation)
    with pytest.raises(ValueError, match="threads"):
        cf.fractional_power(batch, -0.5, threads=0)
