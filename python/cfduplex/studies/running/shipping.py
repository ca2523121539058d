"""Sends tasks to Dask's workers as bytes, and each of a user's functions only once."""

import collections
import copy
import functools
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from cfduplex._optional import import_extra
from cfduplex.functions import Function
from cfduplex.studies.running.tasks import Order, Task, compute, name_task

# A smaller function travels with each task, which leaves Dask free to place that anywhere.
SHARED_BYTES = 2**16
KEPT_FUNCTIONS = 3

_of_this_thread = threading.local()


class Call:
    """Unpickling this calls the function.

    A worker gets the bytes with `pickle.loads` as its task. So the scheduler, which unpickles every
    task, needs neither cfduplex nor the user's modules, and a worker that lacks them fails the task
    in the ordinary way rather than dropping its connection.
    """

    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call

    def as_bytes(self) -> bytes:
        """Each PickleBuffer is left out, for the argument `buffers` of `pickle.loads`."""
        return pickle.dumps(self, protocol=5, buffer_callback=lambda _: False)


class Shipper:
    """Submits the tasks of one run."""

    def __init__(self, client: Any, threads: int) -> None:
        self._client, self._threads = client, threads
        # By id: a name, and the pickled function or the future that holds it.
        self._parcels: dict[int, tuple[str, Any]] = {}
        self._placed: dict[Any, str] = {}

    def submit(self, task: Task, threads_of: Mapping[str, int]) -> Any:
        """`threads_of` has each worker's address."""
        order = Order.of(task, self._threads)
        scenario, buffers = copy.copy(order.scenario), []
        for field, function in task.chunk.study.cases[task.chunk.case].functions.items():
            name, parcel = self._parcel(function, task)
            vars(scenario)[field] = Call(_unpacked, name, pickle.PickleBuffer(b""))
            buffers.append(parcel)
        call = Call(compute, order._replace(scenario=scenario)).as_bytes()
        submit = functools.partial(self._client.submit, pickle.loads, call, buffers=buffers)
        if not threads_of or all(isinstance(parcel, bytes) for parcel in buffers):
            return submit(key=_new_key())
        # Left to itself, Dask would queue most tasks at the worker that has the function already.
        self._placed = {one: at for one, at in self._placed.items() if not one.done()}
        load = collections.Counter(self._placed.values())
        address = min(threads_of, key=lambda at: load[at] / threads_of[at])
        future = submit(key=_new_key(), workers=[address], allow_other_workers=True)
        self._placed[future] = address
        return future

    def _parcel(self, function: Function, task: Task) -> tuple[str, Any]:
        if id(function) not in self._parcels:
            try:
                # It comes with Dask, and also carries lambdas and the functions of a notebook.
                parcel = import_extra("cloudpickle", "dask").dumps(function)
            except Exception as error:
                unsendable = TypeError(f"its function cannot be sent to Dask's workers ({error})")
                name_task(unsendable, task)
                raise unsendable from error
            name = _new_key("cfduplex-function")
            if len(parcel) > SHARED_BYTES:
                # Unlike scattered data, a task needs no worker yet and survives a worker's death.
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    parcel = self._client.submit(bytes, parcel, key=name)
            self._parcels[id(function)] = name, parcel
        return self._parcels[id(function)]


def _new_key(kind: str = "cfduplex") -> str:
    return f"{kind}-{uuid.uuid4().hex}"


def _unpacked(name: str, parcel: bytes) -> Function:
    """Each thread has its own copy, since a function may keep state."""
    kept: dict[str, Function] = vars(_of_this_thread)
    function = kept.pop(name) if name in kept else pickle.loads(parcel)
    kept[name] = function
    if len(kept) > KEPT_FUNCTIONS:
        del kept[next(iter(kept))]
    return function
