"""The unit of work, which is the same on this machine's threads and on a Dask worker."""

import time
from collections.abc import Callable, Generator
from typing import NamedTuple, Protocol

import numpy as np

from cfduplex._warnings import quiet
from cfduplex.functions import explain
from cfduplex.scenario import Scenario
from cfduplex.simulation import simulate
from cfduplex.studies.storage.chunks import Arrays, Chunk
from cfduplex.studies.storage.manifest import Build, this_build


class Task(NamedTuple):
    """A chunk to compute.

    Attributes:
        seconds: If the drops' cost is unknown, the time after which the task ends with those that
            it has, which are at least two, and one for each thread.
    """

    chunk: Chunk
    seconds: float | None = None


class Computed(NamedTuple):
    arrays: Arrays
    seconds: float
    build: Build

    @property
    def drops(self) -> int:
        return len(self.arrays["sum_se"])


class Tasks(Protocol):
    def take(self, *, spare: bool = False) -> Task | None:
        """The next task, if any. A spare one is not needed yet to keep a thread busy."""


Finished = Generator[tuple[Task, Computed], None, None]
# Computes tasks and yields them as they finish.
Engine = Callable[[Tasks], Finished]


class Order(NamedTuple):
    """A task without its folder and the study's other cases: all that a worker needs."""

    scenario: Scenario
    seed: int
    drops: range
    seconds: float | None
    threads: int

    @classmethod
    def of(cls, task: Task, threads: int) -> "Order":
        chunk = task.chunk
        drops = range(chunk.start, chunk.stop)
        return cls(chunk.scenario, chunk.study.seed, drops, task.seconds, threads)


def compute(order: Order, progress: Callable[[int], object] | None = None) -> Computed:
    """Touches no file, so workers need no shared disk. `progress` gets the finished drops."""
    scenario, seed, drops, seconds, threads = order
    began = time.perf_counter()
    parts: list[Arrays] = []
    done, step = 0, len(drops) if seconds is None else min(max(threads, 2), len(drops))
    report = progress and (lambda more: progress(done + more))
    while step > 0:
        with quiet():  # The run speaks once for all its chunks.
            result = simulate(
                scenario, step, seed, threads, first_drop=drops[done], progress=report
            )
        parts.append(result.arrays)
        done += step
        spent = max(time.perf_counter() - began, 1e-9)
        affordable = int(done * ((seconds or 0) - spent) / spent) // threads * threads
        step = min(len(drops) - done, affordable)
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Computed(arrays, spent, this_build())


def on_threads(tasks: Tasks, *, threads: int, progress: Callable[[int], object] | None) -> Finished:
    """Each task in turn."""
    while task := tasks.take():
        try:
            computed = compute(Order.of(task, threads), progress)
        except Exception as error:
            name_task(error, task)
            raise
        yield task, computed


def name_task(error: BaseException, task: Task) -> None:
    """Adds the variant and the drops to an error, which keeps its type and traceback."""
    chunk = task.chunk
    case = chunk.study.cases[chunk.case]
    # A function's errors name their own drops.
    drops = "" if case.functions else f", drops {chunk.start} to {chunk.stop - 1}"
    explain(error, f"variant {case}{drops}")
