import copy
import dataclasses

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import batch_of, networks_with_modes, random_modes, random_network, seeds

import cfduplex as cf
from cfduplex import reference
from cfduplex.evaluation import SCHEMES

pytestmark = pytest.mark.kernel


def assert_in_step(evaluator):
    expected = reference.evaluate(evaluator.network, evaluator.modes).se
    np.testing.assert_allclose(evaluator.se, expected, rtol=1e-11, atol=1e-22)


def gains_by_brute_force(net, modes, weights):
    changed = np.tile(modes, (net.num_aps, 4, 1))
    for ap in range(net.num_aps):
        changed[ap, :, ap] = range(4)
    se = np.array([[reference.evaluate(net, row).se for row in rows] for rows in changed])
    return (se - reference.evaluate(net, modes).se) @ weights


@settings(max_examples=60)
@given(networks_with_modes(), seeds)
def test_any_sequence_of_updates_matches_the_reference(case, seed):
    net, modes = case
    rng = np.random.default_rng(seed)
    evaluator = cf.Evaluator(net, modes)
    for step in range(12):
        if step % 5 == 4:
            directions = rng.random(net.num_ues) < 0.5
            evaluator.set_directions(directions)
            net = dataclasses.replace(net, is_uplink=directions)
        else:
            ap = rng.integers(net.num_aps)
            modes[ap] = rng.integers(4)
            evaluator.set_mode(ap, modes[ap])
        expected = reference.evaluate(net, modes).se
        np.testing.assert_allclose(evaluator.se, expected, rtol=1e-11, atol=1e-22)
    np.testing.assert_array_equal(evaluator.modes, modes)
    assert evaluator.sum_se == pytest.approx(expected.sum(), rel=1e-11)


@settings(max_examples=40)
@given(networks_with_modes(), st.booleans())
def test_marginal_gains_match_brute_force(case, weighted):
    net, modes = case
    weights = np.linspace(0.1, 3, net.num_ues) if weighted else np.ones(net.num_ues)
    gains = cf.Evaluator(net, modes).marginal_gains(weights if weighted else None)
    np.testing.assert_allclose(gains, gains_by_brute_force(net, modes, weights), atol=1e-9)
    assert not gains[np.arange(net.num_aps), modes].any()


def test_removing_an_ap_that_dwarfs_the_rest_leaves_their_sums_exact():
    net = random_network(num_aps=5, snr_db=60)
    net = dataclasses.replace(net, gain=net.gain * np.array([1, 1e-8, 1e-8, 1e-8, 1e-8])[:, None])
    modes = np.array([3, 1, 2, 1, 2])
    evaluator = cf.Evaluator(net, modes)
    expected = gains_by_brute_force(net, modes, np.ones(net.num_ues))
    np.testing.assert_allclose(evaluator.marginal_gains(), expected, atol=1e-11)
    evaluator.set_mode(0, cf.Mode.OFF)
    assert_in_step(evaluator)


def test_a_million_updates_do_not_drift():
    net = cf.Scenario(num_aps=16, num_ues=12, pilot_length=3, data_snr_db=50).network()
    evaluator = cf.Evaluator(net)
    rng = np.random.default_rng(0)
    for ap, mode in rng.integers([16, 4], size=(1_000_000, 2)).tolist():
        evaluator.set_mode(ap, mode)
    assert_in_step(evaluator)
    for ap in range(16):
        evaluator.set_mode(ap, cf.Mode.OFF)
    assert not evaluator.se.any()


def test_set_modes_takes_one_mode_for_all():
    evaluator = cf.Evaluator(random_network())
    evaluator.set_modes(cf.Mode.FULL_DUPLEX)
    assert evaluator.modes.tolist() == [3] * 6
    assert_in_step(evaluator)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.set_mode(6, 1), "ap is 6"),
        (lambda e: e.set_mode(-1, 1), "ap is -1"),
        (lambda e: e.set_mode(0, 4), "mode is 4"),
        (lambda e: e.set_mode(0, 257), "mode is 257"),
        (lambda e: e.set_modes([1, 1, 1, 1, 1, 9]), "modes is 9"),
        (lambda e: e.set_modes([1, 1]), "modes has shape"),
        (lambda e: e.set_directions([True]), "is_uplink has shape"),
        (lambda e: e.set_directions([2] * 8), "is_uplink holds 2"),
        (lambda e: e.marginal_gains([np.nan] * 8), r"weights\[0\] is NaN"),
        (lambda e: cf.Evaluator(batch_of([e.network] * 2)), "net is a batch"),
    ],
)
def test_a_refused_call_leaves_the_state_as_it_was(call, message):
    evaluator = cf.Evaluator(random_network(), random_modes(0, 6))
    before = evaluator.se
    with pytest.raises(ValueError, match=message):
        call(evaluator)
    np.testing.assert_array_equal(evaluator.se, before)


@settings(max_examples=30)
@given(
    networks_with_modes(snr_db=(-10, 40)),
    st.sampled_from(
        [
            {"processing": "ppzf"},
            {"processing": "ppzf", "null_share": 1},
            {"processing": "ppzf", "lsfd": True},
            {"processing": "mr", "lsfd": "n-opt"},
        ]
    ),
)
def test_other_closed_forms_match_the_reference(case, options):
    net, modes = case
    evaluator = copy.copy(cf.Evaluator(net, modes, **options))
    evaluator.set_directions(~net.is_uplink)
    net = dataclasses.replace(net, is_uplink=~net.is_uplink)
    weights = np.arange(1.0, net.num_ues + 1)
    before = reference.evaluate(net, modes, **options).se
    gains = evaluator.marginal_gains(weights)
    for mode in range(4):
        modes[-1] = mode
        evaluator.set_mode(net.num_aps - 1, mode)
        after = reference.evaluate(net, modes, **options).se
        np.testing.assert_allclose(evaluator.se, after, rtol=1e-8, atol=1e-12)
        assert gains[-1, mode] == pytest.approx((after - before) @ weights, abs=1e-7)


def test_a_sampled_scheme_gives_what_evaluate_gives():
    net = cf.Scenario(num_aps=9, num_ues=6).network()
    options = {"processing": "lp-mmse", "lsfd": "n-opt", "realizations": 8, "seed": 3}
    evaluator = cf.Evaluator(net, cf.Mode.UPLINK, **options)
    evaluator.set_mode(2, cf.Mode.DOWNLINK)
    np.testing.assert_array_equal(evaluator.se, cf.evaluate(net, evaluator.modes, **options).se)


def test_zero_forcing_with_correlation_is_refused_by_name():
    with pytest.raises(ValueError, match="ppzf"):
        cf.Evaluator(cf.Scenario(angular_spread_deg=15).network(), processing="ppzf")


@settings(max_examples=40)
@given(networks_with_modes(snr_db=(-10, 40)), seeds, st.sampled_from(sorted(SCHEMES)))
def test_it_follows_idle_and_moving_ues_and_never_improves_for_the_worse(case, seed, processing):
    net, modes = case
    options = {"processing": processing, "realizations": 4}
    try:
        cf.evaluate(net, modes, **options)
    except ValueError:
        assume(False)
    rng = np.random.default_rng(seed)
    evaluator = cf.Evaluator(net, modes, **options)
    for _ in range(3):
        net = dataclasses.replace(
            net,
            active=rng.random(net.num_ues) < 0.7,
            gain=net.gain * rng.uniform(0.3, 1, net.gain.shape),
            ue_ue_gain=net.gain.max() * rng.random((net.num_ues,) * 2),
        )
        evaluator.set_mode(0, evaluator.modes[0])
        evaluator.set_active(net.active)
        evaluator.set_gain(net.gain, ue_ue_gain=net.ue_ue_gain)
        weights = rng.random(net.num_ues)
        before = cf.evaluate(net, evaluator.modes, **options).se
        np.testing.assert_allclose(evaluator.se, before, rtol=1e-9, atol=1e-20)
        evaluator.improve(weights)
        after = cf.evaluate(evaluator.network, evaluator.modes, **options).se
        np.testing.assert_allclose(evaluator.se, after, rtol=1e-9, atol=1e-20)
        assert after @ weights >= before @ weights * (1 - 1e-12)


@pytest.mark.parametrize(
    "options", [{}, {"processing": "lp-mmse", "lsfd": "n-opt", "realizations": 16}]
)
def test_improve_is_as_good_as_auto_and_an_empty_slot_is_no_error(options):
    net = cf.Scenario(propagation="urban-micro", num_aps=25, num_ues=12).network()
    evaluator = cf.Evaluator(net, **options)
    weights = np.arange(12.0)
    evaluator.improve(weights)
    best = cf.schedule(net, "auto", weights=weights, **options).objective_value
    assert evaluator.se @ weights == pytest.approx(best, rel=1e-9)
    modes = evaluator.modes
    evaluator.improve(np.zeros(12))
    assert not evaluator.marginal_gains(np.zeros(12)).any()
    evaluator.set_active(np.zeros(12, bool))
    evaluator.improve()
    evaluator.set_mode(0, modes[0])
    np.testing.assert_array_equal(evaluator.modes, modes)
    assert evaluator.sum_se == 0
    assert not evaluator.marginal_gains().any()


def test_a_refused_gain_leaves_the_evaluator_as_it_was():
    net = cf.Scenario().network()
    evaluator = cf.Evaluator(net, cf.Mode.UPLINK)
    before = evaluator.se
    for gain in (-net.gain, net.gain * np.nan, net.gain.T):
        with pytest.raises(ValueError, match="gain"):
            evaluator.set_gain(gain)
    np.testing.assert_array_equal(evaluator.se, before)
    evaluator.set_gain(net.gain, serves=cf.strongest_aps(net.gain, 1))
    assert evaluator.network.serves.sum() == 32
