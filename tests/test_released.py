"""What each release promises: its names, arguments, defaults, flags and numbers."""

import json
from pathlib import Path

import numpy as np
import pytest
from released import record

RELEASES = [json.loads(p.read_text()) for p in sorted(Path(record.__file__).parent.glob("*.json"))]
DROPS = [drop for release in RELEASES for drop in release["drops"]]
DATA_SETS = [one for release in RELEASES for one in release.get("data_sets", [])]


@pytest.mark.kernel
@pytest.mark.parametrize(
    "pinned", DROPS, ids=lambda drop: "-".join(map(str, drop["fields"].values()))
)
def test_the_same_scenario_and_seed_give_the_same_numbers(pinned):
    now = record.outcome(pinned["fields"])
    assert now["modes"] == pinned["modes"]
    fields = pinned["fields"]
    if fields.get("power_control") == "max-min":
        # The search ends anywhere within 0.1 % of the optimum, and rounding decides where.
        tolerance = {"rtol": 2e-3}
    elif "power_control" in fields:
        tolerance = {"rtol": 1e-6, "atol": 1e-7}
    elif fields.get("processing") in ("mmse", *record.BOOK):
        tolerance = {"rtol": 1e-5, "atol": 1e-9}  # Their fading is drawn in single precision.
    else:
        tolerance = {"rtol": 1e-9, "atol": 1e-12}
    np.testing.assert_allclose(now["se"], pinned["se"], **tolerance)


@pytest.mark.parametrize("pinned", DATA_SETS, ids=range(len(DATA_SETS)))
def test_a_data_set_keeps_its_arrays(pinned):
    now = record.data_set(pinned["fields"])["arrays"]
    for name, (kind, shape, checksum) in pinned["arrays"].items():
        assert now[name] == [kind, shape, pytest.approx(checksum, rel=1e-9)], name


@pytest.mark.parametrize("release", RELEASES, ids=range(len(RELEASES)))
def test_every_call_still_means_the_same(release):
    now = record.interface()
    assert release["interface"].keys() <= now.keys()
    for name, old in release["interface"].items():
        by_position = [one for one in old if one[1] == "POSITIONAL_OR_KEYWORD"]
        assert [one[0] for one in now[name][: len(by_position)]] == [one[0] for one in by_position]
        current = {one[0]: one for one in now[name]}
        for parameter, kind, default in old:
            assert current[parameter][1] in (kind, "POSITIONAL_OR_KEYWORD"), (name, parameter)
            assert default in ("...", current[parameter][2]), (name, parameter)


@pytest.mark.parametrize("release", RELEASES, ids=range(len(RELEASES)))
def test_every_flag_is_still_there(release):
    now = record.flags()
    for command, flags in release["flags"].items():
        assert set(flags) <= set(now[command])
