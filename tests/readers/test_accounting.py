"""Every row and column gets a role or a reason, and two readings are never settled in silence."""

import re
import warnings

import numpy as np
import pytest
from small_site import GAIN, LABELLED, PLAIN, assert_is_the_site, load

import cfduplex as cf
from cfduplex.readers import loading

pytestmark = pytest.mark.filterwarnings("error")

ROOMS = "AP,kitchen,hall,lab{}\nA,-80.5,-95.25,-110{}\nB,-101.125,-Inf,-77.5{}\n"
ROOM_UES = "name,direction\nlab,UL\nkitchen,UL\nhall,DL\n"
LINKS = "1,1,-80.5\n1,2,-95.25\n1,3,-110\n2,1,-101.125\n2,2,-inf\n2,3,-77.5\n"


def positions(ues, aps=((0, 0),), **options):
    """Those of the UEs and of the APs."""
    sources = {"aps": aps, "ues": ues, "directions": options.pop("directions", "ul,dl")}
    site, _, _ = loading.load(sources, options, 1)
    return site.ue_positions_m, site.ap_positions_m


def test_the_report_names_each_line_and_column(write):
    content = "Survey\n,,UE1,UE2,UE3,notes\n# moved\n" + "".join(
        f"{name},,{row},\n" for name, row in zip("ab", PLAIN.split(), strict=True)
    )
    lines = []
    assert_is_the_site(load(write(content + "pilot,,1,2,1\n"), report=lines.append))
    assert lines[:2] == [
        "Read from data.csv: line 2 (header); lines 4-5 (gains of APs); line 6 (UE pilots); "
        "column 1 (names); columns 3-5 (gains of UEs)",
        "Left out of data.csv: line 1 (a title); line 3 (a comment); column 2 (empty); "
        "column 6 ('notes' is empty)",
    ]


def test_an_empty_last_column_is_reported(write):
    lines = []
    assert_is_the_site(load(write(PLAIN.replace("\n", ",\n")), report=lines.append))
    assert lines[1] == "Left out of data.csv: column 4 (empty)"


def test_a_named_empty_column_beside_a_single_row(write):
    with pytest.warns(UserWarning, match="column 5 was left out: 'fault' holds no numbers"):
        net = load(write("AP,kitchen,hall,lab,fault\nA,-80.5,-95.25,-110,\n"))
    np.testing.assert_allclose(net.gain, GAIN[:1])


def test_numbers_as_names(write):
    with pytest.warns(UserWarning, match="'fault' holds no numbers"):
        assert_is_the_site(
            load(
                write(
                    "name|279|314|12|fault\n"
                    + re.sub(r"(?m)^(?=.)", "A|", PLAIN.replace(",", "|")).replace("\nA", "\nB")
                )
            )
        )
    counted = "1,{}\n2,{}\n3,{}\n".format(*(f"{80 + at},{95 + at}" for at in range(3)))
    np.testing.assert_allclose(
        -10 * np.log10(load(write(counted), unit="loss-db").gain), [[80, 81, 82], [95, 96, 97]]
    )


def test_one_column_with_decimal_commas_is_not_taken_for_two(write):
    name = write("-80,5\n-95,25\n-110,0\n")
    with pytest.raises(ValueError, match=r"'-80,5' may be one number or two.*decimal='comma'"):
        load(name)
    np.testing.assert_allclose(load(name, decimal="comma").gain, GAIN[:1])


def test_a_replaced_column_is_reported(write):
    lines = []
    load(ues=write("direction,room\ndl,1\ndl,2\ndl,3\n"), report=lines.append)
    assert "column 1 (directions gives the directions); column 2 ('room'" in lines[1]


@pytest.mark.parametrize(
    "content",
    [
        ROOMS.format(",notes", ",", ","),
        ROOMS.format(",notes", "", ""),
        ROOMS.format(",seen by,when", ",,", ",Ann,"),
        ROOMS.format(",fault", "", "").replace(",", ", "),
        ROOMS.format(" fault", "", "").replace(",", " "),
        "# kitchen hall lab\n" + PLAIN.replace(",", " "),
        "# kitchen,hall,lab\n" + PLAIN,
        ROOMS.format("\n,east,east,west", "", ""),
        ROOMS.format("\n,dB,dB,dB", "", ""),
    ],
)
def test_the_names_in_a_header_are_never_lost(write, content):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*was left out")
        assert_is_the_site(load(write(content), ues=write(ROOM_UES, "u.csv"), directions=None))


@pytest.mark.parametrize(
    "content",
    [
        "station,owner,x (km),y (km),comment\nn,A,0.2,1.5,\ns,B,1.4,0.3,new\n",
        "run,step,clock,x,y,fault\nR1,1,10:01:02,200,1500,\nR1,2,10:02:11,1400,300,\n",
        "# station,owner,maker,y_km,x_km\nn,A,C,1.5,0.2\ns,A,C,0.3,1.4\n",
        "xPos,yPos,antenna gain,rate\nkm,km,dBi,bit/s\n0.2,1.5,2,64000\n1.4,0.3,2,64000\n",
        "x,y\nto the east,to the north\n200,1500\n1400,300\n",
        "x (km) y (km)\n0.2 1.5\n1.4 0.3\n",
        "Positions in km\n0.2,1.5\n1.4,0.3\n",
        '"x" "y"\n"1" 200 1500\n"2" 1400 300\n',
        ",0\n0,(200+1500j)\n1,(1400+300j)\n",
        "200+1500i,1400 + 300i\n",
        "name,x,y\nA,200,1500\n@SUM(1),1400,300\n",
        "name,x,y,direction\nA,200,1500,ul\nTotal,1400,300,dl\n",
        "name,x,y\n#1 hall,200,1500\n#2 roof,1400,300\n",
        '"x","y"\n200,1500\n"# second day",""\n1400,300\n',
        "Frequency,3.5\nx,y\n200,1500\n1400,300\n",
        "Hall 2\nHeight;1,5\nname;x;y\nA;200;1500\nB;1400;300\n",
    ],
)
def test_tables_of_positions(write, content):
    np.testing.assert_allclose(positions(write(content))[0], [[200, 1500], [1400, 300]])


def test_positions_that_may_be_kilometres_are_announced():
    placed = {"aps": [[0, 0]], "ues": [[0.6, -0.2], [-0.9, 1]], "directions": "ul,dl"}
    with pytest.warns(UserWarning, match="within 1.5 m.*position_unit='km'"):
        cf.load_network(**placed, propagation="three-slope")
    gain = cf.load_network(**placed, position_unit="km", reference_distance_m=500).gain
    assert gain[0, 0] == pytest.approx((np.hypot(600, 200) / 500) ** -3.76)


@pytest.mark.parametrize(
    ("ues", "options"),
    [
        ("Latitude,Longitude\n45.001,10\n45,10.001\n", {}),
        ("lon (deg);lat (deg)\n10;45,001\n10,001;45\n", {}),
        ("lat;lon\n45°0′3.6″N;10 E\n45 N;10°0.06'E\n", {}),
        ("x,y\n10,45.001\n10.001,45\n", {"position_unit": "lon-lat"}),
    ],
)
def test_latitude_and_longitude(write, ues, options):
    """On WGS 84 at 45°, a degree is 111,132 m to the north and 78,847 m to the east."""
    found, ap = positions(write(ues), write("lat,lon\n45,10\n", "a.csv"), **options)
    np.testing.assert_allclose(found - ap, [[0, 111.132], [78.847, 0]], atol=2e-3)


def test_degrees_across_the_date_line_and_swapped(write):
    aps = write("lat,lon\n0,179.9995\n", "a.csv")
    found, _ = positions(write("lat,lon\n0,-179.9995\n"), aps, directions="ul")
    np.testing.assert_allclose(found, [[111.319, 0]], atol=2e-3)
    with pytest.raises(ValueError, match="over 200 km away"):
        positions(write("lat,lon\n45,10\n"), aps, directions="ul")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("distance", (-88, -99)),
        ("range (m)", (30, 50)),
        ("storey", (1, 3)),
        ("owner", ("Ann", "Ann")),
        ("max", (-80.5, -77.5)),
    ],
)
def test_another_quantity_beside_the_gains(write, heading, cells):
    name = write(ROOMS.format(*(f",{cell}" for cell in (heading, *cells))))
    with pytest.warns(UserWarning, match="column 5 was left out.*keep='column 5'"):
        assert_is_the_site(load(name))
    assert_is_the_site(load(name, leave_out=heading))


def test_keep_and_leave_out_settle_a_line(write):
    name = write(LABELLED.replace("AP2", "Mean"))
    assert_is_the_site(load(name, keep="Mean"))
    name = write(PLAIN.replace("\n", ",31.5\n"))
    with pytest.raises(ValueError, match=r"column 4 has values.*leave_out='column 4'"):
        load(name)
    assert_is_the_site(load(name, leave_out=["column 4"]))
    with pytest.warns(UserWarning, match="leave_out='roof' had no effect"):
        load(leave_out="roof")


def test_a_mark_before_a_row_of_gains(write):
    rows = "AP,UE1,UE2,UE3\nGate,-80.5,-95.25,-110\n{},-101.125,-Inf,-77.5\n"
    for name in ("#2 roof", '"#roof"', "%5"):
        assert_is_the_site(load(write(rows.format(name))))
    with pytest.raises(ValueError, match=r"line 3 may be a comment.*keep='line 3'"):
        load(write(rows.format("#roof")))
    assert_is_the_site(load("data.csv", keep="#"))
    for name in ("# roof", "#AP3"):
        with pytest.warns(UserWarning, match="is commented out"):
            assert_is_the_site(load(write(LABELLED + f"{name},-70,-70,-70\n")))


def test_a_node_without_values_is_not_dropped(write):
    name = write(LABELLED.replace("AP1", "AP0,,,\nAP1") + "AP3,,,\n")
    with pytest.raises(ValueError, match="line 2, column 2 is ''"):
        load(name)
    np.testing.assert_allclose(
        load(name, blank_is_no_link=True).gain, np.pad(GAIN, [(1, 1), (0, 0)])
    )
    with pytest.raises(ValueError, match="line 2 lacks cells"):
        load(write("-80 -90 -70\n-60 -75\n"), blank_is_no_link=True)


def test_different_names_are_not_matched_by_number_in_silence(write):
    gain = write("AP,cam1,bot2,bot3\n" + LABELLED.partition("\n")[2], "gain.csv")
    ues = write("name,direction\ncam2,dl\nbot1,ul\ncam3,ul\n")
    with pytest.raises(ValueError, match=r"names differ.*match='order' or match='number'"):
        load(gain, directions=ues)
    assert_is_the_site(load(gain, directions=ues, match="number"))
    assert load(gain, directions=ues, match="order").is_uplink.tolist() == [False, True, True]
    with pytest.warns(UserWarning, match="matched by number"):
        assert_is_the_site(load(write(LABELLED, gain), directions=write("p1,ul\np2,dl\np3,ul\n")))


@pytest.mark.parametrize(
    "header", ["tx,rx,path_gain_db", "TxID,RxID,gain", "transmitter,receiver,dB", "from,to,value"]
)
def test_links_between_transmitters_and_receivers(write, header):
    shuffled = "".join(LINKS.splitlines(keepends=True)[::-1])
    assert_is_the_site(load(write(f"{header}\n{shuffled}")))
    uplink = re.sub(r"(?m)^(\d),(\d)", r"\2,\1", LINKS)
    assert_is_the_site(load(write(f"{header}\n{uplink}")))
    with pytest.raises(ValueError, match=r"whether the transmitters are APs or UEs.*rows='aps'"):
        load(write(f"{header}\n1,1,-80\n1,2,-90\n2,1,-70\n2,2,-60\n"), directions="ul,dl")


def test_a_sparse_list_of_links(write):
    name = write("ap,ue,gain_db\n2,3,-77.5\n2,1,-101.125\n" + LINKS[: LINKS.index("2,1")])
    with pytest.raises(ValueError, match=r"lists no link from '2' to '2'.*blank_is_no_link"):
        load(name)
    assert_is_the_site(load(name, blank_is_no_link=True))
    cross = load(ap_ap_gain=write("tx,rx,gain\n2,1,-90\n1,2,-80\n")).ap_ap_gain
    np.testing.assert_allclose(cross, [[0, 1e-9], [1e-8, 0]])


def test_a_list_of_links_may_be_longer_than_any_matrix(write):
    gain_db = np.random.default_rng(1).uniform(-120, -60, (100, 90)).round(1)
    rows = [f"{m},{k},{value}\n" for (m, k), value in np.ndenumerate(gain_db)]
    rows.insert(8800, "# second day\n\nap,ue,gain\n")
    net = load(write("ap,ue,gain\n" + "".join(rows)), directions=[True] * 90)
    np.testing.assert_allclose(10 * np.log10(net.gain), gain_db)


def test_a_wide_matrix_with_odd_cells_far_from_its_edges(write):
    gain_db = np.random.default_rng(2).uniform(-120, -60, (70, 150)).round(0)
    cells = gain_db.astype(str)
    cells[50, 100], gain_db[50, 100] = "−80 dB", -80
    cells[60, 90], gain_db[60, 90] = "-70.015625", -70.015625
    rows = [",".join([f"AP{m}", *row, "moved" * (m == 60)]) for m, row in enumerate(cells)]
    with pytest.warns(UserWarning, match="column 152 was left out"):
        net = load(write("\n".join(rows)), directions=[True] * 150)
    np.testing.assert_allclose(10 * np.log10(net.gain), gain_db)


@pytest.mark.parametrize(
    ("start", "piece"),
    [("", "-80,-90\n"), ("", "-80,"), ("ap,ue,gain\n", "1,{},-80\n")],
    ids=["rows", "one line", "links"],
)
def test_a_file_past_the_limit_is_refused_before_its_end(write, start, piece):
    """The file ends in bytes that would be refused for another reason."""
    content = start + "".join(piece.format(index) for index in range(9000))
    name = write(content + piece.format(0) * (2**22 // len(piece)) + "\x02")
    with pytest.raises(ValueError, match="the limit is 4096 APs and 4096 UEs"):
        load(name)


def test_wireless_insite_is_refused_by_name(write):
    content = "# <Transmitter Set: Tx: 1 roof>\n# <X(m)> <Y(m)> <PathLoss(dB)>\n1 10 20 85.8\n"
    for name in (write(content), write("1 10 20 85.8\n", "site.pl.t001_01.r002.p2m")):
        with pytest.raises(ValueError, match=r"Wireless InSite \.p2m"):
            load(name)
