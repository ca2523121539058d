"""The one list of the results that a release changed. docs/upgrading.md shows it."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterable, Iterator

from cfduplex.settings import conditions
from cfduplex.settings.groups import Settings
from cfduplex.studies.storage.chunks import Arrays


@dataclasses.dataclass(frozen=True)
class Change:
    """One entry.

    Attributes:
        version: The first release with the new result.
        what: The results that differ.
        concerns: Whether it can touch the stored drops of a scenario.
        touches: Whether it touches one of these drops of such a scenario.
    """

    version: str
    what: str
    concerns: Callable[[Settings], bool] = lambda settings: False
    touches: Callable[[Settings, Arrays], bool] = lambda settings, arrays: True


def _runs(scheduler: str) -> Callable[[Settings], bool]:
    return lambda settings: settings.system == "dtdd" and settings.scheduler == scheduler


def _has_one_direction(settings: Settings, arrays: Arrays) -> bool:
    return bool((arrays["is_uplink"].all(axis=1) | ~arrays["is_uplink"].any(axis=1)).any())


def _is_unproven(settings: Settings, arrays: Arrays) -> bool:
    # Power control voids the proof, so it is not known whether there was one.
    return conditions.optimizes_power(settings) or not arrays["is_optimal"].all()


def _has_half_an_uplink_ue(settings: Settings) -> bool:
    is_half = math.isclose(settings.uplink_share * settings.num_ues % 1, 0.5)
    return is_half and settings.uplink_regions is None


def _was_rounded_down(settings: Settings, arrays: Arrays) -> bool:
    return bool(arrays["is_uplink"][0].sum() < settings.uplink_share * settings.num_ues)


CHANGES = (
    Change(
        "0.2.0",
        "`optimal` where it gave no proof, and `nodes` above 4,096",
        _runs("optimal"),
        _is_unproven,
    ),
    Change(
        "0.2.0",
        "`upper_bound` of `exhaustive` in `simulate`, and its `proof_rate`",
        _runs("exhaustive"),
        lambda settings, arrays: not conditions.optimizes_power(settings),
    ),
    Change("0.2.0", "`bound` with no UEs in one direction", _runs("bound"), _has_one_direction),
    Change(
        "0.2.0",
        "the number of uplink UEs where `uplink_share` × K ends in a half, which rounds up",
        _has_half_an_uplink_ue,
        _was_rounded_down,
    ),
    Change("0.2.0", "`mmse` with clusters where an AP has zero gain to a UE that it serves"),
    Change(
        "0.2.0",
        "`cfduplex paper`: the default drops of figures 2, 3, 13, 14 and 16, and `verdict` in "
        "claims.csv, which holds a range",
    ),
    Change(
        "0.3.0",
        "`solve` and `load_network` on files that cfduplex wrote, which give back the saved "
        "networks with their powers, and on Octave's HDF5 files, which were transposed",
    ),
    Change(
        "0.3.0",
        "`solve` and `load_network` on lists of APs with a column of antennas or powers, which "
        "is used",
    ),
    Change(
        "0.3.0",
        "`power_control` with `lsfd`, which optimized the SE without it",
        lambda settings: conditions.optimizes_power(settings) and bool(settings.lsfd),
    ),
)


def version_key(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def changes_since(
    version: str, settings: Settings, drops: Callable[[], Iterable[Arrays]]
) -> Iterator[Change]:
    """The later changes that touch drops which that version computed."""
    for change in CHANGES:
        is_later = version_key(change.version) > version_key(version)
        if not (is_later and change.concerns(settings)):
            continue
        if any(change.touches(settings, arrays) for arrays in drops()):
            yield change
