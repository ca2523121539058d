"""The words by which people name columns, variables, nodes and directions."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable

from cfduplex._files import csv_text

UPLINK = frozenset({"ul", "up", "uplink", "u"})
DOWNLINK = frozenset({"dl", "down", "downlink", "d"})
# The values of Mode.
MODES = {
    "off": 0,
    **dict.fromkeys(UPLINK, 1),
    **dict.fromkeys(DOWNLINK, 2),
    **dict.fromkeys(["fd", "fullduplex"], 3),
}
TRUTHS = {"true": 1, "yes": 1, "y": 1, "wahr": 1, "false": 0, "no": 0, "n": 0, "falsch": 0}
METRES_PER_UNIT = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    **dict.fromkeys(["km", "kilometres", "kilometers"], 1000.0),
    **dict.fromkeys(["ft", "feet"], 0.3048),
    **dict.fromkeys(["mi", "miles"], 1609.344),
    "cm": 0.01,
    "mm": 0.001,
}
UNITS = frozenset({"db", "dbm", "lin", "linear", *METRES_PER_UNIT})
OTHER_UNITS = frozenset({"dbi", "dbw", "deg", "degrees", "rad", "sec", "hz", "khz", "mhz", "ghz"})
UE_ROLES = ("directions", "pilots", "weights")
LISTS = (*UE_ROLES, "modes")  # Each may be typed, or come in a file of its own.
CROSS_LINKS = {"ap_ap_gain": "AP-AP", "ue_ue_gain": "UE-UE"}
COLUMN_ROLES = (*UE_ROLES, "x", "y", "z", "latitude", "longitude")
PER_HERTZ = ("bit/s/Hz",)
# What else a list of nodes may hold, with the units and their sizes in m, mW and bit/s.
QUANTITIES: dict[str, dict[str, float]] = {
    "heights": METRES_PER_UNIT,
    "antennas": {"": 1},
    "powers": {"dBm": 1, "dBW": 1e3, "mW": 1, "W": 1e3},
    "minimum rates": {"bit/s/Hz": 1, "bit/s": 1, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9},
}

OVER_NOISE = ("gainovernoise", "betaovernoise", "gaintonoise", "gaintonoiseratio", "gnr", "cnr")

_SUMMARY = re.compile("(max|min)(imum)?|mean|avg|average|median|sum|total|all|best|worst|strongest")
_KINDS = {
    "ap": "ap aps accesspoint accesspoints bs basestation ru oru rrh trp gnb enb site cell",
    "ue": "ue ues user users ms terminal device ut imsi",
}
_ROLES = {
    "gain": "gain gains gainmatrix beta betas betaa channelgain channelgains pathgain pathloss pl "
    "loss couplingloss lsf largescalefading " + " ".join(OVER_NOISE),
    "ap_ap_gain": "apap apapgain apapgains gainapap betaapap apappathloss zeta",
    "ue_ue_gain": "ueue ueuegain ueuegains gainueue betaueue ueuepathloss epsilon",
    "directions": "direction directions dir link linkdirection uldl dlul traffic isuplink isul "
    "uplink ul isdownlink isdl downlink dl",
    "pilots": "pilot pilots pilotindex pilotindices pilotidx pilotid pilotno pilotnumber "
    "pilotassignment",
    "weights": "weight weights",
    "positions": "position positions pos xy xyz loc locs location locations coordinates coords "
    "latlon lonlat txpos rxpos txposition rxposition",
    "names": "name names label labels id ids index no nr number row unnamed0",
    "x": "x posx xpos positionx xposition xcoord xcoordinate easting pointx",
    "y": "y posy ypos positiony yposition ycoord ycoordinate northing pointy",
    "z": "z posz zpos height altitude",
    "latitude": "lat latitude latdd gpslat gpslatitude",
    "longitude": "lon lng long longitude londd gpslon gpslng gpslongitude",
    "total": "total totals sum mean average avg median std stdev maximum minimum",
    "other": "distance distances dist time timestamp frequency speed azimuth noise noisefloor "
    "txpower note notes comment comments remark remarks",
}
_QUANTITY_NAMES = {
    "heights": "(pos)?z(pos)?|(antenna|mount|mounting)?heights?(agl|aboveground)?",
    "antennas": "(n|nr|no|num|number)?(of)?antennas|(n|num)ant(enna)?|antenna(count|elements)",
    "powers": "(max)?(dl|downlink)?(tx|transmit|output)?(power|pwr)|ptx|pmax",
    "minimum rates": "(min|minimum|required|target|guaranteed)"
    "((?P<se>se|spectralefficiency)|(data|bit)?rate|throughput)|gbr|demand",
}
_UNIT_OF = {
    **{unit.lower().replace("/", ""): unit for units in QUANTITIES.values() for unit in units},
    **{f"{size}{end}".lower(): f"{size}bit/s" for size in ("", *"kMG") for end in ("bps", "bit")},
    "bpshz": "bit/s/Hz",
    "bshz": "bit/s/Hz",
    "watt": "W",
    "watts": "W",
    "kbs": "kbit/s",
    "mbs": "Mbit/s",
    "gbs": "Gbit/s",
}
_BYTES = re.compile("B(ps|/s)")
_DIGITS = re.compile(r"\d+")
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split()}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}


def tokens(text: str) -> list[str]:
    """The words and numbers of a name, in lower case: "gainOverNoisedB" has four."""
    text = re.sub(r"dB(m?)(?![a-z])", r" db\1 ", unicodedata.normalize("NFKC", text[:1000]))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


@functools.lru_cache(2**14)
def key(text: str) -> str:
    """A word without its case, spaces and punctuation."""
    return "".join(tokens(text))


def labels(cells: Iterable[object]) -> list[str]:
    """Names as text on one line, without the apostrophe that guards a formula in CSV."""
    texts = [f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells]
    texts = [text[1:] if text and text == csv_text(text[1:]) else text for text in texts]
    return [unicodedata.normalize("NFC", " ".join(text.split())) for text in texts]


@functools.lru_cache(2**14)
def meaning(name: str) -> tuple[str | None, str | None]:
    """Whom and what a column or variable describes: "UE x (m)" gives ("ue", "x")."""
    words = tokens(re.sub(r"[(\[].*", "", name[:1000]))
    while len(words) > 1 and words[-1] in {*UNITS, "in", "deg", "degrees", "rad"}:
        words.pop()
    if (bare := "".join(words).removesuffix("db")) in _ROLE_OF or bare in _KIND_OF:
        return _KIND_OF.get(bare), _ROLE_OF.get(bare, "names")
    for word, kind in _KIND_OF.items():
        for rest in (bare.removeprefix(word), bare.removesuffix(word)):
            if rest in _ROLE_OF:
                return kind, _ROLE_OF[rest]
    return None, None


def unit_key(text: str) -> str:
    """A unit as QUANTITIES spells it, or else as it is. "MB/s" is not "Mb/s"."""
    return text if _BYTES.search(text) else _UNIT_OF.get(key(text), text)


@functools.lru_cache(2**10)
def quantity(name: str) -> tuple[str | None, str, str]:
    """Whose, which of the QUANTITIES and in what unit, with "" where the name does not tell.

    "AP power (mW)" gives ("ap", "powers", "mW").
    """
    stem, *remarks = re.split(r"[(\[]", name[:1000])
    whose, units = "|".join(_KIND_OF), "|".join(_UNIT_OF)
    for what, names in _QUANTITY_NAMES.items():
        form = f"(?P<whose>{whose})?(?:{names})(?:in)?(?P<unit>{units})"
        if found := re.fullmatch(form, key(stem)):
            said = [found["unit"], *remarks] if not _BYTES.search(name) else []
            said += PER_HERTZ * bool(found.groupdict().get("se"))
            unit = next((one for one in map(unit_key, said) if one in QUANTITIES[what]), "")
            return _KIND_OF.get(found["whose"]), what, unit
    return None, "", ""


def field_path(name: str) -> list[str]:
    """A field's structs and name. Some names need their struct's: "ap_ap.gain", "loss.values"."""
    *structs, field = name.split(".")
    joined = " ".join([*structs[-1:], field])
    if structs and key(field) in ("value", "values", "data"):
        return structs
    is_part = key(field) in ("db", "dbm", "lin", "linear") or role(joined) in CROSS_LINKS
    return [*structs[:-1], joined] if is_part else [*structs, field]


def field_meaning(name: str) -> tuple[str | None, str | None]:
    """The meaning of a field, whose struct may tell whose positions or names it has: "ap.pos"."""
    *structs, field = field_path(name)
    whose, what = meaning(field)
    is_shared = what in ("positions", "x", "y", "latitude", "longitude", "names")
    return whose or (kind(structs[-1]) if structs and is_shared else None), what


def role(name: str) -> str | None:
    """What a column or variable holds, if its name tells."""
    return meaning(name)[1]


@functools.lru_cache(2**14)
def kind(label: str) -> str | None:
    """Whether a label such as "AP 3" or "user_north" names an "ap" or a "ue"."""
    words = tokens(label)
    return _KIND_OF.get("".join(words[:2])) or _KIND_OF.get("".join(words[:1]))


def common_kind(labels: Iterable[str]) -> str | None:
    """The kind of node that all labels name, if there is one."""
    kinds = {kind(label) for label in labels}
    return kinds.pop() if len(kinds) == 1 else None


def is_direction(cell: str) -> bool:
    """Whether a cell spells uplink or downlink."""
    return len(cell) < 16 and key(cell) in UPLINK | DOWNLINK


def is_mode(cell: str) -> bool:
    """Whether a cell spells a direction, or another mode of an AP."""
    return len(cell) < 16 and key(cell) in MODES


def is_total(label: str) -> bool:
    """Whether a label is "Mean" or "Sum (dB)", rather than a name such as "@SUM(1)"."""
    return role(label) == "total" and label[0].isalpha() and not any(map(str.isdigit, label))


def is_other_quantity(label: str) -> bool:
    """Whether a label's word or its unit, as in "range (m)", shows that it names no node."""
    unit = found[1] if (found := re.search(r"[(\[](\w+)[)\]]$", label)) else ""
    has_unit = unit in METRES_PER_UNIT or unit.lower() in OTHER_UNITS
    return has_unit or is_total(label) or role(label) == "other"


def may_sum_up(label: str) -> bool:
    """Whether a label has a word such as "max", which may also be someone's name."""
    return any(map(_SUMMARY.fullmatch, tokens(label)))


def ends_in_quantity(label: str) -> bool:
    """Whether a label is like "cable_loss"."""
    said = [word for word in tokens(label) if word not in UNITS]
    return len(said) > 1 and role(said[-1]) in ("gain", "total", "other")


def speaks_of(name: str, *roles: str) -> bool:
    """Whether any word of a name has one of the roles, as "loss" has in "cable_loss"."""
    return any(role(word) in roles for word in tokens(name))


def is_spatial(name: str) -> bool:
    """Whether a name is one for positions, orientations or velocities, and not for gains."""
    is_vector = speaks_of(name, "positions") or re.search("orientation|velocit", key(name))
    return bool(is_vector) and not speaks_of(name, "gain")


def starts_as_gain(name: str) -> bool:
    """Whether a name is one for gains with something after it, such as "path_loss_cellfree"."""
    return any(role(start) == "gain" for start in itertools.accumulate(tokens(name)[:4]))


def is_unit(cell: str) -> bool:
    """Whether a cell is the name of a unit."""
    return key(cell) in UNITS or key(cell) in OTHER_UNITS


def is_over_noise(captions: Iterable[str]) -> bool:
    """Whether a name or title says that gains are divided by the noise power."""
    return any(w in (key(c) if len(w) > 3 else tokens(c)) for c in captions for w in OVER_NOISE)


def share_stem(one: str, other: str) -> bool:
    """Whether two labels differ only in their numbers, as "AP 3" and "AP 12" do."""
    stem = _DIGITS.sub("0", key(one))
    return "0" in stem and stem == _DIGITS.sub("0", key(other))
