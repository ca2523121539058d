"""A run of one case's drops in one .npz file, whose CRCs reveal damage."""

import dataclasses
import functools
import hashlib
import io
import json
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._files import replacing
from cfduplex.scenario import Scenario
from cfduplex.studies.settings import changed_fields, to_json
from cfduplex.studies.study import Study

Arrays = Mapping[str, NDArray[Any]]

FOLDER = "chunks"
# Each stored array of a Result: its type, and the Scenario field that counts its columns.
LAYOUT = {
    "sum_se": ("<f8", None),
    "se": ("<f8", "num_ues"),
    "is_uplink": ("|b1", "num_ues"),
    "modes": ("|i1", "num_aps"),
    "sum_se_error": ("<f8", None),
    "upper_bound": ("<f8", None),
    "is_optimal": ("|b1", None),
}
_NAME = re.compile(r"case(\d+)-drops(\d+)-(\d+)\.npz", re.ASCII)


class DamagedChunkError(ValueError):
    """A chunk that does not hold what its name says."""


def array_shape(scenario: Scenario, name: str, drops: int) -> tuple[int, ...]:
    """The shape of one stored array."""
    columns = LAYOUT[name][1]
    return (drops, getattr(scenario, columns)) if columns else (drops,)


def bytes_per_drop(scenario: Scenario) -> int:
    """What one drop takes in memory and on disk."""
    return sum(
        np.dtype(dtype).itemsize * array_shape(scenario, name, 1)[-1]
        for name, (dtype, _) in LAYOUT.items()
    )


@functools.lru_cache(maxsize=256)
def fingerprint(scenario: Scenario, seed: int) -> str:
    """Names a case's drops. It omits defaults, so that new Scenario fields do not change it."""
    text = json.dumps([seed, to_json(changed_fields(scenario))], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


@dataclasses.dataclass(frozen=True, slots=True)
class Chunk:
    """Drops `start` to `stop` − 1 of the study's case number `case`."""

    folder: Path
    study: Study
    case: int
    start: int
    stop: int

    @property
    def scenario(self) -> Scenario:
        return self.study.cases[self.case].scenario

    @property
    def path(self) -> Path:
        name = f"case{self.case:04}-drops{self.start:09}-{self.stop - 1:09}.npz"
        return self.folder / FOLDER / name

    @property
    def _key(self) -> str:
        return f"{fingerprint(self.scenario, self.study.seed)}:{self.start}:{self.stop}"

    def write(self, arrays: Arrays) -> None:
        stored: dict[str, Any] = {
            name: np.asarray(arrays[name], dtype) for name, (dtype, _) in LAYOUT.items()
        }
        with replacing(self.path) as file:
            np.savez(file, key=np.bytes_(self._key), **stored)

    def read(self, names: Iterable[str] = LAYOUT) -> Arrays:
        with open(self.path, "rb") as file:
            try:
                with zipfile.ZipFile(file) as archive:
                    if _member(archive, "key") != self._key.encode():
                        raise ValueError("it belongs to other drops")
                    return {name: self._checked(name, _member(archive, name)) for name in names}
            except MemoryError:
                raise
            except Exception as error:  # Damage surfaces in zipfile as errors of many kinds.
                raise DamagedChunkError(f"{self.path} is damaged ({error})") from None

    def _checked(self, name: str, array: NDArray[Any]) -> NDArray[Any]:
        shape = array_shape(self.scenario, name, self.stop - self.start)
        if array.shape != shape or array.dtype != LAYOUT[name][0]:
            raise ValueError(f"{name} has the wrong shape or type")
        return array


def _member(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    # Reading the whole member checks its CRC before NumPy trusts its header.
    return np.lib.format.read_array(io.BytesIO(archive.read(name + ".npy")), allow_pickle=False)


def stored_chunks(folder: Path, study: Study) -> list[list[Chunk]]:
    """Each case's chunks, by their first drop. Other files are left alone."""
    found: list[list[Chunk]] = [[] for _ in study.cases]
    for path in (folder / FOLDER).glob("*.npz"):
        if match := _NAME.fullmatch(path.name):
            case, first, last = map(int, match.groups())
            chunk = Chunk(folder, study, case, first, last + 1)
            if case < len(found) and first <= last and chunk.path == path:
                found[case].append(chunk)
    return [sorted(chunks, key=lambda chunk: chunk.start) for chunks in found]


def gaps(chunks: Iterable[Chunk], drops: int) -> Iterator[range]:
    """The runs of drops below `drops` that one case's chunks lack."""
    covered = 0
    for chunk in chunks:
        if covered < min(chunk.start, drops):
            yield range(covered, min(chunk.start, drops))
        covered = max(covered, chunk.stop)
    if covered < drops:
        yield range(covered, drops)


def complete_drops(chunks: Iterable[Iterable[Chunk]], drops: int) -> int:
    """How many of the first `drops` drops every case has, with none missing."""
    return min(next(gaps(of_case, drops), range(drops, drops)).start for of_case in chunks)
