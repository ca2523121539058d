"""Draws again, from a data set's scenario and seed, what `only` has left out of its networks."""

import dataclasses
import json
from typing import Any

import numpy as np

from cfduplex._warnings import quiet
from cfduplex.network import ITEM_AXES, Network
from cfduplex.readers.formats.variables import MAX_VARIABLE_BYTES
from cfduplex.scenario import Scenario
from cfduplex.studies.definition.settings import scenario_fields

Arrays = dict[str, Any]

FIELDS = {field.name: field.default for field in dataclasses.fields(Network)}
POSITIONS = ("ap_positions_m", "ue_positions_m")


def left_out(held: Arrays, recipe: str, seed: int) -> Arrays:
    """The fields that the scenario's networks have and `held` lacks, with the positions."""
    lacking = {name for name, default in FIELDS.items() if default is not None} - held.keys()
    try:
        with quiet():
            fields = scenario_fields(("scenario",), json.loads(recipe))
            # Only for its fields and sizes, so without users' functions and costly optimization.
            plain = {name: value for name, value in fields.items() if not callable(value)}
            is_optimized = plain.pop("power_control", "none") != "none"
            sample = Scenario(**plain).network(seed, range(1))
            lacking |= {name for name in FIELDS if getattr(sample, name) is not None}
            lacking |= {"dl_allocation"} if is_optimized else set()
            if lacking := lacking - held.keys():
                return _drawn(Scenario(**fields), seed, sample, held)
    except (ValueError, TypeError, RecursionError) as error:
        if lacking:
            names = ", ".join(name for name in FIELDS if name in lacking)
            raise ValueError(f"it lacks {names}, which cannot be drawn again: {error}") from None
    return {}


def _drawn(scenario: Scenario, seed: int, sample: Network, held: Arrays) -> Arrays:
    witness = "gain" if "gain" in held else "ue_positions_m"
    shape = sample.gain.shape[1:] if witness == "gain" else (sample.num_ues, 2)
    differs = ValueError(f"its scenario and seed give another {witness}")
    if np.shape(held[witness])[1:] != shape:
        raise differs
    drops = range(len(held[witness]))
    rows = (one for name, axes in ITEM_AXES.items() if np.ndim(one := getattr(sample, name)) > axes)
    if max(row.nbytes for row in rows) * len(drops) > MAX_VARIABLE_BYTES:
        raise ValueError(f"the limit is {MAX_VARIABLE_BYTES >> 20} MiB in one array")
    nets = scenario.network(seed, drops)
    drawn = {name: value for name in FIELDS if (value := getattr(nets, name)) is not None}
    if scenario.gain_db is None:
        drawn |= zip(POSITIONS, scenario.positions(seed, drops), strict=True)
    if not np.allclose(drawn[witness], held[witness], rtol=1e-9, atol=0):
        raise differs
    return {name: value for name, value in drawn.items() if name not in held}
