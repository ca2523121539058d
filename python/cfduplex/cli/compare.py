"""`cfduplex compare`: whether dynamic TDD pays, against TDD and full duplex."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from cfduplex._files import printable
from cfduplex.cli import _running
from cfduplex.cli._flags import given_settings
from cfduplex.cli._solve_options import add_ambiguity_flags
from cfduplex.cli.run import SUMMARY_FILE
from cfduplex.comparison import systems
from cfduplex.readers.reading import OPTIONS, flag_name
from cfduplex.scenario import SEED
from cfduplex.studies.definition.study_file import as_toml
from cfduplex.studies.study import arguments_of

PICTURE_FILE = "compare.png"
_CROSS_LINKS = ("ap_ap_gain", "ue_ue_gain")


def add_parser(subparsers: Any) -> None:
    summary = (
        "say whether dynamic TDD pays, against TDD and full duplex at equal antennas and power"
    )
    parser = subparsers.add_parser(
        "compare",
        help=summary,
        description=f"{summary}. The defaults below are those of `run`, except: --propagation "
        "3gpp-umi --processing ppzf --lsfd --time-sharing --objective proportional "
        f"--drops {systems.DROPS}. With --arrival-rate-hz it compares file throughput and delay, "
        f"in {systems.TRAFFIC_DROPS} drops, and adds TDD with --tdd-pattern {systems.PATTERN}.",
        usage="%(prog)s [GAINS | --aps FILE] [options]",
    )
    parser.add_argument(
        "gain",
        nargs="?",
        metavar="GAINS",
        help="a file of gains between APs and UEs, as for `solve`; each drop draws the directions",
    )
    parser.add_argument("--show", action="store_true", help="print the study file, and run nothing")
    for name in ("time_sharing", "lsfd"):
        switch: dict[str, Any] = {"action": "append_const", "const": f"{name}=false"}
        text = f"the opposite of {flag_name(name)}"
        parser.add_argument(flag_name(f"no_{name}"), dest="settings", help=text, **switch)
    site = _running.add_scenario_arguments(parser)
    site.add_argument("--ues", metavar="FILE", help="a table of UEs, in place of drawn ones")
    for name, nodes in zip(_CROSS_LINKS, ("APs", "UEs"), strict=True):
        site.add_argument(
            flag_name(name), metavar="FILE", help=f"gains between {nodes}, with GAINS"
        )
    add_ambiguity_flags(parser, setup="from 1; a stack needs it")
    _running.add_folder_options(parser, out="results/compare-ID")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    # With --show, standard output is the study file alone.
    stream = sys.stderr if options.show else sys.stdout
    fields = _fields(options, lambda fact: print(fact, file=stream))
    compared = systems.comparison(fields, **_running.study_changes(options))
    if options.show:
        for name, reason in compared.left_out.items():
            print(f"# Left out: {name}, since {reason}")
        print(as_toml(arguments_of(compared.study)), end="")
        return
    # Imported here so that the other commands start without them.
    from cfduplex.comparison.findings import findings
    from cfduplex.comparison.picture import picture
    from cfduplex.comparison.report import report
    from cfduplex.plots._style import save_figure
    from cfduplex.studies.analysis.export import write_rows
    from cfduplex.studies.running.runner import run_study

    with _running.run_arguments(options) as arguments:
        results = run_study(compared.study, options.out, **arguments)
    write_rows(results.folder / SUMMARY_FILE, results.summary())
    found = findings({case.variant: results.result(case) for case in results.study.cases})
    save_figure(picture(found), results.folder / PICTURE_FILE)
    print(report(compared, found), end="\n\n")
    if not results.computed_drops:
        print("All drops were already stored; --restart computes them again.")
    print(f"Results: {printable(str(results.folder))} ({SUMMARY_FILE}, {PICTURE_FILE})")


def _fields(options: argparse.Namespace, report: Callable[[str], object]) -> dict[str, Any]:
    """What the flags and the files say."""
    if options.gain is None:
        for name in (name for name in _CROSS_LINKS if getattr(options, name) is not None):
            raise ValueError(f"{flag_name(name)} needs a file of gains between the APs and the UEs")
        if options.ues is None:
            return _running.scenario_fields(options, systems.MODEL, report)
    elif options.gain.lower().endswith(".toml"):
        raise ValueError(f"{options.gain} is a study, and no file of gains; use cfduplex run")
    from cfduplex.readers import site_fields

    given = (systems.MODEL if options.gain is None else {}) | given_settings(options)
    sources = {name: getattr(options, name) for name in ("gain", "aps", "ues", *_CROSS_LINKS)}
    how = {name: vars(options).get(name) for name in OPTIONS}
    seed = SEED if options.seed is None else options.seed
    fields, reading = site_fields.scenario_fields(sources, how, given, seed)
    reading.tell(lambda fact: report(printable(fact)))
    return fields
