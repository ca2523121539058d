"""A solved site as text for the terminal, and as a CSV, JSON, .mat or .npz file."""

import dataclasses
import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._files import printable, replacing, text_table, write_csv
from cfduplex.cli._solution import SolvedSite
from cfduplex.network import Mode, count_text
from cfduplex.settings.conditions import has_floors, has_many_slots, is_time_split
from cfduplex.settings.table import changed_fields
from cfduplex.solving import asks_for_energy
from cfduplex.what_runs import how_modes_are_chosen, lsfd_words

Columns = dict[str, Any]
Record = dict[str, Any]

_MODE_NAMES = np.array([(Mode(value).name or "").lower() for value in range(4)])
_CSV_HEADER = (
    *("kind", "name", "mode", "direction", "pilot", "x_m", "y_m"),
    *("power_db", "sinr_db", "se", "se_error", "throughput_mbps"),
)
_MOST_SETUPS_SHOWN = 20


def _decibels(values: Any) -> NDArray[Any]:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(values))


def _power_unit(solved: SolvedSite) -> str:
    return "dB over noise" if solved.solution.network.noise_power == 1 else "dBm"


def _coordinates(positions: NDArray[Any] | None) -> Columns:
    return {} if positions is None else {"x_m": positions[..., 0], "y_m": positions[..., 1]}


def _aps(solved: SolvedSite) -> Iterator[list[Record]]:
    # The core states TDD as full duplex without cross links.
    names = np.full(4, "tdd") if is_time_split(solved.solution.scenario) else _MODE_NAMES
    if solved.solution.scenario.system == "dtdd" and has_many_slots(solved.solution.scenario):
        names = np.array([*names[:3], "both in turn"])
    columns = {
        "name": np.array(solved.site.ap_names, dtype=object),
        "mode": names[solved.solution.modes],
        **_coordinates(solved.site.ap_positions_m),
        "power_db": _decibels(solved.solution.evaluation.radiated_power),
    }
    return _by_setup(columns)


def _ues(solved: SolvedSite) -> Iterator[list[Record]]:
    net, evaluation = solved.solution.network, solved.solution.evaluation
    columns = {
        "name": np.array(solved.site.ue_names, dtype=object),
        "direction": np.where(net.is_uplink, "uplink", "downlink"),
        "pilot": net.pilots + solved.site.pilot_base,
        **_coordinates(solved.site.ue_positions_m),
        "power_db": _decibels(net.ul_power * net.is_uplink),
        "sinr_db": _decibels(evaluation.sinr),
        "se": evaluation.se,
        "se_error": evaluation.se_error,
        "throughput_mbps": solved.mbps(evaluation.se),
    }
    return _by_setup(columns | solved.files())


def _by_setup(columns: Columns) -> Iterator[list[Record]]:
    """For each setup, one record per node. A column without that axis is shared by the setups."""
    for setup in zip(*map(np.atleast_2d, np.broadcast_arrays(*columns.values())), strict=True):
        rows = zip(*(column.tolist() for column in setup), strict=True)
        yield [dict(zip(columns, row, strict=True)) for row in rows]


def _totals(solved: SolvedSite) -> list[Record]:
    """One record per setup."""
    return next(_by_setup(solved.figures()))


def _level(value_db: float) -> str:
    return f"{value_db:.1f}" if math.isfinite(value_db) else "-"


def report(solved: SolvedSite, facts: list[str]) -> str:
    """How the input was understood, then the tables and totals of the network or of the setups."""
    net = solved.solution.network
    sizes = (
        f"Network: {net.num_aps} APs of {count_text(net.antennas)} antennas, {net.num_ues} UEs, "
        f"{net.pilot_length} pilots in {net.coherence_length} symbols"
    )
    opening = "\n".join(map(printable, [sizes, *facts, _method(solved), _modes(solved)]))
    results = _report_stack(solved) if solved.site.setups else _report_network(solved)
    return "\n\n".join([opening, *results])


def _method(solved: SolvedSite) -> str:
    scenario = solved.solution.scenario
    is_weighted = scenario.weights is not None or scenario.uplink_weight is not None
    objective = "weighted " * is_weighted + scenario.objective
    has_rule = (scenario.ul_power_exponent, scenario.dl_power_exponent) != (None, None)
    control = (
        "fractional" if has_rule and scenario.power_control == "none" else scenario.power_control
    )
    choice = f"{scenario.scheduler} scheduler, {objective} objective"
    if scenario.system != "dtdd" or solved.site.modes is not None:
        choice = f"system {scenario.system}"
    if has_many_slots(scenario):
        choice = f"system {scenario.system}, {'frames' if scenario.time_sharing else 'traffic'}"
    return (
        f"Method: {choice}, power control {control}, "
        f"{scenario.processing} processing{lsfd_words(scenario.lsfd)}"
    )


def _modes(solved: SolvedSite) -> str:
    scenario, links = solved.solution.scenario, solved.solution.network.ap_ap_gain
    text = "as given" if solved.site.modes is not None else how_modes_are_chosen(scenario)
    if is_time_split(scenario):
        return f"Modes: {text}, so no cross link counts"
    is_duplex = (solved.solution.modes == Mode.FULL_DUPLEX.value).any()
    is_duplex &= scenario.system != "dtdd" or not has_many_slots(scenario)
    if is_duplex and (links is None or not np.diagonal(links, 0, -2, -1).any()):
        text += "; self-interference is cancelled perfectly (see --self-interference-db)"
    return f"Modes: {text}"


def _rates(solved: SolvedSite) -> list[str]:
    """The throughput, and who falls short of the minimum rates. Of a stack, the means."""
    figures, needed = solved.figures(), solved.site.min_se
    total, up, down = (
        f"{solved.mbps(figures[name].mean()):,.1f}" for name in ("sum_se", "ul_sum_se", "dl_sum_se")
    )
    band = f"{solved.bandwidth_hz / 1e6:g} MHz"
    lines = [f"Throughput in {band}: {total} Mbit/s, uplink {up}, downlink {down}"]
    if asks_for_energy(changed_fields(solved.solution.scenario)):
        watts, per_joule = solved.solution.consumed_power_w, solved.solution.energy_efficiency
        lines.append(f"Energy: {np.mean(watts):.4g} W consumed, {np.mean(per_joule):.3g} Mbit/J")
    if needed is not None:
        is_short = np.atleast_2d(solved.solution.se < needed * (1 - 1e-6)).any(axis=0)
        short = [printable(solved.site.ue_names[ue]) for ue in np.flatnonzero(is_short)]
        names = f"; not by {', '.join(short[:8])}{', ...' * (len(short) > 8)}" * bool(short)
        asking, always = np.count_nonzero(needed), " in every setup" * bool(solved.site.setups)
        lines.append(f"Minimum rates: met{always} by {asking - len(short)} of {asking} UEs{names}")
    return lines


def _unserved(share: float) -> str:
    return f"Unserved: {100 * share:.3g} % of the UEs"


def _over_time(solved: SolvedSite) -> list[str]:
    solution = solved.solution
    if has_floors(solution.scenario):
        met = np.sum(solution.meets_min_se)
        where = f"met in {met} setups" if solved.site.setups else "met" if met else "not met"
        return [f"Floors: {where}"]
    return [str(solution.traffic)] if solution.traffic else []


def _report_network(solved: SolvedSite) -> list[str]:
    power, (figures,) = f"power ({_power_unit(solved)})", _totals(solved)
    aps = [(ap["name"], ap["mode"], _level(ap["power_db"])) for ap in next(_aps(solved))]
    ues: list[tuple[str, ...]] = [
        (
            *(ue["name"], ue["direction"], str(ue["pilot"])),
            *(_level(ue["power_db"]), _level(ue["sinr_db"]), f"{ue['se']:.3f}"),
            f"{ue['throughput_mbps']:,.2f}",
        )
        for ue in next(_ues(solved))
    ]
    ue_header: tuple[str, ...] = (
        "UE",
        "direction",
        "pilot",
        power,
        "SINR (dB)",
        "SE (bit/s/Hz)",
        "Mbit/s",
    )
    error = f" +/- {figures['sum_se_error']:.3f} (standard error)" * (figures["sum_se_error"] > 0)
    lines = [
        f"Sum SE: {figures['sum_se']:.3f}{error} bit/s/Hz, uplink {figures['ul_sum_se']:.3f}, "
        f"downlink {figures['dl_sum_se']:.3f}",
        *_rates(solved),
        f"Fairness: lowest SE {figures['min_se']:.3f}, 5th percentile "
        f"{figures['se_5th_percentile']:.3f}, Jain's index {figures['jain_index']:.3f}",
        _unserved(figures["unserved_share"]),
    ]
    if math.isfinite(figures["upper_bound"]):
        proof = "proven optimal" if figures["is_optimal"] else "not proven optimal"
        lines.append(
            f"Schedule: {proof} for the SE that the modes were chosen on, objective "
            f"{figures['objective_value']:.3f}, upper bound {figures['upper_bound']:.3f}"
        )
    if not figures.get("power_converged", True):
        lines.append(f"Power control: did not converge, gap {figures['power_gap']:.2g}")
    if solved.files():
        ue_header += ("files", "file Mbit/s", "delay (ms)")
        by_ue = zip(ues, *solved.files().values(), strict=True)
        ues = [(*ue, str(files), f"{rate:.1f}", f"{delay:.1f}") for ue, files, rate, delay in by_ue]
    return [
        text_table(("AP", "mode", power), aps, left_columns=2),
        text_table(ue_header, ues, left_columns=2),
        *([str(solved.solution.frame)] if solved.solution.frame else []),
        "\n".join([*lines, *_over_time(solved)]),
    ]


def _report_stack(solved: SolvedSite) -> list[str]:
    figures, count = solved.figures(), len(solved.solution.se)
    shown = {"sum_se": "sum SE", "ul_sum_se": "uplink", "dl_sum_se": "downlink"}
    shown |= {"min_se": "lowest SE", "jain_index": "Jain's index"}
    rows = [
        [str(setup + 1), *(f"{figures[name][setup]:.3f}" for name in shown)]
        for setup in range(min(count, _MOST_SETUPS_SHOWN))
    ]
    sums, se = figures["sum_se"], solved.solution.se
    error = f" +/- {sums.std(ddof=1) / math.sqrt(count):.3f} (standard error)" if count > 1 else ""
    lines = [
        f"Mean sum SE of {count} setups: {sums.mean():.3f}{error} bit/s/Hz, uplink "
        f"{figures['ul_sum_se'].mean():.3f}, downlink {figures['dl_sum_se'].mean():.3f}",
        *_rates(solved),
        f"All UEs: 5th percentile {np.percentile(se, 5):.3f}, median {np.median(se):.3f}",
        _unserved(figures["unserved_share"].mean()),
    ]
    if np.isfinite(figures["upper_bound"]).any():
        lines.append(f"Schedule: proven optimal in {figures['is_optimal'].sum()} setups")
    if failed := np.count_nonzero(~figures.get("power_converged", np.array(True))):
        gap = figures["power_gap"].max()
        lines.append(f"Power control: did not converge in {failed} setups, gap up to {gap:.2g}")
    lines += _over_time(solved)
    lines.append("--setup N shows one setup's APs and UEs, and --out saves those of all")
    return [text_table(("setup", *shown.values()), rows), "\n".join(lines)]


def _finite(record: Record) -> Record:
    """None for infinities, which neither JSON nor a spreadsheet has."""
    return {k: None if isinstance(v, float) and math.isinf(v) else v for k, v in record.items()}


def _save_csv(solved: SolvedSite, path: str) -> None:
    names = ("setup",) * bool(solved.site.setups) + _CSV_HEADER + tuple(solved.files())
    records = (
        {"setup": setup, "kind": kind, **_finite(record)}
        for setup, tables in enumerate(zip(_aps(solved), _ues(solved), strict=True), 1)
        for kind, table in zip(("AP", "UE"), tables, strict=True)
        for record in table
    )
    power = "power_dbm" if _power_unit(solved) == "dBm" else "power_db"
    header = [power if name == "power_db" else name for name in names]
    write_csv(path, header, ([record.get(name) for name in names] for record in records))


def _frame_arrays(solved: SolvedSite) -> dict[str, NDArray[Any]]:
    return dataclasses.asdict(solved.solution.frame) if solved.solution.frame else {}


def _slots(solved: SolvedSite, setup: int) -> list[Record]:
    arrays = (one[setup] if solved.site.setups else one for one in _frame_arrays(solved).values())
    return [
        {
            "share": share,
            "modes": _MODE_NAMES[modes].tolist(),
            "active": on.tolist(),
            "se": se.tolist(),
        }
        for share, modes, on, se in zip(*arrays, strict=True)
        if share > 0
    ]


def _save_json(solved: SolvedSite, path: str) -> None:
    net = solved.solution.network
    allocations: list[Any] = [None] * (solved.site.setups or 1)
    if net.dl_allocation is not None:
        allocations = net.dl_allocation.reshape(-1, net.num_aps, net.num_ues).tolist()
    documents = [
        {
            **_finite(totals),
            "power_unit": _power_unit(solved),
            "aps": [*map(_finite, aps)],
            "ues": [*map(_finite, ues)],
            "dl_allocation": allocation,
            **({"frame": _slots(solved, setup)} if solved.solution.frame else {}),
        }
        for setup, (totals, aps, ues, allocation) in enumerate(
            zip(_totals(solved), _aps(solved), _ues(solved), allocations, strict=True)
        )
    ]
    document = {"setups": documents} if solved.site.setups else documents[0]
    with replacing(path) as file:
        file.write(json.dumps(document, indent=1, allow_nan=False).encode() + b"\n")


def _arrays(solved: SolvedSite, *, setups_last: bool = False) -> dict[str, Any]:
    """The network under the names of Network's arguments, and the results."""
    site, solution = solved.site, solved.solution
    net, first = solution.network, solution.network[0] if site.setups else solution.network
    results = ("radiated_power", "sinr", "se", "se_error")
    # Each value comes with the axes that it has in one setup.
    fields: dict[str, tuple[Any, int]] = {
        **{
            field.name: (getattr(net, field.name), np.ndim(getattr(first, field.name)))
            for field in dataclasses.fields(net)
        },
        "ap_names": (site.ap_names, 1),
        "ue_names": (site.ue_names, 1),
        "ap_positions_m": (site.ap_positions_m, 2),
        "ue_positions_m": (site.ue_positions_m, 2),
        "modes": (solution.modes, 1),
        "throughput_mbps": (solved.mbps(solution.se), 1),
        **{name: (getattr(solution.evaluation, name), 1) for name in results},
        **{
            f"frame_{name}": (values, 1 + (name != "shares"))
            for name, values in _frame_arrays(solved).items()
        },
        **{name: (values, 1) for name, values in solved.files().items()},
        **{name: (values, 0) for name, values in solved.figures().items()},
    }
    return {
        name: np.moveaxis(value, 0, -1)
        if setups_last and np.ndim(value) > ndim
        else np.asarray(value)
        for name, (value, ndim) in fields.items()
        if value is not None
    }


def _save_npz(solved: SolvedSite, path: str) -> None:
    with replacing(path) as file:
        np.savez(file, **_arrays(solved))


def _save_mat(solved: SolvedSite, path: str) -> None:
    import scipy.io

    arrays = _arrays(solved, setups_last=True)
    arrays["pilots"] = arrays["pilots"] + 1
    for name, array in arrays.items():
        # MATLAB's integer types saturate and round, and its text arrays are padded.
        kinds: dict[str, type] = {"i": float, "u": float, "U": object}
        arrays[name] = array.astype(kinds.get(array.dtype.kind, array.dtype))
    with replacing(path) as file:
        scipy.io.savemat(file, arrays, oned_as="column")


_WRITERS = {".csv": _save_csv, ".json": _save_json, ".mat": _save_mat, ".npz": _save_npz}


def writer_for(path: str) -> Callable[[SolvedSite, str], None]:
    """The writer that a file name asks for. It writes the file whole or not at all."""
    if (suffix := Path(path).suffix.lower()) not in _WRITERS:
        raise ValueError(f"--out is {path!r}; it must end in one of {', '.join(_WRITERS)}")
    return _WRITERS[suffix]
