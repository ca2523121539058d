"""Layouts, distances, path loss, shadowing and scattering, in metres, radians and linear gains."""

import math
from fractions import Fraction

import numpy as np

from cfduplex.reference import random
from cfduplex.reference.network import Complexes, Floats
from cfduplex.reference.random import Purpose

# Of a square, or of a rectangle along x and y.
Sides = float | tuple[float, float]


def grid(num_aps: int, area_m: Sides) -> Floats:
    """(M, 2) cell centres, row by row: equal cells up to 1:2 if M allows, or else uneven rows."""
    width, depth = map(Fraction, np.full(2, area_m, float))

    def oblongness(rows: int) -> Fraction:
        cell = width * rows / num_aps, depth / rows
        return max(cell) / min(cell)

    rows = min((r for r in range(1, num_aps + 1) if num_aps % r == 0), key=oblongness)
    if oblongness(rows) > 2:
        rows = min(max(math.floor(math.sqrt(num_aps * depth / width) + 0.5), 1), num_aps)
    lengths = [num_aps // rows + (row < num_aps % rows) for row in range(rows)]
    centres = [
        ((column + 0.5) / length, (row + 0.5) / rows)
        for row, length in enumerate(lengths)
        for column in range(length)
    ]
    return np.multiply(area_m, centres)


def uniform_positions(count: int, area_m: Sides, seed: int, drop: int, purpose: int) -> Floats:
    """(count, 2) points drawn in the area."""
    return np.multiply(area_m, random.uniforms(seed, drop, purpose, 0, 2 * count).reshape(-1, 2))


def distances(first: Floats, second: Floats, wrap_m: Sides | None = None) -> Floats:
    """Between each row of `first` and of `second`, on a torus of side `wrap_m` if that is given."""
    offset = np.abs(first[:, None] - second[None])
    if wrap_m is not None:
        offset = np.minimum(offset, np.subtract(wrap_m, offset))
    return np.asarray(np.linalg.norm(offset, axis=-1))


def power_law(distance_m: Floats, exponent: float, reference_m: float) -> Floats:
    """min(1, (d / d0)^−exponent)."""
    return np.asarray(np.maximum(distance_m / reference_m, 1) ** -exponent)


def three_slope(distance_m: Floats) -> Floats:
    """Ngo et al. (2017): flat up to 10 m, 20 dB a decade up to 50 m and 35 dB a decade beyond."""
    km = distance_m / 1000
    slopes_db = 15 * np.log10(np.maximum(km, 0.05)) + 20 * np.log10(np.maximum(km, 0.01))
    return np.asarray(10 ** (-(140.715 + slopes_db) / 10))


def urban_micro(distance_m: Floats, height_m: float = 10.0) -> Floats:
    """Björnson and Sanguinetti (2020), for a horizontal distance and a difference in height."""
    return np.asarray(10 ** (-(30.5 + 36.7 * np.log10(np.hypot(distance_m, height_m))) / 10))


def shadowing(
    model: str,
    aps: Floats,
    ues: Floats,
    wrap_m: Sides | None,
    seed: int,
    drop: int,
    *,
    correlated: bool = True,
) -> Floats:
    """(M, K) shadowing in units of its standard deviation. No two nodes may coincide."""

    def field(nodes: Floats, purpose: int, count: int, half_distance_m: float | None) -> Floats:
        values = random.normals(seed, drop, purpose, 0, len(nodes) * count).reshape(-1, count)
        if half_distance_m is None:
            return values
        correlation = 2 ** (-distances(nodes, nodes, wrap_m) / half_distance_m)
        return np.asarray(np.linalg.cholesky(correlation) @ values)

    if not correlated or model != "three-slope":
        half_distance_m = 9 if correlated and model == "urban-micro" else None
        values = field(ues, Purpose.UE_SHADOWING, len(aps), half_distance_m).T
    else:
        both = field(aps, Purpose.AP_SHADOWING, 1, 100) + field(ues, Purpose.UE_SHADOWING, 1, 100).T
        values = both / math.sqrt(2)
    return np.where((model != "three-slope") | (distances(aps, ues, wrap_m) > 50), values, 0)


def directions(
    aps: Floats, ues: Floats, height_m: float | Floats, wrap_m: Sides | None = None
) -> tuple[Floats, Floats]:
    """(M, K) azimuth and elevation from each AP to the nearest copy of each UE."""
    offset = ues[None] - aps[:, None]
    if wrap_m is not None:
        offset = offset - np.rint(offset / wrap_m) * wrap_m
    ground = np.linalg.norm(offset, axis=-1)
    return np.arctan2(offset[..., 1], offset[..., 0]), np.arctan2(height_m, ground)


def rician_factor(distance_m: Floats, height_m: float) -> Floats:
    """κ = 10^(1.3 − 0.003 d), for a horizontal distance and a difference in height."""
    return np.asarray(10 ** (1.3 - 0.003 * np.hypot(distance_m, height_m)))


def array_response(antennas: int, azimuth: Floats, elevation: Floats) -> Complexes:
    """(..., N) a[n] = exp(−iπ n sin ϕ cos θ)."""
    phase = np.multiply.outer(np.sin(azimuth) * np.cos(elevation), np.arange(antennas))
    return np.asarray(np.exp(-1j * np.pi * phase))


def local_scattering(
    antennas: int, azimuth: Floats, elevation: Floats, spreads: tuple[float, float]
) -> Complexes:
    """(..., N, N) E a aᴴ over Gaussian offsets of both angles, by the trapezoidal rule."""

    def offsets(spread: float) -> tuple[Floats, Floats]:
        # Fine enough for the fastest oscillation of the response.
        steps = np.linspace(-8, 8, 33 + 2 * math.ceil(spread * (5 * antennas + 25)))
        density = np.exp(-(steps**2) / 2)
        return spread * steps, density / density.sum()

    (across, across_weight), (down, down_weight) = map(offsets, spreads)
    responses = array_response(
        antennas,
        np.asarray(azimuth)[..., None, None] + across[:, None],
        np.asarray(elevation)[..., None, None] + down,
    )
    weights = np.outer(across_weight, down_weight)
    return np.asarray(np.einsum("uv,...uvm,...uvn->...mn", weights, responses, responses.conj()))
