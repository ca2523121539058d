"""Every cell of the manual's table of what works with what."""

import dataclasses
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from strategies import random_fading, random_network

import cfduplex as cf
from cfduplex.evaluation import SCHEMES
from cfduplex.scheduling import SCHEDULERS

NET = random_network(1, 5, 6, uplink_share=0.7)
SERVES = random_network(1, 5, 6, features=["serves"]).serves
ALLOCATION = random_network(1, 5, 6, features=["dl_allocation"]).dl_allocation


def fading(feature):
    return random_fading(np.random.default_rng(0), 5, 6, NET.antennas, [feature])


# For each row: the word that a refusal must have, the fields of the network, and the settings.
TRIALS = {
    "`lsfd=True`": ("lsfd", {}, {"lsfd": True}),
    '`lsfd="n-opt"`': ("lsfd", {"serves": SERVES}, {"lsfd": "n-opt"}),
    "Clusters": ("serves", {"serves": SERVES}, {}),
    "Correlation": ("correlation", fading("correlation"), {}),
    "Rician fading": ("rician", fading("rician"), {}),
    "`dl_allocation`": ("dl_allocation", {"dl_allocation": ALLOCATION}, {}),
    "`dl_power_exponent`": ("dl_power_exponent", {}, {"dl_power_exponent": 0.5}),
    "`ul_power_exponent`": ("ul_power_exponent", {}, {"ul_power_exponent": -0.5}),
    "`power_control`": ("power_control", {}, {"power_control": "sum"}),
    "`time_sharing`": ("time_sharing", {}, {"time_sharing": True, "min_tdd_share": 1}),
    "`arrival_rate_hz`": ("arrival_rate_hz", {}, {"arrival_rate_hz": 20, "duration_s": 0.1}),
    "`power_control` with either": (
        "power_control",
        {},
        {"time_sharing": True, "power_control": "sum"},
    ),
    "Your own scheduler with either": (
        "scheduler",
        {},
        {"arrival_rate_hz": 1, "scheduler": lambda networks: 1},
    ),
    "`regularization`": ("regularization", {}, {"regularization": 3.0}),
}


def read_table():
    """{row: {scheme: cell}}"""
    page = (Path(__file__).parents[2] / "docs" / "mmse.md").read_text(encoding="utf-8")
    section = page.partition("## What works with what")[2].partition("\n## ")[0]
    lines = [line for line in section.splitlines() if line.startswith("| ")]
    head, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {
        label: {
            scheme: cell
            for title, cell in zip(head[1:], cells, strict=True)
            for scheme in re.findall("`(.*?)`", title)
        }
        for label, *cells in rows
    }


TABLE = read_table()


def schedulers_in(label):
    return re.findall("`(.*?)`", label) if label.startswith("Scored by") else []


def solve(scheme, fields, settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of settings without effect, such as MR's realizations
        net = dataclasses.replace(NET, **fields)
        return cf.solve(net, processing=scheme, realizations=8, **settings)


def test_the_table_is_complete():
    assert all(set(row) == set(SCHEMES) for row in TABLE.values())
    assert {label for label in TABLE if not schedulers_in(label)} == {*TRIALS, "Modes from MR"}
    assert {name for label in TABLE for name in schedulers_in(label)} == set(SCHEDULERS)


@pytest.mark.parametrize("label", TABLE)
def test_each_cell_works_or_is_refused_by_name(label):
    for scheme, cell in TABLE[label].items():
        assert cell in ("yes", "no")
        if label in TRIALS:
            trials = [TRIALS[label]]
        else:
            scored_on = scheme if schedulers_in(label) else "mr"
            trials = [
                ("scheduler", {}, {"scheduler": name, "schedule_on": scored_on})
                for name in schedulers_in(label) or SCHEDULERS
            ]
        for word, fields, settings in trials:
            if cell == "no":
                with pytest.raises(ValueError, match=word):
                    solve(scheme, fields, settings)
                continue
            se = solve(scheme, fields, settings).se
            assert np.isfinite(se).all()
            assert se.sum() > 0
            if label in TRIALS:  # What is accepted must also count.
                plain = solve(scheme, fields if settings else {}, {}).se
                assert not np.allclose(se, plain, rtol=1e-6), (scheme, label)


@pytest.mark.parametrize(
    ("word", "fields", "method", "options"),
    [
        ("correlation", fading("correlation"), "bound", {}),
        ("rician", fading("rician"), "bound", {}),
        ("serves", {"serves": SERVES}, "greedy", {"processing": "mmse"}),
        *(
            ("lsfd", {}, name, {"lsfd": True})
            for name in sorted({*SCHEDULERS} - {"auto", "flip", "strongest"})
        ),
    ],
)
def test_the_pairs_below_the_table_are_refused(word, fields, method, options):
    with pytest.raises(ValueError, match=word):
        cf.schedule(dataclasses.replace(NET, **fields), method, **options)
