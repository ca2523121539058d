"""Means and exact quantiles with confidence intervals, in memory that does not grow with the drops.

Values arrive in pieces. They are regrouped into batches of one size, so no result depends on where
a run happened to cut its chunks.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from cfduplex._arguments import Bools, Floats, Ints

CONFIDENCE = 0.95
BATCH = 2**16
# The level of each statistic that is a quantile: 90 % of the values reach the 10th percentile.
LEVELS = {"median": 0.5, "90%-likely": 0.1, "95%-likely": 0.05}

_TAIL = (1 - CONFIDENCE) / 2


class Estimate(NamedTuple):
    """A value with its 95 % confidence interval. An end is infinite if drops are too few."""

    value: float
    low: float
    high: float


def batches(pieces: Iterable[Floats]) -> Iterator[Floats]:
    """All values in order, `BATCH` at a time."""
    held: list[Floats] = []
    count = 0
    for piece in pieces:
        held.append(piece.ravel())
        count += piece.size
        if count >= BATCH:
            joined = np.concatenate(held, dtype=np.float64)
            count %= BATCH
            yield from joined[: joined.size - count].reshape(-1, BATCH)
            held = [joined[joined.size - count :]]
    if count:
        yield np.concatenate(held, dtype=np.float64)


def mean(pieces: Iterable[Floats]) -> Estimate:
    """The mean of independent values, with Student's interval."""
    count, centre, squares = 0, 0.0, 0.0
    for batch in batches(pieces):
        batch_mean = float(batch.mean())
        shift, share = batch_mean - centre, batch.size / (count + batch.size)
        squares += float(np.square(batch - batch_mean).sum()) + shift**2 * count * share
        centre += shift * share
        count += batch.size
    margin = math.inf
    if count > 1:
        margin = special.stdtrit(count - 1, 1 - _TAIL) * math.sqrt(squares / (count - 1) / count)
    return Estimate(centre, float(centre - margin), float(centre + margin))


def quantiles(
    source: Callable[[], Iterable[Floats]], levels: Sequence[float], drops: int, per_drop: float = 1
) -> list[Estimate]:
    """NumPy's quantiles, each between the two order statistics that the binomial law gives.

    `source` yields the `drops` × `per_drop` values, once for each pass. The values of one drop
    depend on each other, so the interval counts each drop once, which errs on the wide side.
    """
    count = round(drops * per_drop)
    ranks, share = _ranks(tuple(levels), drops, count)
    found = order_statistics(source, np.clip(ranks, 0, count - 1).ravel(), count).reshape(4, -1)
    values = found[0] + share * (found[1] - found[0])
    lows = np.where(ranks[2] < 0, -np.inf, found[2])
    highs = np.where(ranks[3] >= count, np.inf, found[3])
    return [Estimate(*map(float, row)) for row in zip(values, lows, highs, strict=True)]


def share_interval(shares: Floats, independent_values: Floats) -> tuple[Floats, Floats]:
    """Wilson's interval of shares that were measured on so many independent values."""
    spread = special.ndtri(1 - _TAIL) ** 2 / independent_values
    centre = (shares + spread / 2) / (1 + spread)
    margin = np.sqrt(spread * shares * (1 - shares) + spread**2 / 4) / (1 + spread)
    return centre - margin, centre + margin


def independent_values(values: Floats, counted: Bools, limits: Floats) -> Floats:
    """For the share of values up to each limit: how many independent values a row is worth.

    The values of one row, a drop, depend on each other. So this is the variance that the share of
    one value has, over that which the rows show. It is from 1 to the mean size of a row.
    """
    sizes = counted.sum(axis=1)
    bins = np.searchsorted(limits, values) + (len(limits) + 1) * np.arange(len(values))[:, None]
    counts = np.bincount(bins[counted], minlength=len(values) * (len(limits) + 1))
    below = counts.reshape(len(values), -1).cumsum(axis=1)[:, :-1]
    shares = below.sum(axis=0) / max(sizes.sum(), 1)
    squares = np.square(below - shares * sizes[:, None]).sum(axis=0)
    alone = shares * (1 - shares) * sizes.mean() ** 2 * (len(values) - 1)
    ratio = np.divide(alone, squares, out=np.ones_like(alone), where=squares > 0)
    return np.asarray(np.clip(ratio, 1, max(sizes.mean(), 1)))


@functools.lru_cache(maxsize=16)
def _ranks(levels: tuple[float, ...], drops: int, count: int) -> tuple[Ints, Floats]:
    """The ranks below and above each quantile and at its interval's ends, and its place between."""
    position = np.asarray(levels) * (count - 1)
    below = np.floor(position)
    low = np.floor(count / drops * (_binomial_quantile(_TAIL, drops, levels) - 1))
    high = np.ceil(count / drops * (_binomial_quantile(1 - _TAIL, drops, levels) + 1)) - 1
    return np.array([below, below + 1, low, high]).astype(np.int64), position - below


def _binomial_quantile(probability: float, trials: int, levels: Sequence[float]) -> Ints:
    """The least k with P(Binomial(trials, level) ≤ k) ≥ probability."""
    solved = special.bdtrik(probability, trials, levels)
    at_zero = (1 - np.asarray(levels)) ** trials >= probability
    return np.where(at_zero, 0, np.ceil(solved)).astype(np.int64)


def order_statistics(source: Callable[[], Iterable[Floats]], ranks: Ints, count: int) -> Floats:
    """sorted(values)[ranks].

    The first batch's values cut the line into narrow bins. One pass counts each bin, and a second
    keeps only the bins that hold a rank: about one value in `BATCH` for each.
    """
    first = np.sort(next(batches(source())))
    if count <= BATCH:
        return first[ranks]
    edges = np.concatenate([[-np.inf], np.unique(first), [np.inf]])
    under, up_to = np.zeros((2, len(edges)), np.int64)
    for batch in map(np.sort, batches(source())):
        under += np.searchsorted(batch, edges, "left")
        up_to += np.searchsorted(batch, edges, "right")
    upper = np.searchsorted(up_to, ranks, "right")
    is_between = ranks < under[upper]
    bins = np.unique(upper[is_between])
    kept: dict[int, list[Floats]] = {edge: [] for edge in bins}
    for batch in map(np.sort, batches(source())):
        starts = np.searchsorted(batch, edges[bins - 1], "right")
        stops = np.searchsorted(batch, edges[bins], "left")
        for edge, start, stop in zip(bins, starts, stops, strict=True):
            if start < stop:
                kept[edge].append(batch[start:stop].copy())
    found: Floats = edges[upper]
    for edge, parts in kept.items():
        wanted = is_between & (upper == edge)
        found[wanted] = np.sort(np.concatenate(parts))[ranks[wanted] - up_to[edge - 1]]
    return found
