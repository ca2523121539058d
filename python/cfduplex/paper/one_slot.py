"""The picture and the numbers of one-slot.toml: the systems with one set of modes for ever."""

from collections.abc import Callable, Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfduplex._files import text_table
from cfduplex.paper import measures
from cfduplex.plots._style import new_figure
from cfduplex.studies.analysis.summary import Row, interval_columns
from cfduplex.studies.results import StudyResults

# Where the two cuts cross.
CENTRE = {"ap_ap_residual_db": 0, "uplink_share": 0.5}
AXES = {
    "ap_ap_residual_db": "AP-AP gain over path loss (dB)",
    "uplink_share": "Share of uplink UEs",
}
QUANTITIES: dict[str, tuple[str, Callable[..., measures.Measure]]] = {
    "mean_sum_se": ("Mean sum SE", measures.mean),
    "se_5th_percentile": ("5th percentile per UE", measures.weakest_ues),
}
STYLES = {
    "DTDD": ("tab:blue", "o-"),
    "DTDD, fair": ("tab:cyan", "D--"),
    "TDD": ("black", "s-"),
    "cell-free FD": ("tab:orange", "^-"),
    "cellular FD": ("tab:red", "v-"),
}


def summary(results: StudyResults) -> list[Row]:
    """Both quantities of each case, and each over that of TDD on the same drops."""
    rows = []
    for case in results.study.cases:
        processing, system = case.variant.split(": ")
        point = {name: float(getattr(case.scenario, name)) for name in CENTRE}
        row: Row = {"processing": processing, "system": system, **point}
        for name, (_, statistic) in QUANTITIES.items():
            own, tdd = (statistic(one, **point) for one in (case.variant, f"{processing}: TDD"))
            for column, measure in ((name, own), (f"{name}_over_tdd", measures.ratio(own, tdd))):
                row |= interval_columns(column, measures.estimate(measure, results))
        rows.append(row)
    return rows


def _on_cut(rows: list[Row], axis: str | None) -> Iterator[Row]:
    """The rows that differ from the centre in that axis at most."""
    return (row for row in rows if all(row[n] == v for n, v in CENTRE.items() if n != axis))


def _panel(ax: Axes, rows: list[Row], axis: str, name: str) -> None:
    for system, (colour, line) in STYLES.items():
        curve = sorted((r for r in rows if r["system"] == system), key=lambda row: row[axis])
        x, value, low, high = (
            [row[column] for row in curve] for column in (axis, name, f"{name}_low", f"{name}_high")
        )
        ax.plot(x, value, line, color=colour, markersize=4, label=system)
        ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
        ax.set_xticks(x)
    ax.grid(alpha=0.3)


def picture(rows: list[Row], drops: int, title: str) -> Figure:
    """A row of panels for each processing: both quantities along both cuts."""
    schemes = list(dict.fromkeys(row["processing"] for row in rows))
    figure = new_figure((11.5, 2.5 * len(schemes) + 1))
    grid = figure.add_gridspec(len(schemes), len(QUANTITIES) * len(AXES))
    for level, scheme in enumerate(schemes):
        own = [row for row in rows if row["processing"] == scheme]
        for part, (name, (label, _)) in enumerate(QUANTITIES.items()):
            left = figure.add_subplot(grid[level, 2 * part])
            right = figure.add_subplot(grid[level, 2 * part + 1], sharey=left)
            for ax, axis in zip((left, right), AXES, strict=True):
                _panel(ax, list(_on_cut(own, axis)), axis, name)
                ax.set_title(label if level == 0 else "")
                ax.set_xlabel(AXES[axis] if level == len(schemes) - 1 else "")
            left.set_ylim(bottom=0)
            left.set_ylabel(f"{scheme} (bit/s/Hz)")
    lines, names = figure.axes[0].get_legend_handles_labels()
    figure.legend(lines, names, loc="outside lower center", ncols=len(names), frameon=False)
    figure.suptitle(f"{title} ({drops:,} drops, 95 % bands)")
    return figure


def brief(rows: list[Row]) -> str:
    """The centre's numbers, for the terminal."""

    def cell(row: Row, name: str) -> str:
        return f"{row[name]:.2f} [{row[f'{name}_low']:.2f}, {row[f'{name}_high']:.2f}]"

    names = [column for name in QUANTITIES for column in (name, f"{name}_over_tdd")]
    cells = [
        [row["processing"], row["system"], *(cell(row, name) for name in names)]
        for row in _on_cut(rows, None)
    ]
    header = ["processing", "system", "sum SE", "over TDD", "UE 5th", "over TDD"]
    opening = "With half the UEs uplink and no AP-AP cancellation, in bit/s/Hz [95 % interval]:"
    return f"{opening}\n{text_table(header, cells, left_columns=2)}"
