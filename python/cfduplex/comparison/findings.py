"""The numbers of a comparison: a row for each system, and the paired gains between them."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from cfduplex._arguments import Bools, Floats
from cfduplex.comparison import systems
from cfduplex.comparison.systems import DYNAMIC, FLOORED, FLOORED_TDD, PLAIN_TDD, TDD
from cfduplex.simulation import Result
from cfduplex.studies.analysis import statistics
from cfduplex.studies.analysis.statistics import Estimate

# A change below this share is no change, however sure it is.
NEGLIGIBLE = 0.02
_WEAKEST_PERCENT = 5


@dataclasses.dataclass(frozen=True)
class Row:
    """One system. `weakest` is the 5th percentile per UE."""

    mean: Estimate
    uplink: float
    downlink: float
    weakest: float


@dataclasses.dataclass(frozen=True)
class Floors:
    """The best sum SE if each UE keeps that `share` of what plain TDD gives it.

    Attributes:
        gain: Of dynamic TDD over plain TDD.
        tdd_gain: Of TDD's frames over plain TDD, since resting UEs gains something too.
        lead: Of the first over the second.
        met: The share of the drops in which dynamic TDD meets the floors.
    """

    share: float
    gain: Estimate
    tdd_gain: Estimate
    lead: Estimate
    met: float


@dataclasses.dataclass(frozen=True, kw_only=True)
class Findings:
    """Each gain is a share of the other system's mean, paired drop by drop.

    Attributes:
        gain: Of dynamic TDD over TDD.
        weakest_pay: Whether dynamic TDD's 5th percentile is below TDD's.
        is_sure_of_weakest: Whether it puts more UEs below TDD's, by more than the interval.
        rivals: The gain of each full-duplex system over dynamic TDD.
        missing_links: The cross links that the site's data lack.
    """

    rows: Mapping[str, Row]
    gain: Estimate
    weakest_pay: bool
    is_sure_of_weakest: bool
    rivals: Mapping[str, Estimate]
    floors: Floors | None
    missing_links: tuple[str, ...]


def findings(results: Mapping[str, Result]) -> Findings:
    """From the drops of each system, by its name in `systems`."""
    samples = {name: _Sample.of(result) for name, result in results.items()}
    dynamic, tdd = samples[DYNAMIC], samples[TDD]
    if not (dynamic.totals.any() and tdd.totals.any()):
        raise ValueError("no UE gets anything, so there is nothing to compare; check the gains")
    low = (1 - NEGLIGIBLE) * tdd.weakest
    more_below = statistics.mean([dynamic.count_below(low) - tdd.count_below(low)])
    return Findings(
        rows={name: sample.row() for name, sample in samples.items() if name != FLOORED_TDD},
        gain=dynamic.gain_over(tdd),
        weakest_pay=dynamic.weakest < low,
        is_sure_of_weakest=more_below.low > 0,
        rivals={
            name: samples[name].gain_over(dynamic)
            for name in (systems.CELL_FREE_FD, systems.CELLULAR_FD)
            if name in samples
        },
        floors=_floors(results[FLOORED], samples) if FLOORED in results else None,
        missing_links=systems.missing_links(results[DYNAMIC].scenario),
    )


def _floors(floored: Result, samples: Mapping[str, "_Sample"]) -> Floors:
    ours, theirs = samples[FLOORED], samples[FLOORED_TDD]
    plain = samples.get(PLAIN_TDD, samples[TDD])
    gains = (ours.gain_over(plain), theirs.gain_over(plain), ours.gain_over(theirs))
    met = float(np.mean(floored.arrays["meets_min_se"]))
    return Floors(floored.scenario.min_tdd_share or 0.0, *gains, met)


def ratio(tops: Floats, bottoms: Floats) -> Estimate:
    """Of the means of two paired samples, with the interval of the delta method."""
    if not (scale := bottoms.mean()):
        return Estimate(0.0, -math.inf, math.inf)
    value = tops.mean() / scale
    return statistics.mean([value + (tops - value * bottoms) / scale])


@dataclasses.dataclass(frozen=True)
class _Sample:
    """What each UE gets in each drop, (drops, K)."""

    values: Floats
    is_uplink: Bools

    @classmethod
    def of(cls, result: Result) -> "_Sample":
        return cls(result.se, result.is_uplink)

    @property
    def totals(self) -> Floats:
        return np.asarray(self.values.sum(axis=1))

    @property
    def weakest(self) -> float:
        return float(np.percentile(self.values, _WEAKEST_PERCENT))

    def count_below(self, value: float) -> Floats:
        return np.asarray(np.sum(self.values < value, axis=1), float)

    def gain_over(self, other: "_Sample") -> Estimate:
        return ratio(self.totals - other.totals, other.totals)

    def row(self) -> Row:
        uplink, downlink = (
            float(self.values[ues].sum() / len(ues)) for ues in (self.is_uplink, ~self.is_uplink)
        )
        return Row(statistics.mean([self.totals]), uplink, downlink, self.weakest)
