"""Opens a results folder for writing: checks whose it is, locks it and finds what is missing."""

import contextlib
import dataclasses
import errno
import fcntl
import hashlib
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cfduplex._files import PARTIAL_SUFFIX
from cfduplex.simulation import simulate
from cfduplex.studies import chunks, manifest
from cfduplex.studies.chunks import Arrays, Chunk
from cfduplex.studies.manifest import Build, Manifest, this_build
from cfduplex.studies.study import MAX_DROPS, Study

DEFAULT_PARENT = Path("results")
LOCK_FILE = ".lock"
# Instruction sets differ by rounding, far below this; a change of the model lies far above.
SAME_MODEL_TOLERANCE = 1e-6


def default_folder(study: Study, parent: Path = DEFAULT_PARENT) -> Path:
    """A folder named after the study, its scenarios and its seed, but not its number of drops."""
    prints = "".join(chunks.fingerprint(case.scenario, study.seed) for case in study.cases)
    name = "-".join(re.findall(r"\w+", study.name))[:50] or "study"
    return parent / f"{name}-{hashlib.sha256(prints.encode()).hexdigest()[:8]}"


class Store:
    """A locked folder.

    Attributes:
        missing: For each case, the runs of drops to compute.
    """

    def __init__(self, folder: Path, study: Study, *, restart: bool) -> None:
        found = _own_manifest(folder, study)
        stored = chunks.stored_chunks(folder, study)
        if restart:
            unwanted = {chunk.path for of_case in stored for chunk in of_case}
        else:
            unwanted = set(_damaged(stored, study.drops))
        stored = [[chunk for chunk in case if chunk.path not in unwanted] for case in stored]
        builds = found.builds if found and any(stored) else ()
        if builds and all(old.package_version != this_build().package_version for old in builds):
            _require_same_model(folder, stored, builds[-1])

        for path in (*unwanted, *(folder / chunks.FOLDER).glob(f".*{PARTIAL_SUFFIX}")):
            path.unlink()
        # Asking for fewer drops must not hide those that are there.
        drops = max(study.drops, chunks.complete_drops(stored, MAX_DROPS))
        self._folder = folder
        self._manifest = Manifest(dataclasses.replace(study, drops=drops), builds)
        self._manifest.write(folder)
        (folder / chunks.FOLDER).mkdir(exist_ok=True)
        self.missing = [list(chunks.gaps(of_case, study.drops)) for of_case in stored]

    def add(self, chunk: Chunk, arrays: Arrays, build: Build) -> None:
        """Stores finished drops."""
        builds = self._manifest.builds
        if build not in builds:
            if builds:
                warnings.warn(
                    f"{self._folder} has drops from {builds[0]} and now gets some from {build}; "
                    "they agree to rounding, not bit for bit",
                    stacklevel=1,
                )
            self._manifest = dataclasses.replace(self._manifest, builds=(*builds, build))
            self._manifest.write(self._folder)
        chunk.write(arrays)


@contextlib.contextmanager
def open_store(folder: Path, study: Study, *, restart: bool) -> Iterator[Store]:
    """Refuses, without touching it, a folder that holds anything else or is being written."""
    _own_manifest(folder, study)
    folder.mkdir(parents=True, exist_ok=True)
    # The system releases this lock however the process ends, so it never goes stale.
    with open(folder / LOCK_FILE, "ab") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(
                f"another run is writing {folder}; wait for it, or choose another folder"
            ) from None
        except OSError as error:
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                raise
            warnings.warn(f"{folder} cannot be locked; start no second run on it", stacklevel=1)
        yield Store(folder, study, restart=restart)


def _own_manifest(folder: Path, study: Study) -> Manifest | None:
    """The folder's manifest, or None if the folder is free."""
    if not folder.exists() or all(name.startswith(".") for name in os.listdir(folder)):
        return None
    if not (folder / manifest.FILE).exists():
        raise ValueError(f"{folder} holds other files; choose a new or empty folder")
    found = manifest.read_manifest(folder)
    if difference := next(_differences(found.study, study), None):
        raise ValueError(f"{folder} holds another study ({difference}); choose another folder")
    return found


def _differences(stored: Study, study: Study) -> Iterator[str]:
    if stored.seed != study.seed:
        yield f"its seed is {stored.seed}, not {study.seed}"
    if len(stored.cases) != len(study.cases):
        yield f"its number of cases is {len(stored.cases)}, not {len(study.cases)}"
    for old, new in zip(stored.cases, study.cases, strict=True):
        for field, value in vars(old.scenario).items():
            if value != (wanted := getattr(new.scenario, field)):
                yield f"{field} of {old.variant!r} is {value!r:.40}, not {wanted!r:.40}"


def _damaged(stored: list[list[Chunk]], drops: int) -> Iterator[Path]:
    for chunk in (chunk for of_case in stored for chunk in of_case if chunk.start < drops):
        try:
            chunk.read()
        except chunks.DamagedChunkError as error:
            warnings.warn(f"{error}; computing it again", stacklevel=1)
            yield chunk.path


def _require_same_model(folder: Path, stored: list[list[Chunk]], old: Build) -> None:
    """Recomputes one drop of each case, lest a run mix the numbers of two models."""
    for chunk in (of_case[0] for of_case in stored if of_case):
        again = simulate(chunk.scenario, 1, chunk.study.seed, first_drop=chunk.start)
        before = chunk.read(["se"])["se"][0]
        if not np.allclose(again.se[0], before, rtol=SAME_MODEL_TOLERANCE, atol=1e-9):
            raise ValueError(
                f"{folder} is from {old}, whose numbers differ from those of {this_build()}; "
                "restart the run, or choose another folder"
            )
