"""Reads .npy and .npz files, never unpickling."""

import functools
import zipfile
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from cfduplex.readers.formats.variables import RefusedError, Variables, check_size


def read_npy(file: BinaryIO) -> Variables:
    """The file's one array, without a name, or the columns of a record array."""
    array = _read_array(file)
    fields = array.dtype.names or ()
    return {name: functools.partial(array.__getitem__, name) for name in fields} or {
        "": lambda: array
    }


def read_npz(file: BinaryIO) -> Variables:
    """The arrays of an archive."""
    archive = zipfile.ZipFile(file)

    def read(member: str) -> NDArray[Any]:
        with archive.open(member) as stream:
            array = _read_array(stream)
            if stream.read(1):  # Reaching the end is also what verifies the checksum.
                raise ValueError("it holds more data than its shape declares")
            return array

    members = [name for name in archive.namelist() if name.endswith(".npy")]
    if not members:
        raise RefusedError("is an archive without NumPy arrays or .xlsx sheets; save it as CSV")
    return {name.removesuffix(".npy"): functools.partial(read, name) for name in members}


def _read_array(stream: IO[bytes]) -> NDArray[Any]:
    is_first_version = npy.read_magic(stream) == (1, 0)
    start = stream.tell()
    if not is_first_version and int.from_bytes(stream.read(4), "little") > 2**16:
        raise ValueError("its header is too long")
    stream.seek(start)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise RefusedError(
            "holds pickled Python objects, which are never loaded; save plain arrays, "
            "such as array.astype(float) or array.astype(str)"
        )
    check_size(shape, dtype.itemsize)
    stream.seek(0)
    return np.asarray(npy.read_array(stream, allow_pickle=False))
