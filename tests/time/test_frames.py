"""Frames: slots that share the time."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import FADING, FEATURES, examples, networks

import cfduplex as cf
from cfduplex import reference
from cfduplex.evaluation import SCHEMES
from cfduplex.reference import frames

SYSTEMS = ("dtdd", "tdd", "fd", "cellular-tdd", "cellular-fd")
URBAN = {"propagation": "urban-micro", "num_aps": 25, "num_ues": 12, "pilot_length": 8}
TINY = {"propagation": "urban-micro", "num_aps": 5, "num_ues": 6, "pilot_length": 4, "area_m": 280}
FAIR = {"time_sharing": True, "objective": "proportional"}
NO_LOSS = {"time_sharing": True, "min_tdd_share": 1}
ZERO_FORCING = {"processing": "ppzf", "lsfd": True}
CLOSED_FORMS = st.sampled_from([{}, {"lsfd": True}, {"processing": "ppzf"}])

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def geometric_mean(se):
    return np.exp(np.log(se + 1e-12).mean(axis=-1))


@pytest.mark.kernel
@examples(0.5)
@given(
    networks(snr_db=(-20, 50)),
    st.sampled_from(SYSTEMS),
    st.sampled_from([FAIR, NO_LOSS]),
    CLOSED_FORMS,
)
def test_the_se_is_the_mean_of_the_reference_over_the_slots(net, system, goal, options):
    found = cf.solve(net, system=system, **goal, **options)
    frame = found.frame
    assert frame.shares.sum() == pytest.approx(1, abs=1e-12)
    assert (frame.shares > 0).all()
    assert (np.diff(frame.shares) <= 0).all()
    during = [
        reference.evaluate(replace(found.network, active=active), modes, **options)
        for modes, active in zip(frame.modes, frame.active, strict=True)
    ]
    assert_allclose(frame.se, [one.se for one in during], rtol=1e-7, atol=1e-14)
    assert_allclose(found.se, frame.shares @ frame.se, rtol=1e-12)
    assert_array_equal(found.modes, np.bitwise_or.reduce(frame.modes))
    assert net.active is None or not frame.active[:, ~net.active].any()
    if system.endswith("tdd") and system != "dtdd":
        assert (frame.modes == frame.modes[:, :1]).all()
    if frame.active.any():
        assert set(frame.modes.flat) <= ({3} if system.endswith("fd") else {1, 2})


@pytest.mark.kernel
@examples(0.5)
@given(
    networks(snr_db=(-20, 50)), st.sampled_from(SYSTEMS), CLOSED_FORMS, st.sampled_from([None, 0.3])
)
def test_a_whole_tdd_share_is_always_met(net, system, options, uplink_time):
    options = options | {"tdd_uplink_time": uplink_time}
    plain = cf.solve(net, system="cellular-tdd" if "cellular" in system else "tdd", **options)
    found = cf.solve(net, system=system, **NO_LOSS, **options)
    assert found.meets_min_se
    assert (found.se >= plain.se * (1 - 1e-7) - 1e-15).all()


@pytest.mark.parametrize("options", [{}, ZERO_FORCING, {"cluster_size": 4}], ids=str)
@pytest.mark.parametrize("residual", [0, 20, 40])
@pytest.mark.parametrize("system", ["dtdd", "fd"])
def test_a_frame_is_no_worse_than_that_of_tdd_or_one_slot(system, residual, options):
    def run(**settings):
        scenario = cf.Scenario(**URBAN, **options, ap_ap_residual_db=residual, **settings)
        return cf.simulate(scenario, 10)

    fair = run(system=system, **FAIR).geometric_mean_se * (1 + 1e-7)
    assert (fair >= run(system="tdd", **FAIR).geometric_mean_se).all()
    assert (
        fair >= run(system=system, scheduler="auto", objective="proportional").geometric_mean_se
    ).all()
    floored = {"time_sharing": True, "min_tdd_share": 0.8}
    assert (
        run(system=system, **floored).sum_se * (1 + 1e-5) >= run(system="tdd", **floored).sum_se
    ).all()
    free = run(system=system, time_sharing=True)
    assert (free.sum_se * (1 + 1e-9) >= run(system=system, scheduler="auto").sum_se).all()
    assert (free.num_slots == 1).all()


@pytest.mark.kernel
@pytest.mark.parametrize("options", [{}, ZERO_FORCING], ids=str)
@pytest.mark.parametrize("residual", [10, 25])
def test_frames_come_within_a_per_cent_of_the_best_of_all_slots(residual, options):
    scenario = cf.Scenario(
        **TINY, ap_layout="random", ap_ap_residual_db=residual, ue_ue_residual_db=10
    )
    fair, floored = [], []
    for net in scenario.network(3, range(12)):
        se = frames.all_slots(net, lambda one, modes: cf.evaluate(one, modes, **options).se)
        floors = cf.solve(net, system="tdd", **options).se
        fair.append(
            geometric_mean(cf.solve(net, **FAIR, **options).se) / frames.geometric_mean_bound(se)
        )
        floored.append(
            cf.solve(net, **NO_LOSS, **options).sum_se / frames.best_sum(se, np.ones(6), floors)
        )
    assert min(np.mean(fair), np.mean(floored)) >= 0.99
    assert max(fair + floored) <= 1 + 1e-5


def test_zero_forcing_gains_a_third_over_tdd_while_nobody_loses():
    plain, found = (
        cf.simulate(cf.Scenario(propagation="urban-micro", **ZERO_FORCING, **settings), 8)
        for settings in ({"system": "tdd"}, NO_LOSS)
    )
    assert (found.se >= plain.se * (1 - 1e-7)).all()
    assert found.sum_se.mean() >= 1.3 * plain.sum_se.mean()


def test_floors_out_of_reach_are_recorded_and_their_lowest_share_is_raised():
    floors = np.array([30.0, 10, 20, 0, 5, 30])
    shares = []
    for net in cf.Scenario(**TINY, ap_layout="random").network(2, range(6)):
        with pytest.warns(UserWarning, match="floors are not met"):
            found = cf.solve(net, time_sharing=True, min_se=floors)
        assert found.meets_min_se is False
        se = frames.all_slots(net, lambda one, modes: cf.evaluate(one, modes).se)
        lowest = (found.se[floors > 0] / floors[floors > 0]).min()
        shares.append(lowest / frames.highest_share_of_floors(se, floors))
    assert 0.99 <= np.mean(shares) <= 1 + 1e-6


def test_meets_min_se_tells_the_drops_apart():
    result = cf.simulate(cf.Scenario(**URBAN, time_sharing=True, min_se=1.3), 30)
    assert 0 < result.meets_min_se.sum() < 30
    assert_array_equal(result.meets_min_se, result.lowest_se >= 1.3 * (1 - 1e-7))


def test_a_ue_out_of_reach_costs_the_others_nothing_of_their_floors():
    net = cf.Scenario(**URBAN).network()
    found = cf.solve(replace(net, gain=net.gain * (np.arange(12) > 0)), **FAIR, min_se=0.2)
    assert not found.meets_min_se
    assert found.se[1:].min() >= 0.2 * (1 - 1e-7)


def test_weights_move_the_time():
    net = cf.Scenario(**URBAN).network()
    uplink = [
        cf.solve(net, system="tdd", **FAIR, **weights).frame
        for weights in ({"uplink_weight": 3}, {"weights": 1 + 2.0 * net.is_uplink})
    ]
    for frame in uplink:
        assert frame.shares[frame.modes[:, 0] == 1].sum() == pytest.approx(0.75)


@pytest.mark.kernel
@examples(0.4)
@given(
    networks(features=FEATURES + FADING, snr_db=(-40, 90)),
    st.sampled_from(sorted(SCHEMES)),
    st.sampled_from(SYSTEMS),
    st.sampled_from([FAIR, NO_LOSS]),
)
def test_any_network_that_can_be_evaluated_gets_a_frame(net, processing, system, goal):
    options = {"processing": processing, "realizations": 4}
    try:
        cf.solve(net, system=system, scheduler="strongest", **options)
    except ValueError:
        assume(False)
    found = cf.solve(net, seed=5, drop=2, system=system, **goal, **options)
    assert found.meets_min_se
    assert np.isfinite(found.se).all()
    slot = replace(found.network, active=found.frame.active[0])
    during = cf.evaluate(slot, found.frame.modes[0], seed=5, drop=2, **options)
    assert_allclose(found.frame.se[0], during.se, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("processing", ["lp-mmse", "p-mmse"])
def test_sampled_floors_hold_within_the_error_on_other_realizations(processing):
    net = cf.Scenario(**URBAN, clustering="per-pilot").network()
    floors = 0.95 * cf.solve(net, system="tdd", processing=processing).se
    found = cf.solve(net, time_sharing=True, min_se=floors, processing=processing)
    assert found.meets_min_se
    misses = (floors - found.se) / found.evaluation.se_error
    # On the realizations that it was chosen on, a floor that binds would be met exactly.
    assert 0.01 < np.abs(misses).min() < 3
    assert misses.max() < 4


def test_a_drop_depends_on_neither_threads_nor_the_drops_before_it():
    steps = NO_LOSS | {"processing": "lp-mmse", "realizations": 8}
    result = cf.simulate(cf.Scenario(**URBAN, **steps), 4, threads=1)
    nets = cf.Scenario(**URBAN).network(1, range(4))
    batch = cf.solve(nets, **steps, threads=2)
    assert_array_equal(batch.se, result.se)
    assert_array_equal(batch.frame.num_slots, result.num_slots)
    assert_allclose(np.einsum("bs,bsk->bk", batch.frame.shares, batch.frame.se), result.se)
    alone = cf.solve(nets[3], drop=3, **steps)
    assert_array_equal(alone.frame.modes, batch.frame.modes[3, : result.num_slots[3]])


def test_own_pilots_work_within_frames():
    def pilots(networks, drops):
        return cf.Scenario(**URBAN).network(drop=drops).pilots

    own, built_in = (
        cf.Scenario(**URBAN, **NO_LOSS, pilot_allocation=one) for one in (pilots, "sequential")
    )
    for name, array in cf.simulate(own, 3).arrays.items():
        assert_array_equal(array, cf.simulate(built_in, 3).arrays[name])
    alone = cf.solve(own.network(), **NO_LOSS, pilot_allocation=pilots)
    assert_array_equal(alone.frame.shares, cf.solve(own.network(), **NO_LOSS).frame.shares)


def test_a_radiated_power_is_that_while_the_ap_sends():
    found = cf.solve(cf.Scenario(**URBAN).network(), **FAIR)
    assert_allclose(found.evaluation.radiated_power, 200 * ((found.modes & 2) != 0))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"power_control": "sum"}, "power_control is not supported with time_sharing"),
        ({"scheduler": lambda networks: 1}, "time_sharing needs scheduler and power_control not"),
        ({"power_control": lambda networks, modes: 1}, "time_sharing needs scheduler and power"),
        ({"min_se": -1}, "min_se is -1"),
        ({"min_se": float("nan")}, "min_se is NaN"),
        ({"min_se": [1, 2]}, "min_se has 2 entries"),
        ({"min_tdd_share": float("inf")}, "min_tdd_share is inf"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(settings, message):
    with pytest.raises(ValueError, match=message):
        cf.Scenario(**FAIR, **settings)
    with pytest.raises(ValueError, match=message):
        cf.solve(cf.Scenario().network(), **FAIR, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time_sharing": True}, "gives one slot"),
        ({"time_sharing": True, "min_se": 0}, "gives one slot"),
        ({"min_se": 1}, "min_se has no effect"),
        ({"min_tdd_share": 1}, "min_tdd_share has no effect"),
        (FAIR | {"scheduler": "optimal"}, "scheduler has no effect"),
        (FAIR | {"schedule_on": "mmse"}, "schedule_on has no effect"),
        (FAIR | {"system": "tdd", "tdd_uplink_time": 0.2}, "tdd_uplink_time has no effect"),
    ],
)
def test_surprises_are_warned_of(settings, message):
    with pytest.warns(UserWarning, match=message):
        cf.Scenario(**settings)
    with pytest.warns(UserWarning, match=message):
        cf.solve(cf.Scenario(num_aps=9, num_ues=4).network(), **settings)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("system", SYSTEMS)
def test_ordinary_frames_are_quiet(system):
    for goal in (FAIR | {"uplink_weight": 2}, NO_LOSS | {"tdd_uplink_time": 0.4}):
        assert cf.simulate(cf.Scenario(**URBAN, **goal, system=system), 4).lowest_se.min() > 0
