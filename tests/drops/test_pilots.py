"""The pilot allocators."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from strategies import FADING_CASES, examples, networks, random_network, seeds

import cfduplex as cf
from cfduplex import reference
from cfduplex.network import per_pilot_clusters

pytestmark = pytest.mark.kernel

METHODS = ("sequential", "iterative", "random", "per-cell", "greedy")


def settings_of(net):
    return {name: getattr(net, name) for name in ("pilot_power", "pilot_length", "noise_power")}


def deviations(net, pilots):
    """α of each UE at its strongest AP."""
    values = []
    for ue, ap in enumerate(net.gain.argmax(axis=0)):
        energies = net.pilot_length * net.pilot_power * net.gain[ap]
        received = energies[pilots == pilots[ue]].sum() + net.noise_power
        values.append(np.sqrt(energies[ue] * net.gain[ap, ue] / received))
    return np.array(values)


@pytest.mark.parametrize("method", METHODS)
@given(networks(max_ues=40, features=("zeros",)), seeds)
def test_matches_the_reference(method, net, seed):
    options = {**settings_of(net), "seed": seed}
    expected = reference.assign_pilots(net.gain, method, **options)
    assert_array_equal(cf.assign_pilots(net.gain, method, **options), expected)


@given(networks(max_ues=40, features=()), st.integers(1, 3), st.floats(0.01, 1))
def test_iterative_stops_where_the_reference_stops(net, max_iterations, threshold):
    options = {**settings_of(net), "max_iterations": max_iterations, "threshold": threshold}
    expected = reference.assign_pilots(net.gain, "iterative", **options)
    assert_array_equal(cf.assign_pilots(net.gain, "iterative", **options), expected)


@pytest.mark.parametrize("seed", range(10))
def test_no_other_pilot_helps_the_worst_ue_after_iterative(seed):
    net = random_network(seed, 6, 20, pilot_length=5, snr_db=30)
    pilots = cf.assign_pilots(net.gain, "iterative", **settings_of(net), seed=seed)
    worst = deviations(net, pilots).argmin()
    moved = [np.where(np.arange(20) == worst, pilot, pilots) for pilot in range(5)]
    assert np.argmax([deviations(net, one)[worst] for one in moved]) == pilots[worst]


def test_iterative_starts_at_random_and_heeds_its_limits():
    net = random_network(1, 6, 20, pilot_length=5, snr_db=30)
    start = cf.assign_pilots(net.gain, "random", **settings_of(net))

    def moved(**options):
        pilots = cf.assign_pilots(net.gain, "iterative", **settings_of(net), **options)
        return np.sum(pilots != start)

    lowest = deviations(net, start).min()
    assert moved() > 1
    assert moved(max_iterations=1) == 1
    assert moved(threshold=0.999 * lowest) == 0
    assert moved(threshold=1.001 * lowest) > 0


def test_sequential_by_arithmetic():
    # UE 2 is strongest at AP 0, where pilot 1 is quieter. At AP 1, UE 3 then hears 5 and 4 + 2.
    gain = [[9, 1, 3, 1], [5, 4, 2, 7]]
    assert_array_equal(cf.assign_pilots(gain, pilot_power=1, pilot_length=2), [0, 1, 1, 0])
    loud_first = cf.assign_pilots(gain, pilot_power=[2, 1, 1, 1], pilot_length=2)
    assert_array_equal(loud_first, [0, 1, 1, 1])


def test_per_cell_counts_within_each_cell_past_the_pilot_length():
    gain = [[2, 0, 2, 2, 1], [1, 1, 1, 1, 2]]
    pilots = cf.assign_pilots(gain, "per-cell", pilot_power=1, pilot_length=1)
    assert_array_equal(pilots, [0, 0, 1, 2, 1])


@pytest.mark.parametrize("method", ["sequential", "iterative"])
@pytest.mark.parametrize("pilot_length", [8, 30])
def test_enough_pilots_are_orthogonal(method, pilot_length):
    gain = random_network().gain
    assert len(set(cf.assign_pilots(gain, method, pilot_power=1, pilot_length=pilot_length))) == 8


def test_random_pilots_are_uniform_and_differ_within_a_batch():
    pilots = cf.assign_pilots(np.ones((10, 1, 700)), "random", pilot_power=1, pilot_length=7)
    assert len(np.unique(pilots, axis=0)) == 10
    assert np.all(np.abs(np.bincount(pilots.ravel(), minlength=7) - 1000) < 5 * np.sqrt(1000))


@examples(0.3)
@given(networks(max_ues=30, features=()), seeds)
def test_each_greedy_move_takes_the_slowest_ue_to_the_quietest_pilot(net, seed):
    options = {**settings_of(net), "seed": seed}
    before, after = (
        cf.assign_pilots(net.gain, "greedy", max_iterations=moves, **options) for moves in (1, 2)
    )
    uplink = cf.Network(
        gain=net.gain,
        is_uplink=np.ones(net.num_ues),
        pilots=before,
        ul_power=net.pilot_power,
        dl_power=0,
        antennas=1,
        **settings_of(net),
    )
    slowest = cf.evaluate(uplink, cf.Mode.UPLINK).sinr.argmin()
    assert_array_equal(np.delete(after, slowest), np.delete(before, slowest))
    powers = np.delete(net.pilot_power * net.gain.sum(axis=0), slowest)
    on_pilot = np.bincount(np.delete(before, slowest), powers, net.pilot_length)
    assert on_pilot[after[slowest]] == on_pilot.min()


@pytest.mark.parametrize("case", FADING_CASES["pilots-and-clusters"]["networks"])
def test_pilots_and_clusters_of_the_book(case):
    pilots = cf.assign_pilots(case["gain"], pilot_power=1, pilot_length=case["pilot_length"])
    assert_array_equal(pilots, case["pilots"])
    assert_array_equal(per_pilot_clusters(case["gain"], pilots), case["serves"])


@examples(0.5)
@given(networks(features=("zeros",)))
def test_per_pilot_clusters_match_the_reference(net):
    directions = [net.is_uplink, np.ones(net.num_ues)]
    expected = [
        reference.pilots.per_pilot_clusters(net.gain, net.pilots, one) for one in directions
    ]
    assert_array_equal(per_pilot_clusters([net.gain] * 2, net.pilots, directions), expected)
