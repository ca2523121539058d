"""Writes stored drops as CSV or as a MATLAB file."""

import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._files import replacing, write_csv
from cfduplex._outputs import ESSENTIAL
from cfduplex._warnings import warn
from cfduplex.functions import function_name
from cfduplex.simulation import Result
from cfduplex.studies.analysis import tables
from cfduplex.studies.analysis.conversions import uniform
from cfduplex.studies.analysis.drops import Stored
from cfduplex.studies.analysis.summary import Row, summary_rows
from cfduplex.studies.study import describe

# The most that MATLAB reads from one variable of a version 5 file.
MAX_MAT_BYTES = 2**31


def export(stored: Stored, path: Path, table: str | None) -> None:
    kind = path.suffix.lower()
    if kind not in (".csv", ".mat"):
        raise ValueError(f"cannot export to {path}; the name must end in .csv or .mat")
    if kind == ".mat":
        if table is not None:
            raise ValueError(f"table is {table!r}, but a .mat file holds everything; leave it out")
        _write_mat(stored, path)
    elif (name := tables.table_name("drops" if table is None else table)) == "summary":
        write_rows(path, list(summary_rows(stored)))
    else:
        # Cases differ in their outputs, so the header takes a pass of its own.
        header: dict[str, object] = {}
        for names, columns in tables.pieces(stored, name):
            header |= dict.fromkeys([*names, *columns])
        write_csv(path, list(header), _csv_rows(stored, name, list(header)))


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    """Writes rows that have the same keys as CSV."""
    write_csv(path, list(rows[0]), (row.values() for row in rows))


def _csv_rows(stored: Stored, table: str, header: list[str]) -> Iterator[tuple[object, ...]]:
    for names, columns in tables.pieces(stored, table):
        # 0 and 1 are numbers to every program; True and False are not.
        lists = {
            n: (c.astype(np.int8) if c.dtype == bool else c).tolist() for n, c in columns.items()
        }
        cells = (lists[n] if n in lists else itertools.repeat(names.get(n)) for n in header)
        yield from zip(*cells, strict=False)


def _write_mat(stored: Stored, path: Path) -> None:
    from scipy.io import savemat

    study = stored.study
    arrays_of = _mat_arrays
    if _mat_bytes(stored, arrays_of) > MAX_MAT_BYTES:
        arrays_of = _compact_mat_arrays
        if (size := _mat_bytes(stored, arrays_of)) > MAX_MAT_BYTES:
            raise ValueError(
                f"these results take {size / 2**30:.1f} GiB; the limit of a .mat file is "
                f"{MAX_MAT_BYTES >> 30} GiB, so export them as CSV"
            )
        warn(
            f"to fit a .mat file, {path} holds modes as int8, and no powers or throughput of "
            "single UEs and APs; the CSV tables 'ues' and 'aps' have those"
        )
    cases = [
        {"variant": case.variant, "scenario": _mat_value(vars(case.scenario))}
        | arrays_of(drops.whole())
        for case, drops in stored.drops.items()
    ]
    fields = list(dict.fromkeys(name for case in cases for name in case))
    struct_array = np.empty((len(cases), 1), [(name, object) for name in fields])
    for index, case in enumerate(cases):
        struct_array[index, 0] = tuple(case.get(name, _mat_value(None)) for name in fields)
    rows = list(summary_rows(stored))
    contents = {
        "cases": struct_array,
        "summary": {name: _mat_column([row[name] for row in rows]) for name in rows[0]},
        "seed": float(study.seed) if study.seed <= 2**53 else np.uint64(study.seed),
        "study": json.dumps(describe(study)),
    }
    with replacing(path) as file:
        savemat(file, contents, long_field_names=True, oned_as="column")


def _mat_arrays(result: Result) -> tables.Columns:
    return {name: _mat_value(array) for name, array in tables.all_arrays(result).items()}


def _compact_mat_arrays(result: Result) -> tables.Columns:
    per_drop = {name: _mat_value(array) for name, array in tables.drop_columns(result).items()}
    return per_drop | {name: getattr(result, name) for name in ESSENTIAL}


def _mat_bytes(stored: Stored, arrays_of: Callable[[Result], tables.Columns]) -> float:
    """With a little to spare for the rest of the file."""
    firsts = (arrays_of(next(drops.pieces())) for drops in stored.drops.values())
    per_drop = sum(array[:1].nbytes for arrays in firsts for array in arrays.values())
    return 1.01 * per_drop * stored.study.drops


def _mat_value(value: Any) -> Any:
    """MATLAB rounds arithmetic on integer types, so numbers become doubles. None becomes []."""
    if isinstance(value, dict):
        return {name: _mat_value(entry) for name, entry in value.items()}
    if callable(value):
        return function_name(value)
    if isinstance(value, str | bool) or (isinstance(value, np.ndarray) and value.dtype == bool):
        return value
    return np.empty((0, 0)) if value is None else np.asarray(value, dtype=np.float64)


def _mat_column(values: list[Any]) -> NDArray[Any]:
    if any(isinstance(value, str) for value in values):
        return np.array(uniform(["" if value is None else value for value in values]), dtype=object)
    return np.array(values, dtype=np.float64)
