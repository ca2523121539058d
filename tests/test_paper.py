import csv
import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest
from folders import SMALL

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.paper import counterexamples, figure_files, figure_number, measures, verdicts
from cfduplex.paper.claims import CLAIMS
from cfduplex.plots import _style
from cfduplex.studies.statistics import Estimate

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
    assert main(["paper", "--drops=1", "--quiet", f"--out={tmp_path}"]) == 0
    assert list(STUDIES) == list(range(1, 17))
    for study in STUDIES.values():
        ax = saved[tmp_path / f"{study.name}.png"].axes[0]
        assert ax.has_data()
        assert "(" in ax.get_xlabel() + ax.get_ylabel()
        assert "variant" in read_csv(tmp_path / f"{study.name}.csv")[0]
    rows = read_csv(tmp_path / "claims.csv")
    assert len(rows) == sum(map(len, CLAIMS.values()))
    assert all(math.isfinite(float(row["value"])) for row in rows)
    assert all(row["verdict"].startswith("undecided") for row in rows)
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
    assert [row["verdict"] for row in (fitted, tdd, gain)] == ["holds (fitted)", "fails", "holds"]
    assert "**fails.** Unexplained." in Path("results/paper/claims-05.md").read_text("utf-8")


def test_figures_have_numbers_and_names(capsys):
    assert {figure_number(word) for word in ("4", "04", "Pilots", "04-pilots")} == {4}
    with pytest.raises(ValueError, match="did you mean 'pilots'"):
        figure_number("pilot")
    assert main(["paper", "--list"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + len(STUDIES)


@pytest.mark.parametrize(("named", "drops"), [([], "200"), (["16"], "10,000")])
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
