import dataclasses
import io

import numpy as np
import pytest
from folders import SMALL
from matplotlib.figure import Figure

import cfduplex as cf
from cfduplex.plots._studies import study_figure


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    sweep = {"antennas": [8, 2], "uplink_share": [0.2, 0.8]}
    return cf.run_study(dataclasses.replace(SMALL, sweep=sweep), tmp_path_factory.mktemp("plots"))


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_cdf_runs_through_the_quantiles(results, ax):
    assert cf.plots.cdf(results, quantity="se", ax=ax) is ax
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(x, np.quantile(results.result(results.study.cases[0]).se, y))
    assert len(ax.lines) == len(ax.collections) == 8
    assert ax.get_xlabel() == "SE per UE (bit/s/Hz)"


def test_a_sweep_is_sorted_and_has_its_band(results, ax):
    cf.plots.sweep(results, statistic="median", ax=ax)
    expected = [
        results.estimate("TDD", statistic="median", antennas=antennas, uplink_share=0.8)
        for antennas in (2, 8)
    ]
    assert legend(ax)[-1] == "TDD, uplink_share = 0.8"
    assert ax.lines[-1].get_xydata().tolist() == [[2, expected[0].value], [8, expected[1].value]]
    band = set(ax.collections[-1].get_paths()[0].vertices[:, 1])
    assert band == {end for estimate in expected for end in estimate[1:]}


def test_a_rate_region_sets_downlink_against_uplink(results, ax):
    cf.plots.rate_region(results, x="uplink_share", ax=ax)
    result = results.result("DTDD", antennas=8, uplink_share=0.2)
    expected = [result.ul_sum_se.mean(), result.dl_sum_se.mean()]
    np.testing.assert_allclose(ax.lines[0].get_xydata()[0], expected)


def test_a_map_gives_the_lead_in_per_cent(results, ax):
    cf.plots.lead_map(results, "TDD", ax=ax)
    ours, theirs = (
        results.result(name, antennas=2, uplink_share=0.2).sum_se.mean() for name in ("DTDD", "TDD")
    )
    cells = {text.get_position(): text.get_text() for text in ax.texts}
    assert cells[1, 0] == f"{100 * (ours / theirs - 1):+.0f}"
    assert [label.get_text() for label in ax.get_xticklabels()] == ["8", "2"]


def test_users_text_is_not_mathematics_and_one_drop_is_enough(tmp_path):
    study = cf.Study(
        drops=1,
        name=r"$\broken{$",
        variants={r"$\broken$": {"sweep": {"system": ["dtdd", "tdd"]}}, "_level": {}},
    )
    results = cf.run_study(study, tmp_path)
    for kind in ("cdf", "sweep", "region"):
        figure = study_figure(results, kind=kind)[0]
        figure.savefig(io.BytesIO(), dpi=20)
        assert legend(figure.axes[0])[-1].strip() == "_level"


def test_logarithmic_axes_belong_to_the_studys_own_sweep(results):
    plot = {"log_x": True, "log_y": True}
    logarithmic = cf.run_study(dataclasses.replace(results.study, plot=plot), results.folder)
    for changes, scale in (({}, "log"), ({"x": "uplink_share"}, "linear")):
        (ax,) = study_figure(logarithmic, **changes)[0].axes
        assert (ax.get_xscale(), ax.get_yscale()) == (scale, scale)


def test_a_network_map_groups_aps_and_ues(ax):
    cf.plots.network_map([[0, 0], [1, 0], [2, 0]], [1, 2, 1], [[5, 5]], [False], ax=ax)
    assert legend(ax) == ["AP, uplink", "AP, downlink", "UE, downlink"]
    assert ax.collections[0].get_offsets().tolist() == [[0, 0], [2, 0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r, ax: cf.plots.network_map([[0, 0]], [4], [[1, 1]], [1], ax), "modes holds 4"),
        (lambda r, ax: cf.plots.network_map([0, 0], [1], [[1, 1]], [1], ax), "ap_positions_m"),
        (lambda r, ax: cf.plots.sweep(r, x="num_aps", ax=ax), "x is 'num_aps'"),
        (lambda r, ax: cf.plots.lead_map(r, "DTDD", ax=ax), "over is 'DTDD'"),
        (lambda r, ax: cf.plots.cdf(r, ax=ax.figure), "ax is a Figure"),
        (lambda r, ax: cf.plots.cdf([1, 2], ax=ax), "results is a list"),
    ],
)
def test_bad_arguments_are_named(results, ax, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(results, ax)
