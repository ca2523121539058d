"""The schedulers: against the reference, brute force and their own promises."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import (
    CASES,
    CROSS_LINKS,
    FADING,
    FEATURES,
    batch_of,
    examples,
    networks,
    random_network,
    relabelled,
    seeds,
)

import cfduplex as cf
from cfduplex import _native, reference
from cfduplex.network import core_batch
from cfduplex.reference import mr, scheduling
from cfduplex.reference.network import expand

pytestmark = pytest.mark.kernel

METHODS = ("greedy", "bound", "local", "exhaustive", "optimal", "strongest", "flip")
ROUNDING = 1e-9
# Without these, no two candidates tie, so rounding cannot send a search down another path.
TIE_FREE = ("ap_ap_gain", "ue_ue_gain", "tx_antennas", "dl_allocation")


@st.composite
def problems(draw, **limits):
    """A network and the keyword arguments of an objective."""
    net = draw(networks(**limits))
    goal = {"objective": draw(st.sampled_from(["sum", "proportional"]))}
    if draw(st.booleans()):
        weights = np.random.default_rng(draw(seeds)).choice([0, 0.1, 1, 2.5, 30], net.num_ues)
        goal["weights"] = weights if weights.any() else weights + 2
    return net, goal


def assert_reports_its_modes(net, goal, found):
    full = expand(net)
    assert found.sum_se == pytest.approx(scheduling.value(full, found.modes), rel=ROUNDING)
    expected = scheduling.value(full, found.modes, **goal)
    assert found.objective_value == pytest.approx(expected, rel=ROUNDING, abs=0)


@examples(0.6)
@given(networks(features=FEATURES + FADING))
def test_each_greedy_step_is_the_best_and_its_cached_sums_are_fresh(net):
    full, modes = expand(net), np.zeros(net.num_aps, int)
    for ap, mode, sinr in _native.core.greedy_trace(core_batch(net)):
        best = scheduling.value(full, scheduling.extensions(modes)).max()
        assert modes[ap] == cf.Mode.OFF
        modes[ap] = mode
        assert scheduling.value(full, modes) >= best * (1 - ROUNDING)
        assert_allclose(sinr, mr.sinr(full, modes), rtol=1e-10, equal_nan=False)
    assert_array_equal(cf.schedule(net).modes, modes)


@given(problems(features=TIE_FREE + FADING))
def test_greedy_matches_the_reference(problem):
    net, goal = problem
    found, expected = cf.schedule(net, **goal), reference.schedule(net, **goal)
    assert_reports_its_modes(net, goal, found)
    assert found.objective_value == pytest.approx(expected.objective_value, rel=ROUNDING, abs=0)
    assert found.upper_bound == np.inf
    assert not found.is_optimal


@pytest.mark.parametrize("seed", range(20))
def test_bound_matches_the_reference(seed):
    features = TIE_FREE if seed % 2 else ()
    net = random_network(seed, 3 + seed, 24, pilot_length=2 + seed % 5, features=features)
    found = cf.schedule(net, "bound")
    assert_array_equal(found.modes, reference.schedule(net, "bound").modes)
    assert_reports_its_modes(net, {}, found)


@pytest.mark.parametrize(("share", "mode"), [(0, cf.Mode.DOWNLINK), (1, cf.Mode.UPLINK)])
@pytest.mark.parametrize("implementation", [cf, reference], ids=["core", "reference"])
def test_bound_gives_no_ap_to_a_direction_without_ues(implementation, share, mode):
    found = implementation.schedule(cf.Scenario(uplink_share=share).network(), "bound")
    assert_array_equal(found.modes, mode)
    assert found.sum_se > 1


@pytest.mark.parametrize("feature", FADING)
def test_bound_refuses_other_fading_by_name(feature):
    with pytest.raises(ValueError, match=r"'bound'.*correlation nor rician_factor"):
        cf.schedule(random_network(features=[feature]), "bound")


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("snr_db", [0, 15, 30])
def test_greedy_matches_the_reference_where_most_aps_wait_in_its_queues(snr_db, weighted):
    scenario = cf.Scenario(num_aps=45, ap_layout="random", num_ues=21, data_snr_db=snr_db)
    for drop in range(3):
        net = scenario.network(drop=drop)
        goal = {"weights": np.linspace(0.1, 9, 21)} if weighted else {}
        assert_array_equal(cf.schedule(net, **goal).modes, reference.schedule(net, **goal).modes)


@pytest.mark.parametrize("method", ["greedy", "flip"])
def test_where_one_more_ap_can_lower_a_leak(method):
    negative_terms = 0
    for seed in range(30):
        net = random_network(seed, 9, 7, pilot_length=1, snr_db=40, features=CROSS_LINKS + FADING)
        negative_terms += np.sum(mr.coherent_amplitudes(expand(net)).real < 0)
        assert_array_equal(cf.schedule(net, method).modes, reference.schedule(net, method).modes)
    assert negative_terms > 0


@given(problems(), st.booleans())
def test_local_is_a_local_optimum_and_never_below_greedy(problem, allow_off):
    net, goal = problem
    found = cf.schedule(net, "local", allow_off=allow_off, **goal)
    assert_reports_its_modes(net, goal, found)
    assert set(found.modes) <= ({0, 1, 2} if allow_off else {1, 2})
    assert found.objective_value >= cf.schedule(net, **goal).objective_value
    modes = found.modes.astype(int)
    moves = np.vstack([scheduling.single_moves(modes, allow_off), scheduling.pair_flips(modes)])
    best_move = scheduling.value(expand(net), moves, **goal).max()
    assert best_move <= found.objective_value * (1 + ROUNDING)


@given(problems(max_aps=9))
def test_exhaustive_matches_brute_force(problem):
    net, goal = problem
    found = cf.schedule(net, "exhaustive", **goal)
    assert_reports_its_modes(net, goal, found)
    expected = reference.schedule(net, "exhaustive", **goal).objective_value
    assert found.objective_value == pytest.approx(expected, rel=ROUNDING, abs=0)
    assert found.is_optimal
    assert found.upper_bound == pytest.approx(expected, rel=ROUNDING, abs=0)


@examples(3)
@given(problems(max_aps=13))
def test_optimal_equals_exhaustive(problem):
    net, goal = problem
    found, best = cf.schedule(net, "optimal", **goal), cf.schedule(net, "exhaustive", **goal)
    assert_reports_its_modes(net, goal, found)
    assert found.is_optimal
    assert found.objective_value == pytest.approx(best.objective_value, rel=ROUNDING, abs=0)
    assert found.upper_bound == pytest.approx(best.objective_value, rel=ROUNDING, abs=0)


def hard_networks(snr_db, count):
    """Heavy contamination, and cross links as strong as the wanted ones."""
    for seed in range(count):
        net = random_network(seed, 12, 10, pilot_length=1 + seed % 3, antennas=8, snr_db=snr_db)
        yield replace(net, ap_ap_gain=3 * net.ap_ap_gain)


@pytest.mark.parametrize("objective", ["sum", "proportional"])
def test_the_upper_bound_holds_at_any_node_limit_and_gap(objective):
    beaten_starts = 0
    for snr_db in range(-10, 61, 10):
        for net in hard_networks(snr_db, 25):
            best = cf.schedule(net, "exhaustive", objective=objective).objective_value
            start = cf.schedule(net, "local", objective=objective).objective_value
            beaten_starts += start < best * (1 - ROUNDING)
            for limit, gap in [(1, 0), (2, 0), (7, 0), (60, 0), (10**6, 0), (10**6, 0.2)]:
                options = {"node_limit": limit, "relative_gap": gap, "objective": objective}
                found = cf.schedule(net, "optimal", **options)
                assert found.nodes <= limit
                assert start <= found.objective_value <= found.upper_bound
                assert found.upper_bound >= best * (1 - ROUNDING)
                assert found.objective_value >= best * (1 - ROUNDING) or not found.is_optimal
                if limit == 10**6:
                    assert found.upper_bound <= found.objective_value * (1 + gap + ROUNDING)
    # Otherwise the starting schedule alone would pass.
    assert beaten_starts >= 5


@examples(0.4)
@given(problems(max_aps=7), seeds)
def test_the_reference_node_bound_covers_every_completion(problem, seed):
    net, goal = expand(problem[0]), problem[1]
    node = np.random.default_rng(seed).integers(3, size=len(net.gain))
    completions = np.where(node, node, scheduling.all_schedules(len(node)))
    best = scheduling.value(net, completions, **goal).max()
    assert scheduling.node_bound(net, node, **goal) >= best * (1 - ROUNDING)


@pytest.mark.parametrize("seed", range(3))
def test_the_reference_finds_the_optimum_with_correlated_rician_fading(seed):
    net = random_network(seed, 5, 6, features=FADING)
    best = cf.schedule(net, "exhaustive").sum_se
    assert reference.schedule(net, "optimal").sum_se == pytest.approx(best, rel=1e-9)


@given(problems())
def test_the_first_bound_is_at_least_as_tight_as_the_reference(problem):
    net, goal = problem
    root = scheduling.node_bound(expand(net), np.zeros(net.num_aps, int), **goal)
    assert cf.schedule(net, "optimal", node_limit=1, **goal).upper_bound <= root * (1 + ROUNDING)


@pytest.mark.parametrize("implementation", [cf, reference], ids=["core", "reference"])
def test_known_schedules(implementation):
    case = CASES["dtdd-mixed"]
    net = cf.Network(**case["network"])
    greedy = implementation.schedule(net)
    assert_array_equal(greedy.modes, case["greedy_modes"])
    assert greedy.sum_se == pytest.approx(case["greedy_sum_se"], rel=1e-12)
    for method in ("local", "exhaustive", "optimal"):
        found = implementation.schedule(net, method)
        assert found.sum_se == pytest.approx(case["optimal_sum_se"], rel=1e-12)


# `flip` takes the APs in the order of their labels.
@pytest.mark.parametrize("method", [name for name in METHODS if name != "flip"])
def test_relabelling_and_scaling_keep_the_schedule(method):
    net = random_network(5, 11, 14, features=TIE_FREE)
    modes = cf.schedule(net, method).modes
    other, aps, _ = relabelled(net, 0)
    assert_array_equal(cf.schedule(other, method).modes, modes[aps])
    names = ("gain", "ap_ap_gain", "ue_ue_gain", "noise_power")
    in_watts = replace(net, **{name: 1e-14 * getattr(net, name) for name in names})
    assert_array_equal(cf.schedule(in_watts, method).modes, modes)


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_equals_its_items_for_any_thread_count(method):
    batch = batch_of([random_network(seed) for seed in range(7)])
    one, three = (cf.schedule(batch, method, threads=threads) for threads in (1, 3))
    assert_array_equal(one.sum_se, three.sum_se)
    assert_array_equal(one.modes, three.modes)
    if method != "local":
        assert_array_equal(one.modes, reference.schedule(batch, method).modes)


@pytest.mark.parametrize("method", ["greedy", "bound"])
def test_ties_go_to_uplink(method):
    net = random_network()
    assert_array_equal(cf.schedule(replace(net, gain=0 * net.gain), method).modes, cf.Mode.UPLINK)


def test_ties_go_to_the_lower_index():
    net = random_network(0, 19, features=())
    equal_aps = replace(net, gain=np.tile(net.gain[0], (19, 1)), dl_power=10.0)
    assert [step[0] for step in _native.core.greedy_trace(core_batch(equal_aps))] == list(range(19))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "changes",
    [
        {"gain": np.zeros((6, 8))},
        {"ul_power": 0, "dl_power": 0},
        {"pilot_power": 0},
        {"serves": np.zeros((6, 8), bool)},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_network_that_carries_nothing_is_still_scheduled(method, changes):
    found = cf.schedule(replace(random_network(), **changes), method)
    assert found.sum_se == 0
    assert set(found.modes) <= {1, 2}


@pytest.mark.parametrize("method", ["greedy", "local", "exhaustive", "optimal", "flip"])
@pytest.mark.parametrize("snr_db", [-120, -60, 200])
def test_extreme_levels(method, snr_db):
    net = random_network(1, 7, snr_db=snr_db)
    assert_array_equal(cf.schedule(net, method).modes, reference.schedule(net, method).modes)
