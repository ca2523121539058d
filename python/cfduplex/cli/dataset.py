"""`cfduplex dataset`: writes drops with their networks and decisions, as a training set."""

import argparse
import os
from typing import Any

from cfduplex._files import printable
from cfduplex.cli._flags import given_settings
from cfduplex.cli._running import add_study_arguments, study_from, whole_number


def add_parser(subparsers: Any) -> None:
    summary = "write each drop's gains, positions, pilots, modes, powers and SEs to a file"
    parser = subparsers.add_parser(
        "dataset",
        help=summary,
        description=summary,
        epilog="In place of STUDY.toml, the output folder of a run gives its stored drops.",
    )
    add = parser.add_argument
    add("--out", required=True, metavar="FILE", help="a .npz, .mat, .h5 or .hdf5 file")
    add("--only", metavar="NAMES", help="the arrays to write, such as gain,modes; default: all")
    add("--threads", type=whole_number, metavar="T", help="default: all cores")
    add("--quiet", action="store_true", help="show no progress bar")
    add_study_arguments(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from cfduplex.studies.datasets.dataset import write_dataset

    is_stored = options.study is not None and os.path.isdir(options.study)
    if is_stored and (given_settings(options) or options.aps is not None):
        raise ValueError(f"{options.study} holds stored drops, whose scenario cannot be changed")
    write_dataset(
        options.study if is_stored else study_from(options),
        options.out,
        drops=options.drops,
        seed=options.seed,
        only=None if options.only is None else [name.strip() for name in options.only.split(",")],
        threads=options.threads,
        progress=not options.quiet,
    )
    print(f"Wrote {printable(options.out)}")
