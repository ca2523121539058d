"""Whole drops on one thread, in turns with a release.

python bench/against_release.py [NAME ...]

See release.py for the environment that it needs.
"""

from timing import print_hardware, print_table  # isort: skip

import sys

from release import seconds_in_turns

URBAN = "propagation='urban-micro'"
BOOK = f"{URBAN}, angular_spread_deg=15, clustering='per-pilot'"
LOCAL = f"{BOOK}, processing='lp-mmse', lsfd='n-opt', realizations=32"
FLIP = "scheduler='flip'"
AUTO = "scheduler='auto'"
REALISTIC = {
    "lp-mmse": LOCAL,
    "lsfd": f"{BOOK}, lsfd='n-opt'",
    "p-mmse": f"{BOOK}, processing='p-mmse', realizations=32",
}

# Our scenario's keywords, the release's, and the drops per run.
CASES = {
    "greedy": ("", "", 1000),
    "flip": (f"{URBAN}, {FLIP}", f"{URBAN}, {FLIP}", 1000),
    "mmse": ("processing='mmse'", "processing='mmse'", 20),
    "lp-mmse": (LOCAL, LOCAL, 20),
    "ppzf": (f"{URBAN}, {FLIP}, processing='ppzf'", f"{URBAN}, {FLIP}", 1000),
    **{f"auto-{name}": (f"{one}, {AUTO}", f"{one}, {FLIP}", 6) for name, one in REALISTIC.items()},
}


def row(name: str) -> list[str]:
    *scenarios, drops = CASES[name]
    statements = (f"cf.simulate(cf.Scenario({one}), {drops}, threads=1)" for one in scenarios)
    setup = "import warnings; warnings.simplefilter('ignore')"
    ours, theirs = seconds_in_turns(*statements, setup=setup, rounds=15 if drops > 10 else 6)
    times = (f"{seconds / drops * 1e3:.3g} ms" for seconds in (ours, theirs))
    return [name, *times, f"{theirs / ours:.3g}"]


if __name__ == "__main__":
    print_hardware()
    print_table(["Case", "Ours", "The release's", "Times faster"], map(row, sys.argv[1:] or CASES))
