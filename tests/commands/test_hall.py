"""A factory hall on the command line: solve's systems, modes and rates, and run's list of APs."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cfduplex as cf
from cfduplex import reference
from cfduplex.cli import main
from cfduplex.reference.systems import evaluate_system

APS = [[10, 15], [40, 15], [70, 15], [40, 45]]
FLAGS = "--propagation 3gpp-indoor --quiet"
SOLVE = f"solve --aps aps.csv --ues ues.csv --uplink-share 0.5 {FLAGS}"
INDOOR = Path(__file__).parents[2] / "examples/indoor.toml"


@pytest.fixture(autouse=True)
def hall(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("aps.csv").write_text(
        "name,x,y,height,antennas,power_dbm\n"
        "Gate,10,15,6,8,24\nPress,40,15,8,4,20\nPaint,70,15,8,4,24\nDock,40,45,4,16,27\n"
    )
    Path("ues.csv").write_text(
        "name,x,y,min_rate_mbps\nAGV,12,20,1e-6\nCamera,55,30,5000\nRobot,72,5,\nTablet,30,40,\n"
    )


@pytest.fixture
def run(capsys):
    def run(command, status=0):
        found, captured = main(command.split()), capsys.readouterr()
        assert found == status, captured.err
        return captured

    return run


def network(**options):
    fields = {"propagation": "3gpp-indoor", "uplink_share": 0.5}
    return cf.load_network(aps="aps.csv", ues="ues.csv", **fields, **options)


def saved(name):
    with np.load("out.npz") as file:
        return file[name]


@pytest.mark.parametrize("system", ["dtdd", "tdd", "fd", "cellular-tdd", "cellular-fd"])
def test_each_system_gives_the_reference_se(run, system):
    out = run(f"{SOLVE} --system {system} --out out.npz").out
    assert_allclose(saved("se"), evaluate_system(network(), system), rtol=1e-9)
    assert ("cancelled perfectly" in out) == system.endswith("fd")
    assert ("full_duplex" in out) == system.endswith("fd")


def test_self_interference_counts_only_in_full_duplex(run):
    captured = run(f"{SOLVE} --system fd --self-interference-db -40 --out out.npz")
    assert_allclose(np.diag(saved("ap_ap_gain")), 1e-4)
    assert saved("sum_se") < 0.9 * evaluate_system(network(), "fd").sum()
    assert "perfectly" not in captured.out + captured.err
    for flags in ("", "--system tdd", "--modes ul,dl,ul,dl"):
        err = run(f"{SOLVE} --self-interference-db -40 {flags}").err
        assert "self_interference_db has no effect" in err


def test_given_modes_are_evaluated_from_a_list_or_from_any_file(run):
    wanted = reference.evaluate(network(), np.array([1, 2, 0, 3])).se
    Path("plan.csv").write_text("AP;Mode\nDock;FD\nGate;UL\nPaint;off\nPress;downlink\n")
    for name in ("first.csv", "first.mat"):
        run(f"{SOLVE} --modes ul,dl,off,fd --out {name}")
    for modes in ("1,2,0,3", "plan.csv", "first.csv", "first.mat"):
        captured = run(f"{SOLVE} --modes {modes} --out out.npz")
        assert_allclose(saved("se"), wanted, rtol=1e-9)
        assert "Modes: as given" in captured.out
        assert not captured.err
    assert "the downlink is 2" in run(f"{SOLVE} --modes 1,0,0,1").err


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (f"{SOLVE} --modes ul,dl", "modes has 2 APs, but aps.csv has 4"),
        (f"{SOLVE} --modes ul,dl,ul,dn", "entry 4 is 'dn'; a mode must be"),
        (f"{SOLVE} --modes ul,dl,ul,dl --system tdd", "--modes needs the system 'dtdd'"),
        (f"{SOLVE} --modes ul,dl,ul,dl --scheduler flip", "cannot be combined with --scheduler"),
        ("solve --aps aps.csv --ues ues.csv", "or draw them with --uplink-share 0.5"),
        ("run --aps aps.csv --area-m 50", "span 60 x 30 m, but --area-m is only 50 x 50 m"),
        ("run --aps aps.csv --num-aps 3", "--num-aps is 3, but aps.csv has 4 APs"),
        ("run --aps one.csv", "are in one place, which is no area; pass --area-m"),
        ("run --position-unit km", "--position-unit says how to read --aps"),
    ],
)
def test_what_cannot_be_meant_is_refused(run, command, words):
    Path("one.csv").write_text("x,y\n3,4\n")
    assert words in run(command, status=2).err


def test_the_rates_are_the_se_times_the_bandwidth(run):
    captured = run(f"{SOLVE} --bandwidth-hz 100e6 --noise-power-dbm -90 --out out.csv")
    with open("out.csv", newline="") as file:
        ues = [row for row in csv.DictReader(file) if row["kind"] == "UE"]
    se, rates = (np.array([float(ue[name]) for ue in ues]) for name in ("se", "throughput_mbps"))
    assert_allclose(rates, 100 * se)
    assert f"Throughput in 100 MHz: {rates.sum():,.1f} Mbit/s" in captured.out
    assert "Minimum rates: met by 1 of 2 UEs; not by Camera" in captured.out
    assert "bandwidth_hz" not in captured.err
    assert run(f"solve --aps out.csv --ues out.csv {FLAGS}").out.count("AP 23.0 dBm") == 1


def scenario_of(run, flags):
    shutil.rmtree("out", ignore_errors=True)
    run(f"run --drops 2 --out out {flags}")
    return cf.load("out").study.cases[0].scenario


def test_run_draws_its_ues_around_the_listed_aps(run):
    scenario = scenario_of(run, f"--aps aps.csv {FLAGS}")
    assert scenario.area_m == (90, 60)
    assert_array_equal(scenario.ap_positions_m, np.add(APS, [5, 0]))
    assert (scenario.antennas, scenario.ap_height_m) == ((8, 4, 4, 16), (6, 8, 8, 4))
    assert scenario.dl_power_dbm == (24, 20, 24, 27)


def test_a_given_area_keeps_the_frame_or_else_centres_the_aps(run):
    scenario = scenario_of(run, f"--aps aps.csv --area-m 120x50 --antennas 2 {FLAGS}")
    assert_array_equal(scenario.ap_positions_m, APS)
    assert scenario.antennas == 2
    Path("gps.csv").write_text("lat,lon\n0,0\n0,-0.0009\n")  # 100.19 m on the equator
    scenario = scenario_of(run, f"--aps gps.csv --area-m 120x50 {FLAGS}")
    assert_allclose(scenario.ap_positions_m, [[110.09, 25], [9.91, 25]], atol=0.01)


def test_the_indoor_study_is_the_standards_and_takes_other_aps(run):
    standard = scenario_of(run, f"{INDOOR} --quiet")
    net, aps = standard.network(), np.array(standard.ap_positions_m)
    assert {np.sort(np.hypot(*(aps - one).T))[1] for one in aps} == {20}
    levels = [np.max(net.dl_power), np.max(net.ul_power), net.noise_power, net.ue_noise_power]
    assert_allclose(10 * np.log10(levels), [24, 23, -89, -85])
    own = scenario_of(run, f"{INDOOR} --aps aps.csv --quiet")
    assert (own.area_m, own.bandwidth_hz, own.antennas) == ((120, 50), 100e6, (8, 4, 4, 16))


def test_a_data_set_of_the_site_gives_back_both_noises(run):
    run(f"dataset --aps aps.csv --ue-noise-figure-db 10 --drops 2 --out set.npz {FLAGS}")
    run("solve set.npz --setup 2 --out out.npz")
    assert saved("ue_noise_power") / saved("noise_power") == pytest.approx(10**0.3)
    assert saved("antennas").tolist() == [8, 4, 4, 16]
