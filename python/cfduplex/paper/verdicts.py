"""Judges claims against results, and writes the table of verdicts."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Sequence

from cfduplex._files import text_table
from cfduplex.paper.measures import Measure, estimate
from cfduplex.paper.offsets import OFFSETS_DB, variant_name
from cfduplex.studies.analysis.statistics import Estimate
from cfduplex.studies.analysis.summary import Row, interval_columns
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.results import StudyResults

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
        cause: Why it fails at 0 dB, if it does. Its {} stand for the numbers of `evidence`.
        is_fitted: Whether a parameter was chosen to make it hold.
    """

    text: str
    measured: str
    measure: Measure
    accepted: Range
    cause: str = ""
    evidence: tuple[Measure, ...] = ()
    is_fitted: bool = False


@dataclasses.dataclass(frozen=True)
class Theorem:
    """A statement about all networks, with a number from one on which it may fail."""

    text: str
    measured: str
    compute: Callable[[], float]
    accepted: Range


def verdict(found: Estimate, accepted: Range) -> str:
    """A claim holds or fails only if the whole interval agrees."""
    if accepted[0] <= found.low and found.high <= accepted[1]:
        return "holds"
    return "fails" if found.high < accepted[0] or found.low > accepted[1] else "undecided"


def holding_ranges(found: Sequence[Estimate], accepted: Range) -> list[str]:
    """Where among OFFSETS_DB a claim holds.

    A number that is below the accepted range at one offset and above it at the next passes through
    it in between, so that counts too.
    """
    holds = [verdict(one, accepted) == "holds" for one in found]
    ranges = []
    for is_run, run in itertools.groupby(range(len(found)), holds.__getitem__):
        steps = list(run)
        first, last = OFFSETS_DB[steps[0]], OFFSETS_DB[steps[-1]]
        if is_run:
            ranges.append(f"at {first} dB" if first == last else f"from {first} to {last} dB")
            continue
        decided = [step for step in steps if verdict(found[step], accepted) == "fails"]
        ranges += [
            f"between {OFFSETS_DB[before]} and {OFFSETS_DB[after]} dB"
            for before, after in itertools.pairwise(decided)
            if (found[before].high < accepted[0]) != (found[after].high < accepted[0])
        ]
    return ranges


def overall_verdict(found: Sequence[Estimate], accepted: Range) -> str:
    """From the estimate at each of OFFSETS_DB."""
    verdicts = {verdict(one, accepted) for one in found}
    if verdicts == {"holds"}:
        return "holds throughout"
    if ranges := holding_ranges(found, accepted):
        return "holds " + " and ".join(ranges)
    return "holds nowhere" if verdicts == {"fails"} else "undecided"


def _row(figure: int, claim: Claim | Theorem, found: Estimate) -> Row:
    return {
        "figure": figure,
        "claim": claim.text,
        "measured": claim.measured,
        **interval_columns("value", found),
        "accepted_low": claim.accepted[0],
        "accepted_high": claim.accepted[1],
    }


def judge(figure: int, claim: Claim, fitted: StudyResults, raised: StudyResults) -> Row:
    """One row of the table, from the figure's results and those of its `offset_study`."""

    def at(offset_db: int) -> Estimate:
        def find(variant: str, **point: float) -> Case:
            return raised.study.case(variant_name(fitted.study.case(variant, **point), offset_db))

        return estimate(claim.measure, raised, find)

    found = [estimate(claim.measure, fitted), *map(at, OFFSETS_DB[1:])]
    outcome, cause = verdict(found[0], claim.accepted), ""
    if outcome == "fails":
        cause = claim.cause.format(*(estimate(one, fitted).value for one in claim.evidence))
    row = _row(figure, claim, found[0]) | {
        "drops": fitted.drops,
        "verdict": overall_verdict(found, claim.accepted) + " (fitted)" * claim.is_fitted,
        "cause": cause,
        "verdict_0_db": outcome,
        "offset_drops": raised.drops,
    }
    for offset_db, one in zip(OFFSETS_DB[1:], found[1:], strict=True):
        row[f"verdict_{offset_db}_db"] = verdict(one, claim.accepted)
        row |= interval_columns(f"value_{offset_db}_db", one)
    return row


def judge_theorem(figure: int, theorem: Theorem) -> Row:
    """A row without drops and offsets, since no parameter can change it."""
    value = theorem.compute()
    found = Estimate(value, value, value)
    is_refuted = verdict(found, theorem.accepted) == "fails"
    return _row(figure, theorem, found) | {"verdict": "refuted" if is_refuted else "undecided"}


def _ours(row: Row) -> str:
    value, low, high = row["value"], row["value_low"], row["value_high"]
    digits = 4 if 0 < high - low < CLOSE * abs(value) else 3
    return f"{value:#.{digits}g} [{low:#.{digits}g}, {high:#.{digits}g}]"


def _accepted(row: Row) -> str:
    low, high = row["accepted_low"], row["accepted_high"]
    if math.isinf(high - low):
        return f"≥ {low:.3g}" if math.isinf(high) else f"≤ {high:.3g}"
    return f"{low:.3g} to {high:.3g}"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows)
    )


def markdown(rows: Sequence[Row]) -> str:
    """The claims that depend on the parameters, and then those that do not."""
    marks = {"holds": "**{}**", "fails": "{}", "undecided": "({})"}

    def head(row: Row) -> list[object]:
        return [row["figure"], row["claim"], row["measured"], _accepted(row)]

    def values(row: Row) -> list[str]:
        texts = [_ours(row), *(f"{row[f'value_{db}_db']:#.3g}" for db in OFFSETS_DB[1:])]
        return [
            marks[row[f"verdict_{db}_db"]].format(text)
            for db, text in zip(OFFSETS_DB, texts, strict=True)
        ]

    header = ["Figure", "Claim", "Measured", "Holds if"]
    offsets = ["0 dB [95 % interval]", *(f"+{db} dB" for db in OFFSETS_DB[1:])]
    text = (
        "# Claims\n\nEach offset is added to all powers; 0 dB is the fitted point. A value is bold "
        "where the claim holds,\nand in parentheses where its interval leaves that undecided. The "
        "CSV file has all intervals.\n\n"
    ) + _table(
        [*header, *offsets, "Verdict", "Why it fails at 0 dB"],
        (
            [*head(row), *values(row), row["verdict"], row["cause"]]
            for row in rows
            if "drops" in row
        ),
    )
    exact = [[*head(r), f"{r['value']:#.3g}", r["verdict"]] for r in rows if "drops" not in r]
    if exact:
        text += "\n## What no parameter can change\n\nOne network of three APs decides these.\n\n"
        text += _table([*header, "Ours", "Verdict"], exact)
    return text


def brief(rows: Iterable[Row]) -> str:
    """The table for the terminal."""
    header = ["figure", "verdict", "at 0 dB [95 % interval]", "holds if", "claim"]
    cells = [[str(r["figure"]), r["verdict"], _ours(r), _accepted(r), r["claim"]] for r in rows]
    return text_table(header, cells, left_columns=len(header))
