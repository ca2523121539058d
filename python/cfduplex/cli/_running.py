"""The options that `run`, `dataset` and `paper` share."""

import argparse
import contextlib
import dataclasses
import decimal
from collections.abc import Callable, Iterator
from typing import Any

from cfduplex._files import printable
from cfduplex._optional import import_extra
from cfduplex._warnings import quiet
from cfduplex.cli._flags import FLAG_FIELDS, add_scenario_flags, given_settings
from cfduplex.cli._solve_options import add_reading_flags
from cfduplex.readers.reading import OPTIONS, Reading, flag_name
from cfduplex.settings.table import SETTINGS
from cfduplex.studies.study import Study, arguments_of

CONNECT_SECONDS = 10


def whole_number(text: str) -> int:
    """Also takes 1e6."""
    with contextlib.suppress(decimal.DecimalException):
        number = decimal.Decimal(text)
        if abs(number) < 10**30 and number == int(number):
            return int(number)
    raise argparse.ArgumentTypeError(f"{text!r} must be a whole number, such as 500 or 1e6")


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    """A study file, and the flags that change it. `study_from` reads them."""
    parser.add_argument(
        "study",
        nargs="?",
        metavar="STUDY.toml",
        help="the flags of a scenario change its base; default: one scenario",
    )
    site = add_scenario_arguments(parser)
    add_reading_flags(site, ("decimal", "position_unit", "position_rows"))


def add_scenario_arguments(parser: argparse.ArgumentParser) -> Any:
    """The drops, --aps and the fields. Returns the group of --aps."""
    _add_drop_options(parser)
    lists = ", ".join(name for name in SETTINGS if name not in FLAG_FIELDS)
    parser.add_argument(
        "--set",
        action="append",
        dest="settings",
        metavar="FIELD=VALUE",
        help=f"any field, as a word, a number, true, false, none or a [list]; lists: {lists}",
    )
    site = parser.add_argument_group("your own APs, with the UEs drawn over their site")
    site.add_argument(
        "--aps",
        metavar="FILE",
        help="a table with x and y (or lat and lon), and any of: height, antennas, power_dbm",
    )
    add_scenario_flags(parser, FLAG_FIELDS)
    return site


def study_from(options: argparse.Namespace) -> Study:
    """Only the study as it will run is warned of, and not the file that the flags change."""
    changes = study_changes(options)
    if options.study is None:
        return Study(name="scenario", base=scenario_fields(options, {}), **changes)
    with quiet():
        study = Study.from_toml(options.study)
    parts = arguments_of(study)
    if not (fields := scenario_fields(options, parts["base"])) and not changes:
        return Study.from_toml(options.study)
    for name in fields:
        if all(
            name in case.point or name in parts["variants"].get(case.variant, {})
            for case in study.cases
        ):
            raise ValueError(f"{name} cannot be set here: every case of the study has its own")
    return dataclasses.replace(study, base=parts["base"] | fields, **changes)


def scenario_fields(
    options: argparse.Namespace, base: dict[str, Any], report: Callable[[str], object] = print
) -> dict[str, Any]:
    """What the flags and --aps change in `base`. `report` is told how that file was read."""
    fields = given_settings(options)
    given = {name: value for name in OPTIONS if (value := vars(options).get(name)) is not None}
    if options.aps is None:
        for name in given:
            raise ValueError(f"{flag_name(name)} says how to read --aps, which is not given")
        return fields
    if "ap_positions_m" in fields:
        raise ValueError("--aps cannot be combined with ap_positions_m; give only one")
    from cfduplex.readers import ap_lists

    reading = Reading(**given)
    reading.spells_flags = True
    read = ap_lists.scenario_fields(options.aps, fields, base, reading)
    reading.tell(lambda fact: report(printable(fact)))
    return read | fields


def _add_drop_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--drops", type=whole_number, metavar="N", help="drops for each case")
    parser.add_argument("--seed", type=whole_number, metavar="S", help="seed of the random drops")


def add_run_options(parser: argparse.ArgumentParser, *, out: str) -> None:
    """The options of a command that runs its own studies."""
    _add_drop_options(parser)
    add_folder_options(parser, out=out)


def add_folder_options(parser: argparse.ArgumentParser, *, out: str) -> None:
    """Where drops are computed and stored. `run_arguments` reads them."""
    add = parser.add_argument
    add(
        "--threads", type=whole_number, metavar="T", help="default: all cores, or 1 for a Dask task"
    )
    add("--out", metavar="DIR", help=f"output folder; default: {out}")
    add("--restart", action="store_true", help="discard the stored drops instead of resuming")
    add("--dask", metavar="ADDRESS", help="compute on this Dask scheduler's workers")
    add("--quiet", action="store_true", help="show no progress bar")


def study_changes(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments of a Study that the command line replaces."""
    given = {"drops": options.drops, "seed": options.seed}
    return {name: value for name, value in given.items() if value is not None}


@contextlib.contextmanager
def run_arguments(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The keyword arguments of run_study. A Dask client stays connected during the block."""
    given = {"threads": options.threads, "restart": options.restart, "progress": not options.quiet}
    if options.dask is None:
        yield given
        return
    if not options.dask.strip():  # Dask would start a cluster of its own.
        raise ValueError("--dask is empty; it must be an address, such as tcp://host:8786")
    distributed = import_extra("distributed", "dask")
    with distributed.Client(options.dask, timeout=CONNECT_SECONDS, set_as_default=False) as client:
        yield {**given, "client": client}
