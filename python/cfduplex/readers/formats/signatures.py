"""Tells cfduplex's own files, and the files that are not read, by their marks.

The reason for a refusal continues the file's name.
"""

import re
from collections.abc import Collection

from cfduplex.readers import words

_AS_CSV = "which is not read; save the nodes as CSV, with the columns name, lat and lon"
_SOLUTION = "holds the results of cfduplex solve, but no network; use --out with .npz or .mat"
_STUDY = "holds the results of a study, but no networks; cfduplex dataset writes those"
_STARTS = {
    b"\xd0\xcf\x11\xe0": "is an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"Octave-1-": "is in Octave's binary format; save it with save -v7",
    b"\x1f\x8b": "is compressed with gzip; unpack it, or in Octave save it with save -v7",
    b"\0\0\x27\x0a\0\0\0\0": f"is a shapefile, {_AS_CSV}",
    b"SQLite format 3\0": f"is a GeoPackage or another SQLite database, {_AS_CSV}",
}
_OLD_DEEPMIMO = "is of DeepMIMO 3 or older; only DeepMIMO 4 is read, so get the scenario for that"
KMZ = f"is KMZ, {_AS_CSV}"
_OPENINGS = {
    r"# Created by Octave": "is in Octave's text format; save it with save -v7",
    r'\{\s*("setups":\s*\[\s*\{\s*)?"sum_se":': _SOLUTION,
    r'\{\s*"format":\s*"cfduplex': _STUDY,
    r'\{.*"(Feature|FeatureCollection|coordinates)"': f"is GeoJSON, {_AS_CSV}",
    r'\[\s*\{|\{\s*".*\{': "is JSON, which is not read; save its table as CSV",
    r"(<.*)?<kml\b": f"is KML, {_AS_CSV}",
    r"(<.*)?<gpx\b": f"is GPX, {_AS_CSV}",
    r"<\?xml\b": "is XML, which is not read; save its table as CSV",
}
# Files are known by some of the names of their columns or variables, so more may be added.
_NAMES = {
    "kind mode direction sinr_db se": _SOLUTION,
    "variant drop": f"is a table of cfduplex export, which {_STUDY}",
    "study summary.mean_sum_se": f"is a file of cfduplex export, which {_STUDY}",
    "key sum_se se modes": f"is a chunk, which {_STUDY}",
    "channels rx_locs": _OLD_DEEPMIMO,
}
_SOLVED = {"gain", "is_uplink", "pilots", "ul_power", "ap_names", "ue_names", "modes", "sinr", "se"}
_DESCRIPTION = ("case", "scenario", "seed", "written_by")
_GROUP = re.compile(r"case\d{1,9}[./]")


def group_of(name: str) -> str:
    """The "case0/" or "case0." that a name in a data set of several cases starts with."""
    return found[0] if (found := _GROUP.match(name)) else ""


def data_set_groups(names: Collection[str]) -> list[str]:
    """The groups that are data sets, in order. That of a lone case is ""."""
    groups = sorted({*map(group_of, names)}, key=lambda group: (len(group), group))
    return [group for group in groups if all(group + mark in names for mark in _DESCRIPTION)]


def is_solved(names: Collection[str]) -> bool:
    """Whether the variables are those of `cfduplex solve --out`."""
    return _SOLVED.issubset(names)


def is_solved_table(headings: Collection[str]) -> bool:
    """Whether the columns are those of `cfduplex solve --out`, with or without the kind of node."""
    return of_names(["kind", *headings]) == _SOLUTION


def of_names(names: Collection[str]) -> str | None:
    """Why a file with these columns or variables has no gains to give."""
    keys = {*map(words.key, names)}
    found = (why for marks, why in _NAMES.items() if {*map(words.key, marks.split())} <= keys)
    has_interval = any({f"{key}low", f"{key}high"} <= keys for key in keys)
    is_summary = has_interval and keys & {"variant", "system", "claim"}
    why = f"is a summary, which {_STUDY}" if is_summary else next(found, None)
    return None if why and any(words.role(name) == "gain" for name in names) else why


def of_folder(names: list[str]) -> str:
    """Why a folder with these files, and none of DeepMIMO 4's path powers, is refused."""
    if {"manifest.json", "chunks"} <= {*names}:
        return _STUDY
    if any(re.fullmatch(r"BS\d+_(UE|BS).*\.mat|.*\.(CIR|DoD)\.mat", name) for name in names):
        return _OLD_DEEPMIMO
    wanted = "a DeepMIMO 4 folder with power_t001_tx000_r000.mat or the like"
    hint = "Wireless InSite's .p2m files need deepmimo.convert"
    return f"is not a regular file, nor {wanted}; {hint}"


def of_bytes(start: bytes) -> str | None:
    """Why a file that starts so is refused."""
    return next((why for magic, why in _STARTS.items() if start.startswith(magic)), None)


def of_text(opening: str) -> str | None:
    """Why a text that opens so is refused."""
    return next((why for form, why in _OPENINGS.items() if re.match(form, opening)), None)
