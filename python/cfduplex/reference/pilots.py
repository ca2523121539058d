"""The pilot allocators."""

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference import random
from cfduplex.reference.network import Floats, Ints


def per_cell(cells: Ints) -> Ints:
    """Counts 0, 1, 2, … among the UEs of each cell."""
    return np.asarray(np.tril(np.equal.outer(cells, cells), -1).sum(axis=1))


def at_random(num_ues: int, pilot_length: int, seed: int, drop: int) -> Ints:
    """Each UE draws its pilot."""
    draws = random.uniforms(seed, drop, random.Purpose.PILOTS, 0, num_ues)
    return (draws * pilot_length).astype(np.int64)


def sequential(heard: Floats, pilot_length: int) -> Ints:
    """The first τp UEs get a pilot each, and each later UE the one that it hears least.

    `heard[k, n]` is Ep[n] β[m, n] at UE k's strongest AP m.
    """
    pilots = np.arange(len(heard))
    for ue in range(pilot_length, len(heard)):
        pilots[ue] = np.bincount(pilots[:ue], heard[ue, :ue], pilot_length).argmin()
    return pilots


def iterative(
    heard: Floats,
    own_gain: Floats,
    start: Ints,
    pilot_length: int,
    noise_power: float,
    threshold: float,
    max_iterations: int,
) -> Ints:
    """Keeps moving the UE with the lowest α at its strongest AP to its best pilot."""
    pilots, ues = start.copy(), np.arange(len(start))
    own = np.diag(heard)[:, None]
    for _ in range(max_iterations):
        others = (heard - np.diagflat(own)) @ np.equal.outer(pilots, np.arange(pilot_length))
        # α of each UE on each pilot, were it alone to move.
        share = pilot_length * own / (pilot_length * (own + others) + noise_power)
        deviation = np.sqrt(share * own_gain[:, None])
        worst = deviation[ues, pilots].argmin()
        best_pilot = others[worst].argmin()
        present = deviation[worst, pilots[worst]]
        if present >= threshold or deviation[worst, best_pilot] <= present:
            break
        pilots[worst] = best_pilot
    return pilots


def assign_pilots(
    gain: ArrayLike,
    method: str = "sequential",
    *,
    pilot_power: ArrayLike,
    pilot_length: int,
    noise_power: float = 1.0,
    threshold: float | None = None,
    max_iterations: int = 1000,
    seed: int = 0,
    drop: int = 0,
) -> Ints:
    """The counterpart of `cfduplex.assign_pilots` for one (M, K) gain matrix."""
    gain = np.asarray(gain, float)
    num_ues = gain.shape[1]
    strongest = gain.argmax(axis=0)
    heard = gain[strongest] * np.asarray(pilot_power, float)
    if method == "per-cell":
        return per_cell(strongest)
    if method == "random":
        return at_random(num_ues, pilot_length, seed, drop)
    if method == "sequential" or pilot_length >= num_ues:
        return sequential(heard, pilot_length)
    start = at_random(num_ues, pilot_length, seed, drop)
    target = np.inf if threshold is None else threshold
    own_gain = gain.max(axis=0)
    return iterative(heard, own_gain, start, pilot_length, noise_power, target, max_iterations)
