"""The draws of the sampling "fast" (docs/sampling.md), one set of realizations at a time.

All words have 32 bits, and their arithmetic wraps around.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex.reference.network import Complexes
from cfduplex.reference.random import threefry

Words = NDArray[np.uint32]

GROUPS = 16
MAX_SET = 64
_ORDERS = 128
_MAX_DIMENSIONS = 4
_GOLDEN = 0x9E3779B9
_SHIFTS, _PHASES, _LINES_OF_SIGHT, _FIRST_ORDER = range(4)


def _words(values: ArrayLike) -> Words:
    return np.atleast_1d(values).astype(np.uint32)


def _mixed(x: Words) -> Words:
    """The last step of MurmurHash3."""
    x = _words((x ^ x >> 16) * 0x85EBCA6B)
    x = _words((x ^ x >> 13) * 0xC2B2AE35)
    return _words(x ^ x >> 16)


def _ap_keys(key: Sequence[int], ap: int) -> list[int]:
    return [int(word) for word in threefry([[ap], [0], [0], [2**64 - 1]], key)[:, 0]]


def _starts(ap_key: int, numbers: ArrayLike) -> Words:
    """A word for each set or realization."""
    return _mixed(_words(_mixed(_words(_words(numbers) ^ ap_key % 2**32)) + (ap_key >> 32)))


def _sequences(ap_key: int, numbers: ArrayLike, length: int) -> Words:
    """(numbers, length) words."""
    return _mixed(
        _words(_starts(ap_key, numbers)[:, None] + _GOLDEN * _words(1 + np.arange(length)))
    )


def _phases(words: Words) -> Complexes:
    return np.asarray(np.exp(1j * np.pi * (words % 2**23 / 2**23 - 0.5 + (words >> 31))))


def generators(points: int) -> list[int]:
    """Of a lattice. Each makes its planes with the earlier ones as even as it can."""
    ranks = np.arange(points)

    def bernoulli(generator: int) -> Any:
        place = ranks * generator % points
        return 6 * place * (place - points) + points**2

    chosen = [1]
    free = [g for g in range(2, (points + 1) // 2) if math.gcd(g, points) == 1]
    while free and len(chosen) < _MAX_DIMENSIONS:
        chosen.append(min(free, key=lambda g: sum(map(bernoulli, chosen)) @ bernoulli(g)))
        free.remove(chosen[-1])
    return chosen


def _shuffled_ranks(order: int, points: int) -> list[int]:
    ranks = list(range(points))
    for rank, word in enumerate(_mixed(_words(_GOLDEN * (order * MAX_SET + np.arange(points))))):
        other = int(word) * (rank + 1) >> 32
        ranks[rank], ranks[other] = ranks[other], ranks[rank]
    return ranks


def gaussians(
    key: Sequence[int], ap: int, realizations: int, shape: tuple[int, int], groups: int = GROUPS
) -> Complexes:
    """(R, rows, columns) samples of CN(0, 1). The key is (seed, drop, purpose, substream)."""
    keys, (rows, columns) = _ap_keys(key, ap), shape
    words = np.empty((realizations, rows, columns), np.uint32)
    for number, begin in enumerate(range(0, realizations, groups * MAX_SET)):
        sets = [words[begin : begin + groups * MAX_SET][group::groups] for group in range(groups)]
        dimensions = min(len(generators(len(one))) for one in sets)
        for group, one in enumerate(filter(len, sets)):
            one[:] = _sequences(keys[_SHIFTS], number * groups + group, rows * columns).reshape(
                shape
            )
            steps = [2**32 * generator // len(one) for generator in generators(len(one))]
            for row, column in np.ndindex(shape):
                order = (keys[_FIRST_ORDER] + row // dimensions * (columns | 1) + column) % _ORDERS
                ranks = np.array(_shuffled_ranks(order, len(one)), np.int64)
                one[:, row, column] += _words(ranks * steps[row % dimensions])
    folded = (np.minimum(words, ~words) | 1) / 2**31
    factors = _starts(keys[_PHASES], np.arange(realizations)) | 1
    return np.asarray(np.sqrt(-np.log(folded)) * _phases(_words(words * factors[:, None, None])))


def line_of_sight_phases(key: Sequence[int], ap: int, realizations: int, count: int) -> Complexes:
    """(R, count) e^{iφ}."""
    return _phases(_sequences(_ap_keys(key, ap)[_LINES_OF_SIGHT], np.arange(realizations), count))


def principal_axes(power: Complexes) -> Complexes:
    """The Q by which z is turned, for (..., N, N) sums Σ AᴴA over the UEs on a pilot."""
    total = np.trace(power, axis1=-2, axis2=-1).real[..., None, None]
    softened = power / np.where(total > 0, total, 1) + 0.03 * np.eye(power.shape[-1])
    q, r = np.linalg.qr(np.linalg.matrix_power(softened, 4))
    return np.asarray(q * np.sign(np.diagonal(r, axis1=-2, axis2=-1))[..., None, :])
