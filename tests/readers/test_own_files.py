"""Every file that cfduplex writes gives its networks back, or says what it holds instead."""

import dataclasses
import glob
import warnings

import numpy as np
import pytest
import scipy.io
from small_site import workbook

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.network import ITEM_AXES
from cfduplex.readers import loading

pytestmark = [
    pytest.mark.usefixtures("write"),
    pytest.mark.filterwarnings("error", "ignore:the .*link has UEs but no AP"),
]

SEED = 2**63 + 5  # No double holds it.
DATA_SETS = ["d.npz", "d.mat", "d.h5"]
RESULTS = ["r.npz", "r.mat"]
LOUD = {"pilot_snr_db": 60, "data_snr_db": 60}  # So that the powers give no warning.
RICH = {
    "propagation": "urban-micro",
    "dl_power_dbm": 30,
    "antennas": 3,
    "angular_spread_deg": 10,
    "rician": True,
    "cluster_size": 1,
    "pilot_allocation": "per-cell",
    "pilot_length": 1,
    "coherence_length": 90,
    "dl_power_exponent": 0.5,
    "ul_power_exponent": -0.5,
}
KINDS = {
    "plain": {},
    "rich": RICH,
    "tdd": {"system": "tdd", "tx_antennas": 2, "data_snr_db": 40},
    "cellular": {"system": "cellular-tdd", "ap_layout": "random"},
    "full duplex": {"system": "fd", "self_interference_db": -30},
    "one antenna": {"antennas": 1, "rician": True, "clustering": "per-pilot", "pilot_length": 2},
    "power control": {"power_control": "max-min", "propagation": "three-slope"},
    "uplink": {"uplink_share": 1, "pilot_allocation": "random", "tx_antennas": 7},
}
SIZES = [(5, 4, 3), (3, 3, 3), (2, 2, 2), (1, 4, 3), (3, 1, 3), (3, 3, 1), (2, 1, 1), (1, 1, 1)]


def data_set(name, size=SIZES[0], only=None, **fields):
    """Writes it, and gives its networks."""
    drops, aps, ues = size
    with warnings.catch_warnings(action="ignore"):  # Some settings are idle at some sizes.
        scenario = cf.Scenario(**{"num_aps": aps, "num_ues": ues, **fields})
        cf.write_dataset(scenario, name, drops=drops, seed=SEED, only=only, threads=1)
        return scenario.network(SEED, range(drops) if drops > 1 else 0, threads=1)


def assert_same(found, expected):
    """A value that is shared by setups or nodes equals its repetition."""
    assert found.gain.shape == expected.gain.shape
    for name in (field.name for field in dataclasses.fields(cf.Network)):
        ours, theirs = getattr(found, name), getattr(expected, name)
        assert (ours is None) == (theirs is None), name
        assert np.ndim(ours) <= ITEM_AXES.get(name, 0) + found.gain.ndim - 2, name
        np.testing.assert_array_equal(*np.broadcast_arrays(ours, theirs), err_msg=name)


def solve(command):
    assert main(["solve", "--quiet", *command.split()]) == 0


@pytest.mark.parametrize("name", DATA_SETS)
@pytest.mark.parametrize(
    ("kind", "size"),
    [(kind, size) for kind in KINDS for size in (SIZES if kind == "rich" else SIZES[:2])],
    ids=str,
)
def test_data_sets_and_results_give_their_networks_back(name, kind, size):
    nets = data_set(name, size, **KINDS[kind])
    assert_same(cf.load_network(name), nets)
    for result in RESULTS:
        solve(f"{name} --out {result}")
        assert_same(cf.load_network(result), nets)


@pytest.mark.parametrize("name", [*DATA_SETS, "d.hdf5"])
def test_solving_a_data_set_gives_its_ses_and_positions(name, capsys):
    scenario = cf.Scenario(num_aps=4, num_ues=3, ap_layout="random")
    cf.write_dataset(scenario, name, drops=6, threads=1)
    solve(f"{name} --out r.npz")
    assert "4 APs of 4 antennas, 3 UEs" in capsys.readouterr().out
    with np.load("r.npz") as result:
        np.testing.assert_allclose(result["se"], cf.simulate(scenario, 6, threads=1).se, rtol=1e-9)
        aps, ues = scenario.positions(drop=range(6))
        np.testing.assert_array_equal(result["ap_positions_m"], aps)
        np.testing.assert_array_equal(result["ue_positions_m"], ues)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_keeps_its_names_final_powers_and_pilots(write, name):
    gains = write(",a,b,c\nn,-80,-95,-110\ns,-101,-Inf,-77\n")
    flags = "--directions ul,dl,ul --pilots 4,2,4 --pilot-base 0 --dl-power-dbm 30 --antennas 2"
    solve(f"{gains} {flags} --power-control max-min --out {name}")
    given = {"directions": "ul,dl,ul", "pilots": [4, 2, 4], "pilot_base": 0, "dl_power_dbm": 30}
    solved = cf.solve(cf.load_network(gains, antennas=2, **given), power_control="max-min")
    site, net, reading = loading.load({"gain": name}, {}, 1)
    assert_same(net, solved.network)
    assert (site.ap_names, site.ue_names, reading.cautions) == (["n", "s"], ["a", "b", "c"], {})


@pytest.mark.parametrize("name", DATA_SETS)
@pytest.mark.parametrize("size", [SIZES[0], SIZES[1], (1, 4, 3), (3, 3, 1)], ids=str)
@pytest.mark.parametrize(
    "only",
    [["gain", "modes"], ["gain", "pilots", "dl_power", "serves"], ["ue_positions_m"]],
    ids=str,
)
def test_what_only_left_out_is_drawn_again(name, size, only):
    nets, lines = data_set(name, size, only, **RICH), []
    assert_same(cf.load_network(name, report=lines.append), nets)
    assert any("drawn again from its scenario" in line for line in lines)


@pytest.mark.parametrize("lacking", ["ue_ue_gain", "dl_allocation", "antennas"])
def test_one_field_that_is_left_out_is_noticed(lacking):
    data_set("whole.npz", power_control="sum")
    with np.load("whole.npz") as whole:
        only = [name for name in whole if name not in (lacking, "case", "scenario", "seed")]
    only.remove("written_by")
    nets = data_set("d.npz", only=only, power_control="sum")
    assert_same(cf.load_network("d.npz"), nets)


def test_a_model_replaces_gains_that_were_not_saved():
    data_set("d.npz", only=["ap_positions_m", "ue_positions_m"])
    nets = cf.load_network("d.npz", propagation="urban-micro", ul_power_dbm=20)
    with np.load("d.npz") as data:
        placed = {"aps": data["ap_positions_m"], "ues": data["ue_positions_m"]}
    modelled = cf.load_network(**placed, directions=nets.is_uplink, propagation="urban-micro")
    np.testing.assert_array_equal(nets.gain, modelled.gain)


def first_pilot(networks):
    return np.zeros(networks.is_uplink.shape, int)


@pytest.mark.parametrize("name", DATA_SETS)
def test_a_function_s_work_is_read_but_cannot_be_drawn_again(name):
    nets = data_set(name, pilot_allocation=first_pilot)
    assert_same(cf.load_network(name), nets)
    data_set(name, only=["gain", "is_uplink"], pilot_allocation=first_pilot)
    with pytest.warns(UserWarning, match="lacks pilots, .*cannot be drawn again.*first_pilot"):
        np.testing.assert_array_equal(cf.load_network(name, **LOUD).gain, nets.gain)


def test_shuffled_drops_are_not_completed_with_others():
    nets = data_set("d.npz", only=["gain", "is_uplink"])
    with np.load("d.npz") as data:
        np.savez("e.npz", **{**data, "gain": nets.gain[::-1], "is_uplink": nets.is_uplink[::-1]})
    with pytest.warns(UserWarning, match="its scenario and seed give another gain"):
        found = cf.load_network("e.npz", **LOUD)
    np.testing.assert_array_equal(found.gain, nets.gain[::-1])
    assert found.ue_ue_gain is None


@pytest.mark.parametrize("name", DATA_SETS)
def test_a_case_is_picked_by_its_group(name):
    base = cf.Scenario(num_aps=3, num_ues=3)
    study = cf.Study(base=base, sweep={"antennas": [*range(1, 12)]}, drops=3)
    cf.write_dataset(study, name, threads=1)
    with pytest.raises(
        ValueError, match=rf"11 cases.*{name}:case0\..*case2 \(base, antennas = 3\)"
    ):
        cf.load_network(name)
    for number in (1, 10):
        nets, lines = study.cases[number].scenario.network(drop=range(3)), []
        assert_same(cf.load_network(f"{name}:case{number}", report=lines.append), nets)
    assert "cases 0-9 (not picked)" in lines[1]
    assert_same(cf.load_network(f"{name}:case10{'/' if 'npz' in name else '.'}gain"), nets)


@pytest.mark.parametrize("name", DATA_SETS)
def test_one_setup_or_one_array_can_be_picked(name):
    nets = data_set(name, **RICH)
    assert_same(cf.load_network(name, setup=2), nets[1])
    assert_same(cf.load_network(f"{name}:gain[4]"), nets[4])
    with pytest.raises(ValueError, match="setup is 6; it must be from 1 to 5"):
        cf.load_network(name, setup=6)
    with pytest.warns(UserWarning, match="serves.* had no effect"):
        alone = cf.load_network(f"{name}:gain", directions=f"{name}:is_uplink", ul_power_dbm=20)
    np.testing.assert_array_equal(alone.gain, nets.gain)
    np.testing.assert_array_equal(alone.is_uplink, nets.is_uplink)
    assert alone.serves is None


@pytest.mark.parametrize(
    ("options", "changes"),
    [
        ({"ul_power_dbm": 10}, {"ul_power": 10}),
        ({"dl_power_dbm": 10}, {"dl_power": 10, "dl_allocation": None}),
        ({"noise_power_dbm": -90}, {"noise_power": 1e-9}),
        ({"coherence_length": 50}, {"coherence_length": 50}),
        ({"pilot_length": 9}, {"pilot_length": 9}),
        ({"rician": False}, {"rician_factor": None, "line_of_sight": None}),
        ({"leave_out": "correlation"}, {"correlation": None}),
        ({"ue_ue_level_db": -100}, {"ue_ue_gain": 1e-10 * (1 - np.eye(3))}),
        ({"cluster_size": 4}, {"serves": np.ones((4, 3)), "dl_allocation": None}),
        ({"directions": "ul,ul,dl"}, {"is_uplink": [1, 1, 0], "dl_allocation": None}),
        ({"pilots": [0, 1, 2], "pilot_length": 3}, {"pilots": [0, 1, 2], "pilot_length": 3}),
        (
            {"pilot_snr_db": 100, "data_snr_db": 100},
            dict.fromkeys(["pilot_power", "ul_power", "dl_power"], 1e10)
            | {"noise_power": 1, "dl_allocation": None},
        ),
    ],
    ids=lambda value: ",".join(value),
)
def test_an_option_replaces_only_its_part(options, changes):
    nets = data_set("d.mat", **RICH)
    assert_same(cf.load_network("d.mat", **options), dataclasses.replace(nets, **changes))


def test_other_pilots_and_other_processing(capsys):
    nets = data_set("d.npz", dl_power_exponent=0.5, pilot_length=2)
    found = cf.load_network("d.npz", pilot_allocation="random", seed=3)
    expected = cf.assign_pilots(nets.gain, "random", pilot_power=100, pilot_length=2, seed=3)
    np.testing.assert_array_equal(found.pilots, expected)
    solve("d.npz --processing mmse --realizations 4")
    assert "'dl_allocation' (an option replaces it)" in capsys.readouterr().out


def test_added_variables_and_changed_files():
    nets = data_set("d.npz", (1, 4, 3))
    solve("d.npz --out r.mat")
    saved = {name: one for name, one in scipy.io.loadmat("r.mat").items() if name[0] != "_"}
    scipy.io.savemat("more.mat", saved | {"weights": [1.0, 2, 3], "lsfd": np.ones((4, 3))})
    site, net, reading = loading.load({"gain": "more.mat"}, {}, 1)
    assert_same(net, nets)
    assert (site.weights.tolist(), reading.cautions) == ([1, 2, 3], {})
    scipy.io.savemat("changed.mat", saved | {"gain": 10 * np.log10(nets.gain)})
    _, net, reading = loading.load({"gain": "changed.mat"}, {}, 1)
    np.testing.assert_allclose(net.gain, nets.gain)
    assert "so it is read like any other file" in " ".join(reading.cautions.values())


def test_positions_that_are_no_array_are_refused():
    data_set("d.npz")
    with np.load("d.npz") as data:
        np.savez("e.npz", **{**data, "ap_positions_m": 7.5})
    with pytest.raises(ValueError, match=r"e\.npz has shape \(\), which does not show"):
        cf.load_network("e.npz")


@pytest.mark.parametrize("name", DATA_SETS)
def test_a_data_set_of_results_alone_is_refused(name):
    data_set(name, only=["modes", "se", "is_uplink"])
    with pytest.raises(ValueError, match="is a data set without networks"):
        cf.load_network(name)


@pytest.mark.parametrize("size", [(1, 4, 3), (2, 4, 3)], ids=str)
@pytest.mark.parametrize("name", ["r.csv", "r.json"])
def test_tables_of_results_are_refused_as_gains(name, size):
    data_set("d.npz", size, dl_power_exponent=0)
    solve(f"d.npz --out {name}")
    with pytest.raises(
        ValueError, match=f"{name} holds the results of cfduplex solve.*npz or .mat"
    ):
        cf.load_network(name, directions="ul,dl,ul", unit="db")


def test_a_table_of_results_still_lists_its_nodes():
    net = data_set("d.npz", (1, 4, 3))
    solve("d.npz --out r.csv")
    listed = cf.load_network(net.gain, ues="r.csv", **LOUD)
    np.testing.assert_array_equal(listed.pilots, net.pilots)
    with open("r.csv") as file:
        book = workbook(Result=[line.strip().upper().split(",") for line in file])
    with pytest.raises(ValueError, match="holds the results of cfduplex solve"):
        cf.load_network(book)


@pytest.mark.parametrize("sweep", ["", "[sweep]\nantennas = [2, 3]"], ids=["one case", "two"])
def test_a_study_s_files_are_refused(write, sweep):
    study = write(f"drops = 3\n[base]\nnum_aps = 4\nnum_ues = 3\n{sweep}", "study.toml")
    commands = [f"run {study} --threads 1 --quiet --out s"]
    commands += [
        f"export s e-{one}.csv --table {one}" for one in ("drops", "ues", "aps", "summary")
    ]
    for command in [*commands, "export s e-all.mat"]:
        assert main(command.split()) == 0
    names = [*glob.glob("e-*"), "s", "s/manifest.json", "s/summary.csv", *glob.glob("s/chunks/*")]
    assert len(names) > 8
    for name in names:
        with pytest.raises(ValueError, match=f"{name} .*results of a study.*cfduplex dataset"):
            cf.load_network(name, directions="ul,dl,ul", unit="linear")
