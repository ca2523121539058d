"""Stored drops as pandas and xarray objects."""

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._optional import import_extra
from cfduplex.studies import tables
from cfduplex.studies.cases import Case, Cell, cell_text
from cfduplex.studies.results import StudyResults, require_fits
from cfduplex.studies.study import describe
from cfduplex.studies.summary import case_columns

if TYPE_CHECKING:
    import pandas
    import xarray

_NODE_DIMENSIONS = {"se": "ue", "is_uplink": "ue", "modes": "ap"}
# Allows for about a dozen columns of 8 bytes.
_ROW_BYTES = 100


def to_pandas(results: StudyResults, table: str) -> "pandas.DataFrame":
    library = import_extra("pandas", "tables")
    if tables.table_name(table) == "summary":
        return library.DataFrame(results.summary())
    rows = sum(case.scenario.num_ues if table == "ues" else 1 for case in results.study.cases)
    require_fits(rows * results.drops * _ROW_BYTES)
    frames = [library.DataFrame({**names, **data}) for names, data in tables.pieces(results, table)]
    return library.concat(frames, ignore_index=True)


def to_xarray(results: StudyResults) -> "xarray.Dataset":
    """Where a variant lacks a point, a UE or an AP, arrays become floats that hold NaN there."""
    library = import_extra("xarray", "tables")
    names = case_columns(results.study)
    steps = {
        dimension: list(dict.fromkeys(row[dimension] for row in names.values()))
        for dimension in _case_dimensions(names)
    }
    grid = tuple(map(len, steps.values()))
    counts = {
        "ue": [case.scenario.num_ues for case in names],
        "ap": [case.scenario.num_aps for case in names],
    }
    row_bytes = _ROW_BYTES + 16 * max(counts["ue"]) + 8 * max(counts["ap"])
    require_fits(math.prod(grid) * results.drops * row_bytes)

    variables: dict[str, tuple[list[str], NDArray[Any]]] = {}
    for case, row in names.items():
        index = tuple(values.index(row[dimension]) for dimension, values in steps.items())
        for name, array in tables.all_arrays(results.result(case)).items():
            if name not in variables:
                nodes = [_NODE_DIMENSIONS[name]] if array.ndim == 2 else []
                shape = (*grid, results.drops, *(max(counts[node]) for node in nodes))
                is_full = math.prod(grid) == len(names) and all(
                    len(set(counts[n])) == 1 for n in nodes
                )
                empty = np.empty(shape, array.dtype) if is_full else np.full(shape, np.nan)
                variables[name] = [*steps, "drop", *nodes], empty
            place: tuple[Any, ...] = (*index, *map(slice, array.shape))
            variables[name][1][place] = array
    coordinates = {dimension: uniform(values) for dimension, values in steps.items()}
    attributes = {"study": json.dumps(describe(results.study)), "se_unit": "bit/s/Hz"}
    dataset: xarray.Dataset = library.Dataset(
        variables, {**coordinates, "drop": np.arange(results.drops)}, attributes
    )
    return dataset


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
