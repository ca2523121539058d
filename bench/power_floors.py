"""Speed and quality of power control with floors, LSFD and the local MMSE schemes.

python bench/power_floors.py [cone] [drops] [slsqp] [urban] [book]

"cone" needs CVXPY.
"""

import dataclasses
import functools
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import timing  # isort: skip

import numpy as np
from floor_solvers import best_of_slsqp, cone_program, scores

import cfduplex as cf

URBAN = cf.Scenario(propagation="urban-micro")
# The running example of Demir, Björnson and Sanguinetti, with half of the UEs in each direction.
BOOK = dataclasses.replace(
    URBAN,
    num_aps=100,
    num_ues=40,
    pilot_length=10,
    ap_layout="random",
    clustering="per-pilot",
    angular_spread_deg=15,
    lsfd="n-opt",
)
CONTROLS: dict[str, dict[str, Any]] = {
    "none": {},
    "sum": {"power_control": "sum"},
    "proportional": {"power_control": "proportional"},
    "max-min": {"power_control": "max-min"},
    "sum, floors of 1": {"power_control": "sum", "min_se": 1},
    "least-power, floors of 1": {"power_control": "least-power", "min_se": 1},
    "energy, floors of 0.5": {"power_control": "energy", "min_se": 0.5},
}


def cone() -> None:
    def row(floor: float) -> list[str]:
        nets = [URBAN.network(drop=drop) for drop in range(8)]
        cases = [(net, cf.schedule(net, objective="proportional").modes, floor) for net in nets]

        def ours(net: cf.Network, modes: Any, floor: float) -> cf.Network:
            return cf.optimize_power(net, modes, "least-power", min_se=floor, threads=1)

        seconds = timing.best_seconds(
            {
                "ours": lambda: [ours(*case) for case in cases],
                "cvxpy": lambda: [cone_program(*case) for case in cases],
            },
            rounds=3,
        )
        least, inside = np.transpose([cone_program(*case) for case in cases])
        found = [1 / scores(ours(*case), case[1], "least-power")[0] for case in cases]
        return [
            f"{floor}",
            *(f"{1e3 * seconds[name] / len(cases):.2f} ms" for name in ("ours", "cvxpy")),
            f"{seconds['cvxpy'] / seconds['ours']:.0f}",
            f"{inside.sum() / seconds['ours']:.0f}",
            f"{100 * np.max(found / least - 1):.2f} %",
        ]

    header = ["Floor", "least-power", "CVXPY", "Ratio", "Its solver alone", "Most excess power"]
    timing.print_table(header, map(row, (0.3, 0.5, 1.0)))


def drops() -> None:
    plain = dataclasses.replace(URBAN, processing="lp-mmse", lsfd=True)
    ratios = []
    for base in (plain, dataclasses.replace(BOOK, processing="lp-mmse")):
        jobs = {
            name: functools.partial(cf.simulate, dataclasses.replace(base, **control), 8, threads=1)
            for name, control in CONTROLS.items()
        }
        seconds = timing.best_seconds(jobs, rounds=2)
        ratios.append(
            [f"{1e3 * t / 8:.0f} ms, {t / seconds['none']:.1f}" for t in seconds.values()]
        )
    header = ["An lp-mmse drop, and its ratio", "Urban micro with LSFD", "The book's example"]
    timing.print_table(header, zip(CONTROLS, *ratios, strict=True))


def slsqp() -> None:
    small = dataclasses.replace(URBAN, num_aps=6, num_ues=6, pilot_length=3, area_m=300)
    schemes: dict[str, dict[str, Any]] = {
        "mr": {},
        "ppzf, LSFD": {"processing": "ppzf", "lsfd": True},
    }

    def ratio(drop: int, objective: str, share: float, scheme: dict[str, Any]) -> float:
        net = small.network(drop=drop)
        modes = cf.schedule(net, objective="proportional").modes
        fair = cf.optimize_power(net, modes, "max-min", **scheme)
        floor = share * scores(fair, modes, "max-min", **scheme)[0]
        powered = cf.optimize_power(net, modes, objective, min_se=floor, **scheme)
        best = best_of_slsqp(net, modes, objective, floor, 5, **scheme)
        return float(scores(powered, modes, objective, **scheme)[0] / best) if best else np.nan

    def rows() -> Iterator[list[str]]:
        floored = [(name, 0.6) for name in ("sum", "proportional", "least-power", "energy")]
        for objective, share in [("sum", 0), ("max-min", 0), *floored]:
            cells = [objective + ", with floors" * bool(share)]
            for scheme in schemes.values():
                ratios = [ratio(drop, objective, share, scheme) for drop in range(20)]
                cells.append(f"{np.nanmean(ratios):.4f}, {np.nanmin(ratios):.4f}")
            yield cells

    timing.print_table(["Over SLSQP's best of 5: mean, lowest", *schemes], rows())


def _outcomes(base: cf.Scenario, settings: dict[str, dict[str, Any]], count: int) -> None:
    def row(name: str) -> list[str]:
        result = cf.simulate(dataclasses.replace(base, **settings[name]), count)
        met = result.meets_min_se
        return [
            name,
            f"{result.sum_se.mean():.1f}",
            f"{result.se_5th_percentile:.2f}",
            "" if met is None else f"{100 * met.mean():.0f} %",
            f"{np.count_nonzero(result.modes) / count:.0f}",
            f"{result.energy_efficiency.mean():.1f}",
        ]

    header = ["Powers", "Sum SE", "5th percentile", "Floors met", "APs on", "Mbit/J"]
    timing.print_table(header, map(row, settings))


def urban() -> None:
    auto = {"scheduler": "auto"}
    settings = CONTROLS | {
        "sum, floors of 1, auto": CONTROLS["sum, floors of 1"] | auto,
        "energy, floors of 0.5, auto, allow_off": CONTROLS["energy, floors of 0.5"]
        | auto
        | {"allow_off": True},
    }
    _outcomes(URBAN, settings, 500)


def book() -> None:
    for processing in ("mr", "lp-mmse"):
        settings = {f"{processing}, {name}": CONTROLS[name] for name in list(CONTROLS)[:4]}
        _outcomes(dataclasses.replace(BOOK, processing=processing), settings, 50)


if __name__ == "__main__":
    timing.print_hardware()
    warnings.filterwarnings("ignore", "the floors are not met")
    parts = {part.__name__: part for part in (cone, drops, slsqp, urban, book)}
    for name in sys.argv[1:] or parts:
        parts[name]()
