"""The MR kernels' arithmetic rates against that of a large matrix product: python bench/peak.py

Operations are counted in the inner loops only, and the times are of whole Python calls, so each
rate is a lower bound. bench/mmse.py does the same for MMSE.
"""

from timing import best_seconds, print_hardware, print_table  # isort: skip

import numpy as np

import cfduplex as cf
from cfduplex._native import core
from cfduplex.network import core_batch
from cfduplex.reference.network import expand

REPEATS = 20


def greedy_flops(net: cf.Network) -> int:
    """Scoring a free AP takes 14 operations per uplink UE, or 6 per downlink UE."""
    per_ap = {1: 14 * int(net.is_uplink.sum()), 2: 6 * int((~net.is_uplink).sum())}
    steps = core.greedy_trace(core_batch(net))
    return sum(per_ap[mode] * (net.num_aps - 1 - step) for step, (_, mode, _) in enumerate(steps))


def closed_form_flops(net: cf.Network) -> int:
    """With all APs in full duplex."""
    return net.num_aps * (8 * net.num_ues + 2 * int(expand(net).mates.sum()) + 2 * net.num_aps)


def exhaustive_flops(net: cf.Network) -> int:
    return 2**net.num_aps * (8 * net.num_ues + 3 * int(expand(net).mates.sum()))


def main() -> None:
    default = cf.Scenario().network()
    medium = cf.Scenario(num_aps=256, num_ues=128).network()
    small = cf.Scenario(num_aps=16).network()
    square = np.ones((256, 256))
    duplex = np.full(256, 3)
    kernels = {
        "Matrix product (`dgemm`)": (lambda: square @ square, 2 * len(square) ** 3),
        "`greedy`, M = 64, K = 32": (lambda: cf.schedule(default), greedy_flops(default)),
        "`greedy`, M = 256, K = 128": (lambda: cf.schedule(medium), greedy_flops(medium)),
        "`exhaustive`, M = 16": (lambda: cf.schedule(small, "exhaustive"), exhaustive_flops(small)),
        "Closed form, M = 256, K = 128": (
            lambda: cf.evaluate(medium, duplex),
            closed_form_flops(medium),
        ),
    }
    seconds = best_seconds(
        {name: lambda f=f: [f() for _ in range(REPEATS)] for name, (f, _) in kernels.items()}
    )
    rates = {name: flops * REPEATS / seconds[name] for name, (_, flops) in kernels.items()}
    peak = next(iter(rates.values()))
    print_hardware()
    print_table(
        ["Kernel", "Gflop/s", "Share of `dgemm`"],
        ((name, f"{rate / 1e9:.1f}", f"{rate / peak:.0%}") for name, rate in rates.items()),
    )


if __name__ == "__main__":
    main()
