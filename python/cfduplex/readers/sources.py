"""Opens what the user names as FILE or FILE:NAME, telling the format by its contents."""

import contextlib
import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex import _arguments as arguments
from cfduplex.readers import numpy_files, text_files, words
from cfduplex.readers.reading import Reading, shown
from cfduplex.readers.table import Table
from cfduplex.readers.variables import RefusedError, Variables, blaming, check_size

Source = str | os.PathLike[str] | ArrayLike

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


@dataclasses.dataclass(frozen=True)
class Variable:
    """An array, where it came from, and the name that may tell its unit or meaning."""

    origin: str
    name: str
    array: NDArray[Any]


@dataclasses.dataclass(frozen=True)
class Bundle:
    """The variables of one file."""

    origin: str
    variables: Variables
    used: set[str] = dataclasses.field(default_factory=set)

    def without(self, roles: set[str]) -> "Bundle":
        """The same file, but for the variables that hold one of the roles."""
        kept = {name: read for name, read in self.variables.items() if _role(name) not in roles}
        return Bundle(self.origin, kept, self.used)

    def read(self, name: str) -> Variable:
        """One variable, without dimensions of length 1 beyond the second."""
        origin = f"{self.origin}:{name}" if name else self.origin
        self.used.add(name)
        with blaming(origin):
            array = self.variables[name]()
        if array.dtype.kind not in "biufcUS":
            raise ValueError(f"{origin} holds {array.dtype}; it must hold numbers or words")
        if array.size == 0:
            raise ValueError(f"{origin} is empty")
        if array.dtype.kind == "S":
            array = np.char.decode(array, "utf-8", "replace")
        is_named = name and not name.startswith("arr_")
        told = name.rpartition(".")[2] if is_named else Path(self.origin).stem
        return Variable(origin, told, array.squeeze() if array.ndim > 2 else array)

    def names_for(self, role: str, kind: str | None = None) -> list[str]:
        """The variables whose names say that they hold `role`, for the given kind of node."""
        meanings = {name: words.kind_and_role(name.rpartition(".")[2]) for name in self.variables}
        return [name for name, meaning in meanings.items() if meaning == (kind, role)]

    def find(self, role: str, *kinds: str | None) -> Variable | None:
        """The one variable that holds `role`, if there is any."""
        names = [name for kind in kinds or [None] for name in self.names_for(role, kind)]
        if len(names) > 1:
            raise ValueError(
                f"{self.origin} holds both {names[0]} and {names[1]}; name the one to use, as in "
                f"{self.origin}:{names[0]}"
            )
        return self.read(names[0]) if names else None

    def only(self, what: str) -> Variable:
        """The one variable whose name means nothing else."""
        names = [name for name in self.variables if not _role(name)]
        names = list(self.variables) if len(self.variables) == 1 else names
        if len(names) != 1:
            raise ValueError(
                f"{self.origin} does not say which variable holds the {what}; name it, as in "
                f"{self.origin}:NAME. It has {self.listing()}"
            )
        return self.read(names[0])

    def listing(self, names: Iterable[str] | None = None) -> str:
        """The first few names, for a message."""
        quoted = [shown(name) for name in names or self.variables] or ["no variables"]
        return ", ".join(quoted[:12]) + (", …" if len(quoted) > 12 else "")


def _role(name: str) -> str | None:
    return words.role(name.rpartition(".")[2])


@dataclasses.dataclass(frozen=True)
class Opened:
    """A source's contents, and the variable or column that the user picked, if any."""

    contents: Table | Bundle | Variable
    picked: str | None = None

    def variable(self) -> Variable | None:
        """The single array that the source stands for, if it does."""
        if isinstance(self.contents, Bundle) and self.picked is not None:
            return self.contents.read(self.picked)
        return self.contents if isinstance(self.contents, Variable) else None


def split_source(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file and the name in FILE:NAME. A file whose own name has a colon wins."""
    text = os.fspath(source)
    file, colon, name = text.rpartition(":")
    if colon and not os.path.exists(text) and os.path.isfile(os.path.expanduser(file)):
        return Path(os.path.expanduser(file)), name
    return Path(os.path.expanduser(text)), None


def open_source(
    argument: str, source: Source, reading: Reading, files: contextlib.ExitStack
) -> Opened:
    """Opens a file, which `files` will close, or wraps an array."""
    if not isinstance(source, str | os.PathLike):
        return Opened(_from_memory(argument, source))
    path, picked = split_source(source)
    if not os.path.isfile(path):
        problem = "is not a regular file" if os.path.exists(path) else "does not exist"
        raise ValueError(f"{argument} is {os.fspath(source)!r}, which {problem}")
    try:
        file = files.enter_context(path.open("rb"))
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}") from None
    with blaming(str(path)):
        variables = _read_variables(file, path.suffix.lower())
    if variables is None:
        return Opened(text_files.read_table(file, str(path), reading), picked)
    bundle = Bundle(str(path), variables)
    if picked is not None and picked not in variables:
        matches = [name for name in variables if name.casefold() == picked.casefold()]
        if len(matches) != 1:
            raise ValueError(f"{path} has no variable {picked!r}; it has {bundle.listing()}")
        picked = matches[0]
    return Opened(bundle, picked)


def _from_memory(argument: str, source: object) -> Variable:
    is_words = False
    with contextlib.suppress(ValueError):
        array = np.asarray(source)
        is_words = array.ndim > 0 and array.size > 0 and isinstance(array.flat[0], str)
    array = array.astype(str) if is_words else arguments.numeric_array(argument, source)
    if array.size == 0:
        raise ValueError(f"{argument} is empty")
    with blaming(argument):
        check_size(array.shape)
    # In Python, as in Network, True means uplink.
    return Variable(argument, "is_uplink" if array.dtype == np.bool_ else "", array)


def _read_variables(file: BinaryIO, suffix: str) -> Variables | None:
    """The variables of a binary file, or None for text."""
    start = file.read(520)
    file.seek(0)
    if start.startswith(b"\x93NUMPY"):
        return numpy_files.read_npy(file)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return numpy_files.read_npz(file)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise RefusedError("is an Excel workbook; save it as CSV")
    if _HDF5_MARK in (start[:8], start[512:]):
        from cfduplex.readers import hdf5_files

        return hdf5_files.read_hdf5(file)
    is_v5 = start[124:128] in (b"\x00\x01IM", b"\x01\x00MI")
    if is_v5 or (suffix == ".mat" and 0 in start[:4] and not start.startswith(b"MATLAB")):
        from cfduplex.readers import matlab_files

        return matlab_files.read_v5(file) if is_v5 else matlab_files.read_v4(file)
    if suffix in (".npy", ".npz") or (suffix == ".mat" and start.startswith(b"MATLAB")):
        raise RefusedError(f"is damaged, or not a {suffix} file (pickles are never loaded)")
    return None
