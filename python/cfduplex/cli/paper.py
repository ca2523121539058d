"""`cfduplex paper`: reproduces the paper's figures and judges its claims."""

import argparse
import dataclasses
import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfduplex._files import as_path, printable, replacing, text_table
from cfduplex.cli._running import add_run_options, run_arguments, study_changes
from cfduplex.paper import FURTHER_FILES, SLOW_FIGURE, figure_files, figure_number
from cfduplex.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cfduplex.studies.analysis.summary import Row
    from cfduplex.studies.results import StudyResults

DEFAULT_FOLDER = "results/paper"


def add_parser(subparsers: Any) -> None:
    summary = "reproduce the paper's figures and judge its claims; the same command resumes it"
    parser = subparsers.add_parser("paper", help=summary, description=summary)
    parser.add_argument(
        "figures",
        nargs="*",
        metavar="FIGURE",
        help=f"name or number; default: all. Further studies: {', '.join(FURTHER_FILES)}",
    )
    parser.add_argument("--list", action="store_true", help="only list the figures")
    parser.add_argument("--show", action="store_true", help="only print one figure's study file")
    add_run_options(parser, out=DEFAULT_FOLDER)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    files = figure_files()
    words = [word for word in options.figures if word.lower() not in FURTHER_FILES]
    numbers = sorted(set(map(figure_number, words)) if options.figures else files)
    further = [
        file for name, file in FURTHER_FILES.items() if name in map(str.lower, options.figures)
    ]
    if options.show:
        chosen = [files[number] for number in numbers] + further
        if len(chosen) != 1:
            raise ValueError("--show needs one figure, as in: cfduplex paper 5 --show")
        print(chosen[0].read_text(encoding="utf-8"), end="")
        return
    studies = {
        number: _study(files[number], options, may_grow=number != SLOW_FIGURE or bool(words))
        for number in numbers
    }
    others = [_study(file, options, may_grow=True) for file in further]
    if options.list:
        rows = [
            (study.name, study.plot["title"], str(len(study.cases)), f"{study.drops:,}")
            for study in (*studies.values(), *others)
        ]
        print(text_table(("figure", "title", "cases", "drops"), rows, left_columns=2))
        return
    folder = as_path("--out", DEFAULT_FOLDER if options.out is None else options.out)
    with run_arguments(options) as arguments:
        verdicts = [row for item in studies.items() for row in _reproduce(*item, folder, arguments)]
        if verdicts:
            # The verdicts on a few figures must not replace the whole table.
            part = "".join(f"-{number:02}" for number in numbers if len(numbers) < len(files))
            _report(verdicts, folder / f"claims{part}")
        for study in others:
            _run_further(study, folder, arguments)


def _study(file: Path, options: argparse.Namespace, *, may_grow: bool) -> Study:
    shipped = Study.from_toml(file)
    study = dataclasses.replace(shipped, **study_changes(options))
    return study if may_grow else dataclasses.replace(study, drops=min(study.drops, shipped.drops))


def _results(study: Study, folder: Path, arguments: dict[str, Any]) -> "StudyResults":
    from cfduplex.studies.running.runner import run_study
    from cfduplex.studies.running.store import default_folder

    return run_study(study, default_folder(study, folder / "runs"), **arguments)


def _save(figure: "Figure", rows: list["Row"], folder: Path, name: str) -> None:
    from cfduplex.plots._style import save_figure
    from cfduplex.studies.analysis.export import write_rows

    for kind in ("png", "pdf"):
        save_figure(figure, folder / f"{name}.{kind}")
    write_rows(folder / f"{name}.csv", rows)


def _reproduce(number: int, study: Study, folder: Path, arguments: dict[str, Any]) -> list["Row"]:
    """Runs one figure's study, writes its pictures and data, and returns its verdicts."""
    from cfduplex.paper.claims import CLAIMS, THEOREMS
    from cfduplex.paper.measures import cases_of
    from cfduplex.paper.offsets import offset_study
    from cfduplex.paper.verdicts import judge, judge_theorem
    from cfduplex.plots._studies import study_figure

    fitted = _results(study, folder, arguments)
    figure, rows, _ = study_figure(fitted)
    _save(figure, rows, folder, study.name)
    cases = cases_of((claim.measure for claim in CLAIMS[number]), study)
    raised = _results(offset_study(study, cases), folder, arguments)
    return [
        *(judge(number, claim, fitted, raised) for claim in CLAIMS[number]),
        *(judge_theorem(number, theorem) for theorem in THEOREMS.get(number, [])),
    ]


def _run_further(study: Study, folder: Path, arguments: dict[str, Any]) -> None:
    module = importlib.import_module(f"cfduplex.paper.{study.name.replace('-', '_')}")
    results = _results(study, folder, arguments)
    rows = module.summary(results)
    _save(module.picture(rows, results.drops, study.plot["title"]), rows, folder, study.name)
    print(module.brief(rows))
    print(f"\nPicture and data: {printable(str(folder / study.name))}.png, .pdf and .csv")


def _report(verdicts: list["Row"], stem: Path) -> None:
    from cfduplex.paper.verdicts import brief, markdown
    from cfduplex.studies.analysis.export import write_rows

    blank = dict.fromkeys(verdicts[0], "")  # A theorem has no drops or offsets.
    write_rows(stem.with_suffix(".csv"), [blank | row for row in verdicts])
    with replacing(stem.with_suffix(".md")) as file:
        file.write(markdown(verdicts).encode())
    print(brief(verdicts))
    print(f"\nFigures and data: {printable(str(stem.parent))}. {stem.name}.md has each offset.")
