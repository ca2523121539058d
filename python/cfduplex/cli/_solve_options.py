"""The flags of `cfduplex solve`. Those that are fields of Scenario take their types from it."""

import argparse
import dataclasses
import types
from typing import Any, Literal, get_args, get_origin

from cfduplex import _levels
from cfduplex.readers.reading import CHOICES, flag_name
from cfduplex.scenario import SEED, Scenario

_FILES = {
    "directions": "each UE's direction: a file, or a list such as ul,dl,dl",
    "aps": "AP positions in metres: x, y and optionally name",
    "ues": "a table of UEs with any of: name, x, y, direction, pilot, weight",
    "pilots": "each UE's pilot: a file or a list (default: allocate them)",
    "weights": "each UE's weight in the objective: a file or a list",
    "ap_ap_gain": "matrix of gains between APs",
    "ue_ue_gain": "matrix of gains between UEs",
}
_READING = {
    "unit": "of the matrices; loss-db is path loss, as positive dB",
    "rows": "what the rows of the gain matrix are",
    "cross_unit": "of the two cross-link matrices, if it differs",
    "cross_rows": "what the rows of a cross-link matrix are",
    "labels": "what a matrix labels with plain numbers",
    "decimal": "the decimal mark",
}
SETTINGS = {
    "network": {
        "antennas": "per AP",
        "tx_antennas": "per AP for transmitting, if they differ",
        "cluster_size": "serve each UE from its N strongest APs only",
        "ap_ap_residual_db": "added to every AP-AP gain",
        "ap_ap_level_db": "one gain for all AP-AP links",
        "ue_ue_residual_db": "added to every UE-UE gain",
        "ue_ue_level_db": "one gain for all UE-UE links",
    },
    "gains from positions": {
        "propagation": "the model; beside a gain matrix, it gives the cross links",
        "path_loss_exponent": "of the power law",
        "reference_distance_m": "of the power law",
        "shadowing_db": "standard deviation (default: the model's own)",
    },
    "powers in dBm, for real-world gains": {
        "ul_power_dbm": f"of each UE (default: {_levels.UE_POWER_DBM:.3g})",
        "dl_power_dbm": f"of each AP (default: {_levels.AP_POWER_DBM:.3g})",
        "pilot_power_dbm": f"of each UE (default: {_levels.UE_POWER_DBM:.3g})",
        "bandwidth_hz": f"for the noise (default: {_levels.BANDWIDTH_HZ / 1e6:g}e6)",
        "noise_figure_db": f"of all receivers (default: {_levels.NOISE_FIGURE_DB['power-law']:g}, "
        f"urban-micro {_levels.NOISE_FIGURE_DB['urban-micro']:g})",
    },
    "or powers over the noise, for normalized gains": {
        "data_snr_db": f"of UEs and APs (default: {_levels.DATA_SNR_DB:g})",
        "ul_snr_db": "of each UE",
        "dl_snr_db": "of each AP",
        "pilot_snr_db": f"of each UE (default: {_levels.PILOT_SNR_DB:g})",
    },
    "pilots": {
        "pilot_allocation": "the method",
        "pilot_length": "in symbols: the number of pilots",
        "coherence_length": "in symbols",
        "pilot_threshold": "iterative stops once every UE's estimate is this strong",
        "pilot_iterations": "limit on the moves of iterative",
    },
    "scheduling": {
        "scheduler": "the method",
        "objective": "weighted sum SE, or proportional fairness",
        "uplink_weight": "multiplies the weights of the uplink UEs",
        "allow_off": "local may switch APs off",
        "node_limit": "optimal stops after this many nodes",
        "relative_gap": "optimal stops this close to its bound",
        "schedule_on": "the SE that the scheduler compares",
        "schedule_realizations": "channel draws for scheduling on mmse",
    },
    "power control": {
        "ul_power_exponent": "fractional rule for the UEs, from -1 (favours the weak) to 1",
        "dl_power_exponent": "the same for the shares of each AP's budget",
        "power_control": "what to optimize the powers for",
        "power_rounds": "how often scheduling and power control alternate",
    },
    "spectral efficiency": {
        "processing": "maximum ratio, the same on sampled channels, or MMSE with RZF",
        "lsfd": "weight the APs' uplink signals optimally",
        "realizations": "channel draws for mr-sampled and mmse",
        "regularization": "of RZF",
    },
}


def add_options(parser: argparse.ArgumentParser) -> None:
    """Adds every flag. One that is not given is None, so that its default stays with its owner."""
    files = parser.add_argument_group("input: CSV, TSV, .mat, .npy, .npz, or FILE:VARIABLE")
    files.add_argument(
        "gain",
        nargs="?",
        metavar="GAINS",
        help="matrix of gains between APs and UEs; a .mat or .npz file may hold the rest too",
    )
    for name, text in _FILES.items():
        files.add_argument(flag_name(name), metavar="FILE", help=text)

    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="FILE", help="save as .csv, .json, .mat or .npz")
    output.add_argument("--map", metavar="FILE", help="draw as .png, .pdf or .svg")

    reading = parser.add_argument_group("where a file is ambiguous")
    for name, text in _READING.items():
        reading.add_argument(flag_name(name), type=str.lower, choices=CHOICES[name], help=text)
    reading.add_argument("--encoding", metavar="NAME", help="of text that is not Unicode")
    reading.add_argument("--uplink-value", type=int, metavar="N", help="the code for uplink")
    reading.add_argument("--pilot-base", type=int, choices=(0, 1), help="the first pilot's number")
    reading.add_argument(
        "--blank-is-no-link", action="store_true", help="take empty and NaN gains as zero"
    )

    fields = {field.name: field for field in dataclasses.fields(Scenario)}
    for title, texts in SETTINGS.items():
        group = parser.add_argument_group(title)
        for name, text in texts.items():
            default = fields[name].default
            text += "" if default is None or default is False else f" (default: {default})"
            group.add_argument(flag_name(name), help=text, **_parsing(fields[name].type))
    group.add_argument(
        "--seed",
        type=int,
        default=SEED,
        metavar="N",
        help=f"for channel draws, shadowing and random pilots (default: {SEED})",
    )


def _parsing(annotation: Any) -> dict[str, Any]:
    if isinstance(annotation, types.UnionType):
        annotation = get_args(annotation)[0]
    if get_origin(annotation) is Literal:
        return {"type": str.lower, "choices": get_args(annotation)}
    if annotation is bool:
        return {"action": "store_true", "default": None}
    # Scenario takes 1e6 for a count, and refuses 2.5 by name.
    return {"type": float, "metavar": "N" if annotation is int else "X"}


def scenario_settings(options: argparse.Namespace) -> dict[str, Any]:
    """The fields of Scenario that were given."""
    names = [name for texts in SETTINGS.values() for name in texts]
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}
