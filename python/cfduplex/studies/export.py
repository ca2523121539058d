"""Writes stored drops as CSV or as a MATLAB file."""

import itertools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._files import replacing, write_csv
from cfduplex.studies import tables
from cfduplex.studies.conversions import uniform
from cfduplex.studies.results import StudyResults
from cfduplex.studies.study import describe
from cfduplex.studies.summary import Row

# The most that MATLAB reads from one variable of a version 5 file.
MAX_MAT_BYTES = 2**31


def export(results: StudyResults, path: Path, table: str | None) -> None:
    kind = path.suffix.lower()
    if kind not in (".csv", ".mat"):
        raise ValueError(f"cannot export to {path}; the name must end in .csv or .mat")
    if kind == ".mat":
        if table is not None:
            raise ValueError(f"table is {table!r}, but a .mat file holds everything; leave it out")
        _write_mat(results, path)
    elif (name := tables.table_name("drops" if table is None else table)) == "summary":
        write_rows(path, results.summary())
    else:
        names, columns = next(tables.pieces(results, name))
        write_csv(path, [*names, *columns], _csv_rows(results, name))


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    """Writes rows that have the same keys as CSV."""
    write_csv(path, list(rows[0]), (row.values() for row in rows))


def _csv_rows(results: StudyResults, table: str) -> Iterator[tuple[object, ...]]:
    for names, columns in tables.pieces(results, table):
        # 0 and 1 are numbers to every program; True and False are not.
        lists = [(c.astype(np.int8) if c.dtype == bool else c).tolist() for c in columns.values()]
        yield from zip(*map(itertools.repeat, names.values()), *lists, strict=False)


def _write_mat(results: StudyResults, path: Path) -> None:
    from scipy.io import savemat

    size = results.drops * sum(
        sum(array[:1].nbytes for array in tables.all_arrays(next(results.chunks(case))).values())
        for case in results.study.cases
    )
    if size > 0.99 * MAX_MAT_BYTES:
        raise ValueError(
            f"these results take {size / 2**30:.1f} GiB; the limit of a .mat file is "
            f"{MAX_MAT_BYTES >> 30} GiB, so export them as CSV"
        )
    cases = [
        {
            "variant": case.variant,
            "scenario": {name: _mat_value(value) for name, value in vars(case.scenario).items()},
            **tables.all_arrays(results.result(case)),
        }
        for case in results.study.cases
    ]
    struct_array = np.empty((len(cases), 1), [(name, object) for name in cases[0]])
    for index, case in enumerate(cases):
        struct_array[index, 0] = tuple(case.values())
    rows = results.summary()
    contents = {
        "cases": struct_array,
        "summary": {name: _mat_column([row[name] for row in rows]) for name in rows[0]},
        "seed": np.uint64(results.study.seed),
        "study": json.dumps(describe(results.study)),
    }
    with replacing(path) as file:
        savemat(file, contents, long_field_names=True, oned_as="column")


def _mat_value(value: Any) -> Any:
    """MATLAB rounds arithmetic on integer types, so numbers become doubles. None becomes []."""
    if isinstance(value, str | bool):
        return value
    return np.empty((0, 0)) if value is None else np.array(value, dtype=np.float64)


def _mat_column(values: list[Any]) -> NDArray[Any]:
    if any(isinstance(value, str) for value in values):
        return np.array(uniform(["" if value is None else value for value in values]), dtype=object)
    return np.array(values, dtype=np.float64)
