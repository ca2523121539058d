"""The scheduler `auto`, and the frozen moments that it searches on."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from modes.test_schedule import problems
from numpy.testing import assert_allclose, assert_array_equal
from strategies import FADING, FEATURES, examples, networks, networks_with_modes, random_network

import cfduplex as cf
from cfduplex import _native, reference
from cfduplex.evaluation import SCHEMES, evaluation_options
from cfduplex.network import core_batch

pytestmark = pytest.mark.kernel

URBAN = {"propagation": "urban-micro", "num_aps": 25, "num_ues": 12, "pilot_length": 8}
BOOK = URBAN | {"angular_spread_deg": 15, "clustering": "per-pilot"}
MOVES = st.lists(st.tuples(st.integers(-1, 18), st.integers(-1, 18)), max_size=6)


def frozen_sinr(net, modes, moves=(), processing="mr", lsfd=False, realizations=8):
    options = evaluation_options(processing, lsfd, realizations, 0, None, 0.85)
    rests_ues = any(ue >= 0 for _, ue in moves)
    return _native.core.frozen_sinr(core_batch(net), modes, options, rests_ues, moves)


def slots_along(net, modes, moves):
    """The moves that exist in the network, and the modes and active UEs before and after each."""
    given_active = np.ones(net.num_ues, bool) if net.active is None else net.active
    kept, slots = [], [(modes, given_active)]
    for ap, ue in moves:
        ap, ue = min(ap, net.num_aps - 1), min(ue, net.num_ues - 1)
        if (ue >= 0 and not given_active[ue]) or max(ap, ue) < 0:
            continue
        modes, active = slots[-1]
        kept.append((ap, ue))
        flipped = np.where(np.arange(net.num_aps) == ap, 3 - modes, modes)
        slots.append((flipped, active ^ (np.arange(net.num_ues) == ue)))
    return kept, slots


def aimed(net, modes):
    """The closed form radiates power given to a link without an estimate; a search ignores it."""
    if net.dl_allocation is None:
        return net, modes
    has_estimate = reference.estimates.estimate_variance(reference.network.expand(net)) > 0
    return replace(net, dl_allocation=net.dl_allocation * has_estimate), modes


def most_mates(net):
    return np.unique(2 * net.pilots + net.is_uplink, return_counts=True)[1].max() - 1


@given(networks_with_modes(choices=(1, 2), snr_db=(-10, 40)), MOVES, st.booleans())
def test_frozen_maximum_ratio_is_exact_as_aps_flip_and_ues_rest(problem, moves, lsfd):
    net, modes = aimed(*problem)
    assume(most_mates(net) <= 3)
    moves, slots = slots_along(net, modes, moves)
    for found, (now, active) in zip(frozen_sinr(net, modes, moves, lsfd=lsfd), slots, strict=True):
        expected = reference.evaluate(replace(net, active=active), now, lsfd=lsfd).sinr
        assert_allclose(found, expected, rtol=1e-6, atol=1e-12)


@examples(0.5)
@given(networks_with_modes(choices=(1, 2), features=FEATURES + FADING, snr_db=(-10, 40)), MOVES)
def test_frozen_moments_are_exact_with_any_fading_and_own_pilots(problem, moves):
    net, modes = aimed(*problem)
    net = replace(net, pilots=np.arange(net.num_ues), pilot_length=net.num_ues)
    moves, slots = slots_along(net, modes, moves)
    for found, (now, active) in zip(frozen_sinr(net, modes, moves, lsfd=True), slots, strict=True):
        expected = reference.evaluate(replace(net, active=active), now, lsfd=True).sinr
        assert_allclose(found, expected, rtol=1e-6, atol=1e-12)


@examples(0.5)
@given(networks_with_modes(choices=(1, 2), snr_db=(-10, 40)), MOVES)
def test_frozen_zero_forcing_is_exact_as_aps_flip(problem, moves):
    net, modes = aimed(*problem)
    assume(most_mates(net) <= 3)
    moves, slots = slots_along(net, modes, [(ap, -1) for ap, _ in moves])
    for found, (now, _) in zip(frozen_sinr(net, modes, moves, "ppzf", True), slots, strict=True):
        expected = reference.evaluate(net, now, "ppzf", lsfd=True).sinr
        assert_allclose(found, expected, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("lsfd", [False, True])
@pytest.mark.parametrize("processing", ["l-mmse", "lp-mmse"])
def test_frozen_local_filters_start_from_the_sampled_se(processing, lsfd):
    net = cf.Scenario(**BOOK | {"pilot_length": 12}).network(seed=2)
    modes = cf.schedule(net, "strongest").modes
    options = evaluation_options(processing, lsfd, 8, 0, None, 0.85)
    expected = _native.core.scheduling_se(core_batch(net), modes, options)
    (found,) = frozen_sinr(net, modes, (), processing, lsfd)
    assert_allclose(
        (1 - net.pilot_length / net.coherence_length) * np.log2(1 + found), expected, rtol=1e-9
    )


@examples(0.5)
@given(networks_with_modes(choices=(1, 2), features=FEATURES + FADING, snr_db=(-10, 30)), MOVES)
def test_the_equivalent_matches_the_reference(problem, moves):
    net, modes = problem
    net = replace(net, dl_allocation=None)
    assume(np.ndim(net.antennas) == 0)
    moves, slots = slots_along(net, modes, [(ap, -1) for ap, _ in moves])
    for found, (now, _) in zip(frozen_sinr(net, modes, moves, "c-mmse"), slots, strict=True):
        assert_allclose(found, reference.equivalent.sinr(net, modes, now), rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("processing", ["c-mmse", "mmse"])
def test_the_equivalent_nears_the_sampled_se_with_many_antennas(processing):
    net = cf.Scenario(**URBAN | {"num_aps": 9, "antennas": 32, "pilot_length": 12}).network(seed=1)
    modes = np.arange(9) % 2 + 1
    (found,) = frozen_sinr(net, modes, (), processing)
    sampled = cf.evaluate(net, modes, processing=processing, realizations=400)
    assert_allclose(
        (1 - net.pilot_length / net.coherence_length) * np.log2(1 + found),
        sampled.se,
        rtol=0.03,
        atol=0.03,
    )


@examples(0.3)
@given(problems(features=FEATURES + FADING))
def test_on_a_plain_closed_form_it_is_as_good_as_flip(problem):
    net, goal = problem
    flip, auto = (cf.schedule(net, name, **goal) for name in ("flip", "auto"))
    assert auto.objective_value >= flip.objective_value


@pytest.mark.filterwarnings("ignore:.*no AP")
@pytest.mark.parametrize("ap_ap_residual_db", [0, 20])
@pytest.mark.parametrize("objective", ["sum", "proportional"])
@pytest.mark.parametrize(
    ("settings", "least"),
    [
        (BOOK | {"lsfd": "n-opt"}, 0.997),
        (URBAN | {"processing": "ppzf", "lsfd": True}, 0.997),
        (BOOK | {"processing": "lp-mmse", "lsfd": "n-opt", "rician": True}, 0.997),
        (URBAN | {"processing": "l-mmse"}, 0.997),
        (BOOK | {"processing": "p-mmse"}, 0.995),
        (URBAN | {"processing": "p-mmse", "cluster_size": 8}, 0.98),
        (URBAN | {"processing": "mmse"}, 0.99),
    ],
    ids=str,
)
def test_its_quality_is_that_of_flip(settings, least, objective, ap_ap_residual_db):
    steps = {name: settings[name] for name in ("processing", "lsfd") if name in settings}
    drawn = {name: value for name, value in settings.items() if name not in steps}
    nets = cf.Scenario(**drawn, ap_ap_residual_db=ap_ap_residual_db).network(1, range(24))
    if "sampled" in SCHEMES[steps.get("processing", "mr")]:
        steps["realizations"] = 32
    flip, auto = (
        cf.solve(nets, scheduler=name, objective=objective, **steps).se for name in ("flip", "auto")
    )
    if objective == "proportional":
        flip, auto = (np.exp(np.log(se + 1e-12).mean(axis=1)) for se in (flip, auto))
    assert auto.mean() >= least * flip.mean()


@examples(0.6)
@given(networks(features=FEATURES + FADING, snr_db=(-40, 90)), st.sampled_from(sorted(SCHEMES)))
def test_it_schedules_any_network_that_can_be_evaluated(net, processing):
    options = {"processing": processing, "realizations": 4, "lsfd": "lsfd" in SCHEMES[processing]}
    try:
        cf.schedule(net, "strongest", **options)
    except ValueError:
        assume(False)
    found = cf.schedule(net, "auto", **options)
    assert set(found.modes) <= {1, 2}
    assert found.sum_se == cf.evaluate(net, found.modes, **options).sum_se


@pytest.mark.parametrize("processing", ["lp-mmse", "p-mmse", "mmse"])
def test_it_depends_on_neither_realizations_nor_threads_nor_earlier_networks(processing):
    nets = cf.Scenario(**BOOK).network(1, range(4))
    together = cf.schedule(nets, "auto", processing=processing, realizations=2, threads=1).modes
    for drop in range(4):
        net = cf.Scenario(**BOOK).network(1, drop)
        alone = cf.schedule(net, "auto", processing=processing, realizations=50, drop=drop)
        assert_array_equal(alone.modes, together[drop])


@pytest.mark.parametrize("processing", ["l-mmse", "c-mmse", "mmse"])
def test_it_follows_the_weights_and_ignores_idle_ues(processing):
    net = cf.Scenario(**URBAN).network(seed=4)
    options = {"processing": processing, "realizations": 16}
    for uplink in (True, False):
        ues = net.is_uplink == uplink
        one_way = cf.evaluate(replace(net, active=ues), np.full(25, 2 - uplink), **options).sum_se
        assert cf.schedule(replace(net, active=ues), "auto", **options).sum_se > 0.99 * one_way
        weighted, plain = (
            cf.evaluate(net, cf.schedule(net, "auto", weights=w, **options).modes, **options).se
            for w in (1.0 * ues, None)
        )
        all_for_them = cf.evaluate(net, np.full(25, 2 - uplink), **options).se[ues].sum()
        assert weighted[ues].sum() > 0.99 * all_for_them > plain[ues].sum()


def test_it_keeps_a_start_that_it_cannot_improve():
    net = replace(random_network(0, 4, 2, features=()), is_uplink=[True, False])
    net = replace(net, gain=[[9, 1], [1, 9], [0, 0], [0, 0]])
    for start in ([1, 2, 1, 2], [1, 2, 2, 1]):
        assert_array_equal(cf.schedule(net, "auto", lsfd=True, start=start).modes, start)


def test_schedule_realizations_are_reported_to_have_no_effect():
    with pytest.warns(UserWarning, match="schedule_realizations"):
        cf.Scenario(processing="mmse", scheduler="auto", schedule_realizations=64)
