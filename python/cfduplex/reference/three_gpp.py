"""The street canyon and the mixed office of 3GPP TR 38.901, for all three kinds of link.

Losses are in dB, d is the horizontal distance, and h1 and h2 are the heights of a link's two ends.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference import random
from cfduplex.reference.network import Floats
from cfduplex.reference.propagation import Sides, distances
from cfduplex.reference.random import Purpose


class Statistics(NamedTuple):
    """The first two are (with a line of sight, without). The third is (mean, deviation)."""

    shadowing_db: tuple[float, float]
    decorrelation_m: tuple[float, float]
    rician_db: tuple[float, float]


STATISTICS = {
    "3gpp-umi": Statistics((4, 7.82), (10, 13), (9, 5)),
    "3gpp-indoor": Statistics((3, 8.03), (10, 6), (7, 4)),
}


def losses_db(
    model: str, d: Floats, h1: ArrayLike, h2: ArrayLike, carrier_hz: float
) -> tuple[Floats, Floats]:
    """With a line of sight, and without. No direct distance counts as less than a metre."""
    f, high, low = carrier_hz / 1e9, np.maximum(h1, h2), np.minimum(h1, h2)
    lg_f, lg_r = np.log10(f), np.log10(np.maximum(np.hypot(d, high - low), 1))
    if model == "3gpp-indoor":
        clear = 32.4 + 20 * lg_f + 17.3 * lg_r
        return clear, np.maximum(clear, 17.3 + 24.9 * lg_f + 38.3 * lg_r)
    b = 4 * np.maximum(high - 1, 0) * np.maximum(low - 1, 0) * f / 0.3
    far = 40 * lg_r - 9.5 * np.log10(np.maximum(b**2 + (high - low) ** 2, 1))
    clear = 32.4 + 20 * lg_f + np.where(d <= b, 21 * lg_r, far)
    return clear, np.maximum(clear, 22.4 + 21.3 * lg_f + 35.3 * lg_r - 0.3 * (low - 1.5))


def line_of_sight_chance(model: str, d: Floats) -> Floats:
    """The probability that a link has a line of sight."""
    if model == "3gpp-indoor":
        near, far = np.exp(-(d - 1.2) / 4.7), 0.32 * np.exp(-(d - 6.5) / 32.6)
        return np.select([d <= 1.2, d < 6.5], [1, near], far)
    d = np.maximum(d, 18)
    return np.asarray(18 / d + (1 - 18 / d) * np.exp(-d / 36))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Links:
    """The links of one drop. With correlated shadowing, no two UEs may coincide."""

    model: str
    aps: Floats
    ues: Floats
    ap_height_m: Floats  # (M,)
    ue_height_m: float
    carrier_hz: float
    wrap_m: Sides | None
    seed: int
    drop: int
    correlated: bool = True

    def gain_and_rician_factor(self) -> tuple[Floats, Floats]:
        """(M, K) each."""
        facts, d = STATISTICS[self.model], distances(self.aps, self.ues, self.wrap_m)
        is_clear = (
            line_of_sight_chance(self.model, d) > self._uniforms(0, d.size).reshape(d.T.shape).T
        )
        fields = [self._normals(stream, d.size).reshape(d.T.shape) for stream in (1, 2)]
        if self.correlated:
            apart = distances(self.ues, self.ues, self.wrap_m)
            factors = (np.linalg.cholesky(np.exp(-apart / one)) for one in facts.decorrelation_m)
            fields = [factor @ field for factor, field in zip(factors, fields, strict=True)]
        shadowing = np.where(is_clear, fields[0].T, fields[1].T)
        gain = self._gain(d, self.ap_height_m[:, None], self.ue_height_m, is_clear, shadowing)
        mean, deviation = facts.rician_db
        rician_db = mean + deviation * self._normals(3, d.size).reshape(d.T.shape).T
        return gain, is_clear * 10 ** (rician_db / 10)

    def ap_ap_gain(self) -> Floats:
        """(M, M) and symmetric, with a diagonal of 0."""
        return self._cross_link(self.aps, self.ap_height_m, 4)

    def ue_ue_gain(self) -> Floats:
        """(K, K) likewise."""
        return self._cross_link(self.ues, np.full(len(self.ues), self.ue_height_m), 6)

    def _cross_link(self, nodes: Floats, heights: Floats, stream: int) -> Floats:
        one, other = np.tril_indices(len(nodes), -1)
        d = distances(nodes, nodes, self.wrap_m)[one, other]
        is_clear = self._uniforms(stream, d.size) < line_of_sight_chance(self.model, d)
        gain = np.zeros((len(nodes), len(nodes)))
        shadowing = self._normals(stream + 1, d.size)
        gain[one, other] = self._gain(d, heights[one], heights[other], is_clear, shadowing)
        return gain + gain.T

    def _gain(
        self, d: Floats, h1: ArrayLike, h2: ArrayLike, is_clear: ArrayLike, shadowing: Floats
    ) -> Floats:
        loss_db = np.where(is_clear, *losses_db(self.model, d, h1, h2, self.carrier_hz))
        deviation_db = np.where(is_clear, *STATISTICS[self.model].shadowing_db)
        return np.asarray(10 ** ((deviation_db * shadowing - loss_db) / 10))

    def _uniforms(self, stream: int, count: int) -> Floats:
        return random.uniforms(self.seed, self.drop, Purpose.LINKS, stream, count)

    def _normals(self, stream: int, count: int) -> Floats:
        return random.normals(self.seed, self.drop, Purpose.LINKS, stream, count)
