"""Outcomes that make a run's numbers misleading. They are counted by drop and warned of once."""

import collections
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._arguments import Bools
from cfduplex._warnings import is_quiet, warn
from cfduplex.network import Mode
from cfduplex.settings.groups import Settings

# A UE below this SE in bit/s/Hz counts as unserved: it is 20 bit/s in 20 MHz.
UNSERVED_SE = 1e-6

Arrays = Mapping[str, NDArray[Any]]

_FEW_DROPS = 2
_FEW_SHARE = 0.05


def share_unserved(se: NDArray[Any], has_data: Any) -> Any:
    """Among the UEs, on the last axis, for which `has_data` is not 0."""
    counted = np.broadcast_to(has_data, se.shape) != 0
    return np.sum(counted & (se < UNSERVED_SE), -1) / np.maximum(counted.sum(-1), 1)


@dataclasses.dataclass(frozen=True)
class _Caution:
    """One such outcome.

    Attributes:
        occurs: In which drops, from a scenario and its outputs. None where it cannot occur.
        message: `{where}` stands for the drops.
        matters: From the number of those drops and of all.
    """

    occurs: Callable[[Settings, Arrays], Bools | None]
    message: str
    matters: Callable[[int, int], bool]


def _in_any(count: int, drops: int) -> bool:
    return count > 0


def _in_all(count: int, drops: int) -> bool:
    return count == drops


def _in_more_than_a_few(count: int, drops: int) -> bool:
    return count > _FEW_SHARE * drops and (count > _FEW_DROPS or 2 * count > drops)


def _lacks_an_ap(direction: Mode) -> Callable[[Settings, Arrays], Bools | None]:
    def occurs(settings: Settings, arrays: Arrays) -> Bools | None:
        if "num_files" in arrays:  # There it shows as an overload.
            return None
        in_direction = arrays["is_uplink"] == (direction is Mode.UPLINK)
        has_ues = (in_direction & arrays.get("active", True)).any(axis=1)
        return np.asarray(has_ues & ~(arrays["modes"] & direction.value).any(axis=1))

    return occurs


def _has_own_modes(settings: Settings) -> bool:
    return settings.system == "dtdd" and callable(settings.scheduler)


def _has_only_zeros_and_ones(settings: Settings, arrays: Arrays) -> Bools | None:
    if not _has_own_modes(settings) or arrays["is_uplink"].all() or arrays["modes"].all():
        return None
    return np.asarray((arrays["modes"] <= 1).all(axis=1))


def _has_free_full_duplex(settings: Settings, arrays: Arrays) -> Bools | None:
    if not _has_own_modes(settings) or settings.self_interference_db is not None:
        return None
    return np.asarray((arrays["modes"] == Mode.FULL_DUPLEX.value).any(axis=1))


def _misses_floors(settings: Settings, arrays: Arrays) -> Bools | None:
    return ~arrays["meets_min_se"] if "meets_min_se" in arrays else None


def _is_overloaded(settings: Settings, arrays: Arrays) -> Bools | None:
    """A short run also leaves a large share behind, but only a few files."""
    if "num_files" not in arrays:
        return None
    left = 1 - arrays["carried_share"]
    is_long = left * arrays["num_files"].sum(axis=1) > max(settings.num_ues, 5)
    return np.asarray((left > 0.1) & is_long)


_CAUTIONS = (
    _Caution(
        _is_overloaded,
        "the network is overloaded{where}: over a tenth of the offered bits still wait at the "
        "end, so the delays grow with duration_s; see carried_share, or lower arrival_rate_hz",
        _in_more_than_a_few,
    ),
    _Caution(
        _misses_floors,
        "the floors are not met{where}, so the lowest share of them is raised instead; "
        "see meets_min_se, or lower min_se or min_tdd_share",
        _in_more_than_a_few,
    ),
    _Caution(
        _has_only_zeros_and_ones,
        "the scheduler returned only 0 and 1{where}, which mean off and uplink; for the two "
        "directions return Mode.UPLINK (1) and Mode.DOWNLINK (2)",
        _in_all,
    ),
    _Caution(
        _has_free_full_duplex,
        "the scheduler returned 3, full duplex{where}, so those APs send and receive at once with "
        "perfect cancellation; return Mode.UPLINK (1) or Mode.DOWNLINK (2), or state "
        "self_interference_db (-inf for none)",
        _in_any,
    ),
    *(
        _Caution(
            _lacks_an_ap(direction),
            f"the {word} has UEs but no AP{{where}}, so those UEs are unserved and the sum SE is "
            "not that of a system that serves all; the objective 'proportional' keeps both "
            "directions, best with time_sharing",
            _in_more_than_a_few,
        )
        for direction, word in ((Mode.UPLINK, "uplink"), (Mode.DOWNLINK, "downlink"))
    ),
)


class Tally:
    """Counts each caution in the drops of one scenario, as they arrive."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._counts: collections.Counter[_Caution] = collections.Counter()
        self._drops = 0

    def add(self, arrays: Arrays) -> None:
        self._drops += len(arrays["modes"])
        for caution in _CAUTIONS:
            if (found := caution.occurs(self._settings, arrays)) is not None:
                self._counts[caution] += int(found.sum())

    def findings(self) -> Iterator[tuple[_Caution, int, int]]:
        """Each caution that matters, with the number of its drops and of all."""
        for caution, count in self._counts.items():
            if caution.matters(count, self._drops):
                yield caution, count, self._drops


def warn_of_drops(settings: Settings, arrays: Arrays, unit: str = "drops") -> None:
    """For the outputs of one call."""
    if not is_quiet():
        tally = Tally(settings)
        tally.add(arrays)
        warn_of_tallies({"": tally}, unit)


def warn_of_tallies(tallies: Mapping[str, Tally], unit: str = "drops") -> None:
    """One warning for each caution. Of several cases, it names the worst."""
    found: dict[_Caution, list[tuple[float, str]]] = {}
    for name, tally in tallies.items():
        for caution, count, drops in tally.findings():
            where = f" in {count:,} of {drops:,} {unit}" * (drops > 1)
            where += f" of ({name})" * bool(name)
            found.setdefault(caution, []).append((count / drops, where))
    for caution, places in found.items():
        others = f", and in {len(places) - 1} more case(s)" * (len(places) > 1)
        where = max(places, key=lambda place: place[0])[1]
        warn(caution.message.format(where=where + others))
