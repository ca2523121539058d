"""A study's stored drops."""

import dataclasses
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from cfduplex import _arguments as arguments
from cfduplex._arguments import Floats
from cfduplex._files import PathLike, as_path
from cfduplex.simulation import MAX_RESULT_BYTES, Result
from cfduplex.studies import chunks, statistics
from cfduplex.studies.cases import Case
from cfduplex.studies.chunks import Arrays
from cfduplex.studies.manifest import read_manifest
from cfduplex.studies.plot_options import PlotOptions, Quantity, Statistic
from cfduplex.studies.statistics import Estimate
from cfduplex.studies.study import Study

if TYPE_CHECKING:
    import pandas
    import xarray


class StudyResults:
    """What `run_study` and `load` return. Drops are read from the folder when they are needed.

    A method's `case` is a variant's name or one of `study.cases`, and `point` gives swept fields,
    as in `results.result("tdd", data_snr_db=10)`. Leave out what is not needed to tell cases apart.

    Attributes:
        folder: Where the drops are.
        study: What was simulated.
        drops: How many drops each case has.
        computed_drops: How many, over all cases, the call that returned this object computed.
        seconds: How long that took.
    """

    def __init__(
        self, folder: Path, study: Study, *, computed_drops: int = 0, seconds: float = 0.0
    ) -> None:
        self.folder, self.study, self.drops = folder, study, study.drops
        self.computed_drops, self.seconds = computed_drops, seconds
        stored = chunks.stored_chunks(folder.absolute(), study)
        self._chunks = dict(zip(study.cases, stored, strict=True))

    def result(self, case: str | Case | None = None, /, **point: object) -> Result:
        """All drops of one case in memory, as `simulate` returns them."""
        found = self._find(case, point)
        require_fits(self.drops * chunks.bytes_per_drop(found.scenario))
        arrays = {
            name: np.empty(chunks.array_shape(found.scenario, name, self.drops), dtype)
            for name, (dtype, _) in chunks.LAYOUT.items()
        }
        for start, part in self._read(found, chunks.LAYOUT):
            for name, array in part.items():
                arrays[name][start : start + len(array)] = array
        return Result(found.scenario, self.study.seed, 0, **arrays)

    def chunks(self, case: str | Case | None = None, /, **point: object) -> Iterator[Result]:
        """One case's drops in order, a few megabytes at a time."""
        found = self._find(case, point)
        return (
            Result(found.scenario, self.study.seed, start, **arrays)
            for start, arrays in self._read(found, chunks.LAYOUT)
        )

    def estimate(
        self,
        case: str | Case | None = None,
        /,
        *,
        quantity: Quantity = PlotOptions.quantity,
        statistic: Statistic = PlotOptions.statistic,
        **point: object,
    ) -> Estimate:
        """A statistic of one case, as `.value` with the 95 % interval `.low` to `.high`.

        Args:
            quantity: "sum_se", "ul_sum_se", "dl_sum_se", "jain_index", or "se" for all UEs' SEs.
            statistic: "mean", "median", "90%-likely" or "95%-likely".
        """
        found = self._find(case, point)
        arguments.choice("quantity", quantity, get_args(Quantity))
        if arguments.choice("statistic", statistic, get_args(Statistic)) == "mean":
            return statistics.mean(self._per_drop(found, quantity))
        return self._quantiles(found, quantity, [statistics.LEVELS[statistic]])[0]

    def difference(
        self,
        case: str | Case,
        other: str | Case,
        /,
        *,
        quantity: Quantity = PlotOptions.quantity,
        **point: object,
    ) -> Estimate:
        """The mean of `case` minus `other`, drop by drop, with its 95 % interval."""
        arguments.choice("quantity", quantity, get_args(Quantity))
        ours, theirs = (
            statistics.batches(self._per_drop(self._find(one, point), quantity))
            for one in (case, other)
        )
        return statistics.mean(map(np.subtract, ours, theirs))

    def summary(self) -> list[dict[str, Any]]:
        """One row of statistics for each case; `pandas.DataFrame` takes the list as it is."""
        from cfduplex.studies.summary import summary_rows

        return summary_rows(self)

    def to_pandas(self, table: str = "drops") -> "pandas.DataFrame":
        """A row for each drop ("drops"), each UE of each drop ("ues") or each case ("summary")."""
        from cfduplex.studies.conversions import to_pandas

        return to_pandas(self, table)

    def to_xarray(self) -> "xarray.Dataset":
        """Every array over the dimensions variant, one for each axis, drop, and ue or ap."""
        from cfduplex.studies.conversions import to_xarray

        return to_xarray(self)

    def export(self, path: PathLike, table: str | None = None) -> None:
        """Writes a .csv file of one of `to_pandas`'s tables, or a .mat file of everything."""
        from cfduplex.studies.export import export

        export(self, as_path("path", path), table)

    def __repr__(self) -> str:
        return f"<StudyResults in {str(self.folder)!r}: {self.study!r}>"

    def _find(self, case: str | Case | None, point: dict[str, object]) -> Case:
        if not isinstance(case, Case):
            return self.study.case(case, **point)
        if point:
            raise ValueError(f"{next(iter(point))} cannot be combined with a case; name a variant")
        return (
            case if case in self._chunks else self.study.case(case.variant, **vars(case.scenario))
        )

    def _read(self, case: Case, names: Iterable[str]) -> Iterator[tuple[int, Arrays]]:
        """Each drop once, in order, with the number of each piece's first drop."""
        start = 0
        for chunk in self._chunks[case]:
            if chunk.start <= start < (stop := min(chunk.stop, self.drops)):
                try:
                    arrays = chunk.read(names)
                except chunks.DamagedChunkError as error:
                    raise ValueError(f"{error}; run the study again to recompute it") from None
                rows = slice(start - chunk.start, stop - chunk.start)
                yield start, {name: array[rows] for name, array in arrays.items()}
                start = stop
        if start < self.drops:
            raise ValueError(f"{self.folder} lacks drop {start} of ({case}); run the study again")

    def _column(self, case: Case, name: str) -> Iterator[Floats]:
        if name in chunks.LAYOUT:
            return (arrays[name] for _, arrays in self._read(case, [name]))
        return (getattr(result, name) for result in self.chunks(case))

    def _per_drop(self, case: Case, name: str) -> Iterator[Floats]:
        """Drops are independent, but a drop's UEs are not: they count as their mean."""
        return (part.mean(axis=1) if part.ndim == 2 else part for part in self._column(case, name))

    def _quantiles(self, case: Case, name: str, levels: Sequence[float]) -> list[Estimate]:
        per_drop = case.scenario.num_ues if name == "se" else 1
        return statistics.quantiles(lambda: self._column(case, name), levels, self.drops, per_drop)


def require_fits(size_bytes: int) -> None:
    """Refuses to gather more than a Result may hold."""
    if size_bytes > MAX_RESULT_BYTES:
        raise ValueError(
            f"these results take {size_bytes / 2**30:.0f} GiB; the limit in memory is "
            f"{MAX_RESULT_BYTES >> 30} GiB, so read them with chunks() or export them as CSV"
        )


def load(folder: PathLike) -> StudyResults:
    """Opens the results that `run_study` or `cfduplex run` stored.

    An unfinished run gives the first drops that all its cases have, with a warning.
    """
    path = as_path("folder", folder)
    study = read_manifest(path).study
    drops = chunks.complete_drops(chunks.stored_chunks(path, study), study.drops)
    if drops < study.drops:
        message = (
            f"{path} is unfinished: its cases share the first {drops} of {study.drops} drops; "
            "run the study again for the rest"
        )
        if drops == 0:
            raise ValueError(message)
        warnings.warn(message, stacklevel=2)
        study = dataclasses.replace(study, drops=drops)
    return StudyResults(path, study)
