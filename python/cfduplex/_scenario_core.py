"""Resolves a Scenario into the core's form: linear values, with no default left open."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from cfduplex import _arguments as arguments
from cfduplex._arguments import Floats
from cfduplex._levels import link_budget, to_linear
from cfduplex._native import core
from cfduplex.evaluation import evaluation_options
from cfduplex.pilots import pilot_options
from cfduplex.scheduling import schedule_options

if TYPE_CHECKING:
    from cfduplex.scenario import Scenario


def build(scenario: "Scenario") -> Any:
    """The core's scenario. Building it checks every value and combination."""
    _refuse_conflicts(scenario)
    resolved = {
        **vars(scenario),
        **link_budget(scenario),
        "wrap_around": wraps_around(scenario),
        "random_aps": scenario.ap_layout == "random",
        "has_hotspots": scenario.ue_layout == "hotspots",
        "ap_positions_m": _rows(scenario, "ap_positions_m", ("x", "y")),
        "ue_positions_m": _rows(scenario, "ue_positions_m", ("x", "y")),
        "uplink_regions": _rows(
            scenario, "uplink_regions", ("x_min", "y_min", "x_max", "y_max", "uplink_share")
        ),
        "ap_ap_residual": _gain(scenario, "ap_ap_residual_db"),
        "ap_ap_level": _gain(scenario, "ap_ap_level_db"),
        "ue_ue_residual": _gain(scenario, "ue_ue_residual_db"),
        "ue_ue_level": _gain(scenario, "ue_ue_level_db"),
        "self_interference": _gain(scenario, "self_interference_db") or 0.0,
        "pilots": pilot_options(
            scenario.pilot_allocation,
            scenario.pilot_threshold,
            scenario.pilot_iterations,
            ("pilot_threshold", "pilot_iterations"),
        ),
        "scheduling": schedule_options(
            scenario.scheduler,
            scenario.objective,
            arguments.ue_weights(scenario.weights, scenario.num_ues),
            _evaluation(scenario, scenario.schedule_on, False, scenario.schedule_realizations),
            allow_off=scenario.allow_off,
            node_limit=scenario.node_limit,
            relative_gap=scenario.relative_gap,
        ),
        "evaluation": _evaluation(
            scenario, scenario.processing, scenario.lsfd, scenario.realizations
        ),
    }
    return core.Scenario(resolved)


def wraps_around(scenario: "Scenario") -> bool:
    """Unless told otherwise, the standard models wrap around, but given positions do not."""
    if scenario.wrap_around is not None:
        return scenario.wrap_around
    is_given = scenario.ap_positions_m is not None or scenario.ue_positions_m is not None
    return scenario.propagation != "power-law" and not is_given


def _refuse_conflicts(scenario: "Scenario") -> None:
    """Refuses settings that would silently override one another."""
    overridden = [
        ("ap_layout", "ap_positions_m", scenario.ap_positions_m is not None),
        ("ue_layout", "ue_positions_m", scenario.ue_positions_m is not None),
        ("ap_ap_residual_db", "ap_ap_level_db", scenario.ap_ap_level_db is not None),
        ("ue_ue_residual_db", "ue_ue_level_db", scenario.ue_ue_level_db is not None),
        *(
            (name, f"propagation {scenario.propagation!r}", scenario.propagation != "power-law")
            for name in ("path_loss_exponent", "reference_distance_m")
        ),
    ]
    for name, other, applies in overridden:
        if applies and getattr(scenario, name) != getattr(type(scenario), name):
            raise ValueError(f"{name} cannot be combined with {other}; give only one of them")
    uses_mmse = "mmse" in (scenario.processing, scenario.schedule_on)
    if scenario.regularization is not None and not uses_mmse:
        raise ValueError("regularization needs processing or schedule_on to be 'mmse'")


def _evaluation(scenario: "Scenario", processing: str, lsfd: bool, realizations: int) -> Any:
    regularization = scenario.regularization if processing == "mmse" else None
    return evaluation_options(processing, lsfd, realizations, 0, regularization)


def _gain(scenario: "Scenario", name: str) -> float | None:
    value_db = getattr(scenario, name)
    if value_db is None:
        return None
    return 0.0 if value_db == -math.inf else to_linear(name, value_db, low=-1000, high=100)


def _rows(scenario: "Scenario", name: str, columns: tuple[str, ...]) -> Floats:
    rows = getattr(scenario, name)
    if rows is None:
        return np.empty((0, len(columns)))
    if len(rows[0]) != len(columns):
        raise ValueError(f"{name} has rows of {len(rows[0])}; each must be ({', '.join(columns)})")
    return np.array(rows)
