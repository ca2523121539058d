"""Stored drops as pandas and xarray objects."""

import json
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._optional import import_extra
from cfduplex.studies.analysis import tables
from cfduplex.studies.analysis.drops import Stored, require_fits
from cfduplex.studies.analysis.summary import case_columns, summary_rows
from cfduplex.studies.definition.cases import Case, Cell, cell_text
from cfduplex.studies.study import describe

if TYPE_CHECKING:
    import pandas
    import xarray

# Allows for about a dozen columns of 8 bytes.
_ROW_BYTES = 100


def to_pandas(stored: Stored, table: str) -> "pandas.DataFrame":
    library = import_extra("pandas", "tables")
    if tables.table_name(table) == "summary":
        return library.DataFrame(list(summary_rows(stored)))
    nodes = tables.NODES.get(table.removesuffix("s"))
    rows = sum(getattr(case.scenario, nodes) if nodes else 1 for case in stored.study.cases)
    require_fits(rows * stored.study.drops * _ROW_BYTES)
    frames = [library.DataFrame({**names, **data}) for names, data in tables.pieces(stored, table)]
    return library.concat(frames, ignore_index=True)


def to_xarray(stored: Stored) -> "xarray.Dataset":
    """Where a variant lacks a point, a UE, an AP or an output, arrays become floats with NaN."""
    library = import_extra("xarray", "tables")
    drops, names = stored.study.drops, case_columns(stored.study)
    steps = {
        dimension: _places(row[dimension] for row in names.values())
        for dimension in _case_dimensions(names)
    }
    grid = tuple(map(len, steps.values()))
    sizes = {
        node: max(getattr(case.scenario, field) for case in names)
        for node, field in tables.NODES.items()
    }
    row_bytes = _ROW_BYTES + 32 * sizes["ue"] + 16 * sizes["ap"]
    require_fits(math.prod(grid) * drops * row_bytes)

    variables: dict[str, _Variable] = {}
    for case, row in names.items():
        index = tuple(places[row[dimension]] for dimension, places in steps.items())
        result = stored.drops[case].whole()
        groups = [([node], tables.node_columns(result, node)) for node in tables.NODES]
        for nodes, arrays in (([], tables.drop_columns(result)), *groups):
            for name, array in arrays.items():
                if name not in variables:
                    shape = (*grid, drops, *(sizes[node] for node in nodes))
                    variables[name] = _Variable([*steps, "drop", *nodes], shape, array.dtype)
                variables[name].put(index, array)
    coordinates = {dimension: uniform(list(places)) for dimension, places in steps.items()}
    dataset: xarray.Dataset = library.Dataset(
        {name: variable.finished() for name, variable in variables.items()},
        {**coordinates, "drop": np.arange(drops)},
        {"study": json.dumps(describe(stored.study)), "se_unit": "bit/s/Hz"},
    )
    return dataset


class _Variable:
    """An array that is filled case by case, and gets its own type back if no NaN is left."""

    def __init__(self, dimensions: list[str], shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        self._dimensions, self._dtype = dimensions, dtype
        self._values = np.full(shape, np.nan)
        self._filled = 0

    def put(self, index: tuple[int, ...], array: NDArray[Any]) -> None:
        place: tuple[Any, ...] = (*index, *map(slice, array.shape))
        self._values[place] = array
        self._filled += array.size

    def finished(self) -> tuple[list[str], NDArray[Any]]:
        dtype = self._dtype if self._filled == self._values.size else np.float64
        return self._dimensions, self._values.astype(dtype, copy=False)


def _places(values: Iterable[Cell]) -> dict[Cell, int]:
    return {value: place for place, value in enumerate(dict.fromkeys(values))}


def uniform(values: list[Cell]) -> list[Cell]:
    """Values of one kind: all text, if any is."""
    return list(map(cell_text, values)) if any(isinstance(v, str) for v in values) else values


def _case_dimensions(names: dict[Case, dict[str, Cell]]) -> list[str]:
    """The variant and each axis's first field, then more fields until the cases are told apart."""
    leading = (axis[0] for case in names for axis in case.axes)
    dimensions = list(dict.fromkeys(["variant", *leading]))

    def distinct(fields: list[str]) -> int:
        return len({tuple(row[field] for field in fields) for row in names.values()})

    for field in next(iter(names.values())):
        if distinct([*dimensions, field]) > distinct(dimensions):
            dimensions.append(field)
    return dimensions
