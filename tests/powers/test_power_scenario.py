"""Power control in turn with scheduling, and inside `simulate`."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import batch_of, networks, random_network

import cfduplex as cf
from cfduplex.power import fractional_power, optimize_power, schedule_with_power
from cfduplex.reference.scheduling import objective_of

# These tests try settings in combinations that a user would be warned of.
pytestmark = pytest.mark.filterwarnings("ignore:.* has no effect")

OBJECTIVES = ("sum", "proportional", "max-min")
SYSTEMS = ("dtdd", "tdd", "fd", "cellular-tdd", "cellular-fd")
TIME_SPLIT = ("tdd", "cellular-tdd")
SMALL = cf.Scenario(num_aps=9, num_ues=8, pilot_length=4, propagation="urban-micro")


def variant(**changes):
    return dataclasses.replace(SMALL, **changes)


@pytest.mark.kernel
@given(networks(max_aps=10), st.sampled_from(OBJECTIVES), st.sampled_from(["greedy", "optimal"]))
@settings(max_examples=60)
def test_rounds_keep_the_budgets_and_never_lower_the_objective(net, objective, method):
    values = []
    for rounds in (1, 2, 5):
        found, plan = schedule_with_power(net, method, objective=objective, rounds=rounds)
        se = cf.evaluate(found, plan.modes).se
        expected = se.min() if objective == "max-min" else objective_of(se, objective)
        assert plan.objective_value == pytest.approx(expected, rel=1e-10, abs=0)
        assert plan.sum_se == pytest.approx(se.sum(), rel=1e-12, abs=0)
        assert (plan.upper_bound, plan.is_optimal) == (np.inf, False)
        assert np.all(found.ul_power <= net.ul_power)
        values.append(plan.objective_value)
    assert values == sorted(values)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_one_round_is_a_schedule_and_then_its_powers(objective):
    net = SMALL.network()
    weights = None if objective == "max-min" else np.arange(1.0, 9)
    found, plan = schedule_with_power(net, "local", objective=objective, weights=weights, rounds=1)
    goal = "sum" if objective == "sum" else "proportional"
    assert_array_equal(plan.modes, cf.schedule(net, "local", objective=goal, weights=weights).modes)
    expected = optimize_power(net, plan.modes, objective, weights=weights)
    assert_array_equal(found.ul_power, expected.ul_power)
    assert_array_equal(found.dl_allocation, expected.dl_allocation)


def test_later_rounds_gain_and_may_raise_uplink_powers_again():
    batch = batch_of([variant(num_aps=16).network(drop=drop) for drop in range(40)])
    first, first_plan = schedule_with_power(batch, rounds=1)
    last, last_plan = schedule_with_power(batch, rounds=5)
    assert np.any(last_plan.sum_se > 1.01 * first_plan.sum_se)
    assert np.any(last.ul_power > 1.1 * first.ul_power)
    assert_allclose(cf.evaluate(last, last_plan.modes).sum_se, last_plan.sum_se, rtol=1e-12)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("exponents", [(None, None), (-0.5, 0.5)])
def test_a_drop_is_schedule_with_power(objective, exponents):
    scenario = variant(
        power_control=objective,
        power_rounds=3,
        ul_power_exponent=exponents[0],
        dl_power_exponent=exponents[1],
    )
    result = cf.simulate(scenario, 10, threads=1)
    for drop in range(10):
        found, plan = schedule_with_power(
            SMALL.network(drop=drop),
            objective=objective,
            rounds=3,
            schedule_objective="sum",
            ul_exponent=exponents[0],
            dl_exponent=exponents[1],
        )
        assert_array_equal(result.modes[drop], plan.modes)
        assert_array_equal(result.se[drop], cf.evaluate(found, plan.modes).se)
        assert_array_equal(scenario.network(drop=drop).dl_allocation, found.dl_allocation)


@pytest.mark.parametrize("system", SYSTEMS)
def test_fractional_rules_in_every_system(system):
    plain = variant(system=system, tdd_uplink_time=0.5 if system in TIME_SPLIT else None)
    scenario = dataclasses.replace(plain, ul_power_exponent=-0.5, dl_power_exponent=0.5)
    result = cf.simulate(scenario, 4, threads=1)
    time_share = 0.5 if system in TIME_SPLIT else 1
    for drop in range(4):
        expected = fractional_power(plain.network(drop=drop), -0.5, 0.5)
        assert_array_equal(scenario.network(drop=drop).ul_power, expected.ul_power)
        se = cf.evaluate(expected, result.modes[drop]).se
        assert_allclose(result.se[drop], time_share * se, rtol=1e-12)


@pytest.mark.parametrize("system", SYSTEMS[1:])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_systems_with_fixed_modes(system, objective):
    plain = variant(system=system, tdd_uplink_time=0.3 if system in TIME_SPLIT else None)
    result = cf.simulate(dataclasses.replace(plain, power_control=objective), 4, threads=1)
    for drop in range(4):
        net = plain.network(drop=drop)
        phases = [(0.3, 1), (0.7, 2)] if system.endswith("tdd") else [(1, 3)]
        expected = sum(
            share * cf.evaluate(optimize_power(net, mode, objective), mode).se
            for share, mode in phases
        )
        assert_allclose(result.se[drop], expected, rtol=1e-12)


def test_uplink_weight_reaches_the_powers():
    even, favoured = (
        cf.simulate(variant(system="fd", power_control="sum", uplink_weight=weight), 20)
        for weight in (1, 5)
    )
    assert np.all(favoured.ul_sum_se > even.ul_sum_se)
    assert favoured.dl_sum_se.mean() < even.dl_sum_se.mean()


def test_lsfd_raises_the_optimized_objective():
    plain, decoded = (
        cf.simulate(variant(power_control="proportional", lsfd=lsfd), 20) for lsfd in (False, True)
    )
    assert np.all(decoded.geometric_mean_se >= plain.geometric_mean_se * (1 - 1e-12))
    assert decoded.ul_sum_se.mean() > 1.001 * plain.ul_sum_se.mean()


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_drops_do_not_depend_on_threads_or_earlier_drops(objective):
    scenario = variant(power_control=objective, power_rounds=2, cluster_size=4)
    whole = cf.simulate(scenario, 40, threads=1)
    assert_array_equal(cf.simulate(scenario, 40, threads=3).se, whole.se)
    assert_array_equal(cf.simulate(scenario, 5, first_drop=35).se, whole.se[35:])


def test_an_uplink_rule_works_with_mmse():
    plain = variant(processing="mmse", realizations=20)
    ruled = dataclasses.replace(plain, ul_power_exponent=-1)
    assert cf.simulate(ruled, 5).ul_sum_se.mean() < cf.simulate(plain, 5).ul_sum_se.mean()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"power_control": "sum", "processing": "mmse"}, "power_control.*processing 'mmse'"),
        ({"power_control": "sum", "schedule_on": "mmse"}, "power_control.*schedule_on 'mmse'"),
        ({"dl_power_exponent": 0, "processing": "mmse"}, "dl_power_exponent.*processing 'mmse'"),
        ({"power_control": "max-min", "uplink_weight": 2}, "'max-min'.*uplink_weight"),
        ({"power_control": "max-min", "weights": [1] * 8}, "'max-min'.*weights"),
        ({"power_rounds": 2}, "power_rounds.*power_control"),
        ({"power_control": "sum", "power_rounds": 0}, "power_rounds is 0"),
        ({"power_control": "sum", "power_rounds": 101}, "power_rounds is 101"),
        ({"ul_power_exponent": -2}, "ul_power_exponent is -2"),
        ({"dl_power_exponent": np.nan}, "dl_power_exponent is NaN"),
    ],
)
def test_scenario_refuses_by_name(fields, message):
    with pytest.raises(ValueError, match=message):
        variant(**fields)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rounds": 0}, "rounds is 0"),
        ({"method": "best"}, "method is 'best'"),
        ({"schedule_objective": "max-min"}, "schedule_objective is 'max-min'"),
        ({"objective": "max-min", "weights": [1] * 8}, "weights.*'max-min'"),
        ({"method": "bound", "objective": "proportional"}, "'bound'.*'proportional'"),
        ({"ul_exponent": 2}, "ul_exponent is 2"),
    ],
)
def test_schedule_with_power_refuses_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        schedule_with_power(random_network(), **arguments)
