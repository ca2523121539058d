"""The numbers of a comparison: a row for each system, and the paired gains between them."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from cfduplex._arguments import Bools, Floats
from cfduplex.comparison import systems
from cfduplex.comparison.systems import DYNAMIC, FIXED_TDD, FLOORED, FLOORED_TDD, PLAIN_TDD, TDD
from cfduplex.simulation import Result
from cfduplex.studies.analysis import statistics
from cfduplex.studies.analysis.statistics import Estimate

# A change below this share is no change, however sure it is.
NEGLIGIBLE = 0.02
_WEAKEST_PERCENT = 5


@dataclasses.dataclass(frozen=True)
class Row:
    """One system: its sum SE, or with traffic its file throughput per UE.

    Attributes:
        weakest: The 5th percentile per UE.
        delay_ms: With traffic, the mean over the UEs.
        carried: With traffic, the share of the offered bits.
    """

    mean: Estimate
    uplink: float
    downlink: float
    weakest: float
    delay_ms: Estimate | None = None
    carried: float = 1.0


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


@dataclasses.dataclass(frozen=True)
class Files:
    """What only traffic shows.

    Attributes:
        pattern_gain: Of dynamic TDD over TDD with that `pattern`.
        delay_growth: Of dynamic TDD's mean delay over TDD's.
    """

    pattern: str
    pattern_gain: Estimate
    delay_growth: Estimate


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
    files: Files | None
    missing_links: tuple[str, ...]

    @property
    def quantity(self) -> tuple[str, str]:
        """What the rows and the gains are about, and its unit."""
        return ("file throughput", "Mbit/s") if self.files else ("sum SE", "bit/s/Hz")


def findings(results: Mapping[str, Result]) -> Findings:
    """From the drops of each system, by its name in `systems`."""
    samples = {name: Sample.of(result) for name, result in results.items()}
    dynamic, tdd = samples[DYNAMIC], samples[TDD]
    if not (dynamic.totals.any() and tdd.totals.any()):
        check = "the gains" if FIXED_TDD not in results else "the gains and arrival_rate_hz"
        raise ValueError(f"no UE gets anything, so there is nothing to compare; check {check}")
    low = (1 - NEGLIGIBLE) * tdd.weakest
    more_below = statistics.mean([dynamic.count_below(low) - tdd.count_below(low)])
    return Findings(
        rows={name: _row(result) for name, result in results.items() if name != FLOORED_TDD},
        gain=dynamic.gain_over(tdd),
        weakest_pay=dynamic.weakest < low,
        is_sure_of_weakest=more_below.low > 0,
        rivals={
            name: samples[name].gain_over(dynamic)
            for name in (systems.CELL_FREE_FD, systems.CELLULAR_FD)
            if name in samples
        },
        floors=_floors(results[FLOORED], samples) if FLOORED in results else None,
        files=_files(results) if FIXED_TDD in results else None,
        missing_links=systems.missing_links(results[DYNAMIC].scenario),
    )


def _row(result: Result) -> Row:
    sample, is_uplink = Sample.of(result), result.is_uplink
    uplink, downlink = (sample.mean(ues).value for ues in (is_uplink, ~is_uplink))
    row = Row(sample.mean(), uplink, downlink, sample.weakest)
    if result.num_files is None:
        return row
    delay_ms = Sample.of(result, "mean_delay_ms").mean()
    return dataclasses.replace(row, delay_ms=delay_ms, carried=float(result.carried_share.mean()))


def _files(results: Mapping[str, Result]) -> Files:
    fixed = results[FIXED_TDD]
    ours, theirs = (Sample.of(results[name], "mean_delay_ms") for name in (DYNAMIC, TDD))
    pattern_gain = Sample.of(results[DYNAMIC]).gain_over(Sample.of(fixed))
    return Files(str(fixed.scenario.tdd_pattern), pattern_gain, ours.gain_over(theirs))


def _floors(floored: Result, samples: Mapping[str, "Sample"]) -> Floors:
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
class Sample:
    """A value for each UE in each drop, (drops, K).

    Attributes:
        has_files: With traffic, the UEs that count. They are the same in every system.
    """

    values: Floats
    has_files: Bools | None

    @classmethod
    def of(cls, result: Result, of_traffic: str = "file_throughput_mbps") -> "Sample":
        if result.num_files is None:
            return cls(result.se, None)
        return cls(result.arrays[of_traffic], result.num_files > 0)

    @property
    def counted(self) -> Bools:
        return np.ones(self.values.shape, bool) if self.has_files is None else self.has_files

    @property
    def totals(self) -> Floats:
        return np.asarray(np.sum(self.values, axis=1, where=self.counted))

    @property
    def weakest(self) -> float:
        return float(np.percentile(self.values[self.counted], _WEAKEST_PERCENT))

    def mean(self, ues: Bools | bool = True) -> Estimate:
        """Of a drop's sum over those UEs, or with traffic of one of them."""
        counted = self.counted & ues
        sizes = np.ones(len(counted)) if self.has_files is None else counted.sum(axis=1)
        return ratio(np.sum(self.values, axis=1, where=counted), sizes)

    def count_below(self, value: float) -> Floats:
        return np.asarray(np.sum(self.counted & (self.values < value), axis=1), float)

    def gain_over(self, other: "Sample") -> Estimate:
        return ratio(self.totals - other.totals, other.totals)
