"""A recipe for random networks and for what is done with them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from cfduplex import _arguments as arguments
from cfduplex._arguments import Floats
from cfduplex._drops import Drops
from cfduplex._threads import thread_count
from cfduplex.functions import function_name
from cfduplex.network import Network
from cfduplex.settings import advice, core_form, table
from cfduplex.settings.groups import Settings

SEED = 1


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Scenario(Settings):
    """What `simulate` draws and computes in each drop. docs/reference.md explains each field.

    The object is immutable and hashable; use `dataclasses.replace` for a variant. Lists and arrays
    are stored as tuples. Scenarios with the same number and layout of UEs get the same UEs from the
    same seed, so comparisons are paired. A setting without effect, or powers that do not fit the
    gains, give a UserWarning.

    Example:
        >>> scenario = Scenario(propagation="urban-micro", num_aps=16, num_ues=8)
        >>> len(scenario.network(seed=1, drop=range(100)))
        100
    """

    # Outside __dict__, which holds the fields alone.
    __slots__ = ("_handle",)

    def __post_init__(self) -> None:
        table.normalize(self)
        core_scenario(self)
        advice.advise(self)

    def network(
        self, seed: int = SEED, drop: int | Sequence[int] = 0, *, threads: int | None = None
    ) -> Network:
        """The network that `simulate` evaluates in that drop, with its pilots and final powers.

        Args:
            seed: As in `simulate`.
            drop: A number, or a range or list of them for a batch of up to 8 GiB.
            threads: For a batch. None uses every core.
        """
        drops = drops_of(self, seed, drop, threads)
        return drops.network() if _is_one(drop) else drops.networks()[0]

    def positions(
        self, seed: int = SEED, drop: int | Sequence[int] = 0, *, threads: int | None = None
    ) -> tuple[Floats, Floats]:
        """The (M, 2) AP and (K, 2) UE positions in metres, with a leading axis for several drops.

        The arguments are those of `network`.
        """
        if self.gain_db is not None:
            raise ValueError("a scenario with gain_db has no positions")
        aps, ues = drops_of(self, seed, drop, threads).positions()
        return (aps[0], ues[0]) if _is_one(drop) else (aps, ues)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        # An earlier release pickled fewer fields.
        vars(self).update({name: row.default for name, row in table.SETTINGS.items()} | fields)

    def __repr__(self) -> str:
        changed = (
            f"{name}={function_name(value) if callable(value) else repr(value)}"
            for name, value in table.changed_fields(self).items()
        )
        return f"Scenario({', '.join(changed)})"


# With its types, the signature in help() would fill a screen.
Scenario.__init__.__annotations__ = {}


def core_scenario(scenario: Scenario) -> Any:
    """The core's handle on a scenario, made once in each process."""
    if (handle := getattr(scenario, "_handle", None)) is None:
        handle = core_form.build(scenario)
        object.__setattr__(scenario, "_handle", handle)
    return handle


def drops_of(scenario: Scenario, seed: object, drop: object, threads: object) -> Drops:
    """One drop, or those of a range or list."""
    seed = arguments.seed_value("seed", seed)
    return Drops(scenario, core_scenario(scenario), seed, _numbers(drop), thread_count(threads))


def _is_one(drop: object) -> bool:
    return not isinstance(drop, range | list | tuple) and getattr(drop, "ndim", 0) == 0


def _numbers(drop: Any) -> Sequence[int]:
    if _is_one(drop):
        return [arguments.seed_value("drop", drop)]
    if not isinstance(drop, range):
        drop = [arguments.seed_value("an entry of drop", entry) for entry in drop]
    if not drop:
        raise ValueError("drop is empty; it must name one drop or more")
    if drop[2**62 :]:
        raise ValueError(f"drop is {drop}, which is past the limit of a batch")
    for end in (drop[0], drop[-1]):
        arguments.seed_value("an entry of drop", end)
    numbers: Sequence[int] = drop
    return numbers
