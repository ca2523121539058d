"""A scenario whose gains are given, so that it has neither positions nor a propagation model."""

from typing import Any

import numpy as np

from cfduplex._arguments import Floats
from cfduplex.settings import groups
from cfduplex.settings.table import SETTINGS, changed_fields, names_in

MATRICES = names_in(groups.GivenGainSettings)
REPLACED = (
    *(name for name in names_in(groups.LayoutSettings) if name != "uplink_share"),
    *names_in(groups.PropagationSettings),
    "pilot_cells",
)


def linear_matrices(settings: Any) -> dict[str, Floats]:
    """Under the names of Network. One that is not given is empty."""
    if settings.gain_db is not None:
        for name in (name for name in changed_fields(settings) if name in REPLACED):
            raise ValueError(
                f"{name} cannot be combined with gain_db, which replaces the positions and the "
                "propagation model"
            )
    return {name.removesuffix("_db"): _linear(settings, name) for name in MATRICES}


def _linear(settings: Any, name: str) -> Floats:
    if getattr(settings, name) is None:
        return np.empty((0, 0))
    values, nodes = np.array(getattr(settings, name)), SETTINGS[name].matrix
    shape = tuple({"AP": settings.num_aps, "UE": settings.num_ues}[node] for node in nodes)
    if values.shape != shape:
        wanted = f"it must be {shape}: a row per {nodes[0]} and a column per {nodes[1]}"
        raise ValueError(f"{name} has shape {values.shape}; {wanted}")
    if (is_wrong := ~(values <= groups.MOST_GIVEN_GAIN_DB)).any():
        wanted = f"it must be at most {groups.MOST_GIVEN_GAIN_DB} dB, or -inf for no link"
        raise ValueError(f"an entry of {name} is {values[is_wrong][0]}; {wanted}")
    return np.asarray(10 ** (values / 10))


def typical_gain(settings: Any) -> float:
    """The median over the UEs of the gain to their strongest AP."""
    return float(np.median(10 ** (np.max(settings.gain_db, axis=0) / 10)))
