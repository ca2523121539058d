"""Cost of single calls from Python on a prepared default network: python bench/calls.py"""

from timing import best_seconds, print_hardware, print_table  # isort: skip

import itertools
from collections.abc import Callable

import cfduplex as cf
from cfduplex import reference

CALLS = 200


def repeated(call: Callable[[], object]) -> Callable[[], None]:
    def job() -> None:
        for _ in range(CALLS):
            call()

    return job


def main() -> None:
    net = cf.Scenario().network()
    modes = cf.schedule(net).modes
    evaluator = cf.Evaluator(net, modes)
    changes = itertools.cycle([(ap, mode) for mode in (1, 2) for ap in range(net.num_aps)])
    calls = {
        "`reference.evaluate`": lambda: reference.evaluate(net, modes),
        "`evaluate`": lambda: cf.evaluate(net, modes),
        "`schedule`": lambda: cf.schedule(net),
        "`Evaluator.set_mode`": lambda: evaluator.set_mode(*next(changes)),
        "`set_mode`, then `se`": lambda: (evaluator.set_mode(*next(changes)), evaluator.se),
        "`marginal_gains`": evaluator.marginal_gains,
    }
    seconds = best_seconds({name: repeated(call) for name, call in calls.items()}, rounds=15)
    baseline = seconds["`reference.evaluate`"]
    print_hardware()
    print_table(
        ["Call", "Time", "Share of the reference"],
        ((name, f"{s / CALLS * 1e6:.1f} µs", f"{s / baseline:.3f}") for name, s in seconds.items()),
    )


if __name__ == "__main__":
    main()
