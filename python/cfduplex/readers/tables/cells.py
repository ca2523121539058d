"""What the text of one cell is: a number as people write them, a blank, or a label."""

import functools
import math
import re
import unicodedata
from collections.abc import Sequence

from cfduplex.readers import words

_BLANKS = frozenset({"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none"})
_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "‐": "-", "∞": "inf", "’": "'"})
_UNIT_SUFFIX = re.compile(r"(?<=[\df]) ?(db|m|°)$")
_ACCOUNTING_MINUS = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$")
_DAMAGED_NUMBER = re.compile(r"#[A-Z/0]+[!?]|##+|[-+]?\d+[.,]\d+[-+eE\d ]*")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?(e[-+][0-9]{1,3})?")
_REAL = r"\d+(?:[.,]\d*)?(?:e[-+]?\d+)?"
_COMPLEX = re.compile(rf"\(?(?:([-+]?{_REAL}) *(?=[-+]))?([-+]? *{_REAL}) *\*?(?:[ij]|im)\)?")
_FIELD = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(rf"{_FIELD}°? *(?:{_FIELD}['′] *(?:{_FIELD}(?:\"|″|'') *)?)?([NSEW])")
_NUMBER = {
    style: re.compile(
        rf"[-+]?(?:(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groupers}]\d{{3}})+)(?:{mark}\d+|\.)?|{mark}\d+)"
        r"(?:e[-+]?\d+)?|inf|infinity)"
    )
    for style, mark, groupers in (("point", r"\.", ", '"), ("comma", ",", ". '"))
}


@functools.lru_cache(2**12)
def _tidy(cell: str) -> str:
    """A cell without typographic signs, the quotes or brackets around it and a trailing unit."""
    text = unicodedata.normalize("NFKC", cell[:99]).translate(_SIGNS).lower()
    text = text.strip().removeprefix("=").strip("'\"[];")
    return _ACCOUNTING_MINUS.sub(r"-\1\2", _UNIT_SUFFIX.sub("", text)) if len(cell) < 99 else "…"


def readings(cell: str) -> dict[str, float]:
    """A cell's value under each decimal mark that makes it a number: "1,234" has two."""
    text = _tidy(cell)
    plain = {"point": re.sub("[, ']", "", text), "comma": re.sub("[. ']", "", text)}
    styles = [style for style, number in _NUMBER.items() if number.fullmatch(text)]
    return {style: float(plain[style].replace(",", ".")) for style in styles}


@functools.lru_cache(2**16)
def small_number(cell: str) -> float:
    """A cell's value where thousands are never grouped, as in gains. NaN if it has none."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    text = _tidy(cell).replace(",", ".")
    return float(text) if _NUMBER["point"].fullmatch(text) and not {*" '"} & {*text} else math.nan


def point(cell: str) -> complex:
    """The value of "(10.5+20j)", "10.5 + 20i" or a real number. NaN if it has none."""
    if not (found := _COMPLEX.fullmatch(_tidy(cell))):
        return small_number(cell)
    return complex(*(float(part.replace(" ", "").replace(",", ".")) for part in found.groups("0")))


def degrees(cell: str) -> float:
    """The value of "48°8'N" or of a number. NaN if it has none."""
    if not (found := _DEGREES.fullmatch(cell[:99])):
        return small_number(cell)
    *fields, side = found.groups("0")
    size = sum(small_number(field) / 60**power for power, field in enumerate(fields))
    return float(-size if side in "SW" else size)


def is_point(cell: str) -> bool:
    """Whether a cell is x + iy. "2i" may be a room."""
    return bool(re.search(r"\d *[-+−]", cell[:99]) and _COMPLEX.fullmatch(_tidy(cell)))


def is_blank(cell: str) -> bool:
    """Whether a cell is empty or marks a missing value."""
    return _tidy(cell) in _BLANKS


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return bool(_PLAIN_NUMBER.fullmatch(cell) or readings(cell))


@functools.lru_cache(2**12)
def is_value(cell: str) -> bool:
    """Whether a cell is data rather than a label. "4N" may be a room."""
    if is_number(cell) or words.is_mode(cell) or (cell[1:] and cell.lower() in words.TRUTHS):
        return True
    return bool(re.search("[°.,]", cell) and _DEGREES.fullmatch(cell[:99])) or is_point(cell)


def is_text(cell: str) -> bool:
    """Whether a cell may be a label: it is not data, not blank and no wreck of a number."""
    return not (is_value(cell) or is_blank(cell) or _DAMAGED_NUMBER.fullmatch(cell[:99]))


def mostly_text(cells: Sequence[str]) -> bool:
    """Whether a line of cells holds labels. One damaged number does not make it so."""
    # "D" may be downlink, or the fourth of A, B, C, D.
    values = sum(is_value(cell) and not (len(cell) == 1 and cell.isalpha()) for cell in cells)
    return sum(map(is_text, cells)) > values


def is_count(cells: Sequence[str]) -> bool:
    """Whether cells count up from 0 or 1."""
    return any([*cells] == [str(base + at) for at in range(len(cells))] for base in (0, 1))
