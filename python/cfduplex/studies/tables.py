"""Stored drops as long tables, a piece at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex import _arguments as arguments
from cfduplex.network import Mode
from cfduplex.simulation import Result
from cfduplex.studies.cases import Cell
from cfduplex.studies.results import StudyResults
from cfduplex.studies.summary import case_columns

Columns = dict[str, NDArray[Any]]

TABLES = ("drops", "ues", "summary")


def table_name(table: object) -> str:
    return arguments.choice("table", table, TABLES)


def drop_columns(result: Result) -> Columns:
    """Everything that has one value for each drop."""
    return {
        "sum_se": result.sum_se,
        "ul_sum_se": result.ul_sum_se,
        "dl_sum_se": result.dl_sum_se,
        "drop_se_5th_percentile": np.percentile(result.se, 5, axis=1),
        "jain_index": result.jain_index,
        "num_ul_ues": np.count_nonzero(result.is_uplink, axis=1),
        "num_ul_aps": np.count_nonzero(result.modes & int(Mode.UPLINK), axis=1),
        "num_dl_aps": np.count_nonzero(result.modes & int(Mode.DOWNLINK), axis=1),
        "sum_se_error": result.sum_se_error,
        "upper_bound": result.upper_bound,
        "is_optimal": result.is_optimal,
    }


def all_arrays(result: Result) -> Columns:
    """The per-drop columns, and the arrays with a column for each UE or AP."""
    per_node = {"se": result.se, "is_uplink": result.is_uplink, "modes": result.modes}
    return {**drop_columns(result), **per_node}


def pieces(results: StudyResults, table: str) -> Iterator[tuple[dict[str, Cell], Columns]]:
    """For each chunk of "drops" or "ues", the columns that name its case and those that vary."""
    for case, names in case_columns(results.study).items():
        for result in results.chunks(case):
            drops, ues = result.se.shape
            drop = result.first_drop + np.arange(drops)
            if table == "drops":
                yield names, {"drop": drop, **drop_columns(result)}
            else:
                index = {"drop": np.repeat(drop, ues), "ue": np.tile(np.arange(ues), drops)}
                yield (
                    names,
                    {**index, "is_uplink": result.is_uplink.ravel(), "se": result.se.ravel()},
                )
