"""The unit of a matrix, and the powers that go with it."""

import numpy as np
import pytest
from small_site import GAIN, GAIN_DB, IS_UPLINK, PLAIN, assert_is_the_site, load

import cfduplex as cf

pytestmark = pytest.mark.filterwarnings("error")

POSITIVE = "80.5,95.25,110\n101.125,Inf,77.5\n"
OVER_NOISE = np.array([[12.0, 3, 7], [1, 25, 4]])


@pytest.mark.parametrize("gain", [GAIN, GAIN_DB, GAIN.T, GAIN_DB.tolist()])
def test_values_that_show_their_unit(gain):
    assert_is_the_site(load(gain))


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (POSITIVE, "a.csv", "77.5 to 110, which may be linear.*unit='linear' or unit='db' or"),
        (POSITIVE, "gain_db.csv", "gains or losses in dB.*unit='db' or unit='loss-db'"),
        (PLAIN.replace("-Inf", "0"), "a.csv", "line 2, column 2 is '0', which in dB is no loss"),
        (POSITIVE.replace("Inf", "0"), "pathloss.csv", "line 2, column 2 is '0', which is no loss"),
        ("1e-9,-1,1e-8\n1e-9,1e-7,1e-8\n", "a.csv", "column 2 is '-1'.*look linear"),
        ("RSRP (dBm)\n" + PLAIN, "a.csv", "received power.*unit='db'"),
        ("Linear gains\n" + PLAIN, "a.csv", "cannot be negative.*unit='db'"),
    ],
)
def test_an_unclear_unit_is_refused(write, content, name, message):
    with pytest.raises(ValueError, match=message):
        load(write(content, name))


def test_the_flag_settles_the_unit(write):
    assert_is_the_site(load(write(POSITIVE), unit="loss-db"))
    assert_is_the_site(load(write("RSRP (dBm)\n" + PLAIN), unit="dB"))
    snr = {"ul_power_dbm": None, "data_snr_db": 0}
    np.testing.assert_array_equal(load(OVER_NOISE, unit="linear", **snr).gain, OVER_NOISE)
    np.testing.assert_allclose(load(OVER_NOISE, unit="db", **snr).gain, 10 ** (OVER_NOISE / 10))
    with pytest.raises(ValueError, match=r"row 1, column 1 is -80.5; linear gains cannot be neg"):
        load(GAIN_DB, unit="linear")


def test_real_gains_get_the_dbm_defaults_with_a_warning():
    with pytest.warns(UserWarning, match=r"dBm defaults apply.*ul_power_dbm") as caught:
        net = cf.load_network(GAIN_DB, directions=IS_UPLINK)
    assert caught[0].filename == __file__
    assert (net.ul_power, net.dl_power) == pytest.approx((100, 200))
    assert 10 * np.log10(net.noise_power) == pytest.approx(-174 + 73.0103 + 9)
    assert cf.schedule(net).sum_se > 1


def test_normalized_gains_get_the_snr_defaults():
    net = cf.load_network(GAIN_DB + 70, directions=IS_UPLINK)
    default = cf.Scenario().network()
    assert net.noise_power == 1
    assert np.all(default.ul_power == net.ul_power)


@pytest.mark.parametrize(
    ("gain", "powers", "message"),
    [
        (GAIN, {"data_snr_db": 15}, "uplink SNR of -66 dB; the SEs will be near zero.*dbm"),
        (GAIN, {"data_snr_db": 100}, "pilot SNR of -60 dB"),
        (GAIN * 1e-9, {"ul_power_dbm": 20}, "near zero. Check the powers"),
        (GAIN * 1e7, {"ul_power_dbm": 20}, "already divided by the noise"),
        (GAIN * 0, {}, "every gain is zero"),
    ],
)
def test_powers_that_do_not_fit_the_gains_are_announced(gain, powers, message):
    with pytest.warns(UserWarning, match=message):
        cf.load_network(gain, directions=IS_UPLINK, **powers)


def test_dbm_on_the_normalized_power_law_is_announced():
    with pytest.warns(UserWarning, match="optimistic SEs; choose a model with propagation"):
        load(None, aps=[[0, 0]], ues=[[50, 0], [0, 60], [70, 70]])


def test_snrs_and_dbm_do_not_mix():
    with pytest.raises(ValueError, match="data_snr_db and ul_power_dbm cannot be mixed"):
        load(data_snr_db=10)
