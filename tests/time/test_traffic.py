"""Files that arrive and wait in queues."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import FADING, FEATURES, examples, networks, seeds

import cfduplex as cf
from cfduplex import reference
from cfduplex.evaluation import SCHEMES
from cfduplex.reference import traffic

SYSTEMS = ("dtdd", "tdd", "fd", "cellular-tdd", "cellular-fd")
URBAN = {"propagation": "urban-micro", "num_aps": 25, "num_ues": 12, "pilot_length": 8}
SHORT = {"duration_s": 0.15, "slot_ms": 1, "bandwidth_hz": 1e6, "file_bytes": 400}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_as_slot_by_slot(found, seed, rates_hz, choices):
    net = found.network
    rates = np.where(net.is_uplink, *rates_hz) * (True if net.active is None else net.active)
    times = [traffic.arrivals(seed, 0, ue, rate, 0.15) for ue, rate in enumerate(rates)]
    files, busy = traffic.run(times, choices, 150, 1e-3, 1e6, 3200)
    ue, delay, bits = (
        np.array([getattr(file, name) for file in files])
        for name in ("ue", "delay_s", "bits_served")
    )
    ue = ue.astype(int)
    total = functools.partial(np.bincount, ue, minlength=net.num_ues)
    counts, ours = np.maximum(total(), 1), found.traffic
    assert_array_equal(ours.num_files, total())
    assert_allclose(found.se, total(bits) / 0.15e6, rtol=1e-7, atol=1e-13)
    assert_allclose(ours.mean_delay_ms, 1e3 * total(delay) / counts, rtol=1e-9)
    assert_allclose(
        ours.file_throughput_mbps, total(bits / delay) / counts / 1e6, rtol=1e-7, atol=1e-11
    )
    assert ours.busy_share == pytest.approx(busy / 150)
    assert ours.carried_share == pytest.approx(bits.mean() / 3200 if files else 1)
    for prefix, is_uplink in (("ul", True), ("dl", False)):
        own = 1e3 * delay[net.is_uplink[ue] == is_uplink]
        for level in (50, 95, 99):
            expected = np.percentile(own, level, method="inverted_cdf") if len(own) else 0
            assert getattr(ours, f"{prefix}_delay_p{level}_ms") == pytest.approx(
                expected, rel=0.003, abs=1e-3
            )


@pytest.mark.kernel
@examples(0.3)
@given(
    networks(snr_db=(0, 30)),
    seeds,
    st.sampled_from([None, "DDDSU", "DU", "S", "U"]),
    st.sampled_from([(10, 10), (0, 40), (60, 5)]),
    st.sampled_from([{}, {"processing": "ppzf", "lsfd": True}]),
)
def test_tdd_matches_the_slot_by_slot_reference(net, seed, pattern, rates_hz, options):
    @functools.cache
    def one_way(active, mode):
        ues = np.array(active) & (net.is_uplink == (mode == 1))
        return cf.evaluate(replace(net, active=ues), mode, **options).se

    def choices(slot, active):
        both = np.array([one_way(tuple(active), mode) for mode in (1, 2)])
        return both if pattern is None else [traffic.PATTERN[pattern[slot % len(pattern)]]] @ both

    # At its first slot a UE's mean is 0, so equal SEs would tie.
    assume(net.gain.all())
    found = cf.solve(
        net, seed, system="tdd", arrival_rate_hz=rates_hz, tdd_pattern=pattern, **SHORT, **options
    )
    assert_as_slot_by_slot(found, seed, rates_hz, choices)


@pytest.mark.parametrize("cross", [0.001, 0.1, 10])
@pytest.mark.parametrize(("system", "mixed"), [("dtdd", [1, 2]), ("fd", [3, 3])])
def test_two_cells_match_the_slot_by_slot_reference(system, mixed, cross):
    net = cf.Network(
        gain=[[1, 0.01], [0.02, 0.7]],
        is_uplink=[True, False],
        pilots=[0, 1],
        pilot_power=10,
        ul_power=10,
        dl_power=10,
        ap_ap_gain=[[0, cross], [cross, 0]],
        ue_ue_gain=[[0, cross], [cross, 0]],
    )
    slots = [([True, False], [1, 1]), ([False, True], [2, 2]), ([True, True], mixed)]
    se = np.array([reference.evaluate(replace(net, active=ues), modes).se for ues, modes in slots])
    found = cf.solve(net, 7, system=system, arrival_rate_hz=300, **SHORT)
    assert_as_slot_by_slot(
        found, 7, (300, 300), lambda _, active: se if active.all() else se[:2][active]
    )


@pytest.mark.parametrize("load", [0.2, 0.5, 0.8])
def test_one_ue_is_an_m_d_1_queue(load):
    scenario = cf.Scenario(propagation="urban-micro", num_aps=4, num_ues=1, uplink_share=1)
    net = scenario.network()
    service_s = 4e6 / (20e6 * cf.evaluate(net, 1).sum_se)
    slot_ms = 1000 * service_s / 100
    found = cf.solve(
        net, arrival_rate_hz=load / service_s, duration_s=2e5 * service_s, slot_ms=slot_ms
    )
    expected_ms = 1000 * service_s * (1 + load / (2 * (1 - load)))
    assert found.traffic.mean_delay_ms[0] == pytest.approx(expected_ms + slot_ms, rel=0.03)
    assert found.traffic.busy_share == pytest.approx(load, rel=0.02)


@pytest.mark.kernel
@examples(0.4)
@given(
    networks(features=FEATURES + FADING, snr_db=(-40, 90)),
    st.sampled_from(sorted(SCHEMES)),
    st.sampled_from(SYSTEMS),
)
def test_any_network_carries_no_more_than_arrives(net, processing, system):
    options = {"processing": processing, "realizations": 4, "system": system}
    try:
        cf.solve(net, scheduler="strongest", **options)
    except ValueError:
        assume(False)
    found = cf.solve(net, arrival_rate_hz=15, **SHORT, **options)
    carried, offered = found.se * 0.15e6, 3200 * found.traffic.num_files
    assert (carried <= offered * (1 + 1e-12)).all()
    assert carried.sum() == pytest.approx(found.traffic.carried_share * offered.sum())
    assert np.isfinite(found.traffic.file_throughput_mbps).all()


def test_all_systems_get_the_same_poisson_arrivals_whatever_the_threads():
    settings = URBAN | {"arrival_rate_hz": (1, 3), "duration_s": 2}
    first, *others = (
        cf.simulate(cf.Scenario(**settings, system=system), 40, threads=2) for system in SYSTEMS
    )
    for other in others:
        assert_array_equal(other.num_files, first.num_files)
    for files, mean in (
        (first.num_files[first.is_uplink], 2),
        (first.num_files[~first.is_uplink], 6),
    ):
        assert files.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 240))
        assert files.var() == pytest.approx(mean, rel=0.3)
    later = cf.simulate(first.scenario, 3, first_drop=37, threads=1)
    for name, array in later.arrays.items():
        assert_array_equal(array, first.arrays[name][37:])
    solved = cf.solve(first.scenario.network(1, range(3)), arrival_rate_hz=(1, 3), duration_s=2)
    assert_array_equal(solved.traffic.mean_delay_ms, first.mean_delay_ms[:3])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"ap_ap_residual_db": 20},
        {"system": "fd"},
        {"system": "tdd", "processing": "ppzf"},
        {"processing": "ppzf", "lsfd": True},
        {"processing": "lp-mmse", "realizations": 32},
    ],
    ids=str,
)
def test_full_buffers_come_near_the_proportional_frame(settings):
    full, frame = (
        cf.simulate(cf.Scenario(**URBAN, **settings, **how), 4).geometric_mean_se.mean()
        for how in (
            {"arrival_rate_hz": 2000, "duration_s": 2},
            {"time_sharing": True, "objective": "proportional"},
        )
    )
    assert full == pytest.approx(frame, rel=0.03)


def test_an_overloaded_run_says_so_and_counts_its_unfinished_files():
    with pytest.warns(UserWarning, match="overloaded in 3 of 3 drops"):
        result = cf.simulate(cf.Scenario(**URBAN, arrival_rate_hz=500, duration_s=1), 3)
    assert (result.carried_share < 0.1).all()
    # Nearly all files wait from a uniform time to the end.
    assert result.mean_delay_ms.mean() == pytest.approx(500, rel=0.05)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("rate", [0, 0.3, (0, 1)])
def test_light_traffic_is_quiet_and_ues_without_files_have_zeros(system, rate):
    result = cf.simulate(
        cf.Scenario(**URBAN, system=system, arrival_rate_hz=rate, duration_s=1), 10
    )
    without = result.num_files == 0
    assert without.any()
    for array in (result.se, result.mean_delay_ms, result.file_throughput_mbps):
        assert not array[without].any()
    assert result.unserved_share.mean() < 0.05


def test_weights_favour_a_direction():
    scenario = cf.Scenario(**URBAN, system="tdd", arrival_rate_hz=2000, duration_s=1)
    plain, weighted = (cf.simulate(replace(scenario, uplink_weight=w), 2) for w in (None, 3))
    assert_allclose(weighted.ul_sum_se / plain.ul_sum_se, 1.5, rtol=0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"arrival_rate_hz": -1}, "arrival_rate_hz is -1"),
        ({"arrival_rate_hz": [1, 2, 3]}, "one per direction"),
        ({"arrival_rate_hz": 1e6}, "limit of files that may wait"),
        ({"duration_s": 1e6, "arrival_rate_hz": 0}, "slots in a drop"),
        ({"duration_s": 1e-5}, "slots in a drop"),
        ({"duration_s": float("nan")}, "duration_s"),
        ({"slot_ms": 0}, "slot_ms"),
        ({"file_bytes": 0}, "file_bytes"),
        ({"tdd_pattern": "DDXU"}, "consist of D, U and S"),
        ({"tdd_pattern": ""}, "tdd_pattern"),
        ({"time_sharing": True}, "time_sharing is not supported with arrival_rate_hz"),
        ({"power_control": "sum"}, "power_control is not supported with arrival_rate_hz"),
        ({"scheduler": lambda networks: 1}, "arrival_rate_hz needs scheduler"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=message):
        cf.Scenario(**{"arrival_rate_hz": 1} | settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"duration_s": 1},
        {"arrival_rate_hz": 1, "tdd_pattern": "DU"},
        {"arrival_rate_hz": 1, "objective": "proportional"},
        {"arrival_rate_hz": 1, "scheduler": "optimal"},
        {"arrival_rate_hz": 1, "system": "tdd", "tdd_uplink_time": 0.3},
    ],
)
def test_a_setting_without_effect_is_reported(settings):
    with pytest.warns(UserWarning, match=f"{[*settings][-1]} has no effect"):
        cf.Scenario(**settings)
