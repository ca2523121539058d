"""The systems to compare, as a study in which all have the same antennas and power."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cfduplex._warnings import quiet
from cfduplex.evaluation import SCHEMES
from cfduplex.scenario import SEED, Scenario
from cfduplex.settings import conditions, levels
from cfduplex.studies.study import Study

Fields = dict[str, Any]

DYNAMIC, TDD = "dynamic TDD", "TDD"
CELL_FREE_FD, CELLULAR_FD = "cell-free full duplex", "cellular full duplex"
FLOORED, FLOORED_TDD, PLAIN_TDD = "dynamic TDD with floors", "TDD with floors", "plain TDD"
FIXED_TDD = "fixed-pattern TDD"

DROPS, TRAFFIC_DROPS = 100, 20
PATTERN = "DDDSU"
MODEL: Fields = {"propagation": "3gpp-umi"}
_APS_PER_SITE = 4


@dataclasses.dataclass(frozen=True)
class Comparison:
    """`left_out` has the reason for each system that the study lacks."""

    study: Study
    left_out: Mapping[str, str]


def comparison(given: Fields, drops: int | None = None, seed: int = SEED) -> Comparison:
    """For the scenario with those fields, and the defaults of a comparison for the others."""
    if "system" in given:
        raise ValueError("system cannot be set here: each row of the comparison has its own")
    base = _defaults(given) | given
    has_traffic = base.get("arrival_rate_hz") is not None
    # It is for the rows of its own, not for all.
    own = base.pop("tdd_pattern" if has_traffic else "min_tdd_share", None)
    with quiet():
        dynamic = Scenario(**base)
    if not conditions.BOTH_DIRECTIONS.holds(dynamic):
        raise ValueError(
            f"uplink_share is {dynamic.uplink_share:g} of {dynamic.num_ues} UE(s), which leaves "
            "one direction without any; a comparison of duplexing needs both"
        )
    floors = {
        "time_sharing": True,
        "objective": "sum",
        "min_tdd_share": 1.0 if own is None else own,
    }
    variants: dict[str, Fields] = {DYNAMIC: {}, TDD: {"system": "tdd"}}
    makers: dict[str, Callable[[Scenario], Fields]] = {
        CELL_FREE_FD: _cell_free_full_duplex,
        CELLULAR_FD: _cellular_full_duplex,
    }
    if has_traffic:
        variants[FIXED_TDD] = {"system": "tdd", "tdd_pattern": own or PATTERN}
    else:
        makers[FLOORED] = lambda _: floors
    left_out = {}
    for name, make in makers.items():
        try:
            with quiet():
                Scenario(**base | (fields := make(dynamic)))
            variants[name] = fields
        except ValueError as error:
            left_out[name] = str(error)
    if FLOORED in variants:
        variants[FLOORED_TDD] = {"system": "tdd", **floors}
    if dynamic.time_sharing:
        variants[PLAIN_TDD] = {"system": "tdd", "time_sharing": False}
    if drops is None:
        drops = TRAFFIC_DROPS if has_traffic else DROPS
    study = Study(name="compare", base=base, variants=variants, drops=drops, seed=seed)
    return Comparison(study, left_out)


def _defaults(given: Fields) -> Fields:
    """None of them gets in the way of a given field."""
    defaults = {**MODEL} if given.get("gain_db") is None else {}
    is_iid = given.get("angular_spread_deg") is None and not given.get("rician")
    defaults["processing"] = given.get("processing", "ppzf" if is_iid else "lp-mmse")
    is_joint = 1 not in (given.get("cluster_size"), given.get("num_aps"))
    if is_joint and "lsfd" in SCHEMES[defaults["processing"]]:
        defaults["lsfd"] = True
    if given.get("arrival_rate_hz") is not None:
        return defaults
    if given.get("time_sharing", True):
        return defaults | {"time_sharing": True, "objective": "proportional"}
    return defaults | {"scheduler": "auto"}


def antennas_of(half_duplex: Scenario) -> list[int]:
    """Of each AP, which uses the same ones in both directions."""
    receiving = np.full(half_duplex.num_aps, half_duplex.antennas)
    return [*map(int, np.maximum(receiving, half_duplex.tx_antennas or 0))]


def _cell_free_full_duplex(dynamic: Scenario) -> Fields:
    return {"system": "fd", **_two_sets(antennas_of(dynamic), dynamic)}


def _two_sets(antennas: list[int], dynamic: Scenario) -> Fields:
    """Splits each AP's antennas into those that receive and those that transmit."""
    if min(antennas) < 2:
        raise ValueError("an AP with one antenna cannot receive and transmit at once")
    if any(count % 2 for count in antennas):
        if len({*antennas}) > 1:
            raise ValueError("the APs' antennas differ, and some cannot be split into equal halves")
        return {"antennas": antennas[0] // 2 + 1, "tx_antennas": antennas[0] // 2}
    halves = [count // 2 for count in antennas]
    unset = {} if dynamic.tx_antennas is None else {"tx_antennas": None}
    return {"antennas": halves if len({*halves}) > 1 else halves[0], **unset}


def _cellular_full_duplex(dynamic: Scenario) -> Fields:
    if dynamic.gain_db is not None:
        raise ValueError("the gains are those of your APs, and none are known for base stations")
    if dynamic.ap_positions_m is not None:
        raise ValueError("your APs stand where they are, and the site names no base stations")
    total = sum(antennas_of(dynamic))
    # The sites share the antennas equally, and where they can in two equal sets.
    counts = [count for count in range(1, dynamic.num_aps // 2 + 1) if total % (2 * count) == 0]
    ideal = dynamic.num_aps / _APS_PER_SITE
    sites = min(counts, key=lambda count: abs(math.log(count / ideal)), default=1)
    power = dynamic.num_aps * np.mean(levels.link_budget(dynamic)["dl_power"]) / sites
    fields = {
        "system": "cellular-fd",
        "num_aps": sites,
        **_two_sets([total // sites], dynamic),
        "dl_power_dbm" if levels.is_in_dbm(dynamic) else "dl_snr_db": levels.decibels(power),
    }
    if isinstance(dynamic.ap_height_m, tuple):
        fields["ap_height_m"] = float(np.median(dynamic.ap_height_m))
    if dynamic.cluster_size is not None or dynamic.clustering != "strongest":
        fields |= {"cluster_size": None, "clustering": "strongest"}
    return fields


def missing_links(scenario: Scenario) -> tuple[str, ...]:
    """The kinds of cross link that given gains say nothing of."""
    if scenario.gain_db is None:
        return ()
    return tuple(
        words
        for link, words in (("ap_ap", "AP-AP"), ("ue_ue", "UE-UE"))
        if getattr(scenario, f"{link}_gain_db") is None
        and getattr(scenario, f"{link}_level_db") is None
    )
