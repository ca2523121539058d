"""The verdict of `cfduplex compare` follows from the numbers, whichever way they fall."""

import math

import numpy as np
import pytest

import cfduplex as cf
from cfduplex.comparison.findings import findings, ratio
from cfduplex.comparison.systems import (
    CELL_FREE_FD,
    CELLULAR_FD,
    DYNAMIC,
    FIXED_TDD,
    FLOORED,
    FLOORED_TDD,
    PLAIN_TDD,
    TDD,
)
from cfduplex.comparison.verdict import verdict

DROPS, UES = 40, 20
TDD_SE = np.random.default_rng(1).uniform(1, 3, (DROPS, UES))
# A factor for each drop whose mean effect on the sum is about nothing.
NOISE = 1 + 0.5 * np.resize([1, -1], (DROPS, 1))
STARVING = np.where(np.arange(UES) < 2, 0.1, 1.6)


def result(se, met=True, **fields):
    drops = len(se)
    is_uplink = np.broadcast_to(np.arange(UES) % 2 == 0, se.shape)
    unused = (np.zeros((drops, 1), np.int8), *np.zeros((3, drops)))
    extras = {"meets_min_se": np.resize(met, drops)}
    return cf.Result(cf.Scenario(**fields), 1, 0, se.sum(1), se, is_uplink, *unused, extras=extras)


def said(dynamic, floored=None, rivals=(), met=True, floor=1.0, resting=1, drops=DROPS, **fields):
    """For systems that give each UE these factors times what TDD gives it."""
    factors = {TDD: 1, PLAIN_TDD: 1, **dict(zip((CELL_FREE_FD, CELLULAR_FD), rivals, strict=False))}
    results = {name: result((TDD_SE * factor)[:drops]) for name, factor in factors.items()}
    results[DYNAMIC] = result((TDD_SE * dynamic)[:drops], **fields)
    if floored is not None:
        results[FLOORED] = result(TDD_SE * floored, met, time_sharing=True, min_tdd_share=floor)
        results[FLOORED_TDD] = result(TDD_SE * resting)
    sentence = verdict(findings(results))
    assert sentence.endswith(".")
    assert ". " not in sentence
    return sentence


def test_a_gain_for_all():
    assert said(1.5, 1.4) == (
        "Dynamic TDD pays here: it gives 50 % more sum SE than TDD, and 40 % more than plain "
        "TDD if no UE may fall below it."
    )
    assert said(1.5, 1.4, floor=0.9).endswith("if no UE may fall below 90 % of it.")
    assert said(1.5, 1.4, resting=1.2).endswith("below it (TDD's frames: 20 %).")


def test_a_gain_that_the_floors_take_away():
    assert said(1.5, 1.001).endswith("no clear lead is left if no UE may fall below plain TDD.")
    assert "no clear lead is left" in said(1.5, 1.2, resting=1.2)
    assert "the floors cannot be met in 25 % of the drops" in said(1.5, 1.4, met=[0, 1, 1, 1])


def test_a_gain_that_the_weakest_pay_for():
    sentence = said(STARVING, 1.1)
    ours, theirs = (np.percentile(se, 5) for se in (TDD_SE * STARVING, TDD_SE))
    assert "pays here" not in sentence
    assert f"the weakest UEs pay for it (5th percentile {ours:.3g} against {theirs:.3g}" in sentence
    assert sentence.endswith("; it gives 10 % more than plain TDD if no UE may fall below it.")


def test_a_few_bad_drops_leave_it_open_whether_the_weakest_pay():
    factors = np.full((DROPS, 1), 1.5)
    factors[:3] = 0.01
    assert np.percentile(TDD_SE * factors, 5) < 0.5 * np.percentile(TDD_SE, 5)
    assert "but the weakest UEs may pay for it" in said(factors)


@pytest.mark.parametrize("factor", [1.05, 0.95])
def test_a_change_inside_its_interval(factor):
    sentence = said(factor * NOISE)
    assert sentence.startswith("These drops cannot tell whether dynamic TDD pays")
    assert "anything from -" in sentence
    assert " to +" in sentence


@pytest.mark.parametrize(("factor", "words"), [(1.01, "+1.0 %"), (1, "+0.0 %"), (0.99, "-1.0 %")])
def test_a_sure_but_tiny_change(factor, words):
    assert said(factor) == f"Dynamic TDD hardly changes the sum SE here: {words} against TDD."


def test_a_loss():
    assert said(0.8, 1).startswith("Dynamic TDD does not pay here: it gives 20 % less sum SE")
    assert "the weakest UEs lose" in said(0.8, 1)
    assert "plain TDD" not in said(0.8, 1)
    assert "though it gives 10 % more than plain TDD" in said(0.8, 1.1)


@pytest.mark.parametrize(
    ("rivals", "words"),
    [
        ((1.2, 0.75), "the best full duplex gives 20 % less than dynamic TDD"),
        ((1.2, 1.8), "cellular full duplex gives 20 % more than dynamic TDD"),
        ((1.6 * NOISE, 1), "full duplex is not clearly better or worse"),
    ],
)
def test_full_duplex(rivals, words):
    assert said(1.5, rivals=rivals).endswith(f"; {words}.")


def test_gains_without_cross_links_give_an_upper_limit():
    site = {"gain_db": np.full((2, UES), -90)}
    assert "upper limit, since the data have no AP-AP or UE-UE links" in said(1.5, **site)
    assert "no UE-UE links" in said(1.5, **site, ap_ap_level_db=-90)
    assert "limit" not in said(1.5, **site, ap_ap_level_db=-90, ue_ue_level_db=-90)


def said_of_files(gain, delay, fixed=0.75, carried=1.0):
    """The first UE never has a file, so its zeros must not count."""
    num_files = np.broadcast_to(np.arange(UES), TDD_SE.shape)

    def files(gain, delay, carried=1.0, **fields):
        extras = {"num_files": num_files, "carried_share": np.full(DROPS, carried)}
        extras["file_throughput_mbps"] = (num_files > 0) * TDD_SE * gain
        extras["mean_delay_ms"] = (num_files > 0) * delay / TDD_SE
        scenario = cf.Scenario(arrival_rate_hz=1, **fields)
        return cf.Result.from_arrays(scenario, 1, 0, result(TDD_SE).arrays | extras)

    results = {DYNAMIC: files(gain, delay), TDD: files(1, 1, carried)}
    found = findings(results | {FIXED_TDD: files(fixed, 2, system="tdd", tdd_pattern="DU")})
    assert found.rows[TDD].mean.value == pytest.approx(TDD_SE[:, 1:].mean())
    assert found.rows[TDD].weakest == np.percentile(TDD_SE[:, 1:], 5)
    return verdict(found)


def test_files_that_move_faster():
    assert said_of_files(1.5, 0.6) == (
        "Dynamic TDD pays here: it gives 50 % more file throughput than TDD with 40 % less "
        "delay; it gives 100 % more than the fixed pattern DU."
    )
    assert said_of_files(1.5, 0.6, carried=0.7).endswith("; TDD carries only 70 % of the load.")


@pytest.mark.parametrize(
    ("gain", "delay", "words"),
    [
        (1.5, 1.3, "50 % more file throughput than TDD here, but with 30 % more delay"),
        (
            np.roll(STARVING, 1),
            NOISE,
            "with no clear change in delay, but the weakest UEs pay for it",
        ),
        (0.6, 2, "40 % less file throughput than TDD with 100 % more delay"),
        (0.6, 2, "it gives 20 % less than the fixed pattern"),
        (0.75, 2, "not clearly better or worse than the fixed pattern"),
        (1.05 * NOISE, 1, "cannot tell whether dynamic TDD pays: its gain in file throughput"),
    ],
)
def test_files_that_do_not(gain, delay, words):
    sentence = said_of_files(gain, delay)
    assert words in sentence
    assert "pays here" not in sentence


def test_too_little_to_judge():
    assert said(1.5, drops=1).startswith("One drop cannot tell")
    with pytest.raises(ValueError, match="nothing to compare"):
        said(0)


def test_the_interval_of_a_ratio_covers_it_95_times_in_100():
    random = np.random.default_rng(2)
    bottoms = random.gamma(4, 1, (1000, 50))
    tops = 1.3 * bottoms + random.normal(0, 0.5, bottoms.shape)
    covered = np.mean([low < 1.3 < high for _, low, high in map(ratio, tops, bottoms)])
    assert abs(covered - 0.95) < 3 * math.sqrt(0.95 * 0.05 / 1000)
