"""Computes tasks on the workers of a Dask cluster."""

import concurrent.futures
import contextlib
import math
import pickle
import time
from typing import Any

from cfduplex._warnings import warn
from cfduplex.studies.running.shipping import Call, Shipper
from cfduplex.studies.running.tasks import Computed, Finished, Task, Tasks, name_task
from cfduplex.studies.storage.manifest import Build, this_build

NEEDED_TASKS_PER_THREAD = 2
# An adaptive cluster asks for a thread for each 5 s of waiting work; this lets it grow fourfold.
SPARE_SECONDS_PER_THREAD = 20.0
# These bound the memory of the results that wait for the disk.
MAX_TASKS_PER_THREAD = 128
MAX_TASKS_IN_FLIGHT = 1024

POLL_SECONDS = 0.005
COUNT_SECONDS = 0.5
FETCH_SECONDS = 5.0
# Without workers, a run warns after the first time and may stop after the second.
SILENT_SECONDS = 2.0
PATIENT_SECONDS = 60.0
PATIENCE_SETTING = "distributed.scheduler.no-workers-timeout"


def require_client(client: object) -> None:
    """Refuses what is not a running, blocking Dask client."""
    if not all(hasattr(client, name) for name in ("submit", "nthreads", "asynchronous")):
        raise TypeError(f"client is {client!r}; it must be a distributed.Client or None")
    if getattr(client, "asynchronous", False) or getattr(client, "status", "") != "running":
        raise ValueError("client is closed or asynchronous; it must be running and blocking")


def on_cluster(tasks: Tasks, *, threads: int, client: Any) -> Finished:
    """Tasks as they finish. Dask gives a dead worker's tasks to the others."""
    import distributed

    workers, shipper = _Workers(client), Shipper(client, threads)
    running: dict[Any, Task] = {}
    task_seconds = math.inf
    try:
        while True:
            needed, wanted = _tasks_in_flight(workers.count_threads(), task_seconds)
            while len(running) < wanted and (task := tasks.take(spare=len(running) >= needed)):
                running[shipper.submit(task, workers.threads_of)] = task
            if not running:
                return
            ended = [future for future in running if future.status not in ("pending", "lost")]
            # What has finished is stored before a failure ends the run.
            for future in sorted(ended, key=lambda future: future.status != "finished"):
                if (computed := workers.fetch(future, running[future])) is None:
                    break
                # Dask's own estimate of a task's time.
                before = task_seconds if task_seconds < math.inf else computed.seconds
                task_seconds = (before + computed.seconds) / 2
                yield running.pop(future), computed
            if not ended:
                time.sleep(POLL_SECONDS)
    except distributed.KilledWorker as error:
        raise ConnectionError("the Dask cluster gave up: one task's workers keep dying") from error
    except Exception as error:
        # Which error a closed client raises depends on the version of Dask.
        if client.status != "running" or isinstance(error, concurrent.futures.CancelledError):
            cause = "it was closed or is out of reach"
        elif type(error).__module__.startswith("distributed."):
            cause = str(error)
        else:
            raise
        raise ConnectionError(f"the Dask cluster gave up: {cause}") from error
    finally:
        for future in running:
            future.release()


def _tasks_in_flight(threads: int, task_seconds: float) -> tuple[int, int]:
    """How many keep the threads busy, and how many also tell an adaptive cluster to grow."""
    threads = max(1, threads)
    needed = NEEDED_TASKS_PER_THREAD * threads
    per_thread = min(SPARE_SECONDS_PER_THREAD / task_seconds, MAX_TASKS_PER_THREAD)
    most = max(MAX_TASKS_IN_FLIGHT, 2 * needed)
    return needed, max(needed, min(math.ceil(per_thread * threads), most))


class _Workers:
    """Watches a cluster's workers, and says what is wrong with them."""

    def __init__(self, client: Any) -> None:
        import dask

        self._client = client
        patience = dask.config.get(PATIENCE_SETTING, None)
        self._patience = dask.utils.parse_timedelta(patience) or PATIENT_SECONDS
        self.threads_of: dict[str, int] = {}
        self._threads, self._counted_at = 0, -math.inf
        self._present_at = time.monotonic()
        self._had_any = self._has_warned = False
        self._started: set[object] = set()
        self._fetch_seconds = FETCH_SECONDS

    def count_threads(self) -> int:
        """Also warns while there are none, and stops once none can be expected."""
        now = time.monotonic()
        if now < self._counted_at + COUNT_SECONDS:
            return self._threads
        self.threads_of = self._client.nthreads()
        self._threads, self._counted_at = sum(self.threads_of.values()), now
        patience = math.inf if self._expects_more() or not self._had_any else self._patience
        if self._threads:
            self._present_at, self._had_any, self._has_warned = now, True, False
        elif self._has_warned and now > self._present_at + patience:
            raise ConnectionError(
                f"the Dask cluster has had no workers for {patience:g} s: they died or their jobs "
                "expired; start new ones"
            )
        elif now > self._present_at + SILENT_SECONDS and not self._has_warned:
            self._has_warned = True
            state = "has no workers left" if self._had_any else "has no workers yet"
            limit = f" {patience:g} s" if patience < math.inf else ""
            warn(f"the Dask cluster {state}; waiting{limit} for some")
        return self._threads

    def _expects_more(self) -> bool:
        """Whether the client's own cluster has asked for workers that have not started yet."""
        cluster = self._client.cluster
        # An address has no cluster, and Dask's thread may be changing these sets.
        with contextlib.suppress(AttributeError, RuntimeError):
            self._started |= cluster.observed
            return bool(cluster.requested - self._started)
        return False

    def fetch(self, future: Any, task: Task) -> Computed | None:
        """None if the result does not arrive, as when its worker has just died."""
        self._had_any = True
        try:
            computed: Computed = future.result(timeout=self._fetch_seconds)
        except Exception as error:
            if future.status == "error":
                self._require_cfduplex()
                name_task(error, task)
            elif isinstance(error, TimeoutError):
                self._fetch_seconds *= 2  # The link may only be slow.
                return None
            raise
        _require_same_version(computed.build)
        return computed

    def _require_cfduplex(self) -> None:
        answers = self._client.run(pickle.loads, Call(this_build).as_bytes(), on_error="return")
        for address, answer in answers.items():
            if isinstance(answer, Build):
                _require_same_version(answer)
            elif isinstance(answer, ImportError):
                raise ImportError(
                    f"the Dask worker {address} cannot import cfduplex ({answer}); install "
                    f"cfduplex {this_build().package_version} for every worker"
                ) from None


def _require_same_version(worker: Build) -> None:
    if worker.package_version != this_build().package_version:
        raise ValueError(f"a Dask worker has {worker}; it must have {this_build().package_version}")
