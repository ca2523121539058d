"""Folders of earlier releases open whole, and never come to mix two sets of numbers."""

import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pytest
from folders import chunk_files, contents

import cfduplex as cf
from cfduplex.studies.storage.changes import CHANGES, changes_since

TESTS = Path(__file__).parents[1]

pytestmark = pytest.mark.filterwarnings("ignore:.*agree to rounding")


def stored(name, tmp_path):
    folder = shutil.copytree(TESTS / "stored" / name, tmp_path / name)
    return folder, cf.load(folder).study


def test_unproven_schedules_of_the_first_release_are_not_added_to(tmp_path):
    folder, study = stored("0.1.0-unproven", tmp_path)
    is_optimal = cf.load(folder).result().is_optimal
    assert is_optimal[0]
    assert not is_optimal.all()
    longer = dataclasses.replace(study, drops=study.drops + 2)
    before = contents(folder)
    with pytest.raises(ValueError, match=r"0\.1\.0, and 0\.2\.0 changed `optimal`.*restart"):
        cf.run_study(longer, folder)
    assert before.items() <= contents(folder).items()
    with pytest.warns(UserWarning, match="these are the stored results"):
        assert cf.run_study(study, folder).computed_drops == 0
    assert cf.run_study(longer, folder, restart=True).computed_drops == longer.drops


def test_proven_schedules_resume_again_and_again(tmp_path):
    folder, study = stored("0.1.0-unproven", tmp_path)
    first = cf.load(folder).result()
    for path in chunk_files(folder)[1:]:
        path.unlink()
    assert first.is_optimal[:1].all()
    for drops in (30, 40):
        resumed = cf.run_study(dataclasses.replace(study, drops=drops), folder).result()
        assert not resumed.is_optimal.all()
    assert resumed.sum_se[0] == first.sum_se[0]


def test_a_folder_of_the_second_release_resumes(tmp_path):
    folder, study = stored("0.2.0", tmp_path)
    old = {str(case): cf.load(folder).result(case) for case in study.cases}
    resumed = cf.run_study(dataclasses.replace(study, drops=study.drops + 1), folder)
    for case in resumed.study.cases:
        now = cf.simulate(case.scenario, study.drops, study.seed).arrays
        for name, array in old[str(case)].arrays.items():
            np.testing.assert_allclose(array, now[name], rtol=1e-5, atol=1e-7, err_msg=name)
            assert (resumed.result(case).arrays[name][:-1] == array).all()


@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"scheduler": "exhaustive"}, ["exhaustive"]),
        ({"scheduler": "exhaustive", "system": "tdd"}, []),
        ({"scheduler": "bound", "uplink_share": 1}, ["one direction"]),
        ({"scheduler": "bound"}, []),
        ({"num_ues": 50, "uplink_share": 0.29}, ["rounds up"]),
    ],
)
def test_the_list_says_which_drops_changed(fields, words):
    scenario = cf.Scenario(num_aps=6, **fields)
    arrays = cf.simulate(scenario, 1).arrays
    if scenario.num_ues == 50:
        arrays["is_uplink"] = np.arange(50)[None] < 14
    found = list(changes_since("0.1.0", scenario, lambda: [arrays]))
    assert [word for word, one in zip(words, found, strict=True) if word in one.what] == words
    assert list(changes_since("0.2.0", scenario, lambda: [arrays])) == []


def test_power_control_changed_only_with_lsfd():
    for lsfd in (False, True, "n-opt"):
        scenario = cf.Scenario(power_control="sum", lsfd=lsfd)
        assert len(list(changes_since("0.2.0", scenario, lambda: [{}]))) == bool(lsfd)


def test_the_manual_shows_the_list():
    page = (TESTS.parent / "docs" / "upgrading.md").read_text(encoding="utf-8")
    rows = [line for line in page.splitlines() if line.startswith("| 0.")]
    assert rows == [f"| {change.version} | {change.what} |" for change in CHANGES]
