"""Stored drops as long tables, a piece at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex import _arguments as arguments
from cfduplex._outputs import OUTPUTS
from cfduplex.network import Mode
from cfduplex.simulation import Result
from cfduplex.studies.analysis.drops import Stored
from cfduplex.studies.analysis.summary import case_columns
from cfduplex.studies.definition.cases import Cell

Columns = dict[str, NDArray[Any]]

TABLES = ("drops", "ues", "aps", "summary")
# The name of a node, and the Scenario field that counts them.
NODES = {"ue": "num_ues", "ap": "num_aps"}
_SUMMED = ("throughput_mbps", "ul_power", "radiated_power")


def table_name(table: object) -> str:
    return arguments.choice("table", table, TABLES)


def _outputs(result: Result, columns: str | None) -> Columns:
    """The outputs of that shape which the result has, recorded or derived."""
    found = {n: getattr(result, n) for n, output in OUTPUTS.items() if output.columns == columns}
    return {name: array for name, array in found.items() if array is not None}


def drop_columns(result: Result) -> Columns:
    """Everything that has one value for each drop."""
    summed = {name: getattr(result, name) for name in _SUMMED}
    return {
        "sum_se": result.sum_se,
        "ul_sum_se": result.ul_sum_se,
        "dl_sum_se": result.dl_sum_se,
        "drop_se_5th_percentile": np.percentile(result.se, 5, axis=1),
        "jain_index": result.jain_index,
        "num_ul_ues": np.count_nonzero(result.is_uplink, axis=1),
        "num_ul_aps": np.count_nonzero(result.modes & int(Mode.UPLINK), axis=1),
        "num_dl_aps": np.count_nonzero(result.modes & int(Mode.DOWNLINK), axis=1),
        **_outputs(result, None),
        **{f"total_{name}": a.sum(axis=1) for name, a in summed.items() if a is not None},
        "unserved_share": result.unserved_share,
    }


def node_columns(result: Result, node: str) -> Columns:
    """The arrays with a column for each "ue" or "ap"."""
    outputs = _outputs(result, NODES[node])
    if node == "ap":
        return outputs
    return {"is_uplink": result.is_uplink, **outputs, "throughput_mbps": result.throughput_mbps}


def all_arrays(result: Result) -> Columns:
    return drop_columns(result) | node_columns(result, "ue") | node_columns(result, "ap")


def pieces(stored: Stored, table: str) -> Iterator[tuple[dict[str, Cell], Columns]]:
    """For each chunk, the columns that name its case and those that vary, as far as it has them."""
    for case, names in case_columns(stored.study).items():
        for result in stored.drops[case].pieces():
            drop = result.first_drop + np.arange(len(result.sum_se))
            if table == "drops":
                yield names, {"drop": drop, **drop_columns(result)}
                continue
            node = table.removesuffix("s")
            count = getattr(case.scenario, NODES[node])
            index = {"drop": np.repeat(drop, count), node: np.tile(np.arange(count), len(drop))}
            columns = {name: array.ravel() for name, array in node_columns(result, node).items()}
            yield names, index | columns
