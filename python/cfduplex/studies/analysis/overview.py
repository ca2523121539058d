"""What a StudyResults prints as: a few cases' mean sum SE, as text or as a notebook's table."""

import html
from pathlib import Path
from typing import NamedTuple

from cfduplex._files import printable, text_table
from cfduplex.studies.analysis.drops import Stored
from cfduplex.studies.analysis.summary import references, with_margin
from cfduplex.studies.definition.cases import cell, cell_text
from cfduplex.studies.study import swept_fields

MOST_CASES = 12
# Printing must stay quick, and this many take about a second to read.
MOST_DROPS = 10**7


class Overview(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str

    def text(self) -> str:
        table = [text_table(self.header, self.rows)] if self.rows else []
        return "\n".join([printable(self.title), *table, printable(self.note)])

    def html(self) -> str:
        def tagged(tag: str, *texts: str) -> str:
            # A notebook would set what stands between two dollar signs as a formula.
            safe = (html.escape(printable(t)).replace("$", "<span>$</span>") for t in texts)
            return "".join(f"<{tag}>{text}</{tag}>" for text in safe)

        body = "".join(f"<tr>{tagged('td', *row)}</tr>" for row in self.rows)
        head = f"<thead><tr>{tagged('th', *self.header)}</tr></thead>"
        table = f"<table>{head}<tbody>{body}</tbody></table>" if self.rows else ""
        return tagged("p", self.title) + table + tagged("p", self.note)


def of_results(folder: Path, stored: Stored) -> Overview:
    study = stored.study
    title = f"<StudyResults in {str(folder)!r}: {study!r}>"
    cases = study.cases[: min(MOST_CASES, MOST_DROPS // study.drops)]
    fields, compared = swept_fields(study), references(study.cases)
    header = ["variant", *fields, "mean sum SE"]
    try:
        rows = [
            [
                case.variant,
                *(cell_text(cell(case, field)) for field in fields),
                with_margin(stored.drops[case].mean("sum_se")),
            ]
            for case in cases
        ]
        if any(compared[case] for case in cases):
            header.append("difference")
            for row, case in zip(rows, cases, strict=True):
                other = compared[case]
                difference = other and stored.drops[case].minus(stored.drops[other], "sum_se")
                row.append(with_margin(difference, "+") if difference else "")
        header.append("unserved")
        for row, case in zip(rows, cases, strict=True):
            row.append(f"{100 * stored.drops[case].mean('unserved_share').value:.1f} %")
    except ValueError as error:  # The folder has changed, but printing must not fail.
        return Overview(title, header, [], str(error))
    units = "bit/s/Hz, ± the 95 % interval. " if rows else ""
    rest = f"all {len(study.cases):,} cases" if len(cases) < len(study.cases) else "more statistics"
    return Overview(title, header, rows, f"{units}summary() has {rest}.")
