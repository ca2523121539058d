"""The comparison table: one row of statistics for each case."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from cfduplex._files import text_table
from cfduplex._outputs import OUTPUTS
from cfduplex.settings.conditions import has_traffic
from cfduplex.studies.analysis import statistics
from cfduplex.studies.analysis.drops import CaseDrops, Stored
from cfduplex.studies.analysis.statistics import Estimate
from cfduplex.studies.definition.cases import Case, Cell, cell, cell_text
from cfduplex.studies.study import Study, swept_fields

Row = dict[str, Any]


def case_columns(study: Study) -> dict[Case, dict[str, Cell]]:
    """The columns that name each case in every table."""
    fields = swept_fields(study)
    return {
        case: {"variant": case.variant, **{field: cell(case, field) for field in fields}}
        for case in study.cases
    }


def interval_columns(name: str, estimate: Estimate | None) -> Row:
    """An estimate as three columns."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate or [None] * 3, strict=True))


def summary_rows(stored: Stored) -> Iterator[Row]:
    """What does not apply to a case is None."""
    held = functools.lru_cache(maxsize=2)(lambda case: stored.drops[case].held())
    compared = references(stored.study.cases)
    for case, columns in case_columns(stored.study).items():
        reference = held(compared[case]) if compared[case] else None
        yield {**columns, **_statistics(held(case), reference)}


def references(cases: Sequence[Case]) -> dict[Case, Case | None]:
    """The first variant's case at the same point; with one variant, the first case."""
    if cases[0].variant == cases[-1].variant:
        return {case: None if case is cases[0] else cases[0] for case in cases}
    first = {tuple(case.point.values()): case for case in cases if case.variant == cases[0].variant}
    return {
        case: None
        if case.variant == cases[0].variant
        else first.get(tuple(cell(case, field) for field in cases[0].point))
        for case in cases
    }


def _statistics(drops: CaseDrops, reference: CaseDrops | None) -> Row:
    levels = [statistics.LEVELS[name] for name in ("median", "90%-likely")]
    median, likely = drops.quantiles("sum_se", levels)
    # Without a bound there was no proof to attempt, or power control has voided it.
    has_proof = any(np.isfinite(bounds).any() for bounds in drops.recorded("upper_bound"))
    return {
        "drops": drops.count,
        **interval_columns("mean_sum_se", drops.mean("sum_se")),
        **interval_columns("median_sum_se", median),
        **interval_columns("likely90_sum_se", likely),
        "mean_ul_sum_se": drops.mean("ul_sum_se").value,
        "mean_dl_sum_se": drops.mean("dl_sum_se").value,
        "se_5th_percentile": drops.quantiles("se", [statistics.LEVELS["95%-likely"]])[0].value,
        "jain_index": drops.mean("jain_index").value,
        "proof_rate": _recorded_mean(drops, "is_optimal") if has_proof else None,
        "reference": reference and str(reference.case),
        **interval_columns("difference", drops.minus(reference, "sum_se") if reference else None),
        "power_converged_rate": _recorded_mean(drops, "power_converged"),
        "unserved_share": drops.mean("unserved_share").value,
        "mean_lowest_se": drops.mean("lowest_se").value,
        "mean_geometric_mean_se": drops.mean("geometric_mean_se").value,
        "meets_min_se_rate": _recorded_mean(drops, "meets_min_se"),
        **_traffic(drops, reference),
        "mean_consumed_power_w": _recorded_mean(drops, "consumed_power_w"),
        "mean_energy_efficiency": _recorded_mean(drops, "energy_efficiency"),
    }


def _traffic(drops: CaseDrops, reference: CaseDrops | None) -> Row:
    def has(name: str, of: CaseDrops) -> bool:
        return has_traffic(of.case.scenario) and of.has(name)

    def mean(name: str) -> Estimate | None:
        return drops.mean(name) if has(name, drops) else None

    rate, lead = mean("file_throughput_mbps"), None
    if rate and reference and has("file_throughput_mbps", reference):
        lead = drops.minus(reference, "file_throughput_mbps")
    others = ("ul_delay_p95_ms", "dl_delay_p95_ms", "carried_share", "busy_share")
    return {
        **interval_columns("file_throughput_mbps", rate),
        **interval_columns("file_throughput_difference", lead),
        **interval_columns("mean_delay_ms", mean("mean_delay_ms")),
        **{name: (found := mean(name)) and found.value for name in others},
    }


def _recorded_mean(drops: CaseDrops, name: str) -> float | None:
    """An output's mean, or how often it is true, among the drops that record it."""
    if not OUTPUTS[name].is_recorded(drops.case.scenario):
        return None
    counts = [(part.sum().item(), len(part)) for part in drops.recorded(name)]
    return sum(count for count, _ in counts) / sum(size for _, size in counts) if counts else None


def with_margin(estimate: Estimate, sign: str = "") -> str:
    """An estimate as "value ± margin", with the digits that the margin calls for."""
    margin = estimate.high - estimate.value
    decimals = min(6, max(2, -math.floor(math.log10(margin)))) if 0 < margin < math.inf else 2
    return f"{estimate.value:{sign}.{decimals}f} ± {margin:.{decimals}f}"


def _with_margin(row: Row, name: str, sign: str = "") -> str:
    return with_margin(Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"]), sign)


def _percent(row: Row, name: str) -> str:
    return f"{100 * row[name]:.1f} %"


def _share(row: Row, name: str) -> str:
    return f"{100 * row[name] / row['mean_sum_se']:.1f} %" if row["mean_sum_se"] else "-"


# The column that each needs, its heading in the wide and in the tall table, and its text.
_SHOWN: list[tuple[str, str, str, Callable[[Row, str], str]]] = [
    ("mean_sum_se", "mean", "mean sum SE", _with_margin),
    ("difference", "difference", "", lambda row, key: _with_margin(row, key, "+")),
    ("median_sum_se", "median", "median sum SE", lambda row, key: f"{row[key]:.2f}"),
    ("likely90_sum_se", "90%-likely", "90%-likely sum SE", lambda row, key: f"{row[key]:.2f}"),
    ("mean_ul_sum_se", "uplink", "uplink share", _share),
    ("mean_dl_sum_se", "downlink", "downlink share", _share),
    ("se_5th_percentile", "UE 5th", "5th percentile of UE SE", lambda row, key: f"{row[key]:#.3g}"),
    ("unserved_share", "unserved", "UEs unserved", _percent),
    ("jain_index", "Jain", "Jain's index", lambda row, key: f"{row[key]:.3f}"),
    ("meets_min_se_rate", "floors met", "drops with floors met", _percent),
    ("mean_energy_efficiency", "Mbit/J", "energy efficiency (Mbit/J)", lambda r, k: f"{r[k]:.3g}"),
    ("proof_rate", "proved", "proved optimal", _percent),
]
# With traffic, an SE says little more than what was offered.
_SHOWN_OF_TRAFFIC: list[tuple[str, str, str, Callable[[Row, str], str]]] = [
    ("file_throughput_mbps", "file Mbit/s", "file throughput (Mbit/s)", _with_margin),
    ("file_throughput_difference", "difference", "", lambda row, key: _with_margin(row, key, "+")),
    ("mean_delay_ms", "delay ms", "mean delay (ms)", _with_margin),
    ("ul_delay_p95_ms", "uplink 95th", "95th percentile, uplink (ms)", lambda r, k: f"{r[k]:.1f}"),
    (
        "dl_delay_p95_ms",
        "downlink 95th",
        "95th percentile, downlink (ms)",
        lambda r, k: f"{r[k]:.1f}",
    ),
    ("carried_share", "carried", "load carried", _percent),
    ("busy_share", "busy", "busy slots", _percent),
]


def summary_text(study: Study, rows: list[Row]) -> str:
    """The rows as a table for the terminal, with a line on how to read it."""
    is_all_traffic = all(row["busy_share"] is not None for row in rows)
    offered = [*(_SHOWN[:1] if is_all_traffic else _SHOWN), *_SHOWN_OF_TRAFFIC]
    shown = [column for column in offered if any(row[column[0]] is not None for row in rows)]
    cells = [
        ["" if row[key] is None else text(row, key) for key, *_, text in shown] for row in rows
    ]
    units = "SEs are in bit/s/Hz; ± gives the 95 % confidence interval."
    if len(rows) == 1:
        first, *rest = zip((tall for _, _, tall, _ in shown), cells[0], strict=True)
        return f"{text_table(first, rest, left_columns=2)}\n\n{units}"
    names = ["variant"] * bool(study.variants) + swept_fields(study)
    table = text_table(
        names + [wide for _, wide, _, _ in shown],
        [
            [cell_text(row[name]) for name in names] + line
            for row, line in zip(rows, cells, strict=True)
        ],
        left_columns=bool(study.variants),
    )
    notes = f"{units} UE 5th: the SE that 95 % of UEs reach. unserved: UEs that get nothing."
    if is_all_traffic:
        notes = f"{units} mean: the sum SE carried. 95th: the 95th percentile of the delay in ms."
    if any(row["reference"] for row in rows):
        base = repr(rows[0]["variant"]) if len(study.variants) > 1 else "the first row"
        compared = "file throughput" if is_all_traffic else "sum SE"
        notes += f"\ndifference: mean {compared} minus that of {base}, paired drop by drop."
    return f"{table}\n\n{notes}"
