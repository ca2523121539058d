"""Users' functions as steps of the pipeline."""

import dataclasses
import functools
import pickle
import sys
import types

import numpy as np
import pytest

import cfduplex as cf
from cfduplex.functions import MissingFunction, function_name

URBAN = {"num_aps": 9, "num_ues": 6, "pilot_length": 3, "area_m": 300, "propagation": "urban-micro"}


def greedy(nets):
    return cf.schedule(nets).modes


def sequential(nets):
    return cf.assign_pilots(
        nets.gain, pilot_power=100, pilot_length=3, noise_power=nets.noise_power
    )


def best_powers(nets, modes):
    return cf.optimize_power(nets, modes)


@pytest.mark.parametrize("wrap", [lambda function: function, cf.per_network])
@pytest.mark.parametrize(
    ("own", "built_in", "rest"),
    [
        ({"scheduler": greedy}, {}, {"processing": "mmse", "realizations": 8}),
        ({"scheduler": greedy}, {}, {"ul_power_exponent": -0.5, "power_control": "sum"}),
        ({"pilot_allocation": sequential}, {}, {"clustering": "per-pilot"}),
        ({"power_control": best_powers}, {"power_control": "sum"}, {}),
        ({"power_control": best_powers}, {"power_control": "sum"}, {"system": "tdd"}),
        ({"power_control": lambda nets, modes: (None, None)}, {}, {"dl_power_exponent": 0.5}),
    ],
)
def test_a_function_that_does_the_same_gives_the_same(wrap, own, built_in, rest):
    own = {name: wrap(function) for name, function in own.items()}
    mine, theirs = (cf.Scenario(**URBAN, **rest, **steps) for steps in (own, built_in))
    result, expected = (cf.simulate(one, 5, seed=3, first_drop=2) for one in (mine, theirs))
    np.testing.assert_array_equal(result.modes, expected.modes)
    for name in ("se", "ul_power", "radiated_power"):
        np.testing.assert_allclose(getattr(result, name), getattr(expected, name), 1e-12, 1e-12)
    np.testing.assert_allclose(mine.network(3, 4).ul_power, theirs.network(3, 4).ul_power)
    steps = {name: value for name, value in rest.items() if name != "clustering"}
    net = cf.Scenario(**URBAN, clustering=rest.get("clustering", "strongest")).network(3, 4)
    solution = cf.solve(net, 3, 4, **own, **steps)
    np.testing.assert_allclose(solution.se, expected.se[2], 1e-12, 1e-12)
    assert isinstance(solution.sum_se, float)


def test_own_pilots_move_the_clusters():
    scenario = cf.Scenario(
        **URBAN, clustering="per-pilot", pilot_allocation=lambda nets: 0 * nets.pilots
    )
    net = scenario.network()
    assert not net.pilots.any()
    np.testing.assert_array_equal(
        net.serves, cf.per_pilot_clusters(net.gain, net.pilots, net.is_uplink)
    )


def test_random_choices_do_not_depend_on_the_split():
    @cf.per_network
    def coin(net, rng):
        return rng.integers(1, 3, net.num_aps)

    scenario = cf.Scenario(**URBAN, scheduler=coin)
    whole = cf.simulate(scenario, 6, seed=9).modes
    np.testing.assert_array_equal(cf.simulate(scenario, 2, seed=9, first_drop=4).modes, whole[4:])
    assert len(np.unique(whole, axis=0)) == 6
    assert not np.array_equal(cf.simulate(scenario, 6, seed=10).modes, whole)


def test_a_function_gets_what_it_names_in_blocks():
    seen = []

    def western_uplink(nets, ap_positions_m, ue_positions_m, drops, border_m):
        seen.append((drops, ue_positions_m))
        return np.where(ap_positions_m[..., 0] < border_m, cf.Mode.UPLINK, cf.Mode.DOWNLINK)

    scenario = cf.Scenario(**URBAN, scheduler=functools.partial(western_uplink, border_m=100))
    done = []
    result = cf.simulate(scenario, 3000, first_drop=5, progress=done.append)
    assert [drop for drops, _ in seen for drop in drops] == list(range(5, 3005))
    assert done == [2048, 3000]
    np.testing.assert_array_equal(seen[1][1][0], scenario.positions(drop=2053)[1])
    assert ((result.modes == cf.Mode.UPLINK).sum(axis=1) == 3).all()
    assert repr(scenario).endswith("scheduler=western_uplink)")
    with pytest.raises(ValueError, match="asks for ap_positions_m"):
        cf.solve(scenario.network(), scheduler=scenario.scheduler)


@pytest.mark.parametrize(
    ("field", "function", "words"),
    [
        ("scheduler", lambda nets: np.ones(9), r"shape \(9,\); it must be \(4, 9\)"),
        ("scheduler", lambda nets: None, "None"),
        ("scheduler", lambda nets: np.full((4, 9), 4), "from 0 to 3"),
        ("scheduler", lambda nets: np.full((4, 9), np.nan), "nan"),
        ("scheduler", lambda nets: np.ones((4, 9), bool), "booleans"),
        ("pilot_allocation", lambda nets: nets.pilots + 1, "from 0 to 2"),
        ("power_control", lambda nets, modes: nets.ul_power, "pair"),
        ("power_control", lambda nets, modes: (2 * nets.ul_power, None), "budget of 100"),
        ("power_control", lambda nets, modes: (np.nan * nets.ul_power, None), "ul_power.*NaN"),
        ("power_control", lambda nets, modes: (None, np.full((4, 9, 6), 50)), "budget of 200"),
        ("power_control", lambda nets, modes: (None, -nets.gain), "dl_allocation"),
    ],
)
def test_a_wrong_answer_is_refused(field, function, words):
    with pytest.raises(
        (ValueError, TypeError), match=f"{field} '<lambda>', on drops 2 to 5.*{words}"
    ):
        cf.simulate(cf.Scenario(**URBAN, **{field: function}), 4, first_drop=2)


def test_powers_in_single_precision_may_round_over_the_budget():
    def equal_shares(nets, modes):
        return np.float32(100.00001), np.full(nets.gain.shape, 200 / 6 * (1 + 1e-7), np.float32)

    net = cf.Scenario(**URBAN, power_control=equal_shares).network()
    assert net.ul_power.max() == 100
    assert net.dl_allocation.sum(axis=1) == pytest.approx(200, rel=1e-12)


def test_an_error_keeps_its_type_and_names_the_drops():
    with pytest.raises(ZeroDivisionError, match="scheduler '<lambda>', on drop 0: division"):
        cf.simulate(cf.Scenario(scheduler=lambda nets: 1 / 0), 1)


def test_what_cannot_work_is_refused_at_once():
    with pytest.raises(TypeError, match=r"scheduler .* 'rng'.* rngs"):
        cf.Scenario(scheduler=lambda nets, rng: None)
    with pytest.raises(TypeError, match=r"power_control .* \(networks, modes\)"):
        cf.Scenario(power_control=lambda nets: None)
    with pytest.raises(ValueError, match="power_rounds needs a built-in"):
        cf.Scenario(scheduler=greedy, power_control="sum", power_rounds=2)


def test_a_missing_function_still_gives_the_networks():
    scenario = cf.Scenario(**URBAN, scheduler=MissingFunction("mine"))
    plain = dataclasses.replace(scenario, scheduler="greedy")
    np.testing.assert_array_equal(
        scenario.network(1, range(3)).gain, plain.network(1, range(3)).gain
    )
    assert function_name(scenario.scheduler) == "mine"
    with pytest.raises(ValueError, match="only the name of the function 'mine'"):
        cf.simulate(scenario, 1)


@pytest.mark.parametrize("drops", [5, URBAN["num_ues"]])
def test_one_power_for_each_network_is_not_taken_for_one_per_ue(drops):
    rising = cf.per_network(lambda net, modes, drop: (1.0 + drop, None))
    nets = cf.Scenario(**URBAN, power_control=rising).network(1, range(drops))
    np.testing.assert_array_equal(nets.ul_power, np.outer(1 + np.arange(drops), np.ones(6)))


def test_a_function_may_reuse_its_arrays():
    modes, powers = np.empty(64, int), np.empty(32)

    def schedule(net):
        modes[:] = cf.schedule(net, "strongest").modes
        return modes

    def control(net, modes, drop):
        powers[:] = 1 + drop
        return powers, None

    steps = {"scheduler": cf.per_network(schedule), "power_control": cf.per_network(control)}
    result = cf.simulate(cf.Scenario(**steps), 4)
    assert (result.modes == cf.simulate(cf.Scenario(scheduler="strongest"), 4).modes).all()
    assert result.ul_power.max(axis=1).tolist() == [1, 2, 3, 4]


def alternate(net):
    return 1 + np.arange(net.num_aps) % 2


def test_a_decorated_function_can_be_pickled(monkeypatch):
    module = types.ModuleType("policies")
    monkeypatch.setitem(sys.modules, "policies", module)
    source = "@cf.per_network\ndef policy(net): return alternate(net)"
    vars(module).update(cf=cf, alternate=alternate)
    exec(source, vars(module))
    for _ in range(2):
        scenario = cf.Scenario(scheduler=module.policy)
        assert pickle.loads(pickle.dumps(scenario)) == scenario


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
@pytest.mark.parametrize("wrap", [cf.per_network, lambda function: function])
def test_an_annotation_may_exist_only_for_type_checkers(wrap):
    def scheduler(net: Unimported) -> Unimported:  # noqa: F821
        return cf.schedule(net).modes

    result = cf.simulate(cf.Scenario(scheduler=wrap(scheduler)), 2)
    assert (result.modes == cf.simulate(cf.Scenario(), 2).modes).all()


def test_a_function_can_schedule_on_the_fading_of_its_drops():
    def on_mmse(nets, seed, drops):
        options = {"processing": "mmse", "realizations": 8, "seed": seed, "drop": drops}
        return cf.schedule(nets, "flip", **options).modes

    fields = {"num_aps": 16, "propagation": "urban-micro", "processing": "mmse", "realizations": 8}
    own = cf.simulate(cf.Scenario(scheduler=on_mmse, **fields), 6, seed=4, first_drop=9)
    built_in = cf.simulate(cf.Scenario(scheduler="flip", **fields), 6, seed=4, first_drop=9)
    assert (own.se == built_in.se).all()

    nets = built_in.scenario.network(4, [14, 9])
    replayed = cf.evaluate(nets, own.modes[[5, 0]], "mmse", realizations=8, seed=4, drop=[14, 9])
    assert (replayed.se == own.se[[5, 0]]).all()
    with pytest.raises(ValueError, match="drop has 3 entries; it must have 2"):
        cf.solve(nets, drop=[1, 2, 3])


def test_a_seed_with_a_default_is_the_functions_own():
    def scheduler(nets, seed=77):
        assert seed == 77
        return cf.schedule(nets).modes

    assert cf.simulate(cf.Scenario(scheduler=scheduler), 1).sum_se[0] > 0
