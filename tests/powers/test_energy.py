"""Consumed power and bits per joule."""

import dataclasses
import warnings

import numpy as np
import pytest
from folders import chunk_files
from strategies import case_list

import cfduplex as cf
from cfduplex.reference.energy import consumed_power_w

URBAN = cf.Scenario(propagation="urban-micro")
SMALL = dataclasses.replace(URBAN, num_aps=9, num_ues=6, pilot_length=3, area_m=300)
MODEL = {
    "antenna_power_w": 0.3,
    "ap_power_w": 2.0,
    "backhaul_w_per_gbps": 7.0,
    "amplifier_efficiency": 0.25,
    "ue_power_w": 0.4,
    "bandwidth_hz": 5e6,
}
# All that is left is the radiated power, in watts.
RADIATED = dict.fromkeys(list(MODEL)[:5], 0) | {"amplifier_efficiency": 1}


def test_it_matches_the_published_code():
    case = case_list("energy")
    powers = ("pilot_power", "ul_power", "dl_power", "noise_power", "dl_allocation")
    in_mw = {name: 1e3 * np.array(case["network"][name]) for name in powers}
    net = cf.Network(**case["network"] | in_mw)
    given = {"scheduler": lambda nets: [case["modes"]], "ue_power_w": 0}
    solution = cf.solve(net, **given)
    assert solution.energy_efficiency == pytest.approx(case["energy_efficiency"], rel=1e-9)
    idle = cf.solve(net, **given, backhaul_w_per_gbps=0)
    assert idle.consumed_power_w == pytest.approx(case["power_without_traffic_w"], rel=1e-9)
    with pytest.warns(UserWarning, match="takes powers in milliwatts"):
        cf.solve(cf.Network(**case["network"]), ue_power_w=0)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"system": "fd", "tx_antennas": 6},
        {"system": "tdd", "tx_antennas": 6, "tdd_uplink_time": 0.2},
        {"system": "cellular-tdd", "tdd_uplink_time": 0.7},
        {"antennas": [1, 2, 3] * 3, "ul_power_exponent": -0.5},
        {"scheduler": "local", "allow_off": True, "power_control": "sum"},
        {"processing": "p-mmse", "realizations": 8},
        {"scheduler": lambda nets: np.tile([0, 1, 2], (len(nets), 3))},
    ],
    ids=lambda fields: " ".join(fields),
)
def test_one_slot_matches_the_reference(fields):
    scenario = dataclasses.replace(SMALL, **MODEL, **fields)
    result = cf.simulate(scenario, 4)
    time = scenario.tdd_uplink_time
    uplink, downlink = (1, 1) if time is None else (time, 1 - time)
    radiated = uplink * result.ul_power.sum(1) + downlink * result.radiated_power.sum(1)
    for drop, row in enumerate(zip(result.modes, radiated, result.sum_se, strict=True)):
        net = scenario.network(drop=drop)
        expected = consumed_power_w(net, *row, takes_turns=time is not None, **MODEL)
        assert result.consumed_power_w[drop] == pytest.approx(expected, rel=1e-12)
    assert np.allclose(result.energy_efficiency * result.consumed_power_w, 5 * result.sum_se)


@pytest.mark.parametrize("system", ["dtdd", "tdd", "fd"])
def test_a_frame_counts_each_slot_by_its_share(system):
    net = dataclasses.replace(SMALL, system=system).network(drop=1)
    frame = {"system": system, "time_sharing": True, "objective": "proportional"}
    solution = cf.solve(net, **frame, **RADIATED)
    total = 0
    for share, modes, active in zip(
        solution.frame.shares, solution.frame.modes, solution.frame.active, strict=True
    ):
        slot = cf.evaluate(dataclasses.replace(net, active=active), modes)
        total += share * (slot.radiated_power.sum() + np.sum(net.ul_power * active * net.is_uplink))
    assert solution.consumed_power_w == pytest.approx(total / 1e3, rel=1e-9)
    antennas = cf.solve(net, **frame, **RADIATED | {"antenna_power_w": 1}).consumed_power_w
    assert antennas - total / 1e3 == pytest.approx(9 * (8 if system == "fd" else 4))


def test_traffic_radiates_only_while_it_is_busy():
    lone = cf.Scenario(
        propagation="urban-micro", num_aps=1, num_ues=1, uplink_share=1, area_m=100,
        arrival_rate_hz=1, duration_s=5, **RADIATED,
    )  # fmt: skip
    result = cf.simulate(lone, 5)
    assert np.all((result.busy_share > 0) & (result.busy_share < 1))
    assert np.allclose(result.consumed_power_w, 0.1 * result.busy_share)
    with warnings.catch_warnings(action="ignore"):
        silent = cf.simulate(dataclasses.replace(SMALL, arrival_rate_hz=1e-9, duration_s=1), 1)
    assert silent.consumed_power_w == pytest.approx(9 * (4 * 0.2 + 0.825) + 6 * 0.1)
    assert silent.energy_efficiency == 0


def test_it_needs_powers_in_dbm():
    result = cf.simulate(cf.Scenario(), 1)
    assert result.consumed_power_w is None
    assert result.energy_efficiency is None
    assert cf.solve(SMALL.network()).energy_efficiency is None
    with pytest.warns(UserWarning, match="ap_power_w has no effect: it needs powers in dBm"):
        cf.Scenario(ap_power_w=1)
    with pytest.raises(ValueError, match=r"'energy' needs.*dBm"):
        cf.Scenario(power_control="energy", min_se=1)


def test_energy_without_floors_warns():
    with pytest.warns(UserWarning, match="without floors.*set min_se"):
        dataclasses.replace(SMALL, power_control="energy")
    with pytest.warns(UserWarning, match="without floors.*set min_se"):
        cf.optimize_power(SMALL.network(), cf.Mode.FULL_DUPLEX, "energy")


@pytest.mark.parametrize("system", ["dtdd", "tdd", "fd"])
def test_the_search_raises_the_efficiency_that_is_reported(system):
    nets = dataclasses.replace(SMALL, system=system).network(drop=range(6))
    settings = {"system": system, "min_se": 0.1, **MODEL}
    settings |= {"tdd_uplink_time": 0.3} if system == "tdd" else {}
    found = cf.solve(nets, power_control="energy", **settings)
    assert np.allclose(found.schedule.objective_value, found.energy_efficiency, rtol=1e-9)
    for other in ("sum", "least-power"):
        worse = cf.solve(nets, power_control=other, **settings)
        assert np.all(found.energy_efficiency > 0.999 * worse.energy_efficiency)
    fewer = cf.solve(nets, power_control="energy", scheduler="auto", allow_off=True, **settings)
    assert np.all(fewer.se >= 0.1)
    assert np.all((fewer.modes == cf.Mode.OFF).any(axis=1))
    assert np.all(fewer.energy_efficiency > found.energy_efficiency)


def test_switching_off_gains_70_percent_under_floors():
    saving = dataclasses.replace(
        URBAN, scheduler="auto", power_control="energy", min_se=0.5, allow_off=True
    )
    result = cf.simulate(saving, 10)
    assert np.all(result.se >= 0.5)
    assert result.energy_efficiency.mean() > 1.7 * cf.simulate(URBAN, 10).energy_efficiency.mean()
    with pytest.raises(
        ValueError, match=r"allow_off needs.*'auto' with the power_control 'energy'"
    ):
        dataclasses.replace(saving, power_control="sum")


def test_studies_estimate_it_and_resume_drops_that_lack_it(tmp_path):
    study = cf.Study(base=SMALL, drops=6)
    results = cf.run_study(study, tmp_path)
    expected = cf.simulate(SMALL, 8)
    for name in ("consumed_power_w", "energy_efficiency"):
        mean = getattr(expected, name)[:6].mean()
        assert results.summary()[0][f"mean_{name}"] == pytest.approx(mean)
        assert results.estimate(quantity=name).value == pytest.approx(mean)
    for path in chunk_files(tmp_path):
        with np.load(path) as chunk:
            older = {
                n: chunk[n] for n in chunk if n not in ("consumed_power_w", "energy_efficiency")
            }
        np.savez(path, **older)
    assert cf.load(tmp_path).summary()[0]["mean_energy_efficiency"] is None
    resumed = cf.run_study(dataclasses.replace(study, drops=8), tmp_path)
    assert resumed.computed_drops == 2
    assert np.array_equal(resumed.result().se, expected.se)
    assert resumed.result().energy_efficiency is None
    with pytest.raises(ValueError, match="does not record it"):
        resumed.estimate(quantity="energy_efficiency")
