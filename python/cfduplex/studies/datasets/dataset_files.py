"""Writes arrays that arrive a few rows at a time as .npz, .mat or HDF5."""

import concurrent.futures
import contextlib
import dataclasses
import errno
import os
import shutil
import tempfile
import threading
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from cfduplex._files import remove_leftovers, replacing
from cfduplex.studies.storage.chunks import npy_header

Arrays = dict[str, NDArray[Any]]

# The most that MATLAB reads from one variable of a version 5 file, less room for its headers.
MAX_MAT_BYTES = int(0.99 * 2**31)
SPOOLED_IN_MEMORY_BYTES = 2**20
SYNC_SECONDS = 0.05


@dataclasses.dataclass(frozen=True)
class Group:
    """Arrays that belong together.

    Attributes:
        name: Empty for the top of the file.
        whole: Numbers, text and arrays that are written as they are.
        rows: How many all pieces have together.
        pieces: The next rows of each array. All pieces have the same names, types and widths.
    """

    name: str
    whole: Mapping[str, Any]
    rows: int
    pieces: Iterable[Arrays]

    def path(self, name: str) -> str:
        return f"{self.name}/{name}" if self.name else name

    def numbered_pieces(self) -> Iterator[tuple[slice, Arrays]]:
        start = 0
        for piece in self.pieces:
            stop = start + max(map(len, piece.values()), default=0)
            yield slice(start, stop), piece
            start = stop

    def whole_shape(self, piece: NDArray[Any]) -> tuple[int, ...]:
        return (self.rows, *piece.shape[1:])


def require_format(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(
            f"cannot write a data set to {path}; the name must end in .npz, .mat, .h5 or .hdf5"
        )
    if path.exists() and not path.is_file():
        raise ValueError(f"cannot write a data set to {path}, which is not a regular file")


def require_room(path: Path, array_bytes: Sequence[Sequence[int]]) -> None:
    """Refuses what the format or the disk cannot hold, from the sizes of each group's arrays."""
    size_bytes = sum(map(sum, array_bytes))
    size = f"this data set takes {size_bytes / 2**30:,.1f} GiB"
    if path.suffix.lower() == ".mat" and size_bytes > MAX_MAT_BYTES:
        raise ValueError(
            f"{size}; the limit of a .mat file is 2 GiB, so write .h5 (h5read opens it)"
        )
    if path.suffix.lower() == ".npz":
        # The largest array that waits is on the disk twice while it is copied.
        size_bytes += max(sum(sorted(sizes)[-2:-1]) for sizes in array_bytes)
        size = f"writing this data set takes {size_bytes / 2**30:,.1f} GiB"
    remove_leftovers(path)
    folder = path.resolve().parent
    # Some network file systems report no size at all.
    if folder.is_dir() and (disk := shutil.disk_usage(folder)).total and size_bytes > disk.free:
        message = f"{size}, but the disk has {disk.free / 2**30:,.1f} GiB free"
        raise OSError(errno.ENOSPC, message, str(path))


def write_groups(path: Path, groups: Iterable[Group]) -> None:
    """Writes the file whole or not at all."""
    with replacing(path) as file, _syncing(file):
        _WRITERS[path.suffix.lower()](file, groups, path.resolve().parent)


@contextlib.contextmanager
def _syncing(file: BinaryIO) -> Iterator[None]:
    """Lets the disk work while drops are computed, and not only after the last one."""
    ended = threading.Event()

    def sync_until_ended() -> None:
        while not ended.wait(SYNC_SECONDS):
            os.fsync(file.fileno())

    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        syncs = pool.submit(sync_until_ended)
        try:
            yield
        finally:
            ended.set()
    syncs.result()  # The system reports a failed write only once.


def _write_hdf5(file: BinaryIO, groups: Iterable[Group], folder: Path) -> None:
    import h5py

    # Through Python's file, a failed write is an OSError and no file lock is needed.
    with h5py.File(file, "w") as output:
        for group in groups:
            for name, value in group.whole.items():
                output[group.path(name)] = value
            tables: dict[str, Any] = {}
            for rows, piece in group.numbered_pieces():
                for name, array in piece.items():
                    if name not in tables:
                        shape = group.whole_shape(array)
                        tables[name] = output.create_dataset(group.path(name), shape, array.dtype)
                    tables[name][rows] = array


def _write_npz(file: BinaryIO, groups: Iterable[Group], folder: Path) -> None:
    with zipfile.ZipFile(file, "w") as archive:

        def member(group: Group, name: str) -> IO[bytes]:
            return archive.open(group.path(name) + ".npy", "w", force_zip64=True)

        for group in groups:
            for name, value in group.whole.items():
                with member(group, name) as stream:
                    np.save(stream, value, allow_pickle=False)
            # An archive takes one member at a time: the largest at once, while the others wait.
            with contextlib.ExitStack() as stack:
                streams: dict[str, IO[bytes]] = {}
                for piece in group.pieces:
                    for name in sorted(piece, key=lambda name: -piece[name].nbytes):
                        if name not in streams:
                            opened = _spool(folder) if streams else member(group, name)
                            streams[name] = stack.enter_context(opened)
                            shape = group.whole_shape(piece[name])
                            streams[name].write(npy_header(piece[name].dtype, shape))
                        streams[name].write(np.ascontiguousarray(piece[name]).data.cast("B"))
                for number, (name, waiting) in enumerate(streams.items()):
                    with waiting:
                        if number > 0:
                            waiting.seek(0)
                            with member(group, name) as stream:
                                shutil.copyfileobj(waiting, stream, 2**20)


def _spool(folder: Path) -> IO[bytes]:
    """Not in the system's temporary folder, which is often small or in memory."""
    return tempfile.SpooledTemporaryFile(SPOOLED_IN_MEMORY_BYTES, dir=str(folder))


def _write_mat(file: BinaryIO, groups: Iterable[Group], folder: Path) -> None:
    """MATLAB stores columns, so no array can be written before its last row is known."""
    from scipy.io import savemat

    for group in groups:
        tables: Arrays = {}
        for rows, piece in group.numbered_pieces():
            for name, array in piece.items():
                if name not in tables:
                    tables[name] = np.empty(group.whole_shape(array), array.dtype, order="F")
                tables[name][rows] = array
        # MATLAB rounds arithmetic on integer types, so counts become doubles.
        contents = {
            name: float(value) if isinstance(value, int) else value
            for name, value in group.whole.items()
        } | tables
        savemat(file, {group.name: contents} if group.name else contents, oned_as="column")


_WRITERS: dict[str, Callable[[BinaryIO, Iterable[Group], Path], None]] = {
    ".npz": _write_npz,
    ".mat": _write_mat,
    ".h5": _write_hdf5,
    ".hdf5": _write_hdf5,
}
