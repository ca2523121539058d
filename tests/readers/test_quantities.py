"""The columns of heights, antennas, powers and minimum rates, and drawn directions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cfduplex as cf
from cfduplex.readers.loading import load

pytestmark = pytest.mark.filterwarnings("error")

APS, UES = [[10, 15], [40, 15], [70, 35]], [[12, 20], [55, 30], [72, 5], [30, 40]]
HALL = {"propagation": "3gpp-indoor", "uplink_share": 0.5}
GAINS = "gain (dB),a,b,c,d\nAP3,-80,-90,-70,-99\nAP1,-60,-91,-88,-75\nAP2,-77,-66,-85,-81\n"


def table(points, heading, cells, mark=","):
    rows = [mark.join(map(str, [*point, cell])) for point, cell in zip(points, cells, strict=True)]
    return "\n".join([mark.join(["x", "y", heading]), *rows, ""])


def hall(aps=APS, ues=UES, **options):
    return cf.load_network(aps=aps, ues=ues, **HALL | options)


def test_the_columns_give_the_network_of_the_same_scenario(write):
    aps = "Name,X,Y,Height (m),Antennas,Tx power (dBm)\n"
    aps += "A,10,15,6,8,24\nB,40,15,8,4,20\nC,70,35,3,2,30\n"
    net = hall(write(aps), write(table(UES, "z", [0.5] * 4), "ues.csv"), seed=4)
    fields = {"ap_height_m": [6, 8, 3], "antennas": [8, 4, 2], "dl_power_dbm": [24, 20, 30]}
    scenario = cf.Scenario(
        **HALL, **fields, ap_positions_m=APS, ue_positions_m=UES, ue_height_m=0.5
    )
    for name in ("gain", "ap_ap_gain", "ue_ue_gain", "antennas", "dl_power", "is_uplink"):
        assert_array_equal(getattr(net, name), getattr(scenario.network(4), name), name)


@pytest.mark.parametrize(
    ("heading", "cells", "mark"),
    [
        ("power_dbm", [20, 30, 10], ","),
        ("AP Tx Power [mW]", [100, 1000, 10], ","),
        ("maxPowerW", ["0,1", 1, "0,01"], ";"),
        ("power in dBW", [-10, 0, "−20"], ","),
        ("power", ["20 dBm", "1 W", "10mW"], ","),
        ("power (mW)", ["100,0", "1.000", 10], ";"),
    ],
)
def test_powers_in_each_unit(write, heading, cells, mark):
    assert_allclose(hall(write(table(APS, heading, cells, mark))).dl_power, [100, 1000, 10])


def test_heights_take_their_own_unit_or_that_of_the_positions(write):
    wanted = hall(ap_height_m=[3.048, 6.096, 3.048]).gain
    assert_allclose(hall(write(table(APS, "height_ft", [10, 20, 10]))).gain, wanted)
    twice = table(APS, "height (m)", [3.048, 6.096, 3.048]).replace("\n", "\nm,m,m\n", 1)
    assert_allclose(hall(write(twice)).gain, wanted)
    in_feet = table(np.divide(APS, 0.3048), "z", [10, 20, 10]).replace("x,y", "x_ft,y_ft")
    assert_allclose(hall(write(in_feet)).gain, wanted)
    in_km = table(np.divide(APS, 1000), "z", [3.048, 6.096, 3.048]).replace("x,y", "x_km,y_km")
    assert_allclose(hall(write(in_km)).gain, wanted)


def test_columns_follow_the_names_of_the_gains_also_from_a_sheet(write):
    aps = pd.DataFrame({"AP": ["AP1", "AP2", "AP3"], "antennas": [1, 2, 3], "power_mw": [5, 6, 7]})
    aps.to_excel("aps.xlsx", index=False)
    net = cf.load_network(write(GAINS), aps="aps.xlsx", uplink_share=0.25)
    assert net.antennas.tolist() == [3, 1, 2]
    assert_allclose(net.dl_power, [7, 5, 6])
    assert net.is_uplink.sum() == 1


def test_one_table_may_leave_the_ues_cells_empty(write):
    rows = [f"AP,{x},{y},8,30" for x, y in APS] + [f"UE,{x},{y},," for x, y in UES]
    net = cf.load_network(write("\n".join(["kind,x,y,antennas,power_dbm", *rows])), **HALL)
    assert (net.antennas, net.dl_power) == (8, pytest.approx(1000))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("min_se", [0.1, "", 2, 0]),
        ("Min rate (Mbit/s)", [5, "", 100, 0]),
        ("required_rate_kbps", [5000, "-", 100_000, 0]),
        ("minimum rate", ["5 Mbps", "", "2 bit/s/Hz", "0 kb/s"]),
    ],
)
def test_minimum_rates_become_ses(write, heading, cells):
    sources = {"aps": APS, "ues": write(table(UES, heading, cells))}
    site, _, reading = load(sources, HALL | {"bandwidth_hz": 50e6}, seed=1)
    assert_allclose(site.min_se, [0.1, 0, 2, 0])
    assert not reading.cautions


def test_an_option_replaces_a_column_unread(write):
    lines = []
    net = hall(write(table(APS, "antennas", [8, "?", 2])), antennas=6, report=lines.append)
    assert net.antennas == 6
    assert "column 3 (antennas replaces 'antennas')" in lines[1]


@pytest.mark.parametrize(
    ("kind", "heading", "options", "words"),
    [
        ("aps", "power", {}, "'power' has no known unit; state it"),
        ("aps", "power (m)", {}, "has no known unit"),
        ("aps", "EIRP (dBm)", {}, "is not used; 'power_dbm' is"),
        ("aps", "antenna", {}, "is not used; 'antennas' is"),
        ("aps", "altitude", {}, "'altitude' is not used"),
        ("aps", "height", {"propagation": "urban-micro"}, "heights need the propagation '3gpp"),
        ("aps", "power_dbm", {"data_snr_db": 110, "pilot_snr_db": 110}, "gives the powers as SNRs"),
        ("ues", "power_dbm", {}, "is not read for UEs"),
        ("ues", "min rate", {}, "has no known unit"),
        ("ues", "min rate (MB/s)", {}, "has no known unit"),
    ],
)
def test_a_column_without_effect_is_reported(write, kind, heading, options, words):
    points = {"aps": APS, "ues": UES}[kind]
    with pytest.warns(UserWarning, match=words) as caught:
        net = hall(**{kind: write(table(points, heading, [7] * len(points)))}, **options)
    assert len(caught) == 1
    for name in ("gain", "antennas", "dl_power", "ul_power"):
        assert_array_equal(getattr(net, name), getattr(hall(**options), name))


def test_unequal_ues_get_their_median_height_and_the_law_states_its_range(write):
    with pytest.warns(UserWarning, match="heights differ.* median of 2 m"):
        net = hall(ues=write(table(UES, "height", [1, 2, 2, 9])))
    assert_array_equal(net.gain, hall(ue_height_m=2).gain)
    with pytest.warns(UserWarning, match="holds up to 150 m.*check the positions"):
        hall(aps=np.multiply(APS, 5))


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("antennas", 2.5, "whole number"),
        ("antennas", 0, "from 1 to"),
        ("antennas", "4x4", "must be a number"),
        ("antennas", "", "a number for each node"),
        ("height", -3, "from 0 to 1000 m"),
        ("height", "3 floors", "in a known unit"),
        ("power_mw", 0, "above 0"),
        ("power_dbm", 200, "from -200 to 100 dBm"),
        ("power_mw", '"1,000"', "may be 1000 or 1; pass decimal="),
    ],
)
def test_a_bad_cell_is_named(write, heading, cell, words):
    with pytest.raises(ValueError, match=f"line 3, column 3 is .*{words}"):
        hall(write(table(APS, heading, [4, cell, 4])))


def test_drawn_directions_replace_a_files_and_differ_between_setups(write):
    ues, gain = write(table(UES, "direction", ["UL"] * 4)), np.full((20, 3, 4), 0.1)
    nets = cf.load_network(gain, ues=ues, uplink_share=0.5)
    assert_array_equal(nets.is_uplink, cf.Scenario(num_ues=4).network(drop=range(20)).is_uplink)
    third = cf.load_network(gain, ues=ues, uplink_share=0.5, setup=3)
    assert_array_equal(third.is_uplink, nets.is_uplink[2])
    with pytest.raises(ValueError, match="uplink_share cannot be combined with directions"):
        cf.load_network(gain, directions="ul,ul,dl,dl", uplink_share=0.5)


def test_without_directions_something_else_must_tell_the_rows():
    gain = np.full((4, 3), 0.1)
    with pytest.raises(ValueError, match="whether the rows are APs or UEs"):
        cf.load_network(gain, uplink_share=0.5)
    for hint in ({"rows": "ues"}, {"aps": APS}, {"ues": UES}):
        assert cf.load_network(gain, uplink_share=0.5, **hint).num_ues == 4
