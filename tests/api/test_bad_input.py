"""Bad input gets a ValueError or TypeError that names the argument."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from strategies import random_network

import cfduplex as cf

NET = random_network()
NAN, INF = float("nan"), float("inf")


def spoilt(array, value):
    """A copy whose last entry is `value`."""
    copy = np.array(array, np.result_type(array, np.asarray(value)))
    copy.flat[-1] = value
    return copy


def each(**bad_values):
    """Parametrizes a test by the name of an argument and each of its bad values."""
    cases = [
        pytest.param(name, value, id=f"{name}-{index}")
        for name, values in bad_values.items()
        for index, value in enumerate(values)
    ]
    return pytest.mark.parametrize(("name", "value"), cases)


def refused(words):
    return pytest.raises((ValueError, TypeError), match=words)


def bad_levels(array):
    return [*(spoilt(array, value) for value in (NAN, INF, -1e-9, 1j, 1e300)), "high"]


def bad_counts(*out_of_range):
    return [-1, 2.5, NAN, INF, "4", True, 10**30, *out_of_range]


BAD_GAINS = [*bad_levels(NET.gain), None, 1.0, [1, 2], [[1, 2], [3]], np.ones((0, 8))]
BAD_SEEDS = bad_counts(None, 2**64)
BAD_THREADS = bad_counts(0, 1025)


@each(
    gain=[*BAD_GAINS, np.ones((1, 1, 6, 8)), np.ma.masked_less(NET.gain, 0.1)],
    is_uplink=[True, [True] * 7, [2] * 8, [0.5] * 8, [NAN] * 8, ["up"] * 8, None],
    pilots=[*(spoilt(NET.pilots, v) for v in (3, -1, 0.5, NAN, 2**32)), [0] * 7, [True] * 8, None],
    pilot_power=[*bad_levels(NET.pilot_power), np.ones(6), None],
    ul_power=[*bad_levels(NET.ul_power), np.ones((8, 1)), -3],
    dl_power=[*bad_levels(NET.dl_power), np.ones(8)],
    antennas=bad_counts(0, 2**20 + 1, None),
    tx_antennas=bad_counts(0, 2**20 + 1),
    pilot_length=bad_counts(0, NET.coherence_length, NET.coherence_length + 1),
    coherence_length=bad_counts(0, 3, 10**6 + 1),
    noise_power=[0, -94, NAN, INF, 1j, [1, 1], None, 1e-100],
    ap_ap_gain=[*bad_levels(NET.ap_ap_gain), np.ones((8, 8)), 0.1],
    ue_ue_gain=[*bad_levels(NET.ue_ue_gain), np.ones((6, 6))],
    serves=[np.ones((8, 6), bool), np.full((6, 8), 0.5), np.ones((2, 6, 8), bool)],
    dl_allocation=[*bad_levels(0.1 * NET.gain), np.full((6, 8), 100), np.zeros(6)],
)
def test_network(name, value):
    with refused(name):
        replace(NET, **{name: value})


def test_gains_in_db_are_recognized():
    with refused("gain.*dB"):
        replace(NET, gain=10 * np.log10(NET.gain))


def test_a_bad_item_of_a_batch_is_found():
    with refused("gain.*NaN"):
        replace(NET, gain=spoilt(np.ones((3, 6, 8)), NAN))


@pytest.mark.parametrize("shape", [(4097, 8), (6, 4097), (10**6, 10**6), (10**9, 6, 8)])
def test_sizes_past_the_limit_are_refused_before_they_cost_memory(shape):
    with refused("gain.*limit"):
        replace(NET, gain=np.broadcast_to(1.0, shape))


def test_a_network_cannot_be_changed_after_its_checks():
    gain = NET.gain.copy()
    net = replace(NET, gain=gain)
    gain[0, 0] = NAN
    assert cf.evaluate(net, 3).sum_se == cf.evaluate(NET, 3).sum_se
    with refused("read-only"):
        net.gain[0, 0] = NAN
    with pytest.raises(FrozenInstanceError):
        net.antennas = 0


@each(
    net=[None, NET.gain, cf.Scenario()],
    modes=[
        *(spoilt(np.ones(6, int), value) for value in (4, -1, 1.5, NAN, 257, 2**32 + 1)),
        *([1] * 5, [True] * 6, np.ones((2, 6), int), "uplink", None, 4),
    ],
    processing=["MR", "zf", None],
    lsfd=[1, "yes", None],
    realizations=bad_counts(0, 1, 10**8 + 1),
    seed=BAD_SEEDS,
    regularization=[0.1],
    threads=BAD_THREADS,
)
def test_evaluate(name, value):
    with refused(name):
        cf.evaluate(**{"net": NET, "modes": 1, name: value})


@each(
    net=[None, NET.gain],
    method=["best", None],
    objective=["max-min", 1],
    weights=[*bad_levels(np.ones(8)), np.ones(6), np.zeros(8), 1],
    allow_off=[True, "no"],
    node_limit=bad_counts(None),
    relative_gap=[-0.1, NAN, INF, "1 %"],
    processing=["mr-sampled"],
    threads=BAD_THREADS,
)
def test_schedule(name, value):
    with refused(name):
        cf.schedule(**{"net": NET, "method": "optimal", name: value})


def test_exhaustive_refuses_many_aps_and_points_to_optimal():
    with refused("26.*optimal"):
        cf.schedule(random_network(0, 27), "exhaustive")
    with refused("26.*optimal"):
        cf.Scenario(scheduler="exhaustive")


@each(weights=[np.ones(8)], objective=["proportional"])
def test_bound_refuses_other_objectives(name, value):
    with refused(f"'bound'.*{name}"):
        cf.schedule(NET, "bound", **{name: value})


@each(
    gain=BAD_GAINS,
    method=["orthogonal", None],
    pilot_power=[*bad_levels(np.ones(8)), np.ones(6)],
    pilot_length=bad_counts(0, 10**6),
    noise_power=[0, NAN, None],
    threshold=[-1, NAN, "low"],
    max_iterations=bad_counts(10**6 + 1),
    seed=BAD_SEEDS,
)
def test_assign_pilots(name, value):
    with refused(name):
        cf.assign_pilots(**{"gain": NET.gain, "method": "iterative", "pilot_power": 1, name: value})


@each(gain=[NET.gain * NAN, -NET.gain, [1, 2]], cluster_size=bad_counts(0, 7))
def test_strongest_aps(name, value):
    with refused(name):
        cf.strongest_aps(**{"gain": NET.gain, "cluster_size": 2, name: value})


NOT_DB = [NAN, INF, 1e4, "20 dB"]


@each(
    system=["dynamic", None],
    num_aps=bad_counts(0, 4097),
    num_ues=bad_counts(0, 4097),
    antennas=bad_counts(0),
    tx_antennas=bad_counts(0),
    cluster_size=bad_counts(0, 65),
    tdd_uplink_time=[-0.1, 1.1, NAN],
    area_m=[0, -1, NAN, INF],
    wrap_around=["yes", 1],
    ap_layout=["hexagonal"],
    ap_positions_m=[[], [1, 2], np.ones((64, 3)), np.ones((4097, 2)), np.full((64, 2), NAN)],
    ue_positions_m=[np.ones((2, 32)), np.full((32, 2), INF), np.full((32, 2), 5e6)],
    uplink_share=[-0.1, 50, NAN],
    uplink_regions=[[(0, 0, 1, 1)], [(5, 0, 1, 1, 0.5)], [(0, 0, 1, 1, 2)], [(0, 0, 1, NAN, 1)]],
    propagation=["free-space"],
    path_loss_exponent=[-3.76, NAN, 11],
    reference_distance_m=[0, NAN],
    shadowing_db=[-1, NAN, 100],
    ap_ap_residual_db=NOT_DB,
    ap_ap_level_db=NOT_DB,
    ue_ue_residual_db=NOT_DB,
    ue_ue_level_db=NOT_DB,
    self_interference_db=NOT_DB,
    pilot_snr_db=NOT_DB,
    data_snr_db=NOT_DB,
    ul_power_dbm=NOT_DB,
    noise_figure_db=NOT_DB,
    bandwidth_hz=[0, 20, NAN],
    pilot_allocation=["orthogonal"],
    pilot_length=bad_counts(0, 200),
    coherence_length=bad_counts(16),
    pilot_threshold=[0.1],
    pilot_iterations=[10],
    pilot_cells=[0, 4],
    scheduler=["best"],
    weights=[[1] * 31, [0] * 32, [NAN] * 32, [-1] * 32],
    uplink_weight=[0, -1, NAN],
    allow_off=[True],
    processing=["zf"],
    realizations=bad_counts(1),
    schedule_realizations=bad_counts(1),
    regularization=[0.1, NAN],
)
def test_scenario(name, value):
    with refused(name):
        cf.Scenario(**{name: value})


@each(num_hotspots=[0], hotspot_radius_m=[-1, 1001, NAN], hotspot_share=[1.1, NAN])
def test_hotspots(name, value):
    with refused(name):
        cf.Scenario(ue_layout="hotspots", **{name: value})


@each(pilot_threshold=[-1, NAN], pilot_iterations=bad_counts(10**6 + 1))
def test_iterative_pilots_in_a_scenario(name, value):
    with refused(name):
        cf.Scenario(pilot_allocation="iterative", **{name: value})


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"data_snr_db": 10, "dl_power_dbm": 23}, "data_snr_db and dl_power_dbm cannot be mixed"),
        ({"pilot_snr_db": 10, "bandwidth_hz": 1e6}, "pilot_snr_db and bandwidth_hz"),
        ({"ap_ap_level_db": -50, "ap_ap_residual_db": -3}, "ap_ap_residual_db.*ap_ap_level_db"),
        ({"propagation": "urban-micro", "path_loss_exponent": 3}, "path_loss_exponent"),
        ({"system": "cellular-fd", "cluster_size": 2}, "cluster_size"),
        ({"system": "dtd"}, "did you mean 'dtdd'"),
    ],
)
def test_scenario_conflicts(fields, words):
    with refused(words):
        cf.Scenario(**fields)


@each(
    scenario=[None, NET, "dtdd"],
    drops=bad_counts(0, 10**12),
    seed=BAD_SEEDS,
    threads=BAD_THREADS,
    first_drop=bad_counts(2**64 - 1),
    progress=[True, "bar"],
)
def test_simulate(name, value):
    with refused(name):
        cf.simulate(**{"scenario": cf.Scenario(), "drops": 2, name: value})


@each(seed=BAD_SEEDS, drop=BAD_SEEDS)
def test_scenario_network(name, value):
    with refused(name):
        cf.Scenario().network(**{name: value})


@pytest.mark.parametrize("threads", [1, 3])
def test_a_cell_with_more_ues_than_symbols(threads):
    crowded = cf.Scenario(num_aps=1, num_ues=200, pilot_allocation="per-cell")
    with refused("200 pilots.*coherence_length"):
        cf.simulate(crowded, 100, threads=threads)


def test_a_large_network_is_checked_at_once_and_prepared_on_use():
    gain = np.random.default_rng(0).uniform(size=(1100, 1000))
    powers = {"pilot_power": 1, "ul_power": 1, "dl_power": 1}
    ues = np.arange(1000)
    fields = {"is_uplink": ues < 3, "pilots": np.where(ues < 3, ues, 3 + ues % 13), **powers}
    # The other UEs have other pilots, and no AP sends to them.
    alone = cf.Network(gain=gain[:, :3], is_uplink=[True] * 3, pilots=range(3), **powers)
    se = cf.evaluate(cf.Network(gain=gain, **fields), cf.Mode.UPLINK).se
    np.testing.assert_allclose(se[:3], cf.evaluate(alone, cf.Mode.UPLINK).se, rtol=1e-12)
    gain[1093, 701] = NAN
    with pytest.raises(ValueError, match=r"gain\[1093, 701\]"):
        cf.Network(gain=gain, **fields)
