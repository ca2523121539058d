"""Judges claims against results, and writes the table of verdicts."""

import dataclasses
import math
from collections.abc import Iterable

from cfduplex._files import text_table
from cfduplex.paper.measures import Measure, estimate
from cfduplex.studies.results import StudyResults
from cfduplex.studies.statistics import Estimate
from cfduplex.studies.summary import Row, interval_columns

Range = tuple[float, float]

# One reading of the paper's words, for every claim: "matches" and "is like".
CLOSE = 0.02
SIMILAR = 0.1


def at_least(value: float) -> Range:
    return value, math.inf


def at_most(value: float) -> Range:
    return -math.inf, value


def about(value: float) -> Range:
    return (1 - SIMILAR) * value, (1 + SIMILAR) * value


ABOVE = at_least(1)
WELL_ABOVE = at_least(1 + SIMILAR)
WELL_BELOW = at_most(1 - SIMILAR)


@dataclasses.dataclass(frozen=True)
class Claim:
    """A statement of the paper, as a number that must lie in a range.

    Attributes:
        text: The statement.
        measured: What the number is.
        measure: How to get it from the figure's results.
        accepted: The range in which the statement holds.
        cause: Why it fails, if it does. Its {} stand for the numbers of `evidence`.
        is_fitted: Whether a parameter was chosen to make it hold.
    """

    text: str
    measured: str
    measure: Measure
    accepted: Range
    cause: str = "Unexplained."
    evidence: tuple[Measure, ...] = ()
    is_fitted: bool = False


def verdict(found: Estimate, accepted: Range) -> str:
    """A claim holds or fails only if the whole interval agrees."""
    if accepted[0] <= found.low and found.high <= accepted[1]:
        return "holds"
    return "fails" if found.high < accepted[0] or found.low > accepted[1] else "undecided"


def judge(figure: int, claim: Claim, results: StudyResults) -> Row:
    """One row of the table."""
    found = estimate(claim.measure, results)
    outcome, cause = verdict(found, claim.accepted), ""
    if outcome == "fails":
        cause = claim.cause.format(*(estimate(one, results).value for one in claim.evidence))
    return {
        "figure": figure,
        "claim": claim.text,
        "measured": claim.measured,
        **interval_columns("value", found),
        "accepted_low": claim.accepted[0],
        "accepted_high": claim.accepted[1],
        "drops": results.drops,
        "verdict": outcome + " (fitted)" * claim.is_fitted,
        "cause": cause,
    }


def _ours(row: Row) -> str:
    value, low, high = row["value"], row["value_low"], row["value_high"]
    digits = 4 if 0 < high - low < CLOSE * abs(value) else 3
    return f"{value:#.{digits}g} [{low:#.{digits}g}, {high:#.{digits}g}]"


def _accepted(row: Row) -> str:
    low, high = row["accepted_low"], row["accepted_high"]
    if math.isinf(high - low):
        return f"≥ {low:.3g}" if math.isinf(high) else f"≤ {high:.3g}"
    return f"{low:.3g} to {high:.3g}"


def markdown(rows: Iterable[Row]) -> str:
    """The whole table."""
    lines = [
        "| Figure | Claim | Measured | Holds if | Ours [95 % interval] | Verdict |",
        "|---|---|---|---|---|---|",
    ]
    for row in rows:
        outcome = f"**{row['verdict']}.** {row['cause']}" if row["cause"] else row["verdict"]
        cells = [row["figure"], row["claim"], row["measured"], _accepted(row), _ours(row), outcome]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines) + "\n"


def brief(rows: Iterable[Row]) -> str:
    """The table for the terminal."""
    header = ["figure", "verdict", "ours [95 % interval]", "holds if", "claim"]
    cells = [[str(r["figure"]), r["verdict"], _ours(r), _accepted(r), r["claim"]] for r in rows]
    return text_table(header, cells, left_columns=len(header))
