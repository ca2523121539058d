"""The picture and the numbers of realistic.toml: does dynamic TDD pay?"""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfduplex._files import text_table
from cfduplex.comparison.findings import Sample
from cfduplex.plots._style import new_figure
from cfduplex.studies.analysis.statistics import Estimate
from cfduplex.studies.analysis.summary import Row, interval_columns
from cfduplex.studies.results import StudyResults

_DYNAMIC = "dynamic TDD"
_LEAD_TITLES = {"fair": "Proportionally fair frames", "no loss": "No UE below plain TDD"}
_FILE_STYLES = (("tab:blue", "o-"), ("tab:blue", "o--"), ("black", "s-"), ("black", "s--"))


def summary(results: StudyResults) -> list[Row]:
    """Each case's mean sum SE or file throughput, and its lead over TDD with the same goal."""
    rows = []
    for case in results.study.cases:
        processing, _, rest = case.variant.partition(": ")
        system, goal = rest.split(", ")
        rate_hz, has_files = case.scenario.arrival_rate_hz, goal == "files"
        tdd = results.study.case(f"{processing}: TDD, {goal}", arrival_rate_hz=rate_hz)
        ours, theirs = (Sample.of(results.result(one)) for one in (case, tdd))
        lead = Estimate(*(100 * share for share in ours.gain_over(theirs)))
        rows.append(
            {
                "processing": processing,
                "system": system,
                "goal": goal,
                "ap_ap_residual_db": case.scenario.ap_ap_residual_db,
                "arrival_rate_hz": rate_hz,
                "unit": "Mbit/s" if has_files else "bit/s/Hz",
                **interval_columns("mean", ours.mean()),
                **interval_columns("lead_percent", lead),
                "ue_5th_percentile": ours.weakest,
            }
        )
    return rows


def _curve(ax: Axes, rows: list[Row], x: str, y: str, label: str, colour: str, line: str) -> None:
    steps, value, low, high = ([row[n] for row in rows] for n in (x, y, f"{y}_low", f"{y}_high"))
    ax.plot(steps, value, line, color=colour, markersize=4, label=label)
    ax.fill_between(steps, low, high, color=colour, alpha=0.15, linewidth=0)
    ax.set_xticks(steps)


def _grouped(rows: list[Row], column: str, goal: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if row["goal"] == goal:
            groups.setdefault(row[column], []).append(row)
    return groups


def picture(rows: list[Row], drops: int, title: str) -> Figure:
    """The lead over the AP-AP link for both goals, and the file throughput over the load."""
    figure = new_figure((11.5, 3.9))
    fair, no_loss, files = figure.subplots(1, 3)
    no_loss.sharey(fair)
    dynamic = [row for row in rows if row["system"] == _DYNAMIC]
    for ax, (goal, heading) in zip((fair, no_loss), _LEAD_TITLES.items(), strict=True):
        schemes = _grouped(dynamic, "processing", goal).items()
        for (name, curve), colour in zip(
            schemes, ("tab:blue", "tab:orange", "tab:green"), strict=True
        ):
            _curve(ax, curve, "ap_ap_residual_db", "lead_percent", name, colour, "o-")
        ax.axhline(0, color="black", linewidth=0.8)
        ax.set(
            title=heading,
            xlabel="AP-AP link over that of 3GPP (dB)",
            ylabel="Lead over TDD in sum SE (%)",
        )
    for (name, curve), style in zip(
        _grouped(rows, "system", "files").items(), _FILE_STYLES, strict=True
    ):
        _curve(files, curve, "arrival_rate_hz", "mean", name, *style)
    files.set(
        title="Bursty traffic, zero forcing",
        xlabel="Files of 0.5 MB a second and UE",
        ylabel="File throughput (Mbit/s)",
        ylim=(0, None),
    )
    for ax in (fair, no_loss, files):
        ax.grid(alpha=0.3)
        ax.legend(frameon=False, fontsize=8)
    figure.suptitle(f"{title} ({drops:,} drops, 95 % bands)")
    return figure


def brief(rows: list[Row]) -> str:
    """The frames at two strengths of the AP-AP link, and the files at one load."""

    def cells(row: Row) -> list[str]:
        margin = row["lead_percent_high"] - row["lead_percent"]
        is_swept = row["system"] == _DYNAMIC and row["ap_ap_residual_db"]
        return [
            row["processing"],
            row["goal"],
            row["system"] + f" at {row['ap_ap_residual_db']:+g} dB" * bool(is_swept),
            f"{row['mean']:.1f}",
            f"{row['lead_percent']:+.1f} ± {margin:.1f} %" * (row["system"] != "TDD"),
            f"{row['ue_5th_percentile']:.2f}",
        ]

    shown = (
        r for r in rows if r["ap_ap_residual_db"] in (0, 20) and r["arrival_rate_hz"] in (None, 3)
    )
    header = ["processing", "goal", "system", "mean", "over TDD", "UE 5th"]
    notes = (
        "mean: sum SE in bit/s/Hz, or for files their throughput in Mbit/s at 3 a second and UE.\n"
        "over TDD: with the same goal; ± gives the 95 % interval. dB: added to the AP-AP link."
    )
    return f"{text_table(header, [*map(cells, shown)], left_columns=3)}\n\n{notes}"
