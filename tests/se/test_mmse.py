"""MMSE/RZF against the reference with antenna-sized inverses, on the same realizations."""

import dataclasses
import signal
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mmse_support import core_fading, core_phases, reference_on_core_fading
from numpy.testing import assert_allclose, assert_array_equal
from strategies import (
    CROSS_LINKS,
    FADING,
    FEATURES,
    batch_of,
    examples,
    networks_with_modes,
    random_modes,
    random_network,
    seeds,
)

import cfduplex as cf
from cfduplex.reference import mmse
from cfduplex.reference.network import expand, receives
from cfduplex.reference.systems import strongest_aps

SUPPORTED = [name for name in FEATURES + FADING if name != "dl_allocation"]
SYSTEMS = ("dtdd", "tdd", "fd", "cellular-fd", "cellular-tdd")


def evaluate(net, modes, realizations=11, **options):
    return cf.evaluate(net, modes, "mmse", realizations=realizations, **options)


def assert_matches_reference(net, modes, realizations=11, rtol=1e-9, **options):
    result = evaluate(net, modes, realizations, **options)
    expected = reference_on_core_fading(net, modes, realizations, **options)
    for name in ("sinr", "se", "radiated_power", "sum_se"):
        assert_allclose(getattr(result, name), getattr(expected, name), rtol=rtol, err_msg=name)
    assert np.all(result.radiated_power <= net.dl_power)
    assert np.isfinite(result.se_error).all()
    return result


def clustered(net, cluster_size):
    if cluster_size is None:
        return net
    return dataclasses.replace(net, serves=strongest_aps(net.gain, cluster_size))


@pytest.mark.kernel
@given(
    networks_with_modes(max_aps=9, snr_db=(-20, 30), features=SUPPORTED),
    st.integers(2, 19),
    seeds,
    st.sampled_from([None, 1e-3, 50.0]),
)
def test_matches_the_reference(case, realizations, seed, regularization):
    assert_matches_reference(*case, realizations, seed=seed, regularization=regularization)


@pytest.mark.kernel
@pytest.mark.parametrize("cluster_size", [None, 1, 3])
@pytest.mark.parametrize("antennas", [1, 3, 9])
@pytest.mark.parametrize("snr_db", [-20, 80])
def test_extreme_snr_with_parallel_estimates(snr_db, antennas, cluster_size):
    net = random_network(1, 5, 14, antennas=antennas, snr_db=snr_db, spread_db=60)
    # At 80 dB the reference's own matrices have a condition number near 1e10.
    rtol = 1e-11 if snr_db < 0 else 1e-5
    assert_matches_reference(clustered(net, cluster_size), cf.Mode.FULL_DUPLEX, rtol=rtol)


LARGE = {
    # APs, antennas, UEs, pilots, cluster size
    "UE-sized": (41, 9, 370, 75, None),
    "antenna-sized": (23, 5, 1200, 75, None),
    "few pilots": (41, 3, 150, 8, None),
    "too many Gram matrices to keep": (150, 1, 260, 48, None),
    "one cell": (1, 80, 150, 75, 1),
    "two cells": (2, 70, 139, 75, 1),
}


@pytest.mark.kernel
@pytest.mark.parametrize("name", LARGE)
def test_sizes_that_are_worked_in_blocks(name):
    num_aps, antennas, num_ues, pilot_length, cluster_size = LARGE[name]
    net = random_network(2, num_aps, num_ues, antennas=antennas, pilot_length=pilot_length)
    # With the AP-AP link, the first uplink realizations would not use Gram matrices over pilots.
    net = dataclasses.replace(clustered(net, cluster_size), ap_ap_gain=None)
    assert_matches_reference(net, cf.Mode.FULL_DUPLEX, realizations=2)


def pseudo_inverse_downlink(net, realizations):
    """The limit of RZF for ξ → 0, from singular values."""
    full = expand(net)
    estimates = mmse.estimates_from(full, core_fading(net, realizations)[1])
    stacked = estimates.reshape(realizations, -1, net.num_ues)
    vectors = np.linalg.pinv(stacked, rcond=1e-13).conj().mT.reshape(estimates.shape)
    used = mmse.ap_powers(vectors).mean(axis=0).sum(axis=1)
    return mmse.downlink_sinr(full, estimates, vectors / np.sqrt(np.max(used / net.dl_power)))


@pytest.mark.kernel
@pytest.mark.parametrize("regularization", [1e-16, 1e-40, 1e-300])
@pytest.mark.parametrize(
    ("num_aps", "antennas", "flat", "rtol"),
    [(6, 3, False, 1e-9), (2, 2, False, 1e-9), (1, 12, False, 1e-9), (6, 3, True, 2e-3)],
    ids=["zero forcing", "more UEs than antennas", "parallel at one AP", "parallel at all APs"],
)
def test_a_tiny_regularization_gives_the_pseudo_inverse(
    num_aps, antennas, flat, rtol, regularization
):
    net = random_network(3, num_aps, 7, antennas=antennas, uplink_share=0, spread_db=10)
    if flat:
        # Both BᴴB and BBᴴ are singular here, so ξ is raised until four digits survive.
        net = dataclasses.replace(net, gain=np.ones_like(net.gain))
    result = evaluate(net, cf.Mode.DOWNLINK, 16, regularization=regularization)
    assert_allclose(result.sinr, pseudo_inverse_downlink(net, 16), rtol=rtol)
    assert np.max(result.radiated_power / net.dl_power) == pytest.approx(1, abs=1e-14)


def test_a_huge_regularization_gives_maximum_ratio():
    net = random_network(4, uplink_share=0)
    full = expand(net)
    estimates = mmse.estimates_from(full, core_fading(net, 11)[1])
    load = np.max(mmse.ap_powers(estimates).mean(axis=0).sum(axis=1) / net.dl_power)
    expected = mmse.downlink_sinr(full, estimates, estimates / np.sqrt(load))
    assert_allclose(evaluate(net, 2, regularization=1e300).sinr, expected, rtol=1e-12)


@pytest.mark.kernel
@given(
    networks_with_modes(snr_db=(-250, 280), features=SUPPORTED),
    st.sampled_from([None, 1e-300, 1e-9, 1e300]),
)
def test_results_are_finite_and_within_budget_at_any_level(case, regularization):
    result = evaluate(*case, regularization=regularization)
    for values in dataclasses.astuple(result):
        assert np.all(np.isfinite(values) & (values >= 0))
    assert np.all(result.radiated_power <= case[0].dl_power)


@pytest.mark.parametrize("cluster_size", [None, 2])
def test_an_ap_without_gain_changes_nothing(cluster_size):
    net = random_network(5)
    net = dataclasses.replace(net, gain=net.gain * (np.arange(6) != 2)[:, None])
    net = clustered(net, cluster_size)
    on = assert_matches_reference(net, [3, 3, 3, 3, 3, 3], regularization=0.1)
    off = evaluate(net, [3, 3, 0, 3, 3, 3], regularization=0.1)
    assert_array_equal(on.se, off.se)
    assert on.radiated_power[2] == 0
    assert on.sum_se > 0


def test_an_ap_without_budget_does_not_silence_the_others():
    net = random_network(6)
    net = dataclasses.replace(net, dl_power=net.dl_power * (np.arange(6) != 0))
    result = evaluate(net, [2, 2, 2, 1, 1, 1])
    assert_array_equal(result.se, evaluate(net, [0, 2, 2, 1, 1, 1]).se)
    assert result.se.min() > 0


def test_an_ap_shares_its_budget_with_a_ue_that_only_the_rest_of_the_cluster_hears():
    net = random_network(7, 2, 2, uplink_share=0, snr_db=30, features=())
    serves = [[True, True], [False, True]]
    # AP 0 sends to UE 1 only to keep AP 1 from disturbing UE 0.
    net = dataclasses.replace(net, gain=[[1, 0], [1, 1]], serves=serves, pilots=[0, 1])
    assert np.all(reference_on_core_fading(net, 2, 11).radiated_power <= net.dl_power * (1 + 1e-12))
    assert_matches_reference(net, 2)


def test_cells_spend_their_whole_budget():
    net = clustered(random_network(7, 3, 24, antennas=8), 1)
    assert_allclose(evaluate(net, 3).radiated_power, net.dl_power, rtol=1e-13)


def test_a_full_mask_is_no_mask_unless_it_describes_one_cell():
    net = random_network(8)
    assert_array_equal(evaluate(clustered(net, 6), 3).se, evaluate(net, 3).se)
    cell = clustered(random_network(8, 1, antennas=8), 1)
    with_idle_ap = dataclasses.replace(
        cell,
        gain=np.vstack([cell.gain, 0 * cell.gain]),
        serves=np.vstack([cell.serves, ~cell.serves]),
        dl_power=np.append(cell.dl_power, 0),
        ap_ap_gain=np.pad(cell.ap_ap_gain, (0, 1)),
    )
    assert_allclose(evaluate(cell, 3).se, evaluate(with_idle_ap, 3).se, rtol=1e-13)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
@pytest.mark.parametrize("cluster_size", [None, 1, 3])
def test_the_unit_of_power_does_not_matter(unit, cluster_size):
    net = clustered(random_network(9), cluster_size)
    names = ("pilot_power", "ul_power", "dl_power", "noise_power")
    scaled = dataclasses.replace(net, **{name: unit * getattr(net, name) for name in names})
    assert_allclose(evaluate(scaled, 3).se, evaluate(net, 3).se, rtol=1e-11)


@examples(0.5)
@given(networks_with_modes(max_aps=6, max_ues=9, features=SUPPORTED))
def test_uplink_mmse_is_never_below_maximum_ratio(case):
    net, modes = case
    full, result = expand(net), evaluate(net, modes, 2)
    estimates = mmse.estimates_from(full, core_fading(net, 2)[0], core_phases(net, 2))
    loading = mmse.uplink_loading(full, result.radiated_power)
    matched = estimates * (full.serves & receives(modes)[:, None])[:, None, :]
    with_mr = mmse.uplink_sinr(full, estimates, matched, loading)
    optimal = mmse.combiners(full, modes, estimates, loading)
    assert np.all(mmse.uplink_sinr(full, estimates, optimal, loading) >= with_mr * (1 - 1e-9))
    assert np.all(np.log1p(result.sinr) >= np.log1p(with_mr).mean(axis=0) * (1 - 1e-9))


def test_batch_items_use_their_own_drop_for_any_thread_count():
    nets = [random_network(0, uplink_share=share) for share in (0.5, 1, 0.2, 0, 0.7)]
    modes = np.array([random_modes(item, 6) for item in range(5)])
    one, three = (evaluate(batch_of(nets), modes, seed=4, threads=count) for count in (1, 3))
    for first, second in zip(dataclasses.astuple(one), dataclasses.astuple(three), strict=True):
        assert_array_equal(first, second)
    for item, net in enumerate(nets):
        expected = reference_on_core_fading(net, modes[item], 11, seed=4, drop=item)
        assert_allclose(one.se[item], expected.se, rtol=1e-10)


@pytest.mark.parametrize(
    ("system", "cluster_size"), [*((system, None) for system in SYSTEMS), ("dtdd", 3)]
)
def test_simulate_runs_every_system(system, cluster_size):
    scenario = cf.Scenario(
        system=system,
        cluster_size=cluster_size,
        processing="mmse",
        realizations=9,
        num_aps=6,
        num_ues=10,
        uplink_share=0.3,
        pilot_length=4,
        area_m=200,
    )
    result = cf.simulate(scenario, drops=5, seed=3, threads=1)
    assert_array_equal(result.se, cf.simulate(scenario, drops=5, seed=3, threads=3).se)
    net = scenario.network(seed=3, drop=4)
    modes = cf.schedule(net).modes if system == "dtdd" else cf.Mode.FULL_DUPLEX
    time = 1
    if system in ("tdd", "cellular-tdd"):
        net = dataclasses.replace(net, **dict.fromkeys(CROSS_LINKS))
        time = np.where(net.is_uplink, 0.3, 0.7)
    expected = reference_on_core_fading(net, modes, 9, seed=3, drop=4)
    assert_allclose(result.se[4], time * expected.se, rtol=1e-9)


def test_a_given_power_allocation_is_refused():
    with pytest.raises(ValueError, match="dl_allocation must be unset"):
        evaluate(random_network(features=["dl_allocation"]), 3)


def test_a_matrix_past_the_limit_is_refused():
    net = random_network(0, 2, 1025, antennas=600, pilot_length=4000, uplink_share=1, features=())
    with pytest.raises(ValueError, match=r"at most 1024 UEs .* got 1025 UEs and 1200 antennas"):
        evaluate(net, 1)


@pytest.mark.parametrize(
    "call", [lambda *given, **more: cf.evaluate(*given, 3, **more), cf.schedule]
)
def test_ctrl_c_stops_a_long_run(call):
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    net = random_network()
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        call(net, processing="mmse", realizations=100_000_000)
