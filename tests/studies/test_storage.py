import csv
import dataclasses
import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import filelock
import numpy as np
import pytest
from folders import SMALL, assert_same_bits_as_simulate, chunk_files, contents, edit_chunk

import cfduplex as cf
from cfduplex._outputs import bytes_per_drop
from cfduplex.studies.running import planner, store

STORED = Path(__file__).parents[1] / "stored" / "format-1"
RELEASED_ARRAYS = (
    "sum_se",
    "se",
    "is_uplink",
    "modes",
    "sum_se_error",
    "upper_bound",
    "is_optimal",
)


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
    with store.locked(folder):
        before = contents(folder)
        with pytest.raises(ValueError, match="another run is writing"):
            cf.run_study(dataclasses.replace(SMALL, drops=999), folder)
        assert contents(folder) == before


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, 524])
def test_a_file_system_without_locks_gives_a_warning(tmp_path, monkeypatch, number):
    def refuse(*_, **__):
        raise OSError(number, "no locks here")

    monkeypatch.setattr(filelock, "lock_descriptor", refuse)
    monkeypatch.setattr(filelock, "unlock_descriptor", refuse)
    with pytest.warns(UserWarning, match=r"cannot be locked \(no locks here\)"):
        assert cf.run_study(SMALL, tmp_path).computed_drops == 1200


def test_chunks_of_two_runs_at_once_count_each_drop_once(folder, tmp_path):
    other = cf.run_study(SMALL, tmp_path / "other", threads=2).folder
    for path in chunk_files(other):
        shutil.copy(path, folder / "chunks")
    assert len(chunk_files(folder)) > len(chunk_files(other))
    assert_same_bits_as_simulate(cf.load(folder))


def flip_a_bit(data, _):
    middle = len(data) // 3
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    "damage",
    [flip_a_bit, lambda data, _: data[:-30], lambda *_: b"", lambda _, other: other],
    ids=["bit", "cut", "empty", "swapped"],
)
def test_a_damaged_chunk_is_named_set_aside_and_recomputed(folder, damage):
    victim, other = (folder / "chunks").glob("case000[01]-drops000000001-*")
    damaged = damage(victim.read_bytes(), other.read_bytes())
    victim.write_bytes(damaged)
    with pytest.raises(ValueError, match=f"{victim.name} is damaged"):
        cf.load(folder).summary()
    with pytest.warns(UserWarning, match=f"{victim.name} is damaged .* moved it to .*set-aside"):
        mended = cf.run_study(SMALL, folder)
    assert 0 < mended.computed_drops < SMALL.drops
    assert_same_bits_as_simulate(mended)
    assert (folder / "set-aside" / victim.name).read_bytes() == damaged


def test_what_is_set_aside_is_never_overwritten(tmp_path):
    study = dataclasses.replace(SMALL, drops=1)
    cf.run_study(study, tmp_path)
    for text in ("first", "second"):
        for path in chunk_files(tmp_path):
            path.write_text(text)
        with pytest.warns(UserWarning, match="it and 3 more") as warned:
            cf.run_study(study, tmp_path)
        assert len(warned) == 1
    cf.run_study(study, tmp_path, restart=True)
    kept = sorted(path.read_text() for path in (tmp_path / "set-aside").iterdir())
    assert kept == ["first"] * 4 + ["second"] * 4


def test_a_chunk_that_cannot_be_opened_is_set_aside(folder):
    victim = chunk_files(folder)[0]
    victim.unlink()
    victim.mkdir()
    with pytest.warns(UserWarning, match=f"{victim.name} cannot be read"):
        assert_same_bits_as_simulate(cf.run_study(SMALL, folder))


def test_a_chunk_may_have_more_or_fewer_outputs(tmp_path):
    study = dataclasses.replace(SMALL, base={**SMALL.base, "ul_power_exponent": -0.5})
    folder = cf.run_study(study, tmp_path / "out", threads=1).folder
    first, second, *_ = chunk_files(folder)
    edit_chunk(first, lambda arrays: arrays.update(of_a_later_version=np.ones(3)))
    edit_chunk(second, lambda arrays: arrays.pop("ul_power"))
    results = cf.run_study(study, folder)
    assert results.computed_drops == 0
    assert [piece.ul_power is None for piece in results.chunks(study.cases[0])][:2] == [False, True]
    assert [results.result(case).ul_power is None for case in study.cases[:2]] == [True, False]
    lacking = len(list(results.chunks(study.cases[0]))[1].sum_se)
    results.export(tmp_path / "drops.csv")
    with open(tmp_path / "drops.csv", newline="") as file:
        assert [row["total_ul_power"] for row in csv.DictReader(file)].count("") == lacking
    assert results.to_pandas("ues").ul_power.isna().sum() == 5 * lacking
    assert results.to_xarray().ul_power.isnull().sum() == 5 * 300
    results.export(tmp_path / "all.mat")

    edit_chunk(second, lambda arrays: arrays.pop("modes"))
    with pytest.raises(ValueError, match=f"{second.name} is damaged"):
        results.result(study.cases[0])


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


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_an_interrupted_run_resumes_to_the_same_bits(tmp_path, name, status):
    number = getattr(signal, name)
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
    resource = pytest.importorskip("resource")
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
    edit_chunk(chunk_files(folder)[0], lambda arrays: arrays.update(se=arrays["se"] * 1.001))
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
        assert tuple(results.result(case).arrays) == RELEASED_ARRAYS
    before = contents(folder / "chunks")
    assert cf.run_study(results.study, folder).computed_drops == 0
    extended = cf.run_study(dataclasses.replace(results.study, drops=5), folder)
    assert extended.computed_drops == 8
    assert before.items() < contents(folder / "chunks").items()
    np.testing.assert_allclose(
        extended.result(case).se, cf.simulate(case.scenario, 5, seed=5).se, rtol=1e-9
    )
    for name in ("all.mat", "drops.csv"):
        extended.export(tmp_path / name)

    # Folders store only what differs from the defaults, so these may never change.
    defaults = json.loads((STORED / "manifest.json").read_text())["scenario_defaults"]
    assert cf.Scenario(**defaults) == cf.Scenario()


@pytest.mark.parametrize("seconds_per_drop", [3e-5, 1e-2, 30.0])
def test_chunks_suit_the_cost_of_a_drop(tmp_path, seconds_per_drop):
    study = cf.Study(drops=int(600 / seconds_per_drop))
    plan = planner.Planner(tmp_path, study, [[range(study.drops)]], threads=1)
    sizes = []
    while task := plan.take():
        assert task.chunk.start == sum(sizes)
        sizes.append(1 if task.seconds else task.chunk.stop - task.chunk.start)
        plan.record(task, sizes[-1], sizes[-1] * seconds_per_drop)
    assert sum(sizes) == study.drops
    assert max(sizes) == 1 or max(sizes) * seconds_per_drop <= 2.001
    assert max(sizes) * bytes_per_drop(cf.Scenario()) <= 2**22
    assert np.median(sizes) * seconds_per_drop > 0.3


def test_a_short_case_is_one_file_unless_it_is_slow(tmp_path, monkeypatch):
    study = dataclasses.replace(SMALL, drops=20)
    for name, seconds in (("quick", 1e3), ("slow", 1e-9)):
        monkeypatch.setattr(planner, "SHORT_RUN_SECONDS", seconds)
        assert_same_bits_as_simulate(cf.run_study(study, tmp_path / name, threads=1))
    assert len(chunk_files(tmp_path / "quick")) == 4
    assert chunk_files(tmp_path / "slow")[0].name == "case0000-drops000000000-000000001.npz"


def test_spare_tasks_wait_until_the_size_of_a_chunk_is_known(tmp_path):
    plan = planner.Planner(tmp_path, cf.Study(drops=10**6), [[range(10**6)]], threads=1)
    for size in (1, 64):
        task = plan.take(spare=True)
        assert task.chunk.stop - task.chunk.start == size
        assert plan.take(spare=True) is None
        plan.record(task, size, size * 0.01)
    spare = [plan.take(spare=True).chunk for _ in range(20)]
    assert {chunk.stop - chunk.start for chunk in spare} == {200}


FORKING_RUN = """
import os, signal, sys, time
import cfduplex as cf

def scheduler(nets):
    if (child := os.fork()) == 0:
        os.close(1)
        time.sleep(60)
        os._exit(0)
    print(child, flush=True)
    time.sleep(0.2)
    os.kill(os.getpid(), signal.SIGKILL)

cf.run_study(cf.Study(base={"scheduler": scheduler}), sys.argv[1])
"""


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_a_forked_child_does_not_keep_the_lock(tmp_path):
    killed = subprocess.run([sys.executable, "-c", FORKING_RUN, tmp_path], stdout=subprocess.PIPE)
    try:
        with store.locked(tmp_path):
            assert killed.returncode == -signal.SIGKILL
    finally:
        os.kill(int(killed.stdout), signal.SIGKILL)
