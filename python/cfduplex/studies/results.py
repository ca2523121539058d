"""A study's stored drops."""

import functools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfduplex._files import PathLike, as_path
from cfduplex.simulation import Result
from cfduplex.studies.analysis import conversions, export, overview
from cfduplex.studies.analysis.case_statistics import CaseStatistics
from cfduplex.studies.analysis.drops import CaseDrops, Stored
from cfduplex.studies.analysis.summary import summary_rows
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.storage import chunks
from cfduplex.studies.storage.manifest import read_manifest
from cfduplex.studies.study import Study, with_drops

if TYPE_CHECKING:
    import pandas
    import xarray


class StudyResults(CaseStatistics):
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
        self._stored = Stored.in_folder(folder, study)

    def result(self, case: str | Case | None = None, /, **point: object) -> Result:
        """All drops of one case in memory, as `simulate` returns them.

        An output is None if the version that stored some of the drops did not record it.
        """
        return self._find(case, point).whole()

    def chunks(self, case: str | Case | None = None, /, **point: object) -> Iterator[Result]:
        """One case's drops in order, a few megabytes at a time."""
        return self._find(case, point).pieces()

    def summary(self) -> list[dict[str, Any]]:
        """One row of statistics for each case; `pandas.DataFrame` takes the list as it is."""
        return list(summary_rows(self._stored))

    def to_pandas(self, table: str = "drops") -> "pandas.DataFrame":
        """A row for each drop ("drops"), UE ("ues"), AP ("aps") or case ("summary")."""
        return conversions.to_pandas(self._stored, table)

    def to_xarray(self) -> "xarray.Dataset":
        """Every array over the dimensions variant, one for each axis, drop, and ue or ap."""
        return conversions.to_xarray(self._stored)

    def export(self, path: PathLike, table: str | None = None) -> None:
        """Writes a .csv file of one of `to_pandas`'s tables, or a .mat file of everything."""
        export.export(self._stored, as_path("path", path), table)

    def __repr__(self) -> str:
        return overview.of_results(self.folder, self._stored).text()

    def _repr_html_(self) -> str:
        return overview.of_results(self.folder, self._stored).html()

    def _find(self, case: str | Case | None, point: dict[str, object]) -> CaseDrops:
        if not isinstance(case, Case):
            case = self.study.case(case, **point)
        elif point:
            raise ValueError(f"{next(iter(point))} cannot be combined with a case; name a variant")
        elif case not in self._stored.drops:
            twin = self._cases_by_name.get((str(case), case.identity))
            case = twin or self.study.case(case.variant, **vars(case.scenario))
        return self._stored.drops[case]

    @functools.cached_property
    def _cases_by_name(self) -> dict[tuple[str, str], Case]:
        """For the cases of another Study object, such as the one that was run."""
        return {(str(case), case.identity): case for case in self.study.cases}


def load(folder: PathLike) -> StudyResults:
    """Opens the results that `run_study` or `cfduplex run` stored.

    An unfinished run gives the first drops that all its cases have, with a warning.

    Example:
        >>> from cfduplex import run_study
        >>> folder = run_study(Study(base={"num_ues": 8}, drops=20), "stored").folder
        >>> load(folder).result().se.shape
        (20, 8)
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
        study = with_drops(study, drops)
    return StudyResults(path, study)
