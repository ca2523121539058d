"""The options that `run` and `paper` share."""

import argparse
import contextlib
import decimal
import warnings
from collections.abc import Iterator
from typing import Any

from cfduplex._optional import import_extra

CONNECT_SECONDS = 10


def whole_number(text: str) -> int:
    """Also takes 1e6."""
    with contextlib.suppress(decimal.DecimalException):
        number = decimal.Decimal(text)
        if abs(number) < 10**30 and number == int(number):
            return int(number)
    raise argparse.ArgumentTypeError(f"{text!r} must be a whole number, such as 500 or 1e6")


def add_run_options(parser: argparse.ArgumentParser, *, out: str) -> None:
    add = parser.add_argument
    add("--drops", type=whole_number, metavar="N", help="drops for each case")
    add("--seed", type=whole_number, metavar="S", help="seed of the random drops")
    add(
        "--threads", type=whole_number, metavar="T", help="default: all cores, or 1 for a Dask task"
    )
    add("--out", metavar="DIR", help=f"output folder; default: {out}")
    add("--restart", action="store_true", help="discard the stored drops instead of resuming")
    add("--dask", metavar="ADDRESS", help="compute on this Dask scheduler's workers")
    add("--quiet", action="store_true", help="show no progress bar")


def study_changes(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments of a Study that the command line replaces."""
    given = {"drops": options.drops, "seed": options.seed}
    return {name: value for name, value in given.items() if value is not None}


@contextlib.contextmanager
def run_arguments(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The keyword arguments of run_study. A Dask client stays connected during the block."""
    given = {"threads": options.threads, "restart": options.restart, "progress": not options.quiet}
    if options.dask is None:
        yield given
        return
    if not options.dask.strip():  # Dask would start a cluster of its own.
        raise ValueError("--dask is empty; it must be an address, such as tcp://host:8786")
    distributed = import_extra("distributed", "dask")
    with distributed.Client(options.dask, timeout=CONNECT_SECONDS, set_as_default=False) as client:
        if not client.nthreads():
            warnings.warn(f"{options.dask} has no workers yet; waiting for them", stacklevel=1)
        yield {**given, "client": client}
