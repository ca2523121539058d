"""`optimize_power` against SciPy's SLSQP on small networks."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest
from strategies import FADING, FEATURES, random_modes, random_network

import cfduplex as cf
from cfduplex.power import optimize_power
from cfduplex.reference.power import PowerProblem
from cfduplex.reference.scheduling import objective_of

SPEC = importlib.util.spec_from_file_location(
    "power_solver", Path(__file__).parents[2] / "bench" / "power_solver.py"
)
power_solver = importlib.util.module_from_spec(SPEC)
SPEC.loader.exec_module(power_solver)

SETTINGS = {
    "-10 dB": {"data_snr_db": -10},
    "15 dB": {},
    "60 dB": {"data_snr_db": 60, "pilot_snr_db": 60},
    "watts": {"propagation": "urban-micro"},
    "contaminated": {"propagation": "urban-micro", "antennas": 128, "pilot_length": 1},
    "cellular": {"propagation": "three-slope", "system": "cellular-fd", "tx_antennas": 8},
    "random": FEATURES[:5],
    "correlated": (*FEATURES[:5], *FADING),
}


def cases(name, count=8):
    for seed in range(count):
        if isinstance(SETTINGS[name], tuple):
            net = random_network(seed, 5, 6, features=SETTINGS[name])
            yield net, random_modes(seed, 5, (1, 2, 3))
            continue
        scenario = cf.Scenario(**{"num_aps": 6, "num_ues": 6, "pilot_length": 3, **SETTINGS[name]})
        net = scenario.network(drop=seed)
        is_scheduled = scenario.system == "dtdd"
        yield net, cf.schedule(net, objective="proportional").modes if is_scheduled else 3


# SciPy 1.13 remarks on the steps of its own SLSQP, which is the yardstick here.
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds:RuntimeWarning")
@pytest.mark.parametrize("name", SETTINGS)
def test_max_min_is_within_a_tenth_of_a_percent(name):
    ratios = []
    for net, modes in cases(name):
        problem = PowerProblem(net, modes)
        found = optimize_power(net, modes, "max-min")
        general = max(
            problem.se(power_solver.slsqp_max_min(problem, problem.amplitudes(start))).min()
            for start in (net, found)
        )
        ratios.append(general / cf.evaluate(found, modes).se[problem.ues].min())
    assert max(ratios) <= 1.001
    # The solver does reach that level, so the comparison means something.
    assert np.median(ratios) >= 1


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.parametrize("objective", ["sum", "proportional"])
def test_solver_gains_nothing_from_the_result_and_little_from_the_start(name, objective):
    from_start, from_result = [], []
    for seed, (net, modes) in enumerate(cases(name)):
        problem = PowerProblem(net, modes)
        weights = np.random.default_rng(seed).uniform(0.5, 2, net.num_ues)
        found = optimize_power(net, modes, objective, weights=weights)
        weights = weights[problem.ues]
        own = objective_of(cf.evaluate(found, modes).se[problem.ues], objective, weights)
        for start, ratios in ((net, from_start), (found, from_result)):
            x = power_solver.slsqp(problem, objective, weights, problem.amplitudes(start))
            ratios.append(objective_of(problem.se(x), objective, weights) / own)
    assert max(from_result) <= 1 + 1e-4
    assert np.mean(from_start) <= 1.01
    assert np.median(from_start) == pytest.approx(1, abs=1e-3)
