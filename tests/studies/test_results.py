import csv
import dataclasses
import sys
import tracemalloc

import numpy as np
import pytest
from folders import SMALL, chunk_files
from scipy import io, stats

import cfduplex as cf
from cfduplex.studies.analysis import export, statistics
from cfduplex.studies.running import planner

UNEVEN = cf.Study(
    drops=6,
    base={"num_aps": 4, "pilot_length": 2, "area_m": 200},
    variants={
        "=1+1": {"sweep": {"load": {"num_ues": [2, 3], "antennas": [4, 6]}}},
        'größer, "b"': {"num_ues": 3, "num_aps": 5, "scheduler": "optimal"},
    },
)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return cf.run_study(SMALL, tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    return cf.run_study(UNEVEN, tmp_path_factory.mktemp("uneven"))


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_summary_agrees_with_numpy_and_scipy(results):
    ours, theirs = (results.result(name, antennas=8) for name in ("TDD", "DTDD"))
    paired = stats.ttest_rel(ours.sum_se, theirs.sum_se).confidence_interval()
    expected = {
        "mean_sum_se": ours.sum_se.mean(),
        "mean_sum_se_low": stats.ttest_1samp(ours.sum_se, 0).confidence_interval().low,
        "median_sum_se": np.median(ours.sum_se),
        "likely90_sum_se": np.percentile(ours.sum_se, 10),
        "mean_ul_sum_se": (ours.se * ours.is_uplink).sum() / 300,
        "mean_dl_sum_se": (ours.se * ~ours.is_uplink).sum() / 300,
        "se_5th_percentile": np.percentile(ours.se, 5),
        "jain_index": np.mean(ours.se.mean(axis=1) ** 2 / (ours.se**2).mean(axis=1)),
        "difference_low": paired.low,
        "difference_high": paired.high,
    }
    rows = results.summary()
    assert {name: rows[3][name] for name in expected} == pytest.approx(expected, rel=1e-10)
    assert rows[3]["reference"] == "DTDD, antennas = 8"
    assert rows[0]["difference"] is None


def test_a_proof_rate_is_empty_where_no_proof_applies(tmp_path):
    variants = {
        "greedy": {"scheduler": "greedy"},
        "tdd": {"system": "tdd"},
        "new powers": {"power_control": "sum"},
        "optimal": {},
        "exhaustive": {"scheduler": "exhaustive"},
    }
    study = cf.Study(base={**SMALL.base, "scheduler": "optimal"}, variants=variants, drops=3)
    rows = cf.run_study(study, tmp_path).summary()
    assert [row["proof_rate"] for row in rows] == [None, None, None, 1.0, 1.0]
    assert [row["power_converged_rate"] for row in rows] == [None, None, 1.0, None, None]


def test_each_direction_has_its_own_statistics(tmp_path):
    # With regions, the number of uplink UEs differs from drop to drop.
    base = {**SMALL.base, "uplink_regions": [[0, 0, 100, 200, 0.9]]}
    results = cf.run_study(dataclasses.replace(SMALL, base=base, sweep={}), tmp_path)
    ours, theirs = results.result("DTDD"), results.result("TDD")
    assert len(set(ours.is_uplink.sum(axis=1))) > 2
    for quantity in ("ul_se", "dl_se", "throughput_mbps"):
        values = getattr(ours, quantity)
        likely = results.estimate("DTDD", quantity=quantity, statistic="90%-likely")
        assert likely.low < likely.value == pytest.approx(np.percentile(values, 10))
        assert results.estimate("DTDD", quantity=quantity).value == pytest.approx(values.mean())
    lead = results.difference("DTDD", "TDD", quantity="ul_se")
    assert lead.value == pytest.approx(ours.ul_se.mean() - theirs.ul_se.mean())

    picks = np.random.default_rng(1).integers(300, size=(4000, 300))
    resampled = ours.ul_sum_se[picks].sum(axis=1) / ours.is_uplink.sum(axis=1)[picks].sum(axis=1)
    _, low, high = results.estimate("DTDD", quantity="ul_se")
    assert high - low == pytest.approx(np.ptp(np.quantile(resampled, [0.025, 0.975])), rel=0.06)


def test_a_direction_without_ues_is_named(tmp_path):
    results = cf.run_study(cf.Study(base={**SMALL.base, "uplink_share": 0}, drops=2), tmp_path)
    with pytest.raises(ValueError, match="has no uplink UE"):
        results.estimate(quantity="ul_se")


def test_powers_and_throughput_reach_every_export(uneven, tmp_path):
    result = uneven.result(num_aps=5)
    uneven.export(tmp_path / "all.mat")
    mat = io.loadmat(tmp_path / "all.mat", simplify_cells=True)["cases"][2]
    data = uneven.to_xarray().isel(variant=1).sel(num_ues=3)
    totals = uneven.to_pandas().tail(6)
    for name, table in (("ul_power", "ues"), ("throughput_mbps", "ues"), ("radiated_power", "aps")):
        expected = getattr(result, name)
        assert expected.any()
        uneven.export(tmp_path / "nodes.csv", table)
        rows = read_csv(tmp_path / "nodes.csv")[-expected.size :]
        assert [float(row[name]) for row in rows] == expected.ravel().tolist()
        np.testing.assert_array_equal(mat[name], expected)
        np.testing.assert_array_equal(data[name], expected)
        np.testing.assert_array_equal(totals[f"total_{name}"], expected.sum(axis=1))


def test_results_print_as_a_short_table(results, uneven, tmp_path):
    lines, row = repr(results).splitlines(), results.summary()[3]
    assert len(lines) == 7
    assert lines[5].split()[:2] == ["TDD", "8"]
    assert float(lines[5].split()[2]) == pytest.approx(row["mean_sum_se"], abs=0.005)
    assert float(lines[5].split()[5]) == pytest.approx(row["difference"], abs=0.005)
    assert uneven._repr_html_().count("<tr>") == 4

    study = cf.Study(
        base=SMALL.base, variants={"<b>": {}}, sweep={"antennas": range(1, 31)}, drops=2
    )
    many = cf.run_study(study, tmp_path)
    assert len(repr(many).splitlines()) == 15
    assert "all 30 cases" in repr(many)
    assert "<td>&lt;b&gt;</td>" in many._repr_html_()
    chunk_files(tmp_path)[0].write_text("")
    assert "is damaged" in repr(many)


def test_pandas_has_every_drop_and_ue(results):
    result = results.result("TDD", antennas=2)
    for table, column in (("drops", "sum_se"), ("ues", "se")):
        rows = results.to_pandas(table).query("variant == 'TDD' and antennas == 2")
        np.testing.assert_array_equal(rows[column], getattr(result, column).ravel())
        assert rows["drop"].unique().tolist() == list(range(300))
    assert results.to_pandas("summary").shape[0] == 4


def test_xarray_has_a_dimension_for_each_axis(results):
    data = results.to_xarray()
    assert data.se.dims == ("variant", "antennas", "drop", "ue")
    found = data.modes.sel(variant="DTDD", antennas=8).values
    np.testing.assert_array_equal(found, results.result("DTDD", antennas=8).modes, strict=True)


def test_xarray_pads_what_a_variant_lacks(uneven):
    se = uneven.to_xarray().se.sel(num_ues=2).values
    np.testing.assert_array_equal(se[0, :, :2], uneven.result(num_ues=2).se)
    assert np.isnan(se[0, :, 2]).all()
    assert np.isnan(se[1]).all()


def test_a_missing_extra_is_named(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match=r"pip install 'cfduplex\[tables\]'"):
        results.to_xarray()


def test_csv_keeps_every_bit_and_runs_no_formula(uneven, tmp_path):
    for table, count in (("drops", 18), ("ues", 48), ("summary", 3)):
        uneven.export(tmp_path / f"{table}.csv", table)
        rows = read_csv(tmp_path / f"{table}.csv")
        assert len(rows) == count
        assert (rows[0]["variant"], rows[-1]["variant"]) == ("'=1+1", 'größer, "b"')
    stored = [float(row["sum_se"]) for row in read_csv(tmp_path / "drops.csv")[:6]]
    assert stored == uneven.result(num_ues=2).sum_se.tolist()


def test_mat_holds_cases_and_summary(uneven, tmp_path):
    uneven.export(tmp_path / "all.MAT")
    found = io.loadmat(tmp_path / "all.MAT", simplify_cells=True, appendmat=False)
    last = found["cases"][2]
    assert (last["variant"], last["scenario"]["num_aps"]) == ('größer, "b"', 5)
    np.testing.assert_array_equal(last["se"], uneven.result(num_aps=5).se)
    assert found["summary"]["jain_index"].tolist() == [r["jain_index"] for r in uneven.summary()]


def test_mat_holds_no_integers(uneven, tmp_path):
    def kinds(value):
        if value.dtype.names:
            return {kind for name in value.dtype.names for kind in kinds(value[name])}
        if value.dtype == object:
            return {kind for entry in value.flat for kind in kinds(entry)}
        return {value.dtype.kind}

    uneven.export(tmp_path / "all.mat")
    found = io.loadmat(tmp_path / "all.mat", mat_dtype=True)
    assert set().union(*(kinds(found[name]) for name in ("cases", "summary", "seed"))) == set("fbU")


def test_a_mat_file_near_its_limit_keeps_the_essentials(results, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "MAX_MAT_BYTES", 200 * 4 * 300)
    with pytest.warns(UserWarning, match="modes as int8"):
        results.export(tmp_path / "all.mat")
    found = io.loadmat(tmp_path / "all.mat", simplify_cells=True)["cases"][0]
    np.testing.assert_array_equal(found["modes"], results.result(SMALL.cases[0]).modes)
    monkeypatch.setattr(export, "MAX_MAT_BYTES", 100 * 4 * 300)
    with pytest.raises(ValueError, match="export them as CSV"):
        results.export(tmp_path / "all.mat")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.export("out.xlsx"), r"\.csv or \.mat"),
        (lambda r: r.export("out.mat", "ues"), "holds everything"),
        (lambda r: r.to_pandas("ue"), "did you mean 'ues'"),
        (lambda r: r.estimate("TDD", antennas=2, statistic="mode"), "statistic is 'mode'"),
        (lambda r: r.result(r.study.cases[0], antennas=2), "cannot be combined"),
        (lambda r: cf.load(r.folder / "chunks"), "has no manifest.json"),
    ],
)
def test_bad_requests_are_explained(results, call, message):
    with pytest.raises(ValueError, match=message):
        call(results)


def test_memory_does_not_grow_with_the_drops(tmp_path, monkeypatch):
    monkeypatch.setattr(planner, "CHUNK_BYTES", 2**18)
    monkeypatch.setattr(statistics, "BATCH", 2**12)

    def peak_bytes(drops):
        study = dataclasses.replace(SMALL, drops=drops, variants={}, sweep={})
        tracemalloc.start()
        cf.run_study(study, tmp_path / str(drops)).summary()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(1)  # Imports what is loaded on first use.
    # Keeping even one number for each drop would add 560 kB.
    assert peak_bytes(80_000) < peak_bytes(10_000) + 200_000
