"""Cost of the signal-level simulator and of large-scale fading decoding, on one thread."""

import functools

import timing

import cfduplex as cf
from cfduplex.reference.sampled_mr import measure

SIZES = [(64, 4, 32), (64, 4, 100), (16, 64, 32)]
REALIZATIONS = 128
NUMPY_REALIZATIONS = 16
CALLS = 200


def repeat_evaluation(net: cf.Network, modes: object, *, lsfd: bool) -> None:
    """Calls `evaluate` CALLS times, by its general path in both cases."""
    for _ in range(CALLS):
        cf.evaluate(net, modes, lsfd=lsfd, threads=1)


def row(num_aps: int, antennas: int, num_ues: int) -> list[str]:
    """Times one network with its greedy schedule."""
    net = cf.Scenario(num_aps=num_aps, antennas=antennas, num_ues=num_ues).network()
    modes = cf.schedule(net).modes
    seconds = timing.best_seconds(
        {
            "sampled": lambda: cf.evaluate(net, modes, "mr-sampled", realizations=REALIZATIONS),
            "sampled in NumPy": lambda: measure(net, modes, realizations=NUMPY_REALIZATIONS),
            "plain": functools.partial(repeat_evaluation, net, modes, lsfd=False),
            "lsfd": functools.partial(repeat_evaluation, net, modes, lsfd=True),
        },
        rounds=7,
    )
    realization = seconds["sampled"] / REALIZATIONS
    call = seconds["lsfd"] / CALLS
    return [
        f"{num_aps}, {antennas}, {num_ues}",
        f"{realization * 1e6:.0f} µs",
        f"{seconds['sampled in NumPy'] / NUMPY_REALIZATIONS / realization:.0f}",
        f"{call * 1e6:.0f} µs",
        f"{seconds['lsfd'] / seconds['plain']:.1f}",
    ]


if __name__ == "__main__":
    timing.print_hardware()
    timing.print_table(
        ["M, N, K", "Realization", "Reference / core", "LSFD call", "LSFD / MR"],
        (row(*size) for size in SIZES),
    )
