"""A run of one case's drops in one .npz file, whose CRCs reveal damage."""

import dataclasses
import functools
import hashlib
import io
import os
import re
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._files import replacing
from cfduplex._outputs import ESSENTIAL, OUTPUTS
from cfduplex.scenario import Scenario
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.study import Study

Arrays = Mapping[str, NDArray[Any]]

FOLDER = "chunks"
_NAME = re.compile(r"case(\d+)-drops(\d+)-(\d+)\.npz", re.ASCII)


class DamagedChunkError(ValueError):
    """A chunk that cannot be read, or does not hold what its name says."""


def fingerprint(case: Case, seed: int) -> str:
    """Names a case's drops."""
    return hashlib.sha256(f"[{seed}, {case.identity}]".encode()).hexdigest()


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
    def name(self) -> str:
        return f"case{self.case:04}-drops{self.start:09}-{self.stop - 1:09}.npz"

    @property
    def path(self) -> str:
        return os.path.join(self.folder, FOLDER, self.name)

    @property
    def _key(self) -> bytes:
        drops = fingerprint(self.study.cases[self.case], self.study.seed)
        return f"{drops}:{self.start}:{self.stop}".encode()

    def until(self, stop: int) -> "Chunk":
        return Chunk(self.folder, self.study, self.case, self.start, stop)

    def write(self, arrays: Arrays, *, durable: bool) -> None:
        """As np.savez, which for a small chunk spends most of its time on headers."""
        stored = {name: np.asarray(array, OUTPUTS[name].dtype) for name, array in arrays.items()}
        contents = io.BytesIO()
        with zipfile.ZipFile(contents, "w") as archive:
            for name, array in {"key": np.array(self._key), **stored}.items():
                member = npy_header(array.dtype, array.shape) + array.tobytes()
                archive.writestr(zipfile.ZipInfo(f"{name}.npy"), member)
        with replacing(self.path, durable=durable, is_small=True) as file:
            file.write(contents.getbuffer())

    def read(self, names: Collection[str] = OUTPUTS) -> Arrays:
        """Those of the named arrays that the chunk has."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                key = np.array(self._key)
                if _member(archive, "key", key.dtype, ()) != key:
                    raise ValueError("it belongs to other drops")
                members = set(archive.namelist())
                return {
                    name: _member(archive, name, *self._layout(name))
                    for name in names
                    if name in ESSENTIAL or f"{name}.npy" in members
                }
        except MemoryError:
            raise
        except Exception as error:  # Damage surfaces in zipfile as errors of many kinds.
            if isinstance(error, OSError) and error.filename:
                raise DamagedChunkError(f"{self.path} cannot be read ({error.strerror})") from None
            raise DamagedChunkError(f"{self.path} is damaged ({error})") from None

    def _layout(self, name: str) -> tuple[np.dtype[Any], tuple[int, ...]]:
        output = OUTPUTS[name]
        return np.dtype(output.dtype), output.shape(self.scenario, self.stop - self.start)


@functools.lru_cache(maxsize=256)
def npy_header(dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    """What stands before the bytes of a C-ordered array in a .npy file."""
    header = io.BytesIO()
    fields = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def _member(
    archive: zipfile.ZipFile, name: str, dtype: np.dtype[Any], shape: tuple[int, ...]
) -> NDArray[Any]:
    # Reading the whole member checks its CRC before NumPy trusts its header.
    data = archive.read(f"{name}.npy")
    if data.startswith(usual := npy_header(dtype, shape)):
        return np.frombuffer(data, dtype, offset=len(usual)).reshape(shape).copy()
    array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    if array.shape != shape or array.dtype != dtype:
        raise ValueError(f"{name} has the wrong shape or type")
    return array


def stored_chunks(folder: Path, study: Study) -> list[list[Chunk]]:
    """Each case's chunks, by their first drop. Other files are left alone."""
    found: list[list[Chunk]] = [[] for _ in study.cases]
    for name in os.listdir(folder / FOLDER) if (folder / FOLDER).is_dir() else ():
        if match := _NAME.fullmatch(name):
            case, first, last = map(int, match.groups())
            chunk = Chunk(folder, study, case, first, last + 1)
            if case < len(found) and first <= last and chunk.name == name:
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
