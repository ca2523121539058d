"""Reads and writes a study's TOML file, and finds the line of a key that is wrong."""

import contextlib
import itertools
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cfduplex.readers.formats.decoding import decode
from cfduplex.studies.definition.settings import NONE, Place, UnknownKeyError, dotted, located

MAX_FILE_BYTES = 2**24
_MARK = "cfduplex-marked-key"


@contextlib.contextmanager
def reading(path: Path) -> Iterator[dict[str, Any]]:
    """The file's tables. Complaints from the block get the file's name, and the line if known."""
    with open(path, "rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    with located(str(path)):
        if len(data) > MAX_FILE_BYTES:
            raise ValueError(f"the file is too large; the limit is {MAX_FILE_BYTES >> 20} MiB")
        text = _text(data)
        contents = _parse(text)
        try:
            yield contents
        except UnknownKeyError as error:
            line = _line_of(text, error.place)
            raise ValueError(f"line {line}: {error}" if line else str(error)) from None


def as_toml(contents: Mapping[str, Any], place: Place = ()) -> str:
    """A file that gives back the arguments of a study without functions."""
    tables = {key: value for key, value in contents.items() if isinstance(value, Mapping)}
    lines = [
        f"{dotted((key,))} = {_toml_value(value)}\n"
        for key, value in contents.items()
        if key not in tables
    ]
    # A variant counts even if it is empty.
    if place and (lines or (place[1:] and not tables)):
        lines.insert(0, f"\n[{dotted(place)}]\n")
    return "".join(lines + [as_toml(table, (*place, key)) for key, table in tables.items()])


def _toml_value(value: object) -> str:
    if not isinstance(value, tuple | list):
        is_float = isinstance(value, float)  # JSON has no inf.
        return repr(value) if is_float else json.dumps(NONE if value is None else value)
    if isinstance(value[0], tuple | list):
        return "[\n" + "".join(f"    {_toml_value(row)},\n" for row in value) + "]"
    return f"[{', '.join(map(_toml_value, value))}]"


def _text(data: bytes) -> str:
    """Forgives what cannot change the meaning: line ends, no-break spaces, a comment's encoding."""
    try:
        text = decode(data, "the file")
    except ValueError:
        text = data.decode("utf-8", "replace")
        try:
            is_in_comments = "\N{REPLACEMENT CHARACTER}" not in str(_parse(text))
        except ValueError:
            is_in_comments = False
        if not is_in_comments:
            raise
    return re.sub(r"\r+\n|\r", "\n", text).replace("\N{NO-BREAK SPACE}", " ")


def _parse(text: str) -> dict[str, Any]:
    try:
        contents = tomllib.loads(text)
    except RecursionError:
        raise ValueError("not valid TOML: its lists or tables are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
        raise ValueError(f"not valid TOML: {error}: {line.strip()[:80]}") from None
    if not contents:
        raise ValueError("the file is empty; a study needs at least one setting")
    return contents


def _line_of(text: str, place: Place) -> int | None:
    """The parser keeps no positions, so rename each look-alike until the key at `place` moves."""
    for match in itertools.islice(re.finditer(re.escape(place[-1]), text), 50):
        with contextlib.suppress(tomllib.TOMLDecodeError, KeyError):
            marked = tomllib.loads(text[: match.start()] + _MARK + text[match.end() :])
            for key in (*place[:-1], _MARK):
                marked = marked[key]
            return text.count("\n", 0, match.start()) + 1
    return None
