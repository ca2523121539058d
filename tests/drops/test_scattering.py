"""Local scattering, the line of sight, and both from positions and in drops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import j0
from strategies import FADING_CASES, examples, seeds

import cfduplex as cf
from cfduplex.fading import fading_from_positions, line_of_sight, local_scattering
from cfduplex.reference import evaluate, pilots, propagation

pytestmark = pytest.mark.kernel

BOOK = FADING_CASES["local-scattering"]
spreads = st.sampled_from([15, 0, 0.5, 5, 40])


def first_row(case):
    return case["row_real"] + 1j * np.array(case["row_imag"])


@examples(0.2)
@given(seeds, st.sampled_from([4, 1, 2, 7, 12]), spreads, spreads)
def test_the_series_matches_numerical_integration(seed, antennas, across, down):
    azimuth, elevation = np.random.default_rng(seed).uniform(-1, 1, (2, 5)) * [[180], [90]]
    found = local_scattering(
        antennas, azimuth, elevation, angular_spread_deg=across, elevation_spread_deg=down
    )
    angles = np.radians([azimuth, elevation])
    expected = propagation.local_scattering(antennas, *angles, np.radians([across, down]))
    assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("case", BOOK["rows"])
def test_rows_of_the_book(case):
    found = local_scattering(
        case["antennas"],
        *np.degrees([case["azimuth"], case["elevation"]]),
        angular_spread_deg=np.degrees(case["azimuth_spread"]),
        elevation_spread_deg=np.degrees(case["elevation_spread"]),
    )
    assert_allclose(found[0], first_row(case), rtol=0, atol=BOOK["tolerance"])


def test_positions_of_the_book():
    case = BOOK["from_positions"]
    fields = fading_from_positions(
        case["ap_positions_m"],
        case["ue_positions_m"],
        case["antennas"],
        angular_spread_deg=15,
        height_m=case["height_m"],
        wrap_around_m=case["area_m"],
    )
    assert_allclose(fields["correlation"][:, :, 0], first_row(case), rtol=0, atol=BOOK["tolerance"])
    assert fields["rician_factor"] is fields["line_of_sight"] is None


@pytest.mark.parametrize("antennas", [3, 100])
def test_no_spread_is_the_line_of_sight(antennas):
    angles = [-170, 0, 33, 90], [[0], [50]]
    response = line_of_sight(antennas, *angles)[..., None]
    found = local_scattering(antennas, *angles, angular_spread_deg=0)
    assert_allclose(found, response @ response.conj().mT, rtol=0, atol=1e-11)


def test_scatterers_all_around_give_the_model_of_clarke():
    found = local_scattering(256, 0, angular_spread_deg=180, elevation_spread_deg=0)
    assert_allclose(found[0].real, j0(np.pi * np.arange(256)), rtol=0, atol=1e-8)


@pytest.mark.parametrize(("height_m", "wrap_m"), [(10, None), (0, 300)])
def test_positions_match_the_reference(height_m, wrap_m):
    aps, ues = np.split(np.random.default_rng(0).uniform(0, 300, (12, 2)), [3])
    ues[4] = aps[1]
    fields = fading_from_positions(
        aps, ues, 3, angular_spread_deg=10, rician=True, height_m=height_m, wrap_around_m=wrap_m
    )
    angles = propagation.directions(aps, ues, height_m, wrap_m)
    expected = {
        "correlation": propagation.local_scattering(3, *angles, np.radians([10, 10])),
        "rician_factor": propagation.rician_factor(
            propagation.distances(aps, ues, wrap_m), height_m
        ),
        "line_of_sight": propagation.array_response(3, *angles),
    }
    for name, value in expected.items():
        assert_allclose(fields[name], value, rtol=0, atol=1e-11, err_msg=name)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: local_scattering(0, 0, angular_spread_deg=5), "antennas is 0"),
        (lambda: local_scattering(4, np.nan, angular_spread_deg=5), "azimuth_deg is NaN"),
        (lambda: local_scattering(4, 0, angular_spread_deg=-1), "angular_spread_deg is -1"),
        (lambda: local_scattering(64, np.zeros(5000), angular_spread_deg=5), "the limit"),
        (lambda: line_of_sight(4, 0, 91), "elevation_deg is 91"),
        (lambda: line_of_sight(4, [0, 1], [0, 1, 2]), "must broadcast"),
        (lambda: line_of_sight(4, []), "must not be empty"),
        (lambda: fading_from_positions([0, 0], [[1, 1]], 4), "ap_positions_m has shape"),
        (lambda: fading_from_positions([[0, 0]], [[1, np.inf]], 4), "in ue_positions_m is inf"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("system", ["dtdd", "tdd", "fd", "cellular-tdd", "cellular-fd"])
@pytest.mark.parametrize(
    ("model", "height_m"), [("power-law", 0), ("three-slope", 13.35), ("urban-micro", 10)]
)
def test_drops_take_their_fading_from_their_positions(system, model, height_m):
    common = {"system": system, "propagation": model, "num_aps": 5, "num_ues": 7}
    common |= {"area_m": 200, "wrap_around": True, "ap_layout": "random", "pilot_length": 2}
    scenario = cf.Scenario(**common, angular_spread_deg=12, rician=True)
    net = scenario.network(3, 2)
    options = {"angular_spread_deg": 12, "rician": True, "wrap_around_m": 200}
    fields = fading_from_positions(*scenario.positions(3, 2), 4, height_m=height_m, **options)
    for name, value in fields.items():
        assert_allclose(getattr(net, name), value, rtol=0, atol=1e-12, err_msg=name)
    assert_array_equal(net.gain, cf.Scenario(**common).network(3, 2).gain)
    result = cf.simulate(scenario, 3, seed=3, threads=1)
    share = net.is_uplink.mean()
    time = np.where(net.is_uplink, share, 1 - share) if system in ("tdd", "cellular-tdd") else 1
    assert_allclose(result.se[2], time * evaluate(net, result.modes[2]).se, rtol=1e-9)


def test_per_pilot_clusters_follow_the_pilots_of_each_drop():
    scenario = cf.Scenario(
        num_aps=9, num_ues=12, pilot_length=3, clustering="per-pilot", pilot_allocation="greedy"
    )
    for net in (scenario.network(1, drop) for drop in range(3)):
        assert_array_equal(
            net.serves, pilots.per_pilot_clusters(net.gain, net.pilots, net.is_uplink)
        )


@pytest.mark.parametrize("model", ["three-slope", "urban-micro"])
def test_independent_shadowing(model):
    common = {"propagation": model, "area_m": 200, "wrap_around": False, "num_ues": 200}
    scenario = cf.Scenario(**common, shadowing_db=5, correlated_shadowing=False)
    plain = cf.Scenario(**common, shadowing_db=0).network(4).gain
    found = 10 * np.log10(scenario.network(4).gain / plain) / 5
    expected = propagation.shadowing(model, *scenario.positions(4), None, 4, 0, correlated=False)
    assert_allclose(found, expected, rtol=0, atol=1e-10)
    assert found[expected != 0].std() == pytest.approx(1, abs=0.03)
    # A part that belonged to the AP or the UE, or to nearby UEs, would survive these means.
    assert found.mean(axis=0).std() < 1.2 / np.sqrt(64)
    assert found.mean(axis=1).std() < 1.2 / np.sqrt(200)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"angular_spread_deg": 181}, "angular_spread_deg is 181"),
        ({"rician": True, "tx_antennas": 2}, "tx_antennas is 2; with rician"),
        ({"angular_spread_deg": 5, "antennas": 128}, "the limit with angular_spread_deg"),
        ({"clustering": "per-pilot", "cluster_size": 3}, "cluster_size is not supported"),
        ({"clustering": "per-pilot", "system": "cellular-fd"}, "in a cellular system"),
    ],
)
def test_scenarios_refuse_what_is_not_supported(fields, message):
    with pytest.raises(ValueError, match=message):
        cf.Scenario(**fields)
