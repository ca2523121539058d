"""Runs a study into a folder, computing only what the folder lacks."""

import collections
import contextlib
import functools
import shutil
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cfduplex import _arguments as arguments
from cfduplex._cautions import Tally, warn_of_tallies
from cfduplex._files import PathLike, as_path
from cfduplex._progress import progress_bar
from cfduplex._threads import thread_count
from cfduplex._warnings import warn
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.results import StudyResults
from cfduplex.studies.running import dask_engine, tasks
from cfduplex.studies.running.planner import Planner
from cfduplex.studies.running.store import Store, default_folder, open_store
from cfduplex.studies.study import Study

if TYPE_CHECKING:
    from distributed import Client

Progress = Callable[[int], object] | None


def run_study(
    study: Study | PathLike,
    folder: PathLike | None = None,
    *,
    threads: int | None = None,
    client: "Client | None" = None,
    restart: bool = False,
    progress: bool = False,
) -> StudyResults:
    """Simulates every case of a study and stores the drops (docs/studies.md).

    After an interruption the same call resumes, and a study with more drops extends the run. On one
    instruction set the drops have the bits that `simulate` gives, however they were computed. A
    folder whose drops a function of the study no longer gives is refused.

    Args:
        study: A Study, or the path of its TOML file.
        folder: New, empty, or holding this study. None: a folder under ./results, named after the
            study, its scenarios and its seed.
        threads: None uses every core; with a client, one thread for each task.
        client: A Dask client, to compute on its workers.
        restart: Whether to discard this study's stored drops first.
        progress: Whether to show a progress bar on standard error.

    Example:
        >>> run_study(Study(drops=20), "first").computed_drops
        20
        >>> run_study(Study(drops=30), "first").computed_drops
        10
    """
    if not isinstance(study, Study):
        study = Study.from_toml(as_path("study", study))
    path = default_folder(study) if folder is None else as_path("folder", folder)
    if client is not None:
        dask_engine.require_client(client)
    threads = thread_count(1 if client is not None and threads is None else threads)
    progress = arguments.flag("progress", progress)
    engine = functools.partial(_computed, threads=threads, client=client)
    with open_store(path, study, engine, restart=arguments.flag("restart", restart)) as store:
        _warn_if_too_large(path, study, store.missing)
        total = study.drops * len(study.cases)
        missing = sum(len(run) for runs in store.missing for run in runs)
        planner = Planner(path, study, store.missing, threads)
        shown = progress and missing > 0
        try:
            with progress_bar(study.name, total, shown=shown, done=total - missing) as show:
                began = time.perf_counter()
                unconverged, tallies = _fill(
                    store, planner, engine, total - missing, show if shown else None
                )
                seconds = time.perf_counter() - began
        except BaseException as error:
            error.add_note(f"the finished drops are in {path}; run it again to resume")
            raise
        if unconverged:
            worst = unconverged.most_common(1)[0][0]
            warn(
                f"power control did not converge in {unconverged.total():,} drop(s), most often "
                f"in variant {worst}; see power_converged and power_gap of its result"
            )
        is_named = len(study.cases) > 1
        warn_of_tallies({str(case) * is_named: tally for case, tally in tallies.items()})
        return StudyResults(path, study, computed_drops=missing, seconds=seconds)


def _computed(
    source: tasks.Tasks, progress: Progress = None, *, threads: int, client: "Client | None"
) -> tasks.Finished:
    if client is None:
        return tasks.on_threads(source, threads=threads, progress=progress)
    return dask_engine.on_cluster(source, threads=threads, client=client)


def _fill(
    store: Store,
    planner: Planner,
    engine: Callable[..., tasks.Finished],
    stored: int,
    show: Progress,
) -> tuple[collections.Counter[Case], dict[Case, Tally]]:
    """Returns in how many drops of each case power control did not converge, and its cautions."""
    tallies: dict[Case, Tally] = {}
    unconverged: collections.Counter[Case] = collections.Counter()
    in_chunk = show and (lambda drops: show(stored + drops))
    with contextlib.closing(engine(planner, in_chunk)) as finished:
        for task, computed in finished:
            store.add(task.chunk, computed)
            planner.record(task, computed.drops, computed.seconds)
            stored += computed.drops
            if show:
                show(stored)
            case = task.chunk.study.cases[task.chunk.case]
            tallies.setdefault(case, Tally(case.scenario)).add(computed.arrays)
            if (converged := computed.arrays.get("power_converged")) is not None:
                unconverged[case] += computed.drops - int(converged.sum())
    return +unconverged, tallies


def _warn_if_too_large(folder: Path, study: Study, missing: Sequence[Sequence[range]]) -> None:
    needed = sum(
        case.bytes_per_drop * sum(map(len, runs))
        for case, runs in zip(study.cases, missing, strict=True)
    )
    if needed > (free := shutil.disk_usage(folder).free):
        warn(f"the run needs {needed / 1e6:,.0f} MB, but {folder} has {free / 1e6:,.0f} MB free")
