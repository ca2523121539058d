"""`cfduplex run`: simulates the default scenario or a study, then prints and plots the results."""

import argparse
from typing import TYPE_CHECKING, Any

from cfduplex._files import printable
from cfduplex.cli._running import add_folder_options, add_study_arguments, run_arguments, study_from
from cfduplex.settings.table import SETTINGS

if TYPE_CHECKING:
    from cfduplex.studies.results import StudyResults

SUMMARY_FILE = "summary.csv"


def add_parser(subparsers: Any) -> None:
    summary = "simulate a scenario or a study file; the same command resumes it"
    parser = subparsers.add_parser(
        "run",
        help=summary,
        description=summary,
        usage="%(prog)s [STUDY.toml] [options]",
        epilog=f"Fields: {', '.join(SETTINGS)}.",
    )
    add_study_arguments(parser)
    add_folder_options(
        parser, out="results/NAME-ID, where ID stands for the scenarios and the seed"
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    study = study_from(options)
    from cfduplex.studies.running.runner import run_study

    with run_arguments(options) as arguments:
        _report(run_study(study, options.out, **arguments))


def _report(results: "StudyResults") -> None:
    from cfduplex.cli._report import power_control_notes, what_ran
    from cfduplex.cli.plot import write_picture
    from cfduplex.studies.analysis.export import write_rows
    from cfduplex.studies.analysis.summary import summary_text

    study, rows = results.study, results.summary()
    write_rows(results.folder / SUMMARY_FILE, rows)
    picture = write_picture(results)
    size = f"{study.drops:,} drops, seed {study.seed}"
    if len(study.cases) == 1:
        print(f"{study.cases[0].scenario!r:.500}: {size}")
    else:
        print(f"{printable(study.name)}: {len(study.cases)} cases of {size}")
    print(*map(printable, what_ran(study)), sep="\n", end="\n\n")
    print(summary_text(study, rows), *map(printable, power_control_notes(study, rows)), sep="\n")
    if results.computed_drops:
        rate = results.computed_drops / results.seconds
        print(
            f"Computed {results.computed_drops:,} drops in {results.seconds:.2f} s: "
            f"{rate:,.{0 if rate >= 100 else 2}f} drops per second."
        )
    else:
        print("All drops were already stored; --restart computes them again.")
    print(f"Results: {printable(str(results.folder))} ({SUMMARY_FILE}, {picture.name})")
