import dataclasses
import io
import shutil

import matplotlib
import numpy as np
import pytest
from folders import SMALL
from matplotlib.figure import Figure

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.plots._studies import study_figure
from cfduplex.studies.analysis.drops import CaseDrops
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.definition.quantities import NAMES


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


def held(results, variant):
    return [results.result(case) for case in results.study.cases if case.variant == variant]


@pytest.mark.parametrize(
    ("plot", "options"),
    [
        (cf.plots.cdf, {"quantity": "dl_se"}),
        (cf.plots.sweep, {"x": "uplink_share"}),
        (cf.plots.rate_region, {"x": "uplink_share"}),
        (cf.plots.lead_map, {"over": "TDD"}),
    ],
)
def test_results_in_memory_give_the_picture_of_their_study(results, plot, options):
    def drawn(source):
        ax = plot(source, ax=Figure().add_subplot(), **options)
        texts = [text.get_text() for text in ax.findobj(matplotlib.text.Text)]
        return texts, [line.get_xydata().tolist() for line in ax.lines]

    assert drawn({name: held(results, name) for name in ("DTDD", "TDD")}) == drawn(results)


@pytest.fixture(scope="module")
def result():
    scenario = cf.Scenario(num_aps=4, num_ues=6, propagation="urban-micro", bandwidth_hz=5e6)
    return cf.simulate(scenario, 40, first_drop=7)


@pytest.mark.parametrize("quantity", [name for name in NAMES if not hasattr(cf.Traffic, name)])
def test_every_quantity_of_a_result_is_drawn(result, quantity, ax):
    by_hand = {
        "ul_se": result.se[result.is_uplink],
        "dl_se": result.se[~result.is_uplink],
        "throughput_mbps": 5 * result.se,
        "share_below_0.5": (result.se < 0.5).mean(axis=1),
    }
    values = by_hand[quantity] if quantity in by_hand else getattr(result, quantity)
    x, y = cf.plots.cdf(result, quantity=quantity, ax=ax).lines[0].get_data()
    np.testing.assert_allclose(x, np.quantile(values, y))
    assert ("Mbit/s" in ax.get_xlabel()) == (quantity == "throughput_mbps")


def test_one_result_is_one_point_and_each_call_has_its_own_colour(result, ax):
    cf.plots.sweep(result, x="num_aps", ax=ax)
    cf.plots.rate_region(result, ax=ax)
    expected = [[4, result.sum_se.mean()], [result.ul_sum_se.mean(), result.dl_sum_se.mean()]]
    np.testing.assert_allclose([line.get_xydata()[0] for line in ax.lines], expected)
    assert ax.lines[0].get_color() != ax.lines[1].get_color()


def test_a_network_map_shows_a_drop_of_a_result(result, ax):
    cf.plots.network_map(result, drop=9, ax=ax)
    points = {group.get_label(): group.get_offsets() for group in ax.collections}
    aps, ues = result.scenario.positions(result.seed, 9)
    np.testing.assert_array_equal(points["AP, uplink"], aps[result.modes[2] == cf.Mode.UPLINK])
    np.testing.assert_array_equal(points["UE, downlink"], ues[~result.is_uplink[2]])


@pytest.mark.parametrize(
    ("name", "true_type", "type_3"),
    [("a.pdf", b"/FontFile2", b"/Type3"), ("a.eps", b"/FontType 42", b"to Type 3")],
)
def test_files_embed_true_type_fonts(results, tmp_path, name, true_type, type_3):
    with matplotlib.rc_context({"pdf.use14corefonts": True, "ps.useafm": True}):
        assert main(["plot", str(results.folder), "--out", str(tmp_path / name)]) == 0
    assert true_type in (tmp_path / name).read_bytes()
    assert type_3 not in (tmp_path / name).read_bytes()


def test_a_wish_for_latex_and_its_fonts_does_no_harm(results, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context({"text.usetex": True, "font.family": "No Such Font"}):
        assert main(["plot", str(results.folder), "--out", str(tmp_path / "a.png")]) == 0
        assert caplog.messages.count(caplog.messages[0]) == 1
        cf.plots.lead_map(results, "TDD", ax=Figure().add_subplot()).figure.savefig(io.BytesIO())


def test_only_text_without_markup_goes_to_latex(result, monkeypatch):
    monkeypatch.setattr(shutil, "which", str)
    with matplotlib.rc_context({"text.usetex": True}):
        ax = Figure().add_subplot(title=r"\textbf{mine}")
        cf.plots.cdf({"plain": result, r"\input{a} 5 %": result}, ax=ax)
    texts = [ax.title, ax.xaxis.label, *ax.get_legend().get_texts()]
    assert [text.get_usetex() for text in texts] == [True, True, True, False]


def test_a_script_that_the_font_lacks_gives_one_warning(result, tmp_path, ax):
    cf.plots.cdf({"动态时分双工": result, "नेटवर्क": result}, ax=ax)
    with pytest.warns(UserWarning, match=r"lacks 动 态 .* and \d more") as caught:
        cf.plots.save_figure(ax.figure, tmp_path / "a.png")
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r, ax: cf.plots.sweep(r, ax=ax), "x must name"),
        (lambda r, ax: cf.plots.sweep(r, x="aps", ax=ax), "x is 'aps'"),
        (lambda r, ax: cf.plots.cdf([r, r], ax=ax), "same scenario"),
        (lambda r, ax: cf.plots.cdf({"a": []}, ax=ax), "nothing to draw"),
        (lambda r, ax: cf.plots.network_map(r, drop=0, ax=ax), "from 7 to 46"),
        (lambda r, ax: cf.plots.network_map(r, 9), "modes cannot be given"),
        (lambda r, ax: cf.plots.network_map([[0, 0]], ax=ax), "give either"),
        (lambda r, ax: cf.plots.lead_map({"a": r, "b": cf.simulate(r.scenario, 2)}, "b"), "pairs"),
        (lambda r, ax: cf.plots.save_figure(ax, "a.png"), "figure is a Axes"),
    ],
)
def test_bad_arguments_with_a_result_are_named(result, ax, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(result, ax)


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


def test_bands_can_be_left_out_and_counts_get_whole_ticks():
    results = [cf.simulate(cf.Scenario(num_aps=count), 20) for count in (16, 20, 25, 36)]
    for plot in (cf.plots.cdf, cf.plots.sweep, cf.plots.rate_region):
        assert plot(results, ax=Figure().add_subplot()).collections
        assert not plot(results, ax=Figure().add_subplot(), bands=False).collections
    assert list(cf.plots.sweep(results, ax=Figure().add_subplot()).get_xticks()) == [16, 20, 25, 36]
    crowded = [cf.simulate(cf.Scenario(num_aps=count), 2) for count in range(15, 34)]
    assert not (cf.plots.sweep(crowded, ax=Figure().add_subplot()).get_xticks() % 1).any()


@pytest.mark.parametrize("quantity", ["se", "ul_se", "sum_se"])
def test_the_band_of_a_cdf_covers_the_truth_and_no_more(quantity):
    scenario = cf.Scenario(num_aps=16, num_ues=16, propagation="three-slope")
    truth = np.sort(getattr(cf.simulate(scenario, 20_000, seed=999), quantity), axis=None)
    levels, hits = [0.1, 0.5, 0.9], []
    for seed in range(200):
        drops = CaseDrops.of_result(Case("", {}, scenario, ()), cf.simulate(scenario, 50, seed))
        values = [one.value for one in drops.quantiles(quantity, levels)]
        low, high = drops.probability_band(quantity, levels, values)
        true_levels = np.searchsorted(truth, values) / len(truth)
        hits.append((low <= true_levels) & (true_levels <= high))
    assert 0.92 < np.mean(hits) < 0.98
