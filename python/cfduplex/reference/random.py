"""The core's random streams: Threefry-4x64 with 13 rounds (Salmon et al., SC 2011).

The key is (seed, drop, purpose, substream). A stream is a sequence of blocks of 32 words, and word
8 w + i of block b is output w of the counter (8 b + i, 0, 0, 0).
"""

import enum
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex.reference.network import Floats

Words = NDArray[np.uint64]

LANES = 8
BLOCK_WORDS = 4 * LANES
_ROUNDS = 13
_KEY_PARITY = 0x1BD11BDAA9FC1A22
_ROTATIONS = ((14, 16), (52, 57), (23, 40), (5, 37), (25, 33), (46, 12), (58, 22), (32, 32))


class Purpose(enum.IntEnum):
    """Each use of randomness has its own stream."""

    UE_POSITIONS = 0
    AP_POSITIONS = 1
    HOTSPOTS = 2
    TRAFFIC = 3
    UE_SHADOWING = 4
    AP_SHADOWING = 5
    PILOTS = 6
    FADING = 7
    SCHEDULING_FADING = 8
    SIGNALS = 9
    LINKS = 11
    ARRIVALS = 12


def threefry(counters: ArrayLike, key: Sequence[int]) -> Words:
    """Encrypts (4, count) counters with a key of four words."""
    keys = np.array([*key, _KEY_PARITY ^ key[0] ^ key[1] ^ key[2] ^ key[3]], np.uint64)
    x: Words = np.array(counters, np.uint64) + keys[:4, None]
    for number in range(_ROUNDS):
        pairs = ((0, 3), (2, 1)) if number % 2 else ((0, 1), (2, 3))
        for (a, b), bits in zip(pairs, _ROTATIONS[number % 8], strict=True):
            x[a] += x[b]
            x[b] = (x[b] << bits | x[b] >> 64 - bits) ^ x[a]
        if number % 4 == 3:
            injection = number // 4 + 1
            x += np.roll(keys, -injection)[:4, None]
            x[3] += injection
    return x


def words(seed: int, drop: int, purpose: int, substream: int, count: int) -> Words:
    """The first `count` words of a stream."""
    blocks = -(-count // BLOCK_WORDS)
    counters = np.zeros((4, blocks * LANES), np.uint64)
    counters[0] = np.arange(blocks * LANES)
    output = threefry(counters, (int(seed), int(drop), int(purpose), int(substream)))
    return output.reshape(4, blocks, LANES).transpose(1, 0, 2).ravel()[:count]


def uniforms(seed: int, drop: int, purpose: int, substream: int, count: int) -> Floats:
    """In [0, 1), from the top 53 bits of each word."""
    return np.asarray((words(seed, drop, purpose, substream, count) >> 11) * 2.0**-53)


def complex_gaussians(
    seed: int, drop: int, purpose: int, substream: int, count: int
) -> NDArray[np.complex128]:
    """CN(0, 1) by the Box-Muller transform, one sample from each word.

    From the top, 40 bits give the radius, one the sign, one whether the parts are swapped, and 22
    an angle within ±π/4.
    """
    word = words(seed, drop, purpose, substream, count)
    radius = np.sqrt(-np.log(((word >> 24) + 0.5) * 2.0**-40))
    angle = (((word & 2**22 - 1) + 0.5) * 2.0**-22 - 0.5) * np.pi / 2
    angle = np.where(word >> 22 & 1, np.pi / 2 - angle, angle)
    return np.asarray(np.where(word >> 23 & 1, -radius, radius) * np.exp(1j * angle))


def normals(seed: int, drop: int, purpose: int, substream: int, count: int) -> Floats:
    """N(0, 1): from each block, the real parts of its complex samples and then the imaginary."""
    blocks = -(-count // (2 * BLOCK_WORDS))
    samples = complex_gaussians(seed, drop, purpose, substream, blocks * BLOCK_WORDS)
    by_block = samples.reshape(blocks, BLOCK_WORDS)
    return np.asarray(np.sqrt(2) * np.hstack([by_block.real, by_block.imag]).ravel()[:count])
