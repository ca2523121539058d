"""A comparison as text: what was held equal, the table and the verdict."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence

from cfduplex._files import text_table
from cfduplex.comparison.findings import Findings
from cfduplex.comparison.systems import (
    CELL_FREE_FD,
    CELLULAR_FD,
    DYNAMIC,
    FIXED_TDD,
    FLOORED,
    PLAIN_TDD,
    TDD,
    Comparison,
)
from cfduplex.comparison.verdict import floor_words, percent, span, verdict
from cfduplex.scenario import Scenario
from cfduplex.settings import levels
from cfduplex.studies.analysis.statistics import Estimate
from cfduplex.what_runs import what_runs

_WIDTH = 100


def report(compared: Comparison, found: Findings) -> str:
    """Paragraphs for the terminal."""
    parts = (
        wrapped(*setup(compared)),
        _table(found),
        wrapped(*_gains(found)),
        wrapped(verdict(found)),
    )
    return "\n\n".join(parts)


def wrapped(*lines: str) -> str:
    """Lines that fit a terminal. A number keeps its percent sign."""
    glued = (line.replace(" %", "\0%") for line in lines)
    wrapper = textwrap.TextWrapper(_WIDTH, "", "  " * (len(lines) > 1), break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, glued)).replace("\0", " ")


def setup(compared: Comparison) -> Iterator[str]:
    """A line on each thing that the numbers depend on."""
    study = compared.study
    scenarios = {case.variant: case.scenario for case in study.cases}
    dynamic = scenarios[DYNAMIC]
    told = dict(line.split(": ", 1) for line in what_runs(dynamic, study.seed))
    nodes = f"{dynamic.num_aps} APs and {dynamic.num_ues} UEs"
    yield f"Network: {nodes}; {told['Propagation']}"
    yield "Cross links: " + re.sub(
        r"^AP-AP (.*), UE-UE \1$", r"AP-AP and UE-UE \1", told["Cross links"]
    )
    yield from (f"{topic}: {told[topic]}" for topic in ("Powers", "Processing", "Modes"))
    yield (
        f"Held equal: {told['All APs together']}, and the UEs of {study.drops:,} drops "
        f"(seed {study.seed})"
    )
    duplex = [
        f"{name.split()[0]} {_arrays(scenarios[name])}"
        for name in (CELL_FREE_FD, CELLULAR_FD)
        if name in scenarios
    ]
    if duplex:
        level = dynamic.self_interference_db
        leak = "no self-interference"
        leak = leak if level in (None, -math.inf) else f"self-interference {level:g} dB"
        yield f"Full duplex: {', '.join(duplex)} antennas, {leak}"
    for name, reason in compared.left_out.items():
        yield f"Left out: {name}, since {reason}"


def _arrays(scenario: Scenario) -> str:
    sets = (scenario.antennas, scenario.tx_antennas or scenario.antennas)
    return f"{scenario.num_aps} x ({' + '.join(levels.span_text(one, 'd') for one in sets)})"


def label(name: str, found: Findings) -> str:
    """A system's name in the table and the picture."""
    if name == FLOORED and found.floors:
        return f"{DYNAMIC}, no UE below {floor_words(found.floors.share, PLAIN_TDD)}"
    if found.files and name in (TDD, FIXED_TDD):
        return f"{TDD}, {'slot by slot' if name == TDD else f'pattern {found.files.pattern:.20}'}"
    return f"{name}, without frames" if name == PLAIN_TDD else name


def digits(value: float, largest: float) -> str:
    """With the decimals that give the largest of its column three digits, and at least one."""
    decimals = 2 - math.floor(math.log10(largest)) if largest > 0 else 1
    return f"{value:.{min(max(decimals, 1), 9)}f}"


def _column(values: Sequence[float], largest: float | None = None) -> list[str]:
    return [digits(value, max(values) if largest is None else largest) for value in values]


def _with_margins(estimates: Sequence[Estimate]) -> list[str]:
    top = max(one.value for one in estimates)
    return [f"{digits(one.value, top)} ± {digits(one.high - one.value, top)}" for one in estimates]


def _table(found: Findings) -> str:
    rows, (what, unit) = found.rows.values(), found.quantity
    top = max(row.mean.value for row in rows)
    columns = {
        f"{unit}, ± 95 % interval": [label(name, found) for name in found.rows],
        what: _with_margins([row.mean for row in rows]),
        "uplink": _column([row.uplink for row in rows], top),
        "downlink": _column([row.downlink for row in rows], top),
        "5th pct. UE": _column([row.weakest for row in rows]),
    }
    if found.files:
        columns["delay (ms)"] = _with_margins([row.delay_ms for row in rows if row.delay_ms])
        columns["carried"] = [percent(row.carried) for row in rows]
    return text_table([*columns], zip(*columns.values(), strict=True))


def _gain(gain: Estimate) -> str:
    return percent(gain.value, "+") + f" ({span(gain)})" * math.isfinite(gain.high)


def _gains(found: Findings) -> Iterator[str]:
    if files := found.files:
        yield f"Gain over TDD: {_gain(found.gain)}; change in delay: {_gain(files.delay_growth)}"
        yield f"Gain over the pattern {files.pattern}: {_gain(files.pattern_gain)}"
        return
    yield f"Gain over TDD: {_gain(found.gain)}"
    if floors := found.floors:
        met = f"; met in {percent(floors.met)} of the drops" * (floors.met < 1)
        yield (
            f"Best gain over plain TDD with no UE below {floor_words(floors.share)}: "
            f"{_gain(floors.gain)}; TDD's own frames: {percent(floors.tdd_gain.value, '+')}{met}"
        )
