"""Frames, traffic and the Evaluator's slot loop, on one thread, in turns with a release.

python bench/over_time.py [gains] [frames] [large] [traffic]

See release.py for the environment that it needs.
"""

from timing import print_hardware, print_table  # isort: skip

import itertools
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from release import seconds_in_turns

import cfduplex as cf

BOOK = {"angular_spread_deg": 15, "clustering": "per-pilot"}
# What is drawn, and how it is processed.
SCHEMES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "mr": ({}, {}),
    "lp-mmse": (BOOK, {"processing": "lp-mmse", "lsfd": "n-opt", "realizations": 32}),
}
FAIR = {"time_sharing": True, "objective": "proportional"}
GAINS = {
    "`mr`": {},
    "`ppzf`, LSFD": {"processing": "ppzf", "lsfd": True},
    "`mmse`": {"processing": "mmse", "realizations": 32},
}
WAYS = {
    "TDD": {"system": "tdd"},
    "One slot": {"scheduler": "auto"},
    "TDD's frame": FAIR | {"system": "tdd"},
    "Frame": FAIR,
    "Nobody below TDD": {"time_sharing": True, "min_tdd_share": 1},
}

# Both loops get the same slots: a quarter of the UEs, with random weights.
SETUP = """
import dataclasses, warnings
warnings.simplefilter("ignore")
drawn, steps = {drawn!r} | dict(propagation="urban-micro"), {steps!r}
net, rng = cf.Scenario(**drawn).network(), np.random.default_rng(0)
slots = [(rng.permutation(32) < 8, rng.random(32) + 0.1) for _ in range({slots})]
def simulate(drops, **settings):
    cf.simulate(cf.Scenario(**drawn, **steps, **settings), drops, threads=1)
def of_active(active):
    fields = {{"ue_ue_gain": net.ue_ue_gain[np.ix_(active, active)]}}
    for name in ("gain", "serves", "correlation"):
        fields[name] = None if (links := getattr(net, name)) is None else links[:, active]
    for name in ("is_uplink", "pilots", "pilot_power", "ul_power"):
        fields[name] = np.broadcast_to(getattr(net, name), 32)[active]
    return dataclasses.replace(net, **fields)
"""
RELEASE_LOOP = """
for active, weights in slots:
    now = of_active(active)
    modes = cf.schedule(now, "flip", weights=weights[active], **steps).modes
    cf.evaluate(now, modes, **steps).se
"""
EVALUATOR_LOOP = """
evaluator = cf.Evaluator(net, **steps)
for active, weights in slots:
    evaluator.set_active(active)
    evaluator.improve(weights)
    evaluator.se
"""


def setup(name: str, slots: int = 0) -> str:
    return SETUP.format(drawn=SCHEMES[name][0], steps=SCHEMES[name][1], slots=slots)


def gains(name: str, residual_db: float) -> list[str]:
    base = {"propagation": "urban-micro", "ap_ap_residual_db": residual_db, **GAINS[name]}
    results = (cf.simulate(cf.Scenario(**base, **way), 40) for way in WAYS.values())
    cells = (f"{one.sum_se.mean():.0f} ({one.se_5th_percentile:.1f})" for one in results)
    return [name + f", +{residual_db} dB" * bool(residual_db), *cells]


def frames(name: str) -> list[str]:
    drops = 50 if name == "mr" else 4
    statements = (f"simulate({drops}, **{FAIR})", f"simulate({drops}, scheduler='flip')")
    ours, theirs = seconds_in_turns(*statements, setup=setup(name), rounds=3)
    return [
        name,
        *(f"{one / drops * 1e3:.3g} ms" for one in (ours, theirs)),
        f"{ours / theirs:.2g}",
    ]


def large(name: str) -> list[str]:
    drawn, steps = SCHEMES[name]
    size = {"num_aps": 640, "num_ues": 320, "area_m": 1000 * 10**0.5, "propagation": "urban-micro"}
    start = time.perf_counter()
    slots = cf.simulate(cf.Scenario(**size, **drawn, **steps, **FAIR), 1).num_slots[0]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [name, f"{time.perf_counter() - start:.1f} s", slots, f"{megabytes:.0f} MB"]


def traffic(name: str) -> list[str]:
    slots, drops, seconds = (500, 4, 5) if name == "mr" else (10, 1, 1)
    built_in = f"simulate({drops}, arrival_rate_hz=3, duration_s={seconds})"
    row = [name]
    for statement, count in ((built_in, drops * seconds * 2000), (EVALUATOR_LOOP, slots)):
        ours, theirs = seconds_in_turns(statement, RELEASE_LOOP, setup=setup(name, slots), rounds=3)
        row.append(f"{count / ours:,.0f} ({count / ours / (slots / theirs):.1f} times)")
    return [*row, f"{slots / theirs:,.0f}"]


if __name__ == "__main__":
    print_hardware()
    parts = sys.argv[1:] or ["gains", "frames", "large", "traffic"]
    if "gains" in parts:
        warnings.simplefilter("ignore")
        print_table(["Scheme", *WAYS], itertools.starmap(gains, itertools.product(GAINS, (0, 20))))
    if "frames" in parts:
        print_table(["Scheme", "Frame", "The release's flip", "Ratio"], map(frames, SCHEMES))
    if "large" in parts:
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            print_table(["M = 640, K = 320", "Frame", "Slots", "Peak"], pool.map(large, SCHEMES))
    if "traffic" in parts:
        header = ["Slots a second", "Built in", "Loop on Evaluator", "Loop on the release"]
        print_table(header, map(traffic, SCHEMES))
