"""Speed of power control: against SciPy's general solvers, and inside `simulate`.

python bench/power.py [solver] [drops]
"""

import dataclasses
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, get_args

import timing  # isort: skip

import numpy as np
import power_solver

import cfduplex as cf
from cfduplex.power import PowerObjective, optimize_power
from cfduplex.reference.network import Floats
from cfduplex.reference.power import PowerProblem
from cfduplex.reference.scheduling import objective_of

SCENARIOS = {"default": cf.Scenario(), "urban micro": cf.Scenario(propagation="urban-micro")}
OBJECTIVES = get_args(PowerObjective)
NETWORKS = 12
# A solver is stopped as soon as it is this close to cfduplex's objective value.
SHORTFALL = 1e-6

Solver = Callable[[power_solver.Watch], object]


def solvers(problem: PowerProblem, objective: str) -> dict[str, Solver]:
    start, weights = problem.amplitudes(problem.net), np.ones(len(problem.ues))
    if objective == "max-min":
        return {"SLSQP": partial(power_solver.slsqp_max_min, problem, start)}
    return {
        "SLSQP": partial(power_solver.slsqp, problem, objective, weights, start),
        "L-BFGS-B": partial(power_solver.lbfgsb, problem, objective, weights, start),
    }


def seconds_to_reach(solver: Solver, is_reached: Callable[[Floats], bool]) -> float:
    """Without the time spent on checking. Infinite if the solver ends short of the value."""
    spent, found, resumed = 0.0, float("inf"), time.perf_counter()

    def watch(x: Floats) -> None:
        nonlocal spent, found, resumed
        spent += time.perf_counter() - resumed
        if is_reached(x):
            found = spent
            raise StopIteration
        resumed = time.perf_counter()

    solver(watch)
    return found


def race(net: cf.Network, modes: Any, objective: PowerObjective) -> tuple[float, float, float]:
    """Seconds for the faster solver, for one call of cfduplex and per network of a batch."""
    problem = PowerProblem(net, modes)

    def value(x: Floats) -> float:
        se = problem.se(x)
        return float(se.min() if objective == "max-min" else objective_of(se, objective))

    target = value(problem.amplitudes(optimize_power(net, modes, objective))) * (1 - SHORTFALL)
    general = min(
        seconds_to_reach(solver, lambda x: value(x) >= target)
        for solver in solvers(problem, objective).values()
        for _ in range(2)
    )
    batch = dataclasses.replace(net, gain=np.broadcast_to(net.gain, (100, *net.gain.shape)))
    own = timing.best_seconds(
        {
            "call": lambda: [optimize_power(net, modes, objective) for _ in range(10)],
            "batch": lambda: optimize_power(batch, modes, objective, threads=1),
        },
        rounds=2,
    )
    return general, own["call"] / 10, own["batch"] / 100


def solver_rows() -> Iterator[list[object]]:
    for name, scenario in SCENARIOS.items():
        small = dataclasses.replace(scenario, num_aps=16, num_ues=12)
        nets = [small.network(drop=drop) for drop in range(NETWORKS)]
        for objective in OBJECTIVES:
            plan: Any = "sum" if objective == "sum" else "proportional"
            times = np.array(
                [race(net, cf.schedule(net, objective=plan).modes, objective) for net in nets]
            )
            reached = np.isfinite(times[:, 0])
            general, call, batch = 1e6 * times[reached].mean(axis=0)
            yield [
                name,
                objective,
                f"{general:,.0f} µs ({reached.sum()} of {NETWORKS})",
                f"{call:.0f} µs, {general / call:.0f}×",
                f"{batch:.1f} µs, {general / batch:.0f}×",
            ]


def drop_rows() -> Iterator[list[object]]:
    drops = 200
    settings: dict[str, dict[str, Any]] = {
        "none": {},
        "fractional": {"ul_power_exponent": -0.5, "dl_power_exponent": 0.5},
        "sum": {"power_control": "sum"},
        "sum, 3 rounds": {"power_control": "sum", "power_rounds": 3},
        "proportional": {"power_control": "proportional"},
        "max-min": {"power_control": "max-min"},
    }
    jobs = {
        f"{label} {name}": partial(
            cf.simulate, dataclasses.replace(scenario, **setting), drops, threads=1
        )
        for label, setting in settings.items()
        for name, scenario in SCENARIOS.items()
    }
    seconds = timing.best_seconds(jobs)
    for label in settings:
        yield [
            label,
            *(f"{1e6 * seconds[f'{label} {name}'] / drops:,.0f} µs" for name in SCENARIOS),
        ]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["solver", "drops"]
    timing.print_hardware()
    if "solver" in parts:
        header = ["Scenario", "Objective", "SciPy (reached)", "One call", "In a batch"]
        timing.print_table(header, solver_rows())
    if "drops" in parts:
        timing.print_table(["Power control, per drop", *SCENARIOS], drop_rows())
