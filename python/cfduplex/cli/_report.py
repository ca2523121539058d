"""What `cfduplex run` says about a study beside its table."""

from collections.abc import Iterator, Sequence

from cfduplex.studies.analysis.summary import Row
from cfduplex.studies.definition.cases import Case, cell_text
from cfduplex.studies.study import Study
from cfduplex.what_runs import what_runs

MOST_DESCRIBED_CASES = 40
MOST_FORMS = 3


def what_ran(study: Study) -> Iterator[str]:
    """Each topic of `what_runs` in one line, or in a few where the cases differ in it."""
    cases = _telling_cases(study.cases)
    described = [what_runs(case.scenario, study.seed) for case in cases]
    for lines in zip(*described, strict=True):
        forms: dict[str, list[Case]] = {}
        for case, line in zip(cases, lines, strict=True):
            topic, _, text = line.partition(": ")
            forms.setdefault(text, []).append(case)
        if len(forms) == 1:
            yield lines[0]
            continue
        shown = list(forms)
        if len(forms) > MOST_FORMS:
            # The longest carries any advice.
            shown = [shown[0], max(reversed(shown[1:]), key=len)]
        for text in shown:
            rest = "; other cases differ" * (len(shown) < len(forms) and text == shown[-1])
            yield f"{topic} ({_common_name(forms[text], cases)}): {text}{rest}"


def _telling_cases(cases: Sequence[Case]) -> list[Case]:
    """The two ends of the numeric sweeps, for each variant and each choice of names."""
    groups: dict[tuple[object, ...], list[Case]] = {}
    for case in cases:
        names = (value for value in case.point.values() if isinstance(value, str | bool))
        groups.setdefault((case.variant, *names), []).append(case)
    firsts, lasts = ([group[end] for group in groups.values()] for end in (0, -1))
    return list(dict.fromkeys(firsts + lasts))[:MOST_DESCRIBED_CASES]


def _common_name(alike: list[Case], cases: list[Case]) -> str:
    """What sets those cases apart from the others."""
    variants = list(dict.fromkeys(case.variant for case in alike))
    names = variants[:3] + ["..."] * (len(variants) > 3)
    if len(variants) == len({case.variant for case in cases}):
        names = []
    for field, value in alike[0].point.items():
        steps = {case.point.get(field) for case in cases if case.variant in variants}
        if len(steps) > 1 and all(case.point.get(field) == value for case in alike):
            names.append(f"{field} = {cell_text(value)}")
    return ", ".join(names) or f"as in {alike[0]}"


def power_control_notes(study: Study, rows: Sequence[Row]) -> Iterator[str]:
    """A line if power control did not converge in some drops."""
    rates = {case: row["power_converged_rate"] for case, row in zip(study.cases, rows, strict=True)}
    short = {case: 1 - rate for case, rate in rates.items() if rate is not None and rate < 1}
    if not short:
        return
    worst = max(short, key=short.__getitem__)
    where = f" of ({worst})" if len(rows) > 1 else ""
    others = f", and in some of {len(short) - 1} more cases" if len(short) > 1 else ""
    yield (
        f"Power control did not converge in {100 * short[worst]:.3g} % of the drops{where}"
        f"{others}; an export has each drop's power_converged and power_gap."
    )
