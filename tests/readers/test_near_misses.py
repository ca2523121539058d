"""Files that resemble a known layout, but hold something else or something more."""

import os

import numpy as np
import pytest
from matlab_saving import MATLAB, save
from small_site import GAIN, GAIN_DB, IS_UPLINK, assert_is_the_site, load, workbook

import cfduplex as cf
from cfduplex.readers import loading

pytestmark = [pytest.mark.usefixtures("write"), pytest.mark.filterwarnings("error")]

APS = [[0.0, 10], [200, 50]]
UES = [[30.0, 40], [150, 5], [90, 300]]
ROOMS = np.array([[-80.5, -95.25, -110, -88], [-101.125, -99, -77.5, -70]])


def read(**given):
    """The site and the warnings."""
    sources = {name: given.pop(name, None) for name in ("gain", "aps", "ues")}
    sources["directions"] = given.pop("directions", IS_UPLINK)
    site, _, reading = loading.load(sources, given, 1)
    return site, " ".join(reading.cautions.values())


def table(header, rows):
    return "\n".join(",".join(map(str, row)) for row in [header.split(","), *rows])


@pytest.mark.parametrize("ues", [np.arange(8.0).reshape(2, 4) * 30, np.arange(4) * (30 + 20j)])
def test_two_by_two_positions_have_a_row_per_node(ues):
    given = {"gain": save("7", ap_positions=APS, ue_positions=ues), "directions": "u d u d"}
    site, cautions = read(**given)
    assert site.ap_positions_m.tolist() == APS
    assert "2 × 2" in cautions
    assert read(**given, position_rows="coordinates")[0].ap_positions_m.T.tolist() == APS


@pytest.mark.parametrize(
    ("content", "metres"),
    [
        ("# units: km\nx,y\n0,1.5\n2,3\n", 1000),
        ("Coordinates are in cm\nx,y\n0,1.5\n2,3\n", 0.01),
        ("Sites in mm-wave band\nx,y\n0,1.5\n2,3\n", 1),
        ("x,y,unit\n0,1.5,ft\n2,3,ft\n", 0.3048),
        ("  0.0 + 1.5i\n  2.0 +  3.0i\n", 1),
    ],
)
def test_ways_to_write_positions(write, content, metres):
    site, _ = read(aps=write(content), ues=UES)
    np.testing.assert_allclose(site.ap_positions_m, np.array([[0, 1.5], [2, 3]]) * metres)


def test_positions_in_two_units(write):
    with pytest.raises(ValueError, match="column 3 has several units"):
        read(aps=write("x,y,unit\n0,1,km\n2,3,m\n"), ues=UES)
    assert "ues spans 0.29 m, but" in read(aps=APS, ues=np.array(UES) / 1000)[1]
    assert "spans" not in read(aps=APS, ues=UES)[1]


def test_radians(write):
    aps, ues = (np.array(one) / 1e5 + [48, 11] for one in (APS, UES))
    placed = [
        read(aps=write(table(header, turn(aps)), "a.csv"), ues=write(table(header, turn(ues))))[0]
        for header, turn in [("GPS Lat,GPS Lon", np.array), ("lat_rad,Lon (rad)", np.radians)]
    ]
    np.testing.assert_allclose(placed[0].ue_positions_m, placed[1].ue_positions_m, atol=1e-6)


def test_the_header_of_pandas_is_announced(write):
    name = write(table("0,1", APS))
    assert "leave_out='line 1'" in read(aps=name, ues=UES)[1]
    assert read(aps=name, ues=UES, leave_out="line 1")[0].ap_positions_m.tolist() == APS


def test_a_grid_of_aps_is_not_silently_a_stack():
    grid = np.arange(3)[:, None] * 100 + np.arange(3) * 100j
    name = save("7", APpositions=grid, UEpositions=np.array(UES) @ [1, 1j])
    assert "taken as 3 setups of the APs" in read(gain=name)[1]
    assert not read(gain=name, stack_axis="last")[1]


def test_a_stack_from_matlab_in_a_numpy_file():
    name = save("npz", gain=np.stack([GAIN] * 4, axis=-1))
    with pytest.warns(UserWarning, match="2 setups with a row for each UE; stack_axis="):
        load(name)
    assert_is_the_site(load(name, stack_axis="last")[3])


def test_an_unnamed_sheet_beside_positions_is_announced():
    placed = {"APs": [["x", "y"], *APS], "UEs": [["x", "y"], *UES]}
    assert not read(gain=workbook(**placed))[1]
    name = workbook(**placed, Data=GAIN.tolist())
    assert "name them, as in site.xlsx:Data" in read(gain=name)[1]
    assert_is_the_site(load(name + ":Data"))


@pytest.mark.parametrize("is_turned", [False, True])
@pytest.mark.parametrize(
    ("name", "way"),
    [("max_gain", np.max), ("Best", np.max), ("All", np.mean), ("row avg", np.mean)],
)
def test_a_summary_is_no_node(write, name, way, is_turned):
    cells = np.c_[["north", "south"], ROOMS, way(ROOMS, axis=1).round(2)]
    cells = np.r_[[["", "kitchen", "hall", "lab", "yard", name]], cells]
    content = "\n".join(map(",".join, cells.T if is_turned else cells))
    with pytest.warns(UserWarning, match=f"{name!r} sums up the others"):
        net = load(write(content), directions="u d u d")
    np.testing.assert_allclose(net.gain, 10 ** (ROOMS / 10))


def test_a_quantity_among_named_nodes_is_announced(write):
    content = table(",a,b,c", np.c_[["roof", "hall", "lab", "cable_loss"], ROOMS.T[:, [0, 1, 0]]])
    assert "'cable_loss' is not named like the other nodes" in read(gain=write(content))[1]


@pytest.mark.parametrize("version", MATLAB)
def test_a_struct_names_its_values(version):
    assert_is_the_site(load(save(version, pathloss={"dB": -GAIN_DB}, K=3.0)))
    cross = {"gain": [[0, 1e-9], [1e-9, 0]]}
    net = load(save(version, gain={"value": GAIN}, ap_ap=cross, pilot_assignment=[2.0, 1, 2]))
    assert_is_the_site(net)
    assert (net.ap_ap_gain[0, 1], net.pilots.tolist()) == (1e-9, [1, 0, 1])
    with pytest.raises(ValueError, match="received power"):
        load(save(version, rsrp={"values": GAIN_DB + 20}))


def test_leftovers_in_a_workspace():
    assert_is_the_site(load(save("7", gain=GAIN, pathloss=[80.0, 90, 95])))
    assert_is_the_site(load(save("7", beta=GAIN, beta_dB=GAIN_DB)))
    name = save("7", gain=GAIN, isUplink=IS_UPLINK, UL=[1.5, 2.25, 0.7])
    assert_is_the_site(load(name, directions=None))
    with pytest.warns(UserWarning, match="'pilot' was left out.*-1.*that is no pilot"):
        assert_is_the_site(load(save("7", gain=GAIN, pilot=[1.0, -1, 1])))
    for others, options in [(GAIN_DB + 1, {}), (GAIN_DB, {"unit": "linear"})]:
        with pytest.raises(ValueError, match="holds both beta and beta_dB; name one"):
            load(save("7", beta=GAIN, beta_dB=others), **options)
    with pytest.raises(ValueError, match="pilots and pilotIndex; pass leave_out='pilotIndex'"):
        load(save("7", gain=GAIN, pilots=[1.0, 2, 1], pilotIndex=[2.0, 1, 1]))
    with pytest.raises(ValueError, match=r"no gains.*aps='site.mat:tx_position' and ues="):
        load(save("7", tx_position=np.ones((3, 3)), rx_position=np.ones((3, 3))))


def test_an_array_of_structs_is_refused_by_name():
    runs = np.array([(GAIN,), (GAIN,)], [("gain", object)])
    with pytest.raises(ValueError, match="array of structs"):
        load(save("7", runs=runs) + ":runs(2).gain")


def links(header, ues=(1, 2, 3), row=lambda *cells: cells):
    return table(header, [row(m + 1, ues[k], GAIN_DB[m, k]) for m, k in np.ndindex(2, 3)])


@pytest.mark.parametrize(
    "content",
    [
        links("m,k,beta"),
        links("k,m,beta", row=lambda m, k, gain: (k, m, gain)),
        links("site,point,gain", "abc"),
        links(",ap,ue,value", row=lambda m, k, gain: (3 * m + k, m, k, gain)),
        links("ap,ue,coupling_gain_dB,delay", row=lambda *cells: (*cells, 5)),
    ],
)
def test_more_lists_of_links(write, content):
    assert_is_the_site(load(write(content)))


@pytest.mark.parametrize("blank", ["", "NaN"])
def test_a_first_row_with_two_names_and_no_values_is_data(write, blank):
    rows = [("n", "lab", blank), ("n", "hall", -81), ("s", "lab", -90), ("s", "hall", -91)]
    name = write(table("ap,ue,gain", rows))
    assert read(gain=name, directions="ul,dl", blank_is_no_link=True)[0].ue_names == ["lab", "hall"]
    with pytest.raises(ValueError, match=f"line 2, column 3 is '{blank}'"):
        read(gain=name, directions="ul,dl")
    with pytest.raises(ValueError, match=f"line 2, column 3 is '{blank}'"):
        read(aps=write(table("name,owner,x,y", [("a", "it", blank, blank), ("b", "it", 1, 2)])))


def test_doubts_on_a_list_of_links(write):
    with pytest.warns(UserWarning, match=r"first appearance \(103, 101, 102"):
        assert_is_the_site(load(write(links("ap,ue,gain", (103, 101, 102)))))
    with pytest.warns(UserWarning, match="'sinr_db' was taken as the gains"):
        load(write(links("ap,ue,sinr_db")))
    for content, message in [
        (links("ap,ue,a,b", row=lambda *cells: (*cells, 5)), "leave_out='column 4'"),
        (links("ap,ue", row=lambda *cells: cells[:2]), "one column named 'gain'"),
        ("tx,rx,gain\nAP1,UE1,-80\nUE1,AP1,-80\n", "'AP1' at both ends"),
    ]:
        with pytest.raises(ValueError, match=message):
            load(write(content))


def test_a_transmitter_without_powers_is_announced():
    os.mkdir("city")
    np.savez("city/power_t001_tx000_r000.npz", power=GAIN_DB[:1].T)
    np.savez("city/phase_t001_tx001_r000.npz", phase=np.zeros((3, 1)))
    with pytest.warns(UserWarning, match="no powers from t001_tx001"):
        assert cf.load_network("city", directions=IS_UPLINK, ul_power_dbm=20).num_aps == 1
