"""What a drop costs under the 3GPP models, against one of urban micro, on one thread.

python bench/propagation.py
"""

from timing import best_seconds, print_hardware, print_table  # isort: skip

import functools

import cfduplex as cf

MODELS = {
    "urban-micro": {},
    "3gpp-umi": {},
    "3gpp-indoor": {"area_m": (120, 50)},
}
# The settings, and the drops per run.
CASES = {
    "default": ({}, 500),
    "`flip`": ({"scheduler": "flip"}, 500),
    "TDD": ({"system": "tdd"}, 500),
    "full duplex": ({"system": "fd"}, 500),
    "M = 512, K = 256": ({"num_aps": 512, "num_ues": 256}, 8),
}


def row(case: str) -> list[str]:
    settings, drops = CASES[case]
    jobs = {
        model: functools.partial(
            cf.simulate, cf.Scenario(propagation=model, **own, **settings), drops, threads=1
        )
        for model, own in MODELS.items()
    }
    urban, *others = best_seconds(jobs, rounds=9).values()
    return [case, f"{urban / drops * 1e6:,.0f} µs", *(f"{one / urban:.2f}×" for one in others)]


if __name__ == "__main__":
    print_hardware()
    print_table(["Scenario", *MODELS], map(row, CASES))
