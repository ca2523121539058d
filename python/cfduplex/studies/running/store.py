"""Opens a results folder for writing: checks whose it is, locks it and finds what is missing."""

import contextlib
import dataclasses
import hashlib
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

from cfduplex._files import PARTIAL_SUFFIX
from cfduplex._locks import locking
from cfduplex._warnings import warn
from cfduplex.studies.definition import settings
from cfduplex.studies.running import recheck
from cfduplex.studies.running.tasks import Computed, Engine
from cfduplex.studies.storage import chunks, manifest
from cfduplex.studies.storage.changes import version_key
from cfduplex.studies.storage.chunks import Chunk
from cfduplex.studies.storage.manifest import Manifest
from cfduplex.studies.study import MAX_DROPS, Study, with_drops

DEFAULT_PARENT = Path("results")
LOCK_FILE = ".lock"
SET_ASIDE_FOLDER = "set-aside"
# Waiting for the disk costs more than computing a quicker chunk again after a power cut.
DURABLE_SECONDS = 0.05


def default_folder(study: Study, parent: Path = DEFAULT_PARENT) -> Path:
    """A folder named after the study, its scenarios and its seed, but not its number of drops."""
    prints = "".join(chunks.fingerprint(case, study.seed) for case in study.cases)
    name = "-".join(re.findall(r"\w+", study.name))[:50] or "study"
    return parent / f"{name}-{hashlib.sha256(prints.encode()).hexdigest()[:8]}"


class Store:
    """A locked folder. Nothing in it changes until every check has passed.

    Attributes:
        missing: For each case, the runs of drops to compute.
    """

    def __init__(self, folder: Path, study: Study, engine: Engine, *, restart: bool) -> None:
        found = _own_manifest(folder, study)
        present = chunks.stored_chunks(folder, study)
        damaged = {} if restart else dict(_damaged(present, study.drops))
        stored = [[c for c in case if not restart and c.name not in damaged] for case in present]
        self.missing = [list(chunks.gaps(of_case, study.drops)) for of_case in stored]
        for case, runs in zip(study.cases, self.missing, strict=True):
            if runs and case.missing_function:
                raise ValueError(
                    f"variant {case} needs the function {case.missing_function!r}, of which a "
                    "folder records only the name; run a Study that holds the function itself"
                )
        kept = found if found and any(stored) else Manifest(study, ())
        kept = _checked(kept, stored, study.drops, engine, adds_drops=any(self.missing))

        for chunk in itertools.chain.from_iterable(present) if restart else ():
            os.unlink(chunk.path)
        for path in (folder / chunks.FOLDER).glob(f".*{PARTIAL_SUFFIX}"):
            path.unlink()
        _set_aside(folder, damaged)
        # Asking for fewer drops must not hide those that are there.
        drops = max(study.drops, chunks.complete_drops(stored, MAX_DROPS))
        self._folder = folder
        self._manifest = dataclasses.replace(kept, study=with_drops(study, drops))
        self._manifest.write(folder)
        (folder / chunks.FOLDER).mkdir(exist_ok=True)

    def add(self, chunk: Chunk, computed: Computed) -> None:
        """Stores the finished drops, which are the first of the chunk."""
        builds, build = self._manifest.builds, computed.build
        if build not in builds:
            if builds:
                warn(
                    f"{self._folder} has drops from {builds[0]} and now gets some from {build}; "
                    "they agree to rounding, not bit for bit"
                )
            self._manifest = dataclasses.replace(self._manifest, builds=(*builds, build))
            self._manifest.write(self._folder)
        finished = chunk.until(chunk.start + computed.drops)
        finished.write(computed.arrays, durable=computed.seconds > DURABLE_SECONDS)


def _checked(
    found: Manifest, stored: list[list[Chunk]], drops: int, engine: Engine, *, adds_drops: bool
) -> Manifest:
    """Refuses to mix drops that this version computes otherwise with new ones."""
    if not found.builds:
        return found
    wanted = [[chunk for chunk in case if chunk.start < drops] for case in stored]
    if change := recheck.outdated(wanted, found.version):
        if adds_drops:
            raise ValueError(f"{change}; restart the run, or choose another folder")
        warn(f"{change}; these are the stored results, and restarting the run computes new ones")
        return found
    recheck.require_same_drops(wanted, found.builds, engine)
    now = manifest.this_build().package_version
    is_upgrade = adds_drops and wanted == stored and version_key(found.version) < version_key(now)
    return dataclasses.replace(found, valid_for=now) if is_upgrade else found


@contextlib.contextmanager
def open_store(folder: Path, study: Study, engine: Engine, *, restart: bool) -> Iterator[Store]:
    """Refuses, without touching it, a folder that holds anything else or is being written."""
    if not (folder / LOCK_FILE).exists():
        _own_manifest(folder, study)
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        yield Store(folder, study, engine, restart=restart)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps out other runs, as far as the file system shares its locks.

    The system releases the lock however the process ends, so it never goes stale.
    """
    with open(folder / LOCK_FILE, "ab") as file, contextlib.ExitStack() as stack:
        try:
            is_ours = stack.enter_context(locking(file.fileno()))
        except OSError as error:  # File systems without locks each have their own number for it.
            warn(f"{folder} cannot be locked ({error.strerror}); start no second run on it")
        else:
            if not is_ours:
                raise ValueError(
                    f"another run is writing {folder}; wait for it, or choose another folder"
                )
        yield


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
        if old.identity == new.identity:
            continue
        was, now = (settings.to_json(vars(case.scenario)) for case in (old, new))
        for field in was:
            if was[field] != now[field]:
                place, before, after = _first_change(field, was[field], now[field])
                yield f"{place} of {old.variant!r} is {before!r:.40}, not {after!r:.40}"


def _first_change(place: str, was: object, now: object) -> tuple[str, object, object]:
    """In lists of one length, the entry, since their starts may look the same."""
    if isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        index = next(index for index in range(len(was)) if was[index] != now[index])
        return _first_change(f"{place}[{index}]", was[index], now[index])
    return place, was, now


def _damaged(stored: list[list[Chunk]], drops: int) -> Iterator[tuple[str, str]]:
    """The name of each chunk that cannot be read, and why."""
    for chunk in (chunk for of_case in stored for chunk in of_case if chunk.start < drops):
        try:
            chunk.read()
        except chunks.DamagedChunkError as error:
            yield chunk.name, str(error)


def _set_aside(folder: Path, damaged: dict[str, str]) -> None:
    """The fault may be ours or the network's, so these chunks are kept, each under a free name."""
    if not damaged:
        return
    aside = folder / SET_ASIDE_FOLDER
    aside.mkdir(exist_ok=True)
    for name in damaged:
        places = (aside / (f"{n}-{name}" if n > 1 else name) for n in itertools.count(1))
        os.rename(
            folder / chunks.FOLDER / name, next(itertools.filterfalse(os.path.lexists, places))
        )
    first, *others = damaged.values()
    which = f"it and {len(others)} more that cannot be read" if others else "it"
    warn(f"{first}; moved {which} to {aside}, and computing the drops again")
