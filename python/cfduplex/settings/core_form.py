"""Resolves settings into the core's form: linear values, with no default left open."""

from typing import Any

import numpy as np

from cfduplex import _arguments as arguments
from cfduplex._native import core
from cfduplex.evaluation import NULL_SHARE, SAMPLING, SCHEMES, Lsfd, evaluation_options
from cfduplex.scheduling import SCHEDULERS, schedule_options
from cfduplex.settings.conditions import chooses_on_processing, closed_form_of
from cfduplex.settings.geometry import wraps_around
from cfduplex.settings.given_gains import linear_matrices
from cfduplex.settings.groups import CrossLinkSettings, Settings
from cfduplex.settings.levels import is_in_dbm, linear, link_budget
from cfduplex.settings.table import SETTINGS, names_in, value_or_fallback

FUNCTION_FIELDS = tuple(name for name, row in SETTINGS.items() if row.call)
_TABLES = {name: np.empty((0, len(row.columns))) for name, row in SETTINGS.items() if row.columns}
_GAINS = names_in(CrossLinkSettings)


def build(settings: Settings) -> Any:
    """The core's scenario. Building it checks every combination.

    Where a field holds a function, the core gets that field's default.
    """
    fields = {
        **vars(settings),
        "ue_noise_power": None,
        **link_budget(settings),
        **linear_matrices(settings),
        "wrap_around": wraps_around(settings),
        "is_in_dbm": is_in_dbm(settings),
        "bandwidth_hz": value_or_fallback(settings, "bandwidth_hz"),
    }
    for name in FUNCTION_FIELDS:
        if callable(fields[name]):
            fields[name] = SETTINGS[name].default
    for name, empty in _TABLES.items():
        fields[name] = empty if fields[name] is None else np.array(fields[name])
    for name in _GAINS:
        fields[name.removesuffix("_db")] = None if fields[name] is None else linear(fields[name])
    fields["min_se"] = np.atleast_1d(() if settings.min_se is None else settings.min_se)
    if settings.arrival_rate_hz is not None:
        fields["arrival_rate_hz"] = np.broadcast_to(settings.arrival_rate_hz, 2).tolist()
    fields["pilots"] = core.PilotOptions(
        fields["pilot_allocation"], settings.pilot_threshold, settings.pilot_iterations
    )
    fields["scheduling"] = _scheduling(settings, fields["scheduler"])
    fields["evaluation"] = _evaluation(
        settings, settings.processing, settings.lsfd, settings.realizations
    )
    return core.Scenario(fields)


def schedules_with_lsfd(settings: Settings) -> bool:
    """Whether the scheduler compares SEs that include the scenario's LSFD."""
    # "mr" stands for "mr-sampled" too, but not for a filter with other weights.
    is_alike = closed_form_of(settings.schedule_on) == closed_form_of(settings.processing)
    return chooses_on_processing(settings) and is_alike and settings.lsfd is not False


def _scheduling(settings: Settings, method: str) -> Any:
    lsfd = settings.lsfd if schedules_with_lsfd(settings) else False
    is_picked = "picks realizations" in SCHEDULERS[method]
    realizations = settings.realizations if is_picked else settings.schedule_realizations
    return schedule_options(
        method,
        settings.objective,
        arguments.ue_weights(settings.weights, settings.num_ues),
        _evaluation(settings, settings.schedule_on, lsfd, realizations),
        allow_off=settings.allow_off,
        node_limit=settings.node_limit,
        relative_gap=settings.relative_gap,
    )


def _evaluation(settings: Settings, processing: str, lsfd: Lsfd, realizations: int) -> Any:
    regularization = settings.regularization if "regularization" in SCHEMES[processing] else None
    null_share = settings.null_share if "null share" in SCHEMES[processing] else NULL_SHARE
    sampling = settings.sampling if "sampling" in SCHEMES[processing] else SAMPLING
    return evaluation_options(
        processing, lsfd, realizations, 0, regularization, null_share, sampling
    )
