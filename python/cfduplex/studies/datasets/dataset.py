"""Writes each drop's network, decisions and SEs as a training set."""

import dataclasses
import itertools
import os
from collections.abc import Collection
from typing import Any

import numpy as np

from cfduplex import _arguments as arguments
from cfduplex._files import PathLike, as_path, printable
from cfduplex._progress import progress_bar
from cfduplex._threads import thread_count
from cfduplex._warnings import quiet
from cfduplex.scenario import Scenario
from cfduplex.studies.datasets import dataset_files
from cfduplex.studies.datasets.dataset_files import Group
from cfduplex.studies.datasets.dataset_samples import ARRAYS, Sampler
from cfduplex.studies.results import StudyResults, load
from cfduplex.studies.storage.manifest import this_build
from cfduplex.studies.study import Study


def write_dataset(
    source: Scenario | Study | StudyResults | PathLike,
    path: PathLike,
    *,
    drops: int | None = None,
    seed: int | None = None,
    only: Collection[str] | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> None:
    """Writes the gains, positions, directions, pilots, modes, powers and SEs of drops to a file.

    Row d of an array is drop d, and the names are those of `Network` and `Result`
    (docs/datasets.md). Several cases go into the groups case0, case1 and so on. The file is
    written whole or not at all.

    Args:
        source: A Scenario; a Study or its file; or stored results or their folder.
        path: Ends in .npz, .h5 or .hdf5, which are written in little memory, or in .mat, which
            holds up to 2 GiB.
        drops: For each case. None takes the study's, or 10,000 for a Scenario.
        seed: None takes the study's, or 1 for a Scenario.
        only: The names of the arrays to write. None writes all.
        threads: None uses every core that the process may use.
        progress: Whether to show a progress bar.

    Example:
        cf.write_dataset(cf.Scenario(scheduler="optimal", num_aps=16), "train.npz", drops=1000)
    """
    file = as_path("path", path)
    dataset_files.require_format(file)
    shown, threads = arguments.flag("progress", progress), thread_count(threads)
    study, stored = _opened(source, drops, seed)
    wanted = _wanted(only)
    samplers = [Sampler(case, study.seed, threads, wanted, stored) for case in study.cases]
    sizes = [[study.drops * size for size in one.row_bytes] for one in samplers]
    dataset_files.require_room(file, sizes)
    absent = set(wanted).difference(*([*one.names, *one.shared] for one in samplers))
    if only is not None and absent:
        raise ValueError(f"only has {min(absent)!r}, which these drops do not have")

    with progress_bar(file.name, study.drops * len(samplers), shown=shown) as show:

        def group(number: int, sampler: Sampler) -> Group:
            before = number * study.drops
            pieces = sampler.pieces(study.drops, lambda done: show(before + done))
            name = f"case{number}" if len(samplers) > 1 else ""
            return Group(name, sampler.shared | _description(sampler), study.drops, pieces)

        dataset_files.write_groups(file, itertools.starmap(group, enumerate(samplers)))


def _opened(
    source: object, drops: int | None, seed: int | None
) -> tuple[Study, StudyResults | None]:
    """The study, and its results if they are stored."""
    if isinstance(source, str | os.PathLike):
        place = as_path("source", source)
        source = Study.from_toml(place) if place.is_file() else load(place)
    stored = source if isinstance(source, StudyResults) else None
    changes: dict[str, Any] = {"drops": drops, "seed": seed}
    changes = {name: value for name, value in changes.items() if value is not None}
    with quiet():  # Building the source has warned already.
        if isinstance(source, Scenario):
            return Study(base=source, **changes), None
        study = stored.study if stored else source
        if not isinstance(study, Study):
            raise TypeError(
                f"source is a {type(source).__name__}; it must be a Scenario, a Study, stored "
                "results, or the path of a study file or a results folder"
            )
        study = dataclasses.replace(study, **changes) if changes else study
    if stored and (study.drops > stored.drops or study.seed != stored.study.seed):
        raise ValueError(
            f"{stored.folder} has {stored.drops} drops of seed {stored.study.seed}, not "
            f"{study.drops} of seed {study.seed}; for new drops, give the study as the source"
        )
    return study, stored


def _wanted(only: Collection[str] | None) -> tuple[str, ...]:
    if only is None:
        return ARRAYS
    if isinstance(only, str) or not isinstance(only, Collection) or len(only) == 0:
        raise TypeError(f"only is {only!r}; it must be a list of the names of arrays, or None")
    names = (arguments.choice("an entry of only", name, ARRAYS) for name in only)
    return tuple(dict.fromkeys(names))


def _description(sampler: Sampler) -> dict[str, Any]:
    return {
        "case": printable(str(sampler.case)),
        "scenario": sampler.case.identity,
        "seed": np.uint64(sampler.seed),
        "written_by": str(this_build()),
    }
