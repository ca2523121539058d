"""What the user has settled about ambiguous files, and the account of what became of each part."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple, get_args

from cfduplex import _arguments as arguments
from cfduplex._warnings import warn
from cfduplex.settings import groups
from cfduplex.settings.table import names_in

# The fields of Scenario that describe a given network.
PILOT_METHOD_FIELDS = ("pilot_allocation", "pilot_threshold", "pilot_iterations")
NETWORK_FIELDS = (
    *("antennas", "tx_antennas", "cluster_size", "clustering", "pilot_length", "coherence_length"),
    *("ap_ap_residual_db", "ap_ap_level_db", "ue_ue_residual_db", "ue_ue_level_db"),
    *("self_interference_db", "uplink_share"),
    *names_in(groups.PropagationSettings, groups.SnrSettings, groups.DbmSettings),
    *PILOT_METHOD_FIELDS,
)


class Part(NamedTuple):
    """A line or column of a file by its number, or a variable or sheet by its name."""

    origin: str
    noun: str
    key: Any

    def __str__(self) -> str:
        return f"{self.noun} {self.key if isinstance(self.key, int) else shown(self.key)}"


@dataclasses.dataclass(kw_only=True)
class Reading:
    """The options of `load_network`, where None leaves the matter to the files, and the account."""

    unit: Literal["db", "linear", "loss-db"] | None = None
    cross_unit: Literal["db", "linear", "loss-db"] | None = None
    rows: Literal["aps", "ues"] | None = None
    cross_rows: Literal["receivers", "transmitters"] | None = None
    labels: Literal["none", "rows", "columns", "both"] | None = None
    decimal: Literal["point", "comma"] | None = None
    match: Literal["order", "number"] | None = None
    position_rows: Literal["nodes", "coordinates"] | None = None
    position_unit: Literal["m", "km", "ft", "lat-lon", "lon-lat"] | None = None
    stack_axis: Literal["first", "last"] | None = None
    encoding: str | None = None
    uplink_value: int | None = None
    pilot_base: int | None = None
    blank_is_no_link: bool = False
    keep: Sequence[str] = ()
    leave_out: Sequence[str] = ()
    setup: int | None = None
    transmitters: Sequence[str] = ()
    receiver_set: int | None = None
    sample_users: int | None = None

    def __post_init__(self) -> None:
        for name, value in dict(vars(self)).items():
            if name in CHOICES and value is not None:
                value = value.lower() if isinstance(value, str) else value
                setattr(self, name, arguments.choice(name, value, CHOICES[name]))
            elif name in ("setup", "receiver_set", "sample_users") and value is not None:
                setattr(self, name, arguments.integer(name, value))
            elif name in ("keep", "leave_out", "transmitters"):
                is_list = isinstance(value, Iterable) and not isinstance(value, str)
                setattr(self, name, [str(item) for item in (value if is_list else [value])])
        if self.uplink_value is not None:
            arguments.real("uplink_value", self.uplink_value)
        if self.pilot_base not in (None, 0, 1):
            raise ValueError(f"pilot_base is {self.pilot_base!r}; it must be 0 or 1")
        arguments.flag("blank_is_no_link", self.blank_is_no_link)
        try:
            "0".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            wanted = "it must name a text encoding, such as 'cp1250'"
            raise ValueError(f"encoding is {self.encoding!r}; {wanted}") from None
        self.spells_flags = False  # Whether messages name options as the command line does.
        self.fates: dict[Part, tuple[str, str] | None] = {}  # Read or left out, and as what or why.
        self.facts: list[str] = []  # How the network was put together.
        self.cautions: dict[object, str] = {}  # Warnings, by what they are about.
        self._heeded: set[str] = set()

    def option(self, name: str, *values: object) -> str:
        """An option for a message, with each of the values that it may take."""
        if not self.spells_flags:
            return " or ".join(f"{name}={value!r}" for value in values) or name
        quoted = [v if str(v).replace("-", "").isalnum() else repr(v) for v in values]
        return " or ".join(f"{flag_name(name)} {value}" for value in quoted) or flag_name(name)

    def choices(self, name: str, *values: object) -> str:
        """The same, with all its choices by default."""
        return self.option(name, *values or CHOICES.get(name, ()))

    def unclear(self, cause: str, name: str, *values: object) -> ValueError:
        """The refusal of what can be read in two ways, with the option that settles it."""
        return ValueError(f"{cause}; pass {self.choices(name, *values)}")

    def either(self, name: object) -> str:
        """The two options that settle whether a part counts."""
        return " or ".join(self.option(option, str(name)) for option in ("keep", "leave_out"))

    def names(self, option: str, part: Part, *headings: str) -> bool:
        """Whether `keep` or `leave_out` names a part, by its place or by its heading."""
        named = {name for name in getattr(self, option) if name in (str(part), *headings)}
        self._heeded |= named
        return bool(named)

    def tell(self, report: Callable[[str], object] | None = None) -> None:
        """Warns of each caution, and gives `report` each fact."""
        for caution in self.cautions.values():
            warn(caution)
        if report is not None:
            for fact in self.facts:
                report(fact)

    def caution(self, message: str) -> None:
        """Records a warning, once."""
        self.cautions[message] = message

    def enter(self, parts: Iterable[Part]) -> None:
        """Opens the account of a file's parts."""
        for part in parts:
            self.fates.setdefault(Part(*part), None)  # A Line would keep its text alive.

    def use(self, parts: Iterable[Part], role: str) -> None:
        """Records the role of parts, even of those that were passed over for another."""
        for part in parts:
            self.fates[part] = "Read from", role
            self.cautions.pop(part, None)

    def leave(self, part: Part, reason: str, *, warn: bool = False) -> None:
        """Records why a part is left out, unless it has a role or a reason already."""
        if self.fates.get(part) is None:
            self.fates[part] = "Left out of", reason
            if warn:
                self.cautions[part] = f"{part.origin}, {part} was left out: {reason}"

    def account(self) -> list[str]:
        """For each file, a line with the roles of its parts and one with what was left out."""
        for name in sorted({*self.keep, *self.leave_out} - self._heeded):
            self.caution(f"{self.either(name)} had no effect: nothing in question has that name")
        files: dict[str, dict[str, list[Part]]] = {}
        for part, fate in self.fates.items():
            verb, why = fate or ("Left out of", "no role")
            files.setdefault(f"{verb} {part.origin}", {}).setdefault(why, []).append(part)
        return [
            f"{heading}: " + "; ".join(f"{_listed(parts)} ({why})" for why, parts in one.items())
            for heading, one in sorted(files.items(), key=lambda item: item[0].startswith("Left"))
        ]


OPTIONS = {field.name: field.type for field in dataclasses.fields(Reading)}
CHOICES = {
    name: get_args(kind) for name in OPTIONS for kind in get_args(OPTIONS[name]) if get_args(kind)
}


def _listed(parts: list[Part]) -> str:
    """Parts in a few words, such as "lines 2-7, 9"."""
    lists = []
    for noun, group in itertools.groupby(parts, lambda part: part.noun):
        keys: list[Any] = sorted(part.key for part in group)
        items = [shown(key) for key in keys]
        if isinstance(keys[0], int):
            runs = [[*run] for _, run in itertools.groupby(enumerate(keys), lambda p: p[1] - p[0])]
            items = [f"{run[0][1]}" + f"-{run[-1][1]}" * (len(run) > 1) for run in runs]
        lists.append(f"{noun}{'s' * (len(keys) > 1)} {', '.join(items)}")
    return " and ".join(lists)


def flag_name(name: str) -> str:
    """The command line's spelling of a keyword argument."""
    return "--" + name.replace("_", "-")


def shown(text: object) -> str:
    """A user's text for a one-line message."""
    return repr(str(text) if len(str(text)) <= 40 else str(text)[:39] + "…")
