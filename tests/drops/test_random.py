"""The random streams."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

from cfduplex import _native
from cfduplex.reference import random

words = st.integers(0, 2**64 - 1)


@pytest.mark.parametrize(
    ("word", "expected"),
    # The known answers of Random123 for Threefry-4x64-13, with `word` all through counter and key.
    [
        (0, "4071fabee1dc8e05 02ed3113695c9c62 397311b5b89f9d49 e21292c3258024bc"),
        (2**64 - 1, "7eaed935479722b5 90994358c429f31c 496381083e07a75b 627ed0d746821121"),
    ],
)
def test_threefry_known_answers(word, expected):
    output = random.threefry([[word]] * 4, [word] * 4)
    assert " ".join(f"{value:016x}" for value in output[:, 0]) == expected


@pytest.mark.kernel
@given(words, words, st.sampled_from(random.Purpose), words, st.integers(1, 100))
def test_the_core_reads_the_same_streams(seed, drop, purpose, substream, count):
    stream = (seed, drop, int(purpose), substream, count)
    assert_array_equal(_native.core.random_words(*stream), random.words(*stream))


def test_gaussians_are_circular_with_unit_variance():
    samples = random.complex_gaussians(1, 2, random.Purpose.SIGNALS, 3, 100_000)
    assert stats.kstest(np.abs(samples) ** 2, "expon").pvalue > 1e-3
    assert stats.kstest(np.angle(samples), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    assert stats.kstest(samples.real * np.sqrt(2), "norm").pvalue > 1e-3
