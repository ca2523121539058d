"""The trade-off between sum SE and the weakest UEs, for each way to schedule and set powers.

python bench/power_fairness.py [DROPS]
"""

import dataclasses
import sys
from collections.abc import Iterator
from typing import Any

import timing  # isort: skip

import numpy as np
from power import SCENARIOS

import cfduplex as cf

OUTAGE_SE = 0.01
FAIR = {"objective": "proportional"}
SETTINGS: dict[tuple[str, str], dict[str, Any]] = {
    ("sum", "full"): {},
    ("sum", "full, LSFD"): {"lsfd": True},
    ("sum", "sum"): {"power_control": "sum"},
    ("sum", "sum, 3 rounds"): {"power_control": "sum", "power_rounds": 3},
    ("sum", "max-min"): {"power_control": "max-min"},
    ("proportional", "full"): FAIR,
    ("proportional", "full, LSFD"): {**FAIR, "lsfd": True},
    ("proportional", "fractional −0.5, 0.5"): {
        **FAIR,
        "ul_power_exponent": -0.5,
        "dl_power_exponent": 0.5,
    },
    ("proportional", "proportional"): {**FAIR, "power_control": "proportional"},
    ("proportional", "proportional, 3 rounds, LSFD"): {
        **FAIR,
        "power_control": "proportional",
        "power_rounds": 3,
        "lsfd": True,
    },
    ("proportional", "max-min"): {**FAIR, "power_control": "max-min"},
    ("proportional", "max-min, 3 rounds"): {**FAIR, "power_control": "max-min", "power_rounds": 3},
}


def rows(scenario: cf.Scenario, drops: int) -> Iterator[list[str]]:
    for labels, setting in SETTINGS.items():
        result = cf.simulate(dataclasses.replace(scenario, **setting), drops)
        yield [
            *labels,
            f"{result.sum_se.mean():.1f}",
            f"{result.se_5th_percentile:#.3g}",
            f"{np.median(result.se.min(axis=1)):#.3g}",
            f"{100 * np.mean(result.se < OUTAGE_SE):.1f} %",
            f"{result.jain_index.mean():.2f}",
        ]


if __name__ == "__main__":
    drops = int(sys.argv[1]) if sys.argv[1:] else 1000
    header = [
        "Scheduling",
        "Powers",
        "Sum SE",
        "5th percentile",
        "Weakest UE",
        "Below 0.01",
        "Jain",
    ]
    for name, scenario in SCENARIOS.items():
        print(f"\n{name}, {drops} drops")
        timing.print_table(header, rows(scenario, drops))
