"""Users' functions in a study."""

import dataclasses
import functools
import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from folders import SMALL, assert_same_bits_as_simulate, chunk_files, contents
from scipy import io

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.studies.running import planner

STORED = Path(__file__).parents[1] / "stored" / "format-1-functions"


def coin(nets, rngs, uplink_chance=0.5):
    return [1 + (rng.random(nets.num_aps) >= uplink_chance) for rng in rngs]


def half_power(nets, modes):
    return nets.ul_power / 2, None


def study_of(scheduler, drops=40):
    variants = {"greedy": {}, "mine": {"scheduler": scheduler}}
    return cf.Study(base=SMALL.base, variants=variants, drops=drops)


def test_functions_in_the_base_a_variant_and_a_sweep(tmp_path):
    study = cf.Study(
        base={**SMALL.base, "power_control": half_power},
        variants={"a": {}, "b": {"pilot_allocation": lambda nets: np.zeros((len(nets), 5), int)}},
        sweep={"scheduler": ["greedy", coin]},
        drops=20,
    )
    results = cf.run_study(study, tmp_path)
    assert_same_bits_as_simulate(results)
    assert [row["scheduler"] for row in results.summary()] == ["greedy", "coin"] * 2
    for found in (results, cf.load(tmp_path)):
        for case, point in (("b", {"scheduler": coin}), ("b", {"scheduler": "coin"})):
            assert (found.result(case, **point).se == results.result(study.cases[3]).se).all()
    assert cf.run_study(dataclasses.replace(study, drops=25), tmp_path).computed_drops == 4 * 5


def test_functions_that_share_a_name_stay_apart(tmp_path):
    rarely, often = (functools.partial(coin, uplink_chance=chance) for chance in (0.1, 0.9))
    study = cf.Study(base=SMALL.base, sweep={"scheduler": [rarely, often]}, drops=10)
    assert [case.point["scheduler"] for case in study.cases] == ["coin #1", "coin #2"]
    assert study.case(scheduler=often) is study.cases[1]
    assert pickle.loads(pickle.dumps(study)).cases[1].scenario.scheduler.keywords == often.keywords
    cf.run_study(study, tmp_path)
    loaded = cf.load(tmp_path)
    expected = cf.simulate(study.cases[1].scenario, 10).modes
    assert (loaded.result(study.cases[1]).modes == expected).all()
    assert (loaded.result(scheduler="coin #2").modes == expected).all()
    with pytest.raises(ValueError, match="function has changed"):
        cf.run_study(dataclasses.replace(study, sweep={"scheduler": [often, rarely]}), tmp_path)
    with pytest.raises(ValueError, match="repeats a step"):
        cf.Study(sweep={"scheduler": [coin, coin]})


@pytest.mark.parametrize("error", [ZeroDivisionError("no luck"), KeyError("no luck")])
def test_an_error_names_the_variant_and_drops_and_loses_nothing(tmp_path, error):
    def fragile(nets, rngs, drops):
        if is_broken and drops[-1] >= 100:
            raise error
        return coin(nets, rngs)

    study, is_broken = study_of(fragile, drops=300), True
    with pytest.raises(type(error), match="no luck") as raised:
        cf.run_study(study, tmp_path, threads=1)
    told = " ".join([str(error), *raised.value.__notes__])
    assert all(part in told for part in ("variant mine", "'fragile'", "drops ", "to resume"))
    before, is_broken = contents(tmp_path / "chunks"), False
    assert any(path.name.startswith("case0001") for path in before)
    assert_same_bits_as_simulate(cf.run_study(study, tmp_path))
    assert before.items() < contents(tmp_path / "chunks").items()


def test_a_wrong_answer_names_the_variant(tmp_path):
    with pytest.raises(ValueError, match=r"^variant mine: .*drop.* shape"):
        cf.run_study(study_of(lambda nets: [1, 2]), tmp_path)


@pytest.mark.parametrize("drops", [300, 400], ids=["finished", "extended"])
def test_a_changed_function_is_refused_untouched(tmp_path, monkeypatch, drops):
    monkeypatch.setattr(planner, "CHUNK_BYTES", 2**13)

    def policy(nets, rngs, drops):
        return np.where(np.equal(drops, odd_drop)[:, None], 0, coin(nets, rngs))

    odd_drop = -1
    cf.run_study(study_of(policy, 300), tmp_path, threads=1)
    before = contents(tmp_path)
    odd_drop = int(chunk_files(tmp_path)[-1].name.split("-")[1].removeprefix("drops"))
    with pytest.raises(ValueError, match=rf"mine .*'policy' .*drop {odd_drop} differs"):
        cf.run_study(study_of(policy, drops), tmp_path)
    assert contents(tmp_path) == before
    assert_same_bits_as_simulate(cf.run_study(study_of(policy), tmp_path, restart=True))


def test_a_folder_serves_without_its_function(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    results = cf.load(folder)
    expected = cf.simulate(
        cf.Scenario(**SMALL.base, scheduler=coin, power_control=half_power), 3, seed=5
    )
    for name, array in expected.arrays.items():
        np.testing.assert_allclose(results.result("mine").arrays[name], array, rtol=1e-9)
    assert main(["plot", str(folder)]) == 0
    for name in ("drops.csv", "all.mat"):
        assert main(["export", str(folder), str(tmp_path / name)]) == 0
    cases = io.loadmat(tmp_path / "all.mat", simplify_cells=True)["cases"]
    assert cases[1]["scenario"]["scheduler"] == "coin"

    assert cf.run_study(results.study, folder).computed_drops == 0
    before = contents(folder)
    for drops, restart in ((4, False), (3, True)):
        with pytest.raises(ValueError, match="mine needs the function 'coin'"):
            cf.run_study(dataclasses.replace(results.study, drops=drops), folder, restart=restart)
    assert contents(folder) == before


def test_no_file_makes_us_import_a_function(tmp_path, monkeypatch):
    (tmp_path / "my_policies.py").write_text("def mine(nets): ...")
    monkeypatch.syspath_prepend(tmp_path)
    file = tmp_path / "study.toml"
    for value, message in (
        ('"my_policies.mine"', "must be one of"),
        ('{function = "my_policies.mine"}', "a study file runs no code"),
    ):
        file.write_text(f"base.scheduler = {value}")
        with pytest.raises(ValueError, match=message):
            cf.Study.from_toml(file)

    folder = shutil.copytree(STORED, tmp_path / "stored")
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["study"]["variants"]["mine"]["scheduler"] == {"function": "coin"}
    manifest["study"]["variants"]["mine"]["scheduler"] = {"function": "my_policies.mine"}
    (folder / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(ValueError, match=r"needs the function 'my_policies\.mine'"):
        cf.run_study(cf.load(folder).study, folder)
    assert "my_policies" not in sys.modules
