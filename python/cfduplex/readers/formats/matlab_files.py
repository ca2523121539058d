"""Reads MATLAB files up to v7 through SciPy.

SciPy's compiled reader trusts the type codes, counts and nesting of a file, and crashes the
interpreter on damaged ones. So it gets one variable at a time, after a check of its framing.
"""

import contextlib
import functools
import io
import itertools
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

from cfduplex.readers.formats import variables
from cfduplex.readers.formats.variables import (
    MAX_DEPTH,
    MAX_VARIABLE_BYTES,
    RefusedError,
    Variables,
)

# Codes of the MAT-file format: element types, array classes and the complex flag.
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_CELL, _STRUCT, _CHAR, _SPARSE, _LAST_NUMERIC, _OPAQUE = 1, 2, 4, 5, 15, 17
_COMPLEX = 0x800
_FILE_HEADER_BYTES = 128


class _Element(NamedTuple):
    type: int
    data: memoryview
    end: int


def read_v4(file: BinaryIO) -> Variables:
    """The variables of a level 4 file, which SciPy reads in pure Python."""

    def read(name: str, shape: tuple[int, ...]) -> NDArray[Any]:
        variables.check_size(shape)
        return _plain(_load(file, variable_names=[name])[name])

    with warnings.catch_warnings(action="error"):
        listed = scipy.io.whosmat(file)
    return {name: functools.partial(read, name, shape) for name, shape, _ in listed}


def read_v5(file: BinaryIO) -> Variables:
    """The variables of a level 5 file (-v6 and -v7), and the fields of its structs, one by one."""
    header = file.read(_FILE_HEADER_BYTES)
    order = "<" if header.endswith(b"IM") else ">"
    end = file.seek(0, io.SEEK_END)
    found: Variables = {}

    def whole(start: int) -> _Element:
        matrix = _matrix_at(file, start, order, MAX_VARIABLE_BYTES)
        if len(matrix) == MAX_VARIABLE_BYTES:
            raise RefusedError(f"is past the limit of {MAX_VARIABLE_BYTES >> 20} MiB")
        return next(_elements(matrix, order))

    def read(source: _Element | int) -> NDArray[Any]:
        matrix = whole(source) if isinstance(source, int) else source
        _check_matrix(matrix, order, depth=0)
        if not matrix.data:
            return np.empty(0)
        # A field has no name of its own, which SciPy needs. So each array is given one.
        _, shape, name = itertools.islice(_elements(matrix.data, order), 3)
        parts = (
            matrix.data[: shape.end],
            struct.pack(order + "I4s", 0x10001, b"v"),
            matrix.data[name.end :],
        )
        tag = struct.pack(order + "II", _MATRIX, sum(map(len, parts)))
        return _plain(_load(io.BytesIO(b"".join([header, tag, *parts])))["v"])

    def add(name: str, source: _Element | int) -> None:
        fields = {}
        with contextlib.suppress(Exception):  # Reading it as an array gives the reason.
            if name.count(".") < MAX_DEPTH:
                fields = _fields(whole(source) if isinstance(source, int) else source, order)
        for field, matrix in fields.items():
            add(f"{name}.{field}", matrix)
        found.update({} if fields else {name: functools.partial(read, source)})

    start = _FILE_HEADER_BYTES
    while start < end:
        file.seek(start + 4)
        following = start + 8 + struct.unpack(order + "I", file.read(4))[0]
        if following > end:
            raise ValueError(f"a variable runs {following - end} bytes past its end")
        name, array_class = _name_and_class(_matrix_at(file, start, order, 1024)[8:], order)
        if name and array_class == _STRUCT:
            add(name, start)
        elif name:
            found[name] = functools.partial(read, start)
        start = following
    return found


def _fields(matrix: _Element, order: str) -> dict[str, _Element]:
    """The fields of a single struct, and nothing for any other array."""
    parts = _elements(matrix.data, order)
    _, shape, _, length, names = itertools.islice(parts, 5)
    is_single = (np.frombuffer(shape.data, order + "i4") == 1).all()
    if _name_and_class(matrix.data, order)[1] != _STRUCT or not is_single:
        return {}
    fields = np.frombuffer(names.data, f"S{struct.unpack(order + 'i', length.data)[0]}")
    variables.check_cell_count(len(fields))
    return {f.split(b"\0")[0].decode("latin-1"): one for f, one in zip(fields, parts, strict=True)}


def _load(file: BinaryIO, **options: object) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return scipy.io.loadmat(file, **options)


def _matrix_at(file: BinaryIO, start: int, order: str, limit: int) -> memoryview:
    """Up to `limit` bytes of the variable at `start`, decompressed."""
    file.seek(start)
    tag = file.read(8)
    element_type, size = struct.unpack(order + "II", tag)
    if element_type != _COMPRESSED:
        return memoryview(tag + file.read(min(size, limit - 8)))
    inflater = zlib.decompressobj()
    matrix = inflater.decompress(file.read(min(size, 2 * limit)), limit)
    if len(matrix) < limit and not inflater.eof:
        raise ValueError("its compressed data ends early")
    return memoryview(matrix)


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    position = 0
    while position < len(data):
        element_type, size = struct.unpack_from(order + "II", data, position)
        start, following = position + 8, position + 8 + size + -size % 8
        if element_type >> 16:  # Up to four bytes share the eight of their tag.
            element_type, size = element_type & 0xFFFF, element_type >> 16
            start, following = position + 4, position + 8
        if start + size > min(following, len(data)):
            raise ValueError("an element runs past the end of its variable")
        yield _Element(element_type, data[start : start + size], following)
        position = following


def _name_and_class(matrix: memoryview, order: str) -> tuple[str, int]:
    parts = _elements(matrix, order)
    array_class = struct.unpack_from(order + "I", next(parts).data)[0] & 0xFF
    if array_class != _OPAQUE:
        next(parts)  # The shape.
    return bytes(next(parts).data).decode("latin-1"), array_class


def _check_matrix(matrix: _Element, order: str, depth: int) -> None:
    """Raises unless an array has exactly the parts that its class and shape call for."""
    if matrix.type != _MATRIX or depth > MAX_DEPTH:
        raise ValueError("its arrays are wrongly or too deeply nested")
    if not matrix.data:
        return
    parts = _elements(matrix.data, order)
    flags, _ = struct.unpack(order + "II", next(parts).data)
    array_class = flags & 0xFF
    if array_class not in (_CELL, _STRUCT) and not _CHAR <= array_class <= _LAST_NUMERIC:
        raise RefusedError(variables.MATLAB_OBJECT)
    shape = np.frombuffer(next(parts).data, order + "i4").tolist()
    if len(shape) < 2:
        raise ValueError("an array has fewer than two dimensions")
    variables.check_size(shape)
    next(parts)  # The name.
    if array_class in (_CELL, _STRUCT):
        expected = math.prod(shape)
        if array_class == _STRUCT:
            (name_length,) = struct.unpack(order + "i", next(parts).data)
            expected *= len(next(parts).data) // name_length
        variables.check_cell_count(max(expected, math.prod(shape)))
    else:
        is_complex = bool(flags & _COMPLEX) and array_class != _CHAR
        expected = (3 if array_class == _SPARSE else 1) + is_complex
    for _, part in zip(range(expected), parts, strict=True):
        if array_class in (_CELL, _STRUCT):
            _check_matrix(part, order, depth + 1)
        elif part.type not in _DATA_TYPES:
            raise ValueError(f"it has the unknown data type {part.type}")


def _plain(value: Any) -> NDArray[Any]:
    """What SciPy loaded, as an array of numbers or words."""
    if scipy.sparse.issparse(value):
        return variables.dense(value)
    if value is None or value.dtype.names:
        raise RefusedError(
            "is an empty struct or an array of structs; save its contents as variables"
        )
    if value.dtype.hasobject:
        return variables.from_cells([_plain(cell) for cell in value.flat], value.shape)
    return np.asarray(value)
