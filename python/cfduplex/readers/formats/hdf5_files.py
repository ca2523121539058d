"""Reads MATLAB v7.3, Octave's and plain HDF5 files, never following a link out of the file."""

import functools
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from cfduplex.readers.formats import variables
from cfduplex.readers.formats.variables import MAX_DEPTH, RefusedError, Variables


def read_hdf5(file: BinaryIO, is_matlab: bool) -> tuple[Variables, bool]:
    """The datasets of the file and of its groups, and whether MATLAB or Octave stored them."""
    found: Variables = {}
    root, seen = h5py.File(file, "r"), set()
    tops = (root[name] for name in root if _is_stored_here(root, name))
    is_by_columns = is_matlab or any("OCTAVE_NEW_FORMAT" in top.attrs for top in tops)

    def read(group: Any, name: str) -> NDArray[Any]:
        return _array(_member(group, name), is_by_columns=is_by_columns)

    def walk(group: Any, prefix: str) -> None:
        seen.add(group.id)
        for name in (name for name in group if not name.startswith("#")):  # MATLAB's own storage.
            node = group[name] if _is_stored_here(group, name) else None
            is_struct = isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs
            if node and is_struct and node.id not in seen and prefix.count(".") < MAX_DEPTH:
                walk(node, f"{prefix}{name}.")
            else:
                found[prefix + name] = functools.partial(read, group, name)

    walk(root, "")
    return found, is_by_columns


def _is_stored_here(group: Any, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _member(group: Any, name: str) -> Any:
    if not _is_stored_here(group, name):
        raise RefusedError("is a link, which is never followed; store the array itself")
    return group[name]


def _contents(dataset: Any) -> NDArray[Any]:
    if not isinstance(dataset, h5py.Dataset):
        raise RefusedError("is a struct that is too deeply nested, or within a cell array")
    if dataset.external or dataset.is_virtual:
        raise RefusedError("keeps its data in other files, which are never opened")
    variables.check_size(dataset.shape, dataset.dtype.itemsize)
    variables.check_size(dataset.chunks or (), dataset.dtype.itemsize)
    if dataset.size and not dataset.id.get_storage_size():
        raise RefusedError("was declared but never written")
    if dataset.dtype.hasobject:
        variables.check_cell_count(dataset.size)
    if h5py.check_string_dtype(dataset.dtype):
        return np.asarray(dataset.asstr(errors="replace")[()]).astype(str)
    array = np.asarray(dataset[()])
    if array.dtype.names == ("real", "imag"):
        return np.asarray(array["real"] + 1j * array["imag"])
    return array


def _array(node: Any, *, is_by_columns: bool, is_cell: bool = False) -> NDArray[Any]:
    if "MATLAB_object_decode" in node.attrs:
        raise RefusedError(variables.MATLAB_OBJECT)
    if "MATLAB_sparse" in node.attrs:
        return _sparse(node)
    if "MATLAB_empty" in node.attrs:
        return np.empty((0, 0))
    # HDF5 sees an array that is stored columns first as transposed.
    array = _contents(node).T if is_by_columns else _contents(node)
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        rows = np.atleast_2d(array).astype("<u2")
        return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
    if not array.dtype.hasobject:
        return array
    if is_cell or h5py.check_ref_dtype(node.dtype) is not h5py.Reference:
        raise RefusedError("is a nested cell array; each cell must be one word or number")
    cells = []
    for reference in array.flat:
        cell = node.file[reference]
        variables.check_cell_count(getattr(cell, "size", 0))
        cells.append(_array(cell, is_by_columns=is_by_columns, is_cell=True))
        variables.from_cells(cells[-1:], [1])  # Refuses a large cell before the next is read.
    return variables.from_cells(cells, array.shape)


def _sparse(group: Any) -> NDArray[Any]:
    import scipy.sparse

    starts = _contents(_member(group, "jc")).ravel().astype(np.int64)
    shape = (int(np.ravel(group.attrs["MATLAB_sparse"])[0]), len(starts) - 1)
    variables.check_size(shape)
    if "data" not in group:
        return np.zeros(shape)
    data, rows = (_contents(_member(group, name)).ravel() for name in ("data", "ir"))
    return variables.dense(scipy.sparse.csc_array((data, rows.astype(np.int64), starts), shape))
