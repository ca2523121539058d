import contextlib
import dataclasses
import json
import runpy
import types
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.studies.datasets import dataset_files, dataset_samples

SMALL = cf.Scenario(num_aps=4, num_ues=3, antennas=2, pilot_length=2)
NETWORK = [field.name for field in dataclasses.fields(cf.Network)]
ENDINGS = [".npz", ".h5", ".mat"]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(dataset_samples, "PIECE_BYTES", 3000)
    monkeypatch.setattr(dataset_files, "SPOOLED_IN_MEMORY_BYTES", 200)


def read(path, group=""):
    """With each format's own library."""
    if path.suffix == ".npz":
        with np.load(path) as data:
            own = [name for name in data if name.rpartition("/")[0] == group]
            return {name.rpartition("/")[2]: data[name][()] for name in own}
    if path.suffix == ".mat":
        data = scipy.io.loadmat(path, simplify_cells=True)
        return data[group] if group else data
    with h5py.File(path) as data:
        return {name: array[()] for name, array in data[group or "/"].items()}


def first_aps_send(nets):
    return np.where(np.arange(nets.num_aps) < 2, 2, 1) * np.ones((len(nets), 1), int)


@pytest.mark.parametrize("ending", ENDINGS)
def test_each_row_is_that_drop(tmp_path, ending):
    scenario = dataclasses.replace(SMALL, ap_layout="random", rician=True, power_control="sum")
    scenario = dataclasses.replace(scenario, propagation="urban-micro", angular_spread_deg=20)
    cf.write_dataset(scenario, tmp_path / f"a{ending}", drops=23, seed=2**64 - 1)
    data, result = read(tmp_path / f"a{ending}"), cf.simulate(scenario, 23, 2**64 - 1)
    assert int(data["seed"]) == 2**64 - 1
    assert cf.Scenario(**json.loads(data["scenario"])) == scenario
    for name in ("se", "sum_se", "modes", "is_uplink", "radiated_power", "power_converged"):
        np.testing.assert_array_equal(data[name], getattr(result, name), name)
    for drop in (0, 9, 22):
        net = scenario.network(2**64 - 1, drop)
        for name in NETWORK:
            if np.ndim(getattr(net, name)) == 2 or name in ("pilots", "ul_power", "correlation"):
                np.testing.assert_array_equal(data[name][drop], getattr(net, name), name)
        positions = (data["ap_positions_m"][drop], data["ue_positions_m"][drop])
        np.testing.assert_equal(positions, scenario.positions(2**64 - 1, drop))
    assert [path.name for path in tmp_path.iterdir()] == [f"a{ending}"]


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"cluster_size": 2, "dl_power_exponent": -0.5},
        {"system": "cellular-fd"},
        {"pilot_allocation": "per-cell"},
        {"scheduler": first_aps_send},
    ],
    ids="-".join,
)
def test_the_networks_give_the_labels(tmp_path, fields):
    cf.write_dataset(dataclasses.replace(SMALL, **fields), tmp_path / "a.npz", drops=20)
    data = read(tmp_path / "a.npz")
    nets = cf.Network(**{name: data[name] for name in NETWORK if name in data})
    evaluation = cf.evaluate(nets, data["modes"])
    np.testing.assert_allclose(evaluation.se, data["se"], rtol=1e-12)
    np.testing.assert_allclose(evaluation.radiated_power, data["radiated_power"], rtol=1e-12)
    assert data["ap_ap_gain"].shape == (4, 4)


@pytest.mark.parametrize("ending", ENDINGS)
def test_each_case_is_a_group(tmp_path, ending):
    study = cf.Study(base=SMALL, variants={"ä": {}}, sweep={"num_ues": [2, 5]}, drops=7, seed=3)
    cf.write_dataset(study, tmp_path / f"a{ending}", only=["se", "antennas"])
    for number, case in enumerate(study.cases):
        data = read(tmp_path / f"a{ending}", f"case{number}")
        assert set(data) == {"se", "antennas", "case", "scenario", "seed", "written_by"}
        assert data["case"] in (str(case), str(case).encode())
        np.testing.assert_array_equal(data["se"], cf.simulate(case.scenario, 7, 3).se)


def test_a_folder_gives_its_studys_data_without_the_function(tmp_path):
    variants = {"own": {"scheduler": first_aps_send}, "powers": {"power_control": "max-min"}}
    study = cf.Study(base=SMALL, variants=variants, drops=30)
    for drops in (11, 30):  # Two runs leave a border between chunks.
        cf.run_study(dataclasses.replace(study, drops=drops), tmp_path / "run")
    cf.write_dataset(study, tmp_path / "new.npz", drops=25)
    cf.write_dataset(tmp_path / "run", tmp_path / "stored.npz", drops=25)
    for group in ("case0", "case1"):
        new, stored = (read(tmp_path / name, group) for name in ("new.npz", "stored.npz"))
        assert len(stored["modes"]) == 25
        np.testing.assert_equal(stored, new)
    for changes in ({"drops": 31}, {"seed": 2}):
        with pytest.raises(ValueError, match="has 30 drops of seed 1"):
            cf.write_dataset(tmp_path / "run", tmp_path / "a.npz", **changes)


def test_a_folder_of_the_first_format_is_a_source(tmp_path):
    results = cf.load(Path(__file__).parents[1] / "stored" / "format-1")
    cf.write_dataset(results, tmp_path / "a.h5")
    for number, case in enumerate(results.study.cases):
        found = read(tmp_path / "a.h5", f"case{number}")["se"]
        np.testing.assert_allclose(found, results.result(case).se, rtol=1e-6)


def test_an_output_that_was_not_stored_is_reported(tmp_path):
    results = cf.run_study(
        cf.Study(base={"num_aps": 4, "cluster_size": 2}, drops=3), tmp_path / "r"
    )
    without_extras = dataclasses.replace(results.result(), extras={})
    results.chunks = lambda case: iter([without_extras])
    with pytest.warns(UserWarning, match="have no radiated_power"):
        cf.write_dataset(results, tmp_path / "a.npz")
    assert {"se", "radiated_power"} & set(read(tmp_path / "a.npz")) == {"se"}


def test_stored_labels_that_are_no_longer_computed_are_refused(tmp_path):
    mode = [1]
    scenario = dataclasses.replace(SMALL, scheduler=lambda nets: np.full((len(nets), 4), mode[0]))
    results = cf.run_study(cf.Study(base=scenario, drops=3), tmp_path / "run")
    mode[0] = 2
    with pytest.raises(ValueError, match="holds other numbers"):
        cf.write_dataset(results, tmp_path / "a.npz")


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_a_failure_leaves_the_old_file(tmp_path, ending, error):
    def fails_later(nets, drops):
        if max(drops) > 10:
            raise error("late")
        return first_aps_send(nets)

    path = tmp_path / f"a{ending}"
    path.write_bytes(b"old")
    with pytest.raises(error):
        cf.write_dataset(dataclasses.replace(SMALL, scheduler=fails_later), path, drops=30)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(
    ("source", "name", "options", "message"),
    [
        (SMALL, "a.csv", {}, "must end in .npz"),
        (SMALL, "a.mat", {"drops": 10**8}, "limit of a .mat file"),
        (SMALL, "a.h5", {"drops": 10**12}, "the disk has"),
        (SMALL, "a.npz", {"drops": 0}, "drops is 0"),
        (SMALL, "a.npz", {"only": ["gains"]}, "'gains'"),
        (SMALL, "a.npz", {"only": "gain"}, "must be a list"),
        (SMALL, "a.npz", {"only": ["serves"]}, "do not have"),
        (SMALL, "missing/a.npz", {}, "missing"),
        (SMALL.network(), "a.npz", {}, "source is a Network"),
    ],
)
def test_bad_arguments_are_refused_at_once(tmp_path, source, name, options, message):
    with pytest.raises((ValueError, TypeError, OSError), match=message):
        cf.write_dataset(source, tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


def test_the_command_takes_flags_a_study_file_or_a_folder(tmp_path, capsys):
    (tmp_path / "study.toml").write_text("drops = 5\nseed = 4\n[base]\nnum_aps = 4\n")
    sources = ["--num-aps 4 --drops 5 --seed 4", "study.toml", "run"]
    expected = cf.simulate(cf.Scenario(num_aps=4), 5, 4).modes
    with contextlib.chdir(tmp_path):
        cf.run_study(cf.Study.from_toml("study.toml"), "run")
        for source in sources:
            assert main(["dataset", *source.split(), "--out", "a.h5", "--only", "gain,modes"]) == 0
            np.testing.assert_array_equal(read(Path("a.h5"))["modes"], expected)
            Path("a.h5").unlink()
        assert main(["dataset", "run", "--out", "a.h5", "--num-aps", "9"]) == 2
    assert "cannot be changed" in capsys.readouterr().err


def test_the_examples_scheduler_learns_much_of_flip(tmp_path, monkeypatch):
    monkeypatch.undo()
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "learned_scheduler.py"))
    results = example["main"](tmp_path)
    assert results.difference("learned", "strongest").low > 0
    assert results.estimate("learned").value > 0.9 * results.estimate("flip").value


def test_the_room_for_waiting_arrays_is_counted(tmp_path, monkeypatch):
    cf.write_dataset(cf.Scenario(), tmp_path / "whole.npz", drops=200)
    free = 1.1 * (tmp_path / "whole.npz").stat().st_size
    monkeypatch.setattr("shutil.disk_usage", lambda _: types.SimpleNamespace(total=1, free=free))
    cf.write_dataset(cf.Scenario(), tmp_path / "fits.h5", drops=200)
    with pytest.raises(OSError, match="writing this data set takes"):
        cf.write_dataset(cf.Scenario(), tmp_path / "spooled.npz", drops=200)
