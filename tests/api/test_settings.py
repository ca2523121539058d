"""Each setting does something, warns or is refused, and ordinary scenarios stay quiet."""

import dataclasses
import math
import pickle
import warnings
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import cfduplex as cf
from cfduplex.evaluation import SCHEMES, Processing
from cfduplex.scheduling import SCHEDULERS, ScheduleMethod
from cfduplex.settings import manual
from cfduplex.settings.groups import EnergySettings, Propagation
from cfduplex.settings.propagation import MODELS
from cfduplex.settings.table import SETTINGS, changed_fields, names_in
from cfduplex.what_runs import what_runs

SMALL = {"num_aps": 8, "num_ues": 10, "pilot_length": 3, "area_m": 300}
URBAN = SMALL | {"propagation": "urban-micro"}
PLACES = np.random.default_rng(1).uniform(0, 300, (10, 2))
OTHER_VALUES = {
    "system": "fd",
    "num_aps": 6,
    "antennas": 2,
    "tx_antennas": 7,
    "num_ues": 7,
    "cluster_size": 2,
    "clustering": "per-pilot",
    "tdd_uplink_time": 0.3,
    "area_m": 400,
    "wrap_around": None,  # The opposite of the base's.
    "ap_layout": "random",
    "ap_positions_m": PLACES[:8] / 2,
    "ue_layout": "hotspots",
    "ue_positions_m": PLACES / 2,
    "num_hotspots": 2,
    "hotspot_radius_m": 30,
    "hotspot_share": 0.4,
    "uplink_share": 0.3,
    "uplink_regions": [(0, 0, 150, 300, 0.6)],
    "propagation": "three-slope",
    "path_loss_exponent": 3,
    "reference_distance_m": 20,
    "carrier_hz": 2e9,
    "ap_height_m": 7,
    "ue_height_m": 2,
    "shadowing_db": 2,
    "correlated_shadowing": False,
    "angular_spread_deg": 10,
    "rician": True,
    "gain_db": np.full((8, 10), -90),
    "ap_ap_gain_db": np.full((8, 8), -70),
    "ue_ue_gain_db": np.full((10, 10), -70),
    "ap_ap_residual_db": 10,
    "ap_ap_level_db": -20,
    "ue_ue_residual_db": 10,
    "ue_ue_level_db": -20,
    "self_interference_db": -20,
    "pilot_snr_db": 30,
    "data_snr_db": 25,
    "ul_snr_db": 25,
    "dl_snr_db": 25,
    "pilot_power_dbm": 10,
    "ul_power_dbm": 10,
    "dl_power_dbm": 10,
    "bandwidth_hz": 5e6,
    "noise_figure_db": 3,
    "ue_noise_figure_db": 3,
    "noise_power_dbm": -85,
    "pilot_allocation": "random",
    "pilot_length": 12,
    "coherence_length": 100,
    "pilot_threshold": 1e-30,
    "pilot_iterations": 0,
    "pilot_cells": 2,
    "scheduler": "bound",
    "objective": "proportional",
    "weights": [20, 1, 0.1, 1, 5, 0, 1, 9, 1, 0.1],
    "uplink_weight": 30,
    "allow_off": True,
    "node_limit": 0,
    "relative_gap": 10,
    "schedule_on": "mmse",
    "schedule_realizations": 2,
    "time_sharing": True,
    "min_se": 2,
    "min_tdd_share": 1.2,
    "arrival_rate_hz": 0.3,
    "file_bytes": 1e5,
    "duration_s": 0.3,
    "slot_ms": 3,
    "tdd_pattern": "DDSU",
    "ul_power_exponent": -0.5,
    "dl_power_exponent": -0.5,
    "power_control": "proportional",
    "power_rounds": 4,
    "processing": "mmse",
    "lsfd": True,
    "realizations": 9,
    "regularization": 0.3,
    "null_share": 0.2,
    "sampling": "fast",
    "antenna_power_w": 0.5,
    "ap_power_w": 3,
    "backhaul_w_per_gbps": 2,
    "amplifier_efficiency": 0.2,
    "ue_power_w": 1,
}
BASES = {
    "default": SMALL,
    "urban": URBAN,
    "hall": SMALL | {"propagation": "3gpp-indoor", "area_m": (120, 100), "antennas": [2, 6] * 4},
    "tdd": URBAN | {"system": "tdd"},
    "fd": URBAN | {"system": "fd"},
    "cellular": URBAN | {"system": "cellular-fd"},
    "uplink only": SMALL | {"system": "fd", "uplink_share": 1},
    "downlink only": SMALL | {"system": "fd", "uplink_share": 0},
    "own SNRs": SMALL | {"ul_snr_db": 30, "dl_snr_db": 30},
    "placed": URBAN
    | {"area_m": 1000, "ap_positions_m": 3 * PLACES[:8] + 5, "ue_positions_m": 3 * PLACES[::-1]},
    "hotspots": URBAN | {"ue_layout": "hotspots", "uplink_regions": [(0, 0, 300, 300, 0.5)]},
    "optimal": URBAN | {"scheduler": "optimal", "pilot_allocation": "iterative"},
    "strongest": URBAN | {"scheduler": "strongest", "pilot_allocation": "per-cell"},
    "given": {"pilot_length": 3, "gain_db": np.random.default_rng(1).uniform(-110, -80, (8, 10))},
    "ppzf": URBAN | {"processing": "ppzf"},
    "frames": URBAN | {"time_sharing": True, "min_tdd_share": 0.9},
    "traffic": URBAN | {"system": "tdd", "arrival_rate_hz": 2, "duration_s": 1},
    "flip on mmse": URBAN | {"scheduler": "flip", "processing": "mmse", "realizations": 8},
}


def outcome(fields, name=""):
    warnings.filterwarnings("ignore", "the .*link has UEs but no AP")
    result = cf.simulate(cf.Scenario(**fields), drops=8, threads=1)
    if name in names_in(EnergySettings):
        return np.asarray(result.consumed_power_w).tolist()
    return [result.se.round(10).tolist(), result.modes.tolist(), result.upper_bound.tolist()]


def test_every_field_is_tried():
    assert list(OTHER_VALUES) == list(SETTINGS) == [f.name for f in dataclasses.fields(cf.Scenario)]


@pytest.mark.parametrize("base", BASES.values(), ids=BASES)
def test_changing_a_field_changes_the_result_warns_or_is_refused(base):
    with warnings.catch_warnings(action="error"):
        before = outcome(base)
    wraps = base.get("propagation") == "urban-micro" and "ap_positions_m" not in base
    for name, value in (OTHER_VALUES | {"wrap_around": not wraps}).items():
        if isinstance(value, str | bool) and getattr(cf.Scenario(**base), name) == value:
            continue
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                has_changed = outcome(base | {name: value}, name) != (
                    outcome(base, name) if name in names_in(EnergySettings) else before
                )
            except ValueError as error:
                assert name in str(error) or str(value) in str(error)  # noqa: PT017
                continue
        is_called_idle = any(f"{name} has no effect" in str(one.message) for one in caught)
        # An idle power can still switch all others to dBm, which has a warning of its own.
        assert has_changed != is_called_idle or (has_changed and len(caught) == 2), name


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"hotspot_share": 0.5}, "hotspot_share has no effect.*'hotspots'"),
        ({"realizations": 50}, "realizations has no effect"),
        ({"node_limit": 5}, "node_limit has no effect.*'optimal'"),
        ({"tdd_uplink_time": 0.3}, "tdd_uplink_time has no effect.*'tdd'"),
        ({"data_snr_db": 5, "ul_snr_db": 9, "dl_snr_db": 9}, "data_snr_db has no effect"),
        ({"bandwidth_hz": 20e6}, "bandwidth_hz switches all powers to dBm"),
        ({"noise_figure_db": 5}, "noise_figure_db switches all powers to dBm"),
        ({"propagation": "urban-micro", "data_snr_db": 20}, r"-7\d dB with data_snr_db;"),
        ({"propagation": "urban-micro", "data_snr_db": 114}, "with pilot_snr_db unset;"),
        ({"propagation": "three-slope", "pilot_snr_db": 112}, "with data_snr_db unset;"),
        ({"propagation": "urban-micro", "ul_power_dbm": 100}, "with ul_power_dbm;"),
    ],
)
def test_a_surprise_gives_one_warning_at_the_users_line(fields, words):
    with pytest.warns(UserWarning, match=words) as caught:
        scenario = dataclasses.replace(cf.Scenario(), **fields)
    assert [one.filename for one in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        cf.simulate(pickle.loads(pickle.dumps(scenario)), drops=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "fields",
    [
        {"propagation": "urban-micro", "data_snr_db": 114, "pilot_snr_db": 114},
        {"propagation": "three-slope", "bandwidth_hz": 10e6, "dl_power_dbm": 30},
        {"propagation": "urban-micro", "noise_power_dbm": -94},
        {"system": "cellular-fd", "num_aps": 4, "antennas": 64, "data_snr_db": -10},
        {"data_snr_db": 60, "pilot_snr_db": 60},
        {"system": "tdd", "power_control": "sum", "uplink_weight": 2},
        {"system": "tdd", "scheduler": "greedy", "realizations": 200},
    ],
)
def test_ordinary_scenarios_are_quiet(fields):
    assert cf.simulate(cf.Scenario(**fields), drops=1).sum_se > 0


def test_a_value_past_its_range_is_refused_by_name():
    applying = [SMALL | extra for extra in ({}, {"ue_layout": "hotspots"}, {"system": "tdd"})]
    applying += [SMALL | {"system": "fd", "processing": "mmse", "pilot_allocation": "per-cell"}]
    applying += [SMALL | {"scheduler": "optimal", "power_control": "sum"}]
    applying += [SMALL | {"schedule_on": "mmse", "pilot_allocation": "iterative"}]
    applying += [SMALL | {"propagation": "3gpp-umi"}]
    for name, row in SETTINGS.items():
        if row.within and math.isfinite(row.within[1]):
            messages = []
            for base in applying:
                try:
                    with warnings.catch_warnings(action="ignore"):
                        cf.Scenario(**base | {name: row.within[1] + 1})
                except ValueError as error:
                    messages.append(str(error))
            assert any(message.startswith(f"{name} is ") for message in messages), name


def test_noise_power_dbm_is_the_noise():
    scenario = cf.Scenario(propagation="urban-micro", noise_power_dbm=-90)
    assert scenario.network().noise_power == pytest.approx(1e-9)
    with pytest.raises(ValueError, match=r"noise_figure_db needs noise_power_dbm"):
        dataclasses.replace(scenario, noise_figure_db=5)


def test_flip_chooses_on_the_processing_unless_told_otherwise():
    following = dataclasses.replace(cf.Scenario(), scheduler="flip", processing="mmse")
    told = dataclasses.replace(following, schedule_on="mr")
    assert (following.schedule_on, told.schedule_on) == ("mmse", "mr")
    assert following == dataclasses.replace(following, schedule_on="mmse") != told
    assert "schedule_on" not in changed_fields(following)
    assert cf.Scenario(**changed_fields(told)) == told
    copy = pickle.loads(pickle.dumps(following))
    assert dataclasses.replace(copy, scheduler="greedy") == cf.Scenario(processing="mmse")


def test_the_report_says_what_runs():
    lines = what_runs(cf.Scenario(propagation="urban-micro", processing="mmse"))
    assert "urban-micro" in lines[0]
    assert "UE 20 dBm" in lines[1]
    assert any(f"uplink {snr} dB" in lines[2] for snr in (20, 21, 22))
    assert "chosen on mr" in lines[4]
    assert "set scheduler to auto" in lines[4]
    assert "uplink -12 dB" in what_runs(cf.Scenario())[2]
    assert "not on" not in what_runs(cf.Scenario(scheduler="flip", processing="mmse"))[4]


def test_the_type_hints_and_the_manual_follow_the_tables():
    assert set(get_args(Processing)) == set(SCHEMES)
    assert set(get_args(ScheduleMethod)) == set(SCHEDULERS)
    assert get_args(Propagation) == tuple(MODELS)
    page = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")
    assert page.partition(manual.MARK)[2] == manual.tables()
