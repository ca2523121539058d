"""Gain matrices in text files, as people save them."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_site import GAIN, GAIN_DB, LABELLED, PLAIN, assert_is_the_site, load

from cfduplex._native import core

pytestmark = pytest.mark.filterwarnings("error")

GERMAN = LABELLED.replace(",", ";").replace(".", ",")


def saved(save):
    stream = io.StringIO()
    save(stream)
    return stream.getvalue()


SAME = {
    "plain": PLAIN,
    "labelled": LABELLED,
    "no final newline": PLAIN.strip(),
    "windows lines": LABELLED.replace("\n", "\r\n"),
    "old mac lines": LABELLED.replace("\n", "\r"),
    "marked utf-8": PLAIN.encode("utf-8-sig"),
    "utf-16": LABELLED.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian without a mark": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "decimal commas": GERMAN,
    "decimal commas without labels": PLAIN.replace(",", ";").replace(".", ","),
    "decimal commas between tabs": GERMAN.replace(";", "\t"),
    "decimal commas between spaces": PLAIN.replace(",", "  ").replace(".", ","),
    "quoted decimal commas": '"-80,5","-95,25",-110\n"-101,125",-inf,"-77,5"\n',
    "sep line": "sep=;\n" + GERMAN,
    "title": "Survey of 3 May, hall 2\n\n" + LABELLED,
    "title without a header": "Survey of hall 2\n" + PLAIN,
    "padded title and empty rows": "Survey;;;\n;;;\n" + GERMAN.replace("\n", "\n;;;\n"),
    "settings above": "Frequency,3.5\nDate,2024-05-03\n" + LABELLED,
    "comments": "# hall 2\n% by MATLAB\n" + PLAIN + "# end\n",
    "indented": ",,,\n" + "".join(f",{line},\n" for line in LABELLED.splitlines()),
    "padded cells": LABELLED.replace(",", " ,\xa0"),
    "typographic signs": PLAIN.replace("-", "−").replace("Inf", "∞"),
    "units in cells": "-80.5 dB,-95.25 dB,-110dB\n-101.125 DB,-INF dB,-77.5 dB\n",
    "exponents": "-8.05E+01,-9.525e1,-1.1e2\n-101.125,-Infinity,-.775e2\n",
    "accounting signs": "(80.5),(95.25),(110)\n101.125-,-inf,77.5-\n",
    "code fence": f"```csv\n{PLAIN}```\n",
    "units row": LABELLED.replace("UE3\n", "UE3\n-,dB,dB,dB\n"),
    "padded with NULs": LABELLED.replace("AP1", "AP1\0\0"),
    "labels at the right": "a,b,c,ap\n-80.5,-95.25,-110,roof\n-101.125,-Inf,-77.5,mast\n",
    "letters as labels": "B,C,D\n" + PLAIN,
    "title with as many commas": "Gains in dB, hall two, Monday\n" + PLAIN,
    "pasted from Python": str(GAIN_DB.tolist()).replace("], ", "],\n"),
    "pasted from MATLAB": "[" + PLAIN.replace("\n", ";\n") + "]",
    "one row per UE": "-80.5,-101.125\n-95.25,-inf\n-110,-77.5\n",
    "row labels only": "north,-80.5,-95.25,-110\nsouth,-101.125,-Inf,-77.5\n",
    "column labels only": "Ann,Bob,Cy\n" + PLAIN,
    "numbers as labels": "0,1,2,3\n1,-80.5,-95.25,-110\n2,-101.125,-Inf,-77.5\n",
    "cell identities": "PCI,Ann,Bob,Cy\n311,-80.5,-95.25,-110\n17,-101.125,-Inf,-77.5\n",
    "index and names": ",ap,a,b,c\n0,north,-80.5,-95.25,-110\n1,south,-101.125,-Inf,-77.5\n",
    "R": '"V1" "V2" "V3"\n"a" -80.5 -95.25 -110\n"b" -101.125 -Inf -77.5\n',
    "pandas": saved(pd.DataFrame(GAIN_DB).to_csv),
    "pandas without index": saved(lambda file: pd.DataFrame(GAIN).to_csv(file, index=False)),
    "savetxt": saved(lambda file: np.savetxt(file, GAIN, header="UE1 UE2 UE3")),
    "path loss": "Path loss (dB)\n80.5,95.25,110\n101.125,Inf,77.5\n",
    "negative path loss": "Path loss (dB)\n" + PLAIN,
    "list of links": "UE,AP,Gain (dB)\na,1,-80.5\nb,1,-95.25\nc,1,-110\n"
    "c,2,-77.5\na,2,-101.125\nb,2,-inf\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_same_answer_as_a_clean_file(write, content):
    assert_is_the_site(load(write(content)))


@pytest.mark.parametrize(
    "content",
    [
        "UL,DL,UL\n" + PLAIN,
        LABELLED + "direction,up,down,up\n",
        "direction,UL,DL,UL\n" + LABELLED,
        "ue,Direction,a,b\np,ul,-80.5,-101.125\nq,dl,-95.25,-inf\nr,ul,-110,-77.5\n",
        "-80.5,-101.125,Uplink\n-95.25,-inf,Downlink\n-110,-77.5,Uplink\n",
        "is_uplink,a,b\n1,-80.5,-101.125\n0,-95.25,-inf\n1,-110,-77.5\n",
    ],
)
def test_directions_beside_the_gains(write, content):
    assert_is_the_site(load(write(content), directions=None))


def test_pilots_beside_the_gains(write):
    net = load(write(LABELLED + "pilot,2,1,2\n"))
    assert_is_the_site(net)
    assert net.pilots.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (LABELLED + "Mean,-90,-95,-93\n", "line 4 was left out"),
        (",a,b,c,Mean\nn,-80.5,-95.25,-110,-95\ns,-101.125,-Inf,-77.5,-90\n", "'Mean' was left"),
        ("Table 1\n" + PLAIN.replace(",", " "), "line 1 was taken as a title"),
        (LABELLED + "Measured by Ann\n", "line 4 was left out"),
        (LABELLED.replace("AP1", "Süd").encode("cp1252"), "Windows-1252.*encoding"),
        (LABELLED.replace("0\n", "0,roof\n").replace("7.5\n", "7.5,mast\n"), "column 5"),
    ],
)
def test_what_is_left_out_or_assumed_is_announced(write, content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert_is_the_site(load(write(content)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no data"),
        ("\n,,\n# nothing\n", "holds no data"),
        (",UE1,UE2,UE3\n", "has a header but no data"),
        (PLAIN.replace("-95.25", "-95.2S"), "line 1, column 2 is '-95.2S'; it must be a number"),
        (PLAIN.replace("-80.5", "#REF!"), "line 1, column 1 is '#REF!'"),
        (PLAIN.replace("-101.125", "-1_01"), "line 2, column 1"),
        (PLAIN.replace("-95.25", ""), "line 1, column 2 is ''.*blank_is_no_link"),
        (PLAIN.replace("-95.25", "NaN"), "line 1, column 2 is 'NaN'"),
        ("#DIV/0!,#DIV/0!,#DIV/0!\n" + PLAIN, "line 1, column 1 is '#DIV/0!'"),
        ("1.5E 09,2.5E 09,3.5E 09\n" + PLAIN, "line 1, column 1 is '1.5E 09'"),
        (PLAIN[:-12], "line 2, column 2"),
        ("-80.5\n" + PLAIN, "line 1, column 2"),
        (PLAIN.replace("-Inf", "Inf"), "line 2, column 2 is 'Inf'.*that large"),
        (PLAIN.replace("-110", "-110,-90"), "column 4"),
        ("-80,-90\n-70,-60\n", "2 × 2 and nothing in it says.*rows='aps' or rows='ues'"),
        ("-80,-90,-70,-60\n-70,-60,-50,-60\n", "2 × 4, but directions has 3 entries"),
        ("ap,ue,gain\n1,a,-80\n1,a,-81\n", "line 3 repeats the link"),
        ("-80,5\n-90,25\n-70,1\n", "one number or two.*decimal='comma'"),
        ("1,2,3\n4,5,6\n", "may hold labels or gains.*labels='none'"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not a text table"),
        (PLAIN.encode("utf-16")[:-1], "not valid UTF-16"),
        ("# Created by Octave 8\n# name: g\n1 2 3\n", "save -v7"),
        ('"' + "1" * 200_000, "not a well-formed table|no matrix"),
        ("-80," * 5000, "limit"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals_name_the_place_and_the_cause(write, content, message):
    with pytest.raises(ValueError, match=r"data.csv.*(" + message + ")"):
        load(write(content))


def test_a_stranger_among_the_nodes_is_announced(write):
    with pytest.warns(UserWarning, match="'threshold' is not named like the other nodes"):
        load(write(LABELLED + "threshold,-99,-99,-99\n"))


def test_options_settle_what_was_refused(write):
    assert_is_the_site(load(write(PLAIN.replace("-Inf", "")), blank_is_no_link=True))
    column = load(write("-80,5\n-90,25\n-70,1\n"), decimal="comma")
    np.testing.assert_allclose(10 * np.log10(column.gain), [[-80.5, -90.25, -70.1]])
    counting = write("1,2,3\n4,5,6\n")
    options = {"unit": "linear", "ul_power_dbm": None}
    assert load(counting, labels="none", **options).gain.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert load(counting, labels="columns", **options).gain.tolist() == [[4, 5, 6]]
    assert_is_the_site(
        load(write(LABELLED.replace("AP1", "Юг").encode("cp1251")), encoding="cp1251")
    )


@pytest.mark.parametrize(
    ("header", "labels", "is_transposed"),
    [
        (",UE1,UE2", "ab", False),
        (",a,b", ["user 1", "user 2"], True),
        (",AP 1,ap 2", "ab", True),
        ("AP\\UE,1,2", "12", False),
        ("UE/AP,a,b", "cd", True),
        ("AP,a,b", "cd", False),
    ],
)
def test_labels_orient_a_square_matrix(write, header, labels, is_transposed):
    name = write(f"{header}\n{labels[0]},-70,-80\n{labels[1]},-90,-100\n")
    expected = np.array([[1e-7, 1e-8], [1e-9, 1e-10]])
    net = load(name, directions="ul,dl")
    np.testing.assert_allclose(net.gain, expected.T if is_transposed else expected)


NUMBERS = st.floats().map(repr) | st.from_regex(r"-?[0-9]{1,20}[.,][0-9]{0,20}", fullmatch=True)
SCRAPS = st.text("0123456789+-.,e \0xé", max_size=6) | st.sampled_from(["1e999", "-Inf", "NaN"])


@given(cells=st.lists(NUMBERS | SCRAPS, min_size=1, max_size=8), count=st.integers(0, 10))
def test_the_compiled_parser_agrees_with_python(cells, count):
    values, is_odd = core.plain_numbers("|".join(cells).encode(), "|", count)
    assert values.shape == is_odd.shape == (count,)
    for cell, value, odd in zip(cells + [""] * count, values, is_odd, strict=False):
        expected = np.nan if odd or not cell.strip() else float(cell.replace(",", "."))
        np.testing.assert_equal(value, expected)


@given(cell=NUMBERS)
def test_the_compiled_parser_takes_plain_numbers(cell):
    assert not core.plain_numbers(f" {cell} | |{cell}", "|", 4)[1].any()


@given(
    shape=st.tuples(st.integers(1, 5), st.integers(1, 5)),
    seed=st.integers(0, 99),
    style=st.sampled_from(
        [(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), ("|", ".")]
    ),
    in_db=st.booleans(),
    header=st.booleans(),
    index=st.booleans(),
    title=st.sampled_from(["", "Survey\n\n", "# hall 2\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_table_that_pandas_writes(
    tmp_path_factory, shape, seed, style, in_db, header, index, title, encoding
):
    gain_db = np.random.default_rng(seed).uniform(-110, -70, shape)
    gain = 10 ** (gain_db / 10)
    names = [[f"{kind}{n}" for n in range(count)] for kind, count in zip("ab", shape, strict=True)]
    frame = pd.DataFrame(gain_db if in_db else gain, *names)
    text = frame.to_csv(sep=style[0], decimal=style[1], header=header, index=index)
    path = tmp_path_factory.getbasetemp() / "pandas.csv"
    path.write_bytes((title + text).encode(encoding))
    decimal = "comma" if style[1] == "," and shape[1] == 1 else None
    net = load(path, directions=[True] * shape[1], rows="aps", decimal=decimal)
    np.testing.assert_allclose(net.gain, gain, rtol=1e-12)
