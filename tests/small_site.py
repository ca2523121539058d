"""Two APs and three UEs, and helpers that load them from whatever a test wrote."""

from pathlib import Path

import numpy as np
import openpyxl

import cfduplex as cf

SAMPLES = Path(__file__).parents[1] / "examples" / "data"

GAIN_DB = np.array([[-80.5, -95.25, -110.0], [-101.125, -np.inf, -77.5]])
GAIN = 10 ** (GAIN_DB / 10)
IS_UPLINK = [True, False, True]
PLAIN = "-80.5,-95.25,-110\n-101.125,-Inf,-77.5\n"
LABELLED = ",UE1,UE2,UE3\nAP1,-80.5,-95.25,-110\nAP2,-101.125,-Inf,-77.5\n"


def load(gain=GAIN, **options):
    """The network, with a power given so that no default is announced."""
    return cf.load_network(gain, **{"directions": IS_UPLINK, "ul_power_dbm": 20, **options})


def assert_is_the_site(net):
    np.testing.assert_allclose(net.gain, GAIN, rtol=1e-12, atol=0)
    assert net.is_uplink.tolist() == IS_UPLINK


def workbook(**sheets):
    book = openpyxl.Workbook()  # Its first sheet stays empty.
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("site.xlsx")
    return "site.xlsx"
