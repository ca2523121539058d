import csv
import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest
from folders import SMALL

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.paper import (
    FURTHER_FILES,
    counterexamples,
    figure_files,
    figure_number,
    measures,
    offsets,
    verdicts,
)
from cfduplex.paper.claims import CLAIMS, THEOREMS
from cfduplex.plots import _style
from cfduplex.reference import mr, scheduling
from cfduplex.reference.network import expand, spectral_efficiency
from cfduplex.studies.analysis.statistics import Estimate

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:the .*link has UEs but no AP")

STUDIES = {number: cf.Study.from_toml(path) for number, path in figure_files().items()}


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return cf.run_study(SMALL, tmp_path_factory.mktemp("small"))


def test_one_command_writes_every_figure_and_verdict(tmp_path, capsys, monkeypatch):
    # Rendering 32 files would take most of a minute; the next test renders one figure.
    saved = {}
    monkeypatch.setattr(_style, "save_figure", lambda figure, path: saved.update({path: figure}))
    # One further offset keeps it quick; the next test has them all.
    for module in (offsets, verdicts):
        monkeypatch.setattr(module, "OFFSETS_DB", (0, 20))
    assert main(["paper", "--drops=1", "--quiet", f"--out={tmp_path}"]) == 0
    assert list(STUDIES) == list(range(1, 17))
    for study in STUDIES.values():
        ax = saved[tmp_path / f"{study.name}.png"].axes[0]
        assert ax.has_data()
        assert "(" in ax.get_xlabel() + ax.get_ylabel()
        assert "variant" in read_csv(tmp_path / f"{study.name}.csv")[0]
    rows = read_csv(tmp_path / "claims.csv")
    assert len(rows) == sum(map(len, [*CLAIMS.values(), *THEOREMS.values()]))
    assert all(math.isfinite(float(row["value"])) for row in rows)
    for row in rows:
        assert row["verdict"].startswith("undecided" if row["drops"] else "refuted")
    assert not (tmp_path / "realistic.csv").exists()
    assert "What no parameter can change" in (tmp_path / "claims.md").read_text("utf-8")
    assert rows[0]["claim"] in capsys.readouterr().out


def test_a_copied_study_gives_the_figures_numbers(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["paper", "dtdd-vs-tdd", "--show"]) == 0
    Path("mine.toml").write_text(capsys.readouterr().out)
    assert main(["paper", "5", "--drops=200"]) == 0
    mine = cf.run_study(dataclasses.replace(cf.Study.from_toml("mine.toml"), drops=200))

    assert Path("results/paper/05-dtdd-vs-tdd.png").read_bytes().startswith(b"\x89PNG")
    assert Path("results/paper/05-dtdd-vs-tdd.pdf").read_bytes().startswith(b"%PDF")
    fitted, tdd, gain = read_csv("results/paper/claims-05.csv")
    assert float(fitted["value"]) == np.median(mine.result("DTDD", num_aps=64).sum_se)
    raised = cf.simulate(cf.Scenario(system="tdd", pilot_snr_db=50, data_snr_db=45), 100)
    assert float(tdd["value_30_db"]) == pytest.approx(np.median(raised.sum_se))
    assert [row["verdict"] for row in (fitted, tdd, gain)] == [
        "holds at 0 dB (fitted)",
        "holds nowhere",
        "holds throughout",
    ]
    assert "| holds nowhere |" in Path("results/paper/claims-05.md").read_text("utf-8")


def run_small(name, tmp_path, capsys, monkeypatch, drops):
    """The study with fewer UEs, since a drop of each case takes seconds. Returns its picture."""
    assert main(["paper", name, "--show"]) == 0
    text = capsys.readouterr().out
    for case in cf.Study.from_toml(FURTHER_FILES[name]).cases:
        scenario = case.scenario
        antennas = scenario.num_aps * scenario.antennas * (2 if "FD" in case.variant else 1)
        budget_mw = scenario.num_aps * 10 ** ((scenario.dl_power_dbm or 23.0103) / 10)
        assert (antennas, round(budget_mw)) == (256, 12_800)
    small = tmp_path / f"{name}.toml"
    small.write_text(text.replace("[base]", "[base]\nnum_ues = 4\npilot_length = 2"), "utf-8")
    monkeypatch.setitem(FURTHER_FILES, name, small)
    saved = {}
    monkeypatch.setattr(_style, "save_figure", lambda figure, path: saved.update({path: figure}))
    assert main(["paper", name, f"--drops={drops}", "--quiet", f"--out={tmp_path}"]) == 0
    return saved[tmp_path / f"{name}.png"]


def test_the_realistic_study_gives_the_leads_of_its_stored_drops(tmp_path, capsys, monkeypatch):
    fair, _, files = run_small("realistic", tmp_path, capsys, monkeypatch, drops=2).axes
    results = cf.load(next((tmp_path / "runs").iterdir()))
    ours = results.result("LP-MMSE: dynamic TDD, fair", ap_ap_residual_db=10)
    lead = 100 * (ours.sum_se.mean() / results.result("LP-MMSE: TDD, fair").sum_se.mean() - 1)
    assert dict(fair.lines[1].get_xydata())[10] == pytest.approx(lead)
    rate = results.estimate(
        "Zero forcing: TDD, files", arrival_rate_hz=6, quantity="file_throughput_mbps"
    )
    assert dict(files.lines[2].get_xydata())[6] == pytest.approx(rate.value)
    assert len(read_csv(tmp_path / "realistic.csv")) == len(results.study.cases)
    assert "cellular FD" in capsys.readouterr().out


def test_the_one_slot_study_writes_its_picture_and_numbers(tmp_path, capsys, monkeypatch):
    figure = run_small("one-slot", tmp_path, capsys, monkeypatch, drops=1)
    assert [len(ax.lines) for ax in figure.axes] == [5] * 12
    results = cf.load(next((tmp_path / "runs").iterdir()))
    row = read_csv(tmp_path / "one-slot.csv")[2]
    dtdd, tdd = (results.result(f"MR: {name}", ap_ap_residual_db=20) for name in ("DTDD", "TDD"))
    assert float(row["mean_sum_se_over_tdd"]) == pytest.approx(dtdd.sum_se[0] / tdd.sum_se[0])
    assert float(row["se_5th_percentile"]) == pytest.approx(np.quantile(dtdd.se, 0.05))
    assert not (tmp_path / "claims.csv").exists()


def test_an_offset_raises_every_power_alike():
    for scenario in (cf.Scenario(), cf.Scenario(data_snr_db=0, dl_snr_db=7, pilot_snr_db=3)):
        before, after = scenario.network(), offsets.raised(scenario, 20).network()
        for name in ("pilot_power", "ul_power", "dl_power"):
            np.testing.assert_allclose(getattr(after, name), 100 * getattr(before, name))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([5, 5, 5, 5, 5], "holds throughout"),
        ([1, 5, 5, 9, 5], "holds from 10 to 20 dB and at 40 dB"),
        ([1, 1, 9, 9, 9], "holds between 10 and 20 dB"),
        ([9, 6, 1, 1, 1], "holds between 0 and 20 dB"),
        ([1, 1, 2, 3, 1], "holds nowhere"),
        ([1, 4, 1, 1, 1], "undecided"),
    ],
)
def test_a_verdict_names_the_range_of_offsets(values, expected):
    found = [Estimate(value, value - 0.5, value + 0.5) for value in values]
    assert verdicts.overall_verdict(found, (4, 6)) == expected


def test_figures_have_numbers_and_names(capsys):
    assert {figure_number(word) for word in ("4", "04", "Pilots", "04-pilots")} == {4}
    with pytest.raises(ValueError, match="did you mean 'pilots'"):
        figure_number("pilot")
    with pytest.raises(ValueError, match="did you mean 'realistic'"):
        figure_number("realist")
    assert main(["paper", "--list"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + len(STUDIES)


@pytest.mark.parametrize(("named", "drops"), [([], "100"), (["16"], "10,000")])
def test_the_slow_figure_grows_only_when_named(capsys, named, drops):
    assert main(["paper", "--list", "--drops=10000", *named]) == 0
    assert capsys.readouterr().out.split()[-1] == drops


def test_cell_free_rzf_gives_each_antenna_the_data_snr():
    scenarios = [case.scenario for study in STUDIES.values() for case in study.cases]
    with_rzf = [s for s in scenarios if s.processing == "mmse" and s.system != "cellular-fd"]
    assert with_rzf
    for scenario in with_rzf:
        assert scenario.dl_snr_db == pytest.approx(15 + 10 * np.log10(scenario.antennas), abs=1e-4)


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (1, 2, "holds"),
        (0, 0.9, "fails"),
        (2.1, 3, "fails"),
        (0, 1, "undecided"),
        (0, 3, "undecided"),
    ],
)
def test_a_verdict_needs_the_whole_interval(low, high, expected):
    assert verdicts.verdict(Estimate((low + high) / 2, low, high), (1, 2)) == expected


def test_the_bootstrap_is_paired(results):
    lead = measures.lead(*(measures.mean(name, antennas=2) for name in ("DTDD", "TDD")))
    student = results.difference("DTDD", "TDD", antennas=2)
    found = measures.estimate(lead, results)
    assert found.value == pytest.approx(student.value)
    assert found.high - found.low == pytest.approx(student.high - student.low, rel=0.15)


def test_the_counterexamples_agree_with_the_formula():
    gain = np.array([[1, 1], [1, 0.01], [0.01, 1]])
    alpha = gain / np.sqrt(gain.sum(axis=1, keepdims=True) + 1)

    def sir(*aps):
        on = list(aps)
        gram = alpha[on].T @ alpha[on]
        non_coherent = (gain[on].sum(axis=1) + 1) @ alpha[on] ** 2 / 2**20
        return gram.diagonal() ** 2 / (gram[0, 1] ** 2 + non_coherent)

    added = [sir(*aps, 2).prod() - sir(*aps).prod() for aps in ((0, 1), (0,))]
    assert counterexamples.gain_ratio() == pytest.approx(added[0] / added[1])
    assert added[0] > added[1]
    shrink = np.log2(1 + sir(0, 1, 2)).sum() / np.log2(1 + sir(1, 2)).sum()
    assert counterexamples.sum_se_ratio() == pytest.approx(shrink)


# The causes that the table of claims gives without a number.


def test_the_misprinted_interference_term_puts_dtdd_ahead():
    dtdd, fd = (STUDIES[7].case(name, num_aps=16).scenario for name in ("DTDD", "Cellular FD"))
    right, printed = [], []
    for drop in range(200):
        net = fd.network(drop=drop)
        received = net.pilot_length * net.pilot_power * net.gain
        on_pilot = received @ (net.pilots[:, None] == net.pilots)
        variance = received * net.gain / (on_pilot + net.noise_power)
        own = net.serves & ~net.is_uplink
        # As printed, each downlink UE counts 1 where it should count its estimate's variance.
        excess = own.sum(axis=1) / np.maximum((own * variance).sum(axis=1), 1e-300)
        misprinted = dataclasses.replace(net, ap_ap_gain=net.ap_ap_gain * excess)
        right.append(cf.evaluate(net, cf.Mode.FULL_DUPLEX).sum_se)
        printed.append(cf.evaluate(misprinted, cf.Mode.FULL_DUPLEX).sum_se)
    assert np.median(printed) < np.median(cf.simulate(dtdd, 200).sum_se) < np.median(right)


def test_per_cell_pilots_lose_by_their_length_alone():
    scenario = STUDIES[4].case("per-cell, 4 cells").scenario
    per_cell, random = (
        cf.simulate(s, 100).sum_se for s in (scenario, STUDIES[4].case("random").scenario)
    )
    lengths = np.array([scenario.network(drop=drop).pilot_length for drop in range(100)])
    assert per_cell.mean() < random.mean() < np.mean(per_cell * (200 - 25) / (200 - lengths))


def test_algorithm_1_under_a_second_reading_of_its_undefined_terms():
    scenario = cf.Scenario(num_aps=8)

    def with_exact_terms(net):
        """Greedy on the bound, where a UE without a pilot mate adds its exact SE and not 0."""
        alone = ~net.mates.any(axis=1)

        def score(modes):
            exact = spectral_efficiency(net, mr.sinr(net, modes)) / net.prelog
            return scheduling.large_array_bound(net, modes) + exact @ alone

        return scheduling.greedy(score, len(net.gain))

    nets = scenario.network(drop=range(100))
    best, printed = (cf.schedule(nets, method).sum_se.mean() for method in ("exhaustive", "bound"))
    reread = cf.evaluate(nets, [with_exact_terms(expand(net)) for net in nets]).sum_se.mean()
    assert printed / best == pytest.approx(0.63, abs=0.01)
    assert reread / best == pytest.approx(0.64, abs=0.01)
