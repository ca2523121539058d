"""Locks on open files that end with the process, however it ends."""

import contextlib
import os
from collections.abc import Iterator

_held: set[int] = set()


@contextlib.contextmanager
def locking(descriptor: int) -> Iterator[bool]:
    """Yields whether the lock was free. Raises OSError on a file system without locks."""
    import filelock

    if not filelock.lock_descriptor(descriptor, blocking=False):
        yield False
        return
    _held.add(descriptor)
    try:
        yield True
    finally:
        _held.discard(descriptor)
        # Closing is not enough if a library has forked behind Python's back.
        with contextlib.suppress(OSError):
            filelock.unlock_descriptor(descriptor)


def _let_go() -> None:
    """A forked child shares its parent's locks, and would keep them after the parent is killed."""
    for descriptor in _held:
        with open(os.devnull, "ab") as nothing:
            os.dup2(nothing.fileno(), descriptor, inheritable=False)
    _held.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
