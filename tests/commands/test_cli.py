import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from folders import assert_same_bits_as_simulate

import cfduplex as cf
from cfduplex import _native
from cfduplex.cli import main
from cfduplex.studies.running import tasks

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        assert main([*line.split(), *map(str, more)]) == status
        return capsys.readouterr()

    return run


def test_version_info_and_help(command):
    assert command("--version").out == f"cfduplex {cf.__version__}\n"
    info = command("info").out
    assert _native.instruction_set in info
    assert "limit on APs" in info
    assert "COMMAND" in command("").out
    assert "90%-likely" in command("plot --help").out
    assert all(name in command("run --help").out for name in vars(cf.Scenario()))


def test_a_plain_run_prints_plots_and_is_not_computed_twice(command):
    first = command("run --drops 200")
    expected = cf.simulate(cf.Scenario(), 200)
    assert f"{np.median(expected.sum_se):.2f}" in first.out
    assert "drops per second" in first.out
    assert "200/200" in first.err
    (folder,) = Path("results").iterdir()
    assert (folder / "cdf.png").read_bytes().startswith(b"\x89PNG")

    assert "already stored" in command("run --drops 2e2").out
    assert command("run --drops 5 --seed 2 --quiet").err == ""
    command("run --drops 5 --system tdd")
    assert len(list(Path("results").iterdir())) == 3


def test_settings_reach_the_scenario(command):
    command(
        "run --drops 1 --out out --num-aps 2 --data-snr-db -5 --set num-ues=3 "
        "--set wrap_around=True --set ap_ap_level_db=-inf "
        "--set cluster_size=none --set power_control=none "
        "--set uplink_share=.25 --set ap_positions_m=[[0,0],[9,9]] "
        "--pilot-allocation random"
    )
    assert cf.load("out").study.cases[0].scenario == cf.Scenario(
        num_aps=2,
        data_snr_db=-5,
        num_ues=3,
        wrap_around=True,
        ap_ap_level_db=-np.inf,
        uplink_share=0.25,
        ap_positions_m=[[0, 0], [9, 9]],
        pilot_allocation="random",
    )
    json.loads(Path("out/manifest.json").read_text(), parse_constant=pytest.fail)


def test_flags_change_a_files_base_and_the_last_one_wins(command):
    Path("s.toml").write_text("drops = 1\nbase = {num_aps = 4, data_snr_db = 3, node_limit = 9}")
    line = "run s.toml --quiet --out out --set antennas=2 --antennas 3 --data-snr-db none"
    assert command(line, "--scheduler=optimal", "--area-m=300", "--wrap-around").err == ""
    assert cf.load("out").study.cases[0].scenario == cf.Scenario(
        num_aps=4, antennas=3, scheduler="optimal", node_limit=9, area_m=300, wrap_around=True
    )


def test_the_report_says_what_ran_and_each_warning_is_one_line(command):
    Path("s.toml").write_text(
        "base = {num_aps = 4, num_ues = 2, node_limit = 9, realizations = 4}\n"
        "variants = {MR = {}, MMSE = {processing = 'mmse'}}\n"
        "sweep.data_snr_db = [0, 5, 10, 15, 20, 25]"
    )
    out, err = command("run s.toml --drops 2 --quiet")
    assert err.startswith("cfduplex: warning: node_limit has no effect")
    assert err.count("\n") == 1
    lines = out.split("\n\n")[0].splitlines()[1:]
    assert [line.partition(": ")[0] for line in lines if not line.startswith("Typical")] == [
        "Propagation",
        "Powers (data_snr_db = 0)",
        "Powers (data_snr_db = 25)",
        "Processing (MR)",
        "Processing (MMSE)",
        "Modes (MR)",
        "Modes (MMSE)",
        "Cross links",
        "All APs together (data_snr_db = 0)",
        "All APs together (data_snr_db = 25)",
    ]
    assert "set scheduler to auto" in lines[-4]


def test_the_report_says_when_power_control_did_not_converge(command, monkeypatch):
    def giving_up(*arguments, **options):
        result = simulate(*arguments, **options)
        drops = options["first_drop"] + np.arange(len(result.sum_se))
        result.power_converged[:] = drops != 2
        return result

    simulate = tasks.simulate
    monkeypatch.setattr(tasks, "simulate", giving_up)
    line = "run --drops 4 --num-aps 4 --num-ues 2 --power-control sum --quiet"
    first, again = command(line), command(line)
    assert (first.err.count("did not converge in 1 drop"), again.err) == (1, "")
    assert all("did not converge in 25 % of the drops" in run.out for run in (first, again))


def test_every_field_can_be_set(command):
    fields = dataclasses.asdict(cf.Scenario())
    command("run --drops 1 --out out", *(f"--set={name}={value}" for name, value in fields.items()))
    assert cf.load("out").study.base == fields


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs_plots_and_exports(command, example):
    assert "difference" in command("run --drops 8 --out out", example).out
    assert_same_bits_as_simulate(cf.load("out"))
    command("plot out --kind cdf --quantity se --out se.svg")
    assert "SE per UE" in Path("se.svg").read_text()
    command("export out drops.csv")
    assert len(Path("drops.csv").read_text().splitlines()) == 1 + 8 * len(
        cf.load("out").study.cases
    )


def test_a_studys_name_cannot_leave_the_results_folder(command):
    Path("s.toml").write_text(
        'name = "../../up\\u001b"\ndrops = 1\nbase.scheduler = "optimal"\nbase.num_aps = 4'
    )
    assert "proved optimal" in command("run s.toml").out
    assert [path.name[:3] for path in Path("results").iterdir()] == ["up-"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rnu", "invalid choice"),
        ("run --dorps 5", "did you mean '--drops'"),
        ("run --drops 1.5", "must be a whole number"),
        ("run --drops 0", "drops is 0"),
        ("run --threads 0", "threads is 0"),
        ("run --set num_ap=3", "did you mean 'num_aps'"),
        ("run --set num_aps", "FIELD=VALUE"),
        ("run --system tddd", "did you mean 'tdd'"),
        ("run --num-aps many", "num_aps is 'many'"),
        ("run --out=", "folder is empty"),
        ("run --dask=", "--dask is empty"),
        ("run --out swept.toml", "swept.toml: Not a directory"),
        ("run absent.toml", "absent.toml: No such file"),
        ("run swept.toml --antennas 3", "antennas cannot be set"),
        ("plot absent", "absent is not a folder"),
        ("plot absent --out picture", "must end in .png"),
        ("export . out.csv", "has no manifest.json"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(command, line, message):
    Path("swept.toml").write_text("sweep.antennas = [1, 2]")
    out, err = command(line, status=2)
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
    assert list(Path().iterdir()) == [Path("swept.toml")]


def test_starting_the_command_line_loads_no_heavy_library():
    code = "import sys, cfduplex.cli; cfduplex.cli.main(['info']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in loaded
    assert not {"scipy", "matplotlib", "h5py", "pandas", "distributed", "tqdm"} & set(loaded)
