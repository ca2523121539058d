"""Power control for the scheme in use, and under floors."""

import dataclasses
import importlib.util
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import (
    FADING,
    FEATURES,
    SLOT_FEATURES,
    case_list,
    examples,
    networks_with_modes,
)

import cfduplex as cf
from cfduplex import reference

SPEC = importlib.util.spec_from_file_location(
    "floor_solvers", Path(__file__).parents[2] / "bench" / "floor_solvers.py"
)
solvers = importlib.util.module_from_spec(SPEC)
SPEC.loader.exec_module(solvers)

URBAN = cf.Scenario(propagation="urban-micro")
SMALL = dataclasses.replace(URBAN, num_aps=6, num_ues=6, pilot_length=3, area_m=300)
CLUSTERED = dataclasses.replace(
    URBAN, num_aps=16, num_ues=10, pilot_length=4, area_m=400, clustering="per-pilot"
)
CLOSED = [{}, {"lsfd": True}, {"lsfd": "n-opt"}, {"processing": "ppzf", "lsfd": True}]
RELEASED = ("sum", "proportional", "max-min")
FLOORED = ("sum", "proportional", "least-power", "energy")


def fair_case(scenario, drop):
    net = scenario.network(drop=drop)
    return net, cf.schedule(net, objective="proportional").modes


def highest_floor(net, modes, **scheme):
    return cf.evaluate(cf.optimize_power(net, modes, "max-min", **scheme), modes, **scheme).se.min()


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **keywords)


def test_least_power_matches_the_cone_program():
    case = case_list("least-power")
    net, modes = cf.Network(**case["network"]), case["modes"]
    powered = cf.optimize_power(net, modes, "least-power", min_se=case["min_se"])
    evaluation = cf.evaluate(powered, modes)
    assert 1 - 1e-6 < solvers.radiated(powered, evaluation) / case["total_power"] < 1.002
    assert np.all(evaluation.se >= case["min_se"])
    assert np.allclose(powered.ul_power[:4], case["ul_power"][:4], rtol=0.02)


@pytest.mark.parametrize("scheme", [CLOSED[0], CLOSED[3]], ids=str)
@pytest.mark.parametrize(
    ("objective", "share"), [("sum", 0), ("max-min", 0), *((name, 0.6) for name in FLOORED)]
)
def test_it_comes_close_to_the_best_start_of_slsqp(objective, share, scheme):
    ratios = []
    for drop in range(1, 5):
        net, modes = fair_case(SMALL, drop)
        floor = share * highest_floor(net, modes, **scheme)
        powered = cf.optimize_power(net, modes, objective, min_se=floor, **scheme)
        value, se = solvers.scores(powered, modes, objective, **scheme)
        assert np.all(se >= floor)
        ratios.append(value / solvers.best_of_slsqp(net, modes, objective, floor, 2, **scheme))
    if objective in ("least-power", "max-min"):
        assert np.allclose(ratios, 1, atol=0.005)
    assert np.mean(ratios) > 0.99


def test_a_direction_falls_silent_where_that_gives_the_best_sum():
    net, modes = fair_case(SMALL, 14)
    found, one_way = (
        cf.evaluate(
            cf.optimize_power(net, modes, weights=weights, processing="ppzf"), modes, "ppzf"
        ).sum_se
        for weights in (None, 1.0 * ~net.is_uplink)
    )
    assert found > 0.999 * one_way


@examples(1)
@given(
    networks_with_modes(max_aps=9, max_ues=9, features=(*FEATURES, *FADING, *SLOT_FEATURES[::2])),
    st.sampled_from(RELEASED),
    st.sampled_from([True, "n-opt"]),
)
def test_with_lsfd_it_optimizes_the_reported_se(case, objective, lsfd):
    net, modes = case
    solution = quietly(
        cf.solve,
        net,
        scheduler=lambda nets: np.broadcast_to(modes, nets.gain.shape[:2]),
        power_control=objective,
        lsfd=lsfd,
    )
    # The schedule has the SE as the search saw it.
    assert solution.schedule.sum_se == pytest.approx(solution.sum_se, rel=1e-6, abs=1e-12)
    before = cf.evaluate(net, modes, lsfd=lsfd).se
    served = solution.se > 0
    if objective == "sum":
        assert solution.sum_se >= before.sum() * (1 - 1e-6)
    elif objective == "max-min" and served.any():
        assert solution.se[served].min() >= before[served].min() * (1 - 1e-6)
    elif objective == "proportional":
        assert np.log((solution.se + 1e-12) / (before + 1e-12)).sum() > -1e-6


@examples(1)
@given(
    networks_with_modes(max_aps=9, max_ues=9, features=(*FEATURES, *FADING, *SLOT_FEATURES[::2])),
    st.sampled_from(FLOORED),
    st.sampled_from([False, True]),
    st.floats(0.01, 0.99),
)
def test_floors_that_the_start_meets_are_kept(case, objective, lsfd, share):
    net, modes = case
    start = reference.evaluate(net, modes, lsfd=lsfd).se
    floors = share * start * (start > 1e-9)
    powered = quietly(cf.optimize_power, net, modes, objective, min_se=floors, lsfd=lsfd)
    assert np.all(reference.evaluate(powered, modes, lsfd=lsfd).se >= floors * (1 - 1e-9))
    assert np.all(powered.ul_power <= net.ul_power)
    with np.errstate(divide="ignore"):
        after, before = (solvers.scores(n, modes, objective, lsfd=lsfd)[0] for n in (powered, net))
    assert after >= before * (1 - 1e-6)


@pytest.mark.parametrize("scheme", CLOSED, ids=str)
@pytest.mark.parametrize("objective", FLOORED)
def test_floors_are_met_up_to_the_max_min_level_and_shared_beyond(objective, scheme):
    net, modes = fair_case(CLUSTERED, 0)
    highest = highest_floor(net, modes, **scheme)
    within = cf.optimize_power(net, modes, objective, min_se=0.99 * highest, **scheme)
    assert cf.evaluate(within, modes, **scheme).se.min() >= 0.99 * highest
    with pytest.warns(
        UserWarning, match="floors are not met, so the powers raise the lowest share"
    ):
        beyond = cf.optimize_power(net, modes, objective, min_se=2 * highest, **scheme)
    assert cf.evaluate(beyond, modes, **scheme).se.min() == pytest.approx(highest, rel=0.01)


def test_unequal_floors_get_equal_shares():
    net, modes = fair_case(SMALL, 1)
    floors = np.array([10, 20, 30, 0, 20, 10.0])
    powered = quietly(cf.optimize_power, net, modes, "least-power", min_se=floors)
    se = cf.evaluate(powered, modes).se
    assert se[3] == 0
    assert np.ptp(np.log(np.delete(se, 3) / np.delete(floors, 3))) < 0.01


def test_a_floor_holds_for_a_weight_of_zero():
    net, modes = fair_case(SMALL, 1)
    floored, free = (
        cf.evaluate(cf.optimize_power(net, modes, weights=[0, 1, 1, 0, 1, 1], min_se=floor), modes)
        for floor in (0.2, None)
    )
    assert np.all(floored.se >= 0.2)
    assert np.all(free.se[[0, 3]] == 0)


def test_a_ue_without_an_ap_misses_its_floor_and_spares_the_others():
    net = SMALL.network(drop=1)
    with pytest.warns(UserWarning, match="floors are not met"):
        powered = cf.optimize_power(net, cf.Mode.UPLINK, "least-power", min_se=0.2)
    se = cf.evaluate(powered, cf.Mode.UPLINK).se
    assert se == pytest.approx(0.2 * net.is_uplink, rel=0.01)


@pytest.mark.parametrize("system", ["dtdd", "tdd", "fd", "cellular-tdd"])
@pytest.mark.parametrize("objective", FLOORED)
def test_meets_min_se_tells_of_the_reported_se(system, objective):
    times = {"tdd_uplink_time": 0.3} if "tdd" in system and system != "dtdd" else {}
    base = dataclasses.replace(SMALL, system=system, **times)
    floor = float(
        np.median(cf.simulate(dataclasses.replace(base, power_control="max-min"), 20).lowest_se)
    )
    scenario = dataclasses.replace(base, power_control=objective, min_se=floor)
    with pytest.warns(UserWarning, match="floors are not met in 10 of 20 drops"):
        result = cf.simulate(scenario, 20)
    assert np.array_equal(result.meets_min_se, result.lowest_se >= floor)
    again = quietly(cf.simulate, scenario, 1, first_drop=13)
    assert np.array_equal(again.se[0], result.se[13])


@pytest.mark.parametrize("lsfd", [False, True, "n-opt"])
@pytest.mark.parametrize("processing", ["l-mmse", "lp-mmse"])
def test_the_local_schemes_gain_and_meet_floors(processing, lsfd):
    spread = {"angular_spread_deg": 15, "rician": True} if lsfd == "n-opt" else {}
    net, modes = fair_case(dataclasses.replace(CLUSTERED, **spread), 2)
    scheme = {"processing": processing, "lsfd": lsfd, "realizations": 1000}
    for objective in RELEASED:
        own, for_mr = (cf.optimize_power(net, modes, objective, **used) for used in (scheme, {}))
        after, *others = (
            solvers.scores(n, modes, objective, **scheme)[0] for n in (own, for_mr, net)
        )
        assert after > max(others)
    scheme["realizations"] = 20_000
    floor = 0.5 * highest_floor(net, modes, **scheme | {"realizations": 200})
    powered = cf.optimize_power(net, modes, "least-power", min_se=floor, **scheme)
    assert cf.evaluate(powered, modes, **scheme).se == pytest.approx(floor, rel=0.03)


def test_a_batch_has_the_fading_of_its_drops():
    nets = CLUSTERED.network(drop=range(3))
    modes = cf.schedule(nets).modes
    scheme = {"processing": "lp-mmse", "realizations": 16, "seed": 4}
    batch = cf.optimize_power(nets, modes, drop=5, **scheme)
    same, other = (cf.optimize_power(nets[2], modes[2], drop=drop, **scheme) for drop in (7, 5))
    assert np.array_equal(batch.dl_allocation[2], same.dl_allocation)
    assert not np.allclose(batch.dl_allocation[2], other.dl_allocation)


def test_auto_chooses_the_modes_for_the_floors():
    flip, auto = (
        quietly(
            cf.simulate,
            dataclasses.replace(URBAN, scheduler=name, power_control="sum", min_se=1),
            60,
        )
        for name in ("flip", "auto")
    )
    assert auto.meets_min_se.mean() > max(flip.meets_min_se.mean(), 0.9)
    assert np.all(auto.meets_min_se >= flip.meets_min_se)
    assert auto.sum_se.mean() > 60
    assert np.all(auto.lowest_se[auto.meets_min_se] >= 1)


@pytest.mark.parametrize(
    ("objective", "keywords", "words"),
    [
        ("least-power", {}, "needs min_se"),
        ("max-min", {"min_se": 1}, "min_se is not supported with the objective 'max-min'"),
        ("least-power", {"min_se": 1, "weights": [1] * 6}, "(?=.*weights).*'least-power'"),
        ("sum", {"min_se": -1}, "min_se"),
        ("sum", {"min_se": np.nan}, "min_se"),
        ("sum", {"min_se": [1, 1]}, "min_se"),
        ("sum", {"processing": "p-mmse"}, "'p-mmse'.*ul_power_exponent"),
    ],
)
def test_bad_arguments_are_named(objective, keywords, words):
    with pytest.raises(ValueError, match=words):
        cf.optimize_power(*fair_case(SMALL, 0), objective, **keywords)
    with pytest.raises(ValueError, match=words):
        dataclasses.replace(SMALL, power_control=objective, **keywords)


@pytest.mark.parametrize("floor", [1e-300, 1e-9, 50, 1e6])
@pytest.mark.parametrize("scheme", [{}, {"processing": "lp-mmse", "lsfd": True}], ids=str)
def test_extreme_floors_give_finite_powers(floor, scheme):
    for objective in FLOORED:
        scenario = dataclasses.replace(
            SMALL, scheduler="auto", power_control=objective, min_se=floor, **scheme
        )
        result = quietly(cf.simulate, scenario, 2)
        assert np.all(result.meets_min_se == (floor < 1))
        assert np.all(result.lowest_se > 0.5 * min(floor, 0.1))
        assert np.isfinite(result.energy_efficiency).all()
