import runpy
from pathlib import Path

import numpy as np
import pytest

import cfduplex as cf

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_custom_scheduler_comes_close_to_greedy(capsys):
    runpy.run_path(str(EXAMPLES / "custom_scheduler.py"), run_name="__main__")
    climbed, greedy = (float(line.split()[-2]) for line in capsys.readouterr().out.splitlines())
    assert climbed == pytest.approx(greedy, rel=0.05)


def test_the_queue_example_prints_delays_that_grow_with_the_load(capsys):
    runpy.run_path(str(EXAMPLES / "packet_queues.py"), run_name="__main__")
    table = np.loadtxt(capsys.readouterr().out.splitlines(), delimiter=",", skiprows=1)
    assert table.shape == (3, 3)
    assert np.isfinite(table).all()
    assert (np.diff(table, axis=0) > 0).all()


def test_a_lone_packet_waits_as_long_as_its_rate_says():
    example = runpy.run_path(str(EXAMPLES / "packet_queues.py"))
    net = cf.Network(
        gain=[[0.01]], is_uplink=[True], pilots=[0], pilot_power=10, ul_power=10, dl_power=10
    )
    bits_per_slot = cf.evaluate(net, [1]).sum_se * example["SYMBOLS_PER_SLOT"]
    slots = np.ceil(example["PACKET_BITS"] / bits_per_slot)
    arrivals = np.zeros((5, 2, 1), dtype=int)
    arrivals[2, example["UPLINK"]] = 1
    assert slots > 1
    for policy in ("tdd", "dynamic_tdd"):
        delay = example["mean_delay_ms"](net, example[policy], arrivals)
        assert delay == slots * example["SLOT_MS"]
