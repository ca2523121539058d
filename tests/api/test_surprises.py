"""Mistakes that would give wrong numbers in silence get a warning that names the cure."""

import dataclasses
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest

import cfduplex as cf
from cfduplex.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SMALL = {"num_aps": 9, "num_ues": 6, "area_m": 300}
DENSE = {"num_aps": 20, "area_m": 120, "propagation": "urban-micro", "realizations": 8}
DENSE |= {"scheduler": "flip", "processing": "mmse"}
HALL = [(x, y) for x in range(10, 120, 20) for y in (15, 35)]
STARVED = "the downlink has UEs but no AP"


def test_a_direction_without_aps_is_reported_everywhere(tmp_path, capsys):
    with pytest.warns(UserWarning, match=STARVED + r" in \d+ of 20 drops.*'proportional'"):
        result = cf.simulate(cf.Scenario(**DENSE), 20)
    starved = (result.modes == cf.Mode.UPLINK).all(axis=1)
    assert np.all(result.unserved_share[starved] == 0.5)

    study = cf.Study(base=DENSE, variants={"one": {}, "two": {"system": "tdd"}}, drops=20)
    with pytest.warns(UserWarning, match=STARVED + r".* of \(one\)") as caught:
        results = cf.run_study(study, tmp_path)
    assert len(caught) == 1
    shares = [row["unserved_share"] for row in results.summary()]
    assert shares == [pytest.approx(result.unserved_share.mean()), 0]
    assert f"{100 * shares[0]:.1f} %" in repr(results)

    drop = int(starved.argmax())
    net = result.scenario.network(1, drop)
    with pytest.warns(UserWarning, match=STARVED):
        solution = cf.solve(net, 1, drop, scheduler="flip", processing="mmse", realizations=8)
    assert solution.unserved_share == 0.5
    assert "50 % of UEs unserved" in repr(solution)

    np.savetxt(tmp_path / "one.csv", [[-80, -90]], delimiter=",")
    with warnings.catch_warnings(action="always"):
        assert main(["solve", str(tmp_path / "one.csv"), "--directions", "ul,dl"]) == 0
    assert "Unserved: 50 % of the UEs" in capsys.readouterr().out


def test_the_cure_cures_and_a_few_drops_are_quiet():
    assert cf.simulate(cf.Scenario(**DENSE, objective="proportional"), 20).unserved_share.max() == 0

    def rarely_uplink(nets, drops):
        return np.where(np.array(drops)[:, None] < 3, 1, 1 + np.arange(nets.num_aps) % 2)

    result = cf.simulate(cf.Scenario(**SMALL, scheduler=rarely_uplink), 200)
    assert np.count_nonzero(result.unserved_share >= 0.5) == 3
    cf.simulate(cf.Scenario(**SMALL, uplink_share=1), 20)


@pytest.mark.parametrize("system", ["tdd", "cellular-tdd", "fd", "cellular-fd"])
def test_a_network_remembers_its_system(system):
    scenario = cf.Scenario(**SMALL, system=system)
    net = scenario.network()
    copies = [net, scenario.network(drop=range(3))[0], pickle.loads(pickle.dumps(net))]
    for copy in [*copies, dataclasses.replace(net, noise_power=1.0)]:
        with pytest.warns(UserWarning, match=f"system='{system}'"):
            cf.solve(copy)
        assert cf.solve(copy, system=system).sum_se == cf.simulate(scenario, 1).sum_se[0]


def test_scheduling_without_the_cross_links_that_tdd_dropped_warns():
    whole = cf.Scenario(**SMALL).network()
    for net in (
        cf.Scenario(**SMALL, system="tdd").network(),
        cf.solve(whole, system="tdd").network,
    ):
        for step in (cf.schedule, cf.schedule_with_power, lambda n: cf.solve(n, system="fd")):
            with pytest.warns(UserWarning, match="no cross links"):
                step(net)
        cf.schedule(dataclasses.replace(net, ap_ap_gain=whole.ap_ap_gain))


def returning(*modes):
    return lambda nets: np.resize(modes, (len(nets), nets.num_aps))


def test_a_schedulers_zeros_and_ones_are_questioned():
    with pytest.warns(UserWarning, match="only 0 and 1|no AP") as caught:
        cf.simulate(cf.Scenario(**SMALL, scheduler=returning(0, 1)), 5)
    assert "only 0 and 1" in str(caught[0].message)
    assert "Mode.DOWNLINK" in str(caught[0].message)
    cf.simulate(cf.Scenario(**SMALL, scheduler=returning(0, 1, 2)), 5)
    cf.simulate(cf.Scenario(**SMALL, scheduler=returning(0, 1), uplink_share=1), 5)

    with pytest.raises(TypeError, match=r"booleans.*Mode\.UPLINK, Mode\.DOWNLINK"):
        cf.simulate(cf.Scenario(**SMALL, scheduler=returning(True, False)), 5)
    with pytest.raises(TypeError, match=r"booleans.*Mode\.UPLINK, Mode\.DOWNLINK"):
        cf.evaluate(cf.Scenario(**SMALL).network(), np.ones(9, bool))


def test_full_duplex_under_dtdd_needs_its_self_interference_stated():
    fields = {**SMALL, "scheduler": returning(1, 2, 3)}
    with pytest.warns(UserWarning, match="perfect cancellation.*self_interference_db"):
        cf.simulate(cf.Scenario(**fields), 5)
    cf.simulate(cf.Scenario(**fields, self_interference_db=-np.inf), 5)
    with pytest.warns(UserWarning, match="perfect cancellation"):
        cf.solve(cf.Scenario(**SMALL).network(), scheduler=fields["scheduler"])
    leaky = cf.Scenario(**fields, self_interference_db=-30).network()
    cf.solve(leaky, scheduler=fields["scheduler"])


@pytest.mark.parametrize("name", ["ap_positions_m", "ue_positions_m"])
def test_positions_that_do_not_fit_the_area(name):
    for fields in ({name: HALL}, {name: np.subtract(HALL, (60, 25)), "area_m": 120}):
        with pytest.warns(UserWarning, match=f"{name} spans.*set area_m"):
            cf.Scenario(**fields)
    cf.Scenario(**{name: HALL}, area_m=120)
    cf.Scenario(**{name: HALL}, area_m=1000)
    for count in (1, 4, 64):
        cf.Scenario(**{name: cf.Scenario(num_aps=count).positions()[0]})


def test_given_positions_set_the_counts(tmp_path):
    scenario = cf.Scenario(ap_positions_m=HALL, ue_positions_m=HALL[:5])
    assert scenario == cf.Scenario(**{**vars(scenario), "num_aps": 12, "num_ues": 5})
    assert dataclasses.replace(scenario, ap_positions_m=HALL[:7]).num_aps == 7
    study = cf.Study(base=scenario, sweep={"ue_positions_m": [HALL[:2], HALL[:4]]}, drops=2)
    with warnings.catch_warnings(action="ignore"):
        cf.run_study(study, tmp_path)
    assert [case.scenario.num_ues for case in cf.load(tmp_path).study.cases] == [2, 4]
    with pytest.raises(ValueError, match="12 rows, but num_aps is 64"):
        cf.Scenario(ap_positions_m=HALL, num_aps=64)


def test_the_report_names_cross_links_cancellation_and_totals(tmp_path, capsys):
    example = Path(__file__).parents[2] / "examples" / "duplexing.toml"
    assert main(["run", str(example), "--drops", "20", "--out", str(tmp_path)]) == 0
    report = capsys.readouterr().out
    assert "perfect cancellation of self-interference" in report
    assert "AP-AP by the path loss, UE-UE by the path loss" in report
    assert "All APs together: 256 antennas, a downlink budget of 33.1 dB" in report


@pytest.mark.parametrize(
    ("name", "limit"), [("node_limit", 2**31 - 1), ("num_aps", 4096), ("realizations", 10**8)]
)
def test_a_count_that_is_too_large_is_told_its_limit(name, limit):
    with pytest.raises(ValueError, match=f"{name} is 2147483648.* {limit}$"):
        cf.Scenario(**{name: 2**31})


def test_a_workspace_that_is_too_large_is_refused_before_scheduling():
    # This schedule would take hours.
    fields = {"num_aps": 26, "num_ues": 4096, "pilot_length": 2, "scheduler": "exhaustive"}
    with pytest.raises(ValueError, match="limit is 4 GiB"):
        cf.simulate(cf.Scenario(**fields, processing="l-mmse", lsfd=True), 1)
