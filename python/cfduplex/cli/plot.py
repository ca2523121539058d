"""`cfduplex plot`: draws stored results."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from cfduplex._files import as_path, printable
from cfduplex.studies.definition.plot_options import Kind, PlotOptions, Statistic
from cfduplex.studies.definition.quantities import NAMES

if TYPE_CHECKING:
    from cfduplex.studies.results import StudyResults


def add_parser(subparsers: Any) -> None:
    summary = "draw stored results; options replace those of the study's [plot] table"
    parser = subparsers.add_parser("plot", help=summary, description=summary)
    add = parser.add_argument
    add("folder", metavar="DIR", help="the output folder of a run")
    add("--out", metavar="FILE", help=".png, .pdf, .svg, ...; default: DIR/KIND.png")
    choices = {"kind": get_args(Kind), "quantity": NAMES, "statistic": get_args(Statistic)}
    for name, names in choices.items():
        add(f"--{name}", metavar="NAME", help=", ".join(names).replace("%", "%%"))
    add("--x", metavar="FIELD", help="the swept field that the curves run along")
    for axis in "xy":
        add(f"--log-{axis}", action=argparse.BooleanOptionalAction, help="a logarithmic axis")
    add("--bands", action=argparse.BooleanOptionalAction, help="the 95 %% intervals; default: on")
    add("--title", metavar="TEXT", help="default: the study's name")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from cfduplex.plots._style import picture_format
    from cfduplex.studies.results import load

    path = None if options.out is None else as_path("--out", options.out)
    if path:
        picture_format(path)
    changes = {name: getattr(options, name) for name in PlotOptions.__annotations__}
    print(f"Wrote {printable(str(write_picture(load(options.folder), path, **changes)))}")


def write_picture(results: "StudyResults", path: Path | None = None, **changes: Any) -> Path:
    """Saves the study's picture, by default into its folder, and returns where."""
    from cfduplex.plots._studies import study_figure
    from cfduplex.plots._style import save_figure

    figure, _, options = study_figure(results, **changes)
    path = path or results.folder / f"{options.kind}.png"
    save_figure(figure, path)
    return path
