"""What estimates, differences and plots can be about."""

import dataclasses
import functools
import re
from collections.abc import Callable
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfduplex import _arguments as arguments
from cfduplex._arguments import Floats
from cfduplex.functions import explain, function_name
from cfduplex.simulation import Result

# A name, or a user's function of some drops.
Quantity = str | Callable[[Result], ArrayLike]


@dataclasses.dataclass(frozen=True)
class Measure:
    """A quantity, resolved.

    Attributes:
        words: For the axes of plots, with `unit`.
        read: Its values in some drops, or None if they lack it.
        counted: Which of those count, unless all do.
        lacking: Completes "it has no ..." where none counts.
    """

    words: str
    unit: str
    read: Callable[[Result], Any]
    counted: Callable[[Result], Any] | None = None
    lacking: str = ""


def _direction(is_uplink: bool) -> dict[str, Measure]:
    prefix, word = ("ul", "uplink") if is_uplink else ("dl", "downlink")

    def has_it(result: Result) -> Any:
        return result.is_uplink == is_uplink

    def has_files(result: Result) -> Any:
        return (result.num_files * has_it(result)).any(axis=1)

    delays = {f"{prefix}_delay_p{level}_ms": level for level in (50, 95, 99)}
    return {
        f"{prefix}_se": Measure(f"SE per {word} UE", _SE, attrgetter("se"), has_it, f"{word} UE"),
        **{
            name: Measure(
                f"{level}th percentile of the {word} delay",
                "ms",
                attrgetter(name),
                has_files,
                f"{word} file",
            )
            for name, level in delays.items()
        },
    }


_SE = "bit/s/Hz"
_PLAIN = {
    "sum_se": ("sum SE", _SE),
    "ul_sum_se": ("uplink sum SE", _SE),
    "dl_sum_se": ("downlink sum SE", _SE),
    "se": ("SE per UE", _SE),
    "jain_index": ("Jain's index", ""),
    "throughput_mbps": ("throughput per UE", "Mbit/s"),
    "lowest_se": ("lowest SE", _SE),
    "geometric_mean_se": ("geometric mean SE", _SE),
    "unserved_share": ("share of UEs unserved", ""),
    "carried_share": ("share of the load carried", ""),
    "busy_share": ("share of busy slots", ""),
    "consumed_power_w": ("consumed power", "W"),
    "energy_efficiency": ("energy efficiency", "Mbit/J"),
}
_OF_FILES = {
    "file_throughput_mbps": ("file throughput per UE", "Mbit/s"),
    "mean_delay_ms": ("delay per UE", "ms"),
}
_NAMED = {
    **{name: Measure(*label, attrgetter(name)) for name, label in _PLAIN.items()},
    **{
        name: Measure(*label, attrgetter(name), lambda result: result.num_files > 0, "file")
        for name, label in _OF_FILES.items()
    },
    **_direction(is_uplink=True),
    **_direction(is_uplink=False),
}
# The last stands for any threshold.
NAMES = (*_NAMED, "share_below_0.5")
_SHARE_BELOW = re.compile(r"share_below_(\d+\.?\d*(?:e-?\d+)?|\.\d+)")


def measure(quantity: object) -> Measure:
    """Refuses what is not a quantity."""
    if callable(quantity):
        words = function_name(quantity).replace("<lambda>", "value").replace("_", " ")
        return Measure(words, "", functools.partial(_answer, quantity))
    if isinstance(quantity, str) and (below := _SHARE_BELOW.fullmatch(quantity)):
        read = methodcaller("share_below", float(below[1]))
        return Measure(f"share of UEs below {below[1]} {_SE}", "", read)
    return _NAMED[arguments.choice("quantity", quantity, NAMES)]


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
