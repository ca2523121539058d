"""The map of one network."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from cfduplex import _arguments as arguments
from cfduplex._arguments import Floats
from cfduplex.network import Mode
from cfduplex.plots._style import axes_or_new

UPLINK_COLOUR, DOWNLINK_COLOUR = "#0b4f8a", "#f0a030"
AP_STYLES = {
    Mode.UPLINK: ("AP, uplink", "^", UPLINK_COLOUR),
    Mode.DOWNLINK: ("AP, downlink", "v", DOWNLINK_COLOUR),
    Mode.FULL_DUPLEX: ("AP, both", "D", "#3a9a6a"),
    Mode.OFF: ("AP, off", "s", "white"),
}
UE_STYLES = {
    True: ("UE, uplink", "o", UPLINK_COLOUR),
    False: ("UE, downlink", "X", DOWNLINK_COLOUR),
}


def network_map(
    ap_positions_m: ArrayLike,
    modes: ArrayLike,
    ue_positions_m: ArrayLike,
    is_uplink: ArrayLike,
    ax: Axes | None = None,
) -> Axes:
    """Draws the APs by mode and the UEs by direction.

    Args:
        ap_positions_m: (M, 2) x and y in metres.
        modes: (M,) `Mode` values.
        ue_positions_m: (K, 2) x and y in metres.
        is_uplink: (K,) direction of each UE.
        ax: Where to draw. None makes a pyplot figure.
    """
    aps = _positions("ap_positions_m", ap_positions_m)
    ues = _positions("ue_positions_m", ue_positions_m)
    modes = arguments.shaped("modes", modes, [(len(aps),)])
    if (wrong := ~np.isin(modes, list(AP_STYLES))).any():
        raise ValueError(f"modes holds {modes[wrong][0]}; it must hold Mode values, from 0 to 3")
    is_uplink = arguments.shaped("is_uplink", is_uplink, [(len(ues),)])
    arguments.zeros_and_ones("is_uplink", is_uplink)

    ax = axes_or_new(ax)
    size = min(70.0, max(8.0, 9000 / (len(aps) + len(ues))))
    groups = [(aps[modes == mode], size, style) for mode, style in AP_STYLES.items()]
    groups += [(ues[is_uplink == up], 0.55 * size, style) for up, style in UE_STYLES.items()]
    for points, area, (label, marker, colour) in groups:
        if len(points):
            x, y = points.T
            ax.scatter(x, y, area, colour, marker=marker, label=label, edgecolors="k", lw=0.5)
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return ax


def _positions(name: str, value: ArrayLike) -> Floats:
    array = arguments.numeric_array(name, value)
    if array.ndim != 2 or array.shape[1] != 2 or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}; it must have rows of (x, y)")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds {array[~np.isfinite(array)][0]}; it must be finite")
    return array.astype(np.float64)
