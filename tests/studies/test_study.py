import dataclasses
import functools
import math
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import cfduplex as cf
from cfduplex.paper import figure_files

FILE = """\
drops = 20  # of each café
[base]
num_aps = 9
[variants.DTDD]
[variants."TDD $1"]
system = "tdd"
[sweep]
data_snr_db = [0, 10]
"""


def read(tmp_path, contents):
    path = tmp_path / "mine.toml"
    path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return cf.Study.from_toml(path)


def test_a_file_and_python_describe_the_same_study(tmp_path):
    study = cf.Study(
        name="mine",
        drops=20,
        base=cf.Scenario(num_aps=9),
        variants={"DTDD": {}, "TDD $1": cf.Scenario(num_aps=9, system="tdd")},
        sweep={"data_snr_db": np.array([0, 10])},
    )
    assert read(tmp_path, FILE) == study == pickle.loads(pickle.dumps(study))
    assert [case.scenario for case in study.cases] == [
        cf.Scenario(num_aps=9, system=system, data_snr_db=snr)
        for system in ("dtdd", "tdd")
        for snr in (0, 10)
    ]


def test_axes_combine_and_grouped_fields_move_together():
    load = {"num_ues": [4, 8], "pilot_length": [4, 8]}
    study = cf.Study(sweep={"load": load, "antennas": range(1, 3)})
    assert [tuple(case.point.values()) for case in study.cases] == [
        (4, 4, 1),
        (4, 4, 2),
        (8, 8, 1),
        (8, 8, 2),
    ]
    assert study.case(num_ues=8, antennas=1).scenario.pilot_length == 8


def test_a_variant_replaces_and_adds_axes():
    own = {"num_aps": [64], "antennas": [1, 2]}
    study = cf.Study(sweep={"num_aps": [4, 8]}, variants={"a": {}, "b": {"sweep": own}})
    assert list(map(str, study.cases)) == [
        "a, num_aps = 4",
        "a, num_aps = 8",
        "b, num_aps = 64, antennas = 1",
        "b, num_aps = 64, antennas = 2",
    ]
    assert dataclasses.replace(study, drops=5).cases[3].scenario == study.cases[3].scenario


def test_none_infinity_and_lists_can_be_swept(tmp_path):
    study = read(
        tmp_path,
        'base = {num_aps = 2, power_control = "none"}\n[sweep]\n'
        'ap_ap_level_db = ["none", -inf]\n'
        "ap_positions_m = [[[0, 0], [1, 1]], [[0, 0], [5, 5]]]\n",
    )
    assert [case.scenario.ap_ap_level_db for case in study.cases[::2]] == [None, -math.inf]
    case = study.case(ap_ap_level_db=None, ap_positions_m="#2")
    assert case is study.case(ap_ap_level_db="none", ap_positions_m=[[0, 0], [5, 5]])
    assert str(case) == "base, ap_ap_level_db = none, ap_positions_m = #2"


def test_a_study_keeps_its_own_copy():
    base = {"num_aps": 9}
    study = cf.Study(base=base)
    base["num_aps"] = 4
    assert study.base == {"num_aps": 9}
    with pytest.raises(TypeError):
        study.base["num_aps"] = 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_as_editors_save_them(tmp_path, encoding, newline):
    assert read(tmp_path, FILE.replace("\n", newline).encode(encoding)) == read(tmp_path, FILE)


def test_a_code_page_in_comments_and_no_break_spaces_do_not_matter(tmp_path):
    assert read(tmp_path, FILE.encode("cp1252")) == read(tmp_path, FILE.replace("= ", "=\xa0"))


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (
            FILE.replace("system", "sytem"),
            r'line 6: .*\'sytem\' in variants."TDD \$1" .*\'system\'',
        ),
        ("# num_ap\n[base]\nnum_aps = 4\nnum_ap = 4", r"line 4: .*'num_ap' in base .*'num_aps'"),
        ("[variant.a]", r"line 1: .*'variant' .*'variants'"),
        ("[sweep.load]\nnum_ue = [1]", r"line 2: .* in sweep.load .*'num_ues'"),
        ("[variants.a]\nsweeps.antennas = [1]", "did you mean 'sweep'"),
        ("[plot]\ntitel = 'a'", r"line 2: .*'title'"),
        ("num_aps = 4", r"go under \[base\]"),
        ("[base]\ndrops = 4", "goes at the top"),
        ("[base]\nsystem = 'tddd'", r"base: system is 'tddd'.*did you mean 'tdd'"),
        ("[base]\nnum_aps = '4'", "base: num_aps is '4'"),
        ("[[variants]]\nname = 'a'", "variants is .* must be a table"),
        ("[sweep]\nantennas = 4", "antennas is 4; it must be a list"),
        ("[sweep]\nantennas = []", "antennas has 0 values"),
        ("[sweep]\nantennas = [1, 1]", "sweep.antennas repeats a step"),
        ("[sweep.a]\nantennas = [1]\nnum_aps = [1, 2]", r"lengths \[1, 2\]"),
        ("[sweep]\nantennas = [1]\na.antennas = [2]", "antennas is swept twice"),
        ("sweep.antennas = [1]\nvariants.a.antennas = 2", "variants.a sets antennas"),
        ("[sweep]\npilot_length = [10, 200]", "base, pilot_length = 200: .*coherence_length"),
        ("drops = 0", "drops is 0"),
        ("seed = -1", "seed is -1"),
        ("[plot]\nkind = 'sweep'", "has no sweep"),
        ("sweep.antennas = [1]\nplot.kind = 'map'", "two axes"),
        ("sweep.data_snr_db = [0, 1]\nplot.log_x = true", "positive"),
        ("[base]\nsystem = tdd", "not valid TOML.*line 2.*system = tdd"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("# nothing", "is empty"),
        ("name = 'café'".encode("cp1252"), "save it as UTF-8"),
    ],
    ids=lambda value: "",
)
def test_a_wrong_file_is_told_where_and_why(tmp_path, contents, message):
    with pytest.raises((ValueError, TypeError), match=f"mine.toml: .*{message}"):
        read(tmp_path, contents)


def test_too_many_cases_are_refused_before_any_is_built():
    steps = range(1, 1001)
    with pytest.raises(ValueError, match="1000000000 cases; the limit is 10000"):
        cf.Study(sweep={"num_aps": steps, "num_ues": steps, "antennas": steps})


def test_choosing_a_case_explains_what_is_wrong(tmp_path):
    study = read(tmp_path, FILE)
    with pytest.raises(ValueError, match="2 cases match"):
        study.case("DTDD")
    with pytest.raises(ValueError, match=r"data_snr_db is 5; .*\[0.0, 10.0\]"):
        study.case("DTDD", data_snr_db=5)
    with pytest.raises(ValueError, match="variant is 'TDD'"):
        study.case("TDD")


def test_a_step_is_found_within_rounding():
    shares, levels = np.arange(0, 1, 0.1), np.arange(-0.3, 0.4, 0.1)
    assert (0.3 in shares, 0 in levels) == (False, False)
    study = cf.Study(sweep={"uplink_share": shares, "data_snr_db": levels})
    found = study.case(uplink_share=0.3, data_snr_db=0).scenario
    assert (found.uplink_share, found.data_snr_db) == (shares[3], levels[3])
    with pytest.raises(ValueError, match=r"uplink_share is 0\.3001"):
        study.case(uplink_share=0.3001, data_snr_db=0)


def test_the_nearest_of_close_steps_is_found():
    steps = [0, 1e-20, 0.3, 0.3 + 1e-12, 1]
    study = cf.Study(sweep={"uplink_share": steps})
    assert [study.case(uplink_share=step) for step in steps] == list(study.cases)
    assert study.case(uplink_share=0.3 + 2e-12) is study.cases[3]


def warnings_of(build):
    with warnings.catch_warnings(record=True, action="always") as caught:
        build()
    return [str(warning.message) for warning in caught]


MR_AND_MMSE = {"MR": {}, "MMSE": {"processing": "mmse"}}


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"base": {"realizations": 9}, "sweep": {"antennas": [1, 2, 3]}}, ["^realizations"]),
        ({"base": {"realizations": 9}, "variants": MR_AND_MMSE}, []),
        ({"base": {"realizations": 9}, "sweep": {"processing": ["mr", "mmse"]}}, []),
        ({"sweep": {"realizations": [200, 8, 9]}}, ["^realizations"]),
        ({"sweep": {"realizations": [200, 8, 9]}, "variants": MR_AND_MMSE}, []),
        (
            {"variants": {"a": {"node_limit": 5}, "b c": {"sweep": {"node_limit": [6, 7]}}}},
            ['^variants.a, variants."b c": node_limit'],
        ),
        (
            {
                "variants": {
                    "a": {"realizations": 9},
                    "b": {"realizations": 9, "processing": "mmse"},
                }
            },
            ["^variants.a: realizations"],
        ),
        ({"base": {"hotspot_share": 0.1, "node_limit": 5}}, ["hotspot_share", "node_limit"]),
        ({"base": {"bandwidth_hz": 1e7}, "sweep": {"antennas": [1, 2]}}, ["bandwidth_hz"]),
    ],
)
def test_a_study_warns_once_for_each_field(parts, expected):
    said = warnings_of(lambda: cf.Study(**parts))
    assert len(said) == len(expected)
    assert all(map(re.search, expected, said))


def test_running_loading_and_unpickling_do_not_warn_again(tmp_path):
    with pytest.warns(UserWarning, match="node_limit") as warned:
        study = cf.Study(base={"node_limit": 5, "num_aps": 2}, drops=2)
    assert warned[0].filename == __file__
    for again in (
        lambda: cf.run_study(study, tmp_path),
        lambda: cf.run_study(study, tmp_path),
        lambda: cf.load(tmp_path).summary(),
        lambda: pickle.loads(pickle.dumps(study)),
    ):
        assert warnings_of(again) == []


def test_the_shipped_studies_are_quiet():
    examples = (Path(__file__).parents[2] / "examples").glob("*.toml")
    for file in (*examples, *figure_files().values()):
        assert warnings_of(functools.partial(cf.Study.from_toml, file)) == [], file
