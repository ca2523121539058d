"""Cuts the missing drops into chunks by their measured cost, from microseconds to minutes."""

import heapq
import math
from collections.abc import Sequence
from pathlib import Path

from cfduplex.studies.chunks import Chunk, bytes_per_drop
from cfduplex.studies.study import Study

CHUNK_SECONDS = 2.0
CHUNK_BYTES = 2**22
# A few drops say little about a case's cost, so chunks grow in steps.
GROWTH = 64
# Threads idle while the last drops of a chunk finish; this keeps that share small.
DROPS_PER_THREAD = 4


class Planner:
    """Hands out the lowest missing drops first, so that an interrupted run has every case."""

    def __init__(
        self, folder: Path, study: Study, missing: Sequence[Sequence[range]], threads: int
    ) -> None:
        self._folder, self._study, self._threads = folder, study, threads
        self._sizes = [threads] * len(study.cases)
        self._runs = [
            (run.start, case, run.stop) for case, runs in enumerate(missing) for run in runs
        ]
        heapq.heapify(self._runs)

    def take(self) -> Chunk | None:
        """The next chunk to compute, or None once all are handed out."""
        if not self._runs:
            return None
        start, case, end = heapq.heappop(self._runs)
        stop = min(end, start + self._sizes[case])
        if stop < end:
            heapq.heappush(self._runs, (stop, case, end))
        return Chunk(self._folder, self._study, case, start, stop)

    def record(self, chunk: Chunk, seconds: float) -> None:
        """Sizes the case's next chunks from the time that this one took."""
        growth = min(GROWTH, CHUNK_SECONDS / max(seconds, 1e-9))
        size = min(
            (chunk.stop - chunk.start) * growth, CHUNK_BYTES / bytes_per_drop(chunk.scenario)
        )
        fewest = DROPS_PER_THREAD if self._threads > 1 else 1
        self._sizes[chunk.case] = self._threads * max(fewest, math.floor(size / self._threads))
