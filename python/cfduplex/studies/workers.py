"""Computes chunks on this machine's threads, or on the workers of a Dask cluster."""

import concurrent.futures
import time
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any, NamedTuple

from cfduplex.scenario import Scenario
from cfduplex.simulation import simulate
from cfduplex.studies.chunks import LAYOUT, Arrays, Chunk
from cfduplex.studies.manifest import Build, this_build
from cfduplex.studies.planner import Planner

if TYPE_CHECKING:
    from distributed import Client

TASKS_PER_WORKER_THREAD = 2
MAX_TASKS_IN_FLIGHT = 1024
POLL_SECONDS = 0.5


class Computed(NamedTuple):
    arrays: Arrays
    seconds: float
    build: Build


def compute(
    scenario: Scenario,
    seed: int,
    start: int,
    stop: int,
    threads: int,
    progress: Callable[[int], object] | None = None,
) -> Computed:
    """One task. It touches no file, so workers need no shared disk."""
    began = time.perf_counter()
    result = simulate(scenario, stop - start, seed, threads, first_drop=start, progress=progress)
    arrays = {name: getattr(result, name) for name in LAYOUT}
    return Computed(arrays, time.perf_counter() - began, this_build())


def _task(chunk: Chunk) -> tuple[Scenario, int, int, int]:
    return chunk.scenario, chunk.study.seed, chunk.start, chunk.stop


def on_threads(
    planner: Planner, threads: int, progress: Callable[[int], object]
) -> Generator[tuple[Chunk, Computed], None, None]:
    """Each chunk in turn. `progress` gets the number of finished drops in the current one."""
    while chunk := planner.take():
        yield chunk, compute(*_task(chunk), threads, progress)


def require_client(client: object) -> None:
    """Refuses what is not a running, blocking Dask client."""
    if not all(hasattr(client, name) for name in ("submit", "nthreads", "asynchronous")):
        raise TypeError(f"client is {client!r}; it must be a distributed.Client or None")
    if getattr(client, "asynchronous", False) or getattr(client, "status", "") != "running":
        raise ValueError("client is closed or asynchronous; it must be running and blocking")


def on_cluster(
    planner: Planner, threads: int, client: "Client"
) -> Generator[tuple[Chunk, Computed], None, None]:
    """Chunks as they finish. Dask gives a dead worker's tasks to the others."""
    import distributed

    dask: Any = client  # Its methods lack annotations.
    running: dict[Any, Chunk] = {}
    limit, counted_at = 0, -POLL_SECONDS
    try:
        while True:
            if time.monotonic() >= counted_at + POLL_SECONDS:  # Workers come and go.
                slots = max(1, sum(dask.nthreads().values()))
                limit = min(TASKS_PER_WORKER_THREAD * slots, MAX_TASKS_IN_FLIGHT)
                counted_at = time.monotonic()
            while len(running) < limit and (chunk := planner.take()):
                running[dask.submit(compute, *_task(chunk), threads, pure=False)] = chunk
            if not running:
                return
            for future in _finished(dask, list(running)):
                computed = future.result()
                _require_same_version(computed.build)
                yield running.pop(future), computed
    except (
        concurrent.futures.CancelledError,
        distributed.KilledWorker,
        distributed.client.ClosedClientError,
    ) as error:
        is_killed = isinstance(error, distributed.KilledWorker)
        cause = "one task's workers keep dying" if is_killed else "it was closed or is out of reach"
        raise ConnectionError(f"the Dask cluster gave up: {cause}") from error
    finally:
        for future in running:
            future.release()


def _finished(client: Any, futures: list[Any]) -> list[Any]:
    import distributed

    wait: Any = distributed.wait
    try:
        with client.as_current():
            return list(wait(futures, timeout=POLL_SECONDS, return_when="FIRST_COMPLETED").done)
    except TimeoutError:
        return []


def _require_same_version(worker: Build) -> None:
    if worker.package_version != this_build().package_version:
        raise ValueError(f"a Dask worker has {worker}; it must have {this_build().package_version}")
