"""The local and centralized MMSE schemes: the reference, identities, errors and refusals."""

import dataclasses
import signal
import threading

import numpy as np
import pytest
from filter_support import CENTRAL, LOCAL, VARIANTS, reference_on_core_fading, variants
from hypothesis import given
from hypothesis import strategies as st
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

pytestmark = pytest.mark.kernel

EVERYTHING = (*FEATURES, *FADING)
CLUSTERED = (*CROSS_LINKS, "serves", *FADING)
SCHEMES = [("l-mmse", False), ("lp-mmse", "n-opt"), *CENTRAL]


def accepted(net, processing):
    return net if processing.startswith("l") else dataclasses.replace(net, dl_allocation=None)


def assert_matches_reference(net, modes, processing, lsfd, realizations, rtol=1e-7, **stream):
    result = cf.evaluate(net, modes, processing, lsfd=lsfd, realizations=realizations, **stream)
    expected = reference_on_core_fading(net, modes, processing, lsfd, realizations, **stream)
    np.testing.assert_allclose(result.sinr, expected.sinr, rtol=rtol, atol=1e-18)
    np.testing.assert_allclose(result.se, expected.se, rtol=rtol, atol=1e-18)
    np.testing.assert_allclose(result.radiated_power, expected.radiated_power, rtol=rtol)
    assert np.all(result.radiated_power <= net.dl_power)
    assert np.isfinite(result.se_error).all()


@examples(1.5)
@given(
    networks_with_modes(max_aps=6, max_ues=11, snr_db=(-10, 40), features=EVERYTHING),
    variants,
    st.sampled_from([2, 7, 8, 19, 67]),
    seeds,
)
def test_the_core_matches_the_reference(case, variant, realizations, seed):
    net, modes = case
    net = accepted(net, variant[0])
    assert_matches_reference(net, modes, *variant, realizations, seed=seed, drop=seed % 5)


@pytest.mark.parametrize(("processing", "lsfd"), VARIANTS)
@pytest.mark.parametrize("antennas", [3, 4])
def test_sparse_clusters_match_the_reference(processing, lsfd, antennas):
    """Only here do many UEs, mates among them, share no AP."""
    net = random_network(2, 12, 18, antennas=antennas, features=CLUSTERED)
    net = dataclasses.replace(net, serves=np.random.default_rng(0).random((12, 18)) < 0.2)
    assert_matches_reference(net, 3, processing, lsfd, 9)


@pytest.mark.parametrize("processing", ["c-mmse", "p-rzf"])
@pytest.mark.parametrize(("antennas", "features"), [(4, CLUSTERED), (5, ("serves",))])
def test_overlapping_clusters_match_the_reference(processing, antennas, features):
    """They share each AP's Gram matrix. One cluster is small enough to be solved by antennas."""
    net = random_network(3, 10, 31, pilot_length=8, antennas=antennas, features=features)
    serves = net.serves.copy()
    serves[1:, :2] = False
    serves[0, :2] = True
    assert_matches_reference(dataclasses.replace(net, serves=serves), 3, processing, False, 3)


@pytest.mark.parametrize(("num_aps", "num_ues"), [(30, 70), (17, 75)])
def test_large_matrices_match_the_reference(num_aps, num_ues):
    net = random_network(1, num_aps, num_ues, pilot_length=30, antennas=4, uplink_share=0)
    assert_matches_reference(net, 2, "c-mmse", False, 2)


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
def test_the_standard_errors_are_the_spread_over_seeds(processing, lsfd):
    net = random_network(5, 4, 6, pilot_length=2, snr_db=15, spread_db=12, features=CLUSTERED)
    result = cf.evaluate(
        batch_of([net] * 250), [1, 2, 3, 3], processing, lsfd=lsfd, realizations=100, threads=1
    )
    values = np.column_stack([result.se, result.sum_se])
    errors = np.column_stack([result.se_error, result.sum_se_error])
    np.testing.assert_allclose(np.sqrt(np.mean(errors**2, axis=0)), values.std(axis=0), rtol=0.2)


def test_the_uplink_error_covers_the_sampled_downlink_powers():
    """A steady uplink, heard at an AP whose neighbour's share of a precoder fluctuates."""
    net = cf.Network(
        gain=[[1, 1e-6], [1e-6, 1], [1e-6, 0.3]],
        is_uplink=[True, False],
        pilots=[0, 1],
        pilot_power=100,
        ul_power=100,
        dl_power=100,
        antennas=1,
        rician_factor=[[1e6, 0], [0, 0], [0, 0]],
        line_of_sight=np.ones((3, 2, 1)),
        ap_ap_gain=[[0, 0, 0.1], [0, 0, 0], [0, 0, 0]],
    )
    result = cf.evaluate(batch_of([net] * 300), [1, 2, 2], "p-rzf", realizations=1000, threads=1)
    assert result.se[:, 0].std() > 0.02
    assert result.se_error[:, 0].mean() == pytest.approx(result.se[:, 0].std(), rel=0.3)


@pytest.mark.parametrize("antennas", [2, 64])
def test_the_uplink_of_c_mmse_is_that_of_mmse(antennas):
    net = random_network(antennas=antennas, uplink_share=1, features=("serves",))
    new, released = (cf.evaluate(net, 1, name, realizations=30) for name in ("c-mmse", "mmse"))
    np.testing.assert_allclose(new.se, released.se, rtol=1e-9)
    np.testing.assert_allclose(new.se_error, released.se_error, rtol=1e-7)


@given(networks_with_modes(max_aps=7, max_ues=9, snr_db=(0, 40), features=CLUSTERED))
def test_better_receivers_are_never_worse(case):
    net, modes = case
    net = dataclasses.replace(net, ap_ap_gain=None)

    def uplink(processing, lsfd=False):
        return cf.evaluate(net, modes, processing, lsfd=lsfd, realizations=8).se[net.is_uplink]

    for worse in (False, "n-opt"):
        assert np.all(uplink("lp-mmse", True) >= uplink("lp-mmse", worse) * (1 - 1e-9))
    for worse in ("p-mmse", "p-rzf"):
        assert np.all(uplink("c-mmse") >= uplink(worse) * (1 - 1e-9))


@pytest.mark.parametrize(("processing", "lsfd"), VARIANTS)
@pytest.mark.parametrize("leaves", [0, slice(None)], ids=["one cluster", "every cluster"])
def test_nothing_jumps_when_a_negligible_ap_leaves(processing, lsfd, leaves):
    net = random_network(3, 8, 8, features=(*CROSS_LINKS, "correlation"))
    negligible = np.arange(8)[:, None] == 0
    net = dataclasses.replace(
        net,
        gain=np.where(negligible, 1e-14, net.gain),
        ap_ap_gain=net.ap_ap_gain * ~negligible.T,
        dl_power=10,
    )
    for ue in np.flatnonzero(net.is_uplink)[0], np.flatnonzero(~net.is_uplink)[0]:
        serves = np.ones((8, 8), bool)
        serves[0, ue if leaves == 0 else leaves] = False
        before, after = (
            cf.evaluate(one, 3, processing, lsfd=lsfd, realizations=16).se
            for one in (net, dataclasses.replace(net, serves=serves))
        )
        np.testing.assert_allclose(after, before, rtol=1e-5)


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
def test_an_aps_fading_does_not_depend_on_the_other_aps_modes(processing, lsfd):
    net = random_network(4, 5, 8, features=FADING)
    net = dataclasses.replace(net, serves=np.arange(5)[:, None] >= np.full(8, 2))
    first, second = (
        cf.evaluate(net, [*modes, 1, 2, 3], processing, lsfd=lsfd, realizations=8).se
        for modes in ([1, 1], [2, 0])
    )
    assert first.min() > 0
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
def test_a_batch_reuses_workspaces_without_a_trace(processing, lsfd):
    nets = [
        random_network(seed, uplink_share=share, features=CLUSTERED)
        for seed, share in enumerate([0.5, 1, 0, 0.3])
    ]
    nets = [dataclasses.replace(net, noise_power=1, coherence_length=100) for net in nets]
    modes = [random_modes(seed, 6) for seed in range(4)]
    options = {"lsfd": lsfd, "realizations": 11, "threads": 1}
    together = cf.evaluate(batch_of(nets), modes, processing, **options)
    for drop, net in enumerate(nets):
        alone = cf.evaluate(net, modes[drop], processing, drop=drop, **options)
        np.testing.assert_array_equal(together.se[drop], alone.se)
        np.testing.assert_array_equal(together.se_error[drop], alone.se_error)


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
@pytest.mark.parametrize(
    ("gain_unit", "power_unit"), [(1e-14, 1e-3), (1e20, 1e-20), (1e-150, 1e20)]
)
def test_the_units_do_not_matter(processing, lsfd, gain_unit, power_unit):
    net = random_network(6, features=CLUSTERED)
    fields = dict.fromkeys(("gain", *CROSS_LINKS), gain_unit)
    fields |= dict.fromkeys(("pilot_power", "ul_power", "dl_power"), power_unit)
    fields["noise_power"] = gain_unit * power_unit
    scaled = dataclasses.replace(net, **{k: getattr(net, k) * unit for k, unit in fields.items()})
    plain, other = (cf.evaluate(n, 3, processing, lsfd=lsfd, realizations=8) for n in (net, scaled))
    np.testing.assert_allclose(other.se, plain.se, rtol=1e-9)


@given(
    networks_with_modes(max_aps=6, max_ues=12, snr_db=(-1500, 270), features=EVERYTHING), variants
)
def test_extreme_levels_give_finite_results(case, variant):
    net, modes = case
    for boost in (1, 10 ** (26 - np.log10(max(net.ul_power.max(), 1e-100)))):
        powers = {
            name: np.minimum(getattr(net, name) * boost, 1e27)
            for name in ("pilot_power", "ul_power", "dl_power")
        }
        scaled = dataclasses.replace(net, dl_allocation=None, **powers)
        result = cf.evaluate(scaled, modes, variant[0], lsfd=variant[1], realizations=5)
        for values in (result.sinr, result.se, result.se_error, result.radiated_power):
            assert np.isfinite(values).all()
            assert values.min() >= 0


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
def test_singular_correlations_stay_finite_at_an_extreme_snr(processing, lsfd):
    """Rounding leaves their error covariances indefinite by far more than the noise."""
    for seed in range(8):
        net = random_network(seed, 2, 3, antennas=7, snr_db=260, features=FADING[:1])
        assert np.isfinite(cf.evaluate(net, 3, processing, lsfd=lsfd, realizations=4).se).all()


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
def test_a_lone_link_is_exact_at_high_snr(processing, lsfd):
    """With a perfect estimate the filter is zero forcing, and E 1/‖f‖² = 1 / (N − 1)."""
    net = cf.Network(
        gain=[[1]],
        is_uplink=[False],
        pilots=[0],
        pilot_power=1e28,
        ul_power=1e18,
        dl_power=1e18,
        antennas=9,
    )
    assert cf.evaluate(net, 2, processing, lsfd=lsfd).sinr[0] == pytest.approx(8e18, rel=0.04)


@pytest.mark.parametrize("processing", [name for name, _ in CENTRAL])
def test_the_centralized_schemes_refuse_what_they_cannot_honour(processing):
    with pytest.raises(ValueError, match=f"dl_allocation .*'{processing}'"):
        cf.evaluate(random_network(features=("dl_allocation",)), 3, processing)
    with pytest.raises(ValueError, match=f"lsfd .*'{processing}'"):
        cf.evaluate(random_network(), 3, processing, lsfd="n-opt")


@pytest.mark.parametrize(("processing", "lsfd"), [LOCAL[0], LOCAL[-1], *CENTRAL])
def test_a_network_past_the_size_limit_is_refused(processing, lsfd):
    ues = np.zeros(4096, int)
    net = cf.Network(
        gain=[ues + 1], is_uplink=ues > 0, pilots=ues, pilot_power=1, ul_power=1, dl_power=1
    )
    with pytest.raises(ValueError, match=rf"'{processing}' would need \d+ GiB.* limit is 4 GiB"):
        cf.evaluate(net, 2, processing, lsfd=lsfd)


@pytest.mark.parametrize("processing", ["lp-mmse", "p-mmse"])
def test_ctrl_c_stops_a_long_run(processing):
    net = random_network()
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            cf.evaluate(net, 3, processing, realizations=100_000_000)
    finally:
        timer.join()
