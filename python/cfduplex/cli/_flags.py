"""Flags for the fields of a Scenario, made from the table of settings.

Each flag appends "FIELD=VALUE" to the list `settings`, so the last mention of a field wins.
"""

import argparse
import contextlib
import itertools
import re
import tomllib
from collections.abc import Collection, Iterator
from typing import Any

from cfduplex._arguments import nearest_hint
from cfduplex.evaluation import Lsfd
from cfduplex.settings.manual import default_text
from cfduplex.settings.setting import Setting
from cfduplex.settings.table import SETTINGS, choices_of, convert, kind_of

# The fields that one word or number can give.
FLAG_FIELDS = tuple(
    name for name in SETTINGS if choices_of(name) or kind_of(name) in (bool, int, float, str)
)
# A console with a legacy code page cannot print these.
_IN_ASCII = str.maketrans({"−": "-", "τ": "tau", "ξ": "xi"})


def add_scenario_flags(parser: argparse.ArgumentParser, names: Collection[str]) -> None:
    """Adds a flag for each of those fields, under the titles of their groups."""
    rows = (SETTINGS[name] for name in FLAG_FIELDS if name in names)
    for title, of_group in itertools.groupby(rows, lambda row: row.group):
        group = parser.add_argument_group(title[0].lower() + title[1:])
        for row in of_group:
            for flag, text, parsing in _flags_of(row):
                group.add_argument(flag, dest="settings", help=text.translate(_IN_ASCII), **parsing)


def given_settings(options: argparse.Namespace) -> dict[str, Any]:
    """The fields that were given, with values of their types."""
    return dict(map(_setting, options.settings or ()))


def _flags_of(row: Setting) -> Iterator[tuple[str, str, dict[str, Any]]]:
    word = row.name.replace("_", "-")

    def switch(value: str) -> dict[str, Any]:
        return {"action": "append_const", "const": f"{row.name}={value}"}

    if kind_of(row.name) is not bool:
        choices = choices_of(row.name)
        has_default = (row.default, row.fallback) != (None, None)
        metavar = (
            f"{{{','.join(choices)}}}"
            if choices
            else {int: "N", str: "TEXT"}.get(kind_of(row.name), "X")
        )
        metavar += f"[,{metavar}...]" * bool(row.each)
        parsing = {"action": "append", "type": f"{row.name}={{}}".format, "metavar": metavar}
        yield f"--{word}", row.help + f" (default: {default_text(row)})" * has_default, parsing
        return
    yield f"--{word}", row.help, switch("true")
    if row.default is not False:
        yield f"--no-{word}", f"the opposite (default: {default_text(row)})", switch("false")
    if row.annotation is Lsfd:
        # An optional value would swallow a file name that follows the bare flag.
        yield f"--{word}=n-opt", "the same with nearly optimal weights", switch("n-opt")


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    name = name.replace("-", "_")
    if not equals:
        raise ValueError(f"--set is {text!r}; it must be FIELD=VALUE")
    if name not in SETTINGS:
        hint = nearest_hint(name, SETTINGS) or " (cfduplex run --help lists them)"
        raise ValueError(f"--set: a scenario has no field {name!r}{hint}")
    is_unset = value.lower() == "none" and SETTINGS[name].default is None
    entries = [value] if "[" in value or not SETTINGS[name].each else re.split("[,xX×]", value)
    values = [_value(entry.lower()) for entry in entries]
    return name, None if is_unset else convert(name, values if values[1:] else values[0])


def _value(text: str) -> object:
    with contextlib.suppress(tomllib.TOMLDecodeError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"]
    with contextlib.suppress(ValueError):
        return float(text)
    return text
