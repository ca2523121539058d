"""What estimates, differences and plots can be about."""

import dataclasses
import functools
import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfduplex import _arguments as arguments
from cfduplex._arguments import Floats
from cfduplex.functions import explain, function_name
from cfduplex.simulation import Result

# A name, or a user's function of some drops.
Quantity = str | Callable[[Result], ArrayLike]

_SE = "bit/s/Hz"
_NAMED = {
    "sum_se": ("sum SE", _SE),
    "ul_sum_se": ("uplink sum SE", _SE),
    "dl_sum_se": ("downlink sum SE", _SE),
    "se": ("SE per UE", _SE),
    "ul_se": ("SE per uplink UE", _SE),
    "dl_se": ("SE per downlink UE", _SE),
    "jain_index": ("Jain's index", ""),
    "throughput_mbps": ("throughput per UE", "Mbit/s"),
    "lowest_se": ("lowest SE", _SE),
    "geometric_mean_se": ("geometric mean SE", _SE),
    "unserved_share": ("share of UEs unserved", ""),
}
# The last stands for any threshold.
NAMES = (*_NAMED, "share_below_0.5")
_SHARE_BELOW = re.compile(r"share_below_(\d+\.?\d*(?:e-?\d+)?|\.\d+)")


@dataclasses.dataclass(frozen=True)
class Measure:
    """A quantity, resolved.

    Attributes:
        words: For the axes of plots, with `unit`.
        read: Its values in some drops.
    """

    words: str
    unit: str
    read: Callable[[Result], Floats]


def measure(quantity: object) -> Measure:
    """Refuses what is not a quantity."""
    if callable(quantity):
        words = function_name(quantity).replace("<lambda>", "value")
        return Measure(words.replace("_", " "), "", functools.partial(_answer, quantity))
    if isinstance(quantity, str) and (below := _SHARE_BELOW.fullmatch(quantity)):
        read = operator.methodcaller("share_below", float(below[1]))
        return Measure(f"share of UEs below {below[1]} {_SE}", "", read)
    name = arguments.choice("quantity", quantity, NAMES)
    return Measure(*_NAMED[name], operator.attrgetter(name))


def _answer(function: Callable[[Result], Any], result: Result) -> Floats:
    try:
        values = arguments.shaped(
            "its answer", function(result), [result.se.shape[:1], result.se.shape]
        )
        if not (is_finite := np.isfinite(values)).all():
            raise ValueError(f"its answer holds {values[~is_finite][0]}; it must be finite")
    except Exception as error:
        last = result.first_drop + len(result.se) - 1
        where = f"on drops {result.first_drop} to {last}"
        explain(error, f"the quantity {function_name(function)!r}, {where}")
        raise
    return values.astype(np.float64)
