"""The 3GPP models: their laws, their three kinds of link, and the ranges in which they hold."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import examples, seeds

import cfduplex as cf
from cfduplex.reference import propagation, three_gpp
from cfduplex.what_runs import what_runs

MODELS = {"UMi street canyon": "3gpp-umi", "InH mixed office": "3gpp-indoor"}
KNOWN = json.loads((Path(__file__).parents[1] / "cases/lists/path-loss-3gpp.json").read_text())
HALL = {"propagation": "3gpp-indoor", "area_m": (120, 50)}
STREET = {"propagation": "3gpp-umi"}

anywhere = pytest.mark.filterwarnings("ignore:.*the propagation '3gpp|the powers do not fit")


def loss_db(gain):
    return -10 * np.log10(gain)


@anywhere
@pytest.mark.kernel
@pytest.mark.parametrize("kind", ["gain", "cross link"])
@pytest.mark.parametrize("case", KNOWN["cases"], ids=lambda c: f"{c['model']} {c['heights_m']}")
def test_losses_and_their_chances_are_those_of_ns_3(case, kind):
    model, (high, low), d = (
        MODELS[case["model"]],
        case["heights_m"],
        np.array(case["distance_2d_m"]),
    )
    line = np.outer([0, *d], [0.6, 0.8])
    fields = {"ap_positions_m": line[:1], "ue_positions_m": line[1:], "ue_height_m": low}
    fields["ap_height_m"], matrix = high, "gain"
    if kind == "cross link" and high == 1.5:
        fields, matrix = {"ap_positions_m": line[:1], "ue_positions_m": line}, "ue_ue_gain"
    elif kind == "cross link":
        fields = {"ap_positions_m": line, "ue_positions_m": line[:2]}
        fields["ap_height_m"], matrix = [high] + [low] * len(d), "ap_ap_gain"
    nets = cf.Scenario(propagation=model, shadowing_db=0, **fields).network(drop=range(4000))
    found = loss_db(getattr(nets, matrix)[:, 0, -len(d) :])
    clear, blocked = np.array([case["los_db"], case["nlos_db"]])
    is_clear = np.abs(found - clear) < 1e-9
    assert (is_clear | (np.abs(found - blocked) < 1e-9)).all()
    share, differ = np.array(case["los_share_of_4000"]), blocked > clear + 1e-6
    error = 4 * np.sqrt(2 * (share * (1 - share) + 1e-3) / 4000)
    assert (np.abs(is_clear.mean(axis=0) - share) < error)[differ].all()
    assert_allclose(
        three_gpp.losses_db(model, d, high, low, 4e9), [clear, blocked], atol=1e-9, rtol=0
    )
    assert (np.abs(three_gpp.line_of_sight_chance(model, d) - share) < error).all()


@anywhere
@pytest.mark.kernel
@pytest.mark.parametrize("model", MODELS.values())
@examples(0.4)
@given(st.integers(1, 19), st.integers(2, 19), st.tuples(*[st.booleans()] * 4), seeds)
def test_every_link_matches_the_reference(model, num_aps, num_ues, switches, drop):
    wraps, random_aps, correlated, are_unequal = switches
    rng = np.random.default_rng(drop)
    heights, area_m = rng.uniform(0.5, 25, num_aps if are_unequal else 1), (500, 220)
    site = {"ue_height_m": rng.uniform(0.5, 4), "carrier_hz": rng.uniform(0.5e9, 8e9)}
    scenario = cf.Scenario(
        propagation=model,
        num_aps=num_aps,
        num_ues=num_ues,
        area_m=area_m,
        wrap_around=wraps,
        ap_layout="random" if random_aps else "grid",
        ap_height_m=heights if are_unequal else heights[0],
        correlated_shadowing=correlated,
        rician=True,
        ap_ap_residual_db=-20 * (num_aps > 1),
        ue_ue_residual_db=10,
        **site,
    )
    # The second drop of a batch finds what the first has left behind.
    net, (aps, ues) = scenario.network(7, [3, drop], threads=1)[1], scenario.positions(7, drop)
    site |= {"aps": aps, "ues": ues, "wrap_m": area_m if wraps else None}
    heights = np.broadcast_to(heights, num_aps)
    links = three_gpp.Links(
        model=model, ap_height_m=heights, seed=7, drop=drop, correlated=correlated, **site
    )
    assert_allclose([net.gain, net.rician_factor], links.gain_and_rician_factor(), rtol=1e-9)
    assert_allclose(net.ap_ap_gain, links.ap_ap_gain() / 100, rtol=1e-11)
    assert_allclose(net.ue_ue_gain, links.ue_ue_gain() * 10, rtol=1e-11)
    angles = propagation.directions(
        aps, ues, heights[:, None] - site["ue_height_m"], site["wrap_m"]
    )
    assert_allclose(net.line_of_sight, propagation.array_response(4, *angles), atol=1e-10)


@pytest.mark.parametrize(
    ("model", "deviations_db", "lengths_m", "rician_db"),
    [("3gpp-umi", (4, 7.82), (10, 13), (9, 5)), ("3gpp-indoor", (3, 8.03), (10, 6), (7, 4))],
)
def test_shadowing_and_rician_factors_follow_each_links_state(
    model, deviations_db, lengths_m, rician_db
):
    places = {"ap_positions_m": [[0, 0], [0, 60]], "ue_positions_m": [[30, 26], [30, 34]]}
    nets, plain = (
        cf.Scenario(propagation=model, rician=True, **places, **more).network(drop=range(100_000))
        for more in ({}, {"shadowing_db": 0})
    )
    shadowing, is_clear = loss_db(nets.gain / plain.gain), nets.rician_factor > 0
    assert_array_equal(is_clear, plain.gain == plain.gain.max(axis=0))
    factors_db = -loss_db(nets.rician_factor[is_clear])
    assert_allclose([factors_db.mean(), factors_db.std()], rician_db, atol=0.1)
    for state, deviation, length in zip((True, False), deviations_db, lengths_m, strict=True):
        assert shadowing[is_clear == state].std() == pytest.approx(deviation, rel=0.02)
        both = (is_clear[:, 0] == state).all(axis=1)
        correlation = np.corrcoef(shadowing[both, 0].T)[0, 1]
        assert correlation == pytest.approx(np.exp(-8 / length), abs=0.07)
        for name in ("ap_ap_gain", "ue_ue_gain"):
            drawn, mean = (getattr(one, name)[:, 0, 1] for one in (nets, plain))
            if (in_state := (mean == mean.max()) == state).any():
                spread = loss_db(drawn / mean)[in_state].std()
                assert spread == pytest.approx(deviation, rel=0.04)
    assert abs(np.corrcoef(shadowing[:, :, 0].T)[0, 1]) < 0.02
    assert abs(np.corrcoef(is_clear[:, 0].T)[0, 1]) < 0.02


@pytest.mark.parametrize("site", [STREET, HALL])
def test_all_systems_share_their_gains_and_cross_links_are_reciprocal(site):
    net = cf.Scenario(**site).network(5, 2)
    assert_array_equal(net.ap_ap_gain, net.ap_ap_gain.T)
    assert_array_equal(net.ue_ue_gain, net.ue_ue_gain.T)
    assert (cf.Scenario(**site).network(5, 3).ap_ap_gain != net.ap_ap_gain).mean() > 0.9
    others = [{"system": system} for system in ("tdd", "fd", "cellular-tdd", "cellular-fd")]
    for fields in (*others, {"rician": True}, {"ap_ap_level_db": -90}, {"antennas": 2}):
        other = cf.Scenario(**site, **fields).network(5, 2)
        assert_array_equal(other.gain, net.gain)
        assert_array_equal(other.is_uplink, net.is_uplink)
    simulated = cf.simulate(cf.Scenario(**site), drops=3, seed=5)
    assert_allclose(simulated.se[2], cf.solve(net).se, rtol=1e-12)


@anywhere
@pytest.mark.parametrize("model", MODELS.values())
def test_nodes_that_coincide_count_as_a_metre_apart(model):
    heights = {"ap_height_m": 1, "ue_height_m": 1, "shadowing_db": 0}
    places = {"ap_positions_m": [[3, 4]] * 2, "ue_positions_m": [[3, 4]] * 2}
    net = cf.Scenario(propagation=model, **heights, **places).network()
    found = [net.gain[0, 0], net.ap_ap_gain[0, 1], net.ue_ue_gain[0, 1]]
    assert_allclose(loss_db(np.array(found)), 32.4 + 20 * np.log10(4))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "fields",
    [
        STREET,
        STREET | {"area_m": 300, "carrier_hz": 28e9, "ap_height_m": 6},
        STREET | {"system": "cellular-fd", "num_aps": 4, "antennas": 32},
        HALL,
        HALL | {"num_aps": 12, "ap_height_m": 8, "ue_height_m": 1},
        HALL | {"area_m": 120},
        HALL | {"area_m": (30, 20)},
    ],
)
def test_ordinary_sites_are_quiet(fields):
    assert np.median(cf.simulate(cf.Scenario(**fields), drops=20).se) > 0.2


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (STREET | {"carrier_hz": 4e8}, r"carrier_hz is 4e\+08, but .* holds from 5e\+08 to 1e\+11"),
        (HALL | {"carrier_hz": 140e9}, r"carrier_hz is 1.4e\+11"),
        (STREET | {"ue_height_m": 1}, "ue_height_m is 1, but .* holds from 1.5 to 22.5"),
        (STREET | {"num_aps": 2, "ap_height_m": [10, 35]}, "ap_height_m is 10 to 35, but"),
        (STREET | {"area_m": 100}, "holds from 10 m, but a typical UE is 5 m from"),
        (STREET | {"area_m": 12_000, "num_aps": 400}, "holds up to 5000 m"),
        ({"propagation": "3gpp-indoor"}, "holds up to 150 m, but about 9. % .*; set area_m"),
    ],
)
def test_a_law_warns_outside_its_range(fields, words):
    with pytest.warns(UserWarning, match=words) as caught:
        cf.Scenario(**fields)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"carrier_hz": 2e9}, "carrier_hz needs the propagation '3gpp-umi' or '3gpp-indoor'"),
        ({"propagation": "urban-micro", "ap_height_m": 6}, "ap_height_m needs the propagation"),
        ({"propagation": "three-slope", "ue_height_m": 2}, "ue_height_m needs the propagation"),
        (
            STREET | {"path_loss_exponent": 3},
            "path_loss_exponent needs the propagation 'power-law'",
        ),
        (STREET | {"carrier_hz": 3.5}, "carrier_hz is 3.5; it must be from"),
        (STREET | {"ap_height_m": [10]}, "ap_height_m has 1 entries; .* or 64: one per AP"),
        (STREET | {"num_aps": 2, "ap_height_m": [3, np.nan]}, "an entry of ap_height_m is NaN"),
    ],
)
def test_what_a_model_cannot_use_is_refused(fields, words):
    with pytest.raises(ValueError, match=words):
        cf.Scenario(**fields)


def test_the_report_names_the_site():
    lines = what_runs(cf.Scenario(**HALL, num_aps=2, ap_height_m=[3, 6], carrier_hz=3.5e9))
    assert "3gpp-indoor at 3.5 GHz, APs 3 to 6 m and UEs 1.5 m high" in lines[0]
    assert "wrapped" not in lines[0]
    assert "AP-AP with their own line of sight" in lines[5]
    low, high = (what_runs(cf.Scenario(**HALL, carrier_hz=hz))[2] for hz in (1e9, 1e10))
    assert 20 <= int(low.split()[-2]) - int(high.split()[-2]) <= 25
