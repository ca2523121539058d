"""The sampling "fast": its draws, its rounding, its standard errors and where it is accepted."""

import dataclasses
import itertools

import numpy as np
import pytest
from filter_support import CENTRAL, VARIANTS
from hypothesis import given
from hypothesis import strategies as st
from mmse_support import core_fading, core_phases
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
from cfduplex._native import core
from cfduplex.evaluation import evaluation_options
from cfduplex.network import core_batch
from cfduplex.reference import estimates, filters, mmse, strata
from cfduplex.reference.network import expand
from cfduplex.reference.random import Purpose

pytestmark = pytest.mark.kernel

EVERYTHING = (*FEATURES, *FADING)
CLUSTERED = (*CROSS_LINKS, "serves", *FADING)
SCHEMES = [("mmse", False), ("l-mmse", False), ("lp-mmse", "n-opt"), *CENTRAL]
variants = st.sampled_from([("mmse", False)] * 3 + VARIANTS + CENTRAL)


def fast(net, modes, processing, lsfd, realizations, **options):
    return cf.evaluate(
        net, modes, processing, lsfd=lsfd, realizations=realizations, sampling="fast", **options
    )


def in_double(net, modes, processing, lsfd, realizations, seed=0):
    """The same draws, without single precision."""
    options = evaluation_options(processing, lsfd, realizations, seed, sampling="fast")
    modes = np.broadcast_to(modes, net.num_aps).astype(np.int64)
    fields = ("sinr", "se", "se_error", "radiated_power", "sum_se", "sum_se_error")
    return cf.Evaluation(
        **dict(zip(fields, core.evaluate_in_double(core_batch(net), modes, options), strict=True))
    )


def draws(realizations, num_aps, shape, seed=0, purpose=Purpose.FADING):
    return core.mmse_fading(seed, 3, purpose, 1, realizations, num_aps, *shape, False, True)


def assert_only_rounding_differs(net, *arguments):
    single, double = fast(net, *arguments), in_double(net, *arguments)
    np.testing.assert_allclose(single.se, double.se, rtol=1e-3, equal_nan=False)
    np.testing.assert_allclose(single.radiated_power, double.radiated_power, rtol=1e-3)
    assert np.isfinite(single.se_error).all()
    assert np.all(single.radiated_power <= net.dl_power)


@given(
    seeds,
    st.sampled_from([2, 16, 19, 77, 200, 1024, 1100]),
    st.sampled_from([(1, 1), (4, 3), (7, 2), (2, 35)]),
    st.sampled_from([(Purpose.FADING, strata.GROUPS), (Purpose.SCHEDULING_FADING, 1)]),
)
@examples(0.3)
def test_the_draws_match_the_reference(seed, realizations, shape, use):
    purpose, groups = use
    key = seed, 3, int(purpose), 1
    drawn = draws(realizations, 2, shape, seed, purpose)[:, 1]
    expected = strata.gaussians(key, 1, realizations, shape, groups)
    # A radius near 0 is the root of a rounded number.
    np.testing.assert_allclose(drawn * abs(drawn), expected * abs(expected), rtol=5e-5, atol=3e-7)
    phases = core.mmse_phases(*key, realizations, 2, 5, True)[:, 1]
    np.testing.assert_allclose(phases, strata.line_of_sight_phases(key, 1, realizations, 5), 2e-5)
    np.testing.assert_allclose(abs(phases), 1, rtol=3e-7)


def test_each_realization_alone_is_white_and_gaussian():
    """The APs have independent draws, and so stand for repetitions."""
    count = 20_000
    for z in draws(48, count, (3, 2))[[0, 17, 47]].reshape(3, count, 6):
        for uniform in np.exp(-(abs(z) ** 2)), np.angle(z) / (2 * np.pi) + 0.5:
            distance = abs(np.sort(uniform, axis=0) - (np.arange(count)[:, None] + 0.5) / count)
            assert distance.max() < 2.3 / np.sqrt(count)  # Kolmogorov's test at 5e-5
        parts = np.hstack([z.real, z.imag, abs(z) ** 2])
        assert abs(np.corrcoef(parts.T) - np.eye(18)).max() < 4.5 / np.sqrt(count)


def test_radii_and_phases_are_independent_and_have_the_right_power():
    z = draws(1024, 100, (4, 5)).ravel()
    uniforms = np.exp(-(abs(z) ** 2)), np.angle(z) / (2 * np.pi) + 0.5
    counts = np.histogram2d(*uniforms, bins=32, range=[(0, 1)] * 2)[0]
    assert np.sum((counts - counts.mean()) ** 2) / counts.mean() < 1023 + 4 * np.sqrt(2 * 1023)
    assert np.mean(abs(z) ** 2) == pytest.approx(1, abs=5e-4)


def test_a_set_fills_its_strata_and_the_sets_are_independent():
    count = 2000
    uniform = np.exp(-(abs(draws(16 * 13, count, (4, 1))) ** 2)).reshape(13, 16, count, 4)
    middles = (np.arange(13) + 0.5) / 13
    assert abs(np.sort(uniform, axis=0).T - middles).max() <= 1 / 13 + 1e-5
    means = uniform.mean(axis=0).transpose(0, 2, 1).reshape(64, count)
    assert abs(np.corrcoef(means) - np.eye(64)).max() < 4.8 / np.sqrt(count)


def turned_fading(net, processing, realizations, seed):
    """The core's z of both directions, in the reference's basis."""
    fading = core_fading(net, realizations, seed, is_fast=True)
    full = expand(net)
    if full.is_iid or realizations < 2 * strata.GROUPS:
        return fading
    factors = estimates.estimate_factor(full)
    downlink = np.ones(net.num_ues) if processing == "mmse" else np.maximum(net.ul_power, 1e-40)
    weights = net.ul_power * net.is_uplink, downlink * ~net.is_uplink
    on_pilot = np.eye(net.pilot_length)[net.pilots]
    powers = (
        np.einsum("k,kp,mkij->mpij", w, on_pilot, factors.conj().mT @ factors) for w in weights
    )
    return [
        np.einsum("mpij,rmjp->rmip", strata.principal_axes(power), z)
        for power, z in zip(powers, fading, strict=True)
    ]


@given(
    networks_with_modes(max_aps=6, max_ues=11, snr_db=(-10, 40), features=(*FEATURES[:4], *FADING)),
    variants,
    st.sampled_from([2, 7, 19, 32, 67]),
    seeds,
)
def test_the_core_matches_the_reference(case, variant, realizations, seed):
    (net, modes), (processing, lsfd) = case, variant
    fading = turned_fading(net, processing, realizations, seed)
    phases = core_phases(net, realizations, seed, is_fast=True)
    if processing == "mmse":
        expected = mmse.evaluate(net, modes, *fading, None, phases)
    else:
        both = (filters.Fading(z, phases) for z in fading)
        expected = filters.evaluate(net, modes, processing, *both, lsfd)
    double = in_double(net, modes, *variant, realizations, seed)
    single = fast(net, modes, *variant, realizations, seed=seed)
    for result, rtol in (double, 1e-6), (single, 1e-3):
        np.testing.assert_allclose(result.se, expected.se, rtol=rtol, atol=1e-18)
        np.testing.assert_allclose(result.radiated_power, expected.radiated_power, rtol=rtol)


@examples(4)
@given(
    networks_with_modes(max_aps=8, max_ues=14, snr_db=(-60, 130), features=(*EVERYTHING, "active")),
    variants,
    st.sampled_from([5, 40]),
)
def test_single_precision_only_rounds(case, variant, realizations):
    net, modes = case
    if not variant[0].startswith("l"):
        net = dataclasses.replace(net, dl_allocation=None)
    assert_only_rounding_differs(net, modes, *variant, realizations)


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
@pytest.mark.parametrize("snr_db", [-400, -100, 20, 40, 60, 80, 260])
def test_rank_deficient_filters_keep_their_digits(processing, lsfd, snr_db):
    """The UEs differ little, and share one pilot, one direction or one line of sight."""
    net = random_network(1, 3, 8, antennas=4, snr_db=snr_db, spread_db=0.1)
    shape = 3, 8, 4
    for fields in (
        {"pilots": np.zeros(8, int)},
        {"correlation": np.ones((*shape, 4))},
        {"rician_factor": np.full(shape[:2], 1e6), "line_of_sight": np.ones(shape)},
    ):
        assert_only_rounding_differs(dataclasses.replace(net, **fields), 3, processing, lsfd, 40)


def test_an_ill_conditioned_filter_with_mild_pivots_keeps_its_digits():
    """The second UE raises the pivots, yet leaves directions that hold only noise."""
    levels = dict.fromkeys(("pilot_power", "ul_power", "dl_power"), 1)
    gain = [[1, 2e6, 1e3, 1, 1]]
    net = cf.Network(gain=gain, is_uplink=[False] * 5, pilots=range(5), antennas=8, **levels)
    for seed in range(40):
        single, double = (f(net, 2, "l-mmse", False, 3, seed=seed) for f in (fast, in_double))
        np.testing.assert_allclose(single.se, double.se, rtol=1e-3)


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
def test_single_precision_is_used_only_where_it_holds(processing, lsfd):
    for snr_db, is_single in (10, True), (120, False):
        arguments = random_network(snr_db=snr_db, features=FADING), 3, processing, lsfd, 40
        assert np.all((fast(*arguments).se != in_double(*arguments).se) == is_single)


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
def test_long_sums_lose_nothing(processing, lsfd):
    arguments = random_network(2, 2, 4, features=FADING), 3, processing, lsfd, 200_003
    np.testing.assert_allclose(fast(*arguments).se, in_double(*arguments).se, rtol=1e-5)


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
@pytest.mark.parametrize(
    ("features", "realizations"), [(CLUSTERED, 100), (("correlation", "active"), 300), ((), 1100)]
)
def test_the_errors_cover_the_plain_result(processing, lsfd, features, realizations):
    net = random_network(5, 4, 6, pilot_length=2, antennas=3, spread_db=12, features=features)
    modes, repeats = [1, 2, 3, 3], 300

    def columns(result):
        served = (*(exact.se > 0), True)
        values = np.column_stack([np.atleast_2d(result.se), result.sum_se])
        errors = np.column_stack([np.atleast_2d(result.se_error), result.sum_se_error])
        return values[:, served], errors[:, served]

    exact = cf.evaluate(net, modes, processing, lsfd=lsfd, realizations=400_000)
    truth, truth_error = columns(exact)
    values, errors = columns(fast(batch_of([net] * repeats), modes, processing, lsfd, realizations))
    np.testing.assert_allclose(np.sqrt(np.mean(errors**2, axis=0)), values.std(axis=0), rtol=0.2)
    # Student's 95 % interval for 16 groups.
    covered = abs(values - truth) <= 2.13 * np.hypot(errors, truth_error)
    assert 0.92 < covered.mean() < 0.98


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
def test_many_realizations_converge_to_the_plain_result(processing, lsfd):
    net = random_network(7, 3, 6, antennas=4, features=CLUSTERED)
    plain = cf.evaluate(net, 3, processing, lsfd=lsfd, realizations=100_000)
    ours = fast(net, 3, processing, lsfd, 100_000)
    assert np.all(abs(ours.se - plain.se) <= 4.5 * np.hypot(ours.se_error, plain.se_error))


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
def test_the_strata_lower_the_variance(processing, lsfd):
    scenario = cf.Scenario(num_aps=9, num_ues=6, propagation="urban-micro", angular_spread_deg=15)
    batch = batch_of([scenario.network()] * 60)
    plain = cf.evaluate(batch, 3, processing, lsfd=lsfd, realizations=200).se
    assert (
        fast(batch, 3, processing, lsfd, 200).se.var(axis=0).sum() < plain.var(axis=0).sum() / 1.5
    )


@pytest.mark.parametrize(("processing", "lsfd"), SCHEMES)
def test_a_batch_reuses_workspaces_without_a_trace(processing, lsfd):
    """Its networks need single precision, double precision and both."""
    nets = [
        random_network(seed, snr_db=snr_db, uplink_share=share, features=CLUSTERED)
        for seed, (snr_db, share) in enumerate([(10, 0.5), (90, 1), (35, 0), (45, 0.3), (0, 0.5)])
    ]
    nets = [dataclasses.replace(net, noise_power=1, coherence_length=100) for net in nets]
    modes = [random_modes(seed, 6) for seed in range(5)]
    together = fast(batch_of(nets), modes, processing, lsfd, 43, threads=1)
    for drop, net in enumerate(nets):
        alone = fast(net, modes[drop], processing, lsfd, 43, drop=drop)
        np.testing.assert_array_equal(together.se[drop], alone.se)
        np.testing.assert_array_equal(together.se_error[drop], alone.se_error)


@pytest.mark.parametrize("processing", ["mmse", "lp-mmse", "p-mmse"])
def test_threads_chunks_and_entry_points_agree(processing):
    options = {"processing": processing, "realizations": 40, "sampling": "fast"}
    scenario = cf.Scenario(num_aps=6, num_ues=5, angular_spread_deg=15, **options)
    whole = cf.simulate(scenario, 6, seed=4, threads=1)
    np.testing.assert_array_equal(cf.simulate(scenario, 6, seed=4, threads=3).se, whole.se)
    np.testing.assert_array_equal(cf.simulate(scenario, 2, seed=4, first_drop=4).se, whole.se[4:])
    net, stream = scenario.network(4, 5), {"seed": 4, "drop": 5}
    for result in (
        cf.solve(net, **options, **stream),
        cf.evaluate(net, whole.modes[5], **options, **stream),
    ):
        np.testing.assert_array_equal(result.se, whole.se[5])
    plain = dataclasses.replace(scenario, sampling="plain")
    assert np.all(cf.simulate(plain, 6, seed=4).sum_se != whole.sum_se)


@pytest.mark.parametrize(
    ("method", "processing"),
    [("greedy", "mmse"), *itertools.product(("auto", "flip"), ("mmse", "lp-mmse", "p-mmse"))],
)
def test_schedules_are_as_good_and_reported_on_fast_draws(method, processing):
    batch = batch_of([random_network(seed, features=CROSS_LINKS) for seed in range(8)])
    options = {"processing": processing, "realizations": 32}
    ours, plain = (cf.schedule(batch, method, sampling=s, **options) for s in ("fast", "plain"))
    reported = cf.evaluate(batch, ours.modes, sampling="fast", **options)
    np.testing.assert_array_equal(ours.sum_se, reported.sum_se)
    ours, plain = (cf.evaluate(batch, one.modes, processing).sum_se.sum() for one in (ours, plain))
    assert ours > 0.98 * plain


@pytest.mark.parametrize("processing", ["mr", "mr-sampled", "ppzf"])
def test_it_warns_where_it_has_no_effect(processing):
    net = random_network()
    with pytest.warns(UserWarning, match="sampling has no effect"):
        result = fast(net, 3, processing, False, 9)
    np.testing.assert_array_equal(result.se, cf.evaluate(net, 3, processing, realizations=9).se)
    with pytest.warns(UserWarning, match="sampling"):
        cf.Scenario(processing=processing, sampling="fast")


@pytest.mark.parametrize("sampling", ["quick", None, 1])
def test_an_unknown_sampling_is_refused(sampling):
    with pytest.raises((ValueError, TypeError), match=r"sampling .*'plain'"):
        cf.evaluate(random_network(), 3, "mmse", sampling=sampling)
