"""Files in the layouts of other simulators, planning tools and Octave."""

import gzip
import os
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
from matlab_saving import save
from small_site import GAIN, GAIN_DB, IS_UPLINK, PLAIN, assert_is_the_site, load

from cfduplex.readers import loading

pytestmark = [pytest.mark.usefixtures("write"), pytest.mark.filterwarnings("error")]

APS = np.array([[0.0, 10], [200, 50]])
UES = np.array([[30.0, 40], [150, 5], [90, 300]])
PLACED = {"APpositions": APS @ [1, 1j], "UEpositions": UES @ [1, 1j]}
DEGREES = "lat,lon\n41.1504,-8.6093\n41.1511,-8.6098\n41.1520,-8.6090\n"
FORMATS = ["npz", "7", "7.3"]


def read(options=(), **sources):
    """The site and the warnings."""
    site, _, reading = loading.load({"directions": IS_UPLINK, **sources}, dict(options), 1)
    return site, " ".join(reading.cautions.values())


@pytest.fixture(params=[".npz", ".mat"])
def put(request):
    """Saves an array in a DeepMIMO folder."""
    os.mkdir("city")

    def put(key, tx, receivers, array):
        name = f"city/{key}_t{tx:03}_tx000_r{receivers:03}{request.param}"
        if request.param == ".npz":
            np.savez(name, **{key: np.float32(array)})
        else:
            scipy.io.savemat(name, {key: np.float32(array)})

    return put


@pytest.mark.parametrize("blocked", [1, 2])
@pytest.mark.parametrize("has_rows", [True, False])
def test_deepmimo_powers_without_columns_are_no_paths(put, blocked, has_rows):
    for tx in (1, 2):
        put("power", tx, 0, np.empty((3 * has_rows, 0)) if tx == blocked else [[-80], [-90], [-70]])
        put("power", tx, tx, np.empty((int(has_rows), 0)))
        put("power", tx, 3 - tx, [[-100]])
    net = load("city")
    np.testing.assert_allclose(net.gain[2 - blocked], [1e-8, 1e-9, 1e-7])
    assert net.gain[blocked - 1].tolist() == [0, 0, 0]
    np.testing.assert_allclose(net.ap_ap_gain, [[0, 1e-10], [1e-10, 0]])


@pytest.mark.parametrize("shape", [(3,), (1, 3), (3, 1)])
def test_a_deepmimo_transmitter_s_position_may_be_a_vector(put, shape):
    for tx in (1, 2):
        put("power", tx, 0, [[-80], [-90], [-70]])
        put("tx_pos", tx, 0, np.reshape([*APS[tx - 1], 10], shape))
        put("rx_pos", tx, 0, UES)
    site, _ = read(gain="city")
    np.testing.assert_array_equal(site.ap_positions_m, APS)
    np.testing.assert_array_equal(site.ue_positions_m, UES)
    put("tx_pos", 2, 0, [7])
    with pytest.warns(UserWarning, match="positions in city are not used: .*tx_pos_t002"):
        assert load("city").num_aps == 2


@pytest.mark.parametrize("name", ["BS1_UE_0-6.mat", "BS12_BS.mat", "O1_60.3.CIR.mat"])
def test_older_deepmimo_folders_are_named(write, name):
    os.mkdir("city")
    write("", f"city/{name}")
    with pytest.raises(ValueError, match="only DeepMIMO 4 is read"):
        load("city")


@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize("name", ["gainOverNoisedB_AP", "gainOverNoisedB_cellfree", "gain_AP"])
def test_gains_with_a_suffix_go_before_positions(version, name):
    site, warned = read(
        gain=save(version, R_AP=np.ones((1, 1, 2, 3)) / 2, **{name: GAIN_DB}, **PLACED)
    )
    np.testing.assert_allclose(site.gain, GAIN)
    assert "R_AP" not in warned


@pytest.mark.parametrize("name", ["beta_cf", "path_loss_all", "betaVal"])
def test_what_may_be_gains_is_not_replaced_by_a_model(name):
    file = save("7", **{name: GAIN}, **PLACED)
    with pytest.raises(ValueError, match=f"site.mat:{name} may hold the gains.*leave_out='{name}'"):
        load(file)
    assert_is_the_site(load(f"{file}:{name}"))
    assert read({"leave_out": name}, gain=file)[0].gain is None


def test_antenna_gains_are_not_the_links():
    site, warned = read(gain=save("7", R=GAIN, antenna_gain=GAIN, AP_gain=[3.0, 5], **PLACED))
    assert site.gain is None
    assert "as in site.mat:antenna_gain" in warned


def trace(header, delimiter="\t", names="{}"):
    rows = [
        ["0", names.format(m + 1), "0", names.format(k + 1), str(GAIN_DB[m, k])]
        for m, k in np.ndindex(GAIN.shape)
    ]
    return "".join(delimiter.join(row) + "\n" for row in [header.split(), *rows])


@pytest.mark.parametrize("delimiter", ["\t", ",", " "])
def test_an_ns_3_trace_is_a_list_of_links(write, delimiter):
    assert_is_the_site(load(write(trace("Time(sec) CellId BwpId IMSI pathLoss(dB)", delimiter))))


@pytest.mark.parametrize("names", ["{}", "40{}", "n{}"])
@pytest.mark.parametrize("header", ["t cellId bwp RNTI pathLoss(dB)", "t PCI bwp phone RSRP"])
def test_links_under_unknown_headings_are_no_matrix(write, header, names):
    with pytest.raises(ValueError, match=r"looks like a list of links.*ap, ue, gain"):
        load(write(trace(header, names=names)), unit="db")


def test_whole_losses_that_recur_are_a_matrix(write):
    name = write("alpha,beta,gamma\n80,95,110\n80,99,110\n90,70,75\n85,71,76\n")
    assert load(name, unit="loss-db").gain.shape == (4, 3)


@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize("names", [("tx_position", "rx_position"), ("txLocs", "rxLocs")])
def test_positions_of_transmitters_and_receivers_get_their_flags(version, names):
    name = save(version, **dict(zip(names, (APS, UES), strict=True)), rx_orientation=UES / 99, fc=3)
    aps, ues = (f"{name}:{one}" for one in names)
    with pytest.raises(ValueError, match=f"no gains.*pass aps='{aps}' and ues='{ues}'"):
        load(name)
    np.testing.assert_array_equal(read(aps=aps, ues=ues)[0].ue_positions_m, UES)


@pytest.mark.parametrize("version", FORMATS)
def test_a_topology_of_sionna_sys(version):
    name = save(version, bs_loc=APS[None], ut_loc=UES[None], ut_velocities=UES[None] / 99)
    site, warned = read(gain=name)
    np.testing.assert_array_equal(site.ap_positions_m, APS)
    np.testing.assert_array_equal(site.ue_positions_m, UES)
    assert "velocities" not in warned
    with pytest.raises(ValueError, match=r"no gains.*pass aps='site\.\w+:bs_loc' and ues="):
        load(save(version, bs_loc=APS[None], phone_xyz=UES[None]))


def test_linear_losses_are_named(write):
    loss = 1 / np.maximum(GAIN, 1e-15)
    text = "\n".join(",".join(map(str, row)) for row in loss)
    for name in (
        save("npz", pathloss=loss),
        save("7", PL=loss),
        write(text),
        write(text, "pl.txt"),
    ):
        with pytest.raises(ValueError, match=r"linear losses; invert them \(gain = 1 / loss\)"):
            load(name)
    assert "if they are linear losses" in read({"unit": "linear"}, gain="site.npz")[1]


@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize("kind", [float, np.uint8])
def test_a_serving_mask_is_not_the_gains(version, kind):
    mask = (GAIN > 1e-9).astype(kind)
    with pytest.raises(ValueError, match="seems to hold no gains"):
        load(save(version, pilotIndex=[1.0, 2, 1], D=mask))
    with pytest.warns(UserWarning, match="G was taken as the gains by its size"):
        assert_is_the_site(load(save(version, G=GAIN, D=mask)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{\n "type": "FeatureCollection",\n "features": []\n}', "GeoJSON.*CSV.*lat and lon"),
        ('{"type":"MultiPoint","coordinates":[[1,2]]}'.encode("utf-16"), "GeoJSON"),
        ('[\n {"x": 1, "y": 2}\n]', "is JSON.*CSV"),
        ('<?xml version="1.0"?>\n<kml xmlns="k">\n</kml>', "KML.*CSV.*lat and lon"),
        ("\ufeff<kml><Placemark/></kml>", "KML"),
        ('<?xml version="1.0"?>\n<gpx>\n</gpx>', "GPX"),
        ('<?xml version="1.0"?>\n<osm>\n</osm>', "XML"),
        (b"\0\0\x27\x0a" + bytes(96), "shapefile"),
        (b"SQLite format 3\0" + bytes(96), "GeoPackage"),
        (b"Octave-1-L\0\4\0\0\0beta", "Octave's binary format.*save -v7"),
        (gzip.compress(PLAIN.encode()), "gzip; unpack it.*save -v7"),
    ],
    ids=lambda value: value if isinstance(value, str) and value[0].isalpha() else "",
)
def test_other_formats_are_named(write, content, message):
    name = "sites.mat" if "v7" in message else "sites.txt"
    with pytest.raises(ValueError, match=f"{name} .*{message}"):
        read(aps=write(content, name), ues=UES)


def test_kmz_is_named():
    with zipfile.ZipFile("sites.kmz", "w") as archive:
        archive.writestr("doc.kml", "<kml/>")
    with pytest.raises(ValueError, match=r"KMZ.*lat and lon"):
        read(aps="sites.kmz", ues=UES)


@pytest.mark.parametrize("header", ["E,N,U", "N,E,D", "East,North,Up", "u,v,w"])
@pytest.mark.parametrize("rows", [1, 2, 4])
def test_unknown_headings_are_a_header(write, header, rows):
    with pytest.raises(ValueError, match="has no column named x and y"):
        read(aps=write(header + "\n49.8,146.1,12" * rows), ues=UES)


def test_grid_coordinates_beside_degrees_can_be_left_out(write):
    aps = write("Easting,Northing,Lon,Lat\n532700,4555500,-8.61,41.15\n532700,4555834,-8.61,41.153")
    sources = {"aps": aps, "ues": write(DEGREES, "ues.csv")}
    advice = "leave_out='Easting' and leave_out='Northing'"
    with pytest.raises(ValueError, match=advice):
        read(**sources)
    assert advice in read(gain=GAIN, **sources)[1]
    site, _ = read({"leave_out": ["Easting", "Northing"]}, **sources)
    np.testing.assert_allclose(site.ap_positions_m, [[0, 0], [0, 333]], atol=0.5)


@pytest.mark.parametrize("gain", [GAIN, GAIN[[0, 1, 1]], np.dstack([GAIN, GAIN / 2])])
def test_octave_s_hdf5_is_stored_by_columns(gain):
    with h5py.File("site.mat", "w") as file:
        file["beta/type"], file["beta/value"] = np.bytes_("matrix"), gain.T
        file["beta"].attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    expected = np.moveaxis(gain, -1, 0) if gain.ndim == 3 else gain
    np.testing.assert_array_equal(load("site.mat", rows="aps").gain, expected)


def test_names_that_repeat_give_a_warning(write):
    aps = write("Site,Cell ID,x,y\n7,11,0,0\n7,12,0,0\n8,11,90,0\n")
    assert "data.csv calls 2 APs '7'" in read(aps=aps, ues=UES)[1]
    named = save("7", gain=GAIN, ue_names=np.array(["a", "b", "a"], object))
    assert "calls 2 UEs 'a'" in read(gain=named)[1]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", ", "])
@pytest.mark.parametrize("corner", ["AP/UE (dB)", ""])
def test_a_header_alone_has_no_data(write, delimiter, corner):
    with pytest.raises(ValueError, match="has a header but no data"):
        load(write(delimiter.join([corner, "Crane 1", "Crane 2", "Big truck 2"]) + "\n"))
