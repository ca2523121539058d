"""One case's stored drops: as arrays, and as statistics in memory that does not grow with them."""

import dataclasses
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfduplex._arguments import Bools, Floats
from cfduplex._outputs import ESSENTIAL, OUTPUTS
from cfduplex.simulation import MAX_RESULT_BYTES, Result
from cfduplex.studies.analysis import statistics
from cfduplex.studies.analysis.statistics import Estimate
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.definition.quantities import Quantity, measure
from cfduplex.studies.storage.chunks import Arrays, Chunk, DamagedChunkError, stored_chunks
from cfduplex.studies.study import Study

HELD_BYTES = 2**22
# So many drops show well enough how alike the UEs of one drop are.
_BAND_DROPS = 2048


@dataclasses.dataclass(frozen=True)
class CaseDrops:
    """The first `count` drops of a case, read when they are needed unless they are `in_memory`."""

    folder: Path
    case: Case
    seed: int
    count: int
    chunks: Sequence[Chunk]
    in_memory: Result | None = None

    @classmethod
    def of_result(cls, case: Case, result: Result) -> "CaseDrops":
        return cls(Path(), case, result.seed, len(result.sum_se), (), result)

    def held(self) -> "CaseDrops":
        """The same drops for several passes: read once, if they are few."""
        if self.in_memory or self.count * self.case.bytes_per_drop > HELD_BYTES:
            return self
        return dataclasses.replace(self, in_memory=self.whole())

    def whole(self) -> Result:
        """An output that some of the drops lack is absent."""
        if self.in_memory:
            return self.in_memory
        require_fits(self.count * self.case.bytes_per_drop)
        arrays: dict[str, NDArray[Any]] = {}
        for start, part in self._read(OUTPUTS):
            if start == 0:
                arrays = {
                    name: np.empty((self.count, *array.shape[1:]), array.dtype)
                    for name, array in part.items()
                }
            arrays = {name: array for name, array in arrays.items() if name in part}
            for name, array in arrays.items():
                array[start : start + len(part[name])] = part[name]
        return Result.from_arrays(self.case.scenario, self.seed, 0, arrays)

    def pieces(self) -> Iterator[Result]:
        if self.in_memory:
            return iter([self.in_memory])
        return (
            Result.from_arrays(self.case.scenario, self.seed, start, arrays)
            for start, arrays in self._read(OUTPUTS)
        )

    def recorded(self, name: str) -> Iterator[Floats]:
        """An output, piece by piece, where the drops have it."""
        if self.in_memory:
            parts: Iterable[Arrays] = [self.in_memory.arrays]
        else:
            parts = (arrays for _, arrays in self._read([name]))
        return (arrays[name] for arrays in parts if name in arrays)

    def has(self, quantity: Quantity) -> bool:
        """Whether any of its values counts."""
        return any(part.size for part in self.column(quantity))

    def column(self, quantity: Quantity) -> Iterator[Floats]:
        """The values of a quantity that count, piece by piece."""
        rows = self._rows(quantity)
        return (values if counted is None else values[counted] for values, counted in rows)

    def per_drop(self, quantity: Quantity) -> Iterator[Floats]:
        """One independent value for each drop, whose mean is that of the quantity."""
        if measure(quantity).counted is None:
            return (part.mean(axis=1) for part in self.column(quantity))
        # A ratio of two means, as the values per drop may vary: the delta method's values.
        size = self._count(quantity) / self.count
        sums = (np.sum(values, 1, where=counted) for values, counted in self._masked(quantity))
        level = statistics.mean(sums).value / size
        return (
            level + np.sum(values - level, 1, where=counted) / size
            for values, counted in self._masked(quantity)
        )

    def mean(self, quantity: Quantity) -> Estimate:
        return statistics.mean(self.per_drop(quantity))

    def minus(self, other: "CaseDrops", quantity: Quantity) -> Estimate:
        """The mean difference, drop by drop."""
        ours, theirs = (statistics.batches(drops.per_drop(quantity)) for drops in (self, other))
        return statistics.mean(map(np.subtract, ours, theirs))

    def quantiles(self, quantity: Quantity, levels: Sequence[float]) -> list[Estimate]:
        per_drop = self._count(quantity) / self.count
        return statistics.quantiles(lambda: self.column(quantity), levels, self.count, per_drop)

    def probability_band(
        self, quantity: Quantity, levels: Sequence[float], quantiles: Sequence[float]
    ) -> tuple[Floats, Floats]:
        """The interval of the CDF at each of these quantiles."""
        rows: list[tuple[Floats, Bools]] = []
        for values, counted in self._masked(quantity):
            rows.append((values[:_BAND_DROPS], counted[:_BAND_DROPS]))
            if sum(len(part) for part, _ in rows) >= _BAND_DROPS:
                break
        values, counted = (np.concatenate(parts)[:_BAND_DROPS] for parts in zip(*rows, strict=True))
        worth = statistics.independent_values(values, counted, np.array(quantiles))
        return statistics.share_interval(np.array(levels), worth * self.count)

    def _count(self, quantity: Quantity) -> int:
        """How many values the quantity has."""
        found = measure(quantity)
        if found.counted is None:
            return self.count * int(next(self.column(quantity))[0].size)
        if count := sum(map(len, self.column(quantity))):
            return count
        raise ValueError(f"quantity is {quantity!r}, but ({self.case}) has no {found.lacking}")

    def _rows(self, quantity: Quantity) -> Iterator[tuple[Floats, Bools | None]]:
        """The values with a row for each drop, and which of them count unless all do."""
        found = measure(quantity)
        if isinstance(quantity, str) and quantity in ESSENTIAL:  # Only that array is read.
            yield from ((part.reshape(len(part), -1), None) for part in self.recorded(quantity))
            return
        for piece in self.pieces():
            if (values := found.read(piece)) is None:
                raise ValueError(f"quantity is {quantity!r}, but ({self.case}) does not record it")
            shape = (len(values), -1)
            yield values.reshape(shape), found.counted and found.counted(piece).reshape(shape)

    def _masked(self, quantity: Quantity) -> Iterator[tuple[Floats, Bools]]:
        for values, counted in self._rows(quantity):
            yield values, np.ones(values.shape, bool) if counted is None else counted

    def _read(self, names: Collection[str]) -> Iterator[tuple[int, Arrays]]:
        """Each drop once, in order, with the number of each piece's first drop."""
        start = 0
        for chunk in self.chunks:
            if chunk.start <= start < (stop := min(chunk.stop, self.count)):
                try:
                    arrays = chunk.read(names)
                except DamagedChunkError as error:
                    raise ValueError(f"{error}; run the study again to recompute it") from None
                rows = slice(start - chunk.start, stop - chunk.start)
                yield start, {name: array[rows] for name, array in arrays.items()}
                start = stop
        if start < self.count:
            raise ValueError(
                f"{self.folder} lacks drop {start} of ({self.case}); run the study again"
            )


class Stored(NamedTuple):
    """A study, and the drops of each of its cases in order."""

    study: Study
    drops: Mapping[Case, CaseDrops]

    @classmethod
    def in_folder(cls, folder: Path, study: Study) -> "Stored":
        found = zip(study.cases, stored_chunks(folder.absolute(), study), strict=True)
        return cls(
            study,
            {case: CaseDrops(folder, case, study.seed, study.drops, own) for case, own in found},
        )


def require_fits(size_bytes: int) -> None:
    """Refuses to gather more than a Result may hold."""
    if size_bytes > MAX_RESULT_BYTES:
        raise ValueError(
            f"these results take {size_bytes / 2**30:.0f} GiB; the limit in memory is "
            f"{MAX_RESULT_BYTES >> 30} GiB, so read them with chunks() or export them as CSV"
        )
