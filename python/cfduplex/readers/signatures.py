"""Names the files that are not read, so that they are refused for what they are.

Each reason continues the file's name.
"""

import re

_AS_CSV = "which is not read; save the nodes as CSV, with the columns name, lat and lon"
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
    r'\{.*"(Feature|FeatureCollection|coordinates)"': f"is GeoJSON, {_AS_CSV}",
    r'\[\s*\{|\{\s*".*\{': "is JSON, which is not read; save its table as CSV",
    r"(<.*)?<kml\b": f"is KML, {_AS_CSV}",
    r"(<.*)?<gpx\b": f"is GPX, {_AS_CSV}",
    r"<\?xml\b": "is XML, which is not read; save its table as CSV",
}


def of_folder(names: list[str]) -> str:
    """Why a folder with these files, and none of DeepMIMO 4's path powers, is refused."""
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
