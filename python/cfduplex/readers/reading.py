"""What the user has settled about ambiguous files, and what the readers have to say in return."""

import dataclasses
from typing import Literal, get_args

from cfduplex import _arguments as arguments

Unit = Literal["db", "linear", "loss-db"]
Rows = Literal["aps", "ues"]
CrossRows = Literal["receivers", "transmitters"]
Labels = Literal["none", "rows", "columns", "both"]
Decimal = Literal["point", "comma"]

CHOICES: dict[str, tuple[str, ...]] = {
    "unit": get_args(Unit),
    "cross_unit": get_args(Unit),
    "rows": get_args(Rows),
    "cross_rows": get_args(CrossRows),
    "labels": get_args(Labels),
    "decimal": get_args(Decimal),
}


@dataclasses.dataclass(kw_only=True)
class Reading:
    """The options of one reading (see `load_network`), where None leaves the matter to the files.

    Attributes:
        spells_flags: Whether messages name options as the command line does.
        facts: How the files were understood.
        cautions: What was assumed or left out, and may not be what the user meant.
    """

    unit: Unit | None = None
    cross_unit: Unit | None = None
    rows: Rows | None = None
    cross_rows: CrossRows | None = None
    labels: Labels | None = None
    decimal: Decimal | None = None
    encoding: str | None = None
    uplink_value: int | None = None
    pilot_base: int | None = None
    blank_is_no_link: bool = False
    spells_flags: bool = dataclasses.field(default=False, init=False)
    facts: list[str] = dataclasses.field(default_factory=list, init=False)
    cautions: list[str] = dataclasses.field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        for name, options in CHOICES.items():
            if (value := getattr(self, name)) is not None:
                value = value.lower() if isinstance(value, str) else value
                setattr(self, name, arguments.choice(name, value, options))
        if self.uplink_value is not None:
            arguments.real("uplink_value", self.uplink_value)
        if self.pilot_base not in (None, 0, 1):
            raise ValueError(f"pilot_base is {self.pilot_base!r}; it must be 0 or 1")
        arguments.flag("blank_is_no_link", self.blank_is_no_link)
        try:
            "0".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise ValueError(
                f"encoding is {self.encoding!r}; it must name a text encoding, such as 'cp1250'"
            ) from None

    def option(self, name: str, *values: object) -> str:
        """An option for a message, with each of the values that it may take."""
        if self.spells_flags:
            flag = flag_name(name)
            return " or ".join(f"{flag} {value}" for value in values) or flag
        return " or ".join(f"{name}={value!r}" for value in values) or name

    def caution(self, message: str) -> None:
        """Records a warning, once."""
        if message not in self.cautions:
            self.cautions.append(message)


OPTIONS = tuple(field.name for field in dataclasses.fields(Reading) if field.init)


def flag_name(name: str) -> str:
    """The command line's spelling of a keyword argument."""
    return "--" + name.replace("_", "-")


def shown(text: object) -> str:
    """A user's text for a one-line message."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:39] + "…")
