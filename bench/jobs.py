"""What a whole drop of some typical jobs takes on one thread: python bench/jobs.py"""

from timing import best_seconds, print_hardware, print_table  # isort: skip

import functools
import warnings

import cfduplex as cf

NULLING = {"propagation": "3gpp-umi", "processing": "ppzf", "lsfd": True}
FAIR = {"time_sharing": True, "objective": "proportional"}
CITY = {"propagation": "urban-micro", "scheduler": "auto"}
BOOK = CITY | {"angular_spread_deg": 15, "clustering": "per-pilot", "realizations": 32}
LOCAL = BOOK | {"processing": "lp-mmse", "lsfd": "n-opt"}

# Each job's scenario, and its drops per run.
JOBS = {
    "3GPP links, `ppzf` with LSFD, one slot": (NULLING | {"scheduler": "auto"}, 200),
    "The same, a proportional frame": (NULLING | FAIR, 20),
    "The same, a frame with nobody below TDD": (
        NULLING | {"time_sharing": True, "min_tdd_share": 1},
        10,
    ),
    "The same, 10 s of traffic at 3 files a second and UE": (NULLING | {"arrival_rate_hz": 3}, 2),
    "Urban micro, `mr`, one slot": (CITY, 1000),
    "Urban micro, `mr`, a proportional frame": (CITY | FAIR, 40),
    "Correlated, `mr` with `n-opt`, one slot": (BOOK | {"lsfd": "n-opt"}, 60),
    "Correlated, `lp-mmse` with `n-opt`, one slot": (LOCAL, 30),
    "Correlated, `lp-mmse` with `n-opt`, a proportional frame": (LOCAL | FAIR, 4),
    "Correlated, `p-mmse`, one slot": (BOOK | {"processing": "p-mmse"}, 15),
    "Urban micro, `mr`, a schedule proven best": (CITY | {"scheduler": "optimal"}, 5),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_hardware()
    runs = {
        name: functools.partial(cf.simulate, cf.Scenario(**fields), drops, threads=1)
        for name, (fields, drops) in JOBS.items()
    }
    seconds = best_seconds(runs, rounds=3)
    rows = ([name, f"{1000 * seconds[name] / JOBS[name][1]:.3g}"] for name in JOBS)
    print_table(["Job", "ms per drop"], rows)
