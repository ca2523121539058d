"""Correlated and Rician fading: the estimates, and maximum ratio on them."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import (
    FADING,
    FADING_CASES,
    FEATURES,
    assert_matches_samples,
    batch_of,
    case_network,
    examples,
    random_modes,
    random_network,
    seeds,
)

import cfduplex as cf
from cfduplex import reference
from cfduplex._native import core
from cfduplex.network import core_batch
from cfduplex.reference import estimates, lsfd, mr, sampled_mr
from cfduplex.reference.network import expand

pytestmark = pytest.mark.kernel

MIXED = [1, 2, 3, 0, 1, 2]
WEIGHTS = {"none": False, "opt": True, "n-opt": "n-opt"}
KNOWN = [
    pytest.param(case, expected, id=f"{name}-{expected['lsfd']}-{expected['source']}")
    for name, case in FADING_CASES.items()
    for expected in case.get("expected", [])
    if expected["processing"] == "mr"
]


@st.composite
def fading_networks(draw, kinds=(FADING, FADING[:1], FADING[1:])):
    """Pairs of a network and its modes."""
    features = [name for name in FEATURES if draw(st.booleans())]
    net = random_network(
        draw(seeds),
        draw(st.integers(1, 11)),
        draw(st.integers(1, 9)),
        pilot_length=draw(st.sampled_from([2, 1, 3])),
        antennas=draw(st.sampled_from([2, 3, 1, 5])),
        snr_db=draw(st.integers(-10, 40)),
        uplink_share=draw(st.sampled_from([0.5, 0.7, 0.0, 1.0])),
        features=[*features, *draw(st.sampled_from(kinds))],
    )
    return net, random_modes(draw(seeds), net.num_aps)


@examples(0.3)
@given(fading_networks(kinds=(FADING, FADING[:1], FADING[1:])))
def test_link_statistics_match_the_reference(case):
    net, full = case[0], expand(case[0])
    links = [core.link_statistics(core_batch(net), *link) for link in np.ndindex(net.gain.shape)]
    expected = (
        estimates.estimate_factor(full) / np.sqrt(net.noise_power),
        estimates.error_covariance(full) / net.noise_power,
        estimates.line_of_sight(full) / np.sqrt(net.noise_power),
    )
    for found, wanted in zip(zip(*links, strict=True), expected, strict=True):
        np.testing.assert_allclose(np.reshape(found, wanted.shape), wanted, atol=1e-10)


@examples(0.6)
@given(fading_networks())
def test_closed_form_matches_the_reference(case):
    net, modes = case
    found, expected = cf.evaluate(net, modes), reference.evaluate(net, modes)
    np.testing.assert_allclose(found.sinr, expected.sinr, rtol=1e-9)
    np.testing.assert_allclose(found.radiated_power, expected.radiated_power, rtol=1e-12)


@examples(0.3)
@given(fading_networks(), seeds)
def test_evaluator_follows_changes(case, seed):
    net, modes = case
    evaluator = cf.Evaluator(net, random_modes(seed, net.num_aps))
    evaluator.set_directions(~net.is_uplink)
    evaluator.set_directions(net.is_uplink)
    for ap, mode in enumerate(modes):
        evaluator.set_mode(ap, mode)
    now = cf.evaluate(net, modes)
    np.testing.assert_allclose(evaluator.se, now.se, rtol=1e-10, atol=1e-14)
    gains = [
        cf.evaluate(net, np.where(np.arange(net.num_aps) == ap, mode, modes)).sum_se - now.sum_se
        for ap, mode in np.ndindex(net.num_aps, 4)
    ]
    np.testing.assert_allclose(evaluator.marginal_gains().ravel(), gains, atol=1e-10)


def test_a_batch_gives_what_its_items_give():
    nets = batch_of([random_network(seed, features=FADING) for seed in range(3)])
    modes = random_modes(0, nets.num_aps)
    shared = dataclasses.replace(nets, correlation=nets.correlation[1], rician_factor=2.0)
    for batch in (nets, shared):
        expected = reference.evaluate(batch, modes).se
        np.testing.assert_allclose(cf.evaluate(batch, modes).se, expected, rtol=1e-10)


@pytest.mark.parametrize(("case", "expected"), KNOWN)
def test_known_answers(case, expected):
    net = case_network(case)
    if expected["dl_rule"] == "sqrt-gain":
        net = cf.fractional_power(net, dl_exponent=0.5)
    found = cf.evaluate(net, case["modes"], lsfd=WEIGHTS[expected["lsfd"]])
    assert np.all(np.abs(found.se - expected["se"]) <= expected["tolerance"])


@examples(0.6)
@given(fading_networks(kinds=(FADING, FADING[:1], FADING[1:], ())))
def test_decoding_weights_match_the_reference(case):
    net, modes = case
    best, near = (cf.evaluate(net, modes, lsfd=kind).sinr for kind in (True, "n-opt"))
    np.testing.assert_allclose(best, lsfd.sinr(expand(net), modes), rtol=1e-8)
    np.testing.assert_allclose(near, lsfd.sinr(expand(net), modes, nearly_optimal=True), rtol=1e-8)
    assert np.all(near <= best * (1 + 1e-10))


@examples(0.3)
@given(fading_networks(), st.sampled_from(list(WEIGHTS.values())), seeds)
def test_signal_level_matches_the_reference_sample_for_sample(case, weights, seed):
    options = {"realizations": 13, "lsfd": weights, "seed": seed}
    found = cf.evaluate(*case, "mr-sampled", **options)
    for name, value in vars(sampled_mr.measure(*case, **options)).items():
        np.testing.assert_allclose(getattr(found, name), value, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("weights", WEIGHTS.values())
@pytest.mark.parametrize("kinds", [FADING, FADING[:1], FADING[1:], ()])
def test_closed_form_matches_simulated_signals(kinds, weights):
    features = ("ap_ap_gain", "ue_ue_gain", "serves", *kinds)
    net = random_network(5, pilot_length=2, antennas=3, features=features)
    exact = cf.evaluate(net, MIXED, lsfd=weights)
    sampled = cf.evaluate(net, MIXED, "mr-sampled", lsfd=weights, realizations=20_000)
    assert_matches_samples(exact.se, sampled, 20_000)
    np.testing.assert_allclose(sampled.radiated_power, exact.radiated_power, rtol=0.04)


def test_negative_and_complex_mate_terms_match_simulated_signals():
    features = ("ap_ap_gain", "ue_ue_gain", "correlation")
    net = random_network(9, pilot_length=1, snr_db=30, features=features)
    terms = mr.coherent_amplitudes(expand(net))
    assert terms.real.min() < -0.1 < 0.1 < np.abs(terms.imag).max()
    sampled = cf.evaluate(net, cf.Mode.FULL_DUPLEX, "mr-sampled", realizations=20_000)
    assert_matches_samples(cf.evaluate(net, cf.Mode.FULL_DUPLEX).se, sampled, 20_000)


@pytest.mark.parametrize("weights", WEIGHTS.values())
def test_identity_and_no_line_of_sight_are_iid(weights):
    net = random_network(2, features=("ap_ap_gain", "ue_ue_gain", "serves"))
    explicit = dataclasses.replace(
        net,
        correlation=np.broadcast_to(np.eye(2), (6, 8, 2, 2)),
        rician_factor=0,
        line_of_sight=np.zeros((6, 8, 2)),
    )
    found, expected = (cf.evaluate(one, MIXED, lsfd=weights).se for one in (explicit, net))
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_a_pure_line_of_sight_has_the_array_gain():
    net = cf.Network(
        gain=[[0.5]],
        is_uplink=[True],
        pilots=[0],
        pilot_power=0,
        ul_power=6,
        dl_power=1,
        antennas=4,
        rician_factor=1e20,
        line_of_sight=[[[1, 1j, -1, 1]]],
    )
    assert cf.evaluate(net, [1]).sinr[0] == pytest.approx(4 * 6 * 0.5, rel=1e-12)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("snr_db", [-250, 100, 200, 280])
def test_singular_correlation_stays_finite_at_any_snr(snr_db, dtype):
    net = random_network(1, antennas=16, snr_db=snr_db)
    response = np.exp(2j * np.pi * np.random.default_rng(1).random((6, 8, 16, 1)))
    net = dataclasses.replace(net, correlation=(response @ response.conj().mT).astype(dtype))
    for weights in WEIGHTS.values():
        sinr = cf.evaluate(net, MIXED, lsfd=weights).sinr
        # A Rayleigh channel of rank one does not harden, so each AP is worth an SINR of 1 at most.
        assert np.all((sinr >= 0) & (sinr <= 3.01))


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


VALID = random_network(features=FADING)
FAULTS = [
    (
        {"correlation": changed(VALID.correlation, (1, 2), [[1, 0.5j], [0.5j, 1]])},
        r"correlation\[1, 2\] is not Hermitian",
    ),
    ({"correlation": changed(VALID.correlation, (1, 2), [[1 + 0.1j, 0], [0, 1]])}, "not Hermitian"),
    (
        {"correlation": changed(VALID.correlation, (5, 7), [[1, 1.001], [1.001, 1]])},
        r"correlation\[5, 7\] is not positive semidefinite",
    ),
    ({"correlation": 0.5 * VALID.correlation}, r"correlation\[0, 0\] has trace 1; it must be"),
    ({"correlation": changed(VALID.correlation, (0, 1, 0, 1), np.nan)}, "correlation.*finite"),
    ({"correlation": VALID.correlation[..., 0]}, r"correlation has shape \(6, 8, 2\)"),
    ({"rician_factor": -3}, "rician_factor.*not negative"),
    ({"rician_factor": np.inf}, "rician_factor.*finite"),
    ({"rician_factor": None}, "line_of_sight needs rician_factor"),
    ({"line_of_sight": None}, "rician_factor needs line_of_sight"),
    ({"line_of_sight": 2 * VALID.line_of_sight}, r"line_of_sight\[0, 0\] has squared norm 8"),
    ({"line_of_sight": changed(VALID.line_of_sight, (3, 4), np.nan)}, r"line_of_sight\[3, 4\]"),
    ({"tx_antennas": 3}, "tx_antennas is 3; with correlation it must equal"),
    ({"antennas": 257}, "antennas is 257; the limit with correlation is 256"),
]


@pytest.mark.parametrize(("fields", "message"), FAULTS)
def test_bad_fading_is_refused_by_name(fields, message):
    with pytest.raises(ValueError, match=message):
        dataclasses.replace(VALID, **fields)


def test_a_bad_item_of_a_batch_is_named():
    nets = batch_of([VALID] * 3)
    with pytest.raises(ValueError, match=r"correlation\[4, 1\] has trace 0.*item 2"):
        dataclasses.replace(nets, correlation=changed(nets.correlation, (2, 4, 1), 0))


def test_sizes_past_the_limits_are_refused_before_copying():
    def network(gain_shape, **fields):
        ues = gain_shape[-1]
        return cf.Network(
            gain=np.ones(gain_shape),
            is_uplink=np.ones(ues),
            pilots=np.zeros(ues),
            pilot_power=1,
            ul_power=1,
            dl_power=1,
            **fields,
        )

    identity = np.eye(256)
    with pytest.raises(ValueError, match="limit with correlation is 16777216"):
        network(
            (1000, 1000),
            antennas=256,
            correlation=np.broadcast_to(identity, (1000, 1000, 256, 256)),
        )
    with pytest.raises(ValueError, match=r"correlation has .* so split the batch"):
        network(
            (10**5, 2, 2),
            antennas=256,
            correlation=np.broadcast_to(identity, (10**5, 2, 2, 256, 256)),
        )
    with pytest.raises(ValueError, match="so use more pilots"):
        network((8, 4096), antennas=1, rician_factor=1)
