"""Each scheduler's share of the optimum and its cost, and how far proofs reach.

python bench/schedulers.py [quality|proofs]
"""

from timing import best_seconds, print_hardware, print_table  # isort: skip

import dataclasses
import sys
from collections.abc import Iterator

import numpy as np

import cfduplex as cf


def drop_costs(scenario: cf.Scenario, drops: int) -> tuple[np.ndarray, list[cf.Result]]:
    """Each drop's time in units of a greedy drop, timed just before it, and its result."""
    greedy = dataclasses.replace(scenario, scheduler="greedy")
    costs, results = [], []
    for drop in range(drops):

        def run(drop: int = drop) -> None:
            results.append(cf.simulate(scenario, 1, threads=1, first_drop=drop))

        jobs = {"greedy": lambda: cf.simulate(greedy, 100, threads=1), "this": run}
        seconds = best_seconds(jobs, rounds=1)
        costs.append(seconds["this"] / (seconds["greedy"] / 100))
    return np.array(costs), results


def quality(num_aps: int, snr_db: float, drops: int = 200) -> Iterator[list[str]]:
    methods = ["bound", "greedy", "local", "optimal"] + ["exhaustive"] * (num_aps <= 20)
    results: dict[str, cf.Result] = {}

    def run(method: str) -> None:
        scenario = cf.Scenario(num_aps=num_aps, data_snr_db=snr_db, scheduler=method)
        results[method] = cf.simulate(scenario, drops, threads=1)

    seconds = best_seconds({method: lambda m=method: run(m) for method in methods}, rounds=1)
    optimum = results["optimal"].upper_bound
    for method in methods:
        share = results[method].sum_se / optimum
        yield [
            f"{num_aps}, {snr_db} dB",
            f"`{method}`",
            f"{share.mean():.4f}",
            f"{share.min():.4f}",
            f"{np.mean(share > 1 - 1e-9):.0%}",
            f"{seconds[method] / seconds['greedy']:.1f}",
        ]


def proofs(num_aps: int, snr_db: float, drops: int = 20) -> str:
    scenario = cf.Scenario(num_aps=num_aps, data_snr_db=snr_db, scheduler="optimal")
    result = cf.simulate(scenario, drops)
    return f"{result.is_optimal.mean():.0%}, {np.mean(result.upper_bound / result.sum_se - 1):.1%}"


def main(parts: list[str]) -> None:
    print_hardware()
    if "quality" in parts:
        print_table(
            ["M, data SNR", "Method", "Mean share", "Worst share", "Optimum found", "Cost"],
            (row for size in ((16, 15), (16, 40), (64, 15)) for row in quality(*size)),
        )
        costs, results = drop_costs(cf.Scenario(scheduler="optimal"), 1000)
        print(
            f"\nDefault scenario: {np.mean([r.is_optimal for r in results]):.1%} of 1,000 drops "
            f"proven, at a median cost of {np.median(costs):.0f} greedy drops"
        )
    if "proofs" in parts:
        snrs = (0, 15, 25, 40)
        print_table(
            ["M", *(f"{snr} dB" for snr in snrs)],
            ([aps, *(proofs(aps, snr) for snr in snrs)] for aps in (16, 32, 64, 128)),
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["quality", "proofs"])
