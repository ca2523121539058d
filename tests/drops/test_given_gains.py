"""A scenario whose gains are given: only the directions are drawn."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cfduplex as cf
from cfduplex import reference
from cfduplex.what_runs import what_runs

RANDOM = np.random.default_rng(3)
GAIN = RANDOM.uniform(-110, -75, (3, 6))
GAIN[0, 1] = -np.inf
AP_AP, UE_UE = RANDOM.uniform(-110, -90, (3, 3)), RANDOM.uniform(-120, -100, (6, 6))
SITE = {"gain_db": GAIN, "ap_ap_gain_db": AP_AP, "ue_ue_gain_db": UE_UE}


def test_each_drop_has_the_gains_and_its_own_directions():
    scenario = cf.Scenario(**SITE, system="fd", ue_ue_residual_db=-10, self_interference_db=-100)
    result = cf.simulate(scenario, drops=10)
    assert_array_equal(result.is_uplink, cf.simulate(cf.Scenario(num_ues=6), drops=10).is_uplink)
    assert len(np.unique(result.is_uplink, axis=0)) > 5
    for drop in (0, 9):
        net = scenario.network(drop=drop)
        assert_allclose(net.gain, 10 ** (GAIN / 10))
        assert_allclose(net.ap_ap_gain, np.where(np.eye(3), 1e-10, 10 ** (AP_AP / 10)))
        assert_allclose(net.ue_ue_gain, 10 ** (UE_UE / 10 - 1) * (1 - np.eye(6)))
        assert_allclose(net.ul_power, 100)
        assert_allclose(result.se[drop], reference.evaluate(net, result.modes[drop]).se)


def test_a_cross_link_that_is_not_given_is_absent():
    scenario = cf.Scenario(gain_db=GAIN, ap_ap_level_db=-100)
    net = scenario.network()
    assert_allclose(net.ap_ap_gain, 1e-10 * (1 - np.eye(3)))
    assert not net.ue_ue_gain.any()
    assert "Cross links: AP-AP -100 dB for all pairs, UE-UE none" in what_runs(scenario)
    with pytest.warns(UserWarning, match="ue_ue_residual_db has no effect.*ue_ue_gain_db"):
        dataclasses.replace(scenario, ue_ue_residual_db=5)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"gain_db": GAIN[0]}, "gain_db has shape .*a list of rows"),
        ({"gain_db": GAIN * np.nan}, "an entry of gain_db is nan"),
        ({"gain_db": -GAIN}, "an entry of gain_db is inf"),
        ({"gain_db": np.zeros((1, 5000))}, "5000 columns; the limit of num_ues"),
        ({"num_ues": 7}, r"gain_db has shape \(3, 6\); it must be \(3, 7\)"),
        ({"ap_ap_gain_db": UE_UE}, r"ap_ap_gain_db has shape \(6, 6\); it must be \(3, 3\)"),
        ({"ap_ap_level_db": -90}, "ap_ap_gain_db needs ap_ap_level_db to be unset"),
        ({"gain_db": None}, "ap_ap_gain_db needs gain_db"),
        ({"propagation": "3gpp-umi"}, "propagation cannot be combined with gain_db"),
        ({"rician": True}, "rician cannot be combined with gain_db"),
    ],
)
def test_bad_gains_are_refused(fields, words):
    with pytest.raises(ValueError, match=words):
        cf.Scenario(**SITE | fields)


def test_there_are_no_positions(tmp_path):
    scenario = cf.Scenario(**SITE)
    with pytest.raises(ValueError, match="gain_db has no positions"):
        scenario.positions()

    def by_place(nets, ap_positions_m):
        return np.ones(ap_positions_m.shape[:2])

    with pytest.raises(ValueError, match="asks for ap_positions_m"):
        cf.simulate(dataclasses.replace(scenario, scheduler=by_place), drops=2)
    cf.write_dataset(scenario, tmp_path / "set.npz", drops=3)
    with np.load(tmp_path / "set.npz") as file:
        assert not [name for name in file if "positions" in name]
    assert_allclose(cf.load_network(tmp_path / "set.npz").gain[2], 10 ** (GAIN / 10))


def test_a_folder_holds_the_gains_and_refuses_others(tmp_path):
    cf.run_study(cf.Study(base=SITE, drops=3), tmp_path)
    assert cf.load(tmp_path).study.cases[0].scenario == cf.Scenario(**SITE)
    with pytest.raises(ValueError, match="gain_db") as caught:
        cf.run_study(cf.Study(base=SITE | {"gain_db": GAIN + 0.01}, drops=3), tmp_path)
    assert len(str(caught.value)) < 600
