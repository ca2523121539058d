"""Numbers taken from a study's results, with intervals from a paired bootstrap."""

import functools
import math
from collections.abc import Callable, Iterable

import numpy as np

from cfduplex._arguments import Floats, Ints
from cfduplex.studies.analysis.statistics import CONFIDENCE, LEVELS, Estimate
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.definition.plot_options import Statistic
from cfduplex.studies.results import StudyResults
from cfduplex.studies.study import Study

RESAMPLES = 500
# With fewer drops a resample's 10th percentile is too often the smallest value to give an interval.
FEWEST_DROPS = 50
VALUES_AT_ONCE = 2**20

# Gives a quantity of one case, with a row of drops for each resample.
Sample = Callable[[str, str, dict[str, float]], Floats]
# Gives one number for each resample.
Measure = Callable[[Sample], Floats]


def _statistic(
    statistic: Statistic, variant: str, quantity: str = "sum_se", /, **point: float
) -> Measure:
    def measure(sample: Sample) -> Floats:
        rows = sample(variant, quantity, point)
        if statistic == "mean":
            return np.asarray(rows.mean(axis=1))
        return np.asarray(np.quantile(rows, LEVELS[statistic], axis=1))

    return measure


mean = functools.partial(_statistic, "mean")
median = functools.partial(_statistic, "median")
likely = functools.partial(_statistic, "90%-likely")


def weakest_ues(variant: str, /, **point: float) -> Measure:
    """The 5th percentile of the SE over all UEs of all drops."""
    return lambda sample: np.asarray(np.quantile(sample(variant, "se", point), 0.05, axis=(1, 2)))


def ratio(first: Measure, second: Measure) -> Measure:
    return lambda sample: first(sample) / second(sample)


def lead(first: Measure, second: Measure) -> Measure:
    return lambda sample: first(sample) - second(sample)


def least(measures: Iterable[Measure]) -> Measure:
    listed = list(measures)
    return lambda sample: np.min([measure(sample) for measure in listed], axis=0)


def farthest_from_one(measures: Iterable[Measure]) -> Measure:
    """The largest |value − 1|."""
    listed = list(measures)
    return lambda sample: np.max([abs(measure(sample) - 1) for measure in listed], axis=0)


def cases_of(measures: Iterable[Measure], study: Study) -> list[Case]:
    """The cases that the measures look at, in the study's order."""
    seen = set()

    def note(variant: str, _: str, point: dict[str, float]) -> Floats:
        seen.add(study.case(variant, **point))
        return np.ones((1, 1))

    for measure in measures:
        measure(note)
    return [case for case in study.cases if case in seen]


def estimate(
    measure: Measure, results: StudyResults, find: Callable[..., Case] | None = None
) -> Estimate:
    """Every case is resampled with the same drops, which keeps comparisons paired.

    `find` gives the case of `results` for a measure's variant and point, if not `Study.case`.
    """

    @functools.cache
    def column(variant: str, quantity: str, **point: float) -> Floats:
        case = (find or results.study.case)(variant, **point)
        return np.concatenate([getattr(chunk, quantity) for chunk in results.chunks(case)])

    def on(picks: Ints) -> Floats:
        return measure(lambda name, kind, point: column(name, kind, **point)[picks])

    drops = results.drops
    value = float(on(np.arange(drops)[np.newaxis])[0])
    if drops < FEWEST_DROPS:
        return Estimate(value, -math.inf, math.inf)
    random = np.random.default_rng(results.study.seed)
    rows = max(1, VALUES_AT_ONCE // drops)
    resampled = np.concatenate(
        [
            on(random.integers(drops, size=(min(rows, RESAMPLES - done), drops)))
            for done in range(0, RESAMPLES, rows)
        ]
    )
    low, high = np.quantile(
        resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], method="nearest"
    )
    return Estimate(value, float(low), float(high))
