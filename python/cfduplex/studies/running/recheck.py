"""Checks the stored drops before a run resumes, lest a folder mix two sets of numbers."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator, Sequence

import numpy as np

from cfduplex.functions import Function, function_name
from cfduplex.settings.conditions import optimizes_power
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.running.tasks import Engine, Task
from cfduplex.studies.storage.changes import changes_since
from cfduplex.studies.storage.chunks import Chunk
from cfduplex.studies.storage.manifest import Build, this_build

# Instruction sets differ by rounding, far below this; a change of the model lies far above.
SAME_MODEL_TOLERANCE = 1e-6
# Max-min and searches under floors stop anywhere within 0.1 %, and rounding alone decides where.
SAME_MAX_MIN_TOLERANCE = 2e-3
# A policy in single precision may round differently in a batch of another size.
SAME_FUNCTION_TOLERANCE = 1e-5
# A changed function may still agree on most drops, so as many are tried as take this long.
FUNCTION_SECONDS = 0.25
FUNCTION_PLACES = 4


@dataclasses.dataclass
class _Listed:
    tasks: Iterator[Task]

    def take(self, *, spare: bool = False) -> Task | None:
        return next(self.tasks, None)


def outdated(stored: Sequence[Sequence[Chunk]], version: str) -> str | None:
    """What a release after `version` has changed in these drops, if anything."""
    for chunks in filter(None, stored):
        case = chunks[0].study.cases[chunks[0].case]
        drops = functools.partial(map, Chunk.read, chunks)
        if change := next(changes_since(version, case.scenario, drops), None):
            return (
                f"{chunks[0].folder} holds drops of ({case}) from cfduplex {version}, and "
                f"{change.version} changed {change.what}"
            )
    return None


def require_same_drops(
    stored: Sequence[Sequence[Chunk]], builds: Sequence[Build], engine: Engine
) -> None:
    """Refuses a folder whose drops this version, or one of the study's functions, does not give."""
    is_new_version = all(old.package_version != this_build().package_version for old in builds)
    tasks = (task for chunks in stored if chunks for task in _probes(chunks, is_new_version))
    whole = {(chunk.case, chunk.start): chunk for chunks in stored for chunk in chunks}
    with contextlib.closing(engine(_Listed(tasks))) as finished:
        for task, computed in finished:
            chunk = whole[task.chunk.case, task.chunk.start]
            case = chunk.study.cases[chunk.case]
            before = chunk.read(["se"])["se"][: computed.drops]
            agrees = np.isclose(computed.arrays["se"], before, _tolerance(case), atol=1e-9).all(
                axis=1
            )
            if agrees.all():
                continue
            if case.functions:
                cause = (
                    f"holds other results for variant {case} than {_named(case.functions)} now "
                    f"gives (drop {chunk.start + agrees.argmin()} differs): the function has "
                    "changed, draws random numbers of its own in place of `rngs`, or calls "
                    "cfduplex on a sampled scheme without seed=seed and drop=drops, which it gets "
                    "by naming the parameters `seed` and `drops`"
                )
            else:
                cause = f"is from {builds[-1]}, whose numbers differ from those of {this_build()}"
            raise ValueError(f"{chunk.folder} {cause}; restart the run, or choose another folder")


def _tolerance(case: Case) -> float:
    has_floors = optimizes_power(case.scenario) and case.scenario.min_se is not None
    if has_floors or case.scenario.power_control == "max-min":
        return SAME_MAX_MIN_TOLERANCE
    return SAME_FUNCTION_TOLERANCE if case.functions else SAME_MODEL_TOLERANCE


def _named(functions: dict[str, Function]) -> str:
    return " with ".join(f"the {field} {function_name(f)!r}" for field, f in functions.items())


def _probes(chunks: Sequence[Chunk], is_new_version: bool) -> list[Task]:
    """What to compute again of one case's chunks."""
    case = chunks[0].study.cases[chunks[0].case]
    if case.missing_function:
        return []
    if case.functions:
        places = np.linspace(0, len(chunks) - 1, min(len(chunks), FUNCTION_PLACES)).round()
        return [Task(chunks[int(place)], FUNCTION_SECONDS) for place in places]
    return [Task(chunks[0].until(chunks[0].start + 1))] if is_new_version else []
