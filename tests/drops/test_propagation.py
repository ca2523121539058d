"""Path loss, wrap-around, cross links, shadowing and the link budget of a scenario."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import examples, seeds

import cfduplex as cf
from cfduplex.reference import propagation

# These tests try settings in combinations that a user would be warned of.
pytestmark = pytest.mark.filterwarnings("ignore:the powers do not fit|.* has no effect")

LAWS = {
    "power-law": lambda distance: propagation.power_law(distance, 3.76, 10),
    "three-slope": propagation.three_slope,
    "urban-micro": propagation.urban_micro,
}
SHADOWING_DB = {"power-law": 0, "three-slope": 8, "urban-micro": 4}


def placed(aps, ues, **fields):
    counts = {"num_aps": len(aps), "num_ues": len(ues)}
    return cf.Scenario(ap_positions_m=aps, ue_positions_m=ues, **counts, **fields)


def to_db(linear):
    return 10 * np.log10(linear)


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("model", "gains_db"),
    [
        # −37.6 log10(d / 10 m), and 0 within 10 m
        ("power-law", {0: 0, 5: 0, 10: 0, 20: -11.31873, 100: -37.6, 1000: -75.2}),
        # −140.715 − 35 log10(d / km); within 50 m, −121.19955 − 20 log10(max(d, 10 m) / km)
        (
            "three-slope",
            {0: -81.19955, 10: -81.19955, 20: -87.22015, 50: -95.17895, 100: -105.715},
        ),
        # −30.5 − 36.7 log10 √(d² + 10²); 24 m along the ground is 26 m
        ("urban-micro", {0: -67.2, 24: -82.42952, 9900**0.5: -103.9, 999_900**0.5: -140.6}),
    ],
)
def test_path_loss_at_worked_distances(model, gains_db):
    distances, expected = np.array(list(gains_db.items())).T
    ues = np.outer(distances, [0.6, 0.8])
    gain = placed([[0, 0]], ues, propagation=model, shadowing_db=0).network().gain
    assert_allclose(to_db(gain[0]), expected, atol=1e-5)
    assert_allclose(to_db(LAWS[model](distances)), expected, atol=1e-5)


@pytest.mark.kernel
@examples(0.3)
@given(st.floats(0, 10), st.floats(1e-3, 1e3), st.sampled_from([1.0, 1e3, 1e6]))
def test_any_exponent_and_reference_distance(exponent, reference_m, area_m):
    law = {"path_loss_exponent": exponent, "reference_distance_m": reference_m}
    scenario = cf.Scenario(num_aps=11, area_m=area_m, **law)
    expected = propagation.power_law(propagation.distances(*scenario.positions()), *law.values())
    assert_allclose(scenario.network().gain, expected, rtol=1e-12)


@pytest.mark.kernel
@pytest.mark.parametrize("model", LAWS)
@examples(0.25)
@given(st.integers(1, 19), st.integers(1, 19), st.booleans(), st.booleans(), seeds)
def test_every_gain_matches_the_reference(model, num_aps, num_ues, wraps, random_aps, drop):
    scenario = cf.Scenario(
        num_aps=num_aps,
        num_ues=num_ues,
        area_m=600,
        wrap_around=wraps,
        ap_layout="random" if random_aps else "grid",
        propagation=model,
        shadowing_db=6,
        ap_ap_residual_db=-20,
        ue_ue_residual_db=-10,
    )
    net, (aps, ues) = scenario.network(7, drop), scenario.positions(7, drop)
    wrap_m = 600 if wraps else None

    def path_gain(first, second):
        return LAWS[model](propagation.distances(first, second, wrap_m))

    shadowing_db = 6 * propagation.shadowing(model, aps, ues, wrap_m, 7, drop)
    assert_allclose(net.gain, path_gain(aps, ues) * 10 ** (shadowing_db / 10), rtol=1e-10)
    assert_allclose(net.ap_ap_gain, path_gain(aps, aps) * (1 - np.eye(num_aps)) / 100, rtol=1e-12)
    assert_allclose(net.ue_ue_gain, path_gain(ues, ues) * (1 - np.eye(num_ues)) / 10, rtol=1e-12)


def test_wrap_around_takes_the_short_way():
    aps, ues = [[10, 30]], [[950, 950], [70, 110], [510, 30]]
    wrapped = placed(aps, ues, wrap_around=True).network().gain[0]
    assert_allclose(wrapped, np.array([10, 10, 50.0]) ** -3.76)
    assert placed(aps, ues).network().gain[0, 0] == pytest.approx(np.hypot(94, 92) ** -3.76)


@pytest.mark.parametrize("model", LAWS)
def test_only_the_standard_models_wrap_around_and_shadow_by_default(model):
    explicit = {"wrap_around": model != "power-law", "shadowing_db": SHADOWING_DB[model]}
    expected = cf.Scenario(propagation=model, **explicit).network().gain
    assert_array_equal(cf.Scenario(propagation=model).network().gain, expected)


def test_flat_cross_links_and_self_interference():
    levels = {"ap_ap_level_db": -40, "ue_ue_level_db": -50, "self_interference_db": -30}
    net = cf.Scenario(system="fd", num_aps=3, num_ues=4, **levels).network()
    assert_allclose(net.ap_ap_gain, np.where(np.eye(3), 1e-3, 1e-4))
    assert_allclose(net.ue_ue_gain, np.where(np.eye(4), 0, 1e-5))
    net = cf.Scenario(ap_ap_residual_db=-np.inf, ue_ue_level_db=-np.inf).network()
    assert not net.ap_ap_gain.any()
    assert not net.ue_ue_gain.any()


@pytest.mark.parametrize("model", LAWS)
def test_shadowing_has_the_covariance_of_its_model(model):
    # The first UE is within 50 m of the first AP, two UEs coincide, and one is across the border.
    aps = np.array([[30, 500], [130, 500], [600, 100]])
    ues = np.array([[5, 500], [996, 500], [300, 300], [300, 300], [304, 303], [400, 300]])
    drops, deviation = 2500, SHADOWING_DB[model] or 5
    scenario = placed(aps, ues, propagation=model, wrap_around=True, shadowing_db=deviation)
    distance = propagation.distances(aps, ues, 1000)
    gains = np.array([scenario.network(1, drop).gain for drop in range(drops)])
    samples = to_db(gains / LAWS[model](distance)).reshape(drops, -1) / deviation

    between_aps, between_ues = (propagation.distances(one, one, 1000) for one in (aps, ues))
    is_far = (distance > 50).ravel()
    expected = {
        "power-law": np.eye(18),
        "urban-micro": np.kron(np.eye(3), 2 ** (-between_ues / 9)),
        "three-slope": np.outer(is_far, is_far)
        * np.add(
            np.kron(2 ** (-between_aps / 100), np.ones((6, 6))),
            np.kron(np.ones((3, 3)), 2 ** (-between_ues / 100)),
        )
        / 2,
    }[model]
    assert_allclose(samples.mean(axis=0), 0, atol=4.5 / np.sqrt(drops))
    assert_allclose(np.cov(samples.T), expected, atol=4.5 * np.sqrt(2 / drops))


def test_shadowing_keeps_its_variance_among_crowded_nodes_on_a_small_torus():
    scenario = cf.Scenario(propagation="three-slope", area_m=200, num_aps=25, num_ues=60)
    samples = []
    for drop in range(600):
        distance = propagation.distances(*scenario.positions(1, drop), 200)
        shadowing_db = to_db(scenario.network(1, drop).gain / propagation.three_slope(distance))
        samples.append(np.mean(shadowing_db[distance > 50] ** 2))
    assert np.mean(samples) == pytest.approx(64, abs=4.5 * np.std(samples) / np.sqrt(600))


@pytest.mark.parametrize(
    ("model", "noise_dbm"), [("three-slope", -91.9897), ("urban-micro", -93.9897)]
)
def test_the_usual_link_budgets_in_milliwatts(model, noise_dbm):
    net = cf.Scenario(propagation=model).network()
    assert to_db(net.noise_power) == pytest.approx(noise_dbm, abs=1e-4)
    for power, expected in [(net.pilot_power, 100), (net.ul_power, 100), (net.dl_power, 200)]:
        assert_allclose(power, expected)


def test_dbm_and_snr_describe_the_same_system():
    # The noise is −174 + 70 + 4 = −100 dBm.
    in_dbm = cf.Scenario(
        propagation="urban-micro",
        pilot_power_dbm=23,
        ul_power_dbm=17,
        dl_power_dbm=30,
        bandwidth_hz=1e7,
        noise_figure_db=4,
    )
    as_snr = cf.Scenario(propagation="urban-micro", pilot_snr_db=123, ul_snr_db=117, dl_snr_db=130)
    assert_allclose(cf.simulate(in_dbm, 20).se, cf.simulate(as_snr, 20).se, rtol=1e-10)


def test_a_direction_s_own_snr_overrides_the_data_snr():
    net = cf.Scenario(data_snr_db=10, dl_snr_db=30).network()
    found = [np.max(power) for power in (net.pilot_power, net.ul_power, net.dl_power)]
    assert_allclose([*found, net.noise_power], [100, 10, 1000, 1])
