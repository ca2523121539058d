import dataclasses
import json
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from folders import SMALL, assert_same_bits_as_simulate, chunk_files, contents

import cfduplex as cf
from cfduplex.studies import planner, store
from cfduplex.studies.chunks import bytes_per_drop

STORED = Path(__file__).parent / "stored" / "format-1"


@pytest.fixture
def folder(tmp_path):
    return cf.run_study(SMALL, tmp_path / "out", threads=1).folder


def edit_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def test_stored_drops_are_those_of_simulate(folder):
    results = cf.load(folder)
    assert results.study == SMALL
    assert_same_bits_as_simulate(results)
    pieces = list(results.chunks("TDD", antennas=8))
    assert len(pieces) > 1
    assert pieces[1].first_drop == len(pieces[0].sum_se)


def test_more_drops_extend_and_fewer_discard_nothing(folder, tmp_path):
    assert cf.run_study(SMALL, folder).computed_drops == 0
    longer = dataclasses.replace(SMALL, drops=450)
    extended = cf.run_study(longer, folder, threads=2)
    assert extended.computed_drops == 4 * 150
    assert extended.summary() == cf.run_study(longer, tmp_path / "once").summary()

    shorter = cf.run_study(dataclasses.replace(SMALL, drops=10), folder)
    assert (shorter.drops, shorter.computed_drops, cf.load(folder).drops) == (10, 0, 450)
    assert_same_bits_as_simulate(shorter)
    assert cf.run_study(SMALL, folder, restart=True).computed_drops == 4 * 300
    assert cf.load(folder).drops == 300


def test_names_and_pictures_may_change(folder):
    variants = {"a": {}, "b": {"system": "tdd"}}
    renamed = dataclasses.replace(SMALL, name="new", variants=variants, plot={"kind": "cdf"})
    assert cf.run_study(renamed, folder).computed_drops == 0
    assert cf.load(folder).study == renamed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 8}, "its seed is 7, not 8"),
        ({"sweep": {"antennas": [2]}}, "cases is 4, not 2"),
        ({"sweep": {"antennas": [2, 9]}}, "antennas of 'DTDD' is 8, not 9"),
    ],
)
def test_another_study_is_refused_untouched(folder, change, message):
    before = contents(folder)
    with pytest.raises(ValueError, match=f"another study .*{message}"):
        cf.run_study(dataclasses.replace(SMALL, **change), folder, restart=True)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("name", "message"), [("thesis.tex", "other files"), ("manifest.json", "not cfduplex's")]
)
def test_other_files_are_refused_untouched(tmp_path, name, message):
    (tmp_path / name).write_text("[]")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=message):
        cf.run_study(SMALL, tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_being_written_is_refused_untouched(folder):
    with store.open_store(folder, SMALL, restart=False):
        before = contents(folder)
        with pytest.raises(ValueError, match="another run is writing"):
            cf.run_study(dataclasses.replace(SMALL, drops=999), folder)
        assert contents(folder) == before


def flip_a_bit(data, _):
    middle = len(data) // 3
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    "damage",
    [flip_a_bit, lambda data, _: data[:-30], lambda *_: b"", lambda _, other: other],
    ids=["bit", "cut", "empty", "swapped"],
)
def test_a_damaged_chunk_is_named_and_recomputed(folder, damage):
    victim, other = (folder / "chunks").glob("case000[01]-drops000000001-*")
    victim.write_bytes(damage(victim.read_bytes(), other.read_bytes()))
    with pytest.raises(ValueError, match=f"{victim.name} is damaged"):
        cf.load(folder).summary()
    with pytest.warns(UserWarning, match=f"{victim.name} is damaged"):
        mended = cf.run_study(SMALL, folder)
    assert 0 < mended.computed_drops < SMALL.drops
    assert_same_bits_as_simulate(mended)


def test_an_unfinished_run_loads_what_all_cases_share(folder):
    first, second, *_ = chunk_files(folder)
    second.unlink()
    with pytest.warns(UserWarning, match="first 1 of 300 drops"):
        assert cf.load(folder).drops == 1
    first.unlink()
    with pytest.raises(ValueError, match="first 0 of 300 drops"):
        cf.load(folder)
    assert_same_bits_as_simulate(cf.run_study(SMALL, folder))


def command(folder, drops):
    return [
        sys.executable,
        "-m",
        "cfduplex",
        "run",
        f"--drops={drops}",
        f"--out={folder}",
        "--quiet",
    ]


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_run_resumes_to_the_same_bits(tmp_path, number, status):
    with subprocess.Popen(
        command(tmp_path, 10**6),
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while len(chunk_files(tmp_path)) < 2 and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(number)
        errors = process.communicate()[1]
    assert process.returncode == status
    assert number == signal.SIGKILL or errors.endswith("run it again to resume\n")
    with pytest.warns(UserWarning, match="unfinished"):
        stored = cf.load(tmp_path).drops
    resumed = cf.run_study(cf.Study(drops=stored + 500), tmp_path)
    assert resumed.computed_drops == 500
    assert_same_bits_as_simulate(resumed)
    assert sorted((tmp_path / "chunks").iterdir()) == chunk_files(tmp_path)


def test_a_run_resumes_after_a_write_fails(tmp_path):
    failed = subprocess.run(
        [*command(tmp_path, 1000), "--threads=1"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert failed.returncode == 2
    assert failed.stderr.count("\n") == 1
    assert ".npz: File too large; the finished drops are in" in failed.stderr
    assert sorted((tmp_path / "chunks").iterdir()) == chunk_files(tmp_path)
    resumed = cf.run_study(cf.Study(drops=1000), tmp_path)
    assert resumed.computed_drops < 1000
    assert_same_bits_as_simulate(resumed)


def test_another_instruction_set_resumes_with_a_warning(folder):
    edit_manifest(folder, lambda manifest: manifest["builds"][0].update(instruction_set="other"))
    with pytest.warns(UserWarning, match=r"\(other\) .* not bit for bit"):
        cf.run_study(dataclasses.replace(SMALL, drops=310), folder)
    assert len(json.loads((folder / "manifest.json").read_text())["builds"]) == 2


def test_a_version_with_other_numbers_is_refused_untouched(folder):
    edit_manifest(folder, lambda manifest: manifest["builds"][0].update(package_version="0.0.1"))
    assert cf.run_study(SMALL, folder).computed_drops == 0
    with np.load(chunk_files(folder)[0]) as chunk:
        arrays = dict(chunk)
    np.savez(chunk_files(folder)[0], **{**arrays, "se": arrays["se"] * 1.001})
    before = contents(folder)
    with pytest.raises(ValueError, match=r"cfduplex 0\.0\.1 .* numbers differ"):
        cf.run_study(SMALL, folder)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest: manifest.update(format_version=2), "format version 2.*upgrade"),
        (lambda manifest: manifest["study"]["base"].update(novel=1), "written by .*'novel'"),
        (lambda manifest: manifest.pop("study"), "damaged.*lacks 'study'"),
    ],
)
def test_a_manifest_that_cannot_be_read_says_why(folder, change, message):
    edit_manifest(folder, change)
    with pytest.raises(ValueError, match=message):
        cf.load(folder)


@pytest.mark.filterwarnings("ignore:.*agree to rounding")
def test_the_first_format_still_loads_and_resumes(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "old")
    results = cf.load(folder)
    assert list(map(str, results.study.cases)) == [
        f"{variant}, ap_ap_level_db = {level}"
        for variant in ("DTDD", "TDD")
        for level in ("-inf", "none")
    ]
    for case in results.study.cases:
        expected = cf.simulate(case.scenario, 3, seed=5)
        np.testing.assert_allclose(results.result(case).se, expected.se, rtol=1e-9)
    assert cf.run_study(dataclasses.replace(results.study, drops=5), folder).computed_drops == 8

    # Folders store only what differs from the defaults, so these may never change.
    defaults = json.loads((STORED / "manifest.json").read_text())["scenario_defaults"]
    assert cf.Scenario(**defaults) == cf.Scenario()


@pytest.mark.parametrize("seconds_per_drop", [3e-5, 1e-2, 30.0])
def test_chunks_suit_the_cost_of_a_drop(tmp_path, seconds_per_drop):
    study = cf.Study(drops=int(600 / seconds_per_drop))
    plan = planner.Planner(tmp_path, study, [[range(study.drops)]], threads=1)
    sizes = []
    while chunk := plan.take():
        assert chunk.start == sum(sizes)
        sizes.append(chunk.stop - chunk.start)
        plan.record(chunk, sizes[-1] * seconds_per_drop)
    assert sum(sizes) == study.drops
    assert max(sizes) == 1 or max(sizes) * seconds_per_drop <= 2.001
    assert max(sizes) * bytes_per_drop(cf.Scenario()) <= 2**22
    assert np.median(sizes) * seconds_per_drop > 0.3
