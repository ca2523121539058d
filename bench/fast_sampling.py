"""The sampling "fast" against "plain", on one thread: python bench/fast_sampling.py [PART ...]

The parts are p-mmse, lp-mmse, realization and release. The first two take the network of
filters.py. An error is the spread of the UEs' SEs over seeds, and not what the core reports.
"""

from timing import best_seconds, print_hardware, print_table  # isort: skip

import dataclasses
import functools
import sys
from collections.abc import Iterator

import numpy as np
from filters import SCENARIO, core_job
from mmse import BATCHES, case
from mmse_numpy import Baseline
from release import seconds_in_turns

import cfduplex as cf

SEEDS = {"p-mmse": 16, "lp-mmse": 64}


def same_error(processing: str) -> Iterator[list[str]]:
    """Gives "plain" as many realizations as it needs for the error of "fast"."""
    uplink = SCENARIO.network()
    downlink = dataclasses.replace(uplink, is_uplink=np.zeros(uplink.num_ues, bool))
    for name, net in {"uplink": uplink, "downlink": downlink}.items():

        def error(realizations: int, sampling: str, net: cf.Network = net) -> float:
            job = core_job(net, processing, realizations)
            ses = [job(sampling=sampling, seed=seed).se for seed in range(SEEDS[processing])]
            return float(np.sqrt(np.var(ses, axis=0, ddof=1).mean()))

        # The variance of independent realizations falls with their number.
        plain_variance = 256 * error(256, "plain") ** 2
        for count in (200, 1000):
            reached = error(count, "fast")
            needed = round(plain_variance / reached**2)
            jobs = {
                "fast": functools.partial(core_job(net, processing, count), sampling="fast"),
                "plain": core_job(net, processing, needed),
            }
            fast, plain = best_seconds(jobs, 2 if processing == "p-mmse" else 7).values()
            yield [
                f"`{processing}`, {name}",
                f"{reached:.4f}",
                f"{count:,} in {fast * 1e3:,.0f} ms",
                f"{needed:,} in {plain * 1e3:,.0f} ms",
                f"{plain / fast:.1f}",
            ]


def realization() -> list[str]:
    """Of "mmse" at the default size. NumPy gets the batch size that suits it best."""
    net, modes = case(64, 4, 32)
    core = functools.partial(cf.evaluate, net, modes, "mmse", realizations=2000, threads=1)
    jobs = {name: functools.partial(core, sampling=name) for name in ("fast", "plain")}
    for batch in BATCHES:
        jobs[str(batch)] = functools.partial(Baseline(net, modes, True, batch).se, 160)
    seconds = best_seconds(jobs, 20)
    fast, plain = seconds.pop("fast") / 2000, seconds.pop("plain") / 2000
    others = (plain, min(seconds.values()) / 160)
    return [f"{fast * 1e6:.1f} µs", *(f"{t * 1e6:.1f} µs ({t / fast:.1f}×)" for t in others)]


def release() -> list[str]:
    call = "cf.evaluate(net, 1 + np.arange(64) % 2, 'mmse', realizations=2000, threads=1{})"
    setup = "net = cf.Scenario().network()"
    ours, theirs = seconds_in_turns(
        call.format(", sampling='fast'"), call.format(""), setup=setup, rounds=30
    )
    return [*(f"{time / 2000 * 1e6:.1f} µs" for time in (ours, theirs)), f"{theirs / ours:.2f}×"]


def main(parts: list[str]) -> None:
    print_hardware()
    for part in parts:
        if part in ("p-mmse", "lp-mmse"):
            print_table(["Scheme", "Error", "fast", "plain", "Times sooner"], same_error(part))
        elif part == "realization":
            print_table(["fast", "plain", "NumPy"], [realization()])
        elif part == "release":
            print_table(["fast", "The release", "Speed-up"], [release()])
        else:
            raise SystemExit(f"unknown part {part!r}\n\n{__doc__}")


if __name__ == "__main__":
    main(sys.argv[1:] or ["p-mmse", "lp-mmse", "realization", "release"])
