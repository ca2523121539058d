"""The shares of given slots, against SciPy's solvers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import seeds

from cfduplex import _native
from cfduplex.reference import frames

pytestmark = pytest.mark.kernel


@st.composite
def offers(draw, most_slots=30):
    """SEs (slots, UEs) with resting UEs and repeated slots, weights, and floors that can be met."""
    rng = np.random.default_rng(draw(seeds))
    slots, ues = draw(st.integers(1, most_slots)), draw(st.integers(1, 20))
    se = rng.exponential(size=(slots, ues)) * (rng.random((slots, ues)) < 0.6)
    se[rng.integers(slots, size=ues), range(ues)] += 0.1
    se = np.r_[se, se[: draw(st.integers(0, 2))]]
    weights = rng.exponential(size=ues) if draw(st.booleans()) else np.ones(ues)
    # At 1, these shares may be the only ones that meet the floors.
    tightness = draw(st.sampled_from([0, 0.5, 0.95, 1]))
    return se, weights, tightness * rng.dirichlet(np.ones(len(se))) @ se


def solve(se, is_proportional, weights, floors):
    shares, prices = _native.core.best_shares(se.T, is_proportional, weights, floors)
    assert shares.min() >= 0
    assert shares.sum() == pytest.approx(1, abs=1e-12)
    rates = shares @ se
    assert (se @ prices).max() <= rates @ prices * (1 + 1e-5)
    return rates


@given(offers())
def test_the_sum_under_floors_is_that_of_a_linear_program(problem):
    se, weights, floors = problem
    rates = solve(se, False, weights, floors)
    assert (rates >= floors * (1 - 1e-8)).all()
    assert rates @ weights == pytest.approx(frames.best_sum(se, weights, floors), rel=1e-5)


@given(offers(most_slots=12))
def test_proportional_shares_are_those_of_slsqp(problem):
    se, weights, floors = problem
    rates = solve(se, True, weights, 0.99 * floors)
    assert (rates >= 0.99 * floors * (1 - 1e-8)).all()
    found = np.exp(np.average(np.log(rates), weights=weights))
    assert found == pytest.approx(frames.best_geometric_mean(se, weights, 0.99 * floors), rel=1e-6)


@given(offers(), st.booleans(), st.sampled_from([1.5, 10, 1e5]))
def test_floors_out_of_reach_have_their_lowest_share_raised(problem, is_proportional, excess):
    se, weights, _ = problem
    floors = se.max(axis=0) * np.linspace(1, 0.3, se.shape[1])
    rates = solve(se, is_proportional, weights, excess * floors)
    best = frames.highest_share_of_floors(se, floors)
    assert (rates / floors).min() == pytest.approx(best, rel=1e-5)


@given(offers(), seeds)
def test_the_scale_of_a_ue_changes_no_proportional_share(problem, seed):
    se, weights, floors = problem
    scales = 10.0 ** np.random.default_rng(seed).uniform(-30, 2, len(weights))
    scaled = solve(se * scales, True, weights, 0.5 * floors * scales)
    np.testing.assert_allclose(scaled / scales, solve(se, True, weights, 0.5 * floors), rtol=1e-4)


def test_ues_with_a_slot_each_get_the_shares_of_their_weights():
    rates = solve(np.diag([4.0, 1.0, 2.0, 0.0]), True, np.array([1.0, 2, 5, 9]), np.zeros(4))
    np.testing.assert_allclose(rates, [4 / 8, 2 / 8, 10 / 8, 0], rtol=1e-8)
