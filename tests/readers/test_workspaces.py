"""Files with many things in them: workspaces, stacks, workbooks and DeepMIMO folders."""

import os
import re

import numpy as np
import pytest
import scipy.io
from matlab_saving import ALL, MATLAB, save
from small_site import GAIN, GAIN_DB, IS_UPLINK, SAMPLES, assert_is_the_site, load, workbook

import cfduplex as cf
from cfduplex.readers import loading

pytestmark = [pytest.mark.usefixtures("write"), pytest.mark.filterwarnings("error")]

STACK = GAIN * np.array([1, 2, 3, 4])[:, None, None]


@pytest.mark.parametrize("version", ALL)
def test_variables_of_the_wrong_size_are_passed_over(version):
    strays = {"beta": 0.5, "epsilon": 1e-6, "pilotUEs": [1.0, 3], "ue": 2.0, "dir": 45.0}
    name = save(version, gain=GAIN, isUplink=IS_UPLINK, pilotIndex=[2.0, 1, 2], **strays)
    lines = []
    net = load(name, directions=None, report=lines.append)
    assert_is_the_site(net)
    assert (net.pilots.tolist(), net.ue_ue_gain) == ([1, 0, 1], None)
    assert all(repr(stray) in lines[1] for stray in strays)
    with pytest.warns(UserWarning, match="'pilots' was left out.*does not fit the UEs"):
        assert_is_the_site(load(save(version, gain=GAIN, pilots=np.arange(5.0))))
    with pytest.warns(UserWarning, match="G was taken as the gains by its size"):
        assert_is_the_site(load(save(version, G=GAIN, K=3.0, R=np.eye(4))))


def test_a_number_named_like_gains_does_not_hide_the_matrix():
    with pytest.warns(UserWarning, match="G was taken as the gains by its size"):
        assert_is_the_site(load(save("7", beta=0.5, G=GAIN, K=3.0)))


def test_an_unnamed_matrix_beside_positions_is_announced():
    name = save("7", APpositions=[10j, 90 + 5j], UEpositions=[3 + 4j, 50j, 70 + 1j], G=GAIN)
    with pytest.warns(UserWarning, match=r"follow from the positions.*as in \w+\.mat:G"):
        net = cf.load_network(name, directions=IS_UPLINK)
    assert net.gain[0, 1] == pytest.approx(4**-3.76)


@pytest.mark.parametrize("version", MATLAB)
def test_nested_structs(version):
    name = save(version, sim={"channel": {"beta": GAIN}, "ue": {"isUplink": IS_UPLINK}, "seed": 1})
    assert_is_the_site(load(name, directions=None))
    assert_is_the_site(load(name + ":sim.channel.beta"))
    assert_is_the_site(load(save(version, a={"gain": GAIN * 2}, b={"gain": GAIN}) + ":b"))


def test_an_unreadable_field_does_not_block_its_struct():
    thing = scipy.io.matlab.MatlabObject(np.zeros((1, 1), [("field", object)]), "table")
    thing["field"][0, 0] = np.zeros(1)
    name = save("7", sim={"log": thing, "gain": GAIN})
    assert_is_the_site(load(name))
    with pytest.raises(ValueError, match=r"sim\.log is a MATLAB object"):
        load(name + ":sim.log")


@pytest.mark.parametrize("version", ["npz", *MATLAB])
def test_a_stack_is_a_batch(version):
    pilots = np.array([[0.0, 1, 2], [1, 0, 2], [2, 2, 0], [0, 0, 1]])
    axis = 0 if version == "npz" else -1
    name = save(version, gain=np.moveaxis(STACK, 0, axis), pilots=np.moveaxis(pilots, 0, axis))
    nets = load(name)
    np.testing.assert_array_equal(nets.gain, STACK)
    np.testing.assert_array_equal(nets.pilots, pilots)
    index = "[1]" if version == "npz" else "(:,:,2)"
    for net in (
        load(name, setup=2),
        load(f"{name}:gain{index}", directions=IS_UPLINK, pilots=name),
    ):
        np.testing.assert_array_equal(net.gain, STACK[1])
        assert net.pilots.tolist() == [1, 0, 2]
    with pytest.raises(ValueError, match="setup is 5; it must be from 1 to 4"):
        load(name, setup=5)


def test_the_axis_of_a_stack():
    np.testing.assert_array_equal(load(STACK).gain, STACK)
    name = save("7", gain=STACK)
    with pytest.raises(ValueError, match=r"4 × 2 in each of 3 setups \(see stack_axis\)"):
        load(name)
    np.testing.assert_array_equal(load(name, stack_axis="first").gain, STACK)
    one_ap = save("7", gain=np.moveaxis(STACK[:, :1], 0, -1))
    with pytest.warns(UserWarning, match="taken as one matrix.*stack_axis='last'"):
        load(one_ap)
    np.testing.assert_array_equal(load(one_ap, stack_axis="last").gain, STACK[:, :1])


def test_a_stack_of_positions_has_the_shadowing_of_each_drop():
    aps, ues = np.array([0, 200j]), np.random.default_rng(1).uniform(0, 300, (3, 4, 2)) @ [1, 1j]
    name = save("7", APpositions=aps, UEpositions=ues)
    nets, second = (load(name, propagation="urban-micro", setup=setup) for setup in (None, 2))
    placed = {"ap_positions_m": [[0, 0], [0, 200]], "num_aps": 2, "num_ues": 3}
    placed["ue_positions_m"] = np.c_[ues[:, 1].real, ues[:, 1].imag]
    drawn = cf.Scenario(propagation="urban-micro", **placed).network(drop=1)
    for net in (nets[1], second):
        np.testing.assert_array_equal(net.gain, drawn.gain)
        np.testing.assert_array_equal(net.ue_ue_gain, drawn.ue_ue_gain)


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("by_columns", [False, True])
def test_the_ues_show_the_layout_of_few_aps(count, by_columns):
    aps, ues = (np.random.default_rng(n).uniform(0, 99, (n, 3)) for n in (count, 4))
    turn = np.transpose if by_columns else np.asarray
    sources = {"gain": save("7", ap_pos=turn(aps), ue_pos=turn(ues)), "directions": "u d u d"}
    np.testing.assert_array_equal(loading.load(sources, {}, 1)[0].ap_positions_m, aps[:, :2])


def test_the_layout_of_positions_is_not_guessed():
    aps = np.array([[0.0, 200], [10, 50], [8, 8]])
    sources = {"aps": aps, "ues": np.arange(12.0).reshape(3, 4), "directions": "u d u d"}
    with pytest.raises(ValueError, match="position_rows='nodes' or position_rows='coordinates'"):
        cf.load_network(**sources)
    site, _, _ = loading.load(sources, {"position_rows": "coordinates"}, 1)
    assert site.ap_positions_m.tolist() == [[0, 10], [200, 50]]


@pytest.mark.parametrize("name", ["rx_power", "RxPower_dB", "Prx", "receivedPower", "rss", "power"])
def test_received_powers_are_not_gains(name):
    with pytest.raises(ValueError, match="received power"):
        load(save("7", **{name: GAIN_DB + 30}))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("gainOverNoisedB", GAIN_DB + 165),
        ("gain_to_noise_db", GAIN_DB + 165),
        ("GNR", GAIN * 10**16.5),
    ],
)
def test_gains_over_the_noise(name, values):
    name = save("7", **{name: values}, K=3)
    net = load(name, ul_power_dbm=None)
    np.testing.assert_allclose(net.gain, GAIN * 10**16.5)
    assert net.noise_power == 1
    with pytest.warns(UserWarning, match="now counts twice.*noise_power_dbm=0"):
        load(name)
    assert load(name, noise_power_dbm=0).ul_power == pytest.approx(100)


def test_a_workbook_holds_everything():
    loss = [
        ["Hall 2"],
        [],
        [None, "a", "b", "c"],
        ["n", 80.5, 95.25, 110],
        ["s", 101.125, "Inf", 77.5],
    ]
    ues = [["name", "is_uplink", "pilot"], ["c", True, 2], ["a", True, 1], ["b", False, 1]]
    cross = [[None, -90], [-90, None]]
    name = workbook(**{"Path loss": loss, "UEs": ues, "AP-AP": cross, "Read me": [["Hello"]]})
    net = load(name, directions=None)
    assert_is_the_site(net)
    assert (net.pilots.tolist(), net.ap_ap_gain[0, 1]) == ([0, 0, 1], pytest.approx(1e-9))
    assert_is_the_site(load(name + ":Path loss", directions=None))
    assert_is_the_site(load(workbook(About=[["Hello"]], Monday=GAIN.tolist())))
    name = workbook(Monday=GAIN.tolist(), Tuesday=[[1e-9, 1e-9, "#REF!"], [1e-9, 1e-9, 1e-9]])
    assert_is_the_site(load(name + ":monday"))
    with pytest.raises(ValueError, match="which sheet holds the gains"):
        load(name)
    with pytest.raises(ValueError, match="Tuesday, row 1, column 3 is '#REF!'"):
        load(name + ":Tuesday")


@pytest.fixture(params=[".npz", ".mat"])
def deepmimo(request):
    """The gains of three transmitters and 50 receivers, saved as DeepMIMO 4.0.5 does."""
    os.mkdir("city")
    rng = np.random.default_rng(3)
    gain = np.zeros((3, 50))

    def put(key, tx, receivers, array):
        name = f"city/{key}_t001_tx{tx:03}_r{receivers:03}{request.param}"
        if request.param == ".npz":
            np.savez_compressed(name, **{key: np.float32(array)})
        else:
            scipy.io.savemat(name, {key: np.float32(array)})

    for tx in range(3):
        power = np.full((50, 4 + tx), np.nan)
        for user in range(0, 50, 2):  # No path reaches the others.
            paths = rng.integers(-120, -70, rng.integers(1, 5))
            power[user, : len(paths)] = paths
            gain[tx, user] = sum(10 ** (path / 10) for path in paths)
        put("power", tx, 0, power)
        put("phase", tx, 0, power * 0)
        put("rx_pos", tx, 0, [[user, 2 * user, 1.5] for user in range(50)])
        put("tx_pos", tx, 0, [[100 * tx, 5, 10]])
        put("power", tx, 1, [[-80 - 10 * tx - rx] for rx in range(3)])
    return gain


def test_a_deepmimo_folder(deepmimo):
    sources = {"gain": "city", "directions": "ul dl ul dl"}
    options = {"sample_users": 4, "transmitters": "2,t001_tx000"}
    site, net, reading = loading.load(sources, options, 7)
    assert re.fullmatch(r"Left out of city: file 'phase_\*\.\w+' \(no role\)", reading.facts[1])
    assert "2 of the 3 transmitters and 4 of the 50 receivers" in reading.facts[2]
    users = [int(name) for name in site.ue_names]
    assert all(user % 2 == 0 for user in users)
    np.testing.assert_allclose(net.gain, deepmimo[np.ix_([2, 0], users)])
    np.testing.assert_allclose(net.ap_ap_gain, [[0, 10**-8.2], [1e-10, 0]])
    assert site.ap_positions_m.tolist() == [[200, 5], [0, 5]]
    assert site.ue_positions_m[:, 0].tolist() == users
    assert loading.load(sources, options, 7)[0].ue_names == site.ue_names
    assert loading.load(sources, options, 8)[0].ue_names != site.ue_names
    one = next(f"city/{name}" for name in os.listdir("city") if "power_t001_tx001_r000" in name)
    np.testing.assert_allclose(load(one, directions=[True] * 50).gain, deepmimo[1:2])
    for options, message in [
        ({}, "city has 50.*sample_users"),
        ({"sample_users": 26}, "25 receivers that a path reaches"),
        ({"transmitters": [3]}, "from 0 to 2"),
        ({"receiver_set": 4}, "receiver_set=0 or receiver_set=1"),
    ]:
        with pytest.raises(ValueError, match=message):
            load("city", **options)


def test_the_manual_s_recipes_for_sionna():
    """The shapes are those of Sionna RT 1.2.1."""
    page = (SAMPLES.parents[1] / "docs" / "files.md").read_text(encoding="utf-8")
    recipes = {"cf": cf}
    exec(
        next(code for code in re.findall(r"(?s)```python\n(.*?)```", page) if "cir(" in code),
        recipes,
    )
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random((3, 1, 2, 4, 2, 1)))
    a = np.sqrt(GAIN.T[:, None, :, None, None, None] * np.array([[0.75], [0.25]])) * phases
    options = {"directions": IS_UPLINK, "ul_power_dbm": 20}
    assert_is_the_site(recipes["from_paths"](a, **options))
    path_gain = np.zeros((2, 4, 5))
    path_gain[:, [0, 2, 3], [4, 1, 1]] = GAIN
    net = recipes["from_radio_map"](path_gain, 3, **options)
    assert sorted(net.gain.T.tolist()) == sorted(GAIN.T.tolist())
