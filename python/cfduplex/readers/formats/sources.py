"""Opens what the user names as FILE or FILE:NAME, telling the format by its contents."""

import contextlib
import dataclasses
import functools
import os
import re
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from cfduplex import _arguments as arguments
from cfduplex.readers import words
from cfduplex.readers.fields import Field, Proposals
from cfduplex.readers.formats import numpy_files, signatures, text_files
from cfduplex.readers.formats.variables import RefusedError, Variables, blaming, check_size
from cfduplex.readers.reading import Part, Reading, shown
from cfduplex.readers.tables.cells import is_value
from cfduplex.readers.tables.table import Table

Source = str | os.PathLike[str] | ArrayLike


@dataclasses.dataclass
class Bundle:
    """The variables or sheets of one file, and the one that the user picked, if any."""

    origin: str
    variables: Variables
    stack_axis: str = "first"
    noun: str = "variable"
    picked: str | None = None
    is_matlab: bool = False
    own: Variables = dataclasses.field(default_factory=dict)  # All of them, if cfduplex wrote it.

    def part(self, name: str) -> Part:
        """A variable's entry in the account."""
        return Part(self.origin, self.noun, name or Path(self.origin).stem)

    def read(self, name: str) -> Any:
        """A variable as a Field, or a sheet as a Table."""
        if self.noun == "sheet":
            return self.variables[name]()
        origin, stem = f"{self.origin}:{name}" if name else self.origin, Path(self.origin).stem
        with blaming(origin):
            array = self.variables[name]()
        if array.dtype.kind not in "biufcUS" or array.size == 0:
            problem = f"holds {array.dtype}; it must hold numbers or words"
            raise ValueError(f"{origin} {problem if array.size else 'is empty'}")
        array = np.char.decode(array, "utf-8", "replace") if array.dtype.kind == "S" else array
        told = words.field_path(name)[-1] if name and not name.startswith("arr_") else stem
        return Field(origin, array, (told, stem), (self.part(name),), stack_axis=self.stack_axis)

    def named(self, role: str | None, *kinds: str | None) -> Proposals:
        """The variables whose names say that they hold `role`, for one of the kinds of node."""
        wanted = [(kind, role) for kind in kinds or [None]]
        names = [name for name in self.variables if words.field_meaning(name) in wanted]
        return {self.part(name): functools.partial(self.read, name) for name in names}

    def only(self, what: str, names: list[str]) -> Any:
        """The picked variable, or else that of `names`, or else the one with no other meaning."""
        plain = [part.key for part in self.named(None)]
        names = [*self.variables] if len(self.variables) == 1 else names or plain
        if self.picked is None and len(names) != 1:
            cause = f"{self.origin} does not say which {self.noun} holds the {what.rstrip('s')}s"
            raise ValueError(f"{cause}; name it, as in {self.origin}:NAME. It has {self.listing()}")
        return self.read(names[0] if self.picked is None else self.picked)

    def listing(self) -> str:
        """The first few names, for a message."""
        quoted = [shown(name) for name in self.variables] or [f"no {self.noun}s"]
        return ", ".join(quoted[:12]) + (", …" if len(quoted) > 12 else "")


def split_source(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file and the name in FILE:NAME. A file whose own name has a colon wins."""
    text = os.path.expanduser(os.fspath(source))
    for colon in [] if os.path.exists(text) else reversed([*re.finditer(":", text)]):
        if os.path.isfile(text[: colon.start()]):
            return Path(text[: colon.start()]), text[colon.end() :]
    return Path(text), None


def open_source(
    argument: str, source: Source, reading: Reading, files: contextlib.ExitStack
) -> Table | Bundle | Field:
    """Opens a file, which `files` will close, or wraps an array or a list such as "ul,dl,dl"."""
    if not isinstance(source, str | os.PathLike):
        return _from_memory(argument, source, reading)
    path, picked = split_source(source)
    if argument in words.LISTS and isinstance(source, str) and not os.path.exists(path):
        items = re.split(r"\s*[,;\s]\s*", source.strip(" []"))
        if any(map(is_value, items)) and not any(Path(one).suffix[1:2].isalpha() for one in items):
            return _from_memory(argument, items, reading)
    if not os.path.isfile(path):
        problem = "is not a regular file" if os.path.exists(path) else "does not exist"
        raise ValueError(f"{argument} is {os.fspath(source)!r}, which {problem}")
    with blaming(str(path)):
        bundle = _bundle(file := files.enter_context(path.open("rb")), path, reading)
    if bundle is None:
        return dataclasses.replace(text_files.read_table(file, path, reading), picked=picked)
    is_data_set = bool(signatures.data_set_groups(bundle.variables))
    if bundle.noun == "variable" and (is_data_set or signatures.is_solved(bundle.variables)):
        bundle.own = {**bundle.variables}
    is_last = bundle.is_matlab and not is_data_set
    bundle.stack_axis = reading.stack_axis or ("last" if is_last else "first")
    reading.enter(map(bundle.part, bundle.variables))
    for name in [n for n in bundle.variables if reading.names("leave_out", bundle.part(n), n)]:
        reading.leave(bundle.part(name), "as asked")
        del bundle.variables[name]
    return bundle if picked is None else _picking(bundle, picked, reading)


def _picking(bundle: Bundle, picked: str, reading: Reading) -> Table | Bundle:
    """Applies NAME: a variable, perhaps with one setup, a sheet, a struct or a sheet's column."""
    index = re.fullmatch(r"(.+?)(?:\(:, ?:, ?(\d+)\)|\[(\d+)\])", picked)
    if index and picked not in bundle.variables:
        picked, bundle.stack_axis = index[1], "last" if index[2] else "first"
        reading.setup = int(index[2]) if index[2] else int(index[3]) + 1
    names = [name for name in bundle.variables if name.casefold() == picked.casefold()]
    if picked in names or len(names) == 1:
        return dataclasses.replace(bundle, picked=picked if picked in names else names[0])
    starts = f"{picked}.", f"{picked}/"
    if fields := {n: read for n, read in bundle.variables.items() if n.startswith(starts)}:
        return dataclasses.replace(bundle, variables=fields)
    if bundle.noun == "sheet" and len(bundle.variables) == 1:
        table: Table = dataclasses.replace(bundle.only("table", []), picked=picked)
        return table
    if (base := re.split(r"[.({]", picked)[0]) in bundle.variables:
        bundle.read(base)  # It may be an array of structs, and says so.
    raise ValueError(f"{bundle.origin} has no {bundle.noun} {picked!r}; it has {bundle.listing()}")


def _from_memory(argument: str, source: object, reading: Reading) -> Field:
    is_plain = False
    with contextlib.suppress(ValueError):
        array = np.asarray(source)
        is_words = array.ndim > 0 and array.size > 0 and isinstance(array.flat[0], str)
        array = array.astype(str) if is_words else array
        is_plain = is_words or (array.dtype.kind == "c" and argument in ("aps", "ues"))
    array = array if is_plain else arguments.numeric_array(argument, source)
    if array.size == 0:
        raise ValueError(f"{argument} is empty")
    with blaming(argument):
        check_size(array.shape)
    name = "is_uplink" if array.dtype == np.bool_ else ""  # As in Network, True means uplink.
    return Field(argument, array, (name,), stack_axis=reading.stack_axis or "first")


def _bundle(file: BinaryIO, path: Path, reading: Reading) -> Bundle | None:
    """The contents of a binary file, or None for text. Each format's library loads on demand."""
    start, suffix, origin = file.read(520), path.suffix.lower(), str(path)
    is_matlab, is_v5 = start.startswith(b"MATLAB"), start[124:128] in (b"\0\1IM", b"\1\0MI")
    file.seek(0)
    if start.startswith(b"\x93NUMPY"):
        return Bundle(origin, numpy_files.read_npy(file))
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if "doc.kml" in (members := zipfile.ZipFile(file).namelist()):
            raise RefusedError(signatures.KMZ)
        if "xl/workbook.xml" not in members:
            return Bundle(origin, numpy_files.read_npz(file))
        from cfduplex.readers.formats.workbooks import read_workbook

        return Bundle(origin, read_workbook(file, path, reading), noun="sheet")
    if why := signatures.of_bytes(start):
        raise RefusedError(why)
    if b"\x89HDF\r\n\x1a\n" in (start[:8], start[512:]):
        from cfduplex.readers.formats.hdf5_files import read_hdf5

        variables, is_by_columns = read_hdf5(file, is_matlab)
        return Bundle(origin, variables, is_matlab=is_by_columns)
    if is_v5 or (suffix == ".mat" and 0 in start[:4] and not is_matlab):
        from cfduplex.readers.formats.matlab_files import read_v4, read_v5

        return Bundle(origin, read_v5(file) if is_v5 else read_v4(file), is_matlab=True)
    if suffix in (".npy", ".npz") or (suffix == ".mat" and is_matlab):
        raise RefusedError(f"is damaged, or not a {suffix} file (pickles are never loaded)")
    return None
