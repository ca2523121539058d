"""The flags of `cfduplex solve`. Those of Scenario's fields come from the table of settings."""

import argparse
from collections.abc import Collection
from typing import Any

from cfduplex.cli._flags import add_scenario_flags
from cfduplex.readers.reading import CHOICES, NETWORK_FIELDS, flag_name
from cfduplex.scenario import SEED
from cfduplex.settings import groups
from cfduplex.settings.table import names_in

_FILES = {
    "directions": "each UE's direction: a file, or a list such as ul,dl,dl",
    "aps": "a table of APs with any of: name, x, y (or lat, lon), height, antennas, power_dbm",
    "ues": "a table of UEs with any of: name, x, y, height, direction, pilot, weight, min_se",
    "pilots": "each UE's pilot: a file or a list (default: allocate them)",
    "weights": "each UE's weight in the objective: a file or a list",
    "modes": "each AP's mode in place of the scheduler's: a file, or a list such as ul,dl,off,fd",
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
    "match": "how to pair nodes whose names differ between files",
    "position_unit": "of positions whose names state none",
    "position_rows": "what the rows of a small array of positions are",
    "stack_axis": "of the setups (default: last in .mat files, first in NumPy's)",
}
_STEPS = (
    *("system", "tdd_uplink_time"),
    *names_in(*groups.STEP_GROUPS),
)


def add_reading_flags(group: Any, choices: Collection[str]) -> None:
    """Those of the flags with `choices`, and the ones that any table may need."""
    for name in choices:
        text = _READING[name]
        group.add_argument(flag_name(name), type=str.lower, choices=CHOICES[name], help=text)
    group.add_argument("--encoding", metavar="NAME", help="of text that is not Unicode")
    for name, verb in (("keep", "take as a node"), ("leave_out", "do not read")):
        text = f"{verb}: a heading, a variable, 'line 4' or 'column 2'; may be repeated"
        group.add_argument(flag_name(name), action="append", metavar="NAME", help=text)


def add_options(parser: argparse.ArgumentParser) -> None:
    """Adds every flag. One that is not given is None, so that its default stays with its owner."""
    files = parser.add_argument_group("input: CSV, TSV, .xlsx, .mat, .npy, .npz, or FILE:NAME")
    files.add_argument(
        "gain",
        nargs="?",
        metavar="GAINS",
        help="gains between APs and UEs, a file that holds the rest too, or a DeepMIMO folder",
    )
    for name, text in _FILES.items():
        files.add_argument(flag_name(name), metavar="FILE", help=text)

    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="FILE", help="save as .csv, .json, .mat or .npz")
    output.add_argument("--map", metavar="FILE", help="draw as .png, .pdf or .svg")
    output.add_argument("--quiet", action="store_true", help="show no progress")

    add_ambiguity_flags(parser, setup="from 1 (default: all setups)")
    add_scenario_flags(parser, NETWORK_FIELDS + _STEPS)
    parser.add_argument(
        "--seed",
        type=int,
        default=SEED,
        metavar="N",
        help=f"for fading, shadowing, and drawn directions, pilots and users (default: {SEED})",
    )


def add_ambiguity_flags(parser: argparse.ArgumentParser, *, setup: str) -> None:
    """Those that say how to read the files, and which part. `setup` is the help of --setup."""
    reading = parser.add_argument_group("where a file is ambiguous")
    add_reading_flags(reading, _READING)
    reading.add_argument("--uplink-value", type=int, metavar="N", help="the code for uplink")
    reading.add_argument("--pilot-base", type=int, choices=(0, 1), help="the first pilot's number")
    reading.add_argument(
        "--blank-is-no-link",
        action="store_true",
        default=None,
        help="take empty and NaN gains as zero",
    )

    choice = parser.add_argument_group("stacks of setups, and DeepMIMO folders")
    choice.add_argument("--setup", type=int, metavar="N", help=setup)
    choice.add_argument("--transmitters", metavar="LIST", help="as 0,2,5 or by name (default: all)")
    choice.add_argument("--receiver-set", type=int, metavar="N", help="the set of the UEs")
    choice.add_argument(
        "--sample-users", type=int, metavar="N", help="draw them among the receivers with a path"
    )
