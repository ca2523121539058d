import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cfduplex.studies.analysis import statistics

LEVELS = [0.001, 0.05, 0.5, 0.9, 0.999]


@pytest.fixture(scope="module", autouse=True)
def small_batches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(statistics, "BATCH", 16)
        yield


@given(st.integers(2, 300), st.integers(0, 1000), st.integers(1, 9), st.booleans())
def test_streamed_statistics_equal_those_of_the_whole(count, seed, pieces, has_ties):
    values = np.random.default_rng(seed).exponential(size=count)
    values = np.floor(values) if has_ties else values
    parts = np.array_split(values, pieces)

    found = statistics.quantiles(lambda: parts, LEVELS, count)
    np.testing.assert_allclose([q.value for q in found], np.quantile(values, LEVELS), rtol=1e-12)
    ranks = np.arange(count)
    assert (statistics.order_statistics(lambda: parts, ranks, count) == np.sort(values)).all()

    mean = statistics.mean(parts)
    margin = stats.t.ppf(0.975, count - 1) * stats.sem(values)
    np.testing.assert_allclose(mean, values.mean() + np.array([0, -margin, margin]), atol=1e-12)
    assert mean == statistics.mean([values])


@pytest.mark.parametrize("count", [1, 5, 6, 36, 100, 1001])
@pytest.mark.parametrize("level", [0.1, 0.5])
def test_quantile_intervals_match_scipys_quantile_test(count, level):
    values = np.random.default_rng(count).normal(size=count)
    expected = stats.quantile_test(values, p=level).confidence_interval()
    (found,) = statistics.quantiles(lambda: [values], [level], count)
    assert found.low == np.nan_to_num(expected.low, nan=-np.inf)
    assert found.high == np.nan_to_num(expected.high, nan=np.inf)


def test_copies_within_a_drop_do_not_narrow_the_interval():
    values = np.random.default_rng(0).normal(size=200)
    (alone,) = statistics.quantiles(lambda: [values], [0.1], 200)
    (copied,) = statistics.quantiles(lambda: [np.repeat(values, 7)], [0.1], 200, per_drop=7)
    assert copied[1:] == alone[1:]


def test_one_value_has_no_interval():
    assert statistics.mean([np.array([3.0])]) == (3, -np.inf, np.inf)
