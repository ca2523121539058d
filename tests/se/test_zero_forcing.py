"""Zero forcing, idle UEs, unequal antenna counts and the UEs' own noise."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from strategies import (
    CROSS_LINKS,
    FEATURES,
    SLOT_FEATURES,
    case_list,
    examples,
    random_network,
    seeds,
)

import cfduplex as cf
from cfduplex import reference
from cfduplex.evaluation import SCHEMES
from cfduplex.reference.network import expand
from cfduplex.reference.zero_forcing import nulled_pilots

pytestmark = pytest.mark.kernel

SAMPLED = [name for name in SCHEMES if "sampled" in SCHEMES[name]]


@st.composite
def problems(draw, most_aps=11):
    """A network, and the options of a closed form."""
    features = draw(st.sets(st.sampled_from(FEATURES + SLOT_FEATURES)))
    sizes = draw(st.integers(1, most_aps)), draw(st.integers(1, 12))
    counts = {"pilot_length": draw(st.integers(1, 6)), "antennas": draw(st.integers(1, 6))}
    net = random_network(draw(seeds), *sizes, **counts, features=features)
    share = draw(st.sampled_from([None, 0.0, 0.5, 0.85, 1.0]))
    return net, {"processing": "mr"} if share is None else {
        "processing": "ppzf",
        "null_share": share,
    }


@pytest.mark.parametrize("case", case_list("ppzf"), ids=lambda case: case["origin"][:30])
def test_known_values(case):
    net = cf.Network(**case["network"])
    for name in case.keys() & {"se", "se_lsfd"}:
        for evaluate in (cf.evaluate, reference.evaluate):
            options = {"lsfd": name == "se_lsfd", "null_share": case["null_share"]}
            assert_allclose(evaluate(net, case["modes"], "ppzf", **options).se, case[name], 1e-12)


@examples(3)
@given(problems(), seeds, st.sampled_from([False, True, "n-opt"]))
def test_the_closed_forms_match_the_reference(problem, seed, lsfd):
    net, scheme = problem
    modes = np.random.default_rng(seed).integers(4, size=net.num_aps)
    found, expected = (one.evaluate(net, modes, lsfd=lsfd, **scheme) for one in (cf, reference))
    assert_allclose(found.se, expected.se, rtol=1e-10)
    assert_allclose(found.radiated_power, expected.radiated_power, rtol=1e-12)


def test_equal_gains_are_ranked_by_index():
    net = dataclasses.replace(random_network(3, 5, 9, antennas=3), gain=np.ones((5, 9)))
    for share in (0.3, 0.6):
        found, expected = (
            one.evaluate(net, 3, "ppzf", null_share=share) for one in (cf, reference)
        )
        assert_allclose(found.se, expected.se, rtol=1e-12)


def simulated_se(net, modes, draws=60_000):
    """Sends symbols through drawn channels, with filters built from drawn, noisy pilots."""
    rng, full = np.random.default_rng(0), expand(net)
    up, down = net.is_uplink & full.active, ~net.is_uplink & full.active
    counts = np.broadcast_to(net.antennas, net.num_aps)

    def normal(*shape):
        return rng.normal(size=(draws, *shape, 2)) @ [1, 1j] / np.sqrt(2)

    symbols = np.exp(2j * np.pi * rng.random((draws, net.num_ues)))
    sent = symbols * np.sqrt(net.ul_power) * up
    energy = np.sqrt(net.pilot_length * net.pilot_power)
    output = np.sqrt(net.ue_noise_power) * normal(net.num_ues) * down
    output += down * np.einsum(
        "tkn,tn->tk", np.sqrt(net.ue_ue_gain) * normal(*net.ue_ue_gain.shape), sent
    )
    radiated = {}
    for ap in np.argsort(-modes, kind="stable"):
        channel = np.sqrt(net.gain[ap]) * normal(counts[ap], net.num_ues)
        on_pilot = np.equal.outer(net.pilots, range(net.pilot_length))
        pilots = (channel * energy) @ on_pilot
        pilots += np.sqrt(net.noise_power) * normal(counts[ap], net.pilot_length)
        level = (energy**2 * net.gain[ap]) @ on_pilot + net.noise_power
        deviation = energy * net.gain[ap] / np.sqrt(level[net.pilots])
        z, nulled = pilots / np.sqrt(level), nulled_pilots(full, ap, modes[ap] == 1, 0.85)
        inverse = np.linalg.pinv(z[..., nulled])
        beams = z - z[..., nulled] @ inverse @ z
        beams[..., nulled] = (counts[ap] - len(nulled)) * inverse.conj().mT
        filters = beams[..., net.pilots] * deviation
        if modes[ap] == cf.Mode.DOWNLINK:
            power = net.dl_power[ap] * deviation**2 * down / (deviation**2 @ down)
            norms = np.mean(np.sum(np.abs(filters) ** 2, axis=1), axis=0)
            radiated[ap] = np.einsum("tak,tk->ta", filters * np.sqrt(power / norms), symbols)
            output += down * np.einsum("tak,ta->tk", channel.conj(), radiated[ap])
            continue
        heard = np.einsum("tak,tk->ta", channel, sent) + np.sqrt(net.noise_power) * normal(
            counts[ap]
        )
        for other, signal in radiated.items():
            link = np.sqrt(net.ap_ap_gain[ap, other]) * normal(counts[ap], counts[other])
            heard += np.einsum("tab,tb->ta", link, signal)
        output += up * np.einsum("tak,ta->tk", filters.conj(), heard)
    signal = np.abs(np.mean(output * symbols.conj(), axis=0)) ** 2
    rest = np.mean(np.abs(output) ** 2, axis=0) - signal
    return full.prelog * np.log2(1 + signal / np.where(rest > 0, rest, 1))


def test_simulated_signals_give_the_closed_form():
    features = (*CROSS_LINKS, "ue_noise_power")
    net = random_network(5, 4, 8, pilot_length=4, snr_db=15, features=features)
    net = dataclasses.replace(net, antennas=[8, 6, 7, 9], active=np.arange(8) != 2)
    modes = np.array([1, 2, 2, 1])
    se = cf.evaluate(net, modes, "ppzf").se
    assert_allclose(simulated_se(net, modes), se, atol=0.025)
    assert np.abs(cf.evaluate(net, modes).se - se).max() > 0.2


@given(problems(8), st.sampled_from(["sum", "proportional"]))
def test_every_scheduler_works_on_every_closed_form(problem, objective):
    net, options = problem[0], {**problem[1], "objective": objective}
    values = {
        method: cf.schedule(net, method, **options).objective_value
        for method in ("greedy", "local", "flip", "strongest", "exhaustive")
    }
    for method, value in values.items():
        assert value == pytest.approx(
            reference.schedule(net, method, **options).objective_value, 1e-8
        )
    best = cf.schedule(net, "optimal", **options)
    assert best.is_optimal
    assert best.objective_value == pytest.approx(values["exhaustive"], 1e-9)
    for limit in (1, 4):
        cut_short = cf.schedule(net, "optimal", node_limit=limit, **options)
        assert cut_short.upper_bound >= values["exhaustive"] * (1 - 1e-9)


@examples(0.1)
@given(seeds)
def test_the_priced_bound_holds_for_zero_forcing(seed):
    fields = {"num_aps": 16, "num_ues": 10, "area_m": 400, "pilot_length": 4}
    net = cf.Scenario(propagation="urban-micro", **fields).network(seed)
    best = cf.schedule(net, "exhaustive", processing="ppzf").sum_se
    assert cf.schedule(net, "optimal", processing="ppzf").sum_se == pytest.approx(best, 1e-9)


@given(problems(), seeds)
def test_flip_never_ends_below_its_start(problem, seed):
    net, scheme = problem
    start = np.random.default_rng(seed).integers(1, 3, net.num_aps)
    plan = cf.schedule(net, "flip", start=start, **scheme)
    assert plan.sum_se >= cf.evaluate(net, start, **scheme).sum_se * (1 - 1e-12)
    assert cf.schedule(net, "flip", start=plan.modes, **scheme).sum_se >= plan.sum_se * (1 - 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_scipy_cannot_improve_the_powers(seed):
    net = random_network(seed, 3, 5, antennas=4, features=CROSS_LINKS + SLOT_FEATURES)
    modes = [1, 2, 3]
    powered = cf.optimize_power(net, modes, "sum", processing="ppzf")
    assert not powered.dl_allocation[:, ~net.active].any()

    def se(x):
        shares = x[5:].reshape(3, 5) ** 2
        allocation = net.dl_power[:, None] * shares / np.maximum(shares.sum(1, keepdims=True), 1)
        trial = dataclasses.replace(
            net, ul_power=net.ul_power * x[:5] ** 2, dl_allocation=allocation
        )
        return reference.evaluate(trial, modes, "ppzf").sum_se

    shares = powered.dl_allocation / net.dl_power[:, None]
    found = np.sqrt(np.r_[powered.ul_power / net.ul_power, shares.ravel()])
    polished = optimize.minimize(lambda x: -se(x), found, bounds=[(0, 1)] * 20, method="SLSQP")
    assert se(found) >= -polished.fun * (1 - 1e-4)
    assert se(found) > cf.evaluate(net, modes, "ppzf").sum_se


@pytest.mark.parametrize("fading", [(), ("correlation", "rician")])
@pytest.mark.parametrize("processing", SAMPLED)
def test_an_idle_ue_is_an_unserved_one_without_power(processing, fading):
    net = random_network(2, 5, 9, features=(*CROSS_LINKS, "serves", "ue_noise_power", *fading))
    active = np.arange(9) % 3 != 1
    idle = dataclasses.replace(net, active=active)
    silent = {"is_uplink": net.is_uplink | ~active, "ul_power": net.ul_power * active}
    silent = dataclasses.replace(net, serves=net.serves & active, **silent)
    found, expected, busy = (
        cf.evaluate(one, [1, 2, 3, 1, 2], processing, realizations=3000, seed=seed)
        for seed, one in enumerate((idle, silent, net))
    )
    margin = 4.5 * np.hypot(found.se_error, expected.se_error)
    assert np.all(np.abs(found.se - expected.se) <= margin)
    assert np.any((found.se - busy.se)[active] > margin[active])
    assert not found.se[~active].any()


@pytest.mark.parametrize("processing", SCHEMES)
def test_the_noise_at_the_ues_acts_like_a_ue_that_only_they_hear(processing):
    net = random_network(4, 4, 7)
    jammer = int(net.is_uplink.argmax())
    gain, ue_ue_gain = net.gain * (np.arange(7) != jammer), net.ue_ue_gain.copy()
    ue_ue_gain[:, jammer] = 0
    quiet = dataclasses.replace(net, gain=gain, ue_ue_gain=ue_ue_gain)
    ue_ue_gain[:, jammer] = 3 * net.noise_power / net.ul_power[jammer]
    jammed = dataclasses.replace(quiet, ue_ue_gain=ue_ue_gain)
    noisy = dataclasses.replace(quiet, ue_noise_power=4 * net.noise_power)
    found, expected, plain = (cf.evaluate(one, 3, processing) for one in (noisy, jammed, quiet))
    tolerance = 4.5 * np.hypot(found.se_error, expected.se_error) * (processing == "mr-sampled")
    assert np.all(np.abs(found.se - expected.se) <= tolerance + 1e-12)
    assert found.sum_se < plain.sum_se - 0.2


@pytest.mark.parametrize("processing", SCHEMES)
def test_nobody_active_is_an_empty_slot(processing):
    net = dataclasses.replace(random_network(), active=np.zeros(8, bool))
    for objective in ("sum", "proportional"):
        solution = cf.solve(net, processing=processing, scheduler="flip", objective=objective)
        assert solution.sum_se == solution.schedule.objective_value == solution.unserved_share == 0
        assert not solution.evaluation.radiated_power.any()


@given(problems(), st.sampled_from(["sum", "proportional", "max-min"]))
def test_power_rules_give_idle_ues_nothing(problem, objective):
    net, scheme = problem
    ruled, expected = (one.fractional_power(net, -0.5, 0.5) for one in (cf, reference))
    assert_allclose(ruled.dl_allocation, expected.dl_allocation, rtol=1e-10)
    assert_allclose(ruled.ul_power * expected.active, expected.ul_power, rtol=1e-10)
    powered = cf.optimize_power(net, cf.Mode.FULL_DUPLEX, objective, **scheme)
    assert not (powered.dl_allocation * ~expected.active)[net.dl_power > 0].any()


@pytest.mark.parametrize("system", ["dtdd", "tdd", "fd", "cellular-tdd", "cellular-fd"])
def test_every_system_takes_zero_forcing(system):
    fields = {"propagation": "urban-micro", "system": system, "num_aps": 25, "num_ues": 10}
    scenario = cf.Scenario(processing="ppzf", **fields)
    nulling, plain = cf.simulate(scenario, 20), cf.simulate(cf.Scenario(**fields), 20)
    assert nulling.sum_se.mean() > 1.2 * plain.sum_se.mean()
    assert_array_equal(cf.simulate(dataclasses.replace(scenario, null_share=0), 20).se, plain.se)


def test_tdd_shares_its_time_among_the_active_ues():
    net = dataclasses.replace(random_network(1, 4, 8, features=[]), active=np.arange(8) > 0)
    share = net.is_uplink[net.active].mean()
    assert share != net.is_uplink.mean()
    expected = cf.evaluate(net, 3).se * np.where(net.is_uplink, share, 1 - share)
    assert_allclose(cf.solve(net, system="tdd").se, expected, rtol=1e-12)


def test_what_is_not_supported_is_refused_by_name():
    with pytest.raises(ValueError, match=r"'ppzf'.*correlation"):
        cf.Scenario(processing="ppzf", angular_spread_deg=10)
    with pytest.raises(ValueError, match=r"'ppzf'.*rician"):
        cf.evaluate(random_network(features=["rician"]), 1, "ppzf")
    unequal = random_network(features=["antennas"])
    for processing in SAMPLED:
        with pytest.raises(ValueError, match=f"antennas that differ.*'{processing}'"):
            cf.solve(unequal, processing=processing, scheduler="flip")
    with pytest.raises(ValueError, match=r"antennas that differ.*rician_factor"):
        dataclasses.replace(unequal, rician_factor=1)
    with pytest.raises(ValueError, match="ue_noise_power is 0"):
        dataclasses.replace(unequal, ue_noise_power=0)
    with pytest.warns(UserWarning, match="null_share has no effect"):
        cf.evaluate(unequal, 1, null_share=0.5)
    equal = dataclasses.replace(unequal, antennas=[2] * 6)
    assert (
        cf.evaluate(equal, 1, "mmse").sum_se
        == cf.evaluate(random_network(features=[]), 1, "mmse").sum_se
    )
