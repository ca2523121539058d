"""`cfduplex compare`: equal systems, the user's sites, and the study underneath."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.comparison import systems

SMALL = "--num-aps 8 --num-ues 6 --area-m 300 --drops 5 --quiet"
LINKS = "--ap-ap-gain ap_ap.csv --ue-ue-gain ue_ue.csv"
FEW = "--drops 5 --quiet --out out"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[2] / "examples/data", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(command, status=0):
        found, captured = main(command.split()), capsys.readouterr()
        assert found == status, captured.err
        return captured

    return run


def flat(text):
    return " ".join(text.split())


def test_the_table_and_the_gains_are_those_of_the_stored_drops(run):
    out, err = run(f"compare {SMALL} --out out")
    assert err == ""
    results = cf.load("out")
    drops = {name: results.result(name) for name in results.study.variants}
    lines = out.partition("5th pct. UE\n")[2].splitlines()
    shown_names = [name for name in drops if name != systems.FLOORED_TDD]
    for line, name in zip(lines[: lines.index("")], shown_names, strict=True):
        one, mean = drops[name], results.estimate(name)
        expected = [mean.value, mean.high - mean.value, one.ul_sum_se.mean(), one.dl_sum_se.mean()]
        shown = [float(cell) for cell in re.findall(r"\d+\.\d+", line)]
        assert shown == pytest.approx([*expected, one.se_5th_percentile], abs=0.051)
        assert_array_equal(one.is_uplink, drops["TDD"].is_uplink)
    floored, plain = drops[systems.FLOORED], drops[systems.PLAIN_TDD]
    assert (floored.se >= plain.se * (1 - 1e-6)).all()
    for words, ours, theirs in (
        ("Gain over TDD", drops["dynamic TDD"], drops["TDD"]),
        ("with no UE below it", floored, plain),
    ):
        gain = 100 * (ours.sum_se.sum() / theirs.sum_se.sum() - 1)
        assert float(re.search(rf"{words}: (\S+) %", out)[1]) == pytest.approx(gain, abs=0.5)
    assert "Held equal: 32 antennas, a downlink budget of 32.0 dBm" in out
    assert Path("out/compare.png").read_bytes().startswith(b"\x89PNG")


def test_traffic_is_compared_by_its_files(run):
    out = run(f"compare {SMALL} --arrival-rate-hz 1 --duration-s 2 --tdd-pattern ddu --out out").out
    results = cf.load("out")
    lines = out.partition("carried\n")[2].splitlines()
    for line, name in zip(lines[: lines.index("")], results.study.variants, strict=True):
        one, expected = results.result(name), []
        assert_array_equal(one.num_files, results.result("TDD").num_files)
        for quantity in ("file_throughput_mbps", "mean_delay_ms"):
            mean = results.estimate(name, quantity=quantity)
            expected += [mean.value, mean.high - mean.value]
        has_files, speeds = one.num_files > 0, one.file_throughput_mbps
        directions = [speeds[has_files & ues].mean() for ues in (one.is_uplink, ~one.is_uplink)]
        expected[2:2] = [*directions, np.percentile(speeds[has_files], 5)]
        shown = [float(cell) for cell in re.findall(r"\d+\.\d+", line)]
        assert shown == pytest.approx(expected, abs=0.051)
    assert not has_files.all()
    assert lines[2].startswith("TDD, pattern DDU ")
    assert [case.scenario.tdd_pattern for case in results.study.cases].count("DDU") == 1
    assert Path("out/compare.png").exists()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"num_aps": 7, "antennas": 3},
        {"num_aps": 1, "area_m": 100},
        {"antennas": 2, "tx_antennas": 6},
        {"num_aps": 4, "antennas": (2, 8, 4, 6), "dl_power_dbm": (20, 30, 10, 20)},
        {"num_aps": 4, "ap_height_m": (6, 8, 10, 12), "cluster_size": 2},
        {"propagation": "power-law", "data_snr_db": 30, "clustering": "per-pilot"},
        {"angular_spread_deg": 15},
        {"processing": "mmse", "time_sharing": False},
    ],
    ids=str,
)
def test_every_system_has_the_same_antennas_and_power(fields):
    compared, totals = systems.comparison(fields), []
    assert not compared.left_out
    for case in compared.study.cases:
        net, is_duplex = case.scenario.network(), case.scenario.system.endswith("fd")
        receiving = np.broadcast_to(net.antennas, net.num_aps)
        sets = [receiving, np.broadcast_to(net.tx_antennas or receiving, net.num_aps)]
        antennas = np.sum(sets) if is_duplex else np.max(sets, axis=0).sum()
        totals.append([antennas, np.sum(net.dl_power), np.sum(net.ul_power), net.noise_power])
    assert_allclose(totals, [totals[0]] * len(totals), rtol=1e-12)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--antennas 1", "cell-free full duplex, since an AP with one antenna"),
        ("--antennas 2,3,4,4,4,4,4,4", "cell-free full duplex, since the APs' antennas differ"),
        ("--no-time-sharing --power-control sum", "with floors, since power_control is not"),
    ],
)
def test_a_system_that_makes_no_sense_is_left_out_with_the_reason(run, flags, words):
    assert re.search(f"Left out: [^:]*{words}", flat(run(f"compare {SMALL} {flags}").out))


@pytest.mark.parametrize(
    "source",
    [
        "--num-aps 8 --num-ues 6 --area-m 300x200 --cluster-size 3 --ue-ue-residual-db=-inf",
        "--aps aps.csv --num-ues 6",
        "--aps aps.csv --ues ues.csv",
        "gains.csv --arrival-rate-hz 1,2 --duration-s 1",
        f"gains.csv {LINKS}",
    ],
)
def test_the_shown_study_is_the_one_that_runs(run, source):
    Path("shown.toml").write_text(run(f"compare {source} --drops 3 --seed 7 --show").out)
    assert not Path("results").exists()
    run("run shown.toml --quiet")
    assert "already stored" in run(f"compare {source} --drops 3 --seed 7 --quiet").out
    assert len([*Path("results").iterdir()]) == 1


def test_it_resumes_and_exports(run):
    first = run(f"compare {SMALL} --out whole").out
    run(f"compare {SMALL} --drops 2 --out parts")
    assert run(f"compare {SMALL} --out parts").out == first.replace("whole", "parts")
    run("export parts drops.csv")
    assert len(Path("drops.csv").read_text().splitlines()) == 1 + 7 * 5


def test_it_runs_on_dask(run):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(protocol="tcp://", host="127.0.0.1", **options) as cluster:
        there = run(f"compare gains.csv {FEW} --dask {cluster.scheduler_address}").out
    assert there == run(f"compare gains.csv {FEW} --restart").out


def test_a_list_of_aps_gets_drawn_ues_and_no_cellular_rival(run):
    out = flat(run(f"compare --aps aps.csv --num-ues 6 {FEW}").out)
    assert "Left out: cellular full duplex, since your APs" in out
    assert "upper limit" not in out
    aps, ues = cf.load("out").study.cases[0].scenario.positions(drop=range(2))
    assert_allclose(
        aps[1] - aps[1, 0],
        np.loadtxt("aps.csv", delimiter=",", skiprows=1, usecols=(1, 2)) - [30, 25],
    )
    assert (ues[0] != ues[1]).all()


def test_a_file_of_gains_keeps_its_gains_and_draws_the_directions(run):
    out = flat(run(f"compare gains.csv {LINKS} --ap-ap-residual-db 10 {FEW}").out)
    assert "upper limit" not in out
    assert "Left out: cellular full duplex, since the gains" in out
    result = cf.load("out").result("dynamic TDD")
    assert len(np.unique(result.is_uplink, axis=0)) > 1
    links = {"ap_ap_gain": "ap_ap.csv", "ue_ue_gain": "ue_ue.csv", "ap_ap_residual_db": 10}
    net = cf.load_network("gains.csv", directions=result.is_uplink[4], ul_power_dbm=20, **links)
    steps = {"processing": "ppzf", "lsfd": True, "time_sharing": True, "objective": "proportional"}
    assert_allclose(result.se[4], cf.solve(net, **steps).se, rtol=1e-6)


def test_gains_without_cross_links_give_an_upper_limit(run):
    assert "upper limit, since the data have no AP-AP or UE-UE links" in flat(
        run(f"compare gains.csv {FEW}").out
    )
    modelled = "--aps aps.csv --ues ues.csv --propagation urban-micro --drops 2"
    assert "upper limit" not in flat(run(f"compare gains.csv {modelled}").out)


def test_gains_near_one_keep_the_powers_of_solve(run):
    np.save("plain.npy", np.random.default_rng(1).uniform(0.01, 1, (3, 6)))
    run(f"compare plain.npy --rows aps --unit linear {FEW}")
    net = cf.load("out").study.cases[0].scenario.network()
    assert (net.noise_power, net.pilot_power[0]) == (1, 100)


def test_a_changed_file_is_noticed_and_the_folder_needs_no_file(run):
    run(f"compare gains.csv {FEW}")
    Path("gains.csv").write_text(Path("gains.csv").read_text().replace("-83.4", "-83.5"))
    assert (
        "gain_db[0][0] of 'dynamic TDD' is -83.4, not -83.5"
        in run(f"compare gains.csv {FEW}", status=2).err
    )
    Path("gains.csv").unlink()
    assert cf.load("out").study.base["gain_db"][0][0] == -83.4


def test_minimum_rates_of_a_list_of_ues_are_floors(run):
    lines = Path("ues.csv").read_text().splitlines()
    rates = ["min_rate_mbps", "45", *[""] * 7]
    Path("rates.csv").write_text("".join(map("{},{}\n".format, lines, rates)))
    run(f"compare gains.csv --ues rates.csv {FEW}")
    assert cf.load("out").result("TDD").throughput_mbps[:, 0].min() > 45 - 1e-4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--system tdd", "system cannot be set here"),
        ("--uplink-share 1", "needs both"),
        ("study.toml", "use cfduplex run"),
        ("--ap-ap-gain ap_ap.csv", "--ap-ap-gain needs a file of gains"),
        ("gains.csv --num-ues 3", "--num-ues is 3, but the files have 8"),
        ("gains.csv --area-m 50", "area_m cannot be combined with gain_db"),
        ("stack.npy --unit db --rows aps", "choose one with --setup"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_input_is_refused_before_any_work(run, arguments, words):
    np.save("stack.npy", np.random.default_rng(1).uniform(-100, -80, (2, 3, 4)))
    assert words in run(f"compare {arguments}", status=2).err
    assert not Path("results").exists()
