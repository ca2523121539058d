"""`cfduplex solve`, as a user runs it."""

import csv
import dataclasses
import json
import shutil

import matplotlib.colors
import matplotlib.image
import numpy as np
import pytest
import scipy.io
from small_site import SAMPLES

import cfduplex as cf
from cfduplex import reference, solving
from cfduplex.cli import _solution, main
from cfduplex.fading import fading_from_positions
from cfduplex.plots._network import UE_STYLES

GAINS = "gains.csv --ues ues.csv --ul-power-dbm 20"
EVERYTHING = f"{GAINS} --aps aps.csv --ap-ap-gain ap_ap.csv --ue-ue-gain ue_ue.csv"


@pytest.fixture(autouse=True)
def in_samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "data"))


@pytest.fixture
def solve(capsys):
    def run(command, status=0):
        found = main(["solve", "--quiet", *command.split()])
        captured = capsys.readouterr()
        assert found == status, captured.err
        return captured

    return run


@pytest.fixture
def arrays(solve):
    def run(command):
        solve(f"{command} --out result.npz")
        with np.load("result.npz") as file:
            return dict(file)

    return run


def read_csv(name):
    with open(name, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_result_is_the_reference_se_of_the_files(arrays):
    def linear(name):
        decibels = np.genfromtxt(name, delimiter=",", skip_header=1, filling_values=-np.inf)
        return 10 ** (decibels[:, 1:] / 10)

    net = cf.Network(
        gain=linear("gains.csv"),
        ap_ap_gain=linear("ap_ap.csv"),
        ue_ue_gain=linear("ue_ue.csv"),
        is_uplink=[1, 1, 1, 1, 0, 0, 0, 0],
        pilots=range(8),
        pilot_power=100,
        ul_power=100,
        dl_power=200,
        noise_power=10 ** ((-174 + 9) / 10) * 20e6,
    )
    result = arrays(EVERYTHING)
    se = reference.evaluate(net, result["modes"]).se
    np.testing.assert_allclose(result["se"], se, rtol=1e-10)
    assert result["modes"].tolist() == cf.schedule(net).modes.tolist()
    assert result["jain_index"] == pytest.approx(se.sum() ** 2 / (8 * (se**2).sum()))
    lowest, second = np.sort(se)[:2]
    assert result["se_5th_percentile"] == pytest.approx(lowest + 0.35 * (second - lowest))


def test_every_sample_gives_the_same_answer(arrays):
    expected = arrays(f"{EVERYTHING} --pilots 0,1,2,3,0,2,3,1")["se"]
    spreadsheet = EVERYTHING.replace("gains.csv", "path_loss_spreadsheet.csv")
    for command in ("site.mat --ul-power-dbm 20", f"{spreadsheet} --pilots site.mat"):
        np.testing.assert_allclose(arrays(command)["se"], expected, rtol=1e-12)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"scheduler": "optimal", "relative_gap": 0.01, "node_limit": 50},
        {"scheduler": "local", "allow_off": True, "objective": "proportional"},
        {"scheduler": "bound", "pilot_allocation": "iterative", "pilot_length": 3},
        {"pilot_allocation": "per-cell", "pilot_length": 1, "cluster_size": 2},
        {"weights": (9, 0, 1, 1, 0.1, 1, 1, 1), "uplink_weight": 0.2},
        {"processing": "mmse", "schedule_on": "mmse", "realizations": 20, "regularization": 1e-9},
        {"processing": "mr-sampled", "realizations": 20},
        {"lsfd": True, "antennas": 2, "tx_antennas": 8, "coherence_length": 50},
        {"ul_power_exponent": -0.5, "dl_power_exponent": 0.5},
        {"power_control": "sum", "power_rounds": 3, "uplink_weight": 2},
        {"power_control": "max-min", "objective": "proportional", "ul_power_exponent": -1},
        {"ap_ap_residual_db": -30, "ue_ue_level_db": -130, "dl_power_dbm": 30},
        {"noise_power_dbm": -99, "angular_spread_deg": 15, "rician": True},
        {"processing": "lp-mmse", "realizations": 8, "scheduler": "flip", "lsfd": True},
    ],
    ids=lambda settings: " ".join(settings),
)
def test_positions_give_what_simulate_gives(arrays, settings):
    aps, ues = (
        np.loadtxt(name, delimiter=",", skiprows=1, usecols=(1, 2))
        for name in ("aps.csv", "ues.csv")
    )
    settings = {"propagation": "urban-micro", **settings}
    scenario = cf.Scenario(num_aps=6, num_ues=8, ap_positions_m=aps, ue_positions_m=ues, **settings)
    expected = cf.simulate(scenario, drops=1, seed=4)
    flags = "--directions " + ",".join(np.where(expected.is_uplink[0], "ul", "dl"))
    for name, value in settings.items():
        text = ",".join(map(str, value)) if name == "weights" else value
        flags += f" --{name.replace('_', '-')}" + ("" if value is True else f" {text}")
    result = arrays(f"--aps aps.csv --ues ues.csv --seed 4 {flags}")
    assert result["modes"].tolist() == expected.modes[0].tolist()
    np.testing.assert_allclose(result["se"], expected.se[0], rtol=1e-9)


def test_max_min_lifts_the_weakest_ue(arrays):
    plain, fair = arrays(EVERYTHING), arrays(f"{EVERYTHING} --power-control max-min")
    assert fair["min_se"] > 1.2 * plain["min_se"]
    assert fair["jain_index"] > 0.99
    assert fair["ul_power"].max() <= 100
    assert fair["dl_allocation"].sum(axis=1).max() <= 200 * (1 + 1e-12)


def test_the_report_says_how_the_files_were_read(solve, arrays):
    command = "site.mat --scheduler exhaustive"
    result, (out, err) = arrays(command), solve(command)
    assert "Gains: site.mat:gain_dB, gains in dB, one row per AP" in out
    assert "noise -92.0 dBm" in out
    assert "proven optimal" in out
    assert f"Sum SE: {result['sum_se']:.3f}" in out
    row = next(line for line in out.splitlines() if line.startswith("Tablet 2")).split()
    assert (row[2], row[3], row[-2]) == ("downlink", "2", f"{result['se'][-1]:.3f}")
    assert "the dBm defaults apply" in err
    assert "--ul-power-dbm" in err


def test_normalized_snrs_on_real_gains_are_not_silent(solve):
    out, err = solve("gains.csv --ues ues.csv --data-snr-db 15")
    assert "Sum SE: 0.000" in out
    assert "the SEs will be near zero" in err


def test_all_formats_hold_the_same_result(solve, arrays):
    result = arrays(EVERYTHING)
    for suffix in ("csv", "json", "mat"):
        solve(f"{EVERYTHING} --out result.{suffix}")
    rows, matlab = read_csv("result.csv"), scipy.io.loadmat("result.mat")
    with open("result.json") as file:
        document = json.load(file)
    modes = [cf.Mode(mode).name.lower() for mode in result["modes"]]
    assert [row["mode"] for row in rows[:6]] == [ap["mode"] for ap in document["aps"]] == modes
    se = result["se"].tolist()
    assert [float(row["se"]) for row in rows[6:]] == [ue["se"] for ue in document["ues"]] == se
    assert matlab["se"].ravel().tolist() == se
    assert matlab["pilots"].ravel().tolist() == (result["pilots"] + 1).tolist()
    assert [float(rows[6][name]) for name in ("x_m", "y_m", "power_dbm")] == [18.5, 48, 20]
    for name in ("result.mat", "result.npz"):
        shutil.move(name, "again" + name)
        assert arrays(f"again{name} --ul-power-dbm 20")["se"].tolist() == se


def test_names_stay_text(solve):
    with open("odd.csv", "w") as file:
        file.write(",=1+1,$\\frac$,\x1b[2J\n@a,-80,-90,-99\n_b,-95,-85,-inf\n")
    out = solve("odd.csv --directions ul,dl,dl --out result.csv --map map.svg").out
    assert "\x1b" not in out
    assert [row["name"] for row in read_csv("result.csv")][:4] == ["'@a", "_b", "'=1+1", "$\\frac$"]


@pytest.mark.parametrize("command", [GAINS, EVERYTHING])
def test_the_picture_shows_both_directions(solve, command):
    solve(f"{command} --map map.png")
    pixels = matplotlib.image.imread("map.png")[..., :3]
    for _, _, colour in UE_STYLES.values():
        assert np.isclose(pixels, matplotlib.colors.to_rgb(colour), atol=0.01).all(2).mean() > 0.01


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "give a matrix of gains, or the positions of both the APs and the UEs with --aps"),
        ("gains.csv", "pass --directions"),
        ("ap_ap.csv --directions ul,ul,ul,dl,dl,dl", "pass --blank-is-no-link"),
        ("ap_ap.csv --directions ul,ul,ul,dl,dl,dl --blank-is-no-link", "--rows aps or --rows ues"),
        (f"{GAINS} --out gains.csv", "also an input"),
        (f"{GAINS} --out result.xlsx", "must end in one of .csv"),
        (f"{GAINS} --out absent/result.csv", "the folder absent does not exist"),
        (f"{GAINS} --out result.csv --map map.txt", "no picture's name"),
        (f"{GAINS} --data-snr-db 10", "cannot be mixed"),
        (f"{GAINS} --antennas 2.5", "antennas is 2.5"),
        (f"{GAINS} --weights 1,2", "weights has 2 UEs"),
        (f"{GAINS} --weights 1,1,1,1,1,1,1,-1", "weights, entry 8"),
        (f"{GAINS} --power-control sum --processing mmse", "power_control"),
        (f"{GAINS} --power-control max-min --uplink-weight 2", "uplink_weight"),
        (f"{GAINS} --lsfd --processing mmse", "lsfd"),
        (f"{GAINS} --rician", "rician needs the positions"),
        (f"{GAINS} --angular-spread-deg 15", "angular_spread_deg needs the positions"),
        (f"{GAINS} --sample-users 4", "need a DeepMIMO folder"),
        (f"{GAINS} --schedular local", "did you mean '--scheduler'"),
    ],
)
def test_refusals_are_one_line_and_write_nothing(solve, tmp_path, command, message):
    out, err = solve(command, status=2)
    assert message in err
    assert (out, err.count("\n")) == ("", 1)
    kept = {path.name: path.read_bytes() for path in (tmp_path / "data").iterdir()}
    assert kept == {path.name: path.read_bytes() for path in SAMPLES.iterdir()}


def test_help(solve):
    text = solve("--help").out
    assert "--power-control {none,sum,proportional,max-min,least-power,energy}" in text
    assert "--noise-power-dbm" in text


@pytest.fixture
def stack():
    gain_db = np.random.default_rng(5).uniform(-10, 20, (6, 4, 3))
    scipy.io.savemat("stack.mat", {"gainOverNoisedB": gain_db})
    return "stack.mat --directions ul,dl,ul,dl --processing mmse --realizations 10"


def test_a_stack_runs_all_setups_or_one(solve, arrays, stack):
    whole, second = arrays(stack), arrays(f"{stack} --setup 2")
    np.testing.assert_allclose(whole["se"][1], second["se"], rtol=1e-12)
    assert f"Mean sum SE of 3 setups: {whole['sum_se'].mean():.3f}" in solve(stack).out
    for suffix in ("csv", "json", "mat"):
        solve(f"{stack} --out result.{suffix}")
    rows = [row for row in read_csv("result.csv") if (row["setup"], row["kind"]) == ("2", "UE")]
    with open("result.json") as file:
        ues = json.load(file)["setups"][1]["ues"]
    assert [float(row["se"]) for row in rows] == [ue["se"] for ue in ues] == whole["se"][1].tolist()
    np.testing.assert_array_equal(scipy.io.loadmat("result.mat")["se"], whole["se"].T)
    again = arrays(stack.replace("stack.mat --directions ul,dl,ul,dl", "result.mat --unit linear"))
    np.testing.assert_allclose(again["se"], whole["se"], rtol=1e-12)
    assert "add --setup" in solve(f"{stack} --map map.png", status=2).err


def test_matlab_gets_no_integers(solve):
    solve(f"{EVERYTHING} --cluster-size 2 --out result.mat")
    classes = {kind for _, _, kind in scipy.io.whosmat("result.mat")}
    assert classes == {"double", "logical", "cell"}


def test_modes_chosen_on_mr_for_mmse_are_announced(solve):
    mmse = f"{GAINS} --processing mmse --realizations 4"
    assert "chosen on mr (closed form), not on mmse" in (out := solve(mmse).out)
    assert "scheduler to auto" in out
    assert "not on mmse" not in solve(f"{mmse} --scheduler flip").out


def test_settings_without_effect_are_one_line_each(solve):
    lines = solve(f"{GAINS} --node-limit 5 --pilot-allocation iterative").err.splitlines()
    assert [line.split()[2] for line in lines] == ["pilot_allocation", "node_limit"]
    assert solve(GAINS).err == ""


def test_power_control_that_does_not_converge_is_reported(solve, monkeypatch):
    def giving_up(*arguments, real=solving.solve, **settings):
        return dataclasses.replace(
            real(*arguments, **settings), power_converged=False, power_gap=0.25
        )

    assert "converge" not in solve(f"{GAINS} --power-control sum").out
    monkeypatch.setattr(solving, "solve", giving_up)
    assert "did not converge, gap 0.25" in solve(f"{GAINS} --power-control sum").out


def test_fading_beside_given_gains(arrays):
    plain, faded = arrays(GAINS), arrays(f"{GAINS} --aps aps.csv --angular-spread-deg 10 --rician")
    np.testing.assert_array_equal(faded["gain"], plain["gain"])
    assert "ap_ap_gain" not in faded
    places = faded["ap_positions_m"], faded["ue_positions_m"]
    fields = fading_from_positions(*places, 4, angular_spread_deg=10, rician=True, height_m=0)
    for name, expected in fields.items():
        np.testing.assert_allclose(faded[name], expected, rtol=1e-12)


def test_per_pilot_clusters_on_given_gains(arrays):
    result = arrays(f"{GAINS} --pilots 1,1,1,1,1,1,1,1 --clustering per-pilot")
    gain, serves = result["gain"], result["serves"]
    expected = gain == gain.max(axis=0)  # Each UE has its strongest AP.
    for side in (slice(0, 4), slice(4, 8)):
        is_free = ~expected[:, side].any(axis=1, keepdims=True)
        expected[:, side] |= is_free & (gain[:, side] == gain[:, side].max(axis=1, keepdims=True))
    np.testing.assert_array_equal(serves, expected)


def test_long_work_shows_progress(capsys, monkeypatch):
    def without_delay(*arguments, real=_solution.progress_bar, **options):
        return real(*arguments, **options | {"delay_seconds": 0})

    monkeypatch.setattr(_solution, "progress_bar", without_delay)
    np.save("stack.npy", np.full((7, 3, 2), 0.1))
    assert main(["solve", "stack.npy", "--directions", "ul,dl"]) == 0
    assert "7/7" in capsys.readouterr().err
