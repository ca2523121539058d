"""manifest.json: which study a folder holds, and which builds computed it."""

import dataclasses
import json
from pathlib import Path
from typing import NamedTuple

from cfduplex import _native
from cfduplex._files import replacing
from cfduplex._warnings import quiet
from cfduplex.settings.table import SETTINGS
from cfduplex.studies.definition import settings
from cfduplex.studies.storage.changes import version_key
from cfduplex.studies.study import Study, describe, known_parts

FILE = "manifest.json"
FORMAT = "cfduplex-results"
FORMAT_VERSION = 1
MOST_INDENTED_CASES = 200


class Build(NamedTuple):
    """What decides a drop's bits, beside the scenario and the seed."""

    package_version: str
    instruction_set: str

    def __str__(self) -> str:
        return f"cfduplex {self.package_version} ({self.instruction_set})"


def this_build() -> Build:
    return Build(_native.core.VERSION, _native.instruction_set)


@dataclasses.dataclass(frozen=True)
class Manifest:
    """`valid_for` is a version that is known to give the drops of all builds, if they differ."""

    study: Study
    builds: tuple[Build, ...]
    valid_for: str | None = None

    @property
    def version(self) -> str:
        """The version whose results the drops are."""
        versions = (build.package_version for build in self.builds or [this_build()])
        return self.valid_for or min(versions, key=version_key)

    def write(self, folder: Path) -> None:
        contents = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "package_version": this_build().package_version,
            "builds": [build._asdict() for build in self.builds],
            **({"valid_for": self.valid_for} if self.valid_for else {}),
            "study": describe(self.study),
            # The rest follows from the study. It is for readers that lack this package.
            "seed": self.study.seed,
            "cases": [{"variant": case.variant, "point": case.point} for case in self.study.cases],
            "scenario_defaults": {name: field.default for name, field in SETTINGS.items()},
        }
        # Indenting makes the encoder several times slower.
        indent = 1 if len(self.study.cases) <= MOST_INDENTED_CASES else None
        with replacing(folder / FILE) as file:
            file.write(json.dumps(settings.to_json(contents), indent=indent).encode() + b"\n")


def read_manifest(folder: Path) -> Manifest:
    """The folder's manifest. Keys that a later version adds beside the study are ignored."""
    path = folder / FILE
    if not path.is_file():
        problem = f"has no {FILE}" if folder.is_dir() else "is not a folder"
        raise ValueError(f"{folder} {problem}; it must be the output folder of a run")
    try:
        contents = json.loads(path.read_bytes())
        if contents["format"] != FORMAT:
            raise ValueError(f"its format is {contents['format']!r}")
        version, writer = contents["format_version"], contents["package_version"]
        if version == FORMAT_VERSION:
            study = contents["study"]
            builds = tuple(
                Build(*(str(build[key]) for key in Build._fields)) for build in contents["builds"]
            )
            valid_for = str(contents.get("valid_for", "")) or None
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise ValueError(f"{path} is damaged, or not cfduplex's ({problem})") from None
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version!r}, written by cfduplex {writer}; this cfduplex "
            f"reads version {FORMAT_VERSION}, so upgrade it"
        )
    with settings.located(f"{path}, written by cfduplex {writer}"), quiet():
        return Manifest(Study(**known_parts(study)), builds, valid_for)
