"""`solve`, batches of drops, and the outputs of a drop."""

import dataclasses

import numpy as np
import pytest

import cfduplex as cf
from cfduplex.simulation import simulate_networks

SMALL = {"num_aps": 10, "num_ues": 7, "pilot_length": 3, "area_m": 300}
URBAN = SMALL | {"propagation": "urban-micro"}
STEPS = [
    {},
    {"scheduler": "optimal", "objective": "proportional", "uplink_weight": 3},
    {"scheduler": "flip", "lsfd": True},
    {"processing": "mmse", "realizations": 12},
    {"processing": "mmse", "scheduler": "flip", "realizations": 12},
    {"processing": "mr-sampled", "realizations": 12},
    {"ul_power_exponent": -0.5, "dl_power_exponent": 0.5},
    {"power_control": "sum", "power_rounds": 3, "ul_power_exponent": -0.5},
    {"system": "tdd", "tdd_uplink_time": 0.3},
    {"system": "cellular-fd"},
]


@pytest.mark.parametrize("steps", STEPS, ids=str)
def test_solve_replays_any_drop(steps):
    result = cf.simulate(cf.Scenario(**URBAN, **steps), drops=3, seed=5, first_drop=2)
    nets = cf.Scenario(**URBAN).network(seed=5, drop=range(2, 5))
    together = cf.solve(nets, seed=5, drop=2, **steps)
    alone = cf.solve(nets[1], seed=5, drop=3, **steps)
    np.testing.assert_array_equal(together.modes, result.modes)
    np.testing.assert_array_equal(together.se, result.se)
    np.testing.assert_array_equal(alone.se, result.se[1])
    assert alone.sum_se == result.sum_se[1]
    final = cf.Scenario(**URBAN, **steps).network(seed=5, drop=3)
    np.testing.assert_array_equal(alone.network.ul_power, final.ul_power)
    np.testing.assert_array_equal(alone.network.dl_allocation, final.dl_allocation)
    np.testing.assert_allclose(
        result.radiated_power, together.evaluation.radiated_power, rtol=1e-12
    )
    np.testing.assert_array_equal(result.ul_power[1], final.ul_power * final.is_uplink)


def test_evaluate_replays_the_fading_of_a_drop():
    scenario = cf.Scenario(**URBAN, processing="mmse")
    result = cf.simulate(scenario, drops=4, seed=2)
    again = cf.evaluate(
        scenario.network(2, 3), result.modes[3], "mmse", realizations=200, seed=2, drop=3
    )
    np.testing.assert_array_equal(again.se, result.se[3])


@pytest.mark.parametrize("scheduler", ["exhaustive", "optimal"])
def test_a_bound_is_never_below_its_schedule(scheduler):
    result = cf.simulate(cf.Scenario(num_aps=10, scheduler=scheduler), drops=60)
    assert (result.upper_bound >= result.sum_se).all()


def test_solve_can_assign_new_pilots():
    net = cf.Scenario(**SMALL).network(seed=4, drop=2)
    for method in ("random", "per-cell"):
        drawn = cf.Scenario(**SMALL, pilot_allocation=method).network(seed=4, drop=2)
        solved = cf.solve(net, 4, 2, pilot_allocation=method).network
        assert (solved.pilots.tolist(), solved.pilot_length) == (
            drawn.pilots.tolist(),
            drawn.pilot_length,
        )


def test_solve_names_a_wrong_or_idle_keyword():
    net = cf.Scenario(**SMALL).network()
    with pytest.raises(TypeError, match="did you mean 'scheduler'"):
        cf.solve(net, schedular="flip")
    with pytest.raises(TypeError, match="does not take num_aps"):
        cf.solve(net, num_aps=3)
    with pytest.warns(UserWarning, match="node_limit has no effect"):
        cf.solve(net, node_limit=3)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"ap_layout": "random", "cluster_size": 3, "dl_power_exponent": 0.5},
        {"system": "cellular-tdd", "pilot_allocation": "per-cell", "num_aps": 2},
        {"angular_spread_deg": 15, "rician": True, "clustering": "per-pilot"},
        {"power_control": "max-min"},
    ],
    ids=str,
)
@pytest.mark.parametrize("drops", [range(3, 9), range(9, 0, -4), [2**64 - 1, 4]], ids=str)
def test_a_batch_holds_the_single_drops(fields, drops):
    scenario = cf.Scenario(**URBAN | fields)
    nets, (aps, ues) = scenario.network(7, drops), scenario.positions(7, drops)
    assert len(nets) == len(drops)
    for item, drop in enumerate(drops):
        one = scenario.network(7, drop)
        for field in dataclasses.fields(one):
            np.testing.assert_array_equal(getattr(nets[item], field.name), getattr(one, field.name))
        np.testing.assert_array_equal(aps[item], scenario.positions(7, drop)[0])
        np.testing.assert_array_equal(ues[item], scenario.positions(7, drop)[1])
    together, _, _, result = simulate_networks(scenario, 7, drops)
    np.testing.assert_array_equal(together.gain, nets.gain)
    assert result.sum_se[1] == cf.simulate(scenario, 1, 7, first_drop=drops[1]).sum_se[0]


@pytest.mark.parametrize(
    "drop", [range(0), [], [-1], range(-1, 3), range(10**9), range(2**64), [0.5]]
)
def test_a_wrong_batch_is_refused_at_once(drop):
    with pytest.raises(ValueError, match="drop"):
        cf.Scenario().network(1, drop)


def test_outputs_that_papers_plot():
    result = cf.simulate(cf.Scenario(**URBAN, bandwidth_hz=5e6, ul_power_dbm=10), drops=5)
    assert result.ul_se.sum() == pytest.approx(result.ul_sum_se.sum())
    assert len(result.dl_se) == (~result.is_uplink).sum()
    np.testing.assert_allclose(result.throughput_mbps, 5 * result.se)
    np.testing.assert_allclose(result.ul_power, np.where(result.is_uplink, 10, 0))
    np.testing.assert_allclose(result.radiated_power, np.where(result.modes == 2, 200, 0))
    assert result.power_converged is None
    assert not cf.simulate(cf.Scenario(system="fd", uplink_share=1), drops=1).radiated_power.any()
    controlled = cf.simulate(cf.Scenario(**URBAN, power_control="max-min"), drops=5)
    assert controlled.power_converged.all()
    assert ((controlled.power_gap >= 0) & (controlled.power_gap <= 1e-3)).all()
