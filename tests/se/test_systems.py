"""The five systems: against the reference, the signal-level simulator and one another."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from strategies import assert_matches_samples, examples, networks, random_network, seeds

import cfduplex as cf
from cfduplex import reference
from cfduplex.reference import pilots, propagation, systems

# These tests try settings in combinations that a user would be warned of.
pytestmark = pytest.mark.filterwarnings("ignore:.* has no effect")

SYSTEMS = ("dtdd", "tdd", "fd", "cellular-tdd", "cellular-fd")
ALLOCATORS = ("sequential", "iterative", "random", "per-cell")
# Small and dense, so that pilots are shared and every kind of interference counts.
DENSE = cf.Scenario(
    num_aps=4, antennas=3, num_ues=8, pilot_length=3, area_m=60, ul_snr_db=12, dl_snr_db=18
)


@pytest.mark.kernel
@pytest.mark.parametrize("system", SYSTEMS)
@examples(0.25)
@given(
    st.fixed_dictionaries(
        {"num_aps": st.integers(2, 11), "num_ues": st.integers(1, 19), "lsfd": st.booleans()},
        optional={
            "tx_antennas": st.integers(1, 9),
            "uplink_share": st.floats(0, 1),
            "tdd_uplink_time": st.floats(0, 1),
            "pilot_allocation": st.sampled_from(ALLOCATORS),
            "ap_layout": st.just("random"),
            "self_interference_db": st.just(-20),
            "ap_ap_level_db": st.just(-30),
        },
    ),
    seeds,
)
def test_simulate_matches_the_reference_on_the_scenario_s_networks(system, fields, seed):
    # Shadowing keeps gains from tying at their ceiling of 1.
    scenario = replace(DENSE, system=system, shadowing_db=3, **fields)
    options = {"tdd_uplink_time": scenario.tdd_uplink_time, "lsfd": scenario.lsfd}
    result = cf.simulate(scenario, 3, seed, threads=1)
    for drop in range(3):
        net = scenario.network(seed, drop)
        expected = reference.evaluate_system(net, system, **options)
        assert_allclose(result.se[drop], expected, rtol=1e-10, equal_nan=False)
        assert result.sum_se[drop] == pytest.approx(expected.sum(), rel=1e-10)
        assert_array_equal(result.is_uplink[drop], net.is_uplink)


@pytest.mark.parametrize("system", SYSTEMS)
def test_closed_forms_match_the_signal_level_with_unequal_powers_and_shared_pilots(system):
    realizations = 40_000
    net = random_network(7, 4, 9, antennas=3, features=("ap_ap_gain", "ue_ue_gain", "tx_antennas"))
    closed_form = reference.evaluate_system(net, system)
    if system.startswith("cellular"):
        net = replace(net, serves=cf.strongest_aps(net.gain, 1))
    if system in ("tdd", "cellular-tdd"):
        share = net.is_uplink.mean()
        phases = [(net, cf.Mode.UPLINK, share), (replace(net, ul_power=0), 2, 1 - share)]
    else:
        phases = [(net, cf.schedule(net).modes if system == "dtdd" else cf.Mode.FULL_DUPLEX, 1)]
    core, sampled = 0, SimpleNamespace(se=0, se_error=0)
    for phase, modes, time in phases:
        measured = cf.evaluate(phase, modes, "mr-sampled", realizations=realizations)
        core += time * cf.evaluate(phase, modes).se
        sampled.se += time * measured.se
        sampled.se_error += time * measured.se_error
    assert np.all(core > 0)
    assert_allclose(core, closed_form, rtol=1e-11)
    assert_matches_samples(core, sampled, realizations)


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("lsfd", [False, True])
def test_a_scenario_gives_the_same_at_the_signal_level(system, lsfd):
    scenario = replace(DENSE, system=system, lsfd=lsfd, self_interference_db=-20)
    exact = cf.simulate(scenario, 3)
    sampled = cf.simulate(replace(scenario, processing="mr-sampled", realizations=10_000), 3)
    assert_array_equal(sampled.modes, exact.modes)
    sums = SimpleNamespace(se=sampled.sum_se, se_error=sampled.sum_se_error)
    assert_matches_samples(exact.sum_se, sums, 10_000)


def test_the_same_seed_gives_the_same_ues_in_every_system():
    base = cf.Scenario()
    ues, is_uplink = base.positions(3, 8)[1], base.network(3, 8).is_uplink
    for changes in [
        *({"system": system, "num_aps": 16, "antennas": 64} for system in SYSTEMS),
        {"ap_layout": "random", "propagation": "three-slope"},
        {"pilot_allocation": "random", "processing": "mr-sampled", "scheduler": "local"},
    ]:
        other = replace(base, **changes)
        assert_array_equal(other.positions(3, 8)[1], ues)
        assert_array_equal(other.network(3, 8).is_uplink, is_uplink)


def test_the_same_aps_get_the_same_shadowing_in_every_system():
    gains = [cf.Scenario(system=one, propagation="urban-micro").network().gain for one in SYSTEMS]
    assert_array_equal(gains[1:], gains[:-1])


def test_tdd_is_full_duplex_without_cross_links_for_a_share_of_the_time():
    no_cross_links = {"ap_ap_residual_db": -np.inf, "ue_ue_residual_db": -np.inf}
    both = cf.simulate(replace(DENSE, system="fd", **no_cross_links), 10)
    split = cf.simulate(replace(DENSE, system="tdd", tdd_uplink_time=0.2), 10)
    assert_allclose(split.se, both.se * np.where(both.is_uplink, 0.2, 0.8), rtol=1e-13)


@pytest.mark.parametrize("share", [0, 1])
def test_with_traffic_in_one_direction_tdd_and_full_duplex_agree(share):
    tdd, fd = (cf.simulate(replace(DENSE, system=s, uplink_share=share), 5) for s in ("tdd", "fd"))
    assert np.all(fd.se > 0)
    assert_allclose(tdd.se, fd.se, rtol=1e-13)


@pytest.mark.kernel
@given(networks(features=("zeros",)), st.integers(1, 19))
def test_clusters_match_the_reference(net, size):
    size = min(size, net.num_aps)
    gain = net.gain.round(2)
    assert_array_equal(cf.strongest_aps(gain, size), systems.strongest_aps(gain, size))


def test_clusters_lie_between_cellular_and_cell_free():
    def se(**fields):
        return cf.simulate(replace(DENSE, **fields), 10).se

    assert_array_equal(se(system="fd", cluster_size=1), se(system="cellular-fd"))
    assert_array_equal(se(cluster_size=4), se())
    net = cf.Scenario(cluster_size=5, propagation="urban-micro").network()
    assert_array_equal(net.serves, systems.strongest_aps(net.gain, 5))


@pytest.mark.parametrize("method", ALLOCATORS)
def test_a_scenario_s_pilots_are_those_of_its_allocator(method):
    net = cf.Scenario(num_aps=9, pilot_length=5, pilot_allocation=method).network(4, 6)
    options = {"pilot_power": 100, "pilot_length": 5, "seed": 4, "drop": 6}
    assert_array_equal(net.pilots, reference.assign_pilots(net.gain, method, **options))
    assert net.pilot_length == max(5, net.pilots.max() + 1)


def test_pilot_cells_group_the_ues_on_their_own_grid():
    scenario = cf.Scenario(pilot_allocation="per-cell", pilot_cells=4, pilot_length=2)
    distance = propagation.distances(propagation.grid(4, 1000), scenario.positions()[1])
    cells, net = distance.argmin(axis=0), scenario.network()
    assert_array_equal(net.pilots, pilots.per_cell(cells))
    assert net.pilot_length == np.bincount(cells).max()


@pytest.mark.parametrize(
    ("fields", "median"),
    # From a separate NumPy prototype with 150 to 1,500 drops, so good to about 5 %.
    [
        ({}, 17.0),
        ({"system": "tdd"}, 9.4),
        (
            {
                "system": "cellular-fd",
                "num_aps": 16,
                "antennas": 64,
                "pilot_allocation": "per-cell",
            },
            20,
        ),
    ],
    ids=["dtdd", "tdd", "cellular-fd"],
)
def test_median_sum_se(fields, median):
    result = cf.simulate(cf.Scenario(**fields), 4000)
    assert np.median(result.sum_se) == pytest.approx(median, rel=0.05)
