"""`cfduplex run`: simulates the default scenario or a study, then prints and plots the results."""

import argparse
import contextlib
import dataclasses
import tomllib
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

from cfduplex._arguments import nearest_hint
from cfduplex._files import printable
from cfduplex.cli._running import add_run_options, run_arguments, study_changes
from cfduplex.studies.settings import FIELDS, field_value
from cfduplex.studies.study import Study, describe

if TYPE_CHECKING:
    from cfduplex.studies.results import StudyResults

FLAG_FIELDS = (
    "system",
    "num_aps",
    "antennas",
    "num_ues",
    "scheduler",
    "processing",
    "pilot_allocation",
    "pilot_length",
    "propagation",
    "data_snr_db",
    "power_control",
)
SUMMARY_FILE = "summary.csv"


def add_parser(subparsers: Any) -> None:
    summary = "simulate a scenario or a study file; the same command resumes it"
    parser = subparsers.add_parser(
        "run", help=summary, description=summary, epilog=f"Fields: {', '.join(FIELDS)}."
    )
    parser.add_argument("study", nargs="?", metavar="STUDY.toml", help="default: one scenario")
    add_run_options(parser, out="results/NAME-ID, where ID stands for the scenarios and the seed")
    group = parser.add_argument_group("scenario", "With a study file, these change its base.")
    group.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="FIELD=VALUE",
        help="any field; the value is a word, a number, true, false, none or a [list]",
    )
    for name in FLAG_FIELDS:
        kind, default = FIELDS[name].type, FIELDS[name].default
        choices = [", ".join(get_args(kind))] if get_origin(kind) is Literal else []
        group.add_argument(
            "--" + name.replace("_", "-"),
            action="append",
            dest="settings",
            type=f"{name}={{}}".format,
            metavar="NAME" if choices else "N",
            help="; ".join(choices + [f"default: {default}"] * (default is not None)),
        )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    study = _study(options)
    from cfduplex.studies.runner import run_study

    with run_arguments(options) as arguments:
        _report(run_study(study, options.out, **arguments))


def _study(options: argparse.Namespace) -> Study:
    study = Study(name="scenario") if options.study is None else Study.from_toml(options.study)
    fields = dict(map(_setting, options.settings))
    parts = describe(study)
    for name in fields:
        if all(
            name in case.point or name in parts["variants"].get(case.variant, {})
            for case in study.cases
        ):
            raise ValueError(f"{name} cannot be set here: every case of the study has its own")
    return dataclasses.replace(study, base=parts["base"] | fields, **study_changes(options))


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    name = name.replace("-", "_")
    if not equals:
        raise ValueError(f"--set is {text!r}; it must be FIELD=VALUE")
    if name not in FIELDS:
        hint = nearest_hint(name, FIELDS) or " (cfduplex run --help lists them)"
        raise ValueError(f"--set: a scenario has no field {name!r}{hint}")
    return name, field_value(name, _value(value))


def _value(text: str) -> object:
    with contextlib.suppress(tomllib.TOMLDecodeError, RecursionError):
        return tomllib.loads(f"value = {text.lower()}")["value"]
    with contextlib.suppress(ValueError):
        return float(text)
    return text


def _report(results: "StudyResults") -> None:
    from cfduplex.cli.plot import write_picture
    from cfduplex.studies.export import write_rows
    from cfduplex.studies.summary import summary_text

    study, rows = results.study, results.summary()
    write_rows(results.folder / SUMMARY_FILE, rows)
    picture = write_picture(results)
    size = f"{study.drops:,} drops, seed {study.seed}"
    if len(study.cases) == 1:
        print(f"{study.cases[0].scenario!r:.500}: {size}\n")
    else:
        print(f"{printable(study.name)}: {len(study.cases)} cases of {size}\n")
    print(summary_text(study, rows))
    if results.computed_drops:
        rate = results.computed_drops / results.seconds
        print(
            f"Computed {results.computed_drops:,} drops in {results.seconds:.2f} s: "
            f"{rate:,.{0 if rate >= 100 else 2}f} drops per second."
        )
    else:
        print("All drops were already stored; --restart computes them again.")
    print(f"Results: {printable(str(results.folder))} ({SUMMARY_FILE}, {picture.name})")
