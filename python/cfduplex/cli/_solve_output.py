"""A solution as text for the terminal, and as a CSV, JSON, .mat or .npz file."""

import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._files import printable, replacing, text_table, write_csv
from cfduplex.cli._solution import Solution
from cfduplex.network import Mode

Columns = dict[str, NDArray[Any]]

_MODE_NAMES = np.array([Mode(value).name or "" for value in range(4)])
_CSV_HEADER = (
    *("kind", "name", "mode", "direction", "pilot", "x_m", "y_m"),
    *("power_db", "sinr_db", "se", "se_error"),
)


def _decibels(values: Any) -> NDArray[Any]:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(values))


def _power_unit(solution: Solution) -> str:
    return "dB over noise" if solution.net.noise_power == 1 else "dBm"


def _coordinates(positions: NDArray[Any] | None) -> Columns:
    return {} if positions is None else {"x_m": positions[:, 0], "y_m": positions[:, 1]}


def _aps(solution: Solution) -> Columns:
    return {
        "name": np.array(solution.site.ap_names),
        "mode": np.char.lower(_MODE_NAMES[solution.schedule.modes]),
        **_coordinates(solution.site.ap_positions_m),
        "power_db": _decibels(solution.evaluation.radiated_power),
    }


def _ues(solution: Solution) -> Columns:
    net, evaluation = solution.net, solution.evaluation
    return {
        "name": np.array(solution.site.ue_names),
        "direction": np.where(net.is_uplink, "uplink", "downlink"),
        "pilot": net.pilots + solution.site.pilot_base,
        **_coordinates(solution.site.ue_positions_m),
        "power_db": _decibels(net.ul_power * net.is_uplink),
        "sinr_db": _decibels(evaluation.sinr),
        "se": evaluation.se,
        "se_error": evaluation.se_error,
    }


def summary(solution: Solution) -> dict[str, float]:
    """The figures of the whole network."""
    result = solution.as_result()
    return {
        "sum_se": result.sum_se.item(),
        "sum_se_error": result.sum_se_error.item(),
        "ul_sum_se": result.ul_sum_se.item(),
        "dl_sum_se": result.dl_sum_se.item(),
        "min_se": result.se.min().item(),
        "se_5th_percentile": result.se_5th_percentile,
        "jain_index": result.jain_index.item(),
        "objective_value": float(solution.schedule.objective_value),
        "upper_bound": float(solution.schedule.upper_bound),
        "is_optimal": bool(solution.schedule.is_optimal),
    }


def _records(columns: Columns) -> Iterator[dict[str, Any]]:
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        yield dict(zip(columns, values, strict=True))


def _level(value_db: float) -> str:
    return f"{value_db:.1f}" if math.isfinite(value_db) else "-"


def report(solution: Solution, facts: list[str]) -> str:
    """How the input was understood, a table of APs, a table of UEs and the totals."""
    net, power = solution.net, f"power ({_power_unit(solution)})"
    sizes = (
        f"Network: {net.num_aps} APs of {net.antennas} antennas, {net.num_ues} UEs, "
        f"{net.pilot_length} pilots in {net.coherence_length} symbols"
    )
    aps = [(ap["name"], ap["mode"], _level(ap["power_db"])) for ap in _records(_aps(solution))]
    ues = [
        (
            *(ue["name"], ue["direction"], str(ue["pilot"])),
            *(_level(ue["power_db"]), _level(ue["sinr_db"]), f"{ue['se']:.3f}"),
        )
        for ue in _records(_ues(solution))
    ]
    ue_header = ("UE", "direction", "pilot", power, "SINR (dB)", "SE (bit/s/Hz)")
    return "\n\n".join(
        [
            "\n".join(map(printable, [sizes, *facts, _method(solution)])),
            text_table(("AP", "mode", power), aps, left_columns=2),
            text_table(ue_header, ues, left_columns=2),
            _totals(solution),
        ]
    )


def _method(solution: Solution) -> str:
    scenario = solution.scenario
    is_weighted = scenario.weights is not None or scenario.uplink_weight is not None
    objective = "weighted " * is_weighted + scenario.objective
    has_rule = (scenario.ul_power_exponent, scenario.dl_power_exponent) != (None, None)
    control = (
        "fractional" if has_rule and scenario.power_control == "none" else scenario.power_control
    )
    return (
        f"Method: {scenario.scheduler} scheduler, {objective} objective, power control "
        f"{control}, {scenario.processing} processing{' with LSFD' * scenario.lsfd}"
    )


def _totals(solution: Solution) -> str:
    figures = summary(solution)
    error = f" +/- {figures['sum_se_error']:.3f} (standard error)" * (figures["sum_se_error"] > 0)
    lines = [
        f"Sum SE: {figures['sum_se']:.3f}{error} bit/s/Hz, uplink {figures['ul_sum_se']:.3f}, "
        f"downlink {figures['dl_sum_se']:.3f}",
        f"Fairness: lowest SE {figures['min_se']:.3f}, 5th percentile "
        f"{figures['se_5th_percentile']:.3f}, Jain's index {figures['jain_index']:.3f}",
    ]
    if math.isfinite(figures["upper_bound"]):
        proof = "proven optimal" if figures["is_optimal"] else "not proven optimal"
        lines.append(
            f"Schedule: {proof} for plain maximum ratio, objective "
            f"{figures['objective_value']:.3f}, upper bound {figures['upper_bound']:.3f}"
        )
    return "\n".join(lines)


def _finite(record: dict[str, Any]) -> dict[str, Any]:
    """None for infinities, which neither JSON nor a spreadsheet has."""
    return {k: None if isinstance(v, float) and math.isinf(v) else v for k, v in record.items()}


def _save_csv(solution: Solution, path: str) -> None:
    nodes = [("AP", _aps(solution)), ("UE", _ues(solution))]
    records = [{"kind": kind, **_finite(one)} for kind, table in nodes for one in _records(table)]
    power = "power_dbm" if _power_unit(solution) == "dBm" else "power_db"
    header = [power if name == "power_db" else name for name in _CSV_HEADER]
    write_csv(path, header, ([record.get(name) for name in _CSV_HEADER] for record in records))


def _save_json(solution: Solution, path: str) -> None:
    allocation = solution.net.dl_allocation
    document = {
        **_finite(summary(solution)),
        "power_unit": _power_unit(solution),
        "aps": [_finite(record) for record in _records(_aps(solution))],
        "ues": [_finite(record) for record in _records(_ues(solution))],
        "dl_allocation": None if allocation is None else allocation.tolist(),
    }
    with replacing(path) as file:
        file.write(json.dumps(document, indent=1, allow_nan=False).encode() + b"\n")


def _arrays(solution: Solution) -> dict[str, Any]:
    """The network under the names of Network's arguments, and the results."""
    site, evaluation = solution.site, solution.evaluation
    fields = {name: value for name, value in vars(solution.net).items() if name[0] != "_"}
    fields |= {
        "ap_names": np.array(site.ap_names),
        "ue_names": np.array(site.ue_names),
        "ap_positions_m": site.ap_positions_m,
        "ue_positions_m": site.ue_positions_m,
        "modes": solution.schedule.modes,
        **{
            name: getattr(evaluation, name) for name in ("radiated_power", "sinr", "se", "se_error")
        },
        **summary(solution),
    }
    return {name: value for name, value in fields.items() if value is not None}


def _save_npz(solution: Solution, path: str) -> None:
    with replacing(path) as file:
        np.savez(file, **_arrays(solution))


def _save_mat(solution: Solution, path: str) -> None:
    import scipy.io

    arrays = {name: np.asarray(value) for name, value in _arrays(solution).items()}
    arrays["pilots"] = arrays["pilots"] + 1
    for name, array in arrays.items():
        # MATLAB's integer types saturate and round, and its text arrays are padded.
        kinds: dict[str, type] = {"i": float, "U": object}
        arrays[name] = array.astype(kinds.get(array.dtype.kind, array.dtype))
    with replacing(path) as file:
        scipy.io.savemat(file, arrays, oned_as="column")


_WRITERS = {".csv": _save_csv, ".json": _save_json, ".mat": _save_mat, ".npz": _save_npz}


def writer_for(path: str) -> Callable[[Solution, str], None]:
    """The writer that a file name asks for."""
    if (suffix := Path(path).suffix.lower()) not in _WRITERS:
        raise ValueError(f"--out is {path!r}; it must end in one of {', '.join(_WRITERS)}")
    return _WRITERS[suffix]


def save(solution: Solution, path: str) -> None:
    """Writes the file whole or not at all."""
    writer_for(path)(solution, path)
