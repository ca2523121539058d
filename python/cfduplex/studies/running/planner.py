"""Cuts the missing drops into chunks by their measured cost, from microseconds to minutes."""

import heapq
import math
from collections.abc import Sequence
from pathlib import Path

from cfduplex.studies.running.tasks import Task
from cfduplex.studies.storage.chunks import Chunk
from cfduplex.studies.study import Study

CHUNK_SECONDS = 2.0
CHUNK_BYTES = 2**22
# A few drops say little about a case's cost, so chunks grow in steps.
GROWTH = 64
# Threads idle while the last drops of a chunk finish; this keeps that share small.
DROPS_PER_THREAD = 4
# A file costs as much as hundreds of small drops, so so few are tried in one go, for so long.
SHORT_RUN_DROPS = 256
SHORT_RUN_SECONDS = 0.1


class Planner:
    """Hands out the lowest missing drops first, so that an interrupted run has every case."""

    def __init__(
        self, folder: Path, study: Study, missing: Sequence[Sequence[range]], threads: int
    ) -> None:
        self._folder, self._study, self._threads = folder, study, threads
        self._sizes: dict[int, int] = {}
        # The cases whose chunks have their final size, and those that wait to learn more.
        self._settled: set[int] = set()
        self._measuring: set[int] = set()
        self._runs = [
            (run.start, case, run.stop) for case, runs in enumerate(missing) for run in runs
        ]
        heapq.heapify(self._runs)

    def take(self, *, spare: bool = False) -> Task | None:
        """The next task, or None. A spare task is not cut smaller than it will soon be."""
        if not self._runs or (spare and self._runs[0][1] in self._measuring):
            return None
        start, case, end = heapq.heappop(self._runs)
        chunk = Chunk(self._folder, self._study, case, start, end)
        if case not in self._sizes and end - start <= min(SHORT_RUN_DROPS, _most_drops(chunk)):
            return Task(chunk, SHORT_RUN_SECONDS)
        stop = min(end, start + self._sizes.get(case, self._threads))
        if stop < end:
            heapq.heappush(self._runs, (stop, case, end))
        if case not in self._settled:
            self._measuring.add(case)
        return Task(chunk.until(stop))

    def record(self, task: Task, drops: int, seconds: float) -> None:
        """Takes back the drops that a task left, and sizes the case's next chunks by its time."""
        chunk = task.chunk
        self._measuring.discard(chunk.case)
        if chunk.start + drops < chunk.stop:
            heapq.heappush(self._runs, (chunk.start + drops, chunk.case, chunk.stop))
        final = min(drops * CHUNK_SECONDS / max(seconds, 1e-9), _most_drops(chunk))
        if final <= drops * GROWTH:
            self._settled.add(chunk.case)
        # Of several small tasks in flight, the last to end must not undo the growth.
        size = min(final, max(drops * GROWTH, self._sizes.get(chunk.case, 0)))
        fewest = DROPS_PER_THREAD if self._threads > 1 else 1
        self._sizes[chunk.case] = self._threads * max(fewest, math.floor(size / self._threads))


def _most_drops(chunk: Chunk) -> float:
    return CHUNK_BYTES / chunk.study.cases[chunk.case].bytes_per_drop
