"""Frames, traffic and the measures of fairness, through studies, plots, files and commands."""

import json

import numpy as np
import pytest
import scipy.io
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.studies.analysis.summary import summary_text

BASE = {"propagation": "urban-micro", "num_aps": 16, "num_ues": 8}
VARIANTS = {
    "slot": {"scheduler": "auto"},
    "frame": {"time_sharing": True, "min_se": 1.5},
    "files": {"arrival_rate_hz": [0.5, 2], "duration_s": 1},
    "pattern": {"arrival_rate_hz": 1, "duration_s": 1, "system": "tdd", "tdd_pattern": "DDSUU"},
}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    study = cf.Study(base=BASE, variants=VARIANTS, drops=30)
    return cf.load(cf.run_study(study, tmp_path_factory.mktemp("time") / "run").folder)


@pytest.mark.parametrize("variant", VARIANTS)
def test_stored_drops_are_those_of_simulate(results, variant):
    direct = cf.simulate(cf.Scenario(**BASE, **VARIANTS[variant]), 30).arrays
    stored = results.result(variant).arrays
    assert stored.keys() == direct.keys()
    for name, array in direct.items():
        assert_array_equal(stored[name], array)


def test_the_summary_has_floors_and_files(results):
    slot, frame, files, _ = results.summary()
    assert 0 < frame["meets_min_se_rate"] == results.result("frame").meets_min_se.mean() < 1
    assert (slot["meets_min_se_rate"], slot["mean_delay_ms"]) == (None, None)
    result = results.result("files")
    assert (result.num_files == 0).any()
    assert files["mean_delay_ms"] == pytest.approx(
        result.mean_delay_ms[result.num_files > 0].mean()
    )
    has_uplink_files = result.ul_delay_p95_ms > 0
    assert not has_uplink_files.all()
    assert files["ul_delay_p95_ms"] == pytest.approx(
        result.ul_delay_p95_ms[has_uplink_files].mean()
    )
    assert "floors met" in summary_text(results.study, results.summary())


def test_export_and_data_sets_have_the_new_outputs(results, tmp_path):
    ues = results.to_pandas("ues").query("variant == 'files'")
    assert_array_equal(ues["num_files"], results.result("files").num_files.ravel())
    assert_array_equal(
        results.to_xarray().sel(variant="frame").num_slots, results.result("frame").num_slots
    )
    results.export(tmp_path / "all.mat")
    cases = scipy.io.loadmat(tmp_path / "all.mat", simplify_cells=True)["cases"]
    assert cases[3]["scenario"]["tdd_pattern"] == "DDSUU"
    assert_array_equal(cases[2]["carried_share"], results.result("files").carried_share)
    for variant, name in (("frame", "meets_min_se"), ("files", "mean_delay_ms")):
        path = tmp_path / f"{variant}.npz"
        cf.write_dataset(cf.Study(base=BASE | VARIANTS[variant], drops=30), path)
        assert_array_equal(np.load(path)[name], getattr(results.result(variant), name))


@pytest.mark.parametrize(
    ("quantity", "values"),
    [
        ("lowest_se", lambda se: se.min(axis=1)),
        ("geometric_mean_se", lambda se: se.prod(axis=1) ** (1 / 8)),
        ("share_below_1.25", lambda se: (se < 1.25).sum(axis=1) / 8),
        (lambda result: result.se.max(axis=1), lambda se: se.max(axis=1)),
        (lambda result: np.sqrt(result.se), np.sqrt),
    ],
)
def test_fairness_and_own_functions_are_estimated_compared_and_drawn(results, quantity, values):
    frame, slot = (values(results.result(name).se) for name in ("frame", "slot"))
    assert results.estimate("frame", quantity=quantity).value == pytest.approx(frame.mean())
    median = results.estimate("frame", quantity=quantity, statistic="median")
    assert median.value == pytest.approx(np.median(frame))
    lead = results.difference("frame", "slot", quantity=quantity)
    assert lead.low < (frame - slot).mean() == pytest.approx(lead.value)
    ax = cf.plots.cdf(results.result("frame"), quantity=quantity, ax=Figure().add_subplot())
    assert np.interp(0.5, *ax.lines[0].get_data()[::-1]) == pytest.approx(np.median(frame))


@pytest.mark.parametrize(
    ("quantity", "message"),
    [
        (lambda result: result.se.sum(), "its answer has shape"),
        (lambda result: result.sum_se * np.nan, "must be finite"),
        ("share_below_", "quantity is"),
        ("mean_delay_ms", "does not record it"),
    ],
)
def test_a_bad_quantity_is_refused(results, quantity, message):
    with pytest.raises(ValueError, match=message):
        results.estimate("slot", quantity=quantity)


def test_the_chart_of_a_frame_shows_each_slot_at_its_height():
    found = cf.solve(cf.Scenario(**BASE).network(), time_sharing=True, objective="proportional")
    aps, ues = cf.plots.frame_chart(found, Figure().add_subplot()).collections[::2]
    assert_array_equal(aps.get_array(), found.frame.modes)
    assert_array_equal(ues.get_array() > 0, found.frame.active)
    assert_allclose(np.diff(aps.get_coordinates()[:, 0, 1]), 100 * found.frame.shares)
    with pytest.raises(ValueError, match="time_sharing"):
        cf.plots.frame_chart(cf.solve(found.network))


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "aps.csv").write_text("name,x,y\nA,0,0\nB,60,0\nC,0,60\n")
    (tmp_path / "ues.csv").write_text(
        "name,x,y,direction,min_se\na,10,5,ul,0.2\nb,50,9,dl,0.2\nc,9,40,dl,0.2\nd,70,70,ul,0.9\n"
    )
    return ["solve", "--aps", "aps.csv", "--ues", "ues.csv", "--propagation", "urban-micro"]


def test_the_solve_command_prints_saves_and_draws_a_frame(site, capsys, tmp_path):
    for output in (
        ["--out", "out.json", "--map", "map.png"],
        ["--out", "out.mat"],
        ["--out", "out.npz"],
    ):
        assert main([*site, "--time-sharing", *output]) == 0
    printed = capsys.readouterr().out
    assert "receiving APs" in printed
    assert "Floors: met" in printed
    saved = json.loads((tmp_path / "out.json").read_text())
    se = sum(slot["share"] * np.array(slot["se"]) for slot in saved["frame"])
    assert_allclose(se, [ue["se"] for ue in saved["ues"]])
    assert se[3] == pytest.approx(0.9)
    assert_allclose(np.load("out.npz")["frame_shares"], [slot["share"] for slot in saved["frame"]])
    assert (tmp_path / "map.png").stat().st_size > 10_000
    for name in ("out.mat", "out.npz"):
        assert_array_equal(cf.load_network(name).gain, np.load("out.npz")["gain"])


def test_the_solve_command_runs_traffic_in_its_bandwidth(site, capsys):
    flags = ["--arrival-rate-hz", "2", "--system", "tdd", "--tdd-pattern", "ddsuu"]
    for name, bandwidth in (("narrow", "2e7"), ("wide", "1e8")):
        assert main([*site, *flags, "--bandwidth-hz", bandwidth, "--out", f"{name}.npz"]) == 0
    assert "the pattern DDSUU" in capsys.readouterr().out
    narrow, wide = np.load("narrow.npz"), np.load("wide.npz")
    assert_array_equal(narrow["num_files"], wide["num_files"])
    assert wide["mean_delay_ms"].mean() < 0.5 * narrow["mean_delay_ms"].mean()
    assert_array_equal(cf.load_network("wide.npz").gain, wide["gain"])
