"""How an Evaluation prints."""

import re

import numpy as np
from strategies import batch_of, random_network

import cfduplex as cf


def cells(result):
    rows = re.findall("<tr>(.*?)</tr>", result._repr_html_())
    return [re.findall("<t[dh]>(.*?)</t[dh]>", row) for row in rows]


def test_one_network_prints_its_sum_and_range():
    se = np.array([1.0, 0.0, 2.0])
    result = cf.Evaluation(2**se - 1, se, se / 100, np.zeros(2), 3.0, 0.025)
    assert repr(result) == (
        "Evaluation(sum_se 3 +/- 0.025 bit/s/Hz; K = 3, se from 0 to 2, median 1)"
    )
    assert cells(result) == [
        ["UE", "se", "se_error", "sinr in dB"],
        ["0", "1", "0.01", "0"],
        ["1", "0", "0", "-inf"],
        ["2", "2", "0.02", "4.771"],
    ]


def test_a_closed_form_prints_no_error():
    assert "+/-" not in repr(cf.evaluate(random_network(), 3))


def test_a_large_batch_stays_short():
    result = cf.evaluate(batch_of([random_network(seed) for seed in range(50)]), 3)
    assert f"batch of 50, mean sum_se {result.sum_se.mean():.4g}" in repr(result)
    assert len(repr(result)) < 120
    table = cells(result)
    assert table[3][:2] == ["2", f"{result.sum_se[2]:.4g}"]
    assert table[-1][0] == "38 more"
