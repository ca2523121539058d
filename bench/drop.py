"""Time of one default drop, from positions to scheduled sum SE: python bench/drop.py

Each instruction set runs in a process of its own, taking turns with the baselines. Numba is
optional (the extra "bench"), and compiles for this processor in every row.
"""

from timing import best_seconds, print_hardware, print_table  # isort: skip

import importlib.util
import os
import subprocess
import sys

import numpy as np
from drop_numpy import NumpyDrops

import cfduplex as cf
from cfduplex import _native

DROPS = 1000
# The baseline gets whichever batch size suits it best.
BATCHES = (16, 32, 64)


def check_baseline(scenario: cf.Scenario, baseline: NumpyDrops) -> None:
    """Both sides must do the same job."""
    result = cf.simulate(scenario, drops=64)
    ues = np.array([scenario.positions(result.seed, drop)[1] for drop in range(64)])
    np.testing.assert_allclose(baseline.sum_se(ues, result.is_uplink), result.sum_se, rtol=1e-9)


def measure() -> list[str]:
    scenario = cf.Scenario()
    baseline = NumpyDrops(scenario)
    check_baseline(scenario, baseline)
    rng = np.random.default_rng(1)

    def numpy_job(batch: int) -> list[object]:
        return [baseline.sum_se(*baseline.draw(rng, batch)) for _ in range(64 // batch)]

    jobs = {f"numpy {batch}": lambda batch=batch: numpy_job(batch) for batch in BATCHES}
    jobs["one"] = lambda: cf.simulate(scenario, DROPS, threads=1)
    jobs["two"] = lambda: cf.simulate(scenario, 2 * DROPS, threads=2)
    if importlib.util.find_spec("numba"):
        from drop_numba import NumbaDrops

        compiled = NumbaDrops(scenario)
        check_baseline(scenario, compiled)
        jobs["numba"] = lambda: compiled.sum_se(*compiled.draw(rng, DROPS))
    seconds = best_seconds(jobs, rounds=20)
    numpy = min(seconds[f"numpy {batch}"] for batch in BATCHES) / 64
    one, two = seconds["one"] / DROPS, seconds["two"] / (2 * DROPS)
    numba = seconds.get("numba", 0) / DROPS
    return [
        _native.instruction_set,
        f"{one * 1e6:.1f} µs",
        f"{numpy * 1e6:.0f} µs",
        f"{numpy / one:.1f}",
        *([f"{numba * 1e6:.1f} µs", f"{numba / one:.1f}"] if numba else ["not installed", ""]),
        f"{one / two:.2f}",
    ]


def measure_on(instruction_set: str) -> list[str]:
    environment = {**os.environ, _native.ENVIRONMENT_VARIABLE: instruction_set}
    output = subprocess.check_output([sys.executable, __file__, "row"], env=environment, text=True)
    return output.strip().split("\t")


if __name__ == "__main__":
    if sys.argv[1:] == ["row"]:
        print(*measure(), sep="\t")
    else:
        print_hardware()
        print_table(
            ["Build", "Core", "NumPy", "Ratio", "Numba", "Ratio", "Two threads over one"],
            map(measure_on, _native.available_instruction_sets()),
        )
