"""The table of settings in words. `python -m cfduplex.settings.manual PAGE` updates the manual."""

import itertools
import sys
from pathlib import Path

from cfduplex.evaluation import Lsfd
from cfduplex.settings.setting import Setting
from cfduplex.settings.table import SETTINGS, choices_of, range_text

MARK = "<!-- The rest is written by: python -m cfduplex.settings.manual docs/reference.md -->\n"


def default_text(row: Setting) -> str:
    """The default, or what its absence stands for."""
    value = row.fallback if row.default is None else row.default
    if isinstance(value, float):
        return f"{value:.4g}"
    return "none" if value is None else str(value)


def values_text(row: Setting) -> str:
    """The values that a field takes, with their unit."""
    names = ("False", "True", "n-opt") if row.annotation is Lsfd else choices_of(row.name)
    parts = [f"`{name}`" for name in names]
    parts += ["a function"] * bool(row.call)
    parts += [f"rows of ({', '.join(row.columns)})"] * bool(row.columns)
    parts += ["a row per {} and a column per {}, in".format(*row.matrix)] if row.matrix else []
    parts += [range_text(row.within).removeprefix("from ")] if row.within else []
    return f"{', '.join(parts)} {row.unit}".strip() + f"; or one per {row.each}" * bool(row.each)


def tables() -> str:
    """One Markdown table per group."""
    lines = []
    for group, rows in itertools.groupby(SETTINGS.values(), lambda row: row.group):
        lines += [
            f"\n### {group}\n",
            "| Field | Meaning | Default | Values | Needs |",
            "|---" * 5 + "|",
        ]
        for row in rows:
            needs = "; ".join(condition.needs for condition in row.conditions)
            cells = (f"`{row.name}`", row.help, default_text(row), values_text(row), needs)
            lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    page = Path(sys.argv[1])
    introduction = page.read_text(encoding="utf-8").partition(MARK)[0]
    page.write_text(introduction + MARK + tables(), encoding="utf-8")
