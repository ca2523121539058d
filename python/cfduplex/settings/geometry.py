"""What a scenario's layout implies, without drawing it."""

import math
from typing import Any

import numpy as np

from cfduplex._arguments import Floats
from cfduplex.settings.propagation import model_has

_MOST_SAMPLED_UES = 128
# The cells of a lattice that stands for drawn nodes.
_LATTICE = (np.indices((12, 12)).reshape(2, -1).T + 0.5) / 12


def sides_m(settings: Any) -> Floats:
    """Of the area, along x and y."""
    return np.full(2, settings.area_m)


def wraps_around(settings: Any) -> bool:
    """Unless told otherwise, the model decides, but given positions do not wrap around."""
    if settings.wrap_around is not None:
        return bool(settings.wrap_around)
    is_given = settings.ap_positions_m is not None or settings.ue_positions_m is not None
    return model_has(settings, "wraps around") and not is_given


def sampled_distances_m(settings: Any) -> Floats:
    """Horizontal lengths that are spread like those of the AP-UE links, with a row for each UE."""
    sides = sides_m(settings)
    aps, ues = settings.ap_positions_m, settings.ue_positions_m
    aps = _LATTICE * sides if aps is None else np.array(aps)
    ues = _LATTICE * sides if ues is None else np.array(ues[:: 1 + len(ues) // _MOST_SAMPLED_UES])
    offsets = np.abs(ues[:, None] - aps)
    if wraps_around(settings):
        offsets = np.minimum(offsets, sides - offsets)
    return np.asarray(np.hypot(offsets[..., 0], offsets[..., 1]))


def typical_distance_m(settings: Any) -> float:
    """The median horizontal distance from a UE to its nearest AP."""
    if settings.ap_positions_m is None or settings.ue_positions_m is None:
        # The radius of a disc that holds half of one AP's share of the area.
        return math.sqrt(sides_m(settings).prod() / (2 * math.pi * settings.num_aps))
    return float(np.median(sampled_distances_m(settings).min(axis=1)))
