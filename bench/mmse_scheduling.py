"""What scheduling on the MMSE/RZF sum SE gains over scheduling on maximum ratio, and its cost."""

from timing import print_hardware, print_table  # isort: skip

import argparse
import time
from typing import Any

import numpy as np

import cfduplex as cf


def rows(name: str, scenario: cf.Scenario, drops: int, counts: list[int]) -> list[list[str]]:
    """All schedules of a drop are judged on the same 1,000 fresh realizations."""
    settings: list[dict[str, Any]] = [{"processing": "mr"}]
    settings += [{"processing": "mmse", "realizations": count} for count in counts]
    sum_se, seconds = np.empty((2, len(settings), drops))
    for drop in range(drops):
        net = scenario.network(drop=drop)
        for index, options in enumerate(settings):
            start = time.process_time()
            modes = cf.schedule(net, seed=drop, threads=1, **options).modes
            seconds[index, drop] = time.process_time() - start
            sum_se[index, drop] = cf.evaluate(net, modes, "mmse", seed=drop).sum_se
    gains = (sum_se - sum_se[0]) / sum_se[0].mean()
    return [
        [
            name,
            ", ".join(map(str, options.values())),
            f"{values.mean():.2f}",
            f"{gain.mean():+.1%} ± {gain.std(ddof=1) / np.sqrt(drops):.1%}",
            f"{np.median(times) * 1e3:,.2f}",
        ]
        for options, values, gain, times in zip(settings, sum_se, gains, seconds, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=20)
    parser.add_argument("--realizations", type=int, nargs="+", default=[8, 32, 200])
    options = parser.parse_args()
    scenarios = {
        "default": cf.Scenario(),
        "M = 16, N = 16": cf.Scenario(num_aps=16, antennas=16),
        "M = 16, N = 16, 40 dB": cf.Scenario(num_aps=16, antennas=16, data_snr_db=40),
    }
    print_hardware()
    print_table(
        ["Scenario", "Scheduled on, realizations", "Mean sum SE", "Gain", "ms per schedule"],
        (
            row
            for name, scenario in scenarios.items()
            for row in rows(name, scenario, options.drops, options.realizations)
        ),
    )


if __name__ == "__main__":
    main()
