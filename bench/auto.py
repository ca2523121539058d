"""The scheduler `auto`: its quality against `flip`, and its cost in a large network.

python bench/auto.py [quality] [large]

against_release.py times it at the default size.
"""

from timing import best_seconds, print_hardware, print_table  # isort: skip

import resource
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import cfduplex as cf

DROPS = 20
BOOK = {"angular_spread_deg": 15, "clustering": "per-pilot"}
SAMPLED = {"realizations": 32}
QUALITY = {
    "`mr`, `n-opt`": BOOK | {"lsfd": "n-opt"},
    "`ppzf`, LSFD": {"processing": "ppzf", "lsfd": True},
    "`lp-mmse`, `n-opt`": BOOK | SAMPLED | {"processing": "lp-mmse", "lsfd": "n-opt"},
    "`p-mmse`": BOOK | SAMPLED | {"processing": "p-mmse"},
    "`p-mmse`, clusters of 8": SAMPLED | {"processing": "p-mmse", "cluster_size": 8},
    "`c-mmse`": SAMPLED | {"processing": "c-mmse"},
    "`mmse`": SAMPLED | {"processing": "mmse"},
}
CLUSTERS = {"cluster_size": 8}
LARGE = {
    "`mr`": CLUSTERS,
    "`mr`, LSFD": CLUSTERS | {"lsfd": True},
    "`ppzf`, LSFD": CLUSTERS | {"processing": "ppzf", "lsfd": True},
    **{
        f"`{name}`": CLUSTERS | SAMPLED | {"processing": name}
        for name in ("l-mmse", "lp-mmse", "c-mmse", "p-mmse", "p-rzf")
    },
    "`mmse`": SAMPLED | {"processing": "mmse"},
}


def mean_objective(objective: str, **settings: Any) -> float:
    scenario = cf.Scenario(propagation="urban-micro", objective=objective, **settings)
    se = cf.simulate(scenario, DROPS).se
    return float(np.mean(se if objective == "sum" else np.exp(np.log(se + 1e-12).mean(axis=1))))


def quality(name: str) -> Iterator[str]:
    yield name
    for objective in ("sum", "proportional"):
        for residual in (0, 20):
            mean = partial(mean_objective, objective, ap_ap_residual_db=residual, **QUALITY[name])
            yield f"{mean(scheduler='auto') / mean(scheduler='flip'):.4f}"


def large(name: str) -> list[str]:
    size = {"num_aps": 640, "num_ues": 320, "area_m": 1000 * 10**0.5, "propagation": "urban-micro"}
    jobs = {
        one: partial(cf.simulate, cf.Scenario(scheduler=one, **size, **LARGE[name]), 2, threads=1)
        for one in ("auto", "strongest")
    }
    auto, strongest = best_seconds(jobs, rounds=2).values()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [name, f"{auto * 500:.0f} ms", f"{auto / strongest:.1f}", f"{megabytes:.0f} MB"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_hardware()
    parts = sys.argv[1:] or ["quality", "large"]
    if "quality" in parts:
        header = ["Scheme", "Sum", "Sum, +20 dB", "Proportional", "Proportional, +20 dB"]
        print_table(header, map(quality, QUALITY))
    if "large" in parts:
        # A process for each, so that the peak memory is its own.
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            print_table(["Scheme", "Drop", "In `strongest` drops", "Peak"], pool.map(large, LARGE))
