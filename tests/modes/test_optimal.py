"""The bounds behind "optimal": against the reference, and above every schedule that they cover."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from strategies import FADING, FEATURES, examples, networks, random_fading, random_network, seeds

import cfduplex as cf
from cfduplex import _native
from cfduplex.evaluation import evaluation_options
from cfduplex.network import core_batch
from cfduplex.reference import bounds, mr, prices, scheduling
from cfduplex.reference.network import expand, spectral_efficiency
from cfduplex.scheduling import schedule_options

pytestmark = pytest.mark.kernel

ROUNDING = 1e-10
ANY_CHANNEL = FEATURES + FADING


class Node:
    """A network with an objective, some APs fixed, and a guess at the others."""

    def __init__(self, net, objective, seed, most_free=8):
        self.rng = rng = np.random.default_rng(seed)
        self.net, self.full = net, expand(net)
        weights = rng.choice([0, 0.1, 1, 2.5, 30], net.num_ues)
        self.goal = objective, weights if weights.any() and seed % 2 else np.ones(net.num_ues)
        self.keywords = {"objective": objective, "weights": self.goal[1]}
        self.modes = rng.integers(1, 3, net.num_aps)
        self.modes[rng.permutation(net.num_aps)[: rng.integers(2, most_free + 1)]] = 0
        self.guess = rng.random(net.num_aps).round(rng.choice([0, 9]))

    def core_arguments(self, node_limit=1, relative_gap=0):
        mr_only = evaluation_options("mr", False, 100, 0, None)
        search = {"allow_off": False, "node_limit": node_limit, "relative_gap": relative_gap}
        options = schedule_options("optimal", *self.goal, mr_only, **search)
        return core_batch(self.net), options, self.modes

    def cell(self, share):
        """The node with about that share of its free APs fixed too."""
        marks = self.rng.integers(1, 3, len(self.modes)) * (
            self.rng.random(len(self.modes)) < share
        )
        return np.where(self.modes, self.modes, marks)

    def scores(self, schedules):
        return prices.scores(self.full, mr.sinr(self.full, schedules), *self.goal)


def nodes(**limits):
    objectives = st.sampled_from(["sum", "proportional"])
    return st.builds(Node, networks(features=ANY_CHANNEL, **limits), objectives, seeds)


@examples(0.3)
@given(nodes(max_ues=10))
def test_no_completion_has_a_higher_sinr_than_the_reference_cap(node):
    best = mr.sinr(node.full, prices.completions(node.modes)).max(axis=0)
    assert np.all(bounds.highest_sinr(node.full, node.modes) >= best * (1 - ROUNDING))


@examples(0.5)
@given(nodes(max_ues=10, snr_db=(-10, 40)), st.sampled_from([0.4, 0, 1]))
def test_planes_match_the_reference(node, share):
    cell = node.cell(share)
    intercepts, _, slopes = _native.core.cell_planes(*node.core_arguments(), cell, node.guess)
    expected = prices.planes(node.full, node.modes, cell, node.guess, *node.goal)
    size = np.abs(expected[0]) + np.abs(expected[1]).sum(axis=0) + 1e-30
    assert_allclose(intercepts / size, expected[0] / size, atol=1e-6, equal_nan=False)
    assert_allclose(slopes / size, expected[1] / size, atol=1e-6, equal_nan=False)


@given(nodes(max_ues=10, snr_db=(-80, 150)), st.sampled_from([0.4, 0, 1]))
def test_planes_and_caps_lie_above_every_schedule_of_their_cell(node, share):
    cell = node.cell(share)
    intercepts, caps, slopes = _native.core.cell_planes(*node.core_arguments(), cell, node.guess)
    schedules = prices.completions(cell)
    scores = node.scores(schedules)
    planes = intercepts + np.sum(prices.picks(node.full, schedules) * slopes, axis=1)
    assert np.all(np.minimum(planes, caps) >= scores - 1e-12 * np.abs(scores))
    if cell.all():
        assert_allclose(planes, scores, rtol=1e-8)


@given(nodes(max_ues=10, snr_db=(-40, 100)), st.sampled_from([1000, 1, 30]), st.booleans())
def test_the_priced_bound_covers_the_exact_maxima_and_every_schedule(node, node_limit, is_priced):
    schedules = prices.completions(node.modes)
    totals = node.scores(schedules).sum(axis=1)
    slack = 1e-12 * np.abs(totals).max()
    first_prices = is_priced * np.ptp(totals) * node.rng.normal(size=node.full.gain.shape)
    # A cutoff below the best schedule cannot be met, so the prices are pushed as far as they go.
    bound, last_prices, narrowed = _native.core.priced_bound(
        *node.core_arguments(node_limit), node.guess, first_prices, np.quantile(totals, 0.9)
    )
    exact = prices.priced_bound(node.full, node.modes, last_prices, *node.goal)
    assert bound >= exact - slack
    assert exact >= totals.max() - slack - 1e-13 * np.abs(last_prices).sum()
    for ap, by_mode in zip(np.flatnonzero(node.modes == 0), narrowed, strict=True):
        best = [totals[schedules[:, ap] == mode].max() for mode in (1, 2)]
        assert np.all(by_mode >= np.array(best) - slack)


def test_prices_close_nearly_all_of_the_gap_of_the_plain_bound():
    net = cf.Scenario(propagation="urban-micro", num_aps=12).network()
    node = Node(net, "sum", seed=0)
    node.modes[:] = 0
    best = node.scores(prices.completions(node.modes)).sum(axis=1).max()
    free = np.zeros(net.gain.shape)
    bound, *_ = _native.core.priced_bound(*node.core_arguments(10**4), node.guess, free, best)
    assert prices.priced_bound(node.full, node.modes, free, *node.goal) > 1.3 * best
    assert best <= bound < 1.02 * best


@given(
    nodes(max_aps=14, snr_db=(-20, 80)),
    st.sampled_from([10**7, 400, 399, 1000]),
    st.sampled_from([0, 0, 0.03]),
)
def test_the_search_agrees_with_exhaustive_from_any_start(node, node_limit, gap):
    best = cf.schedule(node.net, "exhaustive", **node.keywords).objective_value
    batch, options, _ = node.core_arguments(node_limit, gap)
    modes, bound, is_optimal, used = _native.core.search_from(batch, options, node.cell(1))
    found = scheduling.value(node.full, modes, **node.keywords)
    assert used <= node_limit
    assert bound >= best * (1 - ROUNDING)
    assert found >= best * (1 - ROUNDING) or not is_optimal
    if node_limit == 10**7:
        assert bound <= found * (1 + gap + ROUNDING)
        assert is_optimal or gap


@examples(0.5)
@given(nodes(max_aps=9, max_ues=10))
def test_each_search_is_right_on_correlated_and_rician_channels(node):
    rng, net = node.rng, replace(node.net, tx_antennas=None)
    net = replace(net, **random_fading(rng, net.num_aps, net.num_ues, net.antennas))
    full = expand(net)
    best = scheduling.value(full, scheduling.all_schedules(net.num_aps), **node.keywords).max()
    for method in ("exhaustive", "optimal"):
        found = cf.schedule(net, method, **node.keywords)
        assert found.is_optimal
        assert found.objective_value == pytest.approx(best, rel=1e-9, abs=0)
        assert found.upper_bound == pytest.approx(best, rel=1e-9, abs=0)
    local = cf.schedule(net, "local", **node.keywords)
    modes = local.modes.astype(int)
    moves = np.vstack([scheduling.single_moves(modes), scheduling.pair_flips(modes)])
    assert scheduling.value(full, moves, **node.keywords).max() <= local.objective_value * (
        1 + 1e-9
    )


def cancelling_network(seed):
    """Two uplink mates whose leaks change sign from one AP to the next.

    Each UE has one direction in a plane, repeated over 32 pairs of antennas. A downlink UE's loud
    pilot hides the first axis, and the mates agree on the second one at every other AP only.
    """
    angles = np.stack([np.full(8, 0.3), 0.3 * (-1) ** np.arange(8), np.zeros(8)], axis=1)
    paths = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    return cf.Network(
        gain=np.random.default_rng(seed).uniform(0.7, 1, (8, 3)),
        correlation=np.kron(2 * paths[..., :, None] * paths[..., None, :], np.eye(32)),
        antennas=64,
        is_uplink=[True, True, False],
        pilots=[0, 0, 0],
        pilot_power=[10, 10, 1e4],
        ul_power=100,
        dl_power=1e-4,
    )


@pytest.mark.parametrize("node_limit", [1, 10, 399, 10**6])
def test_the_bound_holds_where_leaks_cancel(node_limit):
    node = Node(cancelling_network(node_limit), "sum", seed=0)
    best = cf.schedule(node.net, "exhaustive").sum_se
    # Counting each AP's squared leaks, as is right for i.i.d. fading, would prove too much.
    free = np.zeros(8, int)
    terms = bounds.sinr_terms(node.full)
    too_low = [ue.cap(free, ue.noncoherent + np.sum(ue.leaks**2, axis=1)) for ue in terms]
    assert spectral_efficiency(node.full, np.array(too_low)).sum() < 0.9 * best

    batch, options, _ = node.core_arguments(node_limit)
    modes, bound, is_optimal, _ = _native.core.search_from(batch, options, free + 2)
    assert bound >= best * (1 - ROUNDING)
    assert is_optimal or node_limit < 10**6
    assert scheduling.value(node.full, modes) >= best * (1 - ROUNDING) or not is_optimal


@pytest.mark.parametrize("objective", ["sum", "proportional"])
def test_the_certificate_holds_where_interference_rules(objective):
    scenario = cf.Scenario(propagation="urban-micro", num_aps=20, area_m=400, ap_ap_residual_db=10)
    net = scenario.network(drop=1)
    best = cf.schedule(net, "exhaustive", objective=objective).objective_value
    for limit in (50, 400, 2000, 10**7):
        found = cf.schedule(net, "optimal", objective=objective, node_limit=limit)
        assert found.nodes <= limit
        assert found.upper_bound >= best * (1 - ROUNDING)
    assert found.is_optimal
    assert found.objective_value == pytest.approx(best, rel=ROUNDING)
    # Prices take over after 4,096 nodes.
    assert found.nodes > 4096


def test_equal_aps_are_proven_although_prices_cannot_tell_them_apart():
    net = random_network(1, 13, 8, snr_db=20, spread_db=3, features=["ue_ue_gain"])
    net = replace(net, gain=net.gain[[0] * 13], dl_power=100.0)
    found = cf.schedule(net, "optimal", node_limit=22_000)
    assert found.nodes > 4096
    assert found.is_optimal


@pytest.mark.parametrize(("num_aps", "drops"), [(32, 8), (64, 2)])
def test_urban_micro_is_proven(num_aps, drops):
    scenario = cf.Scenario(propagation="urban-micro", num_aps=num_aps, scheduler="optimal")
    assert cf.simulate(scenario, drops).is_optimal.all()
