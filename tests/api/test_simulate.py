"""`simulate`: repeatable drops, the result's fields, progress and Ctrl-C."""

import dataclasses
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cfduplex as cf

SMALL = {"num_aps": 10, "num_ues": 13, "pilot_length": 4}
SCENARIOS = {
    "default": cf.Scenario(),
    "hotspots": cf.Scenario(
        **SMALL,
        propagation="three-slope",
        ap_layout="random",
        ue_layout="hotspots",
        uplink_regions=[(0, 0, 500, 500, 0.9)],
        pilot_allocation="iterative",
        scheduler="local",
        allow_off=True,
    ),
    "clusters": cf.Scenario(
        **SMALL, propagation="urban-micro", cluster_size=3, scheduler="optimal", lsfd=True
    ),
    "fair": cf.Scenario(
        **SMALL, scheduler="exhaustive", objective="proportional", weights=range(1, 14)
    ),
    "bound": cf.Scenario(**SMALL, scheduler="bound", pilot_allocation="random"),
    "cells": cf.Scenario(
        num_aps=4, system="cellular-fd", pilot_allocation="per-cell", pilot_length=1
    ),
    "sampled": cf.Scenario(**SMALL, system="tdd", processing="mr-sampled", realizations=10),
}
ARRAYS = [field.name for field in dataclasses.fields(cf.Result)][3:]


@pytest.mark.kernel
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_drop_has_the_same_bits_for_any_thread_count_and_split(name):
    scenario = SCENARIOS[name]
    whole = cf.simulate(scenario, 150, seed=9, threads=1)
    threaded = [cf.simulate(scenario, 150, seed=9, threads=threads) for threads in (2, 7, None)]
    parts = [
        cf.simulate(scenario, drops, seed=9, threads=2, first_drop=first)
        for first, drops in [(0, 1), (1, 66), (67, 1), (68, 82)]
    ]
    for field in ARRAYS:
        expected = getattr(whole, field)
        assert_array_equal(np.concatenate([getattr(part, field) for part in parts]), expected)
        for result in threaded:
            assert_array_equal(getattr(result, field), expected)
    assert len(np.unique(whole.sum_se)) == 150
    assert not np.isin(cf.simulate(scenario, 150, seed=10).sum_se, whole.sum_se).any()


@pytest.mark.kernel
@pytest.mark.parametrize("name", ["default", "hotspots", "clusters", "fair", "bound"])
def test_the_public_calls_on_scenario_network_repeat_the_drop(name):
    scenario = SCENARIOS[name]
    result = cf.simulate(scenario, 6, seed=2, first_drop=40)
    options = {key: getattr(scenario, key) for key in ("objective", "weights", "allow_off")}
    for row in range(6):
        net = scenario.network(seed=2, drop=40 + row)
        found = cf.schedule(net, scenario.scheduler, **options)
        assert_array_equal(result.modes[row], found.modes)
        assert_array_equal(result.se[row], cf.evaluate(net, found.modes, lsfd=scenario.lsfd).se)
        assert result.is_optimal[row] == found.is_optimal
        assert result.upper_bound[row] == pytest.approx(found.upper_bound, rel=1e-12)


def test_the_uplink_weight_follows_each_drop_s_directions():
    scenario = cf.Scenario(**SMALL, uplink_weight=4, weights=range(1, 14))
    result = cf.simulate(scenario, 10)
    for drop in range(10):
        weights = np.arange(1, 14) * np.where(result.is_uplink[drop], 4, 1)
        expected = cf.schedule(scenario.network(1, drop), weights=weights).modes
        assert_array_equal(result.modes[drop], expected)


def test_the_result_s_summaries():
    result = cf.simulate(cf.Scenario(**SMALL), 50)
    assert result.se.shape == (50, 13)
    assert result.modes.shape == (50, 10)
    assert_allclose(result.sum_se, result.se.sum(axis=1))
    assert_allclose(result.ul_sum_se, (result.se * result.is_uplink).sum(axis=1))
    assert_allclose(result.dl_sum_se, result.sum_se - result.ul_sum_se, atol=1e-13)
    assert_allclose(result.jain_index, 1 / (1 + result.se.var(1) / result.se.mean(1) ** 2))
    assert np.mean(result.se < result.se_5th_percentile) == pytest.approx(0.05, abs=1 / 650)


@pytest.mark.kernel
@pytest.mark.parametrize("scheduler", ["greedy", "bound", "local", "exhaustive", "optimal"])
@pytest.mark.parametrize(
    "fields",
    [{"num_aps": 1}, {"num_ues": 1}, {"uplink_share": 0}, {"uplink_share": 1}, {"pilot_length": 1}],
    ids=str,
)
def test_edge_scenarios(scheduler, fields):
    scenario = cf.Scenario(**{**SMALL, **fields}, scheduler=scheduler)
    result = cf.simulate(scenario, 5)
    assert np.all(np.isfinite(result.se))
    assert result.sum_se[4] == cf.evaluate(scenario.network(1, 4), result.modes[4]).sum_se
    assert scheduler == "bound" or np.all(result.sum_se > 0)


def test_progress_rises_to_the_total_and_may_stop_the_run():
    counts = []
    cf.simulate(cf.Scenario(), 3000, progress=counts.append)
    assert counts == sorted(counts)
    assert counts[-1] == 3000

    def stop(finished):
        raise LookupError(finished)

    with pytest.raises(LookupError) as stopped:
        cf.simulate(cf.Scenario(**SMALL, scheduler="exhaustive"), 10**6, progress=stop)
    assert stopped.value.args[0] < 10**6


# Each of these would run far longer than the test waits.
ENDLESS = {
    "drops": "cf.simulate(cf.Scenario(num_aps=256, num_ues=256), 10**5, threads=2)",
    "one drop": "cf.simulate(cf.Scenario(processing='mr-sampled', realizations=10**8), 2)",
    "signal level": "cf.evaluate(net, 3, 'mr-sampled', realizations=10**8)",
    "mmse": "cf.evaluate(net, 3, 'mmse', realizations=10**8)",
    "mmse schedule": "cf.schedule(net, processing='mmse', realizations=2000)",
    "power": "cf.simulate(cf.Scenario(num_aps=2000, num_ues=2000, system='fd', data_snr_db=50,"
    " power_control='max-min'), 2)",
    "optimal": "cf.schedule(cf.Scenario(num_aps=400, num_ues=100, data_snr_db=60, pilot_snr_db=60)"
    ".network(), 'optimal', node_limit=10**15)",
    "exhaustive": "cf.schedule(cf.Scenario(num_aps=26, num_ues=999).network(), 'exhaustive')",
    "one pilot": "cf.simulate(cf.Scenario(num_aps=1024, num_ues=4096, **one_pilot), 1)",
    "lsfd": "cf.simulate(cf.Scenario(num_aps=400, num_ues=400, cluster_size=390, lsfd=True,"
    " **one_pilot), 100)",
}


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
@pytest.mark.parametrize("name", ENDLESS)
def test_ctrl_c_stops_long_work(name):
    script = f"""
import signal
import cfduplex as cf
signal.signal(signal.SIGINT, signal.default_int_handler)
net = cf.Scenario(num_aps=200, data_snr_db=60, pilot_snr_db=60).network()
one_pilot = dict(system="tdd", uplink_share=1, pilot_length=1)
try:
    print("started", flush=True)
    {ENDLESS[name]}
except KeyboardInterrupt:
    print(cf.simulate(cf.Scenario(), 2).se.shape)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            assert child.stdout.readline() == "started\n"
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=5)[0] == "(2, 32)\n"
        finally:
            child.kill()
