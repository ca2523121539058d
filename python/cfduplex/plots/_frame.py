"""The picture of one frame."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from cfduplex.network import Mode
from cfduplex.plots._network import AP_STYLES
from cfduplex.plots._style import drawing_on
from cfduplex.solving import Solution

_WORDS = ("resting", "uplink", "downlink", "full duplex")


def frame_chart(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draws what each AP and UE does in each slot. A slot is as high as its share of the time.

    Args:
        solution: Of one network, from `solve` with `time_sharing=True`.
        ax: Where to draw. None makes a pyplot figure.
    """
    if not isinstance(solution, Solution):
        raise TypeError(f"solution is a {type(solution).__name__}; it must be what solve returns")
    if (frame := solution.frame) is None or frame.shares.ndim > 1:
        raise ValueError("solution must be that of one network, with time_sharing=True")
    directions = np.where(solution.network.is_uplink, Mode.UPLINK.value, Mode.DOWNLINK.value)
    aps, ues = frame.modes.shape[1], len(directions)
    colours = [AP_STYLES[Mode(value)][2] for value in range(4)]
    edges = 100 * np.r_[0, frame.shares.cumsum()]
    starts = (0.0, 1.06 * aps + 0.03 * ues)
    with drawing_on(ax) as ax:
        blocks = (frame.modes, frame.active * directions)
        for start, block in zip(starts, blocks, strict=True):
            across = start + np.arange(block.shape[1] + 1)
            line = min(0.6, 40 / (aps + ues))
            style = {"cmap": ListedColormap(colours), "vmin": 0, "vmax": 3, "lw": line}
            ax.pcolormesh(across, edges, block, edgecolors="0.75", **style)  # type: ignore[arg-type]
            ax.hlines(edges, across[0], across[-1], "k", lw=0.8)
        ax.set_xticks([aps / 2, starts[1] + ues / 2], [f"APs 1 to {aps}", f"UEs 1 to {ues}"])
        ax.set(ylim=(100, 0), ylabel="Share of the time (%)")
        ax.grid(visible=False)
        shown = np.union1d(*blocks)
        keys = [Patch(fc=colours[value], ec="k", lw=0.5, label=_WORDS[value]) for value in shown]
        ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return ax
