"""The local and centralized MMSE schemes against values from other programs."""

import dataclasses
import functools
from pathlib import Path

import numpy as np
import pytest
from strategies import FADING_CASES, case_network

import cfduplex as cf
from cfduplex.reference import filters

pytestmark = pytest.mark.kernel

CASES = {
    name: case
    for name, case in FADING_CASES.items()
    if any(item["processing"] != "mr" for item in case.get("expected", ()))
}


def test_there_are_known_answers_for_every_scheme():
    named = {item["processing"] for case in CASES.values() for item in case["expected"]}
    assert named >= {*filters.LOCAL, *filters.CENTRAL}


@pytest.mark.parametrize("name", CASES)
def test_known_answers(name):
    case = CASES[name]
    plain = case_network(case)
    by_root = cf.fractional_power(plain, dl_exponent=0.5).dl_allocation

    @functools.cache
    def evaluate(processing, lsfd, dl_rule):
        net = dataclasses.replace(plain, dl_allocation=by_root if dl_rule == "sqrt-gain" else None)
        options = {"lsfd": lsfd != "none" and lsfd, "realizations": case["realizations"]}
        return cf.evaluate(net, case["modes"], processing, **options)

    for expected in case["expected"]:
        if expected["processing"] == "mr":
            continue
        result = evaluate(expected["processing"], expected["lsfd"], expected["dl_rule"])
        label = f"{expected['processing']}, {expected['lsfd']}, {expected['source']}"
        error = np.abs(result.se - expected["se"])
        np.testing.assert_array_less(error, expected["tolerance"], err_msg=label)
        if "radiated_power" in expected:
            np.testing.assert_allclose(
                result.radiated_power, expected["radiated_power"], 0.05, 0.002, err_msg=label
            )


def test_the_example_study_has_the_books_medians():
    """Its code (emilbjornson/cell-free-book) gave 7.21, 5.12 and 2.54 on three other drops."""
    study = cf.Study.from_toml(Path(__file__).parents[2] / "examples" / "user-centric.toml")
    medians = []
    for case in study.cases:
        realizations = {"p-mmse": 4, "lp-mmse": 100}.get(case.scenario.processing)
        fewer = {"realizations": realizations} if realizations else {}
        result = cf.simulate(dataclasses.replace(case.scenario, **fewer), drops=16, threads=1)
        medians.append(np.median(result.se))
    np.testing.assert_allclose(medians, [7.21, 5.12, 2.54], rtol=0.06)
