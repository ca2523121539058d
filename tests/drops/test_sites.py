"""Rectangles, APs that differ in antennas and power, and the UEs' own noise."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import examples

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.reference import evaluate, propagation
from cfduplex.reference.random import Purpose
from cfduplex.what_runs import what_runs

URBAN = {"propagation": "urban-micro", "num_aps": 4, "num_ues": 6, "area_m": 300}
UNEQUAL = URBAN | {"antennas": [2, 8, 4, 3], "dl_power_dbm": [20, 30, 10, 20]}


@examples(0.5)
@given(st.integers(1, 200), st.integers(300, 3000), st.integers(300, 3000))
def test_the_grid_of_a_rectangle_matches_the_reference(num_aps, width, depth):
    aps, _ = cf.Scenario(num_aps=num_aps, area_m=(width, depth)).positions()
    assert_allclose(aps, propagation.grid(num_aps, (width, depth)), rtol=1e-13)


@pytest.mark.parametrize(
    ("area_m", "shape"), [((120, 50), (6, 2)), ((50, 120), (2, 6)), ((900, 9), (12, 1))]
)
def test_twelve_aps_follow_the_shape_of_the_area(area_m, shape):
    aps, _ = cf.Scenario(num_aps=12, area_m=area_m).positions()
    assert tuple(len({*along}) for along in aps.T) == shape


@pytest.mark.kernel
@pytest.mark.parametrize("wraps", [False, True])
def test_nodes_and_distances_keep_to_the_rectangle(wraps):
    scenario = cf.Scenario(area_m=(400, 90), ap_layout="random", wrap_around=wraps, num_aps=13)
    aps, ues = scenario.positions(3, 1)
    assert_allclose(ues, propagation.uniform_positions(32, (400, 90), 3, 1, Purpose.UE_POSITIONS))
    distances = propagation.distances(aps, ues, (400, 90) if wraps else None)
    assert_allclose(scenario.network(3, 1).gain, propagation.power_law(distances, 3.76, 10))
    crowded = dataclasses.replace(scenario, ue_layout="hotspots", hotspot_radius_m=80)
    for nodes in crowded.positions(3, range(200)):
        assert_allclose([nodes.min((0, 1)), nodes.max((0, 1))], [[0, 0], [400, 90]], atol=2)
        assert ((nodes >= 0) & (nodes <= [400, 90])).all()


def test_lists_of_equal_values_give_the_bits_of_one_value():
    one = URBAN | {"antennas": 3, "dl_power_dbm": 20, "processing": "mmse", "rician": True}
    each = one | {"antennas": [3] * 4, "dl_power_dbm": np.full(4, 20), "area_m": (300, 300)}
    assert_array_equal(*(cf.simulate(cf.Scenario(**fields), drops=2).se for fields in (one, each)))


@pytest.mark.parametrize("processing", ["mr", "ppzf"])
def test_each_ap_has_its_own_antennas_and_power_and_the_ues_their_noise(processing):
    scenario = cf.Scenario(
        **UNEQUAL, ue_noise_figure_db=10, processing=processing, scheduler="flip"
    )
    net, result = scenario.network(drop=range(3))[2], cf.simulate(scenario, drops=3)
    assert net.antennas.tolist() == [2, 8, 4, 3]
    assert_allclose(net.dl_power, [100, 1000, 10, 100])
    assert 10 * np.log10(net.ue_noise_power / net.noise_power) == pytest.approx(3)
    assert_allclose(result.se[2], evaluate(net, result.modes[2], processing).se, rtol=1e-9)
    assert_allclose(result.radiated_power, (result.modes == cf.Mode.DOWNLINK) * net.dl_power)


@pytest.mark.parametrize(
    ("fields", "error", "words"),
    [
        ({"area_m": (1, 2, 3)}, ValueError, "area_m has 3 entries; .* or 2: one per side"),
        ({"area_m": (100, 0)}, ValueError, "an entry of area_m is 0.0"),
        ({"area_m": [[100, 50]]}, ValueError, "area_m has shape"),
        ({"area_m": "120x50"}, TypeError, "area_m is '120x50'"),
        ({"antennas": [4, 4]}, ValueError, "antennas has 2 entries; .* or 4: one per AP"),
        ({"antennas": [4, 4, 2.5, 4]}, ValueError, "antennas is 2.5; it must be a whole number"),
        ({"antennas": [4, 4, 0, 4]}, ValueError, "an entry of antennas is 0"),
        ({"dl_power_dbm": [20, 20, 200, 20]}, ValueError, "an entry of dl_power_dbm is 200"),
        ({"processing": "mmse"}, ValueError, "antennas that differ .* processing 'mmse'"),
        ({"schedule_on": "mmse"}, ValueError, "antennas that differ .* 'mmse'"),
        ({"rician": True}, ValueError, "antennas that differ .* rician"),
        ({"ue_noise_figure_db": 9, "noise_power_dbm": -90}, ValueError, "ue_noise_figure_db needs"),
        ({"ue_noise_figure_db": 90}, ValueError, "ue_noise_figure_db is 90.* within 60 dB"),
        ({"area_m": (300, 50), "ue_layout": "hotspots"}, ValueError, "hotspot_radius_m is 100"),
    ],
)
def test_bad_lists_and_combinations_are_refused(fields, error, words):
    with pytest.raises(error, match=words):
        cf.Scenario(**UNEQUAL | fields)


def test_the_report_sums_over_unequal_aps():
    alike, lines = (what_runs(cf.Scenario(**UNEQUAL, ue_noise_figure_db=db)) for db in (7, 17))
    assert "AP 10 to 30 dBm, noise -93.99 dBm, noise at the UEs -83.99 dBm" in lines[1]
    assert int(alike[2].split()[-2]) - int(lines[2].split()[-2]) == 10
    assert lines[6].endswith("17 antennas, a downlink budget of 30.8 dBm")


def test_a_study_sweeps_rectangles_and_keeps_the_identity_of_numbers(tmp_path, capsys):
    study = tmp_path / "halls.toml"
    study.write_text(
        'drops = 4\n[base]\npropagation = "3gpp-indoor"\nnum_aps = 2\nantennas = [2, 6]\n'
        "[sweep]\narea_m = [60, [120, 50], [30.5, 20]]\n"
    )
    out = str(tmp_path / "out")
    assert main(["run", str(study), "--out", out]) == 0
    assert "120x50" in capsys.readouterr().out
    for suffix in ("csv", "mat"):
        assert main(["export", out, str(tmp_path / f"all.{suffix}")]) == 0
    assert "30.5x20" in (tmp_path / "all.csv").read_text()
    results = cf.load(out)
    assert results.result(area_m=(120, 50)).scenario == results.result(area_m="120x50").scenario
    (case,) = cf.Study(base={"area_m": 60, "antennas": 2, "dl_power_dbm": 3}).cases
    assert json.loads(case.identity) == {"antennas": 2, "area_m": 60.0, "dl_power_dbm": 3.0}


@pytest.mark.parametrize("text", ["120,50", "120x50", "120 × 50", "[120, 50]"])
def test_a_flag_takes_a_list(text, tmp_path, capsys):
    flags = ["--area-m", text, "--num-aps", "2", "--antennas", "2,6", "--drops", "2"]
    assert main(["run", *flags, "--out", str(tmp_path)]) == 0
    assert "antennas=(2, 6), area_m=(120.0, 50.0)" in capsys.readouterr().out
