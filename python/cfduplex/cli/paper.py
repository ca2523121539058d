"""`cfduplex paper`: reproduces the paper's figures and judges its claims."""

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfduplex._files import as_path, printable, replacing, text_table
from cfduplex.cli._running import add_run_options, run_arguments, study_changes
from cfduplex.paper import SLOW_FIGURE, figure_files, figure_number
from cfduplex.studies.study import Study

if TYPE_CHECKING:
    from cfduplex.studies.summary import Row

DEFAULT_FOLDER = "results/paper"


def add_parser(subparsers: Any) -> None:
    summary = "reproduce the paper's figures and judge its claims; the same command resumes it"
    parser = subparsers.add_parser("paper", help=summary, description=summary)
    parser.add_argument("figures", nargs="*", metavar="FIGURE", help="name or number; default: all")
    parser.add_argument("--list", action="store_true", help="only list the figures")
    parser.add_argument("--show", action="store_true", help="only print one figure's study file")
    add_run_options(parser, out=DEFAULT_FOLDER)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    files = figure_files()
    numbers = sorted(set(map(figure_number, options.figures)) or files)
    if options.show:
        if len(numbers) != 1:
            raise ValueError("--show needs one figure, as in: cfduplex paper 5 --show")
        print(files[numbers[0]].read_text(encoding="utf-8"), end="")
        return
    studies = {number: _study(number, files[number], options) for number in numbers}
    if options.list:
        rows = [
            (study.name, study.plot["title"], str(len(study.cases)), f"{study.drops:,}")
            for study in studies.values()
        ]
        print(text_table(("figure", "title", "cases", "drops"), rows, left_columns=2))
        return
    folder = as_path("--out", DEFAULT_FOLDER if options.out is None else options.out)
    with run_arguments(options) as arguments:
        verdicts = [row for item in studies.items() for row in _reproduce(*item, folder, arguments)]
    # The verdicts on a few figures must not replace the whole table.
    chosen = "".join(f"-{number:02}" for number in numbers if len(numbers) < len(files))
    _report(verdicts, folder / f"claims{chosen}")


def _study(number: int, file: Path, options: argparse.Namespace) -> Study:
    shipped = Study.from_toml(file)
    study = dataclasses.replace(shipped, **study_changes(options))
    if number == SLOW_FIGURE and not options.figures:
        return dataclasses.replace(study, drops=min(study.drops, shipped.drops))
    return study


def _reproduce(number: int, study: Study, folder: Path, arguments: dict[str, Any]) -> list["Row"]:
    """Runs one figure's study, writes its pictures and data, and returns its verdicts."""
    from cfduplex.paper.claims import CLAIMS
    from cfduplex.paper.verdicts import judge
    from cfduplex.plots._studies import study_figure
    from cfduplex.plots._style import save_figure
    from cfduplex.studies.export import write_rows
    from cfduplex.studies.runner import run_study
    from cfduplex.studies.store import default_folder

    results = run_study(study, default_folder(study, folder / "runs"), **arguments)
    figure, rows, _ = study_figure(results)
    for kind in ("png", "pdf"):
        save_figure(figure, folder / f"{study.name}.{kind}")
    write_rows(folder / f"{study.name}.csv", rows)
    return [judge(number, claim, results) for claim in CLAIMS[number]]


def _report(verdicts: list["Row"], stem: Path) -> None:
    from cfduplex.paper.verdicts import brief, markdown
    from cfduplex.studies.export import write_rows

    write_rows(stem.with_suffix(".csv"), verdicts)
    with replacing(stem.with_suffix(".md")) as file:
        file.write(markdown(verdicts).encode())
    print(brief(verdicts))
    print(f"\nFigures and data: {printable(str(stem.parent))}. {stem.name}.md also gives causes.")
