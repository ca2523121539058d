"""Where a scenario puts its APs and UEs, and which UEs are uplink."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import cfduplex as cf
from cfduplex.reference import propagation
from cfduplex.reference.random import Purpose

# These tests try settings in combinations that a user would be warned of.
pytestmark = pytest.mark.filterwarnings("ignore:the powers do not fit")


def grid_of(num_aps):
    return cf.Scenario(num_aps=num_aps, num_ues=1, area_m=800).positions()[0]


def test_grids_match_the_reference():
    for num_aps in range(1, 130):
        assert_allclose(grid_of(num_aps), propagation.grid(num_aps, 800), rtol=1e-14)


@pytest.mark.parametrize(
    ("num_aps", "lengths"),
    [(1, [1]), (8, [4, 4]), (32, [8] * 4), (64, [8] * 8), (7, [3, 2, 2]), (10, [4, 3, 3])],
)
def test_grid_rows(num_aps, lengths):
    assert list(np.unique(grid_of(num_aps)[:, 1], return_counts=True)[1]) == lengths


def test_grid_aps_stand_at_the_cell_centres():
    assert_allclose(grid_of(8), [(x, y) for y in (200, 600) for x in (100, 300, 500, 700)])


@pytest.mark.kernel
@pytest.mark.parametrize(("seed", "drop"), [(0, 0), (1, 5), (2**64 - 1, 2**64 - 1)])
def test_random_positions_come_from_their_own_streams(seed, drop):
    aps, ues = cf.Scenario(ap_layout="random", area_m=300).positions(seed, drop)
    assert_array_equal(
        aps, propagation.uniform_positions(64, 300, seed, drop, Purpose.AP_POSITIONS)
    )
    assert_array_equal(
        ues, propagation.uniform_positions(32, 300, seed, drop, Purpose.UE_POSITIONS)
    )


def test_ues_fill_the_square_evenly():
    ues = cf.Scenario(num_aps=1, num_ues=2000, system="tdd").positions()[1]
    counts = np.histogram2d(*ues.T, bins=5, range=[(0, 1000)] * 2)[0]
    assert counts.sum() == 2000
    assert stats.chisquare(counts.ravel()).pvalue > 1e-3


def test_given_positions_are_kept_in_every_drop():
    aps, ues = [[-5e3, 2], [7, 9e4]], [[1, 2], [3, 4], [5, 6]]
    scenario = cf.Scenario(num_aps=2, num_ues=3, ap_positions_m=aps, ue_positions_m=ues)
    for drop in (0, 9):
        assert_array_equal(np.vstack(scenario.positions(1, drop)), aps + ues)


def crowd(drop=0, **fields):
    size = {"num_aps": 1, "num_ues": 2000, "system": "tdd"}
    return cf.Scenario(**size, **fields).positions(1, drop)[1]


def test_a_hotspot_is_an_even_disc_with_its_share_of_the_ues():
    ues = crowd(ue_layout="hotspots", num_hotspots=1, hotspot_share=0.7, wrap_around=True)
    has_moved = np.any(ues != crowd(), axis=1)
    assert stats.binomtest(has_moved.sum(), 2000, 0.7).pvalue > 1e-3
    offsets = (ues[has_moved] - ues[has_moved][0] + 500) % 1000
    radius = np.linalg.norm(offsets - (offsets.min(axis=0) + offsets.max(axis=0)) / 2, axis=1)
    assert stats.kstest((radius / 100) ** 2, "uniform").pvalue > 1e-3


def test_hotspots_are_equally_likely_and_move_between_drops():
    fields = {"ue_layout": "hotspots", "num_hotspots": 5, "hotspot_radius_m": 0, "hotspot_share": 1}
    centres, counts = np.unique(crowd(**fields), axis=0, return_counts=True)
    assert len(centres) == 5
    assert stats.chisquare(counts).pvalue > 1e-3
    assert not np.isin(crowd(1, **fields), centres).any()


@pytest.mark.parametrize("wraps", [False, True])
def test_wide_hotspots_stay_within_the_area(wraps):
    ues = crowd(ue_layout="hotspots", hotspot_radius_m=1000, wrap_around=wraps)
    assert np.all((ues > 0) & (ues < 1000))


@pytest.mark.parametrize(("share", "count"), [(0, 0), (0.04, 0), (0.25, 3), (0.5, 5), (1, 10)])
def test_the_uplink_share_is_a_count_of_random_ues(share, count):
    is_uplink = cf.simulate(cf.Scenario(num_aps=4, num_ues=10, uplink_share=share), 2000).is_uplink
    assert np.all(is_uplink.sum(axis=1) == count)
    assert_allclose(is_uplink.mean(axis=0), count / 10, atol=4.5 * 0.5 / np.sqrt(2000))


def test_regions_set_the_uplink_probability_and_the_first_one_counts():
    regions = [(0, 0, 300, 1000, 0.9), (0, 0, 1000, 400, 0.0)]
    scenario = cf.Scenario(
        num_aps=1, num_ues=2000, system="tdd", uplink_share=0.3, uplink_regions=regions
    )
    is_uplink, (x, y) = scenario.network().is_uplink, scenario.positions()[1].T
    assert not is_uplink[(x > 300) & (y < 400)].any()
    for where, share in [(x < 300, 0.9), ((x > 300) & (y > 400), 0.3)]:
        assert stats.binomtest(is_uplink[where].sum(), where.sum(), share).pvalue > 1e-3


@pytest.mark.parametrize("num_ues", [25, 45, 50, 90, 150])
def test_half_a_ue_rounds_up_for_every_share_in_percent(num_ues):
    for percent in (p for p in range(100) if p * num_ues % 100 in (49, 50)):
        scenario = cf.Scenario(num_aps=1, num_ues=num_ues, uplink_share=percent / 100)
        assert scenario.network().is_uplink.sum() == (percent * num_ues + 50) // 100
