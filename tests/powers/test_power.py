"""Fractional rules and `optimize_power`: properties, the NumPy reference and known optima."""

import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import (
    FADING,
    FEATURES,
    batch_of,
    networks,
    networks_with_modes,
    random_modes,
    random_network,
    seeds,
)

import cfduplex as cf
from cfduplex.power import fractional_power, optimize_power
from cfduplex.reference import mr
from cfduplex.reference import power as reference
from cfduplex.reference.estimates import estimate_variance
from cfduplex.reference.network import expand, transmits
from cfduplex.reference.scheduling import objective_of

OBJECTIVES = ("sum", "proportional", "max-min")
ANY_CHANNEL = FEATURES + FADING
exponents = st.none() | st.sampled_from([-1, -0.5, 0, 0.3, 1])


def value(net, modes, objective, ues, weights=None):
    se = cf.evaluate(net, modes).se[ues]
    return se.min() if objective == "max-min" else objective_of(se, objective, weights)


def tiny_network(gain, is_uplink, **fields):
    powers = {"pilot_power": 10, "ul_power": 10, "dl_power": 10}
    return cf.Network(
        gain=gain, is_uplink=is_uplink, **{"pilots": range(len(is_uplink)), **powers, **fields}
    )


@pytest.mark.kernel
@given(networks(features=ANY_CHANNEL), exponents, exponents)
def test_fractional_rules_match_the_reference(net, ul_exponent, dl_exponent):
    found = fractional_power(net, ul_exponent, dl_exponent)
    expected = reference.fractional_power(net, ul_exponent, dl_exponent)
    assert_allclose(found.ul_power, expected.ul_power, rtol=1e-12)
    if dl_exponent is None:
        assert found.dl_allocation is net.dl_allocation
    else:
        assert_allclose(found.dl_allocation, expected.dl_allocation, rtol=1e-12)


def test_fractional_rules_by_hand():
    net = tiny_network([[1, 12, 1, 9], [3, 4, 4, 4]], [1, 1, 0, 0])
    weak_first = fractional_power(net, -0.5, -0.5)
    assert_allclose(weak_first.ul_power, [10, 5, 10, 10])
    assert_allclose(weak_first.dl_allocation, [[0, 0, 7.5, 2.5], [0, 0, 5, 5]])
    strong_first = fractional_power(net, 1, 1)
    assert_allclose(strong_first.ul_power, [2.5, 10, 10, 10])
    assert_allclose(strong_first.dl_allocation, [[0, 0, 1, 9], [0, 0, 5, 5]])


@given(
    networks_with_modes(max_aps=6, max_ues=6, features=ANY_CHANNEL),
    st.sampled_from(OBJECTIVES[:2]),
    seeds,
)
@settings(max_examples=40)
def test_reference_problem_has_the_closed_forms_and_their_gradient(case, objective, seed):
    net, modes = case
    problem = reference.PowerProblem(net, modes)
    assume(len(problem.ues) > 0)
    # The problem leaves out the UEs that cannot be served, so here they must be silent.
    net = dataclasses.replace(net, ul_power=net.ul_power * np.isin(range(net.num_ues), problem.ues))
    x = problem.amplitudes(net)
    powered = dataclasses.replace(
        net, dl_allocation=mr.dl_allocation(expand(net)) * (estimate_variance(expand(net)) > 0)
    )
    assert_allclose(problem.se(x), cf.evaluate(powered, modes).se[problem.ues], rtol=1e-10)

    rng = np.random.default_rng(seed)
    weights, move = rng.random(len(problem.ues)), x * rng.normal(size=x.shape) * 1e-6
    _, benefit, cost = problem.utility(x, objective, weights)
    above, below = (problem.utility(x + sign * move, objective, weights)[0] for sign in (1, -1))
    error = above - below - 2 * np.sum((benefit - cost) * move)
    assert abs(error) <= 1e-6 * np.sum((benefit + cost) * abs(move)) + 1e-14 * abs(above)


@pytest.mark.kernel
@given(networks_with_modes(features=ANY_CHANNEL), st.sampled_from(OBJECTIVES))
@settings(max_examples=200)
def test_powers_are_feasible_and_never_worse(case, objective):
    net, modes = case
    found = optimize_power(net, modes, objective)
    served = reference.PowerProblem(net, modes).ues
    unserved = ~np.isin(range(net.num_ues), served)
    sends = transmits(modes)

    assert np.all((found.ul_power >= 0) & (found.ul_power <= net.ul_power))
    assert np.all(found.dl_allocation >= 0)
    assert np.all(found.dl_allocation.sum(axis=1) <= net.dl_power * (1 + 1e-12))
    assert not found.ul_power[unserved & net.is_uplink].any()
    assert not found.dl_allocation[sends][:, unserved | net.is_uplink].any()
    assert not found.dl_allocation[~expand(net).serves].any()
    assert_array_equal(found.ul_power[~net.is_uplink], net.ul_power[~net.is_uplink])
    default = mr.dl_allocation(expand(dataclasses.replace(net, dl_allocation=None)))
    assert_allclose(found.dl_allocation[~sends], default[~sends], rtol=1e-12)
    if len(served):
        before = value(net, modes, objective, served)
        assert value(found, modes, objective, served) >= before * (1 - 1e-12)


@pytest.mark.kernel
@given(networks_with_modes(features=ANY_CHANNEL), st.sampled_from(OBJECTIVES[:2]), seeds)
def test_result_is_stationary(case, objective, seed):
    net, modes = case
    problem = reference.PowerProblem(net, modes)
    assume(len(problem.ues) > 0)
    weights = np.random.default_rng(seed).uniform(0.1, 3, net.num_ues)
    x = problem.amplitudes(optimize_power(net, modes, objective, weights=weights))
    weights = weights[problem.ues]
    scale = weights @ problem.se(x) if objective == "sum" else weights.sum()
    assert problem.plain_step(x, objective, weights)[1] < 1e-5 * scale


@pytest.mark.kernel
@pytest.mark.parametrize("objective", OBJECTIVES[:2])
@pytest.mark.parametrize("seed", range(7))
def test_optimum_matches_the_reference(objective, seed):
    net = random_network(seed, 11, 10, snr_db=0, features=FEATURES[:4] + FADING * (seed >= 5))
    modes = random_modes(seed, 11, (1, 2, 3))
    problem = reference.PowerProblem(net, modes)
    expected = problem.se(problem.ascend(objective, np.ones(len(problem.ues))))
    found = value(optimize_power(net, modes, objective), modes, objective, problem.ues)
    assert found == pytest.approx(objective_of(expected, objective), rel=1e-5)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_point_of_a_grid_is_better(objective):
    """One uplink UE and two downlink mates, with both cross links."""
    net = tiny_network(
        [[0.3, 0.1, 0.1], [0.1, 1, 0.4]],
        [1, 0, 0],
        pilots=[0, 1, 1],
        ap_ap_gain=np.full((2, 2), 0.3),
        ue_ue_gain=np.full((3, 3), 0.2),
    )
    levels = 10 * np.linspace(0, 1, 41) ** 2
    ul_power, total, share = np.reshape(np.meshgrid(levels, levels, np.linspace(0, 1, 41)), (3, -1))
    allocation = np.zeros((len(total), 2, 3))
    allocation[:, 1, 1:] = np.transpose([total * share, total * (1 - share)])
    grid = dataclasses.replace(
        net,
        gain=np.broadcast_to(net.gain, allocation.shape),
        ul_power=np.outer(ul_power, np.ones(3)),
        dl_allocation=allocation,
    )
    se = cf.evaluate(grid, [1, 2]).se
    best = np.max(se.min(axis=1) if objective == "max-min" else objective_of(se, objective))
    found = value(optimize_power(net, [1, 2], objective), [1, 2], objective, slice(None))
    assert best * (1 - (1e-3 if objective == "max-min" else 1e-6)) <= found <= best * 1.03


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("unit", [1e-13, 1e9])
def test_the_unit_of_power_does_not_matter(objective, unit):
    net, modes = random_network(3), random_modes(3, 6, (1, 2))
    names = ("pilot_power", "ul_power", "dl_power", "noise_power")
    scaled = dataclasses.replace(net, **{name: getattr(net, name) * unit for name in names})
    expected, found = (
        value(optimize_power(one, modes, objective), modes, objective, slice(None))
        for one in (net, scaled)
    )
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("snr_db", [-280, -100, 120, 250])
@pytest.mark.parametrize("spread_db", [3, 300, 3000])
def test_extreme_levels_give_valid_powers(objective, snr_db, spread_db):
    for seed in range(5):
        net = random_network(seed, snr_db=snr_db, spread_db=spread_db, features=FEATURES)
        modes = random_modes(seed, 6)
        found = optimize_power(net, modes, objective)  # A Network refuses NaN and excess power.
        assert np.all(found.ul_power <= net.ul_power)
        if objective == "sum":
            before = cf.evaluate(net, modes).sum_se
            assert cf.evaluate(found, modes).sum_se >= before * (1 - 1e-12) - 1e-99


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("level", [0, 1e-200, 1e-12])
def test_a_silent_start_reaches_the_same_value(objective, level):
    net, modes = random_network(1, snr_db=0), [1, 2] * 3
    silent = dataclasses.replace(net, dl_allocation=np.full((6, 8), level))
    expected, found = (
        value(optimize_power(one, modes, objective), modes, objective, slice(None))
        for one in (net, silent)
    )
    assert found == pytest.approx(expected, rel=1e-3 if objective == "max-min" else 1e-5)


def test_a_saturated_ue_backs_off_for_a_swamped_one():
    """From full power, the proportional objective is almost flat over 40 dB of the first UE."""
    net = tiny_network(
        [[1, 0], [0, 1e-6], [1, 1e-6]], [1, 1], pilot_power=1e12, ul_power=1e12, antennas=1
    )
    before = cf.evaluate(net, 1).se
    after = cf.evaluate(optimize_power(net, 1, "proportional"), 1).se
    assert before[1] < 1e-5
    assert after.min() > 0.8


@pytest.mark.parametrize("objective", OBJECTIVES[:2])
def test_weights_favour_a_ue_and_zero_silences_it(objective):
    net, modes = random_network(2), [1, 2] * 3
    weights = np.ones(8)
    weights[[0, 1]] = 10, 0
    plain = cf.evaluate(optimize_power(net, modes, objective), modes).se
    weighted = cf.evaluate(optimize_power(net, modes, objective, weights=weights), modes).se
    assert weighted[0] > 1.2 * plain[0]
    assert weighted[1] == 0


def test_without_cross_links_each_direction_has_its_own_max_min_level():
    net = random_network(4, features=())
    net = dataclasses.replace(net, ul_power=net.ul_power * 1e-3)
    joint = cf.evaluate(optimize_power(net, 3, "max-min"), 3).se
    for mode, ues in ((1, net.is_uplink), (2, ~net.is_uplink)):
        alone = cf.evaluate(optimize_power(net, mode, "max-min"), mode).se
        assert_allclose(joint[ues], alone[ues], rtol=1e-9)
    assert joint[~net.is_uplink].min() > 10 * joint[net.is_uplink].min()


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_batch_gives_the_bits_of_its_items(objective):
    nets = [random_network(seed, features=FEATURES) for seed in range(9)]
    batch = batch_of(nets)
    scalars = ("tx_antennas", "coherence_length", "noise_power")
    nets = [dataclasses.replace(net, **{k: getattr(batch, k) for k in scalars}) for net in nets]
    modes = np.array([random_modes(seed, 6) for seed in range(9)])
    pairs = [
        (fractional_power(batch, -0.5, 0.5), [fractional_power(net, -0.5, 0.5) for net in nets])
    ]
    singles = [optimize_power(*case, objective) for case in zip(nets, modes, strict=True)]
    pairs += [(optimize_power(batch, modes, objective, threads=n), singles) for n in (1, 3)]
    for together, apart in pairs:
        assert_array_equal(together.ul_power, [net.ul_power for net in apart])
        assert_array_equal(together.dl_allocation, [net.dl_allocation for net in apart])


def test_the_result_is_an_ordinary_network():
    net, modes = random_network(5), [1, 2] * 3
    before = cf.evaluate(net, modes).se
    found = optimize_power(net, modes)
    assert not found.ul_power.flags.writeable
    assert not found.dl_allocation.flags.writeable
    for twin in (dataclasses.replace(found), pickle.loads(pickle.dumps(found))):
        assert_array_equal(cf.evaluate(twin, modes).se, cf.evaluate(found, modes).se)
    assert net.dl_allocation is None
    assert_array_equal(cf.evaluate(net, modes).se, before)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"objective": "maxmin"}, ValueError, "objective is 'maxmin'.*did you mean 'max-min'"),
        ({"objective": "max-min", "weights": [1] * 8}, ValueError, "weights.*'max-min'"),
        ({"weights": [1] * 7}, ValueError, r"weights has shape \(7,\)"),
        ({"weights": [0] * 8}, ValueError, "weights are all 0"),
        ({"weights": [np.nan] * 8}, ValueError, r"weights\[0\] is NaN"),
        ({"modes": [1] * 5}, ValueError, r"modes has shape \(5,\)"),
        ({"modes": 4}, ValueError, "modes is 4"),
        ({"threads": 0}, ValueError, "threads is 0"),
        ({"net": None}, TypeError, "net is a NoneType"),
    ],
)
def test_optimize_power_refuses_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        optimize_power(**{"net": random_network(), "modes": 3, **arguments})


@pytest.mark.parametrize("name", ["ul_exponent", "dl_exponent"])
@pytest.mark.parametrize(
    ("exponent", "error"), [(1.5, ValueError), (np.nan, ValueError), ("1", TypeError)]
)
def test_fractional_power_refuses_bad_exponents(name, exponent, error):
    with pytest.raises(error, match=f"{name} is"):
        fractional_power(random_network(), **{name: exponent})
