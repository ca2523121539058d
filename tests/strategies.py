"""Random networks, as plain functions of a seed and as hypothesis strategies, and known cases."""

import dataclasses
import json
from pathlib import Path

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

import cfduplex as cf

FEATURES = ("ap_ap_gain", "ue_ue_gain", "serves", "tx_antennas", "dl_allocation", "zeros")
SLOT_FEATURES = ("active", "antennas", "ue_noise_power")
CROSS_LINKS = FEATURES[:2]
FADING = ("correlation", "rician")
CASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((Path(__file__).parent / "cases").glob("*.json"))
}

FADING_CASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((Path(__file__).parent / "cases" / "fading").glob("*.json"))
}


def case_list(name):
    return json.loads(
        (Path(__file__).parent / "cases" / "lists" / f"{name}.json").read_text("utf-8")
    )


seeds = st.integers(0, 2**32 - 1)


def examples(factor):
    """Settings with that multiple of the profile's number of examples."""
    return settings(max_examples=round(factor * settings().max_examples))


def random_network(
    seed=0,
    num_aps=6,
    num_ues=8,
    *,
    pilot_length=3,
    antennas=2,
    snr_db=10.0,
    spread_db=20.0,
    uplink_share=0.5,
    features=CROSS_LINKS,
):
    """Unequal powers, shared pilots and gains that are uniform in dB from −spread_db to 0.

    Each of `features` sets that optional field; "zeros" makes some gains and powers exactly 0.
    "correlation" draws complex matrices of any rank, and "rician" factors from 0 to 100; either
    rules out "tx_antennas".
    """
    rng = np.random.default_rng(seed)
    zero_share = 0.15 if "zeros" in features else 0.0

    def levels(top_db, range_db, *shape):
        values = 10 ** ((top_db - range_db * rng.random(shape)) / 10)
        return values * (rng.random(shape) >= zero_share)

    net = cf.Network(
        gain=levels(0, spread_db, num_aps, num_ues),
        is_uplink=rng.permutation(num_ues) < round(uplink_share * num_ues),
        pilots=rng.integers(pilot_length, size=num_ues),
        pilot_power=levels(snr_db + 3, 6, num_ues),
        ul_power=levels(snr_db + 3, 6, num_ues),
        dl_power=levels(snr_db + 3, 6, num_aps),
        antennas=antennas,
        pilot_length=pilot_length,
        coherence_length=pilot_length + int(rng.integers(20, 200)),
        noise_power=rng.uniform(0.5, 2),
    )
    shares = levels(0, 10, num_aps, num_ues)
    optional = {
        "ap_ap_gain": levels(-5, spread_db, num_aps, num_aps),
        "ue_ue_gain": levels(-5, spread_db, num_ues, num_ues),
        "serves": rng.random((num_aps, num_ues)) < 0.6,
        "tx_antennas": antennas + int(rng.integers(1, 4)),
        "dl_allocation": net.dl_power[:, None] * shares / (shares.sum(1, keepdims=True) + 0.01),
    }
    other = np.random.default_rng([seed, 1])
    optional |= {
        "active": (other.random(num_ues) < 0.6) | (np.arange(num_ues) == other.integers(num_ues)),
        "antennas": other.integers(1, 2 * antennas + 1, num_aps),
        "ue_noise_power": 10 ** other.uniform(-1, 1),
    }
    fields = {k: v for k, v in optional.items() if k in features}
    if fading := random_fading(rng, num_aps, num_ues, antennas, features):
        fields.pop("tx_antennas", None)
        fields.pop("antennas", None)
    return dataclasses.replace(net, **fields, **fading)


def random_fading(rng, num_aps, num_ues, antennas, features=FADING):
    """The arguments of Network for those of FADING that are in `features`."""

    def normalized(*shape):
        values = rng.normal(size=(num_aps, num_ues, antennas, *shape, 2)) @ [1, 1j]
        norms = np.linalg.norm(values.reshape(num_aps, num_ues, -1), axis=-1)
        return values * np.sqrt(antennas) / norms.reshape(norms.shape + (1,) * (1 + len(shape)))

    fields = {}
    if "correlation" in features:
        roots = normalized(rng.integers(1, antennas + 1))
        fields["correlation"] = roots @ roots.conj().mT
    if "rician" in features:
        is_visible = rng.random((num_aps, num_ues)) < 0.8
        fields["rician_factor"] = is_visible * 10 ** rng.uniform(-1, 2, (num_aps, num_ues))
        fields["line_of_sight"] = normalized()
    return fields


def case_network(case):
    """The Network of one of FADING_CASES, which hold complex arrays in two parts."""
    fields = dict(case["network"])
    for name, stem in (("correlation", "correlation"), ("line_of_sight", "los")):
        if f"{stem}_real" in fields:
            fields[name] = fields.pop(f"{stem}_real") + 1j * np.array(fields.pop(f"{stem}_imag"))
    return cf.Network(**fields)


def random_modes(seed, num_aps, choices=(0, 1, 2, 3)):
    return np.random.default_rng([seed, 1]).choice(choices, num_aps)


def batch_of(nets):
    """One batch from networks of one size. The first network gives the fields that are scalars."""
    arrays = {
        field.name: np.array([getattr(net, field.name) for net in nets])
        for field in dataclasses.fields(cf.Network)
        if np.ndim(getattr(nets[0], field.name))
    }
    return dataclasses.replace(nets[0], **arrays)


@st.composite
def networks(draw, max_aps=19, max_ues=19, snr_db=(-10, 60), features=FEATURES):
    """Networks with any subset of `features`. The default sizes cross two vector widths."""
    return random_network(
        draw(seeds),
        draw(st.integers(1, max_aps)),
        draw(st.integers(1, max_ues)),
        pilot_length=draw(st.sampled_from([2, 1, 3, 5, 24])),
        antennas=draw(st.sampled_from([2, 1, 4, 7])),
        snr_db=draw(st.integers(*snr_db)),
        spread_db=draw(st.sampled_from([20, 3, 60])),
        uplink_share=draw(st.sampled_from([0.5, 0.3, 0.7, 0.5, 0.0, 1.0])),
        features=[name for name in features if draw(st.booleans())],
    )


@st.composite
def networks_with_modes(draw, choices=(0, 1, 2, 3), **limits):
    """Pairs of a network and one of `choices` for each of its APs."""
    net = draw(networks(**limits))
    return net, random_modes(draw(seeds), net.num_aps, choices)


def assert_matches_samples(se, sampled, realizations):
    """`se` is within five standard errors of a signal-level measurement.

    The standard errors must be those of that many samples, so a large one cannot hide a fault. The
    term in 1 / realizations is the second-order error of a squared mean, which rules for weak UEs.
    """
    assert np.all(sampled.se_error <= 4 / np.sqrt(realizations))
    np.testing.assert_array_less(np.abs(se - sampled.se), 5 * sampled.se_error + 1 / realizations)


def relabelled(net, seed):
    """The network with APs, UEs and pilots shuffled, and the old index of each AP and UE."""
    rng = np.random.default_rng(seed)
    aps, ues = rng.permutation(net.num_aps), rng.permutation(net.num_ues)
    indices = {
        **dict.fromkeys(("gain", "serves", "dl_allocation"), np.ix_(aps, ues)),
        **dict.fromkeys(("correlation", "rician_factor", "line_of_sight"), np.ix_(aps, ues)),
        **dict.fromkeys(("is_uplink", "pilot_power", "ul_power"), ues),
        "dl_power": aps,
        "ap_ap_gain": np.ix_(aps, aps),
        "ue_ue_gain": np.ix_(ues, ues),
    }
    fields = {k: value[i] for k, i in indices.items() if (value := getattr(net, k)) is not None}
    pilots = rng.permutation(net.pilot_length)[net.pilots[ues]]
    return dataclasses.replace(net, pilots=pilots, **fields), aps, ues
