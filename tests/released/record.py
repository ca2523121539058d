"""Records what a release promises. Run it with that release installed: record.py > NAME.json."""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np

import cfduplex as cf
from cfduplex.cli import COMMANDS, main

SMALL = {"num_aps": 10, "num_ues": 9, "pilot_length": 3, "area_m": 300.0}
URBAN = SMALL | {"propagation": "urban-micro"}
FEW = {"realizations": 16}
SCATTERED = URBAN | {"angular_spread_deg": 15.0}
CLUSTERED = SCATTERED | {"clustering": "per-pilot"}
BOOK = ("l-mmse", "lp-mmse", "c-mmse", "p-mmse", "p-rzf")
SCENARIOS = [
    {},
    {"propagation": "urban-micro"},
    {"propagation": "three-slope", "ap_layout": "random", "cluster_size": 8},
    {"ue_layout": "hotspots", "uplink_regions": [[0, 0, 500, 500, 0.9]], "shadowing_db": 6.0},
    {"processing": "mmse", **FEW},
    *({**URBAN, "system": name} for name in ("tdd", "fd", "cellular-tdd", "cellular-fd")),
    *({**URBAN, "scheduler": name} for name in ("bound", "local", "exhaustive", "optimal")),
    *({**SMALL, "pilot_allocation": name} for name in ("iterative", "random", "per-cell")),
    *({**URBAN, "power_control": name} for name in ("sum", "proportional", "max-min")),
    {**SMALL, "power_control": "sum", "power_rounds": 3, "ul_power_exponent": -0.5},
    {**URBAN, "dl_power_exponent": 0.5, "lsfd": True, "tx_antennas": 2},
    {**URBAN, "objective": "proportional", "uplink_weight": 2.0, "ap_ap_residual_db": 10.0},
    {**SMALL, "scheduler": "local", "allow_off": True, "ap_ap_level_db": -10.0},
    {**SMALL, "system": "fd", "self_interference_db": -30.0, "ue_ue_level_db": -40.0},
    {**SMALL, "system": "tdd", "tdd_uplink_time": 0.3, "processing": "mr-sampled", **FEW},
    {**URBAN, "processing": "mmse", "schedule_on": "mmse", **FEW},
    {**URBAN, "processing": "mmse", "cluster_size": 3, **FEW},
    {**URBAN, "processing": "mmse", "system": "cellular-fd", **FEW},
    {**URBAN, "ul_power_dbm": 10.0, "bandwidth_hz": 5e6, "noise_figure_db": 5.0},
    *(
        {**fields, "scheduler": "flip"}
        for fields in ({}, {"propagation": "urban-micro"}, SCATTERED)
    ),
    {**URBAN, "scheduler": "flip", "objective": "proportional", "uplink_weight": 0.5},
    {**URBAN, "scheduler": "flip", "ap_ap_residual_db": 20.0, "cluster_size": 4},
    {**CLUSTERED, "scheduler": "flip", "lsfd": "n-opt"},
    {**URBAN, "scheduler": "flip", "lsfd": True},
    *({**fields, "scheduler": "strongest"} for fields in (SMALL, CLUSTERED)),
    *({**URBAN, "processing": name, **FEW} for name in BOOK),
    *({**CLUSTERED, "processing": name, "scheduler": "flip", **FEW} for name in ("mmse", *BOOK)),
    *({**CLUSTERED, "processing": name, "rician": True, **FEW} for name in BOOK),
    # With correlation, rounding picks among equal pivots of R, and so among equally good draws.
    {**SMALL, "processing": "mr-sampled", "rician": True, **FEW},
    {**CLUSTERED, "processing": "lp-mmse", "lsfd": "n-opt", "dl_power_exponent": 0.5, **FEW},
    {**SCATTERED, "processing": "l-mmse", "lsfd": True, "system": "fd", **FEW},
    {**SCATTERED, "processing": "c-mmse", "system": "cellular-tdd", **FEW},
    {**SCATTERED, "processing": "mmse", "scheduler": "flip", "rician": True, **FEW},
    {**URBAN, "processing": "mmse", "scheduler": "flip", **FEW},
    *({**SCATTERED, "scheduler": name} for name in ("greedy", "local", "optimal")),
    {**URBAN, "rician": True, "lsfd": True},
    {**SCATTERED, "rician": True, "power_control": "sum"},
    {**URBAN, "clustering": "per-pilot", "pilot_allocation": "greedy"},
]
DATA_SETS = [
    {**SMALL, "scheduler": "flip"},
    {**CLUSTERED, "rician": True, "dl_power_exponent": 0.5, "tx_antennas": 4},
    {**URBAN, "system": "cellular-tdd", "pilot_allocation": "per-cell"},
]


def outcome(fields):
    result = cf.simulate(cf.Scenario(**fields), drops=2, seed=11, first_drop=5)
    modes = ["".join(map(str, row)) for row in result.modes]
    return {"fields": fields, "modes": modes, "se": result.se[:, :9].tolist()}


def data_set(fields):
    """The type and shape of each array, and a sum that also depends on the order of its entries."""
    with tempfile.TemporaryDirectory() as folder:
        cf.write_dataset(cf.Scenario(**fields), Path(folder, "set.npz"), drops=3, seed=11)
        with np.load(Path(folder, "set.npz")) as file:
            arrays = dict(file)

    def checksum(array):
        if array.dtype.kind == "U":
            return 0.0
        values = np.nan_to_num(np.abs(array.real + 2 * array.imag).ravel(), posinf=0)
        return float(values @ np.arange(1, array.size + 1))

    facts = {name: [one.dtype.kind, list(one.shape), checksum(one)] for name, one in arrays.items()}
    return {"fields": fields, "arrays": facts}


def parameters(function):
    """Each parameter as (name, kind, default), where the default is a plain value."""
    plain = (bool, int, float, str, type(None))
    return [
        [one.name, one.kind.name, one.default if isinstance(one.default, plain) else "..."]
        for one in inspect.signature(function).parameters.values()
    ]


def interface():
    """Every public name, with the parameters of what can be called."""
    found = {}

    def visit(prefix, owner, names):
        for name in names:
            member = getattr(owner, name, None)
            is_ours = str(getattr(member, "__module__", "")).startswith("cfduplex")
            has_parameters = is_ours and (inspect.isfunction(member) or inspect.isclass(member))
            found[prefix + name] = parameters(member) if has_parameters and name != "Mode" else []
            if inspect.ismodule(member) and not prefix:
                visit(f"{prefix}{name}.", member, member.__all__)
            elif inspect.isclass(member) and not prefix and name != "Mode":
                fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
                public = {*dir(member), *(field.name for field in fields)}
                visit(f"{name}.", member, sorted(one for one in public if one[0] != "_"))

    visit("", cf, cf.__all__)
    return found


def flags():
    found = {}
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as text:
            main([command, "--help"])
        found[command] = sorted(set(re.findall(r"^  (--[\w-]+)", text.getvalue(), re.MULTILINE)))
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = [f'"flags": {json.dumps(flags())}']
    names = (f"{json.dumps(name)}: {json.dumps(one)}" for name, one in interface().items())
    lines.append('"interface": {\n' + ",\n".join(names) + "\n}")
    lines.append('"drops": [\n' + ",\n".join(json.dumps(outcome(f)) for f in SCENARIOS) + "\n]")
    sets = (json.dumps(data_set(fields)) for fields in DATA_SETS)
    lines.append('"data_sets": [\n' + ",\n".join(sets) + "\n]")
    print("{\n" + ",\n".join(lines) + "\n}")
