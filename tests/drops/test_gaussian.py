"""The Gaussian generator and the Wishart factors that are built on it."""

import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from cfduplex._native import core
from cfduplex.reference import random

pytestmark = pytest.mark.kernel

words = st.integers(0, 2**64 - 1)
# Fixed seeds make these tests repeatable; a right generator fails one for one seed in 10,000.
LEVEL = 1e-4


def fading(realizations, num_aps, antennas, num_pilots, seed=0, substream=0):
    return core.mmse_fading(seed, 0, 7, substream, realizations, num_aps, antennas, num_pilots)


@given(words, words, words)
def test_matches_the_reference(seed, drop, substream):
    real, imag = core.gaussian_blocks(seed, drop, 7, substream, 5)
    assert_allclose(
        real + 1j * imag, random.complex_gaussians(seed, drop, 7, substream, 160), 2e-15
    )


def test_fading_samples_are_the_box_muller_transform_out_to_both_ends():
    rng = np.random.default_rng(0)
    powers = 2 ** np.arange(33)
    edges = np.r_[powers - 1, 2**32 - powers, (powers * np.sqrt(0.5)).astype(int)]
    radius_bits = np.r_[edges, rng.integers(2**32, size=100_000) >> rng.integers(32, size=100_000)]
    phase_bits = rng.integers(2**32, size=len(radius_bits))
    samples = core.fading_samples_of(radius_bits, phase_bits)

    expected = -np.log(((radius_bits >> 1) + 0.5) * 2.0**-31)
    assert_allclose(np.abs(samples) ** 2, expected, rtol=1e-6, atol=1e-7)
    assert np.abs(samples).max() ** 2 > 22
    angle = (phase_bits % 2**23 * 2.0**-23 - 0.5) * np.pi / 2
    angle = np.where(phase_bits >> 23 & 1, np.pi / 2 - angle, angle) + np.pi * (phase_bits >> 31)
    assert_allclose(samples, np.abs(samples) * np.exp(1j * angle), rtol=3e-7)


def test_fading_has_the_same_bits_for_every_register_width():
    realization, ap, entry = np.indices((19, 3, 35)).reshape(3, -1)
    counters = [realization // 2, ap, 0 * ap, entry // 4 * 2 + entry % 2]
    output = random.threefry(counters, (5, 0, random.Purpose.FADING, 1))
    halves = (output >> (realization % 2 * 32).astype(np.uint64)).astype(np.uint32)
    radius_bits, phase_bits = np.where(entry % 4 < 2, halves[:2], halves[2:])
    drawn = fading(19, 3, 5, 7, seed=5, substream=1)
    assert_array_equal(drawn.ravel(), core.fading_samples_of(radius_bits, phase_bits))
    # Recorded from the AVX-512 build. The seed guarantee keeps it.
    assert zlib.crc32(drawn.tobytes()) == 1690066512


@pytest.fixture(scope="module")
def samples():
    return fading(4096, 16, 5, 13)


def assert_histogram(values, distribution, edges):
    expected = values.size * np.diff(distribution.cdf(edges))
    assert stats.chisquare(np.histogram(values, edges)[0], expected).pvalue > LEVEL


@pytest.fixture(scope="module", params=["fading", "general"])
def any_samples(request, samples):
    """The fading of MMSE processing has a single-precision transform of its own."""
    if request.param == "fading":
        return samples
    real, imag = core.gaussian_blocks(0, 0, 9, 0, samples.size // random.BLOCK_WORDS)
    return real + 1j * imag


def test_parts_modulus_and_phase_have_their_distributions(any_samples):
    samples = any_samples
    normal_edges = np.r_[-np.inf, np.linspace(-4.5, 4.5, 46), np.inf] / np.sqrt(2)
    for part in (samples.real, samples.imag):
        assert_histogram(part, stats.norm(scale=np.sqrt(0.5)), normal_edges)
    assert_histogram(
        np.abs(samples) ** 2, stats.expon, np.r_[0, np.geomspace(1e-5, 12, 50), np.inf]
    )
    assert_histogram(np.angle(samples) / np.pi, stats.uniform(-1, 2), np.linspace(-1, 1, 65))


@pytest.mark.parametrize("sigmas", [3, 4, 4.5, 5])
def test_tails(any_samples, sigmas):
    parts = any_samples.view(float)
    count = np.count_nonzero(np.abs(parts) > sigmas / np.sqrt(2))
    assert stats.binomtest(count, parts.size, 2 * stats.norm.sf(sigmas)).pvalue > LEVEL


@pytest.mark.parametrize("axis", range(4))
def test_neighbours_are_independent(samples, axis):
    some = samples[:1024]
    neighbours = np.roll(some, 1, axis)
    for products in (
        some * neighbours,
        some * neighbours.conj(),
        (np.abs(some) ** 2 - 1) * (np.abs(neighbours) ** 2 - 1),
    ):
        assert abs(products.mean()) < 4 / np.sqrt(some.size)


def test_a_draw_depends_on_its_key_ap_and_realization_alone():
    drawn = fading(19, 3, 9, 4)
    assert_array_equal(fading(5, 2, 9, 4), drawn[:5, :2])
    for other in (fading(19, 3, 9, 4, seed=1), fading(19, 3, 9, 4, substream=1)):
        assert not np.any((other == drawn) & (drawn != 0))


@pytest.mark.parametrize("antennas", [5, 64, 2**20])
def test_bartlett_factors_have_gamma_and_gaussian_entries(antennas):
    factors = fading(20_000, 2, antennas, 4).reshape(-1, 4, 4)
    assert not np.tril(factors, -1).any()
    for row in range(4):
        gamma = stats.gamma(antennas - row)
        edges = gamma.ppf(np.r_[0, 3e-4, np.linspace(0.003, 0.997, 30), 1 - 3e-4, 1])
        assert_histogram(np.abs(factors[:, row, row]) ** 2, gamma, edges)
    wishart = (factors.conj().mT @ factors - antennas * np.eye(4)) / np.sqrt(antennas)
    entries = wishart.reshape(-1, 16)
    assert_allclose(entries.mean(axis=0), 0, atol=0.025)
    assert_allclose(entries.conj().T @ entries / len(entries), np.eye(16), atol=0.04)
